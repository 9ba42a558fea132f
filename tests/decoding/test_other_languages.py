"""Letters of any language come out as the recognizer wrote them, and no English enters."""

import json
import logging
import random
import string
import unicodedata
from itertools import groupby

import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from recog.model.parts import Parts
from tests.helpers import arpa, clearly, heard, posteriors, write

LATIN = string.ascii_lowercase
RUSSIAN = ["<pad>", "<unk>", "|", *"абвгдеёжзийклмнопрстуфхцчшщъыьэюя"]
STORY = "Кошка спит на окне. Собака ждёт у двери. Кошка ждёт на улице."
MANDARIN = ["我们 明天 去 山上", "她 今天 在 家 看 书", "他们 在 山上 喝 茶"]
CHARACTERS = ["<blank>", *sorted(set("".join(MANDARIN)) - {" "}), "雨"]


def ngram(folder, text, language):
    recog.train_ngram(write(folder, "text", text), folder / "lm", language=language)
    return folder / "lm"


@pytest.fixture
def no_english(monkeypatch):
    monkeypatch.setattr(Parts, "_part", lambda _, name, *__: pytest.fail(f"{name} was loaded"))


@pytest.mark.parametrize(
    ("symbols", "text"),
    [
        (RUSSIAN, "вчера шёл сильный дождь"),
        (["<pad>", "|", *LATIN, *"äöüß"], "die bäume blühen im mai"),
        (["<pad>", "|", *sorted(set("मेरा घर दूर है") - {" "})], "मेरा घर दूर है"),
        (CHARACTERS, "他们今天在家喝茶"),
    ],
)
def test_without_an_ngram_the_best_path_comes_with_a_notice(symbols, text, no_english, caplog):
    best = Decoder().decode(heard(text, symbols))
    assert best.text == text and "Give an n-gram of its language with --lm" in caplog.text
    assert [(w.phonemes, w.tree.word, w.oov) for w in best.words] == [
        ((), word, False) for word in text.split()
    ]


@pytest.mark.parametrize("seed", range(10))
def test_no_ngram_gives_the_best_path_of_any_matrix(seed, caplog):
    symbols = ["<pad>", "|", *"ABC'-1"]
    matrix = np.random.default_rng(seed).normal(0, 2, (60, len(symbols))).round()  # With ties.
    greedy = "".join(symbols[column] for column, _ in groupby(matrix.argmax(axis=1)) if column)
    words = [word.strip("-") for word in greedy.lower().split("|")]
    best = Decoder(lm="none").decode(lattices.from_ctc(matrix, symbols, blank="<pad>"))
    assert best.text.split() == [*filter(None, words)] and "--lm" not in caplog.text


def test_without_an_ngram_other_spellings_have_their_posteriors():
    graph = lattices.from_ctc(posteriors([*"кот|спит"], RUSSIAN, doubts={1: "и"}), RUSSIAN)
    first, second = Decoder(lm="none").nbest(graph, 2)
    assert (first.text, second.text) == ("кот спит", "кит спит")
    assert first.words[0].confidence < first.words[1].confidence


def test_an_ngram_mends_a_doubt_and_keeps_what_is_clear(tmp_path, no_english):
    decoder = Decoder(lm=ngram(tmp_path, STORY, "ru"))
    doubtful = posteriors([*"кашка|спит"], RUSSIAN, doubts={1: "о"})
    assert decoder.decode(lattices.from_ctc(doubtful, RUSSIAN)).text == "кошка спит"
    best = decoder.decode(graph := heard("собака ждёт шофёра", RUSSIAN))
    assert [(w.word, w.oov, w.phonemes) for w in best.words][1:] == [
        ("ждёт", False, ()),
        ("шофёра", True, ()),
    ]
    assert [w.phones for w in decoder.align(graph, "Собака ждёт шафёра!")][2] == tuple("шофёра")
    assert decoder.spell(heard("шофёр", RUSSIAN))[0].spelling == "шофёр"
    assert {"шофёра", "собака"} <= {
        label for *_, label in decoder.propose(graph).edges(data="label")
    }


LANGUAGES = {
    "de": (LATIN + "äöüß", "Die Kinder spielen im Garten.", "die kinder füttern eichhörnchen"),
    "is": ("abdefghijklmnoprstuvxyáæéíðóöúýþ", "Þetta er húsið.", "þetta er græna húsið"),
    "tr": (LATIN + "çöüğış", "Ilık su iç. İnce ip.", "ılık su ince ip"),
    "az": ("ILKSUNCEPİŞĞƏ", "Ilık su iç. İnce ip.", "ILIK SU İNCE İP"),
    "el": ("ΟΔΣΚΑΛΝΕ", "Καλος οδος.", "ΚΑΛΟΣ ΝΕΟΣ ΟΔΟΣ"),
    "ko": (None, "나는 밥을 먹는다.", unicodedata.normalize("NFD", "나는 물을 먹는다")),
    "vi": (None, "Tiếng Việt hay.", "tiê\u0301ng viê\u0323t đe\u0323p"),
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_languages_own_letters_and_case(language, tmp_path):
    letters, text, said = LANGUAGES[language]
    symbols = ["<pad>", "|", *(letters or sorted(set(said) - {" "}))]
    words = Decoder(lm=ngram(tmp_path, text, language)).decode(heard(said, symbols)).words
    wanted = "ılık su ince ip" if language == "az" else unicodedata.normalize("NFC", said).lower()
    assert [word.word for word in words] == wanted.split()
    assert not words[0].oov and not any(word.phonemes for word in words)


def test_a_hyphen_is_a_letter_or_parts_two_words(tmp_path):
    lm = arpa(tmp_path, [["voilà", "grand-père"], ["donne", "moi", "ça"]])
    graph = heard("grand-père donne-moi ça", ["<pad>", "|", "-", *LATIN, *"àçèé"])
    assert Decoder(lm=lm).decode(graph).text == "grand-père donne moi ça"
    assert Decoder(lm=lm, as_written=True).decode(graph).text == "grand-père donne-moi ça"


@pytest.mark.parametrize("unit", ["words", "characters"])
def test_characters_need_no_boundary(unit, tmp_path, no_english):
    rows = [text.split() if unit == "words" else [*text.replace(" ", "")] for text in MANDARIN]
    said = "他们明天在山上看雨"
    matrix = posteriors([*said.replace("明", "茶")], CHARACTERS, doubts={2: "明"}, lead=0.3)
    best = Decoder(lm=arpa(tmp_path, rows)).decode(lattices.from_ctc(matrix, CHARACTERS))
    # The n-gram lacks the last character, so nothing says which word it belongs to.
    assert best.text.replace(" ", "") == said
    assert best.text.startswith("他们 明天 在 山上 看" if unit == "words" else said)


def test_thousands_of_characters_and_a_long_input(tmp_path):
    symbols = ["<blank>", *map(chr, range(0x4E00, 0x4E00 + 6000))]
    rng = random.Random(0)
    phrases = ["".join(rng.choices(symbols[1:], k=8)) for _ in range(3)]
    matrix = np.vstack(
        [part for p in phrases for part in (clearly(p, symbols), [[0] + [-20] * 6000] * 40)]
    )
    for lm in "none", arpa(tmp_path, [[phrase[:3], phrase[3:]] for phrase in phrases[1:]]):
        text = Decoder(lm=lm).decode(lattices.from_ctc(matrix, symbols)).text
        assert (
            text.split() == phrases if lm == "none" else text.replace(" ", "") == "".join(phrases)
        )


@pytest.mark.parametrize(
    ("cut", "lead"), [(list, 2.2), ("".join, 2.7)], ids=["words", "characters"]
)
def test_a_character_is_not_dropped_for_being_one_of_many(cut, lead, tmp_path):
    """The n-gram asks much for each one, and the blank is close behind it in its frame."""
    rng, symbols = random.Random(0), ["<blank>", *map(chr, range(0x4E00, 0x4E00 + 1000))]
    words = [*symbols[1:], *map("".join, zip(symbols[1::2], symbols[2::2], strict=True))]
    lm = arpa(tmp_path, [cut(rng.choices(words, k=8)) for _ in range(1000)])
    said = "".join(rng.choices(words, k=8))
    matrix = posteriors(
        [*said], symbols, doubts=dict.fromkeys(range(len(said)), "<blank>"), lead=lead
    )
    assert Decoder(lm=lm).decode(lattices.from_ctc(matrix, symbols)).text.replace(" ", "") == said


def test_bytes_make_the_ngrams_words_and_new_ones(tmp_path):
    symbols = ["<blk>", "▁", "▁我们", "喝", *(f"<0x{byte:02X}>" for byte in range(256))]
    labels = ["▁我们", "喝", *(f"<0x{byte:02X}>" for byte in "茶雨".encode())]
    decoder = Decoder(lm=arpa(tmp_path, map(str.split, MANDARIN)))
    words = decoder.decode(lattices.from_ctc(clearly(labels, symbols), symbols)).words
    assert [(word.word, word.oov) for word in words][2:] == [("茶", False), ("雨", True)]


@pytest.mark.parametrize("has_ngram", [True, False])
def test_hot_words_and_added_words(has_ngram, tmp_path, no_english):
    decoder = Decoder(lm=ngram(tmp_path, STORY, "ru") if has_ngram else "none")
    graph = lattices.from_ctc(posteriors([*"ждёт|шебуршана"], RUSSIAN, doubts={11: "и"}), RUSSIAN)
    assert decoder.decode(graph).text == "ждёт шебуршана"
    assert decoder.decode(graph, hotwords=["Шебуршина"]).text == "ждёт шебуршина"
    decoder.add_words(["шебуршина"])
    assert decoder.decode(graph).text == "ждёт шебуршина"


def test_a_stream_gives_what_the_whole_does(tmp_path):
    decoder, text = Decoder(lm=ngram(tmp_path, STORY, "ru")), "кошка ждёт шофёра у двери " * 12
    matrix = clearly(text.replace(" ", "|"), RUSSIAN)
    stream = decoder.stream({name: RUSSIAN.index(name) for name in sorted(RUSSIAN)})
    for frames in np.array_split(np.pad(matrix, ((0, 30), (0, 0))), 40):
        stream.feed(frames)
    assert stream.settled > 20 and stream.finish().text == text.strip()


def test_what_cannot_serve_is_reported(tiny_model, tmp_path, caplog):
    graph, english = heard("кошка спит", RUSSIAN), ngram(tmp_path, "A cat sat.", "en")
    assert Decoder(tiny_model, lm=english).decode(graph).text == "кошка спит"
    assert "cannot write most of the n-gram's words" in caplog.text
    with pytest.raises(RecogError, match="morphs mode needs a model"):
        Decoder(mode="morphs").decode(graph)


def test_the_commands(tmp_path, run, caplog):
    caplog.set_level(logging.INFO, "recog")
    texts = {f"u{n}": f"кошка ждёт {word}" for n, word in enumerate(["шофёра", "шофёра", "юлу"])}
    np.savez(
        tmp_path / "all.npz", **{u: clearly(t.replace(" ", "|"), RUSSIAN) for u, t in texts.items()}
    )
    table = write(tmp_path, "vocab.json", json.dumps({s: n for n, s in enumerate(RUSSIAN)}))
    arguments = tmp_path / "all.npz", "--symbols", table, "--lm", ngram(tmp_path, STORY, "ru")
    rows = [line.split("\t") for line in run("unknown", *arguments).stdout.splitlines()]
    assert sorted(row[:2] + row[3:4] for row in rows[1:]) == [["шофёра", "2", ""], ["юлу", "1", ""]]
    text = write(tmp_path, "said", "".join(f"{u} {t}\n" for u, t in texts.items()))
    run("train", "phones", *arguments, "--text", text, "-o", tmp_path / "layer")
    result = run("decode", *arguments, "--phone-layer", tmp_path / "layer")
    assert result.stdout == text.read_text()
    assert run("show", *arguments, "-o", tmp_path / "page.html").exit_code == 0
    assert "шофёра" in (tmp_path / "page.html").read_text()


def test_a_hot_words_number_is_not_spoken_in_english(tmp_path, caplog):
    symbols = ["<pad>", "|", *LATIN, *"äöüß"]
    decoder = Decoder(lm=ngram(tmp_path, "Die Bäume blühen. Über Straßen läuft Jürgen.", "de"))
    graph = lattices.from_ctc(posteriors([*"über|straßen"], symbols), symbols)
    assert decoder.decode(graph, hotwords=["Halle 2"]).text == "über straßen"
    assert "'Halle 2' cannot be written in these letters" in caplog.text
