"""An ordered list of letter rules, and its lines in a rule file."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from recog._util.files import InputFile
from recog.bootstrap.patterns import EDGE

_LINE = re.compile(
    r"(?P<stress>stress\s+)?(?P<letter>\\?\S)\s*->\s*(?P<outcome>(?:\\.|[^/;\\])+?)"
    r"(?:\s*/\s*(?P<left>(?:\\.|[^\\_;])*)_(?P<right>(?:\\.|[^\\_;])*))?\s*(?:;\s*(?P<support>\d{1,9})?.*)?",
    re.IGNORECASE,
)
_SILENT = "-"


class LetterRule(NamedTuple):
    """In the context, EDGE is the word's start or end. A stress rule's outcome is stress digits."""

    letter: str
    left: str
    right: str
    outcome: tuple[str, ...]
    support: int = 1  # The training cases that it decides.
    is_stress: bool = False

    def __str__(self) -> str:
        def written(text: str) -> str:
            return re.sub(r"[\\#_;/]", r"\\\g<0>", text).replace(EDGE, "#")

        outcome = " ".join(
            "\\-" if p == _SILENT else re.sub(r"[\\;/]", r"\\\g<0>", p) for p in self.outcome
        )
        context = (
            f" / {written(self.left)} _ {written(self.right)}" if self.left or self.right else ""
        )
        line = (
            f"{'stress ' * self.is_stress}{written(self.letter)} -> {outcome or _SILENT}{context}"
        )
        return " ".join(line.split())

    @classmethod
    def parse(cls, line: str, file: InputFile) -> "LetterRule":
        def plain(text: str | None) -> str:
            bare = "".join((text or "").lower().split())
            return re.sub(r"\\(.)|#", lambda match: match[1] or EDGE, bare)

        parts = _LINE.fullmatch(line)
        if parts is None:
            raise file.error(f"{line[:60]!r} is no rule. Write one like `c -> S / a _ e#`.")
        outcome = tuple(
            re.sub(r"\\(.)", r"\1", p) for p in parts["outcome"].split() if p != _SILENT
        )
        if parts["stress"] and not set(outcome) <= {"0", "1", "2"}:
            raise file.error("a stress rule gives 0, 1 or 2. Correct it.")
        contexts = plain(parts["letter"]), plain(parts["left"]), plain(parts["right"])
        return cls(*contexts, outcome, int(parts["support"] or 1), bool(parts["stress"]))


class RuleList:
    """Of the rules that fit a letter, the first in the list decides."""

    def __init__(self, rules: Iterable[LetterRule] = ()) -> None:
        self._ranked: dict[tuple[str, int], tuple[int, LetterRule]] = {}
        self._shapes: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self._clock = 0
        for rule in reversed(list(rules)):
            self.put_first(rule)

    def __len__(self) -> int:
        return len(self._ranked)

    def __iter__(self) -> Iterator[LetterRule]:
        """Letter by letter."""
        ranked = sorted(self._ranked.values(), key=lambda item: (item[1].letter, item[0]))
        return (rule for _, rule in ranked)

    def put_first(self, rule: LetterRule) -> None:
        self._clock -= 1
        self._ranked[rule.left + rule.letter + rule.right, len(rule.left)] = self._clock, rule
        self._shapes[rule.letter].add((len(rule.left), len(rule.right)))

    def fitting(self, framed: str, place: int) -> list[LetterRule]:
        """The rules that fit at a place of a word between EDGEs, the deciding one first."""
        ranked, room = self._ranked, len(framed) - place
        matches = [
            hit
            for left, right in self._shapes.get(framed[place], ())
            if left <= place and right < room
            if (hit := ranked.get((framed[place - left : place + right + 1], left)))
        ]
        return [rule for _, rule in sorted(matches)]
