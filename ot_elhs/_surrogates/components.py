"""The variance of many outputs, by the surrogates of a few principal components."""

import numpy as np

from .._runtime.types import Floats
from .fitter import Fitter
from .folds import mean_square
from .output_model import EXACT, Surrogate

MOST_COMPONENTS = 8  # Each costs as much as one output does.
_RUNS_PER_COMPONENT = 4
_USELESS = 0.9  # A component that keeps this much of its variance as error ends the search,
_DROWNED = 0.02  # as does a rest that is this small beside the errors already made.


class Components:
    """``outputs = offset + loadings @ scores``, and a rest that no surrogate predicts.

    `errors` holds each output's errors on the tested runs, that rest included.
    """

    def __init__(self, fitter: Fitter, outputs: Floats) -> None:
        size, spread = outputs.shape[1], outputs.std(axis=1).max() + 1e-300
        self.offset = outputs.mean(axis=1)
        centred = (outputs - self.offset[:, None]) / spread
        axes, sizes = np.linalg.svd(centred[:, fitter.folds.fitted], full_matrices=False)[:2]
        rests, made = np.cumsum(sizes[::-1] ** 2)[::-1] / len(fitter.folds.fitted), 0.0
        self.surrogates: list[Surrogate] = []
        for axis, rest in zip(
            axes.T[: min(MOST_COMPONENTS, size // _RUNS_PER_COMPONENT)], rests, strict=False
        ):
            if rest <= max(EXACT**2 * rests[0], _DROWNED * made):
                break
            surrogate = fitter.model(score := axis @ centred)
            if self.surrogates and mean_square(surrogate) > _USELESS * score.var():
                break
            self.surrogates.append(surrogate)
            made += mean_square(surrogate)
        count = len(self.surrogates)
        self.scores, self.loadings = axes[:, :count].T @ centred, spread * axes[:, :count]
        self.rest = outputs - self.offset[:, None] - self.loadings @ self.scores
        errors = np.reshape(
            [surrogate.errors for surrogate in self.surrogates], (count, len(fitter.folds.tested))
        )
        # The axes were chosen to leave these very runs the least, and will leave others more.
        rest = self.rest[:, fitter.folds.tested] * size / (size - 2 * count)
        self.errors = self.loadings @ errors + rest
