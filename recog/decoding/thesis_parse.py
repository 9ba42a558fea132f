"""Decoding with the thesis' phone layer: parse the best phone string, then look the words up."""

from dataclasses import replace

from recog.decoding.links import Link
from recog.io.results import Hypothesis, TimedPhone, Word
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
    share, words = sum(word.stop - word.first for word in parsed) / max(len(phones), 1), []
    for spines, first, stop in parsed:
        phonemes = [spine.labels[-2] for spine in spines]
        entry = inventory.parts.commonest_homophone(phonemes)
        link = Link(
            0, 0, 0, 0, 0.0, UNKNOWN, " ".join(phonemes), entry=-1 if entry is None else entry
        )
        tree = link.tree(inventory.parts)
        columns = [i for i, spine in enumerate(spines) for _ in spine.labels[-1].split()]
        pairs = zip(arcs[first:stop], columns, strict=True)
        timed = tuple(TimedPhone.of(input.table, arc, column) for arc, column in pairs if arc >= 0)
        word = Word.of(tree, timed, share)
        words.append(replace(word, word=tree.word or UNKNOWN, oov=entry is None))
    return Hypothesis(" ".join(word.word for word in words), score, words.copy)
