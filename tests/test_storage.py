"""What users have stored must keep opening. The files in data/format-1 are never made again."""

import io
import json
import shutil
import zipfile
from contextlib import closing

import numpy as np
import pytest

import recog
from recog import Decoder, Model, RecogError, folder, rules
from recog.acoustics import PhoneEstimator
from recog.bootstrap import LetterRules, Refinement
from recog.bootstrap.workbench.store import Store, Verdict
from recog.decoding.options import MODES
from tests.helpers import FIXTURES, write

STORED = FIXTURES / "format-1"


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


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED / "model", tmp_path / "model")


def test_a_newer_model_is_refused(copy):
    manifest = json.loads((copy / "model.json").read_text())
    write(copy, "model.json", json.dumps(manifest | {"version": 2}))
    with pytest.raises(RecogError, match="newer release"):
        Model.load(copy)


@pytest.mark.parametrize("part", recog.model.PARTS)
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
