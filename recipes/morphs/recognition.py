"""Section 7.10 of Parmar (1997): morphs in place of words, against the number of units."""

from typing import NamedTuple

import recog
from recipes.common import corpora
from recipes.common.data import NGRAM_ORDERS, Data
from recipes.common.decoding import wer
from recipes.common.page import Page, Row

_SIZES = {"words": (500, 2000, 5000, None), "morphs": (200, 1000, 5000, None)}


class _System(NamedTuple):
    unit: str
    fit: recog.Perplexity
    texts: dict[str, list[str]]


def recognition(data: Data, page: Page) -> None:
    model, reference, said = data.small_model(), data.librispeech / "dev.text", data.words("dev")

    def system(unit: str, size: int | None) -> _System:
        decoder = recog.Decoder(
            model, lm=(arpa := data.novels_ngram(unit, size)), text_unit="words"
        )
        texts = {item.id: decoder.decode(item).text.split() for item in data.posteriors("dev")}
        return _System(unit, recog.perplexity(arpa, reference, model=model), texts)

    def errors(system: _System, unit: str = "words") -> float:
        return recog.error_rates(reference, system.texts, unit=unit, model=model)[0].score.wer

    def row(system: _System) -> Row:
        unit, fit, texts = system
        hits = [word in texts[id] for id in texts for word in said[id] if word not in model]
        rates = errors(system), errors(system, "morphs"), sum(hits) / len(hits)
        return unit, f"{fit.units:,}", *rates, fit.coverage, f"{fit.perplexity:.0f}"

    systems = {unit: [system(unit, size) for size in sizes] for unit, sizes in _SIZES.items()}
    header = ["WER %", "morph error %", "unlisted words spelled %", "coverage %", "perplexity"]
    page.table("units", ["unit", "units", *header], map(row, systems["words"] + systems["morphs"]))
    with page.plot("units.png", xlabel="units", ylabel="WER %", xscale="log") as (axes,):
        for unit, curve in systems.items():
            points = [(system.fit.units, 100 * errors(system)) for system in curve]
            axes.plot(
                *zip(*points, strict=True), "o-", label=f"{NGRAM_ORDERS[unit]}-gram of {unit}"
            )
        axes.set_ylim(bottom=0)
    of_words, of_morphs = (curve[-1].texts for curve in systems.values())
    (rate,) = recog.error_rates(reference, of_words, compare=of_morphs)
    gain = errors(systems["words"][-1]) - errors(systems["morphs"][-1])
    page.table("gain", ["points of WER saved", "low", "high"], [(gain, rate.low, rate.high)])


def searches(data: Data, page: Page) -> None:
    model, of_words = data.small_model(), data.novels_ngram("words")
    decoders = {
        "4-gram of words": recog.Decoder(model, lm=of_words, mode="words"),
        "the same in morphs mode": recog.Decoder(
            model, lm=of_words, mode="morphs", text_unit="words"
        ),
        "the same in open mode": recog.Decoder(model, lm=of_words, mode="open"),
        "5-gram of morphs": recog.Decoder(model, lm=data.novels_ngram("morphs"), text_unit="words"),
    }
    inputs = {
        "`hama`'s phones": data.posteriors("dev"),
        "wav2vec2's letters": corpora.letters(data, "librispeech", "dev"),
    }
    rows = (
        (name, *(wer(decoder, heard, data.words("dev")) for heard in inputs.values()))
        for name, decoder in decoders.items()
    )
    page.table("searches", ["search", *inputs], rows)
