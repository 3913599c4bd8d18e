"""Refuse the runs of files that are out of range or break a constraint, or leave them out."""

from functools import partial
from pathlib import Path

import numpy as np

from ..._declarations import spaces
from ..._declarations.constraints import Constraint
from ..._declarations.reading import Declarations
from ..._runtime.types import Flags
from ..._spaces.space import Space
from ..journal.reading import read_study
from .options import FileOptions
from .run_files import RunFiles

OUTSIDE = ", or leave such rows out with --discard-outside"


def _may_hold(constraint: Constraint, files: RunFiles) -> Flags:
    """Tell which runs meet a constraint, or might have before they were rounded."""
    runs, inputs = files.runs, files.inputs
    found = spaces.holds(constraint, inputs, runs.points).copy()
    if runs.resolution is not None:
        reach = np.zeros(runs.points.shape)
        reach[runs.space.continuous] = runs.resolution[runs.space.continuous] / 2
        corners = np.random.default_rng(0).choice([-1.0, 1.0], (256, len(reach), 1))
        for corner in corners if not found.all() else ():
            moved = runs.points[:, ~found] + corner * reach[:, ~found]
            found[~found] = spaces.holds(constraint, inputs, moved)
    return found


def _may_sum_to_one(parts: list[int], files: RunFiles) -> Flags:
    runs = files.runs
    slack = 0 if runs.resolution is None else runs.resolution[parts].sum(axis=0) / 2
    return np.abs(runs.points[parts].sum(axis=0) - 1) <= slack + 1e-9


def check_runs(
    files: RunFiles, declared: Declarations, options: FileOptions, other: Space | None = None
) -> None:
    """Check the runs. One that was aimed may lie in an `other` space instead."""

    def is_exempt() -> Flags:
        if other is None:
            return np.zeros(files.runs.size, bool)
        return files.marks.astype(bool) & other.is_possible(
            files.runs.points, files.runs.resolution
        )

    if options.discard_outside:
        is_inside = files.runs.space.is_possible(files.runs.points, files.runs.resolution)
        files.keep(is_inside | is_exempt(), "as out of range")
    elif declared.is_region or declared.pool or declared.keeps_correlations or options.has_outputs:
        files.locate(OUTSIDE, is_exempt())
    rules = [(rule.text, partial(_may_hold, rule)) for rule in declared.constraints]
    for parts in declared.fractions:
        text = " + ".join(declared.inputs[j].name for j in parts)
        rules.append((f"{text} = 1", partial(_may_sum_to_one, [*parts])))
    for text, rule in rules:
        if not (holds := rule(files) | is_exempt()).all() and not options.discard_outside:
            raise ValueError(
                f"{files.name_lines(np.flatnonzero(~holds))}: the constraint {text} is not met. "
                f"Correct it{OUTSIDE}."
            )
        files.keep(holds, f"for breaking {text}")


def check_journal(journal: Path, declared: Declarations, options: FileOptions) -> None:
    """Refuse to resume runs that break a constraint. An early journal does not remember its own."""
    if not (declared.constraints and journal.is_file()):
        return
    names, encoding, sheet = [x.name for x in declared.inputs], options.encoding, options.sheet
    study = read_study(journal, names, encoding, sheet)
    if study and study.table.entries:
        files = RunFiles(FileOptions([journal], encoding=encoding, sheet=sheet), declared.inputs)
        for constraint in declared.constraints:
            if not (holds := _may_hold(constraint, files)).all():
                raise ValueError(
                    f"{files.name_lines(np.flatnonzero(~holds))}: the constraint "
                    f"{constraint.text} is not met. To keep the other runs, give this journal as a "
                    "FILE with --discard-outside, and another as --journal."
                )
