"""Make and copy pairings of values across variables."""

import numpy as np

from .._runtime.types import Floats, Integers
from .strata import place_in_strata


def copy_by_tiles(source: Floats, target: Floats) -> Floats:
    """Copy a few rows at a time, which reads a transposed array once and not once a variable."""
    step = max(64, 2**15 // len(source))
    for start in range(0, source.shape[1], step):
        target[:, start : start + step] = source[:, start : start + step]
    return target


def random_hypercube(
    dimension: int, size: int, random_shift: bool, rng: np.random.Generator
) -> Floats:
    """Return a Latin hypercube with randomly paired strata."""
    index = rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1)
    return place_in_strata(index, size, rng if random_shift else None)


def copy_pairing(source: Floats | Integers, target: Floats) -> None:
    """Permute each variable of `target` to the ranks of `source`, whose values may be rounded."""
    for ranked, values in zip(source, target, strict=True):
        values[np.argsort(ranked)] = np.sort(values)
