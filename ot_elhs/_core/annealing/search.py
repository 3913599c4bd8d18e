"""Simulated annealing of the rows that are free to move.

References
----------
The OpenTURNS documentation, "Optimal LHS design", for the move and its O(n) update.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._runtime.threads import map_threads, shares
from ..._runtime.types import Floats, Integers, Progress, silent
from ..criteria import Criterion
from ..history import History
from ..kinds import C2, PHIP, SMOOTH
from ..pairing import copy_pairing
from . import smooth
from .lattices import lattice_start

_CACHED_PAIRS = 2**20  # Beyond this many, rows are annealed a block at a time.
_BLOCK_PAIRS = 2**19
_LATTICE_SIZE = 10_000  # Judging a lattice costs more than linear time.
_TREE_WORK = 3e6  # A k-d tree's cost grows about as size x 2^dimension.
_DEFAULT_SWEEPS = 2000  # A sweep is one move for each coordinate that can move.
_DEFAULT_TERMS = 7e8  # Pair terms that default effort may evaluate: under a second.
_STAGE_TERMS = 3e7  # Pair terms between two chances for Ctrl-C.


def default_moves(size: int, movable: int, variables: int, criterion: Criterion) -> int:
    """Return an effort that is ample for small designs and bounded in time for large ones."""
    if criterion.kind == SMOOTH:
        return smooth.default_moves(size, movable, variables)
    cost = (size + 100) * (3 if criterion.kind == PHIP else 1)
    if movable * size > _CACHED_PAIRS // 4:
        cost *= 2  # The caches no longer fit near the processor.
    return min(_DEFAULT_SWEEPS * movable * variables, int(_DEFAULT_TERMS / cost))


class _Chain:
    """One annealing run on a block of rows, which remembers the best state that it has met."""

    def __init__(
        self,
        x: Floats,
        start: int,
        block: int,
        free: int,
        criterion: Criterion,
        rng: np.random.Generator,
        warmth: float = 1.0,
    ) -> None:
        from ..._runtime.jit import PRIVATE_WORDS, new_stream
        from . import kernels

        self.criterion, self.warmth = criterion, warmth
        self.rows = x[:, start : start + block]
        order = np.argsort(self.rows[:free], axis=1)
        heat = np.zeros(PRIVATE_WORDS)
        state: tuple[Any, ...] = (order, np.argsort(order, axis=1), heat, new_stream(rng))
        dimension, size = x.shape
        # Rows a power of two apart would compete for the same cache lines.
        shape = (block, (size + 15) // 16 * 16 | 16)
        if criterion.kind == PHIP:
            pairs = np.full(shape, kernels.FAR)
            p = float(criterion.p) if criterion.name == "phip" else 0.0
            caches: tuple[Any, ...] = (pairs, np.empty(shape), np.empty(block))
            self._refresh: Callable[..., float] = partial(
                kernels.refresh_distances, x, start, PHIP, pairs, p
            )
            self._move: Callable[..., None] = partial(
                kernels.move_distances, x, start, *caches, *state
            )
        else:
            # Single precision only steers the moves: states are ranked in double precision.
            products: Any = np.empty(shape, np.float32 if dimension <= 200 else np.float64)
            singles, row, kind = np.zeros((2, block)), np.empty(size), criterion.kind
            self._refresh = partial(
                kernels.refresh_products, x, start, kind, products, singles, row
            )
            self._move = partial(kernels.move_products, x, start, kind, products, singles, *state)
        self.best = self.rows.copy()
        self.best_loss = self._refresh()

    def run_stage(self, moves: int, elapsed: float, sweeps: float) -> None:
        """Make `moves` at the point `elapsed`, from 0 to 1, of a run of `sweeps` in all."""
        # The share of uphill moves to accept. Short runs do best when they are nearly greedy.
        rate = 0.25 * self.warmth * min(1.0, sweeps / 200) * 0.012**elapsed
        block = self.rows.shape[1]
        if self.criterion.kind == PHIP:
            # A low exponent feels all close pairs and spreads the design; a high one finishes it.
            final = min(self.criterion.p if self.criterion.name == "phip" else 120, 126)
            first = min(6 / self.warmth**0.5, final)
            p = first * (final / first) ** (elapsed**2)
            self._move(moves, rate, 0.25 * block, math.ceil(p / 2 - 1e-9))
        else:
            self._move(moves, rate, block * min(1.0, 0.25 + sweeps / 1000))
        loss = self._refresh()
        if loss < self.best_loss:
            self.best_loss = loss
            self.best[:] = self.rows


def _run_stage(task: tuple[_Chain, int], elapsed: float, sweeps: float) -> None:
    task[0].run_stage(task[1], elapsed, sweeps)


def _run_chains(chains: list[_Chain], moves: int, size: int) -> Iterator[tuple[int, Floats]]:
    """Run the chains side by side; after each stage yield the moves made and the best rows."""
    each = moves / len(chains)
    sweeps = each / chains[0].rows.size
    stages = int(max(min(2 + sweeps**0.5, 100), each * (size + 100) / _STAGE_TERMS))
    for stage, stage_moves in enumerate(shares(moves, stages)):
        tasks = list(zip(chains, shares(stage_moves, len(chains)), strict=True))
        run = partial(_run_stage, elapsed=stage / (stages - 1), sweeps=sweeps)
        map_threads(run, tasks, worthwhile=stage_moves * (size + 100) > 4e6)
        yield stage_moves, min(chains, key=lambda chain: chain.best_loss).best


def _suits_lattices(x: Floats, fixed: int, criterion: Criterion) -> bool:
    """Tell whether the best designs are nearly lattices, which annealing alone does not find."""
    return criterion.kind == PHIP and fixed == 0 and len(x) <= 3 and x.shape[1] <= _LATTICE_SIZE


def _turn_order(x: Floats, fixed: int, criterion: Criterion, rng: np.random.Generator) -> Integers:
    """Order the movable rows at random; for a distance, the most crowded first if that is cheap."""
    dimension, size = x.shape
    if criterion.kind != PHIP or size * 2**dimension > _TREE_WORK:
        return rng.permutation(size - fixed)
    from scipy.spatial import KDTree

    return np.argsort(KDTree(x.T).query(x.T[fixed:], 2)[0][:, 1], kind="stable")


def _anneal_whole(
    x: Floats, fixed: int, free: int, criterion: Criterion, moves: int, rng: np.random.Generator
) -> Iterator[tuple[int, Floats]]:
    """Anneal all movable rows at once, from several starts if the effort allows."""
    dimension, size = x.shape
    movable = size - fixed
    sweeps = moves / (movable * dimension)
    # The number of restarts depends on the effort alone, never on the cores.
    count = 1 if sweeps < 1500 else 2 * int(min(max(sweeps // 400_000, 1), 4))
    chains = [_Chain(x.copy(), fixed, movable, free, criterion, rng) for _ in range(count)]
    if free == dimension and _suits_lattices(x, fixed, criterion):
        chains.append(
            _Chain(lattice_start(x, moves // 8, rng), 0, size, free, criterion, rng, 0.01)
        )
    return _run_chains(chains, moves, size)


def _anneal_by_blocks(
    x: Floats, fixed: int, free: int, criterion: Criterion, moves: int, rng: np.random.Generator
) -> Iterator[tuple[int, Floats]]:
    """Let blocks of rows take turns, each long enough to pay for filling the block's cache."""
    dimension, size = x.shape
    movable = size - fixed
    block = min(movable, max(4, _BLOCK_PAIRS // size))
    turn = max(4 * block * dimension, moves * block // (20 * movable))
    if free == dimension and _suits_lattices(x, fixed, criterion):
        lattice = lattice_start(x, moves // 8, rng)
        if criterion.loss(lattice) < criterion.loss(x):
            x[:] = lattice
    start = size
    while moves:
        if start + block > size:  # New rows have no identity, so a new order makes new blocks.
            x[:, fixed:] = x[:, fixed + _turn_order(x, fixed, criterion, rng)]
            start = fixed
        chain = _Chain(x, start, block, free, criterion, rng)
        for made, _ in _run_chains([chain], min(turn, moves), size):
            yield made, x[:, fixed:]
        chain.rows[:] = chain.best
        moves -= min(turn, moves)
        start += block


def anneal(
    unit: Floats,
    fixed: int,
    criterion: Criterion,
    moves: int | None,
    rng: np.random.Generator,
    progress: Progress = silent,
    free: int | None = None,
) -> History:
    """Improve `unit` in place by permuting each variable among the rows after the `fixed` first.

    Only the first `free` variables are permuted against each other. The design never gets worse,
    except under the smooth criterion, whose search first moves the rows without regard to it.
    """
    dimension, size = unit.shape
    movable, free = size - fixed, free or dimension
    if moves is None:
        moves = default_moves(size, movable, free, criterion)
    if movable < 2 or dimension < 2 or moves == 0:
        return History()
    centre = 0.5 if criterion.kind in (C2, SMOOTH) else 0.0
    history = History(moves)
    history.record(unit[:, fixed:])
    x = np.ascontiguousarray(unit - centre)
    if criterion.kind == SMOOTH:
        stages = smooth.search(x, fixed, free, moves, rng)
    else:
        search = _anneal_whole if movable * size <= _CACHED_PAIRS else _anneal_by_blocks
        stages = search(x, fixed, free, criterion, moves, rng)
    for made, best in stages:
        history.moves += made
        if history.is_due():
            history.record(best + centre)
        progress(history.moves / moves)
    copy_pairing(best, unit[:, fixed:])
    return history
