"""Rank a packing's rows by reinforced belief propagation.

Each row estimates its odds of being in a large selection from how much its rivals want its strata.
A growing power of those odds is fed back, until each row is all but in or out.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._runtime.types import Integers
from .packing import Packing

if TYPE_CHECKING:
    from .beliefs_kernels import Beliefs

_WEIGHT = 1e3  # A selection with one more row counts this many times more. Best of 30 to 10^5.
_FORCED_WEIGHT = 1e12
_STEP_MESSAGES = 1_500_000  # About 15 ms.
_FIRST_SWEEPS = 32


def random_beliefs(problem: Packing, rng: np.random.Generator) -> "Beliefs":
    """Return the state from which messages start."""
    from .beliefs_kernels import Beliefs

    first, last = problem.by_rows()
    return Beliefs(
        first,
        last,
        problem.capacity.astype(np.int32),
        weights=np.where(problem.forced, _FORCED_WEIGHT, _WEIGHT),
        claims=rng.uniform(0, 0.2, problem.count_meetings()),
        demand=np.empty(len(problem.capacity)),
        odds=np.ones(len(first)),
        favourite=first.copy(),
        crowding=np.empty(first.shape[1]),
    )


def rankings(
    problem: Packing, rng: np.random.Generator
) -> Iterator[tuple[Integers, Integers] | None]:
    """Yield None after each short step; after each run, the ranked rows and their best segments.

    Each run is twice as long as the last.
    """
    from .beliefs_kernels import pass_messages

    sweeps = _FIRST_SWEEPS
    while True:
        state = random_beliefs(problem, rng)
        step = max(1, _STEP_MESSAGES // len(state.claims))
        for start in range(0, sweeps, step):
            pass_messages(state, (np.arange(start, min(start + step, sweeps)) / sweeps) ** 2.5)
            yield None
        yield np.argsort(-state.odds, kind="stable"), state.favourite
        sweeps *= 2
