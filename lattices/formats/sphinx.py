"""PocketSphinx's own `.lat` files."""

import math
import re

from lattices import limits
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions
from lattices.table_builder import TableBuilder

ACOUSTIC_SCALE = 1 / 6.5  # By its default language weight.

_FILLER = re.compile(r"<.*>|\[.*\]|\+.*\+|SIL")


def read(file: InputFile, options: ReadOptions) -> Entries:
    builder = TableBuilder(file.name)
    shift, unit = options.frame_shift or 0.01, math.log(1.0001)
    header: dict[str, int] = {}
    words: dict[int, str | None] = {}
    section = ""
    for line in file.lines():
        fields = line.split()
        if fields[:2] == ["#", "-logbase"]:
            unit = math.log(max(file.number(fields[-1], "the log base"), 1 + 1e-12))
        elif line.startswith("#"):
            continue
        elif fields[0].isalpha():
            section = fields[0].lower()
            if section in ("frames", "nodes", "initial", "final"):
                count = file.integer("".join(fields[1:2]), f"the number after {fields[0]}")
                header[section] = limits.check(count, limits.NODES, section, file.place)
        elif section == "nodes" and len(fields) >= 5:
            node, word = file.integer(fields[0], "the node"), re.sub(r"\(\d+\)$", "", fields[1])
            words[node] = None if _FILLER.fullmatch(word) else word
            builder.node(node, file.number(fields[2], "the start frame") * shift)
        elif section == "edges" and len(fields) == 3:
            source, target = (file.integer(field, "the node") for field in fields[:2])
            if source not in words or target not in words:
                raise file.error("the edge names a node that is not defined. Correct it.")
            builder.arc(source, target, words[source], file.number(fields[2], "the score") * unit)
        elif section != "bestsegascr":
            raise file.error(f"{line[:60]!r} is neither a node nor an edge. Correct it.")
    if section != "end" or len(header) < 4 or header["nodes"] != len(words):
        raise file.error(
            f"{len(words)} nodes of {header.get('nodes', 0)} were found, or a section is missing. "
            "The file is truncated; write it again."
        )
    end: int | str = header["final"]
    if word_at_end := words.get(header["final"]):
        builder.node("end", header["frames"] * shift)
        builder.arc(end, end := "end", word_at_end)
    yield builder.finish(
        file.stem, header["initial"], end, origin="pocketsphinx", acoustic_scale=ACOUSTIC_SCALE
    )
