"""The morph layer: how likely an unknown word is to be made of listed morphs, and of which."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.archive import Contents, require, within
from recog._util.ragged import Ragged
from recog.hierarchy import productivity
from recog.hierarchy.joining import as_affix, with_letters, with_one_primary
from recog.lexicon.affixes import (
    FEWEST_STEM_SOUNDS,
    LONGEST_AFFIX,
    Affix,
    Derivation,
    find_derivations,
    find_replacements,
)
from recog.lexicon.stems import SHORTEST_STEM
from recog.lexicon.tree import Column
from recog.lexicon.treebank import Treebank

_MOST_AFFIXES, _MOST_REPLACEMENTS = 400, 300
_LEAST_AFFIX_SHARE = 1e-4  # Of the lexicon's entries.
# Unknown words resemble the rare ones: the n-gram's words after this share of the commonest.
_COMMON_SHARE = 0.4
# The search lists this many derived words for each entry, and so many at most.
_LISTED_PER_ENTRY, _MOST_LISTED = 4, 90_000
_WORD_CLASSES = 6
_COMPOUND_DISCOUNT = 0.75


class MorphPath(NamedTuple):
    """A word as a stem with an affix, or with a second stem."""

    spelling: str
    score: float  # Its log share of the derived words, or of the compounds.
    entry: int
    affix: int = -1
    tail: int = -1


@dataclass(frozen=True, eq=False)
class MorphLayer:
    """The model of the unknown words that listed morphs make up.

    P(stem with affix) follows their odds under `productivity`; P(stem, stem) is a product.
    """

    bank: Treebank
    affixes: list[Affix]
    affix_columns: Ragged  # Of each affix in some word of the lexicon.
    features: Ragged  # For each entry.
    is_root: Flags  # Whether each entry may have its ending replaced.
    weights: Floats
    offset: float  # Turns the log of a pair's chance of being a word into its score.
    compound_scores: Floats  # entry × (head, tail); a compound's score is their sum.
    rates: tuple[float, float]  # Of the lexicon's rare words, the derived ones and the compounds.
    # The likeliest unlisted pairs, as rows of (stem, affix), and their scores.
    likely: Ints
    likely_scores: Floats

    @classmethod
    def train(cls, bank: Treebank, frequencies: Floats, is_counted: Flags) -> "MorphLayer":
        """Learn from each entry's log frequency. It is a real one only where `is_counted`."""
        limit = np.quantile(frequencies[is_counted], 1 - _COMMON_SHARE)
        is_rare = is_counted & (frequencies <= limit)
        derivations, compounds = find_derivations(bank)
        groups = _commonest(derivations, is_rare, _MOST_AFFIXES)
        is_derived = np.zeros(len(bank), bool)
        is_derived[[d.entry for group in groups for d in group]] = True
        # A word with a listed stem needs no other, and leaves its relatives to that stem.
        is_root = is_counted & ~is_derived
        roots = np.flatnonzero(is_root)
        groups += _commonest(
            find_replacements(bank, roots, np.flatnonzero(is_counted)), is_rare, _MOST_REPLACEMENTS
        )
        affixes = [group[0].affix for group in groups]
        rows = [(d.entry, d.stem, number) for number, group in enumerate(groups) for d in group]
        entries, stems, numbers = np.array(rows, np.int32).reshape(-1, 3).T
        bands = productivity.frequency_bands(frequencies)
        features = productivity.stem_features(
            bank, bands, productivity.Derivations(entries, stems, numbers), len(affixes)
        )
        fits = _fitting(bank, affixes, is_root)
        outcomes = np.zeros(fits.shape, np.int8)
        outcomes[stems, numbers] = np.where(
            is_rare[entries], productivity.PRESENT, productivity.UNCOUNTED
        )
        weights = productivity.fit(features, outcomes, fits).astype(np.float16).astype(np.float32)

        compounds = compounds[is_root[compounds[:, 0]]]
        total = is_rare.sum() + 3
        derived_share = (is_rare[np.unique(entries)].sum() + 1) / total
        compound_share = (is_rare[compounds[:, 0]].sum() + 1) / total
        kinds = (2 * bands + is_derived) * 4 + np.clip(bank.rows.lengths - 3, 0, 3)
        compound_scores = _compound_scores(compounds[:, 1:], kinds, _is_stem(bank))

        probabilities = productivity.log_odds(features, weights)
        np.reciprocal(1 + np.exp(-probabilities, out=probabilities), out=probabilities)
        probabilities[outcomes != productivity.ABSENT] = 0
        offset = -float(np.log(probabilities.sum(dtype=float) + 1e-30))
        likely = _likeliest(bank, affixes, probabilities)
        return cls(
            bank,
            affixes,
            affix_columns=Ragged.of(_affix_columns(bank, group) for group in groups),
            features=features,
            is_root=is_root,
            weights=weights,
            offset=offset,
            compound_scores=compound_scores,
            rates=(float(derived_share), float(compound_share)),
            likely=likely,
            likely_scores=np.log(probabilities[likely[:, 0], likely[:, 1]]) + np.float32(offset),
        )

    def with_treebank(self, bank: Treebank, order: Ints) -> "MorphLayer":
        """For a treebank that more entries were `joined` to. Those are stems of no known kind."""
        count = len(bank) - len(self.bank)
        rarest = np.tile(self.compound_scores.min(axis=0), (count, 1))
        stems = np.argsort(order).astype(np.int32)[self.likely[:, 0]]
        return replace(
            self,
            bank=bank,
            features=self.features.joined(Ragged.of([[]] * count)).take(order),
            is_root=np.append(self.is_root, np.zeros(count, bool))[order],
            compound_scores=np.vstack([self.compound_scores, rarest])[order],
            likely=np.column_stack([stems, self.likely[:, 1]]),
        )

    @cached_property
    def affix_shares(self) -> Floats:
        """Each affix's share of the derived words, counting the `likely` ones alone."""
        return np.bincount(self.likely[:, 1], np.exp(self.likely_scores), len(self.affixes))

    @cached_property
    def endings(self) -> list[str]:
        """The commonest endings, longest first. Each marks a class of words for the n-gram."""
        counts: Counter[str] = Counter()
        for affix, share in zip(self.affixes, self.affix_shares.tolist(), strict=True):
            counts[affix.letters] += share * (not affix.is_prefix and affix.letters != "")
        return sorted(
            (ending for ending, _ in (+counts).most_common(_WORD_CLASSES)), key=len, reverse=True
        )

    def ending_of(self, word: str) -> str:
        """The longest of the `endings` that a word has, if any."""
        return next((ending for ending in self.endings if word.endswith(ending)), "")

    @cached_property
    def _by_sound(self) -> dict[tuple[str, bool], dict[str, list[int]]]:
        """The affixes by their sounds and side, and then by the sounds that they replace."""
        table: dict[tuple[str, bool], dict[str, list[int]]] = defaultdict(dict)
        for number, affix in enumerate(self.affixes):
            table[affix.sounds, affix.is_prefix].setdefault(affix.lost_sounds, []).append(number)
        return table

    def derived(self, stem: int, number: int) -> MorphPath:
        """The word of a stem's entry and an affix."""
        odds = self.weights[[*self.features.row(stem), -1], number].sum()
        spelling = self.affixes[number].joined(self.bank.spellings[stem])
        return MorphPath(spelling, self.offset - float(np.logaddexp(0, -odds)), stem, number)

    def family(self, stem: int) -> tuple[int, bool]:
        """With how many affixes an entry is listed, and whether it has one itself."""
        kinds = [
            feature // len(self.affixes) for feature in self.features.row(stem) if self.affixes
        ]
        return kinds.count(0), 1 in kinds

    def columns(self, entry: int, affix: int = -1, tail: int = -1) -> tuple[Column, ...]:
        """The tree of a MorphPath, from those of its two halves."""
        bank, stem = self.bank, self.bank.tree(entry).columns
        if affix < 0:
            return with_one_primary([*stem, *bank.tree(tail).columns])
        joiner, word = self.affixes[affix], bank.spellings[entry]
        stem = stem[: len(stem) - len(joiner.lost_sounds)]
        if not joiner.sounds:
            return tuple(with_letters(stem, joiner.joined(word)))
        added = [bank.columns[column] for column in self.affix_columns.row(affix)]
        added = as_affix(added, joiner, stem[-1])
        if joiner.is_prefix:
            return with_one_primary([*added, *stem])
        written = joiner.joined(word).removesuffix(joiner.letters)
        return with_one_primary([*with_letters(stem, written), *added])

    def parses(self, sounds: str, *, loosely: bool = False) -> Iterator[MorphPath]:
        """Every word of listed morphs with these phonemes, as `Treebank.sounds` writes them.

        `loosely` allows an affix whose spelling change the stem cannot undergo.
        """
        bank = self.bank
        for stem, replaced, numbers in self._stems_in(sounds):
            word = bank.spellings[stem]
            if len(word) < SHORTEST_STEM or (replaced and not self.is_root[stem]):
                continue
            for number in numbers:
                if self.affixes[number].fits(word) or (loosely and not replaced):
                    yield self.derived(stem, number)
        for head, tail in self._halves(sounds):
            score = float(self.compound_scores[head, 0] + self.compound_scores[tail, 1])
            yield MorphPath(bank.spellings[head] + bank.spellings[tail], score, head, tail=tail)

    def _stems_in(self, sounds: str) -> Iterator[tuple[int, str, list[int]]]:
        """Each stem that some affixes turn into these phonemes, with the sounds that it loses."""
        for size in range(min(LONGEST_AFFIX, len(sounds) - FEWEST_STEM_SOUNDS) + 1):
            cut = len(sounds) - size
            sides = (sounds[:cut], sounds[cut:], False), (sounds[size:], sounds[:size], True)
            for base, added, is_prefix in sides:
                for replaced, numbers in self._by_sound.get((added, is_prefix), {}).items():
                    stems = self.bank.by_sound.get(base + replaced, ())
                    yield from ((stem, replaced, numbers) for stem in stems)

    def _halves(self, sounds: str) -> Iterator[tuple[int, int]]:
        """Each two stems whose phonemes make up these."""
        by_sound, spellings = self.bank.by_sound, self.bank.spellings
        for cut in range(FEWEST_STEM_SOUNDS, len(sounds) - FEWEST_STEM_SOUNDS + 1):
            for head in by_sound.get(sounds[:cut], ()):
                for tail in by_sound.get(sounds[cut:], ()):
                    if min(len(spellings[head]), len(spellings[tail])) >= SHORTEST_STEM:
                        yield head, tail

    @property
    def stem_entries(self) -> Ints:
        """The entries that are long enough to be stems."""
        return np.flatnonzero(_is_stem(self.bank))

    @property
    def affix_scores(self) -> Floats:
        """About log P(affix | the word is derived)."""
        return self.offset + np.log(len(self.bank)) - np.logaddexp(0, -self.weights[-1])

    def contents(self) -> Contents:
        return {
            "affixes": self.affixes,
            "affix_columns": list(self.affix_columns),
            "features": list(self.features),
            "is_root": self.is_root,
            "weights": self.weights.astype(np.float16),
            "offset": self.offset,
            "compound_scores": self.compound_scores,
            "rates": self.rates,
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
            and len(stored["is_root"]) == len(bank) and weights.shape[1] == len(affixes)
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
            stored["is_root"],
            weights,
            float(stored["offset"]),
            stored["compound_scores"],
            tuple(stored["rates"]),
            likely,
            stored["likely_scores"],
        )


def _is_stem(bank: Treebank) -> Flags:
    is_long = np.array([len(word) >= SHORTEST_STEM for word in bank.spellings])
    return is_long & (bank.rows.lengths > 1)


def _commonest(
    derivations: dict[Affix, list[Derivation]], is_rare: Flags, most: int
) -> list[list[Derivation]]:
    """The derivations of the affixes that make the most rare words."""
    least = max(_LEAST_AFFIX_SHARE * len(is_rare), 1)
    groups = [group for group in derivations.values() if len(group) >= least]
    groups.sort(key=lambda group: (-sum(is_rare[d.entry] for d in group), -len(group)))
    return groups[:most]


def _fitting(bank: Treebank, affixes: list[Affix], is_root: Flags) -> Flags:
    """entry × affix: whether the entry is a stem that ends in what the affix takes away."""
    spellings, sounds, is_stem = np.array(bank.spellings), np.array(bank.sounds), _is_stem(bank)

    @cache
    def stems(lost: str, lost_sounds: str) -> Flags:
        fits = is_stem & np.strings.endswith(spellings, lost)
        return fits & is_root & np.strings.endswith(sounds, lost_sounds) if lost_sounds else fits

    columns = [stems(affix.lost, affix.lost_sounds) for affix in affixes]
    return np.array(columns, bool).reshape(-1, len(bank)).T


def _affix_columns(bank: Treebank, derivations: list[Derivation]) -> list[int]:
    """The columns that an affix most often has."""
    size, is_prefix = len(derivations[0].affix.sounds), derivations[0].affix.is_prefix
    rows = (
        bank.rows.row(derivation.entry) for derivation in derivations[:: 1 + len(derivations) // 50]
    )
    counts = Counter(tuple(row[:size] if is_prefix else row[len(row) - size :]) for row in rows)
    return list(counts.most_common(1)[0][0])


def _compound_scores(pairs: Ints, kinds: Ints, is_stem: Flags) -> Floats:
    """log P(entry | its place in a compound): its own count, backed off to entries of its kind."""
    sizes, scores = np.bincount(kinds), []
    for used in pairs.T:
        counts = np.bincount(used, minlength=len(kinds))
        rates = (np.bincount(kinds, counts > 0) + 0.1) / (sizes + 1)
        chances = np.maximum(counts - _COMPOUND_DISCOUNT, 0) + _COMPOUND_DISCOUNT * rates[kinds]
        chances = chances * is_stem + 1e-20
        scores.append(np.log(chances / chances.sum()))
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
        affix = affixes[number]
        sounds = bank.sounds[stem].removesuffix(affix.lost_sounds)
        if len(sounds) > 1 and (word := affix.joined(bank.spellings[stem])) not in bank.index:
            sounds = affix.sounds + sounds if affix.is_prefix else sounds + affix.sounds
            pairs.setdefault((word, sounds), (stem, number))
    return np.array(list(pairs.values()), np.int32).reshape(-1, 2)
