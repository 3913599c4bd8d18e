"""What witness runs tell of a probability, with no trust in the surrogates' scales or doubts.

Of the surrogates that were fitted before a round, only one thing is used: how far each point is
from their limit state. The true limit state lies off that by a shift, which varies along it with
some mean and some scatter. A run tells on which side of the true one it is and, by its output's
own excess over the limit, how far. The slope that turns that excess into a distance is unknown, and
may differ between the sides, as where a spillway opens. Each mean and scatter give a probability,
so the runs give a distribution of it, and the rounds' distributions are multiplied.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

from ... import _factors
from ..._declarations.conditions import Comparison
from ..._runtime.types import Flags, Floats, Integers
from .margins import Below
from .posterior import Posterior
from .system import System
from .witnesses import Distances, limits_of_values, not_run, sign_of

# Shifts are in the units of `Distances`, in which 0.1 changes the probability by about a tenth.
_SHIFTS = 0.08 * np.sinh(np.linspace(-4.5, 4.5, 121))
_SCATTERS = np.geomspace(0.004, 4, 21)
_SLOPES = np.arange(-32, 33) / 8  # Logarithms of the true slope over the surrogate's.
_SLOPE_PRIOR = sum(np.exp(-((_SLOPES / spread) ** 2) / 2) / spread for spread in (0.15, 1.5))
_BENT = 0.1, 0.002  # The share, and the shift, by which an output may leave a straight line.
_STEPS = 0.02 * np.sinh(np.linspace(-7.5, 7.5, 400))  # Distances, to which a sample is rounded.
_RATIOS = 0.1 * np.sinh(np.linspace(-6, 6, 601))  # Log probabilities, less the surrogates' own.
_ASTRAY = 0.1, 9.0  # The share of runs in yet another regime, and the range of their log values.
_BRACKETING = 2  # Runs on each side, without which values would have to be extrapolated.
_MOVED = 0.3  # A distance by which a quantile may move away from all the runs of a round.
_OUTDATED = 0.05  # The chance that earlier rounds missed a way to fail that has been found since.


@dataclass(frozen=True)
class Compared:
    """Witness runs near one limit: what was `predicted` of its output, and the `actual` values."""

    comparison: Comparison
    rows: Integers
    limits: Floats
    predicted: Floats
    actual: Floats


class Round:
    """Some `rows` of a system, which an `earlier` one predicts. `posterior` is the system's own.

    `is_met` and `distances` have an entry for each row, and `compared` those that gave a value.
    """

    def __init__(
        self, system: System, rows: Integers, earlier: System, posterior: Posterior
    ) -> None:
        self._system, self._earlier, self._posterior = system, earlier, posterior
        self.rows, self.is_met = rows, system.is_met[rows]
        self._found = Distances(earlier.model(system.condition.formula), posterior)
        self.distances, deciding = self._found.at(system.points.take(rows))
        self.compared: list[Compared] = []
        self._groups: list[tuple[Flags, Floats]] = []  # Runs of one slope, and their ranges.
        for comparison, leaf in limits_of_values(earlier, self._found):
            self._compare(comparison, leaf, deciding == self._found.leaves.index(leaf))

    def _compare(self, comparison: Comparison, leaf: Below, is_near: Flags) -> None:
        """Turn the values of the runs that one limit decides into ranges of distances."""
        now, before = (s.responses[comparison.key] for s in (self._system, self._earlier))
        y = self._system.quantity(comparison)[self.rows]
        points = self._system.points.take(self.rows)
        cuts = leaf.cut_at(points) + np.zeros(len(y))
        is_near = is_near & np.isin(y, now.y[now.is_regular]) & np.isfinite(cuts)
        limits = before.unwarp(np.where(is_near, cuts, 0))
        excess = sign_of(leaf) * (y - limits)
        is_near &= (excess < 0) == self.is_met  # Otherwise another limit has had its say.
        if not is_near.any():
            return
        predicted = before.unwarp(leaf.latent.mean(points))
        values = (part[is_near] for part in (limits, predicted, y))
        self.compared.append(Compared(comparison, self.rows[is_near], *values))
        usual = np.abs(self.distances[is_near]).mean() + _BENT[1]
        step = usual * self._found.units[self._found.leaves.index(leaf)] * sign_of(leaf)
        for side in (-1, 1):
            if (is_in := is_near & (self.is_met == (side < 0))).any():
                slopes = np.abs(before.unwarp(cuts[is_in] + side * step) - limits[is_in]) / usual
                sizes = np.abs(excess[is_in]) / (slopes + 1e-300)
                slack = (
                    _BENT[0] * sizes + _BENT[1] + before.half_steps(y[is_in]) / (slopes + 1e-300)
                )
                self._groups.append((is_in, np.array([(sizes - slack).clip(0), sizes + slack])))

    @property
    def reach(self) -> float:
        """The width of the shell that the runs were drawn from."""
        return float(np.median(np.abs(self.distances)) * 3 + _BENT[1])

    @property
    def is_about_the_limit(self) -> bool:
        """Whether a threshold that has moved since they were drawn is still among them, or near."""
        return bool(self.distances.min() < _MOVED and self.distances.max() > -_MOVED)

    @property
    def _is_bracketing(self) -> bool:
        sides = [(self.is_met == side, (self.distances < 0) == side) for side in (True, False)]
        return all(found.sum() >= min(_BRACKETING, sought.sum()) for found, sought in sides)

    def log_likelihood(self) -> Floats:
        """Return that of each mean shift (rows) and each scatter (columns)."""
        sides = np.where(self.is_met, -1, 1)[:, None, None]
        gaps = sides * (self.distances[:, None, None] - _SHIFTS[:, None])  # As each run has them.
        signs, is_left = log_ndtr(gaps / _SCATTERS), np.ones(len(sides), bool)
        total = np.zeros(signs.shape[1:])
        for is_in, ranges in self._groups if self._is_bracketing else ():
            logs = np.log(_SLOPE_PRIOR)[:, None, None]
            for gap, sign, ends in zip(gaps[is_in], signs[is_in], ranges.T, strict=True):
                a, b = ((end * np.exp(-_SLOPES)[:, None, None] - gap) / _SCATTERS for end in ends)
                astray = _ASTRAY[0] * 2 * np.diff(ends) / ends.sum() / _ASTRAY[1]
                logs = logs + np.log(
                    (1 - _ASTRAY[0]) * (ndtr(-a) - ndtr(-b)) + astray * np.exp(sign) + 1e-300
                )
            total, is_left = total + logsumexp(logs, axis=0), is_left & ~is_in
        return total + signs[is_left].sum(axis=0)

    def probabilities(self) -> Floats:
        """Return that of the event for each mean shift and each scatter.

        Of inputs that are a finite list, the points that have been run need no shift.
        """
        posterior = self._posterior
        weights = posterior.weights / posterior.points.size
        is_new = not_run(self._system, posterior.points)
        places = np.searchsorted(_STEPS, self._found.of_sample).clip(1, len(_STEPS) - 1)
        masses = np.bincount(places - 1, weights * is_new, len(_STEPS) - 1)
        gaps = _SHIFTS[:, None, None] - (_STEPS[1:] + _STEPS[:-1]) / 2
        return ndtr(gaps / _SCATTERS[:, None]) @ masses + weights @ (posterior.chances * ~is_new)


def pool(rounds: Sequence[Round], value: float, error: float, level: float) -> tuple[float, float]:
    """Return the ends of the probability's interval, over the `value` that the surrogates give.

    `error` is the relative standard error of the sample from which all the rounds take it.
    A round's scatter cannot be much less than the last one's: ten runs may well miss what the ten
    before them found, so a surrogate that has erred regains trust step by step.
    """
    prior, pooled, widths = np.ones(len(_SCATTERS)), np.diff(_RATIOS), np.diff(_RATIOS)
    is_allowed = _SCATTERS[:, None] * _factors.MENDED >= _SCATTERS * (1 - 1e-9)
    for found in rounds:
        prior = prior / (1 + (_SCATTERS / found.reach) ** 2)
        logs = (
            found.log_likelihood() + np.log(prior + 1e-300) + np.log(np.gradient(_SHIFTS))[:, None]
        )
        joint = np.exp(logs - logsumexp(logs))
        ratios = np.log(found.probabilities() / value + 1e-300)
        below = np.cumsum(joint, axis=0) - joint / 2
        columns = zip(ratios.T, below.T, joint.sum(axis=0), strict=True)
        shares = np.sum([np.interp(_RATIOS, x, y, 0, whole) for x, y, whole in columns], axis=0)
        masses = np.diff(np.r_[0, shares[1:-1], 1]).clip(0)
        pooled = masses * (pooled / pooled.sum() / widths + _OUTDATED)
        prior = is_allowed / is_allowed.sum(axis=0) @ joint.sum(axis=0)
    shares = np.array([1 - level, 1, 1 + level]) / 2
    lower, middle, upper = np.interp(shares, np.r_[0, np.cumsum(pooled)] / pooled.sum(), _RATIOS)
    down, up = np.hypot([middle - lower, upper - middle], error * ndtri(shares[2]))
    return float(np.exp(middle - down)), float(np.exp(middle + up))
