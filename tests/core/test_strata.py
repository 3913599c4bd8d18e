from fractions import Fraction

import naive
import numba
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ot_elhs
from ot_elhs._core import strata
from ot_elhs._core.expansion import voids
from ot_elhs._core.expansion.kernels import count_off_edges
from ot_elhs._core.strata_kernels import slide_towards
from ot_elhs._runtime.jit import below, new_stream
from ot_elhs.chaospy import compute_grade, predict_grades

seeds = st.integers(0, 2**32)


@given(st.integers(1, 60), st.integers(1, 4), seeds)
def test_grade_counts_occupied_strata(size, dimension, seed):
    unit = np.random.default_rng(seed).random((size, dimension))
    assert ot_elhs.computeGrade(unit, naive.cube(dimension)) == naive.grade(unit)
    assert compute_grade(unit.T, dimension) == naive.grade(unit)


@given(st.integers(1, 60), seeds)
def test_counting_kernel_equals_a_histogram(size, seed):
    unit, counts = np.r_[0, np.random.default_rng(seed).random(40), 1], np.zeros(size, np.int32)
    assert count_off_edges(unit, counts)
    assert (counts == np.histogram(unit, size, (0, 1))[0]).all()
    assert not count_off_edges(np.array([1 / 49]), np.zeros(49, np.int32))


def test_an_edge_belongs_to_the_stratum_above_and_one_to_the_last():
    for size in range(1, 300):
        assert ot_elhs.computeGrade(np.arange(size) / size, ot.Uniform(0, 1)) == 1
    assert ot_elhs.computeGrade([0.0, 0.5, 1.0], ot.Uniform(0, 1), strata=4) == 0.75
    assert ot_elhs.computeGrade([0.9, 1.0], ot.Uniform(0, 1)) == 0.5
    assert ot_elhs.computeGrade([1 / 49, 1 / 49], ot.Uniform(0, 1), strata=49) == 1 / 49


@given(st.integers(1, 30), st.integers(0, 20), st.integers(0, 20), seeds)
def test_best_size_has_the_best_grade_and_is_the_larger_on_a_tie(size, low, span, seed):
    unit = naive.lhs(size, 2, np.random.default_rng(seed))
    sizes = range(low, low + span + 1)
    occupied = [sum(len(set(c)) for c in naive.strata_of(unit, size + m).T) for m in sizes]
    grades = [Fraction(o + 2 * m, 2 * (size + m)) for o, m in zip(occupied, sizes, strict=True)]
    assert list(ot_elhs.predictGrades(unit, naive.cube(2), sizes)) == [float(g) for g in grades]
    assert list(predict_grades(unit.T, 2, sizes)) == [float(g) for g in grades]
    best = max(zip(grades, sizes, strict=True))[1]
    assert ot_elhs.findBestAddedSize(unit, naive.cube(2), low, low + span) == best


@given(st.integers(0, 100), st.integers(1, 60), st.sampled_from([0.03, 0.3, 1, 30]), seeds)
def test_balanced_voids_are_exact(old, added, evenness, seed):
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(old, rng.dirichlet([evenness] * (old + added))).tolist()
    chosen = voids.choose_voids(np.array(counts), added, "balanced", rng)
    assert len(set(chosen)) == added
    assert all(counts[void] == 0 for void in chosen)
    assert naive.imbalance(counts, chosen) == naive.least_imbalance(counts, added)


@pytest.mark.parametrize(("rule", "counts"), [("balanced", [0, 2, 0]), ("random", [0, 0, 3, 0])])
def test_equal_voids_are_equally_likely(rule, counts, rng):
    picks = [voids.choose_voids(np.array(counts), 1, rule, rng)[0] for _ in range(1500)]
    shares = np.bincount(picks)[np.array(counts) == 0] / 1500
    assert shares == pytest.approx(1 / counts.count(0), abs=0.05)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3)), min_size=1, max_size=6), seeds)
def test_interval_matching_is_maximal_and_survives_sliding(spans, seed):
    ranges = [(first, min(6, first + width)) for first, width in spans]
    first, last = np.array(ranges).T.copy()
    index = strata.match_ranges(first, last, 7)
    assert np.count_nonzero(index >= 0) == naive.most_strata(ranges)
    slide_towards(index, np.random.default_rng(seed).integers(first, last + 1), index.argsort(), 7)
    assert ((first <= index) & (index <= last)).all()
    assert len(set(index)) == naive.most_strata(ranges)


def test_kernel_stream_is_splitmix64(rng):
    stream = new_stream(rng)
    state = int(stream[0])
    compiled = numba.njit(lambda stream: below(stream, 1000))
    for _ in range(50):
        state = bits = (state + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        assert compiled(stream) == (bits ^ bits >> 31) * 1000 >> 64
