"""Predictions as the user gets them."""

import numpy as np

from ..._runtime.public import public
from ..._runtime.spelling import counted
from ..._runtime.types import Flags, Floats
from ..estimate import write_bounds
from .metamodel import MetaModel

_SHOWN = 10


@public
class Prediction:
    """What runs at some points would give. `OutputAnalysis.computePrediction` returns it.

    References
    ----------
    H. Papadopoulos, V. Vovk and A. Gammerman, "Regression conformal prediction with nearest
    neighbours", Journal of Artificial Intelligence Research 40 (2011).

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model, inputs = ot.SymbolicFunction(["a", "b"], ["exp(a / 4) + sin(b)"]), ot.Normal(2)
    >>> runs = ot.LHSExperiment(inputs, 50).generate()
    >>> prediction = ot_elhs.OutputAnalysis(runs, model(runs), inputs).computePrediction([[0, 0]])
    >>> prediction.getValues().round(2).tolist(), prediction.isExtrapolated().tolist()
    ([1.0], [False])
    """

    _MetaModel = MetaModel  # Pickles name it here, where it can stay for ever.

    def __init__(self, name: str, bounds: Floats, is_extrapolated: Flags, level: float) -> None:
        self._name, self._bounds, self._level = name, bounds, level
        self._is_extrapolated = is_extrapolated

    def __repr__(self) -> str:
        size = len(self._is_extrapolated)
        title = f"{self._name} at {counted(size, 'point')}"
        if self._bounds.ndim > 2:
            return f"{title}, {np.count_nonzero(self._is_extrapolated):,} of them extrapolated"
        rows = zip(self._bounds.T[:_SHOWN].tolist(), self._is_extrapolated, strict=False)
        lines = [
            write_bounds(*bounds) + (", extrapolated" if flag else "") for bounds, flag in rows
        ]
        if size > _SHOWN:
            lines.append(f"and {size - _SHOWN:,} more")
        return "\n  ".join([f"{title} ({100 * self._level:g}% intervals):", *lines])

    def getValues(self) -> Floats:
        """Return the predicted output at each point."""
        return self._bounds[0].copy()

    def getLowerBound(self) -> Floats:
        """Return the lower ends of the intervals."""
        return self._bounds[1].copy()

    def getUpperBound(self) -> Floats:
        """Return the upper ends of the intervals."""
        return self._bounds[2].copy()

    def isExtrapolated(self) -> Flags:
        """Tell which points are outside what the runs cover, or where runs crash.

        Their intervals promise nothing.
        """
        return self._is_extrapolated.copy()
