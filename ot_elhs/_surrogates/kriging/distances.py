"""Distances between very many points and the runs."""

import numpy as np

from ..._runtime.types import Floats


def distance_factors(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Return two matrices whose product holds the squared distances between two sets of points."""
    left = np.vstack([-2 * one, np.square(one).sum(axis=0), np.ones(one.shape[1])])
    return left.T, np.vstack([other, np.ones(other.shape[1]), np.square(other).sum(axis=0)])


def squared_distances(one: Floats, other: Floats) -> Floats:
    """Return those between two sets of points."""
    return np.matmul(*distance_factors(one, other))


def root_of(squares: Floats) -> Floats:
    """Turn squared distances, which rounding may have made negative, into distances."""
    return np.sqrt(np.abs(squares, out=squares), out=squares)
