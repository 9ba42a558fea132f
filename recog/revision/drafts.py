"""Revising a whole draft, in its own format: a text that a caller has, or a file."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial

from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.decoding.decoder import Decoder, Input, with_hotwords
from recog.errors import RecogError, attempt, fail, log
from recog.io.draft_files import DraftWithSpeech
from recog.io.hotwords import Hotwords
from recog.io.revisions import Change, Revision
from recog.io.utterance import Utterance
from recog.networks.extra_words import Phrase
from recog.revision.reviser import Reviser
from recog.revision.rule import shipped_rules
from recog.revision.speech import Heard, SpeechTask, hear
from recog.revision.wording import worded
from recog.text.drafts.edits import Edit
from recog.text.drafts.reading import encoded, parse_draft
from recog.text.drafts.rewriting import rewritten
from recog.text.drafts.transcript import Draft, Transcript

_CONTEXT_CHARACTERS = 50


def revise_text(
    decoder: Decoder, text: str, hotwords: Hotwords | None, speech: "Input | None"
) -> Revision:
    """`Decoder.revise`"""
    if not isinstance(text, str):
        raise RecogError("the draft is no string. Give its text, or a file to revise_file.")
    draft = parse_draft(text, [speech.id] if isinstance(speech, Utterance) else ())
    if speech is not None and draft.transcripts[1:]:
        raise RecogError("the draft has several utterances. Give one, or use revise_file.")
    phrases = with_hotwords(decoder, hotwords).hot.phrases
    reviser = _reviser(decoder, draft, [phrases] * len(draft.transcripts), speech is not None)
    heard = {} if speech is None else {0: hear(decoder, reviser.task(0, speech))}
    return _revision(draft, reviser, heard)


def revise_file(
    decoder: Decoder,
    draft: PathLike,
    *,
    speech: Iterable[Utterance | RecogError] | None = None,
    hotwords_by_id: Mapping[str, Collection[str]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_error: Callable[[RecogError], None] = fail,
) -> Revision:
    """Set right the misheard words of a file, and keep every other byte of it.

    Args:
        decoder: the Decoder, whose hot words are the list.
        draft: plain text, SRT, WebVTT, a recognizer's JSON, Kaldi's `id words`, or JSON lines.
        speech: from `read_utterances`. It is matched by id, unless there is one of each. A
            transcript that has none is revised by its text alone, with a warning.
        hotwords_by_id: a further list for each transcript.
        jobs, scheduler: cores to hear the speech with, or the address of a Dask cluster.
        on_error: is told of each unusable recording, and if none matches. If it returns, the
            text decides alone there.

    Returns:
        The revision, which is not saved yet.

    Raises:
        RecogError: if the draft is of no known format, or as `on_error` does.
    """
    by_id = hotwords_by_id or {}
    given = DraftWithSpeech.read(draft, speech or (), by_id.keys())
    if unmatched := sorted(by_id.keys() - set(given.ids)):
        log.warning(
            f"{len(unmatched)} ids with hot words match no utterance of the draft, "
            f"such as {' '.join(unmatched[:5])}"
        )
    lists = [with_hotwords(decoder, by_id.get(id)).hot.phrases for id in given.ids]
    reviser, heard = _reviser(decoder, given.draft, lists, speech is not None), dict[int, Heard]()
    if speech is not None:
        with Workers(decoder, jobs, scheduler) as workers:
            results = workers.map(partial(attempt, _hear), _tasks(given, reviser))
            for result in progress(results, "hearing"):
                on_error(result) if isinstance(result, RecogError) else heard.update([result])
    return _revision(given.draft, reviser, heard)


def _reviser(
    decoder: Decoder, draft: Draft, lists: Sequence[Sequence[Phrase]], has_speech: bool
) -> Reviser:
    if not (has_speech or any(lists)):
        log.warning("there is no listed phrase and no speech, so the draft stays as it is")
    with collector_paused():
        reviser = Reviser(decoder, [transcript.text for transcript in draft.transcripts], lists)
    reviser.report_unspoken()
    return reviser


def _tasks(given: DraftWithSpeech, reviser: Reviser) -> Iterator[SpeechTask | RecogError]:
    matched, unused = set(), []
    for pair in given.pairs():
        if isinstance(pair, RecogError):
            yield pair
        elif pair[0] is None:
            unused.append(pair[1].id)
        else:
            matched.add(pair[0])
            yield reviser.task(pair[0], pair[1])
    if notice := given.unmatched(matched):
        notice += ". Their text alone decides."
        if unused:
            notice += f" The recordings that are left over have ids such as {' '.join(unused[:5])}."
        if matched:
            log.warning(notice)
        else:
            yield RecogError(notice)


def _hear(decoder: Decoder, task: SpeechTask) -> tuple[int, Heard]:
    return task.text, hear(decoder, task)


def _relevant(draft: Draft, reviser: Reviser, heard: Mapping[int, Heard]) -> dict[int, Heard]:
    """Without the recordings that are of something else, which are reported."""
    if foreign := [n for n, speech in heard.items() if speech.is_foreign_to(reviser.draft.part(n))]:
        ids = " ".join(filter(None, (draft.transcripts[n].id for n in foreign[:5])))
        log.warning(
            f"{len(foreign)} recordings have hardly any of their draft's words, and are not used"
            + f", such as {ids}" * bool(ids)
        )
    return {number: heard[number] for number in sorted(heard.keys() - foreign)}


def _revision(draft: Draft, reviser: Reviser, heard: Mapping[int, Heard]) -> Revision:
    edits, changes = dict[Transcript, list[Edit]](), []
    with collector_paused():
        accepted = reviser.accepted(_relevant(draft, reviser, heard), shipped_rules())
    for number, edit, confidence in worded(reviser, accepted):
        transcript = draft.transcripts[number]
        change = _change(transcript, edit, confidence)
        try:
            encoded(draft.escape(edit.new), draft.encoding)
        except UnicodeError:
            log.warning(
                f"{change.old!r} is not changed to {edit.new!r}, which the draft's encoding "
                f"({draft.encoding}) cannot write. Save the draft as UTF-8."
            )
            continue
        edits.setdefault(transcript, []).append(edit)
        changes.append(change)
    return Revision(rewritten(draft, edits), changes, draft.source, draft.encoding)


def _change(transcript: Transcript, edit: Edit, confidence: float) -> Change:
    text, (start, end, new) = transcript.text, edit
    first, stop = max(start - _CONTEXT_CHARACTERS, 0), end + _CONTEXT_CHARACTERS
    before, after = text[first:start], text[end:stop]
    return Change(
        *transcript.source_span(start, end),
        old=text[start:end],
        new=new,
        confidence=confidence,
        id=transcript.id,
        seconds=transcript.line_at(start)[0].seconds,
        before=f"…{before.partition(' ')[2]}" if first else before,
        after=f"{after.rpartition(' ')[0]}…" if stop < len(text) else after,
    )
