"""What the commands that answer questions share: from loaded runs to an analysis, and out."""

import json
import math
from typing import Any

import numpy as np

from .._estimates.data.crashes import Failures
from .._estimates.data.gathering import check_data, warn_of_runs
from .._estimates.data.run_data import RunData
from .._estimates.estimate import bounds_of
from .._estimates.estimator import Estimator
from .._estimates.tolerance import Tolerance
from .._runtime.warning import note
from .._spaces.validation.fields import Form
from .._spaces.validation.names import stem_of
from .._studies.storage.record import Record
from .console import heard_warnings
from .drawing import survey
from .loading.runs import Loaded


def finite(value: float) -> float | None:
    """Return a number as JSON can hold it."""
    return value if math.isfinite(value) else None


def analyse(loaded: Loaded, level: float, seed: int | None, resolution: float | None) -> Estimator:
    """Return the analysis of all the outputs that were read, and warn of what is suspect."""
    files = loaded.files
    survey(files, resolution)
    data = RunData(
        files.runs, files.outputs, list(files.names), None, level, seed or 0, target=loaded.target
    )
    if check_data(data).is_crashed.any():
        note(f"note: {files.name_lines(np.flatnonzero(data.is_crashed))}: no output.")
    return Estimator(warn_of_runs(data))


def _form_of(columns: list[str], loaded: Loaded | None) -> Form:
    """Return the form of a series, with the times of its rows if a journal has recorded them."""
    for file in loaded.files.each if loaded else ():
        rows = Record.read(file.table.path).data.get("basis", {}).get("rows", {})
        if rows.keys() >= {*columns} and (np.diff([rows[name] for name in columns]) > 0).all():
            return Form([len(columns)], [[rows[name]] for name in columns])
    return Form([len(columns)])


def split_series(
    estimator: Estimator, asked: dict[str, list[str]], loaded: Loaded | None = None
) -> dict[str, Estimator]:
    """Return an analysis for each output or, where a pattern matches counted names, each series."""
    data, found = estimator.data, {}
    for pattern, names in asked.items():
        is_series = len(names) > 1 and stem_of(names) != "the outputs"
        for name, columns in {pattern: names}.items() if is_series else ((n, [n]) for n in names):
            part = data.of_columns([data.names.index(each) for each in columns])
            part.form = _form_of(columns, loaded) if is_series else None
            found[name] = Estimator(part)
    return found


def describe_runs(estimator: Estimator) -> dict[str, Any]:
    """Return what every report says of the runs."""
    data, failures = estimator.data, Failures(estimator.data)
    share = failures.getShare()
    return {
        "size": data.runs.size,
        "effective_size": data.weighting.count,
        "level": data.level,
        "failures": {
            "count": int(data.is_crashed.sum()),
            "share": share.getValue(),
            "interval": [*bounds_of(share)[1:]],
            "inputs": failures.getInputNames(),
            "text": str(failures),
        },
    }


def describe_verdict(name: str, tolerance: Tolerance, needed: int | None, holdup: str) -> str:
    """Say whether a tolerance is met, and otherwise what is lacking."""
    verdict = f"add roughly {needed:,} runs" if needed else holdup
    wanted = f"{tolerance} of its value" if tolerance.is_relative else str(tolerance)
    return f"tolerance on {name}, {wanted}: {'met' if needed == 0 else f'not met; {verdict}'}"


def summarise(tolerance: Tolerance, entries: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the verdict on all the entries of a report that a tolerance is for."""
    needs = [entry["runs_to_add"] for entry in entries if "met" in entry]
    return {
        "value": tolerance.value,
        "relative": tolerance.is_relative,
        "met": needs.count(0) == len(needs),
        "runs_to_add": None if None in needs else max(needs),
    }


def publish(report: dict[str, Any], text: str, *, as_json: bool) -> None:
    """Print a report, for a person or for a program."""
    report = report | {"warnings": heard_warnings()}
    print(json.dumps(report, indent=2) if as_json else text, flush=True)
