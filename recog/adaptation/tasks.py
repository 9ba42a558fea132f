"""The work of phone-layer training that is shared out among threads or a cluster's workers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats
from lattices.table import ArcTable
from recog._util.parallel import Workers
from recog.decoding.alignment import Alignment, Said
from recog.decoding.engine import Engine
from recog.decoding.options import SearchOptions
from recog.errors import RecogError
from recog.lm.unknown_words import restricted
from recog.model import Model
from recog.networks.words import word_network
from recog.phones.features import Alternatives
from recog.search.network import NO_WORD
from recog.terminals.phone_layer import AlignedWord, PhoneLayer

_LARGEST_TASK = 500


class Setting(NamedTuple):
    """What every task needs, and a cluster's workers get once."""

    model: Model
    phone_map: Mapping[str, Alternatives]


class Example(NamedTuple):
    table: ArcTable
    phone_set: str
    words: list[str]
    said: list[Said]


def share_out(
    workers: Workers[Setting],
    task: Callable[..., list[Any]],
    examples: Sequence[Example],
    **arguments: Any,
) -> list[Any]:
    """Run a task on the examples, and return its result for each of them."""
    size = min(max(-(-len(examples) // workers.count), 1), _LARGEST_TASK)
    batches = (examples[start : start + size] for start in range(0, len(examples), size))
    return [
        result for batch in workers.map(partial(task, **arguments), batches) for result in batch
    ]


def _engine(setting: Setting, layer: PhoneLayer, mode: str = "words") -> Engine:
    return Engine(setting.model, layer, SearchOptions(mode=mode), setting.phone_map, [])


def align(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer
) -> list[list[AlignedWord] | RecogError]:
    engine = _engine(setting, layer)
    results: list[list[AlignedWord] | RecogError] = []
    for table, phone_set, _, said in examples:
        try:
            heard = engine.hearing.compile(table, phone_set)
            results.append(Alignment(heard, said, engine.sounds, variants=False).aligned_words())
        except RecogError as error:
            results.append(RecogError(f"utterance {table.id}: {error}"))
    return results


def recognize(
    setting: Setting,
    examples: Sequence[Example],
    layer: PhoneLayer,
    *,
    with_evidence: bool = False,
    hidden_below: float | None = None,
) -> list[tuple[list[str], Floats | None]]:
    """Words whose unigram score is `hidden_below` are unknown, and left unspelled if found."""
    engine = _engine(setting, layer, "words" if hidden_below is None else "open")
    if hidden_below is not None:
        ngram = setting.model.parts.word_ngram
        kept = np.flatnonzero(ngram.unigrams >= hidden_below)
        ngram = restricted(ngram, {ngram.vocabulary[word] for word in kept})
        engine.lexical = word_network(engine.sounds, ngram, [], layer.weights.unknown_bonus)
    results = []
    for table, phone_set, _, _ in examples:
        reading = engine.read(engine.hearing.compile(table, phone_set))
        links = [link for link in reading.lattice.best().links if link.label != NO_WORD]
        evidence = reading.evidence(links) if with_evidence else None
        results.append(([reading.lattice.name(link) for link in links], evidence))
    return results
