"""How the chaos and the process of an output are weighed, among the runs and beyond them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.types import Floats
from .chaos.racing import GAIN
from .chaos.sparse import Chaos
from .folds import mean_square
from .kriging.process import Process
from .quadrature import Beyond

_SLIGHT = 0.05  # A member with less weight is not worth its predictions.
_STRAYING = 1.5  # Times the most that the members differ at a run.


@dataclass(frozen=True)
class Blend:
    """A mean in which the chaos has some `weight`, as far as the members are within `reach`.

    They part farther only beyond the runs, where the folds cannot tell which is right. The rest of
    their difference has the `outer_weight`.
    """

    weight: float = 1.0
    outer_weight: float = 1.0
    reach: Any = np.inf

    @property
    def counts(self) -> tuple[bool, bool]:
        """Whether the chaos counts, and whether the process does."""
        total = self.weight + self.outer_weight
        return total > 0, total < 2

    def __call__(self, chaos: Callable[[], Floats], process: Callable[[], Floats]) -> Floats:
        """Ask the members that count for their predictions, and blend them."""
        if not all(self.counts):
            return chaos() if self.weight else process()
        found = process()
        near = np.clip(gap := chaos() - found, -self.reach, self.reach)
        return found + self.weight * near + self.outer_weight * (gap - near)


def reach_of(chaos: Chaos, process: Process) -> Floats:
    """Return how far apart the members may be where the folds have tested them."""
    return _STRAYING * np.abs(chaos.errors - process.errors).max(axis=-1, keepdims=True)


def _weight(chaos: Chaos, process: Process) -> float:
    """Return that with the least error on unseen runs, or 1 if the process gains little."""
    gap, of_chaos, of_process = process.errors - chaos.errors, *map(mean_square, (chaos, process))
    best = float(np.clip(process.errors @ gap / (gap @ gap + 1e-300), 0, 1))
    if np.mean((process.errors - best * gap) ** 2) >= GAIN * of_chaos:
        return 1.0
    # A few runs rule the best weight, so it is drawn towards that of unrelated errors.
    weight = (best + of_process / (of_chaos + of_process)) / 2
    return weight * (weight >= _SLIGHT)


def find_blend(chaos: Chaos, process: Process, beyond: Beyond) -> Blend:
    """Weigh the members by their errors, and beyond the runs by their uncertainty there too."""
    members, (points, weights, _) = (chaos, process), beyond
    weight, reach = _weight(chaos, process), reach_of(chaos, process)
    squares = np.array([*map(mean_square, members)])
    gaps = np.subtract(*(chaos.plateaus.bound(member.predict(points)) for member in members))
    if weights @ np.maximum(np.abs(gaps) - reach, 0) ** 2 <= _SLIGHT * squares.min():
        return Blend(weight, float(weight > 0.5), reach)
    loose = chaos.uncertainty(points), process.predict_with_uncertainty(points)[1]
    squares = squares * weights.sum() + np.square(loose) @ weights
    outer = float(squares[1] / (squares.sum() + 1e-300))
    return Blend(weight, 1.0 if weight == 1 and outer > 0.5 else outer * (outer >= _SLIGHT), reach)
