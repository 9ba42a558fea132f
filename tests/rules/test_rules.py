import itertools
import random

import numpy as np
import pytest

import recog
from recog import RecogError, Utterance, rules
from recog.acoustics import PhoneEstimator
from recog.rules.frame_alignment import align_frames
from recog.rules.rule_set import probability
from tests.helpers import DATA, needs_data, write


def test_the_derivations_of_butter_are_those_of_table_5(tmp_path):
    bases = {
        "tts": ["b ah1 t axr"],
        "bpu": ["b ah1 t ax", "b ah1 t axr"],
        "cmu": ["B AH1 T ER0"],
        "lim": ["b ah1 t axr"],
        "plx": ["b ah1 t er"],
    }
    sources = [
        write(tmp_path, name, "".join(f"butter {base}\n" for base in own))
        for name, own in bases.items()
    ]
    rows = (line.split("\t") for line in rules.SurfaceLexicon(sources).tagged_lines())
    found = {
        phones: {frozenset(tags.split()) for tags in tagged.split(";")}
        for _, phones, tagged in rows
    }

    def tagged(*groups):
        return {
            frozenset([f"+{name}", *tags.split()])
            for names, tags in groups
            for name in names.split()
        }

    assert found == {
        "bcl b ah dx ax": tagged(("BPU", "+FL1"), ("CMU PLX", "+FL1 +RV1")),
        "bcl b ah dx axr": tagged(("TTS BPU LIM", "+FL1"), ("CMU PLX", "+FL1 -RV1 +RV3")),
        "bcl b ah tcl t ax": tagged(("BPU", "-FL1"), ("CMU PLX", "-FL1 +RV1")),
        "bcl b ah tcl t axr": tagged(("TTS BPU LIM", "-FL1"), ("CMU PLX", "-FL1 -RV1 +RV3")),
        "bcl b ah tcl t er": tagged(("CMU PLX", "-RV1 -RV3")),
    }


@pytest.mark.parametrize("name", ["default", "cross-word"])
def test_a_words_derivations_sum_to_one(name):
    rule_set, lots = rules.RuleSet(name), random.Random(0)
    for _ in range(100):
        word, before, after = (
            lots.choices(["t", "d", "n", "l", "r", "hh", "y", "s", "ah0", "er0", "ih0", "ae1"], k=k)
            for k in (6, 2, 2)
        )
        assert sum(
            probability(d.tags, rule_set.probabilities)
            for d in rule_set.derive(word, before, after)
        ) == pytest.approx(1)


def test_cross_word_rules_see_the_neighbours():
    rule_set = rules.RuleSet("cross-word")

    def forms(word, before="", after=""):
        return {
            " ".join(d.phones) for d in rule_set.derive(word.split(), before.split(), after.split())
        }

    assert forms("ae1 d", after="y uw1") == {"ae dcl d", "ae dcl jh"}
    assert forms("ae1 d") == {"ae dcl d"}
    assert forms("y uw1", before="ae1 d") == {"y uw", "uw"}
    assert forms("l ae1 s t", after="n ay1 t") == {"l ae s tcl t", "l ae s"}


def test_insertion_and_word_edges(tmp_path):
    rule_set = rules.RuleSet(
        write(tmp_path, "rules", "E: 0 -> eh / # _ s t\nF: 0 -> t / n _ s (z) #\n")
    )
    found = {d.phones: d.origins for d in rule_set.derive(["s", "t", "ae1", "n", "s"])}
    assert len(found) == 4
    assert found["eh", "s", "t", "ae", "n", "t", "s"] == (0, 0, 1, 2, 3, 3, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("; fine\nR: t dx\n", ":2:8: expected '->'"),
        ("R: t -> dx / V _\n", ":1:14: expected a phone or a class, not 'V'"),
        ("  R: [t d -> dx\n", ":1:11: a `[` is never closed"),
        ("R: t -> dx p=2\n", ":1:12: a probability"),
        ("R: t -> dx / ae\n", ":1:16: expected '_'"),
        ("R: t -> t t\n", "never end"),
        ("A: t -> d\nB: d -> t\n", "never end"),
        ("R: 0 -> t / t _\n", "never end"),
    ],
)
def test_mistakes_are_placed(text, message, tmp_path):
    with pytest.raises(RecogError) as caught:
        rules.RuleSet(write(tmp_path, "rules", text))
    assert message in str(caught.value)


def speak(word, truth, lots):
    """The ten rules by hand, for words of the shape C V (r) C V C."""
    *start, middle, vowel, last = word

    def does(rule):
        return lots.random() < truth[rule]

    vowel = vowel[:-1]
    if vowel in ("ah", "er") and does("RV1"):
        vowel = "ax"
    elif vowel == "ih" and does("RV2"):
        vowel = "ix"
    elif vowel == "er" and does("RV3"):
        vowel = "axr"
    ending = [vowel, last]
    syllabic = {"n": ("SL1", "en"), "m": ("SL2", "em"), "l": ("SL3", "el"), "r": ("SL4", "axr")}
    if vowel in ("ax", "ix") and last in syllabic and does(syllabic[last][0]):
        ending = [syllabic[last][1]]
    consonant = [middle]
    if middle == "t":
        flaps = ending[0] in ("ax", "ix", "axr") and does("FL2" if start[-1] == "r" else "FL1")
        consonant = ["dx"] if flaps else ["tcl", "t"]
    elif middle == "hh" and does("VH1"):
        consonant = ["hv"]
    return [phone.rstrip("1") for phone in start] + consonant + ending


def test_em_recovers_known_probabilities(tmp_path):
    lots = random.Random(0)
    truth = dict(
        zip(
            rules.RuleSet().probabilities,
            [0.5, 0.8, 0.3, 0.2, 0.6, 0.4, 0.7, 0.85, 0.25, 0.65],
            strict=True,
        )
    )
    shapes = itertools.product(
        [("s", "aa1"), ("s", "aa1", "r")], ["t", "t", "hh"], ["ah0", "ih0", "er0"], "nmlrs"
    )
    words = {f"w{n}": (*start, *rest) for n, (start, *rest) in enumerate(shapes)}
    lexicon = rules.SurfaceLexicon(
        [write(tmp_path, "lexicon", "".join(f"{w} {' '.join(p)}\n" for w, p in words.items()))]
    )
    text = {f"s{n % 10}-{n}": lots.choices(list(words), k=60) for n in range(300)}
    utterances = [
        Utterance.of_phones(
            " ".join(["h#", *(p for word in own for p in speak(words[word], truth, lots))]), id
        )
        for id, own in text.items()
    ]
    rows = rules.estimate(utterances, text, lexicon=lexicon)
    assert {row.rule: row.probability for row in rows} == pytest.approx(truth, abs=0.03)
    assert sum(row.low <= truth[row.rule] <= row.high for row in rows) >= 7
    assert all(row.high - row.low < 0.1 for row in rows)


@pytest.mark.parametrize("seed", range(8))
def test_frame_alignment_agrees_with_enumeration(seed):
    phones, shortest = ["pau", "aa", "s"], np.array([1, 2, 1])
    scores = np.random.default_rng(seed).normal(size=(7, 3))
    words = [[("aa",), ("s", "aa")], [("s",), ("aa", "s")]]
    options = []
    for first, second, *pauses in itertools.product(range(2), repeat=5):
        said = [
            *["pau"] * pauses[0],
            *words[0][first],
            *["pau"] * pauses[1],
            *words[1][second],
            *["pau"] * pauses[2],
        ]
        numbers = [phones.index(phone) for phone in said]
        for cuts in itertools.combinations(range(1, 7), len(said) - 1):
            if ((lengths := np.diff([0, *cuts, 7])) >= shortest[numbers]).all():
                options.append(scores[range(7), np.repeat(numbers, lengths)].sum())
    found = align_frames(scores, PhoneEstimator(phones, shortest, None, None), words)
    assert scores[range(7), found.labels].sum() == pytest.approx(max(options))


def test_flapping_and_palatalization_come_out_of_the_timit_layer():
    found = rules.learned_rules("timit")
    flap = next(rule for rule in found[:8] if (rule.phoneme, rule.phones) == ("t", ("dx",)))
    assert "V" in flap.left and "V" in flap.right and flap.probability > 0.5
    assert any(
        rule.phoneme == "d" and "jh" in rule.phones and rule.right.endswith("y") for rule in found
    )


def test_rules_alone_let_an_accent_be_decoded(tmp_path):
    layer = rules.layer_from_rules(
        write(tmp_path, "rules", "TH: th -> f p=0.9\nH: hh -> 0 / # _ p=0.9\nDH: dh -> v p=0.9\n")
    )
    phones = "iy f ao t ih z b r ah v er w aa z f ih n"
    assert recog.Decoder(phone_layer=layer).decode(phones).text == "he thought his brother was thin"
    assert recog.Decoder().decode(phones).text != "he thought his brother was thin"


def test_lexiconp(tmp_path):
    lexicon = rules.SurfaceLexicon([write(tmp_path, "lexicon", "city S IH1 T IY0\n")])
    lexicon.write_lexiconp(tmp_path / "out", {"RV2": 0.5, "FL1": 0.8})
    found = {
        " ".join(entry.phonemes): entry.weight for entry in recog.read_lexicon(tmp_path / "out")
    }
    assert found == pytest.approx({"s ih tcl t iy": 0.5, "s ih dx ix": 0.4, "s ih tcl t ix": 0.1})


@needs_data
def test_an_estimator_trains_on_one_speaker(tmp_path, run):
    folder = DATA / "timit" / "dr1-fvmh0"
    assert (
        run(
            "train", "estimator", *sorted(folder.glob("s[ai]*.phn")), "-o", tmp_path / "own"
        ).exit_code
        == 0
    )
    result = run("rules", "estimate", *folder.glob("sa*.wav"), "--front-end", tmp_path / "own")
    assert result.stdout.startswith("RV1\tall\t")
