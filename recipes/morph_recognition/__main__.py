"""Section 7.10 of Parmar (1997): morphs in place of words, against the number of units."""

import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

import recog
from recipes.common import corpora
from recipes.common.data import Data
from recipes.common.measuring import measure
from recipes.common.report import plot, print_table

ORDERS = {"words": 4, "morphs": 5}
SIZES = {
    "words": (500, 1000, 2000, 5000, 10_000, None),
    "morphs": (200, 500, 1000, 2000, 5000, None),
}
TIMED_RUNS = 3

Texts = dict[str, list[str]]


class System(NamedTuple):
    unit: str
    arpa: Path
    fit: recog.Perplexity
    words: Texts
    morphs: Texts  # As it printed them, for morphs.


data = Data(__doc__)
model = data.vocabulary_model(data.english / "vocabulary-20k.txt")
reference, said = data.librispeech / "dev.text", data.words("dev")
utterances = data.posteriors("dev")


def system(unit: str, size: int | None) -> System:
    arpa, has_morphs = data.work / f"{unit}-{size or 'all'}.arpa", unit == "morphs"
    recog.train_ngram(
        data.folder / "novels",
        arpa,
        order=ORDERS[unit],
        min_count=2,
        unit=unit,
        model=model,
        max_morphs=size if has_morphs else None,
        max_words=None if has_morphs else size,
    )
    decoder = recog.Decoder(model, lm=arpa, text_unit="words")
    hypotheses = {item.id: decoder.decode(item) for item in utterances}
    words = {id: best.text.split() for id, best in hypotheses.items()}
    morphs = {
        id: [m for word in best.words for m in word.morphs] for id, best in hypotheses.items()
    }
    return System(unit, arpa, recog.perplexity(arpa, reference, model=model), words, morphs)


def errors(texts: Texts, unit: str = "words") -> float:
    return recog.error_rates(reference, texts, unit=unit, model=model)[0].score.wer


def spelled(texts: Texts) -> float:
    """The share of the words outside the lexicon that are in their utterance's hypothesis."""
    hits = [word in texts[id] for id in texts for word in said[id] if word not in model]
    return sum(hits) / len(hits)


systems = [system(unit, size) for unit, sizes in SIZES.items() for size in sizes]
print_table(
    "In %, but for the perplexity:",
    ["unit", "units", "WER", "morph error", "unlisted words spelled", "coverage", "perplexity"],
    [
        (
            own.unit,
            f"{own.fit.units:,}",
            errors(own.words),
            errors(own.words, "morphs"),
            spelled(own.words),
            own.fit.coverage,
            f"{own.fit.perplexity:.0f}",
        )
        for own in systems
    ],
)
with plot(__file__, "units.png", xlabel="units", ylabel="WER %", xscale="log") as (axes,):
    for unit in SIZES:
        points = [(own.fit.units, 100 * errors(own.words)) for own in systems if own.unit == unit]
        axes.plot(*zip(*points, strict=True), "o-", label=f"{ORDERS[unit]}-gram of {unit}")
    axes.set_ylim(bottom=0)

of_words, of_morphs = ([own for own in systems if own.unit == unit][-1] for unit in SIZES)
(rate,) = recog.error_rates(reference, of_morphs.words, compare=of_words.words)
print(f"Morphs less words, with all units: {100 * rate.low:.1f} to {100 * rate.high:.1f} points.")
print(f"Morph error of the morphs as printed: {100 * errors(of_morphs.morphs, 'morphs'):.1f}%.\n")


def seconds(arpa: Path) -> float:
    """Of the whole command on one core, after a run that fills the cache."""
    folder = data.librispeech / "posteriors"
    inputs = folder / "dev.npz", "--symbols", folder / "symbols.txt"
    options = "--model", data.work / "vocabulary-20k", "--lm", arpa
    command = sys.executable, "-m", "recog", "decode", *inputs, *options
    return median([measure(command).seconds for _ in range(1 + TIMED_RUNS)][1:])


print(
    f"Time of morphs over that of words: {seconds(of_morphs.arpa) / seconds(of_words.arpa):.1f}\n"
)

others = {
    "4-gram of words": recog.Decoder(model, lm=of_words.arpa, mode="words"),
    "the same in morphs mode": recog.Decoder(
        model, lm=of_words.arpa, mode="morphs", text_unit="words"
    ),
    "the same in open mode": recog.Decoder(model, lm=of_words.arpa, mode="open"),
    "5-gram of morphs": recog.Decoder(model, lm=of_morphs.arpa, text_unit="words"),
}
inputs = {
    "`hama`'s phones": utterances,
    "wav2vec2's letters": corpora.letters(data, "librispeech", "dev"),
}


def row(decoder: recog.Decoder) -> list[float]:
    decoded = (
        {item.id: decoder.decode(item).text.split() for item in own} for own in inputs.values()
    )
    return [recog.error_rates(reference, texts, present=True)[0].score.wer for texts in decoded]


print_table("WER %:", ["search", *inputs], [(name, *row(own)) for name, own in others.items()])
