"""Training the phone estimator: on TIMIT's labels, then on its own forced alignments."""

from collections.abc import Iterable, Iterator

import numpy as np

from lattices.files import without_suffixes
from lattices.kernels import Floats, Ints
from lattices.table import ArcTable
from recog._util.files import PathLike
from recog._util.progress import progress
from recog.acoustics import audio
from recog.acoustics.archives import features_of
from recog.acoustics.estimator import PhoneEstimator
from recog.acoustics.features import FRAME_SHIFT, cepstra
from recog.acoustics.sources import Given
from recog.errors import RecogError, optional
from recog.io.inputs import read_utterances
from recog.io.utterance import Utterance
from recog.phones.features import PAUSE, feature_table
from recog.phones.sets import translate
from recog.rules.estimation import surface_forms
from recog.rules.frame_alignment import align_frames
from recog.rules.surface_lexicon import SurfaceLexicon

# The paper's phones leave out these of TIMIT's.
_FOLDED = {"ax-h": "ax", "eng": "ng", "nx": "n", "ux": "uw", "epi": PAUSE, "q": PAUSE}
# Each recording is also played faster and slower, which makes it sound like other speakers.
_SPEEDS = (1.0, 0.88, 1.12)
_EPOCHS, _RETRAINING_EPOCHS = 8, 2


def train_estimator(
    utterances: Iterable[Utterance],
    *,
    features: PathLike | None = None,
    lexicon: SurfaceLexicon | None = None,
) -> PhoneEstimator:
    """Train the phone estimator.

    Args:
        utterances: timed transcripts that have their recordings and `.wrd` files beside them.
        features: a Kaldi archive of cepstra to use in place of the recordings.
        lexicon: for aligning the words again; by default the shipped one.

    Returns:
        The estimator.

    Raises:
        RecogError: if a transcript is unusable, or has no recording.
    """
    phones = [phone for phone in feature_table() if phone not in _FOLDED]
    stored = {}
    for item in read_utterances(features, front_end="timit") if features else ():
        if isinstance(item, RecogError):
            raise item
        stored[item.id] = features_of(item)
    examples, sentences = [], []
    for utterance in progress(utterances, "reading"):
        cepstra = utterance.look_up(stored)
        for speed, frames in (
            [(1.0, cepstra)] if isinstance(cepstra, np.ndarray) else _recordings(utterance)
        ):
            examples.append((frames, _frame_labels(utterance, phones, len(frames), speed)))
            sentences.append(utterance.companion_words() or [])
    if not examples:
        raise RecogError("there is nothing to train on. Give TIMIT's `.phn` files.")
    estimator = PhoneEstimator.fit(phones, examples, _EPOCHS)

    lexicon, realigned = lexicon or SurfaceLexicon(), []
    for (frames, labels), words in progress(
        list(zip(examples, sentences, strict=True)), "aligning"
    ):
        if words:
            forms = [list(word_forms) for word_forms in surface_forms(lexicon, words)]
            aligned = align_frames(estimator.log_likelihoods(frames), estimator, forms).labels
            realigned.append((frames, np.where(aligned < len(phones), aligned, labels)))
    # The labels stay in, or the estimator would drift towards its own mistakes.
    return PhoneEstimator.fit(phones, examples + realigned, _RETRAINING_EPOCHS, estimator)


def _recordings(utterance: Utterance) -> Iterator[tuple[float, Floats]]:
    path = utterance.path
    suffixes = (".wav", ".WAV", ".flac", ".sph") if path else ()
    beside = [path.with_name(without_suffixes(path.name) + suffix) for suffix in suffixes if path]
    recording = next((other for other in beside if other.exists()), None)
    if recording is None:
        raise RecogError(
            f"{utterance.place}: no recording of the same name lies beside it. Add it."
        )
    samples = np.concatenate([piece for _, piece in audio.pieces(recording, str(recording))])
    for speed in _SPEEDS:
        yield speed, cepstra(optional("soxr", "audio").resample(samples, speed, 1))


def _frame_labels(utterance: Utterance, phones: list[str], frames: int, speed: float) -> Ints:
    table = utterance.source.piece.table if isinstance(utterance.source, Given) else None
    if (
        not isinstance(table, ArcTable)
        or np.isnan(table.times).any()
        or len(table.labels) != table.end
    ):
        raise RecogError(f"{utterance.place}: this is no timed transcript. Give `.phn` files.")
    numbers = []
    for arc in range(len(table.labels)):
        ways = translate(table.label(arc) or PAUSE, "timit61", feature_table(), {})
        if not ways or not ways[0]:
            raise RecogError(
                f"{utterance.place}: {table.label(arc)!r} is no TIMIT phone. Correct it."
            )
        numbers.append(phones.index(_FOLDED.get(ways[0][0], ways[0][0])))
    moments = (np.arange(frames) + 0.5) * FRAME_SHIFT * speed
    return np.array(numbers)[np.searchsorted(table.times[1:-1], moments)]
