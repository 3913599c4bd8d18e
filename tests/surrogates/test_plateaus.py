"""Floors, caps and dead bands hold in every answer."""

import pickle

import numpy as np
import openturns as ot
import pytest
from answers import analyse, assert_holds, ends
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import ot_elhs
from ot_elhs._surrogates.plateaus import Plateaus, find_plateaus

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
HINGES = {
    "exact": lambda a, b, c: np.maximum(0, a + b * c - 0.8),
    "curved": lambda a, b, c: np.maximum(0, np.sin(a) + np.hypot(b, c) - 1.5) ** 1.5,
    "jumping": lambda a, b, c: (a + b > 0.5) * (5 + c**2),
}


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("name", HINGES)
def test_nothing_passes_a_floor_or_a_cap(rng, name, side):
    analysis = analyse(ot.Normal(3), lambda *x: 7 + side * HINGES[name](*x))
    x = rng.normal(size=(2000, 3))
    prediction, function = analysis.computePrediction(x), analysis.getMetaModel()
    handed = np.ravel(pickle.loads(pickle.dumps(function))(x))
    assert handed == pytest.approx(prediction.getValues(), abs=1e-6)
    for values in (handed, prediction.getLowerBound(), prediction.getUpperBound()):
        assert (side * (values - 7)).min() >= 0
    assert np.mean(handed[HINGES[name](*x.T) == 0] == 7) > (0.4 if name == "jumping" else 0.9)
    assert ends(analysis.computeQuantile(0.5 - 0.4999 * side)) == (7, 7)


def test_a_smooth_output_is_recovered_from_the_runs_that_are_off_its_floor(rng):
    analysis, x = analyse(ot.Normal(3), HINGES["exact"]), rng.normal(size=(500, 3))
    assert np.ravel(analysis.getMetaModel()(x)) == pytest.approx(HINGES["exact"](*x.T), abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_far_quantile_ends_at_a_cap_that_a_few_runs_have_met(seed):
    ot.RandomGenerator.SetSeed(seed)
    inputs = ot.JointDistribution([ot.Gumbel(558, 1013), ot.Uniform(20, 40)])
    x = np.array(ot.LHSExperiment(inputs, 80).generate())
    cap = np.sort(cost := np.abs(x[:, 0] / x[:, 1]) ** 0.6)[-2]
    found = ot_elhs.OutputAnalysis(x, np.minimum(cost, cap), inputs, seed=0).computeQuantile(0.999)
    assert found.getValue() == ends(found)[1] == cap


def test_a_dead_band_is_predicted_as_flat(rng):
    def backlash(a, b):
        return np.sign(a + b / 2) * np.maximum(np.abs(a + b / 2) - 0.6, 0)

    analysis, x = analyse(ot.Normal(2), backlash), rng.normal(size=(1000, 2))
    assert np.mean(np.ravel(analysis.getMetaModel()(x))[backlash(*x.T) == 0] == 0) > 0.7
    assert_holds(analysis.computeQuantile(0.5), 0, 1e-9)


def test_each_step_of_a_series_keeps_its_own_cap(rng):
    times = np.linspace(0.1, 2, 60)
    analysis = analyse(
        ot.Normal(2), lambda a, b: np.minimum(np.outer(a + np.sin(b), times), times**2 / 2)
    )
    assert (np.array(analysis.getMetaModel()(rng.normal(size=(500, 2)))) <= times**2 / 2).all()
    band = analysis.computeQuantileBand(0.999)
    assert band.getUpperBound() == pytest.approx(times**2 / 2)


def test_the_extremes_of_mirrored_runs_or_of_a_repeated_one_are_no_cap():
    x = np.array(ot.Normal(2).getSample(30))
    y = np.cosh(x[:, 0]) + np.abs(x[:, 1])
    for rows, signs in (([*range(30)] * 2, np.repeat([1, -1], 30)), ([*range(30), y.argmax()], 1)):
        analysis = ot_elhs.OutputAnalysis((x[rows].T * signs).T, y[rows], ot.Normal(2), seed=0)
        assert ends(analysis.computeQuantile(0.9999))[1] == np.inf


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_rounding_seldom_makes_a_cap(rng, decimals):
    found = [
        find_plateaus((x := rng.normal(0, 3, 60)).round(decimals), x[None]) for _ in range(200)
    ]
    assert np.mean([bool(plateaus.bounds) for plateaus in found]) <= 0.02
    capped = np.minimum(3 * special.ndtri(np.arange(1, 61) / 61), 1).round(decimals)
    assert find_plateaus(capped, rng.normal(size=(2, 60))).bounds == [1]


def test_tiny_values_are_no_floor():
    analysis = analyse(
        ot.JointDistribution([ot.Uniform(0, 1)] * 2), lambda a, b: 10 ** (-20 * a - 4 * b)
    )
    assert analysis.getMetaModel()([1, 1])[0] == pytest.approx(1e-24, rel=1e-3, abs=0)


def test_two_runs_at_the_same_levels_are_no_cap(rng):
    points = np.vstack([rng.permutation(40), rng.random(40)])
    points[0, points[0] == 38] = 39
    assert find_plateaus(np.sqrt(points[0]), points).levels == ()
    assert find_plateaus(np.sqrt(points[0]), points[1:]).levels == (39**0.5,)


def test_a_far_quantile_is_found_from_a_floor_that_holds_most_runs():
    analysis = analyse(ot.Normal(2), lambda a, b: np.maximum((a + b) / 2**0.5 - 1.1, 0), 150)
    for tail in (1e-4, 1e-6):
        found = analysis.computeQuantile(1 - tail).getValue()
        assert found == pytest.approx(-special.ndtri(tail) - 1.1, abs=0.15)


@pytest.mark.parametrize("size", [1, 1e-7])
def test_outputs_that_are_on_a_grid_only_as_their_inputs_are_do_not_make_one(rng, size):
    x, inputs = (2 * rng.random((50, 2))).round(1), ot.JointDistribution([ot.Uniform(0, 2)] * 2)
    analysis = ot_elhs.OutputAnalysis(x, 1 + size * x.sum(axis=1), inputs, seed=0)
    assert_holds(analysis.computeQuantile(0.9), 1 + size * (4 - 0.8**0.5), 0.2 * size)


def test_a_quantile_of_an_output_with_one_decimal_has_one_decimal():
    analysis = analyse(ot.Normal(2), lambda a, b: (3 + (a + b) / 2**0.5).round(1), 200)
    assert_holds(found := analysis.computeQuantile(0.9), 4.3, 0.11)
    assert found.getValue() == pytest.approx(round(found.getValue(), 1))


@pytest.mark.parametrize("digits", [7, 13])
def test_a_run_that_was_copied_with_fewer_digits_makes_no_cap(rng, digits):
    x = rng.normal(size=(40, 2))
    x = np.vstack([x, x[x.sum(axis=1).argmax()].round(digits)])
    analysis = ot_elhs.OutputAnalysis(x, np.exp(x.sum(axis=1) / 3).round(5), ot.Normal(2), seed=0)
    assert ends(analysis.computeQuantile(0.9999))[1] == np.inf


def test_the_ties_of_a_grid_make_no_floor():
    x = np.array(np.meshgrid(*[(np.arange(4) + 0.5) / 4] * 3)).reshape(3, -1)
    assert find_plateaus(2 * np.minimum(x[0], x[1] + 0.3), x).levels == ()


def test_a_cap_may_be_passed_a_little_in_one_run(rng):
    x = np.array(ot.Normal(2).getSample(60))
    y = np.minimum(4 + x.sum(axis=1), 5)
    y[y.argmax()] = 5.0004
    function = ot_elhs.OutputAnalysis(x, y, ot.Normal(2), seed=0).getMetaModel()
    assert np.max(function(rng.normal(size=(1000, 2)))) == pytest.approx(5, abs=5e-4)


def test_a_level_whose_runs_are_all_on_the_floor_is_not_taken_to_have_no_effect():
    inputs = ot.JointDistribution([ot.Normal(), ot.Bernoulli(0.15)])
    a, switch = (x := np.array(inputs.getSample(40))).T
    a[switch == 1] = np.minimum(a[switch == 1], 0.3 - a[switch == 1])
    found = ot_elhs.OutputAnalysis(
        x, np.maximum(a - 0.2, 0) * (1 + switch), inputs, seed=0
    ).computeMean()
    assert_holds(found, 1.15 * 0.30689)
    assert "Nearly every run at X1 = 1" in str(found)


@given(st.floats(0, 0.25), st.floats(0, 0.25))
def test_drawing_onto_plateaus_keeps_the_order_and_makes_no_jump(one, other):
    plateaus, predicted = Plateaus(0, np.inf, (0, 1), (one, other)), np.linspace(-1, 2, 3001)
    steps = np.diff(plateaus(predicted))
    assert 0 <= steps.min() <= steps.max() <= 2.001e-3
    rows = Plateaus.of_rows([plateaus, Plateaus()])(np.array([predicted] * 2))
    assert rows == pytest.approx(np.array([plateaus(predicted), predicted]))
