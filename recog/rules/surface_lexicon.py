"""The tagged surface lexicon: every derivation of every word, from several source lexicons."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from lattices.files import without_suffixes
from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog._util.outputs import write_lines
from recog._util.progress import progress
from recog.lexicon.entries import read_lexicon
from recog.model import Model
from recog.phones.features import Alphabet, split_stress
from recog.rules.rule_set import Derivation, RuleSet, probability

# The source's name, and its phonemes for a word.
Base = tuple[str, tuple[str, ...]]
_Entry = tuple[str, tuple[str, ...]]  # A word and its phonemes.

# No form is exported as impossible.
_LEAST_PROBABILITY = 1e-3


class SurfaceLexicon:
    """Every derivation of every word.

    Args:
        sources: lexicon files, each tagged by its name in capitals, or Models.
        rules: a RuleSet, its file, or a shipped name.

    Raises:
        RecogError: if a file cannot be read.
    """

    def __init__(
        self, sources: Sequence[PathLike | Model] = (), rules: RuleSet | PathLike = "default"
    ) -> None:
        self.bases: dict[str, list[Base]] = {}
        with collector_paused():
            for source in sources or [Model.load()]:
                self._add(*_named_entries(source))
        self.rules = rules if isinstance(rules, RuleSet) else RuleSet(rules, phones=self.phonemes)

    def _add(self, name: str, entries: Sequence[_Entry]) -> None:
        """Where a lexicon marks only the stressed vowels, as TIMIT's does, the others get a 0."""
        symbols = {phoneme for _, phonemes in entries for phoneme in phonemes}
        alphabet, has_stress = Alphabet(symbols), any(split_stress(symbol)[1] for symbol in symbols)
        written = {
            symbol: alphabet.name(symbol)
            + (split_stress(symbol)[1] or "0" * (has_stress and symbol in alphabet.vowels))
            for symbol in symbols
        }
        for word, phonemes in dict.fromkeys(entries):
            self.bases.setdefault(word, []).append((name, tuple([written[p] for p in phonemes])))

    @cached_property
    def phonemes(self) -> set[str]:
        marked = {phoneme for bases in self.bases.values() for _, base in bases for phoneme in base}
        return {split_stress(phoneme)[0] for phoneme in marked}

    def derivations(
        self, word: str, before: str = "", after: str = ""
    ) -> list[tuple[str, Derivation]]:
        """Derive a word's surface forms.

        Args:
            word: its spelling.
            before, after: its neighbours, which count with their first pronunciations.

        Returns:
            Each derivation with its source; none for a word that no source has.
        """
        left, right = (self.bases.get(other, [("", ())])[0][1] for other in (before, after))
        bases = self.bases.get(word, [])
        return [(name, d) for name, base in bases for d in self.rules.derive(base, left, right)]

    def tagged_lines(self, words: Sequence[str] = ()) -> Iterator[str]:
        """List surface forms as in the paper's table 5.

        Args:
            words: by default, all.

        Returns:
            Lines of `word<TAB>phones<TAB>tags; tags`.
        """
        for word in progress(words or self.bases, "expanding"):
            forms: dict[tuple[str, ...], list[str]] = {}
            for name, (phones, tags, _) in self.derivations(word):
                forms.setdefault(phones, []).append(" ".join([f"+{name}", *tags]))
            for phones, tagged in forms.items():
                yield f"{word}\t{' '.join(phones)}\t{'; '.join(tagged)}"

    def write_lexiconp(
        self, path: PathLike, probabilities: Mapping[str, float] | None = None
    ) -> None:
        """Write Kaldi's `lexiconp.txt`.

        Args:
            path: the file.
            probabilities: by rule. One that is missing keeps its file's.

        Raises:
            RecogError: if it cannot be written.
        """
        given = {name: p for name, p in (probabilities or {}).items() if p == p}
        clipped = {
            name: min(max(p, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
            for name, p in (self.rules.probabilities | given).items()
        }

        def lines() -> Iterator[str]:
            for word, bases in progress(self.bases.items(), "expanding"):
                forms: dict[tuple[str, ...], float] = {}
                for _, (phones, tags, _) in self.derivations(word):
                    forms[phones] = forms.get(phones, 0) + probability(tags, clipped) / len(bases)
                for phones in sorted(filter(None, forms), key=lambda form: -forms[form]):
                    yield f"{word} {forms[phones]:.6g} {' '.join(phones)}"

        write_lines(path, lines())


def _named_entries(source: PathLike | Model) -> tuple[str, list[_Entry]]:
    if isinstance(source, Model):
        bank = source.parts.lexicon.treebank
        phonemes = (tuple(line.split()) for line in bank.written(bank.rows))
        return "MODEL", [*zip(bank.spellings, phonemes, strict=True)]
    name = without_suffixes(Path(source).name).upper()
    return name, [(entry.word, entry.phonemes) for entry in read_lexicon(source)]
