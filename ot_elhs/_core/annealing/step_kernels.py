"""What all compiled moves share.

The temperature steers itself so that a set share of uphill moves is accepted, whatever the
criterion's scale. ``heat[0]`` carries it from one call to the next; zero means not yet set.
"""

import math
from typing import NamedTuple

from ..._runtime.jit import Stream, below, inline, uniform
from ..._runtime.types import Floats, Integers

_TRIES = 4
_GAIN = 0.02  # The temperature's relative drop for each accepted uphill move.


@inline
def accept(change: float, heat: Floats, rate: float, stream: Stream) -> bool:
    """Decide on a move, and steer the temperature towards the share `rate` of uphill ones."""
    if change <= 0.0:
        return True
    if heat[0] == 0.0:
        heat[0] = change * rate
    if change < 20.0 * heat[0] and uniform(stream) < math.exp(-change / heat[0]):
        heat[0] *= 1.0 - _GAIN
        return True
    heat[0] *= 1.0 + _GAIN * rate
    return False


@inline
def mirror(pairs: Floats, start: int, a: int, b: int) -> None:
    """Copy the new terms of rows a and b to their mirror places in the cache."""
    for c in range(len(pairs)):
        pairs[c, start + a] = pairs[a, start + c]
        pairs[c, start + b] = pairs[b, start + c]


class Slots(NamedTuple):
    """Each variable's movable values, in an order in which neighbours are likely to be swapped."""

    holders: Integers  # (variables, slots): the row that has each value.
    squares: Floats  # (variables, slots, distances): what it adds to each squared distance.
    shells: Integers  # (distances, rows): the place of each row's shell in `room`.
    room: Floats  # (distances, rows and then shells, 2): the least and most change that is left.


@inline
def _fits(room: Floats, distance: int, one: int, other: int, step: float) -> bool:
    return (one == other) | (
        (room[distance, one, 0] <= step)
        & (step <= room[distance, one, 1])
        & (room[distance, other, 0] <= -step)
        & (-step <= room[distance, other, 1])
    )


@inline
def propose(slots: Slots, reach: float, stream: Stream) -> tuple[int, int, int]:
    """Return a variable and two slots whose rows have room for a swap; -1 if none was found."""
    count = slots.holders.shape[1]
    for _ in range(_TRIES):
        v, slot = below(stream, len(slots.holders)), below(stream, count)
        draw = 2.0 * uniform(stream) - 1.0
        step = 1 + int(draw * draw * reach * count)
        other = slot + step if draw > 0 else slot - step
        if other < 0 or other >= count:
            other = 2 * slot - other
        if other < 0 or other >= count:
            other = (slot + 1 + below(stream, count - 1)) % count
        a, b, fits = slots.holders[v, slot], slots.holders[v, other], True
        for k in range(2):
            outwards = slots.squares[v, other, k] - slots.squares[v, slot, k]
            fits &= _fits(slots.room, k, a, b, outwards)
            fits &= _fits(slots.room, k, slots.shells[k, a], slots.shells[k, b], outwards)
        if fits:
            return v, slot, other
    return -1, -1, -1


@inline
def swap_slots(slots: Slots, v: int, slot: int, other: int) -> None:
    """Record a swap, and the room that it has used."""
    a, b = slots.holders[v, slot], slots.holders[v, other]
    slots.holders[v, slot], slots.holders[v, other] = b, a
    for k in range(2):
        outwards = slots.squares[v, other, k] - slots.squares[v, slot, k]
        for end in range(2):
            slots.room[k, a, end] -= outwards
            slots.room[k, b, end] += outwards
            slots.room[k, slots.shells[k, a], end] -= outwards
            slots.room[k, slots.shells[k, b], end] += outwards
