"""A user's own text, hot words and neural rescoring."""

from collections.abc import Iterator

import recog
from recipes.common import corpora, hotwords, peers
from recipes.common.corpora import CORPORA, NAMES
from recipes.common.data import Data
from recipes.common.decoding import cross_entropy, wer
from recipes.common.page import Page, Row
from recipes.common.recipe import run_recipe


def text(data: Data, page: Page) -> None:
    recog.train_ngram(data.folder / "novels", arpa := data.work / "novels.arpa", order=4)
    words = corpora.words_of(data, "dev")
    decoders = {
        "the shipped trigram": recog.Decoder(mode="open"),
        "the same with `--mix-lm`": recog.Decoder(mode="open", mix_lm=arpa),
    }
    inputs = _inputs(data)
    rows = ((name, *(wer(d, u, words) for u in inputs.values())) for name, d in decoders.items())
    page.table("text", ["n-gram", *inputs], rows)


def hot_words(data: Data, page: Page) -> None:
    words, lists = data.words("dev"), hotwords.dev_lists(data)
    distractors = {id: [w for w in listed if w not in words[id]] for id, listed in lists.items()}
    given: dict[str, hotwords.Lists] = {"none": {}, "distractors": distractors, "whole": lists}

    def rows() -> Iterator[Row]:
        settings = peers.letter_settings(data, "pyctcdecode")
        run = settings | {"archive": corpora.letters_file(data, "librispeech", "dev")}
        runs = [run | {"hotwords": by_id} for by_id in given.values()]
        results = peers.run_peer(data, "pyctcdecode", corpora.symbol_table(data, "letters"), runs)
        for kind, result in zip(given, results, strict=True):
            rates = hotwords.error_rates(result.words, words, lists)
            yield "wav2vec2's letters", "pyctcdecode", kind, *rates
        decoder = recog.Decoder(mode="open")
        for name, heard in _inputs(data).items():
            for kind, by_id in given.items():
                texts = {
                    u.id: decoder.decode(u, hotwords=by_id.get(u.id)).text.split() for u in heard
                }
                yield name, "`recog`", kind, *hotwords.error_rates(texts, words, lists)

    page.table("hot-words", ["input", "decoder", "list", "B-WER %", "U-WER %"], rows())


def rescoring(data: Data, page: Page) -> None:
    words = corpora.words_of(data, "dev")

    def row(model: str | None) -> Row:
        decoder = recog.Decoder(rescore=model)
        sets = [
            [(words[u.id], decoder.decode(u).words) for u in corpora.letters(data, corpus, "dev")]
            for corpus in CORPORA
        ]
        scores = (recog.score((said, [w.word for w in best]) for said, best in s) for s in sets)
        entropy = cross_entropy(sentence for sentences in sets for sentence in sentences)
        return f"`{model}`" if model else "none", *(s.wer for s in scores), f"{entropy:.3f}"

    header = ["second pass", *map(NAMES.__getitem__, CORPORA), "normalized cross entropy"]
    page.table("rescoring", header, map(row, (None, "distilbert/distilgpt2")))


def _inputs(data: Data) -> dict[str, list[recog.Utterance]]:
    return {
        "wav2vec2's letters": corpora.letters(data, "librispeech", "dev"),
        "`hama`'s phones": data.posteriors("dev"),
    }


run_recipe(__file__, __doc__, [text, hot_words, rescoring], **peers.OPTION)
