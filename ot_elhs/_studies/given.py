"""The finished runs from which a study starts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._designs.runs import Runs
from .._runs.journal.run import Run, as_runs, points_of
from .._runs.marks import no_marks
from .._runs.run_set import RunSet, crashed_runs
from .._runs.sampling import count_sampled
from .._runtime.warning import warn_of
from .._spaces.space import Space
from .._spaces.validation.fields import Form, flatten_fields
from .._spaces.validation.names import are_placeholders, labels_of, match_outputs
from .._spaces.validation.samples import as_outputs


class Given(NamedTuple):
    """Finished runs, with the names and the form of their outputs."""

    runs: list[Run]
    names: list[str]
    form: Form | None


def given_runs(
    inputs: Any, outputs: Any, space: Space, names: list[str], *, is_sample: bool
) -> Given:
    """Check what a study starts from. The model's `names`, if it has any, name the outputs.

    Runs that need not be a sample, and do not look like one, are marked as aimed.
    """
    found = _read(inputs, outputs, space, names, is_sample=is_sample)
    if is_sample or not (unmarked := [run for run in found.runs if not run.is_aimed]):
        return found
    count = count_sampled(Runs(space, points_of(unmarked, space.dimension), None))
    strays = {run.number for run in unmarked[count:]}
    runs = [replace(run, is_aimed=run.is_aimed or run.number in strays) for run in found.runs]
    return found._replace(runs=runs)


def _read(inputs: Any, outputs: Any, space: Space, names: list[str], *, is_sample: bool) -> Given:
    if isinstance(inputs, Given):  # The command has read and checked them.
        return inputs
    if inputs is None and outputs is None:
        return Given([], names, None)
    if inputs is None or outputs is None:
        raise ValueError("Give both inputSample and outputSample, or neither.")
    given = Runs.check(inputs, space, None, rows_are_points=True)
    cells = given.locate()
    warn_of(given.warnings(cells) if is_sample else ())
    outputs, form = flatten_fields(outputs, "outputSample")
    values, labels = as_outputs(outputs, "outputSample"), labels_of(outputs)
    if len(values) != given.size:
        raise ValueError(f"inputSample has {given.size} rows and outputSample {len(values)}.")
    if not names and not are_placeholders(labels):
        names = labels
    if labels and len(labels) == len(names):
        values = values[:, match_outputs(labels, names, "outputSample")]
    values = np.where(np.isfinite(values), values, np.nan)
    if not crashed_runs(values.T).all():
        names = names or [f"y{index}" for index in range(values.shape[1])]
        if len(names) != values.shape[1]:
            raise ValueError("outputSample must have one column for each output of the model.")
    runs = as_runs(
        RunSet(given, values.T, names, None, no_marks(given.size)), "the given output is not finite"
    )
    return Given(runs, names, form)
