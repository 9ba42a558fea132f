"""The unsmoothed model against probabilities worked out by hand."""

import math
from collections import Counter

import pytest

import recog
from recog.hierarchy.layered_bigrams import END, START, Spine
from recog.thesis.bigrams import LayeredBigrams, word_pairs
from recog.thesis.phones import SentenceParser
from tests.helpers import write


def column(text, shared=0):
    return Spine(tuple(text.split("/")), shared)


def test_a_columns_probability_is_the_product_up_to_the_shared_node():
    s_onset, s_coda, z_coda = column("onset/S/s"), column("coda/S/s"), column("coda/Z/s")
    a, t_same, t_new = column("nucleus/AE/a"), column("coda/T/t", 1), column("onset/T/t")
    words = [[a, s_coda, t_same], [a, s_coda, t_new, a], [a, z_coda], [a, s_onset, a], [a]]
    bigrams = LayeredBigrams(Counter(pair for word in words for pair in word_pairs(word)))

    # After `a`, four of seven terminals are s; three of those are S; two of those are codas.
    assert math.exp(bigrams.log_probability(a.labels, s_coda)) == pytest.approx(
        4 / 7 * 3 / 4 * 2 / 3
    )
    assert math.exp(bigrams.log_probability(a.labels, END)) == pytest.approx(3 / 7)
    assert math.exp(bigrams.log_probability(s_coda.labels, t_same)) == pytest.approx(1 / 2)
    assert bigrams.log_probability(START, s_onset) == -math.inf
    for left in START, a.labels, s_coda.labels:
        following = bigrams.successors(left)
        assert sum(map(math.exp, following.values())) == pytest.approx(1)
        assert following == pytest.approx({s: bigrams.log_probability(left, s) for s in following})


def test_robust_parsing_joins_compounds_and_skips_doubled_letters(tmp_path):
    lexicon = "cat K AE1 T\ntac T AE1 K\nnap N AE1 P\npan P AE1 N\n"
    model = recog.Model.train(write(tmp_path, "lexicon", lexicon))
    plain, robust = recog.ThesisModel(model, robust=False), recog.ThesisModel(model)
    assert plain.pronounce("can") == [("K", "AE1", "N")]
    assert plain.spell(["T", "AE", "P"]) == ["tap"]
    assert math.exp(plain.log_probability(model.parse("cat"))) == pytest.approx(1 / 4 * 1 / 4)
    assert plain.pronounce("catnap") == plain.pronounce("caat") == []
    assert robust.pronounce("catnap") == [("K", "AE1", "T", "N", "AE1", "P")]
    assert robust.pronounce("caat") == [("K", "AE1", "T")]
    (answer,) = model.pronounce("caat", method="thesis")
    assert (answer.spelling, answer.tree.word) == ("caat", "caat")


SHE = [column("on/SH/sh"), column("nu/IY/iy")]
HAD = [column("on/HH/hv"), column("nu/AE/ae"), column("co/D/dcl d")]
ADD = HAD[1:]


def phonemes(words):
    return [" ".join(spine.labels[-2] for spine in word.spines) for word in words]


def test_equations_7_1_to_7_3():
    parser = SentenceParser({"sentences": [[SHE, HAD], [SHE, HAD], [SHE, ADD], [HAD]]})
    assert dict(parser.word_starts(SHE[1].labels)) == pytest.approx(
        {HAD[0]: math.log(2 / 3), ADD[0]: math.log(1 / 3)}
    )
    assert dict(parser.robust_starts()) == {SHE[0]: 0, HAD[0]: 0, ADD[0]: 0}
    words, score = parser.parse(["sh", "iy", "hv", "ae", "dcl", "d"])
    assert (phonemes(words), math.exp(score)) == (
        ["SH IY", "HH AE D"],
        pytest.approx(3 / 4 * 2 / 3),
    )


def test_the_second_pass_takes_a_skipped_phone_back():
    # As in the thesis' figure 7-5, `she` lacks its vowel, and the parse restarts after the h.
    words, _ = SentenceParser({"sentences": [[SHE, HAD], [SHE, ADD]]}).parse(
        ["sh", "hv", "ae", "dcl", "d"]
    )
    assert phonemes(words) == ["SH", "HH AE D"]
