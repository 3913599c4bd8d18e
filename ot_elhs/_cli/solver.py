"""The user's solver as the arguments of ``run`` describe it, and a first try of it."""

import math
import re
import shlex
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._declarations.inputs import Input
from .._runtime.processes import Watch
from .._runtime.spelling import listed
from .._runtime.types import Floats
from .._runtime.warning import note, warn_of
from .._solvers.case import clear_spares
from .._solvers.conformity import warnings_of
from .._solvers.logs import quoted, read_text
from .._solvers.model import ExternalModel, build_program
from .._solvers.program import Program
from .._solvers.steps import RunError, logs_of
from .._spaces.space import Space
from .._tables.numerals import exact_digits, plain_numeral

_LINES_SHOWN, _OUTPUTS_SHOWN = 20, 40


def _levels(space: Space, inputs: Sequence[Input]) -> dict[str, dict[float, str]]:
    """Return the words of each category, and the digits of levels such as 0012, which are names."""
    padded = (x for x in inputs if any(re.match(r"[-+]?0\d", text) for text in x.labels.values()))
    levels = {each.name: each.labels for each in padded}
    return levels | {space.names[j]: words for j, words in space.labels.items()}


def model_of(
    arguments: Namespace, space: Space, inputs: Sequence[Input], outputs: Sequence[str]
) -> ExternalModel:
    """Return the model, unless its program is not on the machine that is to run it."""
    journal = arguments.journal or Path("runs.csv")
    model = ExternalModel(
        arguments.solver,
        space.names,
        templates=arguments.template,
        case=arguments.case,
        then=arguments.then,
        results=arguments.results,
        outputNames=list(dict.fromkeys(outputs)),
        patterns=arguments.read,
        expect=arguments.expect,
        reject=arguments.reject,
        exitCodes=arguments.exit_code or [0],
        # A word in the place of a number is a crash in any case.
        failedValues=[*map(float, filter(None, map(plain_numeral, arguments.failed_value)))],
        levels=_levels(space, inputs),
        folder=arguments.folder or journal.with_name(f"{journal.stem}-runs"),
        timeLimit=arguments.timeout,
    )
    if not arguments.scheduler:
        build_program(model).check_found()
    return model


def _medians(program: Program, space: Space) -> Floats:
    """Return the middle of the inputs as the deck holds it; in a pool, the nearest candidate."""
    program.check_formats(space, range(space.dimension))
    formats = program.formats_in(space, range(space.dimension))
    if space.pool is None:
        return formats.round(space.values(np.full((space.dimension, 1), 0.5)))[:, 0]
    nearest = np.square(space.middles(space.pool) - 0.5).sum(axis=0).argmin()
    return formats.round(space.pool[:, [nearest]])[:, 0]


def show_one_run(model: ExternalModel, space: Space) -> None:
    """Prepare one folder, and print what would be run there."""
    program = build_program(model)
    folder, steps, _ = program.prepare(_medians(program, space), "dry-run")
    note("Nothing was run. One folder is prepared; a run would be:")
    print(f"cd {shlex.quote(str(folder))}", *map(shlex.join, steps), sep="\n", flush=True)


def _show_ends(program: Program, folder: Path) -> None:
    logs = [name for step in range(len(program.steps)) for name in logs_of(step)]
    for name in filter(None, [*logs, program.reader.results]):
        text = read_text(folder / name) if (folder / name).is_file() else ""
        lines = [line.rstrip() for line in text[-(2**16) :].splitlines() if line.strip()]
        if lines and "\0" not in text:
            shown = (line if len(line) < 200 else quoted(line) for line in lines[-_LINES_SHOWN:])
            note("\n    ".join([f"The end of {name}:", *shown]))


def try_one_run(model: ExternalModel, space: Space) -> None:
    """Make one run at the medians, outside the journal, and print its outputs or its logs' ends."""
    program = build_program(model)
    point = _medians(program, space)
    values = [f"{name}={space.spell(j, point[j])}" for j, name in enumerate(space.names)]
    note(f"One run at {listed(values, 30)}")
    if program.templates:
        note(f"Filled in: {listed([*program.templates], 30)}")
    try:
        answer, folder = program.run(point, "try", Watch(math.inf))
    except RunError as error:
        if error.folder is not None:
            _show_ends(program, error.folder)
        raise ValueError(f"The run crashed: {error}") from None
    finally:
        clear_spares(program.folder)
    for name, value in [*answer.values.items()][:_OUTPUTS_SHOWN]:
        print(f"{name} = {exact_digits(value)}", flush=True)
    warn_of(warnings_of(answer))
    rest = len(answer.values) - _OUTPUTS_SHOWN
    more = f"There are {rest:,} more outputs. " if rest > 0 else ""
    note(f"{more}The run is in {folder}")
