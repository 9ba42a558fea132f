"""Recognizing a phone set, and mapping its symbols to the phones of a phone layer."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache

from recog._util.files import PathLike, table_rows
from recog.phones.features import PAUSE, Alphabet, feature_table, split_stress
from recog.phones.ipa import (
    DATA,
    TONE_MARK,
    Alternatives,
    from_ipa,
    from_xsampa,
    in_inventory,
    parse_alternatives,
)
from recog.phones.pieces import MARKER, is_boundary

CMUDICT_PHONES = (
    "AA",
    "AE",
    "AH",
    "AO",
    "AW",
    "AY",
    "B",
    "CH",
    "D",
    "DH",
    "EH",
    "ER",
    "EY",
    "F",
    "G",
    "HH",
    "IH",
    "IY",
    "JH",
    "K",
    "L",
    "M",
    "N",
    "NG",
    "OW",
    "OY",
    "P",
    "R",
    "S",
    "SH",
    "T",
    "TH",
    "UH",
    "UW",
    "V",
    "W",
    "Y",
    "Z",
    "ZH",
)

_TRIPHONE = re.compile(r"(?:[^-+]+-)?([^-+]+)(?:\+[^-+]+)?")
_POSITION = re.compile(r"(.+)_[BIES]", re.IGNORECASE)
_ONLY_TIMIT_61 = {"h#", "pcl", "tcl", "kcl", "bcl", "dcl", "gcl", "hv", "ux", "nx", "q", "ax-h"}
_ONLY_BUCKEYE = {"tq", "aen", "ahn", "ihn", "ehn", "own", "iyn", "vocnoise", "iver"}
_JOINED = re.compile(r"[^-_][-_][^-_]")
IPA_SETS = ("ipa", "ipa-words", "x-sampa")
_TIMIT_REDUCED = {"ix", "epi", "axr", "el", "em", "en", "eng"}
# In TIMIT's 39, `sil` also stands for the closures, which are one phone in seven.
_SILENCE_OF_TIMIT_39 = 0.08


@cache
def _set_table() -> dict[tuple[str, str], Alternatives]:
    return {(row[0], row[1]): parse_alternatives(row[2]) for row in table_rows(DATA / "sets.tsv")}


@cache
def undecorated(symbol: str) -> tuple[str, tuple[str, ...]]:
    """A symbol without its context, position and stress, and which of those it had."""
    decorations = []
    if symbol.lower() != "ax-h" and (core := _TRIPHONE.fullmatch(symbol)) and core[1] != symbol:
        symbol = core[1]
        decorations.append("HTK triphones")
    if core := _POSITION.fullmatch(symbol):
        symbol = core[1]
        decorations.append("Kaldi's position suffixes")
    base, stress = split_stress(symbol)
    if stress and base.lower() in feature_table():
        symbol = base
        decorations.append("stress")
    return symbol, tuple(decorations)


def _is_arpabet(name: str) -> bool:
    return name in feature_table() or ("any", name) in _set_table()


def is_phone(symbol: str) -> bool:
    """Whether a field reads as a phone of a known set, and so is not an utterance's id."""
    core = undecorated(symbol)[0]
    if _is_arpabet(core.lower()) or MARKER.fullmatch(core):
        return True
    if core.isascii():
        is_short = len(core) < 3 and not core.isdigit() and not re.fullmatch(r"\w\d", core)
        return is_short and from_ipa(from_xsampa(core)) is not None
    has_digits = any(map(str.isdigit, core))
    return (
        not has_digits
        and from_ipa(core) is not None
        and (len(core) < 5 or bool(re.search("[ɐ-˿æðθŋ]", core)))
    )


def _is_decorated(symbols: Collection[str]) -> bool:
    """Whether the symbols are triphones or have Kaldi's suffixes, as a set."""
    return any("+" in s for s in symbols) or 2 * sum(
        bool(_POSITION.fullmatch(s)) for s in symbols
    ) > len(symbols)


def _is_xsampa(cores: list[str], arpabet: int) -> bool:
    """`arpabet` of the symbols are ARPAbet and nothing else."""
    other = [core for core in cores if not _is_arpabet(core.lower())]
    text = "".join(core for core in cores if ("any", core.lower()) not in _set_table())
    is_mixed = text not in (text.lower(), text.upper())
    readable = [core for core in other if from_ipa(from_xsampa(core))]
    telling = [
        core for core in readable if re.search(r"[@{`:\\]", core) or (is_mixed and len(core) < 4)
    ]
    return len(telling) > arpabet and len(readable) > 0.8 * len(other)


@cache
def halves() -> list[tuple[str, str, str]]:
    """(first, second, whole) for the phones that IPA may write as two."""
    rows = table_rows(DATA / "halves.tsv")
    return [(*pair.split("+"), row[0]) for row in rows for pair in row[1:]]  # type: ignore[misc]


def recognize(counts: Mapping[str, int], user_map: Mapping[str, Alternatives]) -> str:
    """Name the set of these symbols, after the user's `own` mapping.

    Returns timit61, timit48, timit39, buckeye, arpabet, x-sampa, ipa, or ipa-words where `-` or
    `_` joins phones.
    """
    if user_map:
        mapped = {p: 1 for s in counts for way in user_map.get(s, ()) for p in way}
        counts = {
            symbol: count for symbol, count in counts.items() if symbol not in user_map
        } | mapped
    cores = {symbol: undecorated(symbol)[0] for symbol in counts if not MARKER.fullmatch(symbol)}
    names = {core.lower() for core in cores.values()}
    foreign = [core for core in cores.values() if not _is_arpabet(core.lower()) and from_ipa(core)]
    telling = [name for name in names if len(name) > 1 and name in feature_table()]
    if all(map(str.isascii, cores)) and _is_xsampa(list(cores.values()), len(telling)):
        return "x-sampa"
    is_joined = any(_JOINED.search(symbol) for symbol in cores) and not _is_decorated(cores)
    if is_joined and not all(map(str.isascii, cores)) and all(map(from_ipa, cores)):
        return "ipa-words"
    if any(len(core) == 1 or not core.isascii() for core in foreign) and len(foreign) > len(
        telling
    ):
        return "ipa"
    if names & _ONLY_BUCKEYE or any(symbol.endswith("_TRANS}") for symbol in counts):
        return "buckeye"
    if names & {"cl", "vcl"}:
        return "timit48"
    if names & _ONLY_TIMIT_61:
        return "timit61"
    if names & _TIMIT_REDUCED:
        return "timit48" if "sil" in names else "timit61"
    inner_silence = counts.get("sil", 0) - 2
    is_folded = "dx" in names or inner_silence > max(_SILENCE_OF_TIMIT_39 * sum(counts.values()), 1)
    return (
        "timit39" if is_folded and "sil" in names and not names & {"ao", "zh", "ax"} else "arpabet"
    )


def describe(phone_set: str, symbols: Collection[str]) -> str:
    """Such as `ARPAbet with stress`."""
    extras = dict.fromkeys(extra for symbol in symbols for extra in undecorated(symbol)[1])
    if phone_set == "ipa-words":
        return "IPA, joined into words"
    titles = {"arpabet": "ARPAbet", "ipa": "IPA", "x-sampa": "X-SAMPA", "buckeye": "Buckeye"}
    title = titles.get(phone_set, f"TIMIT {phone_set[5:]}")
    return f"{title} with {' and '.join(sorted(extras))}" if extras else title


def read_phone_map(path: PathLike) -> dict[str, Alternatives]:
    """Read rows of `symbol phone...`. A symbol alone is dropped; a repeated one is either."""
    table: dict[str, Alternatives] = {}
    for symbol, *phones in table_rows(path):
        ways = parse_alternatives("+".join(phones) or "-")
        table[symbol] = table.get(symbol, ()) + ways
    return table


def translate(
    symbol: str,
    phone_set: str,
    phones: Collection[str],
    user_map: Mapping[str, Alternatives],
    is_english: bool = True,
) -> Alternatives | None:
    """The ways to write `symbol` in `phones`, or None. The user's `own` mapping comes first.

    `is_english` says that the phones are ARPAbet's, as opposed to some lexicon's own.
    """
    core = symbol if phone_set == "ipa-words" else undecorated(symbol)[0]
    if phone_set == "x-sampa":  # Its digits are phones, and its diacritics start with `_`.
        core = re.sub(r"_[BIES]$", "", symbol)
    written = (name for name in (symbol, core) for name in (name, name + TONE_MARK))
    listed = None if is_english else next((name for name in written if name in phones), None)
    ways = (
        user_map.get(symbol)
        or user_map.get(core)
        or user_map.get(core.lower())
        or user_map.get(core.upper())
    )
    if ways:
        ways = tuple(
            tuple(p if p in phones else undecorated(p)[0].lower() for p in w) for w in ways
        )
    elif listed:
        ways = ((listed,),)
    elif MARKER.fullmatch(symbol) or is_boundary(symbol):
        ways = ((PAUSE,),) if "sil" in symbol.lower() else ((),)
    else:
        table, name = _set_table(), core.lower()
        ways = table.get((phone_set, name)) or table.get(("any", name))
        if not ways and phone_set in IPA_SETS:
            core = from_xsampa(core) if phone_set == "x-sampa" else core
            ways = from_ipa(core) if is_english else in_inventory(core, phones)
        elif not ways:
            ways = ((name,),)
    readings: list[tuple[str, ...]] = []
    for way in ways or ():
        choices = [_in_phones(phone, phones, is_english) for phone in way]
        readings += [sum(choice, ()) for choice in itertools.product(*choices)]
    return tuple(dict.fromkeys(readings)) or None


def _in_phones(phone: str, phones: Collection[str], is_english: bool) -> Alternatives:
    if phone in phones:
        return ((phone,),)
    if ("any", phone) in _set_table():
        return translate(phone, "any", phones, {}, is_english) or ()
    stand_ins = feature_table()[phone].stand_ins if is_english and phone in feature_table() else ()
    return tuple(way for way in stand_ins if all(part in phones for part in way))


def as_phonemes(typed: Sequence[str], alphabet: Alphabet) -> list[str] | None:
    """One word in any known phone set, as the names of a lexicon's phonemes; or None."""
    phone_set = recognize(dict.fromkeys(typed, 1), {})
    if phone_set in ("ipa", "x-sampa") and not _is_decorated(typed):
        typed = ["".join(typed)]  # Halves of diphthongs and loose marks join up.
    elif not alphabet.is_arpabet and phone_set not in IPA_SETS:
        return None
    names = [*alphabet.by_name, PAUSE]
    ways = [translate(name, phone_set, names, {}, alphabet.is_arpabet) for name in typed]
    if None in ways:
        return None
    return [name for way in ways if way for name in way[0] if name != PAUSE] or None
