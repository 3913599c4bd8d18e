"""The grid on which an output is counted or printed, which a smooth surrogate would blur."""

import numpy as np

from ..._runs.printing import Rounding
from ..._runtime.spacing import evenly_spaced
from ..._runtime.types import Floats

_FEWEST_ON_GRID = 6  # Fewer values may all be even by chance.
_FUZZ = 1e-13  # What floating point may leave of a multiple.
_ROUNDED = 0.1  # Of a step: less than the quarter by which rounding usually moves a value.
_MOST_READ = 200
_MOST_STEPS = 1e6  # On a finer grid, rounding a prediction changes nothing.


def _is_on(values: Floats, step: float) -> bool:
    slack = _FUZZ * np.abs(values).max()
    if not 0 < step <= np.ptp(values):
        return False
    return np.allclose(np.rint(values / step) * step, values, 0, slack)


def find_step(y: Floats, unit: float, errors: Floats, predicted: Floats) -> float:
    """Return the step of which all the outputs are multiples, if they repeat; otherwise 0.

    They were printed as `unit` times `y`. The runs of a smooth model may be on a grid only as their
    inputs are. Its `errors` then show no rounding, and what is `predicted` elsewhere no grid.
    """
    if not _FEWEST_ON_GRID <= len(values := np.unique(y)) < len(y):
        return 0.0
    printed = unit * values[evenly_spaced(0, len(values) - 1, _MOST_READ)]
    steps = [
        Rounding.find(printed, values[:0]).step / unit,
        *2.0 ** -np.arange(np.log2(_MOST_STEPS)),
    ]
    if not (step := max((step for step in steps if _is_on(values, step)), default=0.0)):
        return 0.0
    between = predicted - np.rint(predicted / step) * step
    return (
        float(step)
        if np.median(np.abs(errors)) > _ROUNDED * step or between.std() < _ROUNDED * step
        else 0.0
    )
