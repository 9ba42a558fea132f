"""Saying a pronunciation through espeak-ng, with the nearest English sounds."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from recog._util.files import table_rows
from recog.errors import RecogError
from recog.phones.features import Alphabet, split_stress

_STRESS_MARKS = {"1": "'", "2": ","}


def can_speak() -> bool:
    return shutil.which("espeak-ng") is not None


def spoken(phonemes: Sequence[str], alphabet: Alphabet) -> bytes:
    """Return a WAV file. Only names from the table reach espeak-ng, and on its standard input."""
    if not can_speak():
        raise RecogError("Install espeak-ng to hear pronunciations.")
    names = dict(row[:2] for row in table_rows(Path(__file__).with_name("espeak.tsv")))
    parts = []
    for phoneme in phonemes:
        nearest, stress = alphabet.nearest(phoneme), split_stress(phoneme)[1]
        if nearest is None:
            raise RecogError(f"There is no sound for “{phoneme}”. ARPAbet and IPA can be played.")
        nearest = {"ah": "ax", "er": "axr"}.get(nearest, nearest) if stress == "0" else nearest
        parts.append(
            _STRESS_MARKS.get(stress, "") + names.get(nearest, nearest * (len(nearest) == 1))
        )
    try:
        return subprocess.run(
            ["espeak-ng", "-v", "en-us", "-s", "130", "--stdin", "--stdout"],
            input=f"[[{'|'.join(parts)}]]\n".encode(),
            capture_output=True,
            check=True,
            timeout=10,
        ).stdout
    except (subprocess.SubprocessError, OSError) as error:
        raise RecogError(f"espeak-ng failed: {error}") from None
