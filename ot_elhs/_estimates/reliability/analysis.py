"""The analysis of a rare event."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import openturns as ot

from ..._designs.runs import Runs
from ..._designs.streams import lasting_seed, openturns_stream
from ..._plots.limits import draw_limit_state
from ..._runtime.public import public
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..._spaces import checks
from ..._spaces.domains import any_space
from ..._spaces.from_openturns import to_sample
from ..estimate import Estimate, TooEarlyError
from ..events import Event, check_side
from ..gathering import check_outputs, find_output, own_copy

if TYPE_CHECKING:
    from .assessment import Assessment

FEWEST_RUNS = 8  # Fewer cannot tell a surrogate's own errors.
_MOST_PROPOSED = 500
_DRAWN = 400  # Cheap points that show the limit state.


def check_runs(
    runs: Runs, outputs: Any, operator: Any, threshold: Any, marginal: Any
) -> tuple[Floats, Event]:
    """Return one output of runs that may lie anywhere in their space, and its event."""
    runs.locate()
    values, names, _ = check_outputs(outputs, runs.size, "exclude")
    column, symbol = find_output(marginal, names), check_side(operator)
    return values[column], Event(names[column], symbol, checks.check_number(threshold, "threshold"))


@public
class ReliabilityAnalysis:
    """The probability of a rare event, from runs that may lie anywhere, and where to run next.

    Until runs have met the event and have looked for other ways in which it can happen, the answer
    is provisional and says so. A small region of failure that nothing hints at may still be missed.

    Parameters
    ----------
    inputSample : array-like of shape (size, dimension)
        The runs, at least 8: a design, and any that were aimed at the event.
    outputSample : array-like of shape (size,) or (size, outputs)
        Their outputs. NaN marks a run that failed.
    distribution : ot.Distribution, chaospy.Distribution or ot.Sample
        The distribution of the inputs, or a pool that stands for it.
    operator : ot.ComparisonOperator or str
        ``ot.Less()`` and the like, or "<", ">=" and the like.
    threshold : float
        The value with which the output is compared.
    marginal : int or str
        The index or the name of the output.
    level : float
        The confidence level of the intervals.
    resolution : float or array-like, optional
        The step to which the inputs were rounded.
    seed : int or numpy.random.Generator, optional
        A private random stream. By default ``ot.RandomGenerator`` governs.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model, inputs = ot.SymbolicFunction(["a", "b"], ["4 - 0.6 * a - 0.8 * b"]), ot.Normal(2)
    >>> runs = ot.LHSExperiment(inputs, 20).generate()
    >>> for _ in range(3):
    ...     analysis = ot_elhs.ReliabilityAnalysis(runs, model(runs), inputs, "<", 0, seed=0)
    ...     runs.add(analysis.proposePoints(10))
    >>> round(analysis.computeReliabilityIndex().getValue(), 1), analysis.isProvisional()
    (4.0, False)
    """

    def __init__(
        self,
        inputSample: Any,
        outputSample: Any,
        distribution: Any,
        operator: Any,
        threshold: float,
        *,
        marginal: int | str = 0,
        level: float = 0.95,
        resolution: Any = None,
        seed: checks.Seed = None,
    ) -> None:
        runs = Runs.check(inputSample, any_space(distribution), resolution, rows_are_points=True)
        y, event = check_runs(runs, outputSample, operator, threshold, marginal)
        self._start(runs, y, event, distribution, level, lasting_seed(seed, openturns_stream))

    def _start(
        self, runs: Runs, y: Floats, event: Event, domain: Any, level: float, seed: int
    ) -> None:
        if (size := np.count_nonzero(~np.isnan(y))) < FEWEST_RUNS:
            raise TooEarlyError(
                f"Aiming needs at least {FEWEST_RUNS} runs that succeeded, not {size}. Start with "
                "a design of 20 points, or of twice the number of inputs."
            )
        if not len(runs.space.varying):
            raise ValueError("Every input is a constant, so the event is certain or impossible.")
        self._runs = Runs(runs.space, runs.points.copy(), runs.resolution)
        self._y = y
        self._event = event
        self._domain = own_copy(domain)
        self._level = checks.check_share(level, "level")
        self._seed = seed

    def __repr__(self) -> str:
        return f"ReliabilityAnalysis of {self._event} from {self._runs.size:,} runs"

    def __getstate__(self) -> dict[str, Any]:
        state = {key: vars(self)[f"_{key}"] for key in ("y", "domain", "level", "seed")}
        return state | {
            "event": vars(self._event),
            "points": self._runs.points,
            "resolution": self._runs.resolution,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        runs = Runs(any_space(state["domain"]), state["points"], state["resolution"])
        self._start(
            runs,
            state["y"],
            Event(**state["event"]),
            state["domain"],
            state["level"],
            state["seed"],
        )

    @cached_property
    def _assessment(self) -> "Assessment":
        from .assessment import Assessment
        from .limit import LimitState

        return Assessment(LimitState(self._runs, self._y, self._event, self._seed), self._level)

    def _estimate(self, label: str, bounds: tuple[float, float, float]) -> Estimate:
        reasons, failed = self._assessment.reasons, np.count_nonzero(np.isnan(self._y))
        notes = [f"This is provisional: {', and '.join(reasons)}."] * bool(reasons)
        if failed:
            notes.append(
                f"{failed:,} of {len(self._y):,} runs failed; any near the event widen this."
            )
        return Estimate(label, bounds, "surrogate", self._level, len(self._y) - int(failed), notes)

    def computeProbability(self) -> Estimate:
        """Estimate the probability. Its interval holds the surrogate's doubt and sampling error."""
        return self._estimate(f"P({self._event})", self._assessment.bounds)

    def computeReliabilityIndex(self) -> Estimate:
        """Estimate the number of standard deviations beyond which a normal tail is as likely."""
        from scipy.special import ndtri

        value, upper, lower = -ndtri(self._assessment.bounds)
        return self._estimate(f"reliability index of {self._event}", (value, lower, upper))

    def isProvisional(self) -> bool:
        """Tell whether runs have yet to meet the event, or to look for other ways to it."""
        return bool(self._assessment.reasons)

    def getImportanceFactors(self) -> ot.PointWithDescription:
        """Return each input's share in the event, as FORM's factors are; NaN if none is foreseen.

        For dependent inputs, each is that of the input given those that are declared before it.
        """
        factors = ot.PointWithDescription(ot.Point(self._assessment.importance_factors().tolist()))
        factors.setDescription(list(self._runs.space.names))
        return factors

    def proposePoints(self, size: int) -> ot.Sample:
        """Return the points that are the most worth running next, all at once.

        They are no sample of the distribution: keep them out of an `OutputAnalysis`. None repeats a
        run, so there may be fewer if every input is discrete.
        """
        from .proposals import propose

        size = checks.check_count(size, "size", 0, _MOST_PROPOSED)
        rng = np.random.default_rng([self._seed, self._runs.size])
        points = propose(self._assessment, size, rng) if size else self._runs.points[:, :0]
        if points.shape[1] < size:
            warn(f"Only {points.shape[1]} points that were not yet run could be found, not {size}.")
        return to_sample(points, self._runs.space.names)

    def draw(self) -> ot.Graph:
        """Draw the runs and the limit state, in the two inputs that matter the most."""
        own, runs = self._assessment, self._runs
        ranked = np.argsort(-np.nan_to_num(own.importance_factors()), kind="stable")
        shown = sorted(ranked[:2].tolist())
        edge, names = own.limit_state(_DRAWN)[shown], [runs.space.names[j] for j in shown]
        points = runs.points[shown]
        if len(shown) == 1:  # The output takes the place of a second input.
            points = np.vstack([points, np.nan_to_num(self._y, nan=self._event.threshold)])
            edge = np.vstack([edge, 0 * edge + self._event.threshold])
            names = [*names, self._event.name]
        return draw_limit_state(
            points, own.limit.is_met, own.limit.is_failed, edge, names, str(self._event)
        )


def reliability_of(
    runs: Runs, y: Floats, event: Event, domain: Any, level: float, seed: int
) -> ReliabilityAnalysis:
    """Return the analysis of runs that are already checked."""
    analysis = object.__new__(ReliabilityAnalysis)
    analysis._start(runs, y, event, domain, level, seed)
    return analysis


def assessment_of(analysis: ReliabilityAnalysis) -> "Assessment":
    """Return what an analysis rests on."""
    return analysis._assessment
