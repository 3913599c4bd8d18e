"""Pair the new values across variables: discrete levels first, then the continuous values."""

from collections.abc import Callable

import numpy as np
import openturns as ot

from .._core.annealing import anneal
from .._core.criteria import Criterion
from .._core.expansion import mirror_offsets
from .._core.history import History
from .._core.kinds import SMOOTH
from .._core.levels import balance_levels
from .._core.pairing import copy_pairing
from .._runtime.types import Floats, Integers, Progress, part_of
from .._spaces.space import Space

_FEWEST_AS_SOBOL = 32


def sobol_digits(dimension: int, size: int) -> Integers:
    """Return the first 32 binary digits of the first Sobol' points."""
    digits = np.zeros((dimension, size), np.int64)  # OpenTURNS leaves out the first point, 0.
    digits[:, 1:] = np.asarray(ot.SobolSequence(dimension).generate(size - 1)).T * 2.0**32
    return digits


def shifted_points(digits: Integers, shifts: Integers) -> Floats:
    """Return Sobol' points in the unit cube, once for each column of digital shifts."""
    return ((digits[:, None] ^ shifts[:, :, None]).reshape(len(digits), -1) + 0.5) / 2**32


def pair_as_sobol(unit: Floats, rng: np.random.Generator) -> None:
    """Pair values as the ranks of digitally shifted Sobol' points: a start worth many sweeps."""
    dimension, size = unit.shape
    digits = sobol_digits(dimension, size) ^ rng.integers(2**32, size=(dimension, 1))
    copy_pairing(digits[rng.permutation(dimension)][:, rng.permutation(size)], unit)


def search_among(unit: Floats, variables: Integers, search: Callable[[Floats], History]) -> History:
    """Run a search that works in place, showing it only some of the variables."""
    if len(variables) == len(unit):
        return search(unit)
    if len(variables) == 0:
        return History()
    part = unit[variables]
    history = search(part)
    unit[variables], history.variables = part, variables
    return history


def balance(space: Space, unit: Floats, fixed: int, rng: np.random.Generator) -> None:
    """Make each combination of levels as frequent as its probability calls for."""
    if len(space.discrete) > 1:
        part = unit[space.discrete]
        balance_levels(part, space.levels(unit), fixed, rng)
        unit[space.discrete] = part


def pair_values(
    space: Space,
    unit: Floats,
    fixed: int,
    criterion: Criterion | None,
    moves: int | None,
    rng: np.random.Generator,
    progress: Progress,
    *,
    is_centred: bool = False,
) -> History:
    """Improve the rows after the `fixed` first. Constants are left out: they separate no points."""
    discrete, free = space.discrete, space.continuous
    if criterion is None or unit.shape[1] - fixed < 2:
        balance(space, unit, fixed, rng)
        return History()
    if criterion.kind == SMOOTH and moves != 0:
        for variable in () if is_centred else free:
            mirror_offsets(unit[variable], fixed)
        if unit.shape[1] - fixed >= _FEWEST_AS_SOBOL:
            pair_as_sobol(unit[:, fixed:], rng)
    if len(discrete) < 2:
        return search_among(
            unit, space.varying, lambda part: anneal(part, fixed, criterion, moves, rng, progress)
        )
    share = len(discrete) / len(space.varying)
    early = None if moves is None else int(moves * share)
    history = search_among(
        unit,
        discrete,
        lambda part: anneal(part, fixed, criterion, early, rng, part_of(progress, 0, share)),
    )
    balance(space, unit, fixed, rng)
    if len(free) == 0:
        return history
    # The levels now stay, each as one value, and the continuous inputs are spread within them.
    levels, order = space.levels(unit), np.r_[free, discrete]
    part = np.vstack([unit[free], (levels.lower + levels.upper) / 2])
    rest = None if moves is None else moves - history.moves
    later = anneal(part, fixed, criterion, rest, rng, part_of(progress, share, 1), len(free))
    for variable, ranked in zip(order, part, strict=True):
        copy_pairing(ranked[None, fixed:], unit[variable : variable + 1, fixed:])
    return History(moves=history.moves + later.moves, variables=space.varying)
