"""New words, column by column: an n-gram of full columns over the smoothed layered bigram.

The layered bigram stands in for Kneser-Ney's two lowest orders, so at order 2 it is all there is.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.archive import Contents, require
from recog._util.ragged import Ragged, numbered
from recog.hierarchy import layered_bigrams
from recog.lexicon.morphs import ROOT
from recog.lexicon.tree import OPENS_MORPHEME, OPENS_SYLLABLE, Column
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import Grams, NGram
from recog.phones.features import split_stress

COLUMN_ORDER, HIGHEST_ORDER = 5, 9
# Related words repeat their stems, so a lexicon's counts are discounted more than a text's.
DISCOUNT_SCALE = 1.05
# From this many words on, n-grams that occur once are left to the back-off.
WORDS_TO_PRUNE = 50_000
# Of the pairs of columns that no word has, those under this probability get no arc.
_LEAST_UNSEEN = 3e-3
_NEVER = -60.0


@dataclass(frozen=True, eq=False)
class ColumnModel:
    """Token t of the n-gram is `columns[t]`, which has no letters, and it ends a word if
    `is_final[t]`. The bigrams are all listed, so nothing backs off to the unigrams.
    """

    columns: list[Column]
    is_final: Flags
    ngram: NGram

    @classmethod
    def train(
        cls,
        columns: Sequence[Column],
        words: Ragged,
        order: int,
        omit: Collection[str] = (),
        weights: Floats | None = None,
    ) -> "ColumnModel":
        """Learn from rows of indices into `columns`. An ablation may `omit` morph or stress."""
        index = numbered(bare := [_without(column, omit) for column in columns])
        keys = 2 * np.array([index[column] for column in bare])[words.values]
        keys[words.offsets[1:] - 1] += 1
        keys, tokens = np.unique(keys, return_inverse=True)
        used, owners = np.unique(keys // 2, return_inverse=True)
        distinct = [*map(list(index).__getitem__, used.tolist())]
        is_final, tables = keys % 2 > 0, list[Floats]()

        def bigrams(counts: Floats) -> Floats:
            tables.append(_token_bigrams(distinct, owners, is_final, counts))
            return tables[0]

        ngram = estimate(
            Ragged(tokens.astype(np.int32), words.offsets),
            [str(token) for token in range(len(keys))],
            order,
            discount_scale=DISCOUNT_SCALE,
            min_count=2 if words.rows >= WORDS_TO_PRUNE else 1,
            weights=weights,
            bigrams=bigrams,
        )
        ngram = _with_all_bigrams(ngram, tables[0]).rounded()
        return cls([distinct[owner] for owner in owners.tolist()], is_final, ngram)

    @property
    def order(self) -> int:
        return len(self.ngram.sizes)

    def contents(self) -> Contents:
        return {"columns": self.columns, "is_final": self.is_final, "ngram": self.ngram.contents()}

    @classmethod
    def from_contents(cls, stored: Contents, phonemes: Collection[str]) -> "ColumnModel":
        columns = [*map(Column._make, stored["columns"])]
        ngram = NGram.from_contents(stored["ngram"])
        require(
            len(columns) == len(stored["is_final"]) == ngram.start == ngram.size - 2
            and all(split_stress(column.phoneme)[0] in phonemes for column in columns),
            "the columns and their n-gram",
        )
        return cls(columns, stored["is_final"].astype(bool), ngram)


def _without(column: Column, omit: Collection[str]) -> Column:
    if "morph" in omit:  # Every syllable is then a stem.
        opens = OPENS_MORPHEME if column.opens >= OPENS_SYLLABLE else column.opens
        column = column._replace(morph=ROOT, opens=opens)
    if "stress" in omit:
        column = column._replace(stress="", phoneme=split_stress(column.phoneme)[0])
    return column._replace(letters="")


def _token_bigrams(columns: list[Column], owners: Ints, is_final: Flags, counts: Floats) -> Floats:
    """P(token | token), pruned, from such counts. Both have START and END after the tokens.

    `owners` has each token's place in `columns`.
    """
    size, start = len(owners), len(columns)
    lefts, rights = np.nonzero(counts)
    places, pairs = np.append(owners, [start, start]), np.zeros((start + 1, start + 1))
    seen = counts[lefts, rights]
    # A word's end counts as often as its last token does.
    seen = np.where(rights > size, counts.sum(axis=0)[lefts], seen)
    np.add.at(pairs, (places[lefts], places[rights]), seen)
    layered = layered_bigrams.smoothed(columns, pairs)
    ends = layered[owners, -1]
    table = np.zeros(counts.shape)
    table[:-1, :size] = layered[places[:-1]][:, owners] * np.where(is_final, ends, 1 - ends)
    table[np.flatnonzero(is_final)] = 0
    table /= table.sum(axis=1, keepdims=True) + 1e-300

    # Every phoneme may come next, as the last one or not, if any tree allows it.
    is_kept = (counts > 0) | (table >= _LEAST_UNSEEN)
    phonemes = [split_stress(columns[owner].phoneme)[0] for owner in owners]
    kinds = np.unique([phonemes, is_final], axis=1, return_inverse=True)[1].ravel()
    for tokens in map(np.flatnonzero, kinds == np.arange(kinds.max() + 1)[:, None]):
        is_kept[np.arange(len(table)), tokens[table[:, tokens].argmax(axis=1)]] = True
    table *= is_kept
    table[np.flatnonzero(is_final), -1] = 1
    return table / (table.sum(axis=1, keepdims=True) + 1e-300)


def _with_all_bigrams(ngram: NGram, bigrams: Floats) -> NGram:
    """With the pairs that no word has, and without END, which a final token implies."""
    unigrams, *longer = ngram.grams()
    is_unseen = bigrams > 0
    is_unseen[tuple(longer[0].ids.T)] = False
    unseen = Grams(np.argwhere(is_unseen), np.log(bigrams[is_unseen]), np.zeros(is_unseen.sum()))
    longer[0] = Grams(*map(np.concatenate, zip(longer[0], unseen, strict=True)))
    orders = [unigrams._replace(backoffs=np.full(ngram.size, _NEVER))]
    for ids, scores, backoffs in longer:
        if (kept := ids[:, -1] != ngram.end).any():
            orders.append(
                Grams(ids[kept], scores[kept], backoffs[kept] * (bigrams[ids[kept, -1], -1] == 0))
            )
    return NGram.from_grams(ngram.vocabulary, orders)
