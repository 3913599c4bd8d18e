"""What the runs say of one output anywhere. Points are given as features."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, Protocol

import numpy as np

from .._runtime.types import Floats
from .blend import Blend, reach_of
from .chaos.sparse import Chaos
from .chaos.terms import ChaosExpansion
from .folds import Folds, mean_square
from .kriging.process import Process
from .plateaus import Plateaus

EXACT = 1e-9  # Of the variance: with so small an error, there is nothing left to gain.


class Surrogate(Protocol):
    """What a question may ask of the model of an output, be it its own or one that it borrows.

    `errors` are the outputs of the tested runs less what was predicted without them. `polynomial`
    is a plain chaos that is close to the model, if there is one: its moments are known.
    `cost` is about the number of operations in one prediction.
    """

    errors: Floats
    polynomial: ChaosExpansion | None
    is_polynomial: bool
    cost: int
    plateaus: Plateaus

    def predict(self, features: Floats) -> Floats:
        """Return the output at points."""

    def predict_inner(self, features: Floats) -> Floats:
        """Predict without the outermost runs, to show how far extrapolation can be trusted."""

    def doubts(self, features: Floats) -> Floats:
        """Return how far off the predictions may be, in two rows.

        The first is where the runs have left the fit loose. The second has a sign, and is where the
        members differ.
        """


def score(surrogate: Surrogate, y: Floats) -> float:
    """Return Q2: the share of the variance that is predicted on unseen runs."""
    return 1 - mean_square(surrogate) / float(y.var())


def held_blend(
    blend: Blend, plateaus: Plateaus, chaos: Any, process: Any, ask: Callable[[Any], Floats]
) -> Floats:
    """Blend what the members predict when asked, with each and the result held to the plateaus."""
    bound = plateaus.bound
    return plateaus(blend(lambda: bound(ask(chaos)), lambda: bound(ask(process))))


class OutputModel:
    """A `Surrogate`: the blend of a chaos and a process, held to the output's plateaus.

    An exact chaos has no process beside it. `y` holds the outputs of the tested runs. If it has a
    row for each of several outputs, so have the `plateaus`, the errors and the predictions.
    """

    def __init__(
        self, chaos: Any, process: Any, blend: Blend, y: Floats, plateaus: Sequence[Plateaus]
    ) -> None:
        self.chaos: Chaos | None = chaos
        self.process: Process | None = process
        self.blend = blend
        for member in filter(None, (chaos, process)):
            member.warp = member.warp.as_trusted(y, member.errors)
        self.members = [*compress((chaos, process), blend.counts)]
        left_out = np.atleast_2d(y - blend(lambda: chaos.errors, lambda: process.errors))
        self.rows = [*map(Plateaus.widened, plateaus, np.atleast_2d(y), left_out)]
        self.plateaus = Plateaus.of_rows(self.rows) if y.ndim > 1 else self.rows[0]
        self.errors = y - self.plateaus(left_out.reshape(y.shape))
        is_close = blend.outer_weight == 1 and chaos.warp.is_straight and not self.plateaus.levels
        self.polynomial: ChaosExpansion | None = chaos.expansion if is_close else None
        self.is_polynomial = is_close and blend.weight == 1
        self.cost = sum(member.cost for member in self.members)

    def _blend(self, ask: Callable[[Any], Floats]) -> Floats:
        return held_blend(self.blend, self.plateaus, self.chaos, self.process, ask)

    def predict(self, features: Floats) -> Floats:
        """See `Surrogate.predict`."""
        return self._blend(lambda member: member.predict(features))

    def predict_inner(self, features: Floats) -> Floats:
        """See `Surrogate.predict_inner`."""
        return self._blend(lambda member: member.predict_inner(features))

    def doubts(self, features: Floats) -> Floats:
        """See `Surrogate.doubts`. Each member answers for their difference as it is uncertain."""
        if self.chaos is None or self.process is None:
            return np.outer([1, 0], self.members[0].uncertainty(features))
        chaos, of_chaos = self.chaos.predict(features), self.chaos.uncertainty(features) + 1e-150
        process, of_process = self.process.predict_with_uncertainty(features)
        chaos, process = map(self.plateaus.bound, (chaos, process))
        blended = self.blend(lambda: chaos, lambda: process)
        sizes = np.hypot((blended - process) * of_chaos, (chaos - blended) * of_process)
        loose = self.blend(lambda: of_chaos, lambda: of_process)
        return np.array([loose, np.sign(chaos - process) * sizes / np.hypot(of_chaos, of_process)])

    @property
    def can_lend(self) -> bool:
        """Whether its form may suit other outputs."""
        return not self.plateaus.levels and all(member.warp.is_plain for member in self.members)

    def lend(
        self, features: Floats, folds: Folds, y: Floats, plateaus: Sequence[Plateaus] = ()
    ) -> "OutputModel":
        """Fit each row of `y` with the same terms and kernel, and with coefficients of its own.

        The rows must have the sign of any member that is of a logarithm.
        """
        has_chaos, has_process = self.blend.counts
        chaos = self.chaos.lend(features, folds, y) if self.chaos and has_chaos else None
        process = self.process.lend(features, folds, y) if self.process and has_process else None
        blend = self.blend
        if chaos and process:
            blend = replace(blend, reach=reach_of(chaos, process))
        return OutputModel(chaos, process, blend, y[:, folds.tested], plateaus)
