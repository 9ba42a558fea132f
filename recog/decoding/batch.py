"""Decoding a stream of utterances to text, on several cores or a cluster."""

import itertools
from collections.abc import (
    Callable,
    Collection,
    Iterable,
    Iterator,
    Mapping,
    MutableMapping,
)
from functools import partial
from typing import Any, NamedTuple, TypeVar

from lattices import dumps
from lattices.table import ArcTable
from lattices.writing import FORMATS as LATTICE_FORMATS
from recog._util.parallel import Workers
from recog.decoding.decoder import Decoder, hypotheses, proposed_table
from recog.errors import RecogError, attempt, log
from recog.io import output, subtitles
from recog.io.utterance import Utterance

FORMATS = (*output.FORMATS, *subtitles.FORMATS, *LATTICE_FORMATS)

Result = TypeVar("Result")
_Item = tuple[Utterance | RecogError, Collection[str] | None]  # With its hot words.


class Decoded(NamedTuple):
    id: str
    text: str  # Whole lines of the output format.


class _Cues(NamedTuple):
    recording: str
    channel: str
    cues: list[subtitles.Cue]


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
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
) -> Iterator[Decoded | RecogError]:
    """Decode many utterances to an output format. Memory does not grow.

    Args:
        decoder: the Decoder.
        utterances: from `read_utterances`.
        format: text, json, ctm, trn, textgrid, srt or vtt; or slf, kaldi, fst or graphml for word
            lattices. The channels of one recording share their subtitles.
        nbest: how many hypotheses at most. Above 1, the ids become `id-1`, `id-2`, as in Kaldi.
        jobs, scheduler: cores to use, or the address of a Dask cluster.
        shard: (I, N) takes every Nth utterance from the Ith on.
        numbers: if given, Kaldi and OpenFst labels are numbers from this table, which grows.
        hotwords_by_id: each utterance's hot words. An id that matches none gets a warning.

    Yields:
        Each utterance's (id, text) in input order, or its error.

    Raises:
        RecogError: if an option is out of range, or the cluster does not answer.
    """
    if format not in FORMATS:
        raise RecogError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    work = partial(_decode, format=format, nbest=nbest)
    with Workers(decoder, jobs, scheduler) as workers:
        results = each_utterance(workers, work, utterances, hotwords_by_id, shard)
        if format in subtitles.FORMATS:
            yield from _subtitled(results, format)
            return
        for result in results:
            if isinstance(result, ArcTable):
                yield Decoded(result.id, numbered_dump(result, format, numbers))
            else:
                yield result


def _subtitled(
    results: Iterable[_Cues | RecogError], format: str
) -> Iterator[Decoded | RecogError]:
    """Where a recording has several channels, each cue names its own."""
    for _, run in itertools.groupby(
        results, lambda result: isinstance(result, _Cues) and result.recording
    ):
        items = list(run)
        yield from (item for item in items if isinstance(item, RecogError))
        if channels := [item for item in items if isinstance(item, _Cues)]:
            cues = [
                cue._replace(speaker=f"speaker {channel.channel}" if channels[1:] else "")
                for channel in channels
                for cue in channel.cues
            ]
            yield Decoded(channels[0].recording, subtitles.subtitles(cues, format))


def each_utterance(
    workers: Workers[Decoder],
    work: Callable[[Decoder, Utterance, Collection[str] | None], Result],
    utterances: Iterable[Utterance | RecogError],
    hotwords_by_id: Mapping[str, Collection[str]] | None,
    shard: tuple[int, int] = (1, 1),
) -> Iterator[Result | RecogError]:
    """Do some work on each utterance with its hot words. Yield the results or errors in order."""
    part, parts = shard
    if not 0 <= part <= parts or parts < 1:
        raise RecogError(f"there is no shard {part}/{parts}. Give I/N with I from 1 to N.")
    chosen = itertools.islice(
        _with_hotwords(utterances, hotwords_by_id or {}), (part - 1) % parts, None, parts
    )
    return workers.map(partial(_attempt, work), chosen)


def _attempt(
    work: Callable[[Decoder, Utterance, Collection[str] | None], Result],
    decoder: Decoder,
    item: _Item,
) -> Result | RecogError:
    return attempt(work, decoder, *item)


def _with_hotwords(
    utterances: Iterable[Utterance | RecogError], lists: Mapping[str, Collection[str]]
) -> Iterator[_Item]:
    ids = {id: id for id in lists}
    unmatched = dict(ids)
    for item in utterances:
        id = item.look_up(ids) if lists and isinstance(item, Utterance) else None
        unmatched.pop(id or "", None)
        yield item, None if id is None else lists[id]
    if unmatched:
        log.warning(
            f"{len(unmatched)} ids with hot words match no utterance, "
            f"such as {' '.join(list(unmatched)[:5])}"
        )


def numbered_dump(table: ArcTable, format: str, numbers: MutableMapping[str, int] | None) -> str:
    if numbers is None or format == "graphml":
        return dumps(table, format)
    for symbol in "<eps>", *table.symbols:
        numbers.setdefault(symbol, len(numbers))
    return dumps(table, format, numbers={symbol: numbers[symbol] for symbol in table.symbols})


def _decode(
    decoder: Decoder, item: Utterance, hotwords: Collection[str] | None, format: str, nbest: int
) -> Any:
    """A word lattice or cues, which the caller must still write; or else the Decoded."""
    if format in LATTICE_FORMATS:
        return proposed_table(decoder, item, None, hotwords, describes=format == "graphml")
    best = hypotheses(decoder, item, nbest, hotwords, with_words=format not in output.TEXT_FORMATS)
    if format in subtitles.FORMATS:
        cues = subtitles.cues_of(output.with_times(best[0].words))
        return _Cues(*item.channel or (item.id, "1"), cues)
    return Decoded(item.id, output.format_hypotheses(item, best, format, nbest > 1))
