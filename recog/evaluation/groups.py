"""Who said each utterance, and which groups of speakers it counts for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from recog._util.files import PathLike, keyed_rows
from recog.errors import RecogError
from recog.io.timit import TimitName
from recog.io.utterance import look_up

EVERYONE = "all"
KINDS = ("speaker", "sex", "dialect")

# One of KINDS; a file of `id speaker [group...]`; or the same rows by id.
Grouping = PathLike | Mapping[str, Sequence[str]] | None


class Member(NamedTuple):
    speaker: str
    groups: tuple[str, ...]  # EVERYONE is the first.


class Groups:
    """Places utterances. With `of_speakers`, rows that name no group make one of each speaker.

    Without rows, the speaker is TIMIT's, or else the id up to its last slash, or else up to its
    first hyphen or underscore.
    """

    def __init__(self, grouping: Grouping, *, of_speakers: bool = True) -> None:
        self._kind, self._rows = "", None
        if isinstance(grouping, str) and grouping in KINDS and not Path(grouping).is_file():
            self._kind = grouping
        elif isinstance(grouping, Mapping):
            self._rows = grouping
        elif grouping is not None:
            if not Path(grouping).exists() and str(grouping) != "-":
                raise RecogError(
                    f"{grouping}: no such file of groups. Give one, or one of {', '.join(KINDS)}."
                )
            self._rows = keyed_rows(grouping)
        if of_speakers and self._rows and all(len(row) < 2 for row in self._rows.values()):
            self._kind = "speaker"

    def member(self, id: str, path: Path | None = None) -> Member:
        """Raises a RecogError if the groups do not place it."""
        name, groups = TimitName.of(id, path), list[str]()
        speaker = name.speaker if name else id.rpartition("/")[0] or re.split("[-_]", id)[0]
        if self._rows is not None:
            if not (row := look_up(self._rows, id, path)):
                raise RecogError(
                    f"the groups name no speaker for {id}. Add a row `id speaker [group...]`."
                )
            speaker, *groups = row
        if self._kind == "speaker":
            groups = [speaker]
        elif self._kind:
            if not (name and getattr(name, self._kind)):
                raise RecogError(
                    f"the name of {id} tells no {self._kind}, as TIMIT's `dr1/fvmh0/sa1` does. "
                    "Give --groups a file of `id speaker group`."
                )
            groups = [getattr(name, self._kind)]
        return Member(speaker, tuple(dict.fromkeys([EVERYONE, *groups])))


def by_group(members: Iterable[Member]) -> dict[str, list[int]]:
    """The positions of each group's members: everyone first, and the others by their names."""
    positions: dict[str, list[int]] = {}
    for position, member in enumerate(members):
        for group in member.groups:
            positions.setdefault(group, []).append(position)
    return dict(sorted(positions.items(), key=lambda item: (item[0] != EVERYONE, item[0])))
