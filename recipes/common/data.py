"""The command line of every recipe, and the data that they read."""

import argparse
import logging
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import recog

ROOT = Path(__file__).parents[2]
# Each lexicon's training and test file.
SPLITS = {
    "top 10k": ("english/top10k-train.dict", "english/top10k-test.dict"),
    "CMUdict": ("english/cmudict-train.dict", "english/cmudict-test.dict"),
    "Dutch": ("wiktionary/dut_train.tsv", "wiktionary/dut_test.tsv"),
    "French": ("wiktionary/fre_train.tsv", "wiktionary/fre_test.tsv"),
}

Pronounced = tuple[str, tuple[str, ...]]


class Data:
    """The folder that the command names, and a scratch folder in which models are kept."""

    def __init__(self, description: str | None, **options: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("data", type=Path, help="the folder described in recipes/README.md")
        parser.add_argument("--work", type=Path, default=ROOT / "build", help="for trained models")
        for name, meaning in options.items():
            parser.add_argument(f"--{name.replace('_', '-')}", help=meaning)
        self.options = parser.parse_args()
        self.folder: Path = self.options.data
        self.work: Path = self.options.work
        if not (self.folder / "lexicons").is_dir():
            parser.error(f"{self.folder} has no lexicons folder")
        self.work.mkdir(parents=True, exist_ok=True)
        self.librispeech = self.folder / "librispeech"
        self.english = self.folder / "lexicons" / "english"
        logging.getLogger("recog").setLevel(logging.ERROR)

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
        path = self.work / "entries.dict"
        path.write_text(
            "".join(f"{word}\t{' '.join(sounds)}\n" for word, sounds in entries), "utf-8"
        )
        return recog.Model.train(path)

    def vocabulary_model(self, vocabulary: Path, **options: int) -> recog.Model:
        """CMUdict and the trigram, both cut down to a word list."""
        lexicon = self.english / "cmudict.dict"
        name = " ".join([vocabulary.stem, *map(str, options.values())])
        return self.model(name, lexicon, lm=word_trigram(), vocabulary=vocabulary, **options)


def word_trigram() -> Path:
    import pocketsphinx

    return Path(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))


def all_of(utterances: Iterable[recog.Utterance | recog.RecogError]) -> list[recog.Utterance]:
    found = []
    for item in utterances:
        if isinstance(item, recog.RecogError):
            raise item
        found.append(item)
    return found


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
