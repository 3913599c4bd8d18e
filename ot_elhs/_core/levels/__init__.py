"""Balance combinations of discrete levels, by swapping one level of two new rows.

A combination of probability p should occur between floor(n p) and ceil(n p) times. Read
`balancing`, then `kernels`.
"""

from .balancing import balance_levels

__all__ = ["balance_levels"]
