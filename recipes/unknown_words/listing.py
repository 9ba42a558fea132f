"""From a corpus to a grown lexicon: listing its unknown words, verifying them, and keeping them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import recog
from recipes.common.corpora import heard_by_hama, letters, words_of
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.page import Page, Row

_BINS = (0, 0.05, 0.2, 0.5, 0.8, 1)
_ROWS_VERIFIED = (100, 300, None)
_ACTIONS = ("accepted", "picked", "typed", "rejected")


class _Listing(NamedTuple):
    decoder: recog.Decoder
    utterances: Sequence[recog.Utterance]
    rows: list[recog.UnknownWord]
    said: Counter[str]  # The words that the model lacks.

    @classmethod
    def of(
        cls, decoder: recog.Decoder, utterances: list[recog.Utterance], data: Data
    ) -> "_Listing":
        references = words_of(data, "dev")
        said = Counter(w for u in utterances for w in references[u.id] if w not in decoder.model)
        return cls(decoder, utterances, recog.unknown_words(decoder, utterances), said)


class _Verdict(NamedTuple):
    action: str
    word: str | None
    row: recog.UnknownWord


def listing(data: Data, page: Page) -> None:
    small = data.small_model()
    books = data.posteriors("dev")
    written = letters(data, "wikipedia", "dev")
    usual, shipped = recog.Decoder(small, mode="open"), recog.Decoder(mode="open")
    of_morphs = recog.Decoder(small, lm=data.novels_ngram("morphs"), text_unit="words")
    runs = {
        "small; `hama`, LibriSpeech": (usual, books),
        "the same, with a morph 5-gram": (of_morphs, books),
        "small; letters, Wikipedia": (usual, written),
        "shipped; `hama`, LibriSpeech": (shipped, books),
        "shipped; `hama`, Wikipedia": (shipped, heard_by_hama(data, "wikipedia", part="dev")),
        "shipped; letters, Wikipedia": (shipped, written),
    }
    listings = {name: _Listing.of(*run, data) for name, run in runs.items()}
    header = [
        "rows",
        "right in the first 100 %",
        "in the first 300 %",
        "words right",
        "recurring ones",
    ]
    rows = ((name, *row) for name, listed in listings.items() for row in _precisions(listed))
    page.table("list", ["model; input", "list", *header], rows)
    header = ["model; input", *(f"{low} to {high}" for low, high in pairwise(_BINS))]
    page.table(
        "calibration", header, ((n, *_calibration(listed)) for n, listed in listings.items())
    )
    header = [
        "unknown words that CMUdict has",
        "right in the list",
        "spelled from CMUdict's phonemes",
    ]
    page.table("limit", header, [_from_true_phonemes(next(iter(listings.values())))])


def verifying(data: Data, page: Page) -> None:
    decoder, books = recog.Decoder(data.small_model(), mode="open"), data.posteriors("dev")
    references = data.words("dev")
    whole, half = (_Listing.of(decoder, heard, data) for heard in (books, books[::2]))
    verdicts, efforts = _verified(whole, references), []
    for checked in (verdicts[:count] for count in _ROWS_VERIFIED):
        actions = Counter(verdict.action for verdict in checked)
        covered = sum(whole.said[word] for word in _kept(checked)) / whole.said.total()
        efforts.append((len(checked), *map(actions.__getitem__, _ACTIONS), covered))
    page.table("effort", ["rows checked", *_ACTIONS, "unknown tokens covered %"], efforts)

    def rows(speech: str, listed: _Listing, tested: list[recog.Utterance]) -> Iterator[Row]:
        model, verdicts = decoder.model, _verified(listed, references)
        models = {"none": model, "all, unverified": recog.add_words(listed.rows, model)}
        for count in _ROWS_VERIFIED:
            models[f"{count or 'all'}, verified"] = recog.add_words(_kept(verdicts[:count]), model)
        for added, grown in models.items():
            errors = (
                wer(recog.Decoder(grown, mode=m), tested, references) for m in ("words", "open")
            )
            yield speech, added, len(grown.vocabulary) - len(model.vocabulary), *errors

    header = ["decoded", "rows added", "words added", "`words` mode", "`open` mode"]
    runs = ("the same speech", whole, books), ("other utterances", half, books[1::2])
    page.table("again", header, (row for run in runs for row in rows(*run)))


def _precisions(listed: _Listing) -> Iterator[Row]:
    said, recurring = listed.said, {word for word, count in listed.said.items() if count > 1}
    lists = {"baseline": _by_spelling(listed), "`unknown`": [row.word for row in listed.rows]}
    for method, words in lists.items():
        shares = (float(np.mean([word in said for word in words[:n]])) for n in (100, 300))
        right = f"{len(said.keys() & set(words))} of {len(said)}"
        yield (
            method,
            len(words),
            *shares,
            right,
            f"{len(recurring & set(words))} of {len(recurring)}",
        )


def _by_spelling(listed: _Listing) -> list[str]:
    """The baseline: the decoder's own unknown words, by the chance that one of each is right."""
    doubts: dict[str, float] = defaultdict(lambda: 1.0)
    for word in (w for u in listed.utterances for w in listed.decoder.decode(u).words if w.oov):
        doubts[word.word] *= 1 - word.confidence
    return sorted(doubts, key=doubts.__getitem__)


def _calibration(listed: _Listing) -> Iterator[str]:
    for low, high in pairwise(_BINS):
        rows = [row for row in listed.rows if low <= row.confidence < high]
        right, expected = sum(r.word in listed.said for r in rows), sum(r.confidence for r in rows)
        yield f"{right}, {expected:.0f} of {len(rows)}"


def _from_true_phonemes(listed: _Listing) -> Row:
    """What the list could reach if it found every word, and heard each as the lexicon has it."""
    english, model = recog.Model.load(), listed.decoder.model
    words = [word for word in listed.said if word in english]
    by_word = model.spell_all([english.pronounce(word)[0].text for word in words], nbest=5)
    best = (next((a.text for a in answers if a.text not in model), "") for answers in by_word)
    in_list = {row.word for row in listed.rows}.intersection(words)
    return len(words), len(in_list), sum(a == b for a, b in zip(words, best, strict=True))


def _verified(listed: _Listing, references: Mapping[str, list[str]]) -> list[_Verdict]:
    """The reference stands in for a user who makes no mistake. It is read at each first place."""
    aligned = {u.id: listed.decoder.align(u, references[u.id]) for u in listed.utterances}
    verdicts = []
    for row in listed.rows:
        id, start, end, *_ = row.where[0]
        middle = ((start or 0) + (end or 0)) / 2
        there = (w.word for w in aligned[id] if w.oov and (w.start or 0) <= middle < (w.end or 0))
        word = next(there, None)
        action = "picked" if word in dict(row.spellings) else "typed" if word else "rejected"
        verdicts.append(_Verdict("accepted" if word == row.word else action, word, row))
    return verdicts


def _kept(verdicts: Sequence[_Verdict]) -> Mapping[str, str | None]:
    """A typed word takes the model's pronunciations, and the others what they were heard as."""
    return {
        word: None if action == "typed" else " ".join(row.phonemes)
        for action, word, row in verdicts
        if word
    }
