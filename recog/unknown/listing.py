"""One list of the unknown words of a whole corpus."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.acoustics.sources import Recording
from recog.decoding.batch import each_utterance
from recog.decoding.decoder import Decoder, opened, stretches
from recog.decoding.speller import SPELLINGS
from recog.errors import RecogError, fail
from recog.io.results import Spelling
from recog.io.unknown_table import UnknownWord, merged_by_word
from recog.io.utterance import Utterance
from recog.unknown.joint import Row, rows_of
from recog.unknown.neighbours import neighbourhoods
from recog.unknown.occurrences import Occurrence, occurrences_in
from recog.unknown.ranking import Rankers, shipped_rankers

_GROUPS_PER_TASK = 50
# A row is listed if it has a chance of being right, or is likely to be some unknown word.
_LEAST_CONFIDENCE, _LEAST_EXPECTED_COUNT = 0.02, 0.7


def unknown_words(
    decoder: Decoder,
    utterances: Iterable[Utterance | RecogError],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> list[UnknownWord]:
    """Find the words of a corpus that a Decoder lacks, and spell each from all its occurrences.

    Args:
        decoder: in `open` or `morphs` mode. If it names no mode, it works in `open`.
        utterances: from `read_utterances`.
        jobs, scheduler: cores to use, or the address of a Dask cluster.
        hotwords_by_id: each utterance's hot words, which are not unknown there.
        on_error: is told of each unusable utterance, and the work goes on if it returns.

    Returns:
        The words, the surest first.

    Raises:
        RecogError: if the mode finds no unknown words, or for the first bad utterance unless
            `on_error` is given.
    """
    if (mode := decoder.graphs.options.mode) in ("words", "sublexical"):
        raise RecogError(f"{mode} mode spells no unknown words. Use open or morphs.")
    rankers = shipped_rankers()
    with Workers(decoder, jobs, scheduler) as workers:
        occurrences = corpus_occurrences(workers, utterances, hotwords_by_id, on_error)
        least_odds = [ranker.least_odds for ranker in rankers]
        rows = corpus_rows(workers, [o for o in occurrences if o.has_evidence], least_odds)
        return [*ranked(rows, rankers), *_by_spelling(o for o in occurrences if not o.has_evidence)]


def corpus_occurrences(
    workers: Workers[Decoder],
    utterances: Iterable[Utterance | RecogError],
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> list[Occurrence]:
    occurrences: list[Occurrence] = []
    results = each_utterance(workers, _occurrences, utterances, hotwords_by_id)
    for result in progress(results, "decoding"):
        on_error(result) if isinstance(result, RecogError) else occurrences.extend(result)
    return occurrences


def _occurrences(
    decoder: Decoder, utterance: Utterance, hotwords: Collection[str] | None
) -> list[Occurrence]:
    with opened(utterance) as source:
        sound = source.sound if isinstance(source, Recording) else None
        first = next(pieces := source.pieces())
        lattices = stretches(
            decoder, itertools.chain([first], pieces), hotwords, seeks_unknown=True
        )
        occurrences, path = [], sound if isinstance(sound, Path) else None
        for lattice in lattices:
            if not lattice.graph.vocabulary.has_words:
                raise RecogError("no word is unknown without an n-gram of words. Give --lm one.")
            is_spelled = bool(first.letters) or lattice.graph.inventory.source.is_for_letters
            occurrences += occurrences_in(lattice, utterance.id, path, is_spelled)
        return occurrences


def corpus_rows(
    workers: Workers[Decoder], occurrences: Sequence[Occurrence], least_odds: Sequence[float]
) -> Iterator[Row]:
    """`least_odds` are those of `rows_of`: for phones, and for letters."""
    groups = neighbourhoods(occurrences)
    tasks = [groups[i : i + _GROUPS_PER_TASK] for i in range(0, len(groups), _GROUPS_PER_TASK)]
    results = workers.map(partial(_rows, least_odds=least_odds), tasks)
    for rows in progress(results, "spelling", len(tasks)):
        yield from rows


def _rows(
    decoder: Decoder, groups: list[list[Occurrence]], least_odds: Sequence[float]
) -> list[Row]:
    by_group = (rows_of(decoder.graphs, group, least_odds[group[0].is_spelled]) for group in groups)
    return [row for rows in by_group for row in rows]


def _by_spelling(occurrences: Iterable[Occurrence]) -> list[UnknownWord]:
    """The rankers need a model of the language. Without one, the letters' posteriors decide."""
    words = []
    for occurrence in occurrences:
        spellings = tuple(Spelling(c.word, c.posterior) for c in occurrence.candidates[:SPELLINGS])
        (word, confidence), places = spellings[0], (occurrence.place,)
        words.append(UnknownWord(word, 1, confidence, (), spellings, places))
    return merged_by_word(sorted(words, key=lambda word: (-word.confidence, word.word)))


def ranked(rows: Iterable[Row], rankers: Rankers) -> list[UnknownWord]:
    """Rows that come out with one spelling are one word, as sure as the surest of them."""
    words = []
    for row in rows:
        occurrences, candidates, evidence = row
        chances = row.with_all_heard(rankers[occurrences[0].is_spelled].confidences(evidence))
        pairs = sorted(zip(candidates, chances.tolist(), strict=True), key=lambda pair: -pair[1])
        spellings = tuple(Spelling(c.word, chance, c.phonemes) for c, chance in pairs[:SPELLINGS])
        best, places = spellings[0], tuple(occurrence.place for occurrence in occurrences)
        expected_count = sum(occurrence.posterior for occurrence in occurrences)
        if best.confidence >= _LEAST_CONFIDENCE or expected_count >= _LEAST_EXPECTED_COUNT:
            words.append(
                UnknownWord(
                    best.spelling, len(places), best.confidence, best.phonemes, spellings, places
                )
            )
    return merged_by_word(sorted(words, key=lambda word: (-word.confidence, word.word)))
