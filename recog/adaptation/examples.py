"""Utterances with their words, as training and rule estimation take them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lattices.formats import timit
from lattices.formats.detect import detect
from recog._util.files import reading
from recog.errors import RecogError
from recog.io.timit import aligned_sentence
from recog.io.transcripts import Transcripts, read_transcripts
from recog.io.utterance import Utterance
from recog.phones.words import plain_words


class Transcribed(NamedTuple):
    utterance: Utterance
    words: list[str]
    rows: list[timit.AlignmentRow] | None  # Phonemes against phones, where the input gives that.


def with_words(
    utterances: Iterable[Utterance | RecogError], text: Transcripts | None
) -> Iterator[Transcribed | RecogError]:
    """Find each utterance's words in `text`, in a `.wrd` file beside it, or in an alignment."""
    known = {} if text is None else text if isinstance(text, Mapping) else read_transcripts(text)

    @cache
    def alignments(path: Path | None) -> dict[str, list[timit.AlignmentRow]]:
        if path is None or not path.is_file():
            return {}
        with reading(path) as file:
            return dict(timit.alignments(file)) if detect(file) == "timit-alignment" else {}

    for utterance in utterances:
        if isinstance(utterance, RecogError):
            yield utterance
            continue
        try:
            words = utterance.look_up(known) or utterance.companion_words()
            rows = None if words else alignments(utterance.path).get(utterance.id)
            words = words or aligned_sentence(rows or ())
            if not words:
                remedy = "Add a row with its id to the text." if known else "Give them with --text."
                raise RecogError(f"{utterance.place}: its words are not known. {remedy}")
            yield Transcribed(utterance, plain_words(words), rows)
        except RecogError as error:
            yield error
