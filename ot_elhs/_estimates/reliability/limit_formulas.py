"""Formulas that need no model of an output's values: from signs alone, or from the inputs."""

from collections.abc import Callable

import numpy as np

from ... import _factors
from ..._declarations.logic import Formula
from ..._runs.memory import Memory
from ..._runtime.types import Flags, Floats
from ..._surrogates.kriging.fitting import fit_signs
from ..events import TESTS
from .margins import Below, FittedLatent, Latent
from .points import Points

Threshold = float | Callable[[Points], Floats]


def threshold_at(threshold: Threshold, points: Points) -> Floats:
    """Return a threshold at points."""
    return threshold(points) if callable(threshold) else np.full(points.size, threshold)


def classify(
    points: Points, truths: Flags, memory: Memory, *, may_be_noisy: bool = True
) -> Formula:
    """Return the formula that holds where runs have had some truth."""
    if truths.all() or not truths.any():
        return bool(truths.any())
    layout = points.normal.coordinates.layout
    process = fit_signs(layout, points.coordinates, truths, memory, may_be_noisy=may_be_noisy)
    return Below(FittedLatent(process, points.normal.typical, _factors.INFLATION, gives_signs=True))


def known(
    quantity: Callable[[Points], Floats], symbol: str, threshold: Threshold, typical: Points
) -> Formula:
    """Return the formula of a comparison that needs no run."""

    def margin(points: Points) -> Floats:
        left, right = quantity(points), threshold_at(threshold, points)
        size = np.nan_to_num(np.abs(left - right), nan=1.0, posinf=1e100) + 1e-100
        return np.where(TESTS[symbol](left, right), -size, size)

    return Below(Latent(margin, typical))
