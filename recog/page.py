"""One self-contained HTML page that shows how utterances were decoded."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from lattices.algorithms import best_path
from lattices.drawing import RIGHT_MARGIN, draw_arcs, node_positions
from lattices.table import ArcTable
from recog.errors import RecogError, fail
from recog.lexicon.tree import LAYERS, TREE_ROW_HEIGHT
from recog.search.decoder import Decoder, Input
from recog.search.results import Hypothesis, Word

_WORD_BAND = 50
_AXIS = 22


def _timeline(table: ArcTable, words: Sequence[Word]) -> str:
    x = node_positions(table)
    chosen = [phone.arc for word in words for phone in word.timed_phones]
    if not table.acoustic.any():  # Without scores, the phones skipped between words are shown too.
        whole = best_path(table).arcs
        chosen = list(whole) if set(chosen) <= set(whole) else chosen
    arcs, height = draw_arcs(table, x, chosen)
    parts = []
    heard = [word for word in words if word.timed_phones]
    lefts = [x[table.sources[word.timed_phones[0].arc]] for word in heard]
    for word, left, following in zip(heard, lefts, [*lefts[1:], x.max()], strict=False):
        right = max(
            x[table.targets[word.timed_phones[-1].arc]],
            min(following, x[table.sources[word.timed_phones[-1].arc]] + 60),
        )
        width, kind = max(right - left - 3, 2), "unknown" if word.oov else "known"
        size = min(15, max(8, 1.8 * width / len(word.word)))
        parts.append(
            f'<g class="{kind}">'
            f'<rect x="{left + 1:.1f}" y="2" width="{width:.1f}" height="42" rx="5"/>'
            f'<text x="{left + 1 + width / 2:.1f}" y="21" font-size="{size:.0f}">'
            f"{escape(word.word)}</text>"
            f'<text class="sure" x="{left + 1 + width / 2:.1f}" y="37">'
            f"{word.confidence:.2f}</text></g>"
        )
    bottom = _WORD_BAND + height + 4
    if not np.isnan(table.times).any() and np.ptp(table.times):
        order = np.argsort(table.times)
        for tick in np.arange(np.ceil(2 * table.times.min()), 2 * table.times.max()) / 2:
            place = np.interp(tick, table.times[order], x[order])
            parts.append(
                f'<path class="tick" d="M{place:.1f} {bottom}v5"/>'
                f'<text class="time" x="{place + 3:.1f}" y="{bottom + 12}">{tick:g} s</text>'
            )
    width = x.max() + RIGHT_MARGIN
    return (
        f'<div class="timeline"><svg viewBox="0 0 {width:.0f} {bottom + _AXIS}" '
        f'style="width:{width:.0f}px;min-width:{0.7 * width:.0f}px" role="img">'
        f'{"".join(parts)}<g transform="translate(0 {_WORD_BAND})">{arcs}</g></svg></div>'
    )


def _spellings(word: Word) -> str:
    rows = "".join(
        f'<tr><td>{escape(spelling)}</td><td><meter value="{confidence:.3f}"></meter></td>'
        f"<td>{confidence:.2f}</td></tr>"
        for spelling, confidence in word.spellings
    )
    return f'<table class="spellings"><caption>proposed spellings</caption>{rows}</table>'


def _section(table: ArcTable, hypothesis: Hypothesis) -> str:
    words = hypothesis.words
    sentence = " ".join(
        f"<mark>{escape(w.word)}</mark>" if w.oov else escape(w.word) for w in words
    )
    legend = "".join(f'<div style="height:{TREE_ROW_HEIGHT}px">{name}</div>' for name in LAYERS)
    trees = "".join(
        f'<figure class="{"unknown" if word.oov else "known"}">{word.tree.svg()}'
        f"{_spellings(word) if word.oov else ''}</figure>"
        for word in words
    )
    return (
        f"<section><p class=id>{escape(table.id)}</p><h1>{sentence or '(no words)'}</h1>"
        "<h2>Words, their confidences, and the phone lattice <small>the chosen path is dark; "
        f"rivals are shaded by their posteriors</small></h2>{_timeline(table, words)}"
        f'<h2>Parse trees</h2><div class="trees"><div class="legend">{legend}</div>'
        f'<div class="figures">{trees}</div></div></section>'
    )


def html_page(
    decoder: Decoder, inputs: Iterable[Input], *, on_error: Callable[[RecogError], None] = fail
) -> str:
    """Return a page with each input's lattice, words, parse trees and spellings. It has no script.

    `on_error` is told of an input that cannot be decoded, which is left out if it returns.
    """
    sections = []
    for item in inputs:
        try:
            with decoder._opened(item) as pieces:
                for table in (piece.trimmed() for piece in pieces):
                    engine, phone_set = decoder._engine(table)
                    sections.append(_section(table, engine.nbest(table, phone_set, 1)[0]))
        except RecogError as error:
            on_error(error)
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>recog</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{style}</style><body>{''.join(sections)}</body></html>\n"
    )
