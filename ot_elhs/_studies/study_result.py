"""What a sequential study has found so far."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._designs.design import describe_grade
from .._experiments.grades import computeGrade
from .._runtime.public import public
from .._spaces.from_openturns import to_sample
from .journal import Run, points_of, runs_from_plain, runs_to_plain


@public
class SequentialResult:
    """The runs of a `SequentialLHSAlgorithm`, in the order in which they were planned.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> study = ot_elhs.SequentialLHSAlgorithm(sum, ot.Normal(2), 8, maximumRuns=16, seed=0)
    >>> study.run()
    >>> print(study.getResult())
    16 runs (0 failed), a strict Latin hypercube (grade 1); stopped by the budget of runs
    """

    def __init__(
        self,
        distribution: ot.Distribution,
        runs: Sequence[Run],
        output_names: Sequence[str],
        stop_reason: str,
    ) -> None:
        ordered = sorted(runs, key=lambda run: run.number)
        self._distribution, self._output_names = distribution, list(output_names)
        self._good = [run for run in ordered if run.status == "ok"]
        self._failed = [run for run in ordered if run.status == "failed"]
        self._stop_reason = stop_reason

    def __repr__(self) -> str:
        cause = {
            "runs": "stopped by the budget of runs",
            "time": "stopped by the time limit",
            "criterion": "stopped by the criterion",
            "failures": "stopped because every run failed",
            "": "not finished",
        }[self._stop_reason]
        counts = f"{len(self._good) + len(self._failed)} runs ({len(self._failed)} failed)"
        if not self._good:
            return f"{counts}, so there is no design; {cause}"
        return f"{counts}, {describe_grade(self.getGrade())}; {cause}"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {key: runs_to_plain(vars(self)[key]) for key in ("_good", "_failed")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{k: runs_from_plain(state[k]) for k in ("_good", "_failed")})

    def _inputs(self, runs: list[Run]) -> ot.Sample:
        names = self._distribution.getDescription()
        return to_sample(points_of(runs, len(names)), names)

    def getDistribution(self) -> ot.Distribution:
        """Return the distribution of the inputs."""
        return ot.Distribution(self._distribution)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs that succeeded."""
        return self._inputs(self._good)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs that succeeded."""
        names = self._output_names or ["y0"]
        outputs = np.array([run.outputs for run in self._good]).reshape(len(self._good), len(names))
        return to_sample(outputs.T, names)

    def getFailedInputSample(self) -> ot.Sample:
        """Return the inputs of the runs that raised an exception or gave no finite output."""
        return self._inputs(self._failed)

    def getFailureMessages(self) -> list[str]:
        """Return what went wrong in each failed run."""
        return [run.message for run in self._failed]

    def getSizeHistory(self) -> ot.Indices:
        """Return the number of successful runs after each batch that had any."""
        counts = np.unique([run.batch for run in self._good], return_counts=True)[1]
        return ot.Indices(np.cumsum(counts).tolist())

    def getMeanHistory(self) -> ot.Sample:
        """Return the mean of the outputs at each size of `getSizeHistory`."""
        outputs, sizes = self.getOutputSample(), np.array(self.getSizeHistory(), dtype=int)
        means = np.cumsum(np.array(outputs), axis=0)[sizes - 1].T / sizes
        return to_sample(means, outputs.getDescription())

    def getGrade(self) -> float:
        """Return the grade of the runs that succeeded; 0 if none did."""
        return computeGrade(self.getInputSample(), self._distribution) if self._good else 0.0

    def getStopReason(self) -> str:
        """Return "criterion", "runs", "time" or "failures"; empty while the study is unfinished."""
        return self._stop_reason
