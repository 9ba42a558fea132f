"""From a corpus to a grown lexicon: listing its unknown words, verifying them, and keeping them."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import recog
from recipes.common.corpora import heard_by_hama, letters, words_of
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.measuring import measure
from recipes.common.report import print_table

BINS = (0, 0.05, 0.2, 0.5, 0.8, 1)
ROWS_VERIFIED = (100, 300, None)

data = Data(__doc__)
small, english = data.vocabulary_model(data.english / "vocabulary-20k.txt"), recog.Model.load()
references = words_of(data, "dev")
books = data.posteriors("dev")


class Listing(NamedTuple):
    decoder: recog.Decoder
    utterances: Sequence[recog.Utterance]
    rows: list[recog.UnknownWord]
    said: Counter[str]  # The words that the model lacks.

    @classmethod
    def of(cls, decoder: recog.Decoder, utterances: Sequence[recog.Utterance]) -> "Listing":
        said = Counter(w for u in utterances for w in references[u.id] if w not in decoder.model)
        return cls(decoder, utterances, recog.unknown_words(decoder, utterances), said)


def by_spelling(decoder: recog.Decoder, utterances: Sequence[recog.Utterance]) -> list[str]:
    """The baseline: the decoder's own unknown words, by the chance that one of each is right."""
    doubts: dict[str, float] = defaultdict(lambda: 1.0)
    for word in (w for item in utterances for w in decoder.decode(item).words if w.oov):
        doubts[word.word] *= 1 - word.confidence
    return sorted(doubts, key=doubts.__getitem__)


def precisions(name: str, listing: Listing) -> Iterator[tuple[object, ...]]:
    recurring = {word for word, count in listing.said.items() if count > 1}
    for method, words in (
        ("`decode`, grouped by spelling", by_spelling(listing.decoder, listing.utterances)),
        ("`unknown`", [row.word for row in listing.rows]),
    ):
        shares = (np.mean([w in listing.said for w in words[:n]]) for n in (100, 300))
        right = f"{len(listing.said.keys() & set(words))} of {len(listing.said)}"
        again = f"{len(recurring & set(words))} of {len(recurring)}"
        yield name, method, len(words), *shares, right, again


def calibration(name: str, listing: Listing) -> tuple[object, ...]:
    cells = []
    for low, high in pairwise(BINS):
        rows = [row for row in listing.rows if low <= row.confidence < high]
        right, expected = sum(r.word in listing.said for r in rows), sum(r.confidence for r in rows)
        cells.append(f"{right}, {expected:.0f} of {len(rows)}")
    return name, *cells


def spelled_from_phonemes(listing: Listing) -> str:
    """What the list could reach if it found every word, and heard each as the lexicon has it."""
    words = [word for word in listing.said if word in english]
    phonemes = [" ".join(english.pronounce(word)[0].phonemes) for word in words]
    model = listing.decoder.model
    answers = (
        [a.text for a in found if a.text not in model]
        for found in model.spell_all(phonemes, nbest=5)
    )
    pairs = zip(words, answers, strict=True)
    spelled = sum(found[:1] == [word] for word, found in pairs)
    listed = len({row.word for row in listing.rows}.intersection(words))
    return (
        f"Of {len(words)} words in CMUdict, listed: {listed}; spelled from its phonemes: {spelled}"
    )


def verified(listing: Listing) -> list[tuple[str, str | None, recog.UnknownWord]]:
    """What a user who makes no mistake does with each row, and the word that this gives.

    The reference stands in for the user: it is aligned, and read at the row's first place.
    """
    aligned = {u.id: listing.decoder.align(u, references[u.id]) for u in listing.utterances}
    verdicts = []
    for row in listing.rows:
        id, start, end, *_ = row.where[0]
        middle = ((start or 0) + (end or 0)) / 2
        there = (w.word for w in aligned[id] if w.oov and (w.start or 0) <= middle < (w.end or 0))
        word = next(there, None)
        picked = "picked" if word in [spelling for spelling, _ in row.spellings] else "typed"
        verdicts.append(
            ("accepted" if word == row.word else picked if word else "rejected", word, row)
        )
    return verdicts


def kept(
    verdicts: Sequence[tuple[str, str | None, recog.UnknownWord]],
) -> Mapping[str, str | None]:
    """A typed word takes the model's pronunciations, and the others what they were heard as."""
    return {
        word: None if how == "typed" else " ".join(row.phonemes)
        for how, word, row in verdicts
        if word
    }


def second_decodings(name: str, listing: Listing, tested: Sequence[recog.Utterance]) -> None:
    verdicts, model = verified(listing), listing.decoder.model
    models = {"none": model, "every row, unverified": recog.add_words(listing.rows, model)}
    for count in ROWS_VERIFIED:
        title = f"{count or 'all'} rows, verified"
        models[title] = recog.add_words(kept(verdicts[:count]), model)
    rows = []
    for title, grown in models.items():
        errors = (wer(recog.Decoder(grown, mode=m), tested, references) for m in ("words", "open"))
        rows.append((title, len(grown.vocabulary) - len(model.vocabulary), *errors))
    print_table(f"WER %, {name}:", ["added", "words", "`words` mode", "`open` mode"], rows)


def effort(listing: Listing) -> Iterator[tuple[object, ...]]:
    verdicts = verified(listing)
    for count in ROWS_VERIFIED:
        ways = Counter(how for how, _, _ in verdicts[:count])
        tokens = sum(listing.said[word] for word in kept(verdicts[:count]))
        counts = (ways[how] for how in ("accepted", "picked", "typed", "rejected"))
        yield len(verdicts[:count]), *counts, tokens / listing.said.total()


def times() -> Iterator[tuple[object, ...]]:
    """Whole commands on one core, with warm caches. The quickest run counts."""
    folder, command = data.librispeech / "posteriors", [sys.executable, "-m", "recog"]
    options = ["--symbols", folder / "symbols.txt", "--model", data.work / "vocabulary-20k"]
    for name, runs in ("dev", 3), ("train", 1):
        inputs = [folder / f"{name}.npz", *options]
        pairs = [
            (
                measure([*command, "decode", *inputs, "--mode", "open"]),
                measure([*command, "unknown", *inputs, "-o", data.work / "unknown.tsv"]),
            )
            for _ in range(runs)
        ]
        decode, unknown = (min(side) for side in zip(*pairs, strict=True))
        cells = (f"{run.seconds:.1f} s, {run.megabytes:.0f} MB" for run in (decode, unknown))
        yield f"`{name}`", *cells, f"{unknown.seconds / decode.seconds:.2f}"


def morph_decoder() -> recog.Decoder:
    if not (path := data.work / "morphs-20k.arpa").exists():
        novels = data.folder / "novels"
        recog.train_ngram(novels, path, order=5, min_count=2, unit="morphs", model=small)
    return recog.Decoder(small, lm=path, text_unit="words")


usual, shipped = recog.Decoder(small, mode="open"), recog.Decoder(english, mode="open")
spelled = letters(data, "wikipedia", "dev")
listings = {
    "20,000 words; `hama`, LibriSpeech": Listing.of(usual, books),
    "the same, with a morph 5-gram": Listing.of(morph_decoder(), books),
    "20,000 words; letters, Wikipedia": Listing.of(usual, spelled),
    "shipped; `hama`, LibriSpeech": Listing.of(shipped, books),
    "shipped; `hama`, Wikipedia": Listing.of(shipped, heard_by_hama(data, "wikipedia", part="dev")),
    "shipped; letters, Wikipedia": Listing.of(shipped, spelled),
}
header = ["model; input", "list", "rows", "first 100", "first 300", "words right", "recurring ones"]
print_table(
    "Right rows, in %:", header, (r for item in listings.items() for r in precisions(*item))
)
header = ["model; input", *(f"{low} to {high}" for low, high in pairwise(BINS))]
print_table("Right rows, and expected ones:", header, (calibration(*i) for i in listings.items()))

first = next(iter(listings.values()))
print(spelled_from_phonemes(first))
header = ["rows", "accepted", "picked", "typed", "rejected", "unknown tokens covered %"]
print_table("Verifying:", header, effort(first))
second_decodings("the same speech", first, books)
second_decodings("other utterances", Listing.of(usual, books[::2]), books[1::2])

print_table("Time and memory:", ["corpus", "`decode --mode open`", "`unknown`", "ratio"], times())
table = data.work / "unknown.tsv"
adding = [sys.executable, "-m", "recog", "add-words", table, "-o", data.work / "grown"]
seconds = min(measure(adding).seconds for _ in range(2))
print(
    f"Adding {len(table.read_text().splitlines()) - 1} rows to the shipped model: {seconds:.1f} s"
)
