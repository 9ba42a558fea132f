import logging

import numpy as np
import pytest

import recog
from recog._util import loglinear
from recog._util.ragged import Ragged
from recog.letters.letter_layer import PRONOUNCE, SPELL
from recog.phones.features import without_stress
from tests.helpers import DATA, needs_data, write


def segmentations(sources, rest):
    if not rest:
        yield []
    for token, source in enumerate(sources):
        if source and rest[: len(source)] == source:
            yield from ([token, *more] for more in segmentations(sources, rest[len(source) :]))


@pytest.mark.parametrize(
    ("way", "item"), [(PRONOUNCE, "tacks"), (PRONOUNCE, "katt"), (SPELL, ["S", "AE", "K"])]
)
def test_the_beam_search_finds_the_best_of_all_segmentations(tiny_model, way, item):
    letters = tiny_model.parts.letters
    side = letters.sources[way]
    source = [side.index[symbol] for symbol in item]
    every = Ragged.of(segmentations([side.table.row(t) for t in range(side.table.rows)], source))
    scores = letters.ngrams["columns"].score_rows(every)
    best = letters.spelled_out(every.row(scores.argmax()), 0)
    alike = [letters.spelled_out(every.row(row), 0) == best for row in range(every.rows)]
    rows, found, _ = letters._candidates(way, Ragged.of([source]))
    assert letters.spelled_out(rows.row(0), 0) == best
    assert found[0] == pytest.approx(np.logaddexp.reduce(scores[alike]), abs=1e-3)


def test_the_window_network_is_a_distribution(english):
    letters = english.parts.letters
    side = letters.sources[PRONOUNCE]
    every = Ragged.of(
        segmentations(
            [side.table.row(t) for t in range(side.table.rows)], [side.index[c] for c in "bud"]
        )
    )
    assert np.exp(letters._networks[PRONOUNCE].score_rows(every)).sum() == pytest.approx(
        1, abs=1e-3
    )


def test_the_network_scores_a_row_alike_in_any_company(english):
    """It remembers windows from one row to the next."""
    letters = english.parts.letters
    index, network = letters.sources[PRONOUNCE].index, letters._networks[PRONOUNCE]
    words = Ragged.of([index[c] for c in word] for word in ("blorfing", "glorfing", "blorf"))
    rows = letters._candidates(PRONOUNCE, words)[0]
    alone = [network.score_rows(rows.take(np.array([row])))[0] for row in range(rows.rows)]
    assert network.score_rows(rows) == pytest.approx(alone, abs=1e-5)


def test_a_single_pronunciation_is_about_the_first_of_several(english):
    """Only a shortlist is rescored for it. Each word is made of the halves of two others."""
    listed = [word for word in english.vocabulary[::150] if word.isalpha()]
    words = [a[: len(a) // 2] + b[len(b) // 2 :] for a, b in zip(listed, listed[::-1], strict=True)]
    single, several = (english.pronounce_all(words, nbest=n, generate=True) for n in (1, 3))
    pairs = [(one, many[0]) for (one,), many in zip(single, several, strict=True)]
    gaps = [abs(a.confidence - b.confidence) for a, b in pairs if a.phonemes == b.phonemes]
    assert len(gaps) > 0.9 * len(words) and np.mean(gaps) < 0.05


def test_the_rescorer_recovers_known_weights():
    random, weights = np.random.default_rng(0), np.array([1.5, -0.7])
    features = random.normal(size=(4000, 3, 2))
    winners = (features @ weights + random.gumbel(size=(4000, 3))).argmax(axis=1)
    right = (np.arange(3) == winners[:, None]).ravel()
    fitted = loglinear.fit(features.reshape(-1, 2), 3 * np.arange(4001), right, np.zeros(2), 0.1)
    assert fitted == pytest.approx(weights, abs=0.1)


def test_the_lexicon_answers_first_with_all_homophones(english):
    assert [a.text for a in english.spell("n ay t")][:2] == ["night", "knight"]
    answers = english.pronounce("Read", nbest=4)
    assert [a.listed for a in answers] == [True, True, False, False]
    assert [a.confidence for a in answers] == sorted((a.confidence for a in answers), reverse=True)
    assert sum(a.confidence for a in answers) == pytest.approx(1)
    assert not english.pronounce("read", generate=True)[0].listed


@pytest.mark.parametrize(
    "word", ["O’Zorkle's", "blip-blop", "naïveté", "zzzzz", "Straße", "x" * 200, "new york"]
)
def test_every_word_gets_an_answer_with_a_tree(english, word):
    (answer,) = english.pronounce(word, generate=True)
    assert answer.tree.phonemes == answer.phonemes != ()
    assert answer.tree.word == word.lower().replace("’", "'").replace(" ", "_")
    assert 0 <= answer.confidence <= 1


def test_unseen_characters_are_reported(english, caplog):
    with caplog.at_level(logging.WARNING, "recog"):
        assert english.pronounce("cafémж")[0].text == english.pronounce("cafem")[0].text
    assert "'é' (read as 'e'), 'ж' (not pronounced)" in caplog.text
    with pytest.raises(recog.RecogError, match="unknown phoneme 'XX'"):
        english.spell("K XX")


def test_another_language_trains_and_decodes(tmp_path):
    sounds = {"p": "p", "sch": "ʃ", "l": "l", "aa": "aː", "u": "y", "ie": "i"}
    words = [
        (c, v, d) for c in list(sounds)[:3] for v in list(sounds)[3:] for d in list(sounds)[:3]
    ]
    rows = [f"{''.join(word)}\t{' '.join(sounds[part] for part in word)}\n" for word in words[1:]]
    model = recog.Model.train(write(tmp_path, "lexicon", "".join(rows)))
    assert model.pronounce("paap")[0].text == "p aː p"
    assert model.spell("p aː p")[0].text == "paap"
    assert recog.Decoder(model).decode("ʃ y l l i p").text == "schul liep"


@needs_data
def test_it_beats_phonetisaurus_on_the_top_10k():
    folder = DATA / "lexicons" / "english"
    model, wanted = recog.Model.train(folder / "top10k-train.dict"), {}
    for entry in recog.read_lexicon(folder / "top10k-test.dict"):
        wanted.setdefault(entry.word, set()).add(without_stress(entry.phonemes))
    answers = [own[0] for own in model.pronounce_all(list(wanted), generate=True)]
    right = [without_stress(answer.phonemes) in wanted[answer.spelling] for answer in answers]
    assert np.mean(right) > 0.772 + 0.01
    assert np.mean([answer.confidence for answer in answers]) == pytest.approx(
        np.mean(right), abs=0.08
    )
