"""What every study shares: its budget, its executor, its journal, its crashes and its progress."""

import itertools
import math
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import openturns as ot

from .._designs.expand import LatinExpansion
from .._designs.pool import PoolExpansion
from .._designs.runs import Runs
from .._designs.streams import openturns_stream
from .._estimates.estimate import TooEarlyError
from .._estimates.questions import Question
from .._runs.journal.inputs import describe_inputs
from .._runs.journal.journal import Journal
from .._runs.journal.record import Record, describe_mixture
from .._runs.journal.run import Run, points_of, runs_from_plain, runs_to_plain
from .._runs.markers import describe_markers
from .._runtime.interrupts import hear_ctrl_c
from .._runtime.lock import sole_use
from .._runtime.types import Floats
from .._runtime.warning import quietly, warn, warn_of
from .._solvers.case import clear_spares
from .._solvers.formats import Formats
from .._spaces.hosts.domains import own_copy
from .._spaces.hosts.from_openturns import as_distribution
from .._spaces.pools import find_free
from .._spaces.space import Space
from .._spaces.validation import checks
from .._spaces.validation.fields import Form
from .execution.dispatcher import Dispatcher
from .execution.evaluation import Adapted, adapt, program_of
from .given import given_runs
from .ledger import Ledger, good_versions
from .loop import Loop, Rules
from .resuming import resume
from .study_result import StudyResult

_CRASHES_TOLD = 3


def check_domain(distribution: Any) -> Any:
    """Return a private copy of a study's distribution, or of its pool."""
    is_foreign = hasattr(distribution, "fwd") or isinstance(distribution, Space | ot.Sample)
    return own_copy(distribution) if is_foreign else as_distribution(distribution)


def _limit(value: Any, check: Callable[..., float], *details: Any) -> float:
    return math.inf if value is None else check(value, *details)


def _crash_teller(bar: Any) -> Callable[[Run], None]:
    """Return what shows the first crashes as they happen, since a study may last for days."""
    told = itertools.count()

    def tell(run: Run) -> None:
        if run.status == "failed" and next(told) < _CRASHES_TOLD:
            bar.write(f"run {run.number} crashed: {run.message}", file=sys.stderr)

    return tell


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
    _is_distinct, _latin = False, "independent"
    _space_filling: Any = "smooth"
    _starts_from_sample = True
    _searched = 0.0  # The number of runs beyond which marks of crashes are looked for again.
    _is_wired = False  # An event of OpenTURNS has given the model its inputs by position.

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
        self._model, self._executor = model, executor
        self._adapted()
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor; for dask, client.get_executor()."
            )
        self._check_program(journal)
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

    def _adapted(self) -> Callable[[Any], Any]:
        return adapt(self._model, self._space.names, by_position=self._is_wired)

    @cached_property
    def _formats(self) -> Formats | None:
        model = self._adapted()
        if not (isinstance(model, Adapted) and (program := program_of(model))):
            return None
        return program.formats_in(self._space, model.order)

    def _check_program(self, journal: Any) -> None:
        model = self._adapted()
        if not (isinstance(model, Adapted) and (program := program_of(model))):
            return
        program.check_formats(self._space, model.order)
        if (case := program.case) and journal and Path(journal).resolve().is_relative_to(case):
            raise ValueError(f"{journal} is inside the case, which every run copies. Move it.")

    def _as_written(self, runs: list[Run]) -> list[Run]:
        """Return planned runs with the values that a program's deck will hold."""
        if self._formats is None or not runs:
            return runs
        points = self._formats.round(points_of(runs, self._space.dimension)).T.tolist()
        return [replace(run, point=tuple(x)) for run, x in zip(runs, points, strict=True)]

    def _space_of(self, state: dict[str, Any]) -> Space:
        """Return the space of the inputs, from the study's attributes."""
        raise NotImplementedError

    def _ask(self) -> Question:
        """Return what the study is asked, or raise `TooEarlyError` if that is not yet known."""
        raise NotImplementedError

    def _result_up_to(self, batch: float) -> StudyResult:
        """Return the runs of the first batches."""
        raise NotImplementedError

    def _count_sampled(self, known: list[Run]) -> int:
        """Return how many points the sample needs next. With none, they are aimed."""
        raise NotImplementedError

    def _next_points(
        self, known: list[Run], most: float, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, Any]]:
        """Return the points of the next batch, `most` at most, and how a `Run` is marked there."""
        if count := self._count_sampled(known):
            return self._expand(known, int(min(count, most)), rng), {}
        with quietly():
            items = self._result_up_to(math.inf)._items(question := self._ask())
            points, mark = question.propose(items, int(min(self._batch_size, most)))
        return points, {"is_aimed": True, "witness": mark}

    def _is_enough(self, batch: int) -> bool:
        result = self._result_up_to(batch)
        with suppress(TooEarlyError):
            question = self._ask()
            with quietly() if question.is_aimed else nullcontext():
                is_enough, self._holdup = question.judge(lambda: result._items(question))
            return is_enough
        return False

    def _remember_question(self) -> None:
        with suppress(TooEarlyError):
            notes, question = self._ledger.notes, self._ask()
            old = Question.from_plain(notes.data.get("question") or {})
            warn_of(filter(None, [question.describe_averaging(old, self._space)]))
            notes.update(question=question.to_plain())

    def _judging(self) -> tuple[Callable[[int], bool] | None, bool]:
        """Return what tells if the batches up to one are enough, and whether to submit ahead."""
        raise NotImplementedError

    def _describe_failures(self) -> str:
        """Say in a sentence or two how many runs crashed, and what follows from that."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = dict(vars(self), _space=None, _given=runs_to_plain(self._given))
        ledger = state.pop("_ledger")
        state.pop("_formats", None)
        state.pop("_latest_result", None)
        return state | {
            "_runs": runs_to_plain(ledger.runs.values()),
            "_planned": runs_to_plain(ledger.planned.values()),
            "_output_names": ledger.names,
            "_journal": ledger.journal and ledger.journal.path,
            "_is_fixed": ledger.is_fixed,
            "_form": ledger.form and vars(ledger.form),
            "_notes": ledger.notes.data,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = self._LATER_SETTINGS | state
        runs, planned, given = (
            runs_from_plain(state.pop(key)) for key in ("_runs", "_planned", "_given")
        )
        names = state.pop("_output_names")
        journal = state.pop("_journal")
        form, notes = state.pop("_form", None), state.pop("_notes", None)
        is_fixed = state.pop("_is_fixed", bool(names))
        vars(self).update(state, _given=given, _space=self._space_of(state))
        journal = journal and Journal(getattr(journal, "path", journal), self._space)
        self._ledger = Ledger(runs, planned, names, journal)
        self._ledger.is_fixed, self._ledger.form = is_fixed, form and Form(**form)
        self._ledger.notes = Record(None, notes)

    def _expand(self, known: list[Run], added: int, rng: np.random.Generator) -> Floats:
        """Return points to add to the sample. Crashed points keep their strata."""
        points = points_of([run for run in known if not run.is_aimed], self._space.dimension)
        # A candidate that was rounded for the deck must still be known as one that has been run.
        steps = (
            self._formats.steps(points) if self._formats and self._space.pool is not None else None
        )
        old = Runs(self._space, points, steps)
        if self._space.pool is None:
            design = LatinExpansion(old, added, self._space_filling, "balanced", None).draw(rng)
        elif added := min(added, int(find_free(self._space, points, steps, added).sum())):
            design = PoolExpansion(old, added).draw(rng)
        else:
            return points[:, :0]
        return design.points[:, old.size :]

    def _plan(self) -> list[Run]:
        self._warn_of_markers()
        known = self._ledger.everything()
        batch = max((run.batch for run in known), default=0) + 1
        removed = self._ledger.notes.data.get("removed", ())  # Their folders may still be there.
        first = max([*removed, known[-1].number if known else -1]) + 1
        rng = np.random.default_rng([self._entropy, batch])
        points, marks = self._next_points(known, self._budget - len(known), rng)
        rows = enumerate(points.T.tolist(), first)
        return self._as_written([Run(i, batch, tuple(x), **marks) for i, x in rows])

    def _report(self, deadline: float, bar: Any) -> None:
        done = len(self._ledger.runs)
        self._remember_question()
        if bar is not None:
            bar.set_postfix_str(self._holdup, refresh=False)
            bar.update(done - bar.n)
        if self._progress is not None:
            spent = 0 if math.isinf(deadline) else 1 - (deadline - time.time()) / self._seconds
            self._progress(100 * min(1.0, max(done / max(self._budget, 1), spent)))

    def _warn_of_markers(self) -> None:
        """Tell of them once, and early: they keep any tolerance from being met."""
        good = [run.outputs for run in self._ledger.runs.values() if run.status == "ok"]
        # Looking costs time in proportion to the runs, so it waits until they have grown.
        if len(good) > self._searched:
            messages = describe_markers(self._ledger.names, np.transpose(good))
            self._searched = math.inf if messages else len(good) * 1.2
            warn_of(messages)

    def _warn_of_failures(self) -> None:
        runs = self._ledger.everything()
        if not (messages := [run.message for run in runs if run.status == "failed"]):
            return
        if self._stop_reason == "failures":
            warn(
                f"The study stopped after {self._most_failures} crashes in a row, and "
                f"{len(messages)} of {len(self._ledger.runs)} runs crashed in all. The last: "
                f"{messages[-1]}. Once the cause is mended, resume with retryFailed=True "
                "(--retry-failed). If such crashes are normal, raise maximumFailures "
                "(--max-failures)."
            )
        else:
            warn(f"{self._describe_failures()} The first: {messages[0]}")

    def _resume(self) -> Callable[[Any], Any]:
        """Take up the journal, and return the model as it is to be run."""
        ledger = self._ledger
        inputs = describe_inputs(self._distribution, self._latin) if ledger.journal else {}
        model = resume(ledger, self._adapted(), self._given, inputs)
        self._remember_question()
        # An earlier deck may have held more digits of the points that are still to be run.
        if (planned := self._as_written([*ledger.planned.values()])) != [*ledger.planned.values()]:
            ledger.plan(planned)
        again = [r for r in ledger.runs.values() if r.batch and r.status != "ok" and self._retries]
        ledger.runs |= {run.number: run for run in self._as_written(again)}
        return model

    def run(self) -> None:
        """Run batches until the study may stop. Calling it again goes on from there."""
        deadline, ledger, bar = time.time() + self._seconds, self._ledger, None
        self._stop_reason, self._last_judged = "", math.inf
        self._searched = 0.0
        with ExitStack() as stack:
            stack.callback(hear_ctrl_c)  # OpenTURNS, called from other threads, leaves its handler.
            if ledger.journal:
                stack.enter_context(sole_use(ledger.journal.path))
            model = self._resume()
            if program := program_of(model):
                stack.callback(clear_spares, program.folder)
            if self._shows_bar:
                from tqdm.auto import tqdm

                pause = 0.1 if sys.stderr.isatty() else 10.0  # A log keeps every update.
                total = None if math.isinf(self._budget) else self._budget
                bar = stack.enter_context(
                    tqdm(total=total, initial=len(ledger.runs), unit="run", mininterval=pause)
                )
                ledger.listener = _crash_teller(bar)
                stack.callback(setattr, ledger, "listener", None)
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
            path = ledger.journal.path if ledger.journal else None
            dispatcher = Dispatcher(model, self._executor, deadline, self._run_seconds, path)
            loop = Loop(ledger, dispatcher, rules)
            if ledger.journal:
                stack.callback(ledger.journal.close)
            loop.follow()
            if bar is not None:
                bar.set_postfix_str(self._holdup)
        self._stop_reason = loop.reason
        self._last_judged = loop.checked if loop.reason == "criterion" else math.inf
        if self._progress is not None:
            self._progress(100.0)
        self._warn_of_failures()
        self._searched = math.inf if math.isinf(self._searched) else 0
        self._warn_of_markers()
        if mixture := describe_mixture({path: good_versions(ledger.notes, ledger.runs.values())}):
            warn(mixture)

    def setRetryFailed(self, retryFailed: bool) -> None:
        """Say whether each call of `run` first tries the crashed points again."""
        self._retries = checks.check_flag(retryFailed, "retryFailed")

    def setProgressCallback(self, callback: Callable[[float], object] | None) -> None:
        """Have `callback` called after each run with the percentage of the budget spent."""
        self._progress = checks.check_callback(callback, "The progress callback")
