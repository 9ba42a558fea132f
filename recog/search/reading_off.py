"""Reading words off a word lattice: their text, times, trees, spellings and confidences."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recog.kernels import Floats
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.search.heard import Heard
from recog.search.kernel import Found
from recog.search.lexical import PROPOSED, Lexical
from recog.search.network import NO_WORD
from recog.search.results import Hypothesis, Spelling, Word
from recog.search.sounds import Sounds
from recog.search.speller import SPELLINGS, Spelled, Speller
from recog.search.timing import joined, lingering, timed_phones
from recog.search.word_lattice import Link, Path, WordLattice

# Flatter than the search's own scores, whose errors are not independent.
_POSTERIOR_SCALE = 0.7
# Other spans of an unknown word are spelled too: so many, with at least this posterior.
_RIVAL_SPANS, _LEAST_RIVAL = 3, 0.01


class Proposals(NamedTuple):
    """How a word that the search made up is named: by look-up if there is one, or by spelling."""

    speller: Callable[[], Speller] | None
    look_up: Callable[[Sequence[str]], int | None] | None


class _Names(NamedTuple):
    """Names links. It holds no lattice: in a cycle, a search's large buffers would linger."""

    sounds: Sounds
    lexical: Lexical
    proposals: Proposals

    def name(self, lattice: WordLattice, link: Link) -> str:
        label = self.entry(lattice, link)
        if label == PROPOSED:
            return UNKNOWN
        # The same morph may or may not end its word.
        return self.lexical.text(label) + ("" if self.lexical.ends_word(label) else " ")

    def phonemes(self, lattice: WordLattice, link: Link) -> list[str]:
        names, alphabet = self.sounds.phoneme_names, self.sounds.bank.alphabet
        symbols = {alphabet.name(symbol): symbol for symbol in alphabet.symbols}
        return [symbols[names[u]] for u, _ in lattice.steps(link) if not self.sounds.is_skip(u)]

    def entry(self, lattice: WordLattice, link: Link) -> int:
        if link.label == PROPOSED and self.proposals.look_up:
            entry = self.proposals.look_up(self.phonemes(lattice, link))
            return PROPOSED if entry is None else entry
        return link.label


class Reading:
    """One utterance's search result."""

    def __init__(
        self, found: Found, heard: Heard, sounds: Sounds, lexical: Lexical, proposals: Proposals
    ) -> None:
        self.sounds, self.lexical, self._proposals = sounds, lexical, proposals
        self._names = _Names(sounds, lexical, proposals)
        self.lattice = WordLattice(found, heard, self._names.name)
        self._spelled: dict[tuple[int, int], tuple[Heard, list[Spelled]]] = {}

    def entry(self, link: Link) -> int:
        """The link's label, after looking a proposed word up."""
        return self._names.entry(self.lattice, link)

    def spellings(self, link: Link) -> tuple[Heard, list[Spelled]]:
        """The piece of lattice under a proposed word, and its spellings."""
        if self.entry(link) != PROPOSED or not self._proposals.speller:
            return self.lattice.heard, []
        span = link.first, link.last
        if span not in self._spelled:
            piece = self.lattice.heard.between(*span)
            self._spelled[span] = piece, self._proposals.speller().spell(piece)
        return self._spelled[span]

    def text(self, link: Link) -> str:
        spellings = [] if self._proposals.look_up else self.spellings(link)[1]
        return spellings[0].spelling if spellings else self.lattice.name(link).strip()

    def hypothesis(self, path: Path) -> Hypothesis:
        links = [link for link in path.links if link.label != NO_WORD]
        return Hypothesis(" ".join(map(self.text, links)), path.score, lambda: self.words(links))

    def _covering(self, link: Link, name: str) -> list[tuple[Link, float]]:
        scale = _POSTERIOR_SCALE / max(self.sounds.weights.language_scale, 1)
        return self.lattice.covering(link, name, scale)

    def _alternatives(self, link: Link, own: Sequence[Spelled], word: Word) -> tuple[Spelling, ...]:
        """The word, then its span's other spellings and those of unknown words that rival it."""
        spans: dict[tuple[int, int], tuple[Link, float]] = {}
        for other, share in self._covering(link, UNKNOWN) if self.lexical.shapes else ():
            first, total = spans.get((other.first, other.last), (other, 0.0))
            spans[other.first, other.last] = first, total + share
        own_share = (
            max(spans.pop((link.first, link.last), (link, 1.0))[1], _LEAST_RIVAL) if own else 0
        )
        totals: dict[str, float] = defaultdict(float)
        weighed = [(own, own_share)]
        for other, share in sorted(spans.values(), key=lambda pair: -pair[1])[:_RIVAL_SPANS]:
            if share >= _LEAST_RIVAL:
                weighed.append((self.spellings(other)[1], share))
        for spelled, share in weighed:
            for answer in spelled:
                totals[answer.spelling] += share * answer.confidence
        if not totals:
            return ()
        best = own[0].spelling if own else word.word
        top = min(totals.pop(best, 0) if own else word.confidence, 1)
        rest = sorted(totals.items(), key=lambda item: -item[1])[: SPELLINGS - 1]
        return Spelling(best, top), *(Spelling(s, min(share, top, 1 - top)) for s, share in rest)

    def evidence(self, links: Sequence[Link]) -> Floats:
        """What confidences are calibrated on; see `Weights.calibration`."""
        scale, outlook = self.sounds.weights.language_scale, self.lattice.heard.nodes["outlook"]
        rows = []
        for link in links:
            support = min(
                sum(share for _, share in self._covering(link, self.lattice.name(link))), 1
            )
            size = len(self.lattice.steps(link))
            language = link.language + self.lexical.prior(link.label)
            fit = link.score - scale * language - outlook[link.first] + outlook[link.last]
            odds = math.log((support + 1e-3) / (1 - support + 1e-3))
            rows.append([odds, max(fit / size, -6), math.log(size), language, 1])
        return np.array(rows).reshape(-1, len(self.sounds.weights.calibration))

    def words(self, links: Sequence[Link]) -> list[Word]:
        odds = self.evidence(links) @ self.sounds.weights.calibration
        confidences = (1 / (1 + np.exp(-np.clip(odds, -30, 30)))).tolist()
        words: list[Word] = []
        is_open, opening, listed = False, 0, self.sounds.bank.index
        for link, confidence in zip(links, confidences, strict=True):
            opening = opening if is_open else link.first
            word = self.word(link, confidence)
            words.append(joined(words.pop(), word) if is_open else word)
            is_open = not self.lexical.ends_word(link.label)
            if self.lexical.of_morphs and not is_open and words[-1].word not in listed:
                words[-1] = self._unlisted(words[-1], opening, link)
        return lingering(words) if self.lattice.heard.table.origin == "ctc" else words

    def _unlisted(self, word: Word, first: int, last: Link) -> Word:
        """A word that morphs were joined into, with the speller's alternatives after its own."""
        span = last._replace(label=PROPOSED, first=first)
        others = [s for s in self.spellings(span)[1] if s.spelling != word.word]
        left_over = min(1 - word.confidence, word.confidence)
        rest = (Spelling(other.spelling, left_over * other.confidence) for other in others)
        return replace(word, oov=True, spellings=(Spelling(word.word, word.confidence), *rest))

    def word(self, link: Link, confidence: float) -> Word:
        lexicon, label = self.sounds.lexicon, self.entry(link)
        heard, spelled = self.spellings(link)
        steps = spelled[0].steps if spelled else self.lattice.steps(link)
        if spelled:
            tree = lexicon.parse(spelled[0].spelling, spelled[0].phonemes, quickly=True)
            confidence = min(confidence, spelled[0].confidence)
        elif label == PROPOSED:
            phonemes = self._names.phonemes(self.lattice, link)
            tree = ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        else:
            tree = self.lexical.tree(label)
        word = Word.of(tree, timed_phones(steps, heard, self.sounds), confidence)
        if not word.timed_phones:
            time = self.lattice.heard.time
            word = replace(word, start=time(link.first), end=time(link.last))
        word = replace(word, spellings=self._alternatives(link, spelled, word))
        if label != PROPOSED:
            return word
        text = UNKNOWN if self._proposals.look_up else tree.word or UNKNOWN
        return replace(word, word=text, oov=text not in lexicon.treebank.index)
