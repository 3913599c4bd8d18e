"""How kernels are compiled, and the random numbers that they use."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Stream = NDArray[np.uint64]

# The length of an array whose first word a thread rewrites at each move: no two threads' words
# then share a cache line.
PRIVATE_WORDS = 32
# Reordering sums lets loops vectorise. Infinities keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz", "nnan"}


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile in each process.
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile on first use, with exact floating-point order."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile on first use, letting the compiler reorder sums. The function cannot allocate."""
    return _compile(function, fastmath=_REORDER, _nrt=False)


def inline(function: Function) -> Function:
    """Compile into each kernel that calls the function."""
    return _compile(
        function, fastmath=_REORDER, forceinline=True, _nrt=False, no_cpython_wrapper=True
    )


def new_stream(rng: np.random.Generator) -> Stream:
    """Seed the state of `uniform`."""
    return rng.integers(2**64, size=PRIVATE_WORDS, dtype=np.uint64)


@inline
def uniform(stream: Stream) -> float:
    """Draw from [0, 1) by SplitMix64, which inlines where NumPy's generators cannot."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: Stream, count: int) -> int:
    """Draw an integer from 0 to ``count - 1``."""
    return int(uniform(stream) * count)
