"""Lexical access for speech recognition: phones in; words, morphs and spellings out.

>>> import recog
>>> recog.Decoder().decode("hh ax l ow w er l dcl d").text
'hello world'

The names in `__all__`, and in that of `recog.rules`, `recog.bootstrap` and `recog.acoustics`, are
the public API. Each is imported on first use, so that a command pays only for what it runs.
"""

from typing import TYPE_CHECKING

from recog.lazy import lazy_exports

if TYPE_CHECKING:
    from recog.adaptation.training import train_phone_layer
    from recog.answers import Answer
    from recog.batch import decode_all
    from recog.errors import RecogError
    from recog.inputs import Utterance, read_utterances
    from recog.layers.phone_layer import PhoneLayer
    from recog.lexicon.entries import read_lexicon
    from recog.lexicon.tree import ParseTree
    from recog.model import Model
    from recog.page import html_page
    from recog.scoring import Score, align_words, score
    from recog.search.decoder import Decoder
    from recog.search.results import Hypothesis, Word
    from recog.texts import read_transcripts
    from recog.thesis import ThesisModel

__version__ = "0.1.0"

__all__ = [
    "Answer",
    "Decoder",
    "Hypothesis",
    "Model",
    "ParseTree",
    "PhoneLayer",
    "RecogError",
    "Score",
    "ThesisModel",
    "Utterance",
    "Word",
    "align_words",
    "decode_all",
    "html_page",
    "read_lexicon",
    "read_transcripts",
    "read_utterances",
    "score",
    "train_phone_layer",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "adaptation.training": "train_phone_layer",
        "answers": "Answer",
        "batch": "decode_all",
        "errors": "RecogError",
        "inputs": "Utterance read_utterances",
        "layers.phone_layer": "PhoneLayer",
        "lexicon.entries": "read_lexicon",
        "lexicon.tree": "ParseTree",
        "model": "Model",
        "page": "html_page",
        "scoring": "Score align_words score",
        "search.decoder": "Decoder",
        "search.results": "Hypothesis Word",
        "texts": "read_transcripts",
        "thesis": "ThesisModel",
    },
)
