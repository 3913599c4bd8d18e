"""A study stops only on an answer that witness runs confirm, and every reader sees them."""

import html
import json
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import assert_holds
from scipy import special
from shell import declare

import ot_elhs

NORMALS = declare(X0="Normal(0, 1)", X1="Normal(0, 1)")
EVENT = "--fails-when", "y0 > 3"


def study(model, condition, distribution=None, batch=10, **options):
    options = {"seed": 0, "maximumRuns": 200} | options
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(
        model, batch, distribution=distribution or ot.Normal(2), failsWhen=condition, **options
    )
    algorithm.run()
    return algorithm.getResult()


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1]


def spillway(x):
    t = 0.6 * x[0] + 0.64 * x[1] + 0.48 * x[2] + 0.03 * x[3] ** 2
    return 40 * np.exp(0.1 * t) + 320 * max(np.exp(0.1 * (t + 0.3 * x[4])) - np.exp(0.33), 0)


def pond(x):
    r, i, k, cd, w, s = x
    soaked = np.logaddexp(0, (r - 14 - 1.3 * k - 0.6 * s) / 3)
    v = 75 * (0.008 * r * i * (w / 190) ** 0.03 + 1.65 * (1 - 0.008 * i) * soaked)
    h = (np.sqrt(750**2 + 248 * v) - 750) / 200
    e = max(h - 1.6, 0)
    return 217.4 * cd * np.sqrt(max(h - 0.125, 0.001)) + 2500 * e / (1 + e)


POND = ot.JointDistribution(
    [
        ot.GumbelMuSigma(24, 6).getDistribution(),
        ot.Normal(55, 5),
        ot.LogNormalMuSigma(8, 4).getDistribution(),
        ot.Normal(0.61, 0.04),
        ot.Uniform(120, 260),
        ot.Uniform(2.5, 7.5),
    ]
)


@pytest.mark.parametrize(
    ("model", "condition", "inputs", "seed", "truth"),
    [(spillway, "y0 > 54", ot.Normal(5), 1, 0.00167), (pond, "y0 > 150", POND, 2, 0.0066)],
)
def test_a_change_of_regime_near_the_limit(model, condition, inputs, seed, truth):
    result = study(model, condition, inputs, seed=seed)
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), truth, 0.1 * truth)


def test_a_leap_at_the_limit_is_followed_back_to_the_safe_side():
    def model(x):
        return x[0] + 0.2 * x[1] + 0.8 * (x[2] > 1.5) * (x[0] > 2)

    result = study(model, "y0 > 3.1", ot.Normal(3), batch=5, seed=20, maximumRuns=80)
    assert_holds(result.getProbability(), 0.00189)


def test_leaps_at_random_leave_the_answer_provisional():
    glitches = iter([1])

    def model(x):
        return plane(x) + (next(glitches, 0) if 3 < plane(x) < 3.05 and x[0] > 2 else 0)

    result = study(model, "y0 > 3", maximumRuns=80)
    assert result.getStopReason() == "runs"
    assert "leaps in some runs, but not beside them" in str(result.getProbability())


def test_small_batches_find_a_safe_region_deep_in_the_event():
    result = study(lambda x: 2 if plane(x) > 3.35 else plane(x), "y0 > 3", batch=3, seed=2)
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), special.ndtr(-3) - special.ndtr(-3.35))


@pytest.mark.parametrize("seed", range(3))
def test_the_first_aimed_batch_goes_deep_into_each_way_to_fail(seed):
    result = study(lambda x: x[:2], "y0 > 4 or y1 < -4", ot.Normal(3), seed=seed, maximumRuns=30)
    assert "gone deep" not in str(result.getProbability())


@pytest.mark.filterwarnings("ignore:.*runs crashed")
def test_a_limit_that_lies_wholly_where_runs_crash_need_not_be_met():
    result = study(lambda x: np.nan if plane(x) > 2.9 else plane(x), "y0 > 3 or crashed")
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), special.ndtr(-2.9))


KINDS = {
    "system": (lambda x: [x[0], x[1]], "y0 > 3 or y1 < -3", 1 - special.ndtr(3) ** 2),
    "plateau": (lambda x: max(plane(x) - 2.9, 0), "y0 > 0.1", special.ndtr(-3)),
    "pass or fail": (lambda x: float(plane(x) > 2.5), "y0", special.ndtr(-2.5)),
    "noise": (
        lambda x: plane(x) + 0.02 * np.random.normal(),
        "y0 > 3",
        special.ndtr(-3 / np.hypot(1, 0.02)),
    ),
    "nearly certain": (plane, "y0 > -3", special.ndtr(3)),
}


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_event_is_confirmed_and_drawn(kind, tmp_path):
    model, condition, truth = KINDS[kind]
    result = study(model, condition)
    assert (result.getStopReason(), result.getAnalysis().isConfirmed()) == ("criterion", True)
    assert_holds(result.getProbability(), truth, 0.1 * truth)
    ot_elhs.writeReport(result.getAnalysis(), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Confirmed to within" in page
    assert "The witness runs" in page


def test_a_few_combinations_are_confirmed_by_running_them_all():
    inputs = ot.JointDistribution([ot.Bernoulli(0.2), ot.Binomial(2, 0.3)])
    result = study(sum, "y0 > 1.5", inputs)
    assert result.getStopReason() == "criterion"
    assert "Confirmed: every combination" in result.getAnalysis().getSummary()
    assert_holds(result.getProbability(), 0.09 + 0.2 * 0.42, 0.0174)


def test_a_tighter_tolerance_takes_more_of_them():
    def wavy(x):
        return x[0] + 0.2 * np.sin(x[1])

    truth = np.mean(special.ndtr(0.2 * np.sin(special.ndtri(np.arange(0.5, 999) / 999)) - 3))
    for tolerance, told in ((0.1, "±8% by 10 witness"), (0.05, "% by 20 witness")):
        result = study(wavy, "y0 > 3", tolerance=tolerance)
        assert told in result.getAnalysis().getSummary()
        assert_holds(result.getProbability(), truth, tolerance * truth)


def test_a_journal_is_resumed_amid_them_and_checked_again(run):
    whole = study(plane, "y0 > 3")
    size = len(whole.getInputSample())
    cut = study(plane, "y0 > 3", journal="j.csv", maximumRuns=size - 4)
    assert (cut.getStopReason(), cut.getAnalysis().isConfirmed()) == ("runs", False)
    assert "this event has 6." in run("estimate", "j.csv", *NORMALS, *EVENT).out
    assert study(plane, "y0 > 3", journal="j.csv").getStopReason() == "criterion"
    assert ot_elhs.loadStudy("j.csv").getReliabilityAnalysis(">", 3).isConfirmed()
    (event,) = json.loads(run("estimate", "j.csv", *NORMALS, *EVENT, "--json").out)["events"]
    found = event["confirmation"]
    assert (found["confirmed"], found["witness_runs"], found["as_predicted"]) == (True, 16, 16)
    assert found["text"] in run("estimate", "j.csv", *NORMALS, *EVENT).out
    assert "Not confirmed" in run("estimate", "j.csv", *NORMALS, "--fails-when", "y0 > 3.1").out
    run("report", "j.csv", *NORMALS, "--fails-when", "y0 > 3 or crashed", "-o", "r.html")
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert "by 16 witness runs" in page
    assert ", if crashes fill a region" in page
    assert "Crashes at random could still take" in page
    Path("j.csv.study").unlink()
    assert "Not confirmed" in run("estimate", "j.csv", *NORMALS, *EVENT).out


def test_aim_and_estimate_go_on_until_the_answer_is_confirmed(run):
    words, files, answers = [*NORMALS, *EVENT, "--tolerance", "10%"], [], []
    run("new", *NORMALS, "--size", 20, "--seed", 0, "-o", "plan.csv")
    while not answers or "value: met" not in answers[-1]:
        plan = pd.read_csv("plan.csv")
        files.append(f"done{len(files)}.csv")
        plan.assign(y0=plane([plan.X0, plan.X1])).round(6).to_csv(files[-1], index=False)
        answers.append(run("estimate", *files, *words).out)
        Path("plan.csv").unlink()
        run("aim", *files, *words, "--add", 10, "-o", "plan.csv")
        assert len(files) < 6
    assert "witness runs have yet to confirm it" in answers[-2]
    assert "Confirmed to within" in answers[-1]
    assert "Confirmed to within" in run("estimate", *files[::-1], *words).out
    every = pd.concat(map(pd.read_csv, files))
    for rows in (every[::-1], every.sort_values("y0"), every.sort_values("X1")):
        rows.to_csv("sorted.csv", index=False)
        assert "Confirmed to within" in run("estimate", "sorted.csv", *words).out


def test_a_candidate_that_was_run_with_fewer_digits_is_not_aimed_at_again(run, rng):
    pd.DataFrame(rng.normal(size=(300, 2)), columns=["a", "b"]).to_csv("pool.csv", index=False)
    run("new", "--pool", "pool.csv", "--size", 20, "--seed", 0, "-o", "plan0.csv")
    done, words = pd.DataFrame(), ["done.csv", "--pool", "pool.csv", "--fails-when", "y > 2"]
    for k in range(3):
        plan = pd.read_csv(f"plan{k}.csv").round(4)
        done = pd.concat([done, plan.assign(y=plan.a + 0.3 * np.sin(plan.b))])
        done.to_csv("done.csv", index=False)
        run("aim", *words, "--add", 10, "-o", f"plan{k + 1}.csv")
    assert not done.duplicated(["a", "b"]).any()
    assert "by 10 witness runs" in run("estimate", *words).out


def reversing(x):
    return -18 * x[1] if x[0] else np.tanh(x[1] / 3) + 0.1 * x[2]


@pytest.mark.parametrize(("batch", "seed"), [(10, 0), (10, 1), (10, 2), (1, 0)])
def test_at_a_rare_level_an_input_may_act_the_other_way(batch, seed):
    inputs = ot.JointDistribution([ot.Bernoulli(0.01), ot.Normal(), ot.Normal()])
    budget = 20 + max(batch, 6)
    result = study(reversing, "y0 > 0.75", inputs, batch, seed=seed, maximumRuns=budget)
    x = np.array(result.getInputSample())
    assert x[x[:, 0] == 1, 1].min() < -1 < 1 < x[x[:, 0] == 1, 1].max()


def test_a_rare_level_of_a_pool_is_run_on_both_sides(run, rng):
    pool = pd.DataFrame(rng.normal(size=(3000, 2)), columns=["X0", "X1"])
    pool["state"] = np.arange(3000) // 2970
    pool.to_csv("pool.csv", index=False)
    pool[:20].assign(y0=pool.X0 + 0.1 * pool.X1).to_csv("done.csv", index=False)
    words = *NORMALS, *declare(state="Bernoulli(0.01)"), "--pool", "pool.csv", *EVENT
    run("aim", "done.csv", *words, "--add", 10, "-o", "plan.csv")
    found = pd.read_csv("plan.csv").query("state == 1").X0
    assert found.min() < -0.5 < 0.5 < found.max()
