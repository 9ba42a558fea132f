"""A phone layer: what one source of phones was heard to do, and the weights tuned for it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lattices.files import note_input
from recog._util.archive import Contents, pack, require, unpacking
from recog._util.files import PathLike, shipped
from recog._util.outputs import writing
from recog._util.snapshots import Snapshot
from recog.errors import RecogError
from recog.hierarchy.units import PARTS, STRESSED, AlignedStep, Terminal, Unit
from recog.lexicon.tree import NUCLEUS
from recog.phones.features import PAUSE, feature_table
from recog.terminals.delays import Delays
from recog.terminals.familiar import Familiar
from recog.terminals.frame_network import FrameNetwork
from recog.terminals.gaps import CROSSINGS, LONGEST_GAP, Gap
from recog.terminals.weights import Weights

LETTER_LAYERS = ("wav2vec2-letters", "letters", "subwords")
SHIPPED_LAYERS = ("timit", "hama", "pocketsphinx", "arpabet", "wav2vec2", *LETTER_LAYERS)
# What a layer's terminals are: English phones, letters, or the phonemes of some other lexicon.
ENGLISH_PHONES, LETTERS, OWN_PHONES = PHONE_SETS = "arpabet", "letters", "own"
# In a layer of letters, this stands for the phoneme where a word is heard in its own spelling.
OWN_LETTER = "="

# The left neighbour's phoneme and terminal. After a pause there is no phoneme.
Left = tuple[str, Terminal]
AFTER_PAUSE: Left = ("", ())

# A word as it was said: each phoneme with its terminal; a skipped phone has no phoneme.
Variant = tuple[Left, ...]
VARIANT_DISCOUNT = 0.75  # Taken from the count of each, for those that were never heard.

_KIND = "phone layer"
# Format 1 priced an unknown word without the hierarchy, and so needed this much more of a bonus.
_FORMAT_1_UNKNOWN_BONUS = -2.0
# What the weights that a layer lacks were in its time, where their defaults have changed since.
_BEFORE_FORMAT_3 = {"unknown_scale": 1.0, "rare_word_bonus": 0.0}


class AlignedWord(NamedTuple):
    """A word's units with what was heard for each. Skips between words have no spelling."""

    spelling: str
    steps: tuple[AlignedStep, ...]
    trusted: bool = True  # False for a word whose pronunciation was only guessed.
    gaps: tuple[Gap, ...] = ()  # Before each terminal, where the phones have times.
    onsets: tuple[float, ...] = ()  # The time at which each of those gaps ends.


class Environment(NamedTuple):
    """A phoneme between its neighbours; vowels end in 0 or 1 for their stress. A pause is empty."""

    left: str
    phoneme: str
    right: str
    initial: bool
    final: bool


@dataclass(frozen=True, eq=False)
class PhoneLayer:
    """Counts of the phones, or letters, that a recognizer gave for phonemes in context.

    They serve any lexicon with those phonemes. Get one from `load` or `train_phone_layer`.
    """

    phones: tuple[str, ...]
    events: dict[tuple[Left, Unit, Terminal], float] = field(default_factory=dict)
    skips: dict[tuple[Left, bool, str], float] = field(default_factory=dict)  # True between words.
    variants: dict[tuple[str, Variant], float] = field(default_factory=dict)
    gaps: dict[Gap, float] = field(default_factory=dict)
    weights: Weights = field(default_factory=Weights)
    environment_rows: str = ""  # Only `rules show` reads these, so they stay text until then.
    # For the unsmoothed model of Meng (1995): the utterances that it counts.
    thesis: Contents | None = None
    phone_set: str = ENGLISH_PHONES
    # For CTC matrices, as in `boundaries.py` and `corrections.py`.
    boundaries: FrameNetwork | None = None
    corrections: FrameNetwork | None = None
    # The matrices that those two can read. For phones, a plain layer takes any other input.
    familiar: Familiar | None = None
    plain: "PhoneLayer | None" = None
    delays: Delays | None = None

    @classmethod
    def count(
        cls,
        phones: Iterable[str],
        utterances: Iterable[Sequence[AlignedWord]],
        prior: "PhoneLayer | None" = None,
        phone_set: str = ENGLISH_PHONES,
    ) -> "PhoneLayer":
        """Count aligned utterances, on top of a prior's counts."""
        prior = prior or cls(())
        events, skips, gaps = Counter(prior.events), Counter(prior.skips), Counter(prior.gaps)
        variants, environments = Counter(prior.variants), Counter[str]()
        for words in utterances:
            left = AFTER_PAUSE
            for spelling, steps, trusted, word_gaps, _ in words:
                gaps.update(word_gaps if trusted else ())
                for unit, terminal in steps:
                    if unit:
                        events[left, unit, terminal] += trusted
                        left = unit.phoneme, terminal
                    else:
                        skips[left, not spelling, terminal[0]] += trusted
                        left = AFTER_PAUSE if terminal[0] == PAUSE else left
                if spelling and trusted:
                    variants[spelling, tuple((u.phoneme if u else "", t) for u, t in steps)] += 1
            environments.update(_environment_rows(words))
        return cls(
            tuple(dict.fromkeys([*phones, *prior.phones])),
            dict(+events),
            dict(+skips),
            dict(variants),
            dict(gaps),
            environment_rows="\n".join(f"{row}\t{count}" for row, count in environments.items()),
            phone_set=phone_set,
            boundaries=prior.boundaries,
            corrections=prior.corrections,
            familiar=prior.familiar,
            delays=prior.delays,
        )

    def after(self, utterances: Iterable[Sequence[AlignedWord]]) -> "PhoneLayer":
        """This layer, with its weights, after counting some more."""
        return replace(self.count((), utterances, self, self.phone_set), weights=self.weights)

    def environments(self) -> Iterator[tuple[Environment, Terminal, int]]:
        """How often each terminal was heard between which phonemes."""
        for row in self.environment_rows.splitlines():
            left, phoneme, right, edges, terminal, count = row.split("\t")
            environment = Environment(left, phoneme, right, "<" in edges, ">" in edges)
            yield environment, tuple(terminal.split()), int(count)

    def as_prior(self, share: float, weights: Weights) -> "PhoneLayer":
        """The same habits, held less firmly, and tied to no particular word."""
        events = {key: share * count for key, count in self.events.items()}
        skips = {key: share * count for key, count in self.skips.items()}
        return replace(self, events=events, skips=skips, variants={}, weights=weights)

    def with_weights(self, **changes: Any) -> "PhoneLayer":
        """Change some of the layer's `weights`.

        Args:
            changes: new values by name, such as `language_scale=0.8`.

        Returns:
            A copy with those weights.

        Raises:
            TypeError: if there is no weight of some name.
        """
        plain = self.plain and self.plain.with_weights(**changes)
        return replace(self, weights=replace(self.weights, **changes), plain=plain)

    def save(self, path: PathLike) -> None:
        """Write one file, which appears whole or not at all.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        with writing(path, compress=False) as stream:
            stream.write(self.packed())

    def packed(self) -> bytes:
        return pack(_KIND, self._contents())

    def _contents(self) -> Contents:
        def joined(steps: Iterable[Left]) -> list[str]:
            return [text for phoneme, terminal in steps for text in (phoneme, " ".join(terminal))]

        return {
            "phones": self.phones,
            "events": [
                [*joined([left]), *unit, " ".join(terminal), count]
                for (left, unit, terminal), count in self.events.items()
            ],
            "skips": [[*joined([left]), *skip, n] for (left, *skip), n in self.skips.items()],
            "variants": [[word, n, *joined(steps)] for (word, steps), n in self.variants.items()],
            "gaps": [[*gap, count] for gap, count in self.gaps.items()],
            "weights": asdict(self.weights),
            "environments": self.environment_rows,
            "thesis": self.thesis,
            "phone_set": self.phone_set,
            "boundaries": self.boundaries and self.boundaries._asdict(),
            "corrections": self.corrections and self.corrections._asdict(),
            "familiar": self.familiar and self.familiar._asdict(),
            "plain": self.plain and self.plain._contents(),
            "delays": self.delays and self.delays._asdict(),
        }

    @classmethod
    def load(cls, name: PathLike) -> "PhoneLayer":
        """Open a layer.

        Args:
            name: a file from `recog train phones`, or a shipped layer: `timit`, `hama`,
                `pocketsphinx`, `arpabet`, `wav2vec2`, `wav2vec2-letters`, `letters` or `subwords`.

        Returns:
            The layer.

        Raises:
            RecogError: if there is no such layer, or it is corrupt or from a later release.
        """
        return LayerSource.of(name).layer

    @classmethod
    def _from_contents(cls, stored: Contents) -> "PhoneLayer":
        phones = tuple(stored["phones"])

        @cache
        def terminal(text: str) -> Terminal:
            require(set(text.split()) <= set(phones) and len(text.split()) < 3, "its phones")
            return tuple(text.split())

        events = {
            ((left, terminal(left_phones)), Unit(*unit), terminal(heard)): float(count)
            for left, left_phones, *unit, heard, count in stored["events"]
        }
        skips = {
            ((left, terminal(left_phones)), bool(is_between), terminal(phone)[0]): float(count)
            for left, left_phones, is_between, phone, count in stored["skips"]
        }
        variants = {
            (word, tuple(zip(steps[::2], map(terminal, steps[1::2]), strict=True))): float(count)
            for word, count, *steps in stored["variants"]
        }
        gaps = {
            Gap(int(crossed), terminal(before)[0], terminal(after)[0], int(ticks)): float(count)
            for crossed, before, after, ticks, count in stored["gaps"]
        }
        # Format 1 lacks the later weights, whose defaults change nothing, and the phone set.
        numbers = {name: float(n) for name, n in stored["weights"].items() if name != "calibration"}
        calibration = tuple(map(float, stored["weights"]["calibration"]))
        if "phone_set" not in stored:
            numbers["unknown_bonus"] += _FORMAT_1_UNKNOWN_BONUS
        if "boundaries" not in stored:  # Before format 3, this scaled another score.
            numbers.pop("spelling_scale", None)
            numbers = _BEFORE_FORMAT_3 | numbers
        is_english = set(phones) <= feature_table().keys()
        phone_set = stored.get("phone_set", ENGLISH_PHONES if is_english else OWN_PHONES)
        counts = [*events.values(), *skips.values(), *variants.values(), *gaps.values()]
        require(
            all(0 <= count < math.inf for count in counts)
            and all(unit.part in PARTS for _, unit, _ in events)
            and all(0 <= gap.crossed < CROSSINGS and 0 <= gap.ticks <= LONGEST_GAP for gap in gaps)
            and all(map(math.isfinite, [*numbers.values(), *calibration]))
            and len(calibration) >= len(Weights().calibration)
            and phone_set in PHONE_SETS,
            "its numbers",
        )
        weights = Weights(**numbers, calibration=calibration)
        rows, thesis = stored["environments"], stored["thesis"]
        boundaries, corrections = (
            stored.get(name) and FrameNetwork.from_contents(stored[name], outputs)
            for name, outputs in (("boundaries", 1), ("corrections", None))
        )
        layer = cls(phones, events, skips, variants, gaps, weights, rows, thesis, phone_set)
        delays = Delays.from_contents(stored["delays"]) if stored.get("delays") else None
        layer = replace(layer, boundaries=boundaries, corrections=corrections, delays=delays)
        if not (stored.get("familiar") or stored.get("plain")):
            return layer
        plain = cls._from_contents(stored["plain"]) if stored.get("plain") else None
        return replace(layer, familiar=Familiar.from_contents(stored["familiar"]), plain=plain)


@dataclass(frozen=True, eq=False)
class LayerSource:
    """A phone layer under its name: the layer itself, or its file's bytes, parsed on demand."""

    name: str
    content: PhoneLayer | bytes
    is_shipped: bool = False
    is_plain: bool = False

    @classmethod
    def of(cls, layer: PhoneLayer | PathLike) -> "LayerSource":
        """A user's file is checked at once. A shipped one is parsed only if it must be."""
        if isinstance(layer, PhoneLayer):
            return cls("as given", layer)
        if layer in SHIPPED_LAYERS and not Path(layer).is_file():
            return shipped_layer(str(layer))
        note_input(layer)
        try:
            source = cls(str(layer), Path(layer).read_bytes())
        except OSError:
            raise RecogError(
                f"{layer}: no such phone layer. Give a file from `recog train phones`, or one of "
                f"{', '.join(SHIPPED_LAYERS)}."
            ) from None
        _ = source.layer
        return source

    @property
    def is_thesis(self) -> bool:
        """Whether it is the unsmoothed model of Meng (1995), which no shipped layer is."""
        return not self.is_shipped and bool(self.layer.thesis)

    @property
    def is_for_letters(self) -> bool:
        if self.is_shipped:  # Such a layer is parsed only if it must be.
            return self.name in LETTER_LAYERS
        return self.layer.phone_set == LETTERS

    @cached_property
    def layer(self) -> PhoneLayer:
        if isinstance(self.content, PhoneLayer):
            return (self.is_plain and self.content.plain) or self.content
        with unpacking(Snapshot.of_bytes(self.name, self.content), _KIND) as stored:
            return PhoneLayer._from_contents(stored["plain"] if self.is_plain else stored)

    @cached_property
    def plain(self) -> "LayerSource":
        """The source of the layer's `plain` one."""
        return replace(self, is_plain=True)


_shipped_layers: dict[str, LayerSource] = {}


def shipped_layer(name: str) -> LayerSource:
    """The one source of a shipped layer. Threads get the same object, and so share its graph."""
    if name not in _shipped_layers:
        content = shipped(f"{name}.phones").read_bytes()
        _shipped_layers.setdefault(name, LayerSource(name, content, is_shipped=True))
    return _shipped_layers[name]


def _environment_rows(words: Sequence[AlignedWord]) -> Iterator[str]:
    """A row of text for each trusted phoneme: its neighbours, its word's edges and its terminal."""
    steps = [
        (*step, word.trusted)
        for word in words
        for step in word.steps
        if step.unit or step.terminal == (PAUSE,)
    ]
    names = [
        f"{u.phoneme}{int(u.stress == STRESSED) if u.part == NUCLEUS else ''}" if u else ""
        for u, _, _ in steps
    ]
    for (unit, terminal, trusted), *around in zip(
        steps, ["", *names], names, [*names[1:], ""], strict=False
    ):
        if unit and trusted and unit.phoneme != OWN_LETTER:
            yield "\t".join([*around, "<" * unit.initial + ">" * unit.final, " ".join(terminal)])
