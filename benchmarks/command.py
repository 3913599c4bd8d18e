"""Reading a large file, beside NumPy's reader of clean files."""

import tempfile
from pathlib import Path

import numpy as np

from ot_elhs._cli.batches import Batches

from .tools import goal, median_seconds


def row(path, form):
    values = np.random.default_rng(0).random((1_000_000, 8))
    np.savetxt(path, values, form, ",", header="a,b,c,d,e,f,g,h", comments="")
    ours, peer = median_seconds(
        lambda: Batches([path], []), lambda: np.loadtxt(path, delimiter=",", skiprows=1), repeats=3
    )
    return [f"``{form}``", ours, peer, goal("under 5", ours < 5)]


def run(report):
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(Path(folder, "runs.csv"), form) for form in ("%.6f", "%.6e", "%.17g", "%.18e")]
    header = ["numbers", "ot-elhs", "numpy.loadtxt", "goal"]
    report.table("Seconds to read a million rows by 8 and infer their rounding", header, rows)
