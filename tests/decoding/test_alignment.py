"""Aligning texts that differ from their speech, word times, and subtitles."""

import json
import random
import re
from itertools import pairwise

import numpy as np
import pytest
from praatio import textgrid

import lattices
import recog
from recog.decoding.passages import cuts
from tests.helpers import FIXTURES, write

PHONES = {
    "a": "AH", "cat": "K AE T", "cats": "K AE T S", "sat": "S AE T", "attack": "AH T AE K",
    "stack": "S T AE K", "moon": "M UW N", "river": "R IH V ER", "fish": "F IH SH",
}  # fmt: skip
SYMBOLS = ["<blank>", *sorted({phone for phones in PHONES.values() for phone in phones.split()})]
KNOWN = ["cat", "cats", "attack", "stack", "sat"]
SHIFT, DELAY = 0.02, 3  # A label is written so many frames after its phone starts.


def speech(words, seed=0):
    """Log posteriors, and each word's true start and end."""
    chance, labels, spans = random.Random(seed), [0] * 10, []
    for word in words:
        start = len(labels)
        for phone in PHONES[word].split():
            labels += [SYMBOLS.index(phone)] + [0] * chance.randint(3, 4)
        spans.append((start * SHIFT, len(labels) * SHIFT))
        labels += [0] * chance.choice([0, 0, 0, 20])
    scores = np.full((len(labels) + 10, len(SYMBOLS)), -12.0)
    scores[range(len(scores)), [0] * DELAY + labels + [0] * (10 - DELAY)] = 0
    return scores, spans


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A model, a table of symbols, and a layer that has learned the delay."""
    folder, matrices, rows = tmp_path_factory.mktemp("aligning"), {}, []
    entries = (
        re.sub("(A.|IH|ER|UW)", r"\g<0>1", f"{word} {own}\n") for word, own in PHONES.items()
    )
    (model := recog.Model.train(write(folder, "lexicon", "".join(entries)))).save(folder / "model")
    for seed in range(30):
        words = random.Random(seed).choices(KNOWN, k=8)
        matrices[f"u{seed}"], spans = speech(words, seed)
        rows += (
            f"u{seed} 1 {a:.2f} {b - a:.2f} {w}\n" for w, (a, b) in zip(words, spans, strict=True)
        )
    np.savez(folder / "train.npz", **matrices)
    symbols = write(folder, "symbols.txt", "\n".join(SYMBOLS))
    utterances = recog.read_utterances(folder / "train.npz", symbols=symbols)
    times = write(folder, "true.ctm", "".join(rows))
    layer = recog.train_phone_layer(utterances, model=model, times=times, tune=False, rounds=1)
    layer.save(folder / "own.phones")
    return folder


@pytest.fixture(scope="module")
def decoder(folder):
    return recog.Decoder(folder / "model", phone_layer=folder / "own.phones")


def utterance_of(folder, scores):
    np.save(folder / "talk.npy", scores)
    return next(recog.read_utterances(folder / "talk.npy", symbols=folder / "symbols.txt"))


def errors(words, spans):
    return np.abs(np.subtract([(word.start, word.end) for word in words], spans))


def test_a_layer_learns_its_delay(folder, decoder):
    words = random.Random(99).choices(KNOWN, k=12)
    scores, spans = speech(words, 99)
    graph = lattices.from_ctc(scores, SYMBOLS)
    decoded = decoder.decode(graph).words
    assert errors(decoded, spans).max() < 0.025
    assert errors(decoder.align(graph, words), spans).max() < 0.025
    without = recog.Decoder(folder / "model", phone_layer="arpabet")
    assert errors(without.decode(graph).words, spans)[:, 0].min() > 0.05
    for word in decoded:
        assert decoder.spell(graph, word.start, word.end)[0].spelling == word.word
        edges = [time for phone in word.timed_phones for time in (phone.start, phone.end)]
        assert edges == sorted(edges) and (edges[0], edges[-1]) == (word.start, word.end)
    proposed = decoder.propose(graph)
    for source, target, data in proposed.edges(data=True):
        if data["label"] and data["posterior"] > 0.9:
            span = (proposed.nodes[node]["time"] for node in (source, target))
            assert decoder.spell(graph, *span)[0].spelling == data["label"]


def test_too_few_times_are_refused(folder):
    utterances = recog.read_utterances(
        folder / "train.npz", symbols=folder / "symbols.txt", only=["u1"]
    )
    with pytest.raises(recog.RecogError, match="200 are needed"):
        recog.train_phone_layer(
            utterances, model=folder / "model", times=folder / "true.ctm", tune=False
        )


def test_a_phone_without_a_blank_lasts_all_its_frames(tiny_model):
    labels = ["sil"] * 3 + ["k"] * 4 + ["ae"] * 5 + ["t"] * 6 + ["sil"] * 3
    symbols = ["sil", "k", "ae", "t"]
    scores = np.where(np.equal.outer(labels, symbols), 0, -20.0)
    (word,) = recog.Decoder(tiny_model).decode(lattices.from_ctc(scores, symbols)).words
    assert (word.start, word.end) == pytest.approx((0.06, 0.36))


@pytest.mark.parametrize("size", [20, 700])
def test_what_was_not_said_or_not_written_is_marked(size, folder, decoder, tmp_path):
    words, gap = random.Random(size).choices(KNOWN, k=size), size // 3
    unwritten = random.Random(1).choices(["moon", "river", "fish"], k=gap)
    scores, spans = speech(words[:5] + unwritten + words[5:])
    unsaid = ["river", "fish"] * gap
    text = write(tmp_path, "text", " ".join(words[:-5] + unsaid + words[-5:]))
    ((_, line),) = recog.align_all(decoder, [utterance_of(folder, scores)], text, format="json")
    record = json.loads(line)
    said = [word for word in record["words"] if word["said"]]
    assert [word["word"] for word in said] == words
    times = [(word["start"], word["end"]) for word in said]
    assert np.abs(np.subtract(times, spans[:5] + spans[5 + gap :])).max() < 0.1
    others = [word for word in record["words"] if not word["said"]]
    assert {(w["end"] - w["start"], w["confidence"]) for w in others} == {(0, 0)}
    (run,) = record["unwritten"]
    assert (run["start"], run["end"]) == pytest.approx((spans[5][0], spans[4 + gap][1]), abs=0.1)
    assert all(a["end"] <= b["start"] for a, b in pairwise(record["words"]))


@pytest.mark.parametrize("seed", range(20))
def test_cuts_are_in_order_and_near_each_other(seed):
    chance = random.Random(seed)
    parts = [[str(chance.randrange(300)) for _ in range(chance.randrange(400))] for _ in range(6)]
    heard, written = (
        [w for part in parts if chance.random() < 0.7 for w in part] for _ in range(2)
    )
    places = cuts(heard, written)
    assert (places[0], places[-1]) == ((0, 0), (len(heard), len(written)))
    for before, after in pairwise(places):
        assert before.written <= after.written and 0 <= after.heard - before.heard <= 150


def test_the_formats(folder, run, tmp_path):
    scores, spans = speech(["cats", "attack", "moon", "river", "stack", "sat"])
    np.save(talk := tmp_path / "talk.npy", scores)
    cue = "1\n00:00:00,000 --> 00:00:09,000\n“Cats—attack!” – <i>Stack</i>, tack tack tack, sat.\n"
    options = ["--model", folder / "model", "--phone-layer", folder / "own.phones"]
    options += ["--symbols", folder / "symbols.txt", "--text", write(tmp_path, "t.srt", cue)]

    def aligned(format):
        result = run("align", talk, *options, "--output-format", format, "-o", f"{tmp_path}/out/")
        assert result.exit_code == 0, result.stderr
        return next(p for p in (tmp_path / "out").iterdir() if p.suffix.lower() == f".{format}")

    rows = [line.split() for line in aligned("ctm").read_text().splitlines()]
    assert [row[4] for row in rows] == [
        "“Cats—",
        "attack!”",
        "Stack,",
        "tack",
        "tack",
        "tack,",
        "sat.",
    ]
    assert [float(row[3]) > 0 for row in rows] == [float(row[5]) > 0 for row in rows]
    assert [float(row[3]) > 0 for row in rows] == [True] * 3 + [False] * 3 + [True]
    grid = textgrid.openTextgrid(aligned("textgrid"), False)
    marks = grid.getTier("mismatches").entries
    assert [mark.label for mark in marks] == ["not in the text", *["not said"] * 3]
    assert marks[0][:2] == pytest.approx((spans[2][0], spans[3][1]), abs=0.1)
    assert "JSON of `align`" in run("inspect", aligned("json")).stdout
    for format in "srt", "vtt":
        assert "“Cats— attack!” –\n\n" in (path := aligned(format)).read_text()
        assert recog.read_transcripts(path) == {
            "talk": ["cats", "attack", "stack", "tack", "tack", "tack", "sat"]
        }


def test_ids_that_match_nothing(folder, run, tmp_path):
    text = write(tmp_path, "text", "u1 cat\nmissing_1 cat\n")
    options = "--model", folder / "model", "--symbols", folder / "symbols.txt", "--text", text
    result = run("align", folder / "train.npz", *options, "--only", "u[12]")
    assert result.exit_code == 1 and result.stdout.startswith("u1 1 ")
    assert "has no words for it" in result.stderr and "such as missing_1" in result.stderr


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_subtitles_hold_all_the_words_in_short_cues(format, folder, decoder):
    utterance = utterance_of(folder, speech(random.Random(5).choices(KNOWN, k=80))[0])
    ((_, text),) = recog.decode_all(decoder, [utterance], format=format)
    words, blocks = iter(decoder.decode(utterance).words), text.strip().split("\n\n")
    assert (format == "vtt") == (blocks[0] == "WEBVTT")
    for number, block in enumerate(blocks[format == "vtt" :], 1):
        times, *lines = block.removeprefix(f"{number}\n").splitlines()
        own = [next(words) for line in lines for _ in line.split()]
        assert len(lines) <= 2 and max(map(len, lines)) <= 42
        assert " ".join(lines).split() == [word.word for word in own]
        wanted = (f"00:00:{time:06.3f}" for time in (own[0].start, own[-1].end))
        assert times == " --> ".join(wanted).replace(".", "," if format == "srt" else ".")
    assert next(words, None) is None


def test_each_channel_on_its_own(tiny_model, tmp_path):
    soundfile = pytest.importorskip("soundfile")
    samples, rate = soundfile.read(FIXTURES / "speech.flac")
    silence = np.zeros(len(samples))
    both = np.column_stack([np.append(silence, samples), np.append(samples, silence)])
    soundfile.write(tmp_path / "call.wav", both, rate)

    def decoded(path, format):
        utterances = recog.read_utterances(path, channels=True)
        return list(recog.decode_all(recog.Decoder(tiny_model), utterances, format=format))

    assert [id for id, _ in decoded(FIXTURES / "speech.flac", "text")] == ["speech"]
    (_, first), (_, second) = decoded(tmp_path / "call.wav", "ctm")
    assert first.startswith("call 1 ") and second.startswith("call 2 ")
    assert float(second.split()[-4]) < len(samples) / rate < float(first.split()[2]) + 0.1
    ((id, text),) = decoded(tmp_path / "call.wav", "vtt")
    assert id == "call" and text.index("<v speaker 2>") < text.index("<v speaker 1>")
