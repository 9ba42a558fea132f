"""The data that recipes read, and the models that several of them train."""

import argparse
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import recog
from recipes.common.scratch import folder_for_this_code

ROOT = Path(__file__).parents[2]
# Each lexicon's training and test file.
SPLITS = {
    "top 10k": ("english/top10k-train.dict", "english/top10k-test.dict"),
    "CMUdict": ("english/cmudict-train.dict", "english/cmudict-test.dict"),
    "Dutch": ("wiktionary/dut_train.tsv", "wiktionary/dut_test.tsv"),
    "French": ("wiktionary/fre_train.tsv", "wiktionary/fre_test.tsv"),
}
NGRAM_ORDERS = {"words": 4, "morphs": 5}

Pronounced = tuple[str, tuple[str, ...]]


class Data:
    """The folder that the command names, and the two scratch folders."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.folder: Path = options.data
        self.librispeech = self.folder / "librispeech"
        self.english = self.folder / "lexicons" / "english"
        # What other people's programs make is kept. What ours makes lasts until its code changes.
        self.kept: Path = options.work
        self.work = folder_for_this_code(self.kept / "trained", ROOT)

    def words(self, part: str) -> dict[str, list[str]]:
        return recog.read_transcripts(self.librispeech / f"{part}.text")

    def posteriors(self, part: str) -> list[recog.Utterance]:
        folder = self.librispeech / "posteriors"
        return all_of(recog.read_utterances(folder / f"{part}.npz", symbols=folder / "symbols.txt"))

    def lattices(self, part: str) -> list[recog.Utterance]:
        return all_of(recog.read_utterances(self.librispeech / "lattices" / part))

    def timit(self) -> list[recog.Utterance]:
        return all_of(recog.read_utterances(self.folder / "timit"))

    def split(self, name: str) -> tuple[list[Pronounced], list[Pronounced]]:
        train, test = (
            [
                (entry.word, entry.phonemes)
                for entry in recog.read_lexicon(self.folder / "lexicons" / file)
            ]
            for file in SPLITS[name]
        )
        return train, test

    def model(self, name: str, lexicon: Path, **options: Path | int) -> recog.Model:
        """Train a model, unless the scratch folder has it."""
        folder = self.work / name.replace(" ", "-").lower()
        if not folder.exists():
            recog.Model.train(lexicon, **options).save(folder)  # type: ignore[arg-type]
        return recog.Model.load(folder)

    def split_model(self, name: str) -> recog.Model:
        return self.model(name, self.folder / "lexicons" / SPLITS[name][0])

    def model_of(self, entries: Iterable[Pronounced]) -> recog.Model:
        with tempfile.TemporaryDirectory() as folder:
            lines = (f"{word}\t{' '.join(sounds)}\n" for word, sounds in entries)
            (path := Path(folder, "entries.dict")).write_text("".join(lines), "utf-8")
            return recog.Model.train(path)

    def vocabulary_model(self, vocabulary: Path, **options: int) -> recog.Model:
        """CMUdict and the trigram, both cut down to a word list."""
        lexicon = self.english / "cmudict.dict"
        name = " ".join([vocabulary.stem, *map(str, options.values())])
        return self.model(name, lexicon, lm=word_trigram(), vocabulary=vocabulary, **options)

    def small_model(self) -> recog.Model:
        """The model of the 20,000 most frequent words."""
        return self.vocabulary_model(self.english / "vocabulary-20k.txt")

    def novels_ngram(self, unit: str, size: int | None = None) -> Path:
        """A 4-gram of the small model's words, or a 5-gram of its morphs, with so many at most."""
        if not (path := self.work / f"{unit}-{size or 'all'}.arpa").exists():
            recog.train_ngram(
                self.folder / "novels",
                path,
                order=NGRAM_ORDERS[unit],
                min_count=2,
                unit=unit,
                model=self.small_model(),
                max_morphs=size if unit == "morphs" else None,
                max_words=size if unit == "words" else None,
            )
        return path


def word_trigram() -> Path:
    import pocketsphinx

    return Path(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))


def all_of(utterances: Iterable[recog.Utterance | recog.RecogError]) -> list[recog.Utterance]:
    usable = []
    for item in utterances:
        if isinstance(item, recog.RecogError):
            raise item
        usable.append(item)
    return usable


def speaker(utterance: recog.Utterance) -> str:
    """Of a TIMIT utterance, such as `dr1-fvmh0`."""
    return utterance.id.split("/")[0]


def speakers_of(utterances: Iterable[recog.Utterance]) -> list[str]:
    return list(dict.fromkeys(map(speaker, utterances)))


def timit_words(utterances: Iterable[recog.Utterance]) -> dict[str, list[str]]:
    return {item.id: item.companion_words() or [] for item in utterances}


def hold_out(
    utterances: Sequence[recog.Utterance], speakers: Collection[str]
) -> tuple[list[recog.Utterance], list[recog.Utterance]]:
    """What may be trained on, and these speakers' `si` and `sx` sentences, which it lacks."""
    words = timit_words(utterances)
    tested = [u for u in utterances if speaker(u) in speakers and "/sa" not in u.id]
    texts = [words[item.id] for item in tested]
    rest = [u for u in utterances if speaker(u) not in speakers and words[u.id] not in texts]
    return rest, tested


def unstressed(phonemes: Iterable[str]) -> tuple[str, ...]:
    return tuple(phoneme.rstrip("012") for phoneme in phonemes)


def timit_folds(
    utterances: Sequence[recog.Utterance], count: int, model: recog.Model | None = None
) -> Iterator[tuple[recog.PhoneLayer, list[recog.Utterance]]]:
    """Each part of the speakers' `si` and `sx` sentences, with a layer that has not heard them."""
    speakers = speakers_of(utterances)
    for fold in range(count):
        rest, tested = hold_out(utterances, speakers[fold::count])
        yield recog.train_phone_layer(rest, model=model), tested
