"""Warnings about symbols that a recognizer of letters wrote, and that no word has."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lattices.algorithms import best_path
from lattices.kernels import Flags
from lattices.table import ArcTable
from recog.decoding.word_lattice import WordLattice
from recog.phones.features import PAUSE
from recog.phones.script import HYPHEN, SEPARATORS, is_sign
from recog.phones.symbols import Symbols

# These markers say that nothing was said.
_SILENT = re.compile(r"(?i).?(/?s|sos/eos|[bes]os|pad|blank|blk|eps|sil|sp|cls|sep).?|")


def unwritten_symbols(table: ArcTable, symbols: Symbols, *, as_written: bool) -> Iterator[str]:
    """Markers and punctuation on the input's best path."""
    is_marker, is_punctuation = _unwritten(symbols)
    if not (is_marker | (is_punctuation & (not as_written)))[table.labels].any():
        return
    for name in dict.fromkeys(best_path(table).labels):
        if is_marker[number := table.symbols.index(name)]:
            yield f"the recognizer wrote {name!r}, which spells nothing and is left out"
        elif is_punctuation[number] and not as_written:
            yield "the recognizer's punctuation is left out. --as-written keeps it, and capitals."


@lru_cache(16)
def _unwritten(symbols: Symbols) -> tuple[Flags, Flags]:
    """For each symbol, and last for no label."""
    rows = [*zip(symbols.names, symbols.texts, symbols.plain_texts, strict=True), ("", "", "")]
    is_marker = [not text and not _SILENT.fullmatch(name) for name, text, _ in rows]
    is_punctuation = [
        plain.count(" ") > sum(map(str.isspace, text)) or plain.strip() in [*SEPARATORS]
        for _, text, plain in rows
    ]
    return np.array(is_marker), np.array(is_punctuation)


def skipped_letters(lattice: WordLattice) -> str:
    """Those that the best path skips between its words."""
    terminals, heard = lattice.graph.inventory.terminals, lattice.trellis.input.arcs["terminal"]
    between = (lattice.heard(link).steps for link in lattice.best.links if not link.word)
    letters = (terminals[heard[step.arc]][0] for steps in between for step in steps)
    return "".join(letter for letter in letters if letter not in (PAUSE, HYPHEN, *SEPARATORS))


def loses_letters(lattice: WordLattice) -> bool:
    """Whether the best path skips letters, or lacks a digit or a sign that the input's own has."""
    terminals, input = lattice.graph.inventory.terminals, lattice.trellis.input
    written = {terminals[t][0] for t in input.arcs["terminal"][input.best_labelled_arcs()].tolist()}
    signs = {letter for letter in written if is_sign(letter[0])}
    return bool(skipped_letters(lattice) or signs.difference(*(w.word for w in lattice.best.words)))
