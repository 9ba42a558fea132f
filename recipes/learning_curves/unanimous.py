"""Why DEC-min trails DEC-grow here: the same learner, with and without its majority rules."""

from recipes.common import generation
from recipes.common.data import Data, unstressed
from recipes.common.report import print_table
from recog.bootstrap import LetterRules

METHODS = ("dec-grow", "dec-grow-unanimous", "dec-min")

data = Data(__doc__)


def accuracy(name: str, method: str) -> float:
    train, test = data.split(name)
    rules = LetterRules.train(list(dict(reversed(train)).items()), method=method)
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    answers = [[unstressed(rules.pronounce("".join(word)).phonemes)] for word in wanted]
    return generation.word_accuracy(answers, wanted)


rows = ((name, *(accuracy(name, own) for own in METHODS)) for name in ("top 10k", "Dutch"))
print_table("Word accuracy %:", ["lexicon", *METHODS], rows)
