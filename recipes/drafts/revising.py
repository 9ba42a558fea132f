"""Other recognizers' drafts, revised with lists and with speech."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from whisper_normalizer.english import EnglishTextNormalizer

import recog
from recipes.common import corpora
from recipes.common.data import Data
from recipes.common.hotwords import Lists, dev_lists, error_rates, lists_in
from recipes.common.page import Page, Row
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.drafts.fuzzy import fuzzy_matched

_BINS = (0.0, 0.5, 0.7, 0.9, 1.01)
_DRAFTS = (
    *product(["base"], ("librispeech", "wikipedia", "commonvoice")),
    *product(("tiny", "small"), ("librispeech", "wikipedia")),
)

_Texts = Mapping[str, str]


def whisper(data: Data, page: Page) -> None:
    trial = _Trial(data)
    rows = (
        (f"{corpora.NAMES[corpus]}, whisper-{size}", remedy, *trial.rates(texts, corpus))
        for size, corpus in _DRAFTS
        for remedy, texts in trial.remedies(corpus, size)
    )
    page.table("whisper", ["draft", "remedy", "all", "listed", "others"], rows)
    header = ["given", "Whisper", "under 0.5", "0.5 to 0.7", "0.7 to 0.9", "over 0.9"]
    page.table("confidence", header, trial.calibration())


def published(data: Data, page: Page) -> None:
    folder, path = data.folder / "biasing", data.work / "revised.text"
    said, draft = (recog.read_transcripts(folder / f"{name}.text") for name in ("said", "draft"))
    lists = lists_in(folder / "lists.tsv")
    recog.revise_file(recog.Decoder(), folder / "draft.text", hotwords_by_id=lists).save(path)
    fuzzy = {id: fuzzy_matched(" ".join(words), lists[id]).split() for id, words in draft.items()}
    texts = {"none": draft, "fuzzy matching": fuzzy, "`revise`": recog.read_transcripts(path)}
    rows = ((remedy, *error_rates(by_id, said, lists)) for remedy, by_id in texts.items())
    page.table("published", ["remedy", "B-WER %", "U-WER %"], rows)


class _Trial:
    """Revises Whisper's drafts, and notes whether each change was right."""

    def __init__(self, data: Data) -> None:
        self._data, self._said = data, corpora.words_of(data, "dev")
        self._normal, self._lists = cache(EnglishTextNormalizer()), cache(self._lists_of)
        # By what was given and Whisper's size: each change's confidence, and whether it was right.
        self._judged = defaultdict[tuple[str, str], list[tuple[float, bool]]](list)

    def remedies(self, corpus: str, size: str) -> Iterator[tuple[str, _Texts]]:
        data, lists = self._data, self._lists(corpus)
        path = self._base(corpus) if size == "base" else whisper_drafts(data, size, corpus, "dev")
        yield "none", (texts := read_texts(path))
        if corpus == "commonvoice":
            foreign = dict.fromkeys(texts, next(iter(self._lists("wikipedia").values())))
            yield "`revise` with Wikipedia's list", self._revised(path, foreign, "text alone", size)
        else:
            yield "fuzzy matching", {id: fuzzy_matched(texts[id], lists[id]) for id in texts}
            if (size, corpus) == _DRAFTS[0]:
                again = whisper_drafts(
                    data, size, corpus, "dev", prompt=lambda id: ", ".join(lists[id])
                )
                yield "Whisper's prompt", read_texts(again)
            yield "`revise`", self._revised(path, lists, "text alone", size)
            heard = corpora.heard_by_hama(data, corpus, part="dev")
            yield (
                "`revise` with the recording",
                self._revised(path, lists, "the recording", size, heard),
            )
        letters = corpora.letters(data, corpus, "dev")
        yield "`revise` with letters", self._revised(path, {}, "letters", size, letters)

    def rates(self, texts: _Texts, corpus: str) -> tuple[float, float, float]:
        """On all words, on the listed ones and on the others, with both sides normalized."""
        normal, lists = self._normal, self._lists(corpus)
        written = {id: normal(text).split() for id, text in texts.items()}
        said = {id: normal(" ".join(self._said[id])).split() for id in texts}
        listed = {id: [w for phrase in lists[id] for w in normal(phrase).split()] for id in texts}
        overall = recog.score((said[id], written[id]) for id in texts).wer
        return overall, *error_rates(written, said, listed)

    def calibration(self) -> Iterator[Row]:
        for kind, pairs in sorted(self._judged.items()):
            sure, right = np.array(pairs).T
            bins = np.digitize(sure, _BINS) == np.arange(1, len(_BINS))[:, None]
            yield *kind, *(f"{sure[b].mean():.2f}, {right[b].mean():.2f} ({b.sum()})" for b in bins)

    def _base(self, corpus: str) -> Path:
        return self._data.folder / "drafts" / f"{corpus}-dev.jsonl"

    def _lists_of(self, corpus: str) -> Lists:
        """LibriSpeech has a list for each utterance. The others have one, of all rare words."""
        ids = read_texts(self._base(corpus))
        if corpus == "librispeech":
            return {id: listed for id, listed in dev_lists(self._data).items() if id in ids}
        frequent = set((self._data.english / "vocabulary-20k.txt").read_text("utf-8").split())
        return dict.fromkeys(ids, sorted({w for id in ids for w in self._said[id]} - frequent))

    def _revised(
        self,
        path: Path,
        lists: Lists,
        given: str,
        size: str,
        speech: Sequence[recog.Utterance] | None = None,
    ) -> _Texts:
        is_shared = len({tuple(listed) for listed in lists.values()}) == 1
        decoder = recog.Decoder(hotwords=next(iter(lists.values())) if is_shared else None)
        by_id = None if is_shared else lists
        revision = recog.revise_file(decoder, path, speech=speech, hotwords_by_id=by_id)
        for change in revision.changes:
            is_right = f" {change.new.lower()} " in f" {' '.join(self._said[change.id or ''])} "
            self._judged[given, size].append((change.confidence, is_right))
        return {row["id"]: row["text"] for row in map(json.loads, revision.text.splitlines())}
