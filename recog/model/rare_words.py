"""Learning the words that an n-gram lacks from texts and from a word list, and their shares."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.files import PathLike, reading
from recog._util.progress import progress
from recog._util.ragged import Ragged
from recog.errors import RecogError, log
from recog.hierarchy.hierarchy import Shares
from recog.hierarchy.word_list import Guesses, WordList
from recog.letters.letter_layer import PRONOUNCE
from recog.lexicon.word_lists import listed_entries
from recog.lm.ngram import NO_HISTORY, NGram
from recog.lm.text import read_sentences, text_files
from recog.model.parts import Parts

_SHORTEST = 3
_DISCOUNT = 0.7
# A word is taken to come again if it does so within this many words.
_REPEAT_WINDOW = 300
# A listed word is a slip of the pen if another way to write its sounds is this much commoner.
_SLIP_RATIO = 50
_GUESSES, _LEAST_GUESS = 4, 0.08
_EM_ROUNDS = 30
# A short text or list predicts few of its own words, but the user gave it because it matters.
_LEAST_SOURCE_SHARE = 0.1


class Source(NamedTuple):
    """A list, and how well it would know new words of its own kind."""

    words: WordList
    held_out: Mapping[str, float]  # How often such words occur.
    chances: Mapping[str, float]  # What the list would have given each without that occurrence.


class Text(NamedTuple):
    source: Source
    unknown_rate: float  # Of its words, those that the n-gram lacks.
    repeat_share: float  # Of those, the ones that came shortly before too.


def read_text(parts: Parts, ngram: NGram, folder: PathLike) -> Text:
    """A word counts once for each file, since a book's names say little about another book.

    If there is only one file, it counts whenever it has not come shortly before.
    """
    counts, total, unknown, repeats = Counter[str](), 0, 0, 0
    paths = list(text_files([folder]))
    for path in progress(paths, "reading"):
        last_seen: dict[str, int] = {}
        for sentence in read_sentences(path, parts.about["language"]):
            total += len(sentence)
            for word in (word for word in sentence if word not in ngram.index):
                is_repeat = total - last_seen.get(word, -_REPEAT_WINDOW) < _REPEAT_WINDOW
                counts[word] += not is_repeat if len(paths) == 1 else word not in last_seen
                unknown, repeats, last_seen[word] = unknown + 1, repeats + is_repeat, total
    discounted = {word: count - _DISCOUNT for word, count in counts.items()}
    guesses = _pronunciations(
        parts, [w for w in counts if len(w) >= _SHORTEST or w in parts.lexicon]
    )
    words = WordList.of(discounted, guesses, parts.lexicon.maker.syllabifier)
    if not words:
        raise RecogError(f"{folder}: the n-gram has every word of this text. Give another.")
    mass = sum(map(discounted.__getitem__, words.bank.words))
    chances = {word: max(discounted[word] - 1, 0) / mass for word in words.bank.words}
    return Text(Source(words, counts, chances), unknown / total, (repeats + 1) / (unknown + 2))


def read_word_list(parts: Parts, ngram: NGram, path: PathLike) -> Source:
    """Rows of `word [frequency] [phonemes]`. The n-gram's words only help to tell the slips."""
    counts, answerer = Counter[str](), parts.answerer
    given: dict[str, list[tuple[tuple[str, ...], float]]] = {}
    with reading(path) as file:
        entries = list(listed_entries(file, parts.lexicon.treebank.alphabet))
    for word, phonemes, weight, _ in entries:
        counts[word] += weight  # type: ignore[assignment]
        try:
            if phonemes:
                given.setdefault(word, []).append((answerer.phonemes_of(phonemes), weight))
        except RecogError as error:
            raise RecogError(
                f"{path}: the word {word!r}: {error} A frequency is a plain number, such as 1200.5."
            ) from None
    unknown = [word for word in counts if word not in ngram.index]
    writable = [
        word
        for word in unknown
        if word in parts.lexicon or (len(word) >= _SHORTEST and answerer.letters.issuperset(word))
    ]
    guesses = {**_pronunciations(parts, [w for w in writable if w not in given]), **given}
    doubtful = {w: ways for w, ways in guesses.items() if w not in given and w not in parts.lexicon}
    slips = {*_misspelled(parts, counts, doubtful), *_run_together(ngram, counts, doubtful)}
    for reason, left_out in (
        ("are too short, or cannot be pronounced", [w for w in unknown if not guesses.get(w)]),
        ("look like slips for commoner words", [word for word in unknown if word in slips]),
    ):
        if left_out:
            log.warning(
                f"{path}: {len(left_out)} words {reason}, and are left out, "
                f"such as {' '.join(left_out[:8])}"
            )
    kept = {word: counts[word] for word in unknown if word not in slips}
    words = WordList.of(kept, guesses, parts.lexicon.maker.syllabifier)
    if not words:
        raise RecogError(
            f"{path}: it has no usable word that the n-gram lacks. Write rows of `word count`."
        )
    # Its rarest words stand in for those that it lacks.
    chances, least = _chances(words), np.exp(np.median(words.scores))
    return Source(
        words, chances, {word: chance * (chance >= least) for word, chance in chances.items()}
    )


def fitted_shares(parts: Parts, ngram: NGram, seen: Source | None, listed: Source | None) -> Shares:
    """The shares under which held-out words of both sources are likeliest, by EM.

    Each source counts as much as the other, so that a model suits both kinds of text.
    """
    sources = seen, listed
    known = [_chances(source.words) if source else {} for source in sources]
    lacking = [word for word in parts.lexicon.treebank.words if word not in ngram.index]
    in_lexicon, rows, weights = dict.fromkeys(lacking, 1 / max(len(lacking), 1)), [], []
    for source in filter(None, sources):
        tables = [
            source.chances if s is source else table
            for s, table in zip(sources, known, strict=True)
        ]
        words, counts = [*source.held_out], np.array([*source.held_out.values()], float)
        columns = [[table.get(word, 0.0) for word in words] for table in (in_lexicon, *tables)]
        rows.append(np.column_stack([*columns, _letter_chances(parts, words)]))
        weights.append(counts / counts.sum())
    chances, shares = np.concatenate(rows), np.ones(4)
    for _ in range(_EM_ROUNDS):
        joint = chances * shares
        shares = np.concatenate(weights) @ (joint / joint.sum(axis=1, keepdims=True))
    least = [0, *(_LEAST_SOURCE_SHARE * bool(source) for source in sources)]
    shares = np.maximum(shares[:3] / shares.sum(), least)
    return Shares.of(parts.hierarchy.morphs.rates, *shares.tolist())


def _chances(words: WordList) -> dict[str, float]:
    return dict(zip(words.bank.words, np.exp(words.scores).tolist(), strict=True))


def _letter_chances(parts: Parts, words: list[str]) -> Floats:
    """The letter layer's n-gram of letters stands for all the ways to make a word up."""
    index = parts.letters.sources[PRONOUNCE].index
    rows = Ragged.of([index[letter] for letter in word if letter in index] for word in words)
    return np.exp(np.maximum(parts.letters.ngrams["letters"].score_rows(rows), -200))


def _pronunciations(parts: Parts, words: Collection[str]) -> Guesses:
    """The lexicon's, or else the likeliest that can be generated, and others that are likely."""
    bank, missing = parts.lexicon.treebank, [word for word in words if word not in parts.lexicon]
    guesses = {
        word: [(bank.phonemes(entry), bank.weights.item(entry)) for entry in bank.entries(word)]
        for word in words
    }
    for word, answers in zip(
        missing, parts.answerer.weighted_guesses(missing, _GUESSES), strict=True
    ):
        guesses[word] = [
            (answer.phonemes, round(max(answer.confidence, 0.01), 2))
            for answer in answers
            if answer is answers[0] or answer.confidence >= _LEAST_GUESS
        ]
    return guesses


def _misspelled(parts: Parts, counts: Mapping[str, float], guesses: Guesses) -> Iterator[str]:
    """Such as `recieve` and `wouldnt`."""
    bank = parts.lexicon.treebank
    for word, ways in guesses.items():
        alike = (bank.word(entry) for phonemes, _ in ways for entry in bank.homophones(phonemes))
        if any(counts.get(other, 0) > _SLIP_RATIO * counts[word] for other in alike):
            yield word


def _run_together(
    ngram: NGram, counts: Mapping[str, float], words: Collection[str]
) -> Iterator[str]:
    """Such as `atleast`."""
    index, total = ngram.index, sum(counts.values())
    cuts = [
        (word, index[word[:cut]], index[word[cut:]])
        for word in words
        for cut in range(2, len(word) - 1)
        if word[:cut] in index and word[cut:] in index and word[cut] != "'"
    ]
    firsts, seconds = np.array([cut[1:] for cut in cuts], int).reshape(-1, 2).T
    scores, histories = ngram.advance_all(np.full(len(cuts), NO_HISTORY), firsts)
    scores += ngram.advance_all(histories, seconds)[0]
    for (word, *_), score in zip(cuts, scores.tolist(), strict=True):
        if math.exp(score) > _SLIP_RATIO * counts[word] / total:
            yield word
