"""A Decoder's graphs: how many there are, where they come from, and that they never change."""

import os
import pickle
import shutil
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError

import pytest

import lattices
import recog
from lattices.graph import as_table
from recog import Decoder, Model, PhoneLayer
from recog._util.memory import collector_paused
from recog.acoustics.pieces import Piece
from recog.decoding.options import MODES
from recog.terminals import phone_layer
from tests.helpers import LETTERS, LEXICON, posteriors, spelled, write

PHONES = "ah k ae t s ae t s t ae t s"


def results(decoder, lattice=PHONES, **options):
    return [(h.text, h.score, h.words) for h in decoder.nbest(lattice, 3, **options)]


def as_slf(folder, name, text, symbols=LETTERS):
    """A lattice file has only the letters that occur, and does not say what they are."""
    graph = lattices.from_ctc(posteriors([*text.replace(" ", "|")], symbols), symbols)
    return write(folder, f"{name}.slf", lattices.dumps(graph, "slf"))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache that keeps everything."""
    monkeypatch.setenv("RECOG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("recog._util.cache._WORTH_SECONDS", -1)
    return tmp_path / "cache"


@pytest.fixture
def folder(tiny_model, tmp_path):
    tiny_model.save(tmp_path / "model")
    return tmp_path / "model"


def test_lattices_of_letters_share_one_graph(folder, cache, tmp_path):
    decoder, sizes = Decoder(folder), []
    for number, text in enumerate(["A CAT SAT", "TACK A STACK", "AT A KAT"]):
        (utterance,) = recog.read_utterances(as_slf(tmp_path, number, text))
        assert decoder.decode(utterance).text == text.lower()
        sizes.append(len(list(cache.iterdir())))
    assert sizes[0] == sizes[-1] > 0


def test_lattices_in_another_alphabet_share_the_ngrams(folder, cache, tmp_path):
    recog.train_ngram(
        write(tmp_path, "text", "кот спит\nдом стоит\n"), tmp_path / "lm", language="ru"
    )
    decoder, sizes = Decoder(folder, lm=tmp_path / "lm"), []
    for number, text in enumerate(["кот спит", "дом стоит"]):
        (utterance,) = recog.read_utterances(
            as_slf(tmp_path, number, text, ["<pad>", "|", *"дикмопст"])
        )
        assert decoder.decode(utterance).text == text
        sizes.append(len(list(cache.iterdir())))
    assert sizes[0] == sizes[-1]


def test_a_lattice_of_small_letters_is_no_ipa(tmp_path):
    symbols = ["<blank>", "|", *"abcdefghijklmnopqrstuvwxyz'"]
    (utterance,) = recog.read_utterances(
        as_slf(tmp_path, "u", "the little kitten was asleep", symbols)
    )
    assert Decoder(phone_layer="letters").decode(utterance).text == "the little kitten was asleep"


def test_ipa_with_word_boundaries_stays_ipa(tiny_model):
    assert Decoder(tiny_model).decode("ə | k æ t | s æ t").text == "a cat sat"
    assert Decoder(tiny_model, phone_layer="arpabet").decode("k a t | s a t").text == "cat sat"


def test_the_graph_that_was_used_least_lately_is_freed(tiny_model):
    decoder, graphs = Decoder(tiny_model), []
    tables = [["<pad>", "|", *"ACST", letter] for letter in "BDEFGH"]
    with collector_paused():  # Its arrays are large and its objects few.
        for symbols in [table for other in tables[1:] for table in (tables[0], other)]:
            lattice = lattices.from_ctc(posteriors([*"A|CAT"], symbols), symbols)
            assert decoder.decode(lattice).text == "a cat"
            graphs.append(weakref.ref(decoder.graphs.graph(Piece(as_table(lattice)))))
        alive = {graph() for graph in graphs} - {None}
    assert len(alive) == 4 and graphs[0]() is graphs[-2]() and graphs[1]() is None
    with pytest.raises(FrozenInstanceError):
        graphs[0]().beam = 1


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("lattice", [PHONES, spelled("a kat stats")], ids=["phones", "letters"])
def test_a_cached_graph_is_the_fresh_one(mode, lattice, folder, cache, monkeypatch):
    options = {} if mode == "sublexical" else {"hotwords": ["stat"]}
    fresh = results(Decoder(folder, mode=mode), lattice, **options)
    monkeypatch.setattr("recog.networks.modes.mode_network", None)
    monkeypatch.setattr("recog.networks.inventory.Inventory.phone_tables", None)
    assert results(Decoder(folder, mode=mode), lattice, **options) == fresh


def replace_files(folder, tmp_path, text):
    """Write a model, a layer and an n-gram that depend on a text, over any that are there."""
    lexicon, text = write(tmp_path, "lexicon", LEXICON), write(tmp_path, "text", text)
    Model.train(lexicon, text=text).save(folder)
    recog.train_ngram(text, tmp_path / "new.arpa")
    shutil.copyfile(tmp_path / "new.arpa", tmp_path / "lm")  # In place, as a shell's `>` writes.
    PhoneLayer.load("arpabet").with_weights(word_bonus=-text.stat().st_size / 20).save(
        tmp_path / "layer"
    )


@pytest.mark.parametrize("option", ["model", "phone_layer", "lm", "mix_lm", "rescore"])
def test_files_that_change_reach_new_decoders_only(
    option, tiny_model, folder, cache, tmp_path, monkeypatch
):
    def decoder():
        path = {"model": folder, "phone_layer": tmp_path / "layer"}.get(option, tmp_path / "lm")
        return Decoder(**{"model": stored, option: path})

    tiny_model.save(stored := tmp_path / "unchanged")
    replace_files(folder, tmp_path, "a cat sat\n")
    hot = {"hotwords": ["tat", "zats"]}
    before = results(decoder(), **hot)
    running, unused = decoder(), decoder()  # Their graphs come from the cache.
    running.decode(PHONES)
    replace_files(
        folder, tmp_path, "zats kat tack tat\n" + " ".join(f"t{c}t" for c in "bcdefghijk") + "\n"
    )
    assert results(running, **hot) == results(unused, **hot) == before
    after = results(decoder(), **hot)
    monkeypatch.setenv("RECOG_CACHE", str(tmp_path / "empty"))
    assert results(decoder(), **hot) == after != before


def test_a_clusters_copy_needs_none_of_the_files(folder, tmp_path):
    replace_files(folder, tmp_path, "a cat sat\nkat tat\n")
    reader, writer = os.pipe()
    os.write(writer, (tmp_path / "lm").read_bytes())
    os.close(writer)
    decoder = Decoder(
        folder,
        phone_layer=tmp_path / "layer",
        mix_lm=f"/dev/fd/{reader}",
        rescore=tmp_path / "lm",
        hotwords=["tack"],
    )
    os.close(reader)
    decoder.add_words(["stats"])
    sent, wanted = pickle.dumps(decoder), results(decoder)
    for path in tmp_path.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert results(pickle.loads(sent)) == wanted


def test_threads_read_words_in_open_mode(open_decoder):
    names = ["g l ao r p", "z ao r b l ae k s", "k w ih n d ah l", "f l uw m ih sh"]
    inputs = [f"sh iy m eh t {first} ae n d {second}" for first in names for second in names]
    shared = Decoder(mode="open")
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda phones: shared.decode(phones).words, inputs))
    assert threaded == [open_decoder.decode(phones).words for phones in inputs]
    assert any(word.oov for words in threaded for word in words)


def test_threads_add_words_while_others_decode(tiny_model):
    words = {"tat": "T AE1 T", "sack": "S AE1 K", "tuck": "T AH1 K", "cuss": "K AH1 S"}
    decoder, all_have_begun = Decoder(tiny_model), threading.Barrier(len(words), timeout=30)

    class ReadTogether(dict):
        def __getitem__(self, word):
            all_have_begun.wait()
            return super().__getitem__(word)

    def add_and_decode(word):
        decoder.add_words(ReadTogether({word: (words[word], 20)}))
        return decoder.decode(words[word]).text

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(add_and_decode, words)) == list(words)
    assert [decoder.decode(phonemes).text for phonemes in words.values()] == list(words)


def test_threads_that_open_a_shipped_layer_together_get_one_object(monkeypatch):
    both_are_reading, find = threading.Barrier(2, timeout=30), phone_layer.shipped

    def find_together(name):
        both_are_reading.wait()
        return find(name)

    monkeypatch.setattr(phone_layer, "_shipped_layers", {})
    monkeypatch.setattr(phone_layer, "shipped", find_together)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(phone_layer.shipped_layer, ["hama", "hama"])
    assert first is second


def test_adding_words_keeps_the_large_network(tiny_model, monkeypatch):
    decoder = Decoder(tiny_model)
    decoder.decode(PHONES)
    monkeypatch.setattr("recog.networks.modes.mode_network", None)
    decoder.add_words({"tat": ("T AE1 T", 20)})
    assert decoder.decode("t ae t").text == "tat"
