import itertools
import math
import random

import numpy as np
import pytest

from recog import RecogError
from recog._util.ragged import Ragged
from recog.lm.arpa import arpa_blocks
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.reading import read_ngram
from recog.lm.unknown_words import restricted
from tests.helpers import FIXTURES, SAMPLES, needs_data, write

LN10 = math.log(10)


def table_of(ngram):
    return {
        tuple(ngram.vocabulary[word] for word in row): (score, backoff)
        for grams in ngram.grams()
        for row, score, backoff in zip(*grams, strict=True)
    }


def backed_off(table, words):
    """The ARPA format's own definition."""
    if words in table:
        return table[words][0]
    return table.get(words[:-1], (0, 0))[1] + backed_off(table, words[1:])


def random_ngram(seed, order, **options):
    lots = random.Random(seed)
    rows = Ragged.of(lots.choices(range(4), [8, 4, 2, 1], k=lots.randrange(7)) for _ in range(60))
    return estimate(rows, list("abcde"), order, **options)


@pytest.mark.parametrize(
    ("order", "options"), [(1, {}), (2, {}), (4, {"discount_scale": 1.2}), (4, {"min_count": 2})]
)
def test_each_distribution_sums_to_one_and_look_up_follows_the_definition(order, options):
    ngram = random_ngram(order, order, **options)
    table = table_of(ngram)
    for sentence in itertools.product("abde", repeat=3):
        words = (START, *sentence, END)
        for stop in range(1, 5):
            assert sum(
                math.exp(backed_off(table, (*words[:stop], w))) for w in [*"abcde", END]
            ) == pytest.approx(1, abs=1e-5)
        exact = sum(backed_off(table, words[: stop + 1]) for stop in range(1, 5))
        assert ngram.score(sentence) == pytest.approx(exact, abs=1e-4)


def test_kneser_ney_worked_by_hand():
    # `a b` twice and `b`. Discounts fall back to 0.5 and 1. The words follow 1, 2 and 1 others.
    table = table_of(estimate(Ragged.of([[0, 1], [0, 1], [1]]), ["a", "b"], 2))
    unigram = (2 - 1) / 4 + (0.5 + 1 + 0.5) / 4 / 3
    assert math.exp(table["b",][0]) == pytest.approx(unigram)
    assert math.exp(table["a", "b"][0]) == pytest.approx((2 - 1) / 2 + 1 / 2 * unigram)


def test_scores_equal_those_that_kenlm_gave():
    ngram = read_ngram(FIXTURES / "small.arpa")
    rows = [line.split("\t") for line in (FIXTURES / "small.kenlm.tsv").read_text().splitlines()]
    assert [ngram.score(text.split()) / LN10 for text, _ in rows] == pytest.approx(
        [float(s) for _, s in rows], abs=1e-4
    )


def test_the_sphinx_trie_scores_as_pocketsphinx_does(english):
    import pocketsphinx

    path = pocketsphinx.get_model_path("en-us/en-us-phone.lm.bin")
    logs = pocketsphinx.LogMath()
    peer = pocketsphinx.NGramModel(None, logs, path)
    word_peer = pocketsphinx.NGramModel(
        None, logs, pocketsphinx.get_model_path("en-us/en-us.lm.bin")
    )
    for ours, theirs, text in (
        (read_ngram(path), peer, "SH IY HH AE D ZH OY"),
        (english.parts.word_ngram, word_peer, "she had your dark suit"),
    ):
        words = [START, *text.split(), END]
        total = sum(theirs.prob(words[max(i - 2, 0) : i + 1][::-1]) for i in range(1, len(words)))
        assert ours.score(text.lower().split()) == pytest.approx(logs.log_to_ln(total), abs=0.02)


def test_writing_restricting_and_storing_keep_the_scores(tmp_path):
    ngram = random_ngram(0, 3)
    write(tmp_path, "lm", b"".join(arpa_blocks(ngram)))
    sentence = list("abadb")
    for other in (
        read_ngram(tmp_path / "lm"),
        restricted(ngram, set("abd")),
        NGram.from_contents(ngram.contents()),
    ):
        assert other.score(sentence) == pytest.approx(ngram.score(sentence), abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_words_that_are_cut_become_one_unknown_word(seed):
    ngram = random_ngram(seed, 2)
    whole, cut = table_of(ngram), table_of(restricted(ngram, set("ab")))
    gone = [word for word in ngram.vocabulary if word not in ("a", "b", START, END)]

    def chance(table, *words):
        return math.exp(backed_off(table, words))

    for word in "ab":
        assert chance(cut, word, UNKNOWN) == pytest.approx(
            sum(chance(whole, word, other) for other in gone), rel=1e-4
        )
        assert chance(cut, UNKNOWN) * chance(cut, UNKNOWN, word) == pytest.approx(
            sum(chance(whole, other) * chance(whole, other, word) for other in gone), rel=1e-4
        )


def test_samples_follow_the_model():
    ngram = random_ngram(1, 2)
    drawn = ngram.sample(60_000, seed=0)
    first = [row[0] if (row := drawn.row(i)) else ngram.end for i in range(drawn.rows)]
    wanted = math.exp(table_of(ngram)[START, "a"][0])
    assert np.mean(np.array(first) == 0) == pytest.approx(wanted, abs=0.03)


@needs_data
def test_odd_arpa_files():
    table = table_of(ngram := read_ngram(SAMPLES / "arpa/100.lm.gz"))
    assert ngram.sizes == [400, 1082, 1307]
    assert np.array(table["david", "huggins"]) / LN10 == pytest.approx([-0.0361, 0.8842], abs=1e-4)
    assert read_ngram(SAMPLES / "arpa/timit_phone_bigram.arpa.gz").sizes == [50, 1489]
    table = table_of(read_ngram(SAMPLES / "arpa/missing_backoffs.arpa"))
    assert table["a", "b"][0] == pytest.approx(table["a",][1] + table["b",][0])


def test_a_truncated_arpa_file_is_refused(tmp_path):
    with pytest.raises(RecogError, match="truncated"):
        read_ngram(write(tmp_path, "lm", "\\data\\\nngram 1=1\n\\1-grams:\n-1 a\n"))
