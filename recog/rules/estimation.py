"""How often speakers apply each rule: forced Viterbi, then EM over derivations (section 2.4)."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util import loglinear
from recog._util.files import PathLike, keyed_rows
from recog._util.progress import progress
from recog._util.ragged import numbered, offsets_of
from recog.acoustics.archives import features_of
from recog.acoustics.estimator import PhoneEstimator
from recog.acoustics.features import FRAME_SHIFT
from recog.acoustics.front_ends import is_estimator
from recog.acoustics.sources import Recording
from recog.adaptation.examples import Transcripts, with_words
from recog.errors import RecogError, fail, log
from recog.io.inputs import Utterance
from recog.phones.sets import read_phone_map
from recog.rules.frame_alignment import Form, align_frames
from recog.rules.phone_alignment import PhoneAligner
from recog.rules.surface_lexicon import SurfaceLexicon

EVERYONE = "all"

# The tags of each derivation that leads to one surface form.
Explanations = tuple[tuple[str, ...], ...]

_EM_STEPS, _CONVERGED = 500, 1e-6
_RESAMPLINGS = 2000


class Estimate(NamedTuple):
    """How often a rule applies in a group of speakers. What is unknown is NaN.

    Args:
        rule, group: their names.
        probability: of applying where it can.
        opportunities: how often it could.
        low, high: a 95% interval, from resampling speakers.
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

    speaker: str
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


class _Listener:
    """Finds which form of each word was said, in whatever kind of input."""

    def __init__(self, lexicon: SurfaceLexicon, phone_map: PathLike | None) -> None:
        self._lexicon, self._phone_map = lexicon, read_phone_map(phone_map) if phone_map else {}
        self._estimator = cache(PhoneEstimator.load)
        self.phone_sets: set[str] = set()

    @cached_property
    def _aligner(self) -> PhoneAligner:
        return PhoneAligner(self._lexicon.phonemes | self._lexicon.rules.produces, self._phone_map)

    def tokens(self, utterance: Utterance, words: Sequence[str], speaker: str) -> list[_Token]:
        sentence = surface_forms(self._lexicon, words)
        forms = [list(own) for own in sentence]
        source = utterance.source
        if not (isinstance(source, Recording) and is_estimator(source.front_end)):
            self.phone_sets.add(self._aligner.phone_set(table := source.whole().table))
            chosen = self._aligner.align(table, forms)
        else:
            estimator = self._estimator(source.front_end)
            found = align_frames(
                estimator.log_likelihoods(features_of(utterance)), estimator, forms
            )
            chosen = [
                (c, FRAME_SHIFT * n) for c, n in zip(found.choices, found.frames, strict=True)
            ]
        return [
            _Token(speaker, own[listed[choice]], len(listed[choice]), seconds)
            for own, listed, (choice, seconds) in zip(sentence, forms, chosen, strict=True)
            if own
        ]


def estimate(
    utterances: Iterable[Utterance | RecogError],
    text: Transcripts | None = None,
    *,
    lexicon: SurfaceLexicon | None = None,
    groups: PathLike | Mapping[str, Sequence[str]] | None = None,
    phone_map: PathLike | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> list[Estimate]:
    """Estimate how often each optional rule applies in some speech.

    Args:
        utterances: from `read_utterances`; for audio, with `front_end="timit"` or an estimator.
        text: each id's words, or Kaldi's text file. TIMIT's files bring their own.
        lexicon: the words' surface forms; by default the shipped model's, under the default rules.
        groups: each id's speaker and groups, or a file of `id speaker [group...]`. Without it, the
            speaker is the id up to its last slash, or else to its first hyphen or underscore.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
        on_error: is told of each unusable utterance, which is left out if it returns.

    Returns:
        A row for each optional rule in the group `all`, then in each other group.

    Raises:
        RecogError: for the first unusable utterance, unless `on_error` is given.
    """
    lexicon = lexicon or SurfaceLexicon()
    rows = groups if isinstance(groups, Mapping | None) else keyed_rows(groups)
    listener = _Listener(lexicon, phone_map)
    by_group: dict[str, list[_Token]] = {EVERYONE: []}
    missing: list[str] = []
    for item in progress(with_words(utterances, text), "aligning"):
        if isinstance(item, RecogError):
            on_error(item)
            continue
        try:
            speaker, *own_groups = _speaker_and_groups(item.utterance, rows)
            tokens = listener.tokens(item.utterance, item.words, speaker)
        except RecogError as error:
            on_error(item.utterance.placed(error))
            continue
        missing += [word for word in item.words if word not in lexicon.bases]
        for group in dict.fromkeys([EVERYONE, *own_groups]):
            by_group.setdefault(group, []).extend(tokens)
    if not by_group[EVERYONE]:
        raise RecogError("no word could be aligned. Check the input, its words and the lexicon.")
    if missing:
        log.warning(
            f"{len(missing)} words are not in the lexicon and were bridged, such as {missing[0]}"
        )
    if listener.phone_sets == {"arpabet"} and lexicon.rules.produces & {"ax", "dx"}:
        log.warning(
            "the input has no reduced vowels or flaps, so rules for them never seem to apply"
        )
    names = list(lexicon.rules.probabilities)
    ordered = [EVERYONE, *sorted(by_group.keys() - {EVERYONE})]
    return [row for group in ordered for row in _estimates(names, group, by_group[group])]


def _speaker_and_groups(
    utterance: Utterance, rows: Mapping[str, Sequence[str]] | None
) -> Sequence[str]:
    if rows is None:
        return [utterance.id.rpartition("/")[0] or re.split("[-_]", utterance.id)[0]]
    if row := utterance.look_up(rows):
        return row
    raise RecogError("the groups name no speaker for it. Add a row `id speaker [group...]`.")


def _estimates(rules: list[str], group: str, tokens: Sequence[_Token]) -> list[Estimate]:
    kinds = numbered(token.explanations for token in tokens)
    speakers = numbered(token.speaker for token in tokens)
    counts = np.zeros((len(speakers), len(kinds)))
    for token in tokens:
        counts[speakers[token.speaker], kinds[token.explanations]] += 1
    probabilities, applied, chances = _maximize(rules, list(kinds), counts)
    draws = (
        np.random.default_rng(0).multinomial(
            len(speakers), np.ones(len(speakers)) / max(len(speakers), 1), _RESAMPLINGS
        )
        if speakers
        else np.zeros((1, 0))
    )
    timed = [token for token in tokens if not math.isnan(token.seconds)]
    phones = sum(token.phones for token in timed)
    rate = 1000 * sum(token.seconds for token in timed) / phones if phones else math.nan
    rows = []
    for number, rule in enumerate(rules):
        total = chances[:, number].sum()
        hits = draws @ applied[:, number]
        tries = draws @ chances[:, number]
        low = high = math.nan
        if np.count_nonzero(chances[:, number] > 1e-6) > 1:
            low, high = np.quantile(hits[tries > 0] / tries[tries > 0], [0.025, 0.975]).tolist()
        value = float(probabilities[number]) if total > 1e-6 else math.nan
        rows.append(Estimate(rule, group, value, float(total), low, high, rate))
    return rows


def _maximize(
    rules: list[str], kinds: list[Explanations], counts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the probabilities, and by speaker each rule's expected uses and opportunities."""
    derivations = [tags for kind in kinds for tags in kind]
    offsets = offsets_of([len(kind) for kind in kinds])
    plus, minus = (
        np.array([[tags.count(sign + rule) for rule in rules] for tags in derivations]).reshape(
            len(derivations), len(rules)
        )
        for sign in "+-"
    )
    said = np.repeat(counts, np.diff(offsets), axis=1)
    totals = said.sum(axis=0)
    scores = np.zeros(len(derivations))  # As in the paper, a form's derivations start out equal.
    probabilities = np.zeros(len(rules))
    for _ in range(_EM_STEPS):
        shares = loglinear.softmax_within(scores, offsets)
        weights, previous = totals * shares, probabilities
        probabilities = weights @ plus / np.maximum(weights @ (plus + minus), 1e-12)
        safe = np.clip(probabilities, 1e-9, 1 - 1e-9)
        scores = plus @ np.log(safe) + minus @ np.log1p(-safe)
        if np.abs(probabilities - previous).max(initial=0) < _CONVERGED:
            break
    return probabilities, (said * shares) @ plus, (said * shares) @ (plus + minus)
