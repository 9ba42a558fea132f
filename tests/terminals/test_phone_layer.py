import numpy as np
import pytest

from recog import PhoneLayer
from recog.hierarchy.units import Unit
from recog.networks.inventory import Inventory
from recog.terminals.gaps import LONGEST_GAP, gap_scores
from recog.terminals.phone_layer import LETTER_LAYERS, SHIPPED_LAYERS
from recog.terminals.score_tables import terminal_scores

PHONE_LAYERS = [name for name in SHIPPED_LAYERS if name not in LETTER_LAYERS]


@pytest.mark.parametrize("name", PHONE_LAYERS)
def test_each_distribution_sums_to_one(name, english):
    layer = PhoneLayer.load(name).with_weights(
        substitution_bonus=0, deletion_bonus=0, prediction_scale=1, ending_scale=0, across_scale=0
    )
    tables = Inventory.phone_tables(english.parts, layer)
    arrays, size = terminal_scores(tables, layer.weights), len(tables.units)
    assert tables.skip.sum(axis=2) == pytest.approx(1)
    going_on = tables.skip[:, [int(unit.initial) for unit in tables.units], 0]
    scores = (
        arrays.emission[:, :size]
        + arrays.context[:, :, arrays.rows[:size]]
        + arrays.prediction[:, None, :size]
    )
    assert np.allclose(
        np.exp(scores).sum(axis=1) / going_on / tables.prediction[:, :size], 1, atol=1e-4
    )
    for variants in tables.variants.values():
        assert np.exp(
            [variants.general, *(share for _, share in variants.learned)]
        ).sum() == pytest.approx(1)


def test_gap_scores_are_ratios_of_distributions():
    layer = PhoneLayer.load("hama")
    overall = np.ones(LONGEST_GAP + 1)
    for gap, count in layer.gaps.items():
        overall[gap.ticks] += count
    ratios = np.exp(gap_scores(layer.gaps, layer.phones, 1))
    totals = (ratios * overall[:, None] / overall.sum()).sum(axis=2)
    assert totals == pytest.approx(1, abs=0.01)  # The worst scores are raised to a floor.


def test_a_flap_follows_a_vowel_and_predicts_one(english):
    tables = Inventory.phone_tables(english.parts, PhoneLayer.load("timit"))
    t = Unit("t", "0", "onset", False, False)
    after_vowel, after_s = (tables.probabilities((left, (left,)), t)["dx",] for left in ("ao", "s"))
    assert after_vowel > 5 * after_s
    vowel, consonant = (
        tables.units.index(Unit(*u, True, False))
        for u in [("ih", "0", "nucleus"), ("m", "1", "onset")]
    )
    flap = tables.prediction[tables.left(("t", ("dx",)))]
    assert flap[vowel] > 1 > flap[consonant]


def test_a_saved_layer_is_the_same_layer(tmp_path):
    layer = PhoneLayer.load("timit")
    layer.save(tmp_path / "copy")
    assert vars(PhoneLayer.load(tmp_path / "copy")) == vars(layer)
