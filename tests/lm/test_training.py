import bz2
import math
import random

import numpy as np
import pytest

import recog
from recog.lm import unknown_words
from recog.lm.ngram import END, START, UNKNOWN
from recog.lm.reading import read_ngram
from recog.lm.text import read_sentences
from tests.helpers import write
from tests.lm.test_ngram import backed_off, table_of


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        (
            "“Don’t,” said Mr. Brown—twice. It’s well-known!",
            ["don't said mister brown twice", "it's well known"],
        ),
        (
            "In 1865 he paid $3.50 for 1,200 pins.",
            [
                "in eighteen sixty five he paid three dollars fifty cents "
                "for one thousand two hundred pins"
            ],
        ),
        (
            "J. Smith of Baker St. came 2nd, at 7:05.",
            ["j smith of baker street came second at seven oh five"],
        ),
        (
            "'Stop!' she cried. 2.5% left the U.S. today",
            ["stop she cried", "two point five percent left the u s today"],
        ),
        ("spk-01 a cat\nspk-02 a dog\n", ["a cat", "a dog"]),
        (
            "It was a dark night, and the rain fell on the roofs of\nthe town.\n\nChapter two\n",
            ["it was a dark night and the rain fell on the roofs of the town", "chapter two"],
        ),
    ],
)
def test_text_as_it_is_written(text, sentences, tmp_path):
    assert [*map(" ".join, read_sentences(write(tmp_path, "text", text), "en"))] == sentences


def random_text(seed, sentences):
    lots = random.Random(seed)
    words = ["".join(lots.choices("abcdefgh", k=4)) for _ in range(sentences // 3)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    return "".join(" ".join(lots.choices(words, weights, k=8)) + "\n" for _ in range(sentences))


@pytest.mark.parametrize("options", [{"order": 1}, {"order": 4}, {"order": 3, "min_count": 2}])
def test_a_folder_gives_a_distribution_with_unknown_contexts(options, tmp_path):
    write(tmp_path, "texts/a.txt", random_text(0, 150))
    write(tmp_path, "texts/more/b.txt.bz2", bz2.compress(b"Mister Zork ran.\nMister Quux ran.\n"))
    recog.train_ngram(tmp_path / "texts", tmp_path / "lm.gz", **options)
    table = table_of(ngram := read_ngram(tmp_path / "lm.gz"))
    for history in (START,), ("mister",), (START, "mister", UNKNOWN), (ngram.vocabulary[3],):
        words = (word for word in ngram.vocabulary if word != START)
        assert sum(math.exp(backed_off(table, (*history, w))) for w in words) == pytest.approx(
            1, abs=1e-3
        )
    assert (
        options["order"] == 1
        or {("mister", UNKNOWN), (UNKNOWN, "ran"), ("mister", "zork")} <= table.keys()
    )


def test_the_bulk_reader_agrees_with_the_line_reader_and_sees_a_change(tmp_path, monkeypatch):
    recog.train_ngram(write(tmp_path, "text", random_text(1, 300)), path := tmp_path / "lm")
    path.write_text(
        path.read_text()
        .replace("\n-0.5", "\n-05e-1 \t")
        .replace(" \t", "#")
        .replace("-05e-1#", "-0.5", 3)
        .replace("-05e-1#", "-.5")
    )
    slow = table_of(read_ngram(path))
    monkeypatch.setattr("recog.lm.arpa._BULK_NGRAMS", 0)
    monkeypatch.setattr("recog._util.cache._WORTH_SECONDS", -1)
    path.write_text(path.read_text() + "\n")
    for _ in "parsed", "cached":
        fast = table_of(read_ngram(path))
        assert fast.keys() == slow.keys()
        assert np.allclose([fast[key] for key in slow], list(slow.values()), atol=1e-5)
    recog.train_ngram(write(tmp_path, "text", "other words"), path)
    assert "other" in read_ngram(path).index


def test_forms_of_one_word_add_up(tmp_path):
    rows = "-0.69897 The\n-0.52288 the\n-0.69897 O’Clock\n-1 new\u00a0york\n-0.69897 </s>\n-99 <s>"
    table = table_of(
        read_ngram(write(tmp_path, "lm", f"\\data\\\nngram 1=6\n\\1-grams:\n{rows}\n\\end\\\n"))
    )
    assert math.exp(table["the",][0]) == pytest.approx(0.5, abs=1e-4)
    assert {("o'clock",), ("new_york",)} <= table.keys()
    with pytest.raises(recog.RecogError, match="compile-lm"):
        read_ngram(write(tmp_path, "lm", "iARPA\n\\data\\\n"))


def test_the_shipped_ngram_knows_where_each_kind_of_unknown_word_occurs(english):
    ngram = english.parts.word_ngram

    def score(before, token):
        return ngram.advance_all(np.array([ngram.index[before]]), np.array([ngram.index[token]]))[
            0
        ][0]

    name, inflected = unknown_words.class_token(""), unknown_words.class_token("ed")
    assert score("mister", UNKNOWN) > ngram.unigrams[ngram.index[UNKNOWN]] + 1
    assert score("mister", name) - score("mister", inflected) > 2 + score("was", name) - score(
        "was", inflected
    )
    words = np.array(
        [
            n
            for n, w in enumerate(ngram.vocabulary)
            if unknown_words.is_word(w) or w in (UNKNOWN, END)
        ]
    )
    assert np.exp(
        ngram.advance_all(0 * words + ngram.index["was"], words)[0]
    ).sum() == pytest.approx(1, abs=0.01)
