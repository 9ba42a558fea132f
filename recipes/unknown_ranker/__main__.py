"""Build the networks that rank a corpus' unknown words, from training speech alone."""

import multiprocessing
import random
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from multiprocessing.pool import Pool
from typing import NamedTuple

import numpy as np

import recog
from lattices.kernels import Flags, Floats
from recipes.common import corpora
from recipes.common.data import ROOT, Data, unstressed
from recipes.common.decoding import best_paths
from recipes.common.report import print_table
from recog._util.parallel import Workers
from recog.unknown.joint import Row
from recog.unknown.listing import corpus_occurrences, corpus_rows
from recog.unknown.occurrences import Occurrence
from recog.unknown.ranking import FILE, Ranker, Rankers, shipped_rankers

ODDS = (0.0, 2.0, 4.0, 6.0, 8.0)
# A source is cut into corpora of about one of these sizes, since that decides how words recur.
CORPUS_SIZES = (300, 300, 1500, 100)
# Staged vocabularies leave other words unknown. They have the commonest, and half of the rest.
STAGED, COMMONEST, RAREST = 8, 5_000, 35_000

data = Data(__doc__, only="phones or letters, to keep the other network as it is")
words = corpora.words_of(data, "train")
english = recog.Model.load()
ranked = corpora.by_frequency(english)


class Source(NamedTuple):
    name: str
    decoder: recog.Decoder
    utterances: Sequence[recog.Utterance]
    is_staged: bool = False


def model_of(name: str, vocabulary: Sequence[str]) -> recog.Model:
    (path := data.work / f"vocabulary-{name}.txt").write_text("\n".join(vocabulary), "utf-8")
    return data.vocabulary_model(path)


def staged_model(seed: int) -> recog.Model:
    salt, half = str(seed // 2), seed % 2
    rest = [w for w in ranked[COMMONEST:RAREST] if zlib.crc32((salt + w).encode()) // 7 % 2 == half]
    return model_of(f"{seed}-{RAREST}", ranked[:COMMONEST] + rest)


def without_unknown_token(model: recog.Model, name: str) -> recog.Model:
    """Many n-grams say nothing of the words that they lack, and the search then guesses."""
    arpa, lexicon = data.work / "closed.arpa", data.work / "closed.dict"
    if not (data.work / name).exists():
        model.export_lexicon(lexicon)
        model.export_ngram(arpa)
        _, *sections, end = arpa.read_text("utf-8").strip().split("\n\n")
        orders = [[row for row in part.splitlines() if "<unk>" not in row] for part in sections]
        counts = [f"ngram {order}={len(rows) - 1}" for order, rows in enumerate(orders, 1)]
        parts = ["\\data\\", *counts], *orders, [end]
        arpa.write_text("\n\n".join(map("\n".join, parts)) + "\n", "utf-8")
    return data.model(name, lexicon, lm=arpa)


def morph_decoder(model: recog.Model) -> recog.Decoder:
    if not (path := data.work / "ranker-morphs.arpa").exists():
        novels = sorted((data.folder / "novels").iterdir())[::3]
        recog.train_ngram(novels, path, order=4, min_count=2, unit="morphs", model=model)
    return recog.Decoder(model, lm=path)


def without_errors(utterances: Sequence[recog.Utterance]) -> list[recog.Utterance]:
    """Phones as a user may type them: CMUdict's, or the small model's for a word that it lacks."""
    said = {word for item in utterances for word in words[item.id]}
    answers = {word: (english if word in english else small).pronounce(word)[0] for word in said}
    phones = {word: " ".join(unstressed(answer.phonemes)) for word, answer in answers.items()}
    texts = {item.id: " ".join(phones[word] for word in words[item.id]) for item in utterances}
    return [recog.Utterance.of_phones(text, id) for id, text in texts.items()]


def of_phones() -> Iterator[Source]:
    books, voices = data.posteriors("train"), corpora.heard_by_hama(data, "commonvoice")
    usual = recog.Decoder(small)
    yield Source("20,000 words, `hama`", usual, books)
    yield Source("the same, no `<unk>`", recog.Decoder(closed), books)
    yield Source(
        "10,000 words, `hama`", recog.Decoder(model_of("10k", ranked[:10_000])), books[::2]
    )
    for seed in range(STAGED):
        model, name = staged_model(seed), f"staged words ({seed + 1}), `hama`"
        if seed % 2:
            model, name = without_unknown_token(model, f"closed-{seed}"), f"{name}, no `<unk>`"
        yield Source(name, recog.Decoder(model), books, is_staged=True)
    yield Source("20,000 words, `hama` on Common Voice", usual, voices)
    yield Source("shipped model, `hama`", recog.Decoder(english), [*books, *voices[::2]])
    yield Source("20,000 words, morph n-gram, `hama`", morph_decoder(small), books[::2])
    bare = [*map(corpora.without_matrix, books[::5])]
    yield Source("20,000 words, `hama`'s lattices", usual, bare)
    yield Source("20,000 words, `hama`'s best paths", usual, best_paths(books[1::5]))
    typed = without_errors(books)
    yield Source("20,000 words, phones without errors", usual, typed[::2])
    yield Source("shipped model, phones without errors", recog.Decoder(english), typed)
    yield Source("20,000 words, PocketSphinx", usual, data.lattices("train")[::8])


def of_letters() -> Iterator[Source]:
    """wav2vec2 was trained on these books, so a little of them is enough to show clean speech."""
    steps = dict(zip(corpora.CORPORA, (3, 1, 1), strict=True))
    heard = [item for c in steps for item in corpora.letters(data, c, "train")[:: steps[c]]]
    for size in 10_000, 5_000:
        model = model_of(f"{size // 1000}k", ranked[:size])
        yield Source(f"{size:,} words, letters", recog.Decoder(model), heard)
    yield Source("20,000 words, letters", recog.Decoder(small), heard)
    yield Source("the same, no `<unk>`", recog.Decoder(closed), heard)
    yield Source("shipped model, letters", recog.Decoder(english), heard)


def said_there(source: Source, occurrences: Sequence[Occurrence]) -> dict[int, str]:
    """By `id`, for the occurrences that lie on an unknown word of the aligned text: that word."""
    heard = {occurrence.place.id for occurrence in occurrences}
    aligned = {
        u.id: source.decoder.align(u, words[u.id]) for u in source.utterances if u.id in heard
    }
    return {
        id(occurrence): word.word
        for occurrence in occurrences
        for utterance, start, end, *_ in [occurrence.place]
        for word in aligned[utterance]
        if word.oov and (word.start or 0) <= ((start or 0) + (end or 0)) / 2 < (word.end or 0)
    }


def grouping_score(rows: Sequence[Row], said: dict[int, str]) -> tuple[float, float]:
    """B-cubed precision and recall (Bagga and Baldwin 1998)."""
    totals = Counter(said.values())
    groups = [Counter(said[id(o)] for o in row.occurrences if id(o) in said) for row in rows]
    pairs = [(n, group.total(), totals[word]) for group in groups for word, n in group.items()]
    together, in_row, in_all = np.array(pairs).T
    return together @ (together / in_row) / len(said), together @ (together / in_all) / len(said)


def best_odds(source: Source) -> float:
    """Joining two words loses one, and splitting one only repeats it, so precision counts more."""
    with Workers(source.decoder) as workers:
        said = said_there(source, occurrences := corpus_occurrences(workers, source.utterances))
        scores = {
            odds: grouping_score([*corpus_rows(workers, occurrences, (odds, odds))], said)
            for odds in ODDS
        }
    rows = [(f"{odds:g}", *pair) for odds, pair in scores.items()]
    print_table(f"Grouping with {source.name}, in %:", ["least odds", "precision", "recall"], rows)
    return max(ODDS, key=lambda odds: 1 / (4 / scores[odds][0] + 1 / scores[odds][1]))


def is_right(row: Row) -> Flags:
    said = {word for occurrence in row.occurrences for word in words[occurrence.place.id]}
    return np.array([candidate.word in said for candidate in row.candidates])


def least_odds(kind: str) -> float:
    return best_odds(sources[kind][0])


def examples(kind: str, number: int, odds: float) -> list[tuple[Floats, Flags]]:
    """The evidence of one source's rows, and which of their spellings are right."""
    source, draws = sources[kind][number], random.Random(number)
    parts = -(-len(source.utterances) // CORPUS_SIZES[number % len(CORPUS_SIZES)])
    corpus_of = {item.id: draws.randrange(parts) for item in source.utterances}
    with Workers(source.decoder) as workers:
        occurrences = corpus_occurrences(workers, source.utterances)
        cut = ([o for o in occurrences if corpus_of[o.place.id] == n] for n in range(parts))
        rows = (row for part in cut for row in corpus_rows(workers, part, (odds, odds)))
        return [(row.evidence, is_right(row)) for row in rows]


def fitted(kind: str, odds: float, pool: Pool) -> Ranker:
    tasks = [(kind, number, odds) for number in range(len(sources[kind]))]
    pairs = list(zip(sources[kind], pool.starmap(examples, tasks, 1), strict=True))
    counts = [
        (source.name, len(source.utterances), len(rows), sum(right.any() for _, right in rows))
        for source, rows in pairs
    ]
    print_table("Trained on:", ["model and input", "utterances", "rows", "with the word"], counts)
    evidence, right = zip(*(row for _, rows in pairs for row in rows), strict=True)
    is_staged = [source.is_staged for source, rows in pairs for _ in rows]
    return Ranker.fit(evidence, right, is_staged, odds)


small = data.vocabulary_model(data.english / "vocabulary-20k.txt")
closed = without_unknown_token(small, "closed-20k")
kinds = {"phones": of_phones, "letters": of_letters}
sources = {kind: [*make()] for kind, make in kinds.items() if data.options.only in (None, kind)}
with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
    by_kind = zip(sources, pool.map(least_odds, sources, 1), strict=True)
    rankers = {kind: fitted(kind, odds, pool) for kind, odds in by_kind}
shipped = shipped_rankers()._asdict() if data.options.only else {}
Rankers(**shipped | rankers).save(ROOT / "models" / FILE)
