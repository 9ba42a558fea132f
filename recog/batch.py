"""Decoding a stream of utterances to text, on threads or a cluster."""

import itertools
from collections.abc import Iterable, Iterator, MutableMapping
from functools import partial
from typing import NamedTuple

from lattices import dumps
from lattices.table import ArcTable
from recog import output
from recog.errors import RecogError
from recog.inputs import Utterance
from recog.parallel import Workers
from recog.search.decoder import Decoder

LATTICE_FORMATS = ("slf", "kaldi", "fst")
FORMATS = (*output.FORMATS, *LATTICE_FORMATS)

# One utterance takes less time than sending it to a cluster does.
_UTTERANCES_PER_REMOTE_TASK = 16


class Decoded(NamedTuple):
    id: str
    text: str  # Whole lines of the output format.


def decode_all(
    decoder: Decoder,
    utterances: Iterable[Utterance | RecogError],
    *,
    format: str = "text",
    nbest: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    shard: tuple[int, int] = (1, 1),
    numbers: MutableMapping[str, int] | None = None,
) -> Iterator[Decoded | RecogError]:
    """Yield each utterance's (id, text) in input order, or its error. Memory does not grow.

    Args:
        format: text, json, ctm, trn or textgrid; or slf, kaldi or fst for word lattices.
        jobs, scheduler: threads to use, or the address of a Dask cluster.
        shard: (I, N) takes every Nth utterance from the Ith on.
        numbers: if given, Kaldi and OpenFst labels are numbers from this table, which grows.
    """
    part, parts = shard
    if format not in FORMATS:
        raise RecogError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    if not 0 <= part <= parts or parts < 1:
        raise RecogError(f"there is no shard {part}/{parts}. Give I/N with I from 1 to N.")
    chosen = itertools.islice(utterances, (part - 1) % parts, None, parts)
    size = _UTTERANCES_PER_REMOTE_TASK if scheduler else 1
    batches = iter(lambda: list(itertools.islice(chosen, size)), [])
    with Workers(decoder, jobs, scheduler) as workers:
        for batch in workers.map(partial(_decode, format=format, nbest=nbest), batches):
            for result in batch:
                if isinstance(result, ArcTable):
                    yield Decoded(result.id, numbered_dump(result, format, numbers))
                else:
                    yield result


def numbered_dump(table: ArcTable, format: str, numbers: MutableMapping[str, int] | None) -> str:
    if numbers is None:
        return dumps(table, format)
    for symbol in "<eps>", *table.symbols:
        numbers.setdefault(symbol, len(numbers))
    return dumps(table, format, numbers={symbol: numbers[symbol] for symbol in table.symbols})


def _decode(
    decoder: Decoder, batch: list[Utterance | RecogError], format: str, nbest: int
) -> list[Decoded | ArcTable | RecogError]:
    def one(item: Utterance | RecogError) -> Decoded | ArcTable | RecogError:
        if isinstance(item, RecogError):
            return item
        try:
            if format in LATTICE_FORMATS:
                return decoder._proposals(item, None)
            return Decoded(
                item.id, output.format_hypotheses(item.id, decoder.nbest(item, nbest), format)
            )
        except RecogError as error:
            return error

    return [one(item) for item in batch]
