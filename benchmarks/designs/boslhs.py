"""Tables 3 and 4 of Fountzoulas' thesis, two more for higher dimensions, and speed."""

from decimal import Decimal

import numpy as np
from scipy.stats import qmc

import ot_elhs
from ot_elhs._core.criteria import centred_discrepancy
from ot_elhs.chaospy import boslhs_samples

from ..tools import cube, goal, median_seconds, peak_over_output, timed

# The thesis' mean C2 of BOSLHS, from the smallest size up. Strings keep its number of digits.
THESIS = {
    4: "0.1554 0.1102 0.0655 0.0418 0.027 0.0169 0.0107 0.0071 0.0047 0.003 0.0019 0.0012 "
    "0.00083778 0.00053263",
    8: "0.2840 0.2112 0.1432 0.0974 0.0671 0.0434 0.0295 0.0203 0.0138 0.0092 0.0064 0.0043 0.0029",
}


def grid(size, dimension, rng=None):
    """Return the largest full grid of at most `size` points: cell centres, or jittered."""
    side = int(size ** (1 / dimension) + 1e-9)
    cells = np.indices([side] * dimension).reshape(dimension, -1)
    return (cells + (0.5 if rng is None else rng.random(cells.shape))) / side


SAMPLERS = {
    "BOSLHS": lambda n, d, rng: boslhs_samples(n, d, random_shift=False, seed=rng),
    "centred LHS": lambda n, d, rng: qmc.LatinHypercube(d, scramble=False, rng=rng).random(n).T,
    "Monte Carlo": lambda n, d, rng: rng.random((d, n)),
    "jittered": grid,
    "tensor product": lambda n, d, rng: grid(n, d),
    "Sobol'": lambda n, d, rng: qmc.Sobol(d, rng=rng).random(n).T,
}


def mean_c2(name, size, dimension, rng):
    repeats = 40 if size <= 4096 else 10 if name == "BOSLHS" else 3
    draws = (
        SAMPLERS[name](size, dimension, rng) for _ in range(1 if "tensor" in name else repeats)
    )
    return float(np.mean([centred_discrepancy(design) for design in draws]))


def thesis_tables(report, rng):
    for dimension, column in THESIS.items():
        rows = []
        for step, text in enumerate(column.split()):
            size = 2 * dimension << step
            values = [mean_c2(name, size, dimension, rng) for name in SAMPLERS]
            # The thesis gives four decimals and drops trailing zeros.
            slack = 0.5 * 10.0 ** min(Decimal(text).as_tuple().exponent, -4)
            rows.append(
                [size, text, *values, goal("4%", values[0] <= 1.04 * (float(text) + slack))]
            )
        report.table(
            f"Mean C2 in dimension {dimension}", ["size", "thesis", *SAMPLERS, "goal"], rows
        )


def higher_dimensions(report, rng):
    names = ["BOSLHS", "centred LHS", "Monte Carlo", "Sobol'"]
    for dimension in (16, 32):
        rows = []
        for size in (2**power for power in range(dimension.bit_length(), 15)):
            values = [mean_c2(name, size, dimension, rng) for name in names]
            rows.append(
                [size, *(f"{v:.4g}" for v in values), goal("below LHS", values[0] < values[1])]
            )
        report.table(f"Mean C2 in dimension {dimension}", ["size", *names, "goal"], rows)


def exchanges(report):
    rows = []
    boslhs_samples(16, 2, criterion="c2", seed=0)
    for dimension, column in THESIS.items():
        for size in (256, 1024, 4096):
            thesis = float(column.split()[(size // (4 * dimension)).bit_length()])
            design, seconds = timed(
                boslhs_samples, size, dimension, random_shift=False, criterion="c2", seed=0
            )
            value = centred_discrepancy(design)
            gain = 1 - value / thesis
            rows.append(
                [
                    f"{size} x {dimension}",
                    value,
                    f"{gain:.0%}",
                    seconds,
                    goal("20% or more", gain >= 0.2),
                ]
            )
    report.table(
        'With "c2" at default effort', ["size", "C2", "below the thesis", "seconds", "goal"], rows
    )


def speed_row(size, dimension, factor):
    arrays, samples, peer = median_seconds(
        lambda: boslhs_samples(size, dimension, seed=0),
        lambda: ot_elhs.BOSLHSExperiment(cube(dimension), size, seed=0).generate(),
        lambda: qmc.LatinHypercube(dimension, rng=0).random(size),
    )
    memory = peak_over_output(lambda: boslhs_samples(size, dimension, seed=0))
    verdict = goal(
        f"{factor} x SciPy, memory under 4", max(arrays, samples) <= factor * peer and memory < 4
    )
    return [f"{size:,} x {dimension}", arrays, samples, peer, memory, verdict]


def run(report):
    rng = np.random.default_rng(0)
    thesis_tables(report, rng)
    higher_dimensions(report, rng)
    exchanges(report)
    rows = [speed_row(*case) for case in ((2**20, 8, 1), (65_536, 32, 3), (4096, 128, 3))]
    header = [
        "size",
        "boslhs_samples",
        "BOSLHSExperiment",
        "SciPy's LHS",
        "peak over output",
        "goal",
    ]
    report.table("Seconds and memory in the unit cube", header, rows)
