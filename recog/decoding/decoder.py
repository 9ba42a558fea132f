"""The Decoder: what a recognizer heard in, words out."""

import heapq
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lattices import LatticeError
from lattices.ctc import DEFAULT_FRAME_SHIFT
from lattices.graph import as_table
from lattices.table import ArcTable, concatenate
from lattices.to_graph import as_graph
from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog.acoustics.pieces import Piece
from recog.decoding.options import SearchOptions
from recog.decoding.pipeline import Pipeline
from recog.decoding.session import Session
from recog.errors import RecogError
from recog.io.inputs import Utterance, check_frame_shift
from recog.io.results import Hypothesis, Spelling, Word
from recog.model import Model
from recog.phones import sets
from recog.phones.symbols import Symbols
from recog.phones.words import plain_words
from recog.terminals.phone_layer import PhoneLayer
from recog.terminals.signatures import LABELS_TO_TELL

if TYPE_CHECKING:
    import networkx as nx

    from recog.decoding.added_words import NewWords
    from recog.decoding.hotwords import Hotwords
    from recog.decoding.stream import Stream

Input: TypeAlias = "nx.DiGraph | Utterance | str"

# A stream needs this many labels to tell whether their times are real.
_LABELS_TO_BEGIN = 12


class Decoder:
    """Decodes a networkx graph, an Utterance or a string of phones. Threads may share one.

    >>> Decoder().decode("hh ax l ow w er l dcl d").text
    'hello world'

    Args:
        model: a Model or its folder; by default the shipped English one.
        phone_layer: a PhoneLayer, its file or a shipped name. By default the input decides.
        mode: `words`; `open`, which also spells unknown words; `morphs`; or `sublexical`. By
            default `words` for phones, and `open` where there are letters or subwords.
        beam, max_tokens: how widely to search. The phone layer has the defaults.
        unknown_bias: above 0, open mode misses fewer unknown words and raises more false alarms.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
        lm: an n-gram file to use in place of the model's.
        mix_lm, mix_weight: an n-gram file to interpolate with it, and the new one's share.
        rescore: a causal Transformers model, or an ARPA or KenLM file, for a second pass.
        hotwords: words and phrases to expect in every input, as `decode` takes them.
        device: where a Transformers model for `rescore` runs, such as `cuda`.

    Raises:
        RecogError: if an option is out of range, or a file cannot be read.
    """

    def __init__(
        self,
        model: Model | PathLike | None = None,
        *,
        phone_layer: PhoneLayer | PathLike | None = None,
        mode: str | None = None,
        beam: float | None = None,
        max_tokens: float | None = None,
        unknown_bias: float = SearchOptions.unknown_bias,
        phone_map: PathLike | None = None,
        lm: PathLike | None = None,
        mix_lm: PathLike | None = None,
        mix_weight: float = SearchOptions.mix_weight,
        rescore: PathLike | None = None,
        hotwords: "Hotwords | None" = None,
        device: str = "cpu",
    ) -> None:
        # A cluster's workers may have been started in other folders.
        lm, mix_lm, rescore = (
            Path(path).absolute() if path and Path(path).exists() else path
            for path in (lm, mix_lm, rescore)
        )
        options = SearchOptions(
            mode=mode, beam=beam, max_tokens=max_tokens, unknown_bias=unknown_bias, lm=lm,
            mix_lm=mix_lm, mix_weight=mix_weight,
            phone_map=sets.read_phone_map(phone_map) if phone_map else {},
        )  # fmt: skip
        self.model = model if isinstance(model, Model) else Model.load(model)
        # A user's file is checked at once. A shipped layer is not read if its tables are cached.
        layer = phone_layer
        if isinstance(layer, str | os.PathLike) and Path(layer).is_file():
            layer = PhoneLayer.load(layer)
        if isinstance(layer, PhoneLayer) and layer.thesis and mode != "sublexical":
            raise RecogError("the thesis' phone layer has no vocabulary. Use --mode sublexical.")
        self.pipeline = Pipeline(self.model, phone_layer, options, rescore, device)  # Internal.
        self.pipeline.check()
        self.pipeline.hotwords = self.pipeline.phrases(hotwords)

    def add_words(self, words: "NewWords") -> None:
        """Let this Decoder recognize more words. The model does not change.

        Args:
            words: a file with rows of `word [weight] [phonemes]`; a list of words; or a mapping
                from each word to its phonemes, to None, or to (phonemes, weight). A weight
                multiplies the word's probability.

        Raises:
            RecogError: if a word cannot be pronounced, or the mode has no words.
        """
        from recog.decoding.added_words import resolve

        if (mode := self.pipeline.options.mode) not in (None, "words", "open"):
            raise RecogError(f"{mode} mode has no words to add to. Use words or open.")
        with collector_paused():
            self.pipeline = self.pipeline.with_words(resolve(self.model, words))

    def decode(self, lattice: Input, *, hotwords: "Hotwords | None" = None) -> Hypothesis:
        """Find the best hypothesis. Any lattice of known symbols has one.

        Args:
            lattice: a graph, an Utterance, or a string of phones.
            hotwords: words and phrases to expect in this input, beside the Decoder's own: a list,
                a mapping from each to a weight, or a file with one on each line.

        Returns:
            The hypothesis.

        Raises:
            RecogError: if the lattice is unusable, or has symbols that cannot be mapped.
        """
        return self.nbest(lattice, 1, hotwords=hotwords)[0]

    def nbest(
        self, lattice: Input, n: int, *, hotwords: "Hotwords | None" = None
    ) -> list[Hypothesis]:
        """Find the best hypotheses with distinct texts, among those within the beam.

        Args:
            lattice, hotwords: as for `decode`.
            n: how many at most.

        Returns:
            The hypotheses, best first.

        Raises:
            RecogError: as `decode` does, or if `n` is under 1.
        """
        if n < 1:
            raise RecogError(f"n is {n}. Ask for at least one hypothesis.")
        phrases = self.pipeline.phrases(hotwords)
        hypotheses: list[Hypothesis] = []
        with opened(lattice) as pieces:
            if self.pipeline.options.mode == "sublexical":
                pieces = list(pieces)
                if parsed := self.pipeline.by_the_thesis(pieces):
                    return [parsed]
            for readout in self.pipeline.readouts(pieces, phrases):
                found = readout.nbest(n)
                hypotheses = _continued(hypotheses, found, n) if hypotheses else found
        return hypotheses

    def stream(
        self,
        symbols: Sequence[str],
        frame_shift: float = DEFAULT_FRAME_SHIFT,
        *,
        blank: str | None = None,
        hotwords: "Hotwords | None" = None,
    ) -> "Stream":
        """Start decoding CTC posteriors that come a few frames at a time.

        Args:
            symbols: the names of the columns.
            frame_shift: seconds from one frame to the next.
            blank: the blank's symbol, where it has none of the usual names.
            hotwords: as for `decode`.

        Returns:
            The stream, to `feed` and `finish`.

        Raises:
            RecogError: if the symbols or the frame shift are unusable.
        """
        from recog.decoding.stream import Stream

        check_frame_shift(frame_shift)
        if (
            isinstance(symbols, str)
            or not len(symbols)
            or not all(isinstance(s, str) for s in symbols)
        ):
            raise RecogError("a stream's symbols are a list of names. Give one for each column.")
        pipeline, phrases = self.pipeline, self.pipeline.phrases(hotwords)

        def begin(table: ArcTable) -> tuple[Session, Symbols]:
            engine, own = pipeline.engine(table)
            if engine.is_thesis:
                raise RecogError("the thesis' phone layer parses whole utterances. Use decode.")
            return pipeline.session(engine, phrases), own

        labels = _LABELS_TO_BEGIN if pipeline.layer_name else LABELS_TO_TELL
        rescore = pipeline.rescored if pipeline.is_rescoring else None
        return Stream(symbols, frame_shift, blank, begin, labels, rescore)

    def propose(
        self, lattice: Input, unit: str | None = None, *, hotwords: "Hotwords | None" = None
    ) -> "nx.MultiDiGraph":
        """Find the likely words as a lattice, for rescoring.

        Args:
            lattice, hotwords: as for `decode`.
            unit: `words`, `morphs` or `letters`; by default the first that the mode has. Among
                morphs and letters, `|` ends a word.

        Returns:
            A graph. `language` is the n-gram's score and `acoustic` is all the rest; the graph's
            `acoustic_scale` weighs them as the search did.

        Raises:
            RecogError: as `decode` does, or if the mode lacks the unit.
        """
        return as_graph(proposed_table(self, lattice, unit, hotwords))

    def spell(
        self,
        lattice: Input,
        start: float | None = None,
        end: float | None = None,
        *,
        nbest: int = 5,
    ) -> list[Spelling]:
        """Spell one word, whether or not the lexicon has it.

        Args:
            lattice: as for `decode`.
            start, end: the word's times in seconds; by default the lattice's.
            nbest: how many spellings at most.

        Returns:
            The spellings with their confidences, best first.

        Raises:
            RecogError: as `decode` does, or if there is no phone between the times.
        """
        from recog.decoding.speller import speller_of

        if nbest < 1:
            raise RecogError(f"nbest is {nbest}. Ask for at least one spelling.")
        with opened(lattice) as pieces:
            engine, compiled = self.pipeline.whole(list(pieces))
            spelled = speller_of(engine).spell(compiled.during(start, end), nbest, unknown=False)
        return [Spelling(answer.spelling, answer.confidence) for answer in spelled]

    def align(self, lattice: Input, words: str | Iterable[str]) -> list[Word]:
        """Find the times and phones of given words. Unknown ones are pronounced first.

        Args:
            lattice: as for `decode`.
            words: what was said.

        Returns:
            A Word for each.

        Raises:
            RecogError: as `decode` does, or if the words cannot be pronounced or fitted in.
        """
        from recog.decoding.alignment import Pronunciations, align
        from recog.letters.answers import nothing_to_pronounce

        sentence = plain_words(words.split() if isinstance(words, str) else words, self.model)
        said = Pronunciations(self.model.parts, sentence)
        with opened(lattice) as pieces:
            engine, compiled = self.pipeline.whole(list(pieces))
            for word in sentence:
                if not (said.is_spoken(word) or set(word) <= set(engine.inventory.tables.letters)):
                    raise nothing_to_pronounce(word)
            readout = align(engine, compiled, sentence, said)
        found = readout.described(readout.best.words)
        return [replace(word, oov=word.word not in self.model) for word in found]


@contextmanager
def opened(lattice: Input) -> Iterator[Iterable[Piece]]:
    """Give the input's pieces, and put its name before any error that lacks it."""
    try:
        if isinstance(lattice, Utterance):
            yield lattice.source.pieces()
        elif isinstance(lattice, str):
            yield Utterance.of_phones(lattice).source.pieces()
        else:
            yield [Piece(as_table(lattice))]
    except (LatticeError, RecogError) as error:
        if isinstance(lattice, Utterance):
            raise lattice.placed(error) from None
        raise RecogError(str(error)) from None


def proposed_table(
    decoder: Decoder, lattice: Input, unit: str | None, hotwords: "Hotwords | None"
) -> ArcTable:
    """`Decoder.propose`, in arrays."""
    from recog.decoding.proposals import UNITS, proposal_table, single_path_table

    mode = decoder.pipeline.options.mode
    units = UNITS[mode == "morphs" :]
    if unit not in (None, *units):
        raise RecogError(f"this mode cannot propose {unit!r}. Choose from {', '.join(units)}.")
    with opened(lattice) as pieces:
        if mode == "sublexical":
            pieces = list(pieces)
            if parsed := decoder.pipeline.by_the_thesis(pieces):
                return single_path_table(parsed, pieces[0].table.id, unit or units[0])
        readouts = decoder.pipeline.readouts(pieces, decoder.pipeline.phrases(hotwords))
        return concatenate([proposal_table(readout, unit or units[0]) for readout in readouts])


def _continued(earlier: list[Hypothesis], later: list[Hypothesis], n: int) -> list[Hypothesis]:
    """The best ways to follow one part of a recording with the next. Both lattices are let go."""
    pairs = [(first, second) for first in earlier for second in later]
    joined: dict[str, Hypothesis] = {}
    for first, second in heapq.nlargest(n, pairs, key=lambda pair: pair[0].score + pair[1].score):
        text, words = f"{first.text} {second.text}".strip(), first.words + second.words
        joined.setdefault(text, Hypothesis(text, first.score + second.score, words.copy))
    return list(joined.values())
