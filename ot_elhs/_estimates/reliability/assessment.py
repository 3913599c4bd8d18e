"""What some runs tell of an event and of each of its limits, and how far that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _factors
from ..._declarations.conditions import CRASHED, Crash
from ..._declarations.logic import Formula, branches, join
from ..._runtime.spelling import listed
from ..._runtime.types import Flags, Floats, Integers
from ..._spaces.categories import Level, describe_levels
from ..._spaces.diagnostics.holes import Hole
from ..._surrogates.chaos.polynomials import normal_scores
from ..estimate import TooEarlyError, half_width
from ..events import FEWEST_RUNS
from ..statistics.classical import Bounds, probability
from .confirmation import Round, pool
from .design_points import find_design_point
from .exploration import Exploration, untried_levels
from .importance_sampling import Mixture
from .kinks import has_kinks
from .leaps import Leaps
from .margins import Latent, mean_margin
from .marks import CONDITION, FEWEST_WITNESSES, find_rounds
from .points import NormalSpace, Points
from .posterior import FULL, Effort, Posterior, stretched
from .regions import weigh
from .system import System
from .validation import LATEST, Validation, validate
from .witnesses import not_run

Fits = dict[bytes, System]
UNREACHED = 1e-9  # An event that no run has met, and that is rarer than this, is left at that.
NEGLIGIBLE = 0.1  # Of the event's probability: crashes that are rarer change nothing.
FEWEST_MET = 2  # Runs in the event, without which the limit state is only a guess.
SETTLED = 0.2  # An interval within this share of its value no longer rests on guesses.
CONFIRMED = 0.5  # Witness runs that leave a wider one have confirmed nothing.
_UNSEEN = 0.1  # Of the probability: no more may lie deeper in the event than any run.
_MINOR = 0.03  # Of the probability: a way to fail that has less need not be met by a run.
_FAR = 10.0  # An interval that is this many times from what is sought needs no witness runs.


@dataclass(frozen=True)
class Focus:
    """The place of an event in a larger question: a stretch of a curve, or a quantile's threshold.

    Its witness runs have the `subject`, and `sought` is the probability that the question is about.
    If that `is_target`, it may be enough to know on which side of it the event's lies.
    In `normal` a parameter may be held. Runs at its other values count as failures and as witnesses
    if they are near, and as explorers from farther off.
    """

    normal: NormalSpace
    subject: str = CONDITION
    sought: float | None = None
    is_target: bool = False
    posterior: Posterior | None = None
    is_near: Flags | bool = True
    has_explored: Flags | bool = True


class Assessment:
    """`marks` has that of each witness run, and is empty for any other.

    `known` may hold systems that were fitted to some of the same runs, by the bytes of their rows.
    `beyond` is a part of the inputs in which no run could be made.
    """

    def __init__(
        self,
        system: System,
        marks: Sequence[str],
        level: float,
        seed: int,
        known: Fits,
        beyond: Hole | None = None,
        focus: Focus | None = None,
    ) -> None:
        self.beyond, self.focus = beyond, focus or Focus(system.normal)
        self.is_met = system.is_met & self.focus.is_near
        self.system, self.marks, self.level, self.seed = system, marks, level, seed
        self._known, self.fits = known, {np.arange(system.runs.size).tobytes(): system}
        self._posteriors: dict[Formula, Posterior] = {}
        self._design_points: dict[Formula, Floats] = {}

    def focused(self, focus: Focus) -> "Assessment":
        """Return that of the same surrogates at one place of a curve."""
        given = self.system, self.marks, self.level, self.seed, self._known, self.beyond
        found = Assessment(*given, focus)
        found.fits, found.validation = self.fits, self.validation
        return found

    def first(self, size: int) -> "Assessment":
        """Return the assessment as it was after some of the runs, if enough had succeeded."""
        if np.count_nonzero(~self.system.is_crashed[:size]) < FEWEST_RUNS:
            raise TooEarlyError("Too few runs have succeeded.")
        if size >= self.system.runs.size:
            return self
        system = self.system.take(np.arange(size))
        return Assessment(system, self.marks[:size], self.level, self.seed, self.fits, self.beyond)

    def _fitted_to(self, rows: Integers) -> System | None:
        """Return the system as some of the runs have it, if enough of those succeeded."""
        if np.count_nonzero(~self.system.is_crashed[rows]) < FEWEST_RUNS:
            return None
        if (key := rows.tobytes()) not in self.fits:
            known = self._known.get(key)
            self.fits[key] = known.asked(self.system) if known else self.system.take(rows)
        return self.fits[key]

    @cached_property
    def validation(self) -> Validation:
        """How well the latest runs were predicted."""
        return validate(self.system, self._fitted_to(np.arange(self.system.runs.size - LATEST)))

    @cached_property
    def rounds(self) -> list[Round]:
        """The witness runs of this event. One that crashed tells nothing, unless crashes count."""
        system, found = self.system, []
        tells = ~system.is_crashed | (CRASHED in system.condition.limits)
        for rows, before in find_rounds(system, self.marks, self.focus.subject, self.focus.is_near):
            earlier = self._fitted_to(before) if tells[rows].any() else None
            if earlier and not isinstance(earlier.model(system.condition.formula), bool):
                found.append(Round(system, rows[tells[rows]], earlier, self.posterior()))
        return [each for each in found if system.has_one_threshold or each.is_about_the_limit]

    @property
    def witnesses(self) -> int:
        """The number of those."""
        return sum(len(found.rows) for found in self.rounds)

    @cached_property
    def _witnessed(self) -> tuple[float, float]:
        """The ends of the witness runs' own interval, over the probability; 1 if they are few."""
        posterior = self.posterior()
        value = posterior.bounds[0]
        if self.witnesses < FEWEST_WITNESSES or not value or self.is_exhausted:
            return 1.0, 1.0
        lower, upper = pool(self.rounds, value, posterior.error, self.level)
        if not self.system.crash and all(r.is_exact for r in self.system.responses.values()):
            return lower, upper
        unseen = _factors.UNWITNESSED / self.witnesses * min(1, 1 / value - 1)
        return min(lower, 1 - unseen), max(upper, 1 + unseen)

    @cached_property
    def is_exhausted(self) -> bool:
        """Whether the inputs are discrete or a list, and no point is left to be a witness run."""
        posterior = self.posterior()
        return not posterior.weights[not_run(self.system, posterior.points)].any()

    @property
    def is_confirmed(self) -> bool:
        """Whether witness runs bear the answer out, to within its interval."""
        if self.reasons or (self.witnesses < FEWEST_WITNESSES and not self.is_exhausted):
            return False
        return half_width(self.bounds()) <= CONFIRMED * self.bounds()[0]

    @cached_property
    def is_far(self) -> bool:
        """Whether it is so far from the probability that is sought that its size is of no account.

        That rests on the runs that explore, and on aimed runs that were well predicted.
        """
        sought, bounds = self.focus.sought, self.posterior().bounds
        if not (sought and self.focus.is_target) or sum(map(bool, self.marks)) < LATEST:
            return False
        _, lower, upper = stretched(bounds, _factors.PROVISIONAL)
        is_above = lower > _FAR * sought and self.is_met.sum() >= FEWEST_MET
        return (is_above or upper * _FAR < sought) and not self._doubts

    @property
    def is_settled(self) -> bool:
        """Whether the surrogates' own interval is too narrow to rest on guesses."""
        bounds = self.posterior().bounds
        return half_width(bounds) <= SETTLED * bounds[0]

    def is_ready(self, tolerance: float) -> bool:
        """Tell whether the surrogates claim a relative tolerance: then it is time to test them."""
        bounds = self.posterior().bounds
        is_narrow = half_width(bounds) < min(tolerance, CONFIRMED) * bounds[0]
        return is_narrow and not self.reasons and not isinstance(self.posterior().formula, bool)

    def predict(self, latent: Latent, points: Points) -> tuple[Floats, Floats, Floats]:
        """Return the mean, its deviation, and that of an error which all points share.

        Where runs crash, nothing bears a surrogate out, however sure of itself it is.
        """
        mean, deviation = latent.predict(points)
        shared, crash = np.zeros(points.size), self.system.crash
        if crash and latent.process is not None and latent is not crash.latent:
            depth = np.maximum(0, -crash.latent.mean(points) - crash.latent.noise)
            shared = _factors.DISTRUST * latent.spread * depth / crash.latent.spread
        return mean, self.validation.ratios.get(latent, 1.0) * deviation, shared

    def chance(self, formula: Formula, points: Points) -> Floats:
        """Return the chance that runs at some points would meet a formula of the surrogates."""
        return weigh(formula, points, self.predict)[1]

    def sample(
        self,
        formula: Formula,
        normal: NormalSpace,
        mixture: Mixture | None = None,
        effort: Effort = FULL,
    ) -> Posterior:
        """Return the posterior of any formula of the surrogates."""
        model = formula, normal, self.predict, self.system.shared_noise
        return Posterior(*model, self.level, self.seed, mixture, effort)

    def posterior(self, part: Formula = None) -> Posterior:
        """Return that of a part of the condition; by default, of the whole."""
        formula = self.system.model(part or self.system.condition.formula)
        if (own := self.focus.posterior) and formula == own.formula:
            return own
        if formula not in self._posteriors:
            self._posteriors[formula] = self.sample(formula, self.focus.normal)
        return self._posteriors[formula]

    @property
    def _scale(self) -> float:
        """The probability beside which another way to fail would matter."""
        return self.focus.sought or self.posterior().bounds[0]

    @cached_property
    def exploration(self) -> Exploration:
        """Where runs have yet to look. One output that fails hides its other ways to fail."""
        system, posterior = self.system, self.posterior()
        has_one = len(system.comparisons) <= 1
        hiding = join(True, [system.crash, posterior.formula if has_one else False])
        return Exploration(
            system,
            self.focus.normal,
            self._scale,
            system.is_crashed | (system.is_met & has_one) | ~np.array(self.focus.has_explored),
            lambda points: self.chance(posterior.formula, points),
            lambda points: self.chance(hiding, points),
        )

    @cached_property
    def untried_levels(self) -> list[Level]:
        """The levels of categories at which runs have yet to be made."""
        return untried_levels(self.system, self._scale)

    @cached_property
    def unmet_ways(self) -> list[Floats]:
        """For each way to fail that no run has met, what it adds to the sample, if much."""
        system, posterior = self.system, self.posterior()
        ways = branches(system.condition.formula)
        met = [way for way in ways if (system.truths(way) & self.focus.is_near).any()]
        weights = posterior.weights * (
            posterior.margins(join(True, [*map(system.model, met)])) >= 0
        )
        parts = (weights * (posterior.margins(system.model(w)) < 0) for w in ways if w not in met)
        return [part for part in parts if part.mean() > _MINOR * posterior.bounds[0] > 0]

    @cached_property
    def unmet_depths(self) -> list[Floats]:
        """For each way to fail that goes much deeper than any run, the deepest of its sample.

        There the output may be safe again, as where a relief valve opens.
        """
        posterior, found = self.posterior(), []
        weights = posterior.weights * not_run(self.system, posterior.points)
        for way in branches(posterior.formula):
            margins, own = posterior.margins(way), mean_margin(way, self.system.points)
            part = weights * (margins < own.min(initial=0, where=self.focus.is_near))
            if part.mean() > _UNSEEN * posterior.bounds[0] > 0:
                share = _UNSEEN / 2 * posterior.bounds[0] / part.mean()
                cut = np.quantile(margins, share, weights=part, method="inverted_cdf")
                found.append(part * (margins <= cut))
        return found

    @cached_property
    def leaps(self) -> Leaps:
        """The runs near a limit whose values are far beyond it."""
        return Leaps(self.system, self.posterior())

    @cached_property
    def is_blind(self) -> bool:
        """Whether no run has differed from the others in anything that the condition asks."""
        responses = self.system.responses.values()
        is_constant = isinstance(self.posterior().formula, bool)
        return is_constant and all(response.latent is None for response in responses)

    @cached_property
    def _doubts(self) -> list[str]:
        """Why even the order of the probability is unknown."""
        found = []
        if self.is_blind:
            found.append("no run has differed from the others")
        elif not self.exploration.is_finished:
            found.append("runs have yet to look for other ways in which it can happen")
        if levels := self.untried_levels:
            space = self.system.normal.space
            found.append(f"too few runs are at {describe_levels(space, levels)}")
        if self.beyond and self.beyond.share > _MINOR * self._scale:
            found.append(f"nothing was run where {self.beyond.place}")
        if count := int(self.validation.is_contradicting.sum()):
            verb = "contradicts" if count == 1 else "contradict"
            found.append(f"{count} of the latest {LATEST} runs {verb} what was predicted for them")
        return found

    @cached_property
    def reasons(self) -> list[str]:
        """Why the answer is provisional; none if it is not."""
        if self.is_far:
            return []
        met, found = int(self.is_met.sum()), [*self._doubts]
        if met < FEWEST_MET:
            found.insert(0, f"{'only one' if met else 'no'} run has met the event")
        if met >= FEWEST_MET and self.unmet_ways:
            found.append("no run has met one of the limits that it counts on")
        if met >= FEWEST_MET and self.unmet_depths:
            found.append("no run has gone deep into it")
        if self.leaps.erratic:
            found.append(f"{listed(self.leaps.erratic)} leaps in some runs, but not beside them")
        elif self.leaps.wanted.size:
            found.append("runs have yet to follow up a leap of an output near its limit")
        if not self.is_settled and met and self.kinked:
            found.append(
                f"runs have yet to resolve the kinks or the jumps of {listed(self.kinked)}"
            )
        return found

    def widened(self, bounds: Bounds, met: int, *, is_near: bool = True) -> Bounds:
        """Widen an interval of the surrogates, for an event that some runs have `met`.

        Unless that `is_near` to its own, and to what is sought, it is as if provisional.
        """
        value, lower, upper = bounds
        least, most = (value * ratio for ratio in self._witnessed)
        lower, upper = min(lower, least), min(1.0, max(upper, most))
        if is_near and met and not (self.reasons or self.is_far):
            return value, lower, upper
        _, lower, upper = stretched((value, lower, upper), _factors.PROVISIONAL)
        unrun = sum(level.share for level in self.untried_levels)
        beyond = self.beyond.share if self.beyond else 0.0
        lower = max(0.0, lower - beyond) if met >= FEWEST_MET else 0.0
        return value, lower, min(1.0, upper + self.exploration.hidden + unrun + beyond)

    def bounds(self, part: Formula = None) -> Bounds:
        """Return the probability of a part of the condition, or of the whole, and its interval."""
        is_near = np.broadcast_to(self.focus.is_near, self.is_met.shape)
        met = int(self.system.truths(part or self.system.condition.formula)[is_near].sum())
        if self.is_blind:  # Then only counting is left.
            return probability(met, int(is_near.sum()), self.level) if is_near.any() else (0, 0, 1)
        return self.widened(self.posterior(part).bounds, met)

    @property
    def undeclared_crashes(self) -> Bounds | None:
        """The probability of a crash, if any run has crashed and the condition is silent on it."""
        if CRASHED in self.system.condition.limits or not self.system.is_crashed.any():
            return None
        return self.posterior(Crash()).bounds

    @property
    def is_unreached(self) -> bool:
        """Whether the event is so far from every run that aiming more of them is of no use."""
        is_far = not self.system.is_met.any() and self.bounds()[2] < UNREACHED
        return is_far and not self.validation.is_contradicting.any()

    @cached_property
    def kinked(self) -> list[str]:
        """The outputs that look like the least of several margins."""
        return [key for key, response in self.system.responses.items() if has_kinks(response)]

    def design_point(self, part: Formula) -> Floats:
        """Return the likeliest way to meet a part: its values, and each one's own normal score."""
        if part not in self._design_points:
            space = self.system.normal.space
            found = np.full((2, space.dimension), np.nan)
            if (point := find_design_point(self.posterior(part))) is not None:
                cells = space.intervals(point.values)  # A level that holds the median is at 0.
                scores = normal_scores(np.clip(0.5, cells.lower, cells.upper))
                found = np.hstack([point.values, scores]).T
            self._design_points[part] = found
        return self._design_points[part]

    def limit_state(self, size: int) -> Floats:
        """Return likely points on the limit state, in the user's units."""
        posterior = self.posterior()
        rows = np.lexsort([np.abs(posterior.margins(posterior.formula)), posterior.weights == 0])
        return posterior.points.take(rows[: size if 0 < posterior.bounds[0] < 1 else 0]).values
