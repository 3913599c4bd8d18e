"""Spaces of OpenTURNS distributions."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.types import Floats
from .maps import Continuous, Dependent, Levels, Map, interval
from .space import Space

_TAIL = 1e-15  # Copulas fail at probabilities 0 and 1; this is in the same stratum as they are.


def is_openturns_distribution(candidate: object) -> bool:
    """Tell whether `candidate` is any kind of OpenTURNS distribution."""
    return isinstance(
        candidate, ot.Distribution | ot.DistributionImplementation | ot.PythonDistribution
    )


def as_distribution(distribution: Any) -> ot.Distribution:
    """Return a private copy of an OpenTURNS distribution."""
    if not is_openturns_distribution(distribution):
        raise TypeError(
            f"distribution must be an OpenTURNS distribution, not {type(distribution).__name__}. "
            "For several variables use ot.JointDistribution(marginals); for a chaospy "
            "distribution or bounds use ot_elhs.chaospy."
        )
    return ot.Distribution(distribution)


def unit_cube(dimension: int) -> ot.Distribution:
    """Return independent variables that are uniform from 0 to 1."""
    return ot.JointDistribution([ot.Uniform(0.0, 1.0)] * dimension)


def to_sample(columns: Floats, names: Any = None) -> ot.Sample:
    """Return an array of shape (dimension, size) as a sample of shape (size, dimension)."""
    dimension, size = columns.shape
    sample = ot.Sample(size, dimension)
    if size:
        # OpenTURNS copies an array value by value, three times slower than this. It publishes its
        # memory as read-only because samples share it, which one that was just made does not.
        layout = dict(sample.__array_interface__)
        layout["data"] = (layout["data"][0], False)
        np.asarray(SimpleNamespace(__array_interface__=layout))[:] = columns.T
    if names is not None:
        sample.setDescription(list(names))
    return sample


def _columns(sample: ot.Sample) -> Floats:
    return np.array(sample).T


def _bounds(distribution: ot.Distribution) -> tuple[Floats, Floats]:
    box = distribution.getRange()
    return (
        np.where(list(box.getFiniteLowerBound()), box.getLowerBound(), -math.inf),
        np.where(list(box.getFiniteUpperBound()), box.getUpperBound(), math.inf),
    )


def marginal_map(marginal: ot.Distribution, name: str) -> Map:
    """Return the map of a distribution of one variable."""
    low, high = (float(bound[0]) for bound in _bounds(marginal))
    if repr(marginal).startswith("class=Uniform "):
        return interval(low, high)
    if marginal.isDiscrete():
        levels = np.unique(marginal.getSupport())
        cumulative = _columns(marginal.computeCDF(to_sample(levels[None])))[0]
        cumulative[-1] = 1.0
        integral = marginal.isIntegral()
        # OpenTURNS calls the lower end of a count infinite, though no count is negative.
        below = integral and low == -math.inf and levels[0] < 0
        return Levels(levels, cumulative, below, integral and high == math.inf)
    if not marginal.isContinuous():
        raise ValueError(
            f"{name} is partly discrete and partly continuous, which is not supported. "
            "Sample a uniform variable in its place and transform that in the model."
        )
    return Continuous(
        low,
        high,
        lambda values: np.clip(_columns(marginal.computeCDF(to_sample(values))), 0, 1),
        lambda unit: _columns(marginal.computeQuantile(ot.Point(np.ascontiguousarray(unit[0])))),
    )


def _dependent_map(distribution: ot.Distribution) -> Dependent:
    dimension = distribution.getDimension()
    cube = unit_cube(dimension)
    forward = ot.DistributionTransformation(distribution, cube)
    inverse = ot.DistributionTransformation(cube, distribution)
    marginals = [distribution.getMarginal(variable) for variable in range(dimension)]
    ends = np.array([[m.computeQuantile(q)[0] for q in (_TAIL, 1 - _TAIL)] for m in marginals])
    inner = np.nextafter(ends, ends[:, ::-1])
    low, high = _bounds(distribution)

    def probabilities(values: Floats) -> Floats:
        sample = to_sample(np.clip(values, inner[:, :1], inner[:, 1:]))
        try:
            return _columns(forward(sample))
        except (TypeError, RuntimeError):
            # Near a bound, a probability can round past 1 on its way through a normal variable.
            if len(sample) > 1:
                return np.hstack([probabilities(half) for half in np.array_split(values, 2, 1)])
            return np.clip(distribution.computeSequentialConditionalCDF(sample[0]), 0, 1)[:, None]

    return Dependent(
        low[:, None], high[:, None], probabilities, lambda unit: _columns(inverse(to_sample(unit)))
    )


def _is_tied(distribution: ot.Distribution, variable: int) -> bool:
    copula = distribution.getCopula()
    others = (other for other in range(distribution.getDimension()) if other != variable)
    return not all(copula.getMarginal([variable, other]).hasIndependentCopula() for other in others)


def openturns_space(distribution: Any) -> Space:
    """Return the space of an OpenTURNS distribution."""
    distribution = as_distribution(distribution)
    names = list(distribution.getDescription())
    maps = [marginal_map(distribution.getMarginal(j), name) for j, name in enumerate(names)]
    if len(names) == 1 or distribution.hasIndependentCopula():
        return Space.independent(maps, names)
    groups: list[tuple[list[int], Map]] = []
    tied = []
    for variable, mapping in enumerate(maps):
        if not isinstance(mapping, Levels):
            tied.append(variable)
        elif len(mapping.levels) > 1 and _is_tied(distribution, variable):
            raise dependent_level_error(variable, names[variable])
        else:
            groups.append(([variable], mapping))
    if len(tied) == 1:
        groups.append((tied, maps[tied[0]]))
    elif tied:
        joint = distribution.getMarginal(tied) if groups else distribution
        groups.append((tied, _dependent_map(joint)))
    return Space(names, groups)


def dependent_level_error(variable: int, name: str) -> ValueError:
    """Return the refusal of a discrete variable that is not independent."""
    return ValueError(
        f"Variable {variable} ({name}) is discrete and depends on another, so its values have no "
        "strata. Make it independent, or sample a continuous variable and round it in the model."
    )
