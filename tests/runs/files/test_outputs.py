"""Outputs as real studies have them: marked failures, series, a file apart, weights."""

import json
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from shell import declare

SQUARE = declare(a="0..1", b="0..1")


@pytest.fixture
def runs(rng):
    return pd.DataFrame(naive.lhs(60, 2, rng), columns=["a", "b"])


def answer(run, *words):
    return json.loads(run("estimate", *words, "--json").out)


def test_a_marker_of_failure(run, runs):
    runs.assign(y=(runs.a + runs.b).mask(runs.a > 0.8, -999)).to_csv("r.csv", index=False)
    words = ["r.csv", *SQUARE, "--of", "y"]
    assert "give --failed-value -999" in run("estimate", *words).err
    found = answer(run, *words, "--failed-value", -999, "--above", 1)
    assert (found["failures"]["count"], found["failures"]["inputs"]) == (12, ["a"])
    mean, _, above = found["estimates"]
    assert mean["interval"][0] < 0.9 < mean["interval"][1]
    assert above["worst_case"][0] < 0.32 < 0.52 < above["worst_case"][1]


def test_a_series_by_a_pattern(run, runs):
    runs.assign(**{f"T_{k}": k * runs.a for k in range(20)}, y=runs.b).to_csv("r.csv", index=False)
    words = ["r.csv", *SQUARE, "--of", "T_*", "--of", "y", "--tolerance", "1%", "--plot", "p.png"]
    found = answer(run, *words)
    assert [e["value"] for e in found["estimates"][:21]] == pytest.approx([*np.arange(20) / 2, 0.5])
    assert found["tolerance"]["met"]
    assert Path("p.png").stat().st_size > 0
    assert "12 of 20 outputs are shown" in run("estimate", *words[:-2], "--quantile", 0.9).out


def test_outputs_in_a_file_of_their_own(run, runs):
    y = pd.DataFrame({"y": runs.a - runs.b})
    words = ["r.csv", *SQUARE, "--of", "y", "--outputs", "y.csv"]
    runs.to_csv("r.csv", index=False)
    y.to_csv("y.csv", index=False)
    assert answer(run, *words)["q2"]["y"] == pytest.approx(1)
    y[1:].to_csv("y.csv", index=False)
    assert "59 rows for 60 runs" in run("estimate", *words, status=1).err
    y[::-1].to_csv("y.csv", index_label="id")
    assert "out of order" in run("estimate", *words, status=1).err
    runs.to_csv("r.csv", index_label="run")
    y[:0:-1].to_csv("y.csv", index_label="id")
    found = answer(run, *words)
    assert (found["q2"]["y"], found["failures"]["count"]) == (pytest.approx(1), 1)


def test_a_changed_declaration(run, runs):
    runs["m"] = ["steel", "glass", "wood"] * 20
    runs.assign(y=runs.a + 10 * (runs.m == "steel")).to_csv("r.csv", index=False)
    Path("old").write_text("m = choice steel, glass, wood\na = 0..1\n")
    words = ["r.csv", "--of", "y", "--drawn-from", "old"]
    found = answer(run, *words, *declare(a="0.2..1", b="0..1", m="choice glass:3, steel:1"))
    assert found["estimates"][0]["value"] == pytest.approx(3.1, abs=1e-3)
    assert found["effective_size"] < 32
    wider = declare(a="0..2", b="0..1", m="choice glass, steel")
    assert answer(run, *words, *wider)["estimates"][0]["interval"] == [None, None]


def test_a_pool_with_weights(run, rng):
    pool = pd.DataFrame(rng.random((2000, 2)), columns=["a", "b"])
    pool.assign(weight=pool.a**2).to_csv("pool.csv", index=False)
    words = ["--pool", "pool.csv", "--weights", "weight"]
    run("new", *words, "--size", 30, "--seed", 0, "-o", "r.csv")
    chosen, truth = pd.read_csv("r.csv"), np.average(pool.a, weights=pool.a**2)
    assert (list(chosen), chosen.a.mean()) == (["a", "b"], pytest.approx(truth, abs=0.02))
    chosen.assign(y=chosen.a - 1).to_csv("r.csv", index=False)
    found = answer(run, "r.csv", *words, "--of", "y")
    assert found["estimates"][0]["value"] == pytest.approx(truth - 1)


def test_fractions_that_sum_to_one(run):
    words = ["--input", "sand, silt, clay = Dirichlet(1, 2, 3)", "--input", "depth=1..2"]
    run("new", *words, "--size", 40, "--seed", 0, "-o", "r.csv")
    runs = pd.read_csv("r.csv")
    assert (runs.sand + runs.silt + runs.clay).to_numpy() == pytest.approx(1)
    assert runs.mean().tolist() == pytest.approx([1 / 6, 1 / 3, 1 / 2, 1.5], abs=0.01)
    runs.assign(y=runs.sand * runs.clay).round(5).to_csv("r.csv", index=False)
    found = answer(run, "r.csv", *words, "--of", "y")
    assert found["estimates"][0]["value"] == pytest.approx(3 / 42, abs=1e-3)
    runs.assign(sand=0.5).to_csv("r.csv", index=False)
    assert "sand + silt + clay = 1 is not met" in run("check", "r.csv", *words, status=1).err


@pytest.mark.parametrize("mark", ".,")
def test_whole_outputs_with_their_thousands_apart(run, mark):
    rows = (f"{a};0;{100 * a + 50:,}\n".replace(",", mark) for a in range(30))
    Path("r.csv").write_text("a;b;y\n" + "".join(rows))
    found = answer(run, "r.csv", *declare(a="int 0..29", b=0), "--of", "y")
    assert found["estimates"][0]["value"] == pytest.approx(1500)


def test_a_number_in_an_accountants_brackets_is_no_crash(run):
    Path("r.csv").write_text("a,b,y\n0.1,0.2,3.5\n0.5,0.6,(1.25)\n0.8,0.9,2.5\n")
    assert (
        "'(1.25)' is not a number" in run("estimate", "r.csv", *SQUARE, "--of", "y", status=1).err
    )
