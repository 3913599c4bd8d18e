"""Prediction intervals for any surrogate, by conformal calibration of its cross-validated errors.

Each error is divided by a local scale before its quantile is taken, so that the interval is wider
where runs are sparse or the model is rough. Papadopoulos, Vovk and Gammerman, Journal of Artificial
Intelligence Research 40 (2011).
"""

import math

import numpy as np

from .. import _factors
from .._runtime.types import Floats
from .fitter import Fitter
from .output_model import OutputModel

_NEIGHBOURS = 12  # Runs whose errors tell how rough the model is near a point,
_PRIOR_RUNS = 2  # with so many imagined ones that have the mean error.
_MOST_COMPARED = 2000
_ARITHMETIC = 3e-5  # Of the deviation: a process cannot tell smaller errors from its own rounding.


def conformal_quantile(scores: Floats, level: float) -> Floats:
    """Return what a new score stays below, for each row. Past the last, the tail is exponential."""
    size = scores.shape[1]
    rank = math.ceil((size + 1) * level - 1e-9)
    stretch = 1.0 if rank <= size else -math.log(1 - level) / math.log(size + 1)
    return stretch * np.sort(scores)[:, min(rank, size) - 1]


class Calibration:
    """The intervals of outputs that have these `errors`, and move with `y` and its model."""

    def __init__(
        self, fitter: Fitter, y: Floats, model: OutputModel, errors: Floats, level: float
    ) -> None:
        process = model.process or fitter.process(y)
        folds, sizes = fitter.folds, np.abs(errors[:, :_MOST_COMPARED])
        self._process, self._runs = process, fitter.features[:, folds.tested[:_MOST_COMPARED]]
        spreads = process.spreads_left_out(_MOST_COMPARED)
        self._floor = sizes.mean(axis=1, keepdims=True)
        self._ratios = np.mean(sizes / (self._floor + 1e-300), axis=0) / spreads + 1e-100
        groups = folds.groups if folds.parts else np.arange(len(spreads))
        distances = process.distances(self._runs, self._runs)
        scales = spreads * self._roughness(np.where(groups[:, None] == groups, np.inf, distances))
        self._factors = conformal_quantile(sizes / scales, level)[:, None]
        self._chaos, weight = model.chaos, model.blend.weight
        # Between the runs and a bound a polynomial may swing, which its folds then do differently.
        self._swing = 2 * weight * self._floor / np.abs(model.errors).mean().clip(1e-300)
        if weight < 1:
            self._factors *= 1 + _factors.LARGEST_ERRORS / (groups[-1] + 1) ** 0.5
        self._floor *= min(1.0, math.log(1 - level) / math.log(0.05))
        self._noise = (
            _ARITHMETIC * y.std() * (weight < 1) / np.abs(model.errors).mean().clip(1e-300)
        )

    def _roughness(self, distances: Floats) -> Floats:
        """Return how large the nearest runs' errors are beside what the process expects."""
        count = min(_NEIGHBOURS, distances.shape[1] // 2)
        is_near = distances <= np.partition(distances, count - 1)[:, count - 1 : count]
        total, counts = (is_near @ np.column_stack([self._ratios, np.ones(len(self._ratios))])).T
        return (total + _PRIOR_RUNS * self._ratios.mean()) / (counts + _PRIOR_RUNS)

    def half_widths(self, features: Floats) -> Floats:
        """Return those of each output at points. Even beside a run, the mean error is allowed."""
        roughness = self._roughness(self._process.distances(features, self._runs))
        floor = self._floor * max(1.0, self._noise)
        halves = np.maximum(self._factors * self._process.spreads(features) * roughness, floor)
        if self._chaos is None or not self._swing.any():
            return halves
        return np.maximum(halves, self._swing * self._chaos.uncertainty(features))
