"""Packings from strata of shape (variables, rows)."""

import numpy as np

from ot_elhs._core.reuse.packing import Packing


def packing_of(first, last, size, mandatory=None):
    mandatory = np.zeros(first.shape[1], bool) if mandatory is None else mandatory
    return Packing.from_ranges(list(zip(first, last, strict=True)), size, mandatory)
