"""Transcripts and references, as the words of a lexicon."""

import itertools
import re

from recog._util.files import PathLike, keyed_rows
from recog.errors import RecogError
from recog.phones.words import plain_words

# A reference as sclite has it: at each place, the wordings that are right there.
Reference = list[list[list[str]]]

_MOST_WORDINGS, _DEEPEST = 1000, 20


def read_transcripts(path: PathLike) -> dict[str, list[str]]:
    """Read what was said in each utterance.

    Args:
        path: Kaldi's `id word word`, or trn's `word word (id)`.

    Returns:
        Each id's words, in lower case. Of alternatives in braces, the first is taken.

    Raises:
        RecogError: if the file is unreadable or empty, or has an id twice.
    """
    references = read_references(path).items()
    return {id: [word for wordings in own for word in wordings[0]] for id, own in references}


def read_references(path: PathLike) -> dict[str, Reference]:
    """`{ okay / ok }` is either word, `@` is none, and `(um)` may be left out."""
    return {
        id: _reference(fields, f"{path}, utterance {id}") for id, fields in keyed_rows(path).items()
    }


def _reference(fields: list[str], place: str) -> Reference:
    text = " ".join(fields)
    if "(" not in text and not ("{" in text and "/" in text):
        return [[plain_words(fields)]]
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
                words = plain_words([part] * (part != "@"))
                groups[-1][-1].append([words, []] if re.fullmatch(r"\(.+\)", part) else [words])
        if len(groups) > _DEEPEST:
            break
    if len(groups) > 1:
        raise RecogError(f"{place}: a brace is never closed, or they nest too deep. Correct it.")
    return groups[0][0]
