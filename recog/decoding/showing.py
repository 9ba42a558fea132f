"""Decoding for the HTML page, and for a picture of parse trees."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from lattices.table import ArcTable
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given, Recording
from recog.decoding.alignment import KnownWords, align
from recog.decoding.decoder import (
    Decoder,
    Input,
    has_thesis_layer,
    opened,
    stretches,
    with_hotwords,
)
from recog.decoding.results import hypothesis_of, words_of
from recog.errors import RecogError, fail
from recog.io import page
from recog.io.results import Segment, segments_of
from recog.io.sentence_tree import sentences_svg
from recog.io.utterance import Utterance

Shown = TypeVar("Shown")


def html_page(
    decoder: Decoder,
    inputs: Iterable[Input],
    *,
    on_error: Callable[[RecogError], None] = fail,
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
) -> str:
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

    def sections(item: Input, hotwords: Collection[str] | None) -> list[str]:
        with opened(item) as source:
            pieces = source.pieces() if isinstance(source, Recording) else [source.whole()]
            return [_section(decoder, piece, hotwords) for piece in pieces]

    return page.page(map("".join, _each(sections, inputs, on_error, hotwords_by_id)))


def tree_picture(
    decoder: Decoder,
    inputs: Iterable[Input],
    *,
    on_error: Callable[[RecogError], None] = fail,
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
) -> str:
    """As `html_page`, but an SVG of each input's parse tree."""
    trees = _each(
        lambda item, hotwords: decoder.decode(item, hotwords=hotwords).tree,
        inputs,
        on_error,
        hotwords_by_id,
    )
    return sentences_svg(list(trees))


def _each(
    show: Callable[[Input, Collection[str] | None], Shown],
    inputs: Iterable[Input],
    on_error: Callable[[RecogError], None],
    hotwords_by_id: Mapping[str, Collection[str]] | None,
) -> Iterator[Shown]:
    for item in inputs:
        hotwords = item.look_up(hotwords_by_id or {}) if isinstance(item, Utterance) else None
        try:
            yield show(item, hotwords)
        except RecogError as error:
            on_error(error)


def _section(decoder: Decoder, piece: Piece, hotwords: Collection[str] | None) -> str:
    graphs, extra = decoder.graphs, with_hotwords(decoder, hotwords)
    source = Given(piece._replace(table=piece.table.trimmed()))
    if has_thesis_layer(decoder):
        best, table = decoder.decode(Utterance("", None, source)), source.whole().table
    else:  # A layer may correct a matrix, so the arcs are those that the search had.
        (lattice,) = stretches(decoder, source.pieces(), hotwords)
        best, table = hypothesis_of(lattice, lattice.best), lattice.trellis.input.table
    words, kind = best.words, "letters" if graphs.symbols(table).are_letters else "phones"
    heard: dict[str, tuple[ArcTable, Sequence[Segment]]] = {kind: (table, segments_of(best))}
    if piece.letters and words and graphs.options.has_words:
        graph, sentence = graphs.letters_graph(piece), [word.word for word in words]
        graph = graph.by_sound or graph
        input = graphs.compile(piece.letters, graph.inventory, graph.mode)
        known = KnownWords(graph.vocabulary, sentence, extra.added.pronunciations())
        aligned = align(graph.inventory, input, sentence, known)
        pairs = zip(words, words_of(aligned, aligned.best.words), strict=False)
        spelled = [replace(word, timed_phones=other.timed_phones) for word, other in pairs]
        heard["letters"] = input.table, spelled
    return page.section(words, heard, {word for hot in extra.hot.phrases for word in hot.words})
