"""A model's lexicon and an n-gram, as the `dict` folder that Kaldi's `prepare_lang.sh` takes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog._util.outputs import check_output, protecting, write_lines, writing
from recog.errors import RecogError, log
from recog.lexicon.morphs import Morph
from recog.lm.arpa import arpa_blocks
from recog.lm.ngram import UNKNOWN, NGram
from recog.lm.reading import NGramFile
from recog.lm.training import Corpus
from recog.lm.unknown_words import restricted, without_classes
from recog.model import Model, as_model
from recog.model.ngram_training import check_unit, morph_ngram
from recog.model.parts import Parts
from recog.networks.vocabulary import Vocabulary
from recog.phones.features import split_stress
from recog.phones.ipa import as_written

_SILENCE, _NOISE = "SIL", "SPN"
_RESERVED = ("<eps>", "#0")
_NGRAM_FILE = "lm.arpa"
# A morph n-gram that nobody gave is estimated from so many words, drawn from the word n-gram.
_DRAWN_WORDS, _DRAWN_FOR_EACH, _DRAWN_ORDER = 2_000_000, 1000, 4

# A token, its phonemes, and their weight beside its likeliest ones.
_Row = tuple[str, tuple[str, ...], float]


def export_kaldi(
    folder: PathLike,
    *,
    unit: str | None = None,
    model: Model | PathLike | None = None,
    lm: PathLike | None = None,
) -> None:
    """Write Kaldi's lexicons and phone lists, and `lm.arpa`, all over the same tokens.

    Args:
        folder: where they go. Other files in it stay.
        unit: `words` or `morphs`; by default that of the n-gram.
        model: a Model or its folder; by default the shipped English one.
        lm: an n-gram in place of the model's. For morphs, one of words is turned into one of
            morphs by drawing sentences from it.

    Raises:
        RecogError: if a file cannot be read or written, or the n-gram does not suit the others.
    """
    check_unit(unit)
    if Path(folder).is_file():
        raise RecogError(f"{folder} is a file. Name a folder to write.")
    with protecting(), collector_paused():
        parts, file = as_model(model).parts, NGramFile.read(lm) if lm else None
        vocabulary = Vocabulary(parts, [file])
        ngram = without_classes(file.ngram() if file else parts.word_ngram)
        if vocabulary.has_morphs:
            if unit == "words":
                raise RecogError(f"{lm}: this n-gram is of tagged morphs. Give --unit morphs.")
            vocabulary.check_morphs()
        elif unit == "morphs":
            ngram = _drawn_morph_ngram(ngram, parts)
        has_morphs = vocabulary.has_morphs or unit == "morphs"
        rows = _morph_rows(ngram, parts) if has_morphs else _word_rows(vocabulary)
        _write(Path(folder), sorted([*rows, (UNKNOWN, (_NOISE,), 1.0)], key=_by_token), ngram)


def _by_token(row: _Row) -> tuple[str, float]:
    return row[0], -row[2]


def _drawn_morph_ngram(ngram: NGram, parts: Parts) -> NGram:
    size = min(_DRAWN_WORDS, _DRAWN_FOR_EACH * ngram.size)
    log.info(
        f"the morph n-gram is estimated from {size:,} words drawn from the word n-gram. "
        "One from `train lm --unit morphs` on real text is better; give it with --lm."
    )
    corpus = Corpus(ngram.sample(size, seed=0), ngram.vocabulary, "the n-gram")
    return morph_ngram(corpus.without_unused(), parts, _DRAWN_ORDER, min_count=2)


def _morph_rows(ngram: NGram, parts: Parts) -> Iterator[_Row]:
    units = parts.lexicon.morph_units
    for token in ngram.vocabulary:
        if (morph := Morph.of_token(token)) in units:
            yield from ((token, way.phonemes, way.weight) for way in units.ways(morph))


def _word_rows(vocabulary: Vocabulary) -> Iterator[_Row]:
    table, silent = vocabulary.known(), []
    if count := len(vocabulary.unlisted_words):
        log.info(f"{count} words of the n-gram are not in the lexicon, and got generated phonemes")
    weights = np.exp(table.bonuses).tolist()
    for word, phonemes, weight in zip(table.spellings, table.phonemes, weights, strict=True):
        if phonemes and word not in _RESERVED:
            yield word, tuple(phonemes.split()), weight
        else:
            silent.append(word)
    if silent:
        log.warning(
            f"{len(silent)} words cannot be pronounced and are left out, "
            f"such as {' '.join(silent[:8])}"
        )


def _write(folder: Path, rows: list[_Row], ngram: NGram) -> None:
    ngram = restricted(ngram, {token for token, _, _ in rows})
    if UNKNOWN not in ngram.index:  # Kaldi needs a word for what its lexicon lacks.
        ngram = NGram.from_grams([*ngram.vocabulary, UNKNOWN], list(ngram.grams()))
    said = [(token, " ".join(as_written(phonemes)), weight) for token, phonemes, weight in rows]
    phones = {phone for token, text, _ in said if token != UNKNOWN for phone in text.split()}
    if taken := phones & {_SILENCE, _NOISE}:
        raise RecogError(
            f"the lexicon has the phoneme {min(taken)}, which is silence here. Rename it."
        )
    files = {
        "lexicon.txt": [f"{token} {text}" for token, text, _ in said],
        "lexiconp.txt": [f"{token} {weight:.6g} {text}" for token, text, weight in said],
        "silence_phones.txt": [_SILENCE, _NOISE],
        "optional_silence.txt": [_SILENCE],
        "nonsilence_phones.txt": sorted(phones, key=split_stress),
    }
    for name in *files, _NGRAM_FILE:
        check_output(folder / name, is_named=False)
    with writing(folder / _NGRAM_FILE) as stream:
        stream.writelines(arpa_blocks(ngram))
    for name, lines in files.items():
        write_lines(folder / name, lines)
