"""What ``new``, ``expand`` and ``rebuild`` share: draw a design, write it, and say what it is."""

import secrets
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

import numpy as np

from .._declarations.grammar import UsageError
from .._declarations.reading import Declarations
from .._designs.design import Design, Job
from .._designs.expand import LatinExpansion
from .._designs.runs import Runs
from .._runs.files.checking import OUTSIDE
from .._runs.files.run_files import RunFiles
from .._runtime.warning import note, warn_of
from .._spaces.space import RowError, Space
from . import design_files
from .console import working

AnyJob = TypeVar("AnyJob", bound=Job)
_FEWEST_DIGITS, _MOVED = 4, 0.05  # Rounding may move a point by this share of a stratum.


def criterion_of(arguments: Namespace, default: str | None = "smooth") -> Any:
    """Return the space-filling criterion that was asked for."""
    return {None: default, "none": None}.get(arguments.criterion, arguments.criterion)


def refuse_for_pools(arguments: Namespace, declared: Declarations, *, is_strict: bool) -> None:
    """Refuse the options that mean nothing where the points are chosen from candidates."""
    if not (arguments.pool or declared.is_region):
        return
    if is_strict:
        raise UsageError(
            "A constraint or a pool allows no strict Latin hypercube. Use new with no "
            "--method, or expand, whose --discard-outside leaves out infeasible runs."
        )
    if arguments.criterion not in (None, "smooth") or arguments.iterations is not None:
        raise UsageError("--criterion and --iterations do not apply to a constraint or a pool.")


def _note_coarse_rounding(runs: Runs, size: int) -> None:
    """Point out digits so few that a value may count in any of several strata."""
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


def prepare(files: RunFiles, build: Callable[[Runs], AnyJob], resolution: float | None) -> AnyJob:
    """Return a job on the runs, or tell of a fault in them by its file and line."""
    try:
        job = build(files.runs)
    except RowError as error:
        raise files.reword(error, OUTSIDE) from None
    if resolution is None:
        _note_coarse_rounding(files.runs, job.size)
    return job


def survey(files: RunFiles, resolution: float | None) -> LatinExpansion:
    """Return the job that adds nothing, by which the runs are located and checked."""
    return prepare(files, lambda runs: LatinExpansion(runs, 0, None, "balanced", None), resolution)


def _rounded(design: Design, space: Space) -> Design:
    """Give each input the fewest digits that move no new point by much of a stratum."""
    if space.pool is not None:
        raise UsageError("--round could move a point out of a pool, or across a constraint.")
    points, new = design.points.copy(), slice(len(design.kept), None)
    before = space.intervals(points[:, new]).lower
    for j, digits in product(space.continuous, range(16, _FEWEST_DIGITS - 1, -1)):
        tried = points[:, new].copy()
        tried[j] = [float(f"{value:.{digits}g}") for value in design.points[j, new]]
        if (np.abs(space.intervals(tried).lower - before) < _MOVED / design.size).all():
            points[:, new] = tried
    return replace(design, points=points)


def draw(arguments: Namespace, files: RunFiles, build: Callable[[Runs], Job]) -> None:
    """Draw one design, and write it where the arguments say."""
    seed = secrets.randbelow(2**32) if arguments.seed is None else arguments.seed
    job = prepare(files, build, getattr(arguments, "resolution", None))
    with working() as progress:
        design = job.draw(np.random.default_rng(seed), progress)
    design = _rounded(design, files.runs.space) if arguments.round else design
    design_files.write_design(design, files, getattr(arguments, "all", False), arguments.output)
    note(f"{design.describe()}; seed {seed}")
    if len(design.discarded):
        note(f"discarded: {files.name_lines(design.discarded)}")
    warn_of(job.warnings())
