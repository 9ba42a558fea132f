"""The Decoder that users get: that of `recog.decoding`, which also revises drafts."""

from typing import TYPE_CHECKING

from recog.decoding import decoder as decoding

if TYPE_CHECKING:
    from recog.io.hotwords import Hotwords
    from recog.io.revisions import Revision


class Decoder(decoding.Decoder):
    __doc__ = decoding.Decoder.__doc__

    def revise(
        self,
        draft: str,
        hotwords: "Hotwords | None" = None,
        speech: "decoding.Input | None" = None,
    ) -> "Revision":
        """Set right the misheard words of another recognizer's transcript.

        >>> Decoder().revise("Send it to Shavon by Friday.", hotwords=["Siobhan"]).text
        'Send it to Siobhan by Friday.'

        Args:
            draft: its text: plain, or in any format that `revise_file` takes.
            hotwords: names and terms to expect, beside the Decoder's own. Each is written as it
                is given here.
            speech: what was said, as `decode` takes it. It can mend unlisted words too.

        Returns:
            The revised `text`, and the `changes`.

        Raises:
            RecogError: if the list or the speech is unusable, or the draft is broken JSON.
        """
        from recog.revision.drafts import revise_text

        return revise_text(self, draft, hotwords, speech)
