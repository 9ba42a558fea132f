"""Aligning a text as people write it, of any length, with speech that may differ from it."""

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Source
from recog.acoustics.spool import spooled
from recog.decoding.alignment import KnownWords, any_speech_scores
from recog.decoding.graph import DecodingGraph
from recog.decoding.graph_cache import GraphCache, Hearing
from recog.decoding.passages import Passage, heard_words, passages
from recog.decoding.results import words_of
from recog.decoding.timing import spoken_time, without_length
from recog.decoding.word_lattice import History, WordLattice
from recog.errors import RecogError, log
from recog.io.results import AlignedText, Unwritten, Word, joined_words
from recog.letters.answers import nothing_to_pronounce
from recog.lexicon.tree import tree_of_letters
from recog.lm.unknown_words import is_word
from recog.model.parts import Parts
from recog.networks.builder import NetworkBuilder
from recog.networks.word_network import Edges, Labels
from recog.networks.word_table import Pronunciations
from recog.phones.features import PAUSE
from recog.phones.script import Script, is_sign
from recog.phones.words import bare_word
from recog.search.network import BETWEEN_WORDS
from recog.search.search import Search, plain_task
from recog.text.tokenizer import Tokenizer

_BEAM, _MOST_TOKENS = 35.0, 800
# An input of up to so many nodes, with up to so many words, is aligned without being decoded first.
_MOST_WHOLE_NODES, _MOST_WHOLE_WORDS = 6000, 150
# Each word of an unsaid run costs this after the first, but all of a passage's no more than that.
_UNSAID_WORD, _ALL_UNSAID_WORDS = -0.5, -15.0
_FEWEST_UNWRITTEN_PHONES = _FEWEST_IN_A_RUN = 3
_LEAST_CONFIDENCE = 0.001  # Of a word that was said.


class _Written(NamedTuple):
    field: int
    spelling: str
    spoken: list[str]


def align_text(
    graphs: GraphCache,
    source: Source,
    fields: Sequence[str],
    given: Pronunciations,
    decode: Callable[[Iterable[Piece]], Iterable[WordLattice]],
) -> AlignedText:
    """A Word for each written word, however many are said for it.

    One that was not said, or cannot be pronounced, has no length and no confidence.
    """
    with spooled(source) as pieces:
        first = next(rest := pieces())
        hearing = graphs.hearing(first)
        written = _written(fields, hearing, given)
        sentence = [word for item in written for word in item.spoken]
        known = KnownWords(hearing.vocabulary, sentence, given)
        audible = _audible(sentence, known, hearing)
        is_short = len(first.table.times) <= _MOST_WHOLE_NODES and len(audible) <= _MOST_WHOLE_WORDS
        lattices = () if is_short and not next(rest, None) else decode(pieces())
        heard = [word for lattice in lattices for word in heard_words(lattice)]
        said, unwritten = _aligned(passages(graphs, pieces(), heard, audible), audible, known)
    if not said:
        raise RecogError(
            "the words are too many for these phones, or none of them was said. "
            "Check that they belong together."
        )
    results, is_audible, numbers = [], set(audible).__contains__, iter(range(len(audible)))
    for _, spelling, spoken in written:
        numbers_said = [next(numbers) for _ in filter(is_audible, spoken)]
        if parts := [said[number] for number in numbers_said if number in said]:
            word = reduce(joined_words, parts)
            confidence = max(word.confidence, _LEAST_CONFIDENCE)
            results.append(replace(word, word=spelling, confidence=confidence))
        else:
            is_oov = not (model := hearing.vocabulary.model) or spelling not in model.lexicon
            results.append(Word(spelling, None, None, 0.0, tree_of_letters(spelling), (), is_oov))
    words = without_length(results)
    return AlignedText(words, [item.field for item in written], _between(unwritten, words))


def _written(fields: Sequence[str], hearing: Hearing, given: Pronunciations) -> list[_Written]:
    script = hearing.inventory.script
    if model := hearing.vocabulary.model:
        return _spoken_fields(fields, script, model, given)
    return [_Written(n, w, [w]) for n, field in enumerate(fields) for w in script.words(field)]


def _audible(sentence: Sequence[str], known: KnownWords, hearing: Hearing) -> list[str]:
    """The words that can be listened for. The others are reported."""
    audible = [word for word in sentence if known.can_be_heard(word, hearing.inventory)]
    if not sentence:
        raise RecogError("there are no words to align. Give the utterance's words.")
    if not audible:
        raise nothing_to_pronounce(sentence[0])
    if others := [word for word in sentence if not known.can_be_heard(word, hearing.inventory)]:
        log.warning(
            f"{len(others)} words cannot be pronounced, and get no length, "
            f"such as {' '.join(others[:8])}"
        )
    return audible


def _aligned(
    passages: Iterable[Passage], words: Sequence[str], known: KnownWords
) -> tuple[dict[int, Word], list[Unwritten]]:
    """The words that were said, by their numbers; and the speech that is none of them."""
    said, unwritten, history = dict[int, Word](), list[Unwritten](), History()
    for passage in passages:
        lattice, places = _searched(passage, [words[n] for n in passage.written], known, history)
        if said and (following := lattice.edge_phone(0)):
            last = next(reversed(said))
            said[last] = lattice.clock.ended(said[last], following)
        pairs = zip(places, words_of(lattice, lattice.best.words), strict=True)
        said |= {passage.written[place]: word for place, word in pairs if word.timed_phones}
        unwritten += _skipped(lattice)
        history = lattice.following_history()
    return _without_islands(said, len(words)), unwritten


def _without_islands(said: dict[int, Word], count: int) -> dict[int, Word]:
    """A word or two amid others that were not said fit only by chance."""
    runs = [list(run) for _, run in groupby(range(count), said.__contains__)]
    by_chance = {
        number
        for before, run, after in zip(runs, runs[1:], runs[2:], strict=False)
        if len(run) < _FEWEST_IN_A_RUN <= min(len(before), len(after))
        for number in run
    }
    return {number: word for number, word in said.items() if number not in by_chance}


def _searched(
    passage: Passage, words: Sequence[str], known: KnownWords, history: History
) -> tuple[WordLattice, list[int]]:
    """A passage's lattice, and for each word of its best path which of the given ones it is.

    State n lies before word n. It backs off to a chain of states that have the later words.
    """
    inventory, vocabulary = passage.hearing
    builder, size = NetworkBuilder(), len(words)
    builder.add_states(size + 1, BETWEEN_WORDS)
    chain = builder.add_states(size) + np.arange(size)
    opening = inventory.weights.unsaid_bonus
    each = max(_UNSAID_WORD, _ALL_UNSAID_WORDS / (size + 1))
    builder.add_backoffs(np.arange(size)[:-1], chain[1:], opening)
    builder.add_backoffs(chain[:-1], chain[1:], each)
    labels, scores = Labels(builder, inventory), any_speech_scores(inventory, passage.input)
    table, places = known.rows(words)
    for sources in places, chain[places]:
        labels.add_words(table, Edges(sources, places + 1))
    network = labels.finish(final=size, has_silent_words=True)
    search = Search(plain_task(network.network, scores, _BEAM, _MOST_TOKENS))
    search.advance(passage.input)
    trellis = search.so_far()
    # A path may end before the last words too, but not inside one.
    endings, left = trellis.last_tokens, size - trellis.last_tokens["state"]
    endings["score"] += np.select([left > 0, left < 0], [opening + each * (left - 1), -_BEAM * 10])
    graph = DecodingGraph.of_sentence(inventory, vocabulary, network)
    lattice = WordLattice.of(trellis, graph, history)
    rows = network.rows[trellis.links["label"][[link.number for link in lattice.best.words]]]
    return lattice, np.tile(places, 2)[rows].tolist()


def _skipped(lattice: WordLattice) -> Iterator[Unwritten]:
    """Each run of phones that the best path skips between two words."""
    input, terminals = lattice.trellis.input, lattice.graph.inventory.terminals
    for is_word_run, links in groupby(lattice.best.links, lambda link: bool(link.word)):
        steps = () if is_word_run else (s for link in links for s in lattice.heard(link).steps)
        arcs = [input.arcs[step.arc] for step in steps]
        arcs = [arc for arc in arcs if terminals[arc["terminal"]] != (PAUSE,)]
        if len(arcs) >= _FEWEST_UNWRITTEN_PHONES:
            nodes = input.nodes[[arcs[0]["source"], arcs[-1]["target"]]]
            start, end = (spoken_time(node, lattice.clock.delays) for node in nodes)
            yield from [Unwritten(start, end)] if start is not None and end is not None else ()


def _between(runs: Sequence[Unwritten], words: Sequence[Word]) -> list[Unwritten]:
    """Runs with no word between them are one, and none overlaps a word."""
    spans = [(word.start or 0.0, word.end or 0.0) for word in words if word.timed_phones]
    starts, joined = [start for start, _ in spans], []
    for number, between in groupby(runs, lambda run: bisect(starts, (run.start + run.end) / 2)):
        first, *others = between
        start = max(first.start, spans[number - 1][1] if number else 0)
        end = min((others or [first])[-1].end, starts[number] if spans[number:] else np.inf)
        joined += [Unwritten(start, end)] * (start < end)
    return joined


def _spoken_fields(
    fields: Sequence[str], script: Script, model: Parts, given: Pronunciations
) -> list[_Written]:
    """Each word's normal spelling, and the words to listen for.

    A number stands as it is written if it is listed, or if the recognizer writes digits.
    """
    listed = model.lexicon.treebank.index
    spellings = [bare_word(field, listed) for field in fields]
    spoken: dict[int, list[str]] = {
        number: []
        for number, word in enumerate(spellings)
        if any(map(is_sign, word))
        and not (word in listed or word in given or script.can_spell(word))
        and is_word(word)
    }
    # The text is read whole, since the `million` of `$5 million` takes the `dollars`.
    text, ends = " ".join(fields), list(accumulate(len(field) + 1 for field in fields))
    numbers = set(spoken)
    for start, end, words in Tokenizer(model.about["language"]).tokens(text) if numbers else ():
        first, last = bisect(ends, start), bisect(ends, end - 1)
        if numbers & {first - 1, first, last}:
            # Where a token spans a space, as `No. 5` does, its last field gets the last word.
            said = list(words) or [text[start:end]]
            spoken.setdefault(last, []).extend([said.pop()] if last > first and said[1:] else [])
            spoken.setdefault(first, []).extend(said)
    return [_Written(n, word, spoken.get(n, [word])) for n, word in enumerate(spellings) if word]
