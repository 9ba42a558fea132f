"""Training the parts of a model from a lexicon, and an n-gram or a text."""

import re
from collections import Counter
from collections.abc import Sequence

from recog._util.files import PathLike
from recog._util.progress import progress
from recog.errors import RecogError, log
from recog.hierarchy.hierarchy import Hierarchy
from recog.letters.letter_layer import LetterLayer
from recog.lexicon.affixes import ENGLISH_AFFIXES, read_affixes
from recog.lexicon.entries import Entry, distinct, read_lexicon, read_words
from recog.lexicon.layout import is_silence
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.merging import merge
from recog.lm import unknown_words
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.reading import read_ngram
from recog.lm.text import read_sentences, text_files
from recog.lm.training import text_ngram
from recog.model.parts import Parts
from recog.phones.features import Alphabet
from recog.phones.ipa import TONE_MARK

_MOST_PHONEMES = 400
# A word is taken to come again if it does so within this many words.
_REPEAT_WINDOW = 300
_SHORTEST_SEEN = 3


def train_parts(
    lexicon_path: PathLike, lm: PathLike | None, text: PathLike | None, vocabulary: PathLike | None,
    others: Sequence[PathLike], affixes: PathLike | None, rare_words: PathLike | None, order: int,
    language: str | None,
) -> Parts:  # fmt: skip
    """The arguments are those of `Model.train`."""
    if lm and text:
        raise RecogError("both an n-gram and a text were given. Give one of --lm and --text.")
    if vocabulary and rare_words:
        raise RecogError("a model with a --vocabulary sees no other word. Leave --rare-words out.")
    entries = _spoken_entries(lexicon_path)
    for other in others:
        entries = merge(entries, _spoken_entries(other))
    if vocabulary:
        entries = _within(entries, vocabulary)
    entries = _with_tones_marked(entries)
    alphabet = Alphabet({phoneme for entry in entries for phoneme in entry.phonemes})
    if len(alphabet.symbols) > _MOST_PHONEMES:
        raise RecogError(
            f"{lexicon_path}: {len(alphabet.symbols)} different phonemes, where the limit is "
            f"{_MOST_PHONEMES}. Check that spaces separate the phonemes."
        )
    language = language or ("en" if alphabet.is_arpabet else "und")
    table = affixes or (ENGLISH_AFFIXES if language.startswith("en") else None)
    words = list(dict.fromkeys(e.word for e in entries if e.word not in (START, END)))
    if lm:
        ngram = _read_word_ngram(lm, words)
    else:
        ngram = text_ngram([text], order, words, language) if text else NGram.uniform(words)
    lexicon = Lexicon.derive(distinct(entries), read_affixes(table) if table else [])
    stages = ", ".join(f"{count} {stage}" for stage, count in Counter(lexicon.stages).most_common())
    log.info(f"{len(lexicon.treebank)} entries have morphs: {stages}")
    hierarchy = Hierarchy.train(lexicon.treebank, ngram)
    trained = {
        "lexicon": lexicon,
        "letters": LetterLayer.train(lexicon.treebank),
        "hierarchy": hierarchy,
    }
    parts = Parts(trained, {}, {"language": language, "phone_set": alphabet.phone_set})
    if rare_words:
        trained["hierarchy"], share = _with_rare_words(parts, ngram, rare_words)
        ngram = unknown_words.with_unknown_word(ngram, share)
    trained["word-ngram"] = unknown_words.with_classes(ngram, hierarchy.morphs.ending_of).rounded()
    return parts


def _spoken_entries(path: PathLike) -> list[Entry]:
    entries = read_lexicon(path)
    kept = [entry for entry in entries if not is_silence(entry.phonemes)]
    if not kept:
        raise RecogError(f"{path}: every row stands for silence or noise. Check the file.")
    if len(kept) < len(entries):
        silent = dict.fromkeys(entry.word for entry in entries if is_silence(entry.phonemes))
        log.info(
            f"{path}: these stand for silence or noise, and are no words: {' '.join([*silent][:8])}"
        )
    return kept


def _with_tones_marked(entries: list[Entry]) -> list[Entry]:
    """Stress has the digits 0 to 2. Where there are higher ones too, all are tones."""
    symbols = {phoneme for entry in entries for phoneme in entry.phonemes}
    numbered = {symbol for symbol in symbols if re.fullmatch(r"\D*[^\W\d]\D*\d", symbol)}
    if sum(symbol[-1] not in "012" for symbol in numbered) <= len(numbered) // 10:
        return entries
    log.info("the digits after the phonemes are taken for tones")
    marked = {symbol: symbol + TONE_MARK * (symbol in numbered) for symbol in symbols}
    return [
        entry._replace(phonemes=tuple([marked[p] for p in entry.phonemes])) for entry in entries
    ]


def _within(entries: list[Entry], vocabulary: PathLike) -> list[Entry]:
    wanted = set(read_words(vocabulary))
    kept = [entry for entry in entries if entry.word in wanted]
    if not kept:
        raise RecogError(f"{vocabulary}: the lexicon has none of these words. Check both files.")
    _report(vocabulary, sorted(wanted - {entry.word for entry in kept}))
    return kept


def _report(path: PathLike, missing: Sequence[str]) -> None:
    if missing:
        log.warning(
            f"{path}: {len(missing)} words that the lexicon lacks are left out, "
            f"such as {' '.join(missing[:8])}"
        )


def _read_word_ngram(path: PathLike, words: list[str]) -> NGram:
    ngram, known = read_ngram(path), {*words, UNKNOWN, START, END}
    if not any(word in ngram.index for word in words):
        raise RecogError(f"{path}: the lexicon has none of this n-gram's words. Check both files.")
    _report(path, [word for word in ngram.vocabulary if word not in known])
    return unknown_words.restricted(ngram, known)


def _with_rare_words(parts: Parts, ngram: NGram, folder: PathLike) -> tuple[Hierarchy, float]:
    """The hierarchy after reading texts, and the share of their words that the n-gram lacks.

    A word counts once for each file, since a book's names say little about another book.
    """
    counts, total, unknown, repeats = Counter[str](), 0, 0, 0
    for path in progress(list(text_files([folder])), "reading"):
        last_seen: dict[str, int] = {}
        for sentence in read_sentences(path, parts.about["language"]):
            total += len(sentence)
            for word in sentence:
                if word not in ngram.index:
                    unknown += 1
                    repeats += total - last_seen.get(word, -_REPEAT_WINDOW) < _REPEAT_WINDOW
                    last_seen[word] = total
        counts.update(last_seen.keys())
    if not counts:
        raise RecogError(f"{folder}: the n-gram has every word of this text. Give another.")
    listed = parts.lexicon.treebank.index
    words = [word for word in counts if word not in listed and len(word) >= _SHORTEST_SEEN]
    ways = zip(words, parts.answerer.guess(words, 1), strict=True)
    guesses = {word: own[0] for word, own in ways if own}
    repeat_share = (repeats + 1) / (unknown + 2)
    return parts.hierarchy.with_text(counts, guesses, repeat_share), unknown / total
