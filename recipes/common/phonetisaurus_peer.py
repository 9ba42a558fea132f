"""Phonetisaurus (Novak et al. 2016), the joint n-gram that the letter layer is measured against."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import phonetisaurus

from recipes.common.scratch import digest_of

Symbols = Sequence[str]


def environment() -> dict[str, str]:
    """Its scripts need its own binaries, and a plain `python`."""
    variables: dict[str, str] = phonetisaurus.guess_environment()
    variables["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    return variables


class Phonetisaurus:
    """Maps one symbol string to another. Each input symbol is disguised as a single character."""

    def __init__(self, pairs: Iterable[tuple[Symbols, Symbols]], folder: Path) -> None:
        """Train a model on (input, output) pairs, unless the folder has one of those already."""
        self.letters: dict[str, str] = {}
        lexicon: dict[str, list[list[str]]] = {}
        for source, target in pairs:
            lexicon.setdefault(self._disguise(source), []).append(list(target))
        self.path = folder / "peers" / f"phonetisaurus-{digest_of(repr(lexicon))}.fst"
        if not self.path.exists():
            self.path.parent.mkdir(exist_ok=True)
            phonetisaurus.train(lexicon, model_path=self.path, env=environment())

    def _disguise(self, symbols: Symbols) -> str:
        return "".join(self.letters.setdefault(s, chr(0x4E00 + len(self.letters))) for s in symbols)

    def predict(self, inputs: Sequence[Symbols], nbest: int = 1) -> list[list[tuple[str, ...]]]:
        """Return the ranked outputs for each input."""
        words = [self._disguise(source) for source in inputs]
        answers: dict[str, list[tuple[str, ...]]] = {word: [] for word in words}
        for word, output in phonetisaurus.predict(
            list(answers), model_path=self.path, nbest=nbest, env=environment()
        ):
            answers[word].append(tuple(output))
        return [answers[word] for word in words]
