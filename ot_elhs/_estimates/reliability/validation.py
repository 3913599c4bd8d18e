"""Compare the latest runs with what was predicted for them before they were made.

This does not trust the surrogate, whose errors on runs left out are understated by its having been
chosen on those runs.
"""

from dataclasses import dataclass

import numpy as np

from ..._declarations.logic import leaves
from ..._runtime.types import Flags
from .margins import Latent, chance_of, latents_of
from .system import System

LATEST = 10  # Runs.
_CONTRADICTED = 4.5  # Standard deviations of a value,
_UNLIKELY = 1e-3  # or the chance of a sign.
# An error does not matter if it is a small share of the output's spread, or of its distance from
# the threshold.
_HARMLESS, _DISTANT = 0.005, 0.15


@dataclass(frozen=True)
class Validation:
    """The `ratios` of errors to what was expected, if above 1, and the runs that contradict."""

    ratios: dict[Latent, float]
    is_contradicting: Flags


def validate(system: System, earlier: System | None) -> Validation:
    """Judge a system by what an `earlier` one, fitted to its first runs, says of the others."""
    if earlier is None:
        return Validation({}, np.zeros(0, bool))
    latest = slice(earlier.runs.size, None)
    points, is_crashed = system.points.take(latest), system.is_crashed[latest]
    is_contradicting, ratios = np.zeros(points.size, bool), dict[Latent, float]()
    for leaf in leaves(system.condition.formula):
        formula, normals = earlier.model(leaf), {}
        for latent in latents_of(formula):
            mean, deviation = latent.predict(points)
            slack = np.hypot(latent.noise, _HARMLESS * latent.spread * (not latent.gives_signs))
            normals[latent] = mean, np.hypot(deviation, slack)
        chances = chance_of(formula, points, normals)
        is_unlikely = np.where(system.truths(leaf)[latest], chances, 1 - chances) < _UNLIKELY
        is_contradicting |= is_unlikely & ~(is_crashed & hasattr(leaf, "key"))
    for key, comparisons in system.comparisons.items():
        now, before = system.responses[key], earlier.responses[key]
        y = system.quantity(comparisons[0])[latest]
        is_value = np.isin(y, now.y[now.is_regular])
        if now.latent is None or before.latent is None or not is_value.any():
            continue
        mean, deviation = before.latent.predict(points)
        cuts = [leaf for c in comparisons for leaf in leaves(earlier.model(c))]
        gaps = [np.abs(mean - leaf.cut_at(points)) for leaf in cuts if leaf.latent is before.latent]
        slack = _HARMLESS * before.latent.spread + _DISTANT * np.min(
            gaps or [0 * mean], axis=0
        ).clip(0, 1e6)
        expected = deviation**2 + before.latent.noise**2
        allowed = expected + slack**2 + before.rounding_variance(y)
        squares = np.minimum((before.warp(y) - mean) ** 2 / allowed, 100)[is_value]
        is_contradicting[is_value] |= squares > _CONTRADICTED**2
        ratio = (1 + squares.sum()) / (1 + (1 - slack**2 / allowed)[is_value].sum())
        ratios[now.latent] = max(1.0, float(ratio) ** 0.5)
    return Validation(ratios, is_contradicting)
