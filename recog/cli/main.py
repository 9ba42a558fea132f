"""The `recog` command: it loads the one subcommand that runs, and prints errors plainly."""

import gc
import importlib
import io
import logging
import os
import signal
import sys
from typing import Any

import click

import recog
from recog.errors import RecogError, log

_BY_JOB = {
    "Recognize speech": ("decode", "revise", "align"),
    "Find and keep new words": ("unknown", "workbench", "add-words"),
    "Ask about words": ("pronounce", "spell", "morphs"),
    "Train and measure": ("train", "score", "perplexity", "rules"),
    "Look at files, and convert them": ("show", "inspect", "convert", "export"),
}
COMMANDS = tuple(name for names in _BY_JOB.values() for name in names)
_OWN_PROCESS = "own process"  # Not set where another program calls `cli`, and keeps its signals.


class _Notices(logging.Handler):
    """Prints every error, and every other notice once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() in self._said:
            return
        if record.levelno < logging.ERROR and len(self._said) < 10_000:
            self._said.add(record.getMessage())
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        from recog.cli.printing import printable

        click.echo(f"recog: {level}{printable(record.getMessage())}", err=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        return getattr(importlib.import_module(f"recog.cli.{name}"), name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, names in _BY_JOB.items():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
            with formatter.section(job):
                formatter.write_dl(
                    [(f"{c.name:{width}}", c.get_short_help_str(100)) for c in commands]
                )

    def invoke(self, ctx: click.Context) -> Any:
        from numba.core import event

        from lattices import LatticeError
        from recog._util.outputs import protecting

        class Compiling(event.Listener):
            def on_start(self, _: object) -> None:
                if not ctx.meta.get("compiling"):
                    ctx.meta["compiling"] = True
                    log.info("compiling kernels; later runs will find them ready")

            def on_end(self, _: object) -> None:
                """Nothing is said."""

        if ctx.obj == _OWN_PROCESS:
            _remove_drafts_when_ended()
        handler, level = _Notices(), log.level
        loggers = log, logging.getLogger("lattices")
        for logger in loggers:
            logger.addHandler(handler)
            logger.setLevel(logging.INFO)
        try:
            with event.install_listener("numba:compile", Compiling()), protecting():
                return super().invoke(ctx)
        except (RecogError, LatticeError) as error:
            log.error(str(error))
        except MemoryError:
            log.error("out of memory. Cut the input into shorter utterances, or narrow the --beam.")
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            log.error(
                f"{error.filename or 'the output'}: {error.strerror}. Check it, and try again."
            )
        finally:
            for logger in loggers:
                logger.removeHandler(handler)
                logger.setLevel(level)
        ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(recog.__version__, prog_name="recog")
def cli() -> None:
    """Turn what a speech recognizer heard into words, morphs and spellings.

    `recog COMMAND --help` gives a command's options.

    \b
    Example:
      recog decode --phones "sh iy hv ae dcl d ih tcl"
    """


def _remove_drafts_when_ended() -> None:
    """SIGTERM and SIGHUP run no `finally`, and so would leave half-written files."""
    from recog._util.outputs import remove_drafts

    def end(number: int, _: object) -> None:
        remove_drafts()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    for name in "SIGTERM", "SIGHUP":
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, end)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # --jobs says how many cores to use.
    gc.set_threshold(200_000)  # Importing makes many objects and no garbage.
    sys.setswitchinterval(0.0005)  # A thread back from a kernel should not wait long for its turn.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        cli(prog_name="recog", obj=_OWN_PROCESS)
    finally:
        gc.freeze()  # Spares the last collection at exit.
