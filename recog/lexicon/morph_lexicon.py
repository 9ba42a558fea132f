"""Morph analysis in the two steps of Parmar (1997): parse the letters, then ask the phonemes."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from recog.lexicon.morphemes import Aligned, Cuts
from recog.lexicon.morphs import FUNCTION, ROOT, Morph
from recog.phones.features import split_stress

# The stages, in the order in which they are tried, and what is left for words that fail them all.
SEED = "seed"
PARSED = "known morphs"
INVENTED = "invented root"
COERCED = "coerced stress"
COERCED_INVENTED = "coerced stress and invented root"
DERIVED = "new morphs from the affix table"
GIVEN = "given by the lexicon"

# A morph and its phonemes in one word.
Spoken = tuple[Morph, tuple[str, ...]]

_PARSES_KEPT = 4
_LONGEST_MORPH = 9
_EDGE = ""
_INVENTED_SCORE_PER_LETTER = -3.0


def sound_key(phonemes: Sequence[str]) -> tuple[str, ...]:
    """A morph is the same under primary and secondary stress."""
    return tuple(p[:-1] + "1" if split_stress(p)[1] == "2" else p for p in phonemes)


def spoken_morphs(word: Aligned, cuts: Cuts) -> list[Spoken]:
    stops = [*(start for start, _ in cuts[1:]), len(word.word)]
    return [
        (Morph(word.word[start:stop], kind), word.sounds(start, stop))
        for (start, kind), stop in zip(cuts, stops, strict=True)
    ]


class MorphLexicon:
    """Morphs with their pronunciations, under a bigram of their kinds."""

    def __init__(self, analyses: Iterable[Sequence[Spoken]]) -> None:
        counts: Counter[Spoken] = Counter()
        patterns: Counter[tuple[str, ...]] = Counter()
        for analysis in analyses:
            counts.update(analysis)
            patterns[tuple([morph.kind for morph, _ in analysis])] += 1
        pairs: Counter[tuple[str, str]] = Counter()
        kinds: Counter[str] = Counter()
        for pattern, count in patterns.items():
            for pair in zip((_EDGE, *pattern), (*pattern, _EDGE), strict=True):
                pairs[pair] += count
                kinds[pair[0]] += count
        self._follows = {pair: math.log(count / kinds[pair[0]]) for pair, count in pairs.items()}
        self.sounds: dict[Morph, set[tuple[str, ...]]] = defaultdict(set)
        totals: Counter[Morph] = Counter()
        for (morph, phonemes), count in counts.items():
            self.sounds[morph].add(sound_key(phonemes))
            totals[morph] += count
        self._by_spelling: dict[str, dict[str, float]] = defaultdict(dict)
        for morph, count in totals.items():
            if morph.kind != FUNCTION:  # Which is no part of other words.
                self._by_spelling[morph.spelling][morph.kind] = math.log(count / kinds[morph.kind])

    def knows(self, morph: Morph, phonemes: Sequence[str]) -> bool:
        return sound_key(phonemes) in self.sounds.get(morph, ())

    def parse_letters(
        self,
        spelling: str,
        fixed: Iterable[int] = (),
        *,
        invent: bool = False,
        first_stressed: bool | None = None,
    ) -> list[Cuts]:
        """Step one: the best few cuts of a spelling, all of which cut at the `fixed` letters."""
        walls = sorted({*fixed, len(spelling)})
        # For each position, the partial parses by their last kind and whether they invented.
        charts: list[dict[tuple[str, bool], list[tuple[float, Cuts]]]] = [
            defaultdict(list) for _ in range(len(spelling) + 1)
        ]
        charts[0][_EDGE, False].append((0.0, ()))
        for start in range(len(spelling)):
            chart = {s: heapq.nlargest(_PARSES_KEPT, parses) for s, parses in charts[start].items()}
            wall = next(wall for wall in walls if wall > start)
            for stop in range(start + 1, min(start + _LONGEST_MORPH, wall) + 1) if chart else ():
                known = self._by_spelling.get(spelling[start:stop], {})
                options = [(kind, score, False) for kind, score in known.items()]
                if invent and ROOT not in known:
                    options.append((ROOT, _INVENTED_SCORE_PER_LETTER * (stop - start + 1), True))
                for kind, score, is_new in options:
                    if start == 0 and first_stressed not in (None, kind == ROOT):
                        continue
                    for (left, invented), parses in chart.items():
                        step = self._follows.get((left, kind))
                        if step is not None and not (invented and is_new):
                            charts[stop][kind, invented or is_new] += [
                                (total + step + score, (*cuts, (start, kind)))
                                for total, cuts in parses
                            ]
        complete = [
            (total + self._follows[kind, _EDGE], cuts)
            for (kind, invented), parses in charts[-1].items()
            if (kind, _EDGE) in self._follows and invented == invent
            for total, cuts in parses
        ]
        return [cuts for _, cuts in heapq.nlargest(_PARSES_KEPT, complete)]

    def supports(self, word: Aligned, cuts: Cuts) -> bool:
        """Step two: every known morph is said as listed, and an invented root is stressed."""
        for morph, phonemes in spoken_morphs(word, cuts):
            if morph in self.sounds:
                if not self.knows(morph, phonemes):
                    return False
            elif [split_stress(p)[1] for p in sound_key(phonemes) if split_stress(p)[1]] != ["1"]:
                return False
        return True

    def analyse(
        self, word: Aligned, fixed: Sequence[int] = (), allows: Callable[[Cuts], bool] = bool
    ) -> tuple[Cuts, str] | None:
        """Return the first parse that the phonemes support and the caller allows, and its stage."""
        for stage, invent, coercions in (
            (PARSED, False, [None]),
            (INVENTED, True, [None]),
            (COERCED, False, [True, False]),
            (COERCED_INVENTED, True, [True, False]),
        ):
            for stressed in coercions:
                for cuts in self.parse_letters(
                    word.word, fixed, invent=invent, first_stressed=stressed
                ):
                    if self.supports(word, cuts) and allows(cuts):
                        return cuts, stage
        return None
