"""Reading any supported file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from lattices.ctc import Matrix
from lattices.errors import LatticeError
from lattices.files import InputFile, PathLike
from lattices.formats import (
    aligners,
    arrays,
    ctm,
    fst,
    graphml,
    htk_labels,
    kaldi_lattice,
    kaldi_matrix,
    kaldi_posterior,
    slf,
    sphinx,
    strings,
    textgrid,
    timit,
    xlabel,
)
from lattices.formats.detect import detect
from lattices.formats.options import Entries, ReadOptions
from lattices.symbols import SymbolTable, symbol_table
from lattices.to_graph import as_graph

if TYPE_CHECKING:
    import networkx as nx

READERS: dict[str, Callable[[InputFile, ReadOptions], Entries]] = {
    "slf": slf.read,
    "sphinx": sphinx.read,
    "kaldi": kaldi_lattice.read_text,
    "kaldi-binary": kaldi_lattice.read_binary,
    **dict.fromkeys(("kaldi-posterior", "kaldi-sausage", "kaldi-frames"), kaldi_posterior.read),
    **dict.fromkeys(("kaldi-matrix", "kaldi-scp"), kaldi_matrix.read),
    **dict.fromkeys(("fst", "fst-acceptor", "fst-transducer", "k2"), fst.read),
    "graphml": graphml.read,
    "timit": timit.read,
    "timit-alignment": timit.read_alignments,
    **dict.fromkeys(("htk", "allosaurus"), htk_labels.read),
    "allosaurus-topk": aligners.read_top_k,
    "mfa-json": aligners.read_json,
    "mfa-csv": aligners.read_csv,
    "xlabel": xlabel.read,
    "kaldi-lengths": strings.read_lengths,
    "textgrid": textgrid.read,
    "ctm": ctm.read,
    "kaldi-per-frame": strings.read,
    "trn": strings.read_trn,
    **dict.fromkeys(("strings", "bare-strings", "keyed-strings"), strings.read),
    "npy": arrays.read_npy,
    "npz": arrays.read_npz,
    "json": arrays.read_json,
}


def read_entries(file: InputFile, options: ReadOptions) -> Entries:
    """Yield each utterance's table, matrix or error. Damage that hides the rest comes last."""
    try:
        name = options.format or detect(file)
        if name not in READERS:
            raise file.error(f"{name} is no lattice format. Choose from {', '.join(READERS)}.")
        is_empty = True
        for entry in READERS[name](file, replace(options, format=name)):
            is_empty = False
            if options.acoustic_scale and not isinstance(entry, LatticeError):
                entry = replace(entry, acoustic_scale=options.acoustic_scale)
            yield entry
        if is_empty:
            raise file.error("the file holds no utterance. Check what wrote it.")
    except LatticeError as error:
        yield error


def read(
    path: PathLike,
    *,
    format: str | None = None,
    symbols: SymbolTable | None = None,
    frame_shift: float | None = None,
    acoustic_scale: float | None = None,
    blank: str | None = None,
    tier: str | None = None,
) -> Iterator["nx.MultiDiGraph"]:
    """Read the lattices of a file, one at a time.

    Args:
        path: the file; `-` is standard input.
        format: needed only where the content is ambiguous.
        symbols: a table or its file, for a matrix's columns or a lattice's numbered labels.
        frame_shift: seconds a frame; 0.02 for matrices and 0.01 for lattices unless given.
        acoustic_scale: the graphs' `acoustic_scale`, where the format's own would be wrong.
        blank: the CTC blank, where it has none of the usual names.
        tier: the name or number of a TextGrid's phone tier.

    Yields:
        A graph for each utterance.

    Raises:
        LatticeError: at the first utterance that cannot be read.
    """
    options = ReadOptions(
        format=format,
        symbols=symbol_table(symbols),
        frame_shift=frame_shift,
        acoustic_scale=acoustic_scale,
        blank=blank,
        tier=tier,
    )
    with InputFile(path) as file:
        for entry in read_entries(file, options):
            if isinstance(entry, LatticeError):
                raise entry
            yield as_graph(entry.table() if isinstance(entry, Matrix) else entry)
