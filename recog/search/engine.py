"""Decoding with one phone layer, in one mode."""

import itertools
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from lattices.table import ArcTable
from recog.layers.phone_layer import PhoneLayer
from recog.model import Model, collector_paused
from recog.phones.features import Alternatives
from recog.search import lexical
from recog.search.heard import Heard, Hearing
from recog.search.kernel import search
from recog.search.options import SearchOptions
from recog.search.reading_off import Proposals, Reading
from recog.search.results import Hypothesis
from recog.search.sounds import Sounds
from recog.search.speller import Speller
from recog.search.word_lattice import rescore_links
from recog.search.word_network import AddedWord, word_network

if TYPE_CHECKING:
    from recog.search.thesis_decoder import ThesisDecoder

# Paths that differ in nothing that is printed are looked through, up to this many for each answer.
_PATHS_PER_ANSWER = 20


class Engine:
    def __init__(
        self,
        model: Model,
        layer: PhoneLayer,
        options: SearchOptions,
        phone_map: Mapping[str, Alternatives],
        added: Sequence[AddedWord],
    ) -> None:
        self.model, self.options, self.added = model, options, added
        self.sounds = Sounds(model._lexicon, layer)
        weights = layer.weights
        self.beam = weights.beam if options.beam is None else options.beam
        self.max_tokens = int(min(options.max_tokens or weights.max_tokens, 2**30))
        if options.mode == "open":
            weights = replace(
                weights, acoustic_scale=weights.acoustic_scale * weights.open_sharpness
            )
        self.hearing = Hearing(self.sounds.tables.terminals, weights, phone_map, self.beam)
        self._lock = threading.Lock()

    @cached_property
    def lexical(self) -> lexical.Lexical:
        mode, sounds = self.options.mode, self.sounds
        if mode == "morphs":
            return lexical.morph_network(sounds, self.model._morph_ngram)
        if mode == "sublexical":
            return lexical.sublexical_network(sounds, self.model._word_ngram)
        bonus = sounds.weights.unknown_bonus + self.options.unknown_bias if mode == "open" else None
        return word_network(
            sounds, self.model._word_ngram, self.added, bonus, whole_lexicon=mode == "open"
        )

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.sounds, self.model._letters)

    @cached_property
    def _thesis(self) -> "ThesisDecoder":
        from recog.search.thesis_decoder import ThesisDecoder

        return ThesisDecoder(self.sounds, self._look_up)

    def _look_up(self, phonemes: Sequence[str]) -> int | None:
        """The most frequent word with these phonemes."""
        bank, ngram = self.sounds.bank, self.model._word_ngram

        def frequency(entry: int) -> float:
            number = ngram.index.get(bank.word(entry))
            return -math.inf if number is None else ngram.unigrams[number]

        return max(bank.homophones(phonemes), key=frequency, default=None)

    def read(self, heard: Heard) -> Reading:
        with self._lock, collector_paused():
            network = self.lexical.network  # Built by the first thread that needs it.
        found = search(
            heard,
            network,
            self.sounds.arrays,
            self.lexical.ngram,
            language_scale=self.sounds.weights.language_scale,
            beam=self.beam,
            max_tokens=self.max_tokens,
        )
        assert found, "the lifeline always reaches the end"
        if shapes := self.lexical.shapes:
            rescore_links(
                found,
                heard,
                lexical.PROPOSED,
                lambda units: shapes.bonus(self.sounds.phonemes_of(units)),
            )
        is_sublexical = self.options.mode == "sublexical"
        proposals = Proposals(lambda: self.speller, self._look_up if is_sublexical else None)
        return Reading(found, heard, self.sounds, self.lexical, proposals)

    def nbest(self, table: ArcTable, phone_set: str, count: int) -> list[Hypothesis]:
        heard = self.hearing.compile(table, phone_set)
        if self.sounds.layer.thesis:
            return [self._thesis.decode(heard)]
        reading = self.read(heard)
        best = reading.hypothesis(reading.lattice.best())
        hypotheses = {best.text: best}
        if count > 1:
            for path in itertools.islice(reading.lattice.paths(), _PATHS_PER_ANSWER * count):
                hypothesis = reading.hypothesis(path)
                hypotheses.setdefault(hypothesis.text, hypothesis)
                if len(hypotheses) == count:
                    break
        return list(hypotheses.values())
