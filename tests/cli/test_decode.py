import json

import numpy as np
import pytest
from praatio import textgrid

import lattices
import recog
from recog.phones.sets import CMUDICT_PHONES
from tests.helpers import ROOT, write

EXAMPLE = ROOT / "examples" / "speech.slf"
SAID = {"one": "g uh d m ao r n ih ng", "two": "th ae ng k y uw", "three": "s iy y uw l ey t er"}
LINES = "one good morning\ntwo thank you\nthree see you later\n"
KEYED = "".join(f"{id} {phones}\n" for id, phones in SAID.items())


def timit(phones):
    return "".join(
        f"{1600 * i} {1600 * (i + 1)} {phone}\n" for i, phone in enumerate(phones.split())
    )


def test_phones_and_standard_input(run):
    result = run("decode", "--phones", "h# sh iy hv ae dcl d ih tcl h#")
    assert (result.stdout, result.exit_code) == ("she had it\n", 0)
    assert "phone set: TIMIT 61; phone layer: timit" in result.stderr
    assert run("decode", "-", stdin=KEYED).stdout == LINES


def test_an_unknown_recognizers_posteriors_take_the_general_layer(run, tmp_path):
    symbols = ["<blank>", *CMUDICT_PHONES]
    matrices = {
        id: np.eye(40)[[n for p in own.upper().split() for n in (symbols.index(p), 0)]]
        for id, own in SAID.items()
    }
    np.savez(tmp_path / "all.npz", **matrices)
    result = run(
        "decode", tmp_path / "all.npz", "--symbols", write(tmp_path, "symbols", "\n".join(symbols))
    )
    assert (result.stdout, "phone layer: arpabet" in result.stderr) == (LINES, True)
    assert "--symbols" in run("decode", tmp_path / "all.npz").stderr


def test_a_folder_has_one_utterance_for_each_name(run, tmp_path):
    write(tmp_path, "a/my take.phn", timit(SAID["one"]))
    for companion in "a/my take.wrd", "a/my take.txt", "a/my take.wav", "README":
        write(tmp_path, companion, "not an input")
    assert run("decode", tmp_path).stdout == "my_take good morning\n"
    write(tmp_path, "b/my take.phn", timit(SAID["two"]))
    assert run("decode", tmp_path).stdout == "a/my_take good morning\nb/my_take thank you\n"


def test_a_bad_utterance_does_not_stop_the_batch(run, tmp_path):
    path = write(tmp_path, "in", KEYED.replace("two th", "two qq qq") + "four\n")
    result = run("decode", tmp_path / "missing", path)
    assert (result.stdout, result.exit_code) == ("one good morning\nthree see you later\n", 1)
    for part in (
        "missing: No such file",
        "in, utterance two: unknown phones: 'qq' (2×)",
        "in:4",
        "3 inputs failed",
    ):
        assert part in result.stderr


def test_jobs_and_shards_give_the_same_lines(run, tmp_path):
    path = write(
        tmp_path,
        "in",
        "".join(f"{n}-{line}\n" for n in range(10, 17) for line in KEYED.splitlines()),
    )
    whole = run("decode", path, "--output-format", "json").stdout
    assert run("decode", path, "--output-format", "json", "--jobs", 3).stdout == whole
    shards = "".join(
        run("decode", path, "--output-format", "json", "--shard", f"{i}/2").stdout for i in (1, 2)
    )
    assert sorted(shards.splitlines()) == sorted(whole.splitlines())
    assert run("decode", path, "--shard", "3/2").exit_code == 1


def test_the_output_formats_agree(run, tmp_path):
    def output(format, *more):
        return run(
            "decode",
            EXAMPLE,
            "--mode",
            "open",
            "--phone-layer",
            "hama",
            "--output-format",
            format,
            *more,
        ).stdout

    record = json.loads(output("json", "--nbest", 3))
    words = record["hypotheses"][0]["words"]
    texts = [word["word"] for word in words]
    assert (record["id"], len(record["hypotheses"])) == ("speech", 3)
    assert list(words[0]) == [
        "word",
        "start",
        "end",
        "confidence",
        "phonemes",
        "phones",
        "morphs",
        "oov",
        "spellings",
    ]
    assert output("trn") == f"{' '.join(texts)} (speech)\n"
    rows = [line.split() for line in output("ctm").splitlines()]
    assert [(row[4], float(row[2])) for row in rows] == [
        (word["word"], word["start"]) for word in words
    ]
    output("textgrid", "-o", f"{tmp_path}/grids/")
    grid = textgrid.openTextgrid(
        tmp_path / "grids" / "speech.TextGrid", False, reportingMode="error"
    )
    for tier, wanted in (
        ("words", texts),
        *((name, [x for w in words for x in w[name]]) for name in ("morphs", "phones")),
    ):
        assert " ".join(entry.label for entry in grid.getTier(tier).entries) == " ".join(wanted)
    for format in "slf", "kaldi", "fst":
        table = ["--write-symbols", tmp_path / "table"]
        (graph,) = lattices.read(
            write(tmp_path, "out", output(format, *table)), symbols=tmp_path / "table"
        )
        scale = 1 if format == "fst" else 1 / recog.PhoneLayer.load("hama").weights.language_scale
        assert list(lattices.best_path(graph, acoustic_scale=scale).labels) == texts


def test_an_id_cannot_lead_out_of_the_output_folder(run, tmp_path):
    run(
        "decode",
        write(tmp_path, "in", f"../../up-1 {SAID['one']}\n"),
        "-o",
        f"{tmp_path}/deep/out/",
    )
    assert [path.relative_to(tmp_path).parts[:2] for path in tmp_path.rglob("up*")] == [
        ("deep", "out")
    ]


def test_convert_says_what_is_lost(run):
    result = run("convert", EXAMPLE, "--to", "fst")
    assert "fst cannot hold: the utterance's id; times" in result.stderr
    assert (
        run("decode", "-", stdin=result.stdout).stdout.split()[1:]
        == run("decode", EXAMPLE).stdout.split()[1:]
    )


def test_the_acoustic_scale_survives_kaldi_or_is_reported(run):
    def words(*options, stdin):
        return run("decode", "-", *options, stdin=stdin).stdout

    result = run("convert", EXAMPLE, "--to", "kaldi")
    assert "scale" not in result.stderr
    assert words(stdin=result.stdout) == run("decode", EXAMPLE).stdout
    assert words("--acoustic-scale", 0.01, stdin=result.stdout) != words(stdin=result.stdout)
    rescaled = run("convert", EXAMPLE, "--to", "kaldi", "--acoustic-scale", 0.5)
    assert "the acoustic scale, which is 0.5" in rescaled.stderr


def test_score(run, tmp_path):
    reference = write(tmp_path, "ref", "a THE CAT SAT ON THE MAT\nb yes\n")
    result = run("score", reference, "--alignment", stdin="the hat sat the mat down (a)\nyes (b)\n")
    assert (
        "WER 42.86% (3 errors in 7 words: 1 substitutions, 1 deletions, 1 insertions)"
        in result.stdout
    )
    assert "sentence accuracy 50.00%" in result.stdout
    assert "ref the cat sat on  the mat ***\nhyp the hat sat *** the mat down\n" in result.stdout


def test_the_page_is_self_contained_and_keeps_text_as_text(run, tmp_path):
    added = write(tmp_path, "words", "<i>x</i> Z AO1 R B L AE2 K S\n")
    path = write(tmp_path, "in", "<script>-01 z ao r b l ae k s\n")
    assert (
        run(
            "show",
            path,
            EXAMPLE,
            "--phone-layer",
            "hama",
            "--add-words",
            added,
            "-o",
            tmp_path / "page.html",
        ).exit_code
        == 0
    )
    page = (tmp_path / "page.html").read_text()
    assert "&lt;i&gt;x" in page and "proposed spellings" in page
    assert not any(part in page for part in ("<script", "<i>", "src=", "href="))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--phones", ""], "empty"),
        (["--phones", "aa", "--model", "nowhere"], "nowhere: no model here"),
        (["--phones", "aa", "--phone-layer", "nothing"], "nothing: no such phone layer"),
        (["--phones", "aa", "--phone-layer", EXAMPLE], "corrupt, or is none"),
        (["--phones", "aa", "--beam", "0"], "beam"),
        ([], "INPUT"),
    ],
)
def test_mistakes_get_one_message(run, arguments, message):
    result = run("decode", *arguments)
    assert (result.exit_code != 0, result.stdout, message in result.stderr) == (True, "", True)
