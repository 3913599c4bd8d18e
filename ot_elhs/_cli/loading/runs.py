"""From files to finished runs in their space, which may have a copula or a pool."""

import itertools
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._declarations import spaces
from ..._declarations.constraints import Constraint
from ..._declarations.grammar import UsageError
from ..._declarations.reading import Declarations, read_declarations
from ..._declarations.summaries import describe_input, texts_of
from ..._designs.runs import Runs
from ..._runtime.spelling import fold, listed
from ..._runtime.types import Flags, Floats
from ..._runtime.warning import note, warn
from ..._spaces.diagnostics import misfits
from ..._spaces.pools import pool_space, weighted_space
from ..._spaces.ranks import rank_correlations
from ..._spaces.space import Space
from ..._studies.external.versions import Version
from ..._studies.storage.declared import TIGHTER, changed_ties
from ..._studies.storage.record import Record, describe_mixture
from ..._tables.cells import parse_column
from .options import FileOptions
from .rows import Marks, failed_in_journal, is_journal
from .run_files import RunFiles

OUTSIDE = ", or leave such rows out with --discard-outside"


@dataclass(frozen=True)
class Loaded:
    """The declarations, the runs, and the rank correlations that they should have."""

    declared: Declarations
    files: RunFiles
    targets: spaces.Targets
    every: Runs  # With those that were aimed at an event, which `files` leaves out,
    every_output: Floats  # and their outputs.
    marks: Marks
    versions: list[Version | None]
    target: Space | None = None  # That of the estimates, if the runs were drawn from another.

    @property
    def is_aimed(self) -> Flags:
        """Which of all the runs were aimed at an event."""
        return self.marks.astype(bool)


def _read_pool(options: FileOptions, declared: Declarations) -> Space:
    """Return the feasible candidates. With no declaration, their columns are the inputs."""
    assert options.pool is not None
    if declared.correlations or declared.keeps_correlations:
        raise UsageError("A pool has its own correlations. Leave out --correlation.")
    column = [options.weights] if options.weights else []
    pool = RunFiles(
        FileOptions([options.pool], encoding=options.encoding, of=column), declared.inputs
    )
    if len(bad := np.flatnonzero(~(pool.outputs >= 0).all(axis=0))):
        raise ValueError(
            f"{pool.name_lines(bad[:1])}: a weight must be a number, and not negative."
        )
    points, names = pool.runs.points, pool.runs.space.names
    if declared.inputs:
        pool.locate("")
    else:
        declared.inputs = [
            replace(each, spec="the pool", mapping=mapping)
            for each, (_, mapping) in zip(
                pool.inputs, pool_space(points, names).groups, strict=True
            )
        ]
        note(f"note: the inputs are these columns of {options.pool}: {listed(names, 30)}")
        for name in names:
            if fold(name) in ("w", "weight", "weights") and not column:
                note(f"note: if {name} weighs the candidates, give --weights {name}.")
    if not (kept := spaces.is_feasible(declared, points) & (pool.outputs > 0).all(axis=0)).any():
        raise ValueError(f"No row of {options.pool} has any weight and meets the constraints.")
    points = points[:, kept]
    weights = pool.outputs[0, kept] if column else None
    space = pool_space(points, names) if weights is None else weighted_space(points, weights, names)
    space.labels = pool.runs.space.labels
    return space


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


def _check_runs(files: RunFiles, declared: Declarations, options: FileOptions) -> None:
    """Refuse the runs that are out of range or break a constraint, or leave them out."""
    if options.discard_outside:
        cells = files.runs.space.intervals(files.runs.points, files.runs.resolution)
        files.keep(np.asarray(~np.isnan(cells.lower).any(axis=0)), "as out of range")
    elif declared.is_region or options.pool or declared.keeps_correlations or options.of:
        files.locate(OUTSIDE)
    rules = [(rule.text, partial(_may_hold, rule)) for rule in declared.constraints]
    for parts in declared.fractions:
        text = " + ".join(declared.inputs[j].name for j in parts)
        rules.append((f"{text} = 1", partial(_may_sum_to_one, [*parts])))
    for text, rule in rules:
        if not (holds := rule(files)).all() and not options.discard_outside:
            raise ValueError(
                f"{files.name_lines(np.flatnonzero(~holds))}: the constraint {text} is not met. "
                f"Correct it{OUTSIDE}."
            )
        files.keep(holds, f"for breaking {text}")


def check_journal(journal: Path, declared: Declarations) -> None:
    """Refuse to resume runs that break a constraint. An early journal does not remember its own."""
    if declared.constraints:
        files = RunFiles(FileOptions([journal]), declared.inputs)
        for constraint in declared.constraints:
            if not (holds := _may_hold(constraint, files)).all():
                raise ValueError(
                    f"{files.name_lines(np.flatnonzero(~holds))}: the constraint "
                    f"{constraint.text} is not met. To keep the other runs, give this journal as a "
                    "FILE with --discard-outside, and another as --journal."
                )


def _kept_correlations(runs: Runs) -> spaces.Targets:
    """Return those of the runs; for a category of words, only if they are plain."""
    space, varying = runs.space, runs.space.varying.tolist()
    if runs.size < len(varying) + 3:
        raise (ValueError if runs.size else UsageError)(
            f"--correlation keep needs {len(varying) + 3} runs or more. Write a,b=0.8."
        )
    found, cells = rank_correlations(runs.points), space.intervals(runs.points, runs.resolution)
    off = [] if np.isnan(cells.lower).any() else misfits.find_misfits(space, runs.points, cells)
    plain = {j for misfit in off if misfit.kind == "correlation" for j in misfit.variables}
    tied = [j for j in varying if j in plain or j not in space.labels]
    kept = {pair: float(found[pair]) for pair in itertools.combinations(tied, 2)}
    strongest = sorted(kept, key=lambda pair: -abs(kept[pair]))
    shown = [f"{space.names[i]},{space.names[j]}={kept[i, j]:.2f}" for i, j in strongest]
    note(f"note: rank correlations kept from the runs: {listed(shown) or 'none'}")
    return kept


def _find_versions(files: RunFiles) -> list[Version | None]:
    """Return the version of the program behind each good run of a journal, and warn of a mix."""
    versions: list[Version | None] = []
    journals = {}
    for file in files.each:
        table, rows = file.table, file.rows
        if (failed := failed_in_journal(table)) is None:
            versions += [None] * len(rows)
            continue
        numbers, rounds = (parse_column(table.columns[j], table.decimal)[0][rows] for j in (0, 1))
        numbers = np.where(failed[rows] | np.isnan(numbers), -1, numbers).astype(int)
        made, given = (numbers[(numbers >= 0) & kind] for kind in (rounds > 0, rounds == 0))
        journals[table.path] = Record.read(table.path).versions_of(made.tolist(), given.tolist())
        versions += map(journals[table.path].get, numbers.tolist())
    if mixture := describe_mixture(journals):
        warn(mixture)
    return versions


def _warn_of_new_ties(files: RunFiles, options: dict[str, Any]) -> None:
    """Warn of a journal that was drawn otherwise. What a tighter constraint leaves is a sample."""
    for table in (file.table for file in files.each if is_journal(file.table)):
        old = Record.read(table.path).data.get("declarations")
        if old and (changes := [text for text in changed_ties(old, options) if text != TIGHTER]):
            warn(
                f"The inputs are declared with {' and '.join(changes)} than {table.path} was drawn "
                "under, so its runs are no sample of them, and estimates are biased."
            )


def read_declared(options: FileOptions, *, echoes: bool = False) -> Declarations:
    """Return the declarations of the file of inputs and of the options, and perhaps show them."""
    texts = {kind: getattr(options, kind) for kind in ("input", "correlation", "constraint")}
    declared = read_declarations(options.inputs, options.encoding, **texts)
    if not (options.files or declared.inputs or options.pool):
        raise UsageError("Declare the inputs with --input 'NAME=SPEC' or --inputs FILE.")
    is_cut = " (before the constraints)" * bool(declared.constraints)
    for each in declared.inputs if echoes and not options.pool else ():
        note(f"input {describe_input(each)}{is_cut}")
    return declared


def _options_of(
    options: FileOptions, declared: Declarations, targets: spaces.Targets
) -> dict[str, Any]:
    """Return what a journal must remember for a later command to need no declarations."""
    texts: dict[str, Any] = texts_of(declared, targets)
    if options.pool:
        texts["input"] = [text for text in texts["input"] if not text.endswith("=the pool")]
        texts |= {"pool": str(options.pool.absolute()), "weights": options.weights}
    return texts


def _split_drawn_from(options: FileOptions, new: Declarations) -> tuple[Declarations, Space]:
    """Return the declarations from which the runs were drawn, and the space of the new ones."""
    old = read_declarations(options.drawn_from, options.encoding)
    if options.pool or old.is_region or new.is_region or new.keeps_correlations or not new.inputs:
        raise UsageError(
            "--drawn-from needs declared inputs and correlations, with no constraint and no pool."
        )
    old.inputs = spaces.in_order_of(old, new)
    new.inputs = [spaces.recoded(*pair) for pair in zip(new.inputs, old.inputs, strict=True)]
    target = spaces.free_space(new.inputs)
    spaces.tie(target, new, spaces.declared_targets(new, target))
    return old, target


def load_runs(
    options: FileOptions,
    declared: Declarations,
    added: int = 0,
    *,
    is_checked: bool = True,
    is_averaged: bool = False,
    is_for_event: bool = False,
) -> Loaded:
    """Read the files, choose their columns, drop the rows that do not count, and check the rest.

    `added` is the number of points that will be drawn, and `is_averaged` says that estimates
    will be made from them. If all `is_for_event`, the aimed runs are used like the others.
    """
    declared, target = (
        _split_drawn_from(options, declared) if options.drawn_from else (declared, None)
    )
    pool = _read_pool(options, declared) if options.pool else None
    files = RunFiles(options, declared.inputs)
    files.count_once(options.replicates)
    declared.inputs, space = files.inputs, files.runs.space
    if not files.is_declared:
        note(f"note: no input is declared, so these are 0..1: {', '.join(space.names)}")
    if is_checked:
        _check_runs(files, declared, options)
    every, outputs, marks = files.runs, files.outputs, files.marks
    versions, is_aimed = _find_versions(files), marks.astype(bool)
    if is_aimed.any() and not is_for_event:
        note(
            f"note: {files.name_lines(np.flatnonzero(is_aimed))}: {is_aimed.sum()} aimed at an "
            "event. They count for its probability, but not as a sample, as for a mean."
        )
    files.keep(~is_aimed, None)
    targets = spaces.declared_targets(declared, space)
    if declared.keeps_correlations:
        targets = _kept_correlations(files.runs) | targets
    spaces.tie(space, declared, targets)
    if pool is None and declared.is_region:
        size = spaces.count_candidates(files.runs.size, added, space.dimension)
        pool = spaces.region_space(
            space, declared, max(size, spaces.AVERAGED * (is_averaged or bool(options.of)))
        )
    if pool is not None:
        files.runs = replace(files.runs, space=pool)
    files.runs.space.declarations = _options_of(options, declared, targets)
    _warn_of_new_ties(files, files.runs.space.declarations)
    every = replace(every, space=files.runs.space)
    return Loaded(declared, files, targets, every, outputs, marks, versions, target)
