"""How busy a study keeps its workers when a few runs are slow."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import ot_elhs

from ..tools import cube, goal, timed

WORKERS, RUNS, SECONDS = 8, 320, 0.05


def straggling(x):
    """Sleep, 15 times longer in 5% of the runs, and return for how long."""
    seconds = SECONDS * (15 if x[0] > 0.95 else 1)
    time.sleep(seconds)
    return seconds


def busy(pool, seed, **options):
    study = ot_elhs.SequentialLHSAlgorithm(
        straggling, cube(3), 16, maximumRuns=RUNS, executor=pool, seed=seed, **options
    )
    seconds = timed(study.run)[1]
    return np.sum(study.getResult().getOutputSample()) / WORKERS / seconds, study.getResult()


def run(report):
    rows = []
    ot_elhs.SequentialLHSAlgorithm(sum, cube(3), 16, maximumRuns=48).run()
    with ThreadPoolExecutor(WORKERS) as pool:
        for name, options in (
            ("a budget alone", {}),
            ("a criterion, submitAhead=True", {"criterion": lambda _: False, "submitAhead": True}),
            ("a criterion", {"criterion": lambda _: False}),
        ):
            shares, results = zip(*(busy(pool, seed, **options) for seed in range(3)), strict=True)
            rows.append(
                [
                    name,
                    f"{np.mean(shares):.0%}",
                    "" if rows else goal("70%", np.mean(shares) >= 0.7),
                ]
            )
        plain = [timed(lambda r=r: sum(pool.map(straggling, r.getInputSample()))) for r in results]
    rows.append(
        [
            "a plain map of the same points",
            f"{np.mean([w / WORKERS / s for w, s in plain]):.0%}",
            "",
        ]
    )
    title = (
        f"{RUNS} runs in batches of 16 on {WORKERS} workers, 5% of them 15 times slower, 3 seeds"
    )
    report.table(title, ["stopped by", "workers busy", "goal"], rows)
