"""Scoring in any unit, by group, and against another system."""

import random

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

import recog
from recog.evaluation.intervals import wilson
from tests.helpers import DATA, needs_data, table, write, write_timit

SAID = {
    "TRAIN/DR1/FAAA0/SA1": ":h# she:sh,iy had:hv,ae,dcl,d it:ih,tcl :h#",
    "TRAIN/DR1/FAAA0/SX10": ":h# good:gcl,g,uh,dcl morning:m,ao,r,n,ih,ng :h#",
    "TEST/DR2/MBBB0/SA1": ":h# she:sh,iy had:hv,ae,dx it:ih,tcl :h#",
}


@pytest.fixture
def timit(tmp_path):
    return write_timit(tmp_path / "TIMIT", SAID)


def test_each_side_may_be_words_or_morphs(run, small_model, tmp_path):
    texts = {
        "words": ("the blackbird unlocked doors", "the blackbird locked door"),
        "morphs": (
            "the* black+ bird+ un- lock+ =ed door+ =s",
            "the* black+ +bird+ lock+ =ed door+",
        ),
    }
    wanted = {"words": "WER 50.00% (2 ", "morphs": "MER 25.00% (2 ", "characters": "CER 10.71% (3 "}
    for said, _ in texts.values():
        reference = write(tmp_path, "reference", f"u1 {said}\n")
        for _, heard in texts.values():
            for unit, start in wanted.items():
                options = "--unit", unit, "--model", small_model
                assert run("score", reference, *options, stdin=f"u1 {heard}\n").stdout.startswith(
                    start
                )


def test_an_unknown_word_joins_no_other(small_model):
    said = {"u": ["he", "saw", "<unk>", "bags"]}
    heard = {"u": ["he*", "saw+", "<unk>", "bag+", "=s"]}
    for unit in "words", "morphs":
        assert recog.error_rates(said, heard, unit=unit, model=small_model)[0].score.errors == 0


def test_no_tag_is_dropped_and_no_unit_is_guessed(run, tmp_path):
    morphs = write(tmp_path, "morphs", "u1 the* cat+ =s\n")
    assert "(1 errors in 3" in run("score", morphs, stdin="u1 the cat+ =s\n").stdout
    result = run("score", morphs, stdin="u1 the cats\n")
    assert result.exit_code == 1 and "--unit" in result.stderr
    words = " ".join(["cat"] * 20)
    assert (
        "(1 errors"
        in run("score", write(tmp_path, "w", f"u the {words}"), stdin=f"u the* {words}").stdout
    )


@pytest.mark.parametrize(
    "id", ["TEST/DR2/MBBB0/SA1", "dr2-mbbb0/sa1", "dr2-mbbb0-sa1", "MBBB0_SA1"]
)
def test_timits_ids_match_in_any_layout(id, run, timit):
    for reference in (
        timit,
        timit / "TEST",
        timit / "TEST/DR2/MBBB0",
        timit / "TEST/DR2/MBBB0/SA1.WRD",
    ):
        rows = table(run("score", reference, "--groups", "dialect", stdin=f"{id} she hid it\n"))
        assert [(row["group"], row["wer"]) for row in rows] == [("all", "33.33"), ("dr2", "33.33")]


def test_a_corpus_counts_what_was_decoded_unless_patterns_name_the_test(run, timit):
    result = run("score", timit, stdin="sx10 good morning\n")
    assert result.stdout.startswith("WER 0.00%") and "2 utterances have no" in result.stderr
    result = run("score", timit, "--only", "dr1-*", stdin="sx10 good morning\n")
    assert "3 errors in 5 words" in result.stdout and "count as deleted" in result.stderr
    for id in "sa1", "other":  # Two speakers said the first.
        result = run("score", timit, stdin=f"{id} she had it\n")
        assert result.exit_code == 1 and f"none of its ids is in {timit}" in result.stderr


def test_patterns_choose_what_is_decoded_and_trained_on(run, timit, tmp_path):
    def ids(*options):
        result = run("decode", timit, *options)
        return [line.split()[0] for line in result.stdout.splitlines()], result

    write(timit, "TEST/DR2/MBBB0/SX11.PHN", "damaged")
    assert ids("--only", "*sa?")[0] == ["TEST/DR2/MBBB0/SA1", "TRAIN/DR1/FAAA0/SA1"]
    chosen, result = ids("--only", "dr1-*", "--only", "dr9-*", "--except", "*SA1")
    assert (chosen, result.exit_code) == (
        ["TRAIN/DR1/FAAA0/SX10"],
        0,
    ) and "'dr9-*'" in result.stderr
    chosen, result = ids("--only", "sa")
    assert (chosen, result.exit_code) == ([], 1) and "leave no utterance" in result.stderr
    run(
        "train", "phones", timit, "--except", "TEST/*", "--except", "*sx*", "-o", tmp_path / "layer"
    )
    assert {word for word, _ in recog.PhoneLayer.load(tmp_path / "layer").variants} == {
        "she",
        "had",
        "it",
    }


@needs_data
def test_the_alignment_file_serves_as_the_folder_does(run, tmp_path):
    folder, alignment = DATA / "timit", DATA / "timit" / "wrdalign.timit"
    decoded = run("decode", alignment, "--only", "*sa?", "--except", "dr1-*").stdout
    assert len(decoded.splitlines()) == 20
    by_folder, by_file = (
        table(run("score", path, "--groups", "speaker", stdin=decoded))
        for path in (folder, alignment)
    )
    assert by_folder == by_file and len(by_file) == 11


def test_groups_add_up(run, timit, tmp_path):
    heard = "faaa0_sa1 she had\nfaaa0_sx10 good morning\nmbbb0_sa1 he had it too\n"
    rows = table(run("score", timit, "--groups", "sex", stdin=heard))
    counts = [[row[name] for name in ("group", "words", "errors", "deletions")] for row in rows]
    assert counts == [["all", "8", "3", "1"], ["female", "5", "1", "1"], ["male", "3", "2", "0"]]
    reference = write(tmp_path, "text", "u1 a b\nu2 c\n")
    for groups, names in (
        ("u1 ann old\nu2 bob old\n", ["old"]),
        ("u1 ann\nu2 bob\n", ["ann", "bob"]),
    ):
        result = run("score", reference, reference, "--groups", write(tmp_path, "groups", groups))
        assert [row["group"] for row in table(result)] == ["all", *names]
    assert "tells no sex" in run("score", reference, reference, "--groups", "sex").stderr
    assert "no such file" in run("score", reference, reference, "--groups", "age").stderr


def systems(seed, gap):
    """Twenty speakers who differ far more than the two systems do."""
    rng, said, first, second = random.Random(seed), {}, {}, {}
    for speaker in range(20):
        rate = rng.uniform(0.05, 0.5)
        for number in range(5):
            said[id := f"s{speaker}-{number}"] = words = [str(n) for n in range(20)]
            for heard, chance in (first, rate), (second, rate + gap):
                heard[id] = ["x" if rng.random() < chance else word for word in words]
    return said, first, second


def test_the_interval_is_that_of_a_plain_paired_bootstrap():
    said, first, second = systems(0, 0.05)
    (rate,) = recog.error_rates(said, first, compare=second)
    gains = np.array(
        [
            Levenshtein.distance(said[i], first[i]) - Levenshtein.distance(said[i], second[i])
            for i in said
        ]
    ).reshape(20, 5)
    draws = np.random.default_rng(1).choice(gains.sum(axis=1), (20_000, 20)).sum(axis=1) / 2000
    assert (rate.low, rate.high) == pytest.approx(np.quantile(draws, [0.025, 0.975]), abs=0.004)
    assert rate.differs and rate.score.wer - rate.other.wer == pytest.approx(gains.sum() / 2000)
    (alone,) = recog.error_rates(said, first)
    assert alone.high - alone.low > 1.5 * (rate.high - rate.low)


def test_equal_systems_seldom_differ():
    verdicts = []
    for seed in range(40):
        said, first, second = systems(seed, 0.0)
        verdicts.append(recog.error_rates(said, first, compare=second)[0].differs)
    assert sum(verdicts) <= 6
    few = {f"u{n}": ["a"] for n in range(3)}
    assert not recog.error_rates(few, few, compare={id: ["b"] for id in few})[0].differs


def test_wilsons_ends_are_the_shares_that_a_score_test_just_accepts():
    hits, tries = np.array([81, 15, 0, 7]), np.array([263, 148, 20, 7])
    low, high = wilson(hits, tries)
    assert (low < high).all() and (low[2], high[3]) == pytest.approx((0, 1))
    for end in low, high:
        assert (hits / tries - end) ** 2 == pytest.approx(
            1.96**2 * end * (1 - end) / tries, abs=1e-5
        )
