"""Make one run, wherever that takes place, and turn whatever happens into its outcome."""

import math
import os
import re
import signal
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from ..._runs.journal.run import Reading, Run
from ..._runtime import processes
from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats
from ..._solvers import model as external
from ..._solvers.program import Program
from ..._solvers.steps import RunError, SetupError
from ..._spaces.validation.fields import Form
from ..._spaces.validation.masks import unmasked
from ..._spaces.validation.names import check_order, find_names, labels_of_values
from ..systems import calling_once

# How OpenTURNS itself reports a Ctrl-C that arrived during an ot.Function.
_INTERRUPTED = re.compile(
    r"(\w+Exception : )?(Interruption in OT::|Exiting on SIGINT|"
    r"Python exception: (<class ')?KeyboardInterrupt)"
)
_LONGEST_MESSAGE = 1000
LEFT_BEHIND = "a thread cannot be ended, so it was left running"


@dataclass(frozen=True)
class Adapted:
    """A model that has names, given its inputs in its own order. A field gets its mesh."""

    function: Any
    order: list[int]

    def __call__(self, point: Floats) -> Any:
        """Run the function."""
        answer = self.function(point[self.order])
        if not isinstance(self.function, ot.PointToFieldFunction):
            return answer
        answer.setDescription(self.function.getOutputDescription())
        return ot.Field(self.function.getOutputMesh(), answer)


def has_default_names(function: Any) -> bool:
    """Tell whether OpenTURNS has named the inputs of a function, and not the user."""
    names = list(function.getInputDescription())
    if names != [f"x{j}" for j in range(len(names))] or not hasattr(function, "getImplementation"):
        return False
    evaluation = isinstance(function, ot.Function) and function.getEvaluation().getImplementation()
    return not isinstance(evaluation, ot.SymbolicEvaluation)


def adapt(model: Any, names: Sequence[str], *, by_position: bool = False) -> Callable[[Any], Any]:
    """Check a model against the inputs. If it has their names in another order, follow it."""
    if not callable(model):
        raise TypeError(f"model must be an ot.Function or a callable, not {model!r}.")
    if not isinstance(model, ot.Function | ot.PointToFieldFunction | external.ExternalModel):
        return calling_once(model)
    labels = list(model.getInputDescription())
    if len(labels) != len(names):
        raise ValueError(f"The model has {len(labels)} inputs, the distribution {len(names)}.")
    function: Any = calling_once(model)
    if by_position or has_default_names(model):
        return Adapted(function, [*range(len(names))])
    if not (order := find_names(names, labels)) and len(set(names)) == len(names):
        check_order(labels, list(names), "Input {} of the model", "Give both the same names.")
    if isinstance(model, external.ExternalModel):
        function = external.build_program(model)
    return Adapted(function, order or [*range(len(names))])


def program_of(model: Any) -> Program | None:
    """Return the external program that an adapted model is, if it is one."""
    is_program = isinstance(model, Adapted) and isinstance(model.function, Program)
    return model.function if is_program else None


def crashed(run: Run, message: str) -> Run:
    """Return a run as one that gave no outputs."""
    return replace(run, status="failed", outputs=(), message=message[:_LONGEST_MESSAGE])


def _is_from_handler(error: BaseException) -> bool:
    """Tell an exit that the user's handler of a signal asks for from one of the model's."""
    handlers = {
        getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()
    }
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))


def _call(model: Callable[[Any], Any], run: Run) -> Run:
    hear_ctrl_c()
    try:
        answer = model(np.array(run.point))
        labels, form = tuple(labels_of_values(answer)), None
        if isinstance(answer, ot.Field):
            answer, mesh = answer.getValues(), answer.getMesh()
            form = Form.of_field(mesh, answer.getDescription())
        answer = list(answer.values()) if isinstance(answer, Mapping) else answer
        if np.iscomplexobj(outputs := np.real_if_close(unmasked(answer))):
            raise TypeError("the model returned a complex number")
        if form is None and outputs.ndim > 1 and outputs.size > 1:
            form = Form(list(outputs.shape))
        outputs = outputs.astype(float).ravel()
    except SystemExit as error:
        if _is_from_handler(error):
            raise
        return replace(run, status="died", message=f"sys.exit({error.code!r})")
    except Exception as error:
        source = traceback.extract_tb(error.__traceback__)[-1].filename
        is_of_openturns = isinstance(model, Adapted) or source.startswith(ot.__path__[0])
        if isinstance(error, RuntimeError) and is_of_openturns and _INTERRUPTED.match(str(error)):
            raise KeyboardInterrupt from error  # The run did not crash, and must be tried again.
        return crashed(run, f"{type(error).__name__}: {error}")
    if outputs.size == 0 or not np.isfinite(outputs).all():
        return crashed(run, f"the model returned {outputs.tolist()}".replace("nan", "NaN"))
    labels = labels if len(labels) == outputs.size else ()
    return replace(run, status="ok", outputs=tuple(outputs.tolist()), labels=labels, form=form)


def folder_name(run: Run) -> str:
    """Return the name of the folder of a run's first attempt."""
    return f"run-{run.number:05}"


def answered(run: Run, answer: Reading, folder: Path) -> Run:
    """Return a run with the outputs that a program gave in a folder."""
    outputs, labels = (*answer.values.values(),), (*answer.values,)
    run = replace(run, status="ok", outputs=outputs, message="", labels=labels)
    return replace(run, form=answer.form, folder=str(folder), answer=answer)


def _run_program(model: Any, run: Run, watch: processes.Watch) -> Run:
    program: Program = model.function
    label = {"batch": run.batch, "point": run.point, "is_aimed": run.is_aimed}
    try:
        answer, folder = program.run(
            np.array(run.point)[model.order], folder_name(run), watch, label
        )
    except RunError as error:
        version = error.version or program.version()
        return replace(crashed(run, str(error)), folder=str(error.folder or ""), version=version)
    except OSError as error:  # A full disk is no fault of the point.
        place = error.filename or program.folder / folder_name(run)
        raise SetupError(f"A run's folder cannot be used: {place}: {error.strerror}.") from None
    return replace(answered(run, answer, folder), version=answer.version)


@dataclass(frozen=True)
class RunLimits:
    """How runs are made. None starts after the `deadline`, by the clock of the calendar.

    One that `is_isolated` has a process of its own. `shares_memory` says that the workers are
    threads of the study's process, which is then not forked for a time limit.
    """

    deadline: float
    watch: processes.Watch
    is_isolated: bool = False
    shares_memory: bool = False


def evaluate(model: Callable[[Any], Any], run: Run, terms: RunLimits, ticket: str = "") -> Run:
    """Return the run as "ok", "failed" or "died", or still planned if it is no longer wanted.

    The worker checks the time itself: executors differ in whether cancelling spares a started run.
    `ticket` makes each submission unique, as dask answers equal ones from its cache.
    """
    if time.time() >= terms.deadline:
        return run
    has_limit, work = math.isfinite(terms.watch.seconds), partial(_call, model, run)
    forks = hasattr(os, "fork") and (terms.is_isolated or (has_limit and not terms.shares_memory))
    try:
        terms.watch.check()
        if program_of(model) is not None:
            return _run_program(model, run, terms.watch)
        if forks or has_limit:
            return (processes.in_a_fork if forks else processes.in_a_thread)(work, terms.watch)
        return work()
    except processes.CalledOffError:
        return run
    except processes.DiedError as error:
        return replace(run, status="died", message=str(error))
    except processes.OverdueError as error:
        if forks:
            return crashed(run, str(error))
        return replace(crashed(run, f"{error}; {LEFT_BEHIND}"), is_left_running=True)
