"""The scale on which a surrogate fits an output."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.types import Floats


@dataclass(frozen=True)
class Scale:
    """The output itself or, with a `sign`, the logarithm of its magnitude."""

    sign: float = 0.0
    ceiling: Any = np.inf  # A number, or a column of them for several outputs.

    @classmethod
    def logarithmic(cls, y: Floats) -> "Scale":
        """Cap the logarithm at two ranges above the runs, or one wild value would rule a mean."""
        logs = np.log(np.abs(y))
        ceiling = logs.max(axis=-1) + 2 * np.ptp(logs, axis=-1)
        return cls(float(np.sign(y.flat[0])), ceiling[:, None] if y.ndim > 1 else ceiling)

    def like(self, y: Floats) -> "Scale":
        """Return the same scale for other outputs."""
        return Scale.logarithmic(y) if self.sign else self

    def forward(self, y: Floats) -> Floats:
        """Return what is fitted."""
        return np.log(self.sign * y) if self.sign else y

    def back(self, fitted: Floats) -> Floats:
        """Undo `forward`."""
        return self.sign * np.exp(np.minimum(fitted, self.ceiling)) if self.sign else fitted
