"""One self-contained HTML page that shows how utterances were decoded."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from lattices.algorithms import best_path
from lattices.drawing import RIGHT_MARGIN, draw_arcs, node_positions
from lattices.table import ArcTable
from recog.io.results import Word
from recog.lexicon.tree import LAYERS, TREE_ROW_HEIGHT

_WORD_BAND = 50
_AXIS = 22


def _timeline(table: ArcTable, words: Sequence[Word], kind: Callable[[Word], str]) -> str:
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
        width = max(right - left - 3, 2)
        size = min(15, max(8, 1.8 * width / len(word.word)))
        parts.append(
            f'<g class="{kind(word)}">'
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


def section(
    words: Sequence[Word], heard: Mapping[str, tuple[ArcTable, Sequence[Word]]], hot: Container[str]
) -> str:
    """One utterance. `heard` has the lattice of `phones`, `letters` or both, with its words."""

    def kind(word: Word) -> str:
        return "hot" if word.word in hot else "unknown" if word.oov else "known"

    sentence = " ".join(
        escape(w.word) if kind(w) == "known" else f'<mark class="{kind(w)}">{escape(w.word)}</mark>'
        for w in words
    )
    timelines = "".join(
        f"<h2>Words, their confidences, and the {name} <small>the chosen path is dark; rivals are "
        f"shaded by their posteriors</small></h2>{_timeline(table, own, kind)}"
        for name, (table, own) in heard.items()
    )
    table = next(iter(heard.values()))[0]
    layers = [*LAYERS[:-1], "phones" if "phones" in heard else "heard"]
    legend = "".join(f'<div style="height:{TREE_ROW_HEIGHT}px">{name}</div>' for name in layers)
    trees = "".join(
        f'<figure class="{kind(word)}">{word.tree.svg()}'
        f"{_spellings(word) if word.oov and word.spellings[1:] else ''}</figure>"
        for word in words
    )
    return (
        f"<section><p class=id>{escape(table.id)}</p><h1>{sentence or '(no words)'}</h1>"
        f'{timelines}<h2>Parse trees</h2><div class="trees"><div class="legend">{legend}</div>'
        f'<div class="figures">{trees}</div></div></section>'
    )


def page(sections: Iterable[str]) -> str:
    """A whole page. It has no script."""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>recog</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{style}</style><body>{''.join(sections)}</body></html>\n"
    )
