"""The grid on which an output is counted or printed, which a smooth surrogate would blur."""

import numpy as np

from ..._runs.printing import Rounding
from ..._runtime.spacing import evenly_spaced
from ..._runtime.types import Floats

_FEWEST_ON_GRID = 6  # Fewer values may all be even by chance.
_MOST_READ = 200
_MOST_STEPS = 1e6  # On a finer grid, rounding a prediction changes nothing.


def find_step(y: Floats, unit: float) -> float:
    """Return the step of which all the values are multiples, if they repeat; otherwise 0.

    They were printed as `unit` times `y`.
    """
    if not _FEWEST_ON_GRID <= len(values := np.unique(y)) < len(y):
        return 0.0
    printed = unit * values[evenly_spaced(0, len(values) - 1, _MOST_READ)]
    steps = [
        Rounding.find(printed, values[:0]).step / unit,
        *2.0 ** -np.arange(np.log2(_MOST_STEPS)),
    ]
    fitting = [
        step
        for step in steps
        if step and np.allclose(np.rint(values / step), values / step, 0, 1e-6)
    ]
    return float(max(fitting, default=0.0))
