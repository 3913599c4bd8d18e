"""The folders of a study's runs: which is whose, and what they know that the journal does not."""

import os
import re
import secrets
from contextlib import suppress
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from .._runs.journal.checking import is_same_point
from .._runs.journal.journal import Journal
from .._runs.journal.record import Record, spans
from .._runs.journal.run import Run
from .._runs.journal.versions import differences
from .._runtime.warning import warn
from .._solvers.program import attempts_at
from .._solvers.receipts import read_receipt
from .._solvers.steps import STDOUT, RunError
from .execution.evaluation import Adapted, answered, crashed, folder_name

_FOLDER = re.compile(r"run-(\d{5,})(?:-\d+)?")
_CLEANED = 5  # So many of a run's first folders may have been deleted, with a later one kept.


def _is_at(receipt: dict[str, Any], point: dict[str, Any]) -> bool:
    given = receipt["point"]
    return given.keys() == point.keys() and is_same_point(
        [*point.values()], [given[name] for name in point]
    )


def folders_of(
    run: Run, model: Adapted, record: Record
) -> list[tuple[Path, dict[str, Any] | None]]:
    """Return where a run may have been made, the latest first, each with its receipt.

    Other studies may have run its point beside it.
    """
    program = model.function
    if "folders" in record.data:
        name = record.data["folders"].get(str(run.number), folder_name(run))
        paths = [program.folder / name] if name and (program.folder / name).is_dir() else []
    else:
        attempts = attempts_at(program.folder, folder_name(run))
        paths = [
            *filter(Path.is_dir, islice(attempts, _CLEANED)),
            *takewhile(Path.is_dir, attempts),
        ]
    point = program.values_at(np.array(run.point)[model.order])
    found = [(path, read_receipt(path)) for path in reversed(paths)]
    found = [(path, receipt) for path, receipt in found if not receipt or _is_at(receipt, point)]
    if not (mark := record.data.get("id")):
        return found
    own = [pair for pair in found if pair[1] and pair[1].get("study") == mark]
    return own or [pair for pair in found if not (pair[1] and "study" in pair[1])]


def has_log(run: Run, model: Adapted, record: Record) -> bool:
    """Tell whether a cleaning has spared a run's folder."""
    return any((folder / STDOUT).exists() for folder, _ in folders_of(run, model, record))


def read_again(run: Run, model: Adapted, record: Record) -> Run | None:
    """Return a run as its folder now reads, or None if no log there is surely that run's."""
    program, reader = model.function, model.function.reader
    folders = folders_of(run, model, record)
    read = []
    for folder, receipt in folders:
        if not receipt and run.status != "ok":
            continue
        statuses = receipt["statuses"] if receipt else [reader.exit_codes[0]]
        is_cut = run.status != "ok" and len(statuses) < len(program.steps)
        if is_cut or not reader.has_logs(folder, len(statuses), is_good=run.status == "ok"):
            return None
        point = program.values_at(np.array(run.point)[model.order])
        try:
            answer = reader.judge(folder, point, statuses)
            again = answered(run, replace(answer, strays=(receipt or {}).get("strays", [])), folder)
        except RunError as error:
            again = crashed(run, str(error))
        if receipt and "run" in receipt:
            again = replace(again, point=tuple(receipt["run"]["point"]))
        is_own = len(folders) == 1 or (receipt is not None and "study" in receipt)
        if is_own or {*run.outputs} <= {*again.outputs}:
            return again
        read += [again] * bool(receipt)
    return next(iter(read), None)


def identify(journal: Journal, model: Adapted) -> Adapted:
    """Have a program mark its folders as this study's. They also mend a stale record."""
    record = journal.record
    if journal.was_stale:
        made = (run for run in journal.runs.values() if run.batch)
        found = {run.number: folders_of(run, model, Record(None)) for run in made}
        receipts = {n: [receipt for _, receipt in own if receipt] for n, own in found.items()}
        if len(marks := {r.get("study") for own in receipts.values() for r in own} - {None}) == 1:
            record.update(id=marks.pop())
            versions = {n: own[0].get("version") for n, own in receipts.items() if own}
            record.note_versions({n: version for n, version in versions.items() if version})
    record.update(id=record.data.get("id") or secrets.token_hex(8))
    return replace(model, function=replace(model.function, study=record.data["id"]))


def finished_apart(journal: Journal, model: Adapted) -> list[Run]:
    """Return the good runs that this study's program has finished, and that its journal lacks."""
    program, found, names = model.function, dict[int, Run](), list[str]()
    with suppress(OSError):
        names = sorted(os.listdir(program.folder), key=lambda name: (len(name), name))
    known = {*journal.runs, *journal.record.data.get("removed", ())}
    planned = {run.number: run for run in journal.planned}
    last = max((run.batch for run in journal.runs.values()), default=0)
    for name in names:
        if not (match := _FOLDER.fullmatch(name)) or (number := int(match[1])) in known:
            continue
        receipt = read_receipt(folder := program.folder / name)
        if not receipt or receipt.get("study") != program.study:
            continue
        label = receipt["run"]
        run = Run(number, label["batch"], tuple(label["point"]), is_aimed=label["is_aimed"])
        run = replace(run, witness=journal.record.witnesses.get(number, ""))
        is_due = planned[number].point == run.point if number in planned else run.batch >= last
        if is_due and not differences(receipt["version"], program.version()):
            with suppress(RunError):
                answer = program.reader.judge(folder, receipt["point"], receipt["statuses"])
                answer.strays = receipt["strays"]
                found[number] = replace(answered(run, answer, folder), version=receipt["version"])
    if lost := found.keys() - planned.keys():
        warn(
            f"{journal.path} has lost runs {spans(lost)}, which are taken from their folders. To "
            "leave a run out, start its line with #."
        )
    return [found[number] for number in sorted(found)]
