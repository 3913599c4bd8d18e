"""Discrete, constant and rounded inputs in the library."""

from fractions import Fraction

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ot_elhs
from ot_elhs.chaospy import boslhs_samples, compute_grade, expand_samples, reuse_samples

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
FINITE = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined


@pytest.mark.parametrize("domain", [FINITE([[1], [2], [3]]), chaospy.DiscreteUniform(1, 3)])
def test_three_levels_six_and_six(domain):
    design = expand_samples([1, 1, 2, 2, 3, 3], domain, 6, seed=0)
    assert sorted(design[0]) == [1] * 4 + [2] * 4 + [3] * 4
    assert compute_grade(design, domain) == 1
    assert compute_grade([1] * 5 + [2] * 3 + [3] * 4, domain) == 11 / 12


@given(st.integers(1, 6), st.integers(0, 4), st.integers(1, 7), st.integers(0, 2**32))
def test_assignment_equals_brute_force(rows, added, size, seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 5, 3)
    edges = [Fraction(int(total), int(weights.sum())) for total in np.r_[0, weights.cumsum()]]
    levels, tenths = rng.integers(3, size=rows), rng.integers(11, size=rows)
    intervals = [
        [
            (edges[level], edges[level + 1]),
            (Fraction(2 * k - 1, 20), Fraction(2 * k + 1, 20)),
            (0, 1),
        ]
        for level, k in zip(levels.tolist(), tenths.tolist(), strict=True)
    ]
    marginals = [FINITE([[0.5], [1.5], [2.5]], weights.tolist()), ot.Uniform(0, 1), ot.Dirac(4)]
    distribution = ot.JointDistribution(marginals)
    sample, options = np.c_[levels + 0.5, tenths / 10, [4] * rows], {"resolution": [0, 0.1, 0]}

    def ranges(strata):
        return [[naive.strata_met(*ends, strata) for ends in row] for row in intervals]

    total = rows + added
    best = sum(naive.most_strata(column) + added for column in zip(*ranges(total), strict=True))
    experiment = ot_elhs.ExpandedLHSExperiment(sample, distribution, added, iterations=9, **options)
    design, steps = experiment.generate(), np.zeros((total, 3))
    steps[:rows, 1] = 0.1
    assert experiment.getResult().getGrade() == best / (3 * total)
    assert ot_elhs.computeGrade(design, distribution, resolution=steps) == best / (3 * total)
    assert naive.grade(experiment.getResult().getUnitDesign()) == best / (3 * total)
    kept = reuse_samples(sample.T, distribution, size, criterion=None, **options)[1]
    assert len(kept) == naive.most_rows(ranges(size))


def test_a_rounded_hypercube_is_still_strict(rng):
    rounded, cube = naive.lhs(200, 4, rng).round(3), naive.cube(4)
    assert ot_elhs.computeGrade(rounded, cube) < 1
    assert ot_elhs.computeGrade(rounded, cube, resolution=1e-3) == 1
    assert ot_elhs.findBestAddedSize(rounded, cube, 0, 200, resolution=1e-3) == 200
    experiment = ot_elhs.LHSFromSampleExperiment(rounded, cube, 200)
    experiment.setResolution(1e-3)
    assert np.array(experiment.generate()).tobytes() == rounded.tobytes()
    assert experiment.getResolution() == 1e-3


def test_rounded_dependent_inputs():
    distribution = ot.Normal([0, 0], [1, 1], ot.CorrelationMatrix(2, [1, 0.8, 0.8, 1]))
    rounded = np.round(ot.LHSExperiment(distribution, 200).generate(), 2)
    assert ot_elhs.computeGrade(rounded, distribution) < 1
    assert ot_elhs.computeGrade(rounded, distribution, resolution=0.01) == 1


def test_rounding_excuses_a_bound_only_by_half_a_step():
    assert compute_grade([3.142], (0, np.pi), resolution=1e-3) == 1
    assert compute_grade([0.333], FINITE([[1 / 3], [2 / 3]]), resolution=1e-3) == 1
    with pytest.raises(ValueError, match="outside the support"):
        compute_grade([3.143], (0, np.pi), resolution=1e-3)
    for bad in (-1, np.nan, [0.1, 0.1]):
        with pytest.raises(ValueError, match="resolution"):
            compute_grade([0.5], 1, resolution=bad)


@pytest.mark.parametrize(
    "domain", [chaospy.Binomial(4, 0.3), chaospy.DiscreteUniform(0, 4), ot.Binomial(4, 0.3), (2, 2)]
)
def test_a_value_that_is_no_level_is_an_error(domain):
    for value in (1.5, 5, -1):
        with pytest.raises(ValueError, match=r"Row 1.*levels"):
            compute_grade([2, value], domain)


def test_chaospy_levels_are_whole_beside_dependent_variables():
    parent = chaospy.Uniform(1, 2)
    domain = chaospy.J(parent, chaospy.Binomial(2, 0.5), chaospy.Normal(parent, 1))
    design = boslhs_samples(16, domain, seed=0)
    assert sorted(design[1]) == [0] * 4 + [1] * 8 + [2] * 4
    assert naive.grade(domain.fwd(design)[[0, 2]].T) == 1


def test_a_discrete_variable_may_sit_beside_a_copula_but_not_in_it():
    marginals = [ot.Normal(), ot.Normal(), ot.Poisson(3)]
    beside = ot.BlockIndependentCopula([ot.ClaytonCopula(2), ot.IndependentCopula(1)])
    distribution = ot.JointDistribution(marginals, beside)
    assert compute_grade(boslhs_samples(16, distribution), distribution) == 1
    parent = chaospy.DiscreteUniform(1, 3)
    for tied in (
        ot.JointDistribution(marginals[1:], ot.ClaytonCopula(2)),
        chaospy.J(parent, chaospy.Normal(parent, 1)),
    ):
        with pytest.raises(ValueError, match="discrete and depends"):
            boslhs_samples(16, tied)
    with pytest.raises(ValueError, match="partly discrete"):
        boslhs_samples(16, ot.Mixture([ot.Normal(), ot.Dirac(0)]))
