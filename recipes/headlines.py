"""Copy the headline figures from the recipes' pages to the README. Every recipe ends with this."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from recipes.common.page import Page, Row

_RECIPES = Path(__file__).parent
_OURS, _PEERS = "`recog`", "(pyctcdecode|flashlight-text).*"
_SETS = "LibriSpeech", "Common Voice", "learners", "Wikipedia"


class _Table(NamedTuple):
    """A table on a recipe's page, and the heading that it stands under."""

    recipe: str
    name: str
    anchor: str

    def link(self, text: str) -> str:
        return f"[{text}](recipes/{self.recipe}/README.md#{self.anchor})"

    def cells(self, column: str, *row: str) -> list[str]:
        """A column, in the rows whose first cells match these patterns."""
        rows = Page(_RECIPES / self.recipe / "README.md").rows(self.name)
        chosen = [r[column] for r in rows if all(map(re.fullmatch, row, r.values()))]
        if not chosen:
            raise SystemExit(f"The table `{self.name}` of `{self.recipe}` has no row {row}.")
        return chosen

    def least(self, column: str, *row: str) -> str:
        return min(self.cells(column, *row), key=float)

    def last(self, column: str, *row: str) -> str:
        return self.cells(column, *row)[-1]


def _errors() -> Iterator[Row]:
    def row(table: _Table, text: str, sets: tuple[str, ...], given: str) -> Row:
        ours, theirs = (", ".join(table.least(s, side) for s in sets) for side in (_OURS, _PEERS))
        return f"{table.link(text)}: {', '.join(sets)}", ours, theirs, given

    letters = _Table("recognizers", "letters", "letters-from-facebookwav2vec2-base-960h")
    given = "this recognizer, with training speech like that of the first three sets"
    yield row(letters, "wav2vec2's letters", _SETS, given)
    subwords = _Table("recognizers", "subwords", "subwords")
    yield row(subwords, "subwords", _SETS[1:2], "a similar recognizer")
    hama = _Table("recognizers", "hama", "phones-from-hama")
    yield row(hama, "`hama`'s phones", _SETS[:1], "this recognizer")
    other = _Table("recognizers", "other-phones", "phones-from-a-recognizer-that-has-no-layer")
    yield row(other, "another recognizer's phones", _SETS[:3], "a similar recognizer")


def _speeds() -> Iterator[Row]:
    table = _Table("speed", "decoding", "decoding")
    for task in "hama's phones", "wav2vec2's letters":
        ours, theirs = (table.least("seconds", task, side) for side in ("`recog decode`", _PEERS))
        speed = table.last("speed", task, "`recog decode`")
        yield (
            table.link(f"decoding {task}"),
            ours,
            theirs,
            speed,
            "the faster decoder's search alone",
        )
    table = _Table("speed", "pronouncing", "pronouncing")
    ours, theirs = (table.last("seconds", "pronouncing", s) for s in (_OURS, "Phonetisaurus"))
    speed = table.last("speed", "pronouncing", _OURS)
    yield table.link("pronouncing 30,000 words"), ours, theirs, speed, "Phonetisaurus"


def _other_tasks() -> Iterator[Row]:
    table = _Table("timit", "sa", "the-sa-sentences")
    yield (
        table.link("TIMIT's `sa` sentences, words right %"),
        table.last("smoothed"),
        f"{table.last('thesis')} by the model of Meng (1995)",
        "Both are trained on 11 speakers, and tested on a twelfth.",
    )
    table = _Table("morphs", "units", "morphs-in-place-of-words")
    yield (
        table.link("An n-gram of morphs, WER %"),
        table.last("WER %", "morphs"),
        f"{table.last('WER %', 'words')} by an n-gram of words",
        "Both have the same 20,000 words and the same text.",
    )
    table = _Table("unknown_words", "list", "the-list-of-a-corpus")
    column = "right in the first 100 %"
    for model, given in ("small", "know only 20,000 words"), ("shipped", "have the shipped model"):
        source = f"{model}; `hama`, LibriSpeech"
        yield (
            table.link("The first 100 unknown words of a corpus, right %"),
            table.last(column, source, "`unknown`"),
            f"{table.last(column, source, 'baseline')} by grouping equal spellings",
            f"Both {given}.",
        )
    table, draft = _Table("drafts", "whisper", "whispers-drafts"), "LibriSpeech, whisper-base"
    before, fuzzy = (table.last("listed", draft, remedy) for remedy in ("none", "fuzzy matching"))
    yield (
        table.link("Rare words in whisper-base's text, WER %"),
        table.last("listed", draft, "`revise`"),
        f"{fuzzy} by fuzzy matching, and {before} before",
        "Both have a complete list of those words, and no audio.",
    )
    table, column = _Table("drafts", "times", "word-times"), "mean error, ms"
    yield (
        table.link("Word times in TIMIT, mean error in ms"),
        table.last(column, "`align --front-end hama`"),
        f"{table.last(column, 'PocketSphinx')} by PocketSphinx",
        "Both have the recordings and their words.",
    )
    table = _Table("pronunciation", "generating", "beside-phonetisaurus")
    for way in "letters to sound", "sound to letters":
        yield (
            table.link(f"{way.capitalize()}, words right %"),
            table.last("words", "CMUdict", way, _OURS),
            f"{table.last('words', 'CMUdict', way, 'Phonetisaurus')} by Phonetisaurus",
            "Both are trained on CMUdict's training split.",
        )


def write_headlines(readme: Path = _RECIPES.parent / "README.md") -> None:
    page = Page(readme)
    page.write("errors", ["input", _OURS, "peer", "`recog`'s layer was trained for"], _errors())
    page.write("speeds", ["work", "`recog`, s", "peer, s", "speed", "the peer is"], _speeds())
    page.write("other-tasks", ["task", _OURS, "beside", "what each was given"], _other_tasks())


if __name__ == "__main__":
    write_headlines()
