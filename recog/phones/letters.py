"""Whether a table of symbols spells words, or writes phones in ARPAbet, IPA or X-SAMPA."""

import unicodedata
from collections.abc import Collection

from recog.phones.features import feature_table, split_stress
from recog.phones.pieces import is_boundary, with_bytes_joined, word_mark, written_texts

# These occur in almost every table of IPA, and in few alphabets.
_IPA = set("əɪʊʃʒɹʌɑːˈˌɡʁɾɐɚɝɫʰʔɜɒɕʂʐɨʲɲʎʝɬʷ")
_IPA_OR_ALPHABET = set("æðθŋɛɔøœ")
_OTHER_IPA = set("βχçħ")


def has_ipa(text: str) -> bool:
    return not _IPA.isdisjoint(text)


def are_letters(symbols: Collection[str]) -> bool:
    texts = (with_bytes_joined(text, "ignore").strip() for text in written_texts([*symbols]))
    cores, has_subwords = [*filter(None, texts)], word_mark(symbols) is not None
    characters = set("".join(cores))
    arpabet = [core for core in cores if split_stress(core)[0].lower() in feature_table()]
    if not cores or len(arpabet) > 0.8 * len(cores):
        return False
    if _is_ipa(characters, marks_words=has_subwords or any(map(is_boundary, symbols))):
        return False
    single = [core for core in cores if len(unicodedata.normalize("NFC", core)) == 1]
    if "@" in characters and not has_subwords and all(map(str.isascii, cores)):
        has_all_letters = set("bcdfghjklmnpqrstvwxz") <= set("".join(cores).lower())
        if len(single) < len(cores) or not has_all_letters:
            return False  # X-SAMPA.
    return has_subwords or sum(not core.isdigit() for core in single) > 0.6 * sum(
        not (core.isdigit() and len(single) > 10) for core in cores
    )


def _is_ipa(characters: set[str], marks_words: bool) -> bool:
    """The letters that tell for IPA are weighed against those that tell for an alphabet."""
    ipa, alphabetic = len(characters & _IPA), sum(map(_is_no_ipa, characters))
    if ipa > max(alphabetic, 1):
        return True
    lacks_letters = len(set("cqxy") - {character.lower() for character in characters}) > 1
    if not (lacks_letters and characters & set("kmnt")) or (marks_words and alphabetic):
        return False
    return bool(ipa or (characters & _IPA_OR_ALPHABET and not marks_words))


def _is_no_ipa(character: str) -> bool:
    """Whether it is a letter outside ASCII that IPA does not have."""
    is_ipa = "ɐ" <= character <= "˿" or character in _IPA_OR_ALPHABET | _OTHER_IPA
    return character.isalpha() and not (character.isascii() or is_ipa)
