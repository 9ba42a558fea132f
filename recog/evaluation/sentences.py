"""Pairing each hypothesis with its reference, in the unit that is to be counted."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from recog._util.files import PathLike
from recog.errors import RecogError, log
from recog.io.scoring import closest_wording
from recog.io.selection import Selection
from recog.io.timit import TimitName
from recog.io.transcripts import Reference, References, Transcripts, first_wording, read_references
from recog.lexicon.morphs import Morph, are_morphs, has_marks, spelling_of
from recog.model import Model, as_model
from recog.model.morph_analysis import MorphAnalyser

UNITS = ("words", "morphs", "characters")

Sentence = tuple[Sequence[str], Sequence[str]]  # The reference, and the hypothesis.


class Side(NamedTuple):
    """The transcripts of a reference, or of one system."""

    name: str  # For messages.
    rows: dict[str, Reference]
    paths: Mapping[str, Path]  # Of those that are a file each.
    is_corpus: bool
    has_morphs: bool
    is_marked: bool  # As the tokens of a morph n-gram are.

    @classmethod
    def read(cls, source: Transcripts, role: str) -> "Side":
        if isinstance(source, Mapping):
            name = role
            rows, paths, is_corpus = References({id: [[[*w]]] for id, w in source.items()}, {})
        else:
            name = "standard input" if str(source) == "-" else str(source)
            rows, paths, is_corpus = read_references(source)
        tokens = [token for row in rows.values() for token in first_wording(row)]
        return cls(name, rows, paths, is_corpus, are_morphs(tokens), has_marks(tokens))

    @property
    def kind(self) -> str:
        return "tagged morphs" if self.has_morphs else "words"

    def under_ids_of(self, reference: "Side") -> "Side":
        """With the reference's ids. Raises a RecogError if it lacks one of the utterances."""
        ids = _matched(self.rows, reference)
        if strangers := [id for id in self.rows if id not in ids]:
            some = "none of its ids is" if not ids else f"{len(strangers)} ids are not"
            raise RecogError(
                f"{self.name}: {some} in {reference.name}, such as {strangers[0]}; that has ids "
                f"such as {next(iter(reference.rows), 'none')}. "
                "Check that the files belong together, with the reference first."
            )
        owners: dict[str, str] = {}
        for id, matched in ids.items():
            if owners.setdefault(matched, id) != id:
                raise RecogError(
                    f"{self.name}: {owners[matched]} and {id} are one utterance. Keep one."
                )
        return self._replace(rows={ids[id]: row for id, row in self.rows.items()})


def _matched(ids: Iterable[str], reference: Side) -> dict[str, str]:
    """The reference's id for each id that has one.

    The ids of TIMIT depend on its layout, and on which of its folders was decoded. So those match
    by speaker and sentence, or by the file's name where no other has it.
    """
    owners = defaultdict[object, list[str]](list)
    for id in reference.rows:
        if name := TimitName.of(id, reference.paths.get(id)):
            owners[name.speaker, name.sentence].append(id)
        if name or id in reference.paths:
            owners[name.sentence if name else id.rpartition("/")[2].lower()].append(id)
    matched = {}
    for id in ids:
        name = TimitName.of(id)
        key = (name.speaker, name.sentence) if name else id.rpartition("/")[2].lower()
        if len(candidates := [id] if id in reference.rows else owners[key]) == 1:
            matched[id] = candidates[0]
    return matched


def scored_ids(
    reference: Side, systems: Sequence[Side], selection: Selection, *, present: bool
) -> list[str]:
    """The selected ids of the reference; if `present`, only those that every system has.

    Nobody tests on a whole corpus, so there that is the default, unless patterns name a test set.
    """
    ids = [id for id in reference.rows if selection.takes(id, reference.paths.get(id))]
    selection.check()
    shared = [id for id in ids if all(id in system.rows for system in systems)]
    if not shared:
        raise RecogError("no utterance that is to be scored has a hypothesis. Check the ids.")
    if present or len(shared) == len(ids):
        return shared
    missing = f"{len(ids) - len(shared)} utterances have no hypothesis"
    if reference.is_corpus and not selection.has_patterns:
        log.warning(f"{missing}, and are not scored. Name the test set with --only, to count them.")
        return shared
    log.warning(f"{missing}, and count as deleted; see --present")
    return ids


class Converter:
    """Turns words or tagged morphs into a unit. It loads the model only if that is needed."""

    def __init__(self, unit: str | None, model: Model | PathLike | None) -> None:
        if unit not in (None, *UNITS):
            raise RecogError(f"there is no unit {unit!r}. Choose from {', '.join(UNITS)}.")
        self._unit, self._model = unit, model

    @cached_property
    def _analyser(self) -> MorphAnalyser:
        return MorphAnalyser(as_model(self._model).parts)

    def sentences(self, reference: Side, system: Side, ids: Sequence[str]) -> dict[str, Sentence]:
        heard = [first_wording(system.rows.get(id, [])) for id in ids]
        if self._unit is None and reference.has_morphs != system.has_morphs and any(heard):
            raise RecogError(
                f"{reference.name} has {reference.kind}, and {system.name} has {system.kind}. "
                "Say what to count, with --unit words or --unit morphs."
            )
        unit = self._unit or ("morphs" if reference.has_morphs else "words")
        # Of a reference's alternatives, the closest is chosen in the reference's own unit.
        like_reference = self._as(heard, system, "morphs" if reference.has_morphs else "words")
        pairs = zip(ids, like_reference, strict=True)
        said = [closest_wording(reference.rows[id], words) for id, words in pairs]
        sentences = zip(self._as(said, reference, unit), self._as(heard, system, unit), strict=True)
        return dict(zip(ids, sentences, strict=True))

    def _as(self, rows: list[list[str]], side: Side, unit: str) -> list[list[str]]:
        if unit == "morphs":
            if side.has_morphs:
                return [[str(Morph.of_token(token)) for token in row] for row in rows]
            cuts = self._analyser.tagged(word for row in rows for word in row)
            return [[str(m) for word in row for m in cuts[word]] for row in rows]
        if side.has_morphs:
            joined = (self._analyser.words_of(row, is_marked=side.is_marked) for row in rows)
            rows = [[*map(spelling_of, words)] for words in joined]
        return rows if unit == "words" else [list(" ".join(row)) for row in rows]
