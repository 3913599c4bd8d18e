"""How OpenTURNS' C++ algorithms get our points.

C++ never calls a ``generate`` that is overridden in Python, but it does call Python distributions.
So C++ is given an importance sampling experiment whose importance distribution deals out the rows
of our designs. For each row it calls ``getRealization``, then the nominal density, then the
importance density, and takes their ratio as the weight.

* On its own, the experiment uses our nominal distribution, and the weights are 1/size.
* A simulation puts its own distribution in that place, and the weights are then 1.
* Algorithms that would put the points to another use need uniform weights or an independent
  copula, which this experiment does not claim. They raise.
"""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._designs.design import DesignWarning
from .._runtime.types import Floats


class _Dealer:
    """Deals the rows of one design after another."""

    def __init__(self, draw: Callable[[], Floats], size: int, caution: tuple[int, str]) -> None:
        self.draw, self.size, self.caution = draw, size, caution
        self.rows = np.empty((0, 0))
        self.dealt = self.size
        self.simulated_designs = 0
        self.simulating = False  # Whether a simulation has used rows of the current design.
        self.current: tuple[float, ...] | None = None  # The row that is being weighed.
        self.weighed_by_us = False

    def deal(self) -> list[float]:
        if self.dealt == self.size:
            self.rows, self.dealt, self.simulating = self.draw(), 0, False
        row = self.rows[self.dealt].tolist()
        self.dealt += 1
        self.current, self.weighed_by_us = tuple(row), False
        return row

    def note_simulation(self) -> None:
        """Record that a simulation took the current row, and warn of what it cannot know."""
        if self.simulating:
            return
        self.simulating = True
        self.simulated_designs += 1
        if self.simulated_designs == self.caution[0]:
            warnings.warn(self.caution[1], DesignWarning, stacklevel=4)
        # A simulation may stop anywhere, and the first rows of a design can be sorted old runs.
        # The order needs no seed of its own: it only has to be unrelated to the values.
        np.random.default_rng(self.simulated_designs).shuffle(self.rows[self.dealt :])


class _Copy(ot.PythonDistribution):
    """The user's distribution, seen through Python."""

    def __init__(self, distribution: ot.Distribution, dealer: _Dealer) -> None:
        super().__init__(distribution.getDimension())
        self.distribution, self.dealer = distribution, dealer

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Copy":
        return self  # C++ copies must deal from the same design.

    def getRange(self) -> ot.Interval:
        return self.distribution.getRange()

    def computeCDF(self, point: Sequence[float]) -> float:
        return self.distribution.computeCDF(point)


class _Nominal(_Copy):
    def getRealization(self) -> ot.Point:
        return self.distribution.getRealization()

    def computePDF(self, point: Sequence[float]) -> float:
        dealer = self.dealer
        if tuple(point) != dealer.current:
            return self.distribution.computePDF(point)
        if dealer.simulating:
            dealer.dealt = dealer.size
            raise RuntimeError(
                "A simulation has used part of this design. Pass the ot_elhs experiment itself "
                "to each algorithm, and not one shared ot.WeightedExperiment."
            )
        dealer.weighed_by_us = True
        return 1 / dealer.size  # The density cancels, so it cannot underflow.


class _Importance(_Copy):
    def getRealization(self) -> list[float]:
        return self.dealer.deal()

    def computePDF(self, point: Sequence[float]) -> float:
        dealer = self.dealer
        is_current, dealer.current = tuple(point) == dealer.current, None
        if is_current and dealer.weighed_by_us:
            return 1.0
        density = self.distribution.computePDF(point)
        if is_current:
            dealer.note_simulation()
            if not sys.float_info.min <= density < math.inf:
                raise ValueError(
                    f"The density is {density} at a point of the design, so OpenTURNS cannot "
                    "weigh it. The point is on a bound, or there are many wide inputs: rescale "
                    "them, or evaluate the model on generate() and average the event yourself."
                )
        return density


def native_experiment(
    distribution: ot.Distribution, size: int, draw: Callable[[], Floats], caution: tuple[int, str]
) -> ot.ImportanceSamplingExperiment:
    """Return a C++ experiment on the designs that `draw` returns, with rows as points.

    `caution` is the ordinal of the design at which a simulation is warned, and the warning.
    """
    dealer = _Dealer(draw, size, caution)
    importance, nominal = (
        ot.Distribution(kind(distribution, dealer)) for kind in (_Importance, _Nominal)
    )
    nominal.setDescription(distribution.getDescription())
    experiment = ot.ImportanceSamplingExperiment(importance, size)
    experiment.setDistribution(nominal)
    return experiment
