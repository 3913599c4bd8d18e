"""Octants in maximally spaced order, from a chain of nested binary codes.

An octant is a word of sign bits, and an orientation is a coset of the Reed-Muller code RM(1, m).
Octant k is the XOR of the basis words named by the bits of k, so the first 2^j octants form a
linear code. The basis climbs the chain of extended BCH codes, so each such code keeps the largest
distance that the chain offers, and no list of orientations is ever made.

Words are Python integers whose bit i is coordinate i.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]


def _powers_of_generator(width: int) -> list[int]:
    """Return the powers of a primitive element of the field with `width` elements."""
    for polynomial in range(width + 1, 2 * width, 2):
        powers = [1]
        for _ in range(width - 2):
            doubled = powers[-1] << 1
            powers.append(doubled ^ polynomial if doubled & width else doubled)
        if len(set(powers)) == width - 1:
            return powers
    raise AssertionError("Every finite field has a primitive element.")


def _chain_words(width: int) -> Iterator[int]:
    """Yield words that span the extended BCH codes, from the most distant to the least.

    Coordinate x of a word is a bit of x^e. Taking the cyclotomic cosets of -e by decreasing least
    member lowers the designed distance as slowly as possible. The first, e = 1, gives RM(1, m).
    """
    yield (1 << width) - 1
    degree, order = width.bit_length() - 1, width - 1
    if width > 2:
        powers = _powers_of_generator(width)
        leaders = {min((j << s) % order for s in range(degree)) for j in range(1, order)}
        for leader in sorted(leaders, reverse=True):
            exponent = min((-leader << s) % order for s in range(degree))
            values = [powers[i * exponent % order] for i in range(order)]
            for bit in range(degree):
                yield sum((value >> bit & 1) << x for x, value in zip(powers, values, strict=True))
    yield 2 if width == 2 else 1  # Words of odd weight come last.


def _independent(words: Iterable[int]) -> Iterator[int]:
    """Yield the words that are no XOR of earlier ones."""
    pivots: dict[int, int] = {}
    for word in words:
        rest = word
        while rest and rest.bit_length() in pivots:
            rest ^= pivots[rest.bit_length()]
        if rest:
            pivots[rest.bit_length()] = rest
            yield word


@cache
def nested_basis(width: int, columns: tuple[int, ...], count: int) -> Bits:
    """Return up to `count` basis words of shape (words, columns), without the word of all ones.

    That word only mirrors an octant. Words that are dependent on the kept columns are skipped.
    """
    mask = sum(1 << column for column in columns)
    words = list(islice(_independent(word & mask for word in _chain_words(width)), 1, count + 1))
    bits = [[word >> column & 1 for column in columns] for word in words]
    return np.array(bits, np.uint8).reshape(len(words), len(columns))


def span(basis: Bits) -> Bits:
    """Return every XOR of the basis words, of shape (columns, 2^words), in the order of k."""
    octants = np.zeros((basis.shape[1], 2 ** len(basis)), np.uint8)
    for step, word in enumerate(basis):
        np.bitwise_xor(
            octants[:, : 2**step], word[:, None], out=octants[:, 2**step : 2 ** (step + 1)]
        )
    return octants


@cache
def best_columns(width: int, dimension: int) -> tuple[int, ...]:
    """Choose the columns to keep so that the first octants stay far apart.

    More than half of the columns are kept, so distinct octants of one orientation stay distinct.
    Columns are dropped one at a time: the one that least crowds near octants, mirrors included.
    """
    signs = 1.0 - 2.0 * span(nested_basis(width, tuple(range(width)), 10))[:, 1:]
    kept = list(range(width))
    while len(kept) > dimension:
        overlap = signs[kept].sum(axis=0)
        up, down = np.cosh(0.5 * (overlap + 1)), np.cosh(0.5 * (overlap - 1))
        crowding = signs[kept] @ (down - up)
        del kept[int(np.argmin(np.round(crowding / (up + down).sum(), 9)))]
    return tuple(kept)
