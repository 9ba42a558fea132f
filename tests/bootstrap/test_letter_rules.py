import random

import numpy as np
import pytest

import recog
from recog.bootstrap import LetterRules, Refinement, WordChooser
from recog.bootstrap.learners import LEARNERS, default_and_refine
from recog.bootstrap.patterns import Patterns
from tests.helpers import write


@pytest.fixture(scope="module")
def entries(english):
    words = [word for word in random.Random(0).sample(english.vocabulary, 700) if word.isalpha()]
    return [(word, english.pronounce(word)[0].phonemes) for word in words]


@pytest.mark.parametrize("method", LEARNERS)
def test_rules_give_back_their_training_words_even_from_their_file(method, entries, tmp_path):
    LetterRules.train(entries, method=method).save(tmp_path / "rules")
    rules = LetterRules.load(tmp_path / "rules")
    assert [(word, rules.pronounce(word).phonemes) for word, _ in entries] == entries


@pytest.mark.parametrize("seed", range(10))
def test_default_and_refine_is_as_greedy_as_an_exhaustive_search(seed):
    lots = random.Random(seed)
    words = list({"".join(lots.choices("abc", k=lots.randint(2, 5))): 0 for _ in range(25)})
    outcomes = np.array(
        [o for word in words for o in (-1, *lots.choices(range(3), [6, 2, 1], k=len(word)), -1)]
    )
    patterns = Patterns(words, outcomes)
    text, places = patterns.text, patterns.places.tolist()

    def cases(place, left, right):
        return [
            p
            for p in places
            if p >= left
            and text[p - left : p + right + 1] == text[place - left : place + right + 1]
        ]

    current = np.full(len(text), -1)

    def gain(own, outcome):
        return sum(outcomes[own] == outcome) - sum(outcomes[own] == current[own])

    windows = {
        tuple(cases(place, left, right))
        for place, most_left, most_right in zip(
            places, patterns.room_left, patterns.room_right, strict=True
        )
        for left in range(most_left + 1)
        for right in range(most_right + 1)
    }
    for window, outcome, _ in default_and_refine(patterns)[::-1][:6]:
        assert gain(cases(*window), outcome) == max(
            gain(list(own), o) for own in windows for o in range(3)
        )
        current[cases(*window)] = outcome


def test_learning_word_by_word_never_spoils_a_known_word(entries):
    rules = LetterRules.train(entries[:100])
    for word, phonemes in entries[100:300]:
        rules.learn(word, phonemes)
    rules.learn(entries[0][0], corrected := (*entries[0][1], "Z"))
    assert [(word, rules.pronounce(word).phonemes) for word, _ in entries[1:300]] == entries[1:300]
    assert rules.pronounce(entries[0][0]).phonemes == corrected


def test_an_edited_file_is_read_first_rule_first(tmp_path, run):
    path = write(
        tmp_path, "rules", "c -> S / _ e\nc -> K\ne -> - / _ #\ne -> EH\nx -> K S ; 4\n\\_ -> -\n"
    )
    assert run("pronounce", "Cexce", "ec", "--letter-rules", path).stdout.split("\t")[1::2] == [
        "S EH K S S",
        "EH K",
    ]
    assert (
        "\tc -> S / _ e\n\te -> - / _ #\n"
        in run("pronounce", "ce", "--letter-rules", path, "--explain").stdout
    )
    assert (
        "rules:2: 'c S' is no rule"
        in run("pronounce", "c", "--letter-rules", write(tmp_path, "rules", "e -> E\nc S\n")).stderr
    )


def test_a_wrong_entry_is_the_first_suspect():
    words = [a + b + c for a in "ptk" for b in "aiu" for c in "ptk"]
    entries = [(word, ("p", "i", "p") if word == "pap" else tuple(word)) for word in words]
    assert [suspect.word for suspect in LetterRules.train(entries).suspects] == ["pap"]


def test_the_chooser_prefers_what_is_common_and_new():
    chooser = WordChooser(["aba", "abab", "baba", "xyz"])
    assert chooser.best() != "xyz"
    chooser.close("abab")
    chooser.close("baba")
    assert chooser.best() == "xyz"


def test_refinement_learns_a_rule_that_the_model_lacks(tmp_path):
    words = [a + b + c for a in "bdmnl" for b in "aiou" for c in "bdmn"]
    model = recog.Model.train(
        write(tmp_path, "lexicon", "".join(f"{w} {' '.join(w)}\n" for w in [*words, "tat"]))
    )
    devoiced = [(word, [*word[:-1], word[-1].replace("d", "t")]) for word in words]
    Refinement.train(model, devoiced[:60]).save(tmp_path / "rules")
    refinement = Refinement.load(tmp_path / "rules")
    assert len(refinement) == 1
    assert refinement.apply(model.pronounce("dudlud", generate=True)[0], model).text.endswith(
        "l u t"
    )
    assert refinement.apply(model.pronounce("lud")[0], model).text == "l u d"
