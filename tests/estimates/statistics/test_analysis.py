import pickle

import chaospy
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import analyse, assert_holds, ends
from hypothesis import given, settings
from hypothesis import strategies as st
from openturns.viewer import View
from scipy import special, stats

import ot_elhs
from ot_elhs._estimates.estimate import Estimate
from ot_elhs._estimates.statistics import classical
from ot_elhs._spaces.hosts.domains import any_space
from ot_elhs._surrogates.chaos.polynomials import Basis
from ot_elhs._surrogates.chaos.selection import Neighbours, select
from ot_elhs.chaospy import analyse_outputs


def test_every_statistic_of_a_normal_output():
    analysis = analyse(ot.Normal(3), lambda a, b, c: 10 + 3 * a - 4 * b)
    assert_holds(analysis.computeMean(), 10, 1e-6)
    assert_holds(analysis.computeStandardDeviation(), 5, 1e-2)
    assert_holds(analysis.computeProbability(ot.Greater(), 15), special.ndtr(-1), 0.01)
    below = analysis.computeProbability(ot.ComparisonOperator(ot.LessOrEqual()), 15)
    assert_holds(below, special.ndtr(1), 0.01)
    assert_holds(analysis.computeQuantile(0.9), 10 + 5 * special.ndtri(0.9), 0.2)
    assert (below.getMethod(), analysis.getQ2()[0]) == ("surrogate", pytest.approx(1))


CLAYTON = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(2))
TIED = ot.JointDistribution([ot.Binomial(4, 0.5), ot.Normal()], ot.ClaytonCopula(2))
KINDS = {
    "unbounded": ([ot.LogNormal(0, 0.5), ot.Gumbel(1, 2)], np.exp(0.125) + 2 + np.euler_gamma),
    "discrete": ([ot.Poisson(3), ot.Bernoulli(0.3)], 3.3),
    "constant": ([ot.Dirac(7), ot.Triangular(0, 1, 5)], 9),
    "dependent": (CLAYTON, 1),
    "dependent and discrete": (TIED, 2),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_input(kind):
    inputs, truth = KINDS[kind]
    inputs = ot.JointDistribution(inputs) if isinstance(inputs, list) else inputs
    analysis = analyse(inputs, lambda a, b: a + b)
    assert_holds(analysis.computeMean(), truth, 0.03)
    assert str(pickle.loads(pickle.dumps(analysis)).computeMean()) == str(analysis.computeMean())
    if kind != "dependent and discrete":
        x, chaos = inputs.getSample(50), analysis.getChaosResult()
        assert np.median(abs(np.ravel(chaos.getMetaModel()(x)) - np.sum(x, axis=1))) < 0.03
        assert chaos.getCoefficients()[0, 0] == pytest.approx(truth, abs=0.03)


def test_sobol_indices_of_ishigami_and_of_a_second_output():
    def model(a, b, c):
        return pd.DataFrame({"f": np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2, "g": c})

    analysis = analyse(ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3), model, 200)
    indices = ot.FunctionalChaosSobolIndices(analysis.getChaosResult())
    assert [indices.getSobolIndex(j) for j in range(3)] == pytest.approx(
        [0.3139, 0.4424, 0], abs=1e-3
    )
    assert indices.getSobolIndex(2, 1) == pytest.approx(1)
    assert analysis.computeMean("G").getValue() == pytest.approx(0, abs=1e-9)


def test_noise_and_few_runs_get_the_classical_interval(rng):
    for size, model in ((100, lambda a, b: rng.normal(size=100)), (12, lambda a, b: a + b)):
        x = rng.random((size, 2))
        y = model(*x.T)
        mean = ot_elhs.OutputAnalysis(x, y, naive.cube(2), level=0.9).computeMean()
        assert mean.getMethod() == "classical"
        assert ends(mean) == pytest.approx(tuple(stats.ttest_1samp(y, 0).confidence_interval(0.9)))


def test_classical_intervals_agree_with_scipy(rng):
    wilson = stats.binomtest(9, 70).proportion_ci(method="wilson")
    assert classical.probability(9, 70, 0.95)[1:] == pytest.approx(tuple(wilson))
    y = rng.normal(size=200)
    interval = stats.quantile_test(y, p=0.9).confidence_interval()
    assert classical.quantile(y, 0.9, 0.95)[1:] == tuple(interval)
    held = [classical.deviation(y, 0.95) for y in rng.exponential(size=(400, 100))]
    assert np.mean([lower < 1 < upper for _, lower, upper in held]) > 0.92


def test_what_no_run_has_met_is_not_ruled_out():
    for analysis in (
        analyse(ot.Normal(2), lambda a, b: a + b),
        analyse(ot.Normal(2), lambda a, b: 0 * a),
    ):
        assert ends(analysis.computeProbability(">", 50)) == (0, pytest.approx(0.037, abs=0.001))
        assert ends(analysis.computeProbability("<", 50))[0] == pytest.approx(0.963, abs=0.001)
        assert ends(analysis.computeQuantile(0.99999))[1] == np.inf


def test_a_constant_output():
    analysis = analyse(ot.Normal(2), lambda a, b: 0 * a + 7.5)
    assert ends(analysis.computeMean()) == (7.5, 7.5)
    assert (analysis.computeStandardDeviation().getValue(), analysis.getQ2()[0]) == (0, 1)
    assert analysis.getChaosResult().getMetaModel()([0, 0])[0] == pytest.approx(7.5)


def test_bad_input_is_refused_and_a_misfit_is_reported(rng):
    x = rng.random((40, 2))
    with pytest.raises(ValueError, match=r"Row 3 of output 0.*remove their rows"):
        ot_elhs.OutputAnalysis(x, np.where(np.arange(40) == 3, np.nan, 1), naive.cube(2))
    with pytest.raises(ValueError, match="transpose"):
        ot_elhs.OutputAnalysis(x, x.T, naive.cube(2))
    with pytest.raises(ValueError, match="level"):
        ot_elhs.OutputAnalysis(x, x, naive.cube(2), level=95)
    with pytest.warns(ot_elhs.DesignWarning, match="do not fit"):
        analysis = ot_elhs.OutputAnalysis(x, x, ot.Normal(2))
    with pytest.raises(ValueError, match="No single output"):
        analysis.computeMean("stress")
    with pytest.raises(TypeError, match="operator"):
        analysis.computeProbability(0.5, ot.Greater())


def test_many_runs_and_many_inputs(rng):
    for size, dimension in ((5000, 3), (300, 60)):
        x = rng.random((size, dimension))
        analysis = ot_elhs.OutputAnalysis(x, x.sum(axis=1) - 0.5, naive.cube(dimension))
        assert_holds(analysis.computeMean(), dimension / 2 - 0.5, 1e-6)


def test_intervals_cover_on_a_model_with_a_kink(rng):
    held = []
    for _ in range(40):
        x = rng.random((60, 2))
        mean = ot_elhs.OutputAnalysis(x, abs(x[:, 0] - 0.3) - x[:, 1], naive.cube(2)).computeMean()
        held.append(ends(mean)[0] < 0.29 - 0.5 < ends(mean)[1] and mean.getHalfWidth() < 0.03)
    assert np.mean(held) >= 0.9


def test_chaospy_and_pools(rng):
    domain = chaospy.J(chaospy.LogNormal(0, 0.6), chaospy.Uniform(0, 2))
    x = domain.sample(80, seed=0)
    analysis = analyse_outputs(x, np.log(x[0]) + x[1], domain, seed=0)
    assert_holds(analysis.computeMean(), 1, 1e-3)
    index = ot.FunctionalChaosSobolIndices(analysis.getChaosResult()).getSobolIndex(0)
    assert index == pytest.approx(0.36 / (0.36 + 1 / 3), rel=1e-3)
    pool = np.sort(rng.random((3000, 2)))
    experiment = ot_elhs.ExpandedPoolExperiment([], pool, 40, seed=0)
    x = np.array(experiment.generate())
    for inputs in (ot.Sample(pool), experiment.getDistribution()):
        mean = ot_elhs.OutputAnalysis(x, x.prod(axis=1), inputs).computeMean()
        assert_holds(mean, pool.prod(axis=1).mean(), 1e-3)


def test_the_plot_ends_at_the_estimate():
    analysis = analyse(ot.Normal(2), lambda a, b: np.exp(a / 3) + b, 60)
    graph = analysis.drawConvergence(lambda part: part.computeQuantile(0.9))
    assert list(graph.getDrawable(2).getData()[-1]) == [
        60,
        analysis.computeQuantile(0.9).getValue(),
    ]
    View(graph).close()


@pytest.mark.parametrize(
    ("bounds", "text"),
    [
        ((77.65123, 77.64, 77.66246), "77.651 ± 0.011"),
        ((12345.6, 11111, 13580), "12300 ± 1200"),
        ((0, 0, 0.0188), "0.000, between 0.000 and 0.019"),
        ((2.5e-7, 2.2e-7, np.inf), "2.50e-7, between 2.20e-7 and inf"),
        ((3, 3, 3), "3 ± 0"),
        ((4e-250, 0, 0.5), "4e-250, between 0 and 0.5"),
    ],
)
def test_an_estimate_prints_as_a_person_would_write_it(bounds, text):
    assert (
        str(Estimate("y", bounds, "classical", 0.9, 5))
        == f"y: {text} (90% confidence, classical, 5 runs)"
    )


@settings(max_examples=20)
@given(st.integers(0, 999))
def test_selection_recovers_a_sparse_polynomial_and_fits_it_by_least_squares(seed):
    rng, basis = np.random.default_rng(seed), Basis(any_space(naive.cube(4)))
    x = rng.random((4, 120))
    table, legendre = basis.table(basis.features(x)), special.eval_sh_legendre
    assert table[3] == pytest.approx(legendre(3, x[0]) * 7**0.5, abs=1e-7)
    y = x[0] + legendre(2, x[1]) * x[2] + 1e-3 * rng.normal(size=120)
    terms, coefficients = select(table, y, Neighbours(basis))
    columns = table[terms].prod(axis=1).T
    assert coefficients == pytest.approx(np.linalg.lstsq(columns, y)[0], abs=1e-9)
    assert np.count_nonzero(abs(coefficients) > 0.01) == 4
