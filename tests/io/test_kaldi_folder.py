"""`export kaldi`, by the rules of Kaldi's `validate_dict_dir.pl` and through its `arpa2fst`."""

import math

import kaldilm
import pytest

import recog
from recog.lm.reading import read_ngram
from tests.helpers import MORPH_EXAMPLES, write


def rows(path):
    return [line.split() for line in path.read_text("utf-8").splitlines()]


def cost_by_kaldi(folder, sentence):
    """Through Kaldi's grammar, whose symbol table has the lexicon's tokens and no others."""
    names = ["<eps>", *dict.fromkeys(row[0] for row in rows(folder / "lexicon.txt"))]
    index = {name: number for number, name in enumerate([*names, "#0", "<s>", "</s>"])}
    symbols = write(folder.parent, "words.txt", "".join(f"{w} {n}\n" for w, n in index.items()))
    text = kaldilm.arpa2fst(
        str(folder / "lm.arpa"), read_symbol_table=str(symbols), disambig_symbol="#0"
    )
    arcs, lines = {}, [line.split() for line in text.strip().splitlines()]
    for row in lines:
        label, target, cost = (row[2], row[1], row[4:]) if len(row) > 3 else ("end", None, row[1:])
        arcs[row[0], label] = target, float(*cost or [0])
    assert {label for _, label in arcs} >= {str(index[name]) for name in names[1:]}
    state, total = lines[0][0], 0
    for label in *(str(index[token]) for token in sentence), "end":
        while (state, label) not in arcs:
            state, cost = arcs[state, str(index["#0"])]
            total += cost
        state, cost = arcs[state, label]
        total += cost
    return total


@pytest.mark.parametrize(
    ("unit", "source", "sentence"),
    [
        (None, None, "she saw the blackbird"),
        ("words", "words", "she unpacked a bag"),
        (None, "morphs", "she* un- pack+ =ed the* black+ +bird+"),
        ("morphs", None, "she* un- pack+ =ed"),
        ("morphs", "words", "she* un- pack+ =ed"),
    ],
)
def test_kaldi_takes_the_folder(unit, source, sentence, run, small_model, morph_ngram, tmp_path):
    folder, ngrams = tmp_path / "dict", {"morphs": morph_ngram, "words": tmp_path / "words.arpa"}
    recog.train_ngram([MORPH_EXAMPLES / "text.txt", write(tmp_path, "x", "жук")], ngrams["words"])
    options = [*(["--unit", unit] if unit else []), *(["--lm", ngrams[source]] if source else [])]
    result = run("export", "kaldi", folder, "--model", small_model, *options)
    assert result.exit_code == 0 and ("жук" in result.stderr) == (source == "words")

    lexicon, weighted = rows(folder / "lexicon.txt"), rows(folder / "lexiconp.txt")
    assert [[token, *phones] for token, _, *phones in weighted] == lexicon
    assert all(0 < float(row[1]) <= 1 for row in weighted)
    assert len(set(map(tuple, lexicon))) == len(lexicon) and all(row[1:] for row in lexicon)
    silent, others, optional = (
        [phone for row in rows(folder / f"{name}.txt") for phone in row]
        for name in ("silence_phones", "nonsilence_phones", "optional_silence")
    )
    assert {phone for row in lexicon for phone in row[1:]} | {*optional} == {*silent, *others}
    assert len(optional) == 1 and optional[0] in silent and not set(silent) & set(others)

    ngram = read_ngram(folder / "lm.arpa")
    assert {row[0] for row in lexicon} == set(ngram.vocabulary) - {"<s>", "</s>"} >= {"<unk>"}
    wanted = read_ngram(morph_ngram) if source == "morphs" else ngram
    cost = cost_by_kaldi(folder, sentence.split())
    assert math.isfinite(cost) and cost == pytest.approx(-wanted.score(sentence.split()), abs=1e-2)


def test_its_own_ngram_is_not_replaced(run, small_model, morph_ngram, tmp_path):
    arpa = write(tmp_path, "lm.arpa", morph_ngram.read_text())
    result = run("export", "kaldi", tmp_path, "--model", small_model, "--lm", arpa)
    assert "it is an input" in result.stderr and [*tmp_path.iterdir()] == [arpa]
