"""Fit the model of an output: race the chaoses, fit the process, and blend the two."""

from functools import cached_property, partial

import numpy as np

from .._runs.memory import Memory
from .._runtime.types import Floats, Integers
from .._spaces.diagnostics.repeats import is_first_copy
from .blend import Blend, find_blend
from .chaos.approximation import Approximation, approximate
from .chaos.racing import ChaosForms
from .chaos.sparse import Chaos
from .folds import Folds, mean_square
from .kriging.coordinates import Coordinates
from .kriging.fitting import Regression, fit_plainly, fit_values
from .kriging.process import Process, fit_to_plateaus
from .output_model import EXACT, OutputModel
from .plateaus import Plateaus, find_plateaus
from .quadrature import Beyond, Quadrature

FEWEST_RUNS = 10
_CLOSE = 0.2  # Of the variance: an approximation that leaves more is of no use.
_GOOD = 0.01  # Of the variance: a process that goes through a plateau and leaves less has no rival.
_HARMLESS = 0.3  # Of the standard error of a mean.
_NONE = Plateaus()


class Fitter:
    """Fits any output of one set of runs, once. An output was printed as its `unit` times `y`."""

    def __init__(
        self, features: Floats, folds: Folds, quadrature: Quadrature, memory: Memory
    ) -> None:
        self.features, self.folds, self.quadrature = features, folds, quadrature
        self._chaoses = ChaosForms(quadrature.basis, features, folds)
        self._memory, self._rows = memory, np.sort(folds.fitted)

    @cached_property
    def coordinates(self) -> Coordinates:
        """What a process takes."""
        return Coordinates(self.quadrature.basis)

    @cached_property
    def _held(self) -> Coordinates | None:
        return self.coordinates.held_at(self.quadrature.basis, self.features)

    @cached_property
    def _points(self) -> Floats:
        return self.coordinates(self.features[:, self._rows])

    @cached_property
    def _beyond(self) -> Beyond:
        return self.quadrature.beyond(self.features[:, self._rows])

    @cached_property
    def _distinct(self) -> Integers:
        return np.flatnonzero(is_first_copy(self.features))

    def plateaus(self, y: Floats, unit: float) -> Plateaus:
        """Return those of an output. A point that was run again, with one result, counts once."""
        own = y[self._distinct]
        rows = self._distinct if np.ptp(own) == np.ptp(y) and len(own) < len(y) else slice(None)
        return find_plateaus(y[rows], self.features[:, rows], unit)

    def _process(self, found: Regression, rows: Integers, y: Floats, plateaus: Plateaus) -> Process:
        """Return the process, with its logarithms held at the runs if that is harmless."""
        process = Process(found, rows, self.coordinates, self.features, self.folds, y, plateaus)
        if self._held is not None:
            points, weights, _ = self._beyond
            free = process.predict(points)
            process.coordinates = self._held
            shift = weights @ np.abs(process.predict(points) - free)
            if shift > _HARMLESS * (mean_square(process) / len(y)) ** 0.5:
                process.coordinates = self.coordinates
        return process

    def process(self, y: Floats, plateaus: Plateaus = _NONE) -> Process:
        """Fit a process. A floor or a cap may hide a smooth output, or else be a jump away."""
        layout, rows, found = self.coordinates.layout, self._rows, []
        if plateaus.may_hide(y[rows]):
            regression, used = fit_to_plateaus(
                layout, self._points, y[rows], plateaus, self._memory
            )
            found.append(self._process(regression, rows[used], y, plateaus))
        if not found or mean_square(found[0]) > _GOOD * y.var():
            regression = fit_values(layout, self._points, y[rows], self._memory)
            found.append(self._process(regression, rows, y, plateaus))
        return min(found, key=mean_square)

    def _is_exact(self, chaos: Chaos, y: Floats) -> bool:
        """Tell whether its error is slight, at the runs and, by its folds, beyond them."""
        if mean_square(chaos) > (bar := EXACT * y.var()):
            return False
        return bool(self._beyond.weights @ chaos.uncertainty(self._beyond.points) ** 2 < bar)

    def _of(self, chaos: Chaos, process: Process | None, y: Floats) -> OutputModel:
        blend = Blend() if process is None else find_blend(chaos, process, self._beyond)
        return OutputModel(chaos, process, blend, y[self.folds.tested], [chaos.plateaus])

    def _fit(self, y: Floats, unit: float) -> OutputModel:
        chaos = self._chaoses.best(y, self.plateaus(y, unit))
        if self._is_exact(chaos, y):
            return self._of(chaos, None, y)
        process = self.process(y, chaos.plateaus)
        return self._of(self._chaoses.improved(chaos, y, process.warp), process, y)

    def model(self, y: Floats, unit: float = 1.0) -> OutputModel:
        """Return the model of an output that varies."""
        return self._memory.recall(partial(self._fit, y, unit), self, y, unit)

    def lender(self, y: Floats, unit: float = 1.0) -> OutputModel:
        """Return that model or, if its form suits no other output, a plainer one."""

        def fit() -> OutputModel:
            if (chaos := model.chaos) is None or chaos.plateaus.levels or not chaos.warp.is_plain:
                chaos = self._chaoses.best(y, _NONE)
            regression = fit_plainly(self.coordinates.layout, self._points, y[self._rows])
            return self._of(chaos, self._process(regression, self._rows, y, _NONE), y)

        model = self.model(y, unit)
        return model if model.can_lend else self._memory.recall(fit, "lender", model)

    def polynomial(self, y: Floats, degree: float) -> OutputModel:
        """Return a model that is a plain chaos up to some degree."""

        def fit() -> OutputModel:
            return self._of(self._chaoses.plain(y, degree), None, y)

        return self._memory.recall(fit, self, y, "degree", degree)

    def approximation(self, model: OutputModel) -> Approximation | None:
        """Return a plain chaos that is close to a model of independent inputs, if one is found."""

        def fit() -> Approximation | None:
            assert model.chaos is not None
            points, weights = self.quadrature.widened
            given = model.chaos.terms.basis, model.chaos.chosen, points, weights
            found = approximate(*given, model.predict(points))
            return found if found.rest < _CLOSE else None

        return self._memory.recall(fit, "approximation", model)
