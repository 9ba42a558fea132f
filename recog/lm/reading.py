"""Reading an n-gram from an ARPA file or a Sphinx trie."""

from recog.files import PathLike, reading
from recog.lm.arpa import read_arpa
from recog.lm.ngram import END, START, NGram
from recog.lm.sphinx import MAGIC, read_sphinx


def read_ngram(path: PathLike) -> NGram:
    """Words come back in lower case, unless two of them differ only in case."""
    with reading(path) as file:
        words, orders = read_sphinx(file) if file.head.startswith(MAGIC) else read_arpa(file)
    lowered = [word.lower() for word in words]
    if len(set(lowered)) == len(words):
        words = lowered
    missing = [marker for marker in (START, END) if marker not in words]
    ngram = NGram.from_grams(words + missing, orders)
    if END in missing:
        ngram.trie.scores[ngram.end] = 0  # A model that knows no sentences ends them for free.
    return ngram
