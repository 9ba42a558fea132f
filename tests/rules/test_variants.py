"""The ways in which a phrase was said, and the intervals and examples of rules."""

import numpy as np
import pytest

import recog
from recog import Utterance, rules
from tests.helpers import DATA, needs_data, table, write, write_timit

SAID = {
    "dr1-faaa0/sa1": ":h# she:sh,iy had:hv,ae,dcl,jh your:er suit:s,ux,tcl,t :h#",
    "dr1-fbbb0/sa1": ":h# she:sh,iy had:hv,ae,dcl,jh your:er suit:s,ux,q :h#",
    "dr2-mccc0/sa1": ":h# she:sh,iy had:hh,eh,dcl,d your:y,er suit:s,ux,tcl,t :h#",
    "dr2-mccc0/sx1": ":h# your:y,axr suit:s,uw,tcl had:hv,ae,dx it:ih,tcl :h#",
}


def test_a_phrase_is_counted_by_group(run, tmp_path):
    timit = write_timit(tmp_path, SAID)
    rows = table(run("rules", "variants", "Had your", timit, "--groups", "sex"))
    assert list(rows[0]) == ["phones", "group", "count", "share", "low", "high", "examples"]
    assert [[row[name] for name in ("phones", "group", "count", "share")] for row in rows] == [
        ["hv ae dcl jh er", "all", "2", "0.667"],
        ["hh eh dcl d y er", "all", "1", "0.333"],
        ["hv ae dcl jh er", "female", "2", "1.000"],
        ["hh eh dcl d y er", "male", "1", "1.000"],
    ]
    assert rows[0]["examples"] == "dr1-faaa0/sa1 dr1-fbbb0/sa1"
    assert all(
        float(r["low"]) <= float(r["share"]) <= float(r["high"]) > float(r["low"]) for r in rows
    )
    rows = table(run("rules", "variants", "ha[d y]our", timit))
    assert [(row["phones"], row["count"]) for row in rows] == [
        ("dcl jh # 0", "2"),
        ("dcl d # y", "1"),
    ]
    for phrase, cause in ("had suit", "apart"), ("had mine", "'mine'"), ("h[a]d [i]t", "one pair"):
        result = run("rules", "variants", phrase, timit)
        assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr


def test_without_word_times_the_words_are_aligned():
    said = Utterance.of_phones("dh ax b ah dx axr ix n dh iy ae pcl p el", "u")
    found = rules.variants("the", [said], {"u": ["the", "butter", "in", "the", "apple"]})
    assert [(row.phones, row.uses) for row in found] == [(("dh", "ax"), 1), (("dh", "iy"), 1)]


@needs_data
def test_the_phones_are_those_between_timits_word_times():
    wanted = []
    for path in sorted((DATA / "timit").glob("*/sa1.wrd")):
        times = {row.split()[2]: row.split()[:2] for row in path.read_text().splitlines()}
        rows = map(str.split, path.with_suffix(".phn").read_text().splitlines())
        start, end = int(times["dark"][0]), int(times["suit"][1])
        wanted.append(tuple(phone for a, b, phone in rows if start <= int(a) and int(b) <= end))
    found = rules.variants("dark suit", recog.read_utterances(DATA / "timit"))
    assert sorted(row.phones for row in found for _ in range(row.uses)) == sorted(wanted)


def estimates(tmp_path, rule_text, word, said):
    lexicon = rules.SurfaceLexicon(
        [write(tmp_path, "words", word)], write(tmp_path, "r", rule_text)
    )
    utterances = [Utterance.of_phones(phones, id) for id, phones in said.items()]
    text = dict.fromkeys(said, word.split()[:1])
    return {row.rule: row for row in rules.estimate(utterances, text, lexicon=lexicon)}


def test_one_speaker_who_never_varies_still_gets_an_interval(tmp_path):
    said = {"ann-1": "s ih f", "ann-2": "s ih f"}
    row = estimates(tmp_path, "F: th -> f\n", "sith S IH1 TH\n", said)["F"]
    assert (row.probability, row.high) == pytest.approx((1, 1)) and 0.2 < row.low < 0.5


def test_the_bootstrap_runs_em_again(tmp_path):
    """`s` comes by A, or by B and then C. Only the few who say `f` tell how often C applies."""
    rule_text = "A: th -> s / aa _\nB: th -> f\nC: f -> s\n"
    rng, said, lexicon = np.random.default_rng(0), {}, "bath B AA1 TH\nsith S IH1 TH\nif IH1 F\n"
    text, outcomes = {}, {"bath": "th f s s s s", "sith": "th f s", "if": "f s"}
    for speaker in range(12):
        for number, word in enumerate(["bath"] * 30 + ["sith", "if"]):
            start = {"bath": "bcl b aa", "sith": "s ih", "if": "ih"}[word]
            said[id := f"s{speaker}-{number}"] = f"{start} {rng.choice(outcomes[word].split())}"
            text[id] = [word]
    files = [write(tmp_path, "words", lexicon)], write(tmp_path, "r", rule_text)
    utterances = [Utterance.of_phones(phones, id) for id, phones in said.items()]
    row = rules.estimate(utterances, text, lexicon=rules.SurfaceLexicon(*files))[0]

    def em_of(speakers):
        """The likelihood's maximum, by a grid."""
        a, b, c = np.meshgrid(*[np.linspace(0.01, 0.99, 50)] * 3, indexing="ij", sparse=True)
        chances = {
            "bath": {"th": (1 - a) * (1 - b), "f": (1 - a) * b * (1 - c), "s": a + (1 - a) * b * c},
            "sith": {"th": 1 - b, "f": b * (1 - c), "s": b * c},
            "if": {"f": 1 - c, "s": c},
        }
        cases = [
            (text[id][0], said[id].split()[-1])
            for s in speakers
            for id in said
            if id.startswith(f"s{s}-")
        ]
        total = sum(cases.count(case) * np.log(chances[case[0]][case[1]]) for case in set(cases))
        return a.ravel()[np.unravel_index(total.argmax(), total.shape)[0]]

    draws = [em_of(rng.integers(12, size=12)) for _ in range(200)]
    assert row.rule == "A" and row.probability == pytest.approx(em_of(range(12)), abs=0.03)
    assert (row.low, row.high) == pytest.approx(np.quantile(draws, [0.025, 0.975]), abs=0.06)


def test_learned_rules_have_intervals_and_examples(run):
    rule, share, _, _, low, high, examples = run("rules", "show", "t", "--top", 1).stdout.split(
        "\t"
    )
    assert "dx" in rule and float(low) < float(share) < float(high) and "water" in examples.split()
    said = {"better": "bcl b eh dx axr", "city": "s ih dx iy", "stop": "s tcl t aa pcl p"}
    utterances = [Utterance.of_phones(said[word], f"{word}-{n}") for word in said for n in range(6)]
    text = {item.id: [item.id.split("-")[0]] for item in utterances}
    layer = recog.train_phone_layer(utterances, text, tune=False)
    (flap,) = rules.learned_rules(layer, "t")
    assert sorted(*rules.rule_examples(layer, [flap])) == ["better", "city"]
