"""Choosing how readily `align` marks words that were not said, and speech that the text lacks."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import recog
from recog.decoding.decoder import aligned_text

_UNSAID, _UNWRITTEN = (-13.0, -11.0, -9.0, -7.0), (-3.5, -3.0, -2.5, -2.0)
_ADDED_WORDS, _DROPPED_WORDS = (1, 1, 1, 3, 12), 3
_RIGHT_TEXTS = 5  # For each wrong one, in what users align.


class _Trial(NamedTuple):
    speech: recog.Utterance
    words: list[str]
    unsaid: range = range(0)
    lacks_words: bool = False

    def errors(self, decoder: recog.Decoder) -> float:
        """A mark that is wrong counts as one, and so does a run of words that is not marked."""
        try:
            aligned = aligned_text(decoder, self.speech, self.words)
        except recog.RecogError:
            return 1
        marked = {n for n, word in enumerate(aligned.words) if not word.timed_phones}
        missed = len({*self.unsaid} - marked) / max(len(self.unsaid), 1)
        errors = (
            missed + len(marked - {*self.unsaid}) + abs(len(aligned.unwritten) - self.lacks_words)
        )
        return errors if self.unsaid or self.lacks_words else _RIGHT_TEXTS * errors


def with_mismatch_bonuses(
    layer: recog.PhoneLayer, speech: Sequence[recog.Utterance], said: Mapping[str, list[str]]
) -> recog.PhoneLayer:
    """Each utterance is aligned with its own words, with some added, and with some dropped."""
    trials, costs = list(_trials(speech, said)), {}
    for pair in product(_UNSAID, _UNWRITTEN):
        decoder = recog.Decoder(phone_layer=_with_bonuses(layer, *pair))
        costs[pair] = round(sum(trial.errors(decoder) for trial in trials))
    print("Errors by unsaid_bonus and unwritten_bonus:", costs)
    return _with_bonuses(layer, *min(costs, key=costs.__getitem__))


def _with_bonuses(layer: recog.PhoneLayer, unsaid: float, unwritten: float) -> recog.PhoneLayer:
    return layer.with_weights(unsaid_bonus=unsaid, unwritten_bonus=unwritten)


def _trials(speech: Sequence[recog.Utterance], said: Mapping[str, list[str]]) -> Iterator[_Trial]:
    chance, others = random.Random(0), [word for words in said.values() for word in words]
    for item in speech:
        yield _Trial(item, words := said[item.id])
        place = chance.randint(0, len(words))
        added = chance.sample(others, chance.choice(_ADDED_WORDS))
        longer = words[:place] + added + words[place:]
        yield _Trial(item, longer, unsaid=range(place, place + len(added)))
        if len(words) > 2 * _DROPPED_WORDS:
            place = chance.randint(0, len(words) - _DROPPED_WORDS)
            yield _Trial(item, words[:place] + words[place + _DROPPED_WORDS :], lacks_words=True)
