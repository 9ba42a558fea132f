"""Time, memory and accuracy beside other tools, on one core."""

import sys
import tempfile
from collections.abc import Iterator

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
references |= recog.read_transcripts(data.folder / "wikipedia" / "dev.text")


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
    return work, system, f"{run.seconds:.2f}", round(run.megabytes) or "", result, ratio


def their_run(result: peers.Result) -> Run:
    return Run(
        result.seconds, 0, "\n".join(" ".join([id, *words]) for id, words in result.words.items())
    )


def decoding() -> Iterator[tuple[object, ...]]:
    settings = {"archive": posteriors / "dev.npz", "lm_weight": 2, "word_score": 0}
    theirs = their_run(*peers.run_peer(data, "flashlight", posteriors / "symbols.txt", [settings]))
    plain, opened = (min(decode("--mode", mode) for _ in range(3)) for mode in ("words", "open"))
    yield row(
        "decode `dev.npz`", "flashlight-text, search alone", theirs, f"{wer(theirs.output):.1%} WER"
    )
    yield row("", "recog, the whole command", plain, f"{wer(plain.output):.1%} WER", theirs)
    yield row("", "recog `--mode open`", opened, f"{wer(opened.output):.1%} WER", theirs)


def decoding_letters() -> Iterator[tuple[object, ...]]:
    """The peers have the weights that `recipes.recognizers` chooses for them."""
    folder, sets = data.folder / "letters", (*corpora.CORPORA, "wikipedia")
    archives, table = [folder / f"{corpus}-dev.npz" for corpus in sets], folder / "vocab.json"
    runs = []
    for peer, settings in (
        ("pyctcdecode", {"alpha": 1, "beta": 1, "unknown": -10}),
        ("flashlight", {"lm_weight": 2.5, "word_score": 0}),
    ):
        parts = peers.run_peer(data, peer, table, [{"archive": a, **settings} for a in archives])
        words = {id: own for part in parts for id, own in part.words.items()}
        runs.append(run := their_run(peers.Result(sum(part.seconds for part in parts), words)))
        work = "decode the four sets of letters" * (len(runs) == 1)
        yield row(work, f"{peer}, search alone", run, f"{wer(run.output):.1%} WER")
    ours = min(measure([*RECOG, "decode", *archives, "--symbols", table]) for _ in range(3))
    yield row("", "recog, the whole command", ours, f"{wer(ours.output):.1%} WER", min(runs))


def checkouts() -> list[tuple[str, object]]:
    """This one, after the one that `--against` names."""
    return [("the other checkout", data.options.against)] * bool(data.options.against) + [
        ("recog", ROOT)
    ]


def in_checkout(root: object, cache: object, *arguments: object) -> Run:
    caches = [f"PYTHONPATH={root}", f"NUMBA_CACHE_DIR={cache}", f"RECOG_CACHE={cache}"]
    return measure(["env", *caches, sys.executable, "-P", "-m", "recog", *arguments])


def start() -> Iterator[tuple[object, ...]]:
    """The checkouts take turns, so that a change in the machine's load reaches both."""
    phones = ["decode", "--phones", "h# sh iy hv ae dcl y axr dcl d aa r kcl k s ux tcl h#"]
    archive = ["decode", posteriors / "dev.npz", "--symbols", posteriors / "symbols.txt"]
    with tempfile.TemporaryDirectory() as empty:
        for work, arguments, times in (
            ("the first `--phones`, which compiles", phones, 1),
            ("later ones", phones, 5),
            ("decode `dev.npz`", archive, 9),
            ("the same with `--mode open`", [*archive, "--mode", "open"], 9),
        ):
            turns = [
                [in_checkout(root, f"{empty}/{name}", *arguments) for name, root in checkouts()]
                for _ in range(times)
            ]
            *others, ours = (sorted(runs)[times // 2] for runs in zip(*turns, strict=True))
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
    yield row("", "recog `--front-end wav2vec2`", ours, f"{wer(ours.output):.1%} WER", theirs)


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
