"""The analysis of a rare event."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import openturns as ot

from ..._declarations.conditions import Condition
from ..._declarations.logic import Formula
from ..._designs.runs import Runs
from ..._designs.streams import lasting_seed, openturns_stream
from ..._plots.limits import draw_limit_state
from ..._runtime.deferred import special
from ..._runtime.public import public
from ..._runtime.spelling import fold, listed
from ..._runtime.types import Floats
from ..._runtime.warning import warn, warn_of
from ..._spaces.hosts.domains import any_space
from ..._spaces.hosts.from_openturns import to_sample
from ..._spaces.validation import checks
from ..data.events import FEWEST_RUNS, Event, check_question, crashed_runs, event_of, read_condition
from ..data.gathering import check_outputs, own_copy
from ..data.markers import describe_markers
from ..data.run_data import RunData
from ..estimate import Estimate, TooEarlyError

if TYPE_CHECKING:
    from .assessment import Assessment, Fits

Limit = int | str | None
TOLERANCE = 0.1  # Of the probability, if no other is asked for.
_MOST_PROPOSED = 500
_ROUNDED = 0.1  # In normal scores: a run that is farther from a proposed point is another.
_DRAWN = 400  # Points that show the limit state.


def check_runs(runs: Runs, outputs: Any) -> tuple[Floats, list[str]]:
    """Return the outputs of runs that may lie anywhere in their space, and their names."""
    runs.locate()
    return check_outputs(outputs, runs.size, "exclude")[:2]


@public
class ReliabilityAnalysis:
    """The probability of a rare event, from runs that may lie anywhere, and where to run next.

    The answer is provisional, and says so, until runs have met the event and have looked for other
    ways in which it can happen, and for as long as the latest runs contradict what was predicted
    for them. A small region of failure that nothing hints at may still be missed.

    Parameters
    ----------
    inputSample : array-like of shape (size, dimension)
        The runs in the order in which they were made, at least 8: a design, and any that were aimed
        at the event.
    outputSample : array-like of shape (size,) or (size, outputs)
        Their outputs. NaN marks a run that crashed. Outputs with no name are y0, y1 and so on.
    operator : ot.ComparisonOperator or str, optional
        For an event of one limit: ``ot.Less()`` and the like, or "<", ">=" and the like.
    threshold : float, optional
        The value with which the output is then compared.
    failsWhen : str, optional
        In their place, any condition on the outputs and the inputs, such as
        ``"not 3.98 < gain < 4.08 or stress > strength or crashed"``.
    marginal : int or str
        The index or the name of the output that is compared with `threshold`.
    previous : ReliabilityAnalysis, optional
        The analysis that proposed the latest runs, all of whose own runs come first here. It knows
        which runs are witness runs, so without it no answer is confirmed.
    distribution, level, resolution, seed
        As for `OutputAnalysis`.

    References
    ----------
    B. Echard, N. Gayton and M. Lemaire, "AK-MCS: an active learning reliability method combining
    Kriging and Monte Carlo simulation", Structural Safety 33 (2011).

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model, inputs = ot.SymbolicFunction(["a", "b"], ["a + b", "1000 * b"]), ot.Normal(2)
    >>> runs = ot.LHSExperiment(inputs, 20).generate()
    >>> for _ in range(4):
    ...     analysis = ot_elhs.ReliabilityAnalysis(
    ...         runs, model(runs), inputs, failsWhen="y0 > 6 or y1 < -4000", seed=0
    ...     )
    ...     runs.add(analysis.proposePoints(10))
    >>> f"{analysis.computeProbability().getValue():.0e}", analysis.isProvisional()
    ('4e-05', False)
    >>> [round(value, 1) for value in analysis.getDesignPoint("y0 > 6")]
    [3.0, 3.0]
    """

    def __init__(
        self,
        inputSample: Any,
        outputSample: Any,
        distribution: Any,
        operator: Any = None,
        threshold: float | None = None,
        *,
        failsWhen: str | None = None,
        marginal: int | str = 0,
        level: float = 0.95,
        resolution: Any = None,
        previous: "ReliabilityAnalysis | None" = None,
        seed: checks.Seed = None,
    ) -> None:
        question = check_question(operator, threshold, marginal, failsWhen)
        runs = Runs.check(inputSample, any_space(distribution), resolution, rows_are_points=True)
        outputs, names = check_runs(runs, outputSample)
        seed = lasting_seed(seed, openturns_stream)
        event, marks = event_of(question, names), marks_after(previous, runs)
        self._start(runs, outputs, names, event, distribution, level, seed, marks)
        self._warn_of_markers()

    def _warn_of_markers(self) -> None:
        warn_of(describe_markers(self._names, self._outputs))

    def _start(
        self,
        runs: Runs,
        outputs: Floats,
        names: Sequence[str],
        event: Event | str,
        domain: Any,
        level: float,
        seed: int,
        marks: Sequence[str],
    ) -> None:
        self._condition: Condition = read_condition(event, runs.space, names)
        self._names = self._condition.outputs or list(names)
        self._outputs = outputs[[list(names).index(name) for name in self._names]]
        self._crashes = int(crashed_runs(self._outputs).sum())
        if (size := runs.size - self._crashes) < FEWEST_RUNS:
            raise TooEarlyError(
                f"A rare event needs at least {FEWEST_RUNS} runs that succeeded, not {size}. Start "
                "with a design of 20 points, or of twice the number of inputs."
            )
        if not len(runs.space.varying):
            raise ValueError("Every input is a constant, so the event is certain or impossible.")
        self._runs = Runs(runs.space, runs.points.copy(), runs.resolution)
        self._event, self._domain, self._seed = event, own_copy(domain), seed
        self._level = checks.check_share(level, "level")
        self._marks = list(marks) or [""] * runs.size
        self._proposed: list[tuple[list[float], str]] = []  # Witness runs, each with its mark.
        self._fits: Fits = {}

    def __repr__(self) -> str:
        return f"ReliabilityAnalysis of {self._condition.name} from {self._runs.size:,} runs"

    def __getstate__(self) -> dict[str, Any]:
        keys = "outputs", "names", "domain", "level", "seed", "marks", "proposed"
        return {key: vars(self)[f"_{key}"] for key in keys} | {
            "event": self._event if isinstance(self._event, str) else vars(self._event),
            "points": self._runs.points,
            "resolution": self._runs.resolution,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        event = state["event"]
        if "y" in state:  # Format 3 holds one output.
            state = state | {"outputs": state["y"][None], "names": [event["name"]]}
        self._start(
            Runs(any_space(state["domain"]), state["points"], state["resolution"]),
            state["outputs"],
            state["names"],
            event if isinstance(event, str) else Event(**event),
            state["domain"],
            state["level"],
            state["seed"],
            state.get("marks", ()),  # Formats 3 and 4 know no witness runs.
        )
        self._proposed = state.get("proposed", [])

    @cached_property
    def _assessment(self) -> "Assessment":
        from .assessment import Assessment
        from .points import NormalSpace
        from .system import System

        fits, self._fits = self._fits, {}
        spaces = [fit.normal for fit in fits.values()]
        normal = spaces[0] if spaces else NormalSpace(self._runs.space, self._seed)
        system = System(self._condition, self._runs, self._outputs, self._names, normal)
        return Assessment(system, self._marks, self._level, self._seed, fits)

    def _run_data(self) -> RunData:
        return RunData(
            self._runs, self._outputs, self._names, self._domain, self._level, self._seed
        )

    def _limit(self, limit: Limit) -> tuple[str, Formula]:
        """Return the name and the formula of a limit, or of the whole event."""
        limits = self._condition.limits
        if limit is None:
            return self._condition.name, self._condition.formula
        if not isinstance(limit, str):
            return [*limits.items()][checks.check_count(limit, "limit", 0, len(limits) - 1)]
        wanted = fold(limit).replace("_", "")
        found = [limit] * (limit in limits) or [
            n for n in limits if fold(n).replace("_", "") == wanted
        ]
        if len(found) != 1:
            raise ValueError(
                f"No single limit is named {limit!r}. They are {listed([*limits], 30)}."
            )
        return found[0], limits[found[0]]

    def _estimate(self, label: str, limit: Limit, convert: Any) -> Estimate:
        from .notes import notes_on

        name, formula = self._limit(limit)
        value, *ends = convert(np.array(self._assessment.bounds(formula)))
        notes, size = [*notes_on(self._assessment, formula)], self._runs.size - self._crashes
        bounds = value, min(ends), max(ends)
        subject = "probability", self._names[0] if len(self._names) == 1 else ""
        return Estimate(label.format(name), bounds, "surrogate", self._level, size, notes, subject)

    def getLimitNames(self) -> list[str]:
        """Return one name for each comparison, as it stands when it fails, and "crashed"."""
        return list(self._condition.limits)

    def computeProbability(self, limit: Limit = None) -> Estimate:
        """Estimate the probability of the event.

        Parameters
        ----------
        limit : int or str, optional
            The index or the name of one limit, to have that alone. Limits may fail together, so
            their probabilities need not add up to that of the event.

        Returns
        -------
        Estimate
            Its interval holds the uncertainty of the surrogates and the error of sampling them.
        """
        return self._estimate("P({})", limit, np.copy)

    def computeYield(self) -> Estimate:
        """Estimate the probability that the event does not happen."""
        return self._estimate("yield against {}", None, lambda bounds: 1 - bounds)

    def computeReliabilityIndex(self, limit: Limit = None) -> Estimate:
        """Estimate the number of standard deviations beyond which a normal tail is as likely.

        Parameters
        ----------
        limit : int or str, optional
            The index or the name of one limit. By default, the whole event.
        """
        return self._estimate(
            "reliability index of {}", limit, lambda bounds: -special.ndtri(bounds)
        )

    def isProvisional(self) -> bool:
        """Tell whether the answer cannot be trusted yet. Its notes then say why."""
        return bool(self._assessment.reasons)

    def isConfirmed(self) -> bool:
        """Tell whether witness runs have borne the probability out, to within its interval."""
        return self._assessment.is_confirmed

    def _named(self, values: Floats) -> ot.PointWithDescription:
        point = ot.PointWithDescription(ot.Point(values.tolist()))
        point.setDescription(list(self._runs.space.names))
        return point

    def getImportanceFactors(self, limit: Limit = None) -> ot.PointWithDescription:
        """Return each input's share in the event; NaN if no failure is foreseen.

        Parameters
        ----------
        limit : int or str, optional
            The index or the name of one limit. By default, the whole event.

        Returns
        -------
        ot.PointWithDescription
            They add up to 1, and for a flat limit state they are FORM's. An input that is
            correlated with an important one, and has no effect itself, gets no share.
        """
        from .design_points import importance_factors

        return self._named(importance_factors(self._assessment.posterior(self._limit(limit)[1])))

    def getDesignPoint(self, limit: Limit = None) -> ot.PointWithDescription:
        """Return the likeliest way to fail, in the user's units; NaN if no failure is foreseen.

        As in FORM, it is the failing point whose normal scores are the nearest to 0.

        Parameters
        ----------
        limit : int or str, optional
            The index or the name of one limit. By default it is that of the whole event.

        Returns
        -------
        ot.PointWithDescription
            The value of each input.
        """
        return self._named(self._assessment.design_point(self._limit(limit)[1])[0])

    def getDirections(self, limit: Limit = None) -> ot.PointWithDescription:
        """Return each input's normal score at the design point: negative if low values fail.

        Parameters
        ----------
        limit : int or str, optional
            The index or the name of one limit. By default, the whole event.
        """
        return self._named(self._assessment.design_point(self._limit(limit)[1])[1])

    def getSummary(self) -> str:
        """Return the probability, the yield, the limits and the design points as text."""
        from .summary import describe_event, write_details

        return f"{self.computeProbability()}\n{write_details(describe_event(self._assessment))}"

    def proposePoints(self, size: int, *, tolerance: float = 0.1) -> ot.Sample:
        """Return the points that are the most worth running next, all at once.

        Parameters
        ----------
        size : int
            Their number. None repeats a run, so there may be fewer if every input is discrete.
        tolerance : float
            The distance wanted between the probability and either end of its interval, as a share.
            Once the surrogates claim that, the points are witness runs, which test the claim.

        Returns
        -------
        ot.Sample
            They are no sample of the distribution: keep them out of an `OutputAnalysis`.
        """
        points, mark = next_points(self, size, tolerance)
        self._proposed += [(point, mark) for point in points.T.tolist() if mark]
        return to_sample(points, self._runs.space.names)

    def draw(self) -> ot.Graph:
        """Draw the runs and the limit state, in the two inputs that matter the most."""
        system, runs = self._assessment.system, self._runs
        ranked = np.argsort(-np.nan_to_num(self.getImportanceFactors()), kind="stable")
        shown = sorted(ranked[:2].tolist())
        edge, points = self._assessment.limit_state(_DRAWN)[shown], runs.points[shown]
        names = [runs.space.names[j] for j in shown]
        if len(shown) == 1:  # The order of the runs takes the place of a second input.
            points, names = np.vstack([points, np.arange(runs.size)]), [*names, "run"]
            edge = np.vstack([edge, np.linspace(0, runs.size, edge.shape[1])])
        is_met = system.is_met & ~system.is_crashed
        return draw_limit_state(
            points, is_met, system.is_crashed, edge, names, self._condition.name
        )


def reliability_of(
    runs: Runs,
    outputs: Floats,
    names: Sequence[str],
    event: Event | str,
    domain: Any,
    level: float,
    seed: int,
    marks: Sequence[str] = (),
    earlier: Sequence[ReliabilityAnalysis] = (),
) -> ReliabilityAnalysis:
    """Return the analysis of checked runs. Those of its first runs, `earlier`, save it a fit."""
    analysis = object.__new__(ReliabilityAnalysis)
    analysis._start(runs, outputs, names, event, domain, level, seed, marks)
    analysis._warn_of_markers()
    for other in earlier:
        size = other._runs.size
        is_start = np.array_equal(other._runs.points, runs.points[:, :size])
        is_start &= np.array_equal(other._outputs, analysis._outputs[:, :size], equal_nan=True)
        if is_start and "_assessment" in vars(other):
            analysis._condition = other._condition
            analysis._fits |= other._assessment.fits
    return analysis


def next_points(analysis: ReliabilityAnalysis, size: int, tolerance: float) -> tuple[Floats, str]:
    """Return the points to run next and, if they are witness runs, their mark."""
    from .proposals import propose

    size = checks.check_count(size, "size", 0, _MOST_PROPOSED)
    tolerance, runs = checks.check_positive(tolerance, "tolerance"), analysis._runs
    if not size:
        return runs.points[:, :0], ""
    rng = np.random.default_rng([analysis._seed, runs.size])
    points, mark = propose(analysis._assessment, size, tolerance, rng)
    if points.shape[1] < size:
        warn(f"Only {points.shape[1]} points that were not yet run could be found, not {size}.")
    return points, mark


def marks_after(previous: ReliabilityAnalysis | None, runs: Runs) -> list[str]:
    """Return the marks of runs that an analysis has had or proposed. They may have been rounded."""
    if previous is None:
        return []
    if not isinstance(previous, ReliabilityAnalysis):
        raise TypeError(f"previous must be a ReliabilityAnalysis, not {type(previous).__name__}.")
    old = previous._runs
    if not np.array_equal(old.points, runs.points[:, : old.size]):
        raise ValueError(f"The runs must start with the {old.size} of previous, in their order.")
    marks = previous._marks + [""] * (runs.size - old.size)
    if previous._proposed:
        points, proposed = zip(*previous._proposed, strict=True)
        theirs = special.ndtri(runs.space.middles(np.transpose(points)))
        own = special.ndtri(runs.space.middles(runs.points))[:, old.size :]
        for mark, point in zip(proposed, theirs.T, strict=True):
            gaps = np.abs(own - point[:, None]).max(axis=0)
            gaps[np.array(marks[old.size :], object).astype(bool)] = np.inf
            if gaps.min(initial=np.inf) < _ROUNDED:
                for row in np.flatnonzero(gaps == gaps.min()):
                    marks[old.size + row] = mark
    return marks


def assessment_of(analysis: ReliabilityAnalysis) -> "Assessment":
    """Return what an analysis rests on."""
    return analysis._assessment
