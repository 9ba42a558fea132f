"""Training a phone layer by Viterbi EM: align the words, count, and align again."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from lattices import LatticeError
from lattices.formats.timit import AlignmentRow
from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog._util.views import View, chosen
from recog.acoustics.pieces import Piece
from recog.acoustics.spool import Spool
from recog.adaptation import tasks
from recog.adaptation.delays import read_word_times, with_delays
from recog.adaptation.examples import Transcribed, with_words
from recog.adaptation.fitting import Fitting
from recog.adaptation.given_alignment import aligned_words
from recog.adaptation.self_training import self_trained
from recog.adaptation.tasks import Alignments, Example, Setting
from recog.decoding.rescoring import Rescoring
from recog.errors import RecogError, fail, log
from recog.io.transcripts import Transcripts
from recog.io.utterance import Utterance
from recog.letters.answers import check_method
from recog.lm.reading import read_whole
from recog.model import Model, as_model
from recog.phones import sets
from recog.phones.features import PAUSE, feature_table
from recog.search.uncertainty import uncertainty_of
from recog.terminals.phone_layer import ENGLISH_PHONES, LETTERS, OWN_PHONES, PhoneLayer
from recog.terminals.weights import Weights
from recog.thesis.phones import thesis_corpus

# All rounds but the last learn from a sample of about this many words.
_WORDS_IN_EARLY_ROUNDS = 12_000
# A layer for recognizers that it has not heard keeps nothing that is one recognizer's own.
_FOR_ANY_RECOGNIZER = {"variant_smoothing": 1e9, "gap_scale": 0.0}
_MOST_UNCERTAINTY = 3.0  # Times the usual, for letters.
# Transcripts are few, so their layer leans on its priors. They have no second choices either, so
# the right word must outlast a phone that does not fit it.
_FOR_TRANSCRIPTS = {
    "rule_scale": 0.8,
    "prior_share": 0.15,
    "context_smoothing": 10.0,
    "detail_scale": 0.7,
    "word_bonus": -1.8,
    "deletion_bonus": -0.3,
    "beam": 18.0,
    "max_tokens": 1500,
}
_FOR_LETTERS = {
    "open_sharpness": 1.0,
    "acoustic_scale": 1.3,
    "phone_bonus": 0.2,
    "word_bonus": -0.6,
    "exact_letter_bonus": 0.8,
    "exact_word_bonus": -1.6,
    "timing_share": 0.0,
    "caution": 0.28,
    "sharpening": -0.2,
    "gap_scale": 0.15,
    "unknown_bonus": -0.7,
    "unknown_scale": 0.88,
    "rare_word_bonus": -0.8,
    "rare_word_scale": 1.35,
    "deletion_bonus": -0.5,
    "skip_bonus": -0.5,
    "respelling_bonus": -3.0,
}


class _Loaded(NamedTuple):
    piece: Piece
    words: list[str]
    rows: list[AlignmentRow] | None  # As in `Transcribed`.


def train_phone_layer(
    utterances: Iterable[Utterance | RecogError],
    text: Transcripts | None = None,
    *,
    model: Model | PathLike | None = None,
    method: str = "smoothed",
    prior: PhoneLayer | PathLike | None = None,
    rounds: int = 4,
    tune: bool = True,
    phone_map: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_error: Callable[[RecogError], None] = fail,
    self_train: bool = False,
    general: bool = False,
    rescore: PathLike | None = None,
    device: str = "cpu",
    lm: PathLike | None = None,
    times: PathLike | None = None,
) -> PhoneLayer:
    """Learn what a recognizer of phones or letters makes of each phoneme, and tune the search.

    Args:
        utterances: from `read_utterances`.
        text: each id's words, or Kaldi's text file. TIMIT's files bring their own.
        model: a Model or its folder; by default the shipped English one.
        method: `thesis` keeps the unsmoothed layered bigrams of Meng (1995), chapter 7.
        prior: a layer whose counts are added, such as one made from rules. Self-training starts
            from it; by default from the layer that would decode the input.
        rounds: of EM. With 0, TIMIT's alignment file is counted as it is.
        tune: whether to tune the weights on held-out utterances, which takes most of the time.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
        jobs, scheduler: cores to use, or the address of a Dask cluster.
        on_error: is told of each unusable utterance, and training goes on if it returns.
        self_train: learn from the decoder's own confident words, in place of a text.
        general: make a layer for other recognizers than these: without timing or words' own
            variants, and scaled to how sharp its input is.
        rescore, device: as for `Decoder`; the second pass's weight is then tuned too.
        lm: an ARPA file to tune with, in place of the model's n-gram.
        times: a CTM file with the true word times of some utterances. The layer then learns how
            late its recognizer is. Without a `text`, this file gives the words too.

    Returns:
        The layer, which is not saved yet.

    Raises:
        RecogError: if no utterance is usable, or for the first bad one unless `on_error` is given.
    """
    check_method(method)
    if self_train and (text is not None or method == "thesis"):
        raise RecogError("--self-train takes no --text and no --method. Leave one of them out.")
    if times and (self_train or general or method == "thesis"):
        raise RecogError("--times is for one recognizer's own layer, trained on its words.")
    model = as_model(model)
    prior = prior if isinstance(prior, PhoneLayer | None) else PhoneLayer.load(prior)
    second_passes = (Rescoring.open(rescore, device),) if rescore and tune else ()
    mapping = sets.read_phone_map(phone_map) if phone_map else {}
    setting = Setting(model, mapping, second_passes, read_whole(lm) if lm else None)
    word_times = read_word_times(times) if times else None
    if word_times and text is None:
        text = {id: [word for word, _, _ in rows] for id, rows in word_times.items()}
    items = with_words(utterances, text)
    if self_train:
        items = (u if isinstance(u, RecogError) else Transcribed(u, [], None) for u in utterances)
    # The spool is opened first, so that forked workers can read it.
    with closing(Spool()) as spool, Workers(setting, jobs, scheduler) as workers:
        sentences, given = [], []
        for item in progress(workers.map(_load, items), "reading"):
            if isinstance(item, RecogError):
                on_error(item)
                continue
            spool.add(item.piece)
            sentences.append(item.words)
            given += [item.rows] if item.rows else []
        examples: Sequence[Example] = View(Example, spool.pieces, sentences)
        prior = prior and _suited(prior, examples)
        empty = _empty_layer(examples, setting, prior)
        if self_train:
            return self_trained(workers, setting, examples, empty, prior, on_error)
        if general:
            empty = empty.with_weights(**_FOR_ANY_RECOGNIZER)
        _report_unlisted(examples, model, empty)
        alignments = [aligned_words(rows, model.parts.lexicon) for rows in given]
        if rounds < 1 and len(alignments) < len(examples):
            raise RecogError("only TIMIT's alignment file needs no EM. Give at least one round.")
        stride = 1 + sum(len(example.words) for example in examples) // _WORDS_IN_EARLY_ROUNDS
        for number in progress(range(1, rounds + 1), "aligning"):
            batch = examples if number == rounds else examples[::stride]
            results = tasks.share_out(workers, tasks.align, batch, layer=empty.after(alignments))
            alignments = [result for result in results if not isinstance(result, RecogError)]
            if number == rounds:
                for error in (result for result in results if isinstance(result, RecogError)):
                    on_error(error)
                examples = chosen(batch, (isinstance(result, list) for result in results))
        if not examples:
            raise RecogError("no utterance could be used for training. See the reasons above.")
        if method == "thesis":
            return _as_thesis(tasks.counted(empty, examples, alignments), alignments, model)
        fitting = Fitting(workers, setting, examples, tune)
        if general:
            return fitting.general(empty, alignments)
        layer = _own_layer(fitting, empty, alignments, prior)
        return layer if word_times is None else with_delays(layer, workers, examples, word_times)


def _own_layer(
    fitting: Fitting, empty: PhoneLayer, alignments: Alignments, prior: PhoneLayer | None
) -> PhoneLayer:
    if empty.phone_set == LETTERS:
        return fitting.for_letters(empty, alignments)

    @cache
    def plain() -> PhoneLayer:
        bare = _empty_layer(fitting.examples, fitting.setting, prior and (prior.plain or prior))
        return fitting.plain(bare, alignments)

    if fitting.can_correct(alignments):
        layer = fitting.with_corrections(empty, alignments, plain)
    else:
        layer = fitting.without_corrections(empty, alignments)
    familiar = fitting.familiar_to(layer, prior)
    return replace(layer, familiar=familiar, plain=plain()) if familiar else layer


def _suited(prior: PhoneLayer, examples: Sequence[Example]) -> PhoneLayer:
    """The prior, or its plain layer if that would decode most of the examples."""
    if not (prior.familiar and prior.plain):
        return prior
    count = sum(prior.familiar.includes(example.piece.table) for example in examples)
    return prior.plain if 2 * count < len(examples) else prior


def _load(_: Setting, item: Transcribed | RecogError) -> _Loaded | RecogError:
    if isinstance(item, RecogError):
        return item
    try:
        return _Loaded(item.utterance.source.whole(), item.words, item.rows)
    except (RecogError, LatticeError) as error:
        return RecogError(str(error))


def _report_unlisted(examples: Sequence[Example], model: Model, layer: PhoneLayer) -> None:
    words = [word for example in examples for word in example.words]
    if layer.phone_set != LETTERS and (missing := [word for word in words if word not in model]):
        log.warning(
            f"{len(missing)} of {len(words)} words are not in the lexicon and were bridged, "
            f"such as {' '.join(list(dict.fromkeys(missing))[:8])}"
        )


def _empty_layer(
    examples: Sequence[Example], setting: Setting, prior: PhoneLayer | None
) -> PhoneLayer:
    """A layer for the examples' symbols, with the prior's counts alone and the first weights."""
    parts, tables = setting.model.parts, tasks.tables_of(examples)
    symbol_sets = set(map(setting.graphs(prior).symbols, tables))
    if len({symbols.are_letters for symbols in symbol_sets}) > 1:
        raise RecogError("some inputs have phones and some letters. Train a layer for each kind.")
    alphabet, weights = parts.lexicon.treebank.alphabet, Weights()
    if any(symbols.are_letters for symbols in symbol_sets):
        phone_set, weights = LETTERS, Weights(**_FOR_LETTERS)  # type: ignore[arg-type]
        phones = [
            *sorted(
                {
                    letter
                    for symbols in symbol_sets
                    for letter in symbols.script.for_sounds().letters
                }
            ),
            PAUSE,
        ]
    elif not alphabet.is_arpabet:
        phone_set, phones = OWN_PHONES, [*alphabet.symbols, PAUSE]
        ways = (
            pair
            for symbols in symbol_sets
            for pair in zip(symbols.names, symbols.translations(phones, False), strict=True)
        )
        phones += sorted({sets.undecorated(name)[0] for name, way in ways if not way} - set(phones))
    else:
        # The model's phonemes, and whatever finer phones the source tells apart.
        is_timit = any(symbols.kind.startswith(("timit", "buckeye")) for symbols in symbol_sets)
        reached = {
            p
            for symbols in symbol_sets
            for way in symbols.translations(feature_table(), True)
            if way
            for p in way[0]
        }
        reached |= {PAUSE, *map(str.lower, sets.CMUDICT_PHONES)}
        phone_set, phones = ENGLISH_PHONES, [p for p in feature_table() if is_timit or p in reached]
        weights = Weights(**_FOR_TRANSCRIPTS) if is_timit else weights  # type: ignore[arg-type]
    if prior and (prior.phone_set == LETTERS) != (phone_set == LETTERS):
        raise RecogError(
            "of the prior and the input, one has letters and one phones. Give another."
        )
    matrices = (table.frames for table in tables if table.frames)
    if means := [uncertainty_of(frames, 0, weights.timing_share).mean() for frames in matrices]:
        usual = round(float(np.exp(np.log(means).mean())), 4)
        most = _MOST_UNCERTAINTY * usual if phone_set == LETTERS else weights.most_uncertainty
        weights = replace(weights, usual_uncertainty=usual, most_uncertainty=round(most, 4))
    return replace(PhoneLayer.count(phones, [], prior, phone_set), weights=weights)


def _as_thesis(layer: PhoneLayer, alignments: Alignments, model: Model) -> PhoneLayer:
    if layer.phone_set == LETTERS:
        raise RecogError("the thesis' phone layer is for phones. Use the default --method.")
    return replace(layer, thesis=thesis_corpus(alignments, model.parts.lexicon))
