"""Bands: the statistics of every output, each on the path that one output takes."""

from collections.abc import Callable

import numpy as np

from ..._runtime.spelling import percent
from ..._runtime.warning import hearing, warn_of
from ..._surrogates.fitted import FittedRuns
from ..estimate import Estimate, bounds_of
from ..notes import Kind, Note, among, common_notes, gap_notes, notes_of
from .band import Band
from .one_output import Statistics, can_assist


class Series:
    """The bands of all the outputs of some data."""

    def __init__(self, data: FittedRuns) -> None:
        self.data = data

    def _band(self, label: str, ask: Callable[[Statistics], Estimate]) -> Band:
        data = self.data.together if can_assist(self.data) else self.data
        grouped = (
            [j for group in data.groups for j in group.columns] if data is not self.data else []
        )
        found, heard = dict[int, Estimate](), list[str]()
        with hearing(heard.append):  # The outputs of a group share their work if they come in turn.
            for column in dict.fromkeys([*grouped, *range(len(data.names))]):
                found[column] = ask(Statistics(data, column))
        warn_of(heard[:1])
        estimates = [found[column] for column in range(len(found))]
        bounds = np.array([*map(bounds_of, estimates)]).T
        is_constant = np.array([estimate.isConstant() for estimate in estimates])
        if not data.gap:  # A series at rest is no flag.
            bounds[1:, is_constant] = bounds[0, is_constant]
        own = (note for x in estimates if not x.isConstant() for note in notes_of(x))
        kinds = dict[Kind, Note]()
        for note in [*common_notes(data), *gap_notes(data), *own]:
            kinds.setdefault(note.kind, note)
        kinds.pop(Kind.GAP_LEFT_OUT, None)  # Its numbers are those of one output.
        notes = [*kinds.values()]
        if is_constant.any():
            notes.append(Kind.CONSTANT_OUTPUTS.of(int(is_constant.sum())))
        is_assisted = np.array([estimate.getMethod() == "surrogate" for estimate in estimates])
        return Band(label + among(data), bounds, is_assisted, notes, data)

    def mean(self) -> Band:
        """Return the band of the mean."""
        return self._band("mean of {}", Statistics.mean)

    def deviation(self) -> Band:
        """Return the band of the standard deviation."""
        return self._band("standard deviation of {}", Statistics.deviation)

    def quantile(self, share: float) -> Band:
        """Return the band of a quantile."""
        return self._band(f"{percent(share)} quantile of {{}}", lambda each: each.quantile(share))
