"""A study that expands, runs the new points, and decides whether to go on."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._estimates.questions import Question
from .._runs.diagnosis import describe_crashes
from .._runs.journal.run import Run, points_of
from .._runtime.public import public
from .._runtime.types import Floats
from .._runtime.warning import warn
from .._spaces.categories import visit_rare_levels
from .._spaces.hosts.domains import space_of
from .._spaces.space import Space
from .._spaces.validation import checks
from .stopping import PrecisionCriterion
from .study import Study, check_domain
from .study_result import SequentialResult


@public
class SequentialLHSAlgorithm(Study):
    """Grow a Latin hypercube in batches, running each point once, until there are enough.

    Give at least one of `maximumRuns`, `timeLimit` and `criterion`.

    Parameters
    ----------
    model : ot.Function, ot.PointToFieldFunction, ExternalModel or callable
        Takes one point (a NumPy vector), and returns one number, several, a dictionary of them, an
        array or a field. A run that raises an exception or returns NaN is recorded as crashed.
    distribution : ot.Distribution, chaospy.Distribution or ot.Sample
        The distribution of the inputs, or a pool of candidates that stands for it.
    batchSize : int
        The number of points to add at a time.
    growth : float
        A batch is made larger where that is needed to multiply the size by this. With 2, each batch
        doubles the design, which keeps it a strict Latin hypercube.
    maximumRuns : int, optional
        The budget of runs, counting crashed, journalled and given ones.
    timeLimit : float, optional
        The seconds after which a call of `run` starts no more runs. Those under way are kept.
    runTimeLimit : float, optional
        The seconds after which one run is ended, with its child processes, and recorded as crashed.
        A Python model then runs in a fork of its worker, so what it changes in memory is lost. A
        thread cannot be ended: the study goes on without it, and warns.
    criterion : callable, optional
        Takes the `SequentialResult` after each batch, and returns True to stop; for instance
        `PrecisionCriterion` or `ChaosQ2Criterion`.
    executor : concurrent.futures.Executor, optional
        Where the runs take place, such as a process pool or dask's ``client.get_executor()``.
    journal : path, optional
        A CSV file to which each run is appended as it ends. If it exists, the study resumes.
    submitAhead : bool, optional
        Whether later batches start while slow runs of earlier ones go on. By default they do if
        there is no `criterion`. With one, it may cost runs beyond the batch that meets it.
    maximumFailures : int or None
        The number of crashes in a row that stops the study, as in an outage. None for no limit.
    retryFailed : bool
        Whether each call of `run` first tries the crashed points again.
    distinct : bool
        Whether a point that discrete inputs repeat takes the outputs of its first run. It still
        counts towards `maximumRuns`.
    progressBar : bool
        Whether a bar on standard error counts the runs.
    inputSample, outputSample : array-like, optional
        Runs that are already finished, from which the study starts.
    seed : int or numpy.random.Generator, optional
        A private random stream. With an integer, a resumed study draws the same later batches as
        one that was never stopped.
    spaceFilling, latin
        As for `ExpandedLHSExperiment`.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model = ot.SymbolicFunction(["a", "b"], ["a^2 + b"])
    >>> study = ot_elhs.SequentialLHSAlgorithm(model, ot.Normal(2), 50, maximumRuns=200, seed=0)
    >>> study.run()
    >>> round(study.getResult().getOutputSample().computeMean()[0], 1)
    1.0
    """

    _asked: Question | None = None  # The command's, which says more than a criterion.
    _latest_result: SequentialResult | None = None  # It lends its fits to the next.

    def __init__(
        self,
        model: Callable[[Any], Any],
        distribution: Any,
        batchSize: int,
        *,
        growth: float = 1.0,
        maximumRuns: int | None = None,
        timeLimit: float | None = None,
        runTimeLimit: float | None = None,
        criterion: Callable[[SequentialResult], bool] | None = None,
        executor: Executor | None = None,
        journal: str | os.PathLike[str] | None = None,
        submitAhead: bool | None = None,
        maximumFailures: int | None = 10,
        retryFailed: bool = False,
        distinct: bool = False,
        progressBar: bool = False,
        inputSample: Any = None,
        outputSample: Any = None,
        spaceFilling: Any = "smooth",
        latin: str = "independent",
        seed: checks.Seed = None,
    ) -> None:
        self._distribution, self._latin = check_domain(distribution), latin
        if maximumRuns is None and timeLimit is None and criterion is None:
            raise ValueError(
                "The study would never stop: give maximumRuns, timeLimit or criterion."
            )
        checks.check_criterion(spaceFilling)
        self._space_filling = spaceFilling
        self._criterion = checks.check_callback(criterion, "criterion")
        if (growth := checks.check_positive(growth, "growth")) < 1:
            raise ValueError(f"growth must be at least 1, not {growth}. 2 doubles the design.")
        self._growth, self._is_distinct = growth, checks.check_flag(distinct, "distinct")
        self._submits_ahead = (
            None if submitAhead is None else checks.check_flag(submitAhead, "submitAhead")
        )
        super().__init__(
            model,
            batchSize,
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

    def __repr__(self) -> str:
        return f"SequentialLHSAlgorithm(batchSize={self._batch_size}): {self.getResult()}"

    def _space_of(self, state: dict[str, Any]) -> Space:
        return space_of(state["_distribution"], state["_latin"])

    def _ask(self) -> Question:
        criterion = self._criterion
        return self._asked or (
            criterion._ask() if isinstance(criterion, PrecisionCriterion) else Question()
        )

    def _remember_question(self) -> None:
        if self._criterion or self._ask() != Question():  # More runs alone leave it as it was.
            super()._remember_question()

    def _count_sampled(self, known: list[Run]) -> int:
        return max(self._batch_size, round((self._growth - 1) * len(known)))

    def _expand(self, known: list[Run], added: int, rng: np.random.Generator) -> Floats:
        new, sample = super()._expand(known, added, rng), [r for r in known if not r.is_aimed]
        if sample and isinstance(self._criterion, PrecisionCriterion):
            visit_rare_levels(self._space, points_of(sample, len(new)), new, rng)
        return new

    def _judging(self) -> tuple[Callable[[int], bool] | None, bool]:
        if aimed := sum(run.is_aimed for run in self._ledger.everything()):
            warn(f"{aimed} runs were aimed at an event. They are no sample, and are left out.")
        submits_ahead = (
            self._criterion is None if self._submits_ahead is None else self._submits_ahead
        )
        return None if self._criterion is None else self._is_enough, submits_ahead

    def _result_up_to(self, batch: float) -> SequentialResult:
        ledger = self._ledger
        finished, names = ledger.usable(self._space.names)
        sample = [run for run in finished if not run.is_aimed]
        runs = [run for run in sample if run.batch <= batch]
        result = SequentialResult(
            self._distribution,
            runs,
            names,
            self._stop_reason,
            self._latin,
            ledger.form if names == ledger.names else None,
            len(sample) - len(runs),
            self._holdup,
        )
        result._asked = self._ask().to_plain()
        result._share_fits(self._latest_result)
        self._latest_result = result
        return result

    def _is_enough(self, batch: int) -> bool:
        if self._asked:
            return super()._is_enough(batch)
        result = self._result_up_to(batch)
        if type(self._criterion).__call__ is PrecisionCriterion.__call__:
            self._holdup = self._criterion.findHoldup(result)
            return not self._holdup
        return bool(len(result.getSizeHistory()) and self._criterion(result))

    def _describe_failures(self) -> str:
        result = self.getResult(everything=True)
        if len(result.getInputSample()) < 2:
            return f"{len(result.getFailureMessages())} of {len(self._ledger.runs)} runs crashed."
        data = result._runs
        scope = " Estimates are among the runs that succeed." if data.pattern.variables else ""
        return describe_crashes(data) + scope

    def getResult(self, *, everything: bool = False) -> SequentialResult:
        """Return the runs so far, even after an interruption.

        Parameters
        ----------
        everything : bool
            Once a criterion is met, the result has the batches that met it. This adds the runs that
            were submitted ahead of them, whose number depends on timing.
        """
        return self._result_up_to(math.inf if everything else self._last_judged)
