import json
import pickle

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse
from openturns.viewer import View
from scipy.special import ndtri
from shell import declare

import ot_elhs
from ot_elhs._estimates.sensitivity.result import bounds_of_indices
from ot_elhs.chaospy import analyse_outputs


def assert_indices(indices, first, total, half):
    value, lower, upper = np.moveaxis(bounds_of_indices(indices), 2, 0)
    truth = np.array([first, total])
    assert ((lower <= truth) & (truth <= upper)).all(), indices
    assert np.maximum(upper - value, value - lower).max() <= half, indices


def test_ishigami():
    inputs = ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3)
    analysis = analyse(
        inputs, lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2, 200
    )
    indices = pickle.loads(pickle.dumps(analysis.computeSobolIndices()))
    a, b, ac = parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225])
    assert_indices(indices, np.r_[a, b, 0] / parts.sum(), np.r_[a + ac, b, ac] / parts.sum(), 1e-3)
    assert indices.getSecondOrderIndices()[0, 2] == pytest.approx(ac / parts.sum(), abs=1e-3)
    assert str(indices).endswith("X0, X1 and X2 matter.")
    x, effect = np.array(indices.drawMainEffects().getGraph(0, 1).getDrawable(1).getData()).T
    assert effect == pytest.approx(7 * np.sin(x) ** 2, abs=0.01)
    View(indices.draw()).close()
    grouped = analysis.computeSobolIndices(groups={"outer": ["x0", 2]})
    assert list(grouped.getInputDescription()) == ["outer", "X1"]
    assert_indices(grouped, *[np.r_[a + ac, b] / parts.sum()] * 2, 1e-3)


@pytest.mark.parametrize(("scale", "half", "error"), [(0.6, 0.06, 0.02), (1, 0.01, 0.003)])
def test_a_product_of_log_normals(scale, half, error):
    sigmas = scale * np.array([1, 0.7, 0.5, 0.3])
    inputs = ot.JointDistribution([ot.LogNormal(0, sigma) for sigma in sigmas])
    indices = analyse(inputs, lambda *x: np.prod(x, axis=0)).computeSobolIndices()
    every = sigmas @ sigmas
    first, total = np.expm1(sigmas**2) / np.expm1(every), np.expm1(-(sigmas**2)) / np.expm1(-every)
    assert_indices(indices, first, total, half)
    assert list(indices.getTotalOrderIndices()) == pytest.approx(total, abs=error)
    pair = np.expm1(sigmas[:2] ** 2).prod() / np.expm1(every)
    assert indices.getSecondOrderIndices()[0, 1] == pytest.approx(pair, abs=0.01)


def test_a_poor_surrogate_gives_wide_intervals_that_hold():
    analysis = analyse(naive.cube(3), lambda a, b, c: a + np.sin(400 * b) / 6**0.5, 80)
    indices = analysis.computeSobolIndices()
    assert_indices(indices, [0.5, 0.5, 0], [0.5, 0.5, 0], 1)
    assert 0.3 < indices.getUnexplainedShare() < 0.8
    assert "X0 matters" in str(indices)
    assert "cannot yet be told from idle inputs" in str(indices)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_a_linear_model_of_correlated_normals(order):
    covariance = np.array([[1, 0.8, 0], [0.8, 1, -0.3], [0, -0.3, 1]])[np.ix_(order, order)]
    slopes = np.array([1, 2, 1.5])[order]
    inputs = ot.Normal([0] * 3, ot.CovarianceMatrix(covariance))
    variance = slopes @ covariance @ slopes
    first, total = (covariance @ slopes) ** 2, slopes**2 / np.diag(np.linalg.inv(covariance))
    indices = analyse(inputs, lambda *x: slopes @ x).computeSobolIndices()
    assert_indices(indices, first / variance, total / variance, 0.005)
    assert "The inputs are dependent" in str(indices)


def test_correlated_inputs_of_chaospy():
    domain = chaospy.MvNormal([0, 0], [[1, 0.8], [0.8, 1]])
    x = domain.sample(40, seed=0)
    indices = analyse_outputs(x, x.sum(axis=0), domain).computeSobolIndices()
    assert_indices(indices, [0.9, 0.9], [0.1, 0.1], 0.005)


def test_a_pool_and_a_distribution_with_no_copula_of_its_own(rng):
    pool = rng.dirichlet([1, 1, 1], 40_000)[:, :2]  # Given a, the mean of b is (1 - a) / 2.
    for inputs in (ot.Sample(pool), ot.Dirichlet([1, 1, 1])):
        for y in (pool[:60, 0], pool[:60, 0] - 0.5 + rng.normal(0, 1e-3, 60)):
            indices = ot_elhs.OutputAnalysis(pool[:60], y, inputs).computeSobolIndices()
            assert_indices(indices, [1, 0.25], [0.75, 0], 0.2)


def test_levels_constants_and_several_outputs():
    inputs = ot.JointDistribution([ot.Bernoulli(0.5), ot.Dirac(3), ot.Normal()])
    analysis = analyse(inputs, lambda m, c, x: np.c_[2 * m + x, 2**0.5 * x, c])
    assert_indices(analysis.computeSobolIndices(), [0.5, 0, 0.5], [0.5, 0, 0.5], 1e-6)
    assert_indices(analysis.computeSobolIndices(None), [0.25, 0, 0.75], [0.25, 0, 0.75], 1e-6)
    with pytest.raises(ValueError, match="No run differed in y2"):
        analysis.computeSobolIndices(2)


def test_the_indices_along_a_series():
    times = np.linspace(0, 2, 21)
    indices = analyse(
        ot.Normal(2), lambda a, b: a[:, None] + np.outer(b, times)
    ).computeSobolIndices(None)
    share = 1 / (1 + np.mean(times**2))
    assert_indices(indices, *[[share, 1 - share]] * 2, 1e-4)
    curve = np.array(indices.drawAlongOutputs().getDrawable(1).getData())
    assert curve[:, 1] == pytest.approx(1 / (1 + times**2))


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_what_has_no_indices_is_refused():
    with pytest.raises(ValueError, match="at least 20"):
        analyse(ot.Normal(2), np.add, 15).computeSobolIndices()
    failing = analyse(ot.Normal(2), lambda a, b: np.where(a > 1, np.nan, b), failed="exclude")
    with pytest.raises(ValueError, match="mostly where X0 is above"):
        failing.computeSobolIndices()
    for groups, words in (
        ({"g": ["z"]}, "the inputs are"),
        ({"g": [0], "h": [0]}, "several groups"),
    ):
        with pytest.raises(ValueError, match=words):
            failing.computeSobolIndices(groups=groups)


def test_a_study_stops_on_the_indices_and_the_command_reads_its_journal(run):
    criterion = ot_elhs.PrecisionCriterion(
        0.05, relative=False, statistic=ot_elhs.OutputAnalysis.computeSobolIndices
    )
    study = ot_elhs.SequentialLHSAlgorithm(
        lambda x: abs(x[0] - 0.5) + x[1] / 2,
        naive.cube(3),
        15,
        criterion=criterion,
        journal="j",
        seed=0,
    )
    study.run()
    assert_indices(
        study.getResult().getAnalysis().computeSobolIndices(), *[[0.5, 0.5, 0]] * 2, 0.05
    )
    words = ["j", *declare(X0="0..1", X1="0..1", X2="0..1"), "--of", "y0", "--group", "g=X1,X2"]
    found = json.loads(run("sensitivity", *words, "--tolerance", 0.1, "--json").out)
    assert [own["total"] for own in found["outputs"][0]["indices"]] == pytest.approx(
        [0.5, 0.5], abs=0.05
    )
    assert found["tolerance"]["met"]
    assert "Sobol' indices of deflection" in run("sensitivity", "--example", "--plot", "p.svg").out


def test_polynomials_that_run_wild_in_the_tails_do_not_spoil_the_blend():
    a, b = ndtri(naive.lhs(200, 2, np.random.default_rng(0))).T
    y = np.minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, 7 / 2**0.5 - abs(a - b))
    indices = ot_elhs.OutputAnalysis(np.c_[a, b], y, ot.Normal(2), seed=0).computeSobolIndices()
    assert_indices(indices, [0.273] * 2, [0.727] * 2, 0.15)  # From half a million pick-freeze runs.
