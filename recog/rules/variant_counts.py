"""The ways in which a word or phrase was said, as in section 7.7 of Meng (1995)."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from lattices.algorithms import best_path
from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog._util.ragged import numbered
from recog.acoustics.sources import Given
from recog.adaptation.examples import Transcribed, with_words
from recog.decoding.decoder import Decoder, opened
from recog.errors import RecogError, attempt, fail
from recog.evaluation.groups import Grouping, Groups, Member, by_group
from recog.evaluation.intervals import ratios, resampled, share_intervals
from recog.io.results import TimedPhone, Word
from recog.io.timit import timed_words, word_file_beside
from recog.io.transcripts import Transcripts
from recog.io.utterance import Utterance
from recog.model import Model
from recog.phones.words import plain_words
from recog.terminals.phone_layer import PhoneLayer

NO_PHONE, WORD_END = "0", "#"  # As in a rule.

_EXAMPLES = 3

_Phones = tuple[str, ...]


class Variant(NamedTuple):
    """One way to say a phrase, in one group of speakers.

    Args:
        phones: in the input's own symbols.
        group: its name.
        uses, share: how often the group said it so, and of how many of its times.
        low, high: a 95% interval of the share, from resampling speakers.
        examples: the ids of the first few utterances that have it.
    """

    phones: _Phones
    group: str
    uses: int
    share: float
    low: float
    high: float
    examples: tuple[str, ...]


class _Phrase(NamedTuple):
    words: list[str]
    focus: list[range] | None  # For each word, its letters that are in brackets.

    @classmethod
    def parse(cls, text: str) -> "_Phrase":
        parts = re.fullmatch(r"([^][]*)(?:\[([^][]*[^][\s][^][]*)\]([^][]*))?", text)
        if not parts or not (words := plain_words("".join(parts.groups("")).split())):
            raise RecogError(
                f"{text!r} is no phrase. Give words, with at most one pair of brackets around "
                'some letters: "ha[d y]our".'
            )
        if not parts[2]:
            return cls(words, None)
        first, stop = (
            len("".join(plain_words(part.split()))) for part in (parts[1], parts[1] + parts[2])
        )
        starts = itertools.accumulate(map(len, words), initial=0)
        return cls(words, [range(first - start, stop - start) for start in starts][:-1])

    def places(self, sentence: Sequence[str]) -> list[slice]:
        spans = (slice(start, start + len(self.words)) for start in range(len(sentence)))
        return [span for span in spans if sentence[span] == self.words]


class _Said(NamedTuple):
    """The phrase in one utterance, each time that it came."""

    id: str
    member: Member
    ways: list[_Phones]


def variants(
    phrase: str,
    utterances: Iterable[Utterance | RecogError],
    text: Transcripts | None = None,
    *,
    groups: Grouping = None,
    model: Model | PathLike | None = None,
    phone_layer: PhoneLayer | PathLike | None = None,
    phone_map: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> list[Variant]:
    """Count the ways in which a phrase was said.

    TIMIT's own word times tell its phones. Any other input is aligned with its words.

    Args:
        phrase: one or more words. With brackets, as in `ha[d y]our`, only the phonemes that those
            letters spell are counted, by alignment. `#` then ends a word, and `0` is no phone.
        utterances: from `read_utterances`.
        text: each id's words, or Kaldi's text file. TIMIT's files bring their own.
        groups: as for `recog.error_rates`.
        model, phone_layer, phone_map: as for `recog.Decoder`, which aligns.
        jobs, scheduler: cores to use, or the address of a Dask cluster.
        on_error: is told of each unusable utterance, which is left out if it returns.

    Returns:
        The rows of the group `all`, and then of each other group, the commonest first.

    Raises:
        RecogError: if the phrase never occurs, or for the first unusable utterance unless
            `on_error` is given.
    """
    wanted, grouping = _Phrase.parse(phrase), Groups(groups)
    decoder = Decoder(model, phone_layer=phone_layer, phone_map=phone_map)
    said, vocabulary, members = list[_Said](), set[str](), dict[str, Member]()

    def with_phrase() -> Iterator[Transcribed | RecogError]:
        for item in with_words(utterances, text):
            if isinstance(item, RecogError):
                yield item
                continue
            vocabulary.update(item.words)
            if wanted.places(item.words):
                members[item.utterance.id] = grouping.member(item.utterance.id, item.utterance.path)
                yield item

    with Workers(decoder, jobs, scheduler) as workers:
        results = workers.map(partial(attempt, partial(_heard, wanted)), with_phrase())
        for result in progress(results, "aligning"):
            if isinstance(result, RecogError):
                on_error(result)
            else:
                said.append(_Said(result[0], members[result[0]], result[1]))
    if not said:
        raise RecogError(_why_none(wanted.words, vocabulary, bool(members)))
    positions = by_group(utterance.member for utterance in said).items()
    return [row for group, numbers in positions for row in _rows(group, [said[i] for i in numbers])]


def _why_none(words: Sequence[str], vocabulary: set[str], has_phrase: bool) -> str:
    phrase = " ".join(words)
    if has_phrase or not vocabulary:
        return f"no utterance could be searched for {phrase!r}. See the reasons above."
    missing = [word for word in words if word not in vocabulary]
    cause = f"no utterance has the word {missing[0]!r}" if missing else "its words do, but apart"
    return f"{phrase!r} never occurs in the input: {cause}. Check the phrase."


def _heard(phrase: _Phrase, decoder: Decoder, item: Transcribed) -> tuple[str, list[_Phones]]:
    with opened(item.utterance):
        return item.utterance.id, _ways(phrase, item, decoder)


def _ways(phrase: _Phrase, item: Transcribed, decoder: Decoder) -> list[_Phones]:
    places = phrase.places(item.words)
    if not phrase.focus and (labelled := _by_word_times(item, places)):
        return labelled
    words = decoder.align(item.utterance, item.words)
    if phrase.focus:
        return [_in_focus(words[place], phrase.focus) for place in places]
    return [tuple(phone for word in words[place] for phone in word.phones) for place in places]


def _by_word_times(item: Transcribed, places: Sequence[slice]) -> list[_Phones] | None:
    """For a TIMIT transcript with its `.wrd` file, the phones whose middles lie in each phrase."""
    utterance = item.utterance
    path = utterance.path and word_file_beside(utterance.path)
    if not (path and isinstance(utterance.source, Given)):
        return None
    if (table := utterance.source.whole().table).origin != "timit":
        return None
    words = timed_words(path)
    if plain_words(word or "" for *_, word in words) != item.words or len(words) != len(item.words):
        return None
    phones = [TimedPhone.of(table, arc, None) for arc in best_path(table).arcs if table.label(arc)]
    middles = [((phone.start or 0) + (phone.end or 0)) / 2 for phone in phones]
    spans = ((words[place][0][0], words[place][-1][1]) for place in places)
    return [
        tuple(p.label for p, middle in zip(phones, middles, strict=True) if start <= middle < end)
        for start, end in spans
    ]


def _in_focus(words: Sequence[Word], focus: Sequence[range]) -> _Phones:
    phones: list[str] = []
    for word, letters in zip(words, focus, strict=True):
        columns, place = [], 0
        for number, column in enumerate(word.tree.columns):
            # Two phonemes of one letter, as of `x`, share it.
            letters_at = range(place, place + len(column.letters)) or range(
                max(place - 1, 0), place or 1
            )
            columns += [number] * any(letter in letters for letter in letters_at)
            place += len(column.letters)
        if columns:
            heard = [phone.label for phone in word.timed_phones if phone.column in columns]
            phones += [WORD_END] * bool(phones) + (heard or [NO_PHONE])
    return tuple(phones)


def _rows(group: str, said: Sequence[_Said]) -> Iterator[Variant]:
    uses = Counter(way for utterance in said for way in utterance.ways)
    columns, total, ids = numbered(uses), uses.total(), defaultdict[_Phones, list[str]](list)
    for utterance in said:
        for way in set(utterance.ways):
            ids[way].append(utterance.id)
    counts = [Counter(columns[way] for way in utterance.ways) for utterance in said]
    draws = resampled(counts, len(columns), [utterance.member.speaker for utterance in said])
    shares = ratios(draws, draws.sum(axis=1, keepdims=True))
    ends = share_intervals(list(uses.values()), total, shares)
    for way in sorted(uses, key=lambda way: (-uses[way], way)):
        (low, high), examples = ends[:, columns[way]].tolist(), tuple(ids[way][:_EXAMPLES])
        yield Variant(way or (NO_PHONE,), group, uses[way], uses[way] / total, low, high, examples)
