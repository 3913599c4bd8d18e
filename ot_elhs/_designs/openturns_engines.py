"""OpenTURNS' own optimisers, run on a design in the unit cube.

They are called for short stretches, because C++ code does not hear Ctrl-C.
"""

import math

import numpy as np
import openturns as ot

from .._core.criteria import Criterion
from .._core.expansion import copy_pairing
from .._core.history import History
from .._core.strata import MARGIN, stratum_of
from .._core.types import Floats, Progress
from .._spaces.from_openturns import to_sample
from .streams import borrowed_openturns_generator

# OpenTURNS evaluates whole criteria inside one call; this keeps such a call under a second.
MAXIMUM_PAIR_TERMS = 1e8
_STRETCH_TERMS = 4e7
_DEFAULT_TERMS = 2e8


def pair_terms(dimension: int, size: int) -> int:
    """Return the cost of evaluating a criterion, in rough units of five nanoseconds."""
    return size * size * (dimension + 8) // 2


def _space_filling(criterion: Criterion) -> ot.SpaceFillingImplementation:
    if criterion.name == "phip":
        return ot.SpaceFillingPhiP(criterion.p)
    return ot.SpaceFillingC2() if criterion.name == "c2" else ot.SpaceFillingMinDist()


def _cube(dimension: int) -> ot.Distribution:
    return ot.JointDistribution([ot.Uniform(0.0, 1.0)] * dimension)


def _typical_rise(
    design: ot.Sample, guide: ot.SpaceFillingImplementation, probes: int, rng: np.random.Generator
) -> float:
    """Return the lower quartile of the change that a move makes, which sets the temperature."""
    size, dimension = design.getSize(), design.getDimension()
    value = guide.evaluate(design)
    changes = []
    for _ in range(probes):
        rows = rng.choice(size, 2, replace=False).tolist()
        moved = guide.perturbLHS(ot.Sample(design), value, *rows, int(rng.integers(dimension)))
        changes.append(abs(moved - value))
    return max(float(np.quantile(changes, 0.25)), 1e-12 * value)


def anneal_in_openturns(
    unit: Floats,
    criterion: Criterion,
    moves: int | None,
    rng: np.random.Generator,
    progress: Progress,
) -> History:
    """Improve `unit` in place with ``ot.SimulatedAnnealingLHS``, at a fitted temperature."""
    dimension, size = unit.shape
    whole = pair_terms(dimension, size)
    # The least distance is flat under most moves, so phi_p guides the search for it.
    final = Criterion("phip", 50) if criterion.name == "mindist" else criterion
    is_local = final.name == "c2" or final.p <= 5  # Otherwise each move evaluates all pairs.
    cost = 100 + (4 * size * dimension if is_local else whole)
    if moves is None:
        moves = max(200, min(200 * size * dimension, int(_DEFAULT_TERMS / cost)))
    if moves == 0:
        return History()
    sweeps = moves / unit.size
    stretches = min(moves, max(4, math.ceil(moves * cost / _STRETCH_TERMS)))
    history = History(moves)
    history.record(unit)
    judge, cube = _space_filling(criterion), _cube(dimension)
    sign = 1 if judge.isMinimizationProblem() else -1
    design = to_sample(unit)
    best = sign * judge.evaluate(design)
    with borrowed_openturns_generator(rng):
        for stretch in range(stretches):
            count = moves * (stretch + 1) // stretches - history.moves
            # A low exponent spreads all close pairs; the last quarter uses the one asked for.
            early = final.name == "phip" and stretch < 0.75 * stretches
            guide = _space_filling(Criterion("phip", min(final.p, 5)) if early else final)
            probes = int(np.clip(_STRETCH_TERMS / (8 * cost), 1, 24))
            heat = 0.3 * min(1.0, sweeps / 100) * _typical_rise(design, guide, probes, rng)
            cooling = 0.03 ** (1 / stretches)
            profile = ot.GeometricProfile(heat * cooling**stretch, cooling ** (1 / count), count)
            design = ot.SimulatedAnnealingLHS(design, cube, guide, profile).generate()
            if (loss := sign * judge.evaluate(design)) < best:
                best = loss
                copy_pairing(np.array(design).T, unit)
            history.moves += count
            history.record(unit)
            progress(history.moves / moves)
    return history


def draw_best_in_openturns(
    unit: Floats,
    criterion: Criterion,
    draws: int | None,
    rng: np.random.Generator,
    progress: Progress,
    *,
    random_shift: bool,
) -> History:
    """Replace `unit` by the best of many designs, with ``ot.MonteCarloLHS``."""
    dimension, size = unit.shape
    cost = 1000 + pair_terms(dimension, size)
    if draws is None:
        draws = int(np.clip(_DEFAULT_TERMS / cost, 10, 10_000))
    history = History(draws)
    history.record(unit)
    judge = _space_filling(criterion)
    sign = 1 if judge.isMinimizationProblem() else -1
    best = sign * judge.evaluate(to_sample(unit))
    stretch = max(1, min(int(_STRETCH_TERMS / cost), draws // 8))
    with borrowed_openturns_generator(rng):
        source = ot.LHSExperiment(_cube(dimension), size, True, random_shift)
        while count := min(stretch, draws - history.moves):
            design = ot.MonteCarloLHS(source, count, judge).generate()
            if (loss := sign * judge.evaluate(design)) < best:
                best = loss
                values = np.array(design).T
                index = stratum_of(values, size)
                inside = np.clip(values * size - index, MARGIN, 1 - MARGIN) if random_shift else 0.5
                unit[:] = (index + inside) / size
            history.moves += count
            history.record(unit)
            progress(history.moves / draws)
    return history
