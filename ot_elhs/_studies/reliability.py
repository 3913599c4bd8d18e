"""A study that aims its runs at a rare event until the answer is known."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.conditions import CRASHED, speaks_of_crashes
from .._declarations.expressions import find_needed, operands_of
from .._estimates.estimate import TooEarlyError
from .._estimates.events import (
    FEWEST_RUNS,
    check_question,
    outputs_in,
    read_condition,
    refuse_series,
)
from .._estimates.questions import Question
from .._estimates.subject import Subject
from .._estimates.tolerance import Tolerance, check_tolerance
from .._runs.journal.journal import Journal
from .._runs.journal.record import Record
from .._runs.journal.run import Run
from .._runtime.public import public
from .._runtime.types import Floats
from .._runtime.warning import warn
from .._spaces.hosts.domains import any_space
from .._spaces.parameters import with_parameter_named
from .._spaces.space import Space
from .._spaces.validation import checks
from .._spaces.validation.samples import as_outputs
from .reliability_result import ReliabilityResult, aimed_question
from .stated_events import read_event
from .study import Study, check_domain

_FIRST_DESIGN = 20  # Or twice the number of inputs, if that is more.
_MOST_RUNS = 1000  # The surrogate takes no more.
_APART = "limits_apart"  # In a record: the outputs are not those of an event's own function.


def _earlier_outputs(sample: Any, journal: Any, distribution: Any) -> Floats:
    """Return those of the good runs that a study starts from, unless its limits are known apart."""
    outputs = np.empty((0, 0))
    if journal is not None and Record.read(Path(journal)).data.get(_APART):
        return outputs
    if sample is not None:
        outputs = as_outputs(sample, "outputSample")
    elif journal is not None:
        with suppress(OSError, ValueError):  # There is none, or resuming it says what is wrong.
            runs = Journal(Path(journal), any_space(distribution)).read()
            outputs = np.array([run.outputs for run in runs if run.status == "ok"], ndmin=2)
    outputs = outputs[np.isfinite(outputs).all(axis=1)]
    return outputs if outputs.size else np.empty((0, 0))


@public
class SequentialReliabilityAlgorithm(Study):
    """Aim batches of runs at a rare event, until its probability is known to within a tolerance.

    It starts from the runs that are given, made up to a design of 20 points or of twice the number
    of inputs. Once the interval is narrow enough and no longer provisional, it draws witness runs
    at random on both sides of the supposed limit. It stops when they confirm the probability to the
    tolerance; see `ReliabilityAnalysis`.

    In the same way it finds a far `quantile`, the curve of the probability against a `parameter`,
    or the value of that parameter which meets a `target`.

    Parameters
    ----------
    event : ot.ThresholdEvent, ot.DomainEvent, ot.UnionEvent, ot.IntersectionEvent or callable
        The event, which may be nested; or a model, as for `SequentialLHSAlgorithm`. Each end of an
        interval is a limit, and a function that serves several is called once for each run.
    batchSize : int
        The number of points to aim at a time.
    distribution, failsWhen, operator, threshold, marginal
        As for `ReliabilityAnalysis`, if `event` is a model.
    quantile, parameter, target, leastProbability
        As for `ReliabilityAnalysis`. A parameter must be bounded.
    tolerance : float, optional
        The distance allowed to either end of an interval, as a share: of the probability (0.1), of
        the probability at the value that meets a target (0.1), of each probability along a curve
        (0.2), or of a quantile (0.02).
    relative : bool
        If false, the tolerance of a quantile is in the output's own units.
    level : float
        The confidence level of the interval.
    maximumRuns : int, optional
        The budget of runs, counting crashed, journalled and given ones. By default, 1000 more than
        are given.
    inputSample, outputSample : array-like, optional
        Runs that are already finished. They may lie anywhere.
    timeLimit, runTimeLimit, executor, journal, maximumFailures, retryFailed, progressBar, seed
        As for `SequentialLHSAlgorithm`. The journal marks the runs that were aimed. Those may all
        crash: after `maximumFailures` in a row a likely point is run, and only if that crashes too
        does the study stop.

    References
    ----------
    M. Moustapha, S. Marelli and B. Sudret, "Active learning for structural reliability: survey,
    general framework and benchmark", Structural Safety 96 (2022).

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> margin = ot.SymbolicFunction(["a", "b"], ["4.75 - 0.6 * a - 0.8 * b"])
    >>> output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(2)))
    >>> event = ot.ThresholdEvent(output, ot.Less(), 0)
    >>> study = ot_elhs.SequentialReliabilityAlgorithm(event, 10, seed=0)
    >>> study.run()
    >>> f"{study.getResult().getProbability().getValue():.0e}", study.getResult().getStopReason()
    ('1e-06', 'criterion')
    """

    _starts_from_sample = _has_limits_apart = _is_outside = _is_warned = False
    _is_relative = True

    def __init__(
        self,
        event: Any,
        batchSize: int,
        *,
        distribution: Any = None,
        failsWhen: str | None = None,
        operator: Any = None,
        threshold: float | None = None,
        marginal: int | str = 0,
        quantile: float | None = None,
        parameter: int | str | None = None,
        target: float | None = None,
        leastProbability: float | None = None,
        tolerance: float | None = None,
        relative: bool = True,
        level: float = 0.95,
        maximumRuns: int | None = None,
        timeLimit: float | None = None,
        runTimeLimit: float | None = None,
        inputSample: Any = None,
        outputSample: Any = None,
        executor: Executor | None = None,
        journal: str | os.PathLike[str] | None = None,
        maximumFailures: int | None = 10,
        retryFailed: bool = False,
        progressBar: bool = False,
        seed: checks.Seed = None,
    ) -> None:
        model, is_event = event, isinstance(event, ot.RandomVector | ot.RandomVectorImplementation)
        given = [
            argument is not None
            for argument in (distribution, failsWhen, operator, threshold, quantile)
        ]
        if any(given) if is_event else not given[0]:
            raise TypeError(
                "Give an event of OpenTURNS alone, or a model with its distribution and with "
                "failsWhen, an operator and a threshold, or a quantile."
            )
        if is_event:
            stated = read_event(event, partial(_earlier_outputs, outputSample, journal))
            model, distribution, failsWhen = stated.model, stated.distribution, stated.condition
            operator, threshold = stated.operator, stated.threshold
            self._has_limits_apart = stated.is_apart
        self._distribution, self._is_wired = check_domain(distribution), is_event
        wanted = check_tolerance(tolerance, relative, is_quantile=quantile is not None)
        self._tolerance, self._is_relative = wanted and wanted.value, relative
        more = quantile, parameter, target, leastProbability
        self._question = check_question(operator, threshold, marginal, failsWhen, *more)
        self._question["level"] = checks.check_share(level, "level")
        super().__init__(
            model,
            checks.check_count(batchSize, "batchSize", 1, 500),
            maximumRuns=maximumRuns,
            timeLimit=timeLimit,
            runTimeLimit=runTimeLimit,
            executor=executor,
            journal=journal,
            maximumFailures=maximumFailures,
            retryFailed=retryFailed,
            progressBar=progressBar,
            inputSample=inputSample,
            outputSample=outputSample,
            seed=seed,
        )
        self._question = with_parameter_named(self._question, self._space, is_aimed=True)
        if maximumRuns is None:
            self._budget = len(self._given) + _MOST_RUNS
        self._latest: dict[tuple[int, int], Subject] = {}
        self._history: dict[tuple[int, int], tuple[float, float, float]] = {}
        self._check_names()

    def _ask(self) -> Question:
        tolerance = Tolerance(self._tolerance, self._is_relative) if self._tolerance else None
        self._check_names()
        return aimed_question(self._question, self._ledger.names, tolerance)

    def _check_names(self) -> None:
        """Refuse a condition that names no output of the model, as soon as those are known."""
        if isinstance(name := self._question.get("marginal"), str):
            refuse_series(name, self._ledger.names)
        if "condition" in self._question and (names := self._ledger.names):
            text = self._question["condition"]
            needed = [
                x
                for x in outputs_in(text, self._space.names, ())
                if operands_of(x) and find_needed(names, x)
            ]
            read_condition(text, self._space, [*dict.fromkeys([*names, *needed])])

    def _resume(self) -> Callable[[Any], Any]:
        model = super()._resume()
        if self._has_limits_apart:
            self._ledger.notes.update(**{_APART: True})
        return model

    def __repr__(self) -> str:
        return f"SequentialReliabilityAlgorithm(batchSize={self._batch_size}): {self.getResult()}"

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_latest": {}}

    def _space_of(self, state: dict[str, Any]) -> Space:
        return any_space(state["_distribution"])

    def _result_up_to(self, batch: float) -> ReliabilityResult:
        finished, names = self._ledger.usable(self._space.names)
        runs = [run for run in finished if run.batch <= batch]
        if (reason := self._stop_reason) == "criterion":
            reason = "unreached" if self._holdup else "outside" if self._is_outside else reason
        return ReliabilityResult(
            self._distribution,
            runs,
            names,
            reason,
            self._question,
            self._history,
            self._latest,
        )

    def _count_sampled(self, known: list[Run]) -> int:
        lacking = max(_FIRST_DESIGN, 2 * len(self._space.varying)) - len(known)
        if sum(run.status == "ok" for run in known) < FEWEST_RUNS:
            lacking = max(lacking, self._batch_size)
        latest = known[-int(min(self._most_failures, len(known))) :]
        if len(latest) >= self._most_failures and all(run.status == "failed" for run in latest):
            lacking = max(lacking, 1)  # An outage would crash at a likely point too.
        return max(lacking, 0)

    def _is_enough(self, batch: int) -> bool:
        is_enough = super()._is_enough(batch)
        with suppress(TooEarlyError):
            subject = self._result_up_to(batch)._own_subject()
            self._is_outside = is_enough and subject.is_outside
            if not (is_enough or self._is_warned) and (
                told := subject.obstacle(self._ask().wanted)
            ):
                self._is_warned = True
                warn(f"{told[0].upper()}{told[1:]}.")
        return is_enough

    def _judging(self) -> tuple[Callable[[int], bool] | None, bool]:
        return self._is_enough, False

    def _describe_failures(self) -> str:
        count = sum(run.status == "failed" for run in self._ledger.runs.values())
        counts = f"{count} of {len(self._ledger.runs)} runs crashed"
        if "condition" in self._question and speaks_of_crashes(self._question["condition"]):
            return f"{counts}, and the condition counts them as {CRASHED}."
        return f"{counts}; any near the limit state widen the interval."

    def getResult(self) -> ReliabilityResult:
        """Return the runs so far, and what they tell, even after an interruption."""
        return self._result_up_to(np.inf)
