"""From arrays, in either library's idiom, to a set of runs."""

from typing import Any

import numpy as np

from .._designs.runs import Runs
from .._runtime.types import Floats
from .._spaces.hosts.domains import any_space, own_copy
from .._spaces.space import Space
from .._spaces.validation import checks
from .._spaces.validation.fields import Form, flatten_fields
from .._spaces.validation.names import find_names, labels_of
from .._spaces.validation.samples import as_outputs
from .changes import completed, in_order, lacks_inputs
from .marks import AIMED, SAMPLED, no_marks
from .run_set import RunSet


def check_outputs(outputs: Any, size: int, failed: str) -> tuple[Floats, list[str], Form | None]:
    """Return a copy of the outputs in the shape (outputs, runs), their names, and their form."""
    outputs, form = flatten_fields(outputs, "The outputs")
    values = np.array(as_outputs(outputs, "The outputs").T)
    if values.shape[1] != size or not len(values):
        remedy = "Pass their transpose." if len(values) == size else "Give one row for each run."
        raise ValueError(f"There are {size} runs, but outputs of shape {values.T.shape}. {remedy}")
    names = labels_of(outputs) or [getattr(outputs, "name", "")] * len(values)
    names = [str(name or f"y{j}") for j, name in enumerate(names)]
    excludes = checks.check_choice(failed, "failed", ("refuse", "exclude")) == "exclude"
    if len(lost := np.argwhere(np.isinf(values.T) if excludes else ~np.isfinite(values.T))):
        row, column = lost[0]
        raise ValueError(
            f"Row {row} of output {column} ({names[column]}) is NaN or infinite, as are "
            f"{len(lost) - 1} other values. If those runs crashed, mark them by NaN and give "
            'failed="exclude". Do not just remove their rows: that hides where they lie.'
        )
    return values, names, form


def find_output(marginal: int | str, names: list[str]) -> int:
    """Return the place of the output that has this index or name."""
    if not isinstance(marginal, str):
        return checks.check_count(marginal, "marginal", 0, len(names) - 1)
    if (found := find_names(names, [marginal])) is None:
        raise ValueError(f"No single output is named {marginal!r}. They are {names}.")
    return found[0]


def _spaces(domain: Any, drawn_from: Any) -> tuple[Space, dict[str, Any]]:
    """Return the runs' space, and the fields of a `RunSet` that tell its distributions."""
    space, fields = any_space(domain), {"domain": own_copy(domain)}
    if drawn_from is None:
        return space, fields
    if lacks_inputs(space, old := any_space(drawn_from)):
        return old, fields | {"drawn_from": own_copy(drawn_from), "target": completed(space, old)}
    drawn_from, old = in_order(drawn_from, space.names, "drawnFrom")
    return old, fields | {"drawn_from": drawn_from, "target": space}


def from_arrays(
    sample: Any,
    outputs: Any,
    domain: Any,
    resolution: Any = None,
    failed: str = "refuse",
    drawn_from: Any = None,
    *,
    rows_are_points: bool = True,
    is_sample: bool = True,
) -> RunSet:
    """Check what a user gives. Unless it `is_sample`, runs may lie anywhere in either space."""
    space, fields = _spaces(domain, drawn_from)
    runs = Runs.check(sample, space, resolution, rows_are_points=rows_are_points)
    runs, marks = Runs(space, runs.points.copy(), runs.resolution), no_marks(runs.size)
    if not is_sample and (target := fields.get("target")):
        is_new = target.is_possible(runs.points, runs.resolution)
        marks[is_new & ~space.is_possible(runs.points, runs.resolution)] = AIMED
    runs.locate(is_exempt=marks.astype(bool))
    values, names, form = check_outputs(outputs, runs.size, failed)
    return RunSet(runs, values, names, marks=marks, form=form, is_presumed=not is_sample, **fields)


def to_plain(runs: RunSet) -> dict[str, Any]:
    """Return a set of runs as plain data, for a pickle."""
    state = {key: getattr(runs, key) for key in ("names", "domain", "drawn_from", "is_presumed")}
    state |= {"points": runs.tried.points, "resolution": runs.tried.resolution}
    form = runs.form and vars(runs.form)
    return state | {"outputs": runs.results, "marks": runs.marks.tolist(), "form": form}


def from_plain(state: dict[str, Any]) -> RunSet:
    """Undo `to_plain`. Earlier formats lack some keys, and may hold the aimed runs apart."""
    space, fields = _spaces(state["domain"], state.get("drawn_from"))
    points, steps, outputs = state["points"], state["resolution"], state["outputs"]
    marks = state.get("marks") or [SAMPLED] * points.shape[1]
    if aimed := state.get("aimed"):
        points, outputs = np.hstack([points, aimed[0]]), np.hstack([outputs, aimed[1]])
        marks = marks + [AIMED] * aimed[0].shape[1]
    fields |= {"marks": np.array(marks, object), "is_presumed": state.get("is_presumed", False)}
    form = Form(**state["form"]) if state.get("form") else None
    return RunSet(Runs(space, points, steps), outputs, state["names"], form=form, **fields)
