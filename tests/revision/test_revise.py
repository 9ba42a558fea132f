import csv
import json
import math
import random
from functools import cache

import numpy as np
import pytest

import recog
from recog.decoding.alignment import KnownWords, align
from recog.io.hotwords import hot_phrases
from recog.networks.extra_words import Phrase
from recog.revision.draft_words import Proposal
from recog.revision.reviser import Reviser
from recog.revision.rule import RIGHT, Rule
from recog.revision.speech import hear
from recog.revision.spotting import Spotter
from recog.terminals.phone_layer import LayerSource, shipped_layer
from tests.helpers import DATA, needs_data, write

NAMES = ["Siobhan", "Ashcroft", "Penhaligon", "Marjorie Tollemache", "NumPy", "AT&T", "K-9"]


@pytest.fixture(scope="module")
def decoder(english):
    return recog.Decoder(english)


@pytest.mark.parametrize(
    ("draft", "wanted"),
    [
        ("Send it to Shavon by Friday.", "Send it to Siobhan by Friday."),
        ("I met Mr. Ash Craft’s wife.", "I met Mr. Ashcroft’s wife."),
        ("The (Pen Halligans) are away.", "The (Penhaligons) are away."),
        ("Ask Margery\nToll Mash today.", "Ask Marjorie\nTollemache today."),
        ("we wrote it in numb pie", "we wrote it in NumPy"),
        ("We wrote it in numpy.", "We wrote it in NumPy."),
        ("She works for A T and T now.", "She works for AT&T now."),
        ("The K-8 unit met the Ashcrofts.", None),
        ("Sweep up the ash. Croft will help.", None),
        ("Sweep up the ash\n\nCroft will help.", None),
        ("Nos vemos en Ash Croft mañana.", "Nos vemos en Ashcroft mañana."),
        ("", None),
        ("?! 北京 👍", None),
    ],
)
def test_listed_names(draft, wanted, decoder):
    revision = decoder.revise(draft, hotwords=NAMES)
    assert revision.text == (wanted or draft)
    assert len(revision.changes) == bool(wanted)
    for change in revision.changes:
        assert draft[change.start : change.end] == change.old
        assert change.new.removesuffix("’s").removesuffix("s") in NAMES
        assert 0.5 < change.confidence <= 1


@pytest.mark.parametrize(
    ("draft", "names"),
    [
        ("I will mark the place, and read the bill to us.", ["Will", "Mark", "Reed", "Bill", "US"]),
        ("We sat under a blue sky with a lens.", ["Blue Sky", "Len"]),
        ("Put the letter on the table by the water.", ["Lester", "Mabel", "Walter"]),
        ("Wir sehen uns morgen früh am Bahnhof.", ["Morgan"]),
    ],
)
def test_ordinary_words_stay(draft, names, decoder):
    assert decoder.revise(draft, names).changes == []


@pytest.mark.parametrize(
    ("heard", "term"),
    [
        ("my ess cue el", "MySQL"),
        ("eye oh ess", "iOS"),
        ("node jay ess", "Node.js"),
        ("dot net", ".NET"),
    ],
)
def test_a_coined_word_is_said_in_parts(heard, term, decoder):
    draft = "We moved it to {} last year."
    assert decoder.revise(draft.format(heard), [term]).text == draft.format(term)
    assert decoder.revise(draft.format("the net"), [term]).changes == []


def proposed(decoder, draft, names):
    reviser = Reviser(decoder, [draft], [hot_phrases(names, "en")])
    return {(reviser.draft.words(p.first, p.stop), p.words) for p in reviser.spotted(0)}


def test_an_unknown_word_is_matched_by_its_letters_too(english):
    decoder = recog.Decoder(english)
    decoder.add_words({"Penhaligon": "UW1 SH UW0", "Penhalygone's": "M IY1 M IY0 Z"})
    found = proposed(decoder, "It was Penhalygone's idea.", ["Penhaligon"])
    assert found == {(("penhalygone's",), ("penhaligon's",))}


def test_a_row_of_names_is_no_foreign_sentence(decoder):
    draft = "We met Okwuosa Zabaleta Tollemash Vrabel Ozolins at the door."
    assert (("tollemash",), ("tolmiche",)) in proposed(decoder, draft, ["Tolmiche"])


@pytest.mark.parametrize("written", ["Dr.", "doctor", "drive"])
def test_a_decoded_abbreviation_is_said_as_the_draft_says_it(written, tmp_path):
    model = recog.Model.train(write(tmp_path, "lexicon", "dr D AA1 K T ER0\ncat K AE1 T\n"))
    decoder = recog.Decoder(model)
    task = Reviser(decoder, [f"cat {written} Cat"], [()]).task(0, "k ae t d aa k t er k ae t")
    assert hear(decoder, task).differences == 0


def test_the_speech_of_something_else_is_not_used(decoder, caplog):
    draft = "Nobody could tell why the ferry had left so early that morning."
    assert decoder.revise(draft, speech="dh ah k ae t s ae t aa n ah m ae t").text == draft
    assert "hardly any" in caplog.text


def test_words_that_end_in_other_phones_fit_as_alignment_says(tiny_model):
    """The loser's junction has no link onwards in the trellis."""
    decoder, phones = recog.Decoder(tiny_model), "ah k ae t s ae t"
    reviser = Reviser(decoder, ["a cat sat"], [()])
    task = reviser.task(0, phones)._replace(spotted=[Proposal(1, 2, Phrase(("tack",)))])
    heard = hear(decoder, task)
    inventory, vocabulary = decoder.graphs.hearing(
        piece := recog.Utterance.of_phones(phones).source.whole()
    )
    input = decoder.graphs.compile(piece.table, inventory)
    right, wrong = (
        align(inventory, input, words, KnownWords(vocabulary, words)).best.score
        for words in (["a", "cat", "sat"], ["a", "tack", "sat"])
    )
    assert heard.evidence[0, :2] == pytest.approx([wrong - right, 0], abs=1.5)
    assert wrong - right < -3


def test_a_weight_multiplies_the_odds(decoder):
    def odds(weight):
        (change,) = decoder.revise("Send it to Shavon.", {"Siobhan": weight}).changes
        return change.confidence / (1 - change.confidence)

    assert odds(3) == pytest.approx(3 * odds(1), rel=1e-3)
    assert decoder.revise("Send it to Shavon.", {"Siobhan": 1e-5}).changes == []


def test_given_phonemes_count(english):
    decoder, draft = recog.Decoder(english, hotwords=["Xq"]), "We asked Mr. Fen Wicker about it."
    assert decoder.revise(draft).changes == []
    decoder.add_words({"Xq": "F EH1 N W IH0 K ER0"})
    assert decoder.revise(draft).text == "We asked Mr. Xq about it."


@pytest.mark.parametrize("seed", range(5))
def test_spotting_agrees_with_enumeration(seed, tiny_model):
    """Of spans that end together and start in the same turn, the search keeps only the best."""
    layer = shipped_layer("draft").layer.with_weights(beam=1e3, max_tokens=1e6)
    text = " ".join(random.Random(seed).choices(["sat", "stack", "at"], k=2))
    phrases = hot_phrases(["attack", "cats"], "en")
    reviser = Reviser(recog.Decoder(tiny_model), [text], [phrases], LayerSource.of(layer))
    sounds = reviser.sounds
    scores, terminals = sounds.inventory.scores, sounds.inventory.terminals

    def best(units, heard):
        @cache
        def onwards(unit, place, left, deletions):
            ways = [0.0] if (unit, place) == (len(units), len(heard)) else [-math.inf]
            if unit and place < len(heard):
                code = terminals.index(heard[place : place + 1])
                ways.append(scores.skip[left, 0, code] + onwards(unit, place + 1, 0, 0))
            elif place < len(heard):
                code = terminals.index(heard[place : place + 1])
                ways.append(scores.skip[0, 0, code] + onwards(0, place + 1, 0, 0))
            for size in range(deletions == 2, 3) if unit < len(units) else ():
                if place + size <= len(heard) and heard[place : place + size] in terminals:
                    code, own = terminals.index(heard[place : place + size]), units[unit]
                    score = scores.emission[code, own] + scores.prediction[left, own]
                    score += scores.context[left, code, scores.rows[own]]
                    after = scores.next_left[code, own], 0 if size else deletions + 1
                    ways.append(score + onwards(unit + 1, place + size, *after))
            return max(ways)

        return onwards(0, 0, 0, 0)

    ((_, spots),) = Spotter(reviser.draft, sounds).spots(phrases, range(2))
    whole = [row for row in zip(*spots, strict=True) if not row[3]]
    assert {row[:3] for row in whole} == {
        (a, b, n) for a, b in [(0, 1), (0, 2), (1, 2)] for n in (0, 1)
    }
    for first, stop, phrase, _, score in whole:
        heard = tuple(terminals[ord(c)][0] for c in sounds.of(reviser.draft.words(first, stop)))
        units, _ = sounds.ways([phrases[phrase]])
        assert score == pytest.approx(best(tuple(units.row(0)), heard), abs=1e-3)


def test_a_rule_learns_calibrated_chances(monkeypatch):
    monkeypatch.setattr("recog.revision.rule._STEPS", 400)
    chance = np.random.default_rng(0)
    rows = chance.normal(size=(20_000, 2))
    true = 1 / (1 + np.exp(-2 * rows[:, 0]))
    rule = Rule.fit(rows, 2 * (chance.random(len(rows)) > true), 0.25)
    assert np.abs(rule.chances(rows)[:, RIGHT] - true).mean() < 0.03


def test_speech_decides_between_two_names(decoder):
    draft, names = "We spoke to Mr. Hardan today.", ["Hardwick", "Harrington"]
    for name, phones in ("Hardwick", "hh aa r d w ih k"), ("Harrington", "hh eh r ih ng t ah n"):
        speech = f"w iy s p ow k t uw m ih s t er {phones} t ah d ey"
        assert decoder.revise(draft, names, speech).text == draft.replace("Hardan", name)


def test_the_command_writes_the_draft_and_its_changes(run, tmp_path):
    cue = "1\r\n00:01:05,500 --> 00:01:07,000\r\n“Ask <b>{}</b> & co.”\r\n"
    draft = write(tmp_path, "d.srt", cue.format("Mr. Ash Craft").encode("cp1252"))
    names = write(tmp_path, "names", "Ashcroft\n")
    result = run("revise", draft, "--hotwords", names, "--changes", tmp_path / "c.tsv")
    assert result.stdout_bytes == cue.format("Mr. Ashcroft").encode("cp1252")
    (row,) = csv.DictReader((tmp_path / "c.tsv").read_text().splitlines(), delimiter="\t")
    assert (row["line"], row["seconds"], row["old"]) == ("3", "65.50", "Ash Craft")
    assert "changes of `revise`" in run("inspect", tmp_path / "c.tsv").stdout
    draft.write_text("<script>Ask Mr. Ash Craft & co.")
    run("revise", draft, "--hotwords", names, "--changes", tmp_path / "c.html")
    page = (tmp_path / "c.html").read_text()
    assert "&lt;script&gt;Ask Mr. <del>Ash Craft</del> <ins>Ashcroft</ins> &amp; co." in page
    assert "input" in run("revise", draft, "--hotwords", names, "-o", draft).stderr


def test_a_name_that_the_encoding_lacks_is_reported(run, tmp_path):
    draft = write(tmp_path, "d.txt", "“Ask Mr. Ash Craft.”".encode("cp1252"))
    result = run("revise", draft, "--hotwords", write(tmp_path, "names", "Ašhcrőft\n"))
    assert result.stdout_bytes == draft.read_bytes()
    assert "cannot write" in result.stderr


def test_lists_by_id(run, tmp_path):
    rows = [{"id": id, "text": "Ask Mr. Ash Craft."} for id in "ab"]
    draft = write(tmp_path, "d.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    lists = write(tmp_path, "lists", "b\tAshcroft\nc\tAshcroft\n")
    result = run("revise", draft, "--hotwords-by-id", lists)
    texts = [json.loads(line)["text"] for line in result.stdout.splitlines()]
    assert texts == ["Ask Mr. Ash Craft.", "Ask Mr. Ashcroft."]
    assert "1 ids with hot words match no utterance" in result.stderr


def test_what_is_missing_gets_a_message_and_loses_nothing(run, tmp_path):
    draft = write(tmp_path, "d.text", "u1 the cat sat\nu2 ask mister ash craft\n")
    assert run("revise", draft).exit_code == 2
    result = run("revise", draft, "--hotwords", write(tmp_path, "empty", ""))
    assert (result.exit_code, result.stdout) == (0, draft.read_text())
    assert "empty" in result.stderr
    names = write(tmp_path, "names", "Ashcroft\n")
    revised = "u1 the cat sat\nu2 ask mister Ashcroft\n"
    for id, status, count in ("u1", 0, 1), ("other", 1, 2):
        speech = write(tmp_path, "s.txt", f"{id} dh ah k ae t s ae t\n")
        result = run("revise", draft, "--hotwords", names, "--speech", speech)
        assert (result.exit_code, result.stdout) == (status, revised)
        assert f"{count} of 2 ids match no recording" in result.stderr
    result = run("revise", write(tmp_path, "d.pdf", "%PDF-1.4\n"), "--hotwords", names)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no known format" in result.stderr


@needs_data
def test_a_long_recording_mends_other_words(decoder, tmp_path):
    """Words are spoiled in a transcript of three minutes, and the speech brings most back."""
    folder = DATA / "librispeech"
    matrices = np.load(folder / "posteriors/dev.npz")
    said = recog.read_transcripts(folder / "dev.text")
    ids = matrices.files[:20]
    np.save(tmp_path / "long.npy", np.concatenate([matrices[id] for id in ids]))
    (speech,) = recog.read_utterances(
        tmp_path / "long.npy", symbols=folder / "posteriors/symbols.txt"
    )
    words = [word for id in ids for word in said[id]]
    spoiled = [word if number % 12 else "lantern" for number, word in enumerate(words)]
    revised = decoder.revise(" ".join(spoiled), speech=speech).text.split()
    before, after = (
        sum(a != b for a, b in recog.align_words(words, own)) for own in (spoiled, revised)
    )
    assert after < 0.4 * before
