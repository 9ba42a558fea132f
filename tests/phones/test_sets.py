from collections import Counter

import pytest

from recog.phones import sets
from recog.phones.features import Alphabet, feature_table
from tests.helpers import SAMPLES, needs_data, write

CMUDICT = [*(phone.lower() for phone in sets.CMUDICT_PHONES), "pau"]


@pytest.mark.parametrize(
    ("text", "name", "plain"),
    [
        ("h# sh ix dcl d", "TIMIT 61", "pau sh ih d"),
        ("sil sh ix vcl d", "TIMIT 48", "pau sh ih d"),
        ("sil w aa dx er", "TIMIT 39", "pau w aa t er"),
        ("SH IY1 D", "ARPAbet with stress", "sh iy d"),
        ("SIL SH_B IY1_I D_E", "ARPAbet with Kaldi's position suffixes and stress", "pau sh iy d"),
        ("sh+iy sh-iy+d iy-d", "ARPAbet with HTK triphones", "sh iy d"),
        ("<s> tʃ ɑːɹ ɡ iː j əl", "IPA", "ch aa r g iy y ah l"),
    ],
)
def test_sets_are_recognized_and_mapped(text, name, plain):
    counts = Counter(text.split())
    found = sets.recognize(counts, {})
    assert sets.describe(found, counts) == name
    assert [
        p for s in text.split() for p in sets.translate(s, found, CMUDICT, {})[0]
    ] == plain.split()


def test_a_users_mapping_comes_first(tmp_path):
    own = sets.read_phone_map(write(tmp_path, "map", "X K S\nsh S\nsh ZH\nbreath\n"))
    found = [
        sets.translate(symbol, "arpabet", CMUDICT, own) for symbol in ("X", "sh", "breath", "xyz")
    ]
    assert found == [(("k", "s"),), (("s",), ("zh",)), ((),), None]


def test_y_is_a_vowel_only_in_ipa():
    assert Alphabet(["Y", "UW1"]).vowels == {"UW"}
    assert Alphabet(["y", "j", "ʁ", "ɑ̃"]).vowels == {"y", "ɑ̃"}


@needs_data
def test_folded_sets_undo_kaldis_table():
    for phone, *folded in map(
        str.split, (SAMPLES / "timit/phones.60-48-39.map").read_text().splitlines()
    ):
        for name, symbol in zip(("timit48", "timit39"), folded, strict=False):
            assert (phone.replace("h#", "pau"),) in sets.translate(
                symbol, name, feature_table(), {}
            )
