from fractions import Fraction

import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ot_elhs._core import criteria
from ot_elhs._core.criteria import Criterion
from ot_elhs._core.kinds import NAMES


@given(
    st.sampled_from(NAMES),
    st.sampled_from([2, 3, 17, 100, 513, 1100]),
    st.integers(1, 12),
    st.sampled_from([1, 2, 5, 50, 126, 200]),
    st.integers(0, 999),
)
def test_criteria_agree_with_scipy(name, size, dimension, p, seed):
    unit = np.random.default_rng(seed).random((size, dimension))
    # SciPy's plain sums lose digits on large designs.
    close = pytest.approx(naive.loss(unit, name, p), rel=1e-9 if size <= 100 else 1e-6)
    assert Criterion(name, p).loss(unit.T) == close


def test_criteria_agree_with_openturns(rng):
    unit = naive.lhs(200, 6, rng)
    for name, peer in (
        ("c2", ot.SpaceFillingC2()),
        ("phip", ot.SpaceFillingPhiP()),
        ("mindist", ot.SpaceFillingMinDist()),
    ):
        assert Criterion(name).evaluate(unit.T) == pytest.approx(peer.evaluate(unit), rel=1e-9)


def test_discrepancies_keep_their_digits_at_65536_points():
    # A grid of centres is a product of one-variable designs, so each sum has an exact value.
    side = 256
    centres = (np.arange(side) + 0.5) / side
    grid = np.array(np.meshgrid(centres, centres)).reshape(2, -1)
    z, gap = abs(centres - 0.5), abs(centres[:, None] - centres)

    def mean(terms):
        return Fraction(terms.sum()) / terms.size  # Dyadic terms, so the sum is exact.

    c2 = (
        Fraction(13, 12) ** 2
        - 2 * mean(1 + z / 2 - z * z / 2) ** 2
        + mean(1 + (z[:, None] + z - gap) / 2) ** 2
    )
    wrap = mean(1.5 - gap * (1 - gap)) ** 2 - Fraction(4, 3) ** 2
    assert criteria.centred_discrepancy(grid) == pytest.approx(float(c2) ** 0.5, rel=1e-9)
    assert criteria.wraparound_discrepancy(grid) == pytest.approx(float(wrap) ** 0.5, rel=1e-9)


def test_close_and_equal_points():
    assert criteria.phi_p(np.array([[0, 1e-12, 1.0]]), 50) == pytest.approx(1e12)
    assert criteria.phi_p(np.zeros((2, 2)), 50) == np.inf
    assert criteria.min_distance(np.zeros((2, 1))) == np.inf
