"""The morph layer: how likely an unknown word is to be made of listed morphs, and of which."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.archive import Contents, require, within
from recog._util.ragged import Ragged
from recog.hierarchy import productivity
from recog.hierarchy.affixes import (
    SHORTEST_STEM,
    Affix,
    Derivation,
    compound_parts,
    find_derivations,
    splits,
)
from recog.lexicon.treebank import Treebank
from recog.phones.features import with_one_primary

_MOST_AFFIXES = 400
_LEAST_AFFIX_SHARE = 1e-4  # Of the lexicon's entries.
# Unknown words resemble the rare ones: the n-gram's words after this share of the commonest.
_COMMON_SHARE = 0.4
# The search lists this many derived words for each entry, and so many at most.
_LISTED_PER_ENTRY, _MOST_LISTED = 4, 90_000
_WORD_CLASSES = 6


class MorphPath(NamedTuple):
    """A word as two runs of listed morphs. `score` is log P(word | the word is unknown)."""

    spelling: str
    phonemes: tuple[str, ...]
    boundary: int  # How many phonemes the first run has.
    is_prefixed: bool
    score: float


@dataclass(frozen=True, eq=False)
class MorphLayer:
    """The model of the unknown words that listed morphs make up.

    P(stem with affix) follows their odds under `productivity`; P(stem, stem) is a product.
    """

    bank: Treebank
    affixes: list[Affix]
    affix_columns: Ragged  # Of each affix in some word of the lexicon.
    features: Ragged  # For each entry.
    weights: Floats
    offset: float  # Turns the log of a pair's chance of being a word into its score.
    compound_scores: Floats  # entry × (first, second); a compound's score is their sum.
    root_share: float  # Of the unknown words, those that no listed morphs make up.
    # The likeliest unlisted pairs, as rows of (stem, affix), and their scores.
    likely: Ints
    likely_scores: Floats

    @classmethod
    def train(cls, bank: Treebank, frequencies: Floats, is_counted: Flags) -> "MorphLayer":
        """Learn from each entry's log frequency. It is a real one only where `is_counted`."""
        limit = np.quantile(frequencies[is_counted], 1 - _COMMON_SHARE)
        is_rare = is_counted & (frequencies <= limit)
        ranked = sorted(
            find_derivations(bank).values(),
            key=lambda group: (-sum(is_rare[d.entry] for d in group), -len(group)),
        )
        groups = [group for group in ranked if len(group) >= _LEAST_AFFIX_SHARE * len(bank)]
        groups = groups[:_MOST_AFFIXES]
        affixes = [group[0].affix for group in groups]
        rows = [(d.entry, d.stem, number) for number, group in enumerate(groups) for d in group]
        entries, stems, numbers = np.array(rows, np.int32).reshape(-1, 3).T
        bands = productivity.frequency_bands(frequencies)
        features = productivity.stem_features(
            bank, bands, productivity.Derivations(entries, stems, numbers), len(affixes)
        )
        fits = _fitting(bank, affixes)
        outcomes = np.zeros(fits.shape, np.int8)
        outcomes[stems, numbers] = np.where(
            is_rare[entries], productivity.PRESENT, productivity.UNCOUNTED
        )
        weights = productivity.fit(features, outcomes, fits).astype(np.float16).astype(np.float32)

        is_derived = np.bincount(entries, minlength=len(bank)) > 0
        compounds = [
            (first, second)
            for entry in np.flatnonzero(is_rare & ~is_derived).tolist()
            for first, second in compound_parts(bank, bank.sounds[entry])
            if bank.spellings[first] + bank.spellings[second] == bank.spellings[entry]
        ]
        total = is_rare.sum() + 3
        derived_share = ((is_rare & is_derived).sum() + 1) / total
        compound_share = (len(compounds) + 1) / total
        kinds = (2 * bands + is_derived) * 4 + np.clip(bank.rows.lengths - 3, 0, 3)
        compound_scores = _compound_scores(np.array(compounds, int).reshape(-1, 2), kinds)

        probabilities = productivity.log_odds(features, weights)
        np.reciprocal(1 + np.exp(-probabilities, out=probabilities), out=probabilities)
        probabilities[outcomes != productivity.ABSENT] = 0
        offset = float(np.log(derived_share / (probabilities.sum(dtype=float) + 1e-30)))
        likely = _likeliest(bank, affixes, probabilities)
        return cls(
            bank,
            affixes,
            affix_columns=Ragged.of(_affix_columns(bank, group) for group in groups),
            features=features,
            weights=weights,
            offset=offset,
            compound_scores=compound_scores + np.float32(np.log(compound_share) / 2),
            root_share=float(max(1 - derived_share - compound_share, 1 / total)),
            likely=likely,
            likely_scores=np.log(probabilities[likely[:, 0], likely[:, 1]]) + np.float32(offset),
        )

    @cached_property
    def endings(self) -> list[str]:
        """The commonest endings, longest first. Each marks a class of words for the n-gram."""
        counts: Counter[str] = Counter()
        mass = np.bincount(self.likely[:, 1], np.exp(self.likely_scores), len(self.affixes))
        for affix, share in zip(self.affixes, mass.tolist(), strict=True):
            counts[affix.letters] += share * (not affix.is_prefix)
        return sorted(
            (ending for ending, _ in (+counts).most_common(_WORD_CLASSES)), key=len, reverse=True
        )

    def ending_of(self, word: str) -> str:
        """The longest of the `endings` that a word has, if any."""
        return next((ending for ending in self.endings if word.endswith(ending)), "")

    @cached_property
    def _by_sound(self) -> dict[tuple[str, bool], list[int]]:
        table = defaultdict(list)
        for number, affix in enumerate(self.affixes):
            table[affix.sounds, affix.is_prefix].append(number)
        return table

    @cached_property
    def _affix_phonemes(self) -> list[str]:
        """A prefix leaves the primary stress to its stem."""
        texts = zip(self.affixes, self.bank.written(self.affix_columns), strict=True)
        return [text.replace("1", "2") if affix.is_prefix else text for affix, text in texts]

    def derived_phonemes(self, stem: str, number: int) -> str:
        """The phonemes of a stem with an affix. Both strings have spaces between them."""
        affix = self._affix_phonemes[number]
        text = f"{affix} {stem}" if self.affixes[number].is_prefix else f"{stem} {affix}"
        return text if text.count("1") == 1 else " ".join(with_one_primary(text.split()))

    def derived(self, stem: int, number: int) -> MorphPath:
        """The word of a stem's entry and an affix."""
        affix, stem_phonemes = self.affixes[number], self.bank.phonemes(stem)
        phonemes = tuple(self.derived_phonemes(" ".join(stem_phonemes), number).split())
        boundary = len(phonemes) - len(stem_phonemes) if affix.is_prefix else len(stem_phonemes)
        odds = self.weights[[*self.features.row(stem), -1], number].sum()
        score = self.offset - float(np.logaddexp(0, -odds))
        spelling = affix.joined(self.bank.spellings[stem])
        return MorphPath(spelling, phonemes, boundary, affix.is_prefix, score)

    def parses(self, sounds: str, *, loosely: bool = False) -> Iterator[MorphPath]:
        """Every word of listed morphs with these phonemes, as `Treebank.sounds` writes them.

        `loosely` allows an affix whose spelling change the stem cannot undergo.
        """
        bank = self.bank
        for stem, rest, is_prefix in splits(bank, sounds):
            for number in self._by_sound.get((rest, is_prefix), ()):
                word = bank.spellings[stem]
                if len(word) >= SHORTEST_STEM and (loosely or self.affixes[number].fits(word)):
                    yield self.derived(stem, number)
        for head, tail in compound_parts(bank, sounds):
            first, second = bank.phonemes(head), bank.phonemes(tail)
            score = float(self.compound_scores[head, 0] + self.compound_scores[tail, 1])
            spelling = bank.spellings[head] + bank.spellings[tail]
            yield MorphPath(spelling, with_one_primary(first + second), len(first), False, score)

    @cached_property
    def listed_odds(self) -> float:
        """How much less likely a listed word is, as a new root, than the letter layer believes: it
        has learned each of them, where all but the rare ones would have been recognized.
        """
        return 1 / len(self.bank) ** 0.25

    @property
    def stem_entries(self) -> Ints:
        """The entries that are long enough to be stems."""
        return np.flatnonzero(_is_stem(self.bank))

    @property
    def affix_scores(self) -> Floats:
        """About log P(affix | the word is unknown)."""
        return self.offset + np.log(len(self.bank)) - np.logaddexp(0, -self.weights[-1])

    def contents(self) -> Contents:
        return {
            "affixes": self.affixes,
            "affix_columns": list(self.affix_columns),
            "features": list(self.features),
            "weights": self.weights.astype(np.float16),
            "offset": self.offset,
            "compound_scores": self.compound_scores,
            "root_share": self.root_share,
            "likely": self.likely,
            "likely_scores": self.likely_scores,
        }

    @classmethod
    def from_contents(cls, stored: Contents, bank: Treebank) -> "MorphLayer":
        affixes = [Affix(*row) for row in stored["affixes"]]
        columns, features = Ragged(*stored["affix_columns"]), Ragged(*stored["features"])
        weights, likely = stored["weights"].astype(np.float32), stored["likely"]
        require(
            columns.is_sound(len(affixes), len(bank.columns))
            and features.is_sound(len(bank), len(weights))
            and weights.shape[1] == len(affixes)
            and stored["compound_scores"].shape == (len(bank), 2)
            and within(likely[:, 0], len(bank)) and within(likely[:, 1], len(affixes))
            and len(likely) == len(stored["likely_scores"]),
            "the morph layer's arrays",
        )  # fmt: skip
        return cls(
            bank,
            affixes,
            columns,
            features,
            weights,
            float(stored["offset"]),
            stored["compound_scores"],
            float(stored["root_share"]),
            likely,
            stored["likely_scores"],
        )


def _is_stem(bank: Treebank) -> Flags:
    is_long = np.array([len(word) >= SHORTEST_STEM for word in bank.spellings])
    return is_long & (bank.rows.lengths > 1)


def _fitting(bank: Treebank, affixes: list[Affix]) -> Flags:
    """entry × affix: whether the entry is a stem whose spelling can take the affix."""
    last = np.array([ord(word[-1]) for word in bank.spellings])
    lost = np.array([ord(affix.lost or "\0") for affix in affixes], int)
    return _is_stem(bank)[:, None] & ((lost == 0) | (last[:, None] == lost))


def _affix_columns(bank: Treebank, derivations: list[Derivation]) -> list[int]:
    """The columns that an affix most often has."""
    size, is_prefix = len(derivations[0].affix.sounds), derivations[0].affix.is_prefix
    rows = (
        bank.rows.row(derivation.entry) for derivation in derivations[:: 1 + len(derivations) // 50]
    )
    counts = Counter(tuple(row[:size] if is_prefix else row[-size:]) for row in rows)
    return list(counts.most_common(1)[0][0])


def _compound_scores(pairs: Ints, kinds: Ints) -> Floats:
    """log P(entry | its place in a compound). Entries of one kind share their counts."""
    sizes, scores = np.bincount(kinds), []
    for used in pairs.T:
        rates = (np.bincount(kinds[used], minlength=len(sizes)) + 0.1) / (sizes + 1)
        scores.append(np.log(rates[kinds] / rates[kinds].sum()))
    return np.column_stack(scores).astype(np.float32)


def _likeliest(bank: Treebank, affixes: list[Affix], probabilities: Floats) -> Ints:
    """The (stem, affix) pairs to list, best first: one for each new spelling and pronunciation."""
    flat = probabilities.ravel()
    count = min(_LISTED_PER_ENTRY * len(bank), _MOST_LISTED, int(np.count_nonzero(flat)))
    if not count:
        return np.zeros((0, 2), np.int32)
    stride = 1 + len(flat) // 1_000_003
    least = np.sort(flat[::stride])[-max(count // stride, 1)]
    best = np.flatnonzero(flat >= max(least, 1e-30))
    best = best[np.argsort(-flat[best], kind="stable")[:count]]
    pairs: dict[tuple[str, str], tuple[int, int]] = {}
    for stem, number in zip(
        *(side.tolist() for side in np.divmod(best, len(affixes))), strict=True
    ):
        affix, sounds = affixes[number], bank.sounds[stem]
        if (word := affix.joined(bank.spellings[stem])) not in bank.index:
            sounds = affix.sounds + sounds if affix.is_prefix else sounds + affix.sounds
            pairs.setdefault((word, sounds), (stem, number))
    return np.array(list(pairs.values()), np.int32).reshape(-1, 2)
