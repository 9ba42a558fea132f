"""The Decoder: phone lattices in, words out."""

import heapq
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from lattices import LatticeError
from lattices.graph import as_graph, as_table
from lattices.table import ArcTable, concatenate
from recog.errors import RecogError, log
from recog.files import PathLike
from recog.inputs import Utterance
from recog.layers.phone_layer import PhoneLayer
from recog.model import Model, collector_paused
from recog.phones import sets
from recog.phones.features import PAUSE
from recog.search.engine import Engine
from recog.search.heard import describe_unmapped, symbol_counts
from recog.search.network import NO_WORD
from recog.search.options import SearchOptions
from recog.search.results import Hypothesis, Spelling, Word
from recog.search.word_network import AddedWord
from recog.texts import plain_words

if TYPE_CHECKING:
    import networkx as nx

    from recog.search.added_words import NewWords

Input: TypeAlias = "nx.DiGraph | Utterance | str"

_MOST_UNMAPPED = 0.1  # Of a lattice's labels. Up to this, the paths through them are left out.
_UNTRAINED = "untrained, over the model's own phonemes"


class Decoder:
    """Decodes a networkx graph, an Utterance or a string of phones. Threads may share one.

    >>> Decoder().decode("hh ax l ow w er l dcl d").text
    'hello world'

    Args:
        model: a Model or its folder; by default the shipped English one.
        phone_layer: a PhoneLayer, its file or a shipped name. By default the input decides.
        mode: `words`; `open`, which also spells unknown words; `morphs`; or `sublexical`.
        beam, max_tokens: how widely to search. The phone layer has the defaults.
        unknown_bias: above 0, open mode misses fewer unknown words and raises more false alarms.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
    """

    def __init__(
        self,
        model: Model | PathLike | None = None,
        *,
        phone_layer: PhoneLayer | PathLike | None = None,
        mode: str = SearchOptions.mode,
        beam: float | None = None,
        max_tokens: float | None = None,
        unknown_bias: float = SearchOptions.unknown_bias,
        phone_map: PathLike | None = None,
    ) -> None:
        self._options = SearchOptions(
            mode=mode, beam=beam, max_tokens=max_tokens, unknown_bias=unknown_bias
        )
        self.model = model if isinstance(model, Model) else Model.load(model)
        self._layer_name = "as given" if isinstance(phone_layer, PhoneLayer) else phone_layer
        if phone_layer is not None and not isinstance(phone_layer, PhoneLayer):
            phone_layer = PhoneLayer.load(phone_layer)
        if phone_layer and phone_layer.thesis and mode != "sublexical":
            raise RecogError("the thesis' phone layer has no vocabulary. Use --mode sublexical.")
        self._layer = phone_layer
        self._phone_map = sets.read_phone_map(phone_map) if phone_map else {}
        self._added: list[AddedWord] = []
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engines": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._engines: dict[str, Engine] = {}
        self._announced: set[str] = set()
        self._lock = threading.RLock()

    def add_words(self, words: "NewWords") -> None:
        """Let this Decoder recognize more words. The model does not change.

        Takes a file with rows of `word [weight] [phonemes]`; a list of words; or a mapping from
        each word to its phonemes, to None, or to (phonemes, weight). A weight multiplies the
        word's probability.
        """
        from recog.search.added_words import resolve

        if self._options.mode not in ("words", "open"):
            raise RecogError(
                f"{self._options.mode} mode has no words to add to. Use words or open."
            )
        with collector_paused():
            added = resolve(self.model, words)
        with self._lock:
            self._added = self._added + added
            self._engines = {}

    def decode(self, lattice: Input) -> Hypothesis:
        """Return the best hypothesis. Any lattice of known phones has one."""
        return self.nbest(lattice, 1)[0]

    def nbest(self, lattice: Input, n: int) -> list[Hypothesis]:
        """Return up to `n` hypotheses with distinct texts, best first."""
        if n < 1:
            raise RecogError(f"n is {n}. Ask for at least one hypothesis.")
        hypotheses: list[Hypothesis] = []
        with self._opened(lattice) as pieces:
            for table in pieces:
                engine, phone_set = self._engine(table)
                found = engine.nbest(table, phone_set, n)
                hypotheses = _continued(hypotheses, found, n) if hypotheses else found
        return hypotheses

    def propose(self, lattice: Input, unit: str | None = None) -> "nx.MultiDiGraph":
        """Return the likely `words`, `morphs` or `letters` as a lattice, for rescoring.

        `language` is the n-gram's score and `acoustic` is all the rest; the graph's
        `acoustic_scale` weighs them as the search did. Among morphs and letters, `|` ends a word.
        """
        return as_graph(self._proposals(lattice, unit))

    def _proposals(self, lattice: Input, unit: str | None) -> ArcTable:
        from recog.search.proposals import UNITS, proposal_table

        units = UNITS[self._options.mode == "morphs" :]
        if unit not in (None, *units):
            raise RecogError(f"this mode cannot propose {unit!r}. Choose from {', '.join(units)}.")
        tables = []
        with self._opened(lattice) as pieces:
            for table in pieces:
                engine, phone_set = self._engine(table)
                reading = engine.read(engine.hearing.compile(table, phone_set))
                tables.append(proposal_table(reading, unit or units[0]))
        return concatenate(tables)

    def spell(
        self,
        lattice: Input,
        start: float | None = None,
        end: float | None = None,
        *,
        nbest: int = 5,
    ) -> list[Spelling]:
        """Return spellings, best first, of the one word between two times in seconds."""
        if nbest < 1:
            raise RecogError(f"nbest is {nbest}. Ask for at least one spelling.")
        with self._opened(lattice) as pieces:
            engine, phone_set = self._engine(table := concatenate(list(pieces)))
            heard = engine.hearing.compile(table, phone_set).during(start, end)
            spelled = engine.speller.spell(heard, nbest, unknown=False)
        return [Spelling(answer.spelling, answer.confidence) for answer in spelled]

    def align(self, lattice: Input, words: str | Iterable[str]) -> list[Word]:
        """Return the given words with their times and phones. Unknown ones are pronounced first."""
        from recog.answers import nothing_to_pronounce
        from recog.search.forced import Alignment, pronunciations

        sentence = plain_words(words.split() if isinstance(words, str) else words, self.model)
        said = pronunciations(self.model, sentence)
        with self._opened(lattice) as pieces:
            for word in sentence:
                if not said[word].trees:
                    raise nothing_to_pronounce(word)
            engine, phone_set = self._engine(table := concatenate(list(pieces)))
            heard = engine.hearing.compile(table, phone_set)
            alignment = Alignment(heard, [said[word] for word in sentence], engine.sounds)
        links = [link for link in alignment.path.links if link.label != NO_WORD]
        return [replace(w, oov=w.word not in self.model) for w in alignment.reading.words(links)]

    @contextmanager
    def _opened(self, lattice: Input) -> Iterator[Iterable[ArcTable]]:
        """Give the input's tables, and put its name before any error that lacks it."""
        try:
            if isinstance(lattice, Utterance):
                yield lattice._pieces()
            elif isinstance(lattice, str):
                yield Utterance.of_phones(lattice)._pieces()
            else:
                yield [as_table(lattice)]
        except (LatticeError, RecogError) as error:
            if isinstance(lattice, Utterance):
                raise lattice.placed(error) from None
            raise RecogError(str(error)) from None

    def _engine(self, table: ArcTable) -> tuple[Engine, str]:
        counts = symbol_counts(table)
        phone_set = sets.recognize(counts, self._phone_map)
        name = str(self._layer_name or self._default_layer(table, phone_set))
        with self._lock:
            if name not in self._engines:
                with collector_paused():
                    layer = self._layer or self._load_layer(name)
                    self._engines[name] = Engine(
                        self.model, layer, self._options, self._phone_map, self._added
                    )
            notice = f"phone set: {sets.describe(phone_set, counts)}; phone layer: {name}"
            if notice not in self._announced:
                self._announced.add(notice)
                log.info(notice)
            engine = self._engines[name]
        if unmapped := engine.hearing.unmapped(table, phone_set):
            if sum(unmapped.values()) > _MOST_UNMAPPED * sum(counts.values()):
                raise RecogError(describe_unmapped(unmapped))
            engine.hearing.compile(table, phone_set)  # Raises if no path avoids them.
            log.warning(f"{table.id}: paths were left out for {describe_unmapped(unmapped)}")
        return engine, phone_set

    def _default_layer(self, table: ArcTable, phone_set: str) -> str:
        alphabet = self.model._lexicon.treebank.alphabet
        if not alphabet.is_arpabet:
            own = sum(sets.undecorated(symbol)[0] in alphabet.symbols for symbol in table.symbols)
            if phone_set == "ipa" or 2 * own >= len(table.symbols) or self._phone_map:
                return _UNTRAINED
        if phone_set.startswith("timit") or table.origin == "timit":
            return "timit"
        if table.origin == "ctc" and len(table.symbols) == 1 + len(sets.CMUDICT_PHONES):
            return (
                "hama"
                if set(sets.CMUDICT_PHONES) <= {s.upper() for s in table.symbols}
                else "arpabet"
            )
        return "pocketsphinx" if table.origin == "pocketsphinx" else "arpabet"

    def _load_layer(self, name: str) -> PhoneLayer:
        if name == _UNTRAINED:
            return PhoneLayer((*self.model._lexicon.treebank.alphabet.symbols, PAUSE))
        return PhoneLayer.load(name)


def _continued(earlier: list[Hypothesis], later: list[Hypothesis], n: int) -> list[Hypothesis]:
    """The best ways to follow one piece of a recording with the next. Both searches are let go."""
    pairs = [(first, second) for first in earlier for second in later]
    joined: dict[str, Hypothesis] = {}
    for first, second in heapq.nlargest(n, pairs, key=lambda pair: pair[0].score + pair[1].score):
        text, words = f"{first.text} {second.text}".strip(), first.words + second.words
        joined.setdefault(text, Hypothesis(text, first.score + second.score, words.copy))
    return list(joined.values())
