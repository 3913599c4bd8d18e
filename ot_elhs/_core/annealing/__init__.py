"""Annealing: improve a criterion by swapping one coordinate of two new rows.

Read `search` for the schedule, then `kernels` for the moves. `lattices` gives the distance
criteria a better start in two or three dimensions.
"""

from .search import anneal

__all__ = ["anneal"]
