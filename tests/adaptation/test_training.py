import logging
import random

import numpy as np
import pytest

import recog
from recog import Decoder, RecogError, Utterance
from recog.hierarchy.units import Unit
from recog.networks.inventory import Inventory
from tests.helpers import DATA, needs_data

SYMBOLS = ["<blank>", "AE", "AH", "K", "S", "T"]


@pytest.fixture(scope="module")
def lisp(tiny_model):
    """A source that says TH for 70% of S, and P for every K."""
    lots, utterances, text = random.Random(0), [], {}
    for number in range(150):
        words = text[f"u{number}"] = lots.choices(["cat", "sat", "cats", "tack", "attack"], k=4)
        phonemes = [p.rstrip("012") for word in words for p in tiny_model.parse(word).phonemes]
        phones = [
            "P" if p == "K" else "TH" if p == "S" and lots.random() < 0.7 else p for p in phonemes
        ]
        utterances.append(Utterance.of_phones(" ".join(phones), f"u{number}"))
    return utterances, text


def test_em_recovers_a_sources_habits(tiny_model, lisp):
    layer = recog.train_phone_layer(*lisp, model=tiny_model)
    tables = Inventory.phone_tables(tiny_model.parts, layer)
    assert tables.emission[tables.units.index(Unit("s", "1", "onset", True, False))][
        tables.terminals["th",]
    ] == pytest.approx(0.7, abs=0.08)
    assert (
        Decoder(tiny_model, phone_layer=layer).decode("P AE T TH AH T AE P").text == "cats attack"
    )


def test_the_gaps_between_phones_come_to_mark_word_boundaries(tiny_model, tmp_path):
    """`a tack` and `attack` have the same phones. This source waits longer between words."""
    lots = random.Random(0)

    def spoken(words, id="u", inside=(1, 2, 3), between=(4, 5, 6)):
        columns = []
        for word in words:
            *others, last = (SYMBOLS.index(p[:2]) for p in tiny_model.parse(word).phonemes)
            for column, waits in [*((other, inside) for other in others), (last, between)]:
                columns += [column, *[0] * lots.choice(waits)]
        np.save(tmp_path / f"{id}.npy", np.eye(len(SYMBOLS))[columns])
        return tmp_path / f"{id}.npy"

    def read(paths, **options):
        return recog.read_utterances(paths, symbols=SYMBOLS, **options)

    text = {f"u{n}": lots.choices(["cat", "sat", "cats", "at", "a"], k=6) for n in range(80)}
    files = [spoken(words, id) for id, words in text.items()]
    layer = recog.train_phone_layer(read(files), text, model=tiny_model, tune=False)
    decoder = Decoder(tiny_model, phone_layer=layer.with_weights(language_scale=0.1))
    for words in ["sat", "a", "tack", "sat"], ["sat", "attack", "sat"]:
        for shift in 0.02, 0.08:
            assert decoder.decode(*read(spoken(words), frame_shift=shift)).text.split() == words

    untimed = Decoder(tiny_model, phone_layer=layer.with_weights(language_scale=0.1, gap_scale=0))
    (even,) = read(spoken(["cat", "a", "tack"], inside=[1], between=[1]))
    assert decoder.decode(even).score == untimed.decode(even).score


def test_unknown_words_are_bridged_and_bad_utterances_reported(tiny_model, lisp, caplog):
    extra = [
        Utterance.of_phones("P AE T T AE T TH AE T", "odd"),
        Utterance.of_phones("XX", "bad"),
        Utterance.of_phones("T", "lost"),
    ]
    text, errors = lisp[1] | {"odd": ["cat", "tat", "sat"], "bad": ["cat"]}, []
    with caplog.at_level(logging.WARNING, "recog"):
        layer = recog.train_phone_layer(
            lisp[0][:5] + extra, text, model=tiny_model, tune=False, on_error=errors.append
        )
    assert "1 of 24 words are not in the lexicon" in caplog.text
    assert sum(layer.variants.values()) == 5 * 4 + 2
    assert ["lost" in str(errors[0]), "'XX'" in str(errors[1])] == [True, True]
    with pytest.raises(RecogError, match="--text"):
        recog.train_phone_layer(extra, model=tiny_model)


def test_the_thesis_layer_survives_saving(tiny_model, lisp, tmp_path):
    recog.train_phone_layer(*lisp, model=tiny_model, method="thesis").save(tmp_path / "layer")
    words = (
        Decoder(tiny_model, phone_layer=tmp_path / "layer", mode="sublexical")
        .decode("TH AE T AH T AE P")
        .words
    )
    assert [(word.word, word.phones) for word in words] == [
        ("sat", ("TH", "AE", "T")),
        ("attack", ("AH", "T", "AE", "P")),
    ]


@needs_data
def test_timits_alignment_file_is_counted_as_it_is():
    path = DATA / "timit" / "wrdalign.timit"
    layer = recog.train_phone_layer(recog.read_utterances(path), rounds=0, tune=False)
    flaps = sum(
        count
        for (_, unit, terminal), count in layer.events.items()
        if (unit.phoneme, terminal) == ("t", ("dx",))
    )
    assert flaps == path.read_text().count("\nT\tdx\t")


def test_self_training_learns_a_habit_from_no_text(tiny_model, lisp):
    def share_of_th(layer):
        return Inventory.phone_tables(tiny_model.parts, layer).probabilities(
            ("", ()), Unit("s", "1", "onset", True, False)
        )["th",]

    learned = recog.train_phone_layer(lisp[0], model=tiny_model, self_train=True)
    assert share_of_th(learned) > 0.08 > 0.01 > share_of_th(recog.PhoneLayer.load("arpabet"))
    few = recog.train_phone_layer(lisp[0][:3], model=tiny_model, self_train=True)
    assert few.events == recog.PhoneLayer.load("arpabet").events
