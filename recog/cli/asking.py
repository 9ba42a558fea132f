"""What `pronounce`, `spell` and `morphs` share: items in, a line for each answer out."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

import click

from recog._util.files import reading
from recog.cli import shared
from recog.cli.failures import Failures
from recog.errors import RecogError

# An answer's text, its confidence, and any lines to print under it.
Row = tuple[str, float, str]

_BATCH = 4000

answer_options = shared.together(
    shared.model_option,
    click.option(
        "--nbest",
        type=click.IntRange(1, 1000),
        metavar="N",
        help="[default: all that the lexicon lists, or one]",
    ),
    click.option("--generate", is_flag=True, help="Skip the lexicon."),
    shared.method_option,
    click.option("--tree", is_flag=True, help="Print each answer's parse tree under it."),
)


def _batches(items: Sequence[str]) -> Iterator[list[str]]:
    if items:
        yield list(items)
    elif sys.stdin.isatty():
        yield from ([line] for line in sys.stdin if line.strip())
    else:
        with reading("-") as file:
            lines = file.lines()
            yield from iter(lambda: list(itertools.islice(lines, _BATCH)), [])


def _unanswered(item: str) -> RecogError:
    is_unsmoothed = click.get_current_context().params.get("method") == "thesis"
    remedy = "Use the default --method." if is_unsmoothed else "Write it in the model's letters."
    return RecogError(f"{item!r} has no parse. {remedy}")


def print_answers(items: Sequence[str], answer: Callable[[list[str]], Iterable[list[Row]]]) -> None:
    """Items come from standard input if none are given. A bad one does not stop the others."""

    def attempt(batch: list[str]) -> list[list[Row] | RecogError]:
        try:
            return list(answer(batch))
        except RecogError as error:
            half = len(batch) // 2
            return attempt(batch[:half]) + attempt(batch[half:]) if half else [error]

    with Failures() as failures:
        for batch in _batches(items):
            batch, lines = [" ".join(item.split()) for item in batch], []
            for item, rows in zip(batch, attempt(batch), strict=True):
                if isinstance(rows, RecogError):
                    failures.add(rows)
                    continue
                if not rows:
                    failures.add(_unanswered(item))
                for text, confidence, below in rows:
                    lines.append(f"{item}\t{text}\t{confidence:.4f}\n" + (below and f"{below}\n"))
            sys.stdout.write("".join(lines))
            sys.stdout.flush()
