"""The loop of the workbench: offer a word, take a verdict, learn from it."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from recog.bootstrap.usefulness import WordChooser
from recog.bootstrap.workbench.knowledge import Knowledge
from recog.bootstrap.workbench.recordings import can_play
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.verdicts import Verdict, merged_entries, morphs_of, standing
from recog.bootstrap.workbench.worklist import InOrder
from recog.errors import RecogError
from recog.io.unknown_table import UnknownWord
from recog.letters.answers import check_length
from recog.lexicon.entries import Entry
from recog.phones.features import without_stress
from recog.phones.words import normal_spelling

if TYPE_CHECKING:
    from recog.model import Model

_PROPOSALS, _NEIGHBOURS = 5, 8
# So few words are retrained on at each verdict. With more, retraining runs in the background
# after this many verdicts, and the incremental update serves in between.
_RETRAINED_AT_ONCE, _VERDICTS_BETWEEN_RETRAININGS = 60, 50


class Bench:
    """Hold `lock` while using one.

    `rows` are those of a table of unknown words, if the `words` come from one. A `model` pronounces
    and parses in place of the rules, which know only the lexicon and the verdicts.
    """

    def __init__(
        self,
        words: Sequence[str],
        lexicon: Sequence[Entry],
        store: Store,
        rows: Mapping[str, UnknownWord] | None = None,
        model: "Model | None" = None,
    ) -> None:
        self.lock = threading.RLock()
        self.words, self.rows, self._model = words, rows or {}, model
        self._lexicon, self._store, self._verdicts = lexicon, store, store.numbered_verdicts()
        self._chooser = InOrder(words) if rows else WordChooser(words)
        self._heard = {phoneme for row in self.rows.values() for phoneme in row.phonemes}
        self._merge()
        self._reset_chooser()
        self.knowledge = Knowledge(self.entries, model)
        self._unsettled, self._is_retraining = 0, False
        Knowledge({"a": [Entry("a", ("a",))]})  # Loads the kernels now, and not at a verdict.

    def _merge(self) -> None:
        self.entries = merged_entries(self._lexicon, list(self._verdicts.values()))
        self._standing = standing(self._verdicts.values())

    def _reset_chooser(self) -> None:
        """A row stays open though another row has given its word."""
        known = (entry.word for entry in self._lexicon) if self.rows else self.entries
        self._chooser.reset(dict.fromkeys(known), self._standing)

    def offer(self, word: str | None = None) -> dict[str, Any]:
        """The given item or the most useful one, with its proposals, and the state of the work."""
        following = self._chooser.best()
        item = following if word is None else check_length(normal_spelling(word))
        row, standing = self.rows.get(item or ""), self._standing.get(item or "")
        word = standing.word if row and standing and standing.phonemes else item
        known = self.entries.get(word or "", [])
        if row:  # A row answers for its own pronunciations, and adds them to its word's.
            ways = [standing.phonemes, *standing.others] if standing and standing.phonemes else []
            known = [entry for way in ways for entry in known if " ".join(entry.phonemes) == way]
        verdicts, last = self._standing.values(), next(reversed(self._verdicts), None)
        return {
            "word": word,
            "morphs": morphs_of(known[0]) if known else "",
            "proposals": self.proposals(word, known, row) if word else [],
            "row": row
            and _described(row) | {"is_rejected": bool(standing and standing.is_rejected)},
            "is_next": item == following,
            "verified": sum(bool(verdict.phonemes) for verdict in verdicts),
            "rejected": sum(verdict.is_rejected for verdict in verdicts),
            "skipped": sum(verdict.is_skip for verdict in verdicts),
            "remaining": self._chooser.remaining,
            "rules": len(self.knowledge.rules),
            "inventory": sorted(set(without_stress([*self.knowledge.phonemes, *self._heard]))),
            "last": last and self._verdicts[last]._asdict() | {"id": last},
        }

    def proposals(
        self, word: str, known: Sequence[Entry], row: UnknownWord | None
    ) -> list[dict[str, Any]]:
        """The word's own pronunciations, then what it was heard as, then guesses."""
        morphs = {entry.phonemes: morphs_of(entry) for entry in known}
        heard = row.phonemes if row else ()
        confidences = dict.fromkeys([*morphs, heard], 1.0)
        for phonemes, confidence in self.knowledge.guesses(word, _PROPOSALS):
            confidences.setdefault(phonemes, confidence)
        return [
            {
                "phonemes": " ".join(phonemes),
                "confidence": confidence,
                "known": phonemes in morphs,
                "heard": phonemes == heard,
                "morphs": morphs.get(phonemes, ""),
            }
            for phonemes, confidence in confidences.items()
            if phonemes
        ]

    @property
    def has_phonemes(self) -> bool:
        """Until it has, there is nothing that a phoneme could be a slip for."""
        return bool(self.knowledge.phonemes or self._heard)

    def new_phonemes(self, verdict: Verdict) -> list[str]:
        phonemes = " ".join([verdict.phonemes, *verdict.others]).split()
        return self.knowledge.unfamiliar(phonemes, self._heard)

    def inspect(self, verdict: Verdict) -> dict[str, Any]:
        """The tree and morphs of a pronunciation, what is new in it, and what is wrong with it."""
        if not (entry := (verdict := verdict.checked()).entry).phonemes:
            raise RecogError("Type the word’s phonemes, with spaces between them.")
        problems = self.knowledge.problems(entry)
        tree = self.knowledge.tree(entry._replace(analysis=None) if problems else entry)
        index = self.knowledge.words_by_morph
        shared = {
            str(m): [w for w in index.get(str(m), ()) if w != entry.word] for m in tree.morphs
        }
        return {
            "tree": tree.svg(),
            "problems": problems,
            "new_phonemes": self.new_phonemes(verdict),
            "tagged": " ".join(map(str, tree.morphs)),
            "morphs": [
                {"morph": morph, "count": len(words), "words": words[:_NEIGHBOURS]}
                for morph, words in shared.items()
            ],
        }

    def with_others_kept(self, verdict: Verdict) -> Verdict:
        """For a caller that names one pronunciation: if the word has it, it loses no other."""
        ways = [" ".join(e.phonemes) for e in self.entries.get(normal_spelling(verdict.word), ())]
        is_known = " ".join(verdict.phonemes.split()) in ways and not verdict.row
        return verdict._replace(others=tuple(ways)) if is_known else verdict

    def decide(self, verdict: Verdict) -> None:
        """Store a verdict, then learn from it. To skip what is settled changes nothing."""
        verdict = verdict.checked()
        if verdict.row not in ("", *self.rows) or (verdict.is_rejected and not verdict.row):
            raise RecogError("The table has no such row. Load the page again.")
        if verdict.phonemes and (problems := self.knowledge.problems(verdict.entry)):
            raise RecogError(problems[0])
        is_settled = verdict.item in self._standing or (
            not verdict.row and verdict.word in self.entries
        )
        if not (verdict.is_skip and is_settled):
            self._verdicts[self._store.add(verdict)] = verdict
            self._chooser.close(verdict.item, is_known=bool(verdict.phonemes))
            self._learn()

    def undo(self, number: int | None = None) -> Verdict:
        """Take back the verdict of a number, or else the last."""
        number = next(reversed(self._verdicts), None) if number is None else number
        if number not in self._verdicts:
            gone = "That verdict is undone already. Load the page again."
            raise RecogError(gone if number else "There is nothing to undo.")
        self._store.undo(number)
        verdict = self._verdicts.pop(number)
        self._learn()
        self._reset_chooser()
        return verdict

    def _learn(self) -> None:
        """Bring the knowledge up to the verdicts. What it must unlearn takes a retraining."""
        self._merge()
        if len(self.entries) <= _RETRAINED_AT_ONCE and not self._is_retraining:
            self.knowledge = Knowledge(self.entries, self._model)
            return
        self._unsettled += 1
        if self.knowledge.catch_up(self.entries):
            self._unsettled = _VERDICTS_BETWEEN_RETRAININGS
        self._retrain_if_due()

    def _retrain_if_due(self) -> None:
        if self._unsettled >= _VERDICTS_BETWEEN_RETRAININGS and not self._is_retraining:
            self._is_retraining, self._unsettled = True, 0
            threading.Thread(target=self._retrain, args=(self.entries,), daemon=True).start()

    def _retrain(self, entries: Mapping[str, Sequence[Entry]]) -> None:
        try:
            knowledge = Knowledge(entries, self._model)
        except BaseException:
            self._is_retraining = False
            raise
        with self.lock:
            if knowledge.catch_up(self.entries):
                self._unsettled = _VERDICTS_BETWEEN_RETRAININGS
            self.knowledge, self._is_retraining = knowledge, False
            self._retrain_if_due()

    def searchable(self) -> Iterator[dict[str, str]]:
        """Every known pronunciation, then every item that has none."""
        for word, analyses in self.knowledge.analyses.items():
            for phonemes, morphs in analyses.items():
                yield {"word": word, "phonemes": " ".join(phonemes), "morphs": " ".join(morphs)}
        yield from _bare_rows(word for word in self.words if word not in self.knowledge.analyses)

    def set_aside(self, *, rejected: bool) -> list[dict[str, str]]:
        """The items that were skipped, or else rejected, the latest first."""
        verdicts = reversed(self._standing.values())
        return _bare_rows(v.item for v in verdicts if not v.phonemes and v.is_rejected == rejected)


def _bare_rows(words: Iterable[str]) -> list[dict[str, str]]:
    return [{"word": word, "phonemes": "", "morphs": ""} for word in words]


def _described(row: UnknownWord) -> dict[str, Any]:
    return {
        "word": row.word,
        "count": row.count,
        "confidence": row.confidence,
        "spellings": [spelling.spelling for spelling in row.spellings],
        "where": [
            {"id": p.id, "start": p.start, "sentence": p.sentence, "can_play": can_play(p)}
            for p in row.where
        ],
    }
