"""A user's own text, hot words and neural rescoring."""

import sys
import time
from collections.abc import Iterator

import numpy as np

import recog
from recipes.common import corpora, hotwords, peers
from recipes.common.corpora import CORPORA
from recipes.common.data import Data
from recipes.common.decoding import cross_entropy, wer
from recipes.common.measuring import measure
from recipes.common.report import print_table

data = Data(__doc__, only="some of text, hot, rescore, large, with commas", **peers.OPTION)
words, arpa = corpora.words_of(data, "dev"), data.work / "novels.arpa"
RECOG = [sys.executable, "-m", "recog"]
Row = tuple[object, ...]


def text() -> None:
    novels = sorted((data.folder / "novels").iterdir())
    measure([*RECOG, "train", "lm", data.librispeech / "dev.text", "-o", arpa])  # Compiles.
    runs = [
        measure([*RECOG, "train", "lm", *own, "--order", 4, "-o", arpa])
        for own in (novels[::10], novels)
    ]
    rows = [
        (name, f"{run.seconds:.1f}", round(run.megabytes))
        for name, run in zip(("a tenth", "all"), runs, strict=True)
    ]
    print_table("`train lm --order 4`:", ["novels", "seconds", "MB"], rows)
    decoders = {
        "the model's": recog.Decoder(mode="open"),
        "`--mix-lm`": recog.Decoder(mode="open", mix_lm=arpa),
    }
    utterances = data.posteriors("dev")
    print_table(
        "Open mode:",
        ["n-gram", "WER %"],
        ((name, wer(own, utterances, words)) for name, own in decoders.items()),
    )


def hot() -> None:
    lists = hotwords.dev_lists(data)

    def rows() -> Iterator[Row]:
        run = {
            "archive": data.folder / "letters/librispeech-dev.npz",
            "alpha": 0.4,
            "beta": 1,
            "unknown": -5,
        }
        results = peers.run_peer(
            data,
            "pyctcdecode",
            data.folder / "letters/vocab.json",
            [run, run | {"hotwords": lists}],
        )
        for used, result in zip(("none", "own"), results, strict=True):
            yield (
                "letters",
                "pyctcdecode",
                used,
                *hotwords.error_rates(result.words, words, lists),
                f"{result.seconds:.1f}",
            )
        decoder = recog.Decoder(mode="open")
        for name, heard in (
            ("letters", corpora.letters(data, "librispeech", "dev")),
            ("`hama`", data.posteriors("dev")),
        ):
            decoder.decode(heard[0], hotwords=["warming up"])
            others = {
                id: [word for word in own if word not in words[id]] for id, own in lists.items()
            }
            for used, own in ("none", {}), ("distractors", others), ("own", lists):
                start = time.perf_counter()
                found = {
                    u.id: decoder.decode(u, hotwords=own.get(u.id)).text.split() for u in heard
                }
                yield (
                    name,
                    "`recog`",
                    used,
                    *hotwords.error_rates(found, words, lists),
                    f"{time.perf_counter() - start:.1f}",
                )

    print_table(
        "Hot words:", ["input", "decoder", "lists", "B-WER %", "U-WER %", "seconds"], rows()
    )


def rescore() -> None:
    def rows() -> Iterator[Row]:
        for name in None, "distilbert/distilgpt2":
            decoder, rates, sentences = recog.Decoder(rescore=name), [], []
            for corpus in CORPORA:
                own = [
                    (words[u.id], decoder.decode(u).words)
                    for u in corpora.letters(data, corpus, "dev")
                ]
                rates.append(
                    recog.score((wanted, [w.word for w in found]) for wanted, found in own).wer
                )
                sentences += own
            yield name or "none", *rates, f"{cross_entropy(sentences):.3f}"

    print_table("Letters, WER %:", ["second pass", *CORPORA, "NCE"], rows())


def large() -> None:
    """A made-up trigram of 101 million entries, and the novels' 4-gram beside KenLM's."""
    size, path = 2000, data.work / "large.arpa"
    names, lots = recog.Model.load().vocabulary[1000 : 1000 + size], np.random.default_rng(0)
    with path.open("w") as file:
        file.write(
            f"\\data\\\nngram 1={size + 2}\nngram 2={size * 500}\n"
            f"ngram 3={size * 50_000}\n\n\\1-grams:\n"
        )
        file.writelines(f"-3.3\t{name}\t-0.3\n" for name in ["<s>", "</s>", *names])
        file.write("\n\\2-grams:\n")
        file.writelines(
            f"-3\t{first} {second}\t-0.3\n" for first in names for second in names[:500]
        )
        file.write("\n\\3-grams:\n")
        thirds = [names[n] for n in np.sort(lots.choice(500, 100, replace=False))]
        for first in names:
            file.writelines(
                f"-2.3\t{first} {second} " + f"\n-2.3\t{first} {second} ".join(thirds) + "\n"
                for second in names[:500]
            )
        file.write("\n\\end\\\n")
    runs = [measure([*RECOG, "decode", "--phones", "ah b aw t", "--lm", path]) for _ in range(2)]
    path.unlink()
    rows = [
        (name, f"{run.seconds:.1f}", round(run.megabytes))
        for name, run in zip(("first", "later"), runs, strict=True)
    ]
    print_table("101 million entries:", ["run", "seconds", "MB"], rows)

    from recog.lm.reading import read_ngram

    ngram = read_ngram(arpa)
    loaded = [
        measure([sys.executable, "-c", f"import kenlm; {call}"])
        for call in ("", f"kenlm.Model({str(arpa)!r})")
    ]
    sizes = (
        sum(own.nbytes for own in ngram.trie),
        (loaded[1].megabytes - loaded[0].megabytes) * 2**20,
    )
    print_table(
        f"The novels' {sum(ngram.sizes):,} entries:",
        ["`recog`", "KenLM"],
        [[f"{own / sum(ngram.sizes):.1f} bytes each" for own in sizes]],
    )


for part in text, hot, rescore, large:
    if part.__name__ in (data.options.only or part.__name__).split(","):
        part()
