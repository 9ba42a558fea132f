import itertools
import math

import numpy as np
import pytest

import recog
from recog.lexicon.alignment import Aligner
from recog.lexicon.entries import Entry
from recog.lexicon.merging import merge
from recog.lexicon.morph_lexicon import MorphLexicon
from recog.lexicon.morphemes import Aligned
from recog.lexicon.morphs import Morph
from tests.helpers import LEXICON, write

PAIRS = [
    (word, sounds.split())
    for word, sounds in {
        "box": "B AA K S",
        "bob": "B AA B",
        "ox": "AA K S",
        "sob": "S AA B",
        "boss": "B AA S",
        "sock": "S AA K",
        "sox": "S AA K S",
        "cob": "K AA B",
        "cobs": "K AA B S",
        "so": "S AA",
    }.items()
]


def test_the_aligner_finds_nulls_on_both_sides():
    found = Aligner.train(PAIRS).align([PAIRS[0], PAIRS[4], ("xo", list("abcde"))])
    assert found == [[1, 1, 2], [1, 1, 1, 0], [3, 2]]


def test_the_best_alignment_is_the_best_of_all():
    aligner = Aligner.train(PAIRS)

    def score(word, sounds, taken):
        targets, done, total = [aligner.targets[sound] for sound in sounds], 0, 0.0
        for letter, count in zip(word, taken, strict=True):
            null = aligner.silent[aligner.sources[letter], targets[done - 1] if done else -1]
            own = [*targets[done : done + count], -1][:2]
            total += math.log(
                (1 - null) * aligner.spoken[aligner.sources[letter], *own] if count else null
            )
            done += count
        return total

    for (word, _), (_, sounds) in itertools.product(PAIRS, repeat=2):
        ways = [t for t in itertools.product(range(3), repeat=len(word)) if sum(t) == len(sounds)]
        (found,) = aligner.align([(word, sounds)])
        assert score(word, sounds, found) == pytest.approx(
            max(score(word, sounds, t) for t in ways), abs=1e-4
        )


def test_every_shipped_tree_spells_its_word(english):
    bank = english.parts.lexicon.treebank
    letters = np.array([column.letters for column in bank.columns], object)[bank.rows.values]
    assert list(np.add.reduceat(letters, bank.rows.offsets[:-1])) == [
        bank.words[w] for w in bank.entry_words
    ]


@pytest.mark.parametrize(
    ("word", "morphemes"),
    [
        ("unpacking", "un pack ing"),
        ("hoping", "hop ing"),
        ("stopped", "stopp ed"),
        ("happiness", "happi ness"),
        ("toothbrushes", "tooth brush es"),
        ("string", "string"),
        ("unfriendable", "un friend able"),
    ],
)
def test_morphemes(english, word, morphemes):
    assert " ".join(english.parse(word).morphemes) == morphemes


def test_a_tree_has_all_its_layers(english):
    rows = [line.replace("|", " ").split() for line in str(english.parse("unpacks")).splitlines()]
    assert rows == [
        ["word", "unpacks"],
        ["morph", "un-", "pack+", "=s"],
        ["stress", "unstressed", "primary", "·"],
        ["part", "nucleus", "coda", "onset", "nucleus", "coda", "coda"],
        ["class", "vowel", "nasal", "stop", "vowel", "stop", "fricative"],
        ["phoneme", "AH0", "N", "P", "AE1", "K", "S"],
        ["letters", "u", "n", "p", "a", "ck", "s"],
    ]


def test_mark_up_overrides_the_derived_tree(tmp_path):
    extra = "AT=T!AC+@K?A++*S  AE1 T AE0 K AH0 S\nstacks S T AE1 K S # morphs: sta- cks+\n"
    model = recog.Model.train(write(tmp_path, "lexicon", LEXICON + extra))
    tree = model.parse("attackas")
    assert tree.phonemes == ("AE0", "T", "AE1", "K", "AH2", "S")
    assert [morph.kind for morph in tree.morphs] == ["pre", "root", "dsuf", "isuf"]
    assert " ".join(map(str, model.parse("stacks").morphs)) == "sta- cks+"


def test_the_phonemes_choose_among_the_letters_parses():
    def spoken(text):
        return [(Morph.parse(part.split()[0]), tuple(part.split()[1:])) for part in text.split(",")]

    known = MorphLexicon(
        map(spoken, ["re- R IH0, cord+ K AO1 R D"] * 3 + ["rec+ R EH1 K, ord ER0 D"])
    )

    def analysis(word, phonemes, taken):
        return known.analyse(Aligned.of(word, phonemes.split(), taken))

    assert known.parse_letters("record")[0] == ((0, "pre"), (2, "root"))
    assert analysis("record", "R EH1 K ER0 D", [1, 1, 1, 1, 0, 1]) == (
        ((0, "root"), (3, "uroot")),
        "known morphs",
    )
    assert analysis("remit", "R IH0 M IH1 T", [1] * 5) == (
        ((0, "pre"), (2, "root")),
        "invented root",
    )
    assert analysis("remit", "R IH0 M IH0 T", [1] * 5) is None


def test_a_second_lexicon_is_rewritten_through_shared_words():
    main = [Entry(word, tuple(sounds)) for word, sounds in PAIRS]
    second = [
        Entry(word, tuple(" ".join(sounds).replace("K S", "ks").lower().split()))
        for word, sounds in PAIRS
    ]
    merged = merge(main, [*second, Entry("cox", ("k", "aa", "ks"))])
    assert merged == [*main, Entry("cox", ("K", "AA", "K", "S"))]


def test_a_function_word_is_one_morph_and_no_part_of_other_words(tmp_path):
    rows = (
        "a AH0\nam AE1 M\nam EY1 EH1 M\nour AW1 ER0\nhe HH IY1\nhe'll HH IY1 L\nhave HH AE1 V\n"
        "having HH AE1 V IH0 NG\nsave S EY1 V\nsaving S EY1 V IH0 NG\n"
    )
    for model in recog.Model.train(write(tmp_path, "lexicon", rows)), recog.Model.load():
        model.export_morphs(tmp_path / "words", tmp_path / "morphs")
        words = (tmp_path / "words").read_text().splitlines()
        assert {"our\tour*", "he'll\the* ='ll", "a\ta*"} <= set(words)
        for word, morphs in (line.split("\t") for line in words if "*" in line):
            assert morphs == f"{word}*" or "'" in word
        ways = {
            line for line in (tmp_path / "morphs").read_text().splitlines() if line[:3] == "a*\t"
        }
        assert ways <= {"a*\tAH0", "a*\tEY1"}
    assert "having\thav+ =ing" in words  # In the shipped model. The ten words give another cut.
