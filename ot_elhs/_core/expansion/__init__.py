"""Expansion: regrid the old points to more strata, and put each new value in an empty one.

Read `voids`, then `kernels` for the exact choice of balanced voids.
"""

from .voids import VOID_RULES, expand

__all__ = ["VOID_RULES", "expand"]
