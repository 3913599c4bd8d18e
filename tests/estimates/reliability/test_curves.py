"""The parts of a curve, against closed forms and naive readings."""

import math

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import ot_elhs
from ot_elhs._estimates.curve import write_range
from ot_elhs._estimates.reliability.crossings import Crossings, ranges_below
from ot_elhs._estimates.reliability.points import NormalSpace
from ot_elhs._estimates.reliability.posterior import Posterior
from ot_elhs._spaces.hosts.domains import any_space
from ot_elhs._spaces.parameters import Parameter, find_parameter

INDICES = st.lists(st.floats(0, 6).filter(lambda x: abs(x - 3) > 1e-3), min_size=2, max_size=9)
TARGET = ndtr(-3)


@given(INDICES, st.booleans())
def test_the_ranges_that_meet_a_target_are_those_of_a_fine_grid(indices, is_whole):
    values = 7.0 * np.arange(len(indices))
    parameter = Parameter(0, "d", 0, values[-1], is_whole=is_whole)
    ranges = ranges_below(parameter, values, ndtr(-np.array(indices)), TARGET)
    grid = np.arange(values[-1] + 1) if is_whole else np.linspace(0, values[-1], 997)
    gaps = np.interp(grid, values, indices) - 3
    is_in = np.array([any(a <= x <= b for a, b in ranges) for x in grid])
    assert (is_in == (gaps > 0))[np.abs(gaps) > 1e-7].all()


@given(INDICES, st.floats(0.01, 1), st.randoms())
def test_any_curve_within_the_band_crosses_within_the_intervals(indices, width, random):
    values, indices = np.arange(len(indices) * 1.0), np.array(indices)
    parameter = Parameter(0, "d", 0, values[-1])
    found = Crossings(parameter, values, ndtr(-indices + [[0], [-width], [width]]), TARGET)
    truth = indices + [random.uniform(-0.99, 0.99) * width for _ in values]
    assert all(x.lower <= x.value <= x.upper for x in found.found)
    for low, high in found.safe:
        assert np.interp(np.linspace(low, high), values, truth).min() > 3
    told = [x[1:3] for x in found.found] + found.doubtful
    for ends in ranges_below(parameter, values, ndtr(-truth), TARGET):
        for end in {*ends} - {0, values[-1]}:
            assert any(low <= end <= high for low, high in told)


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.floats(1e-9, 1e9))
def test_a_safe_range_is_never_written_wider_than_it_is(low, width, step):
    ends = [*map(float, write_range("d", low, low + width, step).split()[2::2])]
    slack = 1e-6 * width + 1e-11 * abs(low)
    assert low - slack <= ends[0] <= ends[-1] <= low + width + slack


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (ot.Uniform(2, 5), (2, 5, False, False)),
        (ot.LogUniform(math.log(0.1), math.log(10)), (0.1, 10, True, False)),
        (ot.Binomial(12, 0.5), (0, 12, False, True)),
        (ot.Beta(2, 2, -1, 3), (-1, 3, False, False)),
    ],
)
def test_only_the_range_of_a_parameter_counts(law, expected):
    found = find_parameter(any_space(ot.JointDistribution([ot.Normal(), law])), 1, is_aimed=True)
    assert (found.low, found.high, found.is_log, found.is_whole) == pytest.approx(expected)


def test_points_that_are_moved_are_those_that_are_made_there(rng):
    laws = [ot.Gumbel(1, 2), ot.LogUniform(0, 2), ot.Poisson(3)]
    normal = NormalSpace(any_space(ot.JointDistribution(laws)), 0)
    held, scores = normal.holding(1, 2.5), rng.normal(size=(3, 20))
    moved, made = held.moved(normal.at(scores)), held.at(scores)
    assert moved.coordinates == pytest.approx(made.coordinates, abs=1e-8)
    assert made.values[1] == pytest.approx(2.5)
    assert made.values[::2] == pytest.approx(normal.at(scores).values[::2])


def test_a_mixed_posterior_is_the_weighted_sum_of_its_parts():
    inputs = ot.JointDistribution([ot.Normal(), ot.Normal(), ot.Uniform(0, 4)])
    x = np.array(ot.LHSExperiment(inputs, 30).generate())
    y = 0.6 * x[:, 0] + 0.8 * x[:, 1] - x[:, 2]
    curve = ot_elhs.ReliabilityAnalysis(x, y, inputs, ">", 0, parameter=2)._subject.assessment
    nodes = [curve.node_at(value) for value in (1.0, 3.0)]
    assert [-ndtri(node.bounds[0]) for node in nodes] == pytest.approx([1, 3], abs=0.02)
    mixed = Posterior.mixed([node.posterior for node in nodes], np.array([1, 100]))
    assert mixed.bounds[0] == pytest.approx(ndtr(-1) + 100 * ndtr(-3), rel=0.05)
