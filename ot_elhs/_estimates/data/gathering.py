"""From what the user gives to checked data."""

from typing import Any

import numpy as np
import openturns as ot

from ..._designs.runs import Runs
from ..._runtime.types import Floats
from ..._runtime.warning import warn_of
from ..._spaces.hosts.domains import any_space
from ..._spaces.hosts.from_openturns import is_openturns_distribution
from ..._spaces.space import Space
from ..._spaces.validation import checks
from ..._spaces.validation.fields import Form, flatten_fields
from ..._spaces.validation.names import check_order, find_names, labels_of
from ..._spaces.validation.samples import as_outputs
from .notes import find_warnings
from .run_data import RunData

_FEWEST_EFFECTIVE = 4  # Weighted runs that are worth fewer give no interval to speak of.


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


def own_copy(domain: Any) -> Any:
    """Return a distribution that the user's later changes cannot reach."""
    return ot.Distribution(domain) if is_openturns_distribution(domain) else domain


def check_data(data: RunData) -> RunData:
    """Refuse runs that are too few, or worth too little, for any interval."""
    checks.check_share(data.level, "level")
    if (size := data.runs.size) < 2:
        raise ValueError(f"An interval needs at least 2 runs that succeeded, not {size}.")
    if data.target is not None and not data.weighting.count >= _FEWEST_EFFECTIVE:
        raise ValueError(
            f"For the new distribution the runs are worth only {data.weighting.count:.1f} "
            "effective runs. Keep those that fit and add new ones, with rebuild "
            "(LHSFromSampleExperiment or reuse_samples in Python)."
        )
    return data


def warn_of_runs(data: RunData) -> RunData:
    """Give every warning that the runs and their outputs call for."""
    warn_of(find_warnings(data))
    return data


def _spaces(domain: Any, drawn_from: Any) -> tuple[Space, Space | None, Any]:
    """Return the runs' space, the domain's if it is another, and `drawn_from` in its order."""
    space = any_space(domain)
    if drawn_from is None:
        return space, None, None
    if (old := any_space(drawn_from)).dimension != space.dimension:
        raise ValueError(
            f"drawnFrom has {old.dimension} inputs, the distribution {space.dimension}."
        )
    order = find_names(old.names, space.names)
    if order and order != sorted(order) and is_openturns_distribution(drawn_from):
        old = any_space(drawn_from := drawn_from.getMarginal(order))
    check_order([*old.names], [*space.names], "Input {} of drawnFrom", "Give both the same names.")
    old.names = space.names
    return old, space, own_copy(drawn_from)


def restore(points: Any, resolution: Any, **fields: Any) -> RunData:
    """Return the data whose plain data a pickle held."""
    space, target, _ = _spaces(fields["domain"], fields["drawn_from"])
    return RunData(Runs(space, points, resolution), target=target, **fields)


def gather(
    sample: Any,
    outputs: Any,
    domain: Any,
    seed: int,
    level: float = 0.95,
    resolution: Any = None,
    failed: str = "refuse",
    drawn_from: Any = None,
    *,
    rows_are_points: bool = True,
) -> RunData:
    """Check what a user gives in either library's idiom, and warn of what is suspect."""
    space, target, drawn_from = _spaces(domain, drawn_from)
    runs = Runs.check(sample, space, resolution, rows_are_points=rows_are_points)
    runs = Runs(space, runs.points.copy(), runs.resolution)
    runs.locate()
    values, names, form = check_outputs(outputs, runs.size, failed)
    data = RunData(runs, values, names, own_copy(domain), level, seed, form, drawn_from, target)
    return warn_of_runs(check_data(data))
