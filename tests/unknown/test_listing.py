"""From a corpus to its table of unknown words."""

import csv
import itertools
import math
import random
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import recog
from lattices.files import InputFile
from lattices.graph import as_table
from recog import Decoder, RecogError, UnknownWord, Utterance
from recog._util.parallel import Workers
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.decoding import spelling_pass
from recog.hierarchy import morphs
from recog.io.results import Spelling
from recog.io.unknown_table import COLUMNS, Place, read_unknown_table, table_header, table_lines
from recog.lm.reading import NGramFile
from recog.networks.vocabulary import Vocabulary
from recog.unknown import neighbours, occurrences
from recog.unknown.context import Context, ContextScorer
from recog.unknown.joint import EVIDENCE
from recog.unknown.listing import corpus_occurrences
from recog.unknown.matrix_fit import ctc_score
from recog.unknown.ranking import Ranker
from tests.helpers import DATA, FIXTURES, needs_data, spelled, table, write

CORPUS = """\
u1 w iy s ao dh ah s n ao r v ah l k ah m hh ow m
u2 dh ah s n ao r b ah l w ah z hh iy r
u3 m ay s n ao r v ah l k ey m b ae k
u4 sh iy hh ae d dh ah k r ih n d ah l f ih sh t ah d ey
u5 sh iy hh ae d ih t
"""


def utterance(id, graph):
    return Utterance(id, None, Given(Piece(as_table(graph))))


def test_occurrences_that_sound_alike_are_one_row(run, tmp_path):
    corpus = write(tmp_path, "corpus", CORPUS)
    result = run("unknown", corpus)
    rows = table(result)
    assert tuple(rows[0]) == COLUMNS
    (row,) = (row for row in rows if "nor" in row["word"])
    assert (row["count"], row["phonemes"]) == ("3", "S N AO1 R V AH0 L")
    assert sorted(place[:2] for place in row["where"].split(" | ")) == ["u1", "u2", "u3"]
    assert row["spellings"].split()[0] == row["word"] and "u5" not in result.stdout
    confidences = [float(row["confidence"]) for row in rows]
    assert confidences == sorted(confidences, reverse=True) and len(rows) > 1
    assert run("unknown", corpus, "--jobs", 2).stdout == result.stdout
    for option in "--add-words", "--hotwords":
        known = run("unknown", corpus, option, write(tmp_path, "words", row["word"]))
        assert row["word"] not in [other["word"] for other in table(known)]


def test_a_spelling_is_scored_against_every_lattice(open_decoder):
    """Each lattice prefers another wrong phone, so no occurrence alone gives the right word."""
    phones, utterances = ["dh", "ah", "s", "n", "ao", "r", "v", "ah", "l", "k", "ey", "m"], []
    for place, wrong in (3, "m"), (6, "b"), (8, "n"):
        graph = nx.MultiDiGraph((n, n + 1, {"label": phone}) for n, phone in enumerate(phones))
        graph.edges[place, place + 1, 0]["acoustic"] = -3.0
        graph.add_edge(place, place + 1, label=wrong)
        utterances.append(utterance(wrong, graph))

    def listed(corpus):
        return [" ".join(word.phonemes) for word in recog.unknown_words(open_decoder, corpus)]

    assert not any("S N AO1 R V AH0 L" in listed([item] * 3) for item in utterances)
    assert listed(utterances) == ["S N AO1 R V AH0 L"]


def test_a_word_that_lost_narrowly_is_listed(open_decoder):
    def heard(score):
        phones = ["dh", "ah", "b", "l", "ae", "k", "n", "ah", "s", "k", "ey", "m"]
        graph = nx.MultiDiGraph((n, n + 1, {"label": phone}) for n, phone in enumerate(phones))
        graph.add_edges_from([(9, "a", {"label": "ah", "acoustic": score})])
        nx.add_path(graph, ["a", "b"], label="z")
        graph.add_edge("b", 10, label="k")
        return utterance("u", graph)

    inputs = (heard(score) for score in np.arange(9, -9, -0.5))
    lost = next(item for item in inputs if "blacknesses" not in open_decoder.decode(item).text)
    with Workers(open_decoder) as workers:
        (occurrence,) = corpus_occurrences(workers, [lost])
    assert "blacknesses" in [candidate.word for candidate in occurrence.candidates]
    assert "[blackness]" in occurrence.place.sentence


def test_letters(open_decoder):
    corpus = [
        utterance(text, spelled(f"the {text} came")) for text in ("zorblatt", "cat", "zorblatt")
    ]
    (word,) = recog.unknown_words(open_decoder, corpus)
    assert (word.word, word.count, word.phonemes[0]) == ("zorblatt", 2, "Z")
    assert word.where[0].sentence == "the [zorblatt] came"


def test_audio(run, small_model, open_decoder, tmp_path):
    """The small model has `walked` and lacks `slowly`. The shipped one says when that was said."""
    shutil.copy(FIXTURES / "speech.flac", recording := tmp_path / "a talk.flac")
    assert run("unknown", recording, "--model", small_model, "-o", tmp_path / "t").exit_code == 0
    with InputFile(tmp_path / "t") as file:
        (word,) = (
            row
            for row in read_unknown_table(file, table_header(file))
            if row.phonemes[:2] == ("S", "L")
        )
    (place,), (speech,) = word.where, recog.read_utterances(recording)
    (said,) = (word for word in open_decoder.decode(speech).words if word.word == "slowly")
    assert (place.id, place.recording) == ("a_talk", recording) and "walked [" in place.sentence
    assert (
        said.start == pytest.approx(place.start, abs=0.05) and place.start < place.end <= said.end
    )


def test_other_parses_of_the_same_sounds_share_a_posterior(tmp_path, monkeypatch):
    """The network lists no derived word here, and the second pass keeps only one spelling."""
    lexicon = "".join(
        f"{stem}{ending} {sounds}{more}\n"
        for stem, sounds in [("cat", "K AE1 T"), ("bat", "B AE1 T"), ("tack", "T AE1 K")]
        for ending, more in [("", ""), ("s", " S"), ("'s", " S")]
    )
    monkeypatch.setattr(morphs, "_MOST_LISTED", 0)
    monkeypatch.setattr(spelling_pass, "SPELLINGS", 1)
    model = recog.Model.train(write(tmp_path, "lexicon", lexicon + "back B AE1 K\n"))

    def heard():
        with Workers(Decoder(model, unknown_bias=8)) as workers:
            (place,) = corpus_occurrences(workers, [Utterance.of_phones("b ae k s", "u")])
        return {candidate.word: candidate.posterior for candidate in place.candidates}

    after = heard()
    monkeypatch.setattr(occurrences, "with_other_parses", lambda site, _: site)
    before, both = heard(), {"backs", "back's"}
    assert both <= after.keys() and len(both & before.keys()) == 1
    assert sum(after.values()) == pytest.approx(sum(before.values()))


def test_a_stem_is_scored_between_the_words_around_it(tiny_model, tmp_path):
    unigrams = "".join(f"-1\t{word}\t-0.5\n" for word in ("<s>", "</s>", "a", "cat", "sat", "tack"))
    arpa = f"\\data\\\nngram 1=6\nngram 2=2\n\n\\1-grams:\n{unigrams}\n\\2-grams:\n"
    arpa += "-0.2\ta cat\n-0.7\tcat sat\n\n\\end\\\n"
    vocabulary = Vocabulary(tiny_model.parts, [NGramFile.read(write(tmp_path, "lm.arpa", arpa))])
    scorer = ContextScorer(Context(["a"], ["cat"], ["sat"]), vocabulary)
    gains = [
        scorer.evidence(f"{stem}'s", stem)[name] / math.log(10)
        for stem in ("cat", "tack")
        for name in ("stem_follows", "stem_precedes")
    ]
    assert gains == pytest.approx([0.8, 0.3, -0.5, -0.5], abs=0.01)


def test_a_bad_input_is_reported_and_the_rest_are_listed(run, tmp_path):
    result = run("unknown", write(tmp_path, "corpus", CORPUS), write(tmp_path, "empty", ""))
    assert result.exit_code == 1 and "the file is empty" in result.stderr
    assert "\nsnorv" in result.stdout
    with pytest.raises(RecogError, match="words mode spells no unknown words"):
        recog.unknown_words(Decoder(mode="words"), [])


def test_the_comparisons_grow_with_the_corpus_and_not_its_square(open_decoder, monkeypatch):
    with Workers(open_decoder) as workers:
        (example,) = corpus_occurrences(workers, [utterance("u", spelled("the zorblatt came"))])
    calls, likeness, draws = itertools.count(), neighbours._likeness, random.Random(0)
    monkeypatch.setattr(neighbours, "_likeness", lambda *ways: (next(calls), likeness(*ways))[1])
    words = (tuple(draws.choices("PTKAEIOU", k=9)) for _ in range(3000))
    corpus = [
        example._replace(candidates=[example.candidates[0]._replace(phonemes=w)]) for w in words
    ]
    assert sum(map(len, groups := neighbours.neighbourhoods(corpus))) == len(corpus)
    assert len(groups) > 1000 and next(calls) < 12 * len(corpus)


@pytest.mark.parametrize("labels", [[], [1], [1, 1], [2, 1, 2]])
def test_the_ctc_score_is_the_sum_over_alignments(labels):
    chances = np.random.default_rng(0).dirichlet(np.ones(3), 5)
    total = sum(
        chances[range(5), path].prod()
        for path in itertools.product(range(3), repeat=5)
        if [label for label, _ in itertools.groupby(path) if label] == labels
    )
    assert ctc_score(np.log(chances), np.array(labels, np.int64), 0) == pytest.approx(
        math.log(total)
    )


def test_a_ranker_learns_the_chances_that_made_its_data():
    draws = np.random.default_rng(0)
    rows = draws.normal(size=(3000, 2, len(EVIDENCE))).astype(np.float32)
    odds = np.exp(np.pad(2 * rows[:, :, 0] - 1, ((0, 0), (0, 1))))
    chances = odds / odds.sum(axis=1, keepdims=True)
    right = np.array([draws.multinomial(1, row / row.sum()) for row in chances.astype(float)], bool)
    ranker = Ranker.fit(list(rows[:2500]), list(right[:2500, :2]), [False] * 2500, 0.0)
    learned = np.array([ranker.confidences(row) for row in rows[2500:]])
    assert np.abs(learned - chances[2500:, :2]).mean() < 0.08


@needs_data
def test_real_words_are_found_as_often_as_their_confidences_say(english):
    folder = DATA / "librispeech"
    said = {w for words in recog.read_transcripts(folder / "dev.text").values() for w in words}
    corpus = recog.read_utterances(
        folder / "posteriors/dev.npz", symbols=folder / "posteriors/symbols.txt"
    )
    words = recog.unknown_words(Decoder(english, mode="open"), corpus)
    right, expected = sum(w.word in said for w in words), sum(w.confidence for w in words)
    assert right >= 50 and abs(right - expected) < 0.25 * right
    assert not any(word.word in english for word in words)


_WORDS = st.text("ab'\"=+-@<é", min_size=1, max_size=6)


@given(_WORDS, _WORDS, st.sampled_from(["\t", ",", ";"]), st.booleans())
def test_the_table_reads_back_also_from_a_spreadsheet(
    tmp_path_factory, word, id, separator, is_timed
):
    times = (0.25, 1.5) if is_timed else (None, None)
    places = (
        Place(id, *times, f'a "b", [{word}] c', Path("/a b/é|%20.flac")),
        Place("x", *times, "[]"),
    )
    spellings = Spelling(word, 0.5), Spelling("other", 0.0)
    row = UnknownWord(word, 30, 0.5, ("K", "AE1"), spellings, places)
    cells = list(csv.reader(table_lines([row]), "excel-tab"))
    assert len(cells[1]) == len(COLUMNS) and not any(
        c.startswith(("=", "+", "-", "@")) for c in cells[1]
    )
    cells = [row[::-1] for row in cells] if is_timed else cells  # Its columns may be moved.
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    with path.open("w", newline="", encoding="utf-8-sig") as stream:
        csv.writer(stream, delimiter=separator).writerows(cells)
    with InputFile(path) as file:
        assert read_unknown_table(file, table_header(file)) == [row]
