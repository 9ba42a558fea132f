"""`revise` beside fuzzy matching and Whisper's prompt, and `align` beside PocketSphinx."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from whisper_normalizer.english import EnglishTextNormalizer

import recog
from recipes.common import corpora
from recipes.common.data import Data, all_of
from recipes.common.hotwords import Lists, dev_lists, error_rates, lists_in
from recipes.common.measuring import measure
from recipes.common.report import print_table
from recipes.common.sphinx_times import forced_times
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.drafts.fuzzy import fuzzy_matched

BINS = (0.0, 0.5, 0.7, 0.9, 1.01)
HOUR_FRAMES, TEXT_WORDS, NAMES = 180_000, 10_000, 1000

data, normalizer = Data(__doc__), EnglishTextNormalizer()
said, model = corpora.words_of(data, "dev"), recog.Model.load()
frequent = set((data.english / "vocabulary-20k.txt").read_text("utf-8").split())
# By what was given and Whisper's size: each change's confidence, and whether it was right.
judged: dict[tuple[str, str], list[tuple[float, bool]]] = {}


@cache
def normal(text: str) -> list[str]:
    return list(normalizer(text).split())


def draft_of(corpus: str) -> Path:
    return data.folder / "drafts" / f"{corpus}-dev.jsonl"


@cache
def lists_of(corpus: str) -> Lists:
    """LibriSpeech has a list for each utterance. The others have one, of all their rare words."""
    ids = read_texts(draft_of(corpus))
    if corpus == "librispeech":
        return {id: own for id, own in dev_lists(data).items() if id in ids}
    return dict.fromkeys(ids, sorted({word for id in ids for word in said[id]} - frequent))


def rates(texts: Mapping[str, str], lists: Lists) -> tuple[float, float, float]:
    """On all words, on the listed ones and on the others, with both sides normalized."""
    found = {id: normal(text) for id, text in texts.items()}
    right = {id: normal(" ".join(said[id])) for id in texts}
    listed = {id: [word for phrase in lists[id] for word in normal(phrase)] for id in texts}
    return recog.score((right[id], found[id]) for id in texts).wer, *error_rates(
        found, right, listed
    )


def revised(
    path: Path, lists: Lists, speech: Sequence[recog.Utterance] | None, kind: tuple[str, str]
) -> dict[str, str]:
    is_shared = len({tuple(own) for own in lists.values()}) == 1
    decoder = recog.Decoder(model, hotwords=next(iter(lists.values())) if is_shared else None)
    by_id = None if is_shared else lists
    revision = recog.revise_file(decoder, path, speech=speech, hotwords_by_id=by_id)
    for change in revision.changes:
        is_right = f" {change.new.lower()} " in f" {' '.join(said[change.id or ''])} "
        judged.setdefault(kind, []).append((change.confidence, is_right))
    return {row["id"]: row["text"] for row in map(json.loads, revision.text.splitlines())}


def remedies(corpus: str, size: str) -> Iterator[tuple[str, Mapping[str, str]]]:
    path = draft_of(corpus) if size == "base" else whisper_drafts(data, size, corpus, "dev")
    texts, lists = read_texts(path), lists_of(corpus)
    yield "the draft", texts
    if corpus != "commonvoice":
        yield "fuzzy matching", {id: fuzzy_matched(texts[id], lists[id]) for id in texts}
        if size == "base" and corpus == "librispeech":
            prompted = whisper_drafts(
                data, size, corpus, "dev", prompt=lambda id: ", ".join(lists[id])
            )
            yield "the list as Whisper's prompt", read_texts(prompted)
        yield "`revise`", revised(path, lists, None, ("text alone", size))
        heard = corpora.heard_by_hama(data, corpus, part="dev")
        yield "with the recording", revised(path, lists, heard, ("the recording", size))
    else:
        foreign = dict.fromkeys(texts, next(iter(lists_of("wikipedia").values())))
        yield "`revise`, with Wikipedia's list", revised(path, foreign, None, ("text alone", size))
    letters = corpora.letters(data, corpus, "dev")
    yield "with wav2vec2's letters, and no list", revised(path, {}, letters, ("letters", size))


def whisper_rows() -> Iterator[Sequence[object]]:
    sets = [("base", corpus) for corpus in ("librispeech", "wikipedia", "commonvoice")]
    for size, corpus in [*sets, *product(("tiny", "small"), ("librispeech", "wikipedia"))]:
        for number, (name, texts) in enumerate(remedies(corpus, size)):
            yield f"{corpus}, whisper-{size}" * (not number), name, *rates(texts, lists_of(corpus))


def published_rows() -> Iterator[Sequence[object]]:
    folder = data.folder / "biasing"
    right, draft = (recog.read_transcripts(folder / f"{name}.text") for name in ("said", "draft"))
    lists, path = lists_in(folder / "lists.tsv"), data.work / "revised.text"
    yield "the draft", *error_rates(draft, right, lists)
    fuzzy = {id: fuzzy_matched(" ".join(words), lists[id]).split() for id, words in draft.items()}
    yield "fuzzy matching", *error_rates(fuzzy, right, lists)
    recog.revise_file(recog.Decoder(model), folder / "draft.text", hotwords_by_id=lists).save(path)
    yield "`revise`", *error_rates(recog.read_transcripts(path), right, lists)


def calibration_rows() -> Iterator[Sequence[object]]:
    for kind, pairs in sorted(judged.items()):
        confidences, is_right = np.array(pairs).T
        bins = np.digitize(confidences, BINS) == np.arange(1, len(BINS))[:, None]
        cells = (f"{confidences[b].mean():.2f}, {is_right[b].mean():.2f} ({b.sum()})" for b in bins)
        yield *kind, *cells


def timit_rows() -> Iterator[Sequence[object]]:
    files = sorted((data.folder / "timit").glob("*/s[ix]*.wrd"))
    rows = {str(f): [line.split() for line in f.read_text().splitlines()] for f in files}
    words = {name: [row[2] for row in own] for name, own in rows.items()}
    recordings = {name: Path(name).with_suffix(".wav") for name in rows}
    systems, decoder = {"PocketSphinx": dict(forced_times(recordings, words))}, recog.Decoder(model)
    names = list(systems["PocketSphinx"])
    for front_end in "hama", "wav2vec2", "facebook/wav2vec2-base-960h":
        heard = all_of(recog.read_utterances([recordings[n] for n in names], front_end=front_end))
        systems[f"`align --front-end {front_end}`"] = {
            name: [(word.start or 0, word.end or 0) for word in decoder.align(item, words[name])]
            for name, item in zip(names, heard, strict=True)
        }
    truth = np.array([row[:2] for name in names for row in rows[name]], int) / 16_000
    for system, times in systems.items():
        errors = np.abs(np.concatenate([times[name] for name in names]) - truth)
        yield system, len(truth), f"{1000 * errors.mean():.0f}", float((errors <= 0.05).mean())


def speed_rows() -> Iterator[Sequence[object]]:
    """The text of `revise` is whisper-base's draft of the training speech."""
    folder, work, words = data.librispeech / "posteriors", data.work, data.words("train")
    matrices = np.load(folder / "train.npz")
    ends = np.cumsum([len(matrices[id]) for id in matrices.files])
    for name, frames in ("hour", HOUR_FRAMES), ("sixth", HOUR_FRAMES // 6):
        ids = matrices.files[: ends.searchsorted(frames)]
        np.save(work / f"{name}.npy", np.concatenate([matrices[id] for id in ids]))
        (work / f"{name}.txt").write_text("\n".join(" ".join(words[id]) for id in ids))
    text = " ".join(read_texts(whisper_drafts(data, "base", "librispeech", "train")).values())
    (draft := work / "draft.txt").write_text(" ".join(text.split()[:TEXT_WORDS]))
    every = list(dict.fromkeys(word for own in dev_lists(data).values() for word in own))
    (names := work / "names.txt").write_text("\n".join(every[:NAMES]))
    symbols, listed = ("--symbols", folder / "symbols.txt"), ("--hotwords", names)
    commands: dict[str, Sequence[object]] = {
        "`decode`, an hour": ("decode", work / "hour.npy", *symbols),
        "`revise`, 10,000 words and 1,000 names": ("revise", draft, *listed),
    }
    for name, length in ("sixth", "ten minutes"), ("hour", "an hour"):
        matrix, own = work / f"{name}.npy", work / f"{name}.txt"
        speech = "--speech", matrix, *symbols
        commands[f"`revise --speech`, {length}"] = "revise", own, *listed, *speech
        commands[f"`align`, {length}"] = "align", matrix, "--text", own, *symbols
    for name, command in commands.items():
        run = min(measure([sys.executable, "-m", "recog", *command]) for _ in range(3))
        yield name, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"


print_table("Whisper's drafts, WER %:", ["", "remedy", "all", "listed", "others"], whisper_rows())
print_table("The drafts of Le et al. (2021):", ["", "B-WER %", "U-WER %"], published_rows())
print_table(
    "The mean confidence of the changes, the share that is right, and their number:",
    ["given", "Whisper", "under 0.5", "0.5 to 0.7", "0.7 to 0.9", "over 0.9"],
    calibration_rows(),
)
print_table("TIMIT:", ["", "words", "mean error, ms", "within 50 ms, %"], timit_rows())
print_table("On one core:", ["command", "seconds", "MB"], speed_rows())
