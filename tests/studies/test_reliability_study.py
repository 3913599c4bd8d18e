import json
import pickle
from pathlib import Path

import chaospy
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import analyse, assert_holds, ends
from openturns.viewer import View
from scipy import special, stats
from shell import declare, report

import ot_elhs
from ot_elhs._estimates.reliability.importance_sampling import Mixture
from ot_elhs._surrogates.subsets import find_region

pytestmark = pytest.mark.filterwarnings("ignore:.*runs crashed")
NORMALS = declare(X0="Normal(0, 1)", X1="Normal(0, 1)")


def study(model, threshold, distribution=None, **options):
    options = {"operator": ">", "seed": 0, "maximumRuns": 200} | options
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(
        model, 10, distribution=distribution or ot.Normal(2), threshold=threshold, **options
    )
    algorithm.run()
    return algorithm.getResult()


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1]


@pytest.mark.parametrize("dimension", [1, 2, 12])
def test_cheap_points_know_a_tail_with_two_modes(dimension, rng):
    region = find_region(lambda z: 5 - abs(z[0]), dimension, 500, rng)
    points, weights = Mixture.around([region], rng).draw(2**15, rng)
    assert np.mean(weights * (abs(points[0]) > 5)) == pytest.approx(2 * special.ndtr(-5), rel=0.05)


def test_one_in_a_million_with_its_factors_and_plots():
    result = pickle.loads(pickle.dumps(study(plane, 4.75)))
    assert (result.getStopReason(), len(result.getInputSample()) <= 50) == ("criterion", True)
    assert_holds(result.getProbability(), special.ndtr(-4.75), 1e-7)
    assert_holds(result.getReliabilityIndex(), 4.75, 0.02)
    analysis = pickle.loads(pickle.dumps(result.getAnalysis()))
    assert list(analysis.getImportanceFactors()) == pytest.approx([0.36, 0.64], abs=0.02)
    assert result.getAimedIndices()[0] == 20
    assert_holds(result.getOutputAnalysis().computeMean(), 0, 1e-3)
    for graph in (analysis.draw(), result.drawConvergence()):
        View(graph).close()


def test_scouts_find_a_mode_that_the_first_runs_do_not_hint_at():
    result = study(lambda x: max(x[1] - 1, 10 * (x[0] - 3.5) + 3.5), 3.5)
    assert_holds(result.getProbability(), special.ndtr(-3.5) + special.ndtr(-4.5), 3e-5)


KINDS = {
    "bounded": (naive.cube(2), 1.99, 5e-5),
    "discrete": (
        ot.JointDistribution([ot.Binomial(2, 0.5), ot.Normal()]),
        5.5,
        special.ndtr([-5.5, -4.5, -3.5]) @ [0.25, 0.5, 0.25],
    ),
    "levels alone": (ot.JointDistribution([ot.Poisson(3)] * 2), 17, stats.poisson(6).sf(17)),
    "dependent": (chaospy.MvNormal([0, 0], [[1, 0.5], [0.5, 1]]), 7, special.ndtr(-7 / 3**0.5)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_input(kind):
    inputs, threshold, truth = KINDS[kind]
    assert_holds(study(sum, threshold, inputs).getProbability(), truth, 0.1 * truth)


def test_ordinary_runs_give_a_provisional_answer_and_point_to_aiming(rng):
    x = rng.normal(size=(30, 2))
    analysis = ot_elhs.ReliabilityAnalysis(x, plane(x.T), ot.Normal(2), ot.Greater(), 4)
    assert "provisional: no run has met the event" in str(analysis.computeProbability())
    assert ends(analysis.computeProbability())[0] == 0
    assert "ReliabilityAnalysis" in str(analyse(ot.Normal(2), np.add).computeProbability(">", 5))
    both = np.vstack([x, analysis.proposePoints(10)])
    with pytest.warns(ot_elhs.DesignWarning, match="do not fit"):
        ot_elhs.OutputAnalysis(both, plane(both.T), ot.Normal(2))


def test_an_impossible_event_and_a_short_budget_end_with_a_bound():
    result = study(sum, 2.5, naive.cube(2), maximumRuns=None)
    assert result.getStopReason() == "unreached"
    assert 0 == ends(result.getProbability())[0] < ends(result.getProbability())[1] < 1e-9
    result = study(plane, 4, maximumRuns=20)
    assert result.getStopReason() == "runs"
    assert_holds(result.getProbability(), special.ndtr(-4))


def test_runs_that_fail_on_the_limit_state_widen_the_interval():
    calls = []
    result = study(
        lambda x: calls.append(tuple(x)) or (np.nan if x[1] > 2.8 else plane(x)),
        3.5,
        maximumRuns=50,
    )
    assert len(set(calls)) == 50
    assert_holds(found := result.getProbability(), special.ndtr(-3.5))
    assert found.getHalfWidth() > 0.1 * found.getValue()


def test_the_journal_marks_aimed_runs_for_every_reader(run):
    study(plane, 4, journal="j", maximumRuns=30)
    result = study(plane, 4, journal="j")
    assert result.getInputSample() == study(plane, 4).getInputSample()
    assert pd.read_csv("j").status[19:21].tolist() == ["ok", "aimed ok"]
    assert report(run, "j", *NORMALS)["size"] == 20
    found = json.loads(run("estimate", "j", *NORMALS, "--of", "y0", "--above", 4, "--json").out)
    values = [entry["value"] for entry in found["estimates"]]
    assert values == pytest.approx([0, 1, special.ndtr(-4)], rel=0.05, abs=1e-8)
    size = len(result.getInputSample())
    later = ot_elhs.SequentialLHSAlgorithm(
        plane, ot.Normal(2), 20, maximumRuns=size + 20, journal="j"
    )
    with pytest.warns(ot_elhs.DesignWarning, match="aimed at an event"):
        later.run()
    assert (len(later.getResult().getInputSample()), later.getResult().getGrade()) == (40, 1)


def test_aiming_from_files_with_a_solver_that_drops_the_mark(run):
    files, words = [], [*NORMALS, "--of", "y", "--below", -3.5]
    run("new", *NORMALS, "--size", 20, "--seed", 0, "-o", "plan0.csv")
    for k in range(4):
        runs = pd.read_csv(f"plan{k}.csv", float_precision="round_trip")[["X0", "X1"]]
        runs.assign(y=plane(runs.to_numpy().T)).to_csv(f"done{k}.csv", index=False)
        files += [f"plan{k}.csv", f"done{k}.csv"]
        answer = run("estimate", *files, *words, "--tolerance", "10%").out
        if "value: met" in answer:
            break
        assert "ot-elhs aim" in answer
        run("aim", *files, *words, "--add", 10, "-o", f"plan{k + 1}.csv")
    assert "P(y < -3.5): 0.00023" in answer
    assert "value: met" in answer
    assert Path("plan1.csv").read_text().startswith("X0,X1,aimed\n")
    assert report(run, *files, *NORMALS)["size"] == 20
