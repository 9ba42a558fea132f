"""N-grams for recognizers of letters, and speech that is renamed into another alphabet."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import recog
from recipes.common.corpora import symbol_table, table_of
from recipes.common.data import Data
from recog._util.parallel import Workers
from recog._util.ragged import Ragged, numbered
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.adaptation.folds import Fold
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Tuner
from recog.lm.arpa import arpa_blocks
from recog.lm.kneser_ney import estimate
from recog.lm.reading import NGramFile
from recog.lm.text import read_sentences

# No knowledge of English can help with words that are written so.
_CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абвгдежзийклмнопрстуфхцчшщ")
_LATIN = {new: old for old, new in _CYRILLIC.items()}
_SMALL_TEXT_WORDS, _LARGE_TEXT_WORDS = 50_000, 2_000_000


def renamed(token: str) -> str:
    return token if token.startswith("<") else token.lower().translate(_CYRILLIC)


def named_back(text: str) -> str:
    return text.translate(_LATIN)


def renamed_speech(
    utterance: recog.Utterance, rename: Callable[[str], str] = renamed
) -> recog.Utterance:
    table = table_of(utterance)
    symbols = tuple(map(rename, table.symbols))
    return replace(utterance, source=Given(Piece(replace(table, symbols=symbols))))


def renamed_arpa(path: Path) -> Path:
    new = path.with_name(f"renamed-{path.name}")
    with path.open(encoding="utf-8") as lines, new.open("w", encoding="utf-8") as stream:
        for fields in (line.rstrip("\n").split("\t") for line in lines):
            fields[1:2] = [" ".join(map(renamed, words.split())) for words in fields[1:2]]
            print(*fields, sep="\t", file=stream)
    return new


def small_ngram(data: Data) -> Path:
    """A trigram of the first words of one novel."""
    text, path = data.work / "small.txt", data.work / "small.arpa"
    text.write_text("".join(" ".join(s) + ".\n" for s in _sentences(data, _SMALL_TEXT_WORDS)))
    recog.train_ngram(text, path)
    return path


def character_ngram(data: Data) -> Path:
    return ngram_of(data, "characters", 6, lambda words: [*"|".join(words), "|"])


class Subwords:
    """Those of the data folder's recognizer. Each can also stand for a Chinese character."""

    def __init__(self, data: Data) -> None:
        *self.names, self.blank = symbol_table(data, "subwords").read_text("utf-8").split()[::2]
        longest_first = sorted(self.names, key=len, reverse=True)
        self._pattern = re.compile("|".join(map(re.escape, longest_first)))

    def cut(self, words: Iterable[str]) -> list[str]:
        """As the recognizer's training texts were."""
        return self._pattern.findall("▁" + "▁".join(words))

    def character(self, symbol: str) -> str:
        return symbol if symbol.startswith("<") else chr(ord("一") + self.names.index(symbol))

    def in_characters(self, words: Iterable[str]) -> list[str]:
        return ["".join(map(self.character, self.cut([word]))) for word in words]


def piece_ngram(data: Data) -> Path:
    return ngram_of(data, "pieces", 6, Subwords(data).cut)


def ngram_of(data: Data, name: str, order: int, cut: Callable[[list[str]], list[str]]) -> Path:
    """Of the novels, with the tokens that each sentence's words are `cut` into."""
    rows = [cut(words) for words in _sentences(data, _LARGE_TEXT_WORDS)]
    index = numbered(["<unk>", *itertools.chain.from_iterable(rows)])
    sentences = Ragged.of([index[token] for token in row] for row in rows)
    path = data.work / f"{name}.arpa"
    with path.open("wb") as stream:
        stream.writelines(arpa_blocks(estimate(sentences, [*index], order, min_count=2)))
    return path


def _sentences(data: Data, most_words: int) -> Iterable[list[str]]:
    """From the novels, in order. Those with letters outside ASCII are left out."""
    files = sorted((data.folder / "novels").iterdir())
    for words in itertools.chain.from_iterable(read_sentences(file, "en") for file in files):
        if "".join(words).isascii():
            yield words
            if (most_words := most_words - len(words)) <= 0:
                return


def with_ngram_weights(
    layer: recog.PhoneLayer,
    ngrams: Iterable[Path],
    utterances: Sequence[recog.Utterance],
    words: Mapping[str, list[str]],
) -> recog.PhoneLayer:
    """The layer with the weights that suit each n-gram's kind, in another alphabet."""
    examples = [
        Example(renamed_speech(item).source.whole(), [*map(renamed, words[item.id])])
        for item in utterances
    ]
    for path in ngrams:
        setting = Setting(recog.Model.load(), {}, ngram=NGramFile.read(renamed_arpa(path)))
        with Workers(setting, 1, None) as workers:
            tuner = Tuner(workers, setting, [Fold(layer, examples)])
            layer = replace(layer, weights=tuner.tune_for_ngram(layer.weights))
    return layer
