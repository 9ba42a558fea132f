import pytest

from recog import Decoder, Model
from recog.lexicon.affixes import Affix
from recog.lexicon.tree import ParseTree
from tests.helpers import LEXICON, SENTENCES, write

STEMS = {
    "hope": "HH OW1 P",
    "bake": "B EY1 K",
    "poke": "P OW1 K",
    "tape": "T EY1 P",
    "stop": "S T AA1 P",
    "hop": "HH AA1 P",
    "top": "T AA1 P",
    "knope": "N OW1 P",
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """All stems but `knope` and `top` are listed with `-ing`."""
    rows = [f"{word} {sounds}" for word, sounds in STEMS.items()]
    rows += [
        f"{w[:-1] if w[-1] == 'e' else w + 'p'}ing {s} IH0 NG" for w, s in list(STEMS.items())[:6]
    ]
    return Model.train(write(tmp_path_factory.mktemp("morphs"), "lexicon", "\n".join(rows)))


def test_spelling_changes_are_learned_from_the_lexicon(model):
    morphs = model.parts.hierarchy.morphs
    sounds = morphs.bank.encoded(["IH", "NG"])
    assert {Affix("ing", sounds, False, "e", False), Affix("ing", sounds, False, "", True)} <= set(
        morphs.affixes
    )
    for phonemes, spelling in ("N OW P IH NG", "knoping"), ("T AA P IH NG", "topping"):
        best = max(
            morphs.parses(morphs.bank.encoded(phonemes.split())), key=lambda path: path.score
        )
        tree = ParseTree(morphs.columns(best.entry, best.affix))
        assert (best.spelling, tree.word, tree.morphemes[1]) == (spelling, spelling, "ing")


def test_an_ending_may_replace_another(tmp_path):
    """No stem is listed alone, and `retained` has no form in `-ing`."""
    stems = {"detain": "D IH0 T EY1 N", "remain": "R IH0 M EY1 N", "obtain": "AH0 B T EY1 N"}
    rows = [
        f"{w}{e} {s} {p}" for w, s in stems.items() for e, p in (("ed", "D"), ("ing", "IH0 NG"))
    ]
    model = Model.train(write(tmp_path, "lexicon", "\n".join([*rows, "retained R IH0 T EY1 N D"])))
    (word,) = Decoder(model, mode="open").decode("r ih t ey n ih ng").words
    assert (word.word, word.tree.morphemes) == ("retaining", ("retain", "ing"))


@pytest.mark.parametrize("mode", ["open", "morphs"])
def test_a_listed_morph_brings_its_spelling_and_its_tree(model, mode):
    (word,) = Decoder(model, mode=mode).decode("n ow p ih ng").words
    assert (word.word, word.tree.morphemes, word.oov) == ("knoping", ("knop", "ing"), True)


def test_two_known_words_make_an_unknown_one():
    assert Decoder().spell("y aa t n ay f")[0].spelling == "yachtknife"


def test_a_word_that_comes_again_keeps_its_spelling(open_decoder):
    first, second = "z aa m p r ih d ah s k", "z aa m p r ah d ih s k"
    alone = [open_decoder.spell(own)[0].spelling for own in (first, second)]
    found = open_decoder.decode(
        f"ay m eh t m ih s t er {first} ae n d m ih s t er {second} s eh d"
    ).words
    assert alone[0] != alone[1]
    assert [word.word for word in found if word.oov] == [alone[0]] * 2


def test_a_generated_word_has_one_primary_stress(english):
    words = [
        a + b
        for a in ("back", "over", "counter", "sch", "ta")
        for b in ("fliptation", "zebra", "nik", "sky")
    ]
    for answers in english.pronounce_all(words, nbest=4, generate=True):
        assert [answer.text.count("1") for answer in answers] == [1] * len(answers)


@pytest.mark.parametrize("names", [["one"], ["one", "two"]])
def test_a_spelling_that_was_seen_in_text_is_recognized(tmp_path, names):
    """The phonemes are those that the model gives that spelling, and would not spell so."""
    lexicon, text = write(tmp_path, "lexicon", LEXICON), write(tmp_path, "text", SENTENCES)
    for name in names:
        write(tmp_path, f"books/{name}", "A stattak sat. Cats attack a stattak.\n")
    models = [
        Model.train(lexicon, text=text, rare_words=books) for books in (None, tmp_path / "books")
    ]
    without, with_text = (Decoder(m, mode="open").decode("ah s t ah t ae s ae t") for m in models)
    assert (with_text.text, with_text.words[1].oov) == ("a stattak sat", True)
    assert "stattak" not in without.text and "stattak" not in models[1].vocabulary
