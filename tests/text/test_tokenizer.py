"""Words are cut as Unicode's Annex 29 says, and numbers and signs are said as people say them."""

import itertools
import unicodedata

import pytest
import regex
from hypothesis import example, given, settings
from hypothesis import strategies as st

from recog.text.boundaries import WORD, pattern
from recog.text.tokenizer import Tokenizer


def said(text, language="en", **options):
    unspoken = []
    sentences = Tokenizer(language, **options).sentences(text, unspoken)
    return " / ".join(map(" ".join, sentences)), unspoken


ENGLISH = """
$5 million, $1.5 billion | five million dollars one point five billion dollars
$1, $1.5, $0.50, £2.01 | one dollar one point five dollars fifty cents two pounds one penny
$1.00 $.99 | one dollar ninety nine cents
it´s, it`s | it's it's
$5m, 5m, €2bn | five million dollars five m two billion euros
5€ or US$7 or A$4 | five euros or seven dollars or four australian dollars
-5, −3°C, -$2, +1 | minus five minus three degrees celsius minus two dollars plus one
well-5 — 5--6 | well five five six
C++, C#, R&D, .NET | c plus plus c sharp r and d dot net
me@example.com | me at example dot com
10² or x³ or 5 m² | ten squared or x cubed or five square meters
1990s, '90s, 6s | nineteen nineties nineties sixes
mp3s, mp3's, B2B, H₂O | mp threes mp three's b two b h two o
7:05pm, 12:00 | seven oh five pm twelve o'clock
v1.2.3, .5, 007 | v one point two point three point five zero zero seven
10-20, 1990–95, 3-2 | ten to twenty nineteen ninety to ninety five three two
$5-$10, 4%–5%, 1st-3rd | five dollars to ten dollars four percent to five percent first to third
10 000, 1 002 000, 5 100 | ten thousand one million two thousand five one hundred
Jan. 5, Vol. 2, p. 12. See Jan. He | january fifth volume two page twelve / see jan / he
555-0123 | five five five zero one two three
1/2, ¾, 1½, 2 1/4, 24/7 | one half three quarters one and a half two and a quarter twenty four seven
2024-01-15 or May 3 | january fifteenth twenty twenty four or may third
#1, No. 5, 21st | number one number five twenty first
1kg, 60 mph, 5 % | one kilogram sixty miles per hour five percent
1,000,000 and 1,00,000 and 1,5 | one million and one hundred thousand and one five
٢٥ and ２５ | twenty five and twenty five
_ﬁne_ Ａbc co\u00adop snake_case | fine abc coop snake case
<s> a <UNK> </s> b &amp; c&nbsp;d | <s> a <unk> / b and c d
"""
OTHERS = """
de | 3,5 oder 1.200 | drei komma fünf oder eintausendzweihundert
de | am 3. Mai 1984. Dann | am dritte mai neunzehnhundertvierundachtzig / dann
de | 2,50 € und -4 % | zwei euro fünfzig und minus vier prozent
de-CH | 1'000.5 | eintausend punkt fünf
fr | 1 200,5 et 1\u202f000 le 1er | mille deux cents virgule cinq et mille le premier
es | 3,5 y 1.000 | tres coma cinco y mil
it | 0,05 | zero virgola zero cinque
hu | 5 € | öt euró
pl | -1 | minus jeden
vi | -1 | âm một
ru | 3,5 % | три целых пять десятых процента
tr | %5 IRMAK | yüzde beş ırmak
pt-BR | 16 | dezesseis
pt | 16 | dezasseis
deu | 2 | zwei
French | 2 | deux
nb | 2 | to
fa | ۲۰ | بیست
"""


@pytest.mark.parametrize("row", ENGLISH.strip().split("\n"))
def test_english_numbers_and_signs(row):
    text, words = row.split(" | ")
    assert said(text) == (words, [])


@pytest.mark.parametrize("row", OTHERS.strip().split("\n"))
def test_numbers_are_read_as_their_language_writes_them(row):
    language, text, words = row.split(" | ")
    assert said(text, language) == (words, [])


@pytest.mark.parametrize(
    ("language", "text", "words", "unspoken"),
    [
        ("en", "It is large.¹ ① Go ★ now", "it is large / go now", ["¹", "①", "★"]),
        ("en", "a <i>fine</i> day ====", "a fine day", ["<i>", "</i>", "===="]),
        ("fil", "may 25 tao", "may / tao", ["25"]),  # And not in Finnish.
        ("est", "a 25 b", "a / b", ["25"]),
        ("am", "ሰላም 1984 ዓመት 1234567", "ሰላም / ዓመት", ["1984", "1234567"]),
        ("yue", "nei5 hou2 & 5%", "nei5 hou2", ["&", "5%"]),
        ("../x", "5 km", "", ["5 km"]),
    ],
)
def test_what_cannot_be_spoken_is_told(language, text, words, unspoken):
    assert said(text, language) == (words, unspoken)


@pytest.mark.parametrize(
    "text",
    ["ភាសា ខ្មែរ", "မြန်မာ စကား", "ދިވެހި ބަސް", "שָׁלוֹם", 'צה"ל', "می\u200cخواهم", "col·lecció", "l'été"],
)
def test_marks_and_joiners_stay_in_their_word(text):
    assert said(text, "und") == (unicodedata.normalize("NFC", text), [])


def test_sentences_end_in_every_script():
    assert said("नमस्ते। ठीक؟ ሰላም። 好。 ok", "und")[0] == "नमस्ते / ठीक / ሰላም / 好 ok"


def test_chinese_is_cut_into_characters_only_on_request():
    assert said("北京 欢迎你")[0] == "北京 欢迎你"
    assert said("北京カメラを", cuts_ideographs=True)[0] == "北 京 カメラ を"


def test_known_words_stay_whole_among_the_others():
    text = "Dr. Lee's “well-known” $5 million. At 9 a.m., go."
    assert said(text, known={"well-known", "a.m.", "lee's"})[0] == (
        "doctor lee's well-known five million dollars / at nine a.m. go"
    )


def test_each_token_has_its_place():
    text = "“Café”—it's $5 million, Mr. O’Neil."
    assert [(text[a:b], " ".join(words)) for a, b, words in Tokenizer("en").tokens(text)] == [
        ("Café", "café"),
        ("it's", "it's"),
        ("$5", "five"),
        ("million", "million dollars"),
        ("Mr", "mister"),
        ("O’Neil", "o'neil"),
    ]


def by_the_annex(text):
    """Rules WB4 to WB13b, one boundary at a time. A word is a segment with a letter or a digit."""
    classes = "ALetter Hebrew_Letter Numeric Katakana MidLetter MidNum MidNumLet Single_Quote"
    clusters = regex.findall(r"(?s).[\p{WB=Extend}\p{WB=Format}]*", text)
    kinds = [
        next(
            (k for k in [*classes.split(), "Double_Quote"] if regex.match(rf"\p{{WB={k}}}", c)), ""
        )
        for c in clusters
    ]
    letter, both = {"ALetter", "Hebrew_Letter"}, {"MidNumLet", "Single_Quote"}
    bridges = [
        (letter, {"MidLetter", *both}),
        ({"Numeric"}, {"MidNum", *both}),
        ({"Hebrew_Letter"}, {"Double_Quote"}),
    ]
    padded, segments = ["", "", *kinds, ""], []
    for place, cluster in enumerate(clusters):
        a, b, c, d = padded[place : place + 4]
        joins = (
            {b, c} <= {*letter, "Numeric"}
            or b == c == "Katakana"
            or (b, c) == ("Hebrew_Letter", "Single_Quote")
            or any(
                ({b, d} <= ends and c in mid) or ({a, c} <= ends and b in mid)
                for ends, mid in bridges
            )
        )
        segments[len(segments) - joins :] = ["".join(segments[-1:]) * joins + cluster]
    return [segment for segment in segments if any(map(str.isalnum, segment))]


@settings(max_examples=600)
@given(st.text("aéא1٢カ中の \u0301\u00ad.,:·'’\"-!", max_size=12))
def test_words_are_cut_as_the_annex_says(text):
    if not regex.search(r"\d[\u0301\u00ad]*['’][\u0301\u00ad]*\p{L}", text):  # Our tailoring.
        assert pattern(WORD).findall(text) == by_the_annex(text)


PIECES = [*"aZ ,.-/:'$%&#<>²½_\n1905", "Mr", "May ", " million", "km", "st", "ß", "中", "\u0301"]
TEXTS = st.text() | st.lists(st.sampled_from(PIECES) | st.characters(), max_size=25).map("".join)


@settings(max_examples=600)
@given(TEXTS, st.sampled_from(["en", "de", "tr", "und"]), st.sampled_from([(), {"a.", "z-a"}]))
@example("1" * 5000, "en", ())
@example("ﷺ 1\u00a0000x", "und", ())
def test_any_text_gives_words_and_loses_no_letter(text, language, known):
    tokenizer, unspoken = Tokenizer(language, known), []
    tokens = tokenizer.tokens(text)
    assert all(a.end <= b.start for a, b in itertools.pairwise(tokens))
    assert all(word and word.split() == [word] for token in tokens for word in token.words)
    covered = {place for start, end, _ in tokens for place in range(start, end)}
    without_markup = regex.sub(r"</s>|&#?\w+;", lambda match: " " * len(match[0]), text)
    assert covered >= {place for place, c in enumerate(without_markup) if c.isalnum()}
    # The fast way through plain words says the same.
    assert tokenizer.words(text, unspoken) == tuple(w for token in tokens for w in token.words)
    assert unspoken == [text[start:end] for start, end, words in tokens if not words]


@settings(max_examples=300)
@given(st.text(st.characters(categories=["Lu", "Ll", "Lo", "Mn", "Mc", "Zs", "Po"])))
def test_every_letter_is_in_a_word(text):
    def letters(text):
        folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
        return [c for c in folded if unicodedata.category(c) in ("Lu", "Ll", "Lo")]

    text = regex.sub(r"[&%‰٪％@#§\p{M}--\u0301]|\P{L}&&\p{dt=Compat}", " ", text, flags=regex.V1)
    assert letters("".join(Tokenizer("und").words(text, []))) == letters(text)
