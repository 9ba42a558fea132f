"""One reader takes a list of words however it was saved, for every option that takes one."""

import csv
import io
import json
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recog import Decoder, RecogError
from recog._util.files import reading
from recog.io.added_words import added_phrases
from recog.io.hotwords import hot_phrases, read_hotwords_by_id
from recog.lexicon.word_lists import read_words
from recog.text.lists import read_list, weight_of
from tests.helpers import write


def rows_of(path):
    with reading(path) as file:
        return [(row.text, weight_of(row, file)) for row in read_list(file, has_numbers=True)]


@pytest.mark.parametrize(
    "text",
    [
        "Tor Vaine\t2.5\nZed\t3\n",
        "Tor Vaine :2.5\nZed :3.0\n",
        "Tor Vaine:2.5\nZed: 3\n",
        "Tor Vaine|2.5\nZed | 3\n",
        "Tor Vaine 2.5\nZed 3\n",
        "Tor Vaine,2.5\nZed, 3,,\n,,\n",
        "sep=;\nTor Vaine;2,5\nZed;3\n",
        '"Tor Vaine","2,5"\n"Zed","3"\n',
        'My names\n\nNotes,Boost,Phrase\n"two\nlines",2.5,Tor Vaine\n,3,Zed\n',
        ",word,weight\n0,Tor Vaine,2.5\n1,Zed,3\n",
        "Wort;Gewicht\nTor Vaine;2,5\nZed;3\n",
        "```\nTor Vaine\t2.5\nZed\t3\n```\n",
        "2.5\tTor Vaine\n3\tZed\n",
        '{"Tor Vaine": 2.5, "Zed": 3}',
        '[{"phrase": "Tor Vaine", "boost": 2.5}, ["Zed", 3]]',
        "hot = {\n  'Tor Vaine': 2.5,\n  'Zed': 3,\n}\n",
        "Tor Vaine:2.5, Zed:3\n",
        "Tor Vaine (2.5)\nZed [3]\n",
        "Tor Vaine=2.5\nZed = 3\n",
        "Tor Vaine^2.5\nZed *3\n",
        "Tor Vaine - 2.5\nZed – 3\n",
        "Tor Vaine :2.5 #0.25\nZed :3 #0.1 @Z\n",
        "Tor Vaine\uff1a2.5\nZed\uff0c3\n",
        "('Tor Vaine', 2.5),\n('Zed', 3)\n",
        "| Boost | Term |\n|:--|--:|\n| 2.5 | Tor Vaine |\n| 3 | Zed |\n",
        '"Tor\nVaine\n",2.5\nZed,3\n',
    ],
)
def test_a_weight_is_never_spoken(text, tmp_path):
    assert rows_of(write(tmp_path, "list", text)) == [("Tor Vaine", 2.5), ("Zed", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "# names\nO'Neil  # a friend\n\nNew York\nZed\n",
        '"O\'Neil",\n"New York",\n"Zed"\n',
        "names = [\n  \"O'Neil\",\n  'New York',\n  'Zed',\n]\n",
        "[\"O'Neil\", 'New York', 'Zed']\n",
        '{"phrases": ["O\'Neil", "New York", "Zed"]}',
        "“O'Neil”\n“New York”\n“Zed”\n",
        "- O'Neil\n- New York\n• Zed\n",
        "1. O'Neil\n2. New York\n3) Zed\n",
        "O'Neil, New York, Zed\n",
        "O'Neil;New York;Zed\n",
        "O'Neil;;\nNew York;;\nZed;;\n",
        "O'Neil | New York | Zed\n",
        "O'Neil、New York\nZed\n",
        "O'Neil، New York، Zed\n",
        "O'Neil\vNew York\u2028Zed\n",
        "\u202aO'Neil\u202c\nNew York\u200e\n\u200fZed\n",
        "- [x] O'Neil\n- [ ] New York\n- [ ] Zed\n",
        "Names:\nO'Neil\nNew York\nZed\n",
        "Name\tCity\nO'Neil\tCork\nNew York\t\nZed\tOslo\n",
    ],
)
def test_quotes_and_bullets_are_no_part_of_a_word(text, tmp_path):
    path = write(tmp_path, "list", text)
    assert rows_of(path) == [("O'Neil", 1), ("New York", 1), ("Zed", 1)]
    assert [p.words for p in added_phrases(path, None)] == [("o'neil",), ("new_york",), ("zed",)]


@pytest.mark.parametrize(
    "phrases",
    [
        ["Apollo 13", "Zed"],
        ["iPhone 14", "iPhone 15"],
        ["Dune (2021)", "E=mc^2", "Blink-182", "A|B", "Zed"],
        ["John 3:16", "16:9", "1,000 Islands", "7 Eleven"],
        ["Smith, John", "Washington, D.C.", "Zed"],
        ["Zed", "word, honour", "Tor", "Los Angeles AA", "ναι ο θεός"],
        ["name", "word", "#metoo", "C#", "'em", "Route # 66", "R&D"],
    ],
)
def test_a_phrase_keeps_what_is_its_own(phrases, tmp_path):
    assert rows_of(write(tmp_path, "list", "\n".join(phrases))) == [(text, 1) for text in phrases]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Apollo 13\nBoeing 737\n", "taken for a weight"),
        ("Zed 2.5\nTor\n", "If it is a weight, put a tab"),
        ("Zed (2)\nTor\n", "If it is a weight, put a tab"),
        ("Zed :2 @Z\n", "such as '@Z', and that is not used"),
        ("Zed 20\n", "If it is a weight, put a tab"),
        ("Zed\tcolleague\nTor\tfriend\n", "that is not used"),
        ("Zed 2 Z EH1 D\n", "Phonemes are for --add-words"),
        ("Zed\n" + "so long " * 40, "has over 200 characters"),
        ("Zed\n★\n", "'★' cannot be spoken"),
        ("Zed™\n", "without its ™"),
    ],
)
def test_a_doubt_or_a_loss_is_reported(text, notice, tmp_path, caplog):
    phrases = hot_phrases(write(tmp_path, "list", text), "en")
    assert notice in caplog.text and phrases[0].words[0] in ("zed", "apollo")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("a\t1\nb\t0\n", "list:2: 'b' has the weight 0"),
        ('"a\nb",1\nc,0\n', "list:3: 'c' has the weight 0"),
        ("{\\rtf1\\ansi Zed}", "this is RTF"),
        ("PK\3\4\0\0", "a workbook.*as CSV"),
        ("a :-1\n", "has the weight -1"),
        ("a\t2x\n", "not a number"),
        ("a\t1,250\n", "in two ways"),
        ("word,weight\n,2\n", "list:2: the row has no word"),
    ],
)
def test_a_bad_weight_or_file_is_refused(text, error, tmp_path):
    with pytest.raises(RecogError, match=error):
        hot_phrases(write(tmp_path, "list", text), "en")


def test_added_words_may_have_phonemes_in_any_layout(english, tmp_path):
    for text in (
        "nginx 5 EH1 N JH\n",
        "nginx\tEH1 N JH\t5\n",
        "nginx EH1 N JH 5\n",
        '"nginx",5,"EH1 N JH"\n',
        "Pronunciation;Word;Weight\nEH1 N JH;nginx;5\n",
    ):
        (phrase,) = added_phrases(write(tmp_path, "list", text), english.parts)
        assert phrase[:3] == (("nginx",), 5, ("EH1", "N", "JH"))


def test_an_added_phrase_is_not_taken_for_phonemes(english, tmp_path, caplog):
    text = (
        "Plan B\nVitamin C\nBoeing 737 Max\nApollo 13\t2\nYahoo!\nSony PS2\nJón Guðnason\n東京\n"
        + "x" * 201
    )
    phrases = added_phrases(write(tmp_path, "list", text), english.parts)
    assert {phrase.words[0]: phrase.weight for phrase in phrases} == {
        "plan_b": 1,
        "vitamin_c": 1,
        "boeing_737_max": 1,
        "apollo_13": 2,
        "yahoo": 1,
        "sony_ps2": 1,
        "jón_guðnason": 1,
    }
    assert "'東京' has no letter" in caplog.text and "list:9: 'xxx" in caplog.text


def test_an_added_phrase_keeps_both_of_its_parentheses(tmp_path):
    for words in ["Io (moon)", "(Zed)"], write(tmp_path, "list", "Io (moon)\n(Zed)\n"):
        assert [phrase.words for phrase in added_phrases(words, None)] == [("io_(moon)",), ("zed",)]


def test_a_phrase_that_the_language_cannot_speak_leaves_the_others(tiny_model, caplog):
    phrases = hot_phrases(["moku", "tomo 5"], "tok")
    assert [phrase.words for phrase in phrases] == [("moku",), ("tomo_5",)]
    assert Decoder(tiny_model).decode("s t ae t", hotwords=["stat", "東京 ٣"]).text == "stat"
    assert "is left out" in caplog.text


def test_a_callers_lines_keep_their_weights():
    phrases = hot_phrases(["Tor Vaine :2.5", "Zed\t3\n", "Area:51"], "en")
    assert [(" ".join(p.words), p.weight) for p in phrases] == [
        ("tor vaine", 2.5),
        ("zed", 3),
        ("area fifty one", 1),
    ]


def test_lists_by_id_and_vocabularies(tmp_path):
    wanted = {"u1": {"New York": 2.5, "Zed": 1}, "u2": {}}
    for text in (
        "u1\tNew York :2.5\tZed\nu2\n",
        "u1\tNew York\t2.5\tZed\nu2\t[]\n",
        '# ids\nu1,"New York",2.5,Zed\nu2,,,\n',
        'u1\t[["New York", 2.5], "Zed"]\nu2\n',
    ):
        assert read_hotwords_by_id(write(tmp_path, "list", text)) == wanted
    for text in "<eps> 0\ncat 1\n", "<eps>\t0\nCAT(2)\tK AE1 T\n", '"<eps>",\n"cat"\n':
        assert read_words(write(tmp_path, "list", text)) == ["<eps>", "cat"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lists")


LETTERS = st.characters(categories=["Lu", "Ll", "Lo"]).filter(lambda c: not c.isascii())
MARKS = st.sampled_from(" \t\n\v,、;:|\"'()[]{}12.-=@\\")
PHRASES = st.text(LETTERS | st.sampled_from(" ,;\"'&:-"), max_size=8).map("x{}x".format)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(PHRASES, st.sampled_from([0.5, 1, 20])), min_size=1, max_size=4),
    st.sampled_from([",", ";", "\t", "json"]),
    st.booleans(),
)
def test_what_a_spreadsheet_or_a_program_writes_is_read_back(folder, rows, layout, has_header):
    if layout == "json":
        text = json.dumps(rows)
    else:
        quoting = csv.QUOTE_MINIMAL if has_header else csv.QUOTE_NONNUMERIC
        writer = csv.writer(stream := io.StringIO(), delimiter=layout, quoting=quoting)
        writer.writerows([("phrase", "weight")] * has_header + rows)
        text = stream.getvalue()
    read = rows_of(write(folder, "list", text))
    assert [(composed(text), weight) for text, weight in read] == [
        (composed(t), w) for t, w in rows
    ]


def composed(text):
    return unicodedata.normalize("NFC", text)


@settings(max_examples=400)
@given(st.text(LETTERS | MARKS | st.characters(codec="utf-8")))
def test_any_text_gives_rows_or_a_clear_error_and_loses_no_letter(folder, text):
    path = write(folder, "list", text)
    try:
        with reading(path) as file:
            rows = list(read_list(file, has_numbers=True))
        hot_phrases(path, "en")
    except RecogError as error:
        assert str(error).startswith(str(path))
        return
    kept = "".join(row.text + row.rest for row in rows)
    if not re.search(r"(^|\s)(#|;|//)|[=:]\s*[\[({]", text):  # A comment; a variable's name.
        assert all(c in kept for c in composed(text) if c.isalpha() and not c.isascii())
