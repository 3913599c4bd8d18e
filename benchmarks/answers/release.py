"""The width of a mean's interval, the error of predictions and the time, beside a release."""

import itertools
from collections import defaultdict

import numpy as np

from ..problems.models import grown
from ..problems.real import damped_series
from ..problems.release import COMMIT, in_release, mean_of, prediction_error, seconds_of
from ..problems.set_aside import FORMULAS, SOLVERS
from ..tools import cube, geometric_mean, goal, lhs, spread
from .outputs import ALL, FILES, FLOOR, read_files, runs_of

SEEDS = {40: range(3800, 3812), 150: range(3800, 3806)}
DESIGNS = {
    "our design": lambda size, dimension, seed: grown(np.empty((0, dimension)), size, seed),
    "plain LHS": lhs,
    "random sample": lambda size, dimension, seed: np.random.default_rng(seed).random(
        (size, dimension)
    ),
}


def both(function, tasks):
    return np.array([spread(function, tasks), in_release(function, tasks)])


def sample(name, size, design, seed):
    if name in FILES:
        return *runs_of(name, size, seed)[:3], seed
    model = (FORMULAS | SOLVERS)[name]
    unit = DESIGNS[design](size, model.dimension, seed)
    return model.distribution, model.points(unit), model(unit), seed


def true_range(name):
    """Return the ends between which a true mean lies: three standard errors of four parts."""
    parts = (FORMULAS | SOLVERS)[name].outputs.reshape(4, -1).mean(axis=1)
    return parts.mean() + 1.5 * parts.std(ddof=1) * np.array([-1, 1])


def widths(report):
    truths = dict(
        zip(FORMULAS | SOLVERS, spread(true_range, [[n] for n in FORMULAS | SOLVERS]), strict=True)
    )
    whole = in_release(mean_of, [(*FILES[name], 0) for name in FILES])
    truths |= {name: bounds[1:] for name, bounds in zip(FILES, whole, strict=True)}
    cases = [
        (name, size, design, seed)
        for name, size, design in itertools.product(truths, SEEDS, DESIGNS)
        for seed in SEEDS[size]
        if name not in FILES or design == "random sample"
    ]
    values, lower, upper = np.moveaxis(both(mean_of, spread(sample, cases)), 2, 0)
    least, most = np.transpose([truths[case[0]] for case in cases])
    holds, ratios = (lower <= most) & (least <= upper), np.divide(*(upper - lower))
    excess = (upper - lower) / 2 / np.abs(values - (least + most) / 2)
    groups = defaultdict(list)
    for place, (name, size, design, _) in enumerate(cases):
        kind = "formulas" if name in FORMULAS else "real simulators"
        for key in (name, (name, size), (kind, size, design), (kind, size, "any")):
            groups[key].append(place)

    def coverage(key):
        return [f"{share:.1%}" for share in holds[:, groups[key]].mean(axis=1)]

    rows = []
    for key in itertools.product(["formulas", "real simulators"], SEEDS, [*DESIGNS, "any"]):
        ratio, bar = np.median(ratios[groups[key]]), {40: 0.6, 150: 0.8}[key[1]]
        bar = bar if key[0] == "formulas" else 1
        over = "{:.1f} ({:.1f})".format(*np.median(excess[:, groups[key]], axis=1))
        is_met = ratio <= bar and holds[0, groups[key]].mean() >= 0.95
        rows.append(
            [
                *key,
                ratio,
                over if key[0] == "formulas" else "-",
                *coverage(key),
                goal(f"{bar}, 95%", is_met),
            ]
        )
    header = ["models", "runs", "design", "width", f"half-width over error ({COMMIT})", "coverage"]
    report.table(
        f"A mean's interval: median width over that of {COMMIT}", [*header, COMMIT, "goal"], rows
    )
    rows = [
        [
            name,
            *(np.median(ratios[groups[name, size]]) for size in SEEDS),
            *coverage(name),
            goal("85%", holds[0, groups[name]].mean() >= 0.85),
        ]
        for name in truths
    ]
    header = ["model", *(f"width, {size} runs" for size in SEEDS), "coverage", COMMIT, "goal"]
    report.table("The same for each model", header, rows)


def errors(report):
    names, sizes, seeds = [*FILES, *ALL], (50, 150), range(3800, 3806)
    tasks = [runs_of(*case) for case in itertools.product(names, sizes, seeds)]
    found = np.maximum(both(prediction_error, tasks), FLOOR).reshape(2, len(names), -1)
    ratios, is_real = geometric_mean(found[0] / found[1], 1), np.isin(names, [*FILES, "ignition"])
    rows = [
        [
            kind,
            geometric_mean(own := ratios[rows]),
            np.median(own),
            own.max(),
            np.array(names)[rows][own.argmax()],
            goal("1.3", own.max() <= 1.3),
        ]
        for kind, rows in (("real simulators", is_real), ("formulas", ~is_real))
    ]
    header = ["outputs", "geometric mean", "median", "worst", "which is", "goal"]
    report.table(
        f"The error of predictions over that of {COMMIT}, from 50 and 150 runs", header, rows
    )


def ten_outputs(x):
    """Return outputs of eight inputs that are no polynomial: smooth, and the last two kinked."""
    rng, found = np.random.default_rng(0), []
    for k in range(10):
        one, other = (rng.dirichlet(np.ones(8), 2) @ x.T - 0.5) * 4
        shapes = np.sin(2 * one) + other / 2, np.hypot(1, one) / (2 + np.tanh(other))
        found.append(np.maximum(one, other) if k > 7 else shapes[k % 2])
    return np.transpose(found)


def speed(report):
    few, x, many = (lhs(size, 8, 0) for size in (40, 200, 1000))
    y, asked = (
        ten_outputs(x),
        ["mean", "deviation", "quantile", "probability", "indices", "predictions"],
    )
    cases = [("ten outputs", question, x, y) for question in asked]
    cases += [("ten outputs", question, few, ten_outputs(few)) for question in ("mean", "indices")]
    cases += [("three outputs", "mean", many, ten_outputs(many)[:, :3])]
    cases += [
        ("three, capped", "mean", x, np.minimum(y[:, :3], np.quantile(y[:, :3], 0.8, axis=0)))
    ]
    cases += [("three, with crashes", "mean", x, np.where(x[:, :1] > 0.9, np.nan, y[:, :3]))]
    cases += [("1000 steps", "bands", x, damped_series(x, np.linspace(0, 3, 1000)))]
    cases += [("one output", "rare event", x, y[:, 1:2])]
    found, rows = both(seconds_of, [(question, cube(8), *runs) for _, question, *runs in cases]), []
    for (name, question, own, _), (now, then) in zip(cases, found.T, strict=True):
        bar = 0.5 if question in ("indices", "probability") and len(own) == 200 else 1
        rows.append([question, name, len(own), now, then, goal(bar, now <= bar * then)])
    header = ["question", "outputs", "runs", "seconds", COMMIT, "goal"]
    report.table("Processor time with 8 inputs, the fits included", header, rows)


def run(report):
    read_files(report.published / "data")
    for section in (widths, errors, speed):
        section(report)
