import gzip

import pytest

from recog import RecogError, read_lexicon
from recog.lexicon.entries import Entry
from tests.helpers import SAMPLES, needs_data, write


@pytest.mark.parametrize(
    "row",
    [
        ";;; note\r\nDÉJÀ(1)  D EY1\r\n".encode("latin-1"),
        "déjà(2) D EY1 # french\n".encode("utf-16"),
        gzip.compress("déjà 0.5 D EY1\n".encode(), mtime=0),
        "déjà 0.5 0.1 1.2 0.9 D EY1\n",
        "déjà\t0.5\t0.1\t1.2\t0.9\tD EY1\n",
        "de\u0301ja\u0300\tD\tEY1\n",
        '"déjà" [out] 0.5 D EY1\n',
        "; note\ndéjà  /D EY1/\n",
    ],
)
def test_every_layout_gives_the_same_entry(row, tmp_path):
    assert [entry[:2] for entry in read_lexicon(write(tmp_path, "lexicon", row))] == [
        ("déjà", ("D", "EY1"))
    ]


@pytest.mark.parametrize(
    "word", ["a+b", "x(2)", "#", ";;;", '"', "\\n", "-rf", "<b>x", "!ah", "a,b"]
)
def test_any_word_survives_a_lexicon_file(word, tmp_path):
    entry = Entry(word, ("2", "b"), 0.25)
    assert read_lexicon(write(tmp_path, "lexicon", entry.line())) == [entry]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a AH\nb\n", "lexicon:2: 'b' has no phonemes"),
        ("", "empty"),
        ("cat,K AE T", "spreadsheet"),
        ("cat\t0,5\tK AE T", "spreadsheet"),
        ("ab A # morphs: a+ -c\n", "spell 'ac'"),
    ],
)
def test_bad_rows(text, message, tmp_path):
    with pytest.raises(RecogError, match=message):
        read_lexicon(write(tmp_path, "lexicon", text))


@needs_data
@pytest.mark.parametrize(
    ("name", "entries", "words"),
    [
        ("cmudict-0.7b.excerpt", 360, 334),
        ("cmudict.dict.excerpt", 400, 371),
        ("dew.lexiconp.txt", 11, 11),
        ("english_us_mfa_reduced.dict", 344, 199),
        ("wikipron_eng_latn_us_narrow.tsv", 2903, 2040),
    ],
)
def test_samples(name, entries, words):
    found = read_lexicon(SAMPLES / "lexicon" / name)
    assert len(found) == entries
    # Spellings that differ only in case are one word here.
    assert words - 25 * name.startswith("wikipron") <= len({entry.word for entry in found}) <= words
