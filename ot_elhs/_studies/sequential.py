"""A study that expands, runs the new points, and decides whether to go on."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from .._designs.expand import Expansion
from .._designs.runs import Runs
from .._designs.streams import openturns_stream
from .._runtime.interrupts import hear_ctrl_c
from .._runtime.public import public
from .._runtime.warning import warn
from .._spaces import checks
from .._spaces.from_openturns import as_distribution, openturns_space
from .._spaces.names import are_placeholders, labels_of, match_outputs
from .._spaces.samples import as_outputs
from .journal import Journal, Run, points_of, runs_from_plain, runs_to_plain
from .lock import sole_use
from .running import run_batch
from .study_result import SequentialResult

_LISTS_OF_RUNS = ("_given", "_runs", "_planned")
_HOPELESS = 10  # With this many runs and no success, the model is broken, not unlucky.


@public
class SequentialLHSAlgorithm:
    """Grow a Latin hypercube in batches, running each point once, until there are enough.

    Give at least one of `maximumRuns`, `timeLimit` and `criterion`.

    Parameters
    ----------
    model : ot.Function or callable
        Takes one point (a NumPy vector), and returns one number or several. A run that raises an
        exception or returns NaN is recorded as failed and is not tried again.
    distribution : ot.Distribution
        The distribution of the inputs.
    batchSize : int
        The number of points to add at a time.
    maximumRuns : int, optional
        The budget of runs, counting failed, journalled and given ones.
    timeLimit : float, optional
        The seconds after which a call of `run` starts no more runs. Those under way are kept.
    criterion : callable, optional
        Takes the `SequentialResult` after each batch, and returns True to stop; for instance
        `StableMeanCriterion` or `ChaosQ2Criterion`.
    executor : concurrent.futures.Executor, optional
        Where the runs take place, such as a process pool or dask's ``client.get_executor()``.
    journal : path, optional
        A CSV file to which each run is appended as it ends. If it exists, the study resumes.
    inputSample, outputSample : array-like, optional
        Runs that are already finished, from which the study starts.
    spaceFilling : {"smooth", "wraparound", "c2", "phip", "mindist"}, ot.SpaceFilling or None
        As for `ExpandedLHSExperiment`.
    seed : int or numpy.random.Generator, optional
        A private random stream. With an integer, a resumed study draws the same later batches as
        one that was never stopped.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model = ot.SymbolicFunction(["a", "b"], ["a^2 + b"])
    >>> study = ot_elhs.SequentialLHSAlgorithm(model, ot.Normal(2), 50, maximumRuns=200, seed=0)
    >>> study.run()
    >>> round(study.getResult().getOutputSample().computeMean()[0], 1)
    1.0
    """

    def __init__(
        self,
        model: Callable[[Any], Any],
        distribution: ot.Distribution,
        batchSize: int,
        *,
        maximumRuns: int | None = None,
        timeLimit: float | None = None,
        criterion: Callable[[SequentialResult], bool] | None = None,
        executor: Executor | None = None,
        journal: str | os.PathLike[str] | None = None,
        inputSample: Any = None,
        outputSample: Any = None,
        spaceFilling: Any = "smooth",
        seed: checks.Seed = None,
    ) -> None:
        self._distribution = as_distribution(distribution)
        self._space = openturns_space(self._distribution)
        dimension = self._space.dimension
        if not callable(model):
            raise TypeError(f"model must be an ot.Function or a callable, not {model!r}.")
        if isinstance(model, ot.Function) and model.getInputDimension() != dimension:
            raise ValueError(
                f"The model has {model.getInputDimension()} inputs, the distribution {dimension}."
            )
        if maximumRuns is None and timeLimit is None and criterion is None:
            raise ValueError(
                "The study would never stop: give maximumRuns, timeLimit or criterion."
            )
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor; for dask, client.get_executor()."
            )
        checks.check_criterion(spaceFilling)
        self._model, self._executor, self._space_filling = model, executor, spaceFilling
        self._batch_size = checks.check_design_size(
            checks.check_count(batchSize, "batchSize", 1), dimension
        )
        self._budget = (
            math.inf if maximumRuns is None else checks.check_count(maximumRuns, "maximumRuns")
        )
        self._seconds = (
            math.inf if timeLimit is None else checks.check_positive(timeLimit, "timeLimit")
        )
        self._criterion = checks.check_callback(criterion, "criterion")
        self._journal = None if journal is None else Journal(Path(journal), self._space)
        self._entropy = int((checks.check_seed(seed) or openturns_stream()).integers(2**63))
        self._progress: Callable[[float], object] | None = None
        self._output_names = (
            list(model.getOutputDescription()) if isinstance(model, ot.Function) else []
        )
        self._given = self._check_given(inputSample, outputSample)
        self._runs, self._planned = list(self._given), list[Run]()
        self._stop_reason = ""

    def __repr__(self) -> str:
        return f"SequentialLHSAlgorithm(batchSize={self._batch_size}): {self.getResult()}"

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {key: runs_to_plain(vars(self)[key]) for key in _LISTS_OF_RUNS}
        return state | {"_space": None, "_journal": self._journal and self._journal.path}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{key: runs_from_plain(state[key]) for key in _LISTS_OF_RUNS})
        self._space = openturns_space(self._distribution)
        if isinstance(state["_journal"], Path):
            self._journal = Journal(state["_journal"], self._space)

    def _check_given(self, inputs: Any, outputs: Any) -> list[Run]:
        if inputs is None and outputs is None:
            return []
        if inputs is None or outputs is None:
            raise ValueError("Give both inputSample and outputSample, or neither.")
        given = Runs.check(inputs, self._space, None, rows_are_points=True)
        for doubt in given.doubts(given.locate()):
            warn(doubt)
        values = as_outputs(outputs, "outputSample")
        if len(values) != given.size:
            raise ValueError(f"inputSample has {given.size} rows and outputSample {len(values)}.")
        labels = labels_of(outputs)
        if not self._output_names and not are_placeholders(labels):
            self._output_names = labels
        if labels and len(labels) == len(self._output_names):
            values = values[:, match_outputs(labels, self._output_names, "outputSample")]
        runs = []
        for number, (point, row) in enumerate(zip(given.points.T.tolist(), values, strict=True)):
            run = Run(number, 0, tuple(point), "failed", (), "the given output is not finite")
            if np.isfinite(row).all():
                run = replace(run, status="ok", outputs=tuple(row.tolist()), message="")
                if not self._accepts_outputs(run):
                    raise ValueError(
                        "outputSample must have one column for each output of the model."
                    )
            runs.append(run)
        return runs

    def _accepts_outputs(self, run: Run) -> bool:
        """Tell whether a run has the study's number of outputs, which the first success sets."""
        if not self._output_names:
            self._output_names = [*run.labels] or [f"y{index}" for index in range(len(run.outputs))]
        return len(run.outputs) == len(self._output_names)

    def _resume(self, journal: Journal) -> None:
        finished, self._planned = journal.open()
        points = {run.number: run.point for run in finished}
        if self._given and not finished and not self._planned:
            journal.rewrite(self._given, self._output_names)
            finished = list(self._given)
        elif any(points.get(run.number) != run.point for run in self._given):
            raise ValueError(f"{journal.path} does not start with inputSample. Use another file.")
        if self._output_names and len(journal.output_names) not in (0, len(self._output_names)):
            raise ValueError(f"{journal.path} has another number of outputs than the model.")
        if self._output_names and journal.output_names:
            order = match_outputs(journal.output_names, self._output_names, str(journal.path))
            if order != sorted(order):
                finished = [run.reordered(order) for run in finished]
                journal.rewrite(finished, self._output_names)
        self._runs, self._output_names = finished, self._output_names or journal.output_names

    def _plan(self) -> None:
        """Expand the design. Failed points stay in it: their strata were sampled, in vain."""
        batch = max((run.batch for run in self._runs), default=0) + 1
        first = max((run.number for run in self._runs), default=-1) + 1
        ordered = sorted(self._runs, key=lambda run: run.number)
        old = Runs(self._space, points_of(ordered, self._space.dimension), None)
        added = int(min(self._batch_size, self._budget - old.size))
        job = Expansion(old, added, self._space_filling, "balanced", None)
        points = job.draw(np.random.default_rng([self._entropy, batch])).points[:, old.size :]
        self._planned = [Run(first + i, batch, tuple(x)) for i, x in enumerate(points.T.tolist())]
        if self._journal:
            self._journal.plan(self._planned)

    def _record(self, run: Run) -> None:
        if run.status == "ok" and not self._accepts_outputs(run):
            message = f"{len(self._output_names)} outputs were expected, not {list(run.outputs)}"
            run = replace(run, status="failed", outputs=(), message=message)
        elif run.labels:
            run = run.reordered(match_outputs(run.labels, self._output_names, "the model's answer"))
        if self._journal and len(self._journal.output_names) != len(self._output_names):
            self._journal.rewrite([*self._runs, run], self._output_names)
        elif self._journal:
            self._journal.append(run)
        self._runs.append(run)

    def _run_planned(self, deadline: float) -> None:
        affordable = self._planned[: int(min(len(self._planned), self._budget - len(self._runs)))]
        try:
            with closing(run_batch(self._model, affordable, self._executor, deadline)) as runs:
                for run in runs:
                    if run.status != "planned":
                        self._record(run)
                        self._report(deadline)
        finally:
            done = {run.number for run in self._runs}
            self._planned = [run for run in self._planned if run.number not in done]
        if self._journal and not self._planned:
            self._journal.close_batch()

    def _report(self, deadline: float) -> None:
        if self._progress is not None:
            spent = 0 if math.isinf(deadline) else 1 - (deadline - time.time()) / self._seconds
            self._progress(100 * min(1.0, max(len(self._runs) / self._budget, spent)))

    def _reason_to_stop(self, deadline: float, before: int) -> str:
        has_success = any(run.status == "ok" for run in self._runs)
        if not self._planned:
            if not has_success and len(self._runs) - before >= _HOPELESS:
                return "failures"
            if has_success and self._criterion is not None and self._criterion(self.getResult()):
                return "criterion"
        if len(self._runs) >= self._budget:
            return "runs"
        return "time" if time.time() >= deadline else ""

    def run(self) -> None:
        """Run batches until the study may stop. Calling it again goes on from there."""
        deadline, self._stop_reason = time.time() + self._seconds, ""
        with ExitStack() as stack:
            stack.callback(hear_ctrl_c)  # OpenTURNS, called from other threads, leaves its handler.
            if self._journal:
                stack.enter_context(sole_use(self._journal.path))
                self._resume(self._journal)
            before = len(self._runs)
            while not (reason := self._reason_to_stop(deadline, before)):
                if not self._planned:
                    self._plan()
                self._run_planned(deadline)
        self._stop_reason = reason
        if self._progress is not None:
            self._progress(100.0)
        if messages := self.getResult().getFailureMessages():
            warn(
                f"{len(messages)} of {len(self._runs)} runs failed and are left out, which biases "
                f"estimates if failure depends on the inputs. The first: {messages[0]}",
            )

    def getResult(self) -> SequentialResult:
        """Return the runs so far, even after an interruption."""
        return SequentialResult(
            self._distribution, self._runs, self._output_names, self._stop_reason
        )

    def setProgressCallback(self, callback: Callable[[float], object] | None) -> None:
        """Have `callback` called after each run with the percentage of the budget spent."""
        self._progress = checks.check_callback(callback, "The progress callback")
