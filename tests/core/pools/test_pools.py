import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ot_elhs
from ot_elhs._core.pools.kernels import exchange_rows
from ot_elhs._runtime.jit import new_stream
from ot_elhs.chaospy import pool_samples

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def test_cold_exchanges_go_downhill_and_keep_the_sums_true(rng):
    table = rng.normal(size=(50, 4)).astype(np.float32)
    strata = rng.integers(6, size=(50, 2), dtype=np.int32)
    terms, weights = np.array([[0, 1, 2], [3, 3, 1]], np.uint32), np.array([0.1, 0.05])
    chosen, is_chosen, stream = np.arange(6), np.arange(50) < 6, new_stream(rng)

    def state():
        loads = [np.bincount(own, minlength=6) - 1.0 for own in strata[chosen].T]
        return table[chosen][:, terms].prod(axis=2).sum(axis=0).astype(float), np.array(loads)

    (sums, load), costs, holders = state(), [], np.full((2, 6), -1)
    for _ in range(100):
        exchange_rows(
            table, terms, weights, sums, strata, load, holders, chosen, is_chosen, stream, 40, 0.0
        )
        costs.append(weights @ state()[0] ** 2 + (state()[1] ** 2).sum() / 2)
    assert np.diff(costs).max() < 1e-5 < costs[0] - costs[-1]
    assert sums == pytest.approx(state()[0], abs=1e-4)
    assert load.tolist() == state()[1].tolist()
    assert sorted(chosen) == np.flatnonzero(is_chosen).tolist()


@settings(max_examples=40)
@given(st.integers(1, 3), st.integers(0, 4), st.integers(0, 8), st.integers(0, 999))
def test_no_candidate_is_taken_twice_or_run_again(dimension, old, added, seed):
    pool = np.random.default_rng(seed).integers(5, size=(dimension, 30)) / 4
    free = set(map(tuple, pool.T)) - set(map(tuple, pool.T[:old]))
    if added > len(free):
        with pytest.raises(ValueError, match=f"has {len(free)} different candidates"):
            pool_samples(pool[:, :old], pool, added)
        return
    design = pool_samples(pool[:, :old], pool, added, seed=seed)
    assert (design[:, :old] == pool[:, :old]).all()
    assert len(set(map(tuple, design.T[old:])) & free) == added == design.shape[1] - old


def test_rounded_runs_are_recognised_in_the_pool(rng):
    pool = rng.random((2, 12))
    design = pool_samples(pool[:, :6].round(3), pool, 6, resolution=0.001)
    assert sorted(design[0, 6:]) == sorted(pool[0, 6:])


def test_the_design_stands_for_the_pool(rng):
    pool = np.sort(rng.random((5000, 3)))
    experiment = ot_elhs.ExpandedPoolExperiment(pool[:15], pool, 45, seed=0)
    design, result = np.array(experiment.generate()), experiment.getResult()
    rows = [*range(15), *result.getPoolIndices()]
    assert (design == pool[rows]).all()
    ranks = (stats.rankdata(pool, axis=0)[rows] - 0.5) / 5000
    assert result.getGrade() == pytest.approx(naive.grade(ranks), abs=0.02)
    assert result.getGrade() > 0.9
    products = pool.prod(axis=1)
    assert abs(products[rows].mean() - products.mean()) < products.std() / 60**0.5 / 3


def test_runs_that_do_not_fit_the_pool_are_reported(rng):
    pool = np.sort(rng.random((2000, 2)))
    with pytest.warns(ot_elhs.DesignWarning, match="do not fit"):
        ot_elhs.ExpandedPoolExperiment(pool[:50] / 4, pool, 1)
    with pytest.raises(ValueError, match="In the pool: Row 1"):
        ot_elhs.ExpandedPoolExperiment([], [[0.0], [np.nan]], 1)


def test_numpys_seed_governs_unless_one_is_given(rng):
    pool, designs = rng.random((2, 60)), []
    for seed in (4, 4, 5):
        np.random.seed(seed)
        designs.append([pool_samples([], pool, 8, seed=own).tolist() for own in (None, 0)])
    assert designs[0] == designs[1]
    assert (designs[2][0] != designs[0][0], designs[2][1] == designs[0][1]) == (True, True)
