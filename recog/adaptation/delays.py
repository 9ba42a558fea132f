"""Teaching a layer its recognizer's delay, from true word times."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from lattices.formats import ctm
from recog._util.files import PathLike, reading
from recog._util.parallel import Workers
from recog._util.views import View, chosen
from recog.adaptation import tasks
from recog.adaptation.tasks import Example, Setting
from recog.decoding.alignment import KnownWords, align
from recog.decoding.timing import joints_of
from recog.errors import RecogError
from recog.lexicon.tree import ParseTree
from recog.phones.words import bare_word
from recog.terminals.delays import FEWEST_WORDS, Delays, Joint
from recog.terminals.phone_layer import PhoneLayer

# Each utterance's words, with their starts and ends.
WordTimes = Mapping[str, Sequence[tuple[str, float, float]]]


def read_word_times(path: PathLike) -> WordTimes:
    """From a CTM file. Pauses and noises, such as `<sil>` and `[NOISE]`, are no words."""
    times = defaultdict[str, list[tuple[str, float, float]]](list)
    with reading(path) as file:
        for id, _, start, end, token in sorted(ctm.read_rows(file), key=lambda row: row[2]):
            if (word := bare_word(token)) and word[0] not in "<[":
                times[id].append((word, start, end))
    return times


def with_delays(
    layer: PhoneLayer, workers: Workers[Setting], examples: Sequence[Example], times: WordTimes
) -> PhoneLayer:
    """The layer, after comparing its alignments of some matrices with their words' true times."""
    rows = [times.get(t.id) if t.origin == "ctc" else None for t in tasks.tables_of(examples)]
    timed = chosen(View(_with_words_of, examples, rows), rows)
    results = tasks.share_out(workers, _joints, timed, layer=layer)
    joints, edges = [], []
    for words, heard in zip(filter(None, rows), results, strict=True):
        spans = [(start, end) for _, start, end in words]
        if len(heard) == len(spans) + 1:  # Every word was heard.
            joints += heard
            edges += np.pad(np.ravel(spans), 1, constant_values=np.nan).reshape(-1, 2).tolist()
    if len(joints) < FEWEST_WORDS:
        raise RecogError(
            f"the word times match {len(joints)} words of the input, and {FEWEST_WORDS} are "
            "needed. Give CTC posteriors or audio, and a CTM file that has their ids."
        )
    delays = Delays.fit(joints, np.array(edges))
    return replace(layer, delays=delays, plain=layer.plain and replace(layer.plain, delays=delays))


def _with_words_of(example: Example, timed: Sequence[tuple[str, float, float]]) -> Example:
    return Example(example.piece, [word for word, _, _ in timed])


def _joints(setting: Setting, examples: Sequence[Example], layer: PhoneLayer) -> list[list[Joint]]:
    graphs, said = setting.graphs(layer), [word for example in examples for word in example.words]
    known = cache(lambda vocabulary: KnownWords(vocabulary, said))
    results: list[list[Joint]] = []
    for piece, words, _ in examples:
        inventory, vocabulary = graphs.hearing(piece)
        input = graphs.compile(piece.table, inventory, graphs.mode(inventory))
        try:
            lattice = align(inventory, input, words, known(vocabulary))
        except RecogError:
            results.append([])
            continue
        phones = (lattice.timed_phones(link, ParseTree(())) for link in lattice.best.words)
        results.append(joints_of([*filter(None, phones)], None))
    return results
