"""Training the parts of a model from a lexicon, and an n-gram or a text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from recog._util.files import PathLike
from recog.errors import RecogError, log
from recog.hierarchy.columns import HIGHEST_ORDER
from recog.hierarchy.hierarchy import Hierarchy
from recog.letters.letter_layer import LetterLayer
from recog.lexicon.entries import Entry, distinct, read_lexicon
from recog.lexicon.layout import is_silence
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.merging import merge
from recog.lexicon.morphemes import ENGLISH_AFFIXES, read_affixes
from recog.lexicon.word_lists import read_words
from recog.lm import unknown_words
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.reading import read_word_ngram
from recog.lm.training import check_sizes, read_corpus, word_ngram
from recog.model.parts import Parts
from recog.model.rare_words import fitted_shares, read_text, read_word_list
from recog.phones.features import Alphabet
from recog.phones.ipa import TONE_MARK

_MOST_PHONEMES = 400


def train_parts(
    lexicon_path: PathLike,
    *,
    lm: PathLike | None,
    text: PathLike | None,
    vocabulary: PathLike | None,
    others: Sequence[PathLike],
    affixes: PathLike | None,
    order: int,
    rare_words: PathLike | None,
    language: str | None,
    word_list: PathLike | None,
    column_order: int,
) -> Parts:
    """The arguments are those of `Model.train`."""
    if lm and text:
        raise RecogError("both an n-gram and a text were given. Give one of --lm and --text.")
    if vocabulary and (rare_words or word_list):
        option = "--rare-words" if rare_words else "--word-list"
        raise RecogError(f"a model with a --vocabulary sees no other word. Leave {option} out.")
    if column_order not in range(2, HIGHEST_ORDER + 1):
        raise RecogError(f"the column order is {column_order}. Give one from 2 to {HIGHEST_ORDER}.")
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
    elif text:
        ngram = _text_ngram(text, words, order, language)
    else:
        ngram = NGram.uniform(words)
    lexicon = Lexicon.derive(distinct(entries), read_affixes(table) if table else [])
    stages = ", ".join(f"{count} {stage}" for stage, count in Counter(lexicon.stages).most_common())
    log.info(f"{len(lexicon.treebank)} entries have morphs: {stages}")
    hierarchy = Hierarchy.train(lexicon.treebank, ngram, column_order)
    trained = {
        "lexicon": lexicon,
        "letters": LetterLayer.train(lexicon.treebank),
        "hierarchy": hierarchy,
    }
    parts = Parts(trained, {}, {"language": language, "phone_set": alphabet.phone_set})
    seen = listed = None
    if rare_words:
        seen, unknown_rate, repeat_share = read_text(parts, ngram, rare_words)
        ngram = unknown_words.with_unknown_word(ngram, unknown_rate)
        hierarchy = replace(hierarchy, seen=seen.words, repeat_share=repeat_share)
    if word_list:
        listed = read_word_list(parts, ngram, word_list)
        trained["word-list"] = listed.words
    if seen or listed:
        trained["hierarchy"] = hierarchy.with_shares(
            fitted_shares(parts, ngram, seen, listed), ngram
        )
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


def _text_ngram(path: PathLike, words: list[str], order: int, language: str) -> NGram:
    check_sizes(order)
    if (corpus := read_corpus([path], language, words)).is_tagged:
        raise RecogError(
            f"{path}: a model's text has words, and this has tagged morphs. Join them."
        )
    return word_ngram(corpus, words, order)


def _read_word_ngram(path: PathLike, words: list[str]) -> NGram:
    ngram, known = read_word_ngram(path), {*words, UNKNOWN, START, END}
    if not any(word in ngram.index for word in words):
        raise RecogError(f"{path}: the lexicon has none of this n-gram's words. Check both files.")
    _report(path, [word for word in ngram.vocabulary if word not in known])
    return unknown_words.restricted(ngram, known)
