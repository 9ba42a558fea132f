"""The loop of the workbench: offer a word, take a verdict, learn from it."""

import re
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from recog.bootstrap.usefulness import WordChooser
from recog.bootstrap.workbench.knowledge import Knowledge
from recog.bootstrap.workbench.store import Store, Verdict
from recog.errors import RecogError
from recog.letters.answers import check_length
from recog.lexicon.entries import Entry
from recog.lexicon.markup import Analysis
from recog.lexicon.morphs import Morph
from recog.phones.features import without_stress
from recog.phones.words import normal_spelling

_PROPOSALS, _NEIGHBOURS = 5, 8
# So few words are retrained on at each verdict. With more, retraining runs in the background
# after this many verdicts, and the incremental update serves in between.
_RETRAINED_AT_ONCE, _VERDICTS_BETWEEN_RETRAININGS = 60, 50
# What a lexicon file would read as a comment, a weight or a delimiter.
_UNWRITABLE_PHONEME = re.compile(r"[#/].*|.*/|[-+]?(\d*\.\d*|\d\d+|[018])(e[-+]?\d+)?")


def entry_of(verdict: Verdict) -> Entry:
    analysis = Analysis(tuple(map(Morph.parse, verdict.morphs.split()))) if verdict.morphs else None
    return Entry(verdict.word, tuple(verdict.phonemes.split()), 1.0, analysis)


def merged_entries(lexicon: Sequence[Entry], verdicts: Sequence[Verdict]) -> list[Entry]:
    """A word's last verdict replaces what the lexicon has for it."""
    latest = {verdict.word: entry_of(verdict) for verdict in verdicts if verdict.phonemes}
    return [*(entry for entry in lexicon if entry.word not in latest), *latest.values()]


class Bench:
    """Hold `lock` while using one."""

    def __init__(self, words: Sequence[str], lexicon: Sequence[Entry], store: Store) -> None:
        self.lock = threading.RLock()
        self.words, self._lexicon, self._store = words, lexicon, store
        self._verdicts = store.verdicts()
        self._chooser = WordChooser(words)
        self._reset_chooser()
        self.knowledge = Knowledge(self.entries())
        self._unsettled, self._is_retraining = 0, False
        Knowledge([Entry("a", ("a",))])  # Loads the kernels now, and not at the first verdict.

    def entries(self) -> list[Entry]:
        return merged_entries(self._lexicon, self._verdicts)

    def _reset_chooser(self) -> None:
        known = dict.fromkeys(entry.word for entry in self.entries())
        self._chooser.reset(known, (verdict.word for verdict in self._verdicts))

    def offer(self, word: str | None = None) -> dict[str, Any]:
        """The given word or the most useful one, with its proposals, and the state of the work."""
        word = self._chooser.best() if word is None else check_length(normal_spelling(word))
        known = list(self.knowledge.analyses.get(word or "", ()))
        guesses = self.knowledge.rules.candidates(word, _PROPOSALS) if word else []
        proposals = dict.fromkeys(known, 1.0)
        for phonemes, confidence, _ in guesses:
            if phonemes:
                proposals.setdefault(phonemes, confidence)
        latest = {verdict.word: verdict for verdict in self._verdicts}
        verified = sum(bool(verdict.phonemes) for verdict in latest.values())
        own = latest.get(word or "")
        return {
            "word": word,
            "morphs": own.morphs if own else "",
            "proposals": [
                {
                    "phonemes": " ".join(phonemes),
                    "confidence": confidence,
                    "known": phonemes in known,
                }
                for phonemes, confidence in proposals.items()
            ],
            "verified": verified,
            "skipped": len(latest) - verified,
            "remaining": self._chooser.remaining,
            "rules": len(self.knowledge.rules),
            "inventory": sorted(set(without_stress(self.knowledge.phonemes))),
            "last": self._verdicts[-1]._asdict() if self._verdicts else None,
        }

    def inspect(self, verdict: Verdict) -> dict[str, Any]:
        """The tree and morphs of a pronunciation, what is new in it, and what is wrong with it."""
        entry = entry_of(verdict := _checked(verdict))
        problems = self.knowledge.problems(entry)
        tree = self.knowledge.tree(entry._replace(analysis=None) if problems else entry)
        index = self.knowledge.words_by_morph
        shared = {
            str(m): [w for w in index.get(str(m), ()) if w != entry.word] for m in tree.morphs
        }
        return {
            "tree": tree.svg(),
            "problems": problems,
            "new_phonemes": sorted(
                {*without_stress(entry.phonemes)} - {*without_stress(self.knowledge.phonemes)}
            ),
            "tagged": " ".join(map(str, tree.morphs)),
            "morphs": [
                {"morph": morph, "count": len(words), "words": words[:_NEIGHBOURS]}
                for morph, words in shared.items()
            ],
        }

    def decide(self, verdict: Verdict) -> None:
        """Store a verdict, then learn from it."""
        entry = entry_of(verdict := _checked(verdict, may_skip=True))
        if entry.phonemes and (problems := self.knowledge.problems(entry)):
            raise RecogError(problems[0])
        self._store.add(verdict)
        self._verdicts.append(verdict)
        self._chooser.close(verdict.word, is_known=bool(entry.phonemes))
        if entry.phonemes:
            self.knowledge.learn(entry)
            self._unsettled += 1
            self._retrain_if(self._unsettled >= _VERDICTS_BETWEEN_RETRAININGS)

    def undo(self) -> str:
        """Take the last verdict back, and return its word."""
        if not self._verdicts:
            raise RecogError("There is nothing to undo.")
        self._store.undo()
        word, phonemes, _ = self._verdicts.pop()
        self._reset_chooser()
        if phonemes:
            self._catch_up(self.knowledge, [word])
            self._retrain_if(True)
        return word

    def _catch_up(self, knowledge: Knowledge, words: Sequence[str]) -> None:
        current = {entry.word: entry for entry in reversed(self.entries())}
        for word in words:
            knowledge.learn(current[word]) if word in current else knowledge.forget(word)

    def _retrain_if(self, is_due: bool) -> None:
        if (
            len(self._lexicon) + len(self._verdicts) <= _RETRAINED_AT_ONCE
            and not self._is_retraining
        ):
            self.knowledge, self._unsettled = Knowledge(self.entries()), 0
        elif is_due and not self._is_retraining:
            self._is_retraining, self._unsettled = True, 0
            threading.Thread(
                target=self._retrain, args=(list(self._verdicts),), daemon=True
            ).start()

    def _retrain(self, verdicts: list[Verdict]) -> None:
        try:
            knowledge = Knowledge(merged_entries(self._lexicon, verdicts))
        finally:
            self._is_retraining = False
        with self.lock:
            pairs = zip(verdicts, self._verdicts, strict=False)
            same = next(
                (i for i, (old, new) in enumerate(pairs) if old != new),
                min(len(verdicts), len(self._verdicts)),
            )
            self._catch_up(
                knowledge,
                list(dict.fromkeys(v.word for v in verdicts[same:] + self._verdicts[same:])),
            )
            self.knowledge = knowledge
            self._retrain_if(
                same < len(verdicts)
            )  # It has learned a verdict that was undone since.

    def rows(self) -> Iterator[dict[str, str]]:
        """Every known pronunciation, then every word that has none, for searching."""
        for word, analyses in self.knowledge.analyses.items():
            for phonemes, morphs in analyses.items():
                yield {"word": word, "phonemes": " ".join(phonemes), "morphs": " ".join(morphs)}
        unknown = (word for word in self.words if word not in self.knowledge.analyses)
        yield from ({"word": word, "phonemes": "", "morphs": ""} for word in unknown)


def _checked(verdict: Verdict, may_skip: bool = False) -> Verdict:
    word, phonemes = (
        check_length(normal_spelling(verdict.word)),
        check_length(verdict.phonemes.split()),
    )
    if not word or not (phonemes or may_skip):
        raise RecogError("Type the word’s phonemes, with spaces between them.")
    for phoneme in phonemes:
        if _UNWRITABLE_PHONEME.fullmatch(phoneme) or not phoneme.isprintable():
            raise RecogError(f"“{phoneme}” cannot be a phoneme in a lexicon file. Use letters.")
    if not (word + verdict.morphs).isprintable():
        raise RecogError("The word or its morphs hold a control character. Take it out.")
    return Verdict(
        word, " ".join(phonemes), " ".join(verdict.morphs.lower().split()) if phonemes else ""
    )
