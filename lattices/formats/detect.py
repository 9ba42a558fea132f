"""Telling a file's format from its first bytes."""

import re

from lattices.files import InputFile
from lattices.formats.aligners import TIMED_TOP_K, TOP_K
from lattices.formats.kaldi_lattice import FST_MAGIC
from lattices.formats.strings import are_frames, first_vector, is_trn

AUDIO_SUFFIXES = (
    "wav|flac|sph|aif[fc]?|caf|w64|og[agv]|opus|mp[234]|m4[abv]|aac|amr|wma|wmv|wv"
    "|mov|mk[av]|webm|avi|flv|mpe?g|m2?ts|3gp"
)

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RECORDINGS = {
    "WAV and AVI": rb"RIF[FX]....(WAVE|AVI )|RF64|riff\x2e\x91",
    "FLAC, Ogg, SPHERE, AIFF, CAF and Sun's": rb"fLaC|OggS|NIST_1A|FORM....AIF|caff\0|\.snd\0",
    "MP3 and AAC": rb"ID3[\x02-\x04]|\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]",
    "MP4 and QuickTime": rb"\0...(ftyp|moov|mdat|wide)",
    "Matroska, WMA and Flash": rb"\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|FLV\x01",
    "MPEG's streams": rb"\0\0\x01\xba|G\x40[\0-\x1f].{185}G|....G\x40[\0-\x1f].{189}G",
    "WavPack and AMR": rb"wvpk|#!AMR",
}
_BY_BYTES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "audio": b"|".join(_RECORDINGS.values()),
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
    "allosaurus-topk": rf"(\S+ )?{TOP_K}( {TOP_K})*( \|.*)?|{TIMED_TOP_K}.*",
    "kaldi-lengths": r"\S+\s+\S+\s+\d+\s*;\s*\S+\s+\d+(\s*;.*)?",
    "slf": r"[a-z]+=.*",
    "sphinx": r"Frames\s+\d+",
    "json": r"\[\s*(\[.*)?",
    "kaldi-posterior": r"\S+\s+\[(\s*\d+\s+[^\s\]]+)*\s*\](\s*\[.*)?",
    "kaldi-matrix": r"\S+\s+\[(\s.*)?",
    "kaldi-scp": rf"\S+\s+(.*(:\d+(\[.*\])?|\.(ark|mat|{AUDIO_SUFFIXES}))"
    r"|.*([./]|\s-).*\||\|.*[./].*)",
    "ctm": rf"\S+\s+\S+\s+(\d*\.\d+\s+{_NUMBER}|{_NUMBER}\s+\d*\.\d+|\*\s+\*)\s+\S+(\s+\S+)*",
    "timit-alignment": r"\S+\s+\S+\s+\d+\s+[-012]\s+[0-3](\s+\D\S*)",
}
_SCP_NAME = re.compile(r"\.scp(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_NUMBERED_ROW = re.compile(rf"{_NUMBER}\s+{_NUMBER}\s+\S.*", re.IGNORECASE)
_XLABEL_ROW = re.compile(r"\d*\.\d+\s+\d+(\s.*)?")
# No TIMIT segment lasts this many samples, and no HTK phone lasts fewer ticks.
_SHORTEST_HTK_LABEL = 50_000
_MOST_FIELDS = 8  # Of an arc or a segment.


def detect(file: InputFile) -> str:
    """Return the name of the file's format; `audio` for a recording."""
    if ids := first_vector(file.head):
        return "kaldi-per-frame" if are_frames([ids]) else "keyed-strings"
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
    if _SCP_NAME.search(file.name):  # Its commands may look like anything.
        return "kaldi-scp"
    for name, text_pattern in _BY_FIRST_LINE.items():
        first = lines[0] if name == "kaldi-posterior" else rows[0]
        if re.fullmatch(text_pattern, first, re.IGNORECASE):
            return name
    if are_frames([row.split() for row in rows[:20]]) and len(rows[0].split()) > _MOST_FIELDS:
        return "kaldi-per-frame"
    if _NUMBERED_ROW.fullmatch(rows[0]):
        return _numbered_rows([row.split() for row in rows], file)
    if rows[1:] and re.fullmatch(r"\d+\s+\d+\s+\S+(\s+\S+){0,2}|\d+(\s+\S+,\S*)?", rows[1]):
        return "kaldi"
    if is_trn(lines[:3]):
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
