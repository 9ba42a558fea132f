"""JSON with the place of every value, which Python's own parser does not tell."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from recog.text.drafts.transcript import Field, Span

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[][{}]|[^][{}\s,:"]+', re.DOTALL)
_ESCAPE = re.compile(r"(?i)\\ud[89ab]..\\ud[c-f]..|\\u....|\\.")


class Value(NamedTuple):
    """An object has `members`, and an array `items`."""

    source: str
    span: Span
    members: dict[str, "Value"]
    items: list["Value"]

    @property
    def written(self) -> str:
        return self.source[slice(*self.span)]

    @property
    def is_string(self) -> bool:
        return self.source[self.span[0]] == '"'

    def field(self) -> Field:
        """Of a string."""
        inside = self.span[0] + 1, self.span[1] - 1
        return Field.of(self.source, inside, _ESCAPE, lambda match: json.loads(f'"{match[0]}"'))

    def string(self, *names: str) -> "Value | None":
        """The first of some members that is a string."""
        members = (self.members.get(name) for name in names)
        return next((member for member in members if member and member.is_string), None)

    def array(self, name: str) -> list["Value"]:
        """A member's items; none if it is missing or null."""
        return self.members[name].items if name in self.members else []


def documents(source: str) -> Iterator[Value]:
    """The values of a file that has one, or one after another. Raises a ValueError if broken."""
    decoder, position = json.JSONDecoder(strict=False), 0
    opening = re.compile(r"[^\s\ufeff]")
    while first := opening.search(source, position):
        _, position = decoder.raw_decode(source, first.start())
        tokens = _TOKEN.finditer(source, first.start(), position)
        yield _value(next(tokens), tokens)


def _value(first: re.Match[str], tokens: Iterator[re.Match[str]]) -> Value:
    last, inside = first, []
    while first[0] in "[{" and (last := next(tokens))[0] not in "]}":
        inside.append(_value(last, tokens))
    span = first.start(), last.end()
    if first[0] != "{":
        return Value(first.string, span, {}, inside)
    names = (name.written[1:-1] for name in inside[::2])
    return Value(first.string, span, dict(zip(names, inside[1::2], strict=True)), [])
