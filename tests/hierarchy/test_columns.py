"""The n-gram of columns, against Meng's factoring and against its own definition."""

import random
from collections import Counter

import numpy as np
import pytest

from recog import Model, RecogError
from recog.hierarchy import layered_bigrams
from recog.hierarchy.columns import ColumnModel
from recog.hierarchy.layered_bigrams import END, START
from recog.lexicon.tree import OPENS_MORPH, OPENS_MORPHEME, OPENS_SYLLABLE
from recog.thesis.bigrams import LayeredBigrams, word_pairs
from tests.helpers import LEXICON, write


@pytest.fixture(scope="module")
def words(english):
    bank = english.parts.lexicon.treebank
    return bank.columns, bank.rows.take(np.array(random.Random(0).sample(range(len(bank)), 1500)))


def test_without_smoothing_the_layered_bigram_is_the_thesis_one(words, monkeypatch):
    monkeypatch.setattr(layered_bigrams, "_WITTEN_BELL", 1e-9)
    columns, rows = words
    trees = [[columns[c]._replace(letters="") for c in rows.row(row)] for row in range(rows.rows)]
    distinct = sorted({column for tree in trees for column in tree})
    counts, pairs, cells = np.zeros((len(distinct) + 1,) * 2), Counter(), {}
    for tree in trees:
        spines = [*map(layered_bigrams._spine, tree, [None, *tree])]
        numbers = [*map(distinct.index, tree)]
        for pair, *cell in zip(word_pairs(spines), [-1, *numbers], [*numbers, -1], strict=True):
            pairs[pair] += 1
            counts[tuple(cell)] += 1
            cells[pair] = tuple(cell)
    thesis, smoothed = LayeredBigrams(pairs), layered_bigrams.smoothed(distinct, counts)
    # A row is normalized over the columns that exist, so its ratios are what must agree.
    by_left = {}
    for (left, spine), cell in cells.items():
        ratio = np.log(smoothed[cell]) - thesis.log_probability(left, spine)
        by_left.setdefault(cell[0], []).append(ratio)
    assert max(map(np.ptp, by_left.values())) < 1e-3
    assert any(left == START for left, _ in cells) and any(spine == END for _, spine in cells)


@pytest.mark.parametrize("order", [2, 3, 5])
def test_each_history_sums_to_one_and_leads_only_to_trees(words, order):
    model, rng = ColumnModel.train(*words, order), np.random.default_rng(order)
    tokens = np.arange(len(model.columns))
    assert model.order == order
    for _ in range(60):
        history, left, is_final = model.ngram.start, None, False
        while not is_final:
            scores, following = model.ngram.advance_all(np.full(len(tokens), history), tokens)
            chances = np.exp(scores)
            assert chances.sum() == pytest.approx(1, abs=0.01)
            token = rng.choice(tokens, p=chances / chances.sum())
            column = model.columns[token]
            assert left or column.opens == OPENS_MORPHEME
            assert column.opens >= OPENS_MORPH or column.morph == left.morph
            assert column.opens >= OPENS_SYLLABLE or column.stress == left.stress
            history, left, is_final = following[token], column, model.is_final[token]


def test_the_order_is_the_users_choice(run, tmp_path):
    lexicon = write(tmp_path, "lexicon", LEXICON)
    run("train", "model", "--lexicon", lexicon, "--column-order", 2, "-o", tmp_path / "model")
    hierarchy = Model.load(tmp_path / "model").parts.hierarchy
    assert hierarchy.new_words.order == hierarchy.any_words.order == 2
    with pytest.raises(RecogError, match="column order is 1"):
        Model.train(lexicon, column_order=1)
