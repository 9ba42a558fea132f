"""From aligned examples to a finished layer: its counts, its networks and its weights."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from recog._util.parallel import Workers
from recog.adaptation import tasks
from recog.adaptation.folds import Learn, folds_of
from recog.adaptation.tasks import Alignments, Example, Setting
from recog.adaptation.tuning import Tuner
from recog.terminals.corrections import can_learn_corrections, train_corrections
from recog.terminals.familiar import Familiar
from recog.terminals.phone_layer import PhoneLayer

# Of so many utterances, one is counted as the recognizer wrote it.
_UNCORRECTED_STRIDE = 6


class Fitting(NamedTuple):
    """Makes layers of some examples. Each starts from an `empty` one, with a prior's counts."""

    workers: Workers[Setting]
    setting: Setting
    examples: Sequence[Example]
    tunes: bool

    def plain(self, empty: PhoneLayer, alignments: Alignments, general: bool = False) -> PhoneLayer:
        """A layer of counts alone, which reads nothing but the lattice."""
        empty = replace(empty, boundaries=None, corrections=None, familiar=None)
        layer = empty.after(alignments)
        return self._tuned(layer, alignments, lambda _, aligned: empty.after(aligned), general)

    def general(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """The same, less what is one recognizer's own."""
        return replace(
            self.plain(empty, alignments, general=True), variants={}, gaps={}, delays=None
        )

    def with_networks(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """A layer of phones, with whichever networks the examples are enough for."""
        if not can_learn_corrections(said := tasks.said(self.examples, alignments)):
            learn = partial(tasks.counted, empty)
            return self._tuned(learn(self.examples, alignments), alignments, learn)

        def learn_again(examples: Sequence[Example], aligned: Alignments) -> PhoneLayer:
            corrections = train_corrections(tasks.said(examples, aligned))
            return replace(tasks.counted(empty, examples, aligned), corrections=corrections)

        correcting = replace(empty, corrections=train_corrections(said))
        alignments = self._realigned(alignments, correcting.after(alignments))
        layer = tasks.counted(correcting, self.examples, alignments)
        return self._tuned(layer, alignments, learn_again)

    def for_letters(self, empty: PhoneLayer, alignments: Alignments) -> PhoneLayer:
        """A layer of letters, with corrections if enough of the examples are in doubt."""
        spelled = partial(tasks.spelled, self.setting, layer=empty)
        has_enough = can_learn_corrections(spelled(self.examples))

        def learn(examples: Sequence[Example], aligned: Alignments) -> PhoneLayer:
            layer = empty.after(aligned)
            if not (has_enough and (network := train_corrections(spelled(examples)))):
                return layer
            familiar = Familiar.of(network.symbols, [example.piece.table for example in examples])
            return replace(layer, corrections=network, familiar=familiar)

        return self._tuned(learn(self.examples, alignments), alignments, learn)

    def familiar_to(self, layer: PhoneLayer, prior: PhoneLayer | None) -> Familiar | None:
        """The matrices that a layer's networks can read, if it has any. They may be its prior's."""
        if not (network := layer.corrections or layer.boundaries):
            return None
        if prior and prior.familiar and network is (prior.corrections or prior.boundaries):
            return prior.familiar
        return Familiar.of(network.symbols, [example.piece.table for example in self.examples])

    def _tuned(
        self, layer: PhoneLayer, alignments: Alignments, learn: Learn, general: bool = False
    ) -> PhoneLayer:
        if not self.tunes:
            return layer
        tuner = Tuner(self.workers, self.setting, folds_of(self.examples, alignments, learn))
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
