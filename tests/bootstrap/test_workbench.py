import json
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import closing

import pytest

import recog
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.server import create_app, listening
from recog.bootstrap.workbench.speech import can_speak
from recog.bootstrap.workbench.store import Store, Verdict
from tests.helpers import BROWSER, LEXICON, ROOT, new_page, write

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


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_the_page_by_keyboard(bench):
    from playwright.sync_api import expect, sync_playwright

    server = listening(bench, 0)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with sync_playwright() as playwright:
        page = new_page(playwright)
        page.goto(f"http://127.0.0.1:{server.port}/")
        expect(page.locator("#counts")).to_contain_text("6 to go")
        page.keyboard.press("Alt+k")
        page.keyboard.type("<b")
        page.get_by_role("button", name="<b>x").click()
        expect(page.locator("#word")).to_have_text("<b>x")
        page.locator("#phonemes").fill("K S")
        expect(page.locator("#tree")).to_contain_text("<b>x")
        page.keyboard.press("Enter")
        expect(page.locator("#last")).to_have_text("<b>x: K S")
        assert page.locator("b").count() == 0
        page.keyboard.press("Alt+s")
        expect(page.locator("#counts")).to_contain_text("1 verified · 1 skipped")
        page.keyboard.press("Alt+u")
        expect(page.locator("#counts")).to_contain_text("1 verified · 0 skipped")
    server.shutdown()
