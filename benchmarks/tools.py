"""Timing, memory and tables."""

import multiprocessing
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from ot_elhs._runtime.threads import thread_count

FIGURES = Path(__file__).parents[1] / "docs" / "figures"


def cube(dimension):
    return ot.JointDistribution([ot.Uniform(0, 1)] * dimension)


def lhs(size, dimension, seed):
    return qmc.LatinHypercube(dimension, rng=seed).random(size)


def c2(design):
    return qmc.discrepancy(np.array(design)) ** 0.5


def least_distance(design):
    return pdist(np.array(design)).min()


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def geometric_mean(values, axis=None):
    return np.exp(np.log(values).mean(axis=axis))


def _quietly(function, task):
    with warnings.catch_warnings(action="ignore"):
        return function(*task)


def spread(function, tasks):
    """Return `function(*task)` for each task, from one process for each core."""
    with ProcessPoolExecutor(thread_count(), multiprocessing.get_context("fork")) as pool:
        return list(pool.map(partial(_quietly, function), tasks))


def timed(function, *arguments, **options):
    """Return the answer and the seconds of one call."""
    start = time.perf_counter()
    answer = function(*arguments, **options)
    return answer, time.perf_counter() - start


def median_seconds(*functions, repeats=5):
    """Time the functions in turn, after one warm call of each."""
    rounds = [[timed(function)[1] for function in functions] for _ in range(repeats + 1)]
    return np.median(rounds[1:], axis=0)


def peak_over_output(function):
    """Return the peak of newly allocated memory, the output included, over the output's size."""
    tracemalloc.start()
    size = function().nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / size


def goal(text, is_met):
    return f"{text}: {'met' if is_met else '**missed**'}"


def _cell(value):
    return (
        f"{value:.3g}"
        if isinstance(value, float) and abs(value) < 999
        else (f"{value:,.0f}" if isinstance(value, float) else str(value))
    )


def _layout(title, rows):
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [
        "   " + "  ".join(map(str.ljust, row, widths)).rstrip()
        for row in [rule, cells[0], rule, *cells[1:], rule]
    ]
    return "\n".join([f".. table:: {title}", "", *lines, ""])


class Report:
    """Prints tables as reStructuredText, and may save them for the docs."""

    def __init__(self, name, published, write):
        self.name, self.published, self.write, self.parts = name, published, write, []

    def table(self, title, header, rows):
        """A last column named "goal" is printed, but left out of the docs."""
        print(_layout(title, [header, *rows]), flush=True)
        width = len(header) - (header[-1] == "goal")
        self.parts.append(_layout(title, [row[:width] for row in [header, *rows]]))

    def figure(self, figure, name=None):
        if self.write:
            figure.savefig(FIGURES / f"{name or self.name}.png", dpi=100, bbox_inches="tight")

    def close(self):
        if self.write and self.parts:
            (FIGURES / f"{self.name}.txt").write_text("\n".join(self.parts), encoding="utf-8")
