"""Transcripts and running text, as the words of a lexicon."""


from recog._util.files import PathLike, keyed_rows
from recog.phones.words import plain_words


def read_transcripts(path: PathLike) -> dict[str, list[str]]:
    """Return each id's words, in lower case, from Kaldi's `id word word` or trn's `word (id)`."""
    return {id: plain_words(fields) for id, fields in keyed_rows(path).items()}
