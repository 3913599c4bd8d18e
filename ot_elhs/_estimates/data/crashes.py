"""The runs that crashed: how many, and where."""

import numpy as np
import openturns as ot

from ..._runtime.public import public
from ..._runtime.spelling import listed
from ..._spaces.hosts.from_openturns import to_sample
from ..estimate import Estimate, write_bounds
from .classical import frequency
from .run_data import RunData


def describe_failures(data: RunData) -> str:
    """Say in a sentence how many runs crashed, and where."""
    pattern, count = data.pattern, int(data.is_crashed.sum())
    counts = f"{count:,} of {data.tried.size:,} runs crashed"
    if pattern.variables:
        return f"{counts}, mostly where {pattern.where}."
    return (
        f"{counts}, with no sign that this depends on the inputs." if count else "No run crashed."
    )


def describe_partial(data: RunData) -> list[str]:
    """Say so if some runs count as crashed though they have some of the outputs."""
    lacks = np.isnan(data.results)
    if not (is_partial := data.is_crashed & ~lacks.all(axis=0)).any():
        return []
    names = [data.names[j] for j in np.flatnonzero(lacks[:, is_partial].any(axis=1))]
    return [
        f"In {is_partial.sum():,} of them only some outputs are missing ({listed(names, 4)}), but "
        "the others are left out too. To use those, ask for them apart."
    ]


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

    def __init__(self, data: RunData) -> None:
        runs, level = data.tried, data.level
        bounds = frequency(data.is_crashed, level, data.tried_weighting)
        self._share = Estimate("share of crashes", bounds, "classical", level, runs.size)
        self._all_names, self._points = list(runs.space.names), runs.points[:, data.is_crashed]
        self._names = [runs.space.names[j] for j in data.pattern.variables]
        share = f"The share of crashes is {write_bounds(*bounds)}."
        told = [describe_failures(data), *describe_partial(data), share]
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
