"""From an input to its word lattices: choosing engines, searching, and the second passes."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lattices.table import ArcTable, concatenate
from recog._util.files import PathLike
from recog.acoustics.pieces import Piece
from recog.decoding.engine import Engine
from recog.decoding.layer_choice import UNTRAINED, default_layer, symbols_of
from recog.decoding.options import SearchOptions
from recog.decoding.readout import Readout
from recog.decoding.session import Session, compile_table
from recog.errors import RecogError, log
from recog.io.results import Hypothesis
from recog.model import Model
from recog.networks.vocabulary import AddedWord
from recog.phones.features import PAUSE
from recog.phones.symbols import Symbols
from recog.terminals.lattice import CompiledLattice
from recog.terminals.phone_layer import OWN_PHONES, PhoneLayer, layer_file

if TYPE_CHECKING:
    from recog.decoding.hotwords import Hotwords
    from recog.lm.rescorers import Rescorer
    from recog.networks.hotwords import Phrases


class Pipeline:
    """The workings of a Decoder. Threads may share one, and a cluster's workers get a copy."""

    def __init__(
        self, model: Model, layer: PhoneLayer | PathLike | None, options: SearchOptions,
        rescore: PathLike | None = None, device: str = "cpu", added: Sequence[AddedWord] = (),
    ) -> None:  # fmt: skip
        self.model, self.options, self.added = model, options, tuple(added)
        self._rescore, self._device = rescore, device
        self.hotwords: Phrases = ()
        self.layer_name = "as given" if isinstance(layer, PhoneLayer) else layer and str(layer)
        self._layer = layer if isinstance(layer, PhoneLayer | None) else layer_file(layer)
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        """A worker may not see the layer's file."""
        layer = PhoneLayer.load(self._layer) if isinstance(self._layer, Path) else self._layer
        own = {name: value for name, value in vars(self).items() if name != "_rescorer"}
        return {**own, "_layer": layer, "_engines": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._engines: dict[tuple[object, ...], Engine] = {}
        self._announced: set[str] = set()
        self._lock = threading.RLock()

    def with_words(self, added: Sequence[AddedWord]) -> "Pipeline":
        arguments = self._rescore, self._device, [*self.added, *added]
        pipeline = Pipeline(self.model, self._layer, self.options, *arguments)
        pipeline.layer_name, pipeline.hotwords = self.layer_name, self.hotwords
        return pipeline

    @cached_property
    def _rescorer(self) -> "Rescorer":
        from recog.lm.rescorers import open_rescorer

        assert self._rescore
        return open_rescorer(self._rescore, self._device)

    @property
    def is_rescoring(self) -> bool:
        return self._rescore is not None

    def check(self) -> None:
        """Raise now what would fail for every input."""
        for path in self.options.lm, self.options.mix_lm:
            if path and not Path(path).exists():
                raise RecogError(f"{path}: No such file or directory. Check the file's name.")
        if self._rescore:
            with self._lock:
                assert self._rescorer

    def engine(
        self, table: ArcTable, layer: str | None = None, mode: str | None = None, *,
        is_partner: bool = False,
    ) -> tuple[Engine, Symbols]:  # fmt: skip
        """The engine for a table, and what its symbols are. `layer` and `mode` are the defaults.

        The letters that partner a front end's phones never take the user's layer.
        """
        parts, given = self.model.parts, None if is_partner else self._layer
        symbols = symbols_of(table, parts, self.options.phone_map)
        name = self.layer_name if given else layer or default_layer(table, symbols, parts)
        mode = self.options.mode or mode or ("open" if symbols.are_letters else "words")
        key = name, mode, symbols.alphabet
        with self._lock:
            if key not in self._engines:
                own = given or self._default_layer(str(name))
                options = replace(self.options, mode=mode)
                self._engines[key] = Engine(parts, own, options, symbols.alphabet, self.added)
            engine = self._engines[key]
            if symbols.are_letters != engine.is_letters:
                raise RecogError(
                    f"the symbols are {symbols}, but the phone layer ({name}) is for "
                    f"{'letters' if engine.is_letters else 'phones'}. Choose another --phone-layer."
                )
            kind = "symbols" if symbols.are_letters else "phone set"
            if (notice := f"{kind}: {symbols}; phone layer: {name}") not in self._announced:
                self._announced.add(notice)
                log.info(notice)
        return engine, symbols

    def _default_layer(self, name: str) -> PhoneLayer | Path:
        if name != UNTRAINED:
            return layer_file(name)
        phonemes = self.model.parts.lexicon.treebank.alphabet.symbols
        return PhoneLayer((*phonemes, PAUSE), phone_set=OWN_PHONES)

    def whole(self, pieces: list[Piece]) -> tuple[Engine, CompiledLattice]:
        table = concatenate([piece.table for piece in pieces])
        engine, symbols = self.engine(table, pieces[0].layer)
        return engine, compile_table(engine, symbols, table)

    def by_the_thesis(self, pieces: list[Piece]) -> Hypothesis | None:
        """None unless the layer is the thesis' own."""
        if not self.engine(pieces[0].table, pieces[0].layer)[0].is_thesis:
            return None
        engine, compiled = self.whole(pieces)
        return engine.thesis_decoder.decode(compiled)

    def phrases(self, hotwords: "Hotwords | None") -> "Phrases":
        """The hot words of one call, with those of the whole run."""
        if hotwords is None:
            return self.hotwords
        from recog.decoding.hotwords import as_phrases, weighted

        own = as_phrases(weighted(hotwords), self.model.parts)
        return tuple((dict(self.hotwords) | dict(own)).items())

    def session(self, engine: Engine, phrases: "Phrases") -> Session:
        if phrases and engine.mode == "sublexical":
            raise RecogError("sublexical mode has no words, hot or not. Use words or open.")
        return Session(engine, engine.hotword_graph(phrases) if phrases else None)

    def rescored(self, readout: Readout) -> Readout:
        if not self._rescore:
            return readout
        from recog.decoding.rescoring import rescored

        return rescored(readout, self._rescorer)

    def readouts(self, pieces: Iterable[Piece], phrases: "Phrases" = ()) -> Iterator[Readout]:
        """The word lattices of an input, in order. A long recording has several."""
        return map(self.rescored, self._first_pass(iter(pieces), phrases))

    def _first_pass(self, pieces: Iterator[Piece], phrases: "Phrases") -> Iterator[Readout]:
        piece: Piece | None = next(pieces)
        assert piece
        if piece.letters and self.options.mode in (None, "words", "open"):
            while piece:
                yield self._combined(piece, phrases)
                piece = next(pieces, None)
            return
        engine, symbols = self.engine(piece.table, piece.layer)
        session = self.session(engine, phrases)
        for following in pieces:
            session.advance(symbols, piece.table)
            if released := session.release():
                yield released
            piece = following
            symbols = symbols_of(piece.table, self.model.parts, self.options.phone_map)
        yield session.finish(symbols, piece.table)

    def _combined(self, piece: Piece, phrases: "Phrases") -> Readout:
        from recog.decoding.combination import combined

        assert piece.letters
        engine, symbols = self.engine(piece.table, piece.layer, "open")
        phones = self.session(engine, phrases).finish(symbols, piece.table)
        engine, symbols = self.engine(piece.letters, f"{piece.layer}-letters", is_partner=True)
        return combined(self.session(engine, phrases).finish(symbols, piece.letters), phones)
