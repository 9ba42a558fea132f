"""Sizes past which input is refused. An hour of dense phone lattice has 1.3 million arcs."""

from lattices.errors import LatticeError

LINE_CHARACTERS = 50_000_000
NODES = 5_000_000
ARCS = 10_000_000
ROWS = NODES + ARCS  # Of a lattice whose final states are listed with its arcs.
MATRIX_CELLS = 100_000_000
DECOMPRESSED_BYTES = 16_000_000_000
# Real files shrink 5 to 30 times. The ratio is checked once a file has grown this large.
COMPRESSION_RATIO = 300
RATIO_CHECKED_FROM_BYTES = 32_000_000


def check(
    count: int,
    limit: int,
    what: str,
    place: str,
    advice: str = "The file is damaged, or must be cut into shorter utterances.",
) -> int:
    """Return `count` if it lies between zero and `limit`."""
    if not 0 <= count <= limit:
        raise LatticeError(f"{place}: {count:,} {what}, where the limit is {limit:,}. {advice}")
    return count


def check_unpacked(size: int, packed_size: int, place: str) -> None:
    limit = min(max(COMPRESSION_RATIO * packed_size, RATIO_CHECKED_FROM_BYTES), DECOMPRESSED_BYTES)
    if size > limit:
        raise LatticeError(
            f"{place}: it unpacks to over {limit:,} bytes, which is the limit for a packed file of "
            f"{packed_size:,} bytes. If you trust it, unpack it first."
        )
