"""Training the parts of a model from a lexicon, and an n-gram or a text."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from recog.errors import RecogError, log
from recog.files import PathLike
from recog.layers.letter_layer import LetterLayer
from recog.lexicon.affixes import ENGLISH_AFFIXES, read_affixes
from recog.lexicon.entries import Entry, distinct, read_lexicon, read_words
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.merging import merge
from recog.lexicon.treebank import Treebank
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.reading import read_ngram
from recog.lm.restriction import restricted
from recog.phones.features import Alphabet
from recog.ragged import Ragged, offsets_of
from recog.texts import read_sentences

_WORD_ORDER, _MORPH_ORDER = 3, 4
# Text for the morph n-gram is drawn from the word n-gram: this many words for each of its n-grams.
_DRAWN_PER_NGRAM, _FEWEST_DRAWN, _MOST_DRAWN = 3, 20_000, 10_000_000
_MOST_PHONEMES = 400


def train_parts(
    lexicon_path: PathLike,
    lm: PathLike | None,
    text: PathLike | None,
    vocabulary: PathLike | None,
    others: Sequence[PathLike],
    affixes: PathLike | None,
) -> dict[str, Any]:
    if lm and text:
        raise RecogError("both an n-gram and a text were given. Give one of --lm and --text.")
    entries = read_lexicon(lexicon_path)
    for other in others:
        entries = merge(entries, read_lexicon(other))
    if vocabulary:
        entries = _within(entries, vocabulary)
    alphabet = Alphabet({phoneme for entry in entries for phoneme in entry.phonemes})
    if len(alphabet.symbols) > _MOST_PHONEMES:
        raise RecogError(
            f"{lexicon_path}: {len(alphabet.symbols)} different phonemes, where the limit is "
            f"{_MOST_PHONEMES}. Check that spaces separate the phonemes."
        )
    table = affixes or (ENGLISH_AFFIXES if alphabet.is_arpabet else None)
    words = list(dict.fromkeys(e.word for e in entries if e.word not in (START, END)))
    sentences = None
    if lm:
        ngram = _read_word_ngram(lm, words)
    elif text:
        sentences = _read_text(text, words)
        names = list(dict.fromkeys([*words, UNKNOWN]))
        ngram = estimate(sentences, names, _WORD_ORDER)
    else:
        ngram = NGram.uniform(words)
    lexicon = Lexicon.derive(distinct(entries), read_affixes(table) if table else [])
    stages = ", ".join(f"{count} {stage}" for stage, count in Counter(lexicon.stages).most_common())
    log.info(f"{len(lexicon.treebank)} entries have morphs: {stages}")
    return {
        "lexicon": lexicon,
        "letters": LetterLayer.train(lexicon.treebank),
        "word-ngram": ngram.rounded(),
        "morph-ngram": _morph_ngram(lexicon, ngram, sentences).rounded(),
    }


def _within(entries: list[Entry], vocabulary: PathLike) -> list[Entry]:
    wanted = set(read_words(vocabulary))
    kept = [entry for entry in entries if entry.word in wanted]
    if not kept:
        raise RecogError(f"{vocabulary}: the lexicon has none of these words. Check both files.")
    _report(vocabulary, sorted(wanted - {entry.word for entry in kept}), "are left out")
    return kept


def _report(path: PathLike, missing: Sequence[str], fate: str) -> None:
    if missing:
        examples = " ".join(missing[:8])
        log.warning(
            f"{path}: {len(missing)} words that the lexicon lacks {fate}, such as {examples}"
        )


def _read_word_ngram(path: PathLike, words: list[str]) -> NGram:
    ngram, known = read_ngram(path), {*words, UNKNOWN, START, END}
    if not any(word in ngram.index for word in words):
        raise RecogError(f"{path}: the lexicon has none of this n-gram's words. Check both files.")
    _report(path, [word for word in ngram.vocabulary if word not in known], "are left out")
    return restricted(ngram, known)


def _read_text(path: PathLike, words: list[str]) -> Ragged:
    index = {word: number for number, word in enumerate(words)}
    unknown = index.get(UNKNOWN, len(words))
    missing: list[str] = []
    rows = []
    for sentence in read_sentences(path, index):
        sentence = [word for word in sentence if word not in (START, END)]
        missing += [word for word in sentence if word not in index]
        rows.append([index.get(word, unknown) for word in sentence])
    if len(missing) == sum(map(len, rows)):
        raise RecogError(f"{path}: the text has no word of the lexicon. Check both files.")
    _report(path, missing, f"count as {UNKNOWN}")
    return Ragged.of(rows)


def _morph_ngram(lexicon: Lexicon, words: NGram, sentences: Ragged | None) -> NGram:
    """Every word of the lexicon counts once more, so that its morphs are known to go together."""
    names, morphs = lexicon.morphs.tokens()
    if len(words.sizes) == 1 and sentences is None and np.ptp(words.unigrams[:-2]) == 0:
        return estimate(_strung_together(morphs), names, 2)
    is_drawn = sentences is None
    if sentences is None:
        size = min(max(_DRAWN_PER_NGRAM * sum(words.sizes), _FEWEST_DRAWN), _MOST_DRAWN)
        sentences = words.sample(size, seed=0)
    text = _as_entries(sentences, words, lexicon.treebank).expanded(morphs)
    text = text.joined(_strung_together(morphs))
    return estimate(text, names, _MORPH_ORDER, min_count=2 if is_drawn else 1)


def _as_entries(sentences: Ragged, words: NGram, bank: Treebank) -> Ragged:
    """Choose a pronunciation for each word, and leave out a word that has none."""
    numbers = np.array([bank.index.get(word, -1) for word in words.vocabulary])[sentences.values]
    offsets, numbers = offsets_of(numbers >= 0)[sentences.offsets], numbers[numbers >= 0]
    variants = np.random.default_rng(0).integers(np.diff(bank.first_entries)[numbers])
    return Ragged(bank.first_entries[numbers] + variants, offsets)


def _strung_together(morphs: Ragged) -> Ragged:
    """The entries in random order, as sentences of ten words."""
    shuffled = morphs.take(np.random.default_rng(0).permutation(morphs.rows))
    return Ragged(shuffled.values, np.append(shuffled.offsets[:-1:10], shuffled.offsets[-1]))
