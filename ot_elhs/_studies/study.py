"""What every study shares: its budget, its executor, its journal, its failures and its progress."""

import math
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import openturns as ot

from .._designs.expand import Expansion
from .._designs.pool import PoolExpansion
from .._designs.runs import Runs
from .._designs.streams import openturns_stream
from .._runtime.interrupts import hear_ctrl_c
from .._runtime.spelling import listed
from .._runtime.types import Floats
from .._runtime.warning import warn
from .._spaces import checks
from .._spaces.fields import Form
from .._spaces.from_openturns import as_distribution
from .._spaces.pools import find_free
from .._spaces.space import Space
from .course import Course, Rules
from .evaluation import adapt
from .external.model import ExternalModel, signature_of
from .given import given_runs
from .journal import Journal, Run, points_of, runs_from_plain, runs_to_plain
from .ledger import Ledger
from .lock import sole_use
from .running import Dispatcher


def check_domain(distribution: Any) -> Any:
    """Return a private copy of a study's distribution, or of its pool."""
    if isinstance(distribution, ot.Sample):
        return ot.Sample(distribution)
    is_foreign = hasattr(distribution, "fwd") or isinstance(distribution, Space)
    return distribution if is_foreign else as_distribution(distribution)


def _limit(value: Any, check: Callable[..., float], *details: Any) -> float:
    return math.inf if value is None else check(value, *details)


class Study:
    """A subclass sets its `_distribution` first, and says what to run and when that is enough."""

    # What older pickles lack.
    _LATER_SETTINGS: ClassVar[dict[str, Any]] = {
        "_latin": "independent",
        "_growth": 1.0,
        "_most_failures": 10,
        "_submits_ahead": None,
        "_retries": False,
        "_is_distinct": False,
        "_shows_bar": False,
        "_last_judged": math.inf,
        "_holdup": "",
        "_run_seconds": math.inf,
    }
    _distribution: Any
    _is_distinct = False
    _starts_from_sample = True

    def __init__(
        self,
        model: Any,
        batchSize: int,
        *,
        maximumRuns: int | None,
        timeLimit: float | None,
        runTimeLimit: float | None,
        executor: Executor | None,
        journal: str | os.PathLike[str] | None,
        maximumFailures: int | None,
        retryFailed: bool,
        progressBar: bool,
        inputSample: Any,
        outputSample: Any,
        seed: checks.Seed,
    ) -> None:
        self._space = self._space_of(vars(self))
        adapt(model, self._space.names)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor; for dask, client.get_executor()."
            )
        self._model, self._executor = model, executor
        size = checks.check_count(batchSize, "batchSize", 1)
        self._batch_size = checks.check_design_size(size, self._space.dimension)
        self._budget = _limit(maximumRuns, checks.check_count, "maximumRuns")
        self._seconds = _limit(timeLimit, checks.check_positive, "timeLimit")
        self._run_seconds = _limit(runTimeLimit, checks.check_positive, "runTimeLimit")
        self._most_failures = _limit(maximumFailures, checks.check_count, "maximumFailures", 1)
        self._retries = checks.check_flag(retryFailed, "retryFailed")
        self._shows_bar = checks.check_flag(progressBar, "progressBar")
        self._entropy = int((checks.check_seed(seed) or openturns_stream()).integers(2**63))
        self._progress: Callable[[float], object] | None = None
        names = list(model.getOutputDescription()) if isinstance(model, ot.Function) else []
        self._given, names, form = given_runs(
            inputSample, outputSample, self._space, names, is_sample=self._starts_from_sample
        )
        book = None if journal is None else Journal(Path(journal), self._space)
        self._ledger = Ledger(self._given, [], names, book)
        self._ledger.is_fixed, self._ledger.form = bool(names), form
        self._stop_reason, self._last_judged, self._holdup = "", math.inf, ""

    def _space_of(self, state: dict[str, Any]) -> Space:
        """Return the space of the inputs, from the study's attributes."""
        raise NotImplementedError

    def _next_points(
        self, known: list[Run], most: float, rng: np.random.Generator
    ) -> tuple[Floats, bool]:
        """Return the points of the next batch, `most` at most, and whether they are aimed."""
        raise NotImplementedError

    def _judging(self) -> tuple[Callable[[int], bool] | None, bool]:
        """Return what tells if the batches up to one are enough, and whether to submit ahead."""
        raise NotImplementedError

    def _describe_failures(self) -> str:
        """Say in a sentence or two how many runs failed, and what follows from that."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = dict(vars(self), _space=None, _given=runs_to_plain(self._given))
        ledger = state.pop("_ledger")
        return state | {
            "_runs": runs_to_plain(ledger.runs.values()),
            "_planned": runs_to_plain(ledger.planned.values()),
            "_output_names": ledger.names,
            "_journal": ledger.journal and ledger.journal.path,
            "_is_fixed": ledger.is_fixed,
            "_form": ledger.form and vars(ledger.form),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = self._LATER_SETTINGS | state
        runs, planned, given = (
            runs_from_plain(state.pop(key)) for key in ("_runs", "_planned", "_given")
        )
        names = state.pop("_output_names")
        journal = state.pop("_journal")
        form = state.pop("_form", None)
        is_fixed = state.pop("_is_fixed", bool(names))
        vars(self).update(state, _given=given, _space=self._space_of(state))
        journal = journal and Journal(getattr(journal, "path", journal), self._space)
        self._ledger = Ledger(runs, planned, names, journal)
        self._ledger.is_fixed, self._ledger.form = is_fixed, form and Form(**form)

    def _expand(
        self, known: list[Run], added: int, criterion: Any, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return the sample so far, and points to add. Failed points keep their strata."""
        points = points_of([run for run in known if not run.is_aimed], self._space.dimension)
        old = Runs(self._space, points, None)
        if self._space.pool is None:
            design = Expansion(old, added, criterion, "balanced", None).draw(rng)
        elif added := min(added, int(find_free(self._space, points, None, added).sum())):
            design = PoolExpansion(old, added).draw(rng)
        else:
            return points, points[:, :0]
        return points, design.points[:, old.size :]

    def _plan(self) -> list[Run]:
        known = self._ledger.everything()
        batch = max((run.batch for run in known), default=0) + 1
        first = known[-1].number + 1 if known else 0
        rng = np.random.default_rng([self._entropy, batch])
        points, is_aimed = self._next_points(known, self._budget - len(known), rng)
        return [
            Run(first + i, batch, tuple(x), is_aimed=is_aimed)
            for i, x in enumerate(points.T.tolist())
        ]

    def _report(self, deadline: float, bar: Any) -> None:
        done = len(self._ledger.runs)
        if bar is not None:
            bar.set_postfix_str(self._holdup, refresh=False)
            bar.update(done - bar.n)
        if self._progress is not None:
            spent = 0 if math.isinf(deadline) else 1 - (deadline - time.time()) / self._seconds
            self._progress(100 * min(1.0, max(done / max(self._budget, 1), spent)))

    def _warn_of_failures(self) -> None:
        runs = self._ledger.everything()
        if not (messages := [run.message for run in runs if run.status == "failed"]):
            return
        if self._stop_reason == "failures":
            warn(
                f"The study stopped after {self._most_failures} failures in a row, and "
                f"{len(messages)} of {len(self._ledger.runs)} runs failed in all. The last: "
                f"{messages[-1]}. Once the cause is mended, resume with retryFailed=True "
                "(--retry-failed). If such failures are normal, raise maximumFailures "
                "(--max-failures)."
            )
        else:
            warn(f"{self._describe_failures()} The first: {messages[0]}")

    def _note_changes(self) -> None:
        """Warn if an external program is not the one that made the journal's runs."""
        journal, runs = self._ledger.journal, self._ledger.runs.values()
        if journal is None or not isinstance(self._model, ExternalModel):
            return
        changed = journal.sign(signature_of(self._model))
        if changed and (count := sum(run.batch > 0 and run.status == "ok" for run in runs)):
            warn(
                f"Since {count:,} runs of {journal.path} were made, {listed(changed)} changed. "
                "They are kept: if the results are no longer alike, use another journal."
            )

    def run(self) -> None:
        """Run batches until the study may stop. Calling it again goes on from there."""
        deadline, ledger, bar = time.time() + self._seconds, self._ledger, None
        self._stop_reason, self._last_judged = "", math.inf
        with ExitStack() as stack:
            stack.callback(hear_ctrl_c)  # OpenTURNS, called from other threads, leaves its handler.
            if ledger.journal:
                stack.enter_context(sole_use(ledger.journal.path))
            ledger.resume(self._given)
            self._note_changes()
            if self._shows_bar:
                from tqdm.auto import tqdm

                pause = 0.1 if sys.stderr.isatty() else 10.0  # A log keeps every update.
                total = None if math.isinf(self._budget) else self._budget
                bar = stack.enter_context(
                    tqdm(total=total, initial=len(ledger.runs), unit="run", mininterval=pause)
                )
            is_enough, submits_ahead = self._judging()
            rules = Rules(
                budget=self._budget,
                most_failures=self._most_failures,
                submits_ahead=submits_ahead,
                retries=self._retries,
                is_distinct=self._is_distinct,
                plan=self._plan,
                is_enough=is_enough,
                report=lambda: self._report(deadline, bar),
            )
            model = adapt(self._model, self._space.names)
            path = ledger.journal.path if ledger.journal else None
            dispatcher = Dispatcher(model, self._executor, deadline, self._run_seconds, path)
            course = Course(ledger, dispatcher, rules)
            course.follow()
            if bar is not None:
                bar.set_postfix_str(self._holdup)
        self._stop_reason = course.reason
        self._last_judged = course.judged if course.reason == "criterion" else math.inf
        if self._progress is not None:
            self._progress(100.0)
        self._warn_of_failures()

    def setRetryFailed(self, retryFailed: bool) -> None:
        """Say whether each call of `run` first tries the failed points again."""
        self._retries = checks.check_flag(retryFailed, "retryFailed")

    def setProgressCallback(self, callback: Callable[[float], object] | None) -> None:
        """Have `callback` called after each run with the percentage of the budget spent."""
        self._progress = checks.check_callback(callback, "The progress callback")
