"""The command line of every recipe."""

import argparse
import logging
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from recipes.common.data import ROOT, Data
from recipes.common.page import Page
from recipes.headlines import write_headlines

Part = Callable[[Data, Page], None]


def run_recipe(file: str, description: str | None, parts: Sequence[Part], **options: str) -> None:
    """Run the parts that the command names. `options` are further flags, with their help."""
    folder, by_name = Path(file).parent, {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(f"python -m recipes.{folder.name}", description=description)
    parser.add_argument("data", type=Path, help="the folder that recipes/README.md describes")
    parser.add_argument("--work", type=Path, default=ROOT / "build", help="the scratch folder")
    parser.add_argument("--only", nargs="+", choices=by_name, default=[*by_name], help="some parts")
    for name, meaning in options.items():
        parser.add_argument(f"--{name.replace('_', '-')}", help=meaning)
    arguments = parser.parse_args()
    if not (arguments.data / "lexicons").is_dir():
        parser.error(f"{arguments.data} has no folder `lexicons`")
    if len(arguments.only) > 1:  # A process loads shipped files once, and a part may change them.
        command = [sys.executable, "-m", f"recipes.{folder.name}", *sys.argv[1:], "--only"]
        for name in arguments.only:
            if status := subprocess.call([*command, name]):
                sys.exit(status)
        return
    logging.getLogger("recog").setLevel(logging.ERROR)
    (name,), start = arguments.only, time.perf_counter()
    by_name[name](Data(arguments), Page(folder / "README.md"))
    write_headlines()
    print(f"\n`{name}` took {(time.perf_counter() - start) / 60:.1f} minutes.", flush=True)
