"""The workbench's file: a SQLite log of verdicts, in which nothing is ever overwritten."""

import sqlite3
from typing import NamedTuple

from recog._util.files import PathLike
from recog.errors import RecogError

_APPLICATION = 0x72636F67  # "rcog"
_VERSION = 1


class Verdict(NamedTuple):
    """A word without phonemes was skipped. `morphs` are there only if the user wrote them."""

    word: str
    phonemes: str
    morphs: str


class Store:
    """The caller lets one thread in at a time."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        try:
            self._database = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            marks = [
                self._database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            ]
        except sqlite3.Error as error:
            raise RecogError(
                f"{path}: not a workbench file ({error}). Choose another with --file."
            ) from None
        if marks == [0, 0, 0]:
            self._database.executescript(
                f"BEGIN; PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {_VERSION};"
                "CREATE TABLE verdicts (id INTEGER PRIMARY KEY, word TEXT NOT NULL,"
                " phonemes TEXT NOT NULL,"
                " morphs TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0); COMMIT;"
            )
        elif marks[0] != _APPLICATION:
            raise RecogError(
                f"{path}: this database is not a workbench file. Choose another with --file."
            )
        elif marks[1] != _VERSION:
            raise RecogError(f"{path}: this workbench file is from a newer release. Upgrade recog.")
        self._run("PRAGMA synchronous = FULL")

    def _run(self, statement: str, *values: str) -> list[tuple[str, ...]]:
        """A statement is on disk when this returns."""
        try:
            return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise RecogError(
                f"{self._path}: {error}. Check the disk; nothing was changed."
            ) from None

    def verdicts(self) -> list[Verdict]:
        rows = self._run("SELECT word, phonemes, morphs FROM verdicts WHERE NOT undone ORDER BY id")
        return [Verdict(*row) for row in rows]

    def add(self, verdict: Verdict) -> None:
        self._run("INSERT INTO verdicts (word, phonemes, morphs) VALUES (?, ?, ?)", *verdict)

    def undo(self) -> None:
        self._run(
            "UPDATE verdicts SET undone = 1"
            " WHERE id = (SELECT max(id) FROM verdicts WHERE NOT undone)"
        )

    def close(self) -> None:
        self._database.close()
