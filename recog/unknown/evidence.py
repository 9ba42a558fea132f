"""What one place in one lattice says about a spelling. Nothing here is of any one language."""

import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats
from recog.decoding.confidence import Posteriors
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import Link, word_score
from recog.decoding.speller import Sounds
from recog.decoding.word_lattice import WordLattice
from recog.phones.features import without_stress
from recog.unknown.context import IN_CONTEXT, Context, ContextScorer
from recog.unknown.lattice_fit import IN_THE_LATTICE, LatticeFit, log_share
from recog.unknown.matrix_fit import matrix_fit

_OF_THE_WORD = (
    "log_phonemes", "letters", "word_score", "prior", "root", "is_new", "is_derived", "is_compound",
    "is_repeat", "is_homophone", "spelling_share", "log_spelling_share", "letters_score",
    "letters_mean", "phonemes_mean", "homophone_frequency", "own_parse", "other_parse",
    "stem_frequency", "stem_letters", "stem_family", "is_stem_derived", "affix_share",
    "affix_phonemes", "is_prefix", "replaces_sounds", "is_all_letters",
)  # fmt: skip
_IN_THE_MATRIX = ("has_matrix", "matrix_score", "log_matrix_loss", "matrix_behind", "entropy")
_OF_THE_MODEL = ("made_up_share", "has_morph_ngram")
LOCAL = (*IN_THE_LATTICE, *_OF_THE_WORD, *IN_CONTEXT, *_IN_THE_MATRIX, *_OF_THE_MODEL)

_NO_WORD = -25.0  # The log probability of a parse or a homophone that there is not.

Evidence = dict[str, float]
_in_order = itemgetter(*LOCAL)


class Contender(NamedTuple):
    """An unknown word at one place: its likeliest link, and the posterior of all its links."""

    link: Link
    phonemes: tuple[str, ...]
    posterior: float


def local_evidence(
    sites: Sequence[Sequence[Contender]],
    contexts: Sequence[Context],
    lattice: WordLattice,
    posteriors: Posteriors,
    is_unknown: Flags,
) -> Iterator[Floats]:
    """For each place, a row of LOCAL for each of its words."""
    if not sites:
        return
    graph, fit = lattice.graph, LatticeFit(lattice, posteriors, is_unknown)
    of_model = {
        "made_up_share": graph.inventory.parts.hierarchy.shares.made_up,
        "has_morph_ngram": graph.vocabulary.has_morphs,
    }
    of_words = _of_words([word for site in sites for word in site], lattice)
    for site, context in zip(sites, contexts, strict=True):
        scorer, rows = ContextScorer(context, graph.vocabulary), []
        for (link, *_), in_matrix in zip(site, _in_the_matrix(site, lattice), strict=True):
            stem, of_word = next(of_words)
            in_context = scorer.evidence(link.word, stem)
            rows.append(_in_order(of_model | of_word | fit.evidence(link) | in_matrix | in_context))
        yield np.array(rows, np.float32)


def _of_words(words: Sequence[Contender], lattice: WordLattice) -> Iterator[tuple[str, Evidence]]:
    """Each one's stem, and how much it is like a word. The letter layer takes them all at once."""
    parts, speller, weights = lattice.graph.inventory.parts, lattice.graph.speller, lattice.weights
    sounds = [without_stress(parts.answerer.with_tones(word.phonemes)) for word in words]
    spellings = speller.spellings(filter(None, sounds))
    by_letters = parts.letters.scores_alone("letters", [word.link.word for word in words])
    by_phonemes = parts.letters.scores_alone("phonemes", [word.phonemes for word in words])
    for number, (link, phonemes, _) in enumerate(words):
        ways = spellings.get(sounds[number], ())
        share = sum(math.exp(way.log_share) for way in ways if "".join(way.letters) == link.word)
        stem, evidence = _of_morphs(link, sounds[number], lattice.graph)
        evidence |= {
            "log_phonemes": math.log(len(phonemes) + 1),
            "letters": len(link.word),
            "word_score": word_score(link, weights) - weights.language_scale * link.language,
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
        yield stem, evidence


def _of_morphs(link: Link, sounds: Sounds, graph: DecodingGraph) -> tuple[str, Evidence]:
    """What listed words and affixes make of a word's sounds, in its own spelling or another."""
    parts = graph.inventory.parts
    bank, morphs = parts.lexicon.treebank, parts.hierarchy.morphs
    parses = sorted(graph.speller.parses(sounds), key=lambda path: -path.score)
    same_spelling = [path for path in parses if path.spelling == link.word]
    stem, affix, tail = (
        same_spelling[0][2:] if same_spelling else (link.entry, link.affix, link.tail)
    )
    homophones = map(parts.entry_frequencies.item, bank.homophones(sounds))
    family, is_derived = morphs.family(stem) if stem >= 0 else (0, False)
    spelling = bank.spellings[stem] if stem >= 0 else ""
    return spelling, {
        "homophone_frequency": max([_NO_WORD, *homophones]),
        "own_parse": math.log(
            sum(map(math.exp, [_NO_WORD, *(path.score for path in same_spelling)]))
        ),
        "other_parse": max([_NO_WORD, *(p.score for p in parses if p.spelling != link.word)]),
        "is_derived": affix >= 0,
        "is_compound": tail >= 0,
        "stem_frequency": parts.entry_frequencies[stem] if stem >= 0 else 0,
        "stem_letters": len(spelling),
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
