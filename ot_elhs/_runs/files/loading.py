"""From files to a set of runs in their space, which may have a copula or a pool."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._declarations import spaces
from ..._declarations.grammar import UsageError
from ..._declarations.reading import Declarations
from ..._declarations.summaries import texts_of
from ..._designs.runs import Runs
from ..._runtime.spelling import joined, listed
from ..._runtime.types import Floats
from ..._runtime.warning import quietly, remark, warn
from ..._spaces.diagnostics import misfits
from ..._spaces.hosts.domains import any_space, space_of
from ..._spaces.ranks import rank_correlations
from ..._spaces.space import Space
from ..._tables.cells import parse_column
from ..changes import describe_changes
from ..journal.checking import MISREAD
from ..journal.files import read_form
from ..journal.inputs import recall_inputs
from ..journal.lines import checks_of
from ..journal.record import Record, describe_mixture
from ..journal.versions import Version
from ..run_set import RunSet
from .checking import check_runs
from .declaring import Change, find_change, read_drawn, space_of_declared
from .options import FileOptions
from .pools import read_pool
from .rows import is_journal
from .run_files import RunFile, RunFiles


@dataclass(frozen=True)
class Loaded:
    """The `runs`, with how they were `declared`, and the rank correlations that they should have.

    `files` leaves out the runs that were aimed. `asked` declares their target, if any.
    """

    declared: Declarations
    files: RunFiles
    targets: spaces.Targets
    runs: RunSet
    versions: list[Version | None]
    asked: Declarations | None = None

    @property
    def times(self) -> dict[str, float]:
        """The time of each step of a series, if a journal has recorded them."""
        records = (Record.read(file.table.path).data for file in self.files.each)
        return next(filter(None, (data.get("basis", {}).get("rows") for data in records)), {})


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
    remark(f"rank correlations kept from the runs: {listed(shown) or 'none'}")
    return kept


def _find_versions(files: RunFiles) -> list[Version | None]:
    """Return the version of the program behind each good run of a journal, and warn of a mix."""
    versions: list[Version | None] = []
    journals = {}
    for file in files.each:
        table, rows = file.table, file.rows
        if not is_journal(table):
            versions += [None] * len(rows)
            continue
        entries = [table.entries[row] for row in rows.tolist()]
        good = [entry for entry in entries if not entry.has_failed]
        made, given = ([e.number for e in good if bool(e.batch) == kind] for kind in (True, False))
        journals[table.path] = table.study.record.versions_of(made, given)
        versions += [None if e.has_failed else journals[table.path].get(e.number) for e in entries]
    if mixture := describe_mixture(journals):
        warn(mixture)
    return versions


def _changes_since(file: RunFile, points: Floats, space: Space) -> list[str]:
    """Say how a space differs from that of a journal: by its record, or else by its checks."""
    table, old = file.table, None
    assert is_journal(table)
    with suppress(ValueError):
        old = recall_inputs(table.study.record.data, table.path)
    if file.columns != [*range(3, 3 + space.dimension)] or (space.whole or space).pool is not None:
        return []
    if old is not None:
        is_like = not old.pool and len(old.inputs) == space.dimension
        if not is_like:
            return []
        # What a tighter constraint leaves of a sample is a sample still.
        return describe_changes(spaces.declared_space(old), space, counts_tighter=False)
    written = parse_column(table.columns[table.recorded.stop], table.decimal)[0][file.rows]
    is_off = space.copula is None and (np.abs(checks_of(space, points) - written) > MISREAD).any()
    return ["another distribution"] if is_off else []


def _check_journals(files: RunFiles, space: Space, *, is_asking: bool) -> None:
    """Tell of a journal whose runs were drawn from another distribution than they are taken for."""
    for file, points in zip(files.each, files.by_file(files.runs.points), strict=True):
        table, changes = file.table, []
        if is_journal(table) and (is_asking or not files.is_declared):
            with quietly():
                changes = _changes_since(file, points, space)
        if changes and not files.is_declared:
            raise UsageError(
                f"{table.path} does not remember its inputs, and they are not 0..1. Declare them "
                "with --inputs FILE."
            )
        if changes and is_asking:
            warn(
                f"The inputs are declared with {joined(changes)} than {table.path} was drawn "
                "under, so its runs are no sample of them, and estimates are biased. Give it "
                "alone; if it has no record, with --drawn-from."
            )


def _free_space(declared: Declarations, *, is_asking: bool) -> Space | None:
    """Return the space of a library's distribution, as answers or as designs take it."""
    if declared.domain is None:
        return None
    return any_space(declared.domain) if is_asking else space_of(declared.domain, declared.latin)


def _read_files(
    options: FileOptions, asked: Declarations, *, may_change: bool = True
) -> tuple[RunFiles, Declarations, Space | None, Change | None]:
    """Return the files, how their runs were drawn, any pool, and any other inputs to ask about."""
    is_asking, change = options.has_outputs and not options.journal, None
    if drawn := read_drawn(options, asked) if may_change else None:
        old = space_of_declared(drawn, options.encoding)
        found = find_change(drawn, old, asked, options.encoding)
        change = found if found.words else None
    declared = drawn or asked
    pool = read_pool(declared, options.encoding) if declared.pool else None
    files = RunFiles(options, declared.inputs, _free_space(declared, is_asking=is_asking))
    files.count_once(options.replicates)
    if change and options.drawn_from is None:
        pairs = zip(files.each, files.by_file(files.marks), strict=True)
        if not all(is_journal(file.table) or all(marks) for file, marks in pairs):
            # Nothing tells from which of the two the other files were drawn.
            return _read_files(options, asked, may_change=False)
        remark(f"the answers are for {joined(change.words)} than the runs were drawn from.")
    return files, replace(declared, inputs=files.inputs), pool, change


def load_runs(
    options: FileOptions,
    asked: Declarations,
    added: int = 0,
    *,
    is_checked: bool = True,
    is_averaged: bool = False,
) -> Loaded:
    """Read the files, choose their columns, drop the rows that do not count, and check the rest.

    `added` is the number of points that will be drawn, and `is_averaged` says that estimates
    will be made from them.
    """
    files, declared, pool, change = _read_files(options, asked)
    space, (new, target, _) = files.runs.space, change or (None, None, None)
    if not files.is_declared:
        told = f"no input is declared, so these are 0..1: {', '.join(space.names)}"
        remark(told, is_warning=True)
    if is_checked:
        check_runs(files, declared, options, target)
    every, outputs, marks, versions = files.runs, files.outputs, files.marks, _find_versions(files)
    files.set_aimed_apart()
    if files.aimed and (options.journal or not options.has_outputs):
        remark(files.aimed)
    targets = spaces.declared_targets(declared, space)
    if declared.keeps_correlations:
        targets = _kept_correlations(files.runs) | targets
    if declared.domain is None:
        spaces.tie(space, declared, targets)
    if pool is None and declared.is_region:
        size = spaces.count_candidates(files.runs.size, added, space.dimension)
        if is_averaged or options.has_outputs:
            size = max(size, spaces.AVERAGED)
        pool = spaces.region_space(space, declared, size)
    files.runs = replace(files.runs, space=(space := pool or space))
    if not any(each.is_foreign for each in declared.inputs):
        space.declarations = texts_of(declared, targets)
    _check_journals(files, space, is_asking=options.has_outputs and options.drawn_from is None)
    form = read_form(options.files[0]) if files.is_one_journal else None
    first = files.each[0].table if form else None
    is_whole = (
        first and is_journal(first) and files.names == first.study.table.names[space.dimension :]
    )
    runs = RunSet(
        replace(every, space=space),
        outputs,
        list(files.names),
        None,
        marks,
        form if is_whole else None,
        target=target,
        is_presumed=not files.is_one_journal,
    )
    return Loaded(declared, files, targets, runs, versions, new)
