"""Runs that were drawn for one distribution, and are asked about another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._designs.pairing import shifted_points, sobol_digits
from .._runtime.deferred import spatial, special
from .._runtime.spelling import joined, listed
from .._runtime.types import Flags, Floats
from .._spaces.densities import has_density, log_density
from .._spaces.diagnostics.holes import Hole
from .._spaces.hosts.domains import any_space, own_copy
from .._spaces.pools import drawn_space
from .._spaces.space import Space
from .._spaces.validation.names import check_order, find_names

_PROBES = 2**14
_PER_RUN, _MOST_PROBES = 16, 2**20  # Points of the new distribution that are dealt out to runs.
_COMPLETED = 2**16  # The points of a pool that lacks some inputs.
_SHARES = np.array([[1e-4, 0.01, 0.1, 0.23, 0.37, 0.5, 0.63, 0.77, 0.9, 0.99, 1 - 1e-4]]) + 1e-6
_ALIKE = 1e-3  # Probabilities that a copula moves by less come from one, written with other digits.


def probe_points(space: Space, size: int = _PROBES) -> Floats:
    """Return points that stand for a space, the same at each call."""
    rng = np.random.default_rng(0)
    if space.pool is not None:
        return space.pool[:, np.resize(rng.permutation(space.pool.shape[1]), size)]
    shifts = rng.integers(2**32, size=(space.dimension, 1))
    return space.values(shifted_points(sobol_digits(space.dimension, size), shifts))


def in_order(domain: Any, names: Sequence[str], role: str) -> tuple[Any, Space]:
    """Return a distribution with its inputs in the order of some names, and its space."""
    if (space := any_space(domain)).dimension != len(names):
        raise ValueError(f"{role} has {space.dimension} inputs, and not {len(names)}.")
    order = find_names(space.names, names)
    if order and order != sorted(order) and hasattr(domain, "getMarginal"):
        space = any_space(domain := domain.getMarginal(order))
    check_order([*space.names], [*names], f"Input {{}} of {role}", "Give both the same names.")
    space.names = tuple(names)
    return own_copy(domain), space


def lacks_inputs(new: Space, old: Space) -> bool:
    """Tell whether a space is a pool of only some of another's inputs."""
    return new.pool is not None and new.dimension < old.dimension


def completed(pool: Space, old: Space, rest: Space | None = None) -> Space:
    """Return the space in which some inputs come from a pool, and the others from `rest`.

    By default those are as they were in `old`.
    """
    rest = rest or old
    if (pooled := find_names(old.names, pool.names)) is None:
        raise ValueError(
            f"A pool of only some inputs must name them. It has {listed(pool.names)}, and the "
            f"inputs are {listed(old.names, 30)}."
        )
    for tied in map(set, rest.ties):
        if not (tied <= {*pooled} or tied.isdisjoint(pooled)):
            names = listed([old.names[j] for j in sorted(tied)])
            raise ValueError(f"{names} depend on one another. Give the pool all or none of them.")
    points, listed_points = probe_points(rest, _COMPLETED), pool.pool
    assert listed_points is not None
    # Each point takes the row of the same rank, so that they stay well spread.
    order = np.lexsort([np.random.default_rng(0).random(_COMPLETED), points[pooled[0]]])
    rows = ((np.arange(_COMPLETED) + 0.5) / _COMPLETED * listed_points.shape[1]).astype(int)
    rows = np.lexsort(listed_points[::-1])[rows]
    points[np.array(pooled)[:, None], order] = listed_points[:, rows]
    space = drawn_space(points, old.names, [*rest.ties, pooled])
    retied = _tied(old, rest) if changed_ties(old, rest) else []
    space.changed = sorted({*pooled, *changed_marginals(old, rest), *retied})
    space.labels = old.labels
    return space


def _tied(*spaces: Space) -> list[int]:
    return [j for space in spaces for tie in space.ties for j in tie]


def changed_marginals(old: Space, new: Space) -> list[int]:
    """Return the inputs that have other quantiles, before any constraint."""

    def quantiles(space: Space) -> Floats:
        found = np.empty((space.dimension, _SHARES.size))
        for group, mapping in (space.whole or space).groups:
            found[group] = mapping.values(_SHARES.repeat(len(group), axis=0))
        return found

    one, other = quantiles(old), quantiles(new)
    slack = 1e-9 * np.abs(one) + 1e-7 * np.ptp(one, axis=1, keepdims=True)
    found = {*np.flatnonzero((np.abs(one - other) > slack).any(axis=1)).tolist()}
    for j in {*(old.whole or old).discrete.tolist()} - found:  # Quantiles miss a level's share.
        maps = [(space.whole or space).maps[j] for space in (old, new)]
        levels = np.unique(maps[0].values((np.arange(_PROBES)[None] + 0.5) / _PROBES))[None]
        before, now = (np.array(mapping.intervals(levels, None)) for mapping in maps)
        if not np.allclose(before, now, rtol=0, atol=1e-9):
            found.add(j)
    return sorted(found)


def _cuts(one: Space, other: Space) -> bool:
    """Tell whether the constraints of one space rule out some of another."""
    return bool(one.is_feasible and not one.is_feasible(probe_points(other)).all())


def changed_ties(old: Space, new: Space, *, counts_tighter: bool = True) -> list[str]:
    """Say how the ties between the inputs differ, however they were declared. Neither is a pool."""
    wholes, found = [space.whole or space for space in (old, new)], []
    unit = np.random.default_rng(0).uniform(0.1, 0.9, (old.dimension, 64))
    moved = np.abs(wholes[0].tie(unit) - wholes[1].tie(unit)).max()
    if old.is_flat != new.is_flat or moved > _ALIKE:
        are_normal = all(whole.copula is None or whole.copula.is_normal for whole in wholes)
        found.append("another correlation" if are_normal else "another copula")
    if _cuts(old, new):
        found.append("a looser constraint")
    if counts_tighter and _cuts(new, old):
        found.append("a tighter constraint")
    return found


def describe_changes(old: Space, new: Space, *, counts_tighter: bool = True) -> list[str]:
    """Name each way in which one space differs from another."""
    if not new.changed and any((space.whole or space).pool is not None for space in (old, new)):
        pools: list[Any] = [old.pool, new.pool]
        return [] if np.array_equal(*pools) else ["another pool"]
    names = [old.names[j] for j in new.changed or changed_marginals(old, new)]
    found = [f"another distribution of {joined(names)}"] if names else []
    return found if new.changed else found + changed_ties(old, new, counts_tighter=counts_tighter)


def nearest_weights(old: Space, new: Space, points: Floats) -> Floats:
    """Give each run the share of the new points that are nearest to it in the changed inputs."""
    changed = [*new.changed] or sorted({*changed_marginals(old, new), *_tied(old, new)}) or [0]
    probes = probe_points(new, int(np.clip(_PER_RUN * points.shape[1], _PROBES, _MOST_PROBES)))
    runs, probes = points[changed], probes[changed]
    for row, (values, asked) in enumerate(zip(runs, probes, strict=True)):
        levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        scores = special.ndtri((np.cumsum(counts) - counts / 2) / len(values))
        runs[row], probes[row] = scores[places], np.interp(asked, levels, scores)
    distinct, owners, counts = np.unique(runs, axis=1, return_inverse=True, return_counts=True)
    nearest = spatial.KDTree(distinct.T).query(probes.T)[1]
    return (np.bincount(nearest, minlength=len(counts)) / counts)[owners.ravel()]


def density_weights(old: Space, new: Space, points: Floats) -> Floats | None:
    """Return each run's ratio of densities, if there is one and any run has it."""
    kinds = [(space.whole or space).continuous.tolist() for space in (old, new)]
    if has_density(old) and has_density(new) and kinds[0] == kinds[1]:
        with np.errstate(invalid="ignore"):
            logs = log_density(new, points) - log_density(old, points)
        if (logs := np.where(np.isfinite(logs), logs, -np.inf)).max() > -np.inf:
            return np.exp(logs - logs.max())
    return None


def _is_past(space: Space, points: Floats, resolution: Floats | None = None) -> Flags:
    """Tell which values are out of their input's range.

    That of a pool goes as far past its ends as another sample of the same distribution may.
    """
    whole = space.whole or space
    if whole.pool is None:
        return np.asarray(np.isnan(whole.intervals(points, resolution).lower))
    ordered, inner = np.sort(whole.pool), min(3, whole.pool.shape[1] // 20)
    lower, upper = (2 * ordered[:, [0, -1]] - ordered[:, [inner, -1 - inner]]).T[:, :, None]
    slack = 1e-14 * np.abs(points) + (0 if resolution is None else resolution)
    return np.asarray((points + slack < lower) | (points - slack > upper))


def could_draw(space: Space, points: Floats, resolution: Floats | None = None) -> Flags:
    """Tell which points are where a sample of a space might have had a run."""
    is_past = _is_past(space, points, resolution).any(axis=0)
    return np.asarray(space.is_possible(points, resolution) & ~is_past)


def find_beyond(old: Space, new: Space) -> Hole:
    """Return the part of a new distribution that the old one rules out. It may be empty."""
    points, sides = probe_points(new), []
    middle = (old.whole or old).values(np.full((old.dimension, 1), 0.5))
    for j, is_past in enumerate(_is_past(old, points)):
        lost = points[j, is_past]
        for word, is_there in (("lower", lost < middle[j]), ("higher", lost >= middle[j])):
            if is_there.any():
                sides.append(f"{old.names[j]} is {word} than it could be drawn")
    place = ", or ".join(sides) or "the earlier constraints are broken"
    return Hole(place, float(np.mean(~could_draw(old, points))))
