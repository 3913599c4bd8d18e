"""Random studies of a rare event whose output changes regime near the limit, as real ones do."""

from functools import cached_property

import numpy as np
from scipy import special

from .random_studies import Study

CHANGES = ["steeper", "flatter", "step", "saturation"]
SIDES = ["before the limit", "beyond the limit"]
DIRECTIONS = ["along the output", "along another direction"]
_NEAR = 0.6  # Standard deviations from the limit, within which the regime changes.
_PILOT, _CHUNKS, _CHUNK = 2**18, 32, 2**18  # So the rarest truth is known to 0.8%.


class RegimeStudy(Study):
    """A `Study` with a threshold. One in eight keeps its model as it is."""

    def __init__(self, seed):
        super().__init__(seed)
        rng = np.random.default_rng([36, seed])
        self.share = np.exp(rng.uniform(np.log(2e-3), np.log(2e-2)))
        self.ingredients = [name for name in self.ingredients[:-1] if name != self.design]
        if rng.random() < 1 / 8:
            self.ingredients.append("no change")
        else:
            kinds = [str(rng.choice(names)) for names in (CHANGES, SIDES, DIRECTIONS)]
            self.ingredients += kinds
            self.formula = self._changed(self.formula, *kinds, rng)

    def _draw(self, size, rng):
        """Return the values of the inputs that matter."""
        z = np.zeros((len(self.inputs), size))
        used = sorted({*range(self.active), *self.pair})
        z[used] = rng.normal(size=(len(used), size))
        return self.values(self.tied(z)[: self.active])

    def _changed(self, formula, change, side, direction, rng):
        x, limit = self._draw(_PILOT, rng), -special.ndtri(self.share)
        t = np.array([each.effect(row) for each, row in zip(self.inputs, x, strict=False)])
        y = formula(t)
        # What the output gains near the limit with one standard deviation of the inputs.
        slope = np.ptp(np.quantile(y, special.ndtr([limit - 0.5, limit + 0.5]))) or y.std()
        tilt = rng.choice([-1, 1]) * rng.uniform(0.3, 1) * (direction == DIRECTIONS[1])
        other = rng.integers(self.active)

        def driver(y, t):
            return y + tilt * slope * np.arcsinh(t[other] / 3) * 3

        offset = rng.uniform(0, _NEAR) * (-1 if side == SIDES[0] else 1)
        onset, u = np.quantile(driver(y, t), special.ndtr(limit + offset)), rng.random()
        room, jump = slope * (0.2 + 0.8 * u), slope * 0.1 * 30**u * rng.choice([-0.3, 1, 1])
        extra = {
            "steeper": lambda past: (2 * 13**u - 1) * past,
            "flatter": lambda past: (0.1 * 5**u - 1) * past,
            "step": lambda past: jump * (past > 0),
            "saturation": lambda past: room * np.tanh(past / room) - past,
        }[change]
        return lambda t: (y := formula(t)) + extra(np.maximum(driver(y, t) - onset, 0))

    def _sample(self, size, rng):
        return self.outputs(self._draw(size, rng), rng.normal(size=size))

    @cached_property
    def threshold(self):
        """It lies between two values of the output, even if that is rounded or capped."""
        y = self._sample(_PILOT, np.random.default_rng(0))
        above = np.quantile(y, 1 - self.share, method="lower")
        above = above if above > y.min() else y[y > above].min(initial=np.inf)
        return float((above + y[y < above].max()) / 2)

    def probability(self):
        """Return that of passing the threshold, by plain Monte Carlo."""
        rng = np.random.default_rng(1)
        return float(np.mean([self._sample(_CHUNK, rng) > self.threshold for _ in range(_CHUNKS)]))


class ChosenStudy(RegimeStudy):
    """One whose solver has a parameter d, which lowers the output by about d standard deviations.

    How much depends on the first input. At d = 0 it is the `RegimeStudy` of the same seed.
    """

    ENDS = -3, 1.5

    @cached_property
    def _kept(self):
        rng = np.random.default_rng(1)
        chunks = [(self._exact(x := self._draw(_CHUNK, rng)), self._lever(x)) for _ in range(16)]
        return *np.hstack(chunks), rng.normal(size=16 * _CHUNK)

    @cached_property
    def _slope(self):
        y = self._exact(self._draw(_PILOT, np.random.default_rng(0)))
        return np.ptp(np.quantile(y, [0.5, 1 - self.share])) / -special.ndtri(self.share)

    def _lever(self, x):
        return -self._slope * (1 + 0.2 * np.tanh(self.inputs[0].effect(x[0])))

    def solve_at(self, x, d):
        return self.solve(x, d * self._lever(x))

    def probability_at(self, d, threshold=None):
        """Return that of passing a threshold, by plain Monte Carlo, and its standard error."""
        y, lever, noise = self._kept
        threshold = self.threshold if threshold is None else threshold
        found = float(np.mean(self._printed(y + d * lever, noise) > threshold))
        return found, (max(found, 1 / len(y)) / len(y)) ** 0.5
