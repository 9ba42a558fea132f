"""What `inspect` says of a file that `recog` wrote. It is loaded, so that damage shows."""

from collections.abc import Callable, Iterator
from pathlib import Path

import recog
from recog._util.archive import unpacking
from recog._util.files import reading
from recog.acoustics import PhoneEstimator
from recog.bootstrap import LetterRules, Refinement
from recog.io import own_files
from recog.io.own_files import Kind
from recog.io.unknown_table import read_unknown_table, table_header
from recog.lm.reading import NGramFile
from recog.model.folder import open_parts


def describe_own(path: Path, kind: Kind) -> Iterator[tuple[str, str]]:
    yield "format", kind.name
    if contents := _CONTENTS.get(kind):
        yield "contents", contents(path)
    yield "use", kind.use


def _model(path: Path) -> str:
    model = recog.Model.load(folder := path if path.is_dir() else path.parent)
    for name, part in open_parts(folder, ())[0].items():  # A model reads a part only when needed.
        with unpacking(part, name):
            pass
    return f"{len(model.vocabulary):,} words, in the language {model.language}"


def _ngram(path: Path) -> str:
    file = NGramFile.read(path)
    return f"{file.entries:,} entries, over {len(file.vocabulary):,} {file.unit}"


def _unknown_words(path: Path) -> str:
    with reading(path) as file:
        header = table_header(file)
        return f"{len(read_unknown_table(file, header)) if header else 0:,} words"


_CONTENTS: dict[Kind, Callable[[Path], str]] = {
    own_files.MODEL: _model,
    own_files.NGRAM: _ngram,
    own_files.UNKNOWN_WORDS: _unknown_words,
    own_files.LAYER: lambda path: f"{len(recog.PhoneLayer.load(path).phones)} phones or letters",
    own_files.ESTIMATOR: lambda path: f"{len(PhoneEstimator.load(path).phones)} phones",
    own_files.LETTER_RULES: lambda path: f"{len(LetterRules.load(path))} rules",
    own_files.REFINEMENT: lambda path: f"{len(Refinement.load(path))} rules",
    own_files.HYPOTHESES: lambda path: f"{len(recog.read_transcripts(path)):,} utterances",
}
