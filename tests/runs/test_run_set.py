"""Rows that depend on one another, places where nothing was run, and outputs with atoms."""

import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse, assert_holds, ends, holds
from marginals import Listed
from scipy import special, stats
from scipy.stats import qmc

import ot_elhs
from ot_elhs._spaces.diagnostics.groups import find_groups
from ot_elhs._spaces.hosts.domains import any_space
from ot_elhs.chaospy import boslhs_samples

RARE = ot.JointDistribution([Listed([[0], [1]], [0.998, 0.002]), ot.Uniform(1, 2)])


def pick_freeze(rng, base, dimension):
    a, b = rng.random((2, base, dimension))
    return np.vstack([a, b, *(np.where(np.arange(dimension) == j, b, a) for j in range(dimension))])


GROUPED = {
    "mirrors": lambda rng: (boslhs_samples(32, 4, seed=rng).T, 16),
    "replicates": lambda rng: (rng.random((30, 4)).repeat(3, axis=0), 30),
    "near repeats": lambda rng: (
        (rng.random((30, 4)).repeat(3, axis=0) + rng.normal(0, 2e-3, (90, 4))).clip(0, 1),
        30,
    ),
    "pick-freeze": lambda rng: (pick_freeze(rng, 20, 4), 20),
}


@pytest.mark.filterwarnings("ignore:.*repeat an earlier one", "error:.*do not fit")
@pytest.mark.parametrize("kind", GROUPED)
def test_dependent_rows_are_found_and_the_interval_covers(kind, rng):
    truth, held = np.linalg.norm(2 * qmc.Sobol(4, rng=0).random(2**16) - 1, axis=1).mean(), []
    for _ in range(12):
        x, count = GROUPED[kind](rng)
        x = rng.permutation(x)
        assert count - 2 <= find_groups(any_space(naive.cube(4)), x.T, None).max() + 1 <= count
        y = np.linalg.norm(2 * x - 1, axis=1)
        held.append(holds(ot_elhs.OutputAnalysis(x, y, naive.cube(4)).computeMean(), truth))
    assert sum(held) >= 11


def test_independent_rows_and_grids_have_no_groups(rng):
    for size, dimension in ((20, 1), (100, 2), (1000, 3), (50, 30)):
        space = any_space(naive.cube(dimension))
        assert find_groups(space, rng.random((dimension, size)), None) is None
    grid = np.reshape(np.meshgrid(*[rng.random(8)] * 2), (2, -1))
    assert find_groups(any_space(naive.cube(2)), grid, None) is None


def test_a_level_with_no_run_is_named_and_bounds_no_mean(rng):
    x = np.c_[np.zeros(40), 1 + rng.random(40)]
    with pytest.warns(ot_elhs.DesignWarning, match=r"at .0 = 1 \(0.2% of the probability"):
        analysis = ot_elhs.OutputAnalysis(x, x[:, 1], RARE)
    assert ends(analysis.computeMean()) == (-np.inf, np.inf)
    assert "like the rest: 1.5000" in str(analysis.computeMean())
    for truth in (0.5 * 0.998, 0.5 * 0.998 + 0.002):
        assert_holds(analysis.computeProbability(">", 1.5), truth, 0.01)


def test_a_study_visits_a_rare_level_before_it_stops():
    study = ot_elhs.SequentialLHSAlgorithm(
        lambda x: x[1] + 150 * x[0],
        RARE,
        20,
        criterion=ot_elhs.PrecisionCriterion(0.01),
        maximumRuns=200,
        seed=0,
    )
    study.run()
    assert study.getResult().getStopReason() == "criterion"
    assert_holds(study.getResult().getAnalysis().computeMean(), 1.8, 0.018)


def test_an_output_that_never_varied_says_what_may_be_left():
    flag = analyse(ot.Normal(2), lambda a, b: a > 9).computeMean()
    wilson = stats.binomtest(0, 100).proportion_ci(method="wilson")
    assert ends(flag) == pytest.approx(tuple(wilson))
    for estimate in (flag, analyse(ot.Normal(2), lambda a, b: 0 * a + 7).computeMean()):
        assert "No run differed" in str(estimate)
        assert "3.7% of the probability" in estimate.getNotes()[0]
    half = analyse(ot.Normal(2), lambda a, b: 0 * a + 0.5).computeMean()
    assert ends(half) == (0.5, 0.5)


@pytest.mark.parametrize("declared", [ot.Normal(0.5, 1), ot.Normal(0, 1.5), ot.Normal(0, 0.7)])
def test_a_shifted_or_scaled_distribution_is_noticed(declared, rng):
    x = special.ndtri(naive.lhs(100, 1, rng))
    with pytest.warns(ot_elhs.DesignWarning, match="do not fit"):
        ot_elhs.OutputAnalysis(x, x, declared)


HOLES = {
    "a slanted corner": lambda x: x[0] + x[1] > 1.65,
    "a box": lambda x: (x[2] < 0.3) & (x[4] > 0.75),
    "an island": lambda x: np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.2,
    "the largest outputs": lambda x: x.sum(axis=0) > 3.5,
}


@pytest.mark.parametrize("kind", HOLES)
def test_the_hole_that_removed_failures_leave_is_noticed(kind, rng):
    x, many = (x[:, ~HOLES[kind](x)] for x in (rng.random((5, 400)), rng.random((5, 400_000))))
    with pytest.warns(ot_elhs.DesignWarning, match="Nothing was run where|do not fit"):
        mean = ot_elhs.OutputAnalysis(x.T, x.sum(axis=0) - 1, naive.cube(5)).computeMean()
    assert "Nothing was run where" in str(mean)
    assert_holds(mean, many.sum(axis=0).mean() - 1)


def test_no_quantile_passes_a_cap():
    analysis = analyse(naive.cube(2), lambda a, b: np.clip(3 * a + b - 1.2, 0, 1.5), 200)
    assert [analysis.computeQuantile(share).getValue() for share in (0.01, 0.99)] == [0, 1.5]
    assert analysis.computeProbability(">", 1.5).getValue() == 0


@pytest.mark.parametrize("pip", [1, 0.25, 0.1])
def test_three_dice(pip):
    dice = ot.JointDistribution([Listed(np.arange(1, 7)[:, None])] * 3)
    analysis = analyse(dice, lambda *x: pip * sum(x), 60)
    for threshold, at_least, above in ((15, 20, 10), (17, 4, 1)):
        found = [analysis.computeProbability(sign, threshold * pip) for sign in (">=", ">")]
        assert_holds(found[0], at_least / 216)
        assert_holds(found[1], above / 216)
        assert found[0].getValue() > found[1].getValue()


def test_noise_makes_events_that_the_surrogate_alone_would_not(rng):
    for _ in range(4):
        x = rng.random((1000, 2))
        y = x.sum(axis=1) + rng.normal(0, 0.12, 1000)
        found = ot_elhs.OutputAnalysis(x, y, naive.cube(2)).computeProbability(">", 2.05)
        assert_holds(found, 0.0018)
        assert found.getValue() > 0 or not (y > 2.05).any()
