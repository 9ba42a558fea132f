"""The workbench's file: a SQLite log of verdicts, in which nothing is ever overwritten."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from recog._util.files import PathLike
from recog.bootstrap.workbench.verdicts import Verdict
from recog.errors import RecogError

_APPLICATION = 0x72636F67  # "rcog"
# What brings a file from each version to the next. An older file is read as it is, and is brought
# up to date when something is first written to it.
_STEPS = (
    f"PRAGMA application_id = {_APPLICATION};"
    "CREATE TABLE verdicts (id INTEGER PRIMARY KEY, word TEXT NOT NULL, phonemes TEXT NOT NULL,"
    " morphs TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0);",
    "ALTER TABLE verdicts ADD others TEXT NOT NULL DEFAULT '';"
    "ALTER TABLE verdicts ADD row TEXT NOT NULL DEFAULT '';"
    "ALTER TABLE verdicts ADD is_rejected INTEGER NOT NULL DEFAULT 0;"
    "CREATE TABLE lexicons (id INTEGER PRIMARY KEY, relative BLOB NOT NULL, whole BLOB NOT NULL);",
)


class Store:
    """The caller lets one thread in at a time."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._folder = path, Path(path).resolve().parent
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
        if marks != [0, 0, 0] and marks[0] != _APPLICATION:
            raise RecogError(
                f"{path}: this database is not a workbench file. Choose another with --file."
            )
        if marks[1] > len(_STEPS):
            raise RecogError(f"{path}: this workbench file is from a newer release. Upgrade recog.")
        self._run("PRAGMA synchronous = FULL")
        if not marks[1]:
            self._upgrade()

    @property
    def _version(self) -> int:
        return int(self._run("PRAGMA user_version")[0][0])

    def _upgrade(self) -> None:
        if steps := "".join(_STEPS[self._version :]):
            try:
                self._database.executescript(
                    f"BEGIN; {steps} PRAGMA user_version = {len(_STEPS)}; COMMIT;"
                )
            except sqlite3.Error as error:
                self._database.rollback()
                raise self._failure(error) from None

    def _run(self, statement: str, *values: str | bytes | int) -> list[tuple[Any, ...]]:
        """A statement is on disk when this returns."""
        try:
            return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def _failure(self, error: sqlite3.Error) -> RecogError:
        return RecogError(f"{self._path}: {error}. Check the disk; nothing was changed.")

    def numbered_verdicts(self) -> dict[int, Verdict]:
        """Those that stand, oldest first. No number is ever given twice."""
        later = "others, row, is_rejected" if self._version > 1 else "'', '', 0"
        rows = self._run(
            f"SELECT id, word, phonemes, morphs, {later} FROM verdicts WHERE NOT undone ORDER BY id"
        )
        return {
            id: Verdict(word, phonemes, morphs, (*others.splitlines(),), row, bool(is_rejected))
            for id, word, phonemes, morphs, others, row, is_rejected in rows
        }

    def verdicts(self) -> list[Verdict]:
        return list(self.numbered_verdicts().values())

    def words_ever_given(self) -> set[str]:
        return {word for (word,) in self._run("SELECT word FROM verdicts")}

    def add(self, verdict: Verdict) -> int:
        """Returns its number."""
        self._upgrade()
        self._run(
            f"INSERT INTO verdicts ({', '.join(Verdict._fields)}) VALUES (?, ?, ?, ?, ?, ?)",
            *(verdict._asdict() | {"others": "\n".join(verdict.others)}).values(),
        )
        return int(self._run("SELECT last_insert_rowid()")[0][0])

    def undo(self, number: int) -> None:
        self._run("UPDATE verdicts SET undone = 1 WHERE id = ?", number)

    def lexicon(self) -> Path | None:
        """The lexicon that the verdicts were last made beside. The two may have moved together."""
        if self._version < 2:
            return None
        for row in self._run("SELECT relative, whole FROM lexicons ORDER BY id DESC LIMIT 1"):
            beside, whole = (Path(os.path.normpath(self._folder / os.fsdecode(p))) for p in row)
            return beside if beside.exists() else whole
        return None

    def remember_lexicon(self, path: PathLike) -> None:
        if (whole := Path(path).resolve()).is_file() and whole != self.lexicon():
            self._upgrade()
            names = os.fsencode(os.path.relpath(whole, self._folder)), os.fsencode(whole)
            self._run("INSERT INTO lexicons (relative, whole) VALUES (?, ?)", *names)

    def close(self) -> None:
        self._database.close()
