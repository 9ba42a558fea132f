"""Whatever `recog` writes, it reads back, and `inspect` knows it."""

import csv
import itertools
import random
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

import recog
from recog._util.tables import table_line, unguarded
from recog.io.scoring import closest_wording
from tests.helpers import FIXTURES, ROOT, table, write

STORED = FIXTURES / "format-2"
SPEECH = "take_(1) ah k ae t s ae t\n(2)b) k ae t s\n"


@pytest.fixture(scope="module")
def model(tiny_model, tmp_path_factory):
    tiny_model.save(folder := tmp_path_factory.mktemp("own") / "model")
    return folder


@pytest.mark.parametrize("format", ["text", "trn", "json", "ctm", "textgrid"])
def test_hypotheses_are_read_back_in_every_format(format, run, model, tmp_path):
    speech = write(tmp_path, "speech", SPEECH)
    for output in f"{tmp_path}/each/", *[tmp_path / "all"] * (format != "textgrid"):
        run("decode", speech, "--model", model, "--output-format", format, "-o", output)
        assert recog.read_transcripts(output) == {
            "take_(1)": ["a", "cat", "sat"],
            "(2)b)": ["cats"],
        }


@pytest.mark.parametrize("text", ['{"text": "a cat"}', '[\n {\n  "id": "u"\n }\n]'])
def test_other_json_is_not_scored_as_words(text, tmp_path):
    with pytest.raises(recog.RecogError, match="not as `decode` writes it"):
        recog.read_transcripts(write(tmp_path, "text", text))


def test_an_utterance_of_no_words_is_no_trn_row(tmp_path):
    assert recog.read_transcripts(write(tmp_path, "text", "take_(1)\n")) == {"take_(1)": []}
    assert recog.read_transcripts(write(tmp_path, "trn", "(take_(1))\n")) == {"take_(1)": []}


@pytest.mark.parametrize("format", ["slf", "kaldi", "fst", "graphml", "textgrid"])
def test_utterances_in_one_file_stay_apart(format, run, model, tmp_path):
    command = ("decode", "--model", model, "--output-format") if format == "textgrid" else None
    speech, output = write(tmp_path, "speech", SPEECH), tmp_path / "all"
    run(*command or ("convert", "--to"), format, speech, "-o", output)
    lines = run("decode", output, "--model", model).stdout.splitlines()
    assert [line.partition(" ")[2] for line in lines] == ["a cat sat", "cats"]


def test_pronunciations_are_read_back_as_a_lexicon(run, model, tmp_path):
    printed = run("pronounce", "--model", model, "stack", "tat", "--nbest", 9).stdout
    path = write(tmp_path, "answers", printed + "tat\tT AH1 T\t0.0000\n")
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    entries = recog.read_lexicon(path)
    assert [[e.word, " ".join(e.phonemes)] for e in entries] == [row[:2] for row in rows]
    assert [e.weight for e in entries] == pytest.approx([float(row[2]) for row in rows], abs=1e-4)
    assert "tat" in recog.add_words(path, model)


@pytest.mark.parametrize(
    ("path", "finding"),
    [
        (STORED / "lisp.phones", "a phone layer"),
        (FIXTURES / "format-1" / "thesis.phones", "a phone layer"),
        (STORED / "model", "9 words, in the language en"),
        (STORED / "letters.rules", "letter rules"),
        (STORED / "refinement.rules", "refinement rules"),
        (STORED / "words.workbench", "a workbench's verdicts"),
        (FIXTURES / "small.arpa", "an n-gram"),
        (ROOT / "examples" / "cockney.rules", "phonological rules"),
        (ROOT / "models" / "timit.estimator", "a phone estimator"),
        (ROOT / "models" / "wav2vec2.head", "a CTC head"),
    ],
)
def test_what_is_stored_is_known_and_not_decoded(path, finding, run, model):
    result = run("inspect", path, "--model", model)
    assert result.exit_code == 0 and finding in result.stdout
    assert "and no speech" in run("decode", path, "--model", model).stderr


@pytest.mark.parametrize(
    ("command", "finding"),
    [
        (("decode", "SPEECH"), "words, as `decode` writes them"),
        (("decode", "SPEECH", "--output-format", "json"), "2 utterances"),
        (("decode", "SPEECH", "--output-format", "slf"), "words, as `decode` writes them"),
        (("unknown", "SPEECH"), "the table of `unknown`"),
        (("export", "lexicon"), "a lexicon"),
        (("pronounce", "cat"), "answers of `pronounce`"),
        (("morphs", "--text", "TEXT"), "tagged morphs"),
        (("score", "TEXT", "TEXT", "--compare", "TEXT"), "a table"),
    ],
)
def test_what_is_printed_is_known(command, finding, run, model, tmp_path):
    files = {
        "SPEECH": write(tmp_path, "s", SPEECH),
        "TEXT": write(tmp_path, "t", "u01 a cat sat\n"),
    }
    printed = run(*(files.get(word, word) for word in command), "--model", model).stdout
    assert finding in run("inspect", write(tmp_path, "out", printed), "--model", model).stdout


def test_inspect_knows_features_and_finds_real_damage(run, model, tmp_path):
    run("export", "features", FIXTURES / "speech.flac", "-o", tmp_path / "ark")
    result = run("inspect", tmp_path / "ark", "--model", model)
    assert result.exit_code == 0 and "--front-end timit" in result.stdout
    copy = shutil.copytree(model, tmp_path / "copy")
    next(copy.glob("letters-*")).write_bytes(b"")
    assert "is corrupt" in run("inspect", copy, "--model", model).stderr
    cut = write(tmp_path, "cut", (STORED / "lisp.phones").read_bytes()[:-40])
    assert "this phone layer is corrupt" in run("inspect", cut, "--model", model).stderr


def test_a_users_word_stays_one_cell_of_text(run, tmp_path):
    text = write(tmp_path, "text", "u1 a\nu2 b\n")
    groups = write(tmp_path, "groups", 'u1 =1+1\nu2 "x\n')
    rows = table(run("score", text, text, "--groups", groups))
    assert {row["group"] for row in rows} == {"all", "'=1+1", '"x'}


@given(
    st.lists(st.text("a=+-@'\"\t\n,1 ", min_size=1).filter(lambda c: c == c.strip()), min_size=2)
)
def test_any_cells_survive_a_spreadsheets_reader_and_none_is_a_formula(cells):
    (read,) = csv.reader([table_line(cells)], "excel-tab")
    assert [*map(unguarded, read)] == cells
    assert all(cell[0] not in "=+-@" or float(cell) < 0 for cell in read)


@pytest.mark.parametrize("seed", range(40))
def test_the_closest_wording_is_that_of_an_exhaustive_search(seed):
    generator = random.Random(seed)

    def words(most):
        return generator.choices("abc", k=generator.randint(0, most))

    reference = [[words(3) for _ in range(generator.randint(1, 3))] for _ in range(5)]
    hypothesis = words(8)
    wordings = [[*itertools.chain(*choice)] for choice in itertools.product(*reference)]
    closest = closest_wording(reference, hypothesis)
    assert closest in wordings
    assert Levenshtein.distance(closest, hypothesis) == min(
        Levenshtein.distance(wording, hypothesis) for wording in wordings
    )


def test_a_long_talk_with_an_optional_word(tmp_path):
    talk = [f"w{n}" for n in range(4000)]
    reference = write(tmp_path, "trn", f"(um) {' '.join(talk)} (u)\n")
    assert recog.error_rates(reference, {"u": talk})[0].score.errors == 0
