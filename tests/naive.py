"""Slow answers that a reader can trust, and small helpers. Samples here have rows as points."""

import itertools
import math
from fractions import Fraction

import numpy as np
import openturns as ot


def cube(dimension):
    return ot.JointDistribution([ot.Uniform(0, 1)] * dimension)


def lhs(size, dimension, rng, centred=False):
    strata = np.array([rng.permutation(size) for _ in range(dimension)]).T
    return (strata + (0.5 if centred else rng.random(strata.shape))) / size


def strata_of(unit, size):
    return np.minimum(np.floor(np.asarray(unit) * size).astype(int), size - 1)


def grade(unit):
    size, dimension = np.shape(unit)
    return sum(len(set(column)) for column in strata_of(unit, size).T) / (size * dimension)


def imbalance(counts, chosen):
    filled = np.array(counts)
    filled[list(chosen)] += 1
    return int((np.cumsum(filled - 1) ** 2).sum())


def least_imbalance(counts, added):
    """Dynamic programme over the number of voids filled so far."""
    cost, surplus = {0: 0}, 0
    for count in counts:
        surplus += count - 1
        if count == 0:
            reached = range(min(max(cost) + 1, added) + 1)
            cost = {s: min(cost.get(s, math.inf), cost.get(s - 1, math.inf)) for s in reached}
        cost = {s: value + (surplus + s) ** 2 for s, value in cost.items()}
    return cost[added]


def most_strata(ranges):
    """Try every way of putting each (first, last) range in one of its strata."""
    options = [range(first, last + 1) for first, last in ranges]
    return max(len(set(choice)) for choice in itertools.product(*options))


def strata_met(lower, upper, size):
    """The first and last stratum that an interval of exact fractions meets in more than an edge."""
    met = [k for k in range(size) if lower < Fraction(k + 1, size) and upper > Fraction(k, size)]
    return met[0], met[-1]


def most_rows(ranges, mandatory=()):
    """Try all subsets of rows; ``ranges[row][variable]`` is (first, last). -1 if none fits."""
    for count in range(len(ranges), 0, -1):
        for rows in itertools.combinations(range(len(ranges)), count):
            columns = zip(*(ranges[row] for row in rows), strict=True)
            if set(mandatory) <= set(rows) and all(most_strata(c) == count for c in columns):
                return count
    return -1 if len(mandatory) else 0


def least_degree_greedy(strata):
    shared = (strata[:, None] == strata[None]).sum(axis=2)
    alive, kept = np.ones(len(strata), bool), []
    while alive.any():
        row = min(np.flatnonzero(alive), key=lambda row: shared[row, alive].sum())
        kept.append(row)
        alive &= shared[row] == 0
    return sorted(kept)


def first_fit(strata, order):
    kept = []
    for row in order:
        if not (strata[kept] == strata[row]).any():
            kept.append(row)
    return sorted(kept)


def belief_odds(places, claims, weight, feedback):
    """``places[row][variable]`` lists single places; `claims` is keyed by row and place."""
    odds = np.ones(len(places))
    for power, (row, choices) in itertools.product(feedback, enumerate(places)):
        free = {
            place: 1 / (1 + sum(c for (r, p), c in claims.items() if p == place and r != row))
            for place in itertools.chain(*choices)
        }
        seatings = list(itertools.product(*choices))
        share = weight * odds[row] ** power / len(seatings)
        worth = {seats: share * np.prod([free[place] for place in seats]) for seats in seatings}
        odds[row] = sum(worth.values())
        for place in free:
            here = sum(value for seats, value in worth.items() if place in seats)
            claims[row, place] = here / free[place] / (1 + odds[row] - here)
    return odds


def is_binning_optimal(unit, base):
    size, dimension = unit.shape
    depth = next(p for p in itertools.count(1) if base ** (p * dimension) >= size)
    fine = [tuple(row) for row in strata_of(unit, base**depth)]
    coarse = [tuple(row) for row in strata_of(unit, base ** (depth - 1))]
    bins = itertools.product(range(base ** (depth - 1)), repeat=dimension)
    return len(set(fine)) == size and len({coarse.count(cell) for cell in bins}) == 1


def smooth_terms(unit):
    """The smooth criterion's term for each pair of rows, from the formula in the manual."""
    a, b = unit[:, None] - 0.5, unit[None] - 0.5
    q = abs(a - b) * (1 - abs(a - b))
    shape = 96 * a * b + 180 * (a**2 - 1 / 12) * (b**2 - 1 / 12) + 2 - 6 * q - 30 * q**2
    return np.prod(1 + min(0.08, 0.4 / unit.shape[1]) / 11 * shape, axis=2)


def loss(unit, name, p=50):
    """A criterion from SciPy, signed so that less is better."""
    from scipy.spatial.distance import pdist
    from scipy.stats import qmc

    unit = np.array(unit)
    if name == "smooth":
        return (smooth_terms(unit) - 1).mean() ** 0.5
    if name in ("c2", "wraparound"):
        return qmc.discrepancy(unit, method="CD" if name == "c2" else "WD") ** 0.5
    gaps = pdist(unit)
    least = gaps.min()
    return -least if name == "mindist" else ((least / gaps) ** p).sum() ** (1 / p) / least
