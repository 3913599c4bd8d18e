"""Orthonormal functions of a feature that are no polynomials of it.

Polynomials of a heavy-tailed input's normal score cannot follow a model that is linear in the input
itself. Those of a log-uniform input's value swing wildly to follow its logarithm, and those of a
category's rank cannot give each of many levels an effect of its own. A basis with these families in
their place takes the same features, and is fitted beside the usual.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..._runtime.deferred import interpolate, special
from ..._runtime.types import Floats
from ..._spaces.maps import Continuous
from .polynomials import CUT_MASS, Basis, Family, exponential

_SKEWED = 0.5  # The skewness of a log-uniform input whose ends are a factor of four apart.
_SPANNED = 1e-6  # With less of its norm left, a function is a sum of those before it.


def _fields_of(family: Family) -> dict[str, Any]:
    return {field.name: getattr(family, field.name) for field in fields(Family)}


def _interpolated(scores: Floats, values: Floats) -> Callable[[Floats], Floats]:
    spline = interpolate.CubicSpline(scores, np.arcsinh(values))
    return lambda score: np.sinh(spline(score))


@dataclass(frozen=True, kw_only=True)
class ValueFamily(Family):
    """The input's `values` at the nodes, and then what each polynomial of its score adds."""

    values: Floats
    mixing: Floats

    @cached_property
    def _value(self) -> Callable[[Floats], Floats]:
        if self.kind == "log":
            return lambda feature: exponential(self.scale * feature, self.values[0])
        return _interpolated(self.nodes, self.values)

    @property
    def count(self) -> int:
        """See `Family.count`."""
        return len(self.mixing)

    def evaluate(self, feature: Floats, degree: int | None = None) -> list[Floats]:
        """See `Family.evaluate`."""
        raw = [np.ones(len(feature)), self._value(feature), *super().evaluate(feature)]
        return [*self.mixing[:degree] @ raw[: self.count + 1]]


@dataclass(frozen=True, kw_only=True)
class LevelFamily(Family):
    """The `contrasts` of each level with all the later ones."""

    contrasts: Floats

    @property
    def count(self) -> int:
        """See `Family.count`."""
        return len(self.contrasts)

    def evaluate(self, feature: Floats, degree: int | None = None) -> list[Floats]:
        """See `Family.evaluate`."""
        levels = np.searchsorted((self.nodes[1:] + self.nodes[:-1]) / 2, feature)
        return [*self.contrasts[:degree, levels]]


@dataclass(frozen=True, kw_only=True)
class LogFamily(Family):
    """The polynomials of the value's logarithm, which has this mean and deviation."""

    log_centre: float
    log_scale: float

    def evaluate(self, feature: Floats, degree: int | None = None) -> list[Floats]:
        """See `Family.evaluate`."""
        logs = np.log(np.maximum(self.value(feature), 1e-300))
        return super().evaluate((logs - self.log_centre) / self.log_scale, degree)


def values_at_scores(basis: Basis, variable: int) -> Floats | None:
    """Return a heavy-tailed input's values at its family's nodes, centred and scaled."""
    family, mapping = basis.families[variable], basis.space.maps[variable]
    if family.kind == "log":
        return np.exp(family.scale * family.nodes)
    if family.kind != "score" or not isinstance(mapping, Continuous):
        return None
    values = mapping.values(special.ndtr(family.nodes)[None])[0]
    low, middle, high = np.interp([-1, 0, 1], family.nodes, values)
    return (
        (values - middle) / (high - low) * 2 if np.isfinite(values).all() and high > low else None
    )


def _with_value(family: Family, values: Floats) -> Family:
    raw = np.array([np.ones(len(values)), values, *family.evaluate(family.nodes)[:-1]])
    weighted = raw * np.sqrt(family.weights)
    norms = np.linalg.norm(weighted, axis=1)
    triangle = np.linalg.qr((weighted / norms[:, None]).T)[1]
    count = np.count_nonzero(np.minimum.accumulate(np.abs(triangle.diagonal())) > _SPANNED)
    mixing = (np.linalg.inv(triangle[:count, :count]).T / norms[:count])[1:]
    ends = np.abs(mixing @ raw[:count, [0, -1]]).max(axis=1)
    kept = _fields_of(family)
    kept["errors"] = CUT_MASS * np.array([ends, ends**2])
    return ValueFamily(**kept, values=values, mixing=mixing)


def _of_each_level(family: Family) -> Family:
    roots, kept = np.sqrt(family.weights), _fields_of(family)
    contrasts = np.linalg.qr(np.column_stack([roots, np.eye(len(roots))[:, :-1]]))[0].T[1:] / roots
    kept["errors"] = np.zeros((2, len(contrasts)))
    return LevelFamily(**kept, contrasts=contrasts)


def _other_form(basis: Basis, variable: int) -> Family:
    family, mapping = basis.families[variable], basis.space.maps[variable]
    if (values := values_at_scores(basis, variable)) is not None:
        return _with_value(family, values)
    is_positive = isinstance(mapping, Continuous) and mapping.low > 0 and not family.has_tail
    if not is_positive or family.weights @ family.nodes**3 < _SKEWED:
        return family
    logs = Family.build("value", np.log(family.value(family.nodes)), family.weights, False)
    kept = _fields_of(family)
    kept.update(steps=logs.steps, errors=logs.errors)
    return LogFamily(**kept, log_centre=logs.centre, log_scale=logs.scale)


def with_other_forms(basis: Basis) -> Basis | None:
    """Return the basis of heavy tails' values and of skewed ranges' logarithms, if any."""
    families = [_other_form(basis, j) for j in range(len(basis.families))]
    return Basis(basis.space, families) if any(type(f) is not Family for f in families) else None


def with_levels(basis: Basis, variables: Collection[int]) -> Basis:
    """Return the basis in which each level of some inputs has an effect of its own."""
    families = [_of_each_level(f) if j in variables else f for j, f in enumerate(basis.families)]
    return Basis(basis.space, families, [*variables])
