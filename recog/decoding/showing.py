"""Decoding for the HTML page."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.decoding.alignment import Pronunciations, align
from recog.decoding.decoder import Decoder, Input, opened
from recog.decoding.session import compile_table
from recog.errors import RecogError, fail
from recog.io import page
from recog.io.inputs import Utterance


def html_page(
    decoder: Decoder, inputs: Iterable[Input], *, on_error: Callable[[RecogError], None] = fail,
    hotwords_by_id: Mapping[str, Sequence[str]] | None = None,
) -> str:  # fmt: skip
    """Show how inputs are decoded.

    Args:
        decoder: the Decoder.
        inputs: as `Decoder.decode` takes them.
        on_error: is told of an input that cannot be decoded, which is left out if it returns.
        hotwords_by_id: hot words for each Utterance.

    Returns:
        A page with each input's lattices, words, parse trees and spellings. It has no script.

    Raises:
        RecogError: for an input that cannot be decoded, unless `on_error` is given.
    """
    sections: list[str] = []
    for item in inputs:
        hotwords = item.look_up(hotwords_by_id or {}) if isinstance(item, Utterance) else None
        try:
            with opened(item) as pieces:
                sections += _sections(decoder, pieces, hotwords)
        except RecogError as error:
            on_error(error)
    return page.page(sections)


def _sections(
    decoder: Decoder, pieces: Iterable[Piece], hotwords: Sequence[str] | None
) -> Iterator[str]:
    pipeline = decoder.pipeline
    hot = {word for phrase, _ in pipeline.phrases(hotwords) for word in phrase}
    for piece in pieces:
        piece = piece._replace(table=piece.table.trimmed())
        words = decoder.decode(Utterance("", None, Given(piece)), hotwords=hotwords).words
        engine, symbols = pipeline.engine(
            piece.table, piece.layer, "open" if piece.letters else None
        )
        heard = {"letters" if symbols.are_letters else "phones": (piece.table, words)}
        if piece.letters and words and engine.mode in ("words", "open"):
            engine, symbols = pipeline.engine(
                piece.letters, f"{piece.layer}-letters", is_partner=True
            )
            sentence, lattice = (
                [w.word for w in words],
                compile_table(engine, symbols, piece.letters),
            )
            readout = align(engine, lattice, sentence, Pronunciations(engine.parts, sentence))
            spelled = zip(words, readout.described(readout.best.words), strict=False)
            heard["letters"] = (
                piece.letters,
                [replace(w, timed_phones=own.timed_phones) for w, own in spelled],
            )
        yield page.section(words, heard, hot)
