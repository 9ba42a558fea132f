"""Opening a user's draft, and finding each of its transcripts' speech."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from recog._util.files import PathLike, reading
from recog.errors import RecogError, log
from recog.io.own_files import ALIGNMENT, RULES, SUBTITLES, file_kind
from recog.io.utterance import Utterance
from recog.text.drafts.reading import read_draft
from recog.text.drafts.transcript import Draft


class DraftWithSpeech(NamedTuple):
    draft: Draft
    name: str  # Of its file, for messages.
    ids: list[str]  # For each transcript: its own, or else the file's or its one recording's.
    utterances: Iterator[Utterance | RecogError]
    is_one_pair: bool  # One transcript and one recording belong together whatever their ids.

    @classmethod
    def read(
        cls, path: PathLike, speech: Iterable[Utterance | RecogError], ids: Collection[str] = ()
    ) -> "DraftWithSpeech":
        """`ids` are further ones that the draft may well have."""
        opening = list(islice(utterances := iter(speech), 2))
        heard = [item.id for item in opening if isinstance(item, Utterance)]
        with reading(path) as file:
            if (kind := file_kind(file)) and kind not in (SUBTITLES, ALIGNMENT, RULES):
                raise file.error(
                    f"this is {kind.name}, which is no known format of draft. {kind.use}"
                )
            draft = read_draft(file, {*ids, *heard})
        log.info(f"{file.name}: read as {draft.format}")
        is_one_pair = len(draft.transcripts) == len(opening) == 1
        default = heard[0] if is_one_pair and heard and file.stem not in ids else file.stem
        given_ids = [transcript.id or default for transcript in draft.transcripts]
        return cls(draft, file.name, given_ids, chain(opening, utterances), is_one_pair)

    def pairs(self) -> Iterator[tuple[int | None, Utterance] | RecogError]:
        """Each utterance after the number of its transcript, if it has one."""
        numbers = {id: number for number, id in enumerate(self.ids)}
        for item in self.utterances:
            if len(numbers) < len(self.ids):
                ((twice, _),) = Counter(self.ids).most_common(1)
                raise RecogError(
                    f"{self.name}: several transcripts have the id {twice}, or none. "
                    "Give each the id of its recording."
                )
            if isinstance(item, RecogError):
                yield item
            else:
                yield 0 if self.is_one_pair else item.look_up(numbers), item

    def unmatched(self, numbers: Collection[int]) -> str:
        """Name the transcripts other than some, if there are any."""
        others = [id for number, id in enumerate(self.ids) if number not in numbers]
        if not others:
            return ""
        some = " ".join(others[:5])
        return (
            f"{self.name}: {len(others)} of {len(self.ids)} ids match no recording, such as {some}"
        )
