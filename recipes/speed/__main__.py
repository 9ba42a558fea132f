"""Time, memory and accuracy beside other tools, on one core."""

import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import recog
from recipes.common import corpora, generation, peers
from recipes.common.data import ROOT, SPLITS, Data, unstressed
from recipes.common.measuring import Run, measure
from recipes.common.report import print_table
from recipes.speed.verifying import verdict_seconds

data = Data(
    __doc__,
    only="some of decode, ctc, start, audio, letters, scale, length, workbench, with commas",
    against="a checkout of another release",
    **peers.OPTION,
)
RECOG = [sys.executable, "-m", "recog"]
posteriors = data.librispeech / "posteriors"
references = corpora.words_of(data, "dev")


def decode(*options: object, archive: object = posteriors / "dev.npz", cores: int = 1) -> Run:
    return measure(
        [*RECOG, "decode", archive, "--symbols", posteriors / "symbols.txt", *options], cores=cores
    )


def wer(run: Run) -> str:
    rows = map(str.split, run.output.splitlines())
    return f"{recog.score((references[id], words) for id, *words in rows).wer:.1%} WER"


def row(
    work: str, system: str, run: Run, result: str, against: Run | None = None
) -> tuple[object, ...]:
    ratio = f"{against.seconds / run.seconds:.1f}×" if against else ""
    return work, system, f"{run.seconds:.2f}", round(run.megabytes) or "", result, ratio


def in_turns(*commands: Callable[[], Run], times: int = 5) -> list[Run]:
    """Each command's median run. They take turns, so a change in the machine's load reaches all."""
    turns = [[command() for command in commands] for _ in range(times)]
    return [sorted(runs)[times // 2] for runs in zip(*turns, strict=True)]


def peer_run(peer: str, symbols: Path, archives: Sequence[Path], **settings: float) -> Run:
    parts = peers.run_peer(data, peer, symbols, [{"archive": a, **settings} for a in archives])
    lines = (" ".join([id, *words]) for part in parts for id, words in part.words.items())
    return Run(sum(part.seconds for part in parts), 0, "\n".join(lines))


def decoding() -> Iterator[tuple[object, ...]]:
    inputs = posteriors / "symbols.txt", [posteriors / "dev.npz"]
    theirs, plain, opened = in_turns(
        partial(peer_run, "flashlight", *inputs, lm_weight=2, word_score=0),
        *(partial(decode, "--mode", mode) for mode in ("words", "open")),
    )
    yield row("decode `dev.npz`", "flashlight-text, search alone", theirs, wer(theirs))
    yield row("", "recog, the whole command", plain, wer(plain), theirs)
    yield row("", "recog `--mode open`", opened, wer(opened), theirs)


def decoding_letters() -> Iterator[tuple[object, ...]]:
    """The peers have the weights that `recipes.recognizers` chooses for them."""
    table = data.folder / "letters" / "vocab.json"
    archives = [table.with_name(f"{corpus}-dev.npz") for corpus in corpora.DEV_SETS]
    first, ours, second = in_turns(
        partial(peer_run, "pyctcdecode", table, archives, alpha=1, beta=1, unknown=-10),
        partial(measure, [*RECOG, "decode", *archives, "--symbols", table]),
        partial(peer_run, "flashlight", table, archives, lm_weight=2.5, word_score=0),
    )
    yield row("decode the four sets of letters", "pyctcdecode, search alone", first, wer(first))
    yield row("", "flashlight-text, search alone", second, wer(second))
    yield row("", "recog, the whole command", ours, wer(ours), min(first, second))


def checkouts() -> list[tuple[str, object]]:
    """This one, after the one that `--against` names."""
    return [("the other checkout", data.options.against)] * bool(data.options.against) + [
        ("recog", ROOT)
    ]


def in_checkout(root: object, cache: object, *arguments: object) -> Run:
    caches = [f"PYTHONPATH={root}", f"NUMBA_CACHE_DIR={cache}", f"RECOG_CACHE={cache}"]
    return measure(["env", *caches, sys.executable, "-P", "-m", "recog", *arguments])


def start() -> Iterator[tuple[object, ...]]:
    phones = ["decode", "--phones", "h# sh iy hv ae dcl y axr dcl d aa r kcl k s ux tcl h#"]
    archive = ["decode", posteriors / "dev.npz", "--symbols", posteriors / "symbols.txt"]
    with tempfile.TemporaryDirectory() as empty:
        for work, arguments, times in (
            ("the first `--phones`, which compiles", phones, 1),
            ("later ones", phones, 5),
            ("decode `dev.npz`", archive, 9),
            ("the same with `--mode open`", [*archive, "--mode", "open"], 9),
        ):
            commands = (
                partial(in_checkout, root, f"{empty}/{name}", *arguments)
                for name, root in checkouts()
            )
            *others, ours = in_turns(*commands, times=times)
            for other in others:
                yield row(work, "the other checkout", other, "")
            result = "the same bytes" * any(other.output == ours.output for other in others)
            yield row("" if others else work, "recog", ours, result, *others)


def length() -> Iterator[tuple[object, ...]]:
    """One matrix of letters. Its scores divided by 4 stand for a recognizer that is never sure."""
    folder, path = data.folder / "letters", data.work / "long.npy"
    with np.load(folder / "librispeech-dev.npz") as matrices:
        joined = np.concatenate(list(matrices.values()))
    for divisor, note in (1, ""), (4, ", scores divided by 4"):
        runs = []
        for minutes in 1, 1, 10:  # The first run fills the caches.
            np.save(path, joined[: 3000 * minutes] / divisor)
            runs.append(measure([*RECOG, "decode", path, "--symbols", folder / "vocab.json"]))
        _, short, long = runs
        yield row(f"one matrix of letters{note}", "1 minute", short, "")
        yield row("", "10 minutes", long, f"{long.megabytes / short.megabytes:.2f}× the memory")


def audio() -> Iterator[tuple[object, ...]]:
    files = sorted((data.librispeech / "audio").rglob("*.flac"))[::2]
    measure([*RECOG, "decode", files[0], "--front-end", "wav2vec2"])  # Fills the caches.
    theirs = measure([sys.executable, "-m", "recipes.speed.forward_pass", *files])
    yield row(f"hear {len(files)} recordings", "wav2vec2's forward pass, float32", theirs, "")
    ours = measure([*RECOG, "decode", *files, "--front-end", "wav2vec2"])
    yield row("", "recog `--front-end wav2vec2`", ours, wer(ours), theirs)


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
        guesses = {
            word: unstressed(rest[0].split())
            for word, *rest in (line.split("\t") for line in run.output.splitlines())
        }
        answers = [[guesses.get("".join(word), ())] for word in wanted]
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
    yield row("decode ten copies of them", "one job", one, "")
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


parts = {
    "decode": decoding,
    "ctc": decoding_letters,
    "start": start,
    "audio": audio,
    "letters": letters,
    "scale": scale,
    "length": length,
    "workbench": workbench,
}
rows = (
    line
    for name, part in parts.items()
    if name in (data.options.only or name).split(",")
    for line in part()
)
print_table(
    "Wall-clock time and peak memory:", ["work", "system", "seconds", "MB", "result", "speed"], rows
)
