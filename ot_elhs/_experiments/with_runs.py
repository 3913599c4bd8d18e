"""What the experiments that start from finished runs share."""

from typing import Any

import numpy as np
import openturns as ot

from .._core.pairing import copy_by_tiles
from .._designs.runs import Runs
from .._spaces.hosts.from_openturns import as_distribution, to_sample
from .._spaces.space import Space
from .._spaces.validation.checks import check_count
from .._spaces.validation.names import find_names
from .._spaces.validation.samples import check_resolution, check_sample, order_resolution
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
        return super()._simulation_cautions() + (
            [(2, shared)] if len(self._settings["sample"]) else []
        )

    def _reordered(self, old: list[str], new: list[str]) -> dict[str, Any]:
        """Return the changes that put the runs in a new order of their names."""
        if not (order := find_names(old, new)):
            return {}
        sample, steps = self._settings["sample"], self._settings["resolution"]
        return {
            "sample": sample[:, order],
            "resolution": steps[..., order] if np.ndim(steps) else steps,
        }

    def setDistribution(self, distribution: ot.Distribution) -> None:
        """Set the distribution of the inputs. The runs follow its order of names."""
        distribution = as_distribution(distribution)
        old, new = (list(d.getDescription()) for d in (self.getDistribution(), distribution))
        self._change(distribution=distribution, **self._reordered(old, new))

    def getResolution(self) -> Any:
        """Return the step to which the old values were rounded; None if they are exact."""
        resolution = self._settings["resolution"]
        return resolution.copy() if isinstance(resolution, np.ndarray) else resolution

    def setResolution(self, resolution: Any) -> None:
        """Set the step to which the old values were rounded; None if they are exact."""
        self._change(resolution=resolution)


class GrowingExperiment(ExperimentWithRuns):
    """An experiment that keeps every run, and has the setting "addedSize"."""

    def getInitialSample(self) -> ot.Sample:
        """Return the runs that every design starts with."""
        return self._given_sample()

    def setInitialSample(self, initialSample: Any) -> None:
        """Set the runs that every design starts with. An experiment is drawn once, now."""
        self._change(sample=initialSample)

    def getAddedSize(self) -> int:
        """Return the number of points to add."""
        return int(self._settings["addedSize"])

    def setAddedSize(self, addedSize: int) -> None:
        """Set the number of points to add."""
        self._change(addedSize=addedSize)

    def setSize(self, size: int) -> None:
        """Set the size of the whole design, which is at least that of the initial sample."""
        old = len(self._settings["sample"])
        self.setAddedSize(check_count(size, "size, which includes the old runs,", old) - old)
