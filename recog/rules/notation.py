"""Reading rules such as `FL1: [tcl dcl] [t d] -> dx / V _ [ax ix axr]  p=0.87`."""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from recog._util.files import PathLike, reading
from recog.errors import RecogError
from recog.phones.features import feature_table

SHIPPED_RULES = ("default", "cross-word")
BOUNDARY = "#"

_TOKEN = re.compile(r"->|→|p=\S*|\][012]*|[\[()/_#:=]|(?:(?!->)[^\s\[\]()/_#:=→])+")
_NOTHING = ("0", "∅")
_STRESSED = re.compile(r"(.+?)([012]*)")
_MOST_OPTIONAL = 6


class Slot(NamedTuple):
    """Matches one of some phones, under one of some stresses; under any if none is named."""

    phones: frozenset[str]
    stresses: str = ""


class Clause(NamedTuple):
    left: tuple[Slot, ...]
    focus: tuple[Slot, ...]
    right: tuple[Slot, ...]
    replacement: tuple[str, ...]


@dataclass
class Rule:
    """The lines of one name are one rule, with one probability."""

    name: str
    obligatory: bool
    place: str
    probability: float | None = None
    clauses: list[Clause] = field(default_factory=list)


class RuleReader:
    """A rule may name the lexicon's `phones`, English phones, and what earlier rules make."""

    def __init__(self, phones: Collection[str] = ()) -> None:
        self.rules: dict[str, Rule] = {}
        self._classes: dict[str, frozenset[str]] = {}
        self._known = {*feature_table(), *phones}

    def read(self, name: PathLike) -> None:
        is_shipped = name in SHIPPED_RULES and not Path(name).is_file()
        with reading(
            Path(__file__).with_name("data") / f"{name}.rules" if is_shipped else name
        ) as file:
            for line in file.lines(indented=True):
                text = "" if line.lstrip().startswith("#") else line.partition(";")[0]
                if tokens := [(match[0], match.start() + 1) for match in _TOKEN.finditer(text)]:
                    self._place, self._tokens = file.place, [*tokens, ("", len(text.rstrip()) + 1)]
                    self._statement()

    def _error(self, message: str, column: int | None = None) -> RecogError:
        return RecogError(f"{self._place}:{column or self._tokens[0][1]}: {message}")

    def _peek(self) -> str:
        return self._tokens[0][0]

    def _take(self, *wanted: str) -> str:
        if wanted and self._peek() not in wanted:
            seen = repr(self._peek()) if self._peek() else "the end of the line"
            raise self._error(
                f"expected {repr(wanted[0]) if wanted[0] else 'the end of the line'}, not {seen}. "
                "A rule reads `NAME: a -> b / left _ right p=0.5`."
            )
        return self._tokens.pop(0)[0] if self._peek() else ""

    def _statement(self) -> None:
        words = [token for token, _ in self._tokens]
        if words[0] == "use":
            self._take()
            name = self._take(*SHIPPED_RULES)
            self._take("")
            self.read(name)
        elif words[1] == "=":
            if not re.fullmatch(r"[A-Z][A-Za-z]*", words[0]):
                raise self._error("a class's name is a capital and letters. Rename it.")
            del self._tokens[:2]
            self._classes[words[0]] = self._members("")
        else:
            self._rule(obligatory=words[0] == "obligatory" and bool(self._take()))

    def _rule(self, obligatory: bool) -> None:
        name = self._take()
        self._take(":")
        rule = self.rules.setdefault(name, Rule(name, obligatory, self._place))
        if rule.obligatory != obligatory:
            raise self._error(f"{name} is both obligatory and optional. Use two names.", 1)
        column = self._tokens[0][1]
        focuses = self._pattern()
        if any(BOUNDARY in slot.phones for focus in focuses for slot in focus):
            raise self._error(
                "a rule cannot rewrite a word boundary. Put # in the context.", column
            )
        self._take("->", "→")
        replacement = self._replacement()
        lefts = rights = [tuple[Slot, ...]()]
        if self._peek() == "/":
            self._take()
            lefts = self._pattern(may_be_empty=True)
            self._take("_")
            rights = self._pattern(may_be_empty=True)
        if self._peek().startswith("p="):
            rule.probability = self._probability()
        self._take("")
        rule.clauses += [
            Clause(*parts, replacement) for parts in itertools.product(lefts, focuses, rights)
        ]

    def _probability(self) -> float:
        if not re.fullmatch(r"p=(0?\.\d+|0\.?|1(\.0*)?)", self._peek()):
            raise self._error("a probability lies between 0 and 1, as in p=0.5. Correct it.")
        return float(self._take()[2:])

    def _replacement(self) -> tuple[str, ...]:
        if self._peek() in _NOTHING:
            self._take()
            return ()
        phones: list[str] = []
        while not phones or (self._peek() not in ("/", "") and not self._peek().startswith("p=")):
            if (
                self._peek() in self._classes
                or not self._peek()[:1].isalpha()
                or "=" in self._peek()
            ):
                raise self._error("expected a phone to rewrite as, or 0 for nothing.")
            phones.append(self._take().lower())
        self._known.update(phone.rstrip("012") for phone in phones)
        return tuple(phones)

    def _pattern(self, may_be_empty: bool = False) -> list[tuple[Slot, ...]]:
        """Each row of slots that the pattern stands for, with and without its optional parts."""
        if not may_be_empty and self._peek() in _NOTHING:
            self._take()
            return [()]
        choices: list[list[tuple[Slot, ...]]] = []
        while (not choices and not may_be_empty) or (
            self._peek() not in ("->", "→", "/", "_", "", ")") and not self._peek().startswith("p=")
        ):
            if self._peek() == "(" and sum(len(c) > 1 for c in choices) < _MOST_OPTIONAL:
                self._take()
                choices.append([(self._slot(),), ()])
                self._take(")")
            else:
                choices.append([(self._slot(),)])
        return [sum(parts, ()) for parts in itertools.product(*choices)]

    def _slot(self) -> Slot:
        if self._peek() == BOUNDARY:
            return Slot(frozenset(self._take()))
        if self._peek() == "[":
            self._take()
            return Slot(self._members("]"), self._take()[1:])
        parts = _STRESSED.fullmatch(self._peek())
        phones = self._named(parts[1] if parts else "")
        self._take()
        return Slot(phones, parts[2] if parts else "")

    def _members(self, closing: str) -> frozenset[str]:
        members: frozenset[str] = frozenset()
        while not members or self._peek()[:1] != closing:
            if members and self._peek() in ("", "->", "→", "/", "_"):
                raise self._error("a `[` is never closed. Add the `]`.")
            members |= {BOUNDARY} if self._peek() == BOUNDARY else self._named(self._peek())
            self._take()
        return members

    def _named(self, name: str) -> frozenset[str]:
        if name in self._classes:
            return self._classes[name]
        # One capital is taken for a class that was forgotten, though V is also a phone.
        phone = name.lower() if name not in self._known and name not in ("V", "C") else name
        if phone not in self._known:
            raise self._error(
                f"expected a phone or a class, not {repr(name) if name else 'nothing'}. "
                "Correct it, or define the class above as in `V = aa ae`."
            )
        return frozenset([phone])
