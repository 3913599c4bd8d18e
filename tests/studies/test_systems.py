"""Events of several limits, by each way in."""

import json
import pickle
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import assert_holds, ends
from scipy import special
from shell import declare

import ot_elhs
from ot_elhs.chaospy import analyse_event

pytestmark = pytest.mark.filterwarnings("ignore:.*runs crashed")
TAIL = special.ndtr
NORMALS = declare(a="Normal(0, 1)", b="Normal(0, 1)")
CALLS = []


def study(model, condition, inputs=None, **options):
    options = {"seed": 5, "maximumRuns": 200} | options
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(
        model, 10, distribution=inputs or ot.Normal(2), failsWhen=condition, **options
    )
    algorithm.run()
    return algorithm.getResult()


def solver(x):
    CALLS.append(1)
    return [30 * (3.5 - x[0]), 0.005 * (3.8 - x[1])]


def test_limits_in_unlike_units_each_with_its_design_point():
    result = pickle.loads(pickle.dumps(study(solver, "y0 < 0 or y1 < 0", ot.Normal(6))))
    assert (result.getStopReason(), len(result.getInputSample()) <= 70) == ("criterion", True)
    assert_holds(result.getProbability(), TAIL(-3.5) + TAIL(-3.8), 2e-5)
    assert_holds(result.getYield(), 1 - TAIL(-3.5) - TAIL(-3.8), 2e-5)
    analysis = pickle.loads(pickle.dumps(result.getAnalysis()))
    assert analysis.getLimitNames() == ["y0 < 0", "y1 < 0"]
    assert_holds(analysis.computeProbability("Y1<0"), TAIL(-3.8), 5e-6)
    assert list(analysis.getDesignPoint()) == pytest.approx([3.5, 0, 0, 0, 0, 0], abs=0.01)
    assert list(analysis.getDirections(1)) == pytest.approx([0, 3.8, 0, 0, 0, 0], abs=0.01)
    assert list(analysis.getImportanceFactors(1)) == pytest.approx([0, 1, 0, 0, 0, 0], abs=0.01)
    with pytest.raises(ValueError, match="They are y0 < 0, y1 < 0"):
        analysis.computeProbability("y2")


def test_a_nested_event_of_openturns_calls_its_solver_once_a_run():
    inputs, function = ot.RandomVector(ot.Normal(2)), ot.PythonFunction(2, 2, solver)
    outputs = ot.CompositeRandomVector(function, inputs)
    doubled = ot.ComposedFunction(ot.SymbolicFunction(["u", "v"], ["2 * v"]), function)
    parts = [
        ot.ThresholdEvent(outputs.getMarginal(0), ot.Less(), 45),
        ot.ThresholdEvent(ot.CompositeRandomVector(doubled, inputs), ot.Less(), 0.018),
        ot.ThresholdEvent(
            ot.CompositeRandomVector(function.getMarginal(0), inputs), ot.Greater(), 210
        ),
    ]
    event = ot.UnionEvent([ot.IntersectionEvent(parts[:2]), parts[2]])
    CALLS.clear()
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(ot.RandomVector(event), 10, seed=0)
    algorithm.run()
    result = pickle.loads(pickle.dumps(algorithm)).getResult()
    assert result.getOutputSample().getDimension() == 2
    assert len(CALLS) == len(result.getInputSample())
    assert_holds(result.getProbability(), TAIL(-2) ** 2 + TAIL(-3.5), 5e-5)


@pytest.mark.parametrize("kind", ["model", "event", "system"])
def test_a_product_of_two_outputs_calls_their_solver_once_a_run(kind):
    calls, options = [], {"maximumRuns": 12, "seed": 0}
    function = ot.PythonFunction(2, 2, lambda x: calls.append(1) or [x[0] + 3, x[1] - 2])
    first, inputs = function.getMarginal(0), ot.RandomVector(ot.Normal(2))
    product = first * function.getMarginal(1)
    events = [
        ot.ThresholdEvent(ot.CompositeRandomVector(f, inputs), ot.Greater(), 7)
        for f in (product, first)
    ]
    if kind == "model":
        algorithm = ot_elhs.SequentialLHSAlgorithm(product, ot.Normal(2), 12, **options)
    else:
        event = events[0] if kind == "event" else ot.UnionEvent(events)
        algorithm = ot_elhs.SequentialReliabilityAlgorithm(event, 10, **options)
    algorithm.run()
    a, b = np.array(algorithm.getResult().getInputSample()).T
    assert np.array(algorithm.getResult().getOutputSample())[:, 0] == pytest.approx(
        (a + 3) * (b - 2)
    )
    assert len(calls) == 12


def test_two_solvers_that_look_alike_are_not_taken_for_one():
    inputs = ot.RandomVector(ot.Normal(2))
    functions = [ot.PythonFunction(2, 1, lambda x, j=j: [x[j]]) for j in (0, 1)]
    outputs = [ot.CompositeRandomVector(function, inputs) for function in functions]
    event = ot.UnionEvent([ot.ThresholdEvent(y, ot.Greater(), 3) for y in outputs])
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(event, 10, maximumRuns=10, seed=0)
    algorithm.run()
    result = algorithm.getResult()
    assert np.array_equal(result.getOutputSample(), result.getInputSample())


def test_a_comparison_with_an_input_has_the_design_point_of_form():
    inputs = ot.JointDistribution([ot.LogNormal(5.7, 0.08), ot.Gumbel(8, 160), ot.Normal(1, 0.03)])
    inputs.setDescription(["strength", "load", "area"])
    analysis = study(lambda x: {"stress": x[1] / x[2]}, "strength < stress", inputs).getAnalysis()
    margin = ot.SymbolicFunction(["s", "f", "a"], ["s - f / a"])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(inputs))
    search = ot.AbdoRackwitz()
    search.setStartingPoint(inputs.getMean())
    form = ot.FORM(search, ot.ThresholdEvent(output, ot.Less(), 0))
    form.run()
    point = form.getResult().getPhysicalSpaceDesignPoint()
    assert analysis.getLimitNames() == ["stress > strength"]
    assert list(analysis.getDesignPoint()) == pytest.approx(list(point), rel=0.005)
    assert np.sign(analysis.getDirections()).tolist() == [-1, 1, -1]


def test_chaospy_takes_a_condition(rng):
    domain, x = chaospy.Iid(chaospy.Normal(), 2), 2.5 * rng.normal(size=(2, 60))
    analysis = analyse_event(x, x.T * [1, 1e3], domain, fails_when="y0 > 2 and y1 < -2e3", seed=0)
    assert_holds(analysis.computeProbability(), TAIL(-2) ** 2, 1e-4)


def test_the_event_is_named_in_one_way_and_a_wrong_name_costs_one_run_at_most():
    with pytest.raises(TypeError, match="in one way"):
        study(solver, "y0 < 0", operator="<", threshold=0)
    with pytest.raises(ValueError, match="cannot read"):
        study(solver, "y0 <")
    with pytest.raises(ValueError, match=r"stress is none of the outputs \(y0, y1\)"):
        study(ot.PythonFunction(2, 2, solver), "stress < 0")
    CALLS.clear()
    with pytest.raises(ValueError, match="stress is none of the outputs"):
        study(solver, "stress < 0")
    assert len(CALLS) == 1


def test_crashes_in_the_event_are_no_outage_but_an_outage_is():
    options = {"maximumFailures": 2}
    result = study(lambda x: np.nan if x[0] > 3 else x[1], "y0 > 3.5 or crashed", **options)
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), TAIL(-3) + TAIL(-3.5), 1.6e-4)
    answers = iter(range(25))
    with pytest.warns(ot_elhs.DesignWarning, match="crashes in a row"):
        result = study(lambda x: x[1] + 0 * next(answers), "y0 > 3.5 or crashed", **options)
    assert (result.getStopReason(), len(result.getFailureMessages())) == ("failures", 6)
    assert result.getAnalysis().isProvisional()


def test_every_command_takes_a_condition_and_a_journal_serves_a_new_one(run):
    Path("solve.sh").write_text(
        'awk "BEGIN { printf \\"gain = %.12g\\nfc = %.12g\\", 4 + $1 / 100, 1e4 + 40 * $2 }"'
    )
    condition = ["--fails-when", "not 3.965 < gain < 4.04 or fc < 9860 or crashed"]
    words = ["--command", "sh solve.sh {a} {b}", "--journal", "j.csv", "--max-runs", 100]
    told = run("run", *NORMALS, *words, *condition)
    assert "stopped by the criterion" in told.err
    assert all(text in told.out for text in ("yield", "P(gain <= 3.965): 0.00023", "low"))
    found = json.loads(run("estimate", "j.csv", *NORMALS, *condition, "--json").out)
    (event,) = found["events"]
    names = [limit["name"] for limit in event["limits"]]
    assert names == ["gain <= 3.965", "gain >= 4.04", "fc < 9860", "crashed"]
    lower, upper = event["probability"]["interval"]
    assert lower < 2 * TAIL(-3.5) + TAIL(-4) < upper
    assert found["estimates"][0]["text"] == told.out.splitlines()[0]
    first = event["limits"][2]["design_point"][1]
    assert (first["name"], first["direction"], round(first["value"], 2)) == ("b", "low", -3.5)
    other = ["--fails-when", "fc > 10120 and a > 0", "--of", "gain"]
    entries = json.loads(run("estimate", "j.csv", *NORMALS, *other, "--json").out)["estimates"]
    assert [entry["value"] for entry in entries] == pytest.approx([4, 0.01, TAIL(-3) / 2], rel=0.04)
    run("aim", "j.csv", *NORMALS, *condition, "--add", 4, "-o", "next.csv")
    assert pd.read_csv("next.csv").shape == (4, 3)
    run("report", "j.csv", *NORMALS, *condition)
    assert "For the limit fc &lt; 9860" in Path("report.html").read_text("utf-8")
    assert "cannot read" in run("aim", "j.csv", "--add", 1, "--fails-when", "a >", status=2).err


def test_a_constraint_does_not_blur_a_rare_event_and_repeated_conditions_add_up(run):
    bound = 1
    words = ["--command", "awk 'BEGIN { printf \"y = %.12g\", ({a}) + ({b}) }'", "--journal", "j"]
    words += ["--fails-when", "y > 5", "--fails-when", "y < -6", "--constraint", f"a > {bound}"]
    assert "by the criterion" in run("run", *NORMALS, *words, "--max-runs", 80).err
    told = run("estimate", "j", "--fails-when", "y > 5 or y < -6", "--json")
    (event,), a = json.loads(told.out)["events"], np.linspace(bound, 9, 100_001)
    truth = np.average(TAIL(a - 5) + TAIL(-6 - a), weights=np.exp(-(a**2) / 2))
    assert event["probability"]["interval"][0] < truth < event["probability"]["interval"][1]
    assert (pd.read_csv("j").a.min() > bound, "dropped" in told.err) == (True, False)


def test_a_limit_that_no_run_has_met_has_only_an_upper_end():
    analysis = study(lambda x: x, "y0 > 3 or y1 > 30 or crashed").getAnalysis()
    for limit in (1, "crashed"):
        estimate = analysis.computeProbability(limit)
        assert 0 == ends(estimate)[0] < ends(estimate)[1] < 0.1 * TAIL(-3)
        assert estimate.getNotes() == ["No run has met this limit."]
        assert np.isnan(analysis.getDesignPoint(limit)).all()
