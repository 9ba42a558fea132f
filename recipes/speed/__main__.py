"""Time, memory and accuracy beside flashlight-text and Phonetisaurus, on one core."""

import json
import sys
from collections.abc import Iterator

import numpy as np

import recog
from recipes.common import generation
from recipes.common.data import SPLITS, Data, unstressed
from recipes.common.report import plot, print_table
from recipes.speed.measuring import Run, measure
from recipes.speed.verifying import verdict_seconds

OUR_BEAMS = (8, 10, 12, 16)
THEIR_BEAMS = (10, 30, 100, 300)
THEIR_BEST_BEAM = 100

data = Data(__doc__, only="one of decode, letters, scale, workbench")
RECOG = [sys.executable, "-m", "recog"]
posteriors = data.librispeech / "posteriors"
references = data.words("dev")


def decode(*options: object, archive: object = posteriors / "dev.npz", cores: int = 1) -> Run:
    return measure(
        [*RECOG, "decode", archive, "--symbols", posteriors / "symbols.txt", *options], cores=cores
    )


def wer(output: str) -> float:
    return recog.score(
        (references[id], words) for id, *words in map(str.split, output.splitlines())
    ).wer


def row(
    work: str, system: str, run: Run, result: str, against: Run | None = None
) -> tuple[object, ...]:
    ratio = f"{against.seconds / run.seconds:.1f}×" if against else ""
    return work, system, f"{run.seconds:.2f}", round(run.megabytes), result, ratio


def decoding() -> Iterator[tuple[object, ...]]:
    recog.Model.load().export_ngram(arpa := data.work / "trigram.arpa")
    peer = [sys.executable, "-m", "recipes.speed.flashlight_peer", data.folder, arpa]
    theirs = {}
    for beam in THEIR_BEAMS:
        run = measure([*peer, beam])
        theirs[beam] = run._replace(**json.loads(run.output))
    decode("--mode", "open", "--shard", "1/40")  # Fills the cache of kernels.
    ours = {beam: decode("--beam", beam) for beam in OUR_BEAMS}
    with plot(__file__, "beams.png", xscale="log", xlabel="seconds", ylabel="WER %") as (axes,):
        for name, runs in (
            ("recog, the whole command", ours),
            ("flashlight-text, search alone", theirs),
        ):
            points = [(run.seconds, 100 * wer(run.output)) for run in runs.values()]
            axes.plot(*zip(*points, strict=True), "o-", label=name)
    best, plain, opened = theirs[THEIR_BEST_BEAM], decode(), decode("--mode", "open")
    yield row(
        "decode `dev.npz`", "flashlight-text, search alone", best, f"{wer(best.output):.1%} WER"
    )
    yield row("", "recog, the whole command", plain, f"{wer(plain.output):.1%} WER", best)
    yield row("", "recog `--mode open`", opened, f"{wer(opened.output):.1%} WER", best)
    sentence = [
        *RECOG,
        "decode",
        "--phones",
        "h# sh iy hv ae dcl y axr dcl d aa r kcl k s ux tcl h#",
    ]
    yield row(
        "decode `--phones`",
        "recog, median of five",
        sorted(measure(sentence) for _ in range(5))[2],
        "",
    )


def letters() -> Iterator[tuple[object, ...]]:
    lexicon, (train, test) = data.folder / "lexicons" / SPLITS["CMUdict"][0], data.split("CMUdict")
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    words = list(dict.fromkeys(word for word, _ in test + train))[:30_000]
    peer = [
        sys.executable,
        "-m",
        "recipes.speed.phonetisaurus_commands",
        lexicon,
        data.work / "timed.fst",
    ]
    model, listing = data.work / "timed", "".join(f"{word}\n" for word in words)

    def accuracy(run: Run) -> str:
        found = {
            word: unstressed(rest[0].split())
            for word, *rest in (line.split("\t") for line in run.output.splitlines())
        }
        answers = [[found.get("".join(word), ())] for word in wanted]
        return f"{generation.word_accuracy(answers, wanted):.1%} right"

    theirs = measure([*peer, "train"])
    yield row("train on CMUdict's training split", "Phonetisaurus, one direction", theirs, "")
    yield row(
        "",
        "recog, both directions",
        measure([*RECOG, "train", "model", "--lexicon", lexicon, "-o", model]),
        "",
        theirs,
    )
    theirs = measure([*peer, "apply"], listing)
    ours = measure([*RECOG, "pronounce", "--generate", "--model", model], listing)
    yield row("pronounce 30,000 words", "Phonetisaurus", theirs, accuracy(theirs))
    yield row("", "recog", ours, accuracy(ours), theirs)


def scale() -> Iterator[tuple[object, ...]]:
    with np.load(posteriors / "dev.npz") as matrices:
        copies = {f"{id}-{copy}": matrix for id, matrix in matrices.items() for copy in range(10)}
        joined = [
            np.concatenate([matrices[id] for id in matrices.files[:40]] * times)
            for times in (1, 10)
        ]
    np.savez(archive := data.work / "tenfold.npz", **copies)
    one, two = decode(archive=archive), decode("--jobs", 2, archive=archive, cores=2)
    yield row("decode 400 utterances", "one job", decode(), "")
    yield row("decode 4,000 utterances", "one job", one, "")
    yield row(
        "",
        "two jobs, two cores",
        two,
        "the same bytes" if one.output == two.output else "OTHER BYTES",
        one,
    )
    for matrix in joined:
        np.save(archive := data.work / "long.npy", matrix)
        yield row(
            f"decode one utterance of {len(matrix) // 3000} minutes",
            "one job",
            decode(archive=archive),
            "",
        )


def workbench() -> Iterator[tuple[object, ...]]:
    seconds = verdict_seconds(
        data.english / "vocabulary-20k.txt", data.english / "top10k-train.dict"
    )
    slowest = f"the slowest of {len(seconds)} took {max(seconds):.2f} s"
    yield (
        "a verdict, with 9,000 words known and 11,000 to go",
        "the workbench",
        f"{np.median(seconds):.2f}",
        "",
        slowest,
        "",
    )


parts = {"decode": decoding, "letters": letters, "scale": scale, "workbench": workbench}
rows = (
    line for name, part in parts.items() if data.options.only in (None, name) for line in part()
)
print_table(
    "Wall-clock time and peak memory:", ["work", "system", "seconds", "MB", "result", "speed"], rows
)
