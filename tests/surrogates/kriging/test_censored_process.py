import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openturns import experimental
from scipy import optimize, stats

from ot_elhs._surrogates.kriging.censored_process import (
    CensoredProcess,
    Observations,
    fit_process,
    truncated_moments,
)
from ot_elhs._surrogates.kriging.composite_kernel import NOISE, CompositeKernel, Covariances, Prior
from ot_elhs._surrogates.kriging.coordinates import Layout

LAYOUT = Layout([slice(0, 2), slice(2, 5), slice(5, 7)], np.array([0, 1, 0, 1, 1, 0, 1]))
DIRECTION = np.array([0.6, -0.8])


def naive_kernel(logs, one, other):
    """Add up the parts for one pair of points, with OpenTURNS' Matérn kernels."""
    constant, linear, quadratic, rough, smooth, length, projected, _, first, second, *sizes = (
        np.exp(logs)
    )
    a, b = (np.r_[sizes * x[:2] / 2**0.5, projected * DIRECTION @ x[:2]] for x in (one, other))
    products = one * other * np.square(sizes)[LAYOUT.owners] / 2
    return (
        constant
        + products @ np.repeat([linear, first, second], [2, 3, 2])
        + quadratic * (a @ b) ** 2
        + rough * matern(length, 1.5).computeAsScalar(a, b)
        + smooth * matern(length, 2.5).computeAsScalar(a, b)
    )


def matern(length, order):
    """Every order has the same distances, which OpenTURNS scales by the root of twice the order."""
    return ot.MaternModel([length * (order / 2.5) ** 0.5] * 3, order)


def naive_matrix(logs, points):
    return np.array([[naive_kernel(logs, a, b) for a in points.T] for b in points.T])


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_values_give_what_the_normal_equations_do(seed):
    rng = np.random.default_rng(seed)
    logs, points, y = rng.normal(size=12) / 2 - 1, rng.normal(size=(7, 12)), rng.normal(size=8)
    both = naive_matrix(logs, points)
    known = both[:8, :8] + np.exp(logs[NOISE]) * np.eye(8)
    weights = np.linalg.solve(known, both[:8, 8:])
    kernel = CompositeKernel(LAYOUT, DIRECTION, logs)
    process = CensoredProcess(kernel, Observations(points[:, :8], y, y))
    covariance = both[8:, 8:] - both[8:, :8] @ weights
    assert process.covariance(points[:, 8:]) == pytest.approx(covariance, abs=1e-6)
    expected = np.array([y @ weights, covariance.diagonal() ** 0.5])
    assert np.array(process.predict(points[:, 8:])) == pytest.approx(expected, abs=1e-6)
    assert process.mean(points[:, 8:]) == pytest.approx(expected[0], abs=1e-6)
    likelihood = stats.multivariate_normal(cov=known).logpdf(y)
    assert -process.loss - 4 * np.log(2 * np.pi) == pytest.approx(likelihood)


@pytest.mark.parametrize("ranged", [0, 5])
def test_the_gradient_is_that_of_the_loss(ranged, rng, monkeypatch):
    monkeypatch.setattr("ot_elhs._surrogates.kriging.censored_process._SETTLED", 1e-9)
    logs, points, y = rng.normal(size=12) / 2 - 1, rng.normal(size=(7, 12)), rng.normal(size=12)
    runs = Observations(points, y, np.where(np.arange(12) < ranged, np.inf, y))

    def solve(logs):
        return CensoredProcess(CompositeKernel(LAYOUT, DIRECTION, logs), runs)

    slopes = optimize.approx_fprime(logs, lambda logs: solve(logs).loss, 1e-6)
    covariances = Covariances((process := solve(logs)).kernel, points)
    assert process.derivatives(covariances)[0] == pytest.approx(slopes, abs=1e-3)


def test_the_average_information_is_that_of_differences_of_the_covariances(rng):
    logs, points, y = rng.normal(size=12) / 2 - 1, rng.normal(size=(7, 9)), rng.normal(size=9)

    def matrix(logs):
        return naive_matrix(logs, points) + np.exp(logs[NOISE]) * np.eye(9)

    inverse, steps = np.linalg.inv(matrix(logs)), 1e-5 * np.eye(12)
    moved = np.array([(matrix(logs + h) - matrix(logs - h)) @ inverse @ y / 2e-5 for h in steps])
    kernel = CompositeKernel(LAYOUT, DIRECTION, logs)
    found = CensoredProcess(kernel, Observations(points, y, y)).derivatives(
        Covariances(kernel, points)
    )
    assert found[1] == pytest.approx(moved @ inverse @ moved.T / 2, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_newtons_steps_end_about_where_scipys_minimiser_does(seed):
    points = np.random.default_rng(seed).normal(size=(7, 40))
    y, prior = (
        np.abs(points[0]) + np.sin(2 * points[1]),
        Prior(np.full(12, -1.0), np.full(12, 2.0)),
    )

    def loss(logs):
        process = CensoredProcess(
            CompositeKernel(LAYOUT, DIRECTION, logs), Observations(points, y, y)
        )
        return process.loss + np.square((logs - prior.means) / prior.spreads).sum() / 2

    found = fit_process(LAYOUT, DIRECTION, Observations(points, y, y), prior, prior.means, 30)
    assert found.loss == pytest.approx(loss(found.process.kernel.parameters))
    assert found.loss < optimize.minimize(loss, prior.means, bounds=[(-13, 8)] * 12).fun + 1.5


def test_with_fixed_parameters_it_is_the_process_of_openturns(rng):
    x, places = rng.normal(size=(7, 15)), rng.normal(size=(7, 6))
    y = np.sin(x[0]) + x[1] ** 2
    logs = np.r_[np.full(4, -40.0), np.log([2.5, 1.5]), np.full(4, -40.0), np.log([2**0.5, 8**0.5])]
    process = CensoredProcess(CompositeKernel(LAYOUT, DIRECTION, logs), Observations(x, y, y))
    model = ot.MaternModel(1.5 / np.array([1, 2]), [2.5**0.5], 2.5)
    host = ot if hasattr(ot, "GaussianProcessFitter") else experimental  # As in OpenTURNS 1.26.
    fitter = host.GaussianProcessFitter(x[:2].T, y[:, None], model, ot.Basis())
    fitter.setOptimizeParameters(False)
    fitter.run()
    (regression := host.GaussianProcessRegression(fitter.getResult())).run()
    theirs = host.GaussianProcessConditionalCovariance(result := regression.getResult())
    assert process.mean(places) == pytest.approx(
        np.ravel(result.getMetaModel()(places[:2].T)), abs=1e-5
    )
    expected = np.array(theirs.getConditionalCovariance(places[:2].T))
    assert process.covariance(places) == pytest.approx(expected, abs=1e-5)


def test_ranges_give_nearly_what_rejection_from_the_prior_does(rng):
    logs, points = np.r_[np.full(7, -1.0), -6, np.full(4, -1.0)], rng.normal(size=(7, 8))
    lower, upper = np.array([0, 0, -np.inf, -np.inf, -0.5]), np.array([np.inf, np.inf, 0, 0.3, 0.5])
    noise = np.exp(-6) * np.diag(np.arange(8) < 5)
    draws = rng.multivariate_normal(np.zeros(8), naive_matrix(logs, points) + noise, 400_000)
    kept = draws[((draws[:, :5] > lower) & (draws[:, :5] < upper)).all(axis=1), 5:]
    kernel = CompositeKernel(LAYOUT, DIRECTION, logs)
    process = CensoredProcess(kernel, Observations(points[:, :5], lower, upper))
    expected = np.array([kept.mean(axis=0), kept.std(axis=0)])
    assert np.array(process.predict(points[:, 5:])) == pytest.approx(expected, abs=0.03)
    assert np.exp(-process.loss) == pytest.approx(len(kept) / len(draws), rel=0.05)


@given(st.floats(-30, 30), st.sampled_from([1e-4, 0.03, 1, 10, np.inf]), st.sampled_from([-1, 1]))
def test_truncated_moments_equal_quadrature(start, width, side):
    a, b = sorted([start, start + side * width])
    nearest = np.clip(0, a, b)
    edges = np.linspace(max(a, nearest - 9), min(b, nearest + 9), 50_001)
    x = (edges[1:] + edges[:-1]) / 2
    weights = np.exp((nearest**2 - x**2) / 2) * np.diff(edges)
    logs, mean, variance = np.ravel(truncated_moments(np.array([a]), np.array([b])))
    assert logs == pytest.approx(np.log(weights.sum()) + stats.norm.logpdf(nearest), abs=1e-3)
    assert mean == pytest.approx(np.average(x, weights=weights), abs=1e-4)
    assert variance == pytest.approx(np.cov(x, aweights=weights, bias=True), rel=0.01)
