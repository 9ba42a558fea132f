"""One self-contained HTML page that shows how utterances were decoded.

It is made of a small block for each word, so that it wraps to any width and nothing is shrunk.
"""

import itertools
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from lattices.drawing import ROW_HEIGHT, arc_boxes, draw_boxes, spread_positions
from lattices.table import ArcTable
from recog.io.results import Segment, Word
from recog.lexicon import tree_table
from recog.lexicon.tree import IN_COLOUR, OPENS_MORPH

_WORD_BAND, _AXIS = 48, 18
_LETTER_WIDTH, _PADDING, _NARROWEST = 9, 14, 48  # Of a word in the timeline.
_LEAST_SHOWN = 0.005


def _timeline(table: ArcTable, path: Sequence[Segment], kind: Callable[[Word], str]) -> str:
    words = [segment for segment in path if isinstance(segment, Word)]
    phones = (s.timed_phones if isinstance(s, Word) else [s] for s in path)
    chosen = [phone.arc for phone in itertools.chain.from_iterable(phones)]
    x = spread_positions(table, chosen)
    boxes, heard = arc_boxes(table, x, chosen), [word for word in words if word.timed_phones]
    height = _WORD_BAND + ROW_HEIGHT * (1 + max((box.row for box in boxes), default=0))
    # A block starts with its word. What was heard before the first one is a block of its own.
    starts = [x[table.sources[word.timed_phones[0].arc]] for word in heard]
    blocks, cuts = [], itertools.pairwise([-np.inf, *starts, np.inf])
    for word, (start, stop) in zip([None, *heard], cuts, strict=True):
        if not (visible := [box for box in boxes if start <= box.left < stop]):
            continue
        left, right, labels = min(b.left for b in visible), max(b.right for b in visible), ""
        if word:
            last = x[table.sources[word.timed_phones[-1].arc]]
            least = left + max(_LETTER_WIDTH * len(word.word) + _PADDING, _NARROWEST)
            end = max([least, *(box.right for box in visible if not box.row and box.left <= last)])
            right, labels = max(right, end), _labels(word, kind(word), left, end, height)
        blocks.append(
            f'<div><svg width="{right - left:.0f}" height="{height + _AXIS}" role="img" '
            f'viewBox="{left:.1f} 0 {right - left:.0f} {height + _AXIS}">{labels}'
            f'<g transform="translate(0 {_WORD_BAND})">{draw_boxes(visible)}</g></svg></div>'
        )
    return f'<div class="timeline">{"".join(blocks)}</div>'


def _labels(word: Word, kind: str, left: float, right: float, bottom: int) -> str:
    """A word with its confidence above its phones, and its time below them."""
    middle, time = (left + right) / 2, "" if word.start is None else f"{word.start:.2f} s"
    return (
        f'<g class="{kind}"><rect x="{left + 1:.1f}" y="2" width="{right - left - 2:.1f}" '
        f'height="42" rx="5"/><text x="{middle:.1f}" y="21">{escape(word.word)}</text>'
        f'<text class="sure" x="{middle:.1f}" y="37">{word.confidence:.2f}</text></g>'
        f'<text class="time" x="{left + 2:.1f}" y="{bottom + 12}">{time}</text>'
    )


def _shares(caption: str, rows: Iterable[tuple[str, float]]) -> str:
    cells = "".join(
        f'<tr><td>{escape(word)}</td><td><meter value="{share:.3f}"></meter></td>'
        f"<td>{f'{share:.2f}' if share >= _LEAST_SHOWN else '&lt;0.01'}</td></tr>"
        for word, share in rows
    )
    return f"<table><caption>{caption}</caption>{cells}</table>" if cells else ""


def _card(word: Word, kind: str, terminals: str) -> str:
    """A word's tree, and under it the other words that it may be.

    The tree wraps between its morphs. The legend is there once for each, and is cut to fit.
    """
    _, *layers = word.tree.layers()
    morphs = [tree_table.between(layers, *span) for span in word.tree.spans(OPENS_MORPH)]
    pictures = (tree_table.as_svg([morph], IN_COLOUR, has_labels=False) for morph in morphs)
    names = [terminals if name == "phones" else name for name, _ in layers]
    legend = "".join(
        f"<div>{'<br>'.join(rows)}</div>"
        for rows in [["word", *names]] + [names] * (len(morphs) - 1)
    )
    spellings = word.spellings if word.oov and word.spellings[1:] else ()
    spelled = {spelling for spelling, _ in spellings}
    rivals = [rival for rival in word.alternatives if rival.spelling not in spelled]
    rivals[1:] = (rival for rival in rivals[1:] if rival.confidence >= _LEAST_SHOWN)
    return (
        f'<figure class="{kind}"><div class="tree"><div class="legend">{legend}</div>'
        f'<div class="word">{escape(word.word)}</div>'
        f"{''.join(f'<div class=morph>{picture}</div>' for picture in pictures)}</div>"
        f"<figcaption>{_shares('proposed spellings', spellings)}{_shares('rivals', rivals)}"
        "</figcaption></figure>"
    )


def section(
    words: Sequence[Word],
    heard: Mapping[str, tuple[ArcTable, Sequence[Segment]]],
    hot: Container[str],
) -> str:
    """One utterance. `heard` has the lattice of `phones`, `letters` or both, with its path."""

    def kind(word: Word) -> str:
        return "hot" if word.word in hot else "unknown" if word.oov else "known"

    sentence = " ".join(
        escape(w.word) if kind(w) == "known" else f'<mark class="{kind(w)}">{escape(w.word)}</mark>'
        for w in words
    )
    timelines = "".join(
        f"<h2>Words, their confidences, and the {name} <small>the chosen path is dark; the others "
        f"are shaded by their posteriors</small></h2>{_timeline(table, path_arcs, kind)}"
        for name, (table, path_arcs) in heard.items()
    )
    table = next(iter(heard.values()))[0]
    cards = "".join(_card(w, kind(w), "phones" if "phones" in heard else "heard") for w in words)
    return (
        f"<section><p class=id>{escape(table.id)}</p><h1>{sentence or '(no words)'}</h1>"
        f"{timelines}<h2>Parse trees <small>under each, the other words that the search had "
        f'there</small></h2><div class="figures">{cards}</div></section>'
    )


def page(sections: Iterable[str]) -> str:
    """A whole page. It has no script."""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>recog</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{style}</style><body>{''.join(sections)}</body></html>\n"
    )
