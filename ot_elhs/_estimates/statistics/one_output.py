"""One output's statistics: the choice between the two intervals, and what must be said of it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._runs.run_set import is_flag
from ..._runtime.spelling import percent
from ..._runtime.types import Flags
from ..._runtime.warning import warn
from ..._spaces.diagnostics.holes import RISK, Hole, describe_hole
from ..._surrogates.fitted import FittedRuns
from ..estimate import Estimate, write_bounds
from ..events import TESTS
from ..notes import Kind, Note, among, common_notes
from . import classical
from .classical import Bounds
from .control_variate import Assisted
from .survivors import Survivors
from .thresholds import Tails
from .unseen import Unseen, find_unseen

FEWEST_ASSISTED = 20  # Fewer errors on unseen runs say too little of the surrogate.
LEAST_Q2 = 0.5
LEAST_TAIL_Q2 = 0.85  # A probability or a quantile is read from the surrogate alone.
NARROWER = 0.8  # A smaller gain is not worth the risk of choosing the luckier of two intervals.
_FEW_EVENTS = 5


def can_assist(data: FittedRuns) -> bool:
    """Tell whether there are enough independent runs for an interval to lean on a surrogate."""
    return data.runs.size >= FEWEST_ASSISTED and data.count >= FEWEST_ASSISTED / 2


def is_narrower(plain: Any, found: Any) -> Flags:
    """Tell whether a surrogate's bounds narrow the classical ones."""
    with np.errstate(invalid="ignore"):
        return found[2] - found[1] < NARROWER * (plain[2] - plain[1])


def _stretched(plain: Bounds, found: Bounds, *, has_tails: bool) -> Bounds:
    """Stretch a classical interval over half of a surrogate's.

    Runs that have missed a model's peak give a narrow classical interval, which therefore wins
    just when it is wrong. The surrogate often sees the slopes that lead there. The width at most
    doubles, unless an input has a skewed tail, in which the runs may have missed anything.
    """
    (value, lower, upper), most = plain, math.inf if has_tails else 2.0
    low = max((found[0] + found[1]) / 2, value - most * (value - lower + 1e-300))
    high = min((found[0] + found[2]) / 2, value + most * (upper - value + 1e-300))
    return value, min(lower, low), max(upper, high)


class Statistics:
    """The estimates of one output. All work is done on the output over `scale`."""

    def __init__(self, data: FittedRuns, column: int) -> None:
        self.data, self.column, self.name = data, column, data.names[column]
        self.y, self.scale = data.scaled(column)
        self.level, self.weighting = data.level, data.weighting
        self._is_plain_telling = data.target is None or data.weighting.is_telling

    @cached_property
    def _assisted(self) -> Assisted | None:
        data = self.data
        if not can_assist(data):
            return None
        surrogate = data.surrogate(self.column)
        if surrogate is None or data.q2(self.column) < LEAST_Q2:
            return None
        if not data.pattern.is_random and data.weighting.count < FEWEST_ASSISTED / 2:
            return None  # Where runs succeed is known from the weighted runs alone.
        return Assisted(data, surrogate, self.y)

    @cached_property
    def _unseen(self) -> Unseen:
        surrogate = self.data.surrogate(self.column) if can_assist(self.data) else None
        return find_unseen(self.data, surrogate, self.y)

    @cached_property
    def _tails(self) -> Tails:
        assert self._assisted is not None
        return Tails(self._assisted, self.scale)

    @cached_property
    def _survivors(self) -> Survivors | None:
        """What takes the place of the plain surrogate where crashes may not be random."""
        is_needed = self._assisted is not None and not self.data.pattern.is_random
        return Survivors(self._assisted) if self._assisted and is_needed else None

    @cached_property
    def hole(self) -> Hole | None:
        """A region in which nothing was run. Runs often crash where their output is extreme."""
        data = self.data
        if data.hole or data.gap or self._assisted is None:
            return data.hole
        if not data.pattern.is_random or data.target is not None:
            return None
        share = self._assisted.unmatched_share()
        if (1 - share) ** self.weighting.count > RISK / 2:
            return None
        hole = Hole(f"{self.name} would be the most extreme", share)
        if not (data.is_misfit or data.is_crashed.any()):
            warn(describe_hole(hole))
        return hole

    def _choose(
        self, plain: Bounds, assist: Callable[[], Bounds] | None, least_q2: float
    ) -> tuple[Bounds, str]:
        """Use the surrogate if it is good and narrows the interval."""
        if not self._is_plain_telling:
            plain = plain[0], -math.inf, math.inf
        if assist is None or self._assisted is None or self._assisted.q2 < least_q2:
            return plain, "classical"
        found = assist()
        if not self._is_plain_telling:
            return found, "surrogate"
        if self.hole:  # The runs speak for the rest, and the surrogate for the hole too.
            return (plain[0], min(plain[1], found[1]), max(plain[2], found[2])), "classical"
        if is_narrower(plain, found):
            return found, "surrogate"
        if least_q2 == LEAST_Q2:
            plain = _stretched(plain, found, has_tails=bool(self.data.tails))
        return plain, "classical"

    def _estimate(
        self,
        statistic: str,
        label: str,
        chosen: tuple[Bounds, str],
        scale: float,
        widen: Callable[[float], tuple[float, float]],
        worst_case: tuple[float, float] | None = None,
        advice: Sequence[Note] = (),
    ) -> Estimate:
        """Add the notes. `widen` gives the ends if a share of the outputs may be anything."""
        (bounds, method), data, notes = chosen, self.data, common_notes(self.data)
        if worst_case and data.pattern.variables:
            notes.append(Kind.WORST_CASE.of(*worst_case))
        if is_still := np.ptp(self.y) == 0:
            share = classical.probability(0, self.weighting.count, self.level)[2]
            notes.append(Kind.CONSTANT.of(data.outputs[self.column, 0], 100 * share))
        notes += self._unseen.notes(data)
        if self.hole:
            notes.append(Kind.GAP.of(self.hole))
        if gap := data.gap:
            rest = write_bounds(*(end * scale for end in bounds))
            notes.append(Kind.GAP_LEFT_OUT.of(gap.text, rest))
            bounds = bounds[0], *widen(gap.share)
        value, lower, upper = (end * scale for end in bounds)
        found = label + among(data), (value, lower, upper), method, self.level, len(self.y)
        return Estimate(
            *found, [*notes, *advice], (statistic, self.name), bool(is_still), worst_case
        )

    def _moments(self) -> Survivors | Assisted:
        assert self._assisted is not None
        return self._survivors or self._assisted

    def mean(self) -> Estimate:
        """Estimate the mean."""
        plain = classical.mean(self.y, self.level, self.weighting)
        (value, lower, upper), method = self._choose(
            plain, lambda: self._moments().mean(), LEAST_Q2
        )
        bounds = value, lower - self._unseen.mean, upper + self._unseen.mean
        bounds = tuple(np.clip(bounds, 0, 1)) if is_flag(self.y) else self._bound(bounds)
        chosen = bounds, method

        def widen(share: float) -> tuple[float, float]:
            return _widened(bounds, share) if is_flag(self.y) else (-math.inf, math.inf)

        return self._estimate("mean", f"mean of {self.name}", chosen, self.scale, widen)

    def deviation(self) -> Estimate:
        """Estimate the standard deviation."""
        plain = classical.deviation(self.y, self.level, self.weighting)
        bounds, method = self._choose(plain, lambda: self._moments().deviation(), LEAST_Q2)
        upper = math.hypot(bounds[2], self._unseen.variance**0.5)
        if is_flag(self.y):
            upper = min(upper, max(0.5, bounds[0]))
        lower = math.sqrt(max(0.0, max(0.0, bounds[1]) ** 2 - self._unseen.spurious))
        chosen = (bounds[0], lower, upper), method
        label = f"standard deviation of {self.name}"
        return self._estimate(
            "standard deviation", label, chosen, self.scale, lambda x: (lower * (1 - x), math.inf)
        )

    def probability(
        self, symbol: str, threshold: float, name: str, guess: Callable[[], float] | None = None
    ) -> Estimate:
        """Estimate the probability of an event. `guess` gives one that no run has met."""
        test, limit = TESTS[symbol], threshold / self.scale
        events = test(self.y, limit)
        plain = classical.frequency(events, self.level, self.weighting)
        plain = plain if self._is_plain_telling else (plain[0], 0.0, 1.0)
        # A surrogate would blur a mass at the threshold, unless it is one of whole numbers.
        is_blurred = np.count_nonzero(self.y == limit) > 1
        is_blurred &= self._assisted is None or not self._tails.step
        is_seen = bool(events.any() and not events.all())

        def read() -> Bounds:
            if self._survivors is not None:
                return self._survivors.probability(test, limit)
            return self._tails.probability(test, limit, is_seen=is_seen)

        assist = None if symbol == "=" or is_blurred else read
        (value, lower, upper), method = self._choose(plain, assist, LEAST_TAIL_Q2)
        if not is_seen:  # A surrogate cannot vouch for where nothing was run.
            value = guess() if guess and method == "surrogate" else value
            lower, upper = min(value, plain[1]), max(value, plain[2])
        elif value in (0, 1) and self._is_plain_telling:  # The runs know better.
            (value, lower, upper), method = plain, "classical"
        lower, upper = _widened((value, max(0.0, lower), min(1.0, upper)), self._unseen.share)
        bounds, count = (value, lower, upper), int(np.count_nonzero(events))
        is_rare = count < _FEW_EVENTS and count < len(events) / 10 and upper - lower > value / 2
        advice = []
        if is_rare and symbol != "=" and np.ptp(self.y):
            met = ("no run has", "only one run has", f"only {count} runs have")[min(count, 2)]
            advice = [Kind.PROVISIONAL.of(f"{met} met the event"), Kind.TOO_RARE.of()]
        return self._estimate(
            "probability",
            f"P({name})",
            (bounds, method),
            1.0,
            lambda share: _widened(bounds, share),
            self._worst_case(events),
            advice,
        )

    def _worst_case(self, events: Flags) -> tuple[float, float] | None:
        """Bound a probability by counting no crashed run as an event, and then every one."""
        data = self.data
        if not data.is_crashed.any():
            return None
        certain = np.zeros(data.tried.size, bool)
        certain[~data.is_crashed] = events
        least, most = (
            classical.frequency(counted, self.level, data.tried_weighting)
            for counted in (certain, certain | data.is_crashed)
        )
        return least[1], most[2]

    def _quantile(self, share: float) -> tuple[Bounds, str]:
        plain = self._bound(classical.quantile(self.y, share, self.level, self.weighting))
        read = (lambda: self._tails.quantile(share)) if self.data.pattern.is_random else None
        (value, lower, upper), method = self._choose(plain, read, LEAST_TAIL_Q2)
        return self._vouched(share, value, lower, upper), method

    def _vouched(self, share: float, value: float, lower: float, upper: float) -> Bounds:
        """Open an interval that passes the runs, as nothing vouches for what is there."""
        least, most, count = self.y.min(), self.y.max(), self.weighting.count
        if value > most or (upper > most and count * (1 - share) < 1):
            lower, upper = min(lower, most), math.inf
        if value < least or (lower < least and count * share < 1):
            lower, upper = -math.inf, max(upper, least)
        return self._bound((value, lower, upper))

    def _bound(self, found: Bounds) -> Bounds:
        """End an interval at the output's floor or cap, if it passes the runs and there is one."""
        passes = found[1] < self.y.min() or found[2] > self.y.max()
        if not (surrogate := passes and self.data.surrogate(self.column)):
            return found
        value, lower, upper = surrogate.plateaus.bound(np.array(found))
        return value, lower, upper

    def quantile(self, share: float) -> Estimate:
        """Estimate a quantile."""

        def widen(unknown: float) -> tuple[float, float]:
            return (
                self._quantile(share - unknown)[0][1] if share > unknown else -math.inf,
                self._quantile(share + unknown)[0][2] if share + unknown < 1 else math.inf,
            )

        label, (bounds, method) = f"{percent(share)} quantile of {self.name}", self._quantile(share)
        if self._unseen.share:
            bounds = bounds[0], *widen(self._unseen.share)
        return self._estimate("quantile", label, (bounds, method), self.scale, widen)


def _widened(probability: Bounds, unknown: float) -> tuple[float, float]:
    return probability[1] * (1 - unknown), min(1.0, probability[2] * (1 - unknown) + unknown)
