"""Transcripts and references, as the words of a lexicon."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lattices.formats import timit
from lattices.formats.detect import detect
from recog._util.files import PathLike, reading
from recog.errors import RecogError
from recog.io.hypothesis_files import file_rows, folder_rows
from recog.io.timit import aligned_sentence, timed_words, word_files
from recog.lexicon.morphs import is_tagged
from recog.phones.words import normal_spelling, plain_words

Transcripts = PathLike | Mapping[str, Sequence[str]]

# A reference as sclite has it: at each place, the wordings that are right there.
Reference = list[list[list[str]]]

_MOST_WORDINGS, _DEEPEST = 1000, 20


class References(NamedTuple):
    by_id: dict[str, Reference]
    paths: Mapping[str, Path]  # Of those that are a file each.
    is_corpus: bool = False  # Whether it is all of TIMIT, as opposed to a list for a test.


def read_transcripts(path: PathLike) -> dict[str, list[str]]:
    """Read what was said in each utterance.

    Args:
        path: Kaldi's `id word word`, trn's `word word (id)`, a TIMIT folder, a `.wrd` file,
            TIMIT's alignment file, or any file or folder of words that `decode` wrote.

    Returns:
        Each id's words or tagged morphs, in lower case. Of alternatives in braces, the first is
        taken.

    Raises:
        RecogError: if the file is unreadable or empty, or has an id twice.
    """
    return {id: first_wording(reference) for id, reference in read_references(path).by_id.items()}


def first_wording(reference: Reference) -> list[str]:
    return [word for wordings in reference for word in wordings[0]]


def read_references(path: PathLike) -> References:
    """`{ okay / ok }` is either word, `@` is none, and `(um)` may be left out."""
    is_corpus, rows = False, dict[str, list[str]]()
    if files := word_files(path):
        rows = {id: [word or "" for *_, word in timed_words(file)] for id, file in files.items()}
        is_corpus = Path(path).is_dir()
    elif Path(path).is_dir():
        rows = folder_rows(Path(path))
    else:
        with reading(path) as file:
            if is_corpus := bool(file.first_lines()) and detect(file) == "timit-alignment":
                rows = {id: aligned_sentence(steps) for id, steps in timit.alignments(file)}
            else:
                rows = file_rows(file, file.stem)
    by_id = {id: _reference(fields, f"{path}, utterance {id}") for id, fields in rows.items()}
    return References(by_id, files, is_corpus)


def _words(fields: Sequence[str]) -> list[str]:
    """A tag is no punctuation."""
    tokens = ([normal_spelling(f)] if is_tagged(f) else plain_words([f]) for f in fields)
    return list(itertools.chain.from_iterable(tokens))


def _reference(fields: list[str], place: str) -> Reference:
    text = " ".join(fields)
    if "(" not in text and not ("{" in text and "/" in text):
        return [[_words(fields)]]
    # For each open brace, its branches so far.
    groups: list[list[Reference]] = [[[]]]
    for token in re.findall(r"[{}]|(?<!\S)/(?!\S)|[^\s{}]+", text):
        if token == "{":
            groups.append([[]])
        elif token == "}" and len(groups) > 1:
            ways = (way for branch in groups.pop() for way in itertools.product(*branch))
            wordings = [
                [word for wording in way for word in wording]
                for way in itertools.islice(ways, _MOST_WORDINGS + 1)
            ]
            if len(wordings) > _MOST_WORDINGS:
                raise RecogError(
                    f"{place}: braces hold over {_MOST_WORDINGS} wordings. Split them."
                )
            groups[-1][-1].append(wordings)
        else:
            for number, part in enumerate(token.split("/") if len(groups) > 1 else [token]):
                groups[-1] += [[]] * (number > 0)
                words = _words([part] * (part != "@"))
                groups[-1][-1].append([words, []] if re.fullmatch(r"\(.+\)", part) else [words])
        if len(groups) - 1 > _DEEPEST:
            raise RecogError(f"{place}: braces nest over {_DEEPEST} deep. Flatten them.")
    if len(groups) > 1:
        raise RecogError(f"{place}: a brace is never closed. Correct it.")
    return groups[0][0]
