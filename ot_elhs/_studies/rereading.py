"""Read the kept folders of a journal again, when other outputs or other rules are asked for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .._declarations.expressions import find_needed
from .._runs.journal.checking import is_unchanged
from .._runs.journal.files import read_form
from .._runs.journal.journal import Journal
from .._runs.journal.record import spans
from .._runs.journal.run import Run
from .._runtime.spelling import listed
from .._runtime.warning import warn
from .._solvers.conformity import MisfitError, OutdatedError, conform, series_in
from .._solvers.verdicts import compiled, is_marked
from .._spaces.validation.names import are_placeholders
from .execution.evaluation import Adapted, crashed
from .folders import has_log, read_again
from .ledger import Ledger
from .rechecking import check_folders, is_partial


def _recorded_outputs(journal: Journal) -> list[str]:
    """Name a journal's outputs as they were asked for, so that a series is read to its end."""
    names, asked = journal.output_names, journal.record.data.get("outputs")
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


def _reading(model: Adapted, **changes: Any) -> Adapted:
    program = model.function
    return replace(model, function=replace(program, reader=replace(program.reader, **changes)))


def _values(run: Run, names: Sequence[str]) -> dict[str, float]:
    pairs = zip(names, run.outputs, strict=False)
    return {name: value for name, value in pairs if not math.isnan(value)}


def _read_folders(journal: Journal, model: Adapted, lacking: list[str]) -> dict[int, Run]:
    """Return the runs that can be read again, by number. Twins may share a folder."""
    program, record = model.function, journal.record
    marked = record.data.get("marked", ())
    made = [
        r for r in journal.runs.values() if r.batch and (r.status == "ok" or r.number not in marked)
    ]
    found = {run.number: read_again(run, model, record) for run in made}
    twins = {(run.point, run.outputs): found[run.number] for run in made if found[run.number]}
    # A new pattern may be for the log of a new version, and say nothing of the older ones.
    is_new = record.data.get("rules", {}).get("patterns", []) != sorted(program.reader.patterns)
    older = record.runs_of_others(program.version(), found) if is_new and not lacking else set()
    versions = record.versions_of(found)
    return {
        run.number: replace(again.in_place_of(run), version=versions.get(run.number))
        for run in made
        if (again := found[run.number] or twins.get((run.point, run.outputs)))
        if again.status == "ok" or run.number not in older
    }


def _on_the_old_grid(run: Run, journal: Journal) -> Run:
    """Give a series the times of the runs that cannot be read again."""
    basis = {"rows": journal.record.data.get("basis", {}).get("rows", {})}
    with suppress(MisfitError, OutdatedError):
        answer = run.answer and conform(run.answer, basis, journal.output_names, len(journal.runs))
        return replace(run, answer=answer)
    return run


def _replay(journal: Journal, model: Adapted, given: Ledger, lacking: list[str]) -> Ledger:
    """Return a ledger in memory of those runs that can be read, as they now read."""
    found = _read_folders(journal, model, lacking)
    if any(r.batch and r.status == "ok" and n not in found for n, r in journal.runs.items()):
        found = {number: _on_the_old_grid(run, journal) for number, run in found.items()}
    if lacking and all(find_needed(given.names, name, journal.space.names) for name in lacking):
        theirs = {n: run for n, run in given.runs.items() if not run.batch and n in journal.runs}
        found = {n: replace(run, labels=(*given.names,)) for n, run in theirs.items()} | found
    ledger = Ledger([], [], list(given.names) if given.is_fixed else [], None)
    ledger.is_fixed, ledger.has_advised = given.is_fixed, True
    for run in found.values():
        ledger.record(run)
    return ledger


def _kept(run: Run, names: list[str], new_names: list[str], cause: str, model: Adapted) -> Run:
    """Return a run with the values that it had. A mark of a crash shows without its folder."""
    if marked := [y for y in run.outputs if is_marked(y, model.function.reader.failed_values)]:
        return crashed(run, f"an output is {marked[0]:g}, which marks a crash")
    if run.status != "ok":
        return run
    values = _values(run, names)
    outputs = tuple(values.get(name, math.nan) for name in new_names)
    return replace(
        run, outputs=outputs, message=cause if len(new_names) > len(names) else run.message
    )


def _is_first_out(journal: Journal) -> bool:
    """Tell whether the run that showed the shapes of the lines has been taken out since."""
    first = journal.record.data.get("basis", {}).get("run")
    return first is not None and getattr(journal.runs.get(first), "status", "") != "ok"


def _merged(
    journal: Journal, ledger: Ledger, model: Adapted, before: Adapted | None
) -> tuple[list[Run], list[str]]:
    """Return the runs and their outputs' names. One that lacks only a new output keeps the rest.

    `before` reads the journal's own outputs by the new rules; it is None if the rules are the old.
    """
    names, runs = journal.output_names, []
    new_names = ledger.names or names
    grids = (x.data.get("basis", {}).get("rows", {}) for x in (journal.record, ledger.notes))
    # The same rules leave the journal's own outputs as they are, and so its user's edits.
    is_settled = before is None and next(grids).items() <= next(grids).items()
    for number, old in journal.runs.items():
        new, cause = ledger.runs.get(number), old.message or "it had no log left for a later output"
        if old.status != "ok" and is_settled and names and not _is_first_out(journal):
            new = None
        elif (
            new
            and new.status == old.status == "ok"
            and is_settled
            and number not in journal.unchecked
        ):
            values = _values(new, new_names) | _values(old, names)
            new = replace(new, outputs=tuple(values[name] for name in new_names))
        if new and new.status != "ok" and old.status == "ok" and {*names} <= {*new_names}:
            is_wider = len(new_names) > len(names)
            again = before and read_again(old, before, journal.record)
            is_good = again and again.status == "ok"
            if before is None or (again and is_good and (is_wider or again.outputs == old.outputs)):
                cause, new = new.message, None
        if new is None and old.status == "ok" and not {*names} <= {*new_names}:
            raise ValueError(
                f"{journal.path} has the outputs {listed(names)}, and the folders now give "
                f"{listed(new_names)}. Run {number} cannot be read again, so the journal is left "
                "as it is. Use another for a new study."
            )
        runs.append(new or _kept(old, names, new_names, cause, model))
    return runs, new_names


def _refuse_if_useless(
    journal: Journal, ledger: Ledger, model: Adapted, lacking: list[str]
) -> None:
    good = [run for run in journal.runs.values() if run.status == "ok"]
    if any(run.status == "ok" for run in ledger.runs.values()):
        return
    read = [ledger.runs[run.number] for run in good if run.number in ledger.runs]
    markers = model.function.reader.failed_values
    if read and not all(any(is_marked(y, markers) for y in run.outputs) for run in good):
        raise ValueError(
            f"Read in this way, every run of {journal.path} would have crashed, so it is left as "
            f"it is. Run {read[0].number}: {read[0].message}"
        )
    if good and lacking:
        raise ValueError(
            f"{journal.path} has the outputs {listed(journal.output_names)}, and not "
            f"{listed(lacking)}. It cannot be read now, as run {good[0].number} has no folder with "
            f"a log in {model.function.folder}. Give the folder that the runs were made in, or "
            "use another journal for a new study."
        )


def _reread(
    journal: Journal, model: Adapted, given: Ledger, lacking: list[str], before: Adapted | None
) -> None:
    """Bring the journal's outputs up to date, or raise and leave it as it is."""
    record, old, names = journal.record, journal.runs, journal.output_names
    ledger = _replay(journal, model, given, lacking)
    _refuse_if_useless(journal, ledger, model, lacking)
    runs, new_names = _merged(journal, ledger, model, before)
    good = [run for run in runs if old[run.number].status == "ok"]
    if unread := [run.number for run in good if run.batch and run.number not in ledger.runs]:
        warn(f"Runs {spans(unread)} cannot be read again, so they keep the values that they had.")
    lost = [run for run in good if run.status != "ok"]
    pairs = ((_values(old[run.number], names), _values(run, new_names)) for run in good)
    moved = [
        run.number
        for run, (was, new) in zip(good, pairs, strict=True)
        if not all(is_unchanged(repr(y), repr(new.get(name, y))) for name, y in was.items())
    ]
    revived = sum(run.status == "ok" for run in runs) - len(good) + len(lost)
    gone = [
        run.number
        for run in old.values()
        if run.number not in ledger.runs
        if run.status == "ok" or not (run.batch and has_log(run, model, record))
    ]
    added = [name for name in new_names if names and name not in names]
    record.note_unread(gone if any(old[n].status == "ok" for n in gone) else [], added)
    backup = journal.rewrite(runs, new_names)
    if lost or moved or revived:
        dropped = [
            f"{rule.replace('_', ' ')} {listed([*map(repr, items)])}"
            for rule, items in record.data.get("rules", {}).items()
            if rule not in model.function.reader.rules
        ]
        cause = f", without the earlier rule ({'; '.join(dropped)})" if dropped else ""
        warn(
            f"The runs' folders were read again{cause}: {revived} crashed runs now count, "
            f"{len(moved)} have other values, and {len(lost)} now count as crashed."
            + (f" The other values are in runs {spans(moved)}." if moved else "")
            + (f" {backup} has them as they were." if backup else "")
            + (f" Run {lost[0].number}: {lost[0].message}" if lost else "")
        )
    journal.write_form(ledger.form or (read_form(journal.path) if new_names == names else None))
    rows = record.data.get("basis", {}).get("rows", {})
    basis = ledger.notes.data.get("basis") or {"rows": rows}
    # Runs that were kept though their lines differ are checked next, and told of.
    whole = (run.number for run in good if run.status == "ok" and not is_partial(run))
    odd = [n for n in whole if n in ledger.runs and ledger.runs[n].status != "ok"]
    journal.unchecked = {*odd}
    record.update(basis=basis, unchecked=odd)


def _name_as_read(journal: Journal) -> None:
    """A program's outputs are found by their names, so only those that had none may be renamed."""
    old = [journal.old_names.get(name, name) for name in journal.output_names]
    if old != journal.output_names and not are_placeholders(old):
        warn(f"The outputs of {journal.path} are named {listed(old)} again, as the solver does.")
        journal.rewrite([*journal.runs.values()], old)


def catch_up(journal: Journal, model: Adapted, given: Ledger) -> Adapted:
    """Bring a journal up to what a program is asked for, and have that read all its outputs."""
    if not journal.runs:
        return model
    _name_as_read(journal)
    reader, names, record = model.function.reader, journal.output_names, journal.record
    inputs = journal.space.names
    lacking = [name for name in reader.wanted if not find_needed(names, name, inputs)]
    if lacking and names and names == [f"y{j}" for j in range(len(names))]:
        with suppress(ValueError):  # The runs then keep their numbers, and take the new names.
            _reread(journal, model, given, lacking, model)
        return model
    recorded = _recorded_outputs(journal) if names else []
    read = {name for pattern in recorded for name in find_needed(names, pattern, inputs)}
    asked = recorded + [name for name in reader.outputs if not find_needed(read, name, inputs)]
    rules, patterns = record.data.get("rules", {}), list(reader.patterns)
    # An output that the journal has is read as it was, unless a pattern now says otherwise.
    free = set(names).difference(*(compiled(text).names for text in patterns))
    patterns += [text for text in rules.get("patterns", []) if {*compiled(text).names} <= free]
    model = _reading(model, outputs=asked, patterns=patterns)
    own = [text for text in patterns if {*compiled(text).names} & {*names}]
    before = _reading(model, outputs=recorded, patterns=own)
    is_asked_anew = lacking if names else record.data.get("outputs", reader.wanted) != reader.wanted
    unread = (journal.runs[number] for number in record.unread(names) & journal.runs.keys())
    if (
        is_asked_anew
        or _is_first_out(journal)
        or rules != model.function.reader.rules
        or any(read_again(run, model, record) for run in unread if run.batch)
    ):
        is_judged_anew = rules != before.function.reader.rules
        _reread(journal, model, given, lacking if names else [], before if is_judged_anew else None)
    check_folders(journal, model)
    return model
