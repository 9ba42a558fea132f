"""A model with added words knows them, and is otherwise the model that it was."""

import shutil

import pytest

import recog
from recog import Decoder, Model, RecogError
from recog.decoding.options import MODES
from tests.helpers import FIXTURES, write

WORDS = "taks T AE1 K S\ncat K AH1 T\nçat 3\nkatsat K AE1 T S AE2 T # morphs: kats+ at+\n"


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_new_model_knows_the_words_and_the_old_is_unchanged(version, run, tmp_path):
    old = shutil.copytree(FIXTURES / f"format-{version}" / "model", tmp_path / "old")
    before = files_of(old)
    result = run(
        "add-words", write(tmp_path, "words", WORDS), "--model", old, "-o", tmp_path / "new"
    )
    assert "knows 3 more words" in result.stderr and files_of(old) == before
    model = Model.load(tmp_path / "new")
    assert set(model.vocabulary) == {*Model.load(old).vocabulary, "taks", "çat", "katsat"}
    assert [answer.text for answer in model.pronounce("cat")] == ["K AE1 T", "K AH1 T"]
    assert [*map(str, model.parse("katsat").morphs)] == ["kats+", "at+"]
    for mode in MODES:
        Decoder(model, mode=mode).decode("ah k ae t s ae t")
    (word,) = Decoder(model).decode("t ae k s").words
    assert (word.word, word.oov) == ("taks", False)


def test_nothing_else_changes(small_model, tmp_path):
    old = Model.load(small_model)
    first = old.vocabulary[0]
    recog.add_words({first: "P AE1 K T", "zäpper": None}, old).save(tmp_path / "once")
    recog.add_words({old.vocabulary[3]: "K AE1 P"}, tmp_path / "once").save(tmp_path / "twice")
    new = Model.load(tmp_path / "twice")
    assert "zäpper" in new and "zäpper" not in old

    def behaviour(model):
        bank, morphs = model.parts.lexicon.treebank, model.parts.hierarchy.morphs
        generated = model.pronounce_all(["unpacker", "stäck"], nbest=3, generate=True)
        return (
            [(answer.text, answer.confidence) for answers in generated for answer in answers],
            [morphs.derived(*pair)[:2] for pair in morphs.likely.tolist()],
            [bank.tree(bank.entries(word)[0]) for word in old.vocabulary],
        )

    assert behaviour(new) == behaviour(old)


def test_the_ngram_is_the_old_one_with_the_new_unigrams(tiny_model, tmp_path):
    def grams(model):
        model.export_ngram(tmp_path / "arpa")
        rows = (line.split("\t") for line in (tmp_path / "arpa").read_text().splitlines())
        return {row[1]: float(row[0]) for row in rows if row[1:]}

    before = grams(tiny_model)
    after = grams(
        recog.add_words({"taks": None, "tats": (None, 0.1), "cat": (None, 0.01)}, tiny_model)
    )
    assert after.pop("taks") - after.pop("tats") == pytest.approx(1, abs=0.01)
    lowered = {gram: score - 2 * (gram.split()[-1] == "cat") for gram, score in before.items()}
    assert after == pytest.approx(lowered, abs=0.01)


def test_a_table_serves_both_ways_of_adding(run, small_model, tmp_path):
    rows = "word\tcount\tconfidence\tphonemes\tspellings\twhere\nqq\t2\t0.9\tK AE1 P S\tqq x\tu1\n"
    path, phones = write(tmp_path, "table", rows), ("--phones", "k ae p s")
    assert run("decode", *phones, "--model", small_model, "--add-words", path).stdout == "qq\n"
    write(tmp_path, "table.workbench", "")
    result = run("add-words", path, "--model", small_model, "-o", tmp_path / "new")
    assert "--export" in result.stderr
    assert run("decode", *phones, "--model", tmp_path / "new").stdout == "qq\n"


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("# nothing\n", "no word to add"),
        ("taks T QX S\n", "unknown phoneme 'QX'"),
        ("<unk> K AE1 T\n", "no word"),
        ("word\tcount\tconfidence\ntaks\t1\t7\n", "words:2: 'taks' has the count 1"),
    ],
)
def test_bad_words_write_no_model(words, error, run, small_model, tmp_path):
    path = write(tmp_path, "words", words)
    result = run("add-words", path, "--model", small_model, "-o", tmp_path / "new")
    assert result.exit_code == 1 and error in result.stderr and not (tmp_path / "new").exists()


def test_the_old_model_is_not_written_over(run, small_model, tmp_path):
    before, path = files_of(small_model), write(tmp_path, "words", "taks\n")
    result = run("add-words", path, "--model", small_model, "-o", f"{small_model}/../model")
    assert "the model that is read" in result.stderr and files_of(small_model) == before
    with pytest.raises(RecogError, match="no word to add"):
        recog.add_words([], small_model)
