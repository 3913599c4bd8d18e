"""The choice of rows to keep as a packing problem, and the exact steps that shrink it.

A segment is a run of strata of one variable that no row's range splits; its capacity is its
length. Each kept row takes one place, for each variable, in one of the segments that it meets.
With exact values every segment is one stratum and each row meets one: that is set packing.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._runtime.types import Flags, Integers
from ..strata import count_matched, match_ranges

_BUNDLE_ROWS = 400  # Small components are solved together, to spare the solver's start-up.


@dataclass(frozen=True)
class Packing:
    """Rows with the first and last segment that they meet, each of shape (variables, rows)."""

    rows: Integers
    first: Integers
    last: Integers
    capacity: Integers
    forced: Flags

    @classmethod
    def from_ranges(
        cls, ranges: list[tuple[Integers, Integers]], strata: int, forced: Flags
    ) -> "Packing":
        """Build the problem from each variable's ranges of strata."""
        firsts, lasts, capacities = [], [], []
        offset = 0
        for first, last in ranges:
            is_cut = np.zeros(strata + 1, dtype=bool)
            is_cut[first] = is_cut[last + 1] = True
            segment = np.cumsum(is_cut) + (offset - 1)
            firsts.append(segment[first])
            lasts.append(segment[last])
            capacities.append(np.diff(np.flatnonzero(is_cut)))
            offset += len(capacities[-1])
        rows = np.arange(len(forced))
        return cls(rows, np.array(firsts), np.array(lasts), np.concatenate(capacities), forced)

    def take(self, which: Integers | Flags) -> "Packing":
        """Return the problem of some rows."""
        first, last = (np.ascontiguousarray(ends[:, which]) for ends in (self.first, self.last))
        return Packing(self.rows[which], first, last, self.capacity, self.forced[which])

    def compact(self) -> "Packing":
        """Return the problem without the segments that no row meets."""
        used = self.load() > 0
        number = np.cumsum(used) - 1
        first, last = number[self.first], number[self.last]
        return replace(self, first=first, last=last, capacity=self.capacity[used])

    def load(self) -> Integers:
        """Count the rows that meet each segment."""
        length = len(self.capacity) + 1
        starts = np.bincount(self.first.ravel(), minlength=length)
        return np.cumsum(starts - np.bincount(self.last.ravel() + 1, minlength=length))[:-1]

    def places(self) -> Integers:
        """Return the number of each segment's first place, and then the number of places."""
        return np.r_[0, np.cumsum(self.capacity)]

    def bound(self) -> int:
        """Return the most rows that the tightest variable, taken alone, allows."""
        places = self.places()
        return min(
            count_matched(places[first], places[last + 1] - 1, int(places[-1]))
            for first, last in zip(self.first, self.last, strict=True)
        )

    def seat_forced(self) -> Integers:
        """Return a segment for each variable of each forced row, within the capacities."""
        places, forced = self.places(), self.take(self.forced)
        if not len(forced.rows):
            return forced.first
        first, last = places[forced.first.ravel()], places[forced.last.ravel() + 1] - 1
        seats = match_ranges(first, last, int(places[-1])).reshape(forced.first.shape)
        return np.searchsorted(places, seats, side="right") - 1

    def by_rows(self) -> tuple[Integers, ...]:
        """Return `first` and `last` as kernels take them, each of shape (rows, variables)."""
        return tuple(np.ascontiguousarray(ends.T, np.int32) for ends in (self.first, self.last))

    def count_meetings(self) -> int:
        """Return the length of `meetings` without listing them."""
        return int((self.last - self.first + 1).sum())

    def meetings(self) -> tuple[Integers, Integers]:
        """List (index into ``first.ravel()``, segment) for each segment that each row meets."""
        first, counts = self.first.ravel(), (self.last - self.first).ravel() + 1
        entry = np.repeat(np.arange(len(first)), counts)
        return entry, first[entry] + np.arange(len(entry)) - (np.cumsum(counts) - counts)[entry]


def _keep(problem: Packing, chosen: Flags) -> Packing:
    """Seat rows that meet one segment a variable; drop them, and those then left with no room."""
    used = np.bincount(problem.first[:, chosen].ravel(), minlength=len(problem.capacity))
    problem = replace(problem, capacity=problem.capacity - used)
    places = problem.places()
    return problem.take(~chosen & (places[problem.last + 1] > places[problem.first]).all(axis=0))


def _safe_rows(problem: Packing) -> tuple[Packing, Flags]:
    """Narrow the ranges, and find rows that some best selection keeps."""
    roomy = problem.load() <= problem.capacity
    # A row that meets a segment with room for all comers may as well go there.
    count = len(roomy)
    next_roomy = np.minimum.accumulate(np.where(roomy, np.arange(count), count)[::-1])[::-1]
    refuge = next_roomy[problem.first]
    settled = refuge <= problem.last
    first, last = (np.where(settled, refuge, ends) for ends in (problem.first, problem.last))
    contests = len(first) - settled.sum(axis=0)
    safe = contests == 0
    if not problem.forced.any():
        # A row contested in one segment alone can replace whichever row holds a place there.
        single = np.flatnonzero((contests == 1) & (first == last).all(axis=0))
        segment = first[np.argmin(settled[:, single], axis=0), single]
        order = np.argsort(segment, kind="stable")
        segment = segment[order]
        turn = np.arange(len(order)) - np.searchsorted(segment, segment)
        safe[single[order[turn < problem.capacity[segment]]]] = True
    return replace(problem, first=first, last=last), safe


def reduce(problem: Packing) -> tuple[Integers, Packing]:
    """Return rows that some best selection keeps, and the problem that remains."""
    chosen = problem.forced & (problem.first == problem.last).all(axis=0)
    kept, work = [], 0
    budget = 8 * problem.first.size + 2**21  # A long chain would shed only its two ends a round.
    while True:
        kept.append(problem.rows[chosen])
        problem = _keep(problem, chosen).compact()
        work += problem.first.size + 1000
        if not len(problem.rows) or work > budget:
            break
        problem, chosen = _safe_rows(problem)
        if not chosen.any():
            break
    return np.concatenate(kept), problem


def split(problem: Packing) -> list[Integers]:
    """Return the positions of independent groups of rows, the smallest components first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    entry, segment = problem.meetings()
    size = len(problem.rows)
    crowded = (problem.load() > problem.capacity)[segment]
    nodes = size + len(problem.capacity)
    edges = (entry[crowded] % size, size + segment[crowded])
    graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(nodes, nodes))
    label = connected_components(graph, directed=False)[1][:size]
    sizes = np.bincount(label)[label]
    order = np.lexsort((label, sizes))
    starts = np.flatnonzero(np.diff(label[order], prepend=-1))
    is_new = (np.diff(starts // _BUNDLE_ROWS, prepend=-1) > 0) | (sizes[order[starts]] > 100)
    return np.split(order, starts[is_new][1:])


def match_two_variables(problem: Packing) -> Flags:
    """Solve a problem of one or two variables and no forced row, as a flow through the rows."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    size, segments = len(problem.rows), len(problem.capacity)
    entry, segment = problem.meetings()
    near, rows = entry < size, np.arange(size)
    # Nodes: each row's way in, each row's way out, the segments, the source and the sink.
    source, sink = 2 * size + segments, 2 * size + segments + 1
    left, right = np.unique(segment[near]), np.unique(segment[~near])
    edges = [
        (source, 2 * size + left, problem.capacity[left]),
        (2 * size + segment[near], entry[near], 1),
        (rows, size + rows, 1),
        (entry[~near], 2 * size + segment[~near], 1),
        (2 * size + right, sink, problem.capacity[right]) if len(right) else (size + rows, sink, 1),
    ]
    tail, head, room = np.hstack([np.broadcast_arrays(*edge) for edge in edges]).astype(np.int32)
    graph = csr_array((room, (tail, head)), shape=(sink + 1, sink + 1))
    return np.asarray(maximum_flow(graph, source, sink).flow[rows, size + rows]).ravel() > 0
