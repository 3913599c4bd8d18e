"""What a study adds to each run of an external program, and how it copes with hangs and crashes."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import ot_elhs
from ot_elhs._cli.main import main

from ..tools import cube, goal, timed

FLAKY = """case $(awk 'BEGIN { print int(20 * {a}) }') in 3) sleep 999;; 7) kill -SEGV $$;; esac
awk 'BEGIN { printf "y = %.17g", {a} + {b} }'"""
MEASURED = """import re, sys
from ot_elhs._cli.main import main
main(sys.argv[1:])
print(re.search("VmHWM.*", open("/proc/self/status").read())[0])"""


def overhead(folder, size, *options):
    """Return the milliseconds for each run of the whole command, whose solver only prints."""
    journal = Path(folder, f"{time.monotonic_ns()}.csv")
    inputs = [word for name in "abcd" for word in ("--input", f"{name}=0..1")]
    words = ["run", *inputs, "--command", "echo y = {a} from {b} {c} {d}", "--journal", journal]
    return 1e3 * timed(main, [*map(str, words), "--max-runs", str(size), *options])[1] / size


def with_a_mesh(folder, size):
    """Return the milliseconds for each run of a case with a mesh of 100 MB, and the MB kept."""
    case, runs = Path(folder, "case"), Path(folder, "meshed")
    case.mkdir()
    (case / "mesh").write_bytes(bytes(10**8))
    (case / "deck").write_text("y = {X0}\n")
    model = ot_elhs.ExternalModel("cat deck", ["X0"], case=case, folder=runs)
    study = ot_elhs.SequentialLHSAlgorithm(
        model, cube(1), size, maximumRuns=size, journal=Path(folder, "meshed.csv"), seed=0
    )
    seconds = timed(study.run)[1]
    return 1e3 * seconds / size, sum(path.lstat().st_size for path in runs.rglob("*")) / 1e6


def reading(folder, megabytes, options):
    """Return the seconds for a run whose log has its result first, and then near misses."""
    result = "stress = 250\ndisplacements\n 21 1 2 end\n"
    chatter = "max stress = 1.5e-3 at step 12\n displacements of set A\n 121 1.0 2.0\n"
    log = Path(folder, "log")
    log.write_text(result + chatter * (megabytes * 10**6 // len(chatter)))
    with tempfile.TemporaryDirectory(dir=folder) as runs:
        model = ot_elhs.ExternalModel(["cat", str(log)], ["a"], folder=runs, **options)
        answer, seconds = timed(model, [0])
    assert answer in ({"stress": 250}, {"u": 2})
    return seconds


def long_log(folder, line):
    """Return the seconds and megabytes on a log of 200 MB, of ``--try`` and of a study's run."""
    lines = "".join(line.format(k=k, x=np.sin(k)) for k in range(10_000))
    with open(log := Path(folder, "long"), "w") as sink:
        sink.write("mass = 5\n")
        sink.writelines([lines] * (2 * 10**8 // len(lines) if lines else 0))
        sink.write("stress = 250\n")
    figures = []
    with tempfile.TemporaryDirectory(dir=folder) as runs:
        words = ["run", "--input", "a=0..1", "--command", f"cat {log}", "--max-runs", "1"]
        for more in (["--try"], []):
            command = [sys.executable, "-c", MEASURED, *words, "--journal", f"{runs}/j.csv", *more]
            out, seconds = timed(subprocess.check_output, command, stderr=subprocess.DEVNULL)
            figures += [seconds, int(out.split()[-2]) / 1e3]
        assert {"mass", "stress"} <= {*Path(runs, "j.csv").read_text().split("\n")[0].split(",")}
    return figures


def flaky(folder, executor):
    model = ot_elhs.ExternalModel(["sh", "-c", FLAKY], ["a", "b"], folder=folder, timeLimit=2)
    study = ot_elhs.SequentialLHSAlgorithm(
        model, cube(2), 100, maximumRuns=100, executor=executor, seed=0
    )
    study.run()
    result = study.getResult()
    right = np.ravel(result.getOutputSample()) == np.sum(result.getInputSample(), axis=1)
    counts = [
        sum(word in own for own in result.getFailureMessages()) for word in ("limit", "signal")
    ]
    return [*counts, int(right.sum()), goal("5, 5, 90", [*counts, right.sum()] == [5, 5, 90])]


def run(report):
    with tempfile.TemporaryDirectory() as folder:
        overhead(folder, 60)
        rows = []
        for name, options in (
            ("growing, the default", ()),
            ("of 100", ("--batch", "100")),
            ("of 20", ("--batch", "20")),
        ):
            few, many = (overhead(folder, size, *options) for size in (1000, 10_000))
            rows.append([name, few, many, goal("15", max(few, many) < 15)])
        title = "Milliseconds for each run of ``ot-elhs run``, all included"
        report.table(title, ["batches", "1000 runs", "10,000 runs", "goal"], rows)
        each, left = with_a_mesh(folder, 1000)
        report.table(
            "1000 runs of a case with a mesh of 100 MB",
            ["milliseconds for each run", "megabytes kept in all", "goal"],
            [[each, left, goal("10, less than one mesh", each < 10 and left < 100)]],
        )
        rows = []
        for name, options in (
            ("``stress``, by its name", {"outputNames": ["stress"]}),
            ("``displacements {*} 21 {} {u}``", {"patterns": ["displacements {*} 21 {} {u}"]}),
            ("``{} {} {u} end``", {"patterns": ["{} {} {u} end"]}),
        ):
            small, large = (reading(folder, size, options) for size in (10, 100))
            rows.append([name, small, large, goal("linear", large < 15 * small)])
        title = "Seconds to read a log whose result is at its very start"
        report.table(title, ["output", "10 MB", "100 MB", "goal"], rows)
        rows = []
        for name, line in (
            ("none", ""),
            ("``iteration 7: residual = 0.66``", "iteration {k}: residual = {x:.6e}\n"),
            ("``[0a3f] t=7 u=0.66 p=0.657``", "[{k:04x}] t={k} u={x:.2g} p={x:.3g}\n"),
            ("rows of numbers", "{k:8d} {x:.6e} {x:.6e}\n"),
        ):
            found = long_log(folder, line)
            is_met = max(found[::2]) < 10 and max(found[1::2]) < 300
            rows.append([name, *found, goal("10, 300", is_met)])
        title = "The whole command on a log of 200 MB, with no ``--of``"
        columns = ["``--try``, seconds", "megabytes", "in a study, seconds", "megabytes"]
        report.table(title, ["lines between two results", *columns, "goal"], rows)
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        )
        with ThreadPoolExecutor(4) as pool, cluster, Client(cluster) as client:
            rows = [
                ["threads, as --jobs", *flaky(folder, pool)],
                ["Dask", *flaky(folder, client.get_executor())],
            ]
        report.table(
            "100 runs, of which 5 hang and 5 crash",
            ["executor", "timed out", "crashed", "right", "goal"],
            rows,
        )
