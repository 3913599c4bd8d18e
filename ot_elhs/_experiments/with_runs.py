"""What the experiments that start from finished runs share."""

from typing import Any

import numpy as np
import openturns as ot

from .._core.pairing import copy_by_tiles
from .._designs.runs import Runs
from .._spaces.from_openturns import as_distribution, to_sample
from .._spaces.names import find_names
from .._spaces.samples import check_resolution, check_sample, order_resolution
from .._spaces.space import Space
from .base import Experiment


class ExperimentWithRuns(Experiment):
    """An experiment with the settings "sample" and "resolution"."""

    def _check_runs(self, space: Space, settings: dict[str, Any]) -> Runs:
        """Draw or check the sample, and keep a copy that the user cannot change."""
        given = self._points_of(settings["sample"])
        points = check_sample(given, space, rows_are_points=True)
        points = copy_by_tiles(points, np.empty(points.shape))
        steps = order_resolution(settings["resolution"], given, space)
        settings["resolution"] = np.array(steps) if np.ndim(steps) else steps
        runs = Runs(
            space, points, check_resolution(settings["resolution"], points, rows_are_points=True)
        )
        settings["sample"] = runs.points.T
        return runs

    def _given_sample(self) -> Any:
        return to_sample(self._settings["sample"].T, self.getDistribution().getDescription())

    def _simulation_cautions(self) -> list[tuple[int, str]]:
        shared = (
            "The simulation has taken a second design. Both hold the same old runs, so they are "
            "not independent and the reported error is too small. Keep block size times outer "
            f"sampling at or below {self.getSize()}, or ask for a larger design."
        )
        return super()._simulation_cautions() + [(2, shared)] * bool(len(self._settings["sample"]))

    def setDistribution(self, distribution: ot.Distribution) -> None:
        """Set the distribution of the inputs. The runs follow its order of names."""
        distribution, changes = as_distribution(distribution), {}
        old, new = (list(d.getDescription()) for d in (self.getDistribution(), distribution))
        if order := find_names(old, new):
            steps = self._settings["resolution"]
            changes["sample"] = self._settings["sample"][:, order]
            changes["resolution"] = steps[..., order] if np.ndim(steps) else steps
        self._change(distribution=distribution, **changes)

    def getResolution(self) -> Any:
        """Return the step to which the old values were rounded; None if they are exact."""
        resolution = self._settings["resolution"]
        return resolution.copy() if isinstance(resolution, np.ndarray) else resolution

    def setResolution(self, resolution: Any) -> None:
        """Set the step to which the old values were rounded; None if they are exact."""
        self._change(resolution=resolution)
