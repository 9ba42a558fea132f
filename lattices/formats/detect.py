"""Telling a file's format from its first bytes."""

import re

from lattices.files import InputFile
from lattices.formats.aligners import TOP_K
from lattices.formats.kaldi_lattice import FST_MAGIC
from lattices.formats.strings import TRN_LINE

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_BY_BYTES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "audio": rb"RIFF....WAVE|RF64|fLaC|OggS|NIST_1A|FORM....AIF"
    rb"|ID3[\x02-\x04]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "kaldi-binary": rb"\S+ " + re.escape(FST_MAGIC),
    "kaldi-posterior": rb"\S+ \0B\x04",
    "kaldi-matrix": rb"\S+ (\0B[A-Z]|PKL)",
}
# Tried in order on the first line that is no comment.
_BY_FIRST_LINE = {
    "graphml": r"<(\?xml|graphml|!doctype)\b.*|<!--.*",
    "textgrid": r'(File\s+type\s*=\s*)?"ooTextFile.*',
    "mfa-json": r'\{\s*(".*)?',
    "mfa-csv": r'"?begin"?\s*[,;\t]\s*"?end"?\s*[,;\t]\s*"?label\b.*',
    "allosaurus-topk": rf"(\S+ )?{TOP_K}( {TOP_K})*( \|.*)?",
    "kaldi-lengths": r"\S+\s+\S+\s+\d+\s*;\s*\S+\s+\d+(\s*;.*)?",
    "slf": r"[a-z]+=.*",
    "sphinx": r"Frames\s+\d+",
    "json": r"\[\s*(\[.*)?",
    "kaldi-posterior": r"\S+\s+\[(\s*\d+\s+[^\s\]]+)*\s*\](\s*\[.*)?",
    "kaldi-matrix": r"\S+\s+\[(\s.*)?",
    "kaldi-scp": r"\S+\s+(.*(:\d+(\[.*\])?|\.(ark|mat|wav|flac|sph|ogg|opus|mp3|aiff?))"
    r"|.*([./]|\s-).*\||\|.*[./].*)",
    "ctm": rf"\S+\s+\S+\s+(\d*\.\d+\s+{_NUMBER}|{_NUMBER}\s+\d*\.\d+|\*\s+\*)\s+\S+(\s+\S+)*",
    "timit-alignment": r"\S+\s+\S+\s+\d+\s+[-012]\s+[0-3](\s+\D\S*)",
}
_NUMBERED_ROW = re.compile(rf"{_NUMBER}\s+{_NUMBER}\s+\S.*", re.IGNORECASE)
_XLABEL_ROW = re.compile(r"\d*\.\d+\s+\d+(\s.*)?")
# No TIMIT segment lasts this many samples, and no HTK phone lasts fewer ticks.
_SHORTEST_HTK_LABEL = 50_000


def detect(file: InputFile) -> str:
    """Return the name of the file's format; `audio` for a recording."""
    for name, pattern in _BY_BYTES.items():
        if re.match(pattern, file.head, re.DOTALL):
            return name
    lines = file.first_lines()
    if lines[:1] == ["#!MLF!#"]:
        return "htk"
    if "#" in lines[:50] and _XLABEL_ROW.fullmatch("".join(lines[lines.index("#") + 1 :][:1])):
        return "xlabel"
    rows = [line[:2000] for line in lines if not line.startswith(("#", ";;"))]
    if not rows:
        raise file.error("the file is empty. Give a transcript, a lattice or posteriors.")
    for name, text_pattern in _BY_FIRST_LINE.items():
        first = lines[0] if name == "kaldi-posterior" else rows[0]
        if re.fullmatch(text_pattern, first, re.IGNORECASE):
            return name
    if _NUMBERED_ROW.fullmatch(rows[0]):
        return _numbered_rows([row.split() for row in rows], file)
    if rows[1:] and re.fullmatch(r"\d+\s+\d+\s+\S+(\s+\S+){0,2}|\d+(\s+\S+,\S*)?", rows[1]):
        return "kaldi"
    if all(TRN_LINE.fullmatch(line) for line in lines[:3]):
        return "trn"
    if len(rows) > 1 and all(len(row.split()) == 1 for row in rows):
        return "htk"
    return "strings"


def _numbered_rows(rows: list[list[str]], file: InputFile) -> str:
    """`a b label` is an arc between states, or a segment between samples, ticks or seconds."""
    suffixes = {suffix.lower() for suffix in (file.path.suffixes if file.path else ())}
    if suffixes & {".phn", ".wrd"}:
        return "timit"
    timed = [row for row in rows[1:] if _NUMBERED_ROW.fullmatch(" ".join(row))]
    if "." in rows[0][1] and 2 * sum(float(row[1]) < float(row[0]) for row in timed) > len(timed):
        return "allosaurus"
    if suffixes & {".lab", ".rec"} or "." in rows[0][0] + rows[0][1]:
        return "htk"
    spans = [row for row in rows if len(row) > 2 and row[0].isdecimal() and row[1].isdecimal()]
    lengths = sorted(float(row[1]) - float(row[0]) for row in spans) or [0.0]
    typical = lengths[len(lengths) // 2]
    if typical < 50 or any(len(row) < 3 and row[0].isdecimal() for row in rows[-1:]):
        return "fst"
    return "htk" if typical >= _SHORTEST_HTK_LABEL else "timit"
