"""Variance that lies in heavy tails, at rare levels, or in many levels."""

import itertools
import json

import numpy as np
import openturns as ot
import pytest
from answers import assert_holds, ends
from marginals import Listed
from shell import declare

import ot_elhs
from ot_elhs._estimates.sensitivity.result import bounds_of_indices


def analyse(marginals, model, size=200):
    inputs = ot.JointDistribution(marginals)
    x = np.array(ot.LHSExperiment(inputs, size).generate())
    return ot_elhs.OutputAnalysis(x, model(*x.T), inputs, seed=0)


def assert_all_hold(indices, first, total, width=1.0):
    _, lower, upper = np.moveaxis(bounds_of_indices(indices), 2, 0)
    assert (lower - 1e-9 <= [first, total]).all(), indices
    assert (upper + 1e-9 >= [first, total]).all(), indices
    assert (upper - lower).max() <= width, indices


@pytest.mark.parametrize("heavy", [ot.LogNormal(0, 2), ot.Pareto(1, 2.5, 0), ot.Gumbel(1, 0)])
def test_a_model_that_is_linear_in_a_heavy_tail_is_fitted_exactly(heavy):
    size = heavy.getStandardDeviation()[0]
    analysis = analyse([heavy, ot.Normal(), ot.LogNormal()], lambda a, b, c: a + size * b)
    assert_all_hold(analysis.computeSobolIndices(), [0.5, 0.5, 0], [0.5, 0.5, 0], 0.1)
    assert_holds(analysis.computeStandardDeviation(), 2**0.5 * size, 0.03 * size)
    assert_holds(analysis.computeMean(), heavy.getMean()[0], 1e-4)


def test_a_rough_model_leaves_room_for_the_tail_that_no_run_has_seen():
    variance = ot.LogNormal(0, 2).getCovariance()[0, 0]
    analysis = analyse([ot.LogNormal(0, 2), ot.Normal()], lambda a, b: a + 54 * np.sign(b))
    shares = np.array([variance, 54**2]) / (variance + 54**2)
    assert_all_hold(analysis.computeSobolIndices(), shares, shares)
    assert_holds(analysis.computeStandardDeviation(), (variance + 54**2) ** 0.5)


@pytest.mark.parametrize("count", [12, 30, 60])
def test_each_of_many_levels_gets_its_own_effect(count, rng):
    effects = rng.normal(size=count)
    effects /= effects.std()
    category = Listed(np.arange(count * 1.0)[:, None])
    analysis = analyse([category, ot.Normal()], lambda k, x: effects[k.astype(int)] + x)
    assert_all_hold(analysis.computeSobolIndices(), [0.5, 0.5], [0.5, 0.5], 0.05 + count / 300)


@pytest.mark.parametrize("seed", range(4))
def test_an_input_that_matters_only_in_a_rare_state_is_not_called_idle(seed):
    ot.RandomGenerator.SetSeed(seed)
    analysis = analyse(
        [ot.Normal(), ot.Bernoulli(0.01), ot.Normal()], lambda a, b, c: a + 20 * b * c
    )
    assert_all_hold(analysis.computeSobolIndices(), [0.2, 0, 0.008], [0.2, 0.792, 0.8])
    assert_holds(analysis.computeStandardDeviation(), 5**0.5)
    assert_holds(analysis.computeMean(), 0)


def test_a_complete_factorial_determines_its_indices(rng):
    weights = [[0.2, 0.8], [1 / 3] * 3, [0.5, 0.5]]
    inputs = ot.JointDistribution([Listed(np.arange(len(w) * 1.0)[:, None], w) for w in weights])
    x = np.array([*itertools.product(range(2), range(3), range(2))], float)
    y = x[:, 0] * (x[:, 1] - 1) + x[:, 2]
    indices = ot_elhs.OutputAnalysis(x, y, inputs).computeSobolIndices()
    joint, alone, last = np.array([0.16 * 2 / 3, 0.64 * 2 / 3, 0.25]) / (0.8 * 2 / 3 + 0.25)
    assert_all_hold(indices, [0, alone, last], [joint, joint + alone, last], 1e-9)
    assert indices.getSecondOrderIndices()[0, 1] == pytest.approx(joint)
    curve = indices.drawMainEffects().getGraph(0, 0).getDrawables()[-1].getData()
    assert np.array(curve)[:, 1] == pytest.approx([-0.3, 0.5, 1.3])


def test_a_constraint_ties_only_the_inputs_that_it_holds(run, rng):
    names = [f"x{j}" for j in range(12)]
    words = [*declare(**dict.fromkeys(names, "0..1")), "--constraint", "x10 + x11 < 1"]
    x = rng.random((200, 12))
    x = x[x[:, 10] + x[:, 11] < 1]
    table = np.column_stack([x, 2 * x[:, 0] + x[:, 1]])
    np.savetxt("runs.csv", table, delimiter=",", header=",".join([*names, "y"]), comments="")
    report = json.loads(run("sensitivity", "runs.csv", *words, "--of", "y", "--json").out)
    for row, truth in zip(report["outputs"][0]["indices"], [0.8, 0.2, *[0] * 10], strict=True):
        lower, upper = row["total_interval"]
        assert lower <= truth <= upper < lower + 0.08


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_the_mean_of_a_flag_stays_between_0_and_1(rng):
    x = rng.normal(size=(200, 2))
    x = x[x[:, 0] < 1.2]
    lower, upper = ends(ot_elhs.OutputAnalysis(x, x[:, 0] > 0, ot.Normal(2)).computeMean())
    assert 0 <= lower < np.mean(x[:, 0] > 0) < upper <= 1


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize("count", [3, 5, 7, 12])
def test_a_grid_vouches_for_what_lies_between_only_if_it_has_values_to_spare(count):
    a, b = x = np.array([*itertools.product((np.arange(count) + 0.5) / count, repeat=2)]).T
    square = ot.JointDistribution([ot.Uniform(0, 1)] * 2)
    steep = ot_elhs.OutputAnalysis(x.T, (1 + b) / (0.2 + a) ** 3, square, seed=0)
    assert_holds(steep.computeMean(), 0.75 * (25 - 1 / 1.44))
    if count > 3:
        assert_holds(ot_elhs.OutputAnalysis(x.T, a * a * b, square).computeMean(), 1 / 6, 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_count_is_not_taken_for_linear_from_two_of_its_levels(seed):
    ot.RandomGenerator.SetSeed(seed)
    analysis = analyse([ot.Poisson(0.1), ot.Uniform(0, 1)], lambda k, u: 5 * k**2 + u, 60)
    assert_holds(analysis.computeMean(), 5 * 0.11 + 0.5)
