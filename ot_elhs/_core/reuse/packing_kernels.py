"""Compiled heuristics for a packing.

`first`, `last` and `seat` have shape (rows, variables). ``seat[row]`` holds a kept row's segments,
or -1. The rows seated in segment s are ``sitters[places[s] : places[s] + taken[s]]``. The rows
that meet it are ``members[starts[s] : starts[s + 1]]``.
"""

from typing import NamedTuple

from ..._runtime.jit import Stream, below, inline, uniform, vector_kernel
from ..._runtime.types import Flags, Integers

DECIDED = 2**31 - 1
BLOCK_BITS = 9


class Seating(NamedTuple):
    """A packing and a selection from it."""

    first: Integers
    last: Integers
    capacity: Integers
    places: Integers
    starts: Integers
    members: Integers
    seat: Integers
    taken: Integers
    sitters: Integers


class Queue(NamedTuple):
    """The rows' degrees, DECIDED for those kept or dropped."""

    degree: Integers
    floors: Integers  # No degree in block b, the rows r with r >> BLOCK_BITS == b, is lower.
    ends: Integers  # Where each segment's members end, once the decided ones are swept out.
    lost: Integers  # Members that each segment has lost since degrees were last updated.
    touched: Integers


@inline
def _free_segment(state: Seating, row: int, variable: int) -> int:
    for segment in range(state.first[row, variable], state.last[row, variable] + 1):
        if state.taken[segment] < state.capacity[segment]:
            return segment
    return -1


@inline
def _insert(state: Seating, row: int) -> None:
    for variable in range(state.seat.shape[1]):
        segment = _free_segment(state, row, variable)
        state.seat[row, variable] = segment
        state.sitters[state.places[segment] + state.taken[segment]] = row
        state.taken[segment] += 1


@inline
def _fits(state: Seating, row: int) -> bool:
    fits = True
    for variable in range(state.seat.shape[1]):
        fits = fits and _free_segment(state, row, variable) >= 0
    return fits


@vector_kernel
def take_in_order(state: Seating, order: Integers) -> None:
    """Keep each row that fits beside those already kept."""
    for row in order:
        if state.seat[row, 0] < 0 and _fits(state, row):
            _insert(state, row)


@inline
def _evict(state: Seating, row: int) -> None:
    for variable in range(state.seat.shape[1]):
        segment = state.seat[row, variable]
        place = state.places[segment]
        while state.sitters[place] != row:
            place += 1
        state.taken[segment] -= 1
        state.sitters[place] = state.sitters[state.places[segment] + state.taken[segment]]
        state.seat[row, variable] = -1


@vector_kernel
def _first_least(values: Integers) -> int:
    least = values[0]
    for index in range(len(values)):
        least = min(least, values[index])
    index = 0
    while values[index] != least:
        index += 1
    return index


@inline
def _decide(state: Seating, queue: Queue, row: int, touched: int) -> int:
    queue.degree[row] = DECIDED
    for variable in range(state.seat.shape[1]):
        segment = state.first[row, variable]
        if state.capacity[segment] == 1 and segment == state.last[row, variable]:
            if queue.lost[segment] == 0:
                queue.touched[touched] = segment
                touched += 1
            queue.lost[segment] += 1
    return touched


@vector_kernel
def take_least_degree(state: Seating, queue: Queue, work: int) -> bool:
    """Keep the row with the fewest rivals, drop those, and repeat; return True once none is left.

    A rival is an undecided row bound to the same stratum, counted once for each variable. The
    degrees that one pick changes are updated together, so dense samples cost O(rows) a pick.
    """
    variables = state.seat.shape[1]
    while work > 0:
        work -= 200
        block = _first_least(queue.floors)
        if queue.floors[block] == DECIDED:
            return True
        row = block << BLOCK_BITS
        row += _first_least(queue.degree[row : row + (1 << BLOCK_BITS)])
        if queue.degree[row] > queue.floors[block]:
            queue.floors[block] = queue.degree[row]
            continue
        touched = _decide(state, queue, row, 0)
        if _fits(state, row):
            _insert(state, row)
            for variable in range(variables):
                segment = state.seat[row, variable]
                if state.capacity[segment] == 1:
                    for place in range(state.starts[segment], queue.ends[segment]):
                        if queue.degree[state.members[place]] != DECIDED:
                            touched = _decide(state, queue, state.members[place], touched)
        for segment in queue.touched[:touched]:
            end = state.starts[segment]
            work -= queue.ends[segment] - end
            for place in range(state.starts[segment], queue.ends[segment]):
                rival = state.members[place]
                if queue.degree[rival] != DECIDED:
                    queue.degree[rival] -= queue.lost[segment]
                    block = rival >> BLOCK_BITS
                    queue.floors[block] = min(queue.floors[block], queue.degree[rival])
                    state.members[end] = rival
                    end += 1
            queue.ends[segment], queue.lost[segment] = end, 0
    return False


@inline
def _frees_a_place(state: Seating, victim: int, row: int, variable: int) -> bool:
    seat = state.seat[victim, variable]
    return victim >= 0 and state.first[row, variable] <= seat <= state.last[row, variable]


@inline
def _victims(state: Seating, row: int, most: int, stream: Stream) -> tuple[int, int, int]:
    """Return how many rows must leave for `row` (-1 if over `most`), and the first two."""
    count, one, two = 0, -1, -1
    for variable in range(state.seat.shape[1]):
        if (
            _free_segment(state, row, variable) >= 0
            or _frees_a_place(state, one, row, variable)
            or _frees_a_place(state, two, row, variable)
        ):
            continue
        if count == most:
            return -1, one, two
        place = state.places[state.first[row, variable]]
        choices = state.places[state.last[row, variable] + 1] - place
        if choices > 1:
            place += below(stream, choices)
        count, one, two = count + 1, state.sitters[place], one
    return count, one, two


@vector_kernel
def insert_and_evict(
    state: Seating, forced: Flags, best: Flags, moves: int, slip: float, stream: Stream
) -> None:
    """Offer places in open segments to rows; one may evict one other, or two with chance `slip`.

    `best` is overwritten by each larger selection.
    """
    lead = 0
    for row in range(len(best)):
        lead += (state.seat[row, 0] >= 0) - best[row]
    while True:
        segment = below(stream, len(state.taken))
        start, end = state.starts[segment], state.starts[segment + 1]
        moves -= 1
        offers = min(end - start, 16) if state.taken[segment] < state.capacity[segment] else 0
        place = start + below(stream, end - start) if offers else 0
        count, one, two, row = -1, -1, -1, -1
        most = 2 if offers and uniform(stream) < slip else 1
        while offers and count < 0:
            row = state.members[place]
            if state.seat[row, 0] < 0:
                count, one, two = _victims(state, row, most, stream)
            place = place + 1 if place + 1 < end else start
            offers, moves = offers - 1, moves - 1
        if (one >= 0 and forced[one]) or (two >= 0 and forced[two]):
            count = -1
        if lead > 0 and (count == 2 or moves <= 0):
            lead = 0
            for other in range(len(best)):
                best[other] = state.seat[other, 0] >= 0
        if moves <= 0:
            return
        if count >= 0:
            if one >= 0:
                _evict(state, one)
            if two >= 0:
                _evict(state, two)
            _insert(state, row)
            lead += 1 - count
