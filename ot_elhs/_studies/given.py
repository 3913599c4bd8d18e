"""The finished runs from which a study starts."""

from typing import Any

import numpy as np

from .._designs.runs import Runs
from .._runtime.warning import warn
from .._spaces.fields import Form, flatten_fields
from .._spaces.names import are_placeholders, labels_of, match_outputs
from .._spaces.samples import as_outputs
from .._spaces.space import Space
from .journal import Run


def given_runs(
    inputs: Any, outputs: Any, space: Space, names: list[str]
) -> tuple[list[Run], list[str], Form | None]:
    """Return the runs, the outputs' names (the model's `names`, if it has any), and their form."""
    if inputs is None and outputs is None:
        return [], names, None
    if inputs is None or outputs is None:
        raise ValueError("Give both inputSample and outputSample, or neither.")
    given = Runs.check(inputs, space, None, rows_are_points=True)
    for doubt in given.doubts(given.locate()):
        warn(doubt)
    outputs, form = flatten_fields(outputs, "outputSample")
    values, labels = as_outputs(outputs, "outputSample"), labels_of(outputs)
    if len(values) != given.size:
        raise ValueError(f"inputSample has {given.size} rows and outputSample {len(values)}.")
    if not names and not are_placeholders(labels):
        names = labels
    if labels and len(labels) == len(names):
        values = values[:, match_outputs(labels, names, "outputSample")]
    is_finite = np.asarray(np.isfinite(values).all(axis=1))
    if is_finite.any():
        names = names or [f"y{index}" for index in range(values.shape[1])]
        if len(names) != values.shape[1]:
            raise ValueError("outputSample must have one column for each output of the model.")
    runs = [
        Run(number, 0, tuple(point), "ok", tuple(values[number].tolist()))
        if is_finite[number]
        else Run(number, 0, tuple(point), "failed", (), "the given output is not finite")
        for number, point in enumerate(given.points.T.tolist())
    ]
    return runs, names, form
