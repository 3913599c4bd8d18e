"""Rising maps of an output, on one of which a Gaussian process fits it the best.

They are compared by the likelihood of the output itself, which holds the map's slope (Snelson,
Rasmussen and Ghahramani, Warped Gaussian processes, NIPS 16, 2004).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._runtime.types import Floats

_POLES = np.geomspace(0.01, 3, 8)  # How far beyond the values a logarithm's pole is, in ranges.
_WIDTHS = 0.1, 0.3, 1.0  # Of asinh's straight part, over the usual distance from its middle.
_MIDDLES, _PLACES = 5, 38  # The values, evenly spread by rank, about which to damp and to bend.
_BENDS = np.r_[np.geomspace(1 / 30, 1 / 1.6, 7), np.geomspace(1.6, 20, 6)]  # Slopes above a bend.
_LOST = 1e-9  # A spread so small beside the mean is rounding, as under a threshold of 1e30.


@dataclass(frozen=True)
class Warp:
    """A map of some `kind` about a `pivot`, whose result is then standardised.

    `shape` is the side of the pivot on which a logarithm's values lie, the width of asinh, the
    exponent of a power, or the bend of a broken line.
    """

    kind: str = "line"
    pivot: float = 0.0
    shape: float = 1.0
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, y: Floats) -> Floats:
        """Map values. One beyond the pole of a logarithm becomes infinite."""
        gaps = y - self.pivot
        if self.kind == "log":
            with np.errstate(divide="ignore"):
                mapped = self.shape * np.log(np.maximum(self.shape * gaps, 0))
        elif self.kind == "asinh":
            mapped = np.arcsinh(gaps / self.shape)
        elif self.kind == "power":
            mapped = np.sign(gaps) * np.abs(gaps) ** self.shape
        else:
            mapped = np.where(gaps > 0, self.shape * gaps, gaps)
        return (mapped - self.centre) / self.scale

    def back(self, mapped: Floats) -> Floats:
        """Undo the map."""
        mapped = mapped * self.scale + self.centre
        with np.errstate(over="ignore"):
            if self.kind == "log":
                gaps = self.shape * np.exp(self.shape * mapped)
            elif self.kind == "asinh":
                gaps = self.shape * np.sinh(mapped)
            elif self.kind == "power":
                gaps = np.sign(mapped) * np.abs(mapped) ** (1 / self.shape)
            else:
                gaps = np.where(mapped > 0, mapped / self.shape, mapped)
        return self.pivot + gaps

    def log_slope(self, y: Floats) -> float:
        """Return the sum of the logarithms of the slopes at some values."""
        gaps = y - self.pivot
        if self.kind == "log":
            logs = -np.log(np.abs(gaps))
        elif self.kind == "asinh":
            logs = -np.log(np.hypot(gaps, self.shape))
        elif self.kind == "power":
            logs = np.log(self.shape) + (self.shape - 1) * np.log(np.abs(gaps))
        else:
            logs = np.log(self.shape) * (gaps > 0)
        return float((logs - np.log(self.scale)).sum())

    def standardised(self, y: Floats) -> "Warp":
        """Return the map that gives these values the mean 0 and the variance 1."""
        mapped = self(y)
        return replace(self, centre=float(mapped.mean()), scale=float(mapped.std()))


def plain_warps(y: Floats, thresholds: Floats) -> list[Warp]:
    """Return the output itself and, if it has one sign with its thresholds, its logarithm."""
    warps, both = [Warp()], np.r_[y, thresholds]
    if (both * np.sign(both[0]) > 0).all() and np.ptp(both) > 0.02 * np.abs(both).max():
        warps.append(Warp("log", 0.0, float(np.sign(both[0]))))
    return [warp.standardised(y) for warp in warps]


def _inner_values(y: Floats, count: int) -> Floats:
    inner = np.unique(y)[1:-1]
    count = min(count, len(inner))
    return inner[(2 * np.arange(count) + 1) * len(inner) // max(1, 2 * count)]


def other_warps(y: Floats, thresholds: Floats) -> list[Warp]:
    """Return shifted logarithms that reach the thresholds, and maps that damp or bend the values.

    Where to damp or bend is for the values to tell. A bend that is pinned at a threshold would win
    whenever the output changes regime near it, and then hide the errors on its far side.
    """
    low, high = np.r_[y, thresholds].min(), np.r_[y, thresholds].max()
    warps = [Warp("log", low - gap * (high - low), 1.0) for gap in _POLES]
    warps += [Warp("log", high + gap * (high - low), -1.0) for gap in _POLES]
    for middle in _inner_values(y, _MIDDLES):
        reach = np.quantile(np.abs(y - middle), 0.75)
        warps += [Warp("asinh", middle, width * reach) for width in _WIDTHS if reach > 0]
    warps += [Warp("line", place, bend) for place in _inner_values(y, _PLACES) for bend in _BENDS]
    warps = [warp.standardised(y) for warp in warps]
    return [warp for warp in warps if warp.scale > _LOST * abs(warp.centre)]
