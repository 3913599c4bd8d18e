"""Pools: choose candidates that fill empty strata and give the design the pool's own moments.

Read `choice`, then `kernels` for the exchange of a chosen row for a candidate.
"""

from .choice import choose_rows

__all__ = ["choose_rows"]
