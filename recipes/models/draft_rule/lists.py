"""Lists such as users bring: complete or partial, of names or of any rare words, apt or not."""

import gzip
import random
import re
from collections import Counter
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel
from rapidfuzz.process import cdist

import recog
from recipes.common.corpora import by_frequency
from recipes.common.data import Data
from recog.networks.extra_words import Phrase

_DISTRACTORS_FOR_ONE, _DISTRACTORS_FOR_ALL = (10, 100, 100, 100, 300), (0, 3, 20, 100, 300, 1000)
_SHARES = (1.0, 1.0, 1.0, 1.0, 0.7, 0.3, 0.0)  # Of the rare words that are listed.
_SHORT = 6  # In utterances.
_MOST_SOUND_ALIKES, _LEAST_LIKENESS = 10, 0.8
_ENDING = re.compile(r"(?<=\w{4})('s|s|ed|ing|ly)$")


class Words(NamedTuple):
    """What lists are made of."""

    commons: list[Container[str]]  # Some ideas of which words need no listing.
    rare: list[str]  # Each once.
    running: list[str]  # Each about as often as a text has it.
    names: set[str]
    usual_names: list[str]

    @classmethod
    def of(cls, data: Data, model: recog.Model) -> "Words":
        counts = Counter[str]()
        for path in sorted((data.folder / "novels").glob("*.gz")):
            text = gzip.decompress(path.read_bytes()).decode().replace("’", "'")
            counts.update(re.findall(r"(?<=[a-z,;] )[A-Za-z][a-z]+(?:'s)?\b", text))
        folded = Counter[str]()
        for word, count in counts.items():
            folded[word.lower()] += count
        of_novels, spoken = [word for word, _ in folded.most_common()], by_frequency(model)
        commons = [of_novels[:5000], spoken[:5000], spoken[:20_000], spoken[:40_000]]
        rare = sorted({*of_novels, *spoken} - {*commons[0], *commons[1]})
        running = of_novels[:30_000] + spoken[:40_000]
        known = set(spoken[:10_000])
        names = {word for word in [*folded, *spoken] if 2 * counts[word] <= folded[word]}
        return cls(
            [set(words) for words in commons],
            rare,
            [word for word in running if word not in known],
            names,
            [word for word in spoken[5000:] if word in names and word.isalpha()],
        )

    def is_name(self, word: str) -> bool:
        return word.removesuffix("'s") in self.names

    def names_like(self, sentence: Sequence[str], chance: random.Random) -> list[str]:
        """Some that are close to a word of a sentence, or to two in a row."""
        texts = [t for t in [*sentence, *map("".join, pairwise(sentence))] if len(t) > 3]
        likeness = cdist(texts, self.usual_names, scorer=Indel.normalized_similarity)
        rows, columns = np.nonzero(likeness >= _LEAST_LIKENESS)
        by_text = {
            row: self.usual_names[column]
            for row, column in chance.sample([*zip(rows, columns, strict=True)], len(rows))
        }
        names = [name for name in by_text.values() if name not in sentence]
        return names[: chance.randint(1, 2)]


class Habit(NamedTuple):
    """How one user makes lists."""

    common: Container[str]
    share: float
    is_by_utterance: bool
    has_only_names: bool
    has_capitals: bool
    has_sound_alikes: bool  # Names that were not said, but are close to words that were.
    distractors: int

    @classmethod
    def drawn(cls, words: Words, utterances: int, chance: random.Random) -> "Habit":
        """A short draft mostly comes with a short list of names, in which chance puts few that
        are close to its words. Users' lists have more, so they are put in.
        """
        is_short = utterances <= _SHORT
        is_by_utterance = not is_short and chance.random() < 0.55
        sizes = (
            _DISTRACTORS_FOR_ONE
            if is_by_utterance
            else _DISTRACTORS_FOR_ALL[: 3 if is_short else None]
        )
        common, share = chance.choice(words.commons), chance.choice(_SHARES)
        has_only_names = chance.random() < (0.4 if is_short else 0.15)
        has_capitals = has_only_names or chance.random() < (0.6 if is_short else 0.2)
        has_sound_alikes = chance.random() < 0.5 * has_capitals + 0.2 * is_short
        flags = is_by_utterance, has_only_names, has_capitals, has_sound_alikes
        return cls(common, share, *flags, chance.choice(sizes))

    def lists(
        self, said: Sequence[Sequence[str]], words: Words, chance: random.Random
    ) -> list[Sequence[Phrase]]:
        """One for each utterance."""
        if self.is_by_utterance:
            return [self._list([sentence], words, words.rare, chance) for sentence in said]
        return [self._list(said, words, chance.choice([words.rare, words.running]), chance)] * len(
            said
        )

    def _list(
        self,
        said: Sequence[Sequence[str]],
        words: Words,
        others: Sequence[str],
        chance: random.Random,
    ) -> list[Phrase]:
        places = {w: (s, n) for s in said for n, w in enumerate(s) if w not in self.common}
        phrases, is_careful = list[tuple[str, ...]](), self.share == 1 and not self.has_only_names
        for word, (sentence, place) in places.items():
            if chance.random() >= self.share or (self.has_only_names and not words.is_name(word)):
                # Such a list may have another form of the word, which must not replace it.
                phrases += [(_ENDING.sub("", word),)] * (chance.random() < 0.2 * self.share)
            elif not is_careful and chance.random() < 0.2:
                phrases.append(tuple(sentence[max(place - chance.randrange(2), 0) :][:2]))
            else:
                phrases.append((word,))
        count = max(self.distractors, 3 * (not phrases))
        drawn = chance.sample(others, count * (3 if self.has_only_names else 1))
        phrases += [(w,) for w in drawn if not self.has_only_names or words.is_name(w)][:count]
        if self.has_sound_alikes:
            sentences = chance.sample(said, min(len(said), _MOST_SOUND_ALIKES))
            phrases += [(name,) for said in sentences for name in words.names_like(said, chance)]
        if self.has_only_names:
            phrases = [(*phrase[:-1], phrase[-1].removesuffix("'s")) for phrase in phrases]
        is_titled = words.is_name if self.has_capitals else lambda _: False
        return [
            Phrase(phrase, written=" ".join(phrase).title() * any(map(is_titled, phrase)))
            for phrase in dict.fromkeys(phrases)
        ]
