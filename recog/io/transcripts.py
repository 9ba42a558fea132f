"""Transcripts and references, as the words of a lexicon."""

import itertools
import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lattices.formats import ctm, textgrid, timit
from lattices.formats.detect import detect
from recog._util.files import InputFile, PathLike, keyed_rows_of, reading
from recog.errors import RecogError
from recog.io.timit import aligned_sentence, timed_words, word_files
from recog.lexicon.morphs import is_tagged
from recog.phones.words import normal_spelling, plain_words

Transcripts = PathLike | Mapping[str, Sequence[str]]

# A reference as sclite has it: at each place, the wordings that are right there.
Reference = list[list[list[str]]]

JSON_HYPOTHESES = r'\{.*"hypotheses": ?\[.*'

_SUFFIXES = ".txt", ".trn", ".json", ".ctm", ".TextGrid"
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
        rows = _folder_rows(Path(path))
    else:
        with reading(path) as file:
            if is_corpus := bool(file.first_lines()) and detect(file) == "timit-alignment":
                rows = {id: aligned_sentence(own) for id, own in timit.alignments(file)}
            else:
                rows = _rows(file, file.stem)
    by_id = {id: _reference(fields, f"{path}, utterance {id}") for id, fields in rows.items()}
    return References(by_id, files, is_corpus)


def _folder_rows(folder: Path) -> dict[str, list[str]]:
    """Of the files that `decode -o FOLDER/` writes."""
    rows: dict[str, list[str]] = {}
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if path.suffix in _SUFFIXES and not any(part.startswith(".") for part in relative.parts):
            with reading(path) as file:
                if file.first_lines():  # A CTM of no words is empty.
                    more = _rows(file, relative.with_suffix("").as_posix())
                    if twice := more.keys() & rows.keys():
                        raise file.error(f"another file has the id {min(twice)} too. Keep one.")
                    rows |= more
    if not rows:
        raise RecogError(
            f"{folder}: the folder has no `.wrd` file, and nothing that `decode` wrote. "
            "Give TIMIT, or a file of words."
        )
    return rows


def _rows(file: InputFile, name: str) -> dict[str, list[str]]:
    """Each id's fields, in any of the formats of `decode`. A TextGrid goes by its file's `name`."""
    lines = file.first_lines()
    if lines and re.fullmatch(JSON_HYPOTHESES, lines[0]):
        return dict(_json_row(line, file) for line in file.lines())
    if ctm.is_ctm(lines):
        return _ctm_rows(file)
    if not lines or detect(file) != "textgrid":
        return keyed_rows_of(file)
    tiers = [items for grid in textgrid.read_grids(file) for n, items in grid if n == "words"]
    if len(tiers) != 1:
        raise file.error(
            f"it has {len(tiers)} tiers named `words`. Give a file for each utterance."
        )
    return {name: [word for *_, text in tiers[0] for word in (text or "").split()]}


def _json_row(line: str, file: InputFile) -> tuple[str, list[str]]:
    try:
        record = json.loads(line)
        return str(record["id"]), record["hypotheses"][0]["text"].split()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise file.error("this is not a line of `decode`'s JSON. Correct it.") from None


def _ctm_rows(file: InputFile) -> dict[str, list[str]]:
    """A recording with several channels is an utterance for each."""
    words = defaultdict[tuple[str, str], list[str]](list)
    for name, channel, _, _, word in sorted(ctm.read_rows(file), key=lambda row: row[2]):
        if word.startswith("<ALT"):
            raise RecogError(f"{file.name}: its alternatives cannot be scored. Give a trn file.")
        words[name, channel].append(word)
    channels = Counter(name for name, _ in words)
    return {n if channels[n] == 1 else f"{n}-{c}": words[n, c] for n, c in sorted(words)}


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
                [word for own in way for word in own]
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
