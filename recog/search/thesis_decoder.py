"""Decoding with the thesis' phone layer: parse the best phone string, then look the words up."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from recog.layers.thesis_phones import ParsedWord, SentenceParser
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.phones.features import PAUSE
from recog.search.heard import Heard
from recog.search.results import Hypothesis, TimedPhone, Word
from recog.search.sounds import Sounds


class ThesisDecoder:
    """The thesis has no confidences. Each word gets the share of the phones that were parsed."""

    def __init__(self, sounds: Sounds, look_up: Callable[[Sequence[str]], int | None]) -> None:
        self._sounds, self._look_up = sounds, look_up
        self._parser = SentenceParser(sounds.layer.thesis or {})

    def decode(self, heard: Heard) -> Hypothesis:
        terminals, phones, arcs = list(self._sounds.tables.terminals), [], []
        for arc in heard.arcs[heard.best_arcs()]:
            terminal = terminals[arc["terminal"]] if arc["terminal"] >= 0 else ()
            for phone, part in zip(terminal, (arc["first"], arc["second"]), strict=False):
                if phone != PAUSE:
                    phones.append(phone)
                    arcs.append(int(part))
        parsed, score = self._parser.parse(phones)
        share = sum(word.stop - word.first for word in parsed) / max(len(phones), 1)
        words = [self._word(word, heard, arcs, share) for word in parsed]
        return Hypothesis(" ".join(word.word for word in words), score, words.copy)

    def _word(self, parsed: ParsedWord, heard: Heard, arcs: list[int], confidence: float) -> Word:
        phonemes = [spine.labels[-2] for spine in parsed.spines]
        entry, lexicon = self._look_up(phonemes), self._sounds.lexicon
        if entry is None:
            tree = ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        else:
            tree = lexicon.treebank.tree(entry)
        owners = [i for i, spine in enumerate(parsed.spines) for _ in spine.labels[-1].split()]
        phones = tuple(
            TimedPhone.of(heard.table, arc, column)
            for arc, column in zip(arcs[parsed.first : parsed.stop], owners, strict=True)
            if arc >= 0
        )
        return replace(
            Word.of(tree, phones, confidence), word=tree.word or UNKNOWN, oov=entry is None
        )
