"""Applying rules to a pronunciation in every way, tagging each choice (the paper's figure 1)."""

import collections
import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.phones.features import feature_table, split_stress
from recog.rules.notation import BOUNDARY, Clause, Rule, RuleReader, Slot

DEFAULT_PROBABILITY = 0.5

_STRESSES = ("", "0", "1", "2")
_MOST_DERIVATIONS, _DERIVATIONS_PROBED = 100_000, 1000
# A segment's id is its phoneme's position, plus a multiple of this if a rule made it.
_ORIGINS = 1024


class Derivation(NamedTuple):
    """One surface form of a word.

    Args:
        phones: the form.
        tags: `+RULE` or `-RULE` for each chance that a rule had.
        origins: for each phone, the position of the phoneme that it came from.
    """

    phones: tuple[str, ...]
    tags: tuple[str, ...]
    origins: tuple[int, ...]


class _Form(NamedTuple):
    text: str  # A character for each phone with its stress, so that a clause is a regex.
    ids: tuple[int, ...]


class RuleSet:
    """Obligatory rules apply once each, in order. Optional ones apply to each other's results.

    Args:
        source: a file, or the shipped `default` or `cross-word`.
        phones: the lexicon's phonemes, if they are not English.
    """

    def __init__(self, source: PathLike = "default", *, phones: Collection[str] = ()) -> None:
        reader = RuleReader(phones)
        reader.read(source)
        rules = list(reader.rules.values())
        self.probabilities = {
            rule.name: DEFAULT_PROBABILITY if rule.probability is None else rule.probability
            for rule in rules
            if not rule.obligatory
        }
        if not rules:
            raise RecogError(
                f"{source}: there is no rule. Write lines such as `R1: t -> dx p=0.5`."
            )
        self._codes: dict[str, str] = {}
        self._phones: dict[str, str] = {}
        self._stresses: dict[str, str] = {}
        self._code(BOUNDARY)
        compiled = [
            (rule, self._compiled(c), c.replacement) for rule in rules for c in rule.clauses
        ]
        self._obligatory = [entry for entry in compiled if entry[0].obligatory]
        self._optional = [entry for entry in compiled if not entry[0].obligatory]
        clauses = [clause for rule in rules for clause in rule.clauses]
        self.produces = {
            split_stress(phone)[0] for clause in clauses for phone in clause.replacement
        }
        for clause in clauses:
            self._check_that_it_ends(clause)

    def _code(self, segment: str) -> str:
        if segment not in self._codes:
            code = self._codes[segment] = chr(0x100 + len(self._codes))
            self._phones[code], self._stresses[code] = split_stress(segment)
        return self._codes[segment]

    def _compiled(self, clause: Clause) -> re.Pattern[str]:
        def pattern(slots: Sequence[Slot]) -> str:
            classes = (
                (self._code(p + s) for p in sorted(slot.phones) for s in slot.stresses or _STRESSES)
                for slot in slots
            )
            return "".join(f"[{''.join(codes)}]" for codes in classes)

        left, focus, right = map(pattern, clause[:3])
        return re.compile(f"(?<={left})(?=({focus}){right})")

    def _check_that_it_ends(self, clause: Clause) -> None:
        """Derive from words made to fit the clause. Any other endless word is refused when met."""
        slots = (*clause.left, *clause.focus, *clause.right)
        for choice in range(max((len(slot.phones) for slot in slots), default=1)):
            word = [sorted(s.phones)[choice % len(s.phones)] + s.stresses[:1] for s in slots]
            expansions = self._expanded(self._framed((), word, ()), 1, len(word) + 1)
            collections.deque(itertools.islice(expansions, _DERIVATIONS_PROBED), 0)

    def _framed(self, before: Sequence[str], word: Sequence[str], after: Sequence[str]) -> _Form:
        text = "".join(map(self._code, (*before, BOUNDARY, *word, BOUNDARY, *after)))
        return _Form(text, tuple(range(len(text))))

    def _rewritten(
        self, form: _Form, start: int, stop: int, phones: Sequence[str], serial: int
    ) -> _Form:
        """A new vowel takes the stress of the one that it replaces."""
        text, ids = form
        stress = max((self._stresses[code] for code in text[start:stop]), default="")
        codes = "".join(self._code(p + stress if _takes_stress(p) else p) for p in phones)
        # An insertion goes with the phone before it, or at a word's start with the one after.
        is_initial = text[start - 1] == self._codes[BOUNDARY]
        owners = ids[start:stop] or ids[start - 1 + is_initial :][:1]
        made = [
            (owners[i] if len(owners) == len(phones) else owners[0]) % _ORIGINS
            + _ORIGINS * (serial + i)
            for i in range(len(phones))
        ]
        return _Form(text[:start] + codes + text[stop:], (*ids[:start], *made, *ids[stop:]))

    def derive(
        self, phonemes: Sequence[str], before: Sequence[str] = (), after: Sequence[str] = ()
    ) -> list[Derivation]:
        """Apply the rules to a word.

        Args:
            phonemes: in lower case with stress digits, such as `b ah1 t er0`.
            before, after: the neighbouring words, which a rule sees as the obligatory rules leave
                them.

        Returns:
            Every derivation.
        """
        before, after = before[-8:], after[:8]
        form = self._framed(before, phonemes, after)
        first, stop = len(before) + 1, len(before) + 1 + len(phonemes)
        serial = 1
        for _, pattern, replacement in self._obligatory:
            for match in reversed(list(pattern.finditer(form.text))):
                if 0 < match.start() < len(form.text) and match.end(1) <= len(form.text):
                    form = self._rewritten(form, *match.span(1), replacement, serial)
                    serial += len(replacement)
        derivations = list(
            itertools.islice(self._expanded(form, first, stop, serial), _MOST_DERIVATIONS)
        )
        if len(derivations) == _MOST_DERIVATIONS:
            raise RecogError(
                f"{' '.join(phonemes)} has over {_MOST_DERIVATIONS:,} derivations. Give the rules "
                "narrower contexts."
            )
        return derivations

    def _expanded(
        self, whole: _Form, first: int, stop: int, serial: int = 1
    ) -> Iterator[Derivation]:
        """The word lies between the boundaries whose ids are `first - 1` and `stop`."""
        head, tail = whole.ids.index(first - 1) + 1, len(whole.ids) - whole.ids.index(stop)
        most_changes = 12 + 4 * len(whole.ids)
        waiting: list[tuple[_Form, tuple[str, ...], frozenset, int, int]] = [
            (whole, (), frozenset(), serial, 0)
        ]
        while waiting:
            form, tags, decided, serial, changes = waiting.pop()
            end = len(form.text) - tail
            for rule, pattern, replacement in self._optional:
                for match in pattern.finditer(form.text, head):
                    start, finish = match.span(1)
                    site = rule.name, form.ids[start:finish] or form.ids[start - 1]
                    if finish > end or site in decided:
                        continue
                    if changes > most_changes:
                        raise _endless(rule, tags)
                    decided |= {site}
                    changed = self._rewritten(form, start, finish, replacement, serial)
                    if changed.text != form.text:
                        applied = (*tags, "+" + rule.name)
                        waiting.append(
                            (changed, applied, decided, serial + len(replacement), changes + 1)
                        )
                        tags += ("-" + rule.name,)
            phones = tuple([self._phones[code] for code in form.text[head:end]])
            yield Derivation(
                phones, tags, tuple([id % _ORIGINS - first for id in form.ids[head:end]])
            )


def probability(tags: Sequence[str], probabilities: Mapping[str, float]) -> float:
    """Of one derivation among those of its pronunciation."""
    return math.prod(
        probabilities[t[1:]] if t[0] == "+" else 1 - probabilities[t[1:]] for t in tags
    )


def _takes_stress(phone: str) -> bool:
    features = feature_table().get(phone)
    return not phone[-1].isdigit() and (features is None or features.broad_class == "vowel")


def _endless(rule: Rule, tags: Sequence[str]) -> RecogError:
    names = dict.fromkeys(tag[1:] for tag in tags[-8:] if tag[0] == "+")
    return RecogError(
        f"{rule.place}: the rules never end: {' and '.join(names) or rule.name} can apply "
        "forever. Give one a context that its own result does not have, or make it obligatory."
    )
