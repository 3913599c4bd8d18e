"""Algorithms in the unit cube, on arrays of shape (dimension, size).

Files named ``*_kernels`` import Numba, so they are imported where they are first used.
"""
