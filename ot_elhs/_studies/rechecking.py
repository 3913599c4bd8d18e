"""Compare a journal with the folders of its runs, where nothing else vouches for it."""

import math
from dataclasses import replace

from .._runs.journal.checking import is_unchanged
from .._runs.journal.journal import Journal
from .._runs.journal.reading import describe_dispute
from .._runs.journal.record import spans
from .._runs.journal.run import Run
from .._runtime.warning import quietly, warn
from .._solvers.conformity import MisfitError, OutdatedError, basis_of, conform
from .execution.evaluation import Adapted
from .folders import folders_of, read_again


def is_partial(run: Run) -> bool:
    """Tell whether a run's folder did not give an output that was asked for later."""
    return bool(run.message) and any(map(math.isnan, run.outputs))


def check_folders(journal: Journal, model: Adapted) -> None:
    """Compare with their folders the runs that no copy vouches for, or whose logs have changed."""
    record, reader, names = journal.record, model.function.reader, journal.output_names
    basis, true = dict(record.data.get("basis", {})), {}
    misfits, corrected = dict[int, str](), dict[int, str]()
    good = [run for run in journal.runs.values() if run.batch and run.status == "ok"]
    older = record.runs_of_others(record.data.get("version") or {}, [run.number for run in good])
    disputed, unjudged = {*record.data.get("disputed", ())}, set()
    for run in good:
        is_due = (
            run.number in journal.unchecked
            or run.number in disputed
            or any(
                reader.is_changed(folder, len(model.function.steps))
                for folder, _ in folders_of(run, model, record)[:1]
            )
        )
        if not is_due or is_partial(run) or not (again := read_again(run, model, record)):
            unjudged.add(run.number)
            continue
        try:
            if again.answer is None:
                raise MisfitError(again.message)
            with quietly():
                if "lines" not in basis and run.number not in older:
                    basis = basis_of(again.answer) | basis
                own = {"rows": basis.get("rows", {})} if run.number in older else basis
                values = conform(again.answer, own, names, len(good)).values
        except (MisfitError, OutdatedError) as error:
            misfits[run.number] = str(error)
            continue
        outputs = tuple(values.get(x, y) for x, y in zip(names, run.outputs, strict=True))
        for name, old, new in zip(names, run.outputs, outputs, strict=True):
            if not is_unchanged(repr(old), repr(new)):
                told = corrected if run.number in journal.unchecked else misfits
                told.setdefault(run.number, f"its {name} is {new!r} there, and not {old!r}")
        if run.number in journal.unchecked and (outputs, again.point) != (run.outputs, run.point):
            true[run.number] = replace(run, outputs=outputs, point=again.point)
    backup = journal.rewrite([*(journal.runs | true).values()], names) if true else None
    record.update(basis=basis, unchecked=[], disputed=sorted({*misfits, *disputed & unjudged}))
    if misfits:
        record.update(dispute=f"Run {min(misfits)}: {misfits[min(misfits)]}")
    if record.data["disputed"]:
        warn(describe_dispute(journal.path, record.data["disputed"], record))
    if corrected:
        warn(
            f"{journal.path} no longer agrees with the folders of runs {spans(corrected)}. Their "
            f"values are taken, and {backup} has the journal as it was. Run {min(corrected)}: "
            f"{corrected[min(corrected)]}"
        )
