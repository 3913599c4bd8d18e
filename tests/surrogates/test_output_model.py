"""The model of an output: its blend, its tails, its gradient, and that it is fitted once."""

import pickle

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse, assert_holds, ends
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ot_elhs
from ot_elhs._surrogates.blend import Blend
from ot_elhs._surrogates.chaos.racing import race
from ot_elhs._surrogates.chaos.sparse import Chaos
from ot_elhs._surrogates.folds import mean_square
from ot_elhs._surrogates.kriging import fitting
from ot_elhs._surrogates.plateaus import Plateaus
from ot_elhs._surrogates.subsets import low_quantiles
from ot_elhs._surrogates.warping import plain_warps
from ot_elhs.chaospy import fit_chaos

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def on_hypercube(inputs, model, size, seed=0):
    ot.RandomGenerator.SetSeed(seed)
    x = np.array(ot.LHSExperiment(inputs, size).generate())
    return ot_elhs.OutputAnalysis(x, model(*x.T), inputs, failed="exclude", seed=seed)


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0.01, 3))
def test_a_blend_lies_between_its_members_and_is_their_mean_where_they_agree(weight, outer, reach):
    chaos = np.linspace(-5, 5, 101)
    found = Blend(weight, outer, reach)(lambda: chaos, lambda: 0 * chaos)
    assert (np.abs(found - chaos / 2) <= np.abs(chaos) / 2 + 1e-12).all()
    assert found[abs(chaos) <= reach] == pytest.approx(weight * chaos[abs(chaos) <= reach])


@pytest.mark.parametrize("handicap", [0.01, 1, 100])
def test_the_race_is_won_by_the_chaos_with_the_least_error(handicap):
    data = analyse(ot.Normal(3), lambda a, b, c: np.exp(a / 2 + np.sin(b)) + c**2 / 9, 60)._data
    fitter, y = data.fitter, data.scaled(0)[0]
    given = fitter.polynomial(y, np.inf).chaos.terms, fitter.features, fitter.folds, y
    plain, logged = (Chaos(*given, warp, Plateaus()) for warp in plain_warps(y, y))
    winner = race([(plain, 1.0), (logged, handicap)])
    assert (winner is logged) == (handicap * mean_square(logged) < mean_square(plain))
    assert race([(plain, 1.0)], 0.99 * mean_square(plain)) is None


def test_the_errors_of_a_chaos_are_those_of_fits_without_each_fold():
    data = analyse(naive.cube(2), lambda a, b: np.abs(a - b) - 0.2, 40)._data
    chaos, folds, y = data.surrogate(0).chaos, data.fitter.folds, data.scaled(0)[0]
    for fold, part in enumerate(folds.parts):
        columns = chaos.terms.table[chaos._fit(fold).terms].prod(axis=1).T
        values = chaos.warp(y[folds.fitted])
        found = np.linalg.lstsq(np.delete(columns, part, 0), np.delete(values, part))[0]
        missed = y[folds.fitted][part] - chaos.warp.back(columns[part] @ found)
        assert chaos.errors[part] == pytest.approx(missed, abs=1e-8)


def test_an_approximation_knows_its_own_parts_and_what_it_leaves(rng):
    data = analyse(naive.cube(3), lambda a, b, c: np.hypot(a, b + 0.2) + np.abs(c - 0.4), 80)._data
    approximation = data.fitter.approximation(model := data.surrogate(0))
    x = rng.random((3, 100_000))
    values, own = (fit.predict(data.basis.features(x)) for fit in (model, approximation))
    assert approximation.rest == pytest.approx(np.var(values - own) / values.var(), rel=0.3)
    x[1:] = rng.random(x[1:].shape)
    closed = np.cov(own, approximation.predict(data.basis.features(x)))[0, 1]
    assert approximation.closed(np.array([True, False, False])) == pytest.approx(closed, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("offset", [0, 0.05])
def test_a_skewed_input_inside_an_exponential_does_not_run_wild(seed, offset):
    inputs = ot.JointDistribution([ot.LogNormal(0, 0.3), ot.Gamma(4, 20)])
    analysis = on_hypercube(inputs, lambda a, b: (a + offset) * np.exp(-5 * b), 30, seed)
    x = np.array(inputs.getSample(100_000))
    most = ((x[:, 0] + offset) * np.exp(-5 * x[:, 1])).max()
    assert np.max(analysis.getMetaModel()(x)) == pytest.approx(most, rel=0.1)
    means = np.array([np.exp(0.045) + offset, 1.25**-4])
    squares = np.array([np.exp(0.18) + 2 * offset * np.exp(0.045) + offset**2, 1.5**-4])
    totals = (squares - means**2) * squares[::-1] / (squares.prod() - means.prod() ** 2)
    interval = analysis.computeSobolIndices().getTotalOrderIndicesInterval()
    assert interval.contains(totals)
    assert interval.getVolume() < 0.1**2


@pytest.mark.parametrize(
    ("marginal", "low", "high"),
    [
        (ot.LogUniform(np.log(1e-3), 0), 1e-3, 1),
        (ot.Exponential(1, 0.1), 0.1, 3),
        (ot.Pareto(1, 3, 0), 1, 3),
        (ot.Gamma(1.5, 1, 1), 1, 4),
    ],
)
def test_the_gradient_is_right_at_the_bounds_of_a_skewed_input(marginal, low, high):
    inputs = ot.JointDistribution([marginal, ot.Uniform(0, 1)])
    function = on_hypercube(inputs, lambda a, b: np.sqrt(a) + b, 60).getMetaModel()
    for a, b in ((low, 0), (high, 1)):
        assert np.ravel(function.gradient([a, b])) == pytest.approx([0.5 / a**0.5, 1], rel=0.03)


def test_a_log_uniform_input_may_span_many_decades_and_be_left():
    inputs = ot.JointDistribution([ot.LogUniform(np.log(1e-12), 0), ot.Uniform(0, 1)])
    function = on_hypercube(inputs, lambda a, b: np.log(a) + b, 40).getMetaModel()
    assert [a * function.gradient([a, 0.5])[0, 0] for a in (1e-12, 1e-10, 1)] == pytest.approx(
        [1] * 3, rel=0.01
    )
    assert function([0, 0])[0] == pytest.approx(np.log(1e-12), abs=2)


def test_far_quantiles_of_a_noisy_output_go_on_rising(rng):
    analysis = analyse(ot.Normal(2), lambda a, b: a + b + 0.3 * rng.normal(size=200), 200)
    found = [analysis.computeQuantile(1 - tail).getValue() for tail in (6e-4, 4e-4, 1e-5)]
    assert found == sorted(found)
    assert found[0] == pytest.approx(-special.ndtri(6e-4) * 2.09**0.5, rel=0.15)


@pytest.mark.parametrize("marginal", [ot.Uniform(0, 3), ot.Exponential(1), ot.Beta(0.5, 2, 0, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_rough_fit_has_a_sane_gradient_at_a_bound_of_0(marginal, seed):
    inputs = ot.JointDistribution([marginal, ot.Uniform(0, 1), ot.LogNormal()])
    analysis = on_hypercube(inputs, lambda a, b, c: np.sin(a / 2) + b**2 + c / (1 + c), 80, seed)
    assert analysis.getMetaModel().gradient([0, 0.5, 1])[0, 0] == pytest.approx(0.5, abs=0.4)


def test_the_gradient_of_a_blend_is_that_of_differences(rng):
    inputs = ot.JointDistribution([ot.Gumbel(1, 5), ot.LogUniform(-3, 1), ot.Uniform(0, 1)])
    analysis = analyse(inputs, lambda a, b, c: np.tanh(a - 5 + c) + np.hypot(b, c - 0.5), 50)
    assert analysis._data.surrogate(0).blend.counts[1]
    function = pickle.loads(pickle.dumps(analysis.getMetaModel()))
    for x in np.array(inputs.getSample(5)):
        moved = [np.ravel(function(x + sign * 1e-4 * np.eye(3))) for sign in (1, -1)]
        assert np.ravel(function.gradient(x)) == pytest.approx(np.subtract(*moved) / 2e-4, abs=3e-3)


def test_a_quantile_past_the_runs_has_an_open_end_and_its_own_digits():
    analysis = analyse(ot.Normal(3), lambda *x: sum(x) / 3**0.5)
    most = analysis._data.outputs.max()
    for tail, name in ((1e-4, "99.99%"), (1e-9, "99.9999999%")):
        high, low = analysis.computeQuantile(1 - tail), analysis.computeQuantile(tail)
        assert high.getName() == f"{name} quantile of y0"
        assert (-high.getValue(), low.getValue()) == pytest.approx(
            (special.ndtri(tail),) * 2, abs=0.15
        )
        assert ends(high) == (most, np.inf)
        assert ends(low)[0] == -np.inf


def test_subset_simulation_finds_the_quantiles_of_a_chi_square(rng):
    shares = np.array([1e-2, 1e-5, 1e-8])
    found = low_quantiles(lambda z: -np.square(z).sum(axis=0), 5, shares, 1000, rng)
    assert -found == pytest.approx(stats.chi2.isf(shares, 5), rel=0.04)


@pytest.mark.parametrize("trouble", ["cap", "crashes"])
def test_a_heavy_tail_counts_beside_a_cap_or_crashes(trouble):
    def model(a, b, c):
        y = a * (1 + 0.1 * np.abs(c)) + 3 * b
        return np.maximum(y, 0) if trouble == "cap" else np.where(b > 1, np.nan, y)

    inputs = ot.JointDistribution([ot.LogNormal(0, 1.5), ot.Normal(), ot.Normal()])
    z = special.ndtri(stats.qmc.Sobol(3, rng=0).random(2**16)).T * [[2.5], [1], [1]]
    y, weights = model(np.exp(1.5 * z[0]), *z[1:]), np.exp(-(z[0] ** 2) * 0.42)
    truth = np.cov(y[y == y], aweights=weights[y == y]) ** 0.5
    found = [
        ends(on_hypercube(inputs, model, 60, seed).computeStandardDeviation()) for seed in range(6)
    ]
    assert all(lower <= truth <= upper for lower, upper in found), (truth, found)


@pytest.mark.parametrize("seed", range(3))
def test_a_mean_allows_for_a_change_of_regime_past_the_runs(seed):
    inputs = ot.JointDistribution([ot.Normal(), ot.Uniform(0, 1)])
    analysis = on_hypercube(inputs, lambda a, b: a + 0.03 * np.sin(200 * np.pi * b), 40, seed)
    ot.RandomGenerator.SetSeed(seed)
    last = ot.LHSExperiment(inputs, 40).generate().getMax()[0]  # The slope goes from 1 to 4 here.
    truth = 3 * (stats.norm.pdf(last) - last * stats.norm.sf(last))
    assert_holds(analysis.computeMean(), truth, 0.05)


def test_one_crash_widens_a_mean_by_little():
    def model(a, b, c):
        return np.r_[np.nan, (100 + 300 * a * b + 50 * np.abs(c - 0.4))[1:]]

    found = [on_hypercube(naive.cube(3), model, 30, seed).computeMean() for seed in range(8)]
    for estimate in found:
        assert_holds(estimate, 188, 8)
    assert np.median([estimate.getHalfWidth() for estimate in found]) < 2


def test_the_model_of_crashes_finds_their_region(rng):
    analysis = analyse(
        naive.cube(3), lambda a, b, c: np.where(a + b > 1.4, np.nan, c), 150, failed="exclude"
    )
    data, x = analysis._data, rng.random((3, 2000))
    assert (
        np.mean((data.crashes.chance(data.basis.features(x)) < 0.5) == (x[0] + x[1] > 1.4)) > 0.97
    )


def test_runs_with_twins_still_cover_their_region(rng):
    x = 0.99 * rng.random((40, 3))
    x = np.vstack([x, x + 1e-3])
    analysis = ot_elhs.OutputAnalysis(x, np.abs(x.sum(axis=1) - 1.5), naive.cube(3), seed=0)
    assert analysis.computePrediction(rng.random((300, 3))).isExtrapolated().mean() < 0.05
    assert analysis.computePrediction([[3, 3, 3]]).isExtrapolated().all()


def test_a_full_grid_has_no_hole():
    x = np.array(np.meshgrid(*[[0.0, 0.5, 1.0]] * 4)).reshape(4, -1).T
    found = ot_elhs.OutputAnalysis(
        x, x.sum(axis=1) + x[:, 0] * x[:, 1], naive.cube(4), seed=0
    ).computeMean()
    assert "Nothing was run" not in str(found)
    assert_holds(found, 2.25)


def test_a_polynomial_of_tied_inputs_is_found_under_any_mixture():
    domain = chaospy.GaussianMixture(
        [[0, 1], [3, -1]], [[[1, 0.3], [0.3, 1]], [[0.5, 0], [0, 0.7]]]
    )
    (a, b), fresh = (x := domain.sample(60, seed=1)), domain.sample(50, seed=2)
    found = fit_chaos(x, a**2 + a * b + b, domain, seed=0)
    assert found(*fresh) == pytest.approx(fresh[0] ** 2 + fresh[0] * fresh[1] + fresh[1], abs=1e-8)


def test_every_question_shares_one_process(monkeypatch):
    searches, search = [], fitting.other_warps
    monkeypatch.setattr(
        fitting, "other_warps", lambda *given: searches.append(len(given[0])) or search(*given)
    )
    analysis = analyse(ot.Normal(2), lambda a, b: np.column_stack([np.abs(a) + b, a]), 50)
    analysis.computeMean(), analysis.computeSobolIndices(), analysis.computeQuantile(0.9)
    analysis.computePrediction([[0, 0]]), analysis.computeMean("y0 * 1")
    analysis.computeProbability(">", 8), analysis.computeProbability(">", 9)
    assert searches.count(50) == 1


def test_a_power_of_an_input_is_followed_below_the_runs_down_to_0():
    analysis = on_hypercube(naive.cube(2), lambda a, b: np.sqrt(a) * (1 + b) ** 0.3, 40)
    assert_holds(analysis.computeMean(), 2 / 3 * (2**1.3 - 1) / 1.3, 1e-3)


def test_a_study_fits_once_for_each_batch(monkeypatch):
    sizes, search = [], fitting.other_warps
    monkeypatch.setattr(
        fitting, "other_warps", lambda y, *more: sizes.append(len(y)) or search(y, *more)
    )
    criterion = ot_elhs.PrecisionCriterion(1e-6)
    study = ot_elhs.SequentialLHSAlgorithm(
        lambda x: abs(x[0]) + np.sin(x[1]),
        ot.Normal(2),
        20,
        maximumRuns=40,
        criterion=criterion,
        seed=0,
    )
    study.run()
    study.getResult().getAnalysis().computeSobolIndices()
    study.getResult().getAnalysis().computePrediction([[0, 0]])
    assert sizes == [20, 40]
