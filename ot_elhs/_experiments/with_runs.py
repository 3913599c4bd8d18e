"""What the experiments that start from finished runs share."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.pairing import copy_by_tiles
from .._designs.design import Runs
from .._spaces.from_openturns import to_sample
from .._spaces.space import Space
from .base import Experiment


class ExperimentWithRuns(Experiment):
    """An experiment with the settings "sample" and "resolution"."""

    def _check_runs(self, space: Space, settings: dict[str, Any]) -> Runs:
        """Draw or check the sample, and keep a copy that the user cannot change."""
        if np.ndim(settings["resolution"]):
            settings["resolution"] = np.array(settings["resolution"])
        given = self._points_of(settings["sample"])
        runs = Runs.check(given, space, settings["resolution"], rows_are_points=True)
        runs = replace(runs, points=copy_by_tiles(runs.points, np.empty(runs.points.shape)))
        settings["sample"] = runs.points.T
        return runs

    def _given_sample(self) -> Any:
        return to_sample(self._settings["sample"].T, self.getDistribution().getDescription())

    def _simulation_caution(self) -> tuple[int, str]:
        return (2 if len(self._settings["sample"]) else 0), (
            "The simulation has taken a second design. Both hold the same old runs, so they are "
            "not independent and the reported error is too small. Keep block size times outer "
            f"sampling at or below {self.getSize()}, or ask for a larger design."
        )

    def getResolution(self) -> Any:
        """Return the step to which the old values were rounded; None if they are exact."""
        resolution = self._settings["resolution"]
        return resolution.copy() if isinstance(resolution, np.ndarray) else resolution

    def setResolution(self, resolution: Any) -> None:
        """Set the step to which the old values were rounded; None if they are exact."""
        self._change(resolution=resolution)
