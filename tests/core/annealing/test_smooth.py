import itertools

import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ot_elhs
from ot_elhs._core import smoothness
from ot_elhs._core.annealing import anneal, moment_kernels, moments, smooth, smooth_kernels
from ot_elhs._core.annealing.radii import make_slots
from ot_elhs._core.criteria import Criterion
from ot_elhs._core.expansion import mirror_offsets
from ot_elhs._runtime.jit import new_stream
from ot_elhs.chaospy import boslhs_samples, expand_samples, optimal_samples

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def test_cold_pair_moves_go_downhill_and_keep_the_cache_true(rng):
    x, weights = np.zeros((3, 32), np.float32), np.array(smoothness.weights(3))
    x[:, :20] = naive.lhs(20, 3, rng).T - 0.5
    pairs, selves = np.zeros((12, 32), np.float32), np.empty(12)
    smooth_kernels.fill_pairs(x, 20, weights, pairs, selves)
    state = make_slots(x[:, 8:20].astype(float), 3, is_held=False), np.zeros(1), new_stream(rng)
    losses = []
    for _ in range(300):
        smooth_kernels.move_pairs(x, 8, weights, pairs, selves, 1.0, *state, 1, 0.0, 1.0)
        terms = naive.smooth_terms(x[:, :20].T.astype(float) + 0.5)
        losses.append(terms.sum())
    assert np.diff(losses).max() < 1e-4 < losses[0] - losses[-1]
    assert selves == pytest.approx(np.diag(terms)[8:], rel=1e-4)
    np.fill_diagonal(terms, 0)
    assert pairs[:, :20] == pytest.approx(terms[8:], rel=1e-4)


def legendre_sums(x, terms):
    columns = [np.ones(x.shape[1])] + [
        special.eval_legendre(k, 2 * values) * (2 * k + 1) ** 0.5
        for values, k in itertools.product(x, range(1, moments.DEGREE + 1))
    ]
    return np.array(columns)[terms].prod(axis=1).sum(axis=1)


def test_cold_moment_moves_go_downhill_and_keep_the_sums_true(rng):
    x = naive.lhs(60, 4, rng).T - 0.5
    terms, weights = moments.choose_terms(4, 60, rng)
    sums = np.empty(len(terms))
    moment_kernels.sum_terms(moments.polynomials(x), terms, sums)
    assert sums == pytest.approx(legendre_sums(x, terms), abs=1e-3)
    slots = make_slots(x, 4, is_held=True)
    values = np.take_along_axis(x, slots.holders, axis=1)
    table = np.ascontiguousarray(moments.polynomials(x).T)
    state = (table, *moments.list_by_variable(terms, 4), weights, sums, slots, np.zeros(1))
    losses, stream = [], new_stream(rng)
    for _ in range(50):
        moment_kernels.move_sums(*state, stream, 20, 0.0, 0.5)
        np.put_along_axis(x, slots.holders, values, axis=1)
        losses.append(weights @ legendre_sums(x, terms) ** 2)
    assert np.diff(losses).max() < 1e-6
    assert losses[-1] < losses[0] / 2
    assert sums == pytest.approx(legendre_sums(x, terms), abs=1e-2)


@given(st.integers(0, 12), st.integers(2, 30), st.integers(2, 6), st.integers(0, 999))
def test_the_search_for_large_designs_holds_each_row_at_its_distance(fixed, new, dimension, seed):
    rng = np.random.default_rng(seed)
    start = naive.lhs(fixed + new, dimension, rng).T
    unit = start.copy()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(smooth, "_CACHED_PAIRS", 0)
        anneal(unit, fixed, Criterion("smooth"), 500, rng)
    assert (unit[:, :fixed] == start[:, :fixed]).all()
    assert (np.sort(unit) == np.sort(start)).all()
    drift = np.linalg.norm(unit - 0.5, axis=0) - np.linalg.norm(start - 0.5, axis=0)
    assert np.abs(drift).max() < 0.021


@pytest.mark.parametrize("fixed", [0, 8, 11])
def test_mirrored_offsets_stay_uniform_in_their_strata_and_cancel(fixed, rng):
    offsets, errors = [], []
    for _ in range(300):
        old = naive.lhs(fixed, 1, rng).T
        values = expand_samples(old, 1, 16 - fixed, criterion=None, seed=rng)[0]
        before = values.copy()
        mirror_offsets(values, fixed)
        assert (values[:fixed] == before[:fixed]).all()
        assert (naive.strata_of(values, 16) == naive.strata_of(before, 16)).all()
        offsets.append(values[-1] * 16 % 1)
        errors.append([(v * 16 % 1).mean() - 0.5 for v in (values, before)])
    assert stats.kstest(offsets, "uniform").pvalue > 0.001
    assert np.std(errors, axis=0)[0] < 0.95 * np.std(errors, axis=0)[1]


@pytest.mark.parametrize(
    ("old", "added", "d"), [(30, 70, 5), (0, 600, 5), (3000, 3000, 5), (0, 300, 60)]
)
def test_interactions_are_integrated_far_better_than_by_a_plain_design(old, added, d, rng):
    def error(criterion):
        x = expand_samples(naive.lhs(old, d, rng).T, d, added, criterion=criterion, seed=rng) - 0.5
        return np.sqrt(np.mean(np.triu(x @ x.T, 1) ** 2))

    assert error("smooth") < error(None) / 4


def test_the_radial_tail_is_not_biased(rng):
    def tail():
        unit = expand_samples(np.empty((10, 0)), 10, 100, iterations=60_000, seed=rng)
        return np.mean((special.ndtri(unit) ** 2).sum(axis=0) > stats.chi2.ppf(0.9, 10))

    assert np.mean([tail() for _ in range(100)]) == pytest.approx(0.1, rel=0.1)


def test_octant_exchanges_lower_the_smooth_criterion():
    plain, improved = (boslhs_samples(64, 6, criterion=name, seed=0) for name in (None, "smooth"))
    assert naive.loss(improved.T, "smooth") < naive.loss(plain.T, "smooth")
    assert naive.is_binning_optimal(improved.T, 2)


def test_the_default_engine_follows_the_criterion():
    experiment = ot_elhs.OptimalBaseExperiment(ot.Normal(2), 10)
    assert experiment.getEngine() == "openturns"
    experiment.setSpaceFilling("smooth")
    assert experiment.getEngine() == "native"
    with pytest.raises(ValueError, match='no "smooth"'):
        experiment.setEngine("montecarlo")
    centres = optimal_samples(40, 3, criterion="smooth", random_shift=False, seed=0)
    assert centres * 40 % 1 == pytest.approx(0.5)
