"""The work of phone-layer training that is shared out among threads or a cluster's workers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog.acoustics.pieces import Piece
from recog.decoding import alignment
from recog.decoding.options import SearchOptions
from recog.decoding.pipeline import Pipeline
from recog.decoding.readout import Readout
from recog.decoding.session import compile_table
from recog.errors import RecogError
from recog.hierarchy.units import Step
from recog.model import Model
from recog.phones.ipa import Alternatives
from recog.search.network import NO_WORD
from recog.terminals.gaps import NO_GAPS, Gap
from recog.terminals.phone_layer import OWN_LETTER, AlignedWord, PhoneLayer
from recog.terminals.phone_tables import own_letter_unit
from recog.terminals.scores import gap_cell

_LARGEST_TASK = 2000


class Setting(NamedTuple):
    """What every task needs, and a cluster's workers get once."""

    model: Model
    phone_map: Mapping[str, Alternatives]
    rescore: PathLike | None = None
    device: str = "cpu"

    def pipeline(
        self, layer: PhoneLayer, mode: str | None = None, *, rescores: bool = False
    ) -> Pipeline:
        options = SearchOptions(mode=mode, phone_map=self.phone_map)
        return Pipeline(self.model, layer, options, self.rescore if rescores else None, self.device)


class Example(NamedTuple):
    piece: Piece
    words: list[str]
    trusted: list[bool] | None = None  # For each word, if the decoder found them.


def share_out(
    workers: Workers[Setting], task: Callable[..., list[Any]], examples: Sequence[Example],
    **arguments: Any,
) -> list[Any]:  # fmt: skip
    """Run a task on the examples, and return its results for them in order."""
    size = min(max(-(-len(examples) // workers.count), 1), _LARGEST_TASK)
    batches = (examples[start : start + size] for start in range(0, len(examples), size))
    return [
        result for batch in workers.map(partial(task, **arguments), batches) for result in batch
    ]


def align(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer
) -> list[list[AlignedWord] | RecogError]:
    pipeline, model = setting.pipeline(layer, "words"), setting.model
    said = alignment.Pronunciations(model.parts, [w for example in examples for w in example.words])
    results: list[list[AlignedWord] | RecogError] = []
    for (table, *_), words, trusted in examples:
        try:
            engine, symbols = pipeline.engine(table)
            if (
                len(engine.terminal_scores.gaps) == 1
            ):  # The search notes times only if it scores them.
                size = len(engine.inventory.tables.layer.phones) + 1
                flat = np.zeros((size, size, *NO_GAPS.shape[2:]), NO_GAPS.dtype)
                engine.terminal_scores = engine.terminal_scores._replace(gaps=flat)
            lattice = compile_table(engine, symbols, table)
            readout = alignment.align(engine, lattice, words, said, variants=False)
            is_listed = [
                engine.is_letters or w in model for w in map(readout.words.name, readout.best.words)
            ]
            results.append(list(_aligned_words(readout, iter(trusted or is_listed))))
        except RecogError as error:
            results.append(RecogError(f"utterance {table.id}: {error}"))
    return results


def _aligned_words(readout: Readout, trusted: Iterator[bool]) -> Iterator[AlignedWord]:
    """What a phone layer counts."""
    engine, links, arcs = readout.engine, readout.best.links, readout.found.lattice.arcs
    steps = readout.found.all_steps(np.array([link.number for link in links]))
    heard = arcs.take(steps.arcs) if len(arcs) else np.zeros(len(steps.arcs), arcs.dtype)
    cells = gap_cell.py_func(steps.contexts, heard["first_phone"], heard["first_tick"])  # type: ignore[attr-defined]
    terminals = np.where(steps.arcs < 0, 0, heard["terminal"])
    rows = np.column_stack([steps.units, terminals, *cells]).tolist()
    bounds = np.searchsorted(steps.owners, np.arange(len(links) + 1)).tolist()
    names, units, is_trusted = engine.terminals, engine.inventory.tables.units, True
    for link, first, stop in zip(links, bounds, bounds[1:], strict=False):
        said, gaps = [], []
        for unit, terminal, before, after, ticks, crossed in rows[first:stop]:
            if unit < 0 or not engine.unit_names[unit].startswith(OWN_LETTER):
                said.append(Step(units[unit] if unit >= 0 else None, names[terminal]))
            else:
                said.append(
                    Step(own_letter_unit(not any(step.unit for step in said)), names[terminal])
                )
            if terminal and before and after:
                gaps.append(Gap(crossed, names[before][0], names[after][0], ticks))
        spelling = "" if link.label == NO_WORD else readout.words.name(link)
        is_trusted = next(trusted) if spelling else is_trusted
        yield AlignedWord(spelling, tuple(said), is_trusted, tuple(gaps))


def transcribe(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer
) -> list[tuple[list[str], list[float]]]:
    """Each example's best words, with their posteriors."""
    pipeline, results = setting.pipeline(layer), []
    for example in examples:
        (readout,) = pipeline.readouts([example.piece])
        links = readout.best.words
        results.append(([*map(readout.words.word, links)], readout.posteriors(links)))
    return results
