"""Chapter 4 of Davel (2005): learning curves, and what growing a lexicon costs."""

import random
from collections.abc import Callable, Iterator, Sequence

from rapidfuzz.distance import Levenshtein

import recog
from recipes.common import generation
from recipes.common.data import Data, Pronounced, unstressed
from recipes.common.page import Page, Row
from recog.bootstrap import LetterRules, WordChooser

_LANGUAGES = ("top 10k", "Dutch", "French")
_METHODS = ("dec-grow", "dec-min", "default-refine")
_LEARNERS = (*_METHODS, "letter layer")
_SIZES = (100, 300, 1000, 3000, None)
_VERIFIED, _RETRAINING_INTERVAL = 1000, 50

_Entries = list[Pronounced]


def curves(data: Data, page: Page) -> None:
    def curve(train: _Entries, test: _Entries) -> Iterator[list[float]]:
        for size in _SIZES:
            learned = [LetterRules.train(train[:size], method=method) for method in _METHODS]
            by_rules = (_by_rules(rules, test) for rules in learned)
            by_layer = _by_model(data.model_of(train[:size]), test)
            yield [len(train[:size]), *by_rules, by_layer, *map(len, learned)]

    by_name = {name: [*curve(*_split(data, name))] for name in _LANGUAGES}
    header = ["lexicon", "words", *_LEARNERS, *(f"{method} rules" for method in _METHODS)]
    page.table("curves", header, [(name, *row) for name, rows in by_name.items() for row in rows])
    with page.plot(
        "curves.png", len(by_name), xscale="log", xlabel="training words", ylabel="word accuracy %"
    ) as panels:
        for axes, (name, rows) in zip(panels, by_name.items(), strict=True):
            axes.set_title(name)
            for column, learner in enumerate(_LEARNERS, 1):
                axes.plot(
                    [r[0] for r in rows], [100 * r[column] for r in rows], "o-", label=learner
                )

    methods = "dec-grow", "dec-grow-unanimous", "dec-min"
    page.table(
        "unanimous",
        ["lexicon", *methods],
        (
            (name, *(_by_rules(LetterRules.train(train, method=m), test) for m in methods))
            for name in _LANGUAGES
            for train, test in [_split(data, name)]
        ),
    )


def noise(data: Data, page: Page) -> None:
    train, test = _split(data, "top 10k")

    def row(share: float) -> Row:
        entries, chosen = _corrupted(train, share)
        learned = [LetterRules.train(entries, method=method) for method in _METHODS]
        suspects = {suspect.word for suspect in learned[-1].suspects[: len(chosen)]}
        precision = len(suspects & chosen) / len(chosen) if chosen else ""
        by_rules = (_by_rules(rules, test) for rules in learned)
        return share, *by_rules, _by_model(data.model_of(entries), test), precision

    header = ["corrupted %", *_LEARNERS, "suspects that were corrupted %"]
    page.table("noise", header, map(row, (0.0, 0.01, 0.05, 0.1)))


def growing(data: Data, page: Page) -> None:
    train, test = _split(data, "top 10k")

    def incremental() -> Iterator[Row]:
        rules, done = LetterRules.train(train[:1000]), 1000
        for size in 1050, 1500, 3000:
            for word, phonemes in train[done:size]:
                rules.learn(word, phonemes)
            batch, done = LetterRules.train(train[:size]), size
            yield size, _by_rules(rules, test), _by_rules(batch, test), len(rules), len(batch)

    header = ["words", "incremental %", "batch %", "incremental rules", "batch rules"]
    page.table("incremental", header, incremental())
    page.table(
        "verifier",
        ["lexicon", "order", "words corrected", "phonemes corrected", "other words then right %"],
        (
            (name, order, *_verified(_split(data, name)[0], chooses=order != "random"))
            for name in _LANGUAGES
            for order in ("random", "most useful first")
        ),
    )


def _split(data: Data, name: str) -> tuple[_Entries, _Entries]:
    """The training words come with their first pronunciations, in a random order."""
    train, test = data.split(name)
    first_variants = list(dict(reversed(train)).items())
    return random.Random(0).sample(first_variants, len(first_variants)), test


def _accuracy(pronounce: Callable[[str], Sequence[str]], test: _Entries) -> float:
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    return generation.word_accuracy([[unstressed(pronounce("".join(w)))] for w in wanted], wanted)


def _by_rules(rules: LetterRules, test: _Entries) -> float:
    return _accuracy(lambda word: rules.pronounce(word).phonemes, test)


def _by_model(model: recog.Model, test: _Entries) -> float:
    words = [word for word, _ in test]
    answers = dict(zip(words, model.pronounce_all(words, generate=True), strict=True))
    return _accuracy(lambda word: answers[word][0].phonemes if answers[word] else (), test)


def _corrupted(train: _Entries, share: float) -> tuple[_Entries, set[str]]:
    """Each of the words that are returned too has one phoneme replaced by another word's."""
    draws, entries = random.Random(1), list(train)
    chosen = draws.sample(range(len(train)), round(share * len(train)))
    for index in chosen:
        word, phonemes = entries[index]
        place = draws.randrange(len(phonemes))
        while unstressed(entries[index][1]) == unstressed(phonemes):
            other = draws.choice(draws.choice(train)[1])
            entries[index] = word, (*phonemes[:place], other, *phonemes[place + 1 :])
    return entries, {train[index][0] for index in chosen}


def _verified(entries: _Entries, *, chooses: bool) -> tuple[int, int, float]:
    """The words and phonemes that a verifier corrects, and the accuracy that the rules reach."""
    truths = {word: unstressed(sounds) for word, sounds in entries}
    chooser = WordChooser([word for word, _ in entries])
    rules, known, edits = LetterRules(), _Entries(), []
    for number in range(1, _VERIFIED + 1):
        word = (chooser.best() or "") if chooses else entries[number - 1][0]
        edits.append(Levenshtein.distance(rules.pronounce(word).phonemes, truths[word]))
        known.append((word, truths[word]))
        chooser.close(word)
        if number < _RETRAINING_INTERVAL or number % _RETRAINING_INTERVAL == 0:
            rules = LetterRules.train(known)
        else:
            rules.learn(word, truths[word])
    verified = dict(known)
    rest = [entry for entry in entries if entry[0] not in verified]
    return sum(map(bool, edits)), sum(edits), _by_rules(rules, rest)
