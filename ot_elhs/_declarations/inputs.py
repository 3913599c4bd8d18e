"""Declarations of inputs: ``NAME=SPEC``. A SPEC is parsed, never evaluated."""

import ast
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.spelling import fold
from .._spaces.hosts.from_openturns import marginal_map
from .._spaces.maps import MOST_CATEGORIES, Continuous, IntegerRange, Levels, Map, interval
from .._tables.numerals import plain_numeral
from . import grammar
from .calls import build

_MAXIMUM_LEVELS = 10**7
POOLED = "the pool"  # The SPEC of an input that is declared by a pool's column alone.


@dataclass(frozen=True)
class Input:
    """A declared input. `other_scale` is the SPEC of the same range on the other scale.

    A choice has the `labels` of its values. If they are not all numbers, they count from 0.
    """

    name: str
    spec: str
    mapping: Map
    other_scale: str | None = None
    labels: dict[float, str] = field(default_factory=dict)
    distribution: Any = None  # That of OpenTURNS, if the SPEC names one.
    is_foreign: bool = False  # A library gave it, and the SPEC only describes it.

    @property
    def words(self) -> dict[str, float]:
        """The value of each level under its folded name; nothing if the input is a number."""
        if all(map(plain_numeral, self.labels.values())):
            return {}
        return {fold(label): value for value, label in self.labels.items()}


def unit_input(name: str) -> Input:
    """Return an input that was not declared."""
    return Input(name, "0..1", interval(0.0, 1.0))


def _range_map(scale: str, low: float, high: float) -> Map:
    if scale == "int":
        return IntegerRange(int(low), int(high))
    if scale != "log" or low == high:
        return interval(low, high)
    span = math.log(high) - math.log(low)
    return Continuous(
        low,
        high,
        lambda values: np.clip(np.log(np.maximum(values, low) / low) / span, 0, 1),
        lambda unit: low * np.exp(unit * span),
    )


def _choice(name: str, spec: str, weights: dict[str, float]) -> Input:
    is_numeric = all(map(plain_numeral, weights))
    values = map(grammar.number, weights) if is_numeric else map(float, range(len(weights)))
    labels = dict(sorted(zip(values, weights, strict=True)))
    cumulative = np.cumsum([weights[label] for label in labels.values()])
    is_listed = not is_numeric or len(labels) <= MOST_CATEGORIES
    levels = Levels(np.array([*labels]), cumulative / cumulative[-1], is_listed=is_listed)
    return Input(name, spec, levels, None, labels)


def _from_call(name: str, spec: str, call: ast.Call) -> Input:
    distribution = ot.Distribution(build(call))
    if distribution.getDimension() != 1:
        raise ValueError("the distribution must be of one variable.")
    box = distribution.getRange()
    if distribution.isIntegral() and box.getVolume() > _MAXIMUM_LEVELS and "[" not in spec:
        raise ValueError(f"a discrete distribution is limited to {_MAXIMUM_LEVELS:,} levels.")
    return Input(name, spec, marginal_map(distribution, name), distribution=distribution)


def fraction_inputs(declared: grammar.Declaration) -> list[Input]:
    """Return fractions that sum to one, each with its own marginal distribution."""
    total = sum(declared.parts.values())
    marginals = {name: ot.Beta(part, total - part, 0, 1) for name, part in declared.parts.items()}
    return [
        Input(name, f"a part of {declared.spec}", marginal_map(beta, name), distribution=beta)
        for name, beta in marginals.items()
    ]


def parse_input(declaration: str) -> Input:
    """Read ``NAME=SPEC``."""
    declared = grammar.parse_declaration(declaration)
    name, spec = declared.name, declared.spec
    if declared.form == "call":
        return _from_call(name, spec, declared.parts)
    if declared.form == "choice":
        return _choice(name, spec, declared.parts)
    low, high = declared.parts
    other = {"range": "log ", "log": ""}.get(declared.form) if 0 < low < high else None
    other_scale = None if other is None else other + re.sub(r"(?i)^log\s+", "", spec)
    return Input(name, spec, _range_map(declared.form, low, high), other_scale)
