"""`train lm`, `pronounce` and `align` read text through the one tokenizer."""

import json

import pytest

import lattices
from recog import Decoder, RecogError
from recog.lm.text import read_sentences
from tests.helpers import LETTERS, posteriors, write

SAID = "Check the valve.", '"Close it, now'


def sentences(tmp_path, text, language="en"):
    return [*map(" ".join, read_sentences(write(tmp_path, "text", text), language))]


@pytest.mark.parametrize(
    "text",
    [
        "".join(json.dumps({"audio_filepath": "a.wav", "text": t}) + "\n" for t in SAID),
        "".join(json.dumps({"id": "c", "supervisions": [{"text": t}]}) + "\n" for t in SAID),
        json.dumps({"text": " ".join(SAID), "segments": [{"text": t} for t in SAID]}, indent=1),
        json.dumps([{"sentence": t, "speaker": "x"} for t in SAID]),
        "client_id\tpath\tsentence\tup_votes\n" + "".join(f"c\ta.mp3\t{t}\t2\n" for t in SAID),
        'file_name,transcription\na.wav,Check the valve.\nb.wav,"""Close it, now"\n',
        '"path"\t"text"\n"a.wav"\t"Check the valve."\n"b.wav"\t"Close it, now"\n',
        'audio_file|text|speaker\na.wav|Check the valve.|x\nb.wav|"Close it, now|x\n',
        "LJ001-01|Check the valve.|Check the valve.\nLJ001-02|x|Close it, now\n",
        "check the valve (u1)\nclose it now (u2)\n",
        "1\n00:00:01,000 --> 00:00:02,000\nCheck the\n\n2\n00:00:02,000 --> 00:00:03,000\n"
        "<i>valve.</i>\n3\n00:00:03,000 --> 00:00:04,000\nClose it, now\n",
        "WEBVTT\n\nNOTE none\n\nfirst\n00:01.000 --> 00:02.000 line:0\n<v Ann>Check the valve.\n\n"
        "00:02.000 --> 00:03.000\nCheck the valve.\nClose it, now\n",
        "[00:00:00.000 --> 00:00:02.000]  Check the valve.\n"
        "[00:00:02.000 --> 00:00:03.000]  Close it, now\n",
    ],
)
def test_only_the_text_of_a_file_is_taken(text, tmp_path):
    assert sentences(tmp_path, text) == ["check the valve", "close it now"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('{"path": "a.wav"}\n', "no field named text"),
        ('{"text": "a"}\n{"text": \n', "text:2: broken JSON"),
        ('```json\n{"text": "a"}\n{"text": "b"}\n```\n', "broken JSON"),
        ("\\data\\\nngram 1=2\n", "an ARPA n-gram"),
        ("<!DOCTYPE html>\n<p>a</p>", "HTML"),
        ("u 1 0.10 0.20 cat 0.9\n", "CTM"),
    ],
)
def test_what_is_no_text_is_refused_by_name(text, error, tmp_path):
    with pytest.raises(RecogError, match=error):
        sentences(tmp_path, text)


def test_an_amount_or_an_aside_is_no_id(tmp_path):
    assert sentences(tmp_path, "$5 is due\n1st prize\n") == ["five dollars is due", "first prize"]
    assert sentences(tmp_path, "he left (quickly)\n") == ["he left quickly"]


def test_scripts_without_spaces(tmp_path):
    assert sentences(tmp_path, "我们 明天 去 北京 。\n", "zh") == ["我们 明天 去 北京"]
    assert sentences(tmp_path, "我们明天去北京。\n", "zh") == ["我 们 明 天 去 北 京"]
    assert sentences(tmp_path, "ភាសា\u200bខ្មែរ\n", "km") == ["ភាសា ខ្មែរ"]


def test_english_numbers_in_another_script_are_reported(tmp_path, caplog):
    assert sentences(tmp_path, "было 2 дома\n") == ["было two дома"] and "--language" in caplog.text


def test_what_cannot_be_spoken_is_counted_and_ends_no_run(run, tmp_path):
    text = write(tmp_path, "text", "May 25 tao¹ sa 25 bahay.\n")
    result = run("train", "lm", text, "--language", "fil", "-o", tmp_path / "lm")
    assert result.exit_code == 0 and "3 numbers and signs cannot be spoken" in result.stderr
    assert "\ttao sa" in (tmp_path / "lm").read_text()


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("25", "twenty five"),
        ("1990s", "nineteen nineties"),
        ("$1.50", "one dollar fifty cents"),
        (".5%", "point five percent"),
        ("C++", "c. plus plus"),
        ("Q&A", "q. and a."),
    ],
)
def test_a_number_or_sign_is_pronounced_as_its_words(written, spoken, english):
    listed = [english.parts.lexicon.treebank.entries(word)[0] for word in spoken.split()]
    phonemes = [p for entry in listed for p in english.parts.lexicon.treebank.tree(entry).phonemes]
    for generate in False, True:
        answer = english.pronounce(written, generate=generate)[0]
        assert list(answer.phonemes) == list(answer.tree.phonemes) == phonemes


def test_a_transcript_is_aligned_as_it_is_said(english, caplog):
    spoken = "it cost five million dollars in nineteen ninety he said"
    graph = lattices.from_ctc(posteriors([*spoken.upper().replace(" ", "|")], LETTERS), LETTERS)
    decoder = Decoder(english)
    plain = decoder.align(graph, spoken)
    words = decoder.align(graph, "It cost $5 million in 1990, 東京 he said.")
    assert " ".join(word.word for word in words) == "it cost $5 million in 1990 東京 he said"
    spans = (0, 0), (1, 1), (2, 2), (3, 4), (5, 5), (6, 7), (8, 8), (9, 9)
    unheard = words.pop(6)
    assert [(w.start, w.end) for w in words] == [(plain[a].start, plain[b].end) for a, b in spans]
    assert (unheard.start, unheard.confidence) == (unheard.end, 0) and "東京" in caplog.text
