"""Outputs that borrow the form of another's surrogate."""

import warnings

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse

import ot_elhs
from ot_elhs._runs.markers import describe_markers
from ot_elhs._surrogates.kriging.censored_process import CensoredProcess, Observations
from ot_elhs.chaospy import analyse_outputs, fit_chaos

TIMES = np.linspace(0.2, 1, 300)


def front(a, b):
    return 2 + np.tanh(4 * (a[:, None] - TIMES)) * (1 + b[:, None])


def q2(predicted, true):
    return 1 - np.mean((predicted - true) ** 2, axis=0) / true.var(axis=0)


def test_a_lent_chaos_is_the_least_squares_fit_of_each_fold():
    data = analyse(naive.cube(2), front, 40)._data
    fitter, y = data.fitter, data.outputs[[10, 200]]
    donor = fitter.polynomial(data.outputs[100], np.inf).chaos
    lent, folds = donor.lend(fitter.features, fitter.folds, y), fitter.folds
    table = data.basis.table(fitter.features[:, folds.fitted])
    for fold, part in enumerate(folds.parts):
        terms, values = table[donor._fit(fold).terms].prod(axis=1).T, y[:, folds.fitted].T
        found = np.linalg.lstsq(np.delete(terms, part, 0), np.delete(values, part, 0))[0]
        assert pytest.approx(values[part] - terms[part] @ found, abs=1e-8) == lent.errors[:, part].T


@pytest.mark.parametrize("is_logarithmic", [False, True])
def test_a_lent_process_is_that_of_each_output_with_the_same_kernel(rng, is_logarithmic):
    data = analyse(naive.cube(2), front, 40)._data
    fitter, y, points = data.fitter, data.outputs[[10, 200]] + 1, rng.normal(size=(2, 7))
    y = np.exp(y) if is_logarithmic else y - 3
    donor = fitter.lender(y[0]).process
    lent, whole = donor.lend(fitter.features, fitter.folds, y), donor.regression.process
    forward, back = (np.log, np.exp) if is_logarithmic else (np.copy, np.copy)
    centre, spread = forward(y[1]).mean(), forward(y[1]).std()
    values = (forward(y[1]) - centre) / spread
    alone = CensoredProcess(whole.kernel, Observations(whole.runs.points, values, values))
    expected = back(centre + spread * alone.predict(fitter.coordinates(points))[0])
    assert lent.predict(points)[1] == pytest.approx(expected, rel=1e-5)
    assert lent.errors[0] == pytest.approx(donor.errors, abs=1e-6)


@pytest.mark.parametrize("stresses", [7, 8, 400])
def test_a_small_output_among_large_ones_is_handed_over_as_it_is_scored(rng, stresses):
    def model(*x):
        large = 2e8 * (1 + np.outer(x[0], np.linspace(1, 2, stresses)) + np.sin(x[1])[:, None])
        return np.column_stack([large, 1e-3 * (1 + x[2] * x[3])])

    analysis, x = analyse(naive.cube(4), model), rng.random((200, 4))
    assert min(analysis.getQ2()) > 0.9999
    assert q2(np.array(analysis.getMetaModel()(x)), model(*x.T)).min() > 0.9999
    assert q2(np.array(analysis.getChaosResult().getMetaModel()(x)), model(*x.T)).min() > 0.9999
    assert analysis.computeMeanBand().getValues()[-1] == pytest.approx(1.25e-3, rel=1e-8)


def test_the_score_of_a_borrowed_fit_is_its_true_one(rng):
    analysis, x = analyse(naive.cube(2), front, 30), rng.random((2000, 2))
    assert sum(len(group.columns) > 1 for group in analysis._data.groups) > 3
    lost = 1 - q2(np.array(analysis.getMetaModel()(x)), front(*x.T))
    assert np.median((1 - np.array(analysis.getQ2())) / lost) > 0.5


def test_the_bands_of_a_decay_over_decades_are_those_of_each_step():
    domain, t = chaospy.MvNormal([10, 1], [[1, 0.09], [0.09, 0.1]]), np.linspace(0, 10, 100)
    x = domain.sample(100, rule="latin_hypercube", seed=1)
    with warnings.catch_warnings(action="error", category=ot_elhs.DesignWarning):
        analysis = analyse_outputs(x, x[:1].T * np.exp(-np.outer(x[1], t)), domain, seed=0)
    band, true = analysis.computeMeanBand(), (10 - 0.09 * t) * np.exp(0.05 * t**2 - t)
    assert ((band.getLowerBound() <= true) & (true <= band.getUpperBound())).all()
    assert band.getEstimate(20).getHalfWidth() < 3 * analysis.computeMean(20).getHalfWidth()


def test_the_band_of_the_deviation_holds():
    band = analyse(ot.Normal(2), lambda a, b: np.outer(a, TIMES) + b[:, None] ** 2, 40)
    band, true = band.computeStandardDeviationBand(), np.sqrt(TIMES**2 + 2)
    assert band.getValues() == pytest.approx(true, rel=1e-6)
    assert ((band.getLowerBound() <= true) & (true <= band.getUpperBound())).all()


def test_a_result_with_few_digits_among_many_outputs_is_no_marker(rng):
    y = np.exp(3 * rng.normal(size=(1000, 50)))
    assert describe_markers([f"y{j}" for j in range(1000)], y) == []
    y[500, 3] = -999
    assert "y500 is -999" in describe_markers([f"y{j}" for j in range(1000)], y)[0]


def test_the_polynomial_of_a_series_follows_it_and_warns_of_its_worst_step(rng):
    x, points = rng.random((2, 60)), rng.random((2, 50))
    found = fit_chaos(x, front(*x), 2, seed=0)(*points).T
    assert q2(found, front(*points)).min() > 0.99
    y = x[0][:, None] + np.outer(rng.normal(size=60), [0, 0.2, 0.25, 3, 0.3, 0, 0, 0, 0, 0])
    with pytest.warns(ot_elhs.DesignWarning, match="of y3, the weakest of 4 such outputs"):
        fit_chaos(x, y, 2, seed=0)
