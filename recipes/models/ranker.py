"""The networks that rank a corpus' unknown words."""

import os
import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

import recog
from lattices.kernels import Flags, Floats
from recipes.common import corpora
from recipes.common.data import ROOT, Data
from recipes.common.page import Page
from recipes.models.ranker_sources import Source, of_letters, of_phones
from recog._util.parallel import Workers
from recog.io.unknown_table import Place
from recog.unknown.joint import Row
from recog.unknown.listing import corpus_occurrences, corpus_rows
from recog.unknown.occurrences import Occurrence
from recog.unknown.ranking import FILE, Ranker, Rankers

_ODDS = (0.0, 2.0, 4.0, 6.0, 8.0)
# A source is cut into corpora of about one of these sizes, since that decides how words recur.
_CORPUS_SIZES = (300, 300, 1500, 100)

_Texts = Mapping[str, list[str]]


def ranker(data: Data, page: Page) -> None:
    words = corpora.words_of(data, "train")
    rankers = (_fitted(sources(data), words) for sources in (of_phones, of_letters))
    Rankers(*rankers).save(ROOT / "models" / FILE)


def _fitted(sources: Iterable[Source], words: _Texts) -> Ranker:
    """The first source chooses the odds by which places are grouped."""
    odds, examples = 0.0, list[tuple[Floats, Flags, bool]]()
    for number, source in enumerate(sources):
        with Workers(source.decoder, os.cpu_count() or 1) as workers:
            occurrences = corpus_occurrences(workers, source.utterances)
            if not number:
                odds = _best_odds(workers, occurrences, _said(source, occurrences, words))
            parts = _cut(source, occurrences, number)
            rows = [row for part in parts for row in corpus_rows(workers, part, (odds, odds))]
        examples += [(row.evidence, _is_right(row, words), source.is_staged) for row in rows]
        print(f"source {number + 1}: {len(rows):,} rows", flush=True)
    evidence, right, is_staged = zip(*examples, strict=True)
    return Ranker.fit(evidence, right, is_staged, odds)


def _cut(source: Source, occurrences: list[Occurrence], number: int) -> list[list[Occurrence]]:
    draws = random.Random(number)
    parts = -(-len(source.utterances) // _CORPUS_SIZES[number % len(_CORPUS_SIZES)])
    corpus_of = {item.id: draws.randrange(parts) for item in source.utterances}
    return [[o for o in occurrences if corpus_of[o.place.id] == n] for n in range(parts)]


def _is_right(row: Row, words: _Texts) -> Flags:
    said = {word for occurrence in row.occurrences for word in words[occurrence.place.id]}
    return np.array([candidate.word in said for candidate in row.candidates])


def _said(source: Source, occurrences: Sequence[Occurrence], words: _Texts) -> dict[Place, str]:
    """For the places that lie on an unknown word of the aligned text: that word."""
    heard = {occurrence.place.id for occurrence in occurrences}
    aligned = {
        u.id: source.decoder.align(u, words[u.id]) for u in source.utterances if u.id in heard
    }
    return {
        place: word.word
        for place in (occurrence.place for occurrence in occurrences)
        for middle in [((place.start or 0) + (place.end or 0)) / 2]
        for word in aligned[place.id]
        if word.oov and (word.start or 0) <= middle < (word.end or 0)
    }


def _best_odds(
    workers: Workers[recog.Decoder], occurrences: list[Occurrence], said: dict[Place, str]
) -> float:
    """Joining two words loses one, and splitting one only repeats it, so precision counts more."""
    scores = {
        odds: _grouping_score(corpus_rows(workers, occurrences, (odds, odds)), said)
        for odds in _ODDS
    }
    print("Precision and recall, by the least odds:", scores)
    return max(_ODDS, key=lambda odds: 1 / (4 / scores[odds][0] + 1 / scores[odds][1]))


def _grouping_score(rows: Iterable[Row], said: dict[Place, str]) -> list[float]:
    """B-cubed precision and recall (Bagga and Baldwin 1998)."""
    totals = Counter(said.values())
    groups = [Counter(said[o.place] for o in row.occurrences if o.place in said) for row in rows]
    pairs = [(n, group.total(), totals[word]) for group in groups for word, n in group.items()]
    together, in_row, in_all = np.array(pairs).T
    return [float(together @ (together / size) / len(said)) for size in (in_row, in_all)]
