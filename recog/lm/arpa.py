"""ARPA files."""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from recog.errors import log
from recog.files import InputFile
from recog.lm.ngram import END, START, Grams, NGram

_LN10 = math.log(10)
_IMPOSSIBLE = -99.0


def read_arpa(file: InputFile) -> tuple[list[str], list[Grams]]:
    index: dict[str, int] = {}
    claimed: dict[int, int] = {}
    sections: list[tuple[array[int], array[float]]] = []
    lines = file.lines()
    # What comes before this line is free text, which may imitate the format.
    next((line for line in lines if line.lower() == "\\data\\"), None)
    for line in lines:
        order = len(sections)
        if line.startswith("\\") and re.fullmatch(rf"\\{order + 1}-grams:", line, re.IGNORECASE):
            sections.append((array("i"), array("d")))
        elif not sections:
            if count := re.fullmatch(r"ngram\s+(\d{1,2})\s*=\s*(\d{1,18})", line, re.IGNORECASE):
                claimed[int(count[1])] = int(count[2])
        elif line.lower() == "\\end\\":
            break
        else:
            fields = line.split()
            if not order < len(fields) <= order + 2:
                raise file.error(f"expected a score, {order} words and a back-off. Correct it.")
            ids, numbers = sections[-1]
            ids.extend(index.setdefault(word, len(index)) for word in fields[1 : order + 1])
            score = file.number(fields[0], "the score")
            backoff = file.number(fields[-1], "the back-off") if fields[order + 1 :] else 0.0
            if math.inf in (score, backoff):
                raise file.error("a score is infinite. Estimate the model again.")
            numbers.extend((max(score, _IMPOSSIBLE), max(backoff, _IMPOSSIBLE)))
    else:
        cause = (
            "it has no \\end\\, so it is truncated"
            if sections
            else "it has no \\data\\ with n-grams"
        )
        raise file.error(f"{cause}. Give a whole ARPA file or a Sphinx .lm.bin.")
    orders = []
    for order, (ids, numbers) in enumerate(sections, 1):
        scores, backoffs = _LN10 * np.array(numbers).reshape(-1, 2).T
        orders.append(Grams(np.array(ids, np.int32).reshape(-1, order), scores, backoffs))
        if claimed.get(order) != len(scores):
            log.warning(
                f"{file.name}: the header claims {claimed.get(order, 0)} {order}-grams; "
                f"the {len(scores)} that it holds are used"
            )
    return list(index), orders


def arpa_lines(ngram: NGram) -> Iterator[str]:
    """The model as other decoders read it."""
    yield "\\data\\"
    yield from (f"ngram {order}={size}" for order, size in enumerate(ngram.sizes, 1))
    for order, (ids, scores, backoffs) in enumerate(ngram.grams(), 1):
        yield f"\n\\{order}-grams:"
        for row, score, backoff in zip(
            ids.tolist(), scores.tolist(), backoffs.tolist(), strict=True
        ):
            words = [ngram.vocabulary[word] for word in row]
            line = f"{_IMPOSSIBLE if words == [START] else score / _LN10:.6f}\t{' '.join(words)}"
            has_backoff = order < len(ngram.sizes) and words[-1] != END
            yield f"{line}\t{backoff / _LN10:.6f}" if has_backoff else line
    yield "\n\\end\\"
