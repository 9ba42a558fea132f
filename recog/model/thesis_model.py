"""The letter model of Meng (1995) with its parts exposed, for the thesis' own experiments."""

from collections.abc import Collection, Sequence

from recog.errors import RecogError
from recog.hierarchy.layered_bigrams import UPPER_LAYERS
from recog.letters.letter_layer import PRONOUNCE, SPELL
from recog.lexicon.tree import ParseTree
from recog.model import Model
from recog.thesis.letters import POPS, ThesisLetters


class ThesisModel:
    """Unsmoothed layered bigrams, counted over a model's parse trees.

    Args:
        model: whose trees are counted.
        omit: layers to leave out, among `morph`, `stress`, `part` and `class` (chapter 5).
        robust: whether to parse robustly where plain parsing fails (chapter 6).
        pops: how many theories the search may take off its stack; by default as in the thesis.

    Raises:
        RecogError: if a layer to omit is unknown.
    """

    def __init__(
        self, model: Model, *, omit: Collection[str] = (), robust: bool = True, pops: int = POPS
    ) -> None:
        if not set(omit) <= set(UPPER_LAYERS):
            raise RecogError(f"cannot omit {omit!r}. List some of {', '.join(UPPER_LAYERS)}.")
        self._letters = ThesisLetters(model.parts.lexicon.treebank, omit, robust, pops)

    @property
    def parameters(self) -> int:
        """How many probabilities are above zero."""
        return self._letters.bigrams.parameters

    def log_probability(self, tree: ParseTree) -> float:
        """Score a tree's columns and its end.

        Args:
            tree: from `Model.parse`.

        Returns:
            A natural log; minus infinity if a step was never seen.
        """
        return self._letters.log_probability(tree)

    def pronounce(self, word: str, nbest: int = 1) -> list[tuple[str, ...]]:
        """Pronounce a word.

        Args:
            word: in the model's letters.
            nbest: how many answers at most.

        Returns:
            Their phonemes, best first; none if the word has no parse.
        """
        return [answer.phonemes for answer in self._letters.generate(PRONOUNCE, [word], nbest)[0]]

    def spell(self, phonemes: Sequence[str], nbest: int = 1) -> list[str]:
        """Spell a pronunciation.

        Args:
            phonemes: without stress.
            nbest: how many answers at most.

        Returns:
            The spellings, best first; none if there is no parse.
        """
        return [answer.letters for answer in self._letters.generate(SPELL, [phonemes], nbest)[0]]
