"""Forced alignment: the best way for given words to have produced a lattice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recog.errors import RecogError
from recog.layers.gaps import BOUNDARY, DELETION, LONGEST_GAP, Gap
from recog.layers.phone_layer import AlignedWord
from recog.layers.phone_tables import Arrays
from recog.lexicon.tree import ParseTree
from recog.model import Model
from recog.ragged import Ragged
from recog.search.heard import TIMING, Heard
from recog.search.kernel import Found, search
from recog.search.lexical import Lexical, sentence_network
from recog.search.network import NO_WORD, Network, no_grammar
from recog.search.reading_off import Proposals, Reading
from recog.search.sounds import Sounds

_BEAM, _MAX_TOKENS = 25.0, 300
_WIDENINGS = (1, 4, 40)
_GUESSES = 3


class Said(NamedTuple):
    """The trees that one word of a sentence may have."""

    trees: list[ParseTree]
    is_listed: bool


def pronunciations(model: Model, words: Sequence[str]) -> dict[str, Said]:
    """From the lexicon, or else generated. A word with nothing to pronounce gets no trees."""
    lexicon = model._lexicon
    bank = lexicon.treebank
    found = {word: Said([bank.tree(e) for e in bank.entries(word)], True) for word in words}
    missing = [word for word, said in found.items() if not said.trees]
    guesses = model._answerer.guess(missing, _GUESSES) if missing else []
    for word, answers in zip(missing, guesses, strict=True):
        found[word] = Said([lexicon.parse(word, sounds, quickly=True) for sounds in answers], False)
    return found


def forced_search(heard: Heard, network: Network, arrays: Arrays) -> Found:
    """Search a sentence's network, ever more widely until a path gets through."""
    for widening in _WIDENINGS:
        found = search(
            heard,
            network,
            arrays,
            no_grammar(),
            language_scale=1,
            beam=_BEAM * widening,
            max_tokens=_MAX_TOKENS * widening,
        )
        if found:
            return found
    raise RecogError("the words are too many for these phones. Check that they belong together.")


class Alignment:
    """Raises a RecogError if the words cannot be fitted in."""

    def __init__(
        self, heard: Heard, sentence: Sequence[Said], sounds: Sounds, *, variants: bool = True
    ) -> None:
        sentence = [said for said in sentence if said.trees]
        if not sentence:
            raise RecogError("there are no words to align. Give the utterance's words.")
        self._said = [said for said in sentence for _ in said.trees]
        trees = [tree for said in sentence for tree in said.trees]
        self._trees, self._units = (
            trees,
            Ragged.of(sounds.units.of_columns(t.columns) for t in trees),
        )
        paths = sounds.paths(
            self._units, {i: t.word for i, t in enumerate(trees)} if variants else {}
        )
        positions = np.repeat(np.arange(len(sentence)), [len(said.trees) for said in sentence])
        network = sentence_network(
            sounds.arrays.emission, paths.units, positions[paths.items], paths.items, paths.shares
        )
        found = forced_search(heard, network, sounds.arrays)
        lexical = Lexical(
            network, no_grammar(), lambda i: trees[i].word, trees.__getitem__, lambda _: 0.0
        )
        self.reading = Reading(found, heard, sounds, lexical, Proposals(None, None))
        self.path = self.reading.lattice.best()

    def aligned_words(self) -> list[AlignedWord]:
        """What a phone layer counts."""
        lattice, words = self.reading.lattice, []
        terminals = lattice.heard.arcs["terminal"]
        for link, gaps in zip(self.path.links, self._gaps(), strict=True):
            said = [(unit, terminals[arc] if arc >= 0 else 0) for unit, arc in lattice.steps(link)]
            if link.label == NO_WORD:
                words.append(AlignedWord("", self.reading.sounds.steps(said, ()), gaps=gaps))
            else:
                steps = self.reading.sounds.steps(said, self._units.row(link.label))
                spelling, is_listed = self._trees[link.label].word, self._said[link.label].is_listed
                words.append(AlignedWord(spelling, steps, is_listed, gaps))
        return words

    def _gaps(self) -> Iterator[tuple[Gap, ...]]:
        """For each link, the gaps that the kernel would score in it."""
        lattice, names = self.reading.lattice, ("", *self.reading.sounds.layer.phones)
        timing = lattice.heard.arcs[TIMING]
        phone = tick = crossed = 0
        for link in self.path.links:
            gaps = []
            for _, arc in lattice.steps(link):
                if arc < 0:
                    crossed |= DELETION
                    continue
                head, start, *last = timing[arc].item()
                if phone and head:
                    ticks = min(max(start - tick, 0), LONGEST_GAP)
                    gaps.append(Gap(crossed, names[phone], names[head], ticks))
                (phone, tick), crossed = last, 0
            crossed |= BOUNDARY
            yield tuple(gaps)
