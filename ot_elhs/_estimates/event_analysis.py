"""The analysis of a rare event, of its curve against a parameter, or of a far quantile."""

from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.conditions import Condition
from .._declarations.logic import Formula
from .._designs.streams import lasting_seed, openturns_stream
from .._runs.arrays import from_arrays, from_plain, to_plain
from .._runs.recognition import Proposed, marked_after
from .._runs.run_set import RunSet
from .._runtime.deferred import special
from .._runtime.public import public
from .._runtime.spelling import fold, listed
from .._runtime.types import Floats
from .._runtime.warning import warn_of
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.parameters import with_parameter_named
from .._spaces.validation import checks
from .curve import Curve, DesignValue
from .estimate import Estimate
from .estimator import Estimator
from .events import Event, check_question, warn_of_target
from .fragility import LEAST, Fragility
from .probability import Probability
from .quantile import Quantile
from .questions import Question
from .subject import Subject
from .tolerance import check_tolerance

Limit = int | str | None


@public
class ReliabilityAnalysis:
    """The probability of a rare event, from runs that may lie anywhere, and where to run next.

    The answer is provisional, and says so, until runs have met the event and have looked for other
    ways in which it can happen, and for as long as the latest runs contradict what was predicted
    for them. A small region of failure that nothing hints at may still be missed.

    One limit, from runs that are all a sample, gets the answer of `OutputAnalysis`.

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
        The index or the name of the output that is compared with `threshold`, or whose quantile is
        sought.
    quantile : float, optional
        In the place of an event: the probability of a smaller output, such as 0.999.
    parameter : int or str, optional
        An input that is chosen, not random: only the range of its distribution counts. Points are
        then proposed for the curve of the probability against it.
    target : float, optional
        The probability that the parameter is to give. Points are then proposed for that value, and
        the probability and the design point are those at it.
    leastProbability : float, optional
        With no target, the probability down to which the curve is wanted; by default 0.001.
    previous : ReliabilityAnalysis, optional
        The analysis that proposed the latest runs, all of whose own runs come first here. It knows
        which runs are witness runs, so without it no answer is confirmed.
    distribution, level, resolution, drawnFrom, seed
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
        quantile: float | None = None,
        parameter: int | str | None = None,
        target: float | None = None,
        leastProbability: float | None = None,
        level: float = 0.95,
        resolution: Any = None,
        drawnFrom: Any = None,
        previous: "ReliabilityAnalysis | None" = None,
        seed: checks.Seed = None,
    ) -> None:
        more = quantile, parameter, target, leastProbability
        question = check_question(operator, threshold, marginal, failsWhen, *more)
        given = inputSample, outputSample, distribution, resolution, "exclude", drawnFrom
        runs = from_arrays(*given, is_sample=False)
        self._start(runs, question, level, lasting_seed(seed, openturns_stream), previous)

    def _start(
        self, runs: RunSet, question: dict[str, Any], level: float, seed: int, previous: Any = None
    ) -> None:
        if isinstance(previous, ReliabilityAnalysis):
            runs = marked_after(runs, previous._subject.runs, previous._proposed)
        elif previous is not None:
            kind = type(previous).__name__
            raise TypeError(f"previous must be a ReliabilityAnalysis, not {kind}.")
        asked = Question.of_arguments(with_parameter_named(question, runs.space), runs.names)
        self._take(asked, asked.subject(Estimator(runs, level, seed)))
        self._subject.warn_of_markers()

    def _take(self, question: Question, subject: Subject) -> None:
        subject.check()
        self._question, self._subject, self._runs = question, subject, subject.runs.tried
        self._proposed: Proposed = []

    def __repr__(self) -> str:
        return f"ReliabilityAnalysis of {self._subject.name} from {self._runs.size:,} runs"

    def __getstate__(self) -> dict[str, Any]:
        found = self._subject
        event = found.event if isinstance(found.event, str) else vars(found.event)
        state = {"event": event, "level": found.level, "seed": found.seed}
        if not isinstance(found, Probability):
            state["question"] = self._question.to_plain()
        return to_plain(found.runs) | state | {"proposed": self._proposed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        event = state["event"]
        if "y" in state:  # Format 3 holds one output.
            state = state | {"outputs": state["y"][None], "names": [event["name"]]}
        runs = from_plain({"is_presumed": True} | state)
        asked = Question.of_event(event if isinstance(event, str) else Event(**event))
        asked = Question.from_plain(state["question"]) if "question" in state else asked
        self._take(asked, asked.subject(Estimator(runs, state["level"], state["seed"])))
        self._proposed = state.get("proposed", [])

    @property
    def _probability(self) -> Probability:
        return self._subject.at_answer

    @property
    def _condition(self) -> Condition:
        return self._probability.condition

    @property
    def _assessment(self) -> Any:
        return self._probability.assessment

    def _limit(self, limit: Limit) -> tuple[str, Formula]:
        """Return the name and the formula of a limit, or of the whole event."""
        limits = self._condition.limits
        if limit is None:
            return self._condition.name, self._condition.formula
        if not isinstance(limit, str):
            return [*limits.items()][checks.check_count(limit, "limit", 0, len(limits) - 1)]
        wanted = fold(limit).replace("_", "")
        alike = [name for name in limits if fold(name).replace("_", "") == wanted]
        found = [limit] if limit in limits else alike
        if len(found) != 1:
            raise ValueError(
                f"No single limit is named {limit!r}. They are {listed([*limits], 30)}."
            )
        return found[0], limits[found[0]]

    def _estimate(self, label: str, limit: Limit, convert: Any) -> Estimate:
        name, formula = self._limit(limit)
        return self._probability.converted(label.format(name), formula, convert)

    def getLimitNames(self) -> list[str]:
        """Return one name for each comparison, as it stands when it fails, and "crashed"."""
        is_quantile = isinstance(self._subject, Quantile)
        return list((self._probability if is_quantile else self._subject).condition.limits)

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
        if self._limit(limit)[1] == self._condition.formula and self._probability.sampled:
            return self._probability.sampled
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

    def computeQuantile(self) -> Estimate:
        """Estimate the quantile that was asked for. An end is infinite until it is known."""
        if not isinstance(self._subject, Quantile):
            raise TypeError("No quantile was asked for: give quantile= in the place of the event.")
        return self._subject.estimate()

    def _against(self, parameter: Any, target: float | None, least: float | None) -> Fragility:
        """Return the analysis' own curve if that is the one asked for, or else another."""
        own = self._subject
        if isinstance(own, Quantile):
            raise TypeError("A curve is of an event, and this analysis is of a quantile.")
        if parameter is None and not (parameter := self._question.parameter):
            raise TypeError("Name the parameter: the input whose value is chosen.")
        found = Fragility(own.whole, own.event, parameter, target, least or LEAST, [own])
        if isinstance(own, Fragility) and own.declared == found.declared:
            is_same = (found.target, found.least) == (own.target, own.least)
            return own if is_same or target is least is None else found
        asked = Question(parameter=found.declared.name)
        warn_of(filter(None, [asked.describe_averaging(self._question, own.runs.space)]))
        return found

    def computeCurve(
        self,
        parameter: int | str | None = None,
        values: Any = None,
        *,
        leastProbability: float | None = None,
    ) -> Curve:
        """Estimate the probability of the event against one input, whose value is then chosen.

        Parameters
        ----------
        parameter : int or str, optional
            The name or the index of any input that is independent of the others, and no category.
            By default, the analysis' own parameter.
        values : sequence of float, optional
            Where to estimate it, within the range that was run. By default, across that range.
        leastProbability : float, optional
            Below this, by default 0.001 or the analysis' own, the curve has only an upper bound.

        Returns
        -------
        Curve
            Its band and its notes tell how well the runs know it.
        """
        if leastProbability is not None:
            leastProbability = checks.check_share(leastProbability, "leastProbability")
        return self._against(parameter, None, leastProbability).curve(values)

    def computeParameter(
        self, parameter: int | str | None = None, target: float | None = None
    ) -> DesignValue:
        """Estimate the value of one input at which the probability of the event is a target.

        Parameters
        ----------
        parameter : int or str, optional
            As for `computeCurve`.
        target : float, optional
            The probability. By default, the analysis' own target.

        Returns
        -------
        DesignValue
            An `Estimate` that also tells which values are safe.
        """
        if target is None and (target := self._question.target) is None:
            raise TypeError("No target was given: the probability that the parameter is to give.")
        if (target := checks.check_share(target, "target")) != self._question.target:
            warn_of_target(target)
        return self._against(parameter, target, None).design_value()

    def isProvisional(self) -> bool:
        """Tell whether the answer cannot be trusted yet. Its notes then say why."""
        return self._subject.is_provisional

    def isConfirmed(self) -> bool:
        """Tell whether witness runs have borne the answer out, to within its interval."""
        return self._subject.is_confirmed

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
        from .reliability.design_points import importance_factors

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
        """Return the answer, its evidence, the limits and the design points as text."""
        from .event_summary import describe_subject, write_details

        return f"{self._subject.estimate()}\n{write_details(describe_subject(self._subject))}"

    def proposePoints(
        self, size: int, *, tolerance: float | None = None, relative: bool = True
    ) -> ot.Sample:
        """Return the points that are the most worth running next, all at once.

        Parameters
        ----------
        size : int
            Their number. None repeats a run, so there may be fewer if every input is discrete.
        tolerance, relative
            As for `SequentialReliabilityAlgorithm`. Once the surrogates claim that tolerance, the
            points are witness runs, which test the claim.

        Returns
        -------
        ot.Sample
            They are no sample of the distribution: keep them out of an `OutputAnalysis`.
        """
        wanted = check_tolerance(tolerance, relative, is_quantile=bool(self._question.quantile))
        points, mark = self._subject.propose(size, replace(self._question, tolerance=wanted).wanted)
        self._proposed += [(point, mark) for point in points.T.tolist() if mark]
        return to_sample(points, self._runs.space.names)

    def draw(self) -> ot.Graph:
        """Draw the runs and the limit state in the two main inputs; with a parameter, the curve."""
        return self._subject.draw()


def analysis_of(question: Question, subject: Subject) -> ReliabilityAnalysis:
    """Return the public face of a question's subject, whose runs are already checked."""
    analysis = object.__new__(ReliabilityAnalysis)
    analysis._take(question, subject)
    subject.warn_of_markers()
    return analysis


def subject_behind(analysis: ReliabilityAnalysis) -> Subject:
    """Return what an analysis rests on."""
    return analysis._subject


def analyse_runs(runs: RunSet, *options: Any) -> ReliabilityAnalysis:
    """Return the analysis of checked runs, for a question, a level, a seed and a previous one."""
    analysis = object.__new__(ReliabilityAnalysis)
    analysis._start(runs, *options)
    return analysis
