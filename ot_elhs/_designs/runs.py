"""The user's finished runs, and the warnings that they call for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.strata import Cells
from .._runtime.spelling import listed
from .._runtime.types import Flags, Floats, Integers
from .._spaces.diagnostics.groups import find_groups, one_of_each
from .._spaces.diagnostics.misfits import Misfit, describe_misfits, find_misfits
from .._spaces.diagnostics.repeats import find_repeats
from .._spaces.space import Space
from .._spaces.validation.samples import check_resolution, check_sample, order_resolution


@dataclass(frozen=True)
class Runs:
    """The user's finished runs, checked for shape and finiteness."""

    space: Space
    points: Floats
    resolution: Floats | None
    are_replicates: bool = False  # Rows that repeat are then meant to.

    @classmethod
    def check(cls, sample: Any, space: Space, resolution: Any, *, rows_are_points: bool) -> "Runs":
        """Check a sample in either library's orientation."""
        points = check_sample(sample, space, rows_are_points=rows_are_points)
        if rows_are_points:
            resolution = order_resolution(resolution, sample, space)
        steps = check_resolution(resolution, points, rows_are_points=rows_are_points)
        return cls(space, points, steps)

    @property
    def size(self) -> int:
        """Number of runs."""
        return self.points.shape[1]

    def locate(self, remedy: str = "", is_exempt: Flags | None = None) -> Cells:
        """Return the runs' intervals of probability, refusing an impossible value."""
        points = self.points
        if is_exempt is not None and is_exempt.any():  # The medians take those runs' places.
            points = np.where(is_exempt, self.space.values(np.full((len(points), 1), 0.5)), points)
        return self.space.locate(points, self.resolution, remedy)

    def take(self, rows: Integers) -> "Runs":
        """Return some of the runs."""
        steps = None if self.resolution is None else self.resolution[:, rows]
        return Runs(self.space, self.points[:, rows], steps, self.are_replicates)

    def misfits(self, cells: Cells) -> list[Misfit]:
        """Test the runs against their space, counting rows that depend on one another once."""
        found = find_misfits(self.space, self.points, cells)
        if not found or (groups := find_groups(self.space, self.points, self.resolution)) is None:
            return found
        order = np.random.default_rng(0).permutation(self.size)
        rows = order[one_of_each(groups[order])]
        again = find_misfits(self.space, self.points[:, rows], cells.take(rows))
        confirmed = {(misfit.kind, misfit.variables) for misfit in again}
        return [misfit for misfit in found if (misfit.kind, misfit.variables) in confirmed]

    def warnings(self, cells: Cells, *, marginals: bool = True) -> list[str]:
        """Return a warning for each way in which the runs are not a sample of their space."""
        runs, found = self, []
        first = find_repeats(self.space, self.points, self.resolution)
        if first is not None and not self.are_replicates:
            is_first = first == np.arange(self.size)
            rows = np.flatnonzero(~is_first)
            found.append(
                f"{len(rows)} of the {self.size} rows repeat an earlier one (rows "
                f"{listed(rows.tolist())}; row {rows[0]} is row {first[rows[0]]} again), and each "
                "counts as a run of its own. Keep one row for each point, with the mean of its "
                "outputs; or, if the values are equal only by rounding, give their resolution."
            )
            runs, cells = self.take(np.flatnonzero(is_first)), cells.take(is_first)
        misfits = [x for x in runs.misfits(cells) if marginals or x.kind != "marginal"]
        return found + describe_misfits(misfits, self.space)
