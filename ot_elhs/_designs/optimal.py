"""Start a study from an optimised Latin hypercube."""

from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from .._core.criteria import Criterion
from .._core.history import History
from .._core.kinds import PHIP
from .._core.pairing import copy_pairing, random_hypercube
from .._runtime.types import Floats, Progress, silent
from .._spaces import checks
from .._spaces.space import Space
from . import openturns_engines
from .design import Design, fresh_design
from .pairing import balance, pair_values, search_among

ENGINES = ("openturns", "montecarlo", "native")


def _try_sobol_pairing(unit: Floats, criterion: Criterion, rng: np.random.Generator) -> None:
    """Pair the strata as the ranks of digitally shifted Sobol' points, unless that is worse.

    For a discrepancy this start is worth many sweeps. It can lose only with few points for the
    dimension, so large designs take it without the O(size^2) comparison.
    """
    dimension, size = unit.shape
    digits = np.zeros((dimension, size), np.int64)  # OpenTURNS leaves out the first point, 0.
    digits[:, 1:] = np.asarray(ot.SobolSequence(dimension).generate(size - 1)).T * 2.0**32
    digits ^= rng.integers(2**32, size=(dimension, 1))
    paired = unit.copy()
    copy_pairing(digits[rng.permutation(dimension)][:, rng.permutation(size)], paired)
    if size > max(2048, dimension**2 // 8) or criterion.loss(paired) < criterion.loss(unit):
        unit[:] = paired


class OptimalBase:
    """The job of drawing an optimised Latin hypercube."""

    def __init__(
        self,
        space: Space,
        size: Any,
        criterion: Any,
        engine: Any,
        random_shift: Any,
        iterations: Any,
    ) -> None:
        self.space = space
        self.size = checks.check_design_size(checks.check_count(size, "size"), space.dimension)
        self.criterion = checks.check_criterion(criterion)
        self.engine = checks.check_choice(engine, "engine", ENGINES)
        self.random_shift = checks.check_flag(random_shift, "The random shift")
        self.iterations = checks.check_iterations(iterations)
        if self.engine == "native" or self.criterion is None:
            return
        if self.criterion.name == "wraparound":
            raise ValueError(
                f'engine="{self.engine}" has no "wraparound" criterion; engine="native" has it.'
            )
        terms = openturns_engines.pair_terms(space.dimension, self.size)
        if terms > openturns_engines.MAXIMUM_PAIR_TERMS:
            limit = int(self.size * (openturns_engines.MAXIMUM_PAIR_TERMS / terms) ** 0.5)
            raise ValueError(
                f'engine="{self.engine}" is limited to {limit:,} points in dimension '
                f'{space.dimension}; engine="native" takes {self.size:,}.'
            )

    def _search(self, unit: Floats, rng: np.random.Generator, progress: Progress) -> History:
        space, criterion, moves = self.space, self.criterion, self.iterations
        if criterion is None or min(len(space.varying), self.size) < 2 or moves == 0:
            return pair_values(space, unit, 0, None, 0, rng, progress)
        if criterion.kind != PHIP and self.engine != "montecarlo":
            varying = unit[space.varying]
            _try_sobol_pairing(varying, criterion, rng)
            unit[space.varying] = varying
        if self.engine == "native":
            return pair_values(space, unit, 0, criterion, moves, rng, progress)
        engine = (
            openturns_engines.anneal_in_openturns
            if self.engine == "openturns"
            else partial(openturns_engines.draw_best_in_openturns, random_shift=self.random_shift)
        )
        history = search_among(
            unit, space.varying, lambda x: engine(x, criterion, moves, rng, progress)
        )
        balance(space, unit, 0, rng)
        return history

    def doubts(self) -> list[str]:
        """Return no warning: there is no finished run."""
        return []

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Design:
        """Draw a random Latin hypercube, improve it, and map it to the user's units."""
        unit = random_hypercube(self.space.dimension, self.size, self.random_shift, rng)
        history = self._search(unit, rng, progress)
        design = fresh_design(self.space, unit, self.criterion, history)
        progress(1.0)
        return design
