"""A statistic of every output at once, with its intervals."""

from collections.abc import Sequence

import openturns as ot

from ..._plots.bands import draw_band
from ..._runtime.public import public
from ..._runtime.spacing import evenly_spaced
from ..._runtime.types import Flags, Floats
from ..._spaces.validation.fields import Form
from ..._spaces.validation.names import stem_of
from ..._surrogates.fitted import FittedRuns
from ..estimate import Estimate
from ..notes import Answer, Note

_SHOWN = 12  # Outputs that are printed, evenly spaced.


@public
class Band(Answer):
    """A statistic of a series or a field. Each output's interval holds on its own.

    Examples
    --------
    >>> import numpy as np, openturns as ot, ot_elhs
    >>> x = np.array(ot.LHSExperiment(ot.Normal(2), 40).generate())
    >>> series = 1 + x[:, :1] * np.linspace(0, 1, 50) + x[:, 1:] ** 2
    >>> band = ot_elhs.OutputAnalysis(x, series, ot.Normal(2)).computeMeanBand()
    >>> band.getValues().shape, bool(np.allclose(band.getUpperBound(), 2, atol=0.01))
    ((50,), True)
    """

    def __init__(
        self,
        label: str,
        bounds: Floats,
        is_assisted: Flags,
        notes: Sequence[Note],
        data: FittedRuns,
    ) -> None:
        self._label = label
        self._bounds = bounds
        self._is_assisted = is_assisted
        self._notes = [*notes]
        self._names, self._level, self._runs = data.names, data.level, data.runs.size
        self._form = vars(data.form or Form([len(data.names)]))

    def __repr__(self) -> str:
        return "\n".join([*lines_of(self), *(f"  {note}" for note in self._notes)])

    def _shaped(self, row: int) -> Floats:
        return self._bounds[row].reshape(self._form["shape"]).copy()

    def getValues(self) -> Floats:
        """Return the best estimates, in the shape of one run's outputs."""
        return self._shaped(0)

    def getLowerBound(self) -> Floats:
        """Return the lower ends of the intervals."""
        return self._shaped(1)

    def getUpperBound(self) -> Floats:
        """Return the upper ends of the intervals."""
        return self._shaped(2)

    def getEstimate(self, index: int) -> Estimate:
        """Return the estimate of one output, counted along the flattened shape."""
        method = "surrogate" if self._is_assisted[index] else "classical"
        label = self._label.format(self._names[index])
        subject = "band", self._names[index]
        (value, lower, upper) = self._bounds[:, index]
        return Estimate(label, (value, lower, upper), method, self._level, self._runs, (), subject)

    def draw(self) -> ot.Graph:
        """Draw the estimates and their band against the mesh, or else against the step."""
        name = self._label.format(stem_of(self._names))
        return draw_band(self._bounds, Form(**self._form), name, self._level)


def lines_of(band: Band) -> list[str]:
    """Return some evenly spaced outputs of a band as text, without its notes."""
    count = len(band._names)
    lines = [str(band.getEstimate(place)) for place in evenly_spaced(0, count - 1, _SHOWN)]
    if len(lines) < count:
        lines.append(f"  ({len(lines)} of {count:,} outputs are shown)")
    return lines
