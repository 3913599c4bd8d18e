"""The annealers, beside OpenTURNS, SciPy, egobox and SMT."""

import egobox
import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
from scipy.stats import qmc
from smt.sampling_methods import LHS

import ot_elhs
from ot_elhs.chaospy import optimal_samples

from ..tools import c2, cube, goal, least_distance, median_seconds, timed

SEEDS = 5
MEASURES = {"c2": c2, "mindist": least_distance}


def native(size, dimension, seed, criterion, moves, **options):
    return optimal_samples(
        size,
        dimension,
        criterion=criterion,
        engine="native",
        iterations=moves,
        seed=seed,
        **options,
    ).T


def openturns(size, dimension, seed, criterion=None, profile=None):
    ot.RandomGenerator.SetSeed(seed)
    start = ot.LHSExperiment(cube(dimension), size, True)
    profile = profile or ot.GeometricProfile(10, 0.999, 50_000)
    return ot.SimulatedAnnealingLHS(start, criterion or ot.SpaceFillingC2(), profile).generate()


def _box(dimension):
    return np.array([[0.0, 1.0]] * dimension)


PEERS = {
    "c2": {
        "OpenTURNS": openturns,
        "SciPy": lambda n, d, seed: qmc.LatinHypercube(
            d, optimization="random-cd", rng=seed
        ).random(n),
    },
    "mindist": {
        "egobox": lambda n, d, seed: egobox.lhs(_box(d), n, seed=seed),
        "SMT": lambda n, d, seed: LHS(xlimits=_box(d), criterion="ese", seed=seed)(n),
    },
}


def measure(method, size, dimension, criterion, *arguments):
    """Return the median quality and the median seconds over the seeds."""
    runs = [timed(method, size, dimension, seed, *arguments) for seed in range(SEEDS)]
    return np.median([(MEASURES[criterion](design), seconds) for design, seconds in runs], axis=0)


def time_to_reach(report):
    figure, panels = plt.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
    rows, efforts = [], (100 * 1.3 ** np.arange(34)).astype(int).tolist()
    for row, (criterion, peers) in zip(panels, PEERS.items(), strict=True):
        native(20, 4, 0, criterion, 100)
        sign = 1 if criterion == "c2" else -1
        for panel, shape, wanted in zip(row, ((100, 5), (500, 10)), (15, 40), strict=True):
            curve = np.array([measure(native, *shape, criterion, criterion, m) for m in efforts])
            panel.semilogx(curve[:, 1], curve[:, 0], ".-", label="ot_elhs, native")
            found = {name: measure(peer, *shape, criterion) for name, peer in peers.items()}
            for name, (value, seconds) in found.items():
                panel.plot(seconds, value, "s", label=name)
                ours = curve[sign * curve[:, 0] <= sign * value][0, 1]
                factor = {"OpenTURNS": wanted, "SciPy": 100}.get(name, 20)
                # A distance must be reached that much sooner than the faster of its two peers ends.
                rival = seconds if sign > 0 else min(pair[1] for pair in found.values())
                verdict = goal(f"{factor} or more", rival / ours >= factor)
                rows.append(
                    [
                        criterion,
                        "{} x {}".format(*shape),
                        name,
                        value,
                        seconds,
                        ours,
                        rival / ours,
                        verdict,
                    ]
                )
            panel.set(title="{} x {}".format(*shape), xlabel="seconds")
            panel.set_ylabel(
                "C2 (less is better)" if sign > 0 else "least distance (more is better)"
            )
            panel.legend()
    header = ["criterion", "size", "peer", "value", "its seconds", "ours", "times less", "goal"]
    report.table(f"Time to reach a peer's quality, medians of {SEEDS} seeds", header, rows)
    report.figure(figure)


def validation_targets(report):
    rows = []
    for size, dimension, criterion, target, moves in (
        (100, 50, "c2", 22.176, 2_500_000),
        (100, 50, "mindist", 2.653, 500_000),
        (10, 2, "c2", 0.0664, 100_000),
        (10, 2, "mindist", 0.272, 100_000),
    ):
        native(10, dimension, 0, criterion, 100)
        runs = [
            timed(native, size, dimension, seed, criterion, moves, random_shift=False)
            for seed in range(SEEDS)
        ]
        values = [MEASURES[criterion](design) for design, _ in runs]
        seconds = max(t for _, t in runs)
        worst = max(values) if criterion == "c2" else min(values)
        is_met = seconds < 1 and (worst <= target if criterion == "c2" else worst >= target)
        verdict = goal(f"{target} in a second", is_met)
        rows.append(
            [f"{size} x {dimension}", criterion, f"{moves:,}", f"{worst:.5g}", seconds, verdict]
        )
    title = f"The cases of OpenTURNS' validation, cell-centred, worst of {SEEDS} seeds"
    report.table(title, ["size", "criterion", "moves", "value", "seconds", "goal"], rows)


def fitted_profile(report):
    rows, profile = [], ot.GeometricProfile()
    for name, judge in (
        ("c2", ot.SpaceFillingC2()),
        ("phip", ot.SpaceFillingPhiP()),
        ("mindist", ot.SpaceFillingMinDist()),
    ):
        for size, dimension, count in ((10, 2, 2000), (20, 5, 300), (50, 3, 60), (100, 5, 20)):
            seeds = range(count)
            default = np.mean(
                [judge.evaluate(openturns(size, dimension, s, judge, profile)) for s in seeds]
            )
            options = {"criterion": name, "iterations": profile.getIMax()}
            fitted = np.mean(
                [
                    judge.evaluate(optimal_samples(size, dimension, seed=s, **options).T.copy())
                    for s in seeds
                ]
            )
            verdict = goal("better", (fitted < default) == judge.isMinimizationProblem())
            rows.append(
                [
                    name,
                    f"{size} x {dimension}",
                    len(seeds),
                    f"{default:.4g}",
                    f"{fitted:.4g}",
                    verdict,
                ]
            )
    title = f'engine="openturns" and that annealer\'s defaults, at {profile.getIMax()} moves'
    report.table(title, ["criterion", "size", "seeds", "defaults", "ours", "goal"], rows)


def evaluation(report):
    experiment = ot_elhs.OptimalBaseExperiment(cube(8), 8192, spaceFilling=None, seed=0)
    design = experiment.generate()
    ours, peer = median_seconds(
        experiment.getResult().getC2, lambda: ot.SpaceFillingC2().evaluate(design)
    )
    row = [ours, peer, peer / ours, goal("5 or more", peer >= 5 * ours)]
    report.table(
        "Seconds for the C2 of 8192 x 8", ["ot_elhs", "OpenTURNS", "times less", "goal"], [row]
    )


def run(report):
    for section in (time_to_reach, validation_targets, fitted_profile, evaluation):
        section(report)
