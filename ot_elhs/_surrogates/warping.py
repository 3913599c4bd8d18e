"""The scales of an output: rising maps, on one of which a surrogate fits it the best.

A process compares them by the likelihood of the output itself, which holds the map's slope
(Snelson, Rasmussen and Ghahramani, Warped Gaussian processes, NIPS 16, 2004).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.types import Floats

_POLES = np.geomspace(0.01, 3, 8)  # How far beyond the values a logarithm's pole is, in ranges.
_WIDTHS = 0.1, 0.3, 1.0  # Of asinh's straight part, over the usual distance from its middle.
_MIDDLES, _PLACES = 5, 38  # The values, evenly spread by rank, about which to damp and to bend.
_BENDS = np.r_[np.geomspace(1 / 30, 1 / 1.6, 7), np.geomspace(1.6, 20, 6)]  # Slopes above a bend.
_LOST = 1e-9  # A spread so small beside the mean is rounding, as under a threshold of 1e30.
_LEAST_RANGE = 0.02  # Of the output's size: over less, a logarithm is as good as a straight line.
# How far beyond the runs a map may grow exponentially, lest one wild value rule a mean: in ranges
# of the runs for a map that they have chosen, and in ranges of their logarithms for a plain one.
_ROOM = 0.5, 1.0


@dataclass(frozen=True)
class Warp:
    """A map of some `kind` about a `pivot`, whose result is then standardised.

    `shape` is the side of the pivot on which a logarithm's values lie, the width of asinh, the
    exponent of a power, or the bend of a broken line. Beyond `least` and `most`, mapping back goes
    on along its tangent, and then ever more slowly. Any number may be a column, for several maps or
    for several outputs.
    """

    kind: str = "line"
    pivot: Any = 0.0
    shape: Any = 1.0
    centre: Any = 0.0
    scale: Any = 1.0
    least: Any = -np.inf
    most: Any = np.inf

    @property
    def is_straight(self) -> bool:
        """Whether it changes only the origin and the unit."""
        return self.kind == "line" and self.shape == 1

    @property
    def is_plain(self) -> bool:
        """Whether it is straight or the output's own logarithm, and so may suit other outputs."""
        return self.is_straight or (self.kind == "log" and self.pivot == 0)

    @property
    def is_held(self) -> bool:
        """Whether it has an end."""
        return bool(np.isfinite(self.least).any() or np.isfinite(self.most).any())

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
        if self.is_straight:
            return mapped * self.scale + (self.centre + self.pivot)
        held = np.clip(mapped, self.least, self.most)
        past = (
            np.arcsinh(np.where(held == mapped, 0, mapped - held) * self.scale)
            if self.is_held
            else 0
        )
        mapped = held * self.scale + self.centre
        with np.errstate(over="ignore"):
            if self.kind == "log":
                gaps = np.exp(self.shape * mapped) * (self.shape + past)
            elif self.kind == "asinh":
                gaps = self.shape * (np.sinh(mapped) + past * np.cosh(mapped))
            elif self.kind == "power":
                gaps = np.sign(mapped) * np.abs(mapped) ** (1 / self.shape)
            else:
                gaps = np.where(mapped > 0, mapped / self.shape, mapped)
        return self.pivot + gaps

    def log_slope(self, y: Floats) -> Any:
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
        return (logs - np.log(self.scale)).sum(axis=-1)

    def standardised(self, y: Floats) -> "Warp":
        """Return the map that gives these values the mean 0 and the variance 1."""
        mapped = Warp(self.kind, self.pivot, self.shape)(y)
        along: Any = {"axis": -1, "keepdims": True} if mapped.ndim > 1 else {}
        return replace(self, centre=mapped.mean(**along), scale=mapped.std(**along))

    def held_near(self, y: Floats) -> "Warp":
        """Return the map that stops growing exponentially a little beyond these values."""
        if self.kind not in ("log", "asinh"):
            return self
        values = self(y) if self.is_plain else y
        low, high = (end(axis=-1, keepdims=True) for end in (values.min, values.max))
        room = _ROOM[self.is_plain] * (high - low)
        least, most = (end if self.is_plain else self(end) for end in (low - room, high + room))
        if self.kind == "log":  # Towards its pole it is tame.
            least, most = (-np.inf, most) if self.shape > 0 else (least, np.inf)
        return replace(self, least=least, most=most)

    def as_trusted(self, y: Floats, errors: Floats) -> "Warp":
        """Hold a plain logarithm nearer to the values, the larger a fit's errors are.

        With errors of a hundredth of their spread, it grows freely to ten times their greatest.
        """
        if self.is_straight or not self.is_plain:
            return self
        spread, error = (
            np.sqrt(np.mean(x**2, axis=-1, keepdims=True))
            for x in (y - y.mean(axis=-1, keepdims=True), errors)
        )
        end = self(
            np.abs(y).max(axis=-1, keepdims=True)
            * self.shape
            * np.maximum(2, np.sqrt(spread / (error + 1e-100)))
        )
        if self.shape > 0:
            return replace(self, most=np.minimum(self.most, end))
        return replace(self, least=np.maximum(self.least, end))

    def reaches(self, levels: Floats, y: Floats) -> bool:
        """Tell whether some levels are clear of the pole of a logarithm that was chosen for `y`."""
        both = np.r_[levels, y]
        room = 0 if self.is_plain else 0.99 * _POLES[0] * np.ptp(both)
        return self.kind != "log" or bool((self.shape * (both - self.pivot) > room).all())

    def like(self, y: Floats) -> "Warp":
        """Return a plain map for the rows of other outputs."""
        if self.is_straight:
            return Warp().standardised(y)
        return Warp("log", 0.0, self.shape).standardised(y).held_near(y)

    def take(self, row: int) -> "Warp":
        """Return one of several standardised maps."""
        columns = np.broadcast_arrays(self.pivot, self.shape, self.centre, self.scale)
        return Warp(self.kind, *(float(column[row, 0]) for column in columns))


def plain_warps(y: Floats, thresholds: Floats) -> list[Warp]:
    """Return the output itself and, if it has one sign with its thresholds, its logarithm.

    That turns the products of engineering formulas into sums.
    """
    warps, both = [Warp()], np.r_[y, thresholds]
    if (both * np.sign(both[0]) > 0).all() and np.ptp(both) > _LEAST_RANGE * np.abs(both).max():
        warps.append(Warp("log", 0.0, float(np.sign(both[0]))))
    return [warp.standardised(y) for warp in warps]


def _inner_values(y: Floats, count: int) -> Floats:
    inner = np.unique(y)[1:-1]
    count = min(count, len(inner))
    return inner[(2 * np.arange(count) + 1) * len(inner) // max(1, 2 * count)]


def several(kind: str, pivots: Any, shapes: Any, y: Floats) -> Warp:
    """Return the maps of one kind as columns, standardised, less any that loses the values."""
    pivots, shapes = (part.reshape(-1, 1) for part in np.broadcast_arrays(pivots, shapes))
    with np.errstate(all="ignore"):
        warp = Warp(kind, pivots, shapes).standardised(y)
    kept = (warp.scale > _LOST * np.abs(warp.centre))[:, 0]
    return Warp(kind, pivots[kept], shapes[kept], warp.centre[kept], warp.scale[kept])


def other_warps(y: Floats, thresholds: Floats) -> list[Warp]:
    """Return shifted logarithms that reach the thresholds, and maps that damp or bend the values.

    Where to damp or bend is for the values to tell. A bend that is pinned at a threshold would win
    whenever the output changes regime near it, and then hide the errors on its far side.
    """
    ends = np.quantile(np.r_[y, thresholds], [[0], [1]])
    sides, middles = np.array([[1.0], [-1.0]]), _inner_values(y, _MIDDLES)[:, None]
    reaches = np.quantile(np.abs(y - middles), 0.75, axis=1, keepdims=True)
    return [
        several("log", ends - sides * _POLES * np.ptp(ends), sides, y),
        several("asinh", middles, reaches * _WIDTHS, y),
        several("line", _inner_values(y, _PLACES)[:, None], _BENDS, y),
    ]
