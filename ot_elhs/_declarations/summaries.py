"""Declared inputs told back: to the user, to a journal, and to OpenTURNS."""

import math
from typing import Any

import numpy as np
import openturns as ot

from .._spaces.maps import Continuous, IntegerRange, Levels, is_constant
from .inputs import POOLED, Input
from .reading import Declarations

_TAIL = 1e-3  # Where an input has no bound, its range leaves out this much on that side.
_MOST_LEVELS = 10**6


def marginal_of(declared: Input) -> Any:
    """Return an input's distribution in OpenTURNS. The words of a category count from 0."""
    mapping = declared.mapping
    if declared.distribution is not None:
        return ot.Distribution(declared.distribution)
    if isinstance(mapping, IntegerRange):
        if (count := mapping.high - mapping.low + 1) > _MOST_LEVELS:
            raise ValueError(f"{declared.name} has too many levels for OpenTURNS.")
        mapping = Levels(mapping.low + np.arange(count * 1.0), np.arange(1, count + 1) / count)
    if isinstance(mapping, Levels) and is_constant(mapping):
        return ot.Dirac(float(mapping.levels[0]))
    if isinstance(mapping, Levels):
        listed = getattr(ot, "FiniteDiscreteDistribution", ot.UserDefined)
        return listed(ot.Sample(mapping.levels[:, None]), ot.Point(mapping.weights))
    assert isinstance(mapping, Continuous)
    if declared.spec.lower().startswith("log"):
        return ot.LogUniform(math.log(mapping.low), math.log(mapping.high))
    return ot.Uniform(mapping.low, mapping.high)


def describe_input(declared: Input) -> str:
    """Give an input's mean, deviation and range, by which a slip in its declaration shows."""
    mapping = declared.mapping
    if declared.words and isinstance(mapping, Levels):
        shares = zip(declared.labels.values(), mapping.weights, strict=True)
        return (
            f"{declared.name}: {', '.join(f'{word} {100 * share:.3g}%' for word, share in shares)}"
        )
    low, high = mapping.values(np.array([[_TAIL, 1 - _TAIL]]))[0]
    if is_constant(mapping):
        return f"{declared.name}: the constant {low:.6g}"
    if isinstance(mapping, IntegerRange):
        low, high, kind = mapping.low, mapping.high, "range"
        mean, deviation = (low + high) / 2, math.sqrt(((high - low + 1) ** 2 - 1) / 12)
    else:
        marginal = marginal_of(declared)
        box = marginal.getRange()
        is_bounded = box.getFiniteLowerBound()[0] and box.getFiniteUpperBound()[0]
        kind = "range" if is_bounded else f"{1 - 2 * _TAIL:.1%} in the range"
        low, high = (box.getLowerBound()[0], box.getUpperBound()[0]) if is_bounded else (low, high)
        try:
            mean, deviation = marginal.getMean()[0], marginal.getStandardDeviation()[0]
        except (RuntimeError, TypeError):
            return f"{declared.name}: no finite deviation, {kind} {low:.4g} to {high:.4g}"
    # A tight tolerance needs more digits, or the two ends would read alike.
    digits = 4 + max(
        0, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low or 1) + 1e-9)) - 1
    )
    if low < 0 < high and abs(mean) < 1e-9 * deviation:
        mean = 0.0

    def spell(value: float) -> str:
        return f"{float(f'{value + 0.0:.{digits}g}'):.{max(digits, 7)}g}"

    return (
        f"{declared.name}: mean {spell(mean)}, deviation {float(f'{deviation:.4g}'):.7g}, "
        f"{kind} {spell(low)} to {spell(high)}"
    )


def texts_of(declared: Declarations, targets: dict[tuple[int, int], float]) -> dict[str, Any]:
    """Return the options that declare the same again, with the correlations `targets`."""
    names = [each.name for each in declared.inputs]
    inputs = {j: f"{each.name}={each.spec}" for j, each in enumerate(declared.inputs)}
    for parts in declared.fractions:
        inputs = {j: text for j, text in inputs.items() if j == min(parts) or j not in parts}
        parameters = ", ".join(map(repr, parts.values()))
        inputs[min(parts)] = f"{', '.join(names[j] for j in parts)} = Dirichlet({parameters})"
    pairs = [f"{names[i]},{names[j]}={value!r}" for (i, j), value in targets.items()]
    is_cut = declared.keeps_correlations and bool(declared.constraints)
    texts: dict[str, Any] = {
        "input": [text for j, text in inputs.items() if declared.inputs[j].spec != POOLED],
        "correlation": [*pairs, "keep"] if is_cut else pairs,
        "constraint": [constraint.text for constraint in declared.constraints],
    }
    if declared.pool:
        texts |= {"pool": str(declared.pool.absolute()), "weights": declared.weights}
    return texts
