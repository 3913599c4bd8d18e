"""Algorithms in the unit cube, on arrays of shape (dimension, size), one to a folder.

Beside the folders is what they share: `strata`, `pairing`, `criteria` and `history`. Files named
``*kernels`` import Numba, so they are imported where they are first used.
"""
