"""The second passes that a decoding graph always needs, whatever others the user adds."""

from recog.decoding.greedy_pass import Greedy, greedy_detours
from recog.decoding.sound_pass import sound_detours
from recog.decoding.spelling_pass import MARGIN, spell_new_words
from recog.decoding.word_lattice import WordLattice


def with_own_passes(lattice: WordLattice, margin: float = MARGIN) -> WordLattice:
    """New words of phones are spelled. Letters gain their greedy words, and words by sound."""
    if not (lattice.graph.keeps_written and lattice.is_first_pass):
        return spell_new_words(lattice, margin)
    greedy = Greedy.of(lattice)
    agrees = greedy.agrees(lattice)
    by_sound = [*sound_detours(lattice, agrees)]
    return lattice.with_detours([*by_sound, *greedy_detours(lattice, greedy, agrees, by_sound)])
