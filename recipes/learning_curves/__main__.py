"""Chapter 4 of Davel (2005): learning curves, and what growing a lexicon costs."""

import random
import time
from collections.abc import Callable, Iterator, Sequence

from rapidfuzz.distance import Levenshtein

import recog
from recipes.common import generation
from recipes.common.data import Data, Pronounced, unstressed
from recipes.common.report import plot, print_table
from recog.bootstrap import LetterRules, WordChooser

LANGUAGES = ("top 10k", "Dutch", "French")
METHODS = ("dec-grow", "dec-min", "default-refine")
SIZES = (100, 300, 1000, 3000, None)
RETRAINING_INTERVAL = 50

data = Data(__doc__)
splits = {}
for name in LANGUAGES:
    train, test = data.split(name)
    first_variants = list(dict(reversed(train)).items())
    splits[name] = random.Random(0).sample(first_variants, len(first_variants)), test


def accuracy(pronounce: Callable[[str], Sequence[str]], test: list[Pronounced]) -> float:
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    return generation.word_accuracy([[unstressed(pronounce("".join(w)))] for w in wanted], wanted)


def by_rules(rules: LetterRules, test: list[Pronounced]) -> float:
    return accuracy(lambda word: rules.pronounce(word).phonemes, test)


def by_model(model: recog.Model, test: list[Pronounced]) -> float:
    words = [word for word, _ in test]
    found = dict(zip(words, model.pronounce_all(words, generate=True), strict=True))
    return accuracy(lambda word: found[word][0].phonemes if found[word] else (), test)


def curve(train: list[Pronounced], test: list[Pronounced]) -> Iterator[list[float]]:
    for size in SIZES:
        learned = [LetterRules.train(train[:size], method=method) for method in METHODS]
        by_letter_layer = by_model(data.model_of(train[:size]), test)
        yield [
            len(train[:size]),
            *(by_rules(r, test) for r in learned),
            by_letter_layer,
            *map(len, learned),
        ]


curves = {name: list(curve(*split)) for name, split in splits.items()}
learners = [*METHODS, "letter layer"]
print_table(
    "Word accuracy %, and numbers of rules:",
    ["lexicon", "words", *learners, *(f"{method} rules" for method in METHODS)],
    [(name, *row) for name, rows in curves.items() for row in rows],
)
with plot(
    __file__, "curves.png", 3, xscale="log", xlabel="training words", ylabel="word accuracy %"
) as panels:
    for axes, (name, rows) in zip(panels, curves.items(), strict=True):
        axes.set_title(name)
        for column, learner in enumerate(learners, 1):
            axes.plot(
                [row[0] for row in rows], [100 * row[column] for row in rows], "o-", label=learner
            )

train, test = splits["top 10k"]


def incremental() -> Iterator[tuple[object, ...]]:
    rules, done = LetterRules.train(train[:1000]), 1000
    for size in 1050, 1500, 3000:
        for word, phonemes in train[done:size]:
            rules.learn(word, phonemes)
        batch, done = LetterRules.train(train[:size]), size
        yield size, by_rules(rules, test), by_rules(batch, test), len(rules), len(batch)


header = ["words", "incremental %", "batch %", "incremental rules", "batch rules"]
print_table("Default&Refine on English, word by word from 1,000 words on:", header, incremental())


def corrupted(share: float) -> Iterator[object]:
    """Each corrupted word has one phoneme replaced by another word's."""
    lots, entries = random.Random(1), list(train)
    chosen = lots.sample(range(len(train)), round(share * len(train)))
    for index in chosen:
        word, phonemes = entries[index]
        place = lots.randrange(len(phonemes))
        while unstressed(entries[index][1]) == unstressed(phonemes):
            entries[index] = (
                word,
                (*phonemes[:place], lots.choice(lots.choice(train)[1]), *phonemes[place + 1 :]),
            )
    learned = [LetterRules.train(entries, method=method) for method in METHODS]
    yield from (
        share,
        *(by_rules(rules, test) for rules in learned),
        by_model(data.model_of(entries), test),
    )
    suspects = {suspect.word for suspect in learned[-1].suspects[: len(chosen)]}
    yield sum(train[index][0] in suspects for index in chosen) / len(chosen) if chosen else ""


header = ["corrupted %", *learners, "corrupted among as many first suspects"]
print_table(
    "Word accuracy % on English, with noise:",
    header,
    (list(corrupted(s)) for s in (0.0, 0.01, 0.05, 0.1)),
)


def verify(entries: list[Pronounced], choose: bool) -> tuple[int, int, float]:
    """The words and phonemes corrected on the way to 1,000 words, and the accuracy reached."""
    truths = {word: unstressed(sounds) for word, sounds in entries}
    chooser = WordChooser([w for w, _ in entries])
    rules, known, edits = LetterRules(), list[Pronounced](), []
    for number in range(1, 1001):
        word = (chooser.best() or "") if choose else entries[number - 1][0]
        edits.append(Levenshtein.distance(rules.pronounce(word).phonemes, truths[word]))
        known.append((word, truths[word]))
        chooser.close(word)
        if number < RETRAINING_INTERVAL or number % RETRAINING_INTERVAL == 0:
            rules = LetterRules.train(known)
        else:
            rules.learn(word, truths[word])
    verified = dict(known)
    rest = [entry for entry in entries if entry[0] not in verified]
    return sum(map(bool, edits)), sum(edits), by_rules(rules, rest)


print_table(
    "A simulated verifier's first 1,000 words:",
    [
        "lexicon",
        "order",
        "words corrected",
        "phonemes corrected",
        "then right of the other words %",
    ],
    (
        (name, order, *verify(entries, order != "random"))
        for name, (entries, _) in splits.items()
        for order in ("random", "most useful first")
    ),
)

large = random.Random(0).sample(list(dict(reversed(data.split("CMUdict")[0])).items()), 50_000)
start = time.process_time()
rules = LetterRules.train(large)
seconds = time.process_time() - start
kept = sum(rules.pronounce(word).phonemes == phonemes for word, phonemes in large) / len(large)
print(f"Default&Refine learns 50,000 words in {seconds:.1f} s, and gives {kept:.2%} back.\n")
