"""From aligned examples to a finished layer: its counts, its networks and its weights."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from recog._util.parallel import Workers
from recog._util.views import chosen
from recog.adaptation import tasks
from recog.adaptation.folds import Fold, held_out
from recog.adaptation.tasks import Alignments, Example, Setting
from recog.adaptation.tuning import Tuner
from recog.terminals.corrections import can_learn_corrections, train_corrections
from recog.terminals.familiar import Familiar
from recog.terminals.phone_layer import PhoneLayer

Learned = TypeVar("Learned")

# Of so many utterances, one is counted as the recognizer wrote it.
_UNCORRECTED_STRIDE = 6


class Fitting:
    """Makes layers of some examples. Each starts from an `empty` one, with a prior's counts."""

    def __init__(
        self, workers: Workers[Setting], setting: Setting, examples: Sequence[Example], tunes: bool
    ) -> None:
        self.workers, self.setting, self.examples, self._tunes = workers, setting, examples, tunes
        self._held_out = held_out(examples) if tunes else []

    def plain(self, empty: PhoneLayer, alignments: Alignments, general: bool = False) -> PhoneLayer:
        """A layer of counts alone, which reads nothing but the lattice."""
        empty = replace(empty, boundaries=None, corrections=None, familiar=None)
        return self._tuned(self._learned(empty.after, alignments), general)

    def general(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """The same, less what is one recognizer's own."""
        return replace(
            self.plain(empty, alignments, general=True), variants={}, gaps={}, delays=None
        )

    def without_corrections(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """A layer of phones, which knows where words start if the examples are enough for that."""
        return self._tuned(self._learned(partial(tasks.counted, empty), self.examples, alignments))

    def can_correct(self, alignments: Alignments) -> bool:
        return can_learn_corrections(tasks.said(self.examples, alignments))

    def with_corrections(
        self, empty: PhoneLayer, alignments: Alignments, plain: Callable[[], PhoneLayer]
    ) -> PhoneLayer:
        """A layer of phones that also corrects its matrices, and counts what is then wrong.

        Its `plain` layer is made meanwhile, from the time when the first core falls idle.
        """
        said = tasks.said(self.examples, alignments)
        of_all, *of_folds = self._trainings(train_corrections, said)
        network = self.workers.begin(of_all)
        networks = self.workers.together(of_folds)
        plain = self.workers.begin(plain)
        networks.insert(0, network())
        correcting = replace(empty, corrections=networks[0])
        alignments = self._realigned(alignments, correcting.after(alignments))
        layers = self._learned(partial(tasks.counted, empty), self.examples, alignments)
        pairs = zip(layers, networks, strict=True)
        layer = self._tuned([replace(layer, corrections=network) for layer, network in pairs])
        return replace(layer, plain=plain())

    def for_letters(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """A layer of letters, with corrections if enough of the examples are in doubt."""
        spelled = partial(tasks.spelled, self.setting, layer=empty)
        has_enough = can_learn_corrections(spelled(self.examples))

        def learn(examples: Sequence[Example], aligned: Alignments) -> PhoneLayer:
            layer = empty.after(aligned)
            if not (has_enough and (network := train_corrections(spelled(examples)))):
                return layer
            return replace(
                layer, corrections=network, familiar=_familiar(network.symbols, examples)
            )

        return self._tuned(self._learned(learn, self.examples, alignments))

    def familiar_to(self, layer: PhoneLayer, prior: PhoneLayer | None) -> Familiar | None:
        """The matrices that a layer's networks can read, if it has any. They may be its prior's."""
        if not (network := layer.corrections or layer.boundaries):
            return None
        if prior and prior.familiar and network is (prior.corrections or prior.boundaries):
            return prior.familiar
        return _familiar(network.symbols, self.examples)

    def _learned(self, learn: Callable[..., Learned], *rows: Sequence[Any]) -> list[Learned]:
        return self.workers.together(self._trainings(learn, *rows))

    def _trainings(
        self, learn: Callable[..., Learned], *rows: Sequence[Any]
    ) -> list[Callable[[], Learned]]:
        """Calls that learn from all examples' rows, and then from those that each fold keeps."""
        kept = ([chosen(column, ~is_tested) for column in rows] for is_tested in self._held_out)
        return [partial(learn, *part) for part in (rows, *kept)]

    def _tuned(self, layers: Sequence[PhoneLayer], general: bool = False) -> PhoneLayer:
        """The first of the layers that were `_learned`, with weights that suit the others."""
        layer, *of_folds = layers
        if not self._tunes:
            return layer
        tested = (chosen(self.examples, is_tested) for is_tested in self._held_out)
        tuner = Tuner(self.workers, self.setting, [*map(Fold, of_folds, tested)])
        return replace(layer, weights=tuner.tune(layer.weights, is_general=general))

    def _realigned(self, alignments: Alignments, layer: PhoneLayer) -> Alignments:
        """The alignments under a layer that corrects its input.

        Some stay as they are, so that the layer still serves a lattice that was edited.
        """
        results = tasks.share_out(self.workers, tasks.align, self.examples, layer=layer)
        return [
            new if number % _UNCORRECTED_STRIDE and isinstance(new, list) else old
            for number, (old, new) in enumerate(zip(alignments, results, strict=True))
        ]


def _familiar(symbols: list[str], examples: Sequence[Example]) -> Familiar | None:
    return Familiar.of(symbols, tasks.tables_of(examples))
