import itertools
import math

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from ot_elhs._core.annealing import kernels, lattice_kernels
from ot_elhs._core.annealing import search as annealing
from ot_elhs._core.criteria import Criterion
from ot_elhs._core.kinds import NAMES
from ot_elhs._runtime.jit import new_stream

seeds = st.integers(0, 2**32)


@settings(max_examples=200)
@given(
    st.sampled_from(NAMES),
    st.integers(0, 15),
    st.integers(2, 15),
    st.integers(2, 5),
    st.sampled_from([1, 7, 300, 3000]),
    st.booleans(),
    seeds,
)
def test_only_new_rows_move_and_never_for_the_worse(
    name, fixed, new, dimension, moves, blocks, seed
):
    rng = np.random.default_rng(seed)
    start = rng.random((dimension, fixed + new))
    unit = start.copy()
    with pytest.MonkeyPatch.context() as patch:
        if blocks:
            patch.setattr(annealing, "_CACHED_PAIRS", 0)
            patch.setattr(annealing, "_BLOCK_PAIRS", 0)
        history = annealing.anneal(unit, fixed, Criterion(name), moves, rng)
    assert history.moves == moves
    assert (unit[:, :fixed] == start[:, :fixed]).all()
    assert (np.sort(unit[:, fixed:]) == np.sort(start[:, fixed:])).all()
    before = naive.loss(start.T, name)
    assert name == "smooth" or naive.loss(unit.T, name) <= before + 1e-10 * abs(before)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "smooth"])
def test_a_tiny_expansion_reaches_the_optimum_of_brute_force(name, rng):
    unit = rng.random((2, 11))
    losses = []
    for order in itertools.permutations(range(5, 11)):
        trial = unit.copy()
        trial[1, 5:] = unit[1, list(order)]
        losses.append(naive.loss(trial.T, name))
    annealing.anneal(unit, 5, Criterion(name), None, rng)
    assert naive.loss(unit.T, name) == pytest.approx(min(losses), rel=1e-3)


def _ranks(x, start):
    order = np.argsort(x[:, start:], axis=1)
    return order, np.argsort(order, axis=1)


@pytest.mark.parametrize("name", ["wraparound", "c2"])
def test_cold_product_moves_go_downhill_and_keep_the_cache_true(name, rng):
    kind, centre = Criterion(name).kind, 0.5 * (name == "c2")
    x, start = rng.random((3, 20)) - centre, 8
    pairs, singles, row = np.empty((12, 20), np.float32), np.zeros((2, 12)), np.empty(20)
    score = kernels.refresh_products(x, start, kind, pairs, singles, row)
    losses, state = [naive.loss(x.T + centre, name)], (*_ranks(x, start), np.zeros(1))
    stream = new_stream(rng)
    for _ in range(300):
        kernels.move_products(x, start, kind, pairs, singles, *state, stream, 1, 0.0, 6.0)
        losses.append(naive.loss(x.T + centre, name))
    assert np.diff(losses).max() < 1e-7
    assert losses[-1] < losses[0]
    cached = pairs.copy()
    change = kernels.refresh_products(x, start, kind, pairs, singles, row) - score
    assert cached == pytest.approx(pairs, rel=1e-5)
    assert change / 400 == pytest.approx(losses[-1] ** 2 - losses[0] ** 2)


def test_cold_distance_moves_go_downhill_and_keep_the_cache_true(rng):
    x, kind = rng.random((3, 20)), Criterion("phip").kind
    pairs, terms, load = np.empty((20, 20)), np.empty((20, 20)), np.empty(20)
    losses = [kernels.refresh_distances(x, 0, kind, pairs, 10.0)]
    assert losses[0] == pytest.approx(naive.loss(x.T, "phip", 10))
    state = (*_ranks(x, 0), np.zeros(1), new_stream(rng))
    for _ in range(100):
        kernels.move_distances(x, 0, pairs, terms, load, *state, 3, 0.0, 6.0, 5)
        losses.append(naive.loss(x.T, "phip", 10))
    assert np.diff(losses).max() < 1e-9
    assert losses[-1] < 0.8 * losses[0]
    assert pairs[np.triu_indices(20, 1)] == pytest.approx(pdist(x.T) ** 2)
    assert kernels.refresh_distances(x, 0, kind, pairs, 0.0) == pytest.approx(1 / pdist(x.T).min())


@given(st.integers(2, 3), st.integers(2, 40), seeds)
def test_periodic_designs_are_latin_with_the_distance_claimed(dimension, size, seed):
    stream = new_stream(np.random.default_rng(seed))
    gap, ranks = lattice_kernels.best_periodic_design(dimension, size, 20, stream)
    assert (np.sort(ranks) == np.arange(size)).all()
    assert math.sqrt(gap) == pytest.approx(pdist(ranks.T).min())


def test_default_effort_is_bounded():
    for size in (10**3, 10**4, 10**7):
        assert 0 < annealing.default_moves(size, size, 50, Criterion("c2")) * size <= 1e9
