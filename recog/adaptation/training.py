"""Training a phone layer by Viterbi EM: align the words, count, and align again."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from lattices import LatticeError
from lattices.table import ArcTable
from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.adaptation import tasks
from recog.adaptation.examples import Transcribed, Transcripts, with_words
from recog.adaptation.given_alignment import aligned_words
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Tuner
from recog.decoding.alignment import pronunciations
from recog.errors import RecogError, fail, log
from recog.io.inputs import Utterance
from recog.model import Model, check_method
from recog.phones import sets
from recog.phones.features import PAUSE, feature_table
from recog.terminals.lattice import symbol_counts
from recog.terminals.phone_layer import AlignedWord, PhoneLayer

# All rounds but the last learn from a sample of about this many words.
_WORDS_IN_EARLY_ROUNDS = 12_000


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
) -> PhoneLayer:
    """Learn what a source of phones makes of each phoneme, and tune the search for it.

    Args:
        utterances: from `read_utterances`.
        text: each id's words, or Kaldi's text file. TIMIT's files bring their own.
        method: `thesis` keeps the unsmoothed layered bigrams of Meng (1995), chapter 7.
        prior: a layer whose counts are added, such as one made from rules.
        rounds: of EM. With 0, TIMIT's alignment file is counted as it is.
        tune: whether to tune the weights on held-out utterances, which takes most of the time.
        jobs, scheduler: threads to use, or the address of a Dask cluster.
        on_error: is told of each unusable utterance, and training goes on if it returns.
    """
    check_method(method)
    model = model if isinstance(model, Model) else Model.load(model)
    prior = prior if isinstance(prior, PhoneLayer | None) else PhoneLayer.load(prior)
    setting = Setting(model, sets.read_phone_map(phone_map) if phone_map else {})
    with Workers(setting, jobs, scheduler) as workers:
        loaded = []
        for item in progress(workers.map(_load, with_words(utterances, text)), "reading"):
            on_error(item) if isinstance(item, RecogError) else loaded.append(item)
        examples = _examples(loaded, setting)
        phones = _inventory(examples, setting)
        alignments = [aligned_words(item.rows, model.parts.lexicon) for item, _ in loaded if item.rows]
        if rounds < 1 and len(alignments) < len(examples):
            raise RecogError("only TIMIT's alignment file needs no EM. Give at least one round.")
        stride = 1 + sum(len(example.words) for example in examples) // _WORDS_IN_EARLY_ROUNDS
        for number in progress(range(1, rounds + 1), "aligning"):
            layer = PhoneLayer.count(phones, alignments, prior)
            batch = examples if number == rounds else examples[::stride]
            results = tasks.share_out(workers, tasks.align, batch, layer=layer)
            alignments = [result for result in results if not isinstance(result, RecogError)]
            if number == rounds:
                for error in (result for result in results if isinstance(result, RecogError)):
                    on_error(error)
                examples = [e for e, r in zip(batch, results, strict=True) if isinstance(r, list)]
        if not examples:
            raise RecogError("no utterance could be used for training. See the reasons above.")
        layer = PhoneLayer.count(phones, alignments, prior)
        if method == "thesis":
            return _as_thesis(layer, alignments, model)
        if tune:
            tuner = Tuner(workers, model, PhoneLayer.count(phones, [], prior), examples, alignments)
            layer = replace(layer, weights=tuner.tune(layer.weights))
    return layer


def _load(_: Setting, item: Transcribed | RecogError) -> tuple[Transcribed, ArcTable] | RecogError:
    try:
        return item if isinstance(item, RecogError) else (item, item.utterance._table())
    except (RecogError, LatticeError) as error:
        return RecogError(str(error))


def _examples(loaded: Sequence[tuple[Transcribed, ArcTable]], setting: Setting) -> list[Example]:
    words = [word for item, _ in loaded for word in item.words]
    said = pronunciations(setting.model, list(dict.fromkeys(words)))
    if missing := [word for word in words if not said[word].is_listed]:
        log.warning(
            f"{len(missing)} of {len(words)} words are not in the lexicon and were bridged, "
            f"such as {' '.join(list(dict.fromkeys(missing))[:8])}"
        )
    return [
        Example(
            table,
            sets.recognize(symbol_counts(table), setting.phone_map),
            item.words,
            [said[word] for word in item.words],
        )
        for item, table in loaded
    ]


def _inventory(examples: Sequence[Example], setting: Setting) -> list[str]:
    """The model's phonemes, and whatever finer phones the source tells apart."""
    alphabet = setting.model.parts.lexicon.treebank.alphabet
    symbols = sorted({(symbol, e.phone_set) for e in examples for symbol in e.table.symbols})
    if not alphabet.is_arpabet:
        phones = [*alphabet.symbols, PAUSE]
        unmapped = (
            s for s, own in symbols if not sets.translate(s, own, phones, setting.phone_map)
        )
        return list(dict.fromkeys([*phones, *(sets.undecorated(s)[0] for s in unmapped)]))
    if any(phone_set.startswith("timit") for _, phone_set in symbols):
        return list(feature_table())
    ways = (sets.translate(s, own, feature_table(), setting.phone_map) for s, own in symbols)
    reached = {phone for way in ways if way for phone in way[0]}
    return [
        p for p in feature_table() if p in reached or p == PAUSE or p.upper() in sets.CMUDICT_PHONES
    ]


def _as_thesis(
    layer: PhoneLayer, alignments: Sequence[list[AlignedWord]], model: Model
) -> PhoneLayer:
    from recog.thesis.phones import thesis_corpus

    return replace(layer, thesis=thesis_corpus(alignments, model.parts.lexicon))
