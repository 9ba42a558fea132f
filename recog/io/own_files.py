"""Knowing the files that `recog` writes and that are no speech, so that none is taken for any."""

import re
from pathlib import Path
from typing import NamedTuple

from lattices.formats.detect import detect
from recog._util.archive import kind_of
from recog._util.files import InputFile
from recog.acoustics.features import CEPSTRA
from recog.io.unknown_table import table_header
from recog.lm import kenlm_binary, sphinx
from recog.lm.text import has_tagged_morphs
from recog.model.folder import MANIFEST
from recog.phones.sets import is_phone
from recog.text.drafts.kinds import is_subtitles


class Kind(NamedTuple):
    name: str
    use: str


MODEL = Kind("a model", "Give its folder to --model.")
KALDI_FOLDER = Kind("a folder for Kaldi", "Its lexicon.txt serves --lexicon, and its lm.arpa --lm.")
LAYER = Kind("a phone layer", "Give it to --phone-layer.")
ESTIMATOR = Kind("a phone estimator", "Give it to --front-end.")
NGRAM = Kind("an n-gram", "Give it to --lm, --mix-lm or --rescore.")
RULES = Kind("phonological rules", "Give them to `rules layer` or --rules.")
LETTER_RULES = Kind("letter rules", "Give them to `pronounce --letter-rules`.")
REFINEMENT = Kind("refinement rules", "Give them to `pronounce --refine`.")
HYPOTHESES = Kind("the JSON of `decode`", "Give it to `score`.")
SUBTITLES = Kind("subtitles", "Give them to `revise`, `align --text` or `score`.")
ALIGNMENT = Kind("the JSON of `align`", "Read its times with any JSON library.")
FEATURES = Kind("the cepstra of `export features`", "Decode them with --front-end timit.")
UNKNOWN_WORDS = Kind("the table of `unknown`", "Give it to `workbench` or --add-words.")

CHANGE_COLUMNS = "id", "line", "seconds", "start", "end", "old", "new", "confidence"

_CEPSTRA = CEPSTRA.to_bytes(4, "little")  # As a matrix's header counts its columns.
_OF_ARCHIVES = {
    "phone layer": LAYER,
    "phone estimator": ESTIMATOR,
    "CTC head": Kind("a CTC head", "--front-end wav2vec2 uses the shipped one."),
    "rule for drafts": Kind("a rule for drafts", "`revise` uses the shipped one."),
    "ranker": Kind("a ranker of unknown words", "`unknown` uses the shipped one."),
}
_BY_BYTES = {
    re.escape(kenlm_binary.MAGIC) + b"|" + re.escape(sphinx.MAGIC): NGRAM,
    rb"SQLite format 3\0.{52}rcog": Kind(
        "a workbench's verdicts", "Give it to `workbench --file`."
    ),
    rb"\x89PNG|%PDF-": Kind("a picture", "Open it in a viewer."),
    rb"(?i)<!doctype html|(<\?xml[^>]*>\s*(<!doctype svg[^>]*>\s*)?)?<svg": Kind(
        "a page or a drawing", "Open it in a browser."
    ),
    rb'\{\s*"kind": "model"': MODEL,
}
_FOR_A_SPREADSHEET = "Open it in a spreadsheet."
_BY_FIRST_LINE = {
    r"; recog letter rules.*": LETTER_RULES,
    r"; recog refinement rules.*": REFINEMENT,
    r'\{.*"hypotheses": ?\[.*': HYPOTHESES,
    r'\{"id": ".*", "unwritten": \[.*': ALIGNMENT,
    "\t".join(CHANGE_COLUMNS): Kind("the changes of `revise`", _FOR_A_SPREADSHEET),
    r"(group\tsentences|phones\tgroup|ngram\tunits)\t.*": Kind("a table", _FOR_A_SPREADSHEET),
    r"\S+\t.+\t\d\.\d{3}\t\d+(\t\d\.\d{3}){2}\t\S+|.+ -> .+\t\d\.\d\d\t\d+\t\d+.*": Kind(
        "a table of rules", _FOR_A_SPREADSHEET
    ),
}


def folder_kind(path: Path) -> Kind | None:
    if (path / MANIFEST).is_file():
        return MODEL
    is_for_kaldi = all((path / name).is_file() for name in ("nonsilence_phones.txt", "lm.arpa"))
    return KALDI_FOLDER if is_for_kaldi else None


def file_kind(file: InputFile) -> Kind | None:
    """By marks that no transcript or lattice has."""
    if kind := kind_of(file):
        return _OF_ARCHIVES.get(kind, Kind(f"the part `{kind}` of a model", MODEL.use))
    for mark, by_bytes in _BY_BYTES.items():
        if re.match(mark, file.head, re.DOTALL):
            return by_bytes
    if b"\0" in file.head or not (lines := file.first_lines()):
        return None
    for line, by_line in _BY_FIRST_LINE.items():
        if re.fullmatch(line, lines[0]):
            return by_line
    if is_subtitles(lines):
        return SUBTITLES
    if "\\data\\" in lines[:100]:
        return NGRAM
    if re.match(r"[\w-]+:.* -> ", next((line for line in lines if line[0] != ";"), "")):
        return RULES
    return UNKNOWN_WORDS if table_header(file) else None


def likely_kind(file: InputFile) -> Kind | None:
    """What a file may well be, though it can be read as a matrix or as strings of phones."""
    if re.match(rb"\S+ \0BFM \x04.{4}\x04" + re.escape(_CEPSTRA), file.head, re.DOTALL):
        return FEATURES
    if b"\0" in file.head or not (lines := file.first_lines()) or detect(file) != "strings":
        return None
    if all(re.fullmatch(r"\S+\s+\d+", line) for line in lines):
        return Kind("a symbol table", "Give it to --symbols.")
    if all(re.fullmatch(r"[^\t]+\t[^\t]+\t[01]\.\d{4}", line) for line in lines):
        return Kind("answers of `pronounce`, `spell` or `morphs`", "The first serve as --lexicon.")
    if has_tagged_morphs(file):
        return Kind("tagged morphs", "Give them to `score` or `train lm`.")
    openings = [line.split()[0] for line in lines]
    if 2 * sum(word.isalpha() and not is_phone(word) for word in openings) > len(lines) > 1:
        return Kind("a lexicon, if its ids are words", "Give it to --lexicon or --add-words.")
    return None
