"""Whether crashes depend on the inputs, on which, and where.

The chance of a crash is modelled by a logistic regression on Legendre polynomials of the inputs'
ranks. Inputs enter one at a time, by a score test. Its null distribution is that of the best of
all the candidates on simulated crashes, so that many inputs raise no more false alarms than one.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._designs.runs import Runs
from .._runtime.deferred import special
from .._runtime.types import Flags, Floats, Integers
from .._spaces.categories import find_levels
from .._spaces.diagnostics.groups import one_of_each
from .._spaces.ranks import centred_ranks
from .._spaces.space import Space

_ALARM = 0.01
_ACCOMPLICE = 0.03  # Once crashes are known to depend on one input, a weaker sign names another.
_ALONE = 0.7  # The share of those risks that is spent on single inputs, and not on pairs.
_SIMULATIONS = 999
_DEGREE = 4
_MOST_PAIRED = 16  # Inputs whose products are tried: those that look the most guilty alone.
_MOST_NAMED = 5
_MOST_ROWS = 1500
_RIDGE = 0.3  # Keeps the coefficients finite where the inputs decide crashes outright.
_CUTS = 40
# A test of few crashes misses much, so a weaker sign is then enough to suspect a pattern.
_SUSPICIOUS = ((2, 0.5), (9, 0.2), (np.inf, 0.03))  # The most crashes, and the p-value for them.


@dataclass(frozen=True)
class CrashPattern:
    """The `variables` that crashes depend on, and `where` it is, in words.

    Crashes that are not `is_random` may depend on the inputs, even if none is named.
    """

    variables: tuple[int, ...] = ()
    where: str = ""
    is_random: bool = True


def _chances(columns: Floats, failed: Flags) -> Floats:
    """Fit a logistic regression, whose first column is the constant, by Newton's method."""
    penalty, beta = _RIDGE * np.diag(np.arange(len(columns)) > 0), np.zeros(len(columns))
    for _ in range(30):
        chances = special.expit(beta @ columns)
        curvature = (columns * chances * (1 - chances)) @ columns.T + penalty
        step = np.linalg.solve(curvature, columns @ (failed - chances) - penalty @ beta)
        beta += step / max(1, np.abs(step).max())
    return special.expit(beta @ columns)


def _surprises(blocks: Floats, known: Floats, chances: Floats, outcomes: Floats) -> Floats:
    """Return each block's score statistic, as a normal score, for each column of outcomes."""
    roots = np.sqrt(chances * (1 - chances)).clip(1e-4)
    fitted = np.linalg.qr((known * roots).T)[0]
    weighted = blocks * roots
    weighted -= weighted @ fitted @ fitted.T
    sizes, vectors = np.linalg.eigh(weighted @ weighted.transpose(0, 2, 1))
    is_kept = sizes > 1e-8 * len(roots) * np.mean(roots**2)
    whitening = vectors * (is_kept / np.sqrt(np.abs(sizes) + 1e-300))[:, None]
    axes = whitening.transpose(0, 2, 1) @ weighted
    scores = axes.reshape(-1, len(roots)) @ ((outcomes - chances[:, None]) / roots[:, None])
    squares = np.square(scores).reshape(len(blocks), -1, outcomes.shape[1]).sum(axis=1)
    freedom = np.maximum(is_kept.sum(axis=1), 1)[:, None]
    return (np.cbrt(squares / freedom) - 1 + 2 / (9 * freedom)) * np.sqrt(4.5 * freedom)


def _p_value(surprises: Floats) -> float:
    """Return how often the best candidate is as surprising on simulated crashes as on the true."""
    best = surprises.max(axis=0)
    return float(np.mean(best >= best[0] - 1e-9))


def _products(singles: Floats, one: int, other: int) -> Floats:
    """Return the products of two variables' first two polynomials."""
    return singles[one, [0, 0, 1, 1]] * singles[other, [0, 1, 0, 1]]


def _trace(unit: Floats, failed: Flags) -> tuple[list[int], float]:
    """Return the variables that crashes depend on, and the p-value of its depending on none."""
    rng, size = np.random.default_rng(0), len(failed)
    singles: Any = legendre.legvander(unit, _DEGREE)[:, :, 1:].transpose(0, 2, 1)
    known, named, first = np.ones((1, size)), list[int](), 1.0
    while len(named) < min(_MOST_NAMED, len(unit)):
        chances = _chances(known, failed)
        simulated = rng.random((size, _SIMULATIONS)) < chances[:, None]
        if not named:  # Shuffled crashes keep their number, which makes the test exact.
            simulated = rng.permuted(np.tile(failed[:, None], _SIMULATIONS), axis=0)
        outcomes = np.column_stack([failed, simulated]).astype(float)
        free = [j for j in range(len(unit)) if j not in named]
        alone = _surprises(singles[free], known, chances, outcomes)
        paired = [*named, *np.array(free)[np.argsort(-alone[:, 0])].tolist()][:_MOST_PAIRED]
        pairs = [pair for pair in combinations(paired, 2) if not set(pair) <= set(named)]
        products = np.array([_products(singles, *pair) for pair in pairs])
        p_alone, p_paired = _p_value(alone) / _ALONE, 1.0
        if pairs:
            together = _surprises(products, known, chances, outcomes)
            p_paired = _p_value(together) / (1 - _ALONE)
        first = first if named else min(p_alone, p_paired)
        # A guilty input makes its product with any other look guilty too, so it goes first.
        if p_alone <= (_ALARM if not named else _ACCOMPLICE):
            named.append(free[int(alone[:, 0].argmax())])
        elif p_paired <= _ALARM:
            named += [j for j in pairs[int(together[:, 0].argmax())] if j not in named]
        else:
            break
        joint = [_products(singles, *pair) for pair in combinations(named, 2)]
        known = np.vstack([np.ones(size), *singles[named], *joint])
    return named, first


def _gain(inside: Flags, failed: Flags) -> Floats:
    """Return the log-likelihood of one rate of crashes inside each region, and a lower outside."""
    counts = np.array([inside.sum(axis=-1), (~inside).sum(axis=-1)]) + 1e-9
    events = np.array([(inside & failed).sum(axis=-1), (~inside & failed).sum(axis=-1)])
    rates = events / counts
    logs = (special.xlogy(events, rates) + special.xlogy(counts - events, 1 - rates)).sum(axis=0)
    return np.where(rates[0] > rates[1], logs, -np.inf)


def _region(space: Space, variable: int, values: Floats, failed: Flags) -> tuple[str, Flags]:
    """Return the range, or the levels, of one input in which crashes gather."""
    name, levels = space.names[variable], np.unique(values)
    if variable in space.labels or len(levels) <= 2:
        worst = [level for level in levels if failed[values == level].mean() > failed.mean()]
        spelt = " or ".join(space.spell(variable, level) for level in worst)
        return f"{name} is {spelt}", np.isin(values, worst)
    middles = (levels[1:] + levels[:-1]) / 2
    digits = 1 - int(np.floor(np.log10(np.ptp(values) / 2)))
    cuts = np.unique(np.quantile(middles, np.linspace(0, 1, _CUTS), method="nearest").round(digits))
    options = [(f"above {a:.6g}", values > a, 0) for a in cuts]
    options += [(f"below {a:.6g}", values < a, 0) for a in cuts]
    for a, b in combinations(cuts, 2):  # A second bound must earn its place.
        within = (values > a) & (values < b)
        options += [(f"between {a:.6g} and {b:.6g}", within, 4)]
        options += [(f"outside {a:.6g} to {b:.6g}", ~within, 4)]
    texts, regions, penalties = zip(*options, strict=True)
    best = int(np.argmax(_gain(np.array(regions), failed) - penalties))
    return f"{name} is {texts[best]}", regions[best]


def _describe(space: Space, points: Floats, failed: Flags, variables: list[int]) -> str:
    texts, regions = zip(*(_region(space, j, points[j], failed) for j in variables), strict=True)
    both, either = _gain(np.array([np.all(regions, axis=0), np.any(regions, axis=0)]), failed)
    return (" and " if both >= either else ", or ").join(texts)


def _rows_to_test(failed: Flags, groups: Integers | None) -> Integers:
    """Take one row of each group and, of very many, as many crashes as successes if there are."""
    rows = np.random.default_rng(0).permutation(len(failed))
    rows = rows if groups is None else rows[one_of_each(groups[rows])]
    fewer, more = sorted((rows[failed[rows]], rows[~failed[rows]]), key=len)
    return np.r_[fewer[: _MOST_ROWS // 2], more][:_MOST_ROWS]


def find_pattern(runs: Runs, failed: Flags, groups: Integers | None) -> CrashPattern:
    """Test whether the runs that crashed lie otherwise than the rest."""
    space = runs.space
    if not failed.any() or not len(space.varying):
        return CrashPattern()
    rows = _rows_to_test(failed, groups)
    if failed[rows].all() or not failed[rows].any():
        return CrashPattern(is_random=False)
    unit = centred_ranks(runs.points[np.ix_(space.varying, rows)]) * 2 / len(rows)
    named, p_value = _trace(unit, failed[rows])
    if variables := sorted(space.varying[named].tolist()):
        where = _describe(space, runs.points[:, rows], failed[rows], variables)
        return CrashPattern(tuple(variables), where, False)
    bar = next(p for most, p in _SUSPICIOUS if failed[rows].sum() <= most)
    is_lost = any(
        level.count and failed[level.rows].all() for level in find_levels(space, runs.points)
    )
    return CrashPattern(is_random=p_value > bar and not is_lost)
