"""Aligning many utterances with their transcripts, on several cores or a cluster."""

from collections.abc import Iterable, Iterator
from functools import partial

from recog._util.files import PathLike
from recog._util.parallel import Workers
from recog.decoding.batch import Decoded
from recog.decoding.decoder import Decoder, aligned_text
from recog.errors import RecogError, attempt, log
from recog.io.aligned_output import FORMATS, format_alignment, text_fields
from recog.io.draft_files import DraftWithSpeech
from recog.io.utterance import Utterance

_Task = tuple[Utterance, str]  # With its text.


def align_all(
    decoder: Decoder,
    utterances: Iterable[Utterance | RecogError],
    text: PathLike,
    *,
    format: str = "ctm",
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Decoded | RecogError]:
    """Find the times of the words and phones of transcripts. Memory does not grow.

    Args:
        decoder: the Decoder.
        utterances: from `read_utterances`.
        text: a file in any format that `revise_file` takes. One recording needs no id in it.
        format: ctm, textgrid, json, srt or vtt.
        jobs, scheduler: cores to use, or the address of a Dask cluster.

    Yields:
        Each utterance's (id, text) in input order, or its error.

    Raises:
        RecogError: if the text is unreadable, or an option is out of range.
    """
    if format not in FORMATS:
        raise RecogError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    tasks = _tasks(DraftWithSpeech.read(text, utterances))
    with Workers(decoder, jobs, scheduler) as workers:
        yield from workers.map(partial(attempt, partial(_align, format=format)), tasks)


def _tasks(given: DraftWithSpeech) -> Iterator[_Task | RecogError]:
    matched = set()
    for pair in given.pairs():
        if isinstance(pair, RecogError):
            yield pair
        elif pair[0] is None:
            yield RecogError(
                f"{pair[1].place}: {given.name} has no words for it. Give it a row with its id."
            )
        else:
            matched.add(pair[0])
            yield pair[1], given.draft.transcripts[pair[0]].text
    if notice := given.unmatched(matched):
        log.warning(notice)


def _align(decoder: Decoder, task: _Task, format: str) -> Decoded:
    utterance, fields = task[0], text_fields(task[1])
    aligned = aligned_text(decoder, utterance, fields)
    unsaid = sum(not word.timed_phones for word in aligned.words)
    if unsaid or aligned.unwritten:
        seconds = sum(end - start for start, end in aligned.unwritten)
        log.info(
            f"{utterance.id}: {unsaid} words of the text were not found in the speech, "
            f"and {seconds:.1f} s of speech are not in the text"
        )
    return Decoded(utterance.id, format_alignment(utterance, fields, aligned, format))
