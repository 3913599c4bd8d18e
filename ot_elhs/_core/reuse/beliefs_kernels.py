"""Compiled belief propagation for a packing."""

from typing import NamedTuple

from ..._runtime.jit import inline, vector_kernel
from ..._runtime.types import Floats, Integers

_LARGEST_CLAIM = 1e12  # A demand less one claim then keeps four decimals.
_LARGEST_ODDS = 1e30


class Beliefs(NamedTuple):
    """A packing and its messages. `first`, `last` and `favourite` have shape (rows, variables).

    A claim is the odds that a row would take one given place if no other row wanted it. There is
    one for each segment that each row meets, in the order of rows, then variables.
    """

    first: Integers
    last: Integers
    capacity: Integers
    weights: Floats
    claims: Floats
    demand: Floats  # One plus the claims on each segment.
    odds: Floats  # That each row is kept.
    favourite: Integers  # The segment that it would then most likely take.
    crowding: Floats  # Workspace: for each variable, one over the row's expected free places.


@inline
def _sum_demand(state: Beliefs) -> None:
    state.demand[:] = 1.0
    entry = 0
    for row in range(len(state.first)):
        for variable in range(state.first.shape[1]):
            low, high = state.first[row, variable], state.last[row, variable]
            state.demand[low] += state.claims[entry]
            for step in range(1, high - low + 1):
                state.demand[low + step] += state.claims[entry + step]
            entry += high - low + 1


@inline
def _others(state: Beliefs, segment: int, entry: int) -> float:
    return max(state.demand[segment] - state.claims[entry], 1.0)


@inline
def _crowding(state: Beliefs, row: int, entry: int) -> float:
    """Return one over the chance that the other rows leave free the places that `row` draws."""
    product = 1.0
    for variable in range(state.first.shape[1]):
        low, high = state.first[row, variable], state.last[row, variable]
        if low == high and state.capacity[low] == 1:
            crowding, places = _others(state, low, entry), 1
        else:
            free, places, most = 0.0, 0, 0.0
            for segment in range(low, high + 1):
                room = state.capacity[segment] / _others(state, segment, entry + segment - low)
                free, places = free + room, places + state.capacity[segment]
                if room > most:
                    most, state.favourite[row, variable] = room, segment
            crowding = 1 / free
        state.crowding[variable] = crowding
        product = min(product * crowding * places, 1e200)
        entry += high - low + 1
    return product


@inline
def _claim(state: Beliefs, segment: int, entry: int, claim: float) -> None:
    claim = min(claim, _LARGEST_CLAIM)
    state.demand[segment] += claim - state.claims[entry]
    state.claims[entry] = claim


@vector_kernel
def pass_messages(state: Beliefs, feedback: Floats) -> None:
    """Update the rows in turn, once for each power in `feedback`.

    A row's weight is shared among its places, so that one with more of them does not count more.
    """
    for sweep, power in enumerate(feedback):
        if sweep % 8 == 0:
            _sum_demand(state)  # Running sums lose the small claims.
        entry = 0
        for row in range(len(state.first)):
            odds = state.weights[row] * state.odds[row] ** power / _crowding(state, row, entry)
            state.odds[row] = min(max(odds, 1 / _LARGEST_ODDS), _LARGEST_ODDS)
            for variable in range(state.first.shape[1]):
                low, high = state.first[row, variable], state.last[row, variable]
                claim = odds * state.crowding[variable]
                if low == high and state.capacity[low] == 1:
                    _claim(state, low, entry, claim)
                else:
                    for place in range(entry, entry + high - low + 1):
                        segment = low + place - entry
                        elsewhere = max(odds - claim / _others(state, segment, place), 0.0)
                        _claim(state, segment, place, claim / (1 + elsewhere))
                entry += high - low + 1
