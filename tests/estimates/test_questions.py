"""What a journal remembers, expressions of outputs, and files in Python."""

import json
import pickle
import shlex
import sys
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import assert_holds, ends
from scipy import special
from shell import declare

import ot_elhs

NORMAL = declare(a="Normal(0, 1)", b="Normal(0, 1)")
SOLVER = """import sys
a, b = map(float, sys.argv[1:])
print(f"capacity = {5 + a}\\ndemand = {1 + b}\\nT = {[a + k * (4 - k) for k in range(5)]}")
print(f"a/b = {7 + a}")
"""


def study(run, *words):
    Path("solve.py").write_text(SOLVER)
    solver = f"{shlex.quote(sys.executable)} -S {Path('solve.py').absolute()} {{a}} {{b}}"
    return run("run", *NORMAL, "--command", solver, "--journal", "j.csv", *words)


def answer(run, *words):
    return json.loads(run("estimate", *words, "--json").out)


def test_an_aimed_study_gives_one_probability_through_every_door(run):
    words = "--of", "capacity - demand", "--below", 0, "--tolerance", "10%", "--max-runs", 80
    line = study(run, *words).out.splitlines()[0]
    assert pd.read_csv("j.csv").columns[5:-2].tolist() == ["capacity", "demand"]
    assert run("estimate", "j.csv").out.splitlines()[0] == line
    assert answer(run, "j.csv")["tolerance"]["met"]
    loaded = ot_elhs.loadStudy("j.csv")
    found = loaded.getReliabilityAnalysis().computeProbability()
    assert str(found) == line
    assert loaded.getReliabilityAnalysis().isConfirmed()
    assert_holds(found, special.ndtr(-(8**0.5)), 3e-4)
    same = loaded.getReliabilityAnalysis(failsWhen="capacity < demand").computeProbability()
    runs = ot_elhs.loadRuns("j.csv", outputs="capacity - demand")
    assert ends(same) == ends(found) == ends(runs.getAnalysis().computeProbability("<", 0))
    analysis = loaded.getOutputAnalysis()
    assert ends(analysis.computeProbability("<", 0, "capacity - demand")) == ends(found)
    assert str(analysis.computeMean("capacity - demand")) == str(runs.getAnalysis().computeMean())
    run("report", "j.csv")
    assert "A case fails if <code>capacity - demand &lt; 0" in Path("report.html").read_text()
    assert line in study(run, *words).out


def test_a_journal_remembers_statistics_and_what_is_given_replaces_them(run):
    words = "--of", "demand", "--quantile", 0.9, "--tolerance", "5%", "--level", 0.9
    study(run, *words, "--max-runs", 40)
    found = answer(run, "j.csv")
    assert [e["statistic"] for e in found["estimates"]] == [
        "mean",
        "standard deviation",
        "quantile",
    ]
    assert (found["level"], found["tolerance"]["met"]) == (0.9, True)
    assert answer(run, "j.csv", "--above", 1)["estimates"][-1]["name"] == "P(demand > 1)"
    assert len(answer(run, "j.csv", "--of", "demand")["estimates"]) == 2
    assert "indices of demand" in run("sensitivity", "j.csv").out
    with pytest.raises(TypeError, match="not asked about one event"):
        ot_elhs.loadStudy("j.csv").getReliabilityAnalysis()


def test_an_output_that_looks_like_an_expression_is_itself(run):
    study(run, "--of", "a/b", "--max-runs", 20)
    assert answer(run, "j.csv")["estimates"][0]["value"] == pytest.approx(7)


def test_the_extremes_of_a_series(run):
    told = study(run, "--fails-when", "max(T) > 7", "--max-runs", 60)
    assert "stopped by the criterion" in told.err
    loaded = ot_elhs.loadStudy("j.csv")
    analysis = pickle.loads(pickle.dumps(loaded.getReliabilityAnalysis()))
    assert_holds(analysis.computeProbability(), special.ndtr(-3), 2e-4)
    mean, _ = answer(run, "j.csv", "--of", "max(T) - min(T) + b")["estimates"]
    assert mean["value"] == pytest.approx(4)
    assert "write max(T) or min(T)" in run("estimate", "j.csv", "--of", "T + 1", status=1).err


def test_unnamed_outputs_are_the_series_y(rng):
    x = np.array(ot.LHSExperiment(ot.Normal(2), 40).generate())
    y = x[:, :1] + np.linspace(0, 1, 5)
    found = ot_elhs.ReliabilityAnalysis(x, y, ot.Normal(2), failsWhen="max(y) > 1.5")
    assert_holds(found.computeProbability(), special.ndtr(-0.5), 0.02)


def test_aimed_runs_that_have_no_mark_are_not_counted_as_a_sample():
    def model(x):
        return np.sin(3 * x[:, 1]) / 2 + x[:, 0] + np.abs(x[:, 2]) / 2

    inputs, true = ot.Normal(3), np.mean(model(np.array(ot.Normal(3).getSample(10**6))) > 2.2)
    x = np.array(ot.LHSExperiment(inputs, 20).generate())
    for _ in range(3):
        analysis = ot_elhs.ReliabilityAnalysis(x, model(x), inputs, ">", 2.2, seed=0)
        assert_holds(analysis.computeProbability(), true)
        x = np.vstack([x, analysis.proposePoints(10)])


def test_python_gets_the_checks_of_the_command(run, rng):
    table = pd.DataFrame(rng.random((30, 2)), columns=["a", "b"]).eval("y = a + b").round(9)
    table.loc[13, "y"] = -999
    table.assign(id=range(30)).to_csv("r.csv", index=False)
    table[:5].to_excel("again.xlsx", index=False)
    inputs = ["a = 0..1", "b = 0..1"]
    with pytest.warns(ot_elhs.DesignWarning, match="5 dropped as repeats"):
        runs = ot_elhs.loadRuns(["r.csv", "again.xlsx"], inputs, failedValues=[-999])
    assert str(runs) == "30 runs (0 aimed, 1 crashed) of y"
    assert runs.getDistribution().getDescription() == ["a", "b"]
    with pytest.raises(ValueError, match=r"r\.csv, line \d+, column 1 \(a\)"):
        ot_elhs.loadRuns("r.csv", ["a = 0..0.5", "b = 0..1"])
    with pytest.raises(ValueError, match="Give the inputs"):
        ot_elhs.loadRuns("r.csv")
    with pytest.warns(ot_elhs.DesignWarning, match="no input is declared"):
        ot_elhs.loadRuns("again.xlsx", outputs="y")


def test_a_product_that_is_also_a_pattern_is_told_of(run, rng):
    table = pd.DataFrame(rng.random((30, 2)), columns=["a", "b"]).eval("s = 1 + b\nsigma = 9 + b")
    table.to_csv("r.csv", index=False)
    words = "r.csv", *declare(a="0..1", b="0..1"), "--of"
    assert "For the product, write 's * a'" in run("estimate", *words, "s*a").err
    assert answer(run, *words, "s * a")["estimates"][0]["value"] == pytest.approx(0.75)
    assert "a is no series" in run("estimate", *words, "max(a) + s", status=1).err


def test_options_go_with_the_own_event_of_a_study_and_another_output_does_not(run):
    study(run, "--of", "demand", "--above", 3, "--tolerance", "10%", "--max-runs", 30)
    loaded = ot_elhs.loadStudy("j.csv")
    own = loaded.getReliabilityAnalysis().computeProbability()
    assert str(loaded.getReliabilityAnalysis(resolution=0).computeProbability()) == str(own)
    with pytest.raises(TypeError, match="Name the event"):
        loaded.getReliabilityAnalysis(marginal="capacity")


def test_a_criterion_that_cannot_be_remembered_ends_the_earlier_question(run):
    for size, statistic in (20, None), (40, lambda analysis: analysis.computeQuantile(0.9)):
        criterion = ot_elhs.PrecisionCriterion(1e-12, statistic=statistic)
        options = {"maximumRuns": size, "criterion": criterion, "journal": "j.csv", "seed": 0}
        ot_elhs.SequentialLHSAlgorithm(max, ot.Normal(2), 20, **options).run()
        assert ("tolerance" in answer(run, "j.csv")) == (statistic is None)


def test_a_run_that_lacks_any_output_has_crashed_for_a_condition_that_asks(rng):
    x = rng.random((60, 2))
    y = np.c_[x.sum(axis=1), np.where(x[:, 0] > 0.8, np.nan, x[:, 1])]
    inputs = ot.JointDistribution([ot.Uniform(0, 1)] * 2)
    found = ot_elhs.ReliabilityAnalysis(x, y, inputs, failsWhen="y0 > 1.9 or crashed", seed=0)
    assert_holds(found.computeProbability("crashed"), 0.2)
