"""Ten times the input: more utterances on one core and on two, and one longer matrix."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from recipes.common import corpora, hotwords
from recipes.common.data import Data
from recipes.common.page import Page, Row
from recipes.speed.measuring import Run, recog_command, warm

_NAMES, _FRAMES_A_MINUTE = 1000, 3000


def corpus(data: Data, page: Page) -> None:
    folder, names = data.work / "scale", names_file(data)
    for copies in 1, 10:
        _write_copies(data, folder / str(copies), copies)

    def arguments(command: str, copies: int) -> Sequence[object]:
        speech, text = folder / f"{copies}.npz", folder / f"{copies}.text"
        by_command: dict[str, Sequence[object]] = {
            "align": (speech, "--text", text),
            "revise": (text, "--speech", speech, "--hotwords", names),
            "rules estimate": (speech, "--text", text),
            "rules variants": ("th[e]", speech, "--text", text),
            "train phones": (speech, "--text", text),
        }
        symbols = "--symbols", corpora.symbol_table(data, "phones")
        return *command.split(), *by_command.get(command, [speech]), *symbols

    def run(command: str, copies: int, jobs: int) -> Run:
        if command != "train phones":
            return recog_command(*arguments(command, copies), "--jobs", jobs, cores=jobs)
        layer = folder / "layer"
        result = recog_command(*arguments(command, copies), "--jobs", jobs, "-o", layer, cores=jobs)
        return result._replace(output=layer.read_bytes().hex())

    def row(command: str) -> Row:
        if command != "train phones":  # It takes nothing from the caches.
            run(command, 1, 2)
        small, large, shared = run(command, 1, 1), run(command, 10, 1), run(command, 10, 2)
        growth, speed = large.megabytes / small.megabytes, large.seconds / shared.seconds
        same = "yes" if large.output == shared.output else "NO"
        return f"`{command}`", *small.cells, *large.cells, f"{growth:.2f}×", f"{speed:.2f}×", same

    header = [
        "seconds",
        "MB",
        "tenfold: seconds",
        "tenfold: MB",
        "memory",
        "two jobs",
        "same bytes",
    ]
    names_of_commands = "decode", "align", "revise", "unknown", "convert"
    commands = *names_of_commands, "rules estimate", "rules variants", "train phones"
    page.table("corpus", ["command", *header], map(row, commands))


def length(data: Data, page: Page) -> None:
    """Scores that are divided by 4 stand for a recognizer that is never sure."""
    letters = corpora.letters_file(data, "librispeech", "dev")
    phones, path = data.librispeech / "posteriors" / "dev.npz", data.work / "long.npy"

    def cells(archive: Path, unit: str, divisor: int, minutes: int) -> Iterator[object]:
        with np.load(archive) as matrices:
            joined, runs = np.concatenate([*matrices.values()]), []
        for size in minutes, 10 * minutes:
            np.save(path, joined[: _FRAMES_A_MINUTE * size] / divisor)
            runs.append(warm("decode", path, "--symbols", corpora.symbol_table(data, unit)))
        yield from (minutes, *runs[0].cells, *runs[1].cells)
        yield f"{runs[1].megabytes / runs[0].megabytes:.2f}×"

    inputs = {
        "`hama`'s phones": (phones, "phones", 1, 3),
        "wav2vec2's letters": (letters, "letters", 1, 1),
        "those, with scores divided by 4": (letters, "letters", 4, 1),
    }
    header = ["input", "minutes", "seconds", "MB", "tenfold: seconds", "tenfold: MB", "memory"]
    page.table("length", header, ((name, *cells(*given)) for name, given in inputs.items()))


def names_file(data: Data) -> Path:
    """A list of a thousand rare words."""
    every = dict.fromkeys(word for listed in hotwords.dev_lists(data).values() for word in listed)
    (path := data.work / "names.txt").write_text("\n".join([*every][:_NAMES]), "utf-8")
    return path


def _write_copies(data: Data, stem: Path, copies: int) -> None:
    ids = {f"{id}-{copy}": id for copy in range(copies) for id in data.words("dev")}
    matrices, words = dict(np.load(data.librispeech / "posteriors" / "dev.npz")), data.words("dev")
    corpora.save_matrices(stem.with_suffix(".npz"), {new: matrices[id] for new, id in ids.items()})
    lines = (f"{new} {' '.join(words[id])}\n" for new, id in ids.items())
    stem.with_suffix(".text").write_text("".join(lines), "utf-8")
