"""Error rates by group, and whether those of two systems differ."""

import math
from dataclasses import dataclass, field

import numpy as np

from recog._util.files import PathLike
from recog.evaluation.groups import Grouping, Groups, by_group
from recog.evaluation.intervals import percentiles, ratios, resampled
from recog.evaluation.sentences import Converter, Sentence, Side, scored_ids
from recog.io.scoring import Score, score, total
from recog.io.selection import Patterns, Selection
from recog.io.transcripts import Transcripts
from recog.model import Model

# With fewer, one system may win every sentence by chance more than once in twenty.
_FEWEST_TO_DIFFER = 6


@dataclass(frozen=True)
class ErrorRate:
    """The errors in one group of utterances.

    Args:
        group: its name. The first is `all`.
        score: the errors. Its `words` and `wer` are in the unit that was counted.
        other: those of the system that it was compared with, if there is one.
        low, high: a 95% interval of the error rate; with an `other`, of this system's rate less
            that one's. It is NaN for a single sentence.
        sentences: each id's reference and hypothesis, as they were counted.
    """

    group: str
    score: Score
    other: Score | None
    low: float
    high: float
    sentences: dict[str, Sentence] = field(repr=False)

    @property
    def differs(self) -> bool:
        """Whether the two systems differ by more than chance explains."""
        is_enough = self.other is not None and self.score.sentences >= _FEWEST_TO_DIFFER
        return is_enough and (self.low > 0 or self.high < 0)


def error_rates(
    reference: Transcripts,
    hypothesis: Transcripts,
    *,
    unit: str | None = None,
    model: Model | PathLike | None = None,
    groups: Grouping = None,
    compare: Transcripts | None = None,
    present: bool = False,
    only: Patterns = (),
    exclude: Patterns = (),
) -> list[ErrorRate]:
    """Score a system's transcripts. Intervals come from resampling speakers.

    Args:
        reference, hypothesis: each id's words or tagged morphs, or what `read_transcripts` reads.
        unit: `words`, `morphs` or `characters`; by default what both sides have.
        model: a Model or its folder, which cuts words into morphs and joins morphs into words.
        groups: `speaker`, or for TIMIT `sex` or `dialect`; a file of `id speaker [group...]`; or
            each id's speaker and groups.
        compare: another system's transcripts. The same utterances are resampled for both.
        present: score only the utterances that have hypotheses. Otherwise the rest count as
            deleted, unless the reference is all of TIMIT and no pattern chooses from it.
        only, exclude: shell patterns over the reference's ids, as for `read_utterances`.

    Returns:
        The group `all`, and then each other group.

    Raises:
        RecogError: if a hypothesis has no reference, or no unit is named and the sides' differ.
    """
    converter = Converter(unit, model)
    grouping = Groups(groups)
    said = Side.read(reference, "the reference")
    sources = {"the hypothesis": hypothesis, "the other hypothesis": compare}
    systems = [
        Side.read(s, role).under_ids_of(said) for role, s in sources.items() if s is not None
    ]
    ids = scored_ids(said, systems, Selection(only, exclude), present=present)
    members = [grouping.member(id, said.paths.get(id)) for id in ids]
    sentences = [converter.sentences(said, system, ids) for system in systems]
    scores = [[score([sentence]) for sentence in system.values()] for system in sentences]
    by_utterance = np.hstack([[(s.errors, s.words) for s in system] for system in scores])
    counts = [dict(enumerate(row)) for row in by_utterance.tolist()]
    rates = []
    for group, rows in by_group(members).items():
        low = high = math.nan
        if len(rows) > 1:
            speakers = [members[row].speaker for row in rows]
            totals = resampled([counts[row] for row in rows], 2 * len(systems), speakers)
            samples = ratios(totals[:, ::2], totals[:, 1::2]) @ [1, -1][: len(systems)]
            low, high = percentiles(samples).tolist()
        first, *other = (total([system[row] for row in rows]) for system in scores)
        counted = {ids[row]: sentences[0][ids[row]] for row in rows}
        rates.append(ErrorRate(group, first, other[0] if other else None, low, high, counted))
    return rates
