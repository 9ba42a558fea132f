"""What a file is taken for, and why."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from lattices.table import ArcTable
from recog.acoustics.sources import Recording
from recog.decoding.graph_cache import GraphCache
from recog.decoding.layer_choice import default_layer
from recog.errors import RecogError
from recog.io.utterance import Utterance
from recog.phones.sets import is_phone
from recog.search.compiler import describe_unmapped, symbol_counts

_REASONS = {
    "hama": "the scores have that recognizer's signature",
    "wav2vec2-letters": "the scores have that recognizer's signature",
    "timit": "the phones or the format are TIMIT's",
    "pocketsphinx": "PocketSphinx wrote the lattice",
}


def describe(
    utterances: Iterable[Utterance | RecogError], graphs: GraphCache
) -> Iterator[tuple[str, str]]:
    """Yield (aspect, finding) for the utterances of one file. Audio is not heard."""
    ids, seconds, errors = list[str](), 0.0, list[str]()
    findings: dict[str, Counter[str]] = {
        name: Counter() for name in ("symbols", "blank", "times", "layer")
    }
    names, unmapped = dict[str, None](), Counter[str]()
    for item in utterances:
        if isinstance(item, RecogError):
            errors.append(str(item))
            continue
        ids.append(item.id)
        if isinstance(item.source, Recording):
            findings["symbols"][f"whatever the front end {item.source.front_end} hears"] += 1
            continue
        table = (piece := item.source.whole()).table
        symbols = graphs.symbols(table)
        layer = graphs.layer.name if graphs.layer else default_layer(table, symbols, graphs.parts)
        reason = (
            "it was named"
            if graphs.layer
            else _REASONS.get(layer, "nothing points to one recognizer")
        )
        names |= dict.fromkeys(
            name for name, count in symbol_counts(table).items() if count or table.frames
        )
        is_timed = not np.isnan(table.times).any()
        seconds += float(np.ptp(table.times)) if is_timed else 0
        shift = f", {table.frame_shift:g} s a frame (--frame-shift)" * bool(table.frame_shift)
        findings["symbols"][str(symbols)] += 1
        findings["blank"][_blank(table)] += 1
        findings["times"][f"in seconds{shift}" if is_timed else "none"] += 1
        findings["layer"][f"{layer}, as {reason} (--phone-layer)"] += 1
        try:
            unmapped.update(graphs.inventory(piece).compiler(symbols, "words", 0).unmapped(table))
        except RecogError as error:
            errors.append(str(error))
    yield "utterances", f"{len(ids)}: {_some(ids, 3)}" if ids else "0"
    for aspect, counts in findings.items():
        texts = (text + f" in {count}" * (len(counts) > 1) for text, count in counts.most_common())
        extra = {
            "symbols": f"; {len(names)}: {_some(names, 60)}" * bool(names),
            "times": f"; {seconds:.2f} s in all" * bool(seconds),
        }
        yield from [(aspect, "; ".join(texts) + extra.get(aspect, ""))] * bool(counts)
    if names:
        yield "unmapped", describe_unmapped(unmapped) if unmapped else "none"
    if 2 * sum(name in graphs.parts.lexicon and not is_phone(name) for name in names) > len(names):
        yield "or else", "words, as `decode` writes them. `score` reads all but their lattices."
    yield from (("error", error) for error in errors)


def _blank(table: ArcTable) -> str:
    if not table.frames or table.frames.blank < 0:
        return "none" + ", so the rows are frame posteriors (--blank)" * bool(table.frames)
    return f"{table.symbols[table.frames.blank]!r}, column {table.frames.blank} (--blank)"


def _some(names: Iterable[str], most: int) -> str:
    first = list(itertools.islice(names, most + 1))
    return " ".join(name if name.strip() else repr(name) for name in first[:most]) + " ..." * (
        len(first) > most
    )
