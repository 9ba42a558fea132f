"""The vocabulary of letters whose language is not the model's: an n-gram's words, and no more."""

from collections.abc import Sequence
from functools import cached_property

from recog.model.parts import Parts
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_table import Pronunciations, WordTable


class BareVocabulary(Vocabulary):
    """Its words have no phonemes, and it reads no part of the model."""

    @property
    def model(self) -> Parts | None:
        return None

    @property
    def _class_shares(self) -> dict[str, float]:
        return {}

    @cached_property
    def unlisted_words(self) -> list[str]:
        return self.language.words

    def known(self, needs_phonemes: bool = True) -> WordTable:
        words = self.unlisted_words
        return WordTable.of_spellings(words).with_columns(tokens=self.tokens(words))

    def table_of(
        self,
        words: Sequence[str],
        guesses: int,
        given: Pronunciations | None = None,
        *,
        quickly: bool = False,
    ) -> WordTable:
        return WordTable.of_spellings(words)

    def table_of_phonemes(self, words: Sequence[tuple[str, Sequence[str]]]) -> WordTable:
        return WordTable.of_spellings([word for word, _ in words])

    def spellings(self) -> list[str]:
        return self.unlisted_words

    @property
    def new_share(self) -> float:
        return 1.0
