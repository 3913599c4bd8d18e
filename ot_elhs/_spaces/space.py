"""A whole input space: named variables, and the way to the unit cube and back."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core.strata import MARGIN, Cells, stratum_of
from .._runtime.types import Flags, Floats, Integers
from .copulas import Copula, inside
from .dependent import Dependent
from .maps import Levels, Map, as_levels, is_constant, is_discrete, is_unit_interval

_SWITCH_LEVELS = 3  # So few levels are cases, such as a flag's, however they were declared.
_CHUNK = 2**14  # Rows for each call of a library: short enough for Ctrl-C, and cache-friendly.


class RowError(ValueError):
    """A fault at one value. The command line rewords it with the file's line and column."""

    def __init__(self, row: int, variable: int, name: str, fault: str, remedy: str) -> None:
        super().__init__(f"Row {row}, variable {variable} ({name}): {fault}. {remedy}")
        self.row, self.variable, self.name = row, variable, name
        self.fault, self.remedy = fault, remedy

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return RowError, (self.row, self.variable, self.name, self.fault, self.remedy)


class Space:
    """Variables in groups, each with its map. Arrays have shape (dimension, size).

    The groups are independent, unless a `copula` ties their probabilities together, or the inputs
    are drawn from the points of a `pool`. `categories` holds the variables whose levels say nothing
    of one another, and `labels` the words that stand for some variables' values.
    """

    copula: Copula | None = None
    pool: Floats | None = None
    listed: tuple[Floats, Floats] | None = None  # The points and weights that a pool rounds.
    whole: "Space | None" = None  # The space of which a pool is a region.
    is_feasible: Callable[[Floats], Flags] | None = None  # It tells that region.
    is_flat = False  # Fractions that sum to one leave it no volume.
    changed: Sequence[int] = ()  # Those unlike the runs' own, if a pool gave only some variables.
    declarations: dict[str, Any] | None = None  # The options of the command that gave it.
    constrained: Sequence[list[int]] = ()  # The variables that are tied in a drawn pool.
    specs: Mapping[int, str] = {}  # The text that declared each variable, if one did,
    other_scales: Mapping[int, tuple[str, Map]] = {}  # and its range with or without logarithms.
    is_pool_drawn = False  # The pool then only stands for a region, in the order of its drawing.

    def __init__(self, names: Sequence[str], groups: Sequence[tuple[list[int], Map]]) -> None:
        self.names = tuple(names)
        self.dimension = len(names)
        self.groups = groups
        self.is_unit_cube = all(is_unit_interval(mapping) for _, mapping in groups)
        constants = {group[0] for group, mapping in groups if is_constant(mapping)}
        self.varying: Integers = np.array(
            [variable for variable in range(self.dimension) if variable not in constants], np.int64
        )
        levels = {group[0] for group, mapping in groups if is_discrete(mapping)}
        self.discrete = np.array(sorted(levels - constants), np.int64)
        self.continuous = np.array([j for j in range(self.dimension) if j not in levels], np.int64)
        self.labels: dict[int, dict[float, str]] = {}
        self.categories: dict[int, Levels] = {
            group[0]: category
            for group, mapping in groups
            if (category := as_levels(mapping, _SWITCH_LEVELS)) and group[0] not in constants
            if category.is_listed or len(category.levels) <= _SWITCH_LEVELS
        }

    @classmethod
    def independent(cls, maps: Sequence[Map], names: Sequence[str] | None = None) -> "Space":
        """Return the space of independent variables."""
        names = default_names(len(maps)) if names is None else names
        return cls(names, [([variable], mapping) for variable, mapping in enumerate(maps)])

    def intervals(self, points: Floats, resolution: Floats | None = None) -> Cells:
        """Return each value's interval of probability; an impossible one's lower end is NaN."""
        if self.is_unit_cube and resolution is None and _inside_cube(points):
            return Cells(points, points)
        lower = upper = np.empty(points.shape)
        for variables, mapping in self.groups:
            for start in range(0, points.shape[1], _CHUNK):
                part = (variables, slice(start, start + _CHUNK))
                slack = None if resolution is None else resolution[part] / 2
                bottom, top = mapping.intervals(
                    points[part], slack if slack is not None and slack.any() else None
                )
                if top is not bottom and upper is lower:
                    upper = lower.copy()
                upper[part] = top
                lower[part] = bottom
        return Cells(lower, upper)

    def locate(self, points: Floats, resolution: Floats | None = None, remedy: str = "") -> Cells:
        """Return each value's interval of probability, or refuse the first impossible value."""
        cells = self.intervals(points, resolution)
        if cells.lower is not points and np.isnan(cells.lower).any():
            row, variable = map(int, np.argwhere(np.isnan(cells.lower.T))[0])
            group, mapping = next(group for group in self.groups if variable in group[0])
            raise RowError(
                row,
                variable,
                self.names[variable],
                f"{float(points[variable, row])!r} {mapping.support(group.index(variable))}",
                "Check the distribution and the order of the variables, or give the resolution "
                f"if the values were rounded{remedy}.",
            )
        return cells

    @cached_property
    def maps(self) -> dict[int, Map]:
        """The map that covers each variable."""
        return {j: mapping for variables, mapping in self.groups for j in variables}

    @property
    def ties(self) -> list[list[int]]:
        """Sets of variables that depend on one another. They may overlap."""
        whole = self.whole or self
        if self.pool is not None and not self.is_pool_drawn:
            return [[*range(self.dimension)]]
        found = [group for group, mapping in whole.groups if isinstance(mapping, Dependent)]
        found += [whole.copula.variables.tolist()] if whole.copula else []
        return [*found, *self.constrained]

    @property
    def has_tied_levels(self) -> bool:
        """Whether the copula ties a discrete variable."""
        return self.copula is not None and bool({*self.copula.variables} & {*self.discrete})

    def tie(self, unit: Floats) -> Floats:
        """Return the variables' own probabilities, from independent ones."""
        points = inside(unit)
        if self.copula is not None:
            tied = self.copula.variables
            points[tied] = inside(self.copula.inverse(points[tied]))
        return points

    def values(self, unit: Floats) -> Floats:
        """Return the points whose independent probabilities are `unit`."""
        points = self.tie(unit)
        for variables, mapping in self.groups:
            points[variables] = mapping.values(points[variables])
        return points

    def is_possible(self, points: Floats, resolution: Floats | None = None) -> Flags:
        """Tell which points are within every input's range, and meet the constraints."""
        found = ~np.isnan((self.whole or self).intervals(points, resolution).lower).any(axis=0)
        return found & self.is_feasible(points) if self.is_feasible else np.asarray(found)

    def middles(self, points: Floats, resolution: Floats | None = None) -> Floats:
        """Return the middle of each value's interval of probability."""
        cells = self.intervals(points, resolution)
        return (cells.lower + cells.upper) / 2

    def spell(self, variable: int, value: float) -> str:
        """Write a value for a message: a level's word, or else a few digits."""
        return self.labels.get(variable, {}).get(value, f"{value:.6g}")

    def levels(self, unit: Floats) -> Cells:
        """Return the interval of the level that each discrete coordinate of a design falls in."""
        ends = [self.maps[j].intervals(self.maps[j].values(unit[[j]]), None) for j in self.discrete]
        return Cells(*(np.vstack(end) for end in zip(*ends, strict=True)))

    def realise(self, unit: Floats, strata: int, out: Floats) -> None:
        """Write new points in the user's units, each of which maps back into its own stratum."""
        if self.is_unit_cube:
            out[:] = unit
            return
        for variables, mapping in self.groups:
            for start in range(0, unit.shape[1], _CHUNK):
                part = (variables, slice(start, start + _CHUNK))
                unit[part], out[part] = self._realise_group(variables, mapping, unit[part], strata)

    def _realise_group(
        self, variables: list[int], mapping: Map, unit: Floats, strata: int
    ) -> tuple[Floats, Floats]:
        index = stratum_of(unit, strata)
        for _ in range(4):
            values = mapping.values(unit)
            lost = ~np.isfinite(values)
            if not lost.any():
                lower, upper = mapping.intervals(values, None)
                safe = MARGIN / 10
                lost = ~((upper * strata > index + safe) & (lower * strata < index + 1 - safe))
            if not lost.any():
                return unit, values
            # An inexact quantile crossed an edge: try nearer the centre of the stratum.
            moving = lost.any(axis=0) if isinstance(mapping, Dependent) else lost
            centre = (index + 0.5) / strata
            unit = np.where(moving, centre + (unit - centre) / 4, unit)
        variable = variables[int(np.argwhere(lost)[0, 0])]
        raise ValueError(
            f"Variable {variable} ({self.names[variable]}) cannot be split into {strata} strata: "
            "its quantiles do not map back to their probabilities. If its range is narrow beside "
            "the precision of its values, rescale it or use fewer points. Otherwise its library "
            "inverts it inexactly: declare it in another form, or in the other library."
        )


def default_names(dimension: int) -> list[str]:
    """Name the variables as OpenTURNS does."""
    return [f"X{variable}" for variable in range(dimension)]


def _inside_cube(points: Floats) -> bool:
    return points.size == 0 or bool(points.min() >= 0 and points.max() <= 1)
