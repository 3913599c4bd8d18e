"""The true curves and quantiles of the design problems, by importance sampling of the models.

SciPy alone is used. Those of the real solvers take ten minutes, so they are stored. After any
change of one:

    python -m benchmarks.problems.design_truths [NAME]...
"""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy import interpolate, special
from scipy.stats import qmc

from ..tools import spread
from .design_problems import PROBLEMS

PATH = Path(__file__).with_suffix(".json")
TAILS = 1e-3, 1e-4
WIDE, WIDE_SHARE, REPLICATES = 2.0, 1 / 8, 8
EFFORTS = {False: (2**13, 2**14), True: (2**9, 2**10)}  # The sizes of a pilot and of each set.
_STORED = 7  # Values of a real solver's parameter.


def _scores(dimension, size, seed):
    return special.ndtri(qmc.Sobol(dimension, rng=seed).random(size).clip(1e-12, 1 - 1e-12)).T


def _sample(centres, size, seed):
    """Return scores about some centres, and a wide few about the origin, with their weights."""
    z, wide = _scores(len(centres), size, seed), int(WIDE_SHARE * size)
    z[:, :wide] *= WIDE
    z[:, wide:] += centres[:, np.arange(size - wide) * centres.shape[1] // (size - wide)]
    odds = np.exp(centres.T @ z - np.square(centres).sum(axis=0)[:, None] / 2).mean(axis=0)
    far = np.exp(np.square(z).sum(axis=0) * (1 - WIDE**-2) / 2) / WIDE ** len(z)
    return z, 1 / (WIDE_SHARE * far + (1 - WIDE_SHARE) * odds)


def _sets(problem, margins, tail=None):
    """Return sets of margins and weights about where they are negative, or else in a low tail."""
    pilot, size = EFFORTS[bool(problem.solver)]
    centres, rng = np.zeros((len(problem.inputs), 1)), np.random.default_rng(0)
    for step in range(2 if problem.solver else 4):
        z, weights = _sample(centres, pilot, step)
        found = margins(problem.values(z), rng)
        level = _quantile(found, weights, tail) if tail else 0
        odds = weights * (found <= max(level, np.nanquantile(found, 0.03)))
        centres = z[:, rng.choice(pilot, 64, p=odds / odds.sum())]
        if problem.solver:  # Each has one way to fail.
            centres = np.average(z, axis=1, weights=odds)[:, None]
    samples = [_sample(centres, size, 10 + k) for k in range(REPLICATES)]
    return [(margins(problem.values(z), rng), weights) for z, weights in samples]


def _quantile(values, weights, share):
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(weights[order]) / len(values), share)]


def _mean(found):
    return [float(np.mean(found)), float(np.std(found, ddof=1) / REPLICATES**0.5)]


def probability(name, d):
    """Return that of failure, and its standard error."""
    problem = PROBLEMS[name]
    sets = _sets(problem, lambda x, rng: problem.margins(x, d, rng))
    if (first := _mean([np.mean(w * (m < 0)) for m, w in sets]))[0] < 0.5:
        return first
    return _mean([np.average(m < 0, weights=w) for m, w in sets])


def quantiles(name):
    """Return those of each tail with their standard errors, and the standard deviation."""
    problem, rng = PROBLEMS[name], np.random.default_rng(0)

    def margins(x, rng):
        return -problem.side * problem.outputs(x, problem.usual, rng)[0]

    sets = _sets(problem, margins, np.prod(TAILS) ** 0.5)
    found = [_mean([-problem.side * _quantile(*each, tail) for each in sets]) for tail in TAILS]
    plain = _scores(len(problem.inputs), EFFORTS[bool(problem.solver)][0], 0)
    return {"quantiles": found, "deviation": float(np.nanstd(margins(problem.values(plain), rng)))}


def work_out(name):
    values = np.linspace(*PROBLEMS[name].ends, _STORED).tolist()
    return quantiles(name) | {"curve": [[d, *probability(name, d)] for d in values]}


@cache
def true_quantiles(name):
    return json.loads(PATH.read_text())[name] if PROBLEMS[name].solver else quantiles(name)


def true_probability(name, d):
    """Return it with its standard error. A real solver's is a spline of the reliability index."""
    if not PROBLEMS[name].solver:
        return probability(name, d)
    values, found, errors = np.transpose(json.loads(PATH.read_text())[name]["curve"])
    value = special.ndtr(interpolate.CubicSpline(values, special.ndtri(found))(d))
    return [float(value), float(value * np.interp(d, values, errors / found))]


if __name__ == "__main__":
    names = sys.argv[1:] or [name for name, problem in PROBLEMS.items() if problem.solver]
    truths = json.loads(PATH.read_text()) if PATH.exists() else {}
    truths |= dict(zip(names, spread(work_out, [[name] for name in names]), strict=True))
    PATH.write_text(json.dumps(truths, indent=1) + "\n")
