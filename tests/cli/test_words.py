import pytest

import recog
from tests.helpers import LEXICON, SENTENCES, write


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()]


def test_a_bad_item_does_not_stop_the_others(run):
    result = run("pronounce", stdin="Cat\n\n★\ndog\n".encode("utf-16"))
    assert rows(result) == [["Cat", "K AE1 T", "1.0000"], ["dog", "D AO1 G", "1.0000"]]
    assert (result.exit_code, "'★'" in result.stderr) == (1, True)
    result = run("spell", "K AE T", "K QQ", "D AO1 G", "--nbest", 1)
    assert ([row[1] for row in rows(result)], result.exit_code) == (["cat", "dog"], 1)


def test_morphs_and_trees(run):
    assert rows(run("morphs", "unpacking", "the"))[0][:2] == ["unpacking", "un- pack+ =ing"]
    assert rows(run("morphs", "--morphemes", "unpacking"))[0][1] == "un pack ing"
    assert "| K " in run("show", "cat").stdout
    assert rows(run("pronounce", "--method", "thesis", "--generate", "blick"))[0][1] == "B L IH1 K"


@pytest.mark.parametrize(
    "text",
    [SENTENCES, "".join(f"utt-{n} {s.upper()}.\n" for n, s in enumerate(SENTENCES.splitlines()))],
)
def test_train_export_and_use_a_model(run, tmp_path, text, tiny_model):
    lexicon, model = write(tmp_path, "lexicon", LEXICON), ["--model", tmp_path / "model"]
    assert (
        run(
            "train",
            "model",
            "--lexicon",
            lexicon,
            "--text",
            write(tmp_path, "text", text),
            "-o",
            model[1],
        ).exit_code
        == 0
    )
    run("export", "ngram", tmp_path / "arpa", *model)
    tiny_model.export_ngram(tmp_path / "wanted")
    assert (tmp_path / "arpa").read_text() == (tmp_path / "wanted").read_text()
    run("export", "morphs", tmp_path / "words", tmp_path / "morphs", *model)
    assert "cats\tcat+ =s\n" in (tmp_path / "words").read_text()
    assert "cat+\tK AE1 T\n" in (tmp_path / "morphs").read_text()

    vocabulary = write(tmp_path, "vocabulary", "a\nCAT\nsat\n")
    run(
        "train",
        "model",
        "--lexicon",
        lexicon,
        "--lm",
        tmp_path / "arpa",
        "--vocabulary",
        vocabulary,
        "-o",
        model[1],
    )
    assert sorted(recog.Model.load(model[1]).vocabulary) == ["a", "cat", "sat"]
    assert run("decode", "--phones", "ah k ae t", *model).stdout == "a cat\n"
    assert len(list(model[1].iterdir())) == 5


def test_rule_estimates_by_group(run, tmp_path):
    for name, phones in {"f1": "s ih dx ix", "m1": "s ih tcl t ix"}.items():
        write(
            tmp_path,
            f"in/{name}.phn",
            "".join(f"{800 * i} {800 * i + 800} {p}\n" for i, p in enumerate(phones.split())),
        )
        write(tmp_path, f"in/{name}.wrd", "0 4000 city\n")
    groups = write(tmp_path, "groups", "f1 f women\nm1 m men\n")
    lexicon = write(tmp_path, "lexicon", "city S IH1 T IY0\n")
    result = run(
        "rules",
        "estimate",
        tmp_path / "in",
        "--groups",
        groups,
        "--lexicon",
        lexicon,
        "--chart",
        tmp_path / "chart.png",
    )
    found = {(rule, group): rest for rule, group, *rest in rows(result)}
    assert [found["FL1", group][:2] for group in ("all", "women", "men")] == [
        ["0.500", "2"],
        ["1.000", "1"],
        ["0.000", "1"],
    ]
    assert found["SL1", "all"] == ["nan", "0", "nan", "nan", "50.0"]
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
