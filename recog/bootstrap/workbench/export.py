"""Writing the lexicon with the verdicts, and never a shorter one by mistake."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lattices.files import files_read
from recog._util.files import PathLike
from recog._util.outputs import write_lines
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.verdicts import merged_entries
from recog.errors import RecogError, log
from recog.lexicon.entries import Entry, read_lexicon


def lexicon_lines(words: Mapping[str, Sequence[Entry]]) -> Iterator[str]:
    return (entry.line() for entries in words.values() for entry in entries)


def export_lexicon(path: PathLike, known: Sequence[Entry], store: Store) -> None:
    verdicts = store.verdicts()
    if not (words := merged_entries(known, verdicts)):
        raise RecogError(
            f"{path}: not written, as no word is verified yet and no --lexicon is given."
        )
    if not known and (lost := sorted(_words_in(path) - store.words_ever_given())):
        raise RecogError(
            f"{path}: not replaced, as {len(lost)} of its words would be lost, such as "
            f"{lost[0]!r}. Give the --lexicon that has them, or choose a new file."
        )
    write_lines(path, lines := list(lexicon_lines(words)))
    verified = len({verdict.word for verdict in verdicts if verdict.phonemes} & words.keys())
    log.info(f"{path}: {len(lines)} rows for {len(words)} words, of which {verified} were verified")


def _words_in(path: PathLike) -> set[str]:
    """Those of the lexicon that is there, if one is. Looking does not make it an input."""
    token = files_read.set(None)
    try:
        with suppress(RecogError):
            return {entry.word for entry in read_lexicon(path)} if Path(path).is_file() else set()
        return set()
    finally:
        files_read.reset(token)
