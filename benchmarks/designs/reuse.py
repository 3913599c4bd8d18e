"""The choice of rows to keep, beside a least-degree greedy and HiGHS alone."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import milp
from scipy.sparse import csr_array

import ot_elhs

from ..problems.published import load
from ..tools import cube, goal, timed


def select(runs, distribution, size):
    """Return the rows kept, their bound, and the seconds, with no annealing of the new rows."""

    def work():
        experiment = ot_elhs.LHSFromSampleExperiment(
            runs, distribution, size, spaceFilling=None, seed=0
        )
        experiment.generate()
        return experiment.getResult()

    result, seconds = timed(work)
    return len(result.getKeptIndices()), result.getKeptUpperBound(), seconds


def uniform_rows(rows, dimension, seed=0):
    return np.random.default_rng(seed).random((rows, dimension))


def incidence(unit, size):
    strata = (unit * size).astype(int) + size * np.arange(unit.shape[1])
    rows = np.repeat(np.arange(len(unit)), unit.shape[1])
    return csr_array((np.ones(strata.size), (strata.ravel(), rows)))


def greedy(unit, size):
    matrix = incidence(unit, size)
    rivals = ((matrix.T @ matrix) > 0).astype(float)
    alive, kept = np.ones(len(unit)), 0
    while alive.any():
        row = np.argmin(np.where(alive > 0, rivals @ alive, np.inf))
        alive[rivals[[row]].nonzero()[1]] = 0
        kept += 1
    return kept


def highs(unit, size, seconds):
    constraints, options = [(incidence(unit, size), 0, 1)], {"time_limit": seconds}
    return round(
        -milp(
            -np.ones(len(unit)),
            integrality=1,
            bounds=(0, 1),
            constraints=constraints,
            options=options,
        ).fun
    )


def warm_up():
    for _ in range(4):  # One compilation can use up the limit before the next kernel is reached.
        ot_elhs.planReuse(uniform_rows(600, 5), cube(5), [100], timeLimit=0.5)


def with_memory(rows, dimension, size):
    warm_up()
    found = select(uniform_rows(rows, dimension), cube(dimension), size)
    with open("/proc/self/status") as status:  # Unlike ru_maxrss, this is not inherited.
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return *found, peak / 2**20


def run(report):
    warm_up()
    if (report.published / "data").is_dir():
        rows = []
        cases = [("emuPK", size) for size in (1100, 1300, 1500, 2000)]
        for name, size in [*cases, ("Quijote", 1800), ("Dakota", 20)]:
            kept, bound, seconds = select(*load(report.published / "data", name), size)
            rows.append(
                [
                    name,
                    size,
                    kept,
                    seconds,
                    goal("proven in a second", kept == bound and seconds < 1),
                ]
            )
        report.table("Published designs", ["design", "size", "kept", "seconds", "goal"], rows)
    dense, wide = [uniform_rows(5000, 5, seed) for seed in range(3)], uniform_rows(1000, 8)
    rows = []
    for unit, size, name, peer, factor in (
        *((unit, 1000, "greedy", greedy(unit, 1000), 1.08) for unit in dense),
        (wide, 1500, "HiGHS, 60 s", highs(wide, 1500, 60), 1.0),
    ):
        kept, bound, seconds = select(unit, cube(unit.shape[1]), size)
        verdict = goal(f"{kept / peer:.3f} of it, {factor} or more", kept >= factor * peer)
        rows.append(
            ["{} x {}".format(*unit.shape), size, kept, bound, seconds, f"{name}: {peer}", verdict]
        )
    report.table(
        "Hard cases, uniform rows",
        ["rows", "size", "kept", "bound", "seconds", "peer", "goal"],
        rows,
    )
    rows = []
    for count, dimension, size in ((100_000, 2, 100_000), (500_000, 5, 250)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            kept, bound, seconds, memory = pool.submit(with_memory, count, dimension, size).result()
        text, is_met = (
            ("proven in 2 s", kept == bound and seconds < 2)
            if dimension == 2
            else ("the 10 s limit, with set-up", seconds < 10.5)
        )
        rows.append(
            [
                f"{count:,} x {dimension}",
                size,
                kept,
                bound,
                seconds,
                memory,
                goal(f"{text}, under 2 GB", is_met and memory < 2),
            ]
        )
    report.table("Scale", ["rows", "size", "kept", "bound", "seconds", "process GB", "goal"], rows)
