"""What each command does with its parsed arguments."""

import json
import secrets
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from .._designs.boslhs import Boslhs
from .._designs.design import Job
from .._designs.expand import Expansion
from .._designs.optimal import OptimalBase
from .._designs.reuse import Candidates, Reuse
from .._designs.runs import Runs
from .._runtime.types import Progress, silent
from .._spaces.space import RowError
from .._tables.sources import note
from .._tables.writing import check_target
from . import check, output
from .batches import Batches
from .inputs import read_inputs

AnyJob = TypeVar("AnyJob", bound=Job)
EXAMPLE = Path(__file__).with_name("example")


@contextmanager
def _working() -> Iterator[Progress]:
    """Show a bar on a terminal once the work has lasted a second."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed}"
    bar = tqdm(total=1.0, bar_format=layout, delay=1, disable=None, leave=False, miniters=0)
    with bar, output.guarded_stdout():
        yield lambda share: bar.update(share - bar.n)


def _load(arguments: Namespace) -> Batches:
    """Check the outputs, then read the declarations and the runs."""
    files, declarations = arguments.files, arguments.inputs
    if arguments.example:
        files = [EXAMPLE / "runs.csv", *files]
        declarations = declarations or (None if arguments.input else EXAMPLE / "inputs.txt")
    if arguments.output is not None:
        check_target(arguments.output, [*files, *filter(None, [declarations])])
    return Batches(
        files if arguments.command != "new" else [],
        read_inputs(arguments.input, declarations, arguments.encoding),
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        require=arguments.require,
        drop_missing=arguments.drop_missing,
        resolution=arguments.resolution,
    )


def _note_coarse_rounding(batches: Batches, size: int) -> None:
    """Point out digits so few that a value may count in any of several strata."""
    runs = batches.runs
    if runs.resolution is None:
        return
    head = slice(0, 10_000)
    rounded = runs.space.intervals(runs.points[:, head], runs.resolution[:, head])
    exact = runs.space.intervals(runs.points[:, head])
    widths = np.nan_to_num((rounded.upper - rounded.lower) - (exact.upper - exact.lower))
    coarse = np.flatnonzero(widths.mean(axis=1) * size > 0.5)
    if len(coarse):
        note(
            f"note: {', '.join(runs.space.names[j] for j in coarse)}: the values are taken as "
            "rounded, by about a stratum or more. If they are exact, give --resolution 0."
        )


def _job(arguments: Namespace, batches: Batches, build: Callable[[Runs], AnyJob]) -> AnyJob:
    try:
        job = build(batches.runs)
    except RowError as error:
        hint = ", or leave such rows out with --discard-outside"
        raise batches.reword(error, hint if arguments.command == "rebuild" else "") from None
    if not batches.is_declared:
        note(
            f"note: no input is declared, so these are 0..1: {', '.join(batches.runs.space.names)}"
        )
    if arguments.resolution is None:
        _note_coarse_rounding(batches, job.size)
    return job


def _build(arguments: Namespace, runs: Runs) -> Job:
    default = None if arguments.method == "boslhs" else "smooth"
    criterion = {None: default, "none": None}.get(arguments.criterion, arguments.criterion)
    moves = arguments.iterations
    if arguments.command == "expand":
        return Expansion(runs, arguments.add, criterion, "balanced", moves)
    if arguments.command == "rebuild":
        candidates = Candidates(runs, (), arguments.discard_outside, "--discard-outside")
        return Reuse(candidates, arguments.size, criterion, arguments.time_limit, moves)
    if arguments.method == "boslhs":
        return Boslhs(runs.space, arguments.size, True, criterion, moves)
    return OptimalBase(runs.space, arguments.size, criterion, "native", True, moves)


def draw(arguments: Namespace) -> None:
    """Run ``expand``, ``rebuild`` or ``new``."""
    seed = secrets.randbelow(2**32) if arguments.seed is None else arguments.seed
    batches = _load(arguments)
    job = _job(arguments, batches, lambda runs: _build(arguments, runs))
    with _working() as progress:
        design = job.draw(np.random.default_rng(seed), progress)
    output.write_design(design, batches if arguments.all else None, arguments.output)
    note(f"{design.describe()}; seed {seed}")
    if len(design.discarded):
        note(f"discarded: {batches.name_lines(design.discarded)}")
    for doubt in check.find_doubts(batches.inputs, job):
        note(f"warning: {doubt}")


def report(arguments: Namespace) -> None:
    """Run ``check``."""
    batches = _load(arguments)
    if batches.runs.size == 0:
        raise ValueError("No run is left to check.")
    job = _job(arguments, batches, lambda runs: Expansion(runs, 0, None, "balanced", None))
    with _working() as progress:
        design = job.draw(np.random.default_rng(0), silent)
        found = check.build_report(design, job, batches.inputs, progress)
    if arguments.output is not None:
        check.save_plot(design, arguments.output)
    print(json.dumps(found, indent=2) if arguments.json else check.format_report(found), flush=True)
