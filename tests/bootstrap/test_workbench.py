import json
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import closing

import pytest

import recog
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.server import create_app
from recog.bootstrap.workbench.speech import can_speak
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.verdicts import Verdict
from recog.bootstrap.workbench.worklist import read_worklist
from tests.helpers import FIXTURES, LEXICON, ROOT, write

WORDS = ["tacks", "<b>x", "-rf", "a" * 40 + "b", "sacks", "tax"]


@pytest.fixture
def bench(tmp_path):
    with closing(Store(tmp_path / "file")) as store:
        yield Bench(WORDS, recog.read_lexicon(write(tmp_path, "lexicon", LEXICON)), store)


@pytest.fixture
def client(bench):
    return create_app(bench).test_client()


def proposal(client, word):
    return client.get("/api/offer", query_string={"word": word}).json["proposals"][0]["phonemes"]


def test_a_verdict_teaches_at_once_and_can_be_undone(client):
    assert proposal(client, "sax") == "S AE1"
    assert (
        client.post("/api/verdict", json={"word": "tax", "phonemes": "T AE1 K S"}).json["verified"]
        == 1
    )
    assert proposal(client, "sax") == "S AE1 K S"
    assert client.post("/api/undo", json={}).json["word"] == "tax"
    assert proposal(client, "sax") == "S AE1"
    assert client.post("/api/undo", json={}).status_code == 400


def test_a_large_lexicon_learns_at_once_and_retrains_behind(tmp_path):
    known = "".join(
        f"{a}{b}{c} {a} {b} {c}\n" for a in "ptkbdgm" for b in "aeiou" for c in "ptkbdgm"
    )
    with closing(Store(tmp_path / "file")) as store:
        bench = Bench(["sa"], recog.read_lexicon(write(tmp_path, "lexicon", known)), store)
        with bench.lock:
            bench.decide(Verdict("sat", "ʃ a t", ""))
            bench.decide(Verdict("zap", "z a p", ""))
            assert bench.offer("zus")["proposals"][0]["phonemes"] == "z u ʃ"
            before = bench.knowledge
            bench.undo()
        deadline = time.monotonic() + 60
        while bench.knowledge is before and time.monotonic() < deadline:
            time.sleep(0.02)
        assert bench.offer("zus")["proposals"][0]["phonemes"] == "u ʃ"


def test_new_morphs_are_checked_and_exported(client, tmp_path):
    verdict = {"word": "tacks", "phonemes": "T AE0 K S", "morphs": "tack+ =s"}
    assert "needs a stressed vowel" in client.post("/api/verdict", json=verdict).json["error"]
    assert "spell" in client.post("/api/verdict", json=verdict | {"morphs": "tax+"}).json["error"]
    verdict |= {"phonemes": "T AE1 K S", "morphs": "ta+ cks"}
    client.post("/api/verdict", json=verdict)
    client.post("/api/verdict", json={"word": "<b>x", "phonemes": "K S"})
    model = recog.Model.train(write(tmp_path, "out", client.get("/lexicon.dict").data))
    assert [str(morph) for morph in model.parse("tacks").morphs] == ["ta+", "cks"]
    assert "<b>x" in model and "cat" in model
    shared = client.post("/api/inspect", json={"word": "kats", "phonemes": "K AE1 T S"}).json[
        "morphs"
    ]
    assert [(row["morph"], row["words"]) for row in shared] == [("kat+", ["kat"]), ("=s", ["cats"])]


@pytest.mark.parametrize(
    ("field", "way", "query", "words"),
    [
        ("word", "prefix", "ca", ["cat", "cats"]),
        ("phonemes", "equal", "k ae t", ["cat", "kat"]),
        ("morphs", "equal", "cat", ["cat", "cats"]),
        ("word", "regex", "^[<-]", ["<b>x", "-rf"]),
    ],
)
def test_search(client, field, way, query, words):
    found = client.get(
        "/api/search", query_string={"field": field, "way": way, "query": query}
    ).json
    assert [row["word"] for row in found["rows"]] == words


@pytest.mark.parametrize("pattern", ["(a|aa|a?a)+$", "((a{999}){999}){999}", "("])
def test_a_slow_or_broken_expression_is_refused(client, pattern):
    response = client.get(
        "/api/search", query_string={"field": "word", "way": "regex", "query": pattern}
    )
    assert (response.status_code, "expression" in response.json["error"]) == (400, True)


def test_other_hosts_and_origins_are_refused(client):
    skip = {"word": "tax"}
    for headers in (
        {"Host": "other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert client.post("/api/verdict", json=skip, headers=headers).status_code == 403
    assert client.post("/api/verdict", data=json.dumps(skip)).status_code == 415
    assert client.get("/api/offer").json["skipped"] == 0


@pytest.mark.skipif(not can_speak(), reason="espeak-ng is not installed")
def test_speech(client):
    short, long = (
        client.get("/api/speak", query_string={"phonemes": "K AE1 T " * n}).data for n in (1, 4)
    )
    assert short.startswith(b"RIFF") and len(long) > len(short) + 10_000
    assert client.get("/api/speak", query_string={"phonemes": "-w ]]"}).status_code == 400


def test_an_acknowledged_verdict_survives_a_kill(tmp_path, run):
    words = write(tmp_path, "words", "kato\n")
    command = [sys.executable, "-m", "recog", "workbench", words, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as server:
        try:
            address = server.stdout.readline().strip()
            body = json.dumps({"word": "kato", "phonemes": "k a t o"}).encode()
            request = urllib.request.Request(
                f"{address}api/verdict", body, {"Content-Type": "application/json"}
            )
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                request
            ) as response:
                assert json.load(response)["word"] is None
        finally:
            server.kill()
    assert address.startswith("http://127.0.0.1:")
    run("workbench", words, "--export", tmp_path / "out")
    assert (tmp_path / "out").read_text() == "kato\tk a t o\n"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A word list, a lexicon, and a store that has one verdict and knows its lexicon."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "words", "tax\n")
    with closing(Store("words.workbench")) as store:
        store.remember_lexicon(write(tmp_path, "mine.dict", LEXICON))
        store.add(Verdict("tax", "T AE1 K S", ""))
    return tmp_path


def test_an_export_remembers_the_lexicon_and_counts_its_rows(home, run, monkeypatch):
    moved = home.rename(home.with_name(f"{home.name}-moved"))
    monkeypatch.chdir(moved)
    result = run("workbench", "words", "--export", "mine.dict")
    assert "11 rows for 10 words, of which 1 were verified" in result.stderr
    assert len(recog.read_lexicon("mine.dict")) == 11
    (moved / "mine.dict").unlink()
    assert "lexicon is gone" in run("workbench", "words", "--export", "new.dict").stderr


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--file mistyped --export mine.dict", "no verdicts are kept here"),
        ("--file mistyped --lexicon mine.dict --export mistyped", "no verdicts are kept here"),
        ("--file empty --export mine.dict", "no word is verified"),
        ("--file old --export mine.dict", "8 of its words would be lost"),
        ("--export words.workbench", "it is an input"),
        ("--export link", "it is an input"),
    ],
)
def test_an_export_that_would_lose_work_is_refused(home, run, options, error):
    Store("empty").close()
    shutil.copy(FIXTURES / "format-2/words.workbench", "old")
    (home / "link").symlink_to("words.workbench")
    before = {path: path.read_bytes() for path in home.iterdir()}
    result = run("workbench", "words", *options.split())
    assert (result.exit_code, error in result.stderr) == (1, True), result.stderr
    assert {path: path.read_bytes() for path in home.iterdir()} == before


def test_an_older_file_takes_new_verdicts_and_keeps_its_own(tmp_path):
    path = shutil.copy(FIXTURES / "format-1/words.workbench", tmp_path)
    new = Verdict("tax", "T AE1 K S", "", ("T AH1 K S",), "tacks")
    with closing(Store(path)) as store:
        before = store.verdicts()
        store.add(new)
    with closing(Store(path)) as store:
        assert store.verdicts() == [*before, new] and len(before) == 2


def test_a_skip_in_an_older_file_leaves_the_verdict_before_it(tmp_path):
    with closing(Store(tmp_path / "file")) as store:
        store.add(Verdict("tax", "T AE1 K S", "ta+ x"))
        store.add(Verdict("tax", "", ""))
        offer = Bench(["tax"], [], store).offer("tax")
    assert (offer["verified"], offer["skipped"], offer["morphs"]) == (1, 0, "ta+ x")


def test_a_program_that_names_one_pronunciation(client):
    """It confirms a word without losing the others, or else replaces them all."""
    for phonemes, count in ("S T AH1 K", 2), ("S T AA1 K", 1):
        client.post("/api/verdict", json={"word": "stack", "phonemes": phonemes})
        assert client.get("/lexicon.dict").text.count("stack\t") == count


def test_a_corrected_phoneme_leaves_the_proposals_of_a_large_lexicon_at_once(tmp_path):
    known = "".join(f"{a}{b}{c} {a} {b} {c}\n" for a in "ptkbdgm" for b in "aeiou" for c in "ptk")
    with closing(Store(tmp_path / "file")) as store:
        bench = Bench(["sa"], recog.read_lexicon(write(tmp_path, "lexicon", known)), store)
        with bench.lock:  # No retraining ends meanwhile.
            bench.decide(Verdict("sat", "qx a t", ""))
            assert "qx" in str(bench.offer("sap")["proposals"])
            bench.decide(Verdict("sat", "s a t", ""))
            assert "qx" not in str(offer := bench.offer("sap"))
            assert offer["proposals"][0]["phonemes"] == "s a p"


@pytest.mark.parametrize(
    "text",
    [
        "# my words\n;;; of 2020\nNew York  # a city\ndon’t\nmp3\n",
        "New York 12\ndon't 7\nmp3 1\n",
        "     12 new york\n      7 don't\n      1 mp3\n",
        "word,count\nNew York,12\ndon't,7\nmp3,1\n",
        "word\tfrequency\nNew York\t1.5\ndon't\t7\nmp3\t1\n",
        "12\tNew York\n7\tdon't\n1\tmp3\n",
    ],
)
def test_comments_and_counts_are_not_words(text, tmp_path):
    assert read_worklist(write(tmp_path, "words", text)).words == ["new_york", "don't", "mp3"]
