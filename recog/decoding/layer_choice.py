"""Which phone layer suits an input."""

from collections.abc import Mapping

from lattices.table import ArcTable
from recog.model.parts import Parts
from recog.phones import sets
from recog.phones.ipa import TONE_MARK, Alternatives
from recog.phones.symbols import Symbols
from recog.terminals.compiler import symbol_counts
from recog.terminals.signatures import recognizer_of

UNTRAINED = "untrained, over the model's own phonemes"


def symbols_of(table: ArcTable, parts: Parts, phone_map: Mapping[str, Alternatives]) -> Symbols:
    """What the table's symbols are."""
    is_english = parts.about["phone_set"] == "arpabet"
    phonemes = () if is_english else parts.lexicon.treebank.alphabet.symbols
    if table.origin in ("ctc", "frames"):  # A matrix's table speaks for itself.
        return Symbols.of_table(table.symbols, phone_map, phonemes)
    return Symbols.of(symbol_counts(table), phone_map, phonemes=phonemes)


def default_layer(table: ArcTable, symbols: Symbols, parts: Parts) -> str:
    """A layer that was trained on one recognizer is chosen only on evidence of that recognizer."""
    if parts.about["phone_set"] != "arpabet" and not symbols.are_letters:
        phonemes = parts.lexicon.treebank.alphabet.symbols
        own = sum(
            sets.undecorated(name)[0] in phonemes
            or not {name, name + TONE_MARK}.isdisjoint(phonemes)
            for name in symbols.names
        )
        if symbols.kind in sets.IPA_SETS or 2 * own >= len(symbols.names) or symbols.phone_map:
            return UNTRAINED
    if recognizer := recognizer_of(table):
        return recognizer
    if symbols.are_letters:
        return "letters"
    if symbols.kind.startswith(("timit", "buckeye")) or table.origin == "timit":
        return "timit"
    return "pocketsphinx" if table.origin == "pocketsphinx" else "arpabet"
