"""Tables of letters and subwords: what they are, what they write, and how they spell a word."""

import string
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recog.phones.pieces import as_bytes, with_bytes_joined, written_texts
from recog.phones.script import Script, plain_texts
from recog.phones.sets import CMUDICT_PHONES
from recog.phones.symbols import Symbols
from recog.phones.words import normal_spelling

LATIN = string.ascii_lowercase
BYTES = [f"<0x{byte:02X}>" for byte in range(256)]


def table(symbols):
    return Symbols.of_table(("<blank>", *symbols), {}, ())


ALPHABETS = {
    "Danish without c, q and x": "abdefghijklmnoprstuvyæøå|",
    "Icelandic": "abdefghijklmnoprstuvxyáæéíðóöúýþ|",
    "Twi": "abdefghiklmnoprstuwyɛɔ|",
    "Ewe": "abdɖeɛfƒgɣhxiklmnŋoɔprstuvʋwyz|",
    "Azerbaijani": "abcçdeəfgğhxıijkqlmnoöprsştuüvyz|",
    "Maltese, whose Ġ is no space": "abċdefġgħhijklmnopqrstuvwxżzĠĊĦŻ|",
    "Greek": "αβγδεζηθικλμνξοπρστυφχψω|",
    "Russian": "абвгдежзиклмнопрст|",
    "Mandarin": "上书京今他们会作公北",
    "English with a stray schwa": LATIN + "ə|",
    "both cases and signs": string.ascii_letters + string.digits + " .,@%",
}
PHONE_SETS = {
    "ARPAbet": CMUDICT_PHONES,
    "IPA with a boundary": [*"abdefhijklmnopqstuvwxyzc", *"əɪʊʃŋɹ", "|"],
    "IPA with a nasal vowel": [*"abdefiklmnopstuvz", *"ɡʃʒʁəɑ", "ã", "|"],
    "X-SAMPA": [*"ptkbdgmnszSZ@{", "aI", "tS"],
}


@pytest.mark.parametrize("name", ALPHABETS | PHONE_SETS)
def test_phones_and_letters_are_told_apart(name):
    assert table((ALPHABETS | PHONE_SETS)[name]).are_letters == (name in ALPHABETS)


@pytest.mark.parametrize(
    "pieces",
    [
        "▁we ▁sing ing ▁in ▁z ü rich",
        "_we _sing ing _in _z ü rich",
        "we_ sing ing_ in_ z ü rich_",
        "we sing ##ing in z ##ü ##rich",
        "we sing@@ ing in z@@ ü@@ rich",
        "we</w> sing ing</w> in</w> z ü rich</w>",
        "Ġwe Ġsing ing Ġin Ġz Ã¼ rich",
        "Ġwe Ġsing ing Ġin ĠzÃ ¼rich",
        "▁we ▁sing ing <0x20> in ▁z <0xC3> <0xBC> rich",
        "w e _ s i n g i n g _ i n _ z ü r i c h",
        "w e <space> s i n g i n g <space> i n <space> z ü r i c h <sos/eos>",
    ],
)
def test_each_way_to_mark_words(pieces):
    text = with_bytes_joined("".join(written_texts(pieces.split())))
    assert text.split() == ["we", "singing", "in", "zürich"]


def test_icefalls_bytes():
    """The characters for 0xE4, 0xBD and 0xA0 are from its own table."""
    others = [c for c in map(chr, range(288, 400)) if unicodedata.is_normalized("NFKC", c)]
    assert with_bytes_joined(written_texts(["▁ƋţŅ", *others])[0]) == " 你"


def test_one_symbol_does_not_decide():
    assert written_texts(["_id", "##x", "Ġo", "|", *LATIN])[:3] == ["_id", "##x", "Ġo"]
    assert "ı" not in plain_texts([*"Iıéèàñß"])[0]


@pytest.mark.parametrize(
    ("symbols", "word", "letters"),
    [
        ("한국", "한국", "한국"),
        (unicodedata.normalize("NFD", "한국"), "한국", unicodedata.normalize("NFD", "한국")),
        ("ㅎㅏㄴㄱㅜ", "한구구", "ㅎㅏㄴㄱㅜㄱㅜ"),
        ("vitê\u0323", "việt", "viê\u0323t"),
        ("vite\u0302\u0323", "việt", "vie\u0323\u0302t"),
        ("IİŞĞKB", "ışık", "ışık"),
        ("ΟΔΣ", "οδος", "οδοσ"),
        (["▁a", "b", *BYTES], "aß", "a" + as_bytes("ß".encode())),
        ("0123.", "3.01", "3.01"),
    ],
)
def test_a_word_is_spelled_in_the_tables_letters_and_read_back(symbols, word, letters):
    script = Script.of(plain_texts(written_texts([*symbols, "|"])))
    assert unicodedata.normalize("NFD", script.spell(word)) == unicodedata.normalize("NFD", letters)
    assert script.can_spell(word) and script.words(letters) == [word]


@given(st.text(st.characters(categories=["Ll", "Lo", "Nd"], max_codepoint=0x3000), min_size=1))
def test_bytes_spell_any_word(text):
    script, word = table(["▁a", "ς", *BYTES]).script, normal_spelling(text)
    assert script.can_spell(word) and script.word(script.spell(word)) == word
