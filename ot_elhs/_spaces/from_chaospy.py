"""Spaces of what chaospy calls a domain: a dimension, bounds or a distribution."""

import math
from numbers import Integral
from typing import Any

import chaospy
import numpy as np

from .._runtime.types import Flags, Floats
from .checks import MAXIMUM_DIMENSION, check_count
from .from_openturns import dependent_level_error, is_openturns_distribution, openturns_space
from .maps import Continuous, Dependent, IntegerRange, Levels, Map, interval, is_thin_tail
from .space import Space, default_names


def _true_bounds(distribution: Any) -> tuple[Floats, Floats]:
    """Return the bounds of the support; chaospy also gives finite ones to unbounded tails.

    Such a bound is a cut: the quantiles are still moving out, and some probability lies beyond it.
    Next to 1 that probability may round to zero, and a symmetric lower cut then gives it away.
    """
    dimension = len(distribution)

    def quantile(level: Floats) -> Floats:
        return distribution.inv(np.full((dimension, 1), level))[:, 0]

    low, high, median = distribution.lower, distribution.upper, quantile(np.array(0.5))
    if distribution.stochastic_dependent:  # Only a bound at zero is sure to hold in every row.
        return np.where(low == 0, 0, -math.inf), np.where(high == 0, 0, math.inf)

    def has_mass_at(bound: Floats, upper: bool) -> Flags:
        step = 1e-6 * (quantile(np.array(abs(upper - 1e-4))) - bound)
        close, farther = abs(upper - distribution.fwd(bound[:, None] + np.outer(step, [1, 2]))).T
        return close > 0.9 * farther

    cut_below = is_thin_tail(quantile, False) & has_mass_at(low, False)
    mirrored = cut_below & np.isclose(high - median, median - low, rtol=0.2)
    cut_above = is_thin_tail(quantile, True) & (has_mass_at(high, True) | mirrored)
    return np.where(cut_below, -math.inf, low), np.where(cut_above, math.inf, high)


def _marginal_map(marginal: Any) -> Map:
    low, high = float(marginal.lower[0]), float(marginal.upper[0])
    if marginal.interpret_as_integer:
        first, last = math.ceil(low), math.floor(high)
        if isinstance(marginal, chaospy.DiscreteUniform):
            return IntegerRange(first, last)
        levels = np.arange(first, last + 1.0)  # chaospy spreads level k over k - 1/2 to k + 1/2.
        return Levels(levels, np.append(marginal.fwd(levels[:-1] + 0.5), 1.0))
    if isinstance(marginal, chaospy.Uniform) or low == high:
        return interval(low, high)
    bounds = _true_bounds(marginal)
    return Continuous(float(bounds[0][0]), float(bounds[1][0]), marginal.fwd, marginal.inv)


def _joint_map(distribution: Any) -> Map:
    low, high = _true_bounds(distribution)
    return Dependent(low[:, None], high[:, None], distribution.fwd, distribution.inv)


def _distribution_space(distribution: Any) -> Space:
    names = default_names(len(distribution))
    if len(names) == 1:
        return Space.independent([_marginal_map(distribution)])
    if not isinstance(distribution, chaospy.J | chaospy.Iid):
        return Space(names, [(list(range(len(names))), _joint_map(distribution))])
    marginals = list(distribution)
    if not distribution.stochastic_dependent:
        return Space.independent([_marginal_map(marginal) for marginal in marginals])
    discrete = [j for j, marginal in enumerate(marginals) if marginal.interpret_as_integer]
    tied = [j for j in range(len(names)) if j not in discrete]
    for variable in discrete:
        # A variable is tied if it has a parent, or if moving it alone moves another.
        probes = np.full((len(names), 2), 0.3)
        probes[variable] = 0.01, 0.99
        others = np.delete(distribution.inv(probes), variable, axis=0)
        if marginals[variable].stochastic_dependent or (others[:, 0] != others[:, 1]).any():
            raise dependent_level_error(variable, names[variable])
    joint = chaospy.J(*(marginals[j] for j in tied)) if discrete else distribution
    groups = [([j], _marginal_map(marginals[j])) for j in discrete]
    return Space(names, [*groups, (tied, _joint_map(joint))])


def _box_space(domain: Any) -> Space:
    expected = "Bounds must be (lower, upper): two numbers, or two sequences of equal length"
    try:
        bounds = np.array(domain, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{expected}. For several distributions use chaospy.J.") from None
    if bounds.ndim not in (1, 2) or len(bounds) != 2 or bounds.size == 0:
        raise ValueError(f"{expected}, not an array of shape {bounds.shape}.")
    pairs = bounds.reshape(2, -1).T.tolist()
    for variable, (low, high) in enumerate(pairs):
        if not 0 <= high - low < math.inf:
            raise ValueError(
                f"Variable {variable} has bounds {low} to {high}. {expected}, finite and in order."
            )
    return Space.independent([interval(low, high) for low, high in pairs])


def domain_space(domain: Any) -> Space:
    """Return the space of a dimension, of bounds, or of a distribution of either library."""
    if isinstance(domain, chaospy.Distribution):
        with np.errstate(all="ignore"):
            return _distribution_space(domain)
    if is_openturns_distribution(domain):
        return openturns_space(domain)
    if isinstance(domain, Integral):
        dimension = check_count(domain, "The dimension", minimum=1, maximum=MAXIMUM_DIMENSION)
        return Space.independent([interval(0.0, 1.0)] * dimension)
    if isinstance(domain, tuple | list | np.ndarray):
        return _box_space(domain)
    raise TypeError(
        "domain must be a dimension, bounds (lower, upper) or a distribution, "
        f"not {type(domain).__name__}."
    )
