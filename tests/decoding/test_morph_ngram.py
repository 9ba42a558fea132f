"""Training an n-gram of morphs, and searching with it."""

import math
import random
import re
from functools import cache

import pytest

import lattices
import recog
from lattices.graph import as_table
from recog import Decoder, Model, PhoneLayer, RecogError
from recog.acoustics.pieces import Piece
from recog.lexicon.morph_units import with_morphs
from recog.lexicon.morphs import Morph, grouped, tokens_of
from recog.lm.reading import read_ngram
from recog.model.morph_analysis import MorphAnalyser
from tests.helpers import LETTERS, MORPH_EXAMPLES, posteriors, random_lattice, spelled, table, write
from tests.lm.test_ngram import backed_off, table_of
from tests.search.exhaustive import best_over_paths, exhaustive, ways_of

TEXT, PHONES, REFERENCE = (MORPH_EXAMPLES / n for n in ("text.txt", "test.phones", "test.text"))
UNPACKING = "sh iy ih z ah n p ae k ih ng dh ah b ae g z"


def tokens(path):
    return set(read_ngram(path).vocabulary) - {"<s>", "</s>", "<unk>"}


def untagged(text):
    return re.sub(r"[-+=* ]", "", text)


def by_the_morphs(graph, ngram, phones):
    """A word is listed, or is any morphs whose tags and marks join them. No trie, no look-ahead."""
    parts, weights, scores = graph.inventory.parts, graph.weights, table_of(ngram)
    bank, units = parts.lexicon.treebank, parts.lexicon.morph_units

    @cache
    def asked(history, names):
        total = 0
        for name in names:
            total, history = total + backed_off(scores, (*history, name)), (*history, name)[-2:]
        return weights.language_scale * total, history

    def morphs(before):
        for name in sorted(set(ngram.vocabulary) - {"<s>", "</s>", "<unk>"}):
            leans = name[0] in "-=" or name[-1] not in "-+*"
            is_marked, is_first = name[0] == "+", before is None
            if is_first and (leans or is_marked):
                continue
            if not is_first and (is_marked if before[-1] == "-" else not (leans or is_marked)):
                continue
            is_listed = is_first and untagged(name) in bank.index
            for is_last in {False, name[-1] != "-" and not is_listed}:
                for _, columns, weight in units.ways(Morph.of_token(name)):
                    said = [
                        parts.units.number(
                            bank.columns[column],
                            is_first and not i,
                            is_last and i == len(columns) - 1,
                        )
                        for i, column in enumerate(columns)
                    ]
                    yield (name,), is_last, tuple(said), math.log(weight)

    def listed():
        for word in bank.words:
            names = tokens_of(bank.tree(bank.entries(word)[0]).morphs)
            yield from ((names, True, w.units, w.score) for w in ways_of(graph.inventory, word))

    @cache
    def choices(before):
        return [*morphs(before), *([] if before else listed())]

    def moves(state):
        kind, history, names, is_last, left, was_heard = state
        if left:
            return [(left[0], 0, ("inside", history, names, is_last, left[1:], was_heard))]
        if kind == "inside":
            return []
        return [
            (said[0], score, ("inside", history, names, is_last, said[1:], was_heard))
            for names, is_last, said, score in choices(None if kind == "between" else history[-1])
        ]

    def exits(state, heard, is_end):
        kind, history, names, is_last, left, was_heard = state
        if kind == "between" and is_end:
            yield asked(history, ("</s>",))[0], None
        if kind == "inside" and not left and (heard or was_heard):
            score, history = asked(history, names)
            following = "between" if is_last else "after a morph"
            yield score + is_last * weights.word_bonus, (following, history, (), 0, (), not is_last)

    return exhaustive(graph, phones, moves, exits, ("between", ("<s>",), (), 0, (), False))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_agrees_with_enumeration(seed, tiny_model, tmp_path):
    text = write(tmp_path, "text", "a cat sat\ncats attack tacks\nsats sat at a cattack\n")
    recog.train_ngram(text, arpa := tmp_path / "lm", unit="morphs", model=tiny_model)
    ngram, phones = read_ngram(arpa), ["", "s ae t s", "k ah t"][seed]
    graph = lattices.from_phones(phones) if seed else random_lattice(1, ("ae", "t", "s"), nodes=3)
    layer = PhoneLayer.load("arpabet").with_weights(skip_bonus=-8, phone_bonus=0)
    decoder = Decoder(tiny_model, lm=arpa, phone_layer=layer, beam=math.inf, max_tokens=math.inf)
    built = decoder.graphs.graph(Piece(as_table(graph)))
    if seed:
        exact = by_the_morphs(built, ngram, tuple((phone, 0) for phone in phones.split()))
    else:
        exact = best_over_paths(graph, layer, lambda timed: by_the_morphs(built, ngram, timed))
    assert decoder.decode(graph).score == pytest.approx(exact, abs=1e-3)


def test_a_word_that_no_list_and_no_text_has_is_built(small_model, morph_ngram):
    decoder = Decoder(small_model, lm=morph_ngram)
    best = decoder.decode(UNPACKING)
    assert best.text == "she* is* un- pack+ =ing the* bag+ =s"
    word = best.words[2]
    assert (word.word, word.oov, " ".join(word.phones)) == ("unpacking", True, "ah n p ae k ih ng")
    assert [w.oov for w in best.words].count(True) == 1

    ngram = read_ngram(morph_ngram)
    for path in lattices.nbest(decoder.propose(UNPACKING), 5):
        words = " ".join(path.labels).split("|")[:-1]
        names = [t for w in words for t in tokens_of([*map(Morph.parse, w.split())])]
        assert path.language == pytest.approx(ngram.score(names), abs=1e-3)


def test_letters_streams_and_hot_words(small_model, morph_ngram):
    decoder = Decoder(small_model, lm=morph_ngram, text_unit="words")
    text = "he is unpacking the blackbirds"
    best = decoder.decode(spelled(text))
    assert (best.text, best.words[2].morphs) == (text, ("un-", "pack+", "=ing"))
    stream = decoder.stream(LETTERS)
    matrix = posteriors([*f"{text} ".upper().replace(" ", "|")] * 6, LETTERS)
    for start in range(0, len(matrix), 25):
        stream.feed(matrix[start : start + 25])
    assert [word.word for word in stream.finish().words] == text.split() * 6
    assert decoder.decode("hh iy s ao k ih d", hotwords=["kid"]).text == "he saw kid"


def test_the_word_boundary_is_in_the_ngram(small_model, tmp_path):
    for text in "the blackbird", "the black bird":
        path = write(tmp_path, "text", f"{text}\n" * 20)
        recog.train_ngram(path, arpa := tmp_path / f"{text}.arpa", unit="morphs", model=small_model)
        decoder = Decoder(small_model, lm=arpa, text_unit="words")
        assert decoder.decode("dh ah b l ae k b er d").text == text


@pytest.mark.parametrize("size", [48, 52])
def test_what_the_inventory_loses_is_made_of_smaller_morphs(size, run, small_model, tmp_path):
    model, arpa = ("--model", small_model), tmp_path / "lm"
    trained = run("train", "lm", TEXT, *model, "--unit", "morphs", "--max-morphs", size, "-o", arpa)
    assert "warning" not in trained.stderr and size - 3 <= len(tokens(arpa)) <= size
    assert table(run("perplexity", REFERENCE, arpa, *model))[0]["coverage"] == "100.00"
    morphs, words = (
        run("decode", PHONES, *model, "--lm", arpa, "--print", unit).stdout.split()
        for unit in ("morphs", "words")
    )
    assert {m for m in morphs if not m[-1].isdigit()} <= {t.lstrip("+") for t in tokens(arpa)}
    assert untagged("".join(morphs)) == untagged("".join(words)) and "saw" in words
    assert "too few" in run("train", "lm", TEXT, *model, "--max-morphs", 9, "-o", arpa).stderr


@pytest.mark.parametrize("seed", range(5))
def test_any_inventory_spells_each_word_and_keeps_its_sounds(seed, small_model):
    parts, rng = Model.load(small_model).parts, random.Random(seed)
    bank, units = parts.lexicon.treebank, parts.lexicon.morph_units
    others = sorted({*units.pieces, *(t for tree in bank.trees() for t in tokens_of(tree.morphs))})
    allowed = {*units.smallest, *rng.sample(others, 20)}
    for word, morphs in MorphAnalyser(parts).cut(bank.words, allowed).items():
        assert set(tokens_of(morphs)) <= allowed and grouped(tokens_of(morphs)) == [morphs]
        tree = with_morphs(listed := bank.tree(bank.entries(word)[0]), morphs)
        assert (tree.word, tree.phonemes, tree.morphs) == (word, listed.phonemes, morphs)


@pytest.mark.parametrize("flags", [(), ("--boundaries",)])
def test_a_tagged_text_gives_the_ngram_of_its_words(flags, run, small_model, tmp_path):
    model = ("--model", small_model)
    words = write(tmp_path, "words", "The blackbird is unpacking.\n")
    tagged = run("morphs", "--text", words, *model, *flags).stdout
    assert tagged == f"the* black+ {'+' * len(flags)}bird+ is* un- pack+ =ing\n"
    run("train", "lm", words, *model, "--unit", "morphs", "-o", tmp_path / "wanted")
    run("train", "lm", "-", *model, "-o", tmp_path / "lm", stdin=tagged)
    assert table_of(read_ngram(tmp_path / "lm")) == table_of(read_ngram(tmp_path / "wanted"))


def test_tags_are_kept_or_refused(run, small_model, tmp_path):
    model, arpa = ("--model", small_model), tmp_path / "lm"
    text = write(tmp_path, "text", "first sing+ =ing <unk>\nsecond the* ing+ the+\n")
    run("train", "lm", text, *model, "-o", arpa)
    assert {"=ing", "ing+", "the*", "the+"} <= tokens(arpa)
    assert not {"first", "second"} & tokens(arpa)
    assert "lacks 2 of the n-gram's morphs" in run("decode", PHONES, *model, "--lm", arpa).stderr
    lexicon = "--lexicon", MORPH_EXAMPLES / "lexicon.dict", "-o", tmp_path / "model"
    for arguments in (
        ("train", "lm", text, "--unit", "words", "-o", tmp_path / "other"),
        ("train", "lm", text, TEXT, "-o", tmp_path / "other"),
        ("train", "model", *lexicon, "--text", text),
        ("train", "model", *lexicon, "--lm", arpa),
        ("morphs", "--text", text, *model),
        ("perplexity", text, arpa, *model),
        ("decode", PHONES, *model, "--lm", arpa, "--mode", "words"),
        ("decode", PHONES, *model, "--rescore", arpa),
        ("decode", PHONES, *model, "--mix-lm", arpa),
        ("export", "kaldi", tmp_path / "dict", *model, "--lm", arpa, "--unit", "words"),
    ):
        result = run(*arguments)
        assert result.exit_code == 1 and "morphs" in result.stderr, arguments


def test_an_ngram_of_another_models_morphs_is_refused(tiny_model, morph_ngram):
    with pytest.raises(RecogError, match=r"the model lacks \d+ of the n-gram's morphs.*--model"):
        Decoder(tiny_model, lm=morph_ngram)


def test_a_text_keeps_its_lines_and_ids(run, small_model):
    def morphs(text):
        return run("morphs", "--text", "-", "--model", small_model, stdin=text)

    assert morphs("a-1 He walked.\n\na-2 BAGS\n").stdout == "a-1 he* walk+ =ed\n\na-2 bag+ =s\n"
    assert morphs("he walked (a-1)\n").stdout == "he* walk+ =ed (a-1)\n"
    result = morphs("he saw жук\n")
    assert result.stdout == "he* saw+ жук+\n" and "cannot spell 1 words" in result.stderr
    assert (
        run("morphs", "he walked", "--model", small_model).stdout.split("\t")[1] == "he* walk+ =ed"
    )


def test_perplexity_is_for_each_word_whatever_the_units(small_model, morph_ngram, tmp_path):
    text = write(tmp_path, "text", "He unpacked the blackbird. She saw жук.\n")
    scores = table_of(read_ngram(morph_ngram))
    total = sum(
        backed_off(scores, tuple(names[: end + 1]))
        for line in ("he* un- pack+ =ed the* black+ +bird+", "she* saw+ <unk>")
        for names in [["<s>", *line.split(), "</s>"]]
        for end in range(1, len(names))
        if names[end] != "<unk>"
    )
    fit = recog.perplexity(morph_ngram, text, model=small_model)
    assert fit[1:] == pytest.approx((7, 6 / 7, math.exp(-total / 8)), rel=1e-4)

    recog.train_ngram(TEXT, arpa := tmp_path / "lm", model=small_model, max_words=3)
    assert {"the", "she"} < tokens(arpa)
    assert recog.perplexity(arpa, text, model=small_model)[:2] == (3, 7)
