"""The compiled octant exchange. `x` is centred on zero, and its second half mirrors its first."""

from ..._runtime.jit import Stream, below, inline, uniform, vector_kernel
from ..._runtime.types import Floats
from ..criteria_kernels import pair_terms, sum_terms
from ..kinds import PHIP


@inline
def _swap_signs(x: Floats, a: int, b: int) -> None:
    half = x.shape[1] // 2
    for variable in range(len(x)):
        if (x[variable, a] < 0) != (x[variable, b] < 0):
            for row in (a, b, a + half, b + half):
                x[variable, row] = -x[variable, row]


@vector_kernel
def pair_energy(
    x: Floats, a: int, b: int, kind: int, reference: float, p: float, terms: Floats
) -> float:
    """Return half the sum of the terms that the signs of a, b and their mirrors can change."""
    half = x.shape[1] // 2
    total = 0.0
    for row in (a, b):
        pair_terms(x, row, 0, kind, terms)
        # A row's terms with itself and with its mirror are the same in every octant, and those
        # between a and b count once.
        nothing = 1e30 if kind == PHIP else 0.0
        terms[row] = terms[row + half] = terms[a] = terms[a + half] = nothing
        total += sum_terms(terms, kind, reference, p)
    return total


@vector_kernel
def exchange_octants(
    x: Floats,
    half_batch: int,
    kind: int,
    reference: float,
    p: float,
    moves: int,
    terms: Floats,
    stream: Stream,
) -> None:
    """Propose exchanges within half-batches, and keep those that lower the criterion."""
    for _ in range(moves):
        a = below(stream, x.shape[1] // 2)
        # Near neighbours in the Z-order disturb the least, so they are tried the most.
        b = a ^ min(int(half_batch ** uniform(stream)), half_batch - 1)
        before = pair_energy(x, a, b, kind, reference, p, terms)
        _swap_signs(x, a, b)
        if pair_energy(x, a, b, kind, reference, p, terms) >= before:
            _swap_signs(x, a, b)
