"""The workbench in a browser: no step of a user's loses work."""

import io
import threading
import wave
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import recog
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.export import lexicon_lines
from recog.bootstrap.workbench.recordings import with_recordings
from recog.bootstrap.workbench.server import listening
from recog.bootstrap.workbench.speech import can_speak
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.worklist import read_worklist
from tests.helpers import BROWSER, FIXTURES, LEXICON, new_page, write

pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")

WORDS = "tacks\n<b>x\nsax\ntax\nNew York\ndon't\n"
TABLE = """\
word	count	confidence	phonemes	spellings	where
taks	2	0.6	T AE1 K S	taks tacks tax	speech@0.50-1.00 a [tack] <i>sat | x@1.00-1.20 [at]
tast	1	0.4	T AE1 S T	tast	other a [] cat
tats	1	0.2	T AE1 T S	tats	other [cats]
"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield new_page(playwright).context.browser


class Desk:
    """A server, its first page, and what a user does there."""

    def __init__(self, bench, address, page):
        self.bench, self.address, self.page = bench, address, page
        self.press, self.type = page.keyboard.press, page.keyboard.type

    def __getitem__(self, id):
        return self.page.locator(f"#{id}")

    def open(self, word):
        self["query"].fill(word)
        with self._waiting_for("offer?*"):  # The page may show this word already.
            self["results"].get_by_role("button", name=word, exact=True).first.click()
        expect(self["word"]).to_have_text(word)

    def accept(self, word, **fields):
        self.open(word)
        for name, text in fields.items():
            self[name].fill(text)
        self.answered("Enter")

    def answered(self, key, route="verdict"):
        with self._waiting_for(route):
            self.press(key)

    @contextmanager
    def _waiting_for(self, route):
        with self.page.expect_response(f"**/api/{route}") as answer:
            yield
        answer.value.finished()
        self.page.evaluate("new Promise((done) => setTimeout(done, 20))")

    def exported(self, word):
        return [*lexicon_lines({word: self.bench.entries.get(word, [])})]


@pytest.fixture
def start(browser, tmp_path):
    errors = []

    def visit(bench, address):
        page = stack.enter_context(closing(browser.new_page()))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        expect(page.locator("#counts")).to_contain_text("to go")
        return Desk(bench, address, page)

    def start(text=WORDS, beside=None):
        if beside:
            return visit(beside.bench, beside.address)
        words, rows = read_worklist(write(tmp_path, "words", text))
        store = stack.enter_context(closing(Store(tmp_path / "file")))
        lexicon = recog.read_lexicon(write(tmp_path, "lexicon", LEXICON))
        server = listening(
            bench := Bench(words, lexicon, store, with_recordings(rows, FIXTURES)), 0
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(server.shutdown)
        return visit(bench, f"http://127.0.0.1:{server.port}/")

    with ExitStack() as stack:
        yield start
    assert errors == []


def test_the_page_by_keyboard(start):
    desk = start()
    expect(desk["counts"]).to_contain_text("6 to go")
    desk.press("Alt+k")
    desk.type("<b")
    desk.page.get_by_role("button", name="<b>x").click()
    expect(desk["word"]).to_have_text("<b>x")
    desk["phonemes"].fill("K S")
    expect(desk["tree"]).to_contain_text("<b>x")
    desk.press("Enter")
    expect(desk["last"]).to_have_text("<b>x: K S")
    assert desk.page.locator("b").count() == 0
    desk.press("Alt+s")
    expect(desk["counts"]).to_contain_text("1 verified · 1 skipped")
    desk.press("Alt+u")
    expect(desk["counts"]).to_contain_text("1 verified · 0 skipped")


def test_skip_and_leave_keep_a_verdict_and_its_morphs(start):
    desk = start()
    desk.accept("tacks", phonemes="T AE1 K S", morphs="ta+ cks")
    for key, route in ("Alt+s", "verdict"), ("Escape", "offer"):
        desk.open("tacks")
        desk.answered(key, route)
        expect(desk["word"]).not_to_have_text("tacks")
        expect(desk["counts"]).to_contain_text("1 verified · 0 skipped")
    desk.open("tacks")
    expect(desk["morphs"]).to_have_value("ta+ cks")
    desk.answered("Enter")
    assert desk.exported("tacks") == ["tacks\tT AE1 K S # morphs: ta+ cks"]


def test_derived_morphs_can_be_edited_and_are_not_stored_otherwise(start):
    desk = start()
    desk.open("tacks")
    desk["phonemes"].fill("T AE1 K S")
    expect(desk["morphs"]).to_have_value("tack+ =s")
    desk.answered("Enter")
    assert desk.exported("tacks") == ["tacks\tT AE1 K S"]
    desk.open("tacks")
    expect(desk["morphs"]).to_have_value("tack+ =s")
    desk["morphs"].focus()
    for key in "End", "ArrowLeft", "Backspace", "-":
        desk.press(key)
    desk.answered("Enter")
    assert desk.exported("tacks") == ["tacks\tT AE1 K S # morphs: tack+ -s"]


def test_a_new_phoneme_is_asked_about_once_and_leaves_when_corrected(start):
    desk = start()
    slips = {"t ae1 k s": "ae k s t", "TAE1KS": "TAE1KS", "T AE1 K1 S": "K1", "T AE1 QX0": "QX"}
    for typed, new in slips.items():
        desk.accept("tax", phonemes=typed)
        expect(desk["message"]).to_contain_text(f"No word has {new} yet")
        assert desk.exported("tax") == []
    desk.answered("Enter")
    assert desk.exported("tax") == ["tax\tT AE1 QX0"]
    desk.open("sax")
    expect(desk["proposals"]).to_contain_text("QX")
    desk.accept("tax", phonemes="T AE1 K S")
    desk.open("sax")
    expect(desk.page.locator("section")).not_to_contain_text("QX")


def test_a_double_click_is_one_verdict(start):
    desk = start("sat\ntat\ntas\nsas\n")
    desk["accept"].dblclick(delay=150)
    desk["accept"].dispatch_event("click", {"detail": 2})  # Wherever the button has moved.
    expect(desk["counts"]).to_contain_text("1 verified")
    desk.answered("Alt+s")
    expect(desk["counts"]).to_contain_text("1 verified · 1 skipped")


def test_undo_takes_the_verdict_that_it_names_and_shows_what_was_typed(start):
    desk = start()
    desk.accept("tacks", phonemes="T AH1 K S", morphs="ta+ cks")
    start(beside=desk).accept("tax", phonemes="T AE1 K S")
    desk.answered("Alt+u", "undo")
    expect(desk["word"]).to_have_text("tacks")
    expect(desk["phonemes"]).to_have_value("T AH1 K S")
    expect(desk["morphs"]).to_have_value("ta+ cks")
    assert (desk.exported("tacks"), desk.exported("tax")) == ([], ["tax\tT AE1 K S"])


def test_a_draft_outlasts_the_arrows_and_a_related_word(start):
    desk = start()
    desk.open("tacks")
    desk["phonemes"].fill("T AE1 K AH0 S")
    desk.press("ArrowUp")
    expect(desk["phonemes"]).not_to_have_value("T AE1 K AH0 S")
    expect(desk["proposals"]).to_contain_text("T AE1 K AH0 S")
    desk.press("ArrowDown")
    expect(desk["phonemes"]).to_have_value("T AE1 K AH0 S")
    desk["phonemes"].fill("T AE2 K S")
    desk["shared"].get_by_role("button", name="cats").click()
    expect(desk["word"]).to_have_text("cats")
    desk.open("tacks")
    expect(desk["phonemes"]).to_have_value("T AE2 K S")


def test_a_word_keeps_several_pronunciations(start):
    desk = start()
    both = desk.exported("stack")
    desk.open("stack")
    desk.press("ArrowDown")
    expect(desk["others"]).to_contain_text("S T AE1 K")
    desk.answered("Enter")
    assert desk.exported("stack") == both and len(both) == 2
    desk.open("stack")
    desk.press("Alt+a")
    desk.type("S AE1 K")
    desk["others"].get_by_role("button").first.click()
    desk.answered("Enter")
    assert desk.exported("stack") == ["stack\tS AE1 K", "stack\tS T AE1 K"]


def test_skipped_words_are_listed_and_queries_are_normalized(start):
    desk = start()
    for query, word in ("New York", "new_york"), ("don’t", "don't"):
        for way in "equal", "regex", "prefix":
            desk["query"].fill("")
            expect(desk["results"]).to_have_text("")
            desk["way"].select_option(way)
            desk["query"].fill(query)
            expect(desk["results"]).to_have_text(word)
    desk.open("tax")
    desk.answered("Alt+s")
    desk["skipped"].click()
    expect(desk["found"]).to_have_text("1 skipped")
    desk["results"].get_by_role("button", name="tax").click()
    expect(desk["word"]).to_have_text("tax")


def seconds_played(desk, key):
    desk.page.evaluate("document.getElementById('sound').removeAttribute('src')")
    desk.press(key)
    expect(desk["sound"]).to_have_js_property("readyState", 4)
    expect(desk["sound"]).to_have_js_property("paused", False)
    expect(desk["message"]).to_be_hidden()
    return desk["sound"].evaluate("(sound) => sound.duration")


@pytest.mark.skipif(not can_speak(), reason="espeak-ng is not installed")
def test_a_pronunciation_is_played(start):
    desk = start()
    desk["phonemes"].fill("K AE1 T " * 6)
    assert 1.5 < seconds_played(desk, "Alt+p") < 6


def test_a_table_is_verified_by_keyboard(start):
    desk = start(TABLE)
    expect(desk["word"]).to_have_text("taks")
    expect(desk["places"]).to_contain_text("a tack <i>sat")
    expect(desk["phonemes"]).to_have_value("T AE1 K S")
    expect(desk["places"].get_by_role("button")).to_have_count(2)
    assert seconds_played(desk, "Alt+1") == pytest.approx(0.9)
    desk.press("ArrowDown")
    desk.answered("Enter")
    expect(desk["word"]).to_have_text("tast")
    desk.type("Tacks")
    desk.answered("Enter")
    desk.answered("Alt+r")
    expect(desk["counts"]).to_contain_text("2 verified · 1 rejected · 0 skipped · 0 to go")
    assert desk.exported("tacks") == ["tacks\tT AE1 K S", "tacks\tT AE1 S T"]
    desk.open("taks")
    expect(desk["spelling"]).to_have_value("tacks")
    desk.type("tax")
    desk.answered("Enter")
    assert desk.exported("tacks") == ["tacks\tT AE1 S T"]
    assert [desk.exported(word) for word in ("tax", "taks", "tats")] == [["tax\tT AE1 K S"], [], []]

    sound = desk.page.request.get(f"{desk.address}api/heard?row=taks&place=0").body()
    with wave.open(io.BytesIO(sound)) as file:
        samples = np.frombuffer(file.readframes(10**6), "<i2")
    whole, _ = soundfile.read(FIXTURES / "speech.flac", dtype="int16")
    assert np.abs(samples - whole[4800:19200]).max() <= 1
