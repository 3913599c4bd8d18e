"""The density of a space, by which runs that were drawn for another are weighted."""

from functools import partial

import numpy as np

from .._runtime.types import Floats
from .copulas import inside
from .maps import Map, Transform, is_discrete
from .space import Space

_STEP = 1e-6  # Of a variable's spread: the step of a numerical derivative.


def _slopes(transform: Transform, points: Floats, steps: Floats) -> Floats:
    """Return the logarithm of the density that a triangular map to independent uniforms has."""
    centre, total = transform(points), np.zeros(points.shape[1])
    for variable, step in enumerate(steps):
        move = np.where(np.arange(len(points)) == variable, step, 0)[:, None]
        # On a bound, only one side has any probability.
        sides = [np.abs(transform(points + s)[variable] - centre[variable]) for s in (move, -move)]
        total += np.log(np.nan_to_num(np.fmax(*sides)) / step)
    return total


def _probabilities(mapping: Map, values: Floats) -> Floats:
    return mapping.intervals(values, None)[1]


def has_density(space: Space) -> bool:
    """Tell whether a space has one here. A pool has none, nor have fractions or tied levels."""
    whole = space.whole or space
    return whole.pool is None and not (space.is_flat or whole.has_tied_levels)


def log_density(space: Space, points: Floats) -> Floats:
    """Return the logarithm of the density, or of a level's probability, up to a constant."""
    total, space = np.where(space.is_possible(points), 0.0, -np.inf), space.whole or space
    cells = space.intervals(points)
    with np.errstate(divide="ignore", invalid="ignore"):
        for variables, mapping in space.groups:
            if is_discrete(mapping):
                total += np.log(np.nan_to_num((cells.upper - cells.lower)[variables[0]]))
                continue
            ends = mapping.values(np.tile([0.3, 0.7], (len(variables), 1)))
            steps = _STEP * np.ptp(ends, axis=1)
            total += _slopes(partial(_probabilities, mapping), points[variables], steps)
        if (copula := space.copula) is not None:
            unit = inside(np.nan_to_num(cells.upper[copula.variables], nan=0.5))
            steps = np.full(len(unit), _STEP / 100)
            total += _slopes(lambda u: copula.forward(inside(u)), unit, steps)
    return total
