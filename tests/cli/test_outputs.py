"""No command destroys a user's file."""

import gzip
import shutil
import signal
import subprocess
import sys
import time

import click
import pytest

import recog
from recog._util.outputs import writing
from recog.cli import paths
from recog.cli.main import cli
from tests.helpers import FIXTURES, LEXICON, SENTENCES, write

PHN = "0 1600 h#\n1600 3200 k\n3200 4800 ae\n4800 6400 t\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A working folder with a small model, two TIMIT utterances, and other inputs."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FIXTURES / "format-2/model", "model")
    shutil.copy(FIXTURES / "format-2/lisp.phones", "layer")
    for name, text in {
        "corpus/a.phn": PHN,
        "corpus/a.wrd": "1600 6400 cat\n",
        "corpus/b.phn": PHN,
        "corpus/b.wrd": "1600 6400 cat\n",
        "corpus/b.txt": "0 6400 Cat.\n",
        "texts/one": SENTENCES,
        "speech.ark": "u1 k ae t\n",
        "lexicon": LEXICON,
        "words": "cat\ntat\n",
        "wav.scp": "u sound/talk.flac\n",
        "sound/talk.txt": "What was said.\n",
    }.items():
        write(tmp_path, name, text)
    shutil.copy(FIXTURES / "speech.flac", "sound/talk.flac")
    (tmp_path / "link").symlink_to("lexicon")
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        "decode corpus -o corpus/",
        "decode corpus/b.phn -o corpus/b.txt",
        "decode corpus/b.phn -o corpus/../corpus/b.phn",
        "decode sound -o sound/talk.txt",
        "decode sound/talk.flac -o sound/",
        "decode wav.scp --model model --front-end timit -o sound/talk.flac",
        "decode speech.ark --hotwords words -o words",
        "decode speech.ark --phone-layer layer -o layer",
        "decode speech.ark --model model -o model/model.json",
        "decode speech.ark --output-format fst --write-symbols new -o new",
        "convert speech.ark -o speech.ark",
        "show speech.ark -o speech.ark",
        "train lm texts/one -o texts/one",
        "train lm texts -o texts/one",
        "train phones corpus -o corpus/a.wrd",
        "train letter-rules --lexicon lexicon -o link",
        "train letter-rules --lexicon lexicon --suspects lexicon -o new",
        "train refinement --lexicon lexicon -o lexicon",
        "rules expand --lexicon lexicon --lexiconp lexicon",
        "export morphs new new",
        "export lexicon --model model model/lexicon-970049517a35.zip",
        "export features sound/talk.flac -o sound/talk.flac",
        "workbench words --export words",
    ],
)
def test_a_clash_is_refused_and_changes_nothing(command, home, run):
    before = contents(home)
    result = run(*command.split())
    assert result.exit_code == 1
    assert "is not replaced" in result.stderr or "two outputs" in result.stderr
    assert contents(home) == before


@pytest.mark.parametrize(
    "command",
    [
        "decode corpus --model model -o corpus/decoded.text",
        "decode corpus --model model -o results/",
        "decode speech.ark --model model -o speech.txt",
        "decode speech.ark --model model -o model/decoded",
        "train phones corpus --model model --prior layer -o layer",
        "workbench words --lexicon lexicon --export lexicon",
    ],
)
def test_an_old_output_and_an_update_in_place_are_written(command, home, run):
    shutil.copy(FIXTURES / "format-2/words.workbench", home)
    for _ in range(2):
        assert run(*command.split()).exit_code == 0
    assert len(recog.read_lexicon("lexicon")) == len(LEXICON.splitlines())


def test_the_verdicts_are_not_exported_over(home, run):
    shutil.copy(FIXTURES / "format-2/words.workbench", home)
    before = contents(home)
    assert run("workbench", "words", "--export", "words.workbench").exit_code == 1
    assert contents(home) == before


def test_the_library_keeps_its_text_too(home):
    with pytest.raises(recog.RecogError, match="it is an input"):
        recog.train_ngram("texts/one", "texts/one")
    assert (home / "texts/one").read_text() == SENTENCES


@pytest.mark.parametrize("command", ["decode", "convert", "show", "export features"])
@pytest.mark.parametrize("name", ["old", "old.gz"])
def test_a_run_that_fails_for_every_input_keeps_the_old_output(command, name, home, run):
    old = write(home, name, gzip.compress(b"u old words\n"))
    assert run(*command.split(), "missing.npz", "-o", name).exit_code == 1
    assert gzip.decompress(old.read_bytes()) == b"u old words\n"


def test_what_was_decoded_replaces_the_old_output(home, run):
    old = write(home, "old", "u old words\n")
    assert run("decode", "missing", "speech.ark", "--model", "model", "-o", old).exit_code == 1
    assert old.read_text() == "u1 cat\n"
    assert (
        run("decode", "speech.ark", "--model", "model", "--shard", "2/2", "-o", old).exit_code == 0
    )
    assert old.read_text() == ""


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = write(tmp_path, "file", "old")
    with pytest.raises(KeyboardInterrupt), writing(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [item.read_text() for item in tmp_path.iterdir()] == ["old"]


def test_sigterm_leaves_no_draft(home):
    before = contents(home)
    command = [sys.executable, "-m", "recog", "decode", "-", "--model", "model", "-o", "new"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        while not list(home.glob(".new.*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    assert contents(home) == before


def test_every_command_says_which_arguments_are_files():
    def commands(group):
        for name in group.list_commands(None):
            command = group.get_command(None, name)
            yield from commands(command) if isinstance(command, click.Group) else [command]

    roles = paths.INPUT, paths.UTTERANCES, paths.UPDATED, paths.OUTPUT, paths.OUTPUT_OR_FOLDER
    for command in commands(cli):
        assert isinstance(command, paths.Command), command.name
        for parameter in command.params:
            if any(word in (parameter.metavar or "") for word in ("FILE", "DIR", "INPUT", "ARK")):
                assert parameter.type in roles, (command.name, parameter.name)
