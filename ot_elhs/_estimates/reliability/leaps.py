"""Follow up runs near a limit whose values leap far beyond it.

A scale that is flat beyond the limit explains such a run as the start of a steeper regime, which
changes no probability. But the leap may also reach back to points that are thought safe, or strike
at random. Two more runs tell which: one just behind it on the safe side, and one beside it.
"""

from collections.abc import Iterator

import numpy as np

from ..._runtime.types import Floats
from .limit_surrogates import Response
from .margins import Below
from .points import Points
from .posterior import Posterior
from .system import System
from .witnesses import Distances, limits_of_values, sign_of

_FORESEEN = 0.25  # A run leaps if the other runs predict less of its excess over the limit.
_BEHIND = 0.4  # In the units of `Distances`: a leap that reaches no farther back adds little.
_BESIDE, _ASIDE = 0.01, 0.15  # In scores: the step to a twin, and the slack of the run behind.


class Leaps:
    """The points that are still `wanted`, and the `erratic` outputs, which leap at random.

    Listed points cannot be moved, and are not followed up.
    """

    def __init__(self, system: System, posterior: Posterior) -> None:
        self._system, self.erratic = system, list[str]()
        scores = [system.points.scores[:, :0]]
        if system.normal.pool is None and not isinstance(posterior.formula, bool):
            self._found = Distances(posterior.formula, posterior)
            for comparison, leaf in limits_of_values(system, self._found):
                scores += self._follow(comparison.key, system.responses[comparison.key], leaf)
        points = system.normal.at(np.column_stack(scores)) if len(scores) > 1 else None
        self.wanted = points.values[:, points.are_feasible] if points else scores[0]

    def _follow(self, key: str, response: Response, leaf: Below) -> Iterator[Floats]:
        points, place, sign = response.points, self._found.leaves.index(leaf), sign_of(leaf)
        cuts = leaf.cut_at(points) + np.zeros(points.size)
        distances, deciding = self._found.at(points)
        is_near = (deciding == place) & np.isfinite(cuts)
        limits = response.unwarp(cuts := np.where(is_near, cuts, 0))
        unit = np.abs(response.unwarp(cuts + sign * self._found.units[place]) - limits)
        excess, expected = (sign * (limits - y) for y in (response.y, response.expected))
        is_leap = is_near & (excess > unit) & (-unit < expected) & (expected < _FORESEEN * excess)
        for row in np.flatnonzero(is_leap):
            start, slopes = points.scores[:, row], self._slopes(points.take(slice(row, row + 1)))
            if not (steepness := np.linalg.norm(slopes)):
                continue
            outward, back = slopes / steepness, min(1.0, (_BEHIND - distances[row]) / steepness)
            offsets = self._system.points.scores - start[:, None]
            along, lengths = outward @ offsets, np.linalg.norm(offsets, axis=0)
            aside = np.sqrt(np.abs(lengths**2 - along**2))
            if not ((np.abs(along - back) < back / 2) & (aside < _ASIDE + back / 4)).any():
                yield start + back * outward
            is_twin = np.linalg.norm(points.scores - start[:, None], axis=0) < 3 * _BESIDE
            if np.count_nonzero(lengths < 3 * _BESIDE) < 2:
                yield start - _BESIDE * outward
            elif is_twin.sum() > 1 == np.count_nonzero(excess[is_twin] > _FORESEEN * excess[row]):
                self.erratic = [*dict.fromkeys([*self.erratic, key])]

    def _slopes(self, point: Points) -> Floats:
        """Return those of the distance, by the scores of the continuous inputs."""
        normal, slopes = point.normal, np.zeros(len(point.scores))
        if len(moved := normal.space.continuous):
            steps = _BESIDE * np.eye(len(slopes))[:, moved]
            ahead, behind = (
                self._found.at(normal.at(point.scores + s))[0] for s in (steps, -steps)
            )
            slopes[moved] = (ahead - behind) / (2 * _BESIDE)
        return slopes
