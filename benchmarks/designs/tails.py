"""The bias and the error of tail probabilities under each criterion."""

import itertools

import numpy as np
from scipy import special, stats

from ..problems.models import grown, tail_events, views
from ..tools import goal, lhs, spread

DIMENSIONS = (3, 6, 10, 20, 30)
CASES = {
    "100 + 100 from a plain LHS": (100, 200, 200),
    "200 in one batch": (0, 200, 200),
    "1000 in one batch": (0, 1000, 60),
}


def shares(old, size, seeds, dimension, criterion):
    """Return each event's relative error, of shape (seeds, views, events)."""
    rng, events, found = np.random.default_rng(0), tail_events(dimension).values(), []
    # Wrap-around's errors are the same at a twentieth of its default effort.
    moves = None if criterion == "smooth" else min(100 * (size - old) * dimension, 200_000)
    for seed in range(seeds):
        design = grown(
            lhs(old, dimension, seed + 1000), size, seed, criterion=criterion, iterations=moves
        )
        scored = ((u, special.ndtri(u)) for u in views(design, 8, rng))
        found.append([[event(*pair).mean() / 0.05 - 1 for event in events] for pair in scored])
    return np.array(found)


def published(criterion, seeds):
    designs = (grown(lhs(100, 10, s + 1000), 200, s, criterion=criterion) for s in range(seeds))
    limit = stats.chi2.ppf(0.9, 10)
    found = np.array([np.mean((special.ndtri(u) ** 2).sum(axis=1) > limit) for u in designs]) / 0.1
    bias = found.mean() - 1
    verdict = goal("under 4%", abs(bias) < 0.04) if criterion == "smooth" else ""
    return [criterion, seeds, f"{bias:+.1%} ± {found.std() / seeds**0.5:.1%}", verdict]


def run(report):
    for name, case in CASES.items():
        pairs = itertools.product(DIMENSIONS, ("smooth", "wraparound"))
        found = np.array(spread(shares, [(*case, *pair) for pair in pairs]))
        bias, errors = found[::2].mean(axis=(1, 2)), np.sqrt((found**2).mean(axis=(1, 2)))
        rows = [
            [
                event,
                *(f"{b:+.0%} ({r:.2f})" for b, r in zip(biases, ratios, strict=True)),
                goal("10% (1.1)", abs(biases).max() < 0.1 and ratios.max() <= 1.1),
            ]
            for event, biases, ratios in zip(
                tail_events(3), bias.T, (errors[::2] / errors[1::2]).T, strict=True
            )
        ]
        title = f"Bias of 5% events (and RMSE over wrap-around's): {name}, {case[2]} seeds"
        report.table(title, ["event", *(f"d = {d}" for d in DIMENSIONS), "goal"], rows)
    rows = spread(published, [("smooth", 400), ("wraparound", 100), ("c2", 30), ("phip", 30)])
    title = "Bias of the 10% tail of the squared norm: 100 + 100, d = 10"
    report.table(title, ["criterion", "seeds", "bias", "goal"], rows)
