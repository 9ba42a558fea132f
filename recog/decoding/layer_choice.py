"""Which phone layer suits an input."""

from collections.abc import Mapping

from lattices.table import ArcTable
from recog.acoustics.signatures import recognizer_of
from recog.model.parts import Parts
from recog.phones import sets
from recog.phones.features import PAUSE
from recog.phones.ipa import TONE_MARK, Alternatives
from recog.phones.symbols import Symbols
from recog.search.compiler import symbol_counts
from recog.terminals.phone_layer import OWN_PHONES, LayerSource, PhoneLayer

UNTRAINED = "untrained, over the model's own phonemes"


def untrained_layer(parts: Parts) -> LayerSource:
    phonemes = parts.lexicon.treebank.alphabet.symbols
    return LayerSource(UNTRAINED, PhoneLayer((*phonemes, PAUSE), phone_set=OWN_PHONES))


def is_matrix(table: ArcTable) -> bool:
    """Whether the table has all its recognizer's symbols, and not only those that occur."""
    return table.origin in ("ctc", "frames")


def symbols_of(
    table: ArcTable,
    parts: Parts,
    phone_map: Mapping[str, Alternatives],
    *,
    expects_phones: bool = False,
) -> Symbols:
    """What the table's symbols are."""
    is_english = parts.about["phone_set"] == "arpabet"
    phonemes = () if is_english else parts.lexicon.treebank.alphabet.symbols
    if is_matrix(table):
        return Symbols.of_table(table.symbols, phone_map, phonemes)
    return Symbols.of(
        symbol_counts(table), phone_map, phonemes=phonemes, expects_phones=expects_phones
    )


def default_layer(table: ArcTable, symbols: Symbols, parts: Parts) -> str:
    """The name of the layer for an input. One recognizer's own needs evidence of that one."""
    if parts.about["phone_set"] != "arpabet" and not symbols.are_letters:
        phonemes = parts.lexicon.treebank.alphabet.symbols
        shared = sum(
            sets.undecorated(name)[0] in phonemes
            or not {name, name + TONE_MARK}.isdisjoint(phonemes)
            for name in symbols.names
        )
        if symbols.kind in sets.IPA_SETS or 2 * shared >= len(symbols.names) or symbols.phone_map:
            return UNTRAINED
    if recognizer := recognizer_of(table):
        return recognizer
    if symbols.are_letters:
        return symbols.kind
    if symbols.kind.startswith(("timit", "buckeye")) or table.origin == "timit":
        return "timit"
    return "pocketsphinx" if table.origin == "pocketsphinx" else "arpabet"
