"""A bar chart of rule probabilities, like the paper's figures 7 and 8."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from recog._util.files import PathLike
from recog._util.outputs import writing
from recog.errors import RecogError, optional
from recog.rules.estimation import Estimate


def draw_chart(estimates: Sequence[Estimate], path: PathLike) -> None:
    """Draw a bar for each rule and group, with its interval.

    Args:
        estimates: from `estimate`.
        path: the file. Its suffix chooses PNG, SVG or PDF.

    Raises:
        RecogError: if it cannot be written, or the extra `[plots]` is missing.
    """
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise RecogError(f"{path}: a chart is a .png, .svg or .pdf file. Change the suffix.")
    figure = optional("matplotlib.figure", "plots").Figure((9, 3.6), layout="constrained")
    axes = figure.subplots()
    rules = list(dict.fromkeys(row.rule for row in estimates))
    groups = list(dict.fromkeys(row.group for row in estimates))
    width, bars = 0.8 / max(len(groups), 1), []
    for number, group in enumerate(groups):
        rows = [row for row in estimates if row.group == group]
        places = np.array([rules.index(row.rule) for row in rows]) + (number + 0.5) * width - 0.4
        bars.append(axes.bar(places, [row.probability for row in rows], width))
        axes.vlines(places, [row.low for row in rows], [row.high for row in rows], "black", lw=1)
    axes.set_xticks(range(len(rules)), rules, parse_math=False)
    axes.set(ylim=(0, 1.02), ylabel="probability, with 95% interval")
    axes.spines[["top", "right"]].set_visible(False)
    for text in figure.legend(bars, groups, loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    with writing(path) as stream:
        figure.savefig(stream, format=kind, dpi=110)
