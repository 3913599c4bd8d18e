"""A few places out of many."""

import numpy as np


def evenly_spaced(first: int, last: int, most: int) -> list[int]:
    """Return different whole numbers between two ends, in increasing order."""
    return np.unique(np.linspace(first, last, most).round().astype(int)).tolist()
