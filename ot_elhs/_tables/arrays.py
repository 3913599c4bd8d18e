"""Arrays to and from Arrow, by their buffers.

Arrow's own converters, and its functions when given a Python scalar, first import pandas. That
takes longer than all the rest of a small command.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from .._runtime.types import Integers


def texts(cells: Sequence[str]) -> pa.Array:
    """Return an array of strings."""
    encoded = [cell.encode() for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(cells), buffers)


def positions(rows: Integers) -> pa.Array:
    """Return an array of integers, as ``take`` needs."""
    buffer = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, buffer])


def to_numpy(array: pa.Array) -> Any:
    """Return numbers or flags, none of them null, as a read-only array."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.int8())).view(bool)
    kind = f"{'f' if pa.types.is_floating(array.type) else 'i'}{array.type.byte_width}"
    data = np.frombuffer(array.buffers()[1] or b"", kind)
    return data[array.offset : array.offset + len(array)]
