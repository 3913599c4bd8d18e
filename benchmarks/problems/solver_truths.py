"""The true probabilities of the events on real solvers, by brute force with SciPy alone.

They take half an hour, so they are stored. After any change of a model:

    python -m benchmarks.problems.solver_truths [NAME]...
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..tools import spread
from .solver_models import SOLVER_EVENTS

PATH = Path(__file__).with_suffix(".json")
PILOT, REPLICATES, POINTS = 1024, 16, 1024
WIDE, WIDE_SHARE = 1.6, 0.25  # This part of the mixture finds any other way to fail.
METHOD = (
    f"Importance sampling of the solver itself: {REPLICATES} scrambled Sobol' sets of {POINTS} "
    f"runs in normal scores, {WIDE_SHARE:.0%} of them with the standard deviation {WIDE} about the "
    f"origin, and the rest about the mean failure of a pilot of {PILOT} such runs. The error is "
    "the standard error between the sets."
)


def weighted_failures(name, centre, wide_share, size, seed):
    """Return the scores of some runs, and the weight of each one that fails."""
    event = SOLVER_EVENTS[name]
    z = special.ndtri(qmc.Sobol(len(centre), rng=seed).random(size).clip(1e-12, 1 - 1e-12))
    z = np.where(np.arange(size)[:, None] < wide_share * size, WIDE * z, z + centre)
    wide = np.exp(np.square(z).sum(axis=1) * (1 - WIDE**-2) / 2) / WIDE ** len(centre)
    odds = wide_share * wide + (1 - wide_share) * np.exp(z @ centre - centre @ centre / 2)
    columns = zip(event.inputs, special.ndtr(z.clip(-8, 8)).T, strict=True)
    y = np.array([*map(event, np.transpose([law.ppf(u) for (_, law), u in columns]))])
    return z, (event.side * (y - event.threshold) > 0) / odds, np.isnan(y) / odds


def truth_of(name):
    z, weights, _ = weighted_failures(name, np.zeros(len(SOLVER_EVENTS[name].inputs)), 1, PILOT, 0)
    centre = np.average(z, axis=0, weights=weights)
    sets = [weighted_failures(name, centre, WIDE_SHARE, POINTS, 1 + k) for k in range(REPLICATES)]
    means, crashes = np.mean([found[1:] for found in sets], axis=2).T
    return {
        "threshold": SOLVER_EVENTS[name].threshold,
        "probability": float(f"{means.mean():.4g}"),
        "error": float(f"{means.std(ddof=1) / REPLICATES**0.5:.2g}"),
        "probability of a crash": float(f"{crashes.mean():.2g}"),
        "runs": PILOT + REPLICATES * POINTS,
    }


def stored_truths():
    return json.loads(PATH.read_text())["events"] if PATH.exists() else {}


if __name__ == "__main__":
    names = sys.argv[1:] or [*SOLVER_EVENTS]
    truths = stored_truths() | dict(zip(names, spread(truth_of, [[n] for n in names]), strict=True))
    PATH.write_text(json.dumps({"method": METHOD, "events": truths}, indent=1) + "\n")
