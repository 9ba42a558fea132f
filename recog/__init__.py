"""Lexical access for speech recognition: phones or letters in; words, morphs and spellings out.

>>> import recog
>>> recog.Decoder().decode("hh ax l ow w er l dcl d").text
'hello world'

The names in `__all__`, and in that of `recog.rules`, `recog.bootstrap` and `recog.acoustics`, are
the public API. Each is imported on first use, so that a command pays only for what it runs.
"""

from typing import TYPE_CHECKING

from recog._util.lazy import lazy_exports

if TYPE_CHECKING:
    from recog.adaptation.training import train_phone_layer
    from recog.decoding.align_batch import align_all
    from recog.decoding.batch import decode_all
    from recog.decoding.showing import html_page
    from recog.decoding.stream import Stream
    from recog.errors import RecogError
    from recog.evaluation.error_rates import ErrorRate, error_rates
    from recog.evaluation.perplexity import Perplexity, perplexity
    from recog.io.added_words import add_words
    from recog.io.inputs import read_utterances
    from recog.io.kaldi import export_kaldi
    from recog.io.results import Hypothesis, Word
    from recog.io.revisions import Change, Revision
    from recog.io.scoring import Score, align_words, score
    from recog.io.sentence_tree import SentenceTree
    from recog.io.transcripts import read_transcripts
    from recog.io.unknown_table import UnknownWord
    from recog.io.utterance import Utterance
    from recog.letters.answers import Answer
    from recog.lexicon.entries import read_lexicon
    from recog.lexicon.tree import ParseTree
    from recog.model import Model
    from recog.model.ngram_training import train_ngram
    from recog.model.thesis_model import ThesisModel
    from recog.revision.decoder import Decoder
    from recog.revision.drafts import revise_file
    from recog.terminals.phone_layer import PhoneLayer
    from recog.unknown.listing import unknown_words

__version__ = "0.3.0"

__all__ = [
    "Answer",
    "Change",
    "Decoder",
    "ErrorRate",
    "Hypothesis",
    "Model",
    "ParseTree",
    "Perplexity",
    "PhoneLayer",
    "RecogError",
    "Revision",
    "Score",
    "SentenceTree",
    "Stream",
    "ThesisModel",
    "UnknownWord",
    "Utterance",
    "Word",
    "add_words",
    "align_all",
    "align_words",
    "decode_all",
    "error_rates",
    "export_kaldi",
    "html_page",
    "perplexity",
    "read_lexicon",
    "read_transcripts",
    "read_utterances",
    "revise_file",
    "score",
    "train_ngram",
    "train_phone_layer",
    "unknown_words",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "adaptation.training": "train_phone_layer",
        "letters.answers": "Answer",
        "decoding.batch": "decode_all",
        "errors": "RecogError",
        "evaluation.error_rates": "ErrorRate error_rates",
        "evaluation.perplexity": "Perplexity perplexity",
        "io.added_words": "add_words",
        "io.kaldi": "export_kaldi",
        "io.sentence_tree": "SentenceTree",
        "io.inputs": "read_utterances",
        "io.utterance": "Utterance",
        "terminals.phone_layer": "PhoneLayer",
        "lexicon.entries": "read_lexicon",
        "lexicon.tree": "ParseTree",
        "model": "Model",
        "decoding.showing": "html_page",
        "io.scoring": "Score align_words score",
        "revision.decoder": "Decoder",
        "revision.drafts": "revise_file",
        "io.revisions": "Change Revision",
        "decoding.align_batch": "align_all",
        "decoding.stream": "Stream",
        "model.ngram_training": "train_ngram",
        "io.results": "Hypothesis Word",
        "io.transcripts": "read_transcripts",
        "model.thesis_model": "ThesisModel",
        "io.unknown_table": "UnknownWord",
        "unknown.listing": "unknown_words",
    },
)
