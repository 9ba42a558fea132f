import gc
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from recog._util.memory import collector_paused
from recog.decoding.options import MODES
from recog.phones.sets import CMUDICT_PHONES
from recog.search.trellis import Trellis
from tests.helpers import DATA, SAMPLES, needs_data, write

SENTENCE = "dh ah k ae t s ae t aa n dh ah m ae t"
WITH_UNKNOWN = "sh iy w aa z v eh r iy g l ao r p ah sh l iy k ay n d"


def timed(text):
    return lattices.from_transcript(
        [(i / 10, (i + 1) / 10, phone) for i, phone in enumerate(text.split())]
    )


@pytest.fixture(scope="module")
def decoder():
    return Decoder()


def test_a_word_carries_its_times_phones_and_tree(decoder):
    hypothesis = decoder.decode(timed("h# b ah dx axr ix n bcl b r eh dcl d h#"))
    butter = hypothesis.words[0]
    assert hypothesis.text == "butter and bread"
    assert (butter.start, butter.end, butter.phonemes) == (0.1, 0.5, ("B", "AH1", "T", "ER0"))
    assert butter.tree.phones == (("b",), ("ah",), ("dx",), ("axr",))
    assert hypothesis.words[2].tree.phones[0] == ("bcl", "b")


def test_a_users_own_graph(decoder):
    graph = nx.DiGraph()
    for position, phone in enumerate(["g", "uh", "d", "m", "ao", "r", "n", "ih", "ng"]):
        graph.add_edge(position, position + 1, label=phone)
    graph.add_edge(3, "detour", label="w")
    graph.add_edge("detour", 5, label="ao")
    assert decoder.decode(graph).text == "good morning"


@pytest.mark.parametrize("mode", MODES)
def test_any_phones_get_an_answer(mode):
    decoder, lots = Decoder(mode=mode), random.Random(0)
    for phones in (
        ["zh"] * 30,
        ["sil"],
        *(lots.choices(CMUDICT_PHONES, k=size) for size in (1, 2, 9, 40)),
    ):
        for hypothesis in decoder.nbest(" ".join(phones), 2):
            assert np.isfinite(hypothesis.score)
            assert all(0 <= word.confidence <= 1 for word in hypothesis.words)
            assert all(len(word.spellings) >= 5 for word in hypothesis.words if word.oov)


def test_a_long_input_decodes_like_its_parts(decoder):
    once = decoder.decode(f"{SENTENCE} sil " * 3).text.split()
    assert decoder.decode(f"{SENTENCE} sil " * 300).text.split()[6:-6] == once[6:12] * 298


def test_nbest_texts_are_distinct_and_ranked(decoder):
    found = decoder.nbest(SENTENCE, 8)
    assert len({hypothesis.text for hypothesis in found}) == 8
    assert [h.score for h in found] == sorted((h.score for h in found), reverse=True)


@pytest.mark.parametrize(
    ("unit", "separator"), [("words", None), ("morphs", "|"), ("letters", "|")]
)
def test_proposals_hold_the_best_hypothesis_with_its_scores_apart(
    open_decoder, decoder, english, unit, separator
):
    best = open_decoder.decode(heard := timed(WITH_UNKNOWN))
    graph = open_decoder.propose(heard, unit)
    path = lattices.best_path(graph, acoustic_scale=graph.graph["acoustic_scale"])
    pieces = {
        "words": lambda w: [w.word],
        "morphs": lambda w: [*w.morphs, "|"],
        "letters": lambda w: [*w.word, "|"],
    }
    assert list(path.labels) == [piece for word in best.words for piece in pieces[unit](word)]
    assert path.score == pytest.approx(best.score * graph.graph["acoustic_scale"], abs=1e-3)
    closed = lattices.best_path(decoder.propose(SENTENCE))
    assert closed.language == pytest.approx(english.parts.word_ngram.score(closed.labels), abs=1e-3)


def test_an_unknown_word_is_found_and_spelled(open_decoder, decoder):
    words = open_decoder.decode(graph := timed(WITH_UNKNOWN)).words
    assert [word.oov for word in words] == [False, False, False, True, False]
    assert words[3].word.startswith("glorp")
    assert words[3].word == decoder.spell(graph, 0.9, 1.8)[0].spelling
    assert not any(word.oov for word in Decoder(mode="open", unknown_bias=-40).decode(graph).words)


def test_spelling_uses_more_than_the_best_path(decoder):
    graph = lattices.from_phones("b l ih ng k ah ng")
    graph.add_edge(5, 6, label="ih", acoustic=-0.1)
    graph.add_edge(1, 2, label="zh", acoustic=0.1)
    assert decoder.spell(graph)[0].spelling == "blinking"


def test_a_lexicon_word_that_the_ngram_lacks_is_a_candidate(open_decoder, english):
    assert "aardvarks" in english and "aardvarks" not in english.vocabulary
    last = open_decoder.decode("ay s ao t uw aa r d v aa r k s").words[-1]
    assert (last.word, last.oov) == ("aardvarks", False)


def test_morphs_join_into_words_that_no_lexicon_has(english):
    hypothesis = Decoder(mode="morphs").decode("ih t w aa z s k r ae ch ah b ah l")
    assert hypothesis.text == "it* was* scratch+ -a -ble"
    assert (hypothesis.words[-1].word, hypothesis.words[-1].oov) == ("scratchable", True)


def test_morphs_make_a_compound_that_no_network_lists(tiny_model):
    (word,) = Decoder(tiny_model, mode="morphs", unknown_bias=10).decode("s ae t k ae t").words
    assert (word.word[:3], word.oov, len(word.timed_phones)) == ("sat", True, 6)


def test_sublexical_words_are_looked_up_afterwards(tiny_model):
    assert (
        Decoder(tiny_model, mode="sublexical").decode("k ae t sil s t ae t s").text == "cat <unk>"
    )


def test_added_words_are_found_and_the_model_is_unchanged(decoder, tmp_path):
    phones, own = "ay m eh t z ao r b l ae k s ae n d sh ah v ao n", Decoder()
    own.add_words(write(tmp_path, "words", "Zorblax\nsyobhaine 5 SH AH0 V AO1 N\n"))
    assert own.decode(phones).text == "i met zorblax and syobhaine"
    assert "zorblax" not in decoder.decode(phones).text
    own.add_words({"chevonne": ("sh ah v ao n", 50.0)})
    assert own.decode(phones).words[-1].word == "chevonne"
    with pytest.raises(RecogError, match="unknown phoneme 'QQ'"):
        own.add_words({"x": "QQ"})


def test_forced_alignment(decoder):
    words = decoder.align(timed("sil dh ah z ao r b sil s ae t"), "The zorb sat.")
    assert [(w.word, w.start, w.end, w.oov) for w in words] == [
        ("the", 0.1, 0.3, False),
        ("zorb", 0.3, 0.7, True),
        ("sat", 0.8, 1.1, False),
    ]
    with pytest.raises(RecogError, match="too many"):
        decoder.align("ah", "far too many words for one phone")


def test_threads_share_a_decoder(decoder):
    lots = random.Random(1)
    inputs = [" ".join(lots.choices(CMUDICT_PHONES, k=30)) for _ in range(24)]
    shared = Decoder()
    with ThreadPoolExecutor(4) as pool:
        assert [h.text for h in pool.map(shared.decode, inputs)] == [
            decoder.decode(i).text for i in inputs
        ]


@pytest.mark.parametrize(
    ("lattice", "message"),
    [
        ("sh xx iy xx", r"'xx' \(2×\)"),
        (" ", "empty"),
        (nx.DiGraph([(0, 1), (1, 0)]), "cycle"),
        ([1], "networkx"),
    ],
)
def test_clear_errors(decoder, lattice, message):
    with pytest.raises(RecogError, match=message):
        decoder.decode(lattice)


@needs_data
def test_real_posteriors_and_their_graphs(decoder):
    folder = DATA / "librispeech"
    wanted = recog.read_transcripts(folder / "dev.text")
    utterances = list(
        recog.read_utterances(
            folder / "posteriors/dev.npz", symbols=folder / "posteriors/symbols.txt"
        )
    )[::4]
    assert (
        recog.score((wanted[u.id], decoder.decode(u).text.split()) for u in utterances).wer < 0.135
    )
    for item in utterances[:5]:
        direct, through_graph = decoder.decode(item), decoder.decode(item.lattice)
        assert (direct.text, direct.score) == (
            through_graph.text,
            pytest.approx(through_graph.score),
        )
        assert [w.confidence for w in direct.words] == pytest.approx(
            [w.confidence for w in through_graph.words]
        )


@needs_data
def test_kaldi_phone_lattices_decode_to_english(decoder):
    folder = SAMPLES / "kaldi_lattice"
    utterances = recog.read_utterances(
        folder / "timit_phones.lat.gz", symbols=folder / "timit_phones.words.txt"
    )
    prompts = {
        "FELC0_SX126": "artificial intelligence is for real",
        "FELC0_SX216": "the small boy put the worm on the hook",
        "FELC0_SX306": "a chosen few will become generals",
        "FELC0_SX36": "only the most accomplished artists obtain popularity",
        "FELC0_SX396": "the fish began to leap frantically on the surface of the small lake",
    }
    pairs = [
        (prompts[u.id].split(), decoder.decode(u).text.split())
        for u in utterances
        if u.id in prompts
    ]
    assert len(pairs) == 5 and recog.score(pairs).wer < 0.33


@pytest.mark.parametrize("mode", MODES)
def test_a_search_is_freed_without_the_cycle_collector(mode, tiny_model):
    """Its buffers are large and its objects few, so collections would come far too late."""
    decoder = Decoder(tiny_model, mode=mode)
    with collector_paused():
        before = sum(type(item) is Trellis for item in gc.get_objects())
        assert all(best.words for best in decoder.nbest(WITH_UNKNOWN, 3))
        assert sum(type(item) is Trellis for item in gc.get_objects()) <= before


def test_a_heavy_word_penalty_does_not_merge_known_words_into_an_unknown_one():
    layer = recog.PhoneLayer.load("arpabet").with_weights(word_bonus=-5, language_scale=1.25)
    phones = "dh ah k aa r t uw n f iy ch er z ah l ey z iy t ay g er"
    found = Decoder(phone_layer=layer, mode="open").decode(phones)
    assert found.text == "the cartoon features a lazy tiger"
