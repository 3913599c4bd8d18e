"""Runs that fail, return series, or were drawn for another distribution."""

import contextlib
import pickle

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse, assert_holds, ends
from openturns.viewer import View
from scipy import special
from scipy.special import ndtri
from scipy.stats import qmc

import ot_elhs
from ot_elhs._spaces.densities import log_density
from ot_elhs._spaces.hosts.domains import any_space
from ot_elhs.chaospy import analyse_outputs

STEPS = np.linspace(0, 2, 30)


def decay(a, b):
    return (1 + a[:, None]) * (1 - np.exp(-np.outer(1 + b, STEPS)))


def test_estimates_are_among_the_runs_that_succeed(rng):
    def model(a, b):
        return np.where(a + b > 1.55, np.nan, a + b)

    with pytest.warns(
        ot_elhs.DesignWarning, match=r"mostly where X0 is above 0.\d+ and X1 is above"
    ):
        analysis = analyse(naive.cube(2), model, 200, failed="exclude")
    y = model(*rng.random((2, 10**6)))
    mean, above = analysis.computeMean(), analysis.computeProbability(">", 1.2)
    assert_holds(mean, np.nanmean(y), 0.03)
    assert_holds(analysis.computeStandardDeviation(), np.nanstd(y))
    assert_holds(analysis.computeQuantile(0.9), np.nanquantile(y, 0.9))
    assert_holds(above, np.mean(y > 1.2) / np.mean(y > 0))
    assert mean.getName() == "mean of y0 among the runs that succeed"
    assert all(above.getWorstCaseInterval().contains([p]) for p in (np.mean(y > 1.2), 0.32))
    failures = pickle.loads(pickle.dumps(analysis)).getFailures()
    assert_holds(failures.getShare(), 0.45**2 / 2)
    assert np.sum(failures.getInputSample(), axis=1).min() > 1.55


@pytest.mark.filterwarnings("error::ot_elhs.DesignWarning")
def test_random_failures_need_only_a_note(rng):
    lost = np.where(rng.random(200) < 0.1, np.nan, 0)
    analysis = analyse(naive.cube(2), lambda a, b: a - b + lost, 200, failed="exclude")
    assert_holds(analysis.computeMean(), 0, 1e-6)
    assert "no sign that this depends on the inputs" in str(analysis.computeMean())
    assert analysis.getFailures().getInputNames() == []


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize(
    ("fails", "names"),
    [
        (lambda x: abs(x[3] - 0.5) < 0.05, ["X3"]),
        (lambda x: (x[1] > 0.8) & (x[7] < 0.5), ["X1", "X7"]),
        (lambda x: abs(x[0] - x[2]) > 0.68, ["X0", "X2"]),
    ],
)
def test_failures_are_traced_to_their_inputs(fails, names):
    analysis = analyse(
        naive.cube(10), lambda *x: np.where(fails(x), np.nan, 1), 200, failed="exclude"
    )
    assert analysis.getFailures().getInputNames() == names


def test_a_far_value_that_repeats_is_suspected_and_infinity_is_refused():
    with pytest.warns(ot_elhs.DesignWarning, match='y0 is -999 in .* failed="exclude"'):
        analyse(naive.cube(2), lambda a, b: np.where(a < 0.1, -999, b))
    with pytest.raises(ValueError, match="infinite"):
        analyse(naive.cube(2), lambda a, b: np.where(a < 0.1, np.inf, b), failed="exclude")


def test_the_bands_of_a_series_hold_its_mean_and_its_quantiles():
    analysis, many = analyse(naive.cube(2), decay, 60), decay(*qmc.Sobol(2, rng=0).random(2**17).T)
    with np.errstate(invalid="ignore"):
        truth = np.nan_to_num(1.5 * (1 - (np.exp(-STEPS) - np.exp(-2 * STEPS)) / STEPS))
    for band, true, half in (
        (analysis.computeMeanBand(), truth, 1e-3),
        (analysis.computeQuantileBand(0.9), np.quantile(many, 0.9, axis=0), 0.02),
    ):
        assert ((band.getLowerBound() <= true) & (true <= band.getUpperBound())).all()
        assert np.abs(band.getUpperBound() - band.getValues()).max() < half
        assert str(pickle.loads(pickle.dumps(band))) == str(band)
        View(band.draw()).close()


def test_a_band_from_few_runs_is_about_as_wary_as_the_estimate_of_one_output(rng):
    ratios = []
    for x in rng.random((5, 22, 2)):
        y = np.outer(np.hypot(*(x.T + 0.5)), 1 + np.arange(12) / 99)
        analysis = ot_elhs.OutputAnalysis(x, y, naive.cube(2), seed=0)
        for band, alone in (
            (analysis.computeMeanBand(), analysis.computeMean(5)),
            (analysis.computeQuantileBand(0.8), analysis.computeQuantile(0.8, 5)),
        ):
            assert band.getEstimate(5).getMethod() == alone.getMethod() == "surrogate"
            ratios.append(band.getEstimate(5).getHalfWidth() / alone.getHalfWidth())
    assert (np.median(np.reshape(ratios, (5, 2)), axis=0) > 0.75).all()


def test_what_the_components_leave_is_in_the_band(rng):
    noise = rng.normal(0, 0.1, (80, 30))
    band = analyse(naive.cube(2), lambda a, b: np.outer(a, STEPS) + noise, 80).computeMeanBand()
    assert (
        np.mean(np.abs(band.getValues() - STEPS / 2) < band.getUpperBound() - band.getValues())
        > 0.9
    )


def test_fields_and_arrays_keep_their_shape(rng):
    x = rng.random((30, 2))
    y = np.stack([np.outer(x[:, 0], STEPS), np.outer(x[:, 1], STEPS) * 100], axis=2)
    fields = ot.ProcessSample(ot.RegularGrid(5, 0.5, 30), list(map(ot.Sample, y)))
    for outputs in (y, fields):
        band = ot_elhs.OutputAnalysis(x, outputs, naive.cube(2)).computeMeanBand()
        assert band.getValues() == pytest.approx(np.outer(STEPS, [0.5, 50]))
    assert band.draw().getDrawable(1).getData()[0, 0] == 5


def test_a_study_of_a_series_stops_by_its_largest_magnitude_or_says_what_holds_it_up():
    def study(model):
        criterion = ot_elhs.PrecisionCriterion(0.01)
        algorithm = ot_elhs.SequentialLHSAlgorithm(
            model, ot.Normal(2), 20, criterion=criterion, maximumRuns=40, seed=0
        )
        algorithm.run()
        return algorithm.getResult()

    assert len(study(lambda x: STEPS**2 + x[0] * STEPS + 0.01 * x[1]).getInputSample()) == 20
    held = study(lambda x: {"calm": 5 + x[0], "wild": np.sin(99 * x[1])})
    assert "mean of wild is known to" in held.getHoldup() in str(held)


@pytest.mark.parametrize(
    "inputs",
    [
        ot.JointDistribution([ot.LogNormal(), ot.Poisson(2), ot.Uniform(0, 3)]),
        ot.JointDistribution([ot.Gamma(3, 1), ot.Normal()], ot.ClaytonCopula(2)),
        ot.Dirichlet([2, 2, 2]),
    ],
)
def test_densities_are_those_of_openturns(inputs):
    x = inputs.getSample(20)
    truth = np.ravel(inputs.computeLogPDF(x))
    assert log_density(any_space(inputs), np.array(x).T) == pytest.approx(truth, abs=2e-3)


@pytest.mark.filterwarnings("error::ot_elhs.DesignWarning")
def test_runs_are_weighted_for_a_changed_distribution(rng):
    x, new = rng.normal(size=(200, 2)), ot.Normal([0.5, 0], [1, 0.8])
    y = np.c_[x[:, 0] ** 2 + x[:, 1], (x[:, 0] > 1) + rng.normal(size=200)]
    analysis = pickle.loads(pickle.dumps(ot_elhs.OutputAnalysis(x, y, new, drawnFrom=ot.Normal(2))))
    assert_holds(analysis.computeMean(0), 1.25, 0.01)
    assert_holds(analysis.computeMean(1), special.ndtr(-0.5), 0.3)
    weights = np.ravel(new.computePDF(x)) / np.ravel(ot.Normal(2).computePDF(x))
    assert analysis.getEffectiveSize() == pytest.approx(
        weights.sum() ** 2 / (weights**2).sum(), 1e-3
    )
    assert "effective runs" in str(analysis.computeQuantile(0.5))
    assert analysis.getChaosResult(0).getCoefficients()[0, 0] == pytest.approx(1.25)


def test_a_narrower_distribution_is_reached_and_a_wider_one_left_open(rng):
    x, old = rng.random((1, 80)), chaospy.Uniform(0, 1)
    mean = analyse_outputs(x, x[0] ** 2, chaospy.Uniform(0, 0.6), drawn_from=old).computeMean()
    assert ends(mean) == pytest.approx((0.12, 0.12), abs=1e-3)
    wider = analyse_outputs(x, x[0], chaospy.Uniform(0, 1.1), drawn_from=old).computeMean()
    assert ends(wider) == (-np.inf, np.inf)
    assert "X0 is higher than it could be drawn (9.1% of the probability)" in str(wider)
    with pytest.raises(ValueError, match=r"reaches beyond.*X0.*rebuild"):
        analyse_outputs(x, x[0], chaospy.Uniform(1, 2), drawn_from=old)
    with pytest.warns(ot_elhs.DesignWarning, match="drawnFrom"):
        analyse_outputs(x, x[0], chaospy.Uniform(0, 3))


def test_a_tail_probability_holds_when_two_runs_lie_beyond_it():
    inputs, threshold = ot.Normal(0, 4), 4 * ndtri(0.95)
    for seed in range(10):  # The model never decreases.
        x = 4 * ndtri(naive.lhs(30, 1, np.random.default_rng(seed)))
        analysis = ot_elhs.OutputAnalysis(x, x + np.cos(x), inputs, seed=seed)
        found = analysis.computeProbability(">", threshold + np.cos(threshold))
        assert found.getConfidenceInterval().contains([0.05]), found


@pytest.mark.parametrize("is_block", [False, True])
def test_a_dirichlet_design_is_right_or_refused(is_block):
    inputs = ot.Dirichlet([2, 3, 2])
    inputs = ot.BlockIndependentDistribution([inputs, ot.Normal()]) if is_block else inputs
    with contextlib.ExitStack() as stack:
        if ot.__version__.startswith("1.26"):
            stack.enter_context(pytest.raises(ValueError, match="Dirichlet distribution wrongly"))
        design = ot_elhs.ExpandedLHSExperiment([], inputs, 200).generate()
        assert list(design.computeMean())[:2] == pytest.approx([2 / 7, 3 / 7], abs=0.01)
