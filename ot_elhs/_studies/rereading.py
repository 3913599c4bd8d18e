"""Read the kept folders of a journal again, when other outputs or other rules are asked for."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from .._declarations.expressions import find_needed
from .._runs.journal.journal import Journal, output_names_in, read_form
from .._runs.journal.record import Record
from .._runs.journal.run import Run
from .._runtime.spelling import listed
from .._runtime.warning import warn
from .._solvers.conformity import series_in
from .._solvers.program import Program, attempts_at
from .._solvers.steps import RunError
from .._solvers.verdicts import compiled, is_marked, read_receipt
from .execution.evaluation import Adapted, answered, crashed, folder_name
from .ledger import Ledger


def _recorded_outputs(journal: Journal, names: list[str], record: Record) -> list[str]:
    """Name a journal's outputs as they were asked for, so that a series is read to its end."""
    asked = record.data.get("outputs")
    found = {pattern: find_needed(names, pattern, journal.space.names) for pattern in asked or ()}
    if asked and {name for own in found.values() for name in own} == {*names}:
        return [pattern for pattern in asked if found[pattern]]
    if asked is None and not ((form := read_form(journal.path)) and form.names):
        return names
    stems = {
        name: stem
        for stem, cells in series_in(names).items()
        if stem not in names and cells == [f"{stem}_{row}" for row in range(len(cells))]
        for name in cells
    }
    return list(dict.fromkeys(stems.get(name, name) for name in names))


def _folders_of(run: Run, parent: Path, record: Record) -> list[Path]:
    """Return where a run may have been made. Other studies may have run its point beside it."""
    if "folders" not in record.data:
        return [*takewhile(Path.is_dir, attempts_at(parent, folder_name(run)))]
    name = record.data["folders"].get(str(run.number), folder_name(run))
    return [parent / name] if name and (parent / name).is_dir() else []


def _read_again(program: Program, order: list[int], run: Run, record: Record) -> Run | None:
    """Return a run as its folder now reads, or None if no folder is surely that run's."""
    point = program.values_at(np.array(run.point)[order])
    folders = _folders_of(run, program.folder, record)
    for folder in reversed(folders):
        receipt = read_receipt(folder)
        if receipt["point"] != point if receipt else run.status != "ok":
            continue
        statuses = receipt["statuses"] if receipt else [program.reader.exit_codes[0]]
        if run.status != "ok" and len(statuses) < len(program.steps):
            return None
        try:
            again = answered(run, program.reader.judge(folder, point, statuses), folder)
        except RunError as error:
            again = crashed(run, str(error))
        if receipt or len(folders) == 1 or {*run.outputs} <= {*again.outputs}:
            return again
    return None


def _changed(before: Run, names: list[str], after: Run, new_names: list[str]) -> list[str]:
    """Return the outputs of a good run that have other values than they had."""
    values = dict(zip(new_names, after.outputs, strict=False))
    pairs = zip(names, before.outputs, strict=False)
    return [name for name, value in pairs if values.get(name, value) != value]


def _as_recorded(run: Run, names: list[str], markers: Sequence[float]) -> Run:
    """Return a run that cannot be read again. A mark of a crash shows without its folder."""
    if marked := [value for value in run.outputs if is_marked(value, markers)]:
        return crashed(run, f"an output is {marked[0]:g}, which marks a crash")
    return replace(run, labels=((*names,) if run.status == "ok" else ()))


def _read_folders(
    runs: list[Run], model: Adapted, record: Record, lacking: list[str]
) -> dict[int, Run]:
    """Return the runs that can be read again, by number. Those of one point may share a folder."""
    program = model.function
    found = {
        run.number: _read_again(program, model.order, run, record) for run in runs if run.batch
    }
    by_point = {again.point: again for again in found.values() if again}
    # A new pattern may be for the log of a new version, and say nothing of the older ones.
    is_new = record.data.get("rules", {}).get("patterns", []) != sorted(program.reader.patterns)
    older = record.runs_of_others(program.version(), found) if is_new and not lacking else set()
    return {
        run.number: again.in_place_of(run)
        for run in runs
        if run.batch and (again := found[run.number] or by_point.get(run.point))
        if again.status == "ok" or run.number not in older
    }


def _replay(
    journal: Journal, model: Adapted, record: Record, given: Ledger, lacking: list[str]
) -> tuple[list[Run], Ledger]:
    """Return the journal's runs, and a ledger in memory of the same runs as they now read."""
    runs, names, program = journal.open()[0], journal.output_names, model.function
    found = _read_folders(runs, model, record, lacking)
    for number, run in given.runs.items() if lacking else ():
        if not run.batch and all(
            find_needed(given.names, name, journal.space.names) for name in lacking
        ):
            found[number] = replace(run, labels=((*given.names,) if run.status == "ok" else ()))
    unread = [run for run in runs if run.status == "ok" and run.number not in found]
    if unread and lacking:
        raise ValueError(
            f"{journal.path} has the outputs {listed(names)}, and not {listed(lacking)}. It cannot "
            f"be read now, as run {unread[0].number} has no folder in {program.folder}. Give the "
            "folder that the runs were made in, or use another journal for a new study."
        )
    if count := sum(run.batch > 0 for run in unread):
        warn(f"{count:,} runs cannot be read again, so they stay as they were first read.")
    ledger = Ledger([], [], list(given.names) if given.is_fixed else [], None)
    ledger.is_fixed = given.is_fixed
    for run in sorted(runs, key=lambda run: run.batch > 0 and run.number not in found):
        ledger.record(
            found.get(run.number) or _as_recorded(run, names, program.reader.failed_values)
        )
    return runs, ledger


def _reread(journal: Journal, model: Adapted, given: Ledger, lacking: list[str]) -> None:
    """Replace the journal's outputs, or raise and leave it as it is."""
    program, record = model.function, Record.read(journal.path)
    runs, ledger = _replay(journal, model, record, given, lacking)
    names, good = journal.output_names, [run for run in runs if run.status == "ok"]
    lost = [ledger.runs[run.number] for run in good if ledger.runs[run.number].status != "ok"]
    markers = program.reader.failed_values
    are_marked = all(any(is_marked(y, markers) for y in run.outputs) for run in good)
    if lost and len(lost) == len(good) and not are_marked:
        raise ValueError(
            f"Read in this way, every run of {journal.path} would have crashed, so it is left as "
            f"it is. Run {lost[0].number}: {lost[0].message}"
        )
    moved = [run for run in good if _changed(run, names, ledger.runs[run.number], ledger.names)]
    if moved and record.data.get("rules", {}) == program.reader.rules:
        name = _changed(moved[0], names, ledger.runs[moved[0].number], ledger.names)[0]
        raise ValueError(
            f"The folder of run {moved[0].number} does not give the {name} that {journal.path} "
            "holds, so the journal is left as it is. If its value is wrong, read it with a pattern."
        )
    revived = sum(run.status == "ok" for run in ledger.runs.values()) - len(good) + len(lost)
    if lost or moved or revived:
        shutil.copyfile(journal.path, backup := f"{journal.path}.old")
        first = f" Run {lost[0].number}: {lost[0].message}" if lost else ""
        dropped = [
            f"{rule.replace('_', ' ')} {listed([*map(repr, items)])}"
            for rule, items in record.data.get("rules", {}).items()
            if rule not in program.reader.rules
        ]
        cause = f", without the earlier rule ({'; '.join(dropped)})" if dropped else ""
        warn(
            f"The runs' folders were read again{cause}: {revived} crashed runs now count, "
            f"{len(moved)} have other values, and {len(lost)} now count as crashed. {backup} has "
            f"them as they were.{first}"
        )
    journal.rewrite([ledger.runs[run.number] for run in runs], ledger.names)
    journal.write_form(ledger.form or (read_form(journal.path) if ledger.names == names else None))
    record.update(basis=ledger.notes.data.get("basis", {}))


def catch_up(journal: Journal, model: Adapted, given: Ledger) -> Adapted:
    """Bring a journal up to what a program is asked for, and have that read all its outputs."""
    program, names = model.function, output_names_in(journal.path, journal.space.dimension)
    if not journal.path.is_file() or journal.path.read_bytes().count(b"\n") < 2:
        return model
    record, wanted = Record.read(journal.path), program.reader.wanted
    inputs = journal.space.names
    lacking = [name for name in wanted if not find_needed(names, name, inputs)]
    if lacking and names and names == [f"y{j}" for j in range(len(names))]:
        with suppress(ValueError):  # The runs then keep their numbers, and take the new names.
            _reread(journal, model, given, lacking)
        return model
    asked = _recorded_outputs(journal, names, record) if names else []
    read = {name for pattern in asked for name in find_needed(names, pattern, inputs)}
    asked += [name for name in program.reader.outputs if not find_needed(read, name, inputs)]
    rules, patterns = record.data.get("rules", {}), list(program.reader.patterns)
    # An output that the journal has is read as it was, unless a pattern now says otherwise.
    free = set(names).difference(*(compiled(text).names for text in patterns))
    patterns += [text for text in rules.get("patterns", []) if {*compiled(text).names} <= free]
    reader = replace(program.reader, outputs=asked, patterns=patterns)
    model = replace(model, function=replace(program, reader=reader))
    is_asked_anew = lacking if names else record.data.get("outputs", wanted) != wanted
    if is_asked_anew or rules != reader.rules:
        _reread(journal, model, given, lacking if names else [])
    return model
