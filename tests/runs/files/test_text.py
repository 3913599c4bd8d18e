"""Names, levels and messages may hold any text, and rows count as they should."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, example, given, settings
from hypothesis import strategies as st
from shell import declare, report, table

import ot_elhs
from ot_elhs._declarations.constraints import Constraint

SQUARE = declare(a="0..1", b="0..1")
TEXT = st.text("aé 1.,;|\t\r\n#%/'=+-@[]", min_size=1, max_size=7).map(str.strip)
AGAIN = settings(max_examples=60, suppress_health_check=list(HealthCheck))


def mean_of(run, *words):
    return json.loads(run("estimate", *words, "--of", "y", "--json").out)


@AGAIN
@given(TEXT, TEXT, st.sampled_from(["o.csv", "o.parquet"]))
@example("%C", "a\ra", "o.csv")
@example("a\ra", "Grade #1", "o.csv")
def test_any_name_and_level_survive_being_written_and_read(run, name, level, target):
    assume(any(map(str.isalpha, name)) and "=" not in name)
    assume(any(map(str.isalpha, level)) and level[0] not in "#%/")
    words = ["--input=" + f"{name}=0..1", "--input", f'm=choice "{level}", other']
    run("new", *words, "--size", 6, "--criterion", "none", "-o", target)
    found = report(run, target, *words)
    assert (found["size"], found["grade"]) == (6, 1)


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@AGAIN
@given(st.text(max_size=30), TEXT.filter(lambda name: "a" in name and "=" not in name))
@example(str(np.linspace(0, 1, 70)), "%C")
@example('"\r,', "a\ra")
def test_any_message_leaves_a_journal_readable(run, message, name):
    def model(x):
        if x[1] > 0.5:
            raise ValueError(message)
        return x[1]

    inputs = naive.cube(2)
    inputs.setDescription([name, "b"])
    Path("j").unlink(missing_ok=True)
    for size in (4, 8):
        ot_elhs.SequentialLHSAlgorithm(
            model, inputs, 4, maximumRuns=size, journal="j", spaceFilling=None
        ).run()
    assert report(run, "j", f"--input={name}=0..1", "--input=b=0..0.5")["size"] == 4


def test_parquet_keeps_numerals_that_are_names(run):
    ids = [str(10**20 + k) for k in range(2)]
    Path("r.csv").write_text(f"a,code,id,y\n0.21,007,{ids[0]},1.5\n0.83,008,{ids[1]},2\n")
    run("expand", "r.csv", "--input", "a=0..1", "--add", 0, "--all", "-o", "o.parquet")
    found = pd.read_parquet("o.parquet").to_dict("list")
    assert found == {"a": [0.21, 0.83], "code": ["007", "008"], "id": ids, "y": [1.5, 2]}


def test_a_point_with_two_outputs_is_refused_unless_they_are_replicates(run, rng):
    runs = pd.DataFrame(rng.random((12, 2)), columns=["a", "b"]).assign(y=rng.random(12))
    runs.to_csv("one.csv", index=False)
    runs.assign(y=runs.y + 1).to_csv("two.csv", index=False)
    runs.assign(y=runs.y.round(3)).to_csv("short.csv", index=False)
    error = run("estimate", "one.csv", "two.csv", *SQUARE, "--of", "y", status=1).err
    assert "one.csv, line 2; two.csv, line 2: the same point" in error
    for files in (["one.csv", "two.csv"], ["two.csv", "one.csv"]):
        found = mean_of(run, *files, *SQUARE, "--replicates")
        assert found["estimates"][0]["value"] == pytest.approx(runs.y.mean() + 0.5, abs=0.05)
    assert mean_of(run, "one.csv", "short.csv", *SQUARE)["size"] == 12
    runs.assign(y=runs.y * (1 + 1e-8)).to_csv("again.csv", index=False)
    assert mean_of(run, "one.csv", "again.csv", *SQUARE)["size"] == 12


def test_a_failure_that_was_redone_is_none_and_infinity_is_no_failure(run, rng):
    runs = pd.DataFrame(naive.lhs(12, 2, rng), columns=["a", "b"]).assign(y=rng.random(12))
    runs.assign(y=runs.y.mask(runs.index < 3)).to_csv("one.csv", index=False)
    runs[:3].to_csv("two.csv", index=False)
    found = mean_of(run, "one.csv", "two.csv", *SQUARE)
    assert (found["size"], found["warnings"]) == (12, [])
    runs.assign(y=runs.y.mask(runs.index == 3, np.inf)).to_csv("one.csv", index=False)
    error = run("estimate", "one.csv", *SQUARE, "--of", "y", status=1).err
    assert "line 5, column 3 (y): 'inf' is not a finite number" in error
    assert "dropped" not in run("estimate", "one.csv", *SQUARE, "--of", "z", status=1).err


def test_a_plan_of_levels_alone_counts_once_with_its_results(run):
    inputs = declare(a="int 1..3", m="choice x, y")
    run("new", *inputs, "--size", 10, "-o", "plan.csv")
    pd.read_csv("plan.csv").assign(y=1.5)[::-1].to_csv("done.csv", index=False)
    run("expand", "plan.csv", "done.csv", *inputs, "--add", 5, "-o", "next.csv")
    assert report(run, "plan.csv", "done.csv", "next.csv", *inputs)["size"] == 15


def test_extremes_at_the_top_are_no_runs(run):
    Path("r.csv").write_text("id,a,b\nMin,0,0\nMax,1,1\nr1,0.21,0.43\nr2,0.77,0.65\n")
    assert "line 2, column 1 (id): 'Min' is not a run" in run("check", "r.csv", status=1).err


def test_levels_under_a_constraint_repeat_as_their_weights_ask(run):
    words = [*declare(a="choice 0:0.8,1:0.1,2:0.1", b="int 1..10"), "--constraint", "a+b<12"]
    out, err = run("new", *words, "--size", 25, "--seed", 0)
    assert Counter(row[0] for row in table(out))["0"] in (20, 21)
    assert "repeat another" in err
    assert "at most" in run("new", *words, "--size", 3_000_000, status=1).err


def test_a_constraint_binds_the_very_names_that_it_spells():
    values = {name: np.array([k]) for k, name in enumerate(["Lambda", "lambda", "Pi", "if"])}
    for text in ("lambda == 1", "Lambda == 0", "pi > 3 and Pi == 2", "if == 3"):
        assert Constraint(text).holds(values, {}).all()
    assert Constraint("+".join(["Pi"] * 1000) + " == 2000").holds(values, {}).all()
    with pytest.raises(ValueError, match="may be Lambda or lambda"):
        Constraint("LAMBDA < 1").holds(values, {})
    with pytest.raises(ValueError, match="too deeply nested"):
        Constraint("-" * 5000 + "Pi < 1")


def test_quoted_hashes_and_bare_points_in_a_file_of_inputs(run):
    Path("in").write_text('g = choice "Grade #1", "Grade #2" # it\'s a remark\nx1 0. 1.\n')
    rows = table(run("new", "--inputs", "in", "--size", 2).out)[1:]
    assert {(g, 0 < float(x) < 1) for g, x in rows} == {("Grade #1", True), ("Grade #2", True)}


def test_correlations_that_are_barely_possible_are_drawn_with_a_warning(run):
    words = [*SQUARE, *declare(c="0..1"), "--correlation", "a,b=0.7", "--correlation", "a,c=0.7"]
    out, err = run("new", *words, "--size", 50)
    assert "warning: The correlations a,b=0.7, a,c=0.7, b,c=0 are barely possible" in err
    assert ot.Sample(np.array(table(out)[1:], float)).computeSpearmanCorrelation()[0, 2] > 0.6


def test_an_ascii_terminal():
    names = os.environ | {"PYTHONIOENCODING": "ascii"}
    words = [sys.executable, "-m", "ot_elhs", "estimate", "--example"]
    assert b"+/-" in subprocess.check_output(words, env=names)
