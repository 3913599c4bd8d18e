import os
import subprocess
import sys

import naive
import numpy as np
import pandas as pd
import pytest
from shell import declare, report, table

INPUTS = declare(a="0..1", b="0..1")


@pytest.mark.parametrize("form", [None, "%.6f", "%.4g"])
def test_a_plan_given_with_its_results_counts_once(run, rng, form):
    plan = pd.DataFrame(naive.lhs(20, 2, rng), columns=["a", "b"])
    plan.to_csv("plan.csv", index=False)
    plan.assign(y=1.5)[::-1].to_csv("results.csv", index=False, float_format=form)
    out, err = run("expand", "plan.csv", "results.csv", *INPUTS, "--add", 20, "--all")
    assert "plan.csv, lines 2-21: 20 dropped as repeats" in err
    assert "40 points (20 kept, 20 new) in dimension 2: a strict" in err
    assert [float(row[2]) for row in table(out)[1:21]] == [1.5] * 20


def test_rows_that_rounding_makes_equal_all_count(run, rng):
    np.savetxt("a.txt", naive.lhs(300, 2, rng), "%.1f", header="a b")
    assert report(run, "a.txt", *INPUTS, "--resolution", 0.1)["size"] == 300


def test_require_drops_failed_runs_and_the_lines_are_named(run, rng):
    runs = pd.DataFrame(naive.lhs(20, 2, rng), columns=["a", "b"]).assign(Stress=2.5)
    runs.loc[[3, 4, 9], "Stress"] = np.nan, np.inf, np.nan
    runs.to_csv("runs.csv", index=False)
    words = ("rebuild", "runs.csv", *INPUTS, "--size")
    assert "lines 5-6, 11: Stress is missing" in run(*words, 20).err
    err = run(*words, 20, "--require", "stress").err
    assert "lines 5-6, 11: 3 dropped" in err
    assert "17 kept, 3 new" in err
    assert "no column is named strain" in run(*words, 20, "--require", "strain", status=1).err
    out, err = run(*words, 19, "--all")
    lost = runs.index[~runs.a.isin([float(row[0]) for row in table(out)[1:]])]
    assert str(lost[0] + 2) in err.partition("discarded: runs.csv")[2]


def test_correlated_runs_are_pointed_out(run, rng):
    unit = naive.lhs(100, 2, rng)
    np.savetxt("a.txt", np.sort(unit, axis=0), header="a b")
    for words in (("expand", "--add", 5), ("rebuild", "--size", 100)):
        assert "a and b (+1.00)" in run(*words, "a.txt").err
    assert "a and b" in report(run, "a.txt")["correlation_misfit"]


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_output_to_an_open_file_appends(tmp_path):
    log = tmp_path / "log.txt"
    log.write_text("earlier\n")
    words = "-m ot_elhs new --size 2 --input x=0..1 -o /dev/stdout"
    with log.open("a") as sink:
        subprocess.run([sys.executable, *words.split()], stdout=sink, check=True)
    assert log.read_text().split()[:2] == ["earlier", "x"]
