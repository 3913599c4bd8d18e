"""The criteria's names, and the numbers by which kernels know their pair terms.

This file imports nothing, so that the command's help and the kernels can both use it.
"""

NAMES = ("smooth", "wraparound", "c2", "phip", "mindist")
BIASED = ("c2", "phip", "mindist")  # They change how far points lie from the centre.
WRAPAROUND, C2, PHIP, SMOOTH = range(4)
KINDS = dict(zip(NAMES, (SMOOTH, WRAPAROUND, C2, PHIP, PHIP), strict=True))
