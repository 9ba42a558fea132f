"""The other commands that users wait for, and a very large n-gram."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import Data
from recipes.common.page import Page, Row
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.speed.measuring import measure, recog_command, warm
from recipes.speed.scale import names_file
from recipes.speed.verifying import verdict_seconds
from recog.lm.reading import read_ngram

_HOUR_FRAMES, _TEXT_WORDS = 180_000, 10_000


def commands(data: Data, page: Page) -> None:
    work, listed = data.work, ("--hotwords", names_file(data))
    symbols = "--symbols", corpora.symbol_table(data, "phones")
    hour, text = _an_hour(data)
    drafts = read_texts(whisper_drafts(data, "base", "librispeech", "train")).values()
    (draft := work / "draft.txt").write_text(" ".join(" ".join(drafts).split()[:_TEXT_WORDS]))
    dev = (data.librispeech / "posteriors/dev.npz", *symbols)
    by_id = data.librispeech / "dev.hotwords"
    small = *dev, "--model", work / "vocabulary-20k", "--lm"
    table = work / "unknown.tsv"
    runs: dict[str, Sequence[object]] = {
        "`decode`, an hour as one matrix": ("decode", hour, *symbols),
        "`align`, that hour": ("align", hour, "--text", text, *symbols),
        "`revise --speech`, that hour and 1,000 names": (
            "revise",
            text,
            *listed,
            "--speech",
            hour,
            *symbols,
        ),
        "`revise`, 10,000 words and 1,000 names": ("revise", draft, *listed),
        "`decode dev.npz`, with a list for each utterance": (
            "decode",
            *dev,
            "--hotwords-by-id",
            by_id,
        ),
        "`decode dev.npz`, with a 4-gram of words": ("decode", *small, data.novels_ngram("words")),
        "`decode dev.npz`, with a 5-gram of morphs": (
            "decode",
            *small,
            data.novels_ngram("morphs"),
        ),
        "`unknown dev.npz`": ("unknown", *dev, "-o", table),
        "`add-words`, that table": ("add-words", table, "-o", work / "grown"),
    }
    page.table(
        "commands", ["command", "seconds", "MB"], ((n, *warm(*a).cells) for n, a in runs.items())
    )
    seconds = verdict_seconds(
        data.english / "vocabulary-20k.txt", data.english / "top10k-train.dict"
    )
    row = len(seconds), f"{median(seconds):.2f}", f"{max(seconds):.2f}"
    page.table("workbench", ["verdicts", "median seconds", "longest"], [row])


def large_ngram(data: Data, page: Page) -> None:
    arpa, novels = data.work / "novels.arpa", sorted((data.folder / "novels").iterdir())

    def rows() -> Iterator[Row]:
        for name, texts in ("a tenth of the novels", novels[::10]), ("all the novels", novels):
            run = recog_command("train", "lm", *texts, "--order", 4, "-o", arpa)
            yield f"`train lm --order 4`, {name}", *run.cells
        _write_large_trigram(large := data.work / "large.arpa")
        for time in "the first time", "later":
            run = recog_command("decode", "--phones", "ah b aw t", "--lm", large)
            yield f"`decode --lm`, 101 million entries, {time}", *run.cells
        large.unlink()

    page.table("large", ["command", "seconds", "MB"], rows())
    ngram, scripts = read_ngram(arpa), ("import kenlm", f"import kenlm; kenlm.Model({str(arpa)!r})")
    empty, loaded = (measure([sys.executable, "-c", script]).megabytes for script in scripts)
    sizes, entries = (sum(a.nbytes for a in ngram.trie), (loaded - empty) * 2**20), sum(ngram.sizes)
    row = f"{entries:,}", *(f"{size / entries:.1f}" for size in sizes)
    page.table("bytes", ["entries", "bytes for each in `recog`", "in KenLM"], [row])


def _an_hour(data: Data) -> tuple[Path, Path]:
    """The first training utterances as one matrix, and their words."""
    matrices, words = np.load(data.librispeech / "posteriors" / "train.npz"), data.words("train")
    ends = np.cumsum([len(matrices[id]) for id in matrices.files])
    ids = matrices.files[: ends.searchsorted(_HOUR_FRAMES)]
    np.save(matrix := data.work / "hour.npy", np.concatenate([matrices[id] for id in ids]))
    (text := data.work / "hour.txt").write_text("\n".join(" ".join(words[id]) for id in ids))
    return matrix, text


def _write_large_trigram(path: Path) -> None:
    """Each of 2,000 words is followed by 500, and each of those pairs by 100."""
    words = recog.Model.load().vocabulary[1000:3000]
    seconds, thirds = words[:500], words[:500:5]
    counts = len(words) + 2, len(words) * len(seconds), len(words) * len(seconds) * len(thirds)
    with path.open("w") as file:
        file.write("\\data\\\n" + "".join(f"ngram {n}={c}\n" for n, c in enumerate(counts, 1)))
        file.write("\n\\1-grams:\n")
        file.writelines(f"-3.3\t{word}\t-0.3\n" for word in ["<s>", "</s>", *words])
        file.write("\n\\2-grams:\n")
        file.writelines(f"-3\t{first} {second}\t-0.3\n" for first in words for second in seconds)
        file.write("\n\\3-grams:\n")
        for start in (f"-2.3\t{first} {second} " for first in words for second in seconds):
            file.write(start + f"\n{start}".join(thirds) + "\n")
        file.write("\n\\end\\\n")
