"""Tables in Markdown, and plots."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Floats are shares, and are printed as percentages."""
    print(f"{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


@contextmanager
def plot(recipe: str, name: str, panels: int = 1, **labels: Any) -> Iterator[list[Any]]:
    """Give axes to draw on, and save them as `name` beside the recipe's file."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure((2 + 3.4 * panels, 3.4), layout="constrained")
    axes = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    yield axes
    for own in axes:
        own.set(**labels)
        if own.get_xscale() == "log":
            own.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            own.xaxis.set_major_formatter("{x:,.0f}")
            own.minorticks_off()
        own.label_outer()
        own.grid(alpha=0.3)
        own.spines[["top", "right"]].set_visible(False)
    axes[-1].legend(frameon=False)
    figure.savefig(Path(recipe).with_name(name), dpi=100)
