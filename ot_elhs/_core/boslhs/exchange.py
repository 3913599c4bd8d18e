"""Improve a BOSLHS by exchanging octants.

Any signs keep a doubling Latin and symmetric. An exchange between two points of one half-batch
also leaves each octant once in it, so the design stays binning optimal.
"""

import numpy as np

from ..._runtime.interrupts import hear_ctrl_c
from ..._runtime.types import Floats, Progress
from ..criteria import Criterion, min_distance
from ..history import History
from ..kinds import PHIP
from .orientations import Bits

_DEFAULT_SWEEPS = 300  # A sweep is one move for each mirror pair.
_DEFAULT_TERMS = 2e9
_STAGE_TERMS = 1e8


class OctantSearch:
    """Exchanges octants in every doubling, giving each moves in proportion to its size."""

    def __init__(
        self,
        shape: tuple[int, int],
        first_size: int,
        criterion: Criterion,
        moves: int | None,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        dimension, self.size = shape
        self.criterion, self.rng, self.progress = criterion, rng, progress
        self.cost = dimension + (8 if criterion.kind == PHIP else 1)
        self.pairs = self.size - first_size  # Mirror pairs, summed over the doublings.
        if moves is None:
            affordable = int(_DEFAULT_TERMS / (self.cost * (self.size + 200)))
            moves = min(_DEFAULT_SWEEPS * self.pairs, affordable)
        self.history = History(moves if self.pairs and dimension > 1 else 0)

    def __call__(self, magnitudes: Floats, signs: Bits, half_batch: int) -> None:
        """Exchange columns of `signs`, never leaving this doubling worse than it was dealt."""
        from ..._runtime.jit import new_stream
        from .exchange_kernels import exchange_octants

        history, criterion, half = self.history, self.criterion, signs.shape[1]
        goal = history.planned * (self.pairs - self.size + 2 * half) // self.pairs
        if goal == history.moves:
            return
        dealt = magnitudes * (1.0 - 2.0 * signs)
        x = np.ascontiguousarray(np.hstack([dealt, -dealt]))
        reference = min_distance(x) ** 2 if criterion.kind == PHIP else 1.0
        p = float(criterion.p if criterion.name == "phip" else 30)
        stream, scratch = new_stream(self.rng), np.empty(2 * half)
        stage = min(_STAGE_TERMS // (self.cost * 2 * half), (goal - history.moves) // 24)
        while moves := int(min(max(stage, 1), goal - history.moves)):
            if 2 * half == self.size and history.is_due():
                history.record(x + 0.5)
            hear_ctrl_c()
            exchange_octants(x, half_batch, criterion.kind, reference, p, moves, scratch, stream)
            history.moves += moves
            self.progress(history.moves / history.planned)
        # Only accepted improvements were made, but "mindist" was guided by phi_p.
        if criterion.name != "mindist" or min_distance(x) ** 2 >= reference:
            signs[:] = x[:, :half] < 0
