"""Binning optimal symmetric Latin hypercubes: double a design by dealing octants to its points.

Read `doubling` first. It sorts points with `binning` and takes its octants from `orientations`.
`exchange` then improves a criterion by exchanging them.
"""

from .binning import is_binning_optimal
from .doubling import boslhs, built_width
from .exchange import OctantSearch

__all__ = ["OctantSearch", "boslhs", "built_width", "is_binning_optimal"]
