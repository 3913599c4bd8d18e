"""Spaces of OpenTURNS distributions."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import openturns as ot

from ..._runtime.types import Flags, Floats
from ..copulas import LATIN, Copula
from ..dependent import Dependent
from ..maps import MOST_CATEGORIES, Continuous, Levels, Map, interval
from ..space import Space
from ..validation.checks import check_choice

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


def is_list_of_values(distribution: Any) -> bool:
    """Tell whether an OpenTURNS distribution was given as values and their weights."""
    name = ot.Distribution(distribution).getImplementation().getClassName()
    return name in ("UserDefined", "FiniteDiscreteDistribution")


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


def _levels(marginal: ot.Distribution, name: str) -> tuple[Floats, Floats]:
    """Add up the probabilities: at a level itself, OpenTURNS' CDF may be that of the one below."""
    try:
        support, weights = np.ravel(marginal.getSupport()), np.array(marginal.getProbabilities())
    except RuntimeError:
        support = weights = np.empty(0)
    if len(support) != len(weights) or abs(weights.sum() - 1) > 1e-6:
        raise ValueError(
            f"{name} is discrete, but OpenTURNS cannot list its levels. Declare it by its levels "
            "and their probabilities, or sample a simpler variable and transform that in the model."
        )
    order = np.argsort(support)
    support, cumulative = support[order], np.cumsum(weights[order]) / weights.sum()
    is_last = np.append(np.diff(support) > 1e-14 * np.abs(support[1:]), True)  # 0.1 + 0.2 is 0.3.
    cumulative[-1] = 1.0
    return support[is_last], np.minimum(cumulative[is_last], 1.0)


def marginal_map(marginal: ot.Distribution, name: str) -> Map:
    """Return the map of a distribution of one variable."""
    low, high = (float(bound[0]) for bound in _bounds(marginal))
    if repr(marginal).startswith("class=Uniform "):
        return interval(low, high)
    if marginal.isDiscrete():
        levels, cumulative = _levels(marginal, name)
        integral = marginal.isIntegral()
        # OpenTURNS calls the lower end of a count infinite, though no count is negative.
        below = integral and low == -math.inf and levels[0] < 0
        is_listed = is_list_of_values(marginal) and len(levels) <= MOST_CATEGORIES
        return Levels(levels, cumulative, below, integral and high == math.inf, is_listed)
    if not marginal.isContinuous():
        raise ValueError(
            f"{name} is partly discrete and partly continuous, which is not supported. "
            "Sample a uniform variable in its place and transform that in the model."
        )
    return Continuous(
        low,
        high,
        lambda values: np.clip(_columns(marginal.computeCDF(to_sample(values))), 0, 1),
        lambda unit: _quantiles(marginal, unit[0]),
    )


def _quantiles(marginal: ot.Distribution, shares: Floats) -> Floats:
    """OpenTURNS fails at a few probabilities of some Beta distributions, which bisection finds."""
    try:
        return _columns(marginal.computeQuantile(ot.Point(np.ascontiguousarray(shares))))
    except RuntimeError:
        if len(shares) > 1:
            return np.hstack([_quantiles(marginal, half) for half in np.array_split(shares, 2)])
    ends = [marginal.getRange().getLowerBound()[0], marginal.getRange().getUpperBound()[0]]
    while ends[0] < (middle := sum(ends) / 2) < ends[1]:
        ends[int(marginal.computeCDF(middle) >= shares[0])] = middle
    return np.array([ends[1:]])


def _check_dirichlet(distribution: ot.Distribution) -> None:
    """OpenTURNS 1.26 has wrong conditional laws for most Dirichlet distributions."""
    kind = (implementation := ot.Distribution(distribution).getImplementation()).getClassName()
    for block in (
        implementation.getDistributionCollection() if kind == "BlockIndependentDistribution" else ()
    ):
        _check_dirichlet(block)
    if kind != "Dirichlet":
        return
    theta, mean = np.array(distribution.getParameter()), np.array(distribution.getMean())
    fractions, rests = mean / (1 - np.cumsum(mean) + mean), np.cumsum(theta[::-1])[-2::-1]
    triples = zip(theta[:-1], rests, fractions, strict=True)
    true = [ot.Beta(alpha, rest, 0, 1).computeCDF(x) for alpha, rest, x in triples]
    if not np.allclose(distribution.computeSequentialConditionalCDF(mean), true, atol=1e-4):
        raise ValueError(
            f"OpenTURNS {ot.__version__} maps this Dirichlet distribution wrongly. Upgrade it, or "
            "give a large sample of the distribution as a pool."
        )


def _dependent_map(distribution: ot.Distribution) -> Dependent:
    _check_dirichlet(distribution)
    dimension = distribution.getDimension()
    cube = unit_cube(dimension)
    try:
        forward = ot.DistributionTransformation(distribution, cube)
        inverse = ot.DistributionTransformation(cube, distribution)
    except RuntimeError:
        raise ValueError(
            "OpenTURNS cannot map these inputs to independent ones, as when some are functions of "
            "others. Declare the free inputs alone, and derive the rest in the model."
        ) from None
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

    def has_no_density(values: Floats) -> Flags:
        return _columns(distribution.computeLogPDF(to_sample(values)))[0] < -1e300

    def is_impossible(values: Floats, slack: Floats) -> Flags:
        """Find the rows with no density at them or around them, unless it underflows in a tail."""
        lost = has_no_density(values)
        if lost.any():
            body = np.array(
                [[m.computeQuantile(q)[0] for q in (1e-4, 1 - 1e-4)] for m in marginals]
            )
            in_tail = (values < body[:, :1]) & np.isinf(low)[:, None]
            in_tail |= (values > body[:, 1:]) & np.isinf(high)[:, None]
            lost &= ~in_tail.any(axis=0)
            reach = slack + 1e-6 * np.ptp(body, axis=1, keepdims=True)
            corners = np.random.default_rng(0).choice([-1.0, 1.0], (32, dimension, 1))
            for step in (np.sign(body.mean(axis=1, keepdims=True) - values), *corners):
                if lost.any():
                    lost[lost] = has_no_density((values + step * reach)[:, lost])
        return lost

    return Dependent(
        low[:, None],
        high[:, None],
        probabilities,
        lambda unit: _columns(inverse(to_sample(unit))),
        is_impossible if np.isfinite([low, high]).any() else None,
    )


def _is_tied(distribution: ot.Distribution, variable: int) -> bool:
    copula = distribution.getCopula()
    others = (other for other in range(distribution.getDimension()) if other != variable)
    return not all(copula.getMarginal([variable, other]).hasIndependentCopula() for other in others)


def openturns_copula(copula: ot.Distribution, variables: list[int]) -> Copula:
    """Return the record of a copula that ties `variables`."""
    mapping = _dependent_map(copula)
    return Copula(
        np.array(variables),
        mapping.forward,
        mapping.inverse,
        lambda unit: _columns(copula.computeLogPDF(to_sample(unit)))[0],
        ot.Distribution(copula).getImplementation().getClassName() == "NormalCopula",
    )


def _marginal_space(distribution: ot.Distribution, maps: list[Map], names: list[str]) -> Space:
    space, copula = Space.independent(maps, names), distribution.getCopula()
    kind = copula.getImplementation().getClassName()
    if kind == "SklarCopula" and len(space.discrete):
        raise ValueError(
            "Discrete inputs can be tied only by a copula, as in ot.JointDistribution(marginals, "
            "copula). For another distribution, use a sample of it as a pool."
        )
    varying = space.varying.tolist()
    # Only a normal copula is known to be independent where each of its pairs is.
    is_normal = kind == "NormalCopula"
    loose = [
        j for j in varying if (is_normal or j in space.discrete) and not _is_tied(distribution, j)
    ]
    if len(tied := [j for j in varying if j not in loose]) > 1:
        tied_copula = copula if len(tied) == len(names) else copula.getMarginal(tied)
        space.copula = openturns_copula(tied_copula, tied)
    return space


def openturns_space(distribution: Any, latin: Any = "independent") -> Space:
    """Return the space of an OpenTURNS distribution."""
    distribution, latin = as_distribution(distribution), check_choice(latin, "latin", LATIN)
    names = list(distribution.getDescription())
    maps = [marginal_map(distribution.getMarginal(j), name) for j, name in enumerate(names)]
    if len(names) == 1 or distribution.hasIndependentCopula():
        return Space.independent(maps, names)
    if latin == "marginals":
        return _marginal_space(distribution, maps, names)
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
        'strata in the independent space. Tie it by a copula and give latin="marginals", or sample '
        "a continuous variable and round it in the model."
    )
