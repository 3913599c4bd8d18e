"""Subset simulation, which finds where a function of normal scores is low, however rare that is.

Au and Beck, Probabilistic Engineering Mechanics 16 (2001).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._runtime.types import Floats

LEAST_PROBABILITY = 1e-11  # Quantile functions cannot be trusted farther out.
_STEPS = 5  # Each level keeps a fifth of its points, and each starts a chain.
_ACCEPTANCE = 0.4
_Function = Callable[[Floats], Floats]


def _levels(
    function: _Function, dimension: int, chains: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield the points of ever rarer regions, the values there, and each region's probability."""
    points, step, probability = rng.normal(size=(dimension, chains * _STEPS)), 0.7, 1.0
    values = function(points)
    while True:
        yield points, values, probability
        kept = np.argsort(values)[:chains]
        level, share = values[kept[-1]], 1 / _STEPS
        if (
            np.count_nonzero(values <= level) > 2 * chains
        ):  # A plateau: go on from what is below it.
            level = np.nextafter(level, -np.inf)
            kept, share = (
                np.resize(np.flatnonzero(values <= level), chains),
                float(np.mean(values <= level)),
            )
        if probability < _STEPS * LEAST_PROBABILITY or not share:
            return
        probability *= share
        chain = [(points[:, kept], values[kept])]
        for _ in range(_STEPS - 1):  # Crank and Nicolson's move keeps the normal distribution.
            now, at_now = chain[-1]
            sizes = np.minimum(step * np.exp(0.7 * rng.normal(size=chains)), 1)
            moved = np.sqrt(1 - sizes**2) * now + sizes * rng.normal(size=now.shape)
            is_taken = (at_moved := function(moved)) <= level
            chain.append((np.where(is_taken, moved, now), np.where(is_taken, at_moved, at_now)))
            step = min(1.0, step * math.exp(is_taken.mean() - _ACCEPTANCE))
        points, values = (np.hstack(part) for part in zip(*chain, strict=True))


def find_region(
    margin: _Function,
    dimension: int,
    chains: int,
    rng: np.random.Generator,
    least: float = LEAST_PROBABILITY,
) -> tuple[Floats, float]:
    """Return points at which a margin is negative, and roughly their probability.

    If that is rarer than the `least`, they are the points at which it is least.
    """
    for points, values, probability in _levels(margin, dimension, chains, rng):  # noqa: B007
        if np.count_nonzero(values < 0) >= chains or probability < least:
            break
    share = float(np.mean(values < 0))
    return points[:, values < 0 if share else np.argsort(values)[:chains]], probability * share


def low_quantiles(
    function: _Function, dimension: int, shares: Floats, chains: int, rng: np.random.Generator
) -> Floats:
    """Return the values that a function is below with some small probabilities."""
    found = np.empty(len(shares))
    for _, values, probability in _levels(function, dimension, chains, rng):
        is_within = shares <= probability
        found[is_within] = np.quantile(values, shares[is_within] / probability)
        if shares.min() > probability / _STEPS:
            break
    return found
