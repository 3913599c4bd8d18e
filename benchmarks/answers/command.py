"""The command's start, a large file beside NumPy's reader of clean files, and a long report."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from ot_elhs._runs.files.options import FileOptions
from ot_elhs._runs.files.run_files import RunFiles

from ..tools import goal, lhs, median_seconds, timed


def row(path, form):
    values = np.random.default_rng(0).random((1_000_000, 8))
    np.savetxt(path, values, form, ",", header="a,b,c,d,e,f,g,h", comments="")
    ours, peer = median_seconds(
        lambda: RunFiles(FileOptions([path]), []).count_once(False),
        lambda: np.loadtxt(path, delimiter=",", skiprows=1),
        repeats=3,
    )
    return [f"``{form}``", ours, peer, goal("under 5", ours < 5)]


def start_up(report):
    cases = {
        "importing NumPy, OpenTURNS, Numba and Arrow": (
            "-c",
            "import numpy, openturns, numba, pyarrow.compute",
        ),
        "``--help``": ("-m", "ot_elhs", "--help"),
        "an error in the arguments": ("-m", "ot_elhs", "new", "--size", "3", "--input", "x=1.."),
        "``expand --example --add 7``": ("-m", "ot_elhs", "expand", "--example", "--add", "7"),
    }
    names = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    calls = (
        partial(subprocess.run, [sys.executable, *w], capture_output=True, env=names)
        for w in cases.values()
    )
    seconds = median_seconds(*calls, repeats=9)
    rows = [
        [name, own, own / seconds[0], goal(f"{most:.2g}", own <= most * seconds[0]) if most else ""]
        for name, own, most in zip(cases, seconds, (0, 1 / 3, 1 / 3, 1.8), strict=True)
    ]
    report.table("Start-up", ["process", "seconds", "over the import", "goal"], rows)


def long_report(report, folder):
    x, rng = lhs(200, 6, 0), np.random.default_rng(0)
    y = np.exp(x @ rng.normal(0, 0.4, (6, 30))) + np.abs(x[:, :1] - rng.random(30)) * x[:, 1:2]
    inputs, outputs = [*"abcdef"], [f"{a}{b}out" for a in "abcde" for b in "pqrstu"]
    runs, page = Path(folder, "outputs.csv"), Path(folder, "report.html")
    np.savetxt(
        runs, np.hstack([x, y]), "%.17g", ",", header=",".join(inputs + outputs), comments=""
    )
    words = [sys.executable, "-m", "ot_elhs", "report", runs, "-o", page]
    words += [f"--input={name}=0..1" for name in inputs]
    found = {}
    for count in 1, 1, 30:  # The first call compiles.
        asked = [f"--of={name}" for name in outputs[:count]]
        seconds = timed(subprocess.run, words + asked, capture_output=True, check=True)[1]
        found[count] = seconds, page.stat().st_size / 1e6
    is_met = found[30][0] <= 8 * found[1][0] and found[30][1] <= 4
    rows = [[1, *found[1], ""], [30, *found[30], goal("8 times the first, and 4 MB", is_met)]]
    report.table("A report of 200 runs of 6 inputs", ["outputs", "seconds", "MB", "goal"], rows)


def run(report):
    start_up(report)
    with tempfile.TemporaryDirectory() as folder:
        long_report(report, folder)
        rows = [row(Path(folder, "runs.csv"), form) for form in ("%.6f", "%.6e", "%.17g", "%.18e")]
    header = ["numbers", "ot-elhs", "numpy.loadtxt", "goal"]
    report.table("Seconds to read a million rows by 8 and infer their rounding", header, rows)
