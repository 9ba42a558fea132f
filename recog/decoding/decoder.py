"""The Decoder: what a recognizer heard in, words out."""

import math
import threading
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

from lattices import LatticeError
from lattices.ctc import DEFAULT_FRAME_SHIFT
from lattices.graph import as_table
from lattices.matrices import column_names
from lattices.symbols import by_id
from lattices.table import ArcTable
from lattices.to_graph import as_graph
from recog._util.files import PathLike, plain_errors
from recog._util.memory import collector_paused
from recog.acoustics.frames import FrameQueue
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given, Source
from recog.decoding.graph_cache import GraphCache
from recog.decoding.input_nodes import InputNodes, between_nodes
from recog.decoding.options import SearchOptions
from recog.decoding.results import continued
from recog.decoding.stream import Stream, word_lattices
from recog.decoding.timing import delays_of, input_time
from recog.decoding.word_lattice import SecondPass, WordLattice
from recog.errors import RecogError
from recog.io.inputs import check_frame_shift
from recog.io.results import AlignedText, Hypothesis, Spelling, Word
from recog.io.utterance import Utterance
from recog.model import Model, as_model
from recog.networks.extra_words import ExtraWords
from recog.phones import sets
from recog.search.compiler import UnmappedSymbols
from recog.terminals.phone_layer import LayerSource, PhoneLayer

if TYPE_CHECKING:
    import networkx as nx

    from recog.io.added_words import NewWords
    from recog.io.hotwords import Hotwords

Input: TypeAlias = "nx.DiGraph | Utterance | str"

_adding_words = threading.Lock()


class Decoder:
    """Decodes a networkx graph, an Utterance or a string of phones. Threads may share one.

    It reads its files when it is made, and does not follow later changes to them.

    >>> Decoder().decode("hh ax l ow w er l dcl d").text
    'hello world'

    Args:
        model: a Model or its folder; by default the shipped one, `english`.
        phone_layer: a PhoneLayer, its file or a shipped name. By default the input decides.
        mode: `words`; `open`, which also spells unknown words; `morphs`; or `sublexical`. By
            default `words` for phones, and `open` where there are letters or subwords.
        beam, max_tokens: how widely to search. The phone layer has the defaults.
        unknown_bias: above 0, open mode misses fewer unknown words and raises more false alarms.
        phone_map: a file of `symbol phone...` rows, for symbols of no known phone set.
        lm: an n-gram file to use in place of the model's, or `none`. One of tagged morphs brings
            that mode. For letters it may be over subwords or characters.
        mix_lm, mix_weight: an n-gram file to interpolate with it, and the new one's share.
        rescore: a causal Transformers model, or an ARPA or KenLM file, for a second pass.
        hotwords: words and phrases to expect in every input, as `decode` takes them.
        device: where a Transformers model for `rescore` runs, such as `cuda`.
        text_unit: `words` joins the morphs of morphs mode in a hypothesis' `text`.
        as_written: keep the recognizer's capitals and punctuation, and each hot word's own form.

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
        text_unit: str | None = None,
        as_written: bool = False,
    ) -> None:
        options = SearchOptions(
            mode=mode,
            beam=beam,
            max_tokens=max_tokens,
            unknown_bias=unknown_bias,
            lm=lm,
            mix_lm=mix_lm,
            mix_weight=mix_weight,
            text_unit=text_unit,
            as_written=as_written,
            is_model_named=model is not None,
            phone_map=sets.read_phone_map(phone_map) if phone_map else {},
        )
        self.model = as_model(model)
        layer = None if phone_layer is None else LayerSource.of(phone_layer)
        if layer and layer.is_thesis and mode != "sublexical":
            raise RecogError("the thesis' phone layer has no vocabulary. Use --mode sublexical.")
        # These three are for the package's own use.
        self.graphs = GraphCache.open(self.model.parts, layer, options)
        self.second_passes: tuple[SecondPass, ...] = ()
        self.extra_words = ExtraWords()
        if any(file and file.is_binary for file in self.graphs.vocabulary.ngrams):
            from recog.decoding.kenlm_pass import KenLMPass
            from recog.lm.kenlm_binary import KenLM

            self.second_passes = (KenLMPass(KenLM(*filter(None, options.ngram_paths))),)
        if rescore:
            from recog.decoding.rescoring import Rescoring

            self.second_passes += (Rescoring.open(rescore, device),)
        self.extra_words = with_hotwords(self, hotwords)

    def add_words(self, words: "NewWords") -> None:
        """Let this Decoder recognize more words. The model does not change.

        Args:
            words: a file with rows of `word [weight] [phonemes]`; a list of words; or a mapping
                from each word to its phonemes, to None, or to (phonemes, weight). A weight
                multiplies the word's probability. The list of `unknown_words`, or its table,
                serves too. A word that cannot be pronounced is reported, and left out.

        Raises:
            RecogError: if that leaves none, a weight or a phoneme is wrong, or the mode has no
                words.
        """
        from recog.io.added_words import added_phrases

        if not (options := self.graphs.options).has_words:
            raise RecogError(f"{options.mode} mode has no words to add to. Use words or open.")
        with collector_paused():
            is_other = self.graphs.languages.is_other_language
            phrases = added_phrases(words, None if is_other else self.model.parts)
        with _adding_words:
            self.extra_words = self.extra_words.with_added(phrases)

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
        return hypotheses(self, lattice, n, hotwords)

    def stream(
        self,
        symbols: Sequence[str] | Mapping[str, int] | Mapping[int, str],
        frame_shift: float = DEFAULT_FRAME_SHIFT,
        *,
        blank: str | None = None,
        hotwords: "Hotwords | None" = None,
    ) -> Stream:
        """Start decoding CTC posteriors that come a few frames at a time.

        Args:
            symbols: the names of the columns, or each one's number.
            frame_shift: seconds from one frame to the next.
            blank: the blank's symbol, where it has none of the usual names.
            hotwords: as for `decode`.

        Returns:
            The stream, to `feed` and `finish`.

        Raises:
            RecogError: if the symbols or the frame shift are unusable.
        """
        check_frame_shift(frame_shift)
        with plain_errors():
            names = column_names(by_id(symbols), (), "the stream")
        if has_thesis_layer(self):
            raise RecogError("the thesis' phone layer parses whole utterances. Use decode.")
        frames = FrameQueue.empty(names, frame_shift, blank)
        return Stream(self.graphs, with_hotwords(self, hotwords), self.second_passes, frames)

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
            `acoustic_scale` weighs them as the search did. An edge also has its `phonemes`, the
            input's `phones`, its `posterior`, and `oov`. A node has `input_node`: the node of the
            input's graph at which it stands.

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
        nodes: tuple[Hashable, Hashable] | None = None,
    ) -> list[Spelling]:
        """Spell one word, whether or not the lexicon has it.

        Args:
            lattice: as for `decode`.
            start, end: the word's times in seconds, as a Word has them; by default the lattice's.
            nbest: how many spellings at most.
            nodes: the word's first and last node in the graph, in place of times.

        Returns:
            The spellings, best first. Each is a pair with its confidence, and has `phonemes`.

        Raises:
            RecogError: as `decode` does, or if there is no phone in the span.
        """
        if nbest < 1:
            raise RecogError(f"nbest is {nbest}. Ask for at least one spelling.")
        if nodes is not None and (start, end) != (None, None):
            raise RecogError("the span has both times and nodes. Give one of them.")
        for time in start, end:
            if time is not None and not (isinstance(time, Real) and math.isfinite(time)):
                raise RecogError(
                    f"{time!r} is no time in seconds. Give a span of nodes as nodes=(first, last)."
                )
        with opened(lattice) as source:
            graph = self.graphs.graph(piece := source.whole())
            table = piece.table if nodes is None else between_nodes(piece.table, nodes)
            if nodes is not None and table.frames:  # A layer reads the frames around the span too.
                table, start, end = piece.table, table.time(table.start), table.time(table.end)
            symbols = self.graphs.symbols(piece.table)
            input = UnmappedSymbols().compile(graph.compiler(symbols), table)
            delays = None if nodes else delays_of(graph.inventory, input)
            span = input.during(input_time(input, start, delays), input_time(input, end, delays))
            return [
                Spelling(link.word, share, link.pronunciation(graph.vocabulary.model))
                for link, share in graph.speller.shares(span, nbest)
            ]

    def align(self, lattice: Input, words: str | Iterable[str]) -> list[Word]:
        """Find the times and phones of given words. Unknown ones are pronounced first.

        Args:
            lattice: as for `decode`.
            words: what was said, as people write it. Numbers and signs are spoken.

        Returns:
            A Word for each, which has the sounds of all that is said for it. One that was not
            said, or cannot be pronounced, has no length and a confidence of 0.

        Raises:
            RecogError: as `decode` does, or if no word can be pronounced, or none was said.
        """
        return aligned_text(
            self, lattice, words.split() if isinstance(words, str) else [*words]
        ).words


@contextmanager
def opened(lattice: Input) -> Iterator[Source]:
    """Give the input's source, and put its name before any error that lacks it."""
    try:
        if isinstance(lattice, Utterance | str):
            yield (Utterance.of_phones(lattice) if isinstance(lattice, str) else lattice).source
        else:
            yield Given(Piece(as_table(lattice)))
    except (LatticeError, RecogError) as error:
        if isinstance(lattice, Utterance):
            raise lattice.placed(error) from None
        raise RecogError(str(error)) from None


def with_hotwords(decoder: Decoder, hotwords: "Hotwords | None") -> ExtraWords:
    """A Decoder's extra words, and the hot words of one call."""
    if hotwords is None:
        return decoder.extra_words
    from recog.io.hotwords import hot_phrases

    # Under an n-gram of another language, the model's words for numbers would be wrong.
    language = "und" if decoder.graphs.languages.has_other_words else decoder.model.language
    return decoder.extra_words.with_hot(hot_phrases(hotwords, language))


def stretches(
    decoder: Decoder,
    pieces: Iterable[Piece],
    hotwords: "Hotwords | None",
    *,
    seeks_unknown: bool = False,
) -> Iterator[WordLattice]:
    """The word lattices of an input, in order. A long one has several.

    If it `seeks_unknown` words, open mode is the default, and those that lost narrowly are spelled.
    """
    extra_words = with_hotwords(decoder, hotwords)
    stream = Stream(decoder.graphs, extra_words, decoder.second_passes, seeks_unknown=seeks_unknown)
    return word_lattices(stream, pieces)


def hypotheses(
    decoder: Decoder,
    lattice: Input,
    n: int,
    hotwords: "Hotwords | None",
    *,
    with_words: bool = True,
) -> list[Hypothesis]:
    """`Decoder.nbest`. Without `with_words`, the hypotheses have only their texts and scores."""
    if n < 1:
        raise RecogError(f"n is {n}. Ask for at least one hypothesis.")
    best: list[Hypothesis] = []
    with opened(lattice) as source:
        if has_thesis_layer(decoder):
            return [_thesis_parse(decoder, source.whole())]
        for stretch in stretches(decoder, source.pieces(), hotwords):
            best = continued(best, stretch, n, with_words=with_words)
    return best


def proposed_table(
    decoder: Decoder,
    lattice: Input,
    unit: str | None,
    hotwords: "Hotwords | None",
    *,
    describes: bool = True,
) -> ArcTable:
    """`Decoder.propose`, in arrays. Unless it `describes`, it has only labels, scores and times."""
    from recog.decoding.proposals import UNITS, proposed_lattice, single_path_table

    options = decoder.graphs.options
    units = UNITS[options.mode == "morphs" and options.text_unit != "words" :]
    if unit not in (None, *units):
        raise RecogError(f"this mode cannot propose {unit!r}. Choose from {', '.join(units)}.")
    unit = unit or units[0]
    with opened(lattice) as source:
        if has_thesis_layer(decoder):
            piece = source.whole()
            return single_path_table(_thesis_parse(decoder, piece), piece.table, unit)
        if not describes:
            return proposed_lattice(stretches(decoder, source.pieces(), hotwords), unit, None)
        input_nodes = InputNodes(source, pieces := list(source.pieces()))
        return proposed_lattice(stretches(decoder, pieces, hotwords), unit, input_nodes)


def aligned_text(decoder: Decoder, lattice: Input, fields: Sequence[str]) -> AlignedText:
    """`Decoder.align`, with the speech that the text lacks."""
    from recog.decoding.text_alignment import align_text

    given = decoder.extra_words.added.pronunciations()
    with opened(lattice) as source:
        decode = partial(stretches, decoder, hotwords=None)
        return align_text(decoder.graphs, source, fields, given, decode)


def has_thesis_layer(decoder: Decoder) -> bool:
    return bool(decoder.graphs.layer and decoder.graphs.layer.is_thesis)


def _thesis_parse(decoder: Decoder, piece: Piece) -> Hypothesis:
    from recog.decoding.thesis_parse import thesis_hypothesis

    inventory = decoder.graphs.inventory(piece)
    return thesis_hypothesis(inventory, decoder.graphs.compile(piece.table, inventory))
