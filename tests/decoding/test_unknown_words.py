"""Open mode: what its network sums to, and what a word that it spells is made of."""

import math
import random
from collections import Counter
from functools import lru_cache

import numpy as np
import pytest

import lattices
from lattices.graph import as_table
from recog import Decoder, Model, PhoneLayer, RecogError, train_ngram
from recog.acoustics.pieces import Piece
from recog.adaptation import tasks
from recog.decoding.links import rows_of
from recog.decoding.word_lattice import WordLattice
from recog.lm.ngram import UNKNOWN
from recog.phones.features import without_stress
from recog.search.network import NO_TOKEN, NO_WORD
from tests.helpers import LEXICON, SENTENCES, spelled, write

# With these, the network's weights are plain log probabilities.
PLAIN = {
    **dict.fromkeys(("language_scale", "unknown_scale", "rare_word_scale"), 1.0),
    **dict.fromkeys(("column_bonus", "exact_letter_bonus", "exact_word_bonus"), 0.0),
    "word_bonus": -0.8,
}


@pytest.fixture(scope="module")
def model(english, tmp_path_factory):
    """3,000 words of which the n-gram has 2,500, with rare words from a text and from a list."""
    folder, bank = tmp_path_factory.mktemp("thousands"), english.parts.lexicon.treebank
    ranks = np.argsort(-english.parts.word_ngram.word_scores(bank.words), kind="stable")
    words, rng = [bank.words[word] for word in ranks[:3400]], random.Random(0)
    words = [word for word in words if word.isalpha()]
    rows = (f"{w} {' '.join(bank.phonemes(e))}\n" for w in words[:3000] for e in bank.entries(w))
    said = words[:2500] + rng.choices(words[:2500], [1 / n for n in range(1, 2501)], k=30_000)
    text = "\n".join(" ".join(rng.sample(said, 9)) for _ in range(6000))
    train_ngram(write(folder, "text", text), folder / "lm")
    return Model.train(
        write(folder, "lexicon", "".join(rows)),
        lm=folder / "lm",
        rare_words=write(folder, "book", " ".join(words[2900:3200] + said)),
        word_list=write(
            folder, "list", "".join(f"{w} {rng.randint(1, 9)}\n" for w in words[3100:])
        ),
    )


def masses_by_token(network, units):
    """The sum over all paths from state 0 to the end of a word, by the token that it asks for.

    It follows the definition in `search/network.py`, and knows nothing of how the words got there.
    """
    states, totals, steps = network.states.tolist(), Counter(), {}

    def onward(state):
        hidden, cost, ways = set(), 0.0, []
        for label, token, target, weight, paid in network.exits[
            states[state][1] : states[state + 1][1]
        ].tolist():
            assert (label == NO_WORD) == (token == NO_TOKEN)
            ways.append((target if label == NO_WORD else ~token, math.exp(weight - paid)))
        while 0 <= state < len(states) - 1:
            arcs = network.arcs[states[state][0] : states[state + 1][0]].tolist()
            ways += [
                (to, math.exp(cost + weight))
                for unit, column, to, weight in arcs
                if column not in hidden and unit in units
            ]
            hidden |= {column for _, column, _, _ in arcs} - {-1}
            state, cost = states[state][4], cost + states[state][5]
        return np.array(ways).reshape(-1, 2).T

    flow = {0: 1.0}
    for _ in range(40):
        steps |= {state: onward(state) for state in flow.keys() - steps.keys()}
        targets = np.concatenate([steps[state][0] for state in flow]).astype(int)
        chances = np.concatenate([steps[state][1] * mass for state, mass in flow.items()])
        targets, owners = np.unique(targets, return_inverse=True)
        reached = dict(zip(targets.tolist(), np.bincount(owners, chances).tolist(), strict=True))
        totals.update({~target: mass for target, mass in reached.items() if target < 0})
        if not (flow := {state: mass for state, mass in reached.items() if state >= 0}):
            break
    return totals


@pytest.mark.parametrize("layer", ["hama", "letters"])
def test_the_network_sums_to_one_under_each_token_for_unknown_words(model, layer):
    """In letters it is summed over spellings. To be heard by sound is a way to err."""
    heard = spelled("a") if layer == "letters" else lattices.from_phones("AH")
    _, rare_bonus, new_bonus = model.parts.hierarchy.balance
    weights = PLAIN | {"rare_word_bonus": -rare_bonus, "unknown_bonus": -new_bonus}
    decoder = Decoder(
        model, phone_layer=PhoneLayer.load(layer).with_weights(**weights), mode="open"
    )
    graph = decoder.graphs.graph(Piece(as_table(heard)))
    words, names = graph.networks[0].words, graph.vocabulary.language.tokens
    units = {
        n for n, name in enumerate(graph.inventory.unit_names) if name[:1] == "=" or layer == "hama"
    }
    totals = {
        names[token]: mass / math.exp(PLAIN["word_bonus"])
        for token, mass in masses_by_token(graph.networks[0].network, units).items()
        if names[token].startswith(UNKNOWN)
    }
    assert len(totals) > 3 and totals == pytest.approx(dict.fromkeys(totals, 1), abs=0.01)
    kinds = words.is_listed & words.is_rare, words.affixes >= 0, words.is_new, words.entries < 0
    assert all(map(np.any, kinds)) and words.is_tail.any() == (layer == "hama")


@lru_cache(1)
def decoder_with(model, unknown_bias, **weights):
    layer = PhoneLayer.load("arpabet").with_weights(**weights)
    return Decoder(model, phone_layer=layer, mode="open", unknown_bias=unknown_bias)


def decoded(model, phones, unknown_bias, **weights):
    decoder = decoder_with(model, unknown_bias, **weights)
    return tasks.decoded(decoder.graphs, Piece(as_table(lattices.from_phones(phones)))), decoder


def test_a_compound_is_one_link_of_the_first_pass(model):
    lattice, decoder = decoded(
        model,
        phones := "M UW N B OW T",
        12,
        unknown_bonus=-20,
        substitution_bonus=-20,
        deletion_bonus=-20,
    )
    link = WordLattice.of(lattice.trellis, lattice.graph).best.words[-1]
    bank = model.parts.lexicon.treebank
    assert (link.word, bank.word(link.entry), bank.word(link.tail)) == ("moonboat", "moon", "boat")
    word = decoder.decode(phones).words[-1]
    assert (word.tree.morphemes, word.phonemes) == (
        ("moon", "boat"),
        ("M", "UW1", "N", "B", "OW2", "T"),
    )


@pytest.mark.parametrize(
    "phones", ["DH AH Z AA R B L IH K", "HH IY F L AA M P IH Z AH D", "G L UW M P S"]
)
def test_a_new_word_is_the_path_that_won(model, phones):
    """Its tree's columns and its steps give its score again, under the models themselves."""
    lattice, decoder = decoded(model, phones, unknown_bias=3)
    (link,) = (link for link in lattice.best.words if link.is_new)
    best = decoder.decode(phones)
    (word,) = (word for word in best.words if word.word == link.word)
    assert best.score == pytest.approx(sum(link.score for link in lattice.best.links))

    columns, parts, weights = model.parts.hierarchy.new_words, model.parts, lattice.weights
    tokens = {pair: t for t, pair in enumerate(zip(columns.columns, columns.is_final, strict=True))}
    history, root, last = np.array([columns.ngram.start]), 0.0, len(word.tree.columns) - 1
    for place, column in enumerate(word.tree.columns):
        token = tokens[column._replace(letters=""), place == last]
        (score,), history = columns.ngram.advance_all(history, np.array([token]))
        root += score
    piece, steps = link.heard.trellis.input, link.heard.steps
    assert [s.unit for s in steps if s.unit >= 0] == parts.units.of_columns(word.tree.columns)
    assert (word.tree.word, word.phonemes) == (link.word, tuple(link.phonemes.split()))

    tables, heard = lattice.graph.inventory.scores, 0.0
    left = lattice.trellis.junctions["context"][link.source] >> 3 & 2**14 - 1
    for unit, arc, _ in steps:
        terminal = piece.arcs["terminal"][arc] if arc >= 0 else 0
        heard += tables.emission[terminal, unit] + tables.prediction[left, unit]
        heard += tables.context[left, terminal, tables.rows[unit]]
        heard += piece.arcs["score"][arc] * (arc >= 0)
        left = tables.next_left[terminal, unit]
    made_up = weights.root_scale * root + weights.column_bonus * (last + 1)
    bonuses = weights.word_bonus + weights.unknown_bonus + parts.hierarchy.balance.new_bonus + 3
    language = weights.language_scale * (link.language + link.prior)
    spelling = weights.spelling_scale * link.spelling + weights.homophone_bonus * link.is_homophone
    expected = heard + made_up + spelling + language + bonuses
    assert link.score == pytest.approx(expected, abs=2e-3)


def test_spelling_comes_before_the_choice_of_the_best_path(model):
    """Only the second pass knows how unsure a spelling is."""
    both = [
        decoded(model, "DH AH Z AA R B L IH K", 2, unknown_bonus=4, spelling_scale=s)[0]
        for s in (1, 60)
    ]
    firsts = [WordLattice.of(lattice.trellis, lattice.graph).best for lattice in both]
    assert firsts[0].score == firsts[1].score and any(link.is_new for link in firsts[0].links)
    sure, doubting = ([link.word for link in lattice.best.words] for lattice in both)
    assert sure != doubting and all(UNKNOWN not in own.links["word"] for own in both)


@pytest.mark.parametrize("scale", [1, 4, 12])
def test_after_spelling_no_path_of_the_lattice_beats_the_best(model, scale):
    """Known words that were far behind in the first pass may win."""
    lots, changed = random.Random(scale), 0
    bank = model.parts.lexicon.treebank
    for _ in range(15):
        phones = [p for _ in range(3) for p in bank.phonemes(lots.randrange(len(bank)))]
        del phones[lots.randrange(len(phones))]
        lattice, _ = decoded(model, " ".join(phones), 2, unknown_bonus=4, spelling_scale=scale)
        scores = {0: 0.0}
        for link in rows_of(lattice.links):
            if link.source in scores:
                total = scores[link.source] + link.score
                scores[link.target] = max(scores.get(link.target, -math.inf), total)
        assert lattice.best.score == pytest.approx(scores[max(scores)])
        changed += (
            WordLattice.of(lattice.trellis, lattice.graph).best.score > lattice.best.score + 1
        )
    assert changed


def test_a_new_word_pays_for_sounding_like_one_listed_word_or_two(tiny_model):
    listed = [without_stress(row.split()[1:]) for row in LEXICON.splitlines()]
    alike, scores = {*listed, *(first + second for first in listed for second in listed)}, []
    for bonus in 0, -0.5:
        lattice, _ = decoded(tiny_model, "AH K AE T S T AH T S AE T", 3, homophone_bonus=bonus)
        new = [link for link in rows_of(lattice.links) if link.is_new]
        scores.append({(k.source, k.target, k.word, k.phonemes): k.score for k in new})
    paid = {
        (without_stress(key[-1].split()) in alike, round(scores[0][key] - scores[1][key], 3))
        for key in scores[0].keys() & scores[1].keys()
    }
    assert paid == {(True, 0.5), (False, 0)}


def test_a_new_word_has_several_spans_and_its_ending_chooses_its_token(model):
    lattice, _ = decoded(model, "DH AH Z AA R B L IH K IH NG", unknown_bias=3, unknown_bonus=4)
    first = WordLattice.of(lattice.trellis, lattice.graph)
    new = [link for link in rows_of(first.links) if link.is_new and link.last == 11]
    assert len({link.first for link in new}) > 1
    network, best = lattice.graph.networks[0], first.best.words[-1]
    row = network.rows[lattice.trellis.links["label"][best.number]]
    assert lattice.graph.vocabulary.language.tokens[network.words.tokens[row]] == f"{UNKNOWN}-ing"


def test_a_hot_word_scores_as_it_does_in_words_mode(tiny_model):
    layer = PhoneLayer.load("arpabet").with_weights(open_sharpness=1, hotword_score=-1)
    closed, opened = (
        Decoder(tiny_model, phone_layer=layer, mode=mode).decode("s t ae t", hotwords=["stat"])
        for mode in ("words", "open")
    )
    assert (opened.text, opened.score) == ("stat", pytest.approx(closed.score, abs=1e-3))


@pytest.fixture
def train(tmp_path):
    lexicon, text = write(tmp_path, "lexicon", LEXICON), write(tmp_path, "text", SENTENCES)
    return lambda rows, **options: Model.train(
        lexicon, text=text, word_list=write(tmp_path, "list", rows), **options
    )


@pytest.mark.parametrize("counts", [(9, 1), (1, 9)])
def test_a_word_list_gives_spellings_by_their_frequency(train, counts, tmp_path):
    rows = "skat\t{}\tS K AE1 T\nSkatt {} S K AE1 T\ncat 100\n".format(*counts)
    train(rows).save(tmp_path / "model")
    assert len([*tmp_path.glob("model/word-list-*.zip")]) == 1
    word = (
        Decoder(tmp_path / "model", mode="open", unknown_bias=3)
        .decode("ah s k ae t s ae t")
        .words[1]
    )
    assert (word.word, word.oov) == ("skat" if counts[0] > counts[1] else "skatt", True)


def test_a_word_list_is_cleaned_and_says_so(train, caplog):
    model = train("cat 1e6\ncatt 1\ncatsat 2\ntacks 5\ntacks 10\nstat 5\nмир 5\nkats tacks\t9\n")
    words = model.parts.word_list
    assert dict(zip(words.bank.words, np.exp(words.scores), strict=True)) == pytest.approx(
        {"stat": 0.25, "tacks": 0.75}, abs=1e-3
    )
    assert "such as мир kats_tacks" in caplog.text and "such as catt catsat" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("cat 3\n", "no usable word"),
        ("12 tacks\n", "rows of `word count`"),
        ("tacks 1,200\n", "read in two ways"),
        ("tacks T AE1 1k\n", "unknown phoneme.*a plain number"),
        ("tacks -1\n", "above 0"),
    ],
)
def test_a_bad_word_list_is_refused(train, rows, message):
    with pytest.raises(RecogError, match=message):
        train(rows)
