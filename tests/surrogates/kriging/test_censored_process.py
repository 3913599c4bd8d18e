import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ot_elhs._surrogates.kriging.censored_process import (
    CensoredProcess,
    Observations,
    truncated_moments,
)
from ot_elhs._surrogates.kriging.composite_kernel import CompositeKernel
from ot_elhs._surrogates.kriging.warping import Warp, other_warps, plain_warps

BLOCKS, DIRECTION = [slice(0, 2), slice(2, 5), slice(5, 7)], np.array([0.6, -0.8])


def naive_kernel(logs, one, other):
    """Add up the parts for one pair of points, with OpenTURNS' Matérn kernel."""
    constant, linear, quadratic, matern, length, projected, _, first, second, *sizes = np.exp(logs)
    a, b = (np.r_[sizes * x[:2] / 2**0.5, projected * DIRECTION @ x[:2]] for x in (one, other))
    return (
        constant
        + linear * a[:2] @ b[:2]
        + (first * one[2:5] @ other[2:5] + second * one[5:] @ other[5:]) / 2
        + quadratic * (a @ b) ** 2
        + matern * ot.MaternModel([length] * 3, 2.5).computeAsScalar(a, b)
    )


def naive_matrix(logs, points):
    return np.array([[naive_kernel(logs, a, b) for a in points.T] for b in points.T])


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_values_give_what_the_normal_equations_do(seed):
    rng = np.random.default_rng(seed)
    logs, points, y = rng.normal(size=11) / 2 - 1, rng.normal(size=(7, 12)), rng.normal(size=8)
    both = naive_matrix(logs, points)
    known = both[:8, :8] + np.exp(logs[6]) * np.eye(8)
    weights = np.linalg.solve(known, both[:8, 8:])
    kernel = CompositeKernel(BLOCKS, DIRECTION, logs)
    process = CensoredProcess(kernel, Observations(points[:, :8], y, y))
    covariance = both[8:, 8:] - both[8:, :8] @ weights
    assert process.covariance(points[:, 8:]) == pytest.approx(covariance, abs=1e-6)
    expected = np.array([y @ weights, covariance.diagonal() ** 0.5])
    assert np.array(process.predict(points[:, 8:])) == pytest.approx(expected, abs=1e-6)
    likelihood = stats.multivariate_normal(cov=known).logpdf(y)
    assert -process.loss - 4 * np.log(2 * np.pi) == pytest.approx(likelihood)


@pytest.mark.parametrize("ranged", [0, 5])
def test_the_gradient_is_that_of_the_loss(ranged, rng, monkeypatch):
    monkeypatch.setattr("ot_elhs._surrogates.kriging.censored_process._SETTLED", 1e-9)
    logs, points, y = rng.normal(size=11) / 2 - 1, rng.normal(size=(7, 12)), rng.normal(size=12)
    runs = Observations(points, y, np.where(np.arange(12) < ranged, np.inf, y))

    def solve(logs):
        return CensoredProcess(CompositeKernel(BLOCKS, DIRECTION, logs), runs)

    slopes = optimize.approx_fprime(logs, lambda logs: solve(logs).loss, 1e-6)
    assert solve(logs).gradient() == pytest.approx(slopes, abs=1e-3)


def test_ranges_give_nearly_what_rejection_from_the_prior_does(rng):
    logs, points = np.r_[np.full(6, -1.0), -6, np.full(4, -1.0)], rng.normal(size=(7, 8))
    lower, upper = np.array([0, 0, -np.inf, -np.inf, -0.5]), np.array([np.inf, np.inf, 0, 0.3, 0.5])
    noise = np.exp(-6) * np.diag(np.arange(8) < 5)
    draws = rng.multivariate_normal(np.zeros(8), naive_matrix(logs, points) + noise, 400_000)
    kept = draws[((draws[:, :5] > lower) & (draws[:, :5] < upper)).all(axis=1), 5:]
    kernel = CompositeKernel(BLOCKS, DIRECTION, logs)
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


def test_each_warp_rises_with_the_slope_that_it_claims(rng):
    y, thresholds = rng.lognormal(size=30), np.array([2.0])
    for warp in [
        *plain_warps(y, thresholds),
        *other_warps(y, thresholds),
        Warp("power", y.min() - 1, 0.4),
    ]:
        own = y[y != warp.pivot]  # A bend has no one slope.
        slopes = (warp(own + 1e-7) - warp(own - 1e-7)) / 2e-7
        assert np.log(slopes).sum() == pytest.approx(warp.log_slope(own), abs=1e-4)
        assert warp.back(warp(y)) == pytest.approx(y)
