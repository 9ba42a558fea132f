"""Decoding with the thesis' phone layer: parse the best phone string, then look the words up."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import repeat

from recog.io.results import Hypothesis, Segment, TimedPhone, Word
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.networks.inventory import Inventory
from recog.phones.features import PAUSE
from recog.search.lattice import CompiledLattice


def thesis_hypothesis(inventory: Inventory, input: CompiledLattice) -> Hypothesis:
    """The thesis has no confidences, so each word gets the share of the phones that were parsed."""
    phones, arcs = [], []
    for arc in input.arcs[input.best_arcs()]:
        terminal = inventory.terminals[arc["terminal"]] if arc["terminal"] >= 0 else ()
        for phone, number in zip(terminal, (arc["first_input"], arc["second_input"]), strict=False):
            if phone != PAUSE:
                phones.append(phone)
                arcs.append(int(number))
    parsed, score = inventory.thesis_parser.parse(phones)
    share, done = sum(word.stop - word.first for word in parsed) / max(len(phones), 1), 0
    segments, lexicon = list[Segment](), inventory.parts.lexicon

    def timed(arcs: Sequence[int], columns: Iterable[int | None]) -> tuple[TimedPhone, ...]:
        pairs = zip(arcs, columns, strict=False)
        return tuple(TimedPhone.of(input.table, arc, column) for arc, column in pairs if arc >= 0)

    for spines, first, stop in parsed:
        phonemes = [spine.labels[-2] for spine in spines]
        entry = inventory.parts.commonest_homophone(phonemes)
        if entry is None:
            tree = ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        else:
            tree = lexicon.treebank.tree(entry)
        columns = [i for i, spine in enumerate(spines) for _ in spine.labels[-1].split()]
        word = Word.of(tree, timed(arcs[first:stop], columns), share)
        segments += timed(arcs[done:first], repeat(None))
        segments.append(replace(word, word=tree.word or UNKNOWN, oov=entry is None))
        done = stop
    segments += timed(arcs[done:], repeat(None))
    text = " ".join(segment.word for segment in segments if isinstance(segment, Word))
    return Hypothesis(text, score, segments.copy)
