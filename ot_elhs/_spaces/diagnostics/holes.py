"""Find a region of some probability in which nothing was run, as when crashes were removed.

A region of probability m escapes n independent runs with the chance (1 - m)^n. Each family of
regions is corrected for the number of its members, so that sound runs seldom show a hole.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ..._core.strata import Cells
from ..._runtime.deferred import special
from ..._runtime.types import Floats
from ..space import Space
from .misfits import independent_unit, sampled_rows
from .repeats import is_first_copy

RISK = 0.0005  # For each family. Its members overlap, so the true rate is far lower.
_MOST_VARIABLES = 8  # Those that are the least uniform are searched.
# The variables of a box, the steps of its grid, and whether it must touch a corner.
_BOXES = ((1, 128, False), (2, 12, False), (2, 24, True), (3, 8, True))


@dataclass(frozen=True)
class Hole:
    """An empty region: where it is, in words, and its probability."""

    place: str
    share: float

    def __str__(self) -> str:
        return f"Nothing was run where {self.place}"


# The probability, the number of rivals, and each variable's centre.
_Region = tuple[float, float, dict[int, float]]


def _boxes(unit: Floats, chosen: list[int], count: int, steps: int, is_corner: bool) -> _Region:
    """Return the largest empty box of a grid, in any `count` of the chosen variables."""
    starts, stops = np.triu_indices(steps + 1, 1)
    if is_corner:
        starts, stops = (ends[(starts == 0) | (stops == steps)] for ends in (starts, stops))
    covers = ((starts[:, None] <= np.arange(steps)) & (np.arange(steps) < stops[:, None])) * 1.0
    volumes = math.prod(np.ix_(*[(stops - starts) / steps] * count))
    cells = np.minimum((unit[chosen] * steps).astype(int), steps - 1)
    best: _Region = 0.0, 1, {}
    for places in combinations(range(len(chosen)), count):
        held = np.zeros((steps,) * count)
        held[tuple(cells[list(places)])] = 1
        for _ in places:
            held = np.tensordot(held, covers, (0, 1))
        empty = np.where(held == 0, volumes, 0)
        if (volume := float(empty.max())) > best[0]:
            spans = np.unravel_index(empty.argmax(), empty.shape)
            centres = {
                chosen[place]: (starts[span] + stops[span]) / (2 * steps)
                for place, span in zip(places, spans, strict=True)
                if stops[span] - starts[span] < steps
            }
            best = volume, math.comb(len(unit), count) * empty.size, centres
    return best


def _corner_share(depth: float, count: int) -> float:
    """Return the probability that a sum of uniform variables is below `depth` (Irwin and Hall)."""
    terms = ((-1) ** k * math.comb(count, k) * (depth - k) ** count for k in range(int(depth) + 1))
    return sum(terms) / math.factorial(count)


def _slopes(unit: Floats, chosen: list[int]) -> Iterator[_Region]:
    """Yield the corners that a plane cuts off, in the cube and in normal scores."""
    thin = np.where(unit.mean(axis=1) < 0.5, 1.0, -1.0)
    corners = [*product((-1, 1), repeat=2)]
    ways = [([*pair], np.array(signs)) for pair in combinations(chosen, 2) for signs in corners]
    ways += [(chosen[:k], thin[chosen[:k]]) for k in range(3, len(chosen) + 1)]
    scores = np.zeros(unit.shape)
    scores[chosen] = special.ndtri(np.clip(unit[chosen], 1e-12, 1 - 1e-12))
    for variables, signs in ways:
        count = len(variables)
        depth = count / 2 - (signs @ (unit[variables] - 0.5)).max()
        tail = float(special.ndtr(-(signs @ scores[variables]).max() / count**0.5))
        rivals = 2 * len(chosen) * math.comb(len(unit), count) * 2**count
        centres = dict(zip(variables, (signs + 1) / 2, strict=True))
        yield max(_corner_share(depth, count), tail), rivals, centres


def _side(centre: float) -> str:
    return "low" if centre < 0.4 else "high" if centre > 0.6 else "middling"


def find_hole(space: Space, cells: Cells, observations: int) -> Hole | None:
    """Return the most surprising empty region, if chance does not explain it."""
    if space.pool is not None or not len(space.varying):
        return None
    rows = sampled_rows(cells.size, space.dimension)
    unit = independent_unit(space, cells.take(rows))[space.varying]
    gaps = np.sort(unit) - (np.arange(len(rows)) + 0.5) / len(rows)
    chosen = np.argsort(-np.square(gaps).sum(axis=1))[:_MOST_VARIABLES].tolist()
    regions = [*(_boxes(unit, chosen, *shape) for shape in _BOXES), *_slopes(unit, chosen)]
    size = min(observations, len(rows))

    def log_chance(region: _Region) -> float:
        """Count the runs of a grid that share the region's variables as one."""
        count = min(size, int(is_first_copy(unit[[*region[2]]]).sum())) if region[2] else size
        return math.log(region[1]) + count * math.log1p(-min(region[0], 1 - 1e-9))

    share, _, centres = region = min(regions, key=log_chance)
    if log_chance(region) > math.log(RISK):
        return None
    sides = [f"{space.names[space.varying[j]]} is {_side(centres[j])}" for j in sorted(centres)]
    return Hole(" and ".join(sides), share)


def describe_hole(hole: Hole) -> str:
    """Return the warning of a hole."""
    return (
        f"{hole}, though that holds about {100 * hole.share:.2g}% of "
        "the probability. If runs crashed there and were removed, put them back as crashed runs. "
        "If the inputs cannot lie there, declare that by a constraint or a pool."
    )
