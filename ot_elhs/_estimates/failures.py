"""The runs that crashed: how many, and where."""

import openturns as ot

from .._runs.diagnosis import describe_crashes, describe_partial
from .._runtime.public import public
from .._spaces.hosts.from_openturns import to_sample
from .._surrogates.fitted import FittedRuns
from .estimate import Estimate, write_bounds
from .statistics.classical import frequency


@public
class Failures:
    """The crashed runs of an `OutputAnalysis`, and the inputs on which crashes depend.

    Random crashes are taken for such a dependence in about one sample out of a hundred.

    Examples
    --------
    >>> import numpy as np, openturns as ot, ot_elhs
    >>> x = np.random.default_rng(1).random((200, 3))
    >>> y = np.where(x[:, 1] > 0.9, np.nan, x.sum(axis=1))
    >>> inputs = ot.JointDistribution([ot.Uniform(0, 1)] * 3)
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):  # The warning tells the same.
    ...     analysis = ot_elhs.OutputAnalysis(x, y, inputs, failed="exclude")
    >>> analysis.getFailures().getInputNames()
    ['X1']
    """

    def __init__(self, data: FittedRuns) -> None:
        runs, level = data.tried, data.level
        bounds = frequency(data.is_crashed, level, data.tried_weighting)
        self._share = Estimate("share of crashes", bounds, "classical", level, runs.size)
        self._all_names, self._points = list(runs.space.names), runs.points[:, data.is_crashed]
        self._names = [runs.space.names[j] for j in data.pattern.variables]
        share = f"The share of crashes is {write_bounds(*bounds)}."
        told = [describe_crashes(data), *describe_partial(data), share]
        self._text = " ".join(told)

    def __repr__(self) -> str:
        return self._text if self._points.size else "No run crashed."

    def getShare(self) -> Estimate:
        """Return the probability that a run crashes."""
        return self._share

    def getInputNames(self) -> list[str]:
        """Return the inputs on which crashes depend; none if it looks random."""
        return list(self._names)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs that crashed."""
        return to_sample(self._points, self._all_names)
