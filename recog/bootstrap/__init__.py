"""Growing a lexicon from nothing: letter-to-sound rules (Davel 2005), and the workbench."""

from recog.bootstrap.letter_rules import LetterRules
from recog.bootstrap.refinement import Refinement
from recog.bootstrap.usefulness import WordChooser

__all__ = ["LetterRules", "Refinement", "WordChooser"]
