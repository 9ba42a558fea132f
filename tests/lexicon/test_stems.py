import random
from itertools import product

import pytest
from rapidfuzz.distance import Prefix

from recog import Model
from recog.lexicon.affixes import find_derivations, find_replacements
from recog.lexicon.stems import Stems, Words


def by_definition(words, most_lost_letters, fewest_sounds, most_lost_sounds):
    for (number, word), (stem_number, stem), is_prefix in product(
        enumerate(words), enumerate(words), (0, 1)
    ):
        step = -1 if is_prefix else 1
        letters, sounds = (
            Prefix.similarity(own[::step], other[::step])
            for own, other in zip(word, stem, strict=True)
        )
        lost = len(stem[0]) - letters, len(stem[1]) - sounds
        limits = (0, 0) if is_prefix else (most_lost_letters * (letters > 1), most_lost_sounds)
        is_kept = lost[0] <= limits[0] and lost[1] <= limits[1] and sounds >= fewest_sounds
        if word[0] != stem[0] and is_kept:
            yield number, stem_number, is_prefix, letters, sounds


@pytest.mark.parametrize("limits", [(0, 0, 0), (1, 2, 0), (3, 1, 2)])
def test_the_splits_are_those_of_the_definition(limits):
    draw = random.Random(1)
    spellings = {"".join(draw.choices("abé", k=draw.randint(1, 7))) for _ in range(250)}
    words = [(word, word.replace("é", "").replace("bb", "p")) for word in sorted(spellings)]
    rows = Words.of_text(*zip(*words, strict=True))
    splits = Stems.of(rows, limits[0]).splits(rows, *limits[1:]).tolist()
    assert sorted(split[:5] for split in splits) == sorted(by_definition(words, *limits))

    listed, affixes = set(words), {}
    for number, stem, is_prefix, letters, sounds, affix, head in splits:
        step, (spelling, said) = -1 if is_prefix else 1, words[number]
        texts = zip((spelling, said, *words[stem]), (letters, sounds) * 2, strict=True)
        rests = tuple(text[::step][shared:][::step] for text, shared in texts)
        assert affixes.setdefault(affix, (is_prefix, rests)) == (is_prefix, rests)
        is_long = min(letters, len(rests[0])) >= 3 and len(rests[1]) >= limits[1]
        is_compound = is_prefix and is_long and rests[:2] in listed
        assert (words[head] if head >= 0 else None) == (rests[:2] if is_compound else None)
    assert len(set(affixes.values())) == len(affixes)


def test_each_affix_of_the_english_lexicon_gives_back_the_word_that_it_was_found_in():
    bank = Model.load().parts.lexicon.treebank
    some = bank.first_entries[:6000]
    derivations, compounds = find_derivations(bank)
    groups = [*derivations.values(), *find_replacements(bank, some, some).values()]
    found = {(bank.word(d.entry), bank.word(d.stem), d.affix) for group in groups for d in group}
    assert all(affix.joined(stem) == word for word, stem, affix in found)
    wanted = {("hoping", "hope"), ("stopped", "stop"), ("carried", "carry"), ("undo", "do")}
    assert wanted - {(word, stem) for word, stem, _ in found} == {("undo", "do")}
    assert ("angrily", "angry") in {(word, stem) for word, stem, _ in found}
    assert ("bedroom", "bed", "room") in {tuple(map(bank.word, row)) for row in compounds.tolist()}
