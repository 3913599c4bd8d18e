import json
from pathlib import Path

import models
import naive
import numpy as np
import pytest
from shell import declare

import ot_elhs


def test_the_example_holds_the_mean_of_its_formula(run):
    words = ["--above", 20, "--below", "-1e3", "--quantile", "90%", "--plot", "plot.png", "--json"]
    found = json.loads(run("estimate", "--example", *words).out)["estimates"]
    truth = 5 * 8.5 * (1 / 200 - 1 / 800) / np.log(4) * (25 / 48) * 1e14 / (3 * 210e9)
    assert found[0]["interval"][0] < truth < found[0]["interval"][1]
    assert [entry["name"][:3] for entry in found] == ["mea", "sta", "P(d", "P(d", "90%"]
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_a_journal(run):
    ot_elhs.SequentialLHSAlgorithm(
        models.fragile, naive.cube(2), 40, maximumRuns=40, journal="j"
    ).run()
    answer = run("estimate", "j", *declare(X0="0..1", X1="0..1"), "--of", "y0")
    assert float(answer.out.split("among the runs that succeed: ")[1].split()[0]) == pytest.approx(
        1.5, abs=0.1
    )
    assert "8 of 40 runs crashed, mostly where X0 is outside" in answer.err
    assert (
        "no column is named stress"
        in run("estimate", "j", *declare(X0="0..1"), "--of", "stress", status=1).err
    )


def test_a_tolerance_tells_how_many_runs_to_add(run, rng):
    y = rng.normal(10, 1, 100)
    np.savetxt("runs", np.c_[rng.random(100), y], header="x y", comments="")
    found = json.loads(run("estimate", "runs", "--of", "y", "--tolerance", 0.01, "--json").out)
    needed = (1.984 * y.std(ddof=1) / y.mean() / 0.01) ** 2 - 100
    assert found["tolerance"]["runs_to_add"] == pytest.approx(needed, rel=0.05)
    assert "±1: met" in run("estimate", "runs", "--of", "y", "--tolerance", 1, "--absolute").out
    assert "--of" in run("estimate", "runs", status=2).err
