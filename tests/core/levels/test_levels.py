import itertools
import math
from collections import Counter

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ot_elhs
from ot_elhs._core.levels.kernels import swap_levels
from ot_elhs._runtime.jit import new_stream
from ot_elhs.chaospy import expand_samples, optimal_samples

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def dice(*sides):
    return chaospy.J(*(chaospy.DiscreteUniform(1, count) for count in sides))


def penalty(levels, chances):
    counts, total = Counter(map(tuple, levels.T)), 0
    for cell in itertools.product(range(len(chances)), repeat=len(levels)):
        due = levels.shape[1] * np.prod(chances[list(cell)])
        total += 4 * max(0, counts[cell] - math.ceil(due - 1e-9)) ** 2
        total += max(0, math.floor(due + 1e-9) - counts[cell]) ** 2
    return total


@given(st.integers(2, 3), st.integers(4, 30), st.integers(0, 999))
def test_swaps_never_raise_the_naive_penalty(dimension, size, seed):
    rng, chances = np.random.default_rng(seed), np.array([0.5, 0.3, 0.2])
    start = rng.integers(3, size=(dimension, size))
    codes = np.take_along_axis(rng.integers(2**62, size=(dimension, 3)), start, axis=1)
    unit, state = start * 1.0, (codes, chances[start], np.ones((1, dimension), bool), 2)
    penalties = [penalty(start, chances)]
    for _ in range(8):
        swap_levels(unit, *state, 5, 5, new_stream(rng))
        penalties.append(penalty(unit, chances))
    assert penalties == sorted(penalties, reverse=True)
    assert (unit[:, :2] == start[:, :2]).all()
    assert (np.sort(unit) == np.sort(start)).all()


@pytest.mark.parametrize("options", [{}, {"criterion": None}, {"criterion": "c2"}])
def test_no_run_is_repeated_while_a_combination_is_free(options):
    runs = [[1, 2, 3, 4, 5, 6], [1, 2, 1, 2, 1, 2]]
    for seed in range(10):
        assert (
            len(set(map(tuple, expand_samples(runs, dice(6, 2), 6, seed=seed, **options).T))) == 12
        )
        design = optimal_samples(30, dice(4, 3, 5), seed=seed, iterations=300)
        design = expand_samples(design, dice(4, 3, 5), 30, seed=seed, iterations=300, **options)
        assert len(set(map(tuple, design.T))) == 60


def test_rare_combinations_still_occur():
    rare = ot.JointDistribution([ot.Bernoulli(0.1), ot.Bernoulli(0.1), ot.Uniform()])
    designs = [expand_samples([], rare, 30, criterion=None, seed=seed) for seed in range(300)]
    assert np.mean([design[0] @ design[1] for design in designs]) == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize("kind", [ot_elhs.ExpandedLHSExperiment, ot_elhs.ExpandedSobolExperiment])
def test_repeats_are_counted_and_can_be_run_once(kind):
    inputs = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Bernoulli(0.5)])
    model = ot.SymbolicFunction(["a", "b"], ["a + 10 * b"])
    old = kind([], inputs, 1, seed=0).generate()
    experiment = kind(old, inputs, 15, seed=0)
    design, result = experiment.generate(), experiment.getResult()
    new = result.getNewPoints(distinct=True)
    assert len(new) == 6 - len(old.sortUnique())
    assert result.getRepeatedSize() == len(result.getNewPoints()) - len(new)
    assert f"{result.getRepeatedSize()} of the new rows repeat another" in str(result)
    assert result.mergeOutputs(model(old), model(new), distinct=True) == model(design)


def test_one_seed_for_every_batch_leaves_inputs_uncorrelated(rng):
    worst = []
    for seed in range(10):
        design = naive.lhs(20, 5, rng).T
        for _ in range(9):
            design = expand_samples(design, 5, 20, criterion=None, seed=seed)
        worst.append(np.abs(np.triu(np.corrcoef(design), 1)).max())
    assert np.mean(worst) < 0.16
