"""Choosing utterances by shell patterns over their ids."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from recog.errors import RecogError, log
from recog.io.timit import TimitName

Patterns = str | Sequence[str]


class Selection:
    """The utterances that match one of `only`, if there are any, and none of `exclude`.

    A TIMIT utterance also matches as `dr1-fvmh0/sa1` and `dr1/fvmh0/sa1`, whatever its id and case.
    """

    def __init__(self, only: Patterns = (), exclude: Patterns = ()) -> None:
        self._only, self._exclude = ([p] if isinstance(p, str) else p for p in (only, exclude))
        self._unmatched = dict.fromkeys([*self._only, *self._exclude])
        self.has_patterns = bool(self._unmatched)
        self._example, self._takes_any = "", False

    def takes(self, id: str, path: Path | None = None) -> bool:
        if not self.has_patterns:
            return True
        name = TimitName.of(id, path)
        others = [id.lower(), *name.ids] if name else []

        def matches(patterns: Sequence[str]) -> bool:
            matching = [
                pattern
                for pattern in patterns
                if fnmatchcase(id, pattern) or any(fnmatchcase(o, pattern.lower()) for o in others)
            ]
            for pattern in matching:
                self._unmatched.pop(pattern, None)
            return bool(matching)

        is_wanted, is_excluded = matches(self._only) or not self._only, matches(self._exclude)
        self._example = self._example or id
        self._takes_any |= is_wanted and not is_excluded
        return is_wanted and not is_excluded

    def check(self) -> None:
        """After the last utterance: warn of a pattern that matched none, and refuse no result."""
        if not self._example:
            return
        advice = f"A pattern must match a whole id, such as {self._example}."
        if not self._takes_any:
            raise RecogError(f"--only and --except leave no utterance. {advice}")
        for pattern in self._unmatched:
            log.warning(f"the pattern {pattern!r} matches no utterance. {advice}")
