"""What one place in one lattice says about a spelling. Nothing here is of any one language."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Flags, Floats
from recog.decoding.confidence import Posteriors
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import Link, word_score
from recog.decoding.speller import Sounds
from recog.decoding.word_lattice import WordLattice
from recog.phones.features import without_stress
from recog.unknown.matrix_fit import matrix_fit

_IN_THE_LATTICE = (
    "known", "best_known", "like_best_known", "is_best", "same_start", "same_end", "fit", "heard",
    "deletions", "language", "stretch_posterior",
)  # fmt: skip
_OF_THE_WORD = (
    "log_phonemes", "letters", "word_score", "prior", "root", "is_new", "is_derived", "is_compound",
    "is_repeat", "is_homophone", "spelling_share", "log_spelling_share", "letters_score",
    "letters_mean", "phonemes_mean", "homophone_frequency", "own_parse", "other_parse",
    "stem_frequency", "stem_letters", "stem_family", "is_stem_derived", "affix_share",
    "affix_phonemes", "is_prefix", "replaces_sounds", "is_all_letters",
)  # fmt: skip
_IN_THE_MATRIX = ("has_matrix", "matrix_score", "log_matrix_loss", "matrix_behind", "entropy")
_OF_THE_MODEL = ("made_up_share", "has_morph_ngram")
LOCAL = (*_IN_THE_LATTICE, *_OF_THE_WORD, *_IN_THE_MATRIX, *_OF_THE_MODEL)

_FLOOR = 1e-3  # Under every share whose log is taken.
_NO_WORD = -25.0  # The log probability of a parse or a homophone that there is not.
_SAME_SECONDS = 0.05

Evidence = dict[str, float]


class Contender(NamedTuple):
    """An unknown word at one place: its likeliest link, and the posterior of all its links."""

    link: Link
    phonemes: tuple[str, ...]
    posterior: float


def local_evidence(
    sites: Sequence[Sequence[Contender]],
    lattice: WordLattice,
    posteriors: Posteriors,
    is_unknown: Flags,
) -> Iterator[Floats]:
    """For each place, a row of LOCAL for each of its words."""
    if not sites:
        return
    graph, parts = lattice.graph, lattice.graph.inventory.parts
    best = lattice.best.words
    of_all = {
        "stretch_posterior": np.mean([posteriors.by_word(w).get(w.word, 0) for w in best] or [0]),
        "made_up_share": parts.hierarchy.shares.made_up,
        "has_morph_ngram": graph.vocabulary.has_morphs,
    }
    of_words = _of_words([word for site in sites for word in site], lattice)
    for site in sites:
        in_lattice = [_in_the_lattice(word.link, lattice, posteriors, is_unknown) for word in site]
        pairs = zip(in_lattice, _in_the_matrix(site, lattice), strict=True)
        rows = [of_all | next(of_words) | first | second for first, second in pairs]
        yield np.array([[row[name] for name in LOCAL] for row in rows], np.float32)


def _in_the_lattice(
    link: Link, lattice: WordLattice, posteriors: Posteriors, is_unknown: Flags
) -> Evidence:
    links, shares, nodes = posteriors.links, posteriors.shares, lattice.trellis.input.nodes
    covering = posteriors.covering(link)
    known: dict[str, float] = {"": 0.0}
    for number in covering[~is_unknown[covering]].tolist():
        other = links["word"][number]
        known[other] = known.get(other, 0.0) + shares.item(number)
    best_known = max(known, key=known.__getitem__)
    heard = link.score - word_score(link, lattice.weights)
    best_possible = nodes["backward_score"][link.first] - nodes["backward_score"][link.last]

    def doubt(end: str) -> float:
        """That a word starts, or ends, where this one does."""
        distances = posteriors.positions[links[end]] - posteriors.positions[getattr(link, end)]
        return log_share(1 - shares[np.abs(distances) < _SAME_SECONDS].sum())

    return {
        "known": log_share(sum(known.values())),
        "best_known": known[best_known],
        "like_best_known": Levenshtein.normalized_similarity(link.word, best_known),
        "is_best": any(other.word == link.word for other in lattice.best.links),
        "same_start": doubt("first"),
        "same_end": doubt("last"),
        "fit": heard - best_possible,
        "heard": heard,
        "deletions": sum(step.arc < 0 for step in lattice.heard(link).steps),
        "language": link.language,
    }


def _of_words(words: Sequence[Contender], lattice: WordLattice) -> Iterator[Evidence]:
    """How much each is like a word of the language. The letter layer takes them all at once."""
    parts, speller = lattice.graph.inventory.parts, lattice.graph.speller
    sounds = [without_stress(parts.answerer.with_tones(word.phonemes)) for word in words]
    spellings = speller.spellings(filter(None, sounds))
    by_letters = parts.letters.scores_alone("letters", [word.link.word for word in words])
    by_phonemes = parts.letters.scores_alone("phonemes", [word.phonemes for word in words])
    for number, (link, phonemes, _) in enumerate(words):
        ways = spellings.get(sounds[number], ())
        share = sum(math.exp(way.log_share) for way in ways if "".join(way.letters) == link.word)
        yield _of_morphs(link, sounds[number], lattice.graph) | {
            "log_phonemes": math.log(len(phonemes) + 1),
            "letters": len(link.word),
            "word_score": word_score(link._replace(language=0), lattice.weights),
            "prior": link.prior,
            "root": link.root,
            "is_new": link.is_new,
            "is_repeat": bool(link.is_rare and link.parse),
            "is_homophone": link.is_homophone,
            "spelling_share": share,
            "log_spelling_share": log_share(share),
            "letters_score": by_letters[number],
            "letters_mean": by_letters[number] / (len(link.word) + 1),
            "phonemes_mean": by_phonemes[number] / (len(phonemes) + 1),
            "is_all_letters": link.word.isalpha(),
        }


def _of_morphs(link: Link, sounds: Sounds, graph: DecodingGraph) -> Evidence:
    """What listed words and affixes make of a word's sounds, in its own spelling or another."""
    parts = graph.inventory.parts
    bank, morphs = parts.lexicon.treebank, parts.hierarchy.morphs
    parses = sorted(graph.speller.parses(sounds), key=lambda path: -path.score)
    own = [path for path in parses if path.spelling == link.word]
    stem, affix, tail = own[0][2:] if own else (link.entry, link.affix, link.tail)
    homophones = parts.entry_frequencies[bank.homophones(sounds)]
    family, is_derived = morphs.family(stem) if stem >= 0 else (0, False)
    return {
        "homophone_frequency": homophones.max(initial=_NO_WORD),
        "own_parse": np.logaddexp.reduce([_NO_WORD, *(path.score for path in own)]),
        "other_parse": max([_NO_WORD, *(p.score for p in parses if p.spelling != link.word)]),
        "is_derived": affix >= 0,
        "is_compound": tail >= 0,
        "stem_frequency": parts.entry_frequencies[stem] if stem >= 0 else 0,
        "stem_letters": len(bank.spellings[stem]) if stem >= 0 else 0,
        "stem_family": math.log1p(family),
        "is_stem_derived": is_derived,
        "affix_share": log_share(morphs.affix_shares[affix]) if affix >= 0 else 0,
        "affix_phonemes": len(morphs.affixes[affix].sounds) if affix >= 0 else 0,
        "is_prefix": affix >= 0 and morphs.affixes[affix].is_prefix,
        "replaces_sounds": affix >= 0 and bool(morphs.affixes[affix].lost_sounds),
    }


def _in_the_matrix(site: Sequence[Contender], lattice: WordLattice) -> list[Evidence]:
    """The recognizer's own view of what each word was heard as, before any layer corrected it."""
    if not (fit := matrix_fit([word.link for word in site], lattice)):
        return [dict.fromkeys(_IN_THE_MATRIX, 0.0)] * len(site)
    return [
        {
            "has_matrix": 1,
            "matrix_score": max(score, -20),
            "log_matrix_loss": math.log1p(-min(score, 0)),
            "matrix_behind": max(score - max(fit.scores), -12),
            "entropy": fit.entropy / (len(word.phonemes) + 1),
        }
        for word, score in zip(site, fit.scores, strict=True)
    ]


def log_share(share: float) -> float:
    """With a floor, as the smallest shares say little."""
    return math.log(min(max(share, 0), 1) + _FLOOR)
