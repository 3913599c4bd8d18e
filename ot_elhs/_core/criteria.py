"""The space-filling criteria. Discrepancies are not squared."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._runtime.interrupts import hear_ctrl_c
from .._runtime.threads import map_threads
from .._runtime.types import Floats
from . import smoothness
from .kinds import C2, KINDS, PHIP, SMOOTH, WRAPAROUND

_TERMS_PER_TASK = 2**26  # About 20 ms, so that Ctrl-C is prompt.


@dataclass(frozen=True)
class Criterion:
    """A criterion's name, and the exponent that "phip" uses."""

    name: str
    p: int = 50

    @property
    def kind(self) -> int:
        """The pair term that kernels use; "mindist" is reached through that of "phip"."""
        return KINDS[self.name]

    def evaluate(self, unit: Floats) -> float:
        """Return the criterion of a design."""
        if self.name == "mindist":
            return min_distance(unit)
        if self.name == "phip":
            return phi_p(unit, self.p)
        if self.name == "smooth":
            return smooth_discrepancy(unit)
        return centred_discrepancy(unit) if self.name == "c2" else wraparound_discrepancy(unit)

    def loss(self, unit: Floats) -> float:
        """Return the criterion, signed so that less is better."""
        value = self.evaluate(unit)
        return -value if self.name == "mindist" else value


def _sum_pairs(unit: Floats, kind: int, reference: float = 1.0, p: float = 1.0) -> Fraction:
    """Sum the pair term over all pairs of distinct rows, with no loss of digits between rows."""
    from .criteria_kernels import sum_earlier_pairs

    centred = np.ascontiguousarray(unit - 0.5 if kind in (C2, SMOOTH) else unit)
    size = unit.shape[1]
    step = max(1, _TERMS_PER_TASK // (unit.size * (16 if kind == PHIP else 1)))
    sums = map_threads(
        lambda start: sum_earlier_pairs(
            centred, start, min(start + step, size), kind, reference, p
        ),
        range(0, size, step),
    )
    return _exact_sum(np.concatenate(sums))


def _exact_sum(values: Floats) -> Fraction:
    rounded = math.fsum(values)
    return Fraction(rounded) + Fraction(math.fsum(np.append(values, -rounded)))


def centred_discrepancy(unit: Floats) -> float:
    """Return Hickernell's centred L2 discrepancy; NaN for no point."""
    dimension, size = unit.shape
    if size == 0:
        return math.nan
    offset = np.abs(unit - 0.5)
    singles = _exact_sum(np.prod(1 + offset * (1 - offset) / 2, axis=0))
    pairs = 2 * _sum_pairs(unit, C2) + _exact_sum(np.prod(1 + offset, axis=0))
    return math.sqrt(max(0, Fraction(13, 12) ** dimension - 2 * singles / size + pairs / size**2))


def wraparound_discrepancy(unit: Floats) -> float:
    """Return Hickernell's wrap-around L2 discrepancy; NaN for no point."""
    dimension, size = unit.shape
    if size == 0:
        return math.nan
    pairs = 2 * _sum_pairs(unit, WRAPAROUND) + size * Fraction(3, 2) ** dimension
    return math.sqrt(max(0, pairs / size**2 - Fraction(4, 3) ** dimension))


def smooth_discrepancy(unit: Floats) -> float:
    """Return the discrepancy whose pair term is that of `smoothness`; NaN for no point."""
    dimension, size = unit.shape
    if size == 0:
        return math.nan
    selves = smoothness.factor(smoothness.weights(dimension), unit - 0.5, unit - 0.5).prod(axis=0)
    return math.sqrt(max(0, (2 * _sum_pairs(unit, SMOOTH) + _exact_sum(selves)) / size**2 - 1))


def min_distance(unit: Floats) -> float:
    """Return the least distance between two rows; infinity if there is no pair."""
    from scipy.spatial import KDTree

    size = unit.shape[1]
    if size < 2:
        return math.inf
    hear_ctrl_c()
    tree = KDTree(unit.T)
    least = math.inf
    step = max(64, _TERMS_PER_TASK // unit.size)
    for start in range(0, size, step):
        distances, _ = tree.query(tree.data[start : start + step], 2, distance_upper_bound=least)
        least = min(least, float(distances[:, 1].min()))
        if least == 0:
            break
    return least


def phi_p(unit: Floats, p: float) -> float:
    """Return (sum of distance^-p)^(1/p), scaled by the least distance so it cannot overflow."""
    least = min_distance(unit)
    if least in (0, math.inf):
        return math.inf if least == 0 else 0.0
    return float(_sum_pairs(unit, PHIP, least**2, float(p))) ** (1 / p) / least
