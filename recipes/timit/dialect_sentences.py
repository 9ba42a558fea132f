"""Chapter 7 of Meng (1995): the two `sa` sentences, parsed without a vocabulary."""

import recog
from recipes.common.data import ROOT, Data, all_of, speakers_of
from recipes.common.page import Page
from recog import rules

_SIZES = (1, 2, 4, 7, 11)
_METHODS = ("thesis", "smoothed")
_PHRASES = ("ha[d y]our", "sui[t]", "wa[t]er", "don'[t]", "[t]o", "tha[t]", "l[i]ke", "[ha]d")


def dialect_sentences(data: Data, page: Page) -> None:
    timit, model = data.folder / "timit", recog.Model.train(ROOT / "examples" / "timit-sa.dict")

    def said_by(*speakers: str) -> list[recog.Utterance]:
        return all_of(recog.read_utterances(timit, only=[f"{name}/sa?" for name in speakers]))

    def decoded(method: str, size: int) -> dict[str, list[str]]:
        """Each speaker's sentences, through a layer that so many others trained."""
        texts, speakers = dict[str, list[str]](), speakers_of(said_by("*"))
        for number, left_out in enumerate(speakers):
            others = (speakers[number + 1 :] + speakers[:number])[:size]
            layer = recog.train_phone_layer(
                said_by(*others), model=model, method=method, tune=False
            )
            decoder = recog.Decoder(model, phone_layer=layer, mode="sublexical")
            texts |= {item.id: decoder.decode(item).text.split() for item in said_by(left_out)}
        return texts

    rates = []
    for size in _SIZES:
        thesis, smoothed = (decoded(method, size) for method in _METHODS)
        rates += recog.error_rates(timit, thesis, compare=smoothed, only="*sa?")
    curves = {
        "thesis": [1 - rate.score.wer for rate in rates],
        "smoothed": [1 - rate.other.wer for rate in rates if rate.other],
    }
    gains = (f"{100 * rate.low:.1f} to {100 * rate.high:.1f}" for rate in rates)
    header = ["training speakers", *_METHODS, "95% interval of the gain"]
    page.table("sa", header, zip(_SIZES, *curves.values(), gains, strict=True))
    with page.plot("speakers.png", xlabel="training speakers", ylabel="word accuracy %") as (axes,):
        for method, curve in curves.items():
            axes.plot(_SIZES, [100 * share for share in curve], "o-", label=method)

    layer = recog.train_phone_layer(everyone := said_by("*"), model=model, tune=False)

    def ways(phrase: str) -> str:
        variants = rules.variants(phrase, everyone, model=model, phone_layer=layer)
        return ", ".join(f"{' '.join(way.phones)} ({way.uses})" for way in variants)

    page.table(
        "variants", ["letters", "phones (speakers)"], ((f"`{p}`", ways(p)) for p in _PHRASES)
    )
