"""From text files to sentences of the words that would be spoken."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lattices.formats.strings import TRN_LINE, is_trn
from recog._util.files import InputFile, PathLike, reading, visible_paths
from recog.errors import RecogError, log
from recog.lexicon.morphs import UNSTRESSED_ROOT, Morph, are_morphs
from recog.lm.ngram import UNKNOWN
from recog.phones.words import bare_word, normal_spelling
from recog.text.boundaries import has_spaced_ideographs
from recog.text.language import language_of
from recog.text.prose import prose_lines
from recog.text.tokenizer import Tokenizer

_SHORTEST_WRAPPED_LINE = 45
_LIKE_AN_ID = re.compile(r"\d\D|\D\d|_|\d{5}")
_AMOUNT = re.compile(r"\W{0,2}\d{1,4}([.,:]\d{1,3})*(\W|st|nd|rd|th|s)?$")


def text_files(paths: Sequence[PathLike]) -> Iterator[Path]:
    """Each file, and the files of each folder that are not hidden."""
    for path in map(Path, paths):
        if not path.is_dir():
            yield path
            continue
        if not (files := [*filter(Path.is_file, visible_paths(path))]):
            raise RecogError(f"{path}: the folder has no text. Check the name.")
        yield from files


def read_sentences(
    path: PathLike, language: str, known: Container[str] = ()
) -> Iterator[list[str]]:
    """A sentence ends at its full stop, and with its paragraph. Ids before lines are dropped."""
    with _reading_words(path) as file:
        yield from sentences_of(file, language, known)


def spoken_lines(
    path: PathLike, language: str, known: Container[str]
) -> Iterator[tuple[str, list[str], str]]:
    """The words of each line, between its id as Kaldi has it and its id as trn has it."""
    with _reading_words(path) as file:
        tokenizer, unspoken = _tokenizer(file, language, known), list[str]()
        prose = prose_lines(file)
        rows = (("", line, "") for line in prose) if prose else _between_ids(file, known)
        for before, text, after in rows:
            yield before, list(tokenizer.words(text, unspoken)), after
        _report(file, Counter(unspoken), language)


def _tokenizer(file: InputFile, language: str, known: Container[str]) -> Tokenizer:
    head = "\n".join(file.first_lines())
    is_foreign = len(re.findall(r"[^\W\d_\x00-ɏ]", head)) > len(re.findall("[A-Za-z]", head))
    if is_foreign and language_of(language).is_english and re.search(r"(?<!\S)\d+\s", head):
        log.warning(f"{file.name}: its numbers are spoken in English. Name its --language.")
    return Tokenizer(language, known, cuts_ideographs=not has_spaced_ideographs(head))


def _report(file: InputFile, unspoken: Counter[str], language: str) -> None:
    if unspoken:
        examples = " ".join(text[:20] for text, _ in unspoken.most_common(8))
        log.warning(
            f"{file.name}: {unspoken.total()} numbers and signs cannot be spoken in the language "
            f"{language!r}, and are left out, such as {examples}"
        )


def _between_ids(file: InputFile, known: Container[str]) -> Iterator[tuple[str, str, str]]:
    has_last_ids = is_trn(file.first_lines())
    is_keyed = not has_last_ids and _has_ids(file, known)
    for line in file.lines(blank=True, as_prose=True):
        if has_last_ids and (parts := TRN_LINE.fullmatch(line)):
            yield "", parts[1], f"({parts[2]})"
        else:
            id, _, text = " ".join(line.split()).partition(" ") if is_keyed else ("", "", line)
            yield id, text, ""


@contextmanager
def _reading_words(path: PathLike) -> Iterator[InputFile]:
    with reading(path) as file:
        if has_tagged_morphs(file):
            raise file.error("it has tagged morphs, and no words. Give the text as it was written.")
        yield file


def has_tagged_morphs(file: InputFile) -> bool:
    return are_morphs([field for line in file.first_lines() for field in line.split()])


def sentences_of(file: InputFile, language: str, known: Container[str]) -> Iterator[list[str]]:
    """As `read_sentences`. Of tagged morphs, each line is a sentence, and keeps its tags."""
    if has_tagged_morphs(file):
        # No word starts with a morph that has no tag, so such a field may be an id.
        openings = (normal_spelling(line.split()[0]) for line in file.first_lines())
        tagged = {field for field in openings if Morph.of_token(field).kind != UNSTRESSED_ROOT}
        rows = (text.split() for _, text, _ in _between_ids(file, tagged | {UNKNOWN}))
        yield from ([*map(normal_spelling, row)] for row in rows if row)
        return
    tokenizer, counts = _tokenizer(file, language, known), Counter[str]()
    for paragraph in prose_lines(file) or _paragraphs(file, known):
        unspoken: list[str] = []
        yield from tokenizer.sentences(paragraph, unspoken)
        counts.update(unspoken)
    _report(file, counts, language)


def _has_ids(file: InputFile, known: Container[str]) -> bool:
    """Whether each line starts with an id, as in Kaldi's text file. A notice says so."""
    head = file.first_lines()
    openings = [bare_word(line.split()[0], known) for line in head]
    strangers = {word for word in openings if word not in known}
    numbered = [word for word in strangers if _LIKE_AN_ID.search(word) and not _AMOUNT.match(word)]
    are_ids = 2 * len(numbered) > len(head) or bool(
        known
        and len(strangers) == len(head)
        and not _is_punctuated(head)
        and any(line.split()[1:] for line in head)
    )
    if are_ids:
        log.info(f"{file.name}: the first field of each line is taken for an id")
    return are_ids


def _is_punctuated(lines: Sequence[str]) -> bool:
    return 4 * sum(bool(re.search(r"[.!?,]( |$)", line)) for line in lines) > len(lines)


def _paragraphs(file: InputFile, known: Container[str]) -> Iterator[str]:
    """Each line, unless the text is punctuated and its lines were broken to fit a page."""
    head = file.first_lines()
    if head and is_trn(head) and all(re.search(r"[\d_]", line.split()[-1]) for line in head):
        log.info(f"{file.name}: the parentheses at the end of each line are taken for an id")
        yield from (text for _, text, _ in _between_ids(file, known))
        return
    is_keyed = _has_ids(file, known)
    is_wrapped = (
        _is_punctuated(head)
        and not is_keyed
        and max(map(len, head), default=0) < 3 * _SHORTEST_WRAPPED_LINE
    )
    waiting: list[str] = []
    for line in file.lines(blank=True, as_prose=True):
        waiting.append(" ".join(line.split()[1:]) if is_keyed else line)
        if not (is_wrapped and len(line) >= _SHORTEST_WRAPPED_LINE) or len(waiting) > 1000:
            yield " ".join(waiting)
            waiting = []
    yield " ".join(waiting)
