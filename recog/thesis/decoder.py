"""Decoding with the thesis' phone layer: parse the best phone string, then look the words up."""

from dataclasses import replace

from recog.decoding.engine import Engine
from recog.io.results import Hypothesis, TimedPhone, Word
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.phones.features import PAUSE
from recog.terminals.lattice import CompiledLattice
from recog.thesis.phones import ParsedWord, SentenceParser


class ThesisDecoder:
    """The thesis has no confidences. Each word gets the share of the phones that were parsed."""

    def __init__(self, engine: Engine) -> None:
        self._parts, self._terminals = engine.parts, engine.terminals
        self._parser = SentenceParser(engine.layer.thesis or {})

    def decode(self, lattice: CompiledLattice) -> Hypothesis:
        terminals, phones, arcs = self._terminals, [], []
        for arc in lattice.arcs[lattice.best_arcs()]:
            terminal = terminals[arc["terminal"]] if arc["terminal"] >= 0 else ()
            for phone, part in zip(
                terminal, (arc["first_input"], arc["second_input"]), strict=False
            ):
                if phone != PAUSE:
                    phones.append(phone)
                    arcs.append(int(part))
        parsed, score = self._parser.parse(phones)
        share = sum(word.stop - word.first for word in parsed) / max(len(phones), 1)
        words = [self._word(word, lattice, arcs, share) for word in parsed]
        return Hypothesis(" ".join(word.word for word in words), score, words.copy)

    def _word(
        self, parsed: ParsedWord, lattice: CompiledLattice, arcs: list[int], confidence: float
    ) -> Word:
        phonemes = [spine.labels[-2] for spine in parsed.spines]
        entry, lexicon = self._parts.commonest_homophone(phonemes), self._parts.lexicon
        if entry is None:
            tree = ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        else:
            tree = lexicon.treebank.tree(entry)
        owners = [i for i, spine in enumerate(parsed.spines) for _ in spine.labels[-1].split()]
        phones = tuple(
            TimedPhone.of(lattice.table, arc, column)
            for arc, column in zip(arcs[parsed.first : parsed.stop], owners, strict=True)
            if arc >= 0
        )
        return replace(
            Word.of(tree, phones, confidence), word=tree.word or UNKNOWN, oov=entry is None
        )
