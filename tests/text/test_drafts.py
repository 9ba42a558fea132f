"""Each format is written here from timed words, before and after a change. Rewriting the first
must give the second.
"""

import json
import random
import re

import pytest

from recog import RecogError
from recog._util.files import reading
from recog.text.drafts.edits import Edit
from recog.text.drafts.reading import encoded, parse_draft, read_draft
from recog.text.drafts.rewriting import rewritten
from tests.helpers import write

FILLERS = ["we", "café", "so,", "it’s", '"quoted"', "9", "back\\slash", "北京", "😀", "end."]


def stamp(seconds, mark="."):
    return f"00:{seconds // 60:02}:{seconds % 60:02}{mark}000"


def said(segment):
    return " ".join(word for word, _, _ in segment)


def srt(segments, newline="\n"):
    cues = (
        f"{n}\n{stamp(s[0][1], ',')} --> {stamp(s[-1][2], ',')}\n<i>{said(s)}</i>\n\n"
        for n, s in enumerate(segments, 7)
    )
    return "".join(cues).replace("\n", newline)


def vtt(segments):
    cues = (
        f"Made Stone\n{stamp(s[0][1])} --> {stamp(s[-1][2])} line:0\n<v Made Stone>"
        + said(s).replace("&", "&amp;")
        for s in segments
    )
    return "\n\n".join(["WEBVTT - Made Stone", "NOTE Made Stone", *cues]) + "\n"


def youtube(segments):
    cues, before = ["WEBVTT\nKind: captions"], " "
    for (first, start, _), *rest in segments:
        line = first + "".join(f"<{stamp(time)}><c> {word}</c>" for word, time, _ in rest)
        plain = " ".join([first, *(word for word, _, _ in rest)])
        cues.append(f"{stamp(start)} --> {stamp(start)}\n{before}\n{line}")
        cues.append(f"{stamp(start)} --> {stamp(start)}\n{(before := plain)}\n ")
    return "\n\n".join(cues).replace("&", "&amp;")


def words_of(segment, space=""):
    return [{"word": space + word, "start": start, "end": end} for word, start, end in segment]


def whisper(segments):
    rows = [
        {"id": 0, "start": s[0][1], "text": f" {said(s)}", "words": words_of(s, " ")}
        for s in segments
    ]
    return json.dumps({"text": "".join(row["text"] for row in rows), "segments": rows})


def whisperx(segments):
    rows = [
        {"text": said(s), "words": words_of(s), "chars": [{"char": c} for c in said(s)]}
        for s in segments
    ]
    every = [word for row in rows for word in row["words"]]
    return json.dumps({"segments": rows, "word_segments": every}, ensure_ascii=False, indent=1)


def openai(segments):
    bare = [(word.strip(',."'), *times) for segment in segments for word, *times in segment]
    record = {"text": " ".join(map(said, segments)), "segments": None, "words": words_of(bare)}
    return json.dumps(record)


def transformers(segments):
    chunks = [{"text": f" {w}", "timestamp": [a, b]} for s in segments for w, a, b in s]
    return json.dumps({"text": "".join(chunk["text"] for chunk in chunks), "chunks": chunks})


def whisper_cpp(segments):
    rows = [{"offsets": {"from": 1000 * s[0][1]}, "text": f" {said(s)}"} for s in segments]
    return json.dumps({"model": {"text": {"ctx": 448}}, "transcription": rows}, indent="\t")


def lines(form, heading=""):
    return lambda segments: heading + "".join(form(n, s) + "\n" for n, s in enumerate(segments))


FORMATS = {
    "srt": srt,
    "srt with CRLF": lambda segments: "\ufeff" + srt(segments, "\r\n"),
    "vtt": vtt,
    "youtube": youtube,
    "whisper": whisper,
    "whisperx": whisperx,
    "openai": openai,
    "transformers": transformers,
    "whisper.cpp": whisper_cpp,
    "plain": lines(lambda _, s: f"[SPEAKER_00]: {said(s)}"),
    "kaldi": lines(lambda n, s: f"Made-Stone-{n} {said(s)}"),
    "json lines": lines(lambda n, s: json.dumps({"id": f"Made Stone {n}", "text": said(s)})),
    "tsv": lines(lambda _, s: f"{s[0][1]}\t{s[-1][2]}\t{said(s)}", "start\tend\ttext\n"),
    "printed": lines(lambda _, s: f"[{stamp(s[0][1])} --> {stamp(s[-1][2])}]   {said(s)}", "\n"),
}


def changed(source, new, old=r"Made\s+Stone"):
    draft = parse_draft(source)
    edits = {
        own: [Edit(*match.span(), new) for match in re.finditer(old, own.text)]
        for own in draft.transcripts
    }
    return rewritten(draft, edits)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", FORMATS)
def test_every_copy_changes_and_nothing_else(name, seed):
    chance, before, after, now = random.Random(seed), [], [], 0
    new = chance.choice(["Maidstone", "M&Stoné", "Maid Stein"])
    for number in range(4):
        before.append([(f"line{number}", now, now := now + 1)])
        after.append(before[-1].copy())
        for _ in range(chance.randint(1, 5)):
            if chance.random() < 0.4:
                trail = chance.choice(["", ",", "'s", "-based"])
                before[-1] += ("Made", now, now + 1), (f"Stone{trail}", now + 1, now + 2)
                words = f"{new}{trail}".split()
                times = [(now, now + 1), (now + 1, now + 2)] if words[1:] else [(now, now + 2)]
                after[-1] += ((word, *span) for word, span in zip(words, times, strict=True))
            else:
                before[-1].append((chance.choice(FILLERS), now, now + 2))
                after[-1].append(before[-1][-1])
            now += 2
    got, wanted = changed(FORMATS[name](before), new), FORMATS[name](after)
    assert got == wanted


CUES = "1\n00:00:01,000 --> 00:00:02,000\n{}\n\n2\n00:00:02,000 --> 00:00:03,000\n{}\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (("in Made", "Stone, and on"), ("in Maidstone,", "and on")),
        (("in (Made", "Stone)."), ("in", "(Maidstone).")),
        (("in Made\nStone\nand", "on"), ("in\nMaidstone\nand", "on")),
        (("Made\nStone\nand", "on"), ("Maidstone\nand", "on")),
        (("<u>Made</u> Stone", "Made <u>Stone</u>"), ("<u>Maidstone</u>",) * 2),
        (("<i>Made</i> <b>Stone</b>", "42"), ("<i>Maidstone</i><b></b>", "42")),
        (("Made {\\an8}Stone", "42"), ("{\\an8}Maidstone", "42")),
        ((" in Made Sto", "ne today"), (" in Maidstone", " today")),
    ],
)
def test_a_name_over_lines_cues_and_tags(before, after):
    assert changed(CUES.format(*before), "Maidstone") == CUES.format(*after)


def test_a_name_over_two_segments_keeps_its_time():
    def copies(*segments):
        return [json.loads(form(segments)) for form in (whisper, whisperx)]

    before = [("in", 0, 1), ("Made", 1, 2)], [("Stone,", 2, 3), ("yes", 3, 4)]
    got = [json.loads(changed(form(before), "Maidstone")) for form in (whisper, whisperx)]
    wanted = copies([("in", 0, 1), ("Maidstone,", 1, 3)], [("yes", 3, 4)])
    wanted[0]["segments"][1]["start"] = 2
    assert got == wanted


def test_stale_tokens_are_emptied_and_untimed_words_are_joined():
    words = [{"word": "Made"}, {"word": "Stone", "start": 1, "end": None}]
    rows = [{"text": "Made Stone", "tokens": [1], "words": words}, {"text": "x", "tokens": [2]}]
    first, second = json.loads(changed(json.dumps({"segments": rows}), "Maidstone"))["segments"]
    assert first == {"text": "Maidstone", "tokens": [], "words": [{"word": "Maidstone"}]}
    assert second == rows[1]


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (
            "00:00:01.000 --> 00:00:02.000 X1:5\none\n\ntwo\n9\n0:0:2,0 --> 0:0:3,0\n7\n",
            "one two 7",
        ),
        (CUES.format("No.", "No."), "No. No."),
        (CUES.format("a\nb", "b\nc"), "a b c"),
        ("WEBVTT\r\rSTYLE\r::cue {}\r\r01:02.000 --> 01:03.000\rR&amp;D&nbsp;&lt;3\r", "R&D <3"),
        ("1990 was a year\n", "1990 was a year"),
        ("GPT-4 is here\n", "GPT-4 is here"),
        ("utt_a one\nutt_b two\n", "one"),
        ('[{"start": 0, "text": "a"}, {"start": 1, "text": "b"}]', "a b"),
    ],
)
def test_what_is_speech(source, text):
    assert parse_draft(source).transcripts[0].text.split() == text.split()


def test_an_expected_id_needs_no_digit():
    assert [own.id for own in parse_draft("talk one\nwalk two\n", ["walk"]).transcripts] == [
        "talk",
        "walk",
    ]


@pytest.mark.parametrize(
    "data",
    [
        *(
            ("\ufeffé Made Stone €\r\n").encode(name)
            for name in ("utf-8", "utf-16-be", "utf-32-le")
        ),
        "é Made Stone €".encode("utf-16-le"),
        "“é” Made Stone €\r".encode("cp1252") + b"\x81",
        "Привет Made Stone".encode("cp1251"),
        b" \xe2\x99\n\xaa Made Stone",
    ],
)
def test_every_other_byte_stays(data, tmp_path):
    with reading(write(tmp_path, "draft", data)) as file:
        draft = read_draft(file)
    old, new = (text.encode(draft.encoding) for text in ("Made Stone", "Maidstoné"))
    assert old in data
    assert encoded(changed(draft.source, "Maidstoné"), draft.encoding) == data.replace(old, new)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x01\x02\0\0\x03\0\x04\x05\0" * 9, "binary data"),
        ("[Script Info]\nTitle: x\n", "SubStation Alpha"),
        ("<?xml version='1.0'?><tt/>", "HTML or XML"),
        ('{"results": []}', "no draft"),
        ('{"text": "cut sho', "broken JSON"),
        ('// exported\n{"id": "a", "text": "b"}\n', "broken JSON"),
        ('{"a": ' + "[" * 5000 + "]" * 5000 + "}", "broken JSON"),
    ],
    ids=range(7),
)
def test_other_files_are_refused(content, message, tmp_path):
    with pytest.raises(RecogError, match=message), reading(write(tmp_path, "d", content)) as file:
        read_draft(file)
