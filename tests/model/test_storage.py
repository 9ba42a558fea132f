"""What users have stored must keep opening. The files in data/format-* are never made again."""

import io
import json
import shutil
import zipfile
from contextlib import closing

import numpy as np
import pytest

from recog import Decoder, Model, PhoneLayer, RecogError, rules
from recog.acoustics import PhoneEstimator
from recog.bootstrap import LetterRules, Refinement
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.verdicts import Verdict
from recog.decoding.options import MODES
from recog.model import folder
from recog.model.parts import REQUIRED_PARTS
from tests.helpers import FIXTURES, spelled, write

STORED, FORMAT_2 = FIXTURES / "format-1", FIXTURES / "format-2"


def behaviour(model):
    decoded = [Decoder(model, mode=mode).nbest("ah k ae t s t ae t", 3) for mode in MODES]
    return [[(h.text, h.score, h.words) for h in own] for own in decoded], model.pronounce(
        "tacks", nbest=3
    )


def test_a_saved_model_behaves_as_before(tiny_model, tmp_path):
    tiny_model.save(tmp_path / "model")
    assert behaviour(Model.load(tmp_path / "model")) == behaviour(tiny_model)


def test_format_1_opens(tmp_path):
    model = Model.load(STORED / "model")
    for mode, text in ("words", "a cat sat"), ("morphs", "a* cat+ sat+"):
        assert (
            Decoder(model, phone_layer=STORED / "lisp.phones", mode=mode)
            .decode("ah k ae t th ae t")
            .text
            == text
        )
    assert (
        Decoder(model, phone_layer=STORED / "thesis.phones", mode="sublexical")
        .decode("th ae t")
        .text
        == "sat"
    )
    assert str(rules.learned_rules(STORED / "lisp.phones")[0]) == "s -> th"
    assert model.pronounce("tacks")[0].text == "T AE1 K S"
    assert LetterRules.load(STORED / "letters.rules").pronounce("tacks").phonemes == (
        "T",
        "AE1",
        "K",
        "S",
    )
    assert (
        Refinement.load(STORED / "refinement.rules").apply(model.pronounce("tacks")[0], model).text
        == "T AE1 K T"
    )
    assert rules.RuleSet(STORED / "accent.rules").probabilities["TH"] == 0.9
    assert len(PhoneEstimator.load().phones) == 54
    with closing(Store(shutil.copy(STORED / "words.workbench", tmp_path))) as store:
        assert store.verdicts() == [Verdict("cats", "K AE1 T S", "cat+ =s"), Verdict("zzz", "", "")]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("mode", MODES)
def test_each_format_decodes_in_every_mode_and_is_saved_whole(version, mode, tmp_path):
    stored = FIXTURES / f"format-{version}"
    Model.load(stored / "model").save(tmp_path / "model")
    parts = [{path.name for path in own.glob("model/*.zip")} for own in (stored, tmp_path)]
    assert parts[0] == parts[1]
    for own in stored, tmp_path:
        decoder = Decoder(own / "model", phone_layer=stored / "lisp.phones", mode=mode)
        assert decoder.decode("k ae t").words[0].word == "cat"
        assert (decoder.model.language, decoder.model.phone_set) == ("en", "arpabet")


@pytest.mark.parametrize("case", json.loads((FORMAT_2 / "decoded.json").read_text()), ids=str)
def test_format_2_decodes_as_its_release_did(case):
    decoder = Decoder(
        FORMAT_2 / case["model"], phone_layer=FORMAT_2 / case["layer"], mode=case["mode"]
    )
    best = decoder.decode(spelled(case["heard"]) if "letters" in case["layer"] else case["heard"])
    if case["mode"] != "words":  # These score unknown words by the hierarchy that is learned anew.
        first = -1 if case["model"] == "rare-words-model" else 0
        wanted = case["text"].split()
        # That release could end no word of two listed parts, and so skipped the last `s` here.
        wanted += ["=s"] * (case["mode"] == "morphs" and case["heard"].endswith("t s"))
        assert best.text.split()[first:] == wanted[first:]
        return
    assert (best.text, best.score) == (case["text"], pytest.approx(case["score"], abs=2e-3))
    assert [word.confidence for word in best.words] == pytest.approx(case["confidences"], abs=2e-3)


def test_format_2_keeps_what_it_learned_from_text():
    (path,) = FORMAT_2.glob("rare-words-model/hierarchy-*")
    with zipfile.ZipFile(path) as archive:
        stored = json.loads(archive.read("header.json"))["contents"]
    hierarchy = Model.load(path.parent).parts.hierarchy
    bank, chances = hierarchy.seen.bank, hierarchy.shares.seen * np.exp(hierarchy.seen.scores)
    assert stored["seen"] and hierarchy.repeat_share == stored["repeat_share"]
    for word, phonemes, log_share in stored["seen"]:
        assert [bank.phonemes(entry) for entry in bank.entries(word)] == [tuple(phonemes.split())]
        expected = stored["seen_share"] * np.exp(log_share)
        assert chances[bank.index[word]] == pytest.approx(expected, rel=0.03)


def test_format_3_keeps_its_lists_and_weights():
    stored = FIXTURES / "format-3"
    model, layer = Model.load(stored / "model"), PhoneLayer.load(stored / "lisp.phones")
    listed, hierarchy = model.parts.word_list, model.parts.hierarchy
    assert (listed.bank.words, hierarchy.seen.bank.words) == (["stats", "tacks"], ["skat", "tat"])
    assert np.exp(listed.scores) == pytest.approx([0.75, 0.25], abs=1e-3)
    assert (hierarchy.new_words.order, layer.weights.homophone_bonus) == (3, -1.5)
    assert hierarchy.balance == pytest.approx((4.738, -0.45, 0.454), abs=1e-3)
    sums = [network.hidden.sum() for network in (layer.boundaries, layer.corrections)]
    assert sums == pytest.approx([1.754, 1.727], abs=1e-3)
    decoder = Decoder(model, phone_layer=layer, mode="open")
    assert decoder.decode("ah k ae t th ae t th t ae t th").text == "a cat sat stats"


def test_format_3_keeps_a_plain_layer():
    layer = PhoneLayer.load(FIXTURES / "format-3" / "with-plain.phones")
    assert layer.familiar == (layer.boundaries.symbols, -12.5, -9.0)
    assert (layer.plain.weights.word_bonus, layer.plain.corrections) == (-1.25, None)
    assert layer.plain.events == layer.events != {}


def test_a_learned_hierarchy_is_saved(tmp_path, monkeypatch):
    """Also where the network came from the cache, so that nothing had to be learned for it."""
    monkeypatch.setattr("recog._util.cache._WORTH_SECONDS", -1)
    for name in "cold", "warm":
        model = Model.load(STORED / "model")
        score = Decoder(model, mode="open").decode("k ae t").score
        model.save(tmp_path / name)
        assert "hierarchy" in json.loads((tmp_path / name / "model.json").read_text())["parts"]
        assert Decoder(tmp_path / name, mode="open").decode("k ae t").score == pytest.approx(score)


def test_the_other_files_of_format_2_open(tmp_path):
    model = Model.load(FORMAT_2 / "rare-words-model")
    thesis = Decoder(model, phone_layer=FORMAT_2 / "thesis.phones", mode="sublexical")
    assert thesis.decode("th ae t").text == "sat"
    letter_rules = LetterRules.load(FORMAT_2 / "letters.rules")
    assert " ".join(letter_rules.pronounce("tacks").phonemes) == "T AE1 K S"
    refinement = Refinement.load(FORMAT_2 / "refinement.rules")
    assert refinement.apply(model.pronounce("tacks")[0], model).text == "T AE1 K T"
    with closing(Store(shutil.copy(FORMAT_2 / "words.workbench", tmp_path))) as store:
        assert store.verdicts() == [Verdict("cats", "K AE1 T S", "cat+ =s"), Verdict("zzz", "", "")]


def test_a_grown_model_and_verdicts_on_a_table_open(tmp_path):
    model = Model.load(FIXTURES / "format-3" / "grown-model")
    assert [answer.text for answer in model.pronounce("cat")] == ["K AE1 T", "K AH1 T"]
    assert Decoder(model, mode="open").decode("ah t ae k s s ae t").text.endswith("taks sat")
    assert model.pronounce("stats")[0].text == "S T AE1 T S"
    with closing(Store(shutil.copy(FIXTURES / "format-3/words.workbench", tmp_path))) as store:
        assert store.verdicts() == [
            Verdict("taks", "T AE1 K S", "tak+ =s", ("T AH1 K S",), "tax"),
            Verdict("zzz", "", "", (), "zzz", True),
        ]


def test_a_language_with_the_phoneme_aa_is_not_english(tmp_path):
    rows = "maa m aa\nmato m a t o\ntuuli t uu l i\nkoti k o t i\nsaari s aa r i\nsa s a\n"
    Model.train(write(tmp_path, "lexicon", rows), language="fi").save(tmp_path / "model")
    model = Model.load(tmp_path / "model")
    assert (model.language, model.phone_set) == ("fi", "other")
    assert Decoder(model).decode("s aa r i m a t o t uu l i").text == "saari mato tuuli"


def test_a_stored_array_may_be_larger_than_an_input_matrix(tiny_model, tmp_path, monkeypatch):
    tiny_model.save(tmp_path / "model")
    monkeypatch.setattr("lattices.limits.MATRIX_CELLS", 5)
    assert Decoder(tmp_path / "model").decode("k ae t").text == "cat"


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED / "model", tmp_path / "model")


def test_a_newer_model_is_refused(copy):
    manifest = json.loads((copy / "model.json").read_text())
    write(copy, "model.json", json.dumps(manifest | {"version": 4}))
    with pytest.raises(RecogError, match="newer release"):
        Model.load(copy)


@pytest.mark.parametrize("part", REQUIRED_PARTS)
def test_a_damaged_part_is_named(copy, part):
    (path,) = copy.glob(f"{part}-*")
    data = path.read_bytes()
    for damaged in data[: len(data) // 2], data[:100] + bytes(8) + data[108:]:
        path.write_bytes(damaged)
        with pytest.raises(RecogError, match=f"{path.name}: this {part} is corrupt"):
            behaviour(Model.load(copy))


def test_indices_out_of_range_never_reach_a_kernel(copy):
    (path,) = copy.glob("word-ngram-*")
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    np.save(stream := io.BytesIO(), np.load(io.BytesIO(members["0.npy"])) + 100)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (members | {"0.npy": stream.getvalue()}).items():
            archive.writestr(name, data)
    with pytest.raises(RecogError, match="do not fit together"):
        Decoder(copy).decode("k ae t")


def test_an_interrupted_save_changes_nothing(copy, tmp_path, monkeypatch):
    other = Model.train(write(tmp_path, "lexicon", "dog D AO1 G\n"))

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(folder, "write_lines", interrupt)
    for target in copy, tmp_path / "new":
        with pytest.raises(KeyboardInterrupt):
            other.save(target)
    assert "cat" in Model.load(copy)
    assert {path.name for path in tmp_path.iterdir()} == {"model", "lexicon"}
    with pytest.raises(RecogError, match="exists and is no model"):
        other.save(tmp_path)
