"""How often speakers apply each rule: forced Viterbi, then EM over derivations (section 2.4)."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog._util.ragged import numbered, offsets_of
from recog.acoustics.archives import features_of
from recog.acoustics.estimator import PhoneEstimator
from recog.acoustics.features import FRAME_SHIFT
from recog.acoustics.front_ends import is_estimator
from recog.acoustics.sources import Recording
from recog.adaptation.examples import Transcribed, with_words
from recog.decoding.decoder import opened
from recog.errors import RecogError, attempt, fail, log
from recog.evaluation.groups import Grouping, Groups, Member, by_group
from recog.evaluation.intervals import ratios, resampled, share_intervals
from recog.io.transcripts import Transcripts
from recog.io.utterance import Utterance
from recog.phones.sets import read_phone_map
from recog.rules.frame_alignment import Form, align_frames
from recog.rules.phone_alignment import PhoneAligner
from recog.rules.surface_lexicon import SurfaceLexicon

# The tags of each derivation that leads to one surface form.
Explanations = tuple[tuple[str, ...], ...]

_EM_STEPS, _CONVERGED, _ROUGHLY_CONVERGED = 500, 1e-6, 1e-4


class Estimate(NamedTuple):
    """How often a rule applies in a group of speakers. What is unknown is NaN.

    Args:
        rule, group: their names.
        probability: of applying where it can.
        opportunities: how often it could.
        low, high: a 95% interval, from resampling speakers and running EM again.
        ms_per_phone: the group's speaking rate.
    """

    rule: str
    group: str
    probability: float
    opportunities: float
    low: float
    high: float
    ms_per_phone: float


class _Token(NamedTuple):
    """One word as one speaker said it."""

    explanations: Explanations
    phones: int
    seconds: float


def surface_forms(lexicon: SurfaceLexicon, words: Sequence[str]) -> list[dict[Form, Explanations]]:
    """For each word of a sentence, its forms; none for a word that the lexicon lacks."""
    sentence = []
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        forms: dict[Form, Explanations] = {}
        for _, (phones, tags, _) in lexicon.derivations(word, before, after):
            forms[phones] = (*forms.get(phones, ()), tags)
        sentence.append(forms)
    return sentence


class _Heard(NamedTuple):
    """One utterance's tokens."""

    id: str
    path: Path | None
    tokens: list[_Token]
    missing: list[str]  # Its words that the lexicon lacks.
    phone_set: str | None  # Unless an estimator heard it.


class _Listener:
    """Finds which form of each word was said, in whatever kind of input."""

    def __init__(self, lexicon: SurfaceLexicon, phone_map: PathLike | None) -> None:
        self._lexicon, self._phone_map = lexicon, read_phone_map(phone_map) if phone_map else {}
        self._estimators: dict[str, PhoneEstimator] = {}

    @cached_property
    def _aligner(self) -> PhoneAligner:
        return PhoneAligner(self._lexicon.phonemes | self._lexicon.rules.produces, self._phone_map)

    def hear(self, item: Transcribed) -> _Heard:
        utterance, sentence = item.utterance, surface_forms(self._lexicon, item.words)
        forms, phone_set = [list(explained) for explained in sentence], None
        with opened(utterance) as source:
            if isinstance(source, Recording) and is_estimator(source.front_end):
                chosen = self._by_frames(utterance, source.front_end, forms)
            else:
                phone_set = self._aligner.phone_set(table := source.whole().table)
                chosen = self._aligner.align(table, forms)
        tokens = [
            _Token(explained[listed[choice]], len(listed[choice]), seconds)
            for explained, listed, (choice, seconds) in zip(sentence, forms, chosen, strict=True)
            if explained
        ]
        missing = [word for word in item.words if word not in self._lexicon.bases]
        return _Heard(utterance.id, utterance.path, tokens, missing, phone_set)

    def _by_frames(
        self, utterance: Utterance, front_end: str, forms: Sequence[Sequence[Form]]
    ) -> list[tuple[int, float]]:
        if front_end not in self._estimators:
            self._estimators[front_end] = PhoneEstimator.load(front_end)
        estimator = self._estimators[front_end]
        path = align_frames(estimator.log_likelihoods(features_of(utterance)), estimator, forms)
        return [(c, FRAME_SHIFT * n) for c, n in zip(path.choices, path.frames, strict=True)]


def estimate(
    utterances: Iterable[Utterance | RecogError],
    text: Transcripts | None = None,
    *,
    lexicon: SurfaceLexicon | None = None,
    groups: Grouping = None,
    phone_map: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> list[Estimate]:
    """Estimate how often each optional rule applies in some speech.

    Args:
        utterances: from `read_utterances`; for audio, with `front_end="timit"` or an estimator.
        text: each id's words, or Kaldi's text file. TIMIT's files bring their own.
        lexicon: the words' surface forms; by default the shipped model's, under the default rules.
        groups: `speaker`, or for TIMIT `sex` or `dialect`; a file of `id speaker [group...]`; or
            each id's speaker and groups. Without rows, the speaker is TIMIT's, or else the id up to
            its last slash, or else to its first hyphen or underscore.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
        jobs, scheduler: cores to use, or the address of a Dask cluster.
        on_error: is told of each unusable utterance, which is left out if it returns.

    Returns:
        A row for each optional rule in the group `all`, then in each other group.

    Raises:
        RecogError: for the first unusable utterance, unless `on_error` is given.
    """
    lexicon = lexicon or SurfaceLexicon()
    grouping, listener = Groups(groups, of_speakers=False), _Listener(lexicon, phone_map)
    heard: list[tuple[Member, list[_Token]]] = []
    missing, phone_sets = list[str](), set[str | None]()
    with Workers(listener, jobs, scheduler) as workers:
        results = workers.map(partial(attempt, _Listener.hear), with_words(utterances, text))
        for result in progress(results, "aligning"):
            if isinstance(result, RecogError):
                on_error(result)
            elif isinstance(member := attempt(grouping.member, result.id, result.path), RecogError):
                on_error(member)
            else:
                heard.append((member, result.tokens))
                missing += result.missing
                phone_sets.add(result.phone_set)
    if not any(tokens for _, tokens in heard):
        raise RecogError("no word could be aligned. Check the input, its words and the lexicon.")
    if missing:
        log.warning(
            f"{len(missing)} words are not in the lexicon and were bridged, such as {missing[0]}"
        )
    if phone_sets - {None} == {"arpabet"} and lexicon.rules.produces & {"ax", "dx"}:
        log.warning(
            "the input has no reduced vowels or flaps, so rules for them never seem to apply"
        )
    names = list(lexicon.rules.probabilities)
    return [
        row
        for group, positions in by_group(member for member, _ in heard).items()
        for row in _estimates(names, group, [heard[position] for position in positions])
    ]


def _estimates(
    rules: list[str], group: str, heard: Sequence[tuple[Member, list[_Token]]]
) -> list[Estimate]:
    tokens = [token for _, said in heard for token in said]
    totals = Counter(token.explanations for token in tokens)
    kinds = numbered(totals)
    counts = [Counter(kinds[token.explanations] for token in said) for _, said in heard]
    derivations = _Derivations(rules, list(kinds))
    (uses,), (chances,) = derivations.maximize(np.array([[*totals.values()]], float), _CONVERGED)
    draws = resampled(counts, len(kinds), [member.speaker for member, _ in heard])
    samples = ratios(*derivations.maximize(draws, _ROUGHLY_CONVERGED))
    timed = [token for token in tokens if not math.isnan(token.seconds)]
    phones = sum(token.phones for token in timed)
    rate = 1000 * sum(token.seconds for token in timed) / phones if phones else math.nan
    columns = np.array([ratios(uses, chances), chances, *share_intervals(uses, chances, samples)])
    return [
        Estimate(rule, group, probability, opportunities, low, high, rate)
        for rule, (probability, opportunities, low, high) in zip(
            rules, columns.T.tolist(), strict=True
        )
    ]


class _Derivations:
    """How often each derivation of each kind of token applies each rule, and passes it by."""

    def __init__(self, rules: Sequence[str], kinds: Sequence[Explanations]) -> None:
        tags = [derivation for kind in kinds for derivation in kind]
        names = [sign + rule for sign in "+-" for rule in rules]
        counts = [[derivation_tags.count(name) for name in names] for derivation_tags in tags]
        self._tags = np.array(counts, float).reshape(len(tags), len(names))
        self._sizes = np.array([len(kind) for kind in kinds], int)

    def maximize(self, counts: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """EM on each row of counts of the kinds. Returns each rule's uses and opportunities."""
        said, is_open = counts.repeat(self._sizes, axis=1), (self._sizes > 1).repeat(self._sizes)
        certain = said[:, ~is_open] @ self._tags[~is_open]
        said, tags = said[:, is_open], self._tags[is_open]
        sizes = self._sizes[self._sizes > 1]
        starts, rows = offsets_of(sizes)[:-1], np.arange(len(counts) if len(sizes) else 0)
        # As in the paper, a form's derivations start out equal.
        totals, probabilities = certain.copy(), np.ones_like(certain)
        for _ in range(_EM_STEPS):
            if not len(rows):
                break
            scores = np.log(probabilities[rows]) @ tags.T
            scores -= np.maximum.reduceat(scores, starts, axis=1).repeat(sizes, axis=1)
            weights = np.exp(scores)
            weights /= np.add.reduceat(weights, starts, axis=1).repeat(sizes, axis=1)
            totals[rows] = certain[rows] + (said[rows] * weights) @ tags
            uses, passes = np.hsplit(totals[rows], 2)
            shares = (uses / np.maximum(uses + passes, 1e-12)).clip(1e-9, 1 - 1e-9)
            previous, probabilities[rows] = probabilities[rows], np.hstack([shares, 1 - shares])
            rows = rows[np.abs(probabilities[rows] - previous).max(axis=1, initial=0) >= tolerance]
        uses, passes = np.hsplit(totals, 2)
        return uses, uses + passes
