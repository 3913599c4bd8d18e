"""Far quantiles, curves and design values, in Python and from the shell, against closed forms."""

import json
import math
import pickle
import sys
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pytest
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs.chaospy import analyse_event
from tests.marginals import Listed


def inputs_with(*parameter):
    found = ot.JointDistribution([ot.Normal(), ot.Normal(), *parameter])
    found.setDescription(["a", "b", "d"][: found.getDimension()])
    return found


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1]


def studied(model, *parameter, **options):
    options = {"distribution": inputs_with(*parameter), "maximumRuns": 200, "seed": 0} | options
    study = ot_elhs.SequentialReliabilityAlgorithm(model, 10, **options)
    study.run()
    return study.getResult()


def size_of(result):
    return len(result.getInputSample()) + len(result.getFailureMessages())


def holds(estimate, truth):
    return bounds_of(estimate)[1] <= truth <= bounds_of(estimate)[2]


def noisy(scale):
    rng = np.random.default_rng(0)
    return lambda x: plane(x) + scale * rng.normal()


QUANTILES = {
    "upper": (lambda x: math.exp(plane(x) / 3), 0.9999, math.exp(ndtri(0.9999) / 3)),
    "lower": (lambda x: 10 + plane(x), 0.001, 10 + ndtri(0.001)),
    "negative": (lambda x: plane(x) - 10, 0.999, ndtri(0.999) - 10),
    "noise": (noisy(0.03), 0.999, ndtri(0.999) * math.hypot(1, 0.03)),
    "cap": (lambda x: min(plane(x), 1.5), 0.999, 1.5),
    "floor": (lambda x: max(plane(x) - 2.5, 0) + 1, 0.9999, ndtri(0.9999) - 1.5),
    "one digit": (lambda x: round(5 + plane(x), 1), 0.999, 8.1),
    "crashes elsewhere": (lambda x: plane(x) if x[0] > -1.2 else math.nan, 0.999, ndtri(0.999)),
}


@pytest.mark.filterwarnings("ignore:.*crashed")
@pytest.mark.parametrize("kind", QUANTILES)
def test_a_far_quantile_is_found_and_confirmed(kind):
    model, share, truth = QUANTILES[kind]
    result = studied(model, quantile=share)
    found = result.getQuantile()
    assert (result.getStopReason(), holds(found, truth)) == ("criterion", True)
    assert found.getHalfWidth() <= 0.02 * abs(found.getValue())
    assert bounds_of(result.getOutputAnalysis().computeQuantile(share)) == bounds_of(found)
    assert size_of(result) <= 120


def test_a_quantile_near_zero_needs_a_tolerance_in_its_own_units():
    def model(x):
        return plane(x) - ndtri(0.999)

    with pytest.warns(ot_elhs.DesignWarning, match="too near zero"):
        assert studied(model, quantile=0.999, maximumRuns=60).getStopReason() == "runs"
    result = studied(model, quantile=0.999, tolerance=0.05, relative=False)
    assert result.getStopReason() == "criterion"
    assert holds(result.getQuantile(), 0)
    assert result.getQuantile().getHalfWidth() <= 0.05


TARGETS = {
    "condition": (plane, ot.Uniform(0, 6), "y0 > d", 1e-4, -ndtri(1e-4)),
    "solver": (lambda x: math.exp(plane(x)) / x[2], ot.LogUniform(0, 6), "y0 > 1", 1e-3, 21.98),
    "both": (lambda x: plane(x) - x[2], ot.Uniform(0, 4), "y0 > d", 1e-2, -ndtri(1e-2) / 2),
    "rising": (lambda x: plane(x) + x[2], ot.Uniform(-9, 9), "y0 > 2", 1e-5, 2 + ndtri(1e-5)),
    "steep": (lambda x: plane(x) - x[2], ot.Uniform(-300, 500), "y0 > 0", 1e-3, -ndtri(1e-3)),
    "system": (lambda x: x[:2], ot.Uniform(0, 6), "y0 > d or y1 > d", 1e-3, -ndtri(5e-4)),
    "skewed declaration": (plane, ot.Beta(2, 12, 0, 4), "y0 > d", 1e-3, -ndtri(1e-3)),
}


@pytest.mark.parametrize("kind", TARGETS)
def test_the_value_that_meets_a_target(kind):
    model, law, condition, target, truth = TARGETS[kind]
    result = studied(model, law, failsWhen=condition, parameter="D", target=target)
    found, (_, lower, upper) = result.getParameter(), bounds_of(result.getParameter())
    assert (result.getStopReason(), holds(found, truth)) == ("criterion", True)
    assert found.getSafeValue() == (lower if kind == "rising" else upper)
    assert result.getProbability().getValue() == pytest.approx(target, rel=0.04)
    assert result.getProbability().getHalfWidth() <= 0.1 * result.getProbability().getValue()
    ends = result.getCurve().getParameterValues()[[0, -1]]
    assert ends == pytest.approx([*law.getRange().getLowerBound(), *law.getRange().getUpperBound()])
    assert size_of(result) <= 100


def test_the_design_point_is_at_the_value_that_was_found():
    model, law, condition, target, truth = TARGETS["condition"]
    analysis = studied(model, law, failsWhen=condition, parameter=2, target=target).getAnalysis()
    assert list(analysis.getDesignPoint()) == pytest.approx(np.r_[0.6, 0.8, 1] * truth, rel=0.01)
    assert list(analysis.getImportanceFactors()) == pytest.approx([0.36, 0.64, 0], abs=0.02)


@pytest.mark.parametrize(("step", "count"), [(0.7, 8), (0.011, 400)])
def test_whole_numbers_give_the_first_that_meets_the_target(step, count):
    domain = chaospy.J(chaospy.Normal(), chaospy.Normal(), chaospy.DiscreteUniform(1, count))
    options = {"failsWhen": "y0 > 0", "parameter": 2, "target": 1e-3, "distribution": domain}
    result = studied(lambda x: plane(x) - step * x[2], **options)
    found = result.getParameter()
    assert holds(found, math.ceil(-ndtri(1e-3) / step))
    assert result.getProbability().getValue() == pytest.approx(ndtr(-step * float(found)), rel=0.1)
    assert not (np.r_[bounds_of(found), np.array(result.getInputSample())[:, 2]] % 1).any()


def test_a_curve_that_crosses_twice_gives_the_range_that_meets_the_target():
    options = {"failsWhen": "y0 > 4", "parameter": "d", "target": 1e-3}
    result = studied(lambda x: plane(x) + (x[2] - 1) ** 2, ot.Uniform(-1, 4), **options)
    (safe,), reach = result.getParameter().getSafeRanges(), (4 + ndtri(1e-3)) ** 0.5
    assert 1 - reach < safe.getLowerBound()[0] < 1.03 - reach
    assert 0.97 + reach < safe.getUpperBound()[0] < 1 + reach
    assert "crosses the target 2 times" in str(result.getParameter())


@pytest.mark.parametrize(
    ("model", "condition", "unsafe"),
    [
        (plane, "y0 > d or 4.52 < d < 4.66", (4.52, 4.66)),
        (plane, "y0 > 4.5 - 4 * exp(-((d - 4.6) / 0.05)^2)", (4.549, 4.651)),
        (lambda x: [plane(x), x[2] ** 2], "y0 > d or 20 < y1 < 20.02", (4.4721, 4.4744)),
        (lambda x: [plane(x), 10 * x[2]], "y0 > d or y1 > 43.21", (4.321, 6.1)),
    ],
)
def test_a_narrow_band_or_a_step_is_never_called_safe(model, condition, unsafe):
    result = studied(model, ot.Uniform(0, 6), failsWhen=condition, parameter="d", target=1e-3)
    safe = [[*x.getLowerBound(), *x.getUpperBound()] for x in result.getParameter().getSafeRanges()]
    assert result.getStopReason() == "criterion"
    assert unsafe[0] - 0.01 < safe[0][1] <= unsafe[0] + 1e-3
    assert all(unsafe[1] - 1e-3 <= low < unsafe[1] + 0.01 for low, _ in safe[1:])
    assert len(safe) == 1 + (unsafe[1] < 6)


@pytest.mark.parametrize("seed", [1, 3])
def test_a_resonance_that_runs_only_graze_is_found(seed):
    def model(x):
        ratio = x[2] / (3.3 * (1 + 0.02 * x[1]))
        return (1 + 0.1 * x[0]) / math.hypot(1 - ratio**2, 0.04 * ratio)

    options = {"parameter": "d", "target": 1e-3, "maximumRuns": 50, "seed": seed}
    result = studied(model, ot.Uniform(1, 10), failsWhen="y0 > 15", **options)
    assert not any([3.3] in each for each in result.getParameter().getSafeRanges())


def test_another_way_to_fail_at_the_far_end_of_the_range_is_found():
    def model(x):
        return plane(x) - x[2], max(0, x[2] - 5) * max(0, -x[1] - 1.3)

    options = {"parameter": "d", "target": 1e-3, "maximumRuns": 70}
    result = studied(model, ot.Uniform(0, 6), failsWhen="y0 > 0 or y1 > 1", **options)
    assert not any([6] in each for each in result.getParameter().getSafeRanges())


def test_a_count_meets_a_continuous_limit_at_a_whole_number():
    options = {"failsWhen": "y0 > d", "parameter": "d", "target": 1e-3}
    result = studied(lambda x: round(3 * plane(x) + 4.8), ot.Uniform(5, 20), **options)
    assert (result.getStopReason(), holds(result.getParameter(), 14)) == ("criterion", True)


def test_a_tolerance_that_sampling_cannot_reach_is_not_met():
    options = {"parameter": "d", "target": 1e-3, "tolerance": 0.005, "maximumRuns": 70}
    assert studied(plane, ot.Uniform(0, 6), failsWhen="y0 > d", **options).getStopReason() == "runs"


def test_a_range_is_not_called_safe_across_a_gap_between_the_runs():
    result = studied(plane, ot.Uniform(20, 30), failsWhen="y0 > d", parameter="d", target=1e-3)
    assert np.diff(np.sort(np.array(result.getInputSample())[:, 2])).max() <= 0.5


def test_a_target_that_looks_like_a_reliability_is_warned_of_and_never_called_outside():
    options = {"parameter": "d", "target": 0.999, "maximumRuns": 50}
    with pytest.warns(ot_elhs.DesignWarning, match=r"give 0\.001"):
        result = studied(plane, ot.Uniform(-6, 6), failsWhen="y0 > d", **options)
    assert result.getStopReason() == "runs"


def test_the_ends_of_a_range_are_its_own():
    inputs = inputs_with(ot.Uniform(1 / 7, 2 / 3))
    x = np.array(ot.LHSExperiment(inputs, 20).generate())
    analysis = ot_elhs.ReliabilityAnalysis(x, plane(x.T), inputs, failsWhen="y0 > d", parameter="d")
    assert analysis.computeCurve().getParameterValues()[[0, -1]].tolist() == [1 / 7, 2 / 3]
    assert len(analysis.computeCurve(values=np.linspace(1 / 7, 2 / 3, 3)).getValues()) == 3


def test_a_quantile_counts_the_runs_that_lack_only_another_output():
    x = np.array(ot.LHSExperiment(ot.Normal(2), 80).generate())
    y = np.transpose([np.where(x[:, 0] > 0.3, np.nan, 1), plane(x.T)])
    analysis = ot_elhs.ReliabilityAnalysis(x, y, ot.Normal(2), quantile=0.9, marginal=1, seed=0)
    assert holds(analysis.computeQuantile(), ndtri(0.9))
    assert str(pickle.loads(pickle.dumps(analysis)).computeQuantile()) == str(
        analysis.computeQuantile()
    )


def test_a_journal_of_an_event_answers_for_quantiles_beside_it(run):
    studied(plane, failsWhen="y0 > 3", journal="runs.csv")
    asked = "runs.csv", "--fails-when", "y0 > 3", "--of", "y0", "--quantile", 0.998
    report = json.loads(run("estimate", *asked, "--json").out)
    assert [event["of"] for event in report["events"]] == ["probability", "quantile"]
    lower, upper = report["estimates"][2]["interval"]
    assert ndtri(0.998) - 0.1 < lower < ndtri(0.998) < upper < ndtri(0.998) + 0.1
    run("report", *asked)
    assert "The 99.8% quantile of y0 is 2.8" in Path("report.html").read_text("utf-8")
    median = "runs.csv", "--quantile", 0.5, "--tolerance", 0.2, "--absolute", "--json"
    assert json.loads(run("estimate", *median).out)["tolerance"]["met"]


@pytest.mark.parametrize(
    ("low", "high", "nearest", "words"),
    [(0, 2, 2, "No d"), (-30, -20, -20, "No d"), (3.5, 5, 3.5, "Every d"), (20, 30, 20, "Every d")],
)
def test_a_target_that_is_outside_the_range_is_told_early(low, high, nearest, words):
    result = studied(plane, ot.Uniform(low, high), failsWhen="y0 > d", parameter="d", target=1e-3)
    found = result.getParameter()
    assert (result.getStopReason(), size_of(result) <= 70) == ("outside", True)
    assert np.isnan([found.getValue(), found.getSafeValue()]).all()
    assert holds(found, -ndtri(1e-3))
    assert holds(found.getProbability(), ndtr(-nearest))
    assert f"{words} from {low} to {high} meets the target" in str(found)
    assert f"at d = {nearest}:" in str(found)
    assert len(found.getSafeRanges()) == (words == "Every d")


@pytest.mark.filterwarnings("ignore:.*crashed")
def test_crashes_count_along_the_curve_if_the_condition_says_so():
    def model(x):
        return math.nan if x[1] > x[2] - 0.3 else x[0] - x[2]

    options = {"failsWhen": "y0 > 0 or crashed", "parameter": "d", "target": 0.01, "tolerance": 0.3}
    found = studied(model, ot.Uniform(1, 5), **options).getParameter()
    assert holds(found, optimize.brentq(lambda d: ndtr(d) * ndtr(d - 0.3) - 0.99, 1, 5))
    assert found.getHalfWidth() < 0.2


@pytest.fixture(scope="module")
def fragility(tmp_path_factory):
    journal = tmp_path_factory.mktemp("curve") / "runs.csv"
    options = {"operator": ">", "threshold": 1, "parameter": "d", "journal": journal}
    return studied(
        lambda x: x[2] * math.exp(plane(x) / 2), ot.LogUniform(-3, 1), **options
    ), journal


def test_a_whole_curve_holds_and_is_within_its_tolerance(fragility):
    result = fragility[0]
    assert (result.getStopReason(), result.getAnalysis().isConfirmed()) == ("criterion", True)
    for curve in result.getCurve(), result.getAnalysis().computeCurve("d", [1.3, 0.25, 0.5]):
        truth = stats.lognorm(0.5).cdf(curve.getParameterValues())
        assert ((curve.getLowerBound() <= truth) & (truth <= curve.getUpperBound())).all()
        ends = np.array([curve.getLowerBound(), curve.getUpperBound()])[:, truth > 1e-3]
        assert np.abs(ends / curve.getValues()[truth > 1e-3] - 1).max() <= 0.2
    assert curve.getParameterValues().tolist() == [1.3, 0.25, 0.5]
    assert result.getCurve().draw().getLogScale() == ot.GraphImplementation.LOGXY


def test_a_curve_is_the_same_when_it_is_loaded_or_pickled(fragility):
    result, journal = fragility
    analysis = ot_elhs.loadStudy(journal).getReliabilityAnalysis()
    copies = [pickle.loads(pickle.dumps(x)) for x in (result, analysis, result.getCurve())]
    found = analysis.computeCurve(), copies[0].getCurve(), copies[1].computeCurve(), copies[2]
    assert {*map(str, found)} == {str(result.getCurve())}
    value = analysis.computeParameter(target=0.01)
    assert holds(value, math.exp(ndtri(0.01) / 2))
    assert str(pickle.loads(pickle.dumps(value))) == str(value)


def test_a_value_of_a_curve_does_not_depend_on_what_was_asked_before(fragility):
    analysis = fragility[0].getAnalysis()
    first = analysis.computeCurve(values=[0.31, 0.77]).getValues()
    assert analysis.computeCurve(values=[0.77]).getValues() == first[1]


@pytest.mark.parametrize(
    ("asked", "headline"),
    [
        ({"quantile": 0.999}, "The 99.9% quantile of y0 is 3.0"),
        ({"failsWhen": "y0 > d", "parameter": "d"}, "at d = 0, and at most"),
        ({"failsWhen": "y0 > d", "parameter": "d", "target": 0.01}, "is met at d = 2.3"),
        ({"failsWhen": "y0 > d + 9", "parameter": "d", "target": 0.01}, "declare a wider range"),
    ],
)
def test_each_answer_is_drawn_and_reported_from_python(asked, headline, tmp_path):
    result = studied(plane, ot.Uniform(0, 5), **asked, maximumRuns=50)
    ot_elhs.writeReport(result.getAnalysis(), tmp_path / "report.html")
    assert headline in (tmp_path / "report.html").read_text("utf-8")
    if "is" in headline.split():
        assert "quantile" in (title := result.drawConvergence().getYTitle()) or "which" in title
    else:
        with pytest.raises(TypeError, match="Draw the curve"):
            result.drawConvergence()


def test_a_parameter_is_never_silently_taken_for_random(fragility, run):
    result, journal = fragility
    with pytest.raises(TypeError, match="is a curve"):
        result.getProbability()
    for ask in result.getOutputAnalysis, lambda: result.getReliabilityAnalysis(">", 2):
        with pytest.warns(ot_elhs.DesignWarning, match="average over its range"):
            ask()
    assert "average over its range" in run("estimate", journal, "--of", "y0").err
    assert "average" not in run("estimate", journal, "--target", "1%").err


def test_plain_runs_answer_for_an_unbounded_input_within_the_range_that_was_run():
    x = np.array(ot.LHSExperiment(ot.Normal(2), 100).generate())
    analysis = ot_elhs.ReliabilityAnalysis(x, plane(x.T), ot.Normal(2), ">", 1)
    curve = analysis.computeCurve(0)
    at, truth = curve.getParameterValues(), ndtr((0.6 * curve.getParameterValues() - 1) / 0.8)
    assert at[[0, -1]] == pytest.approx([x[:, 0].min(), x[:, 0].max()], abs=0.05)
    assert ((curve.getLowerBound() <= truth) & (truth <= curve.getUpperBound())).all()
    assert "range that was run" in str(curve)
    assert "at most" in str(analysis.computeParameter(0, 1e-9))
    with pytest.raises(ValueError, match="range that was run"):
        analysis.computeCurve(0, [9])


@pytest.mark.parametrize(
    "asked", [{"quantile": 0.999}, {"fails_when": "y0 > X2", "parameter": "X2", "target": 1e-3}]
)
def test_one_batch_at_a_time_in_chaospy(asked):
    domain = chaospy.J(chaospy.Normal(), chaospy.Normal(), chaospy.Uniform(0, 5))
    x, analysis = domain.sample(20, rule="latin_hypercube", seed=0), None
    while x.shape[1] < 100:
        analysis = analyse_event(x, plane(x), domain, **asked, previous=analysis, seed=0)
        if analysis.isConfirmed():
            break
        x = np.hstack([x, np.transpose(analysis.proposePoints(10))])
    found = analysis.computeQuantile() if "quantile" in asked else analysis.computeParameter()
    assert (analysis.isConfirmed(), holds(found, ndtri(0.999))) == (True, True)


def correlated():
    laws, matrix = [ot.Normal(), ot.Normal(), ot.Uniform(0, 1)], ot.CorrelationMatrix(3)
    matrix[1, 2] = 0.5
    return ot.JointDistribution(laws, ot.NormalCopula(matrix))


@pytest.mark.parametrize(
    ("inputs", "options", "words"),
    [
        (inputs_with(ot.Uniform()), {"target": 1}, "target"),
        (inputs_with(ot.Uniform()), {"target": 0}, "target"),
        (inputs_with(ot.Uniform()), {"parameter": "e"}, "none of the inputs"),
        (inputs_with(ot.Uniform()), {"parameter": None, "target": 0.1}, "needs a parameter"),
        (inputs_with(ot.Uniform()), {"quantile": 0.9}, "give no event"),
        (inputs_with(ot.Uniform()), {"tolerance": 1, "relative": False}, "for a quantile"),
        (inputs_with(ot.Dirac(2)), {}, "a constant"),
        (inputs_with(ot.Normal()), {}, "unbounded"),
        (inputs_with(ot.Poisson(3)), {}, "unbounded"),
        (inputs_with(Listed([[1], [2], [5], [9]])), {}, "a category"),
        (correlated(), {}, "correlated with X1"),
    ],
)
def test_a_bad_question_is_refused_before_any_run(inputs, options, words):
    options = {"distribution": inputs, "failsWhen": "y0 > 1", "parameter": 2} | options
    with pytest.raises((ValueError, TypeError), match=words):
        ot_elhs.SequentialReliabilityAlgorithm(plane, 10, **options)


NORMALS = ["--input", "a=Normal(0, 1)", "--input", "b=Normal(0, 1)"]
STUDY = ["--journal", "runs.csv", "--max-runs", 100, *NORMALS]


def solver(text="print('y =', 9 + 0.6 * a + 0.8 * b)"):
    Path("solve.py").write_text(f"import sys\na, b = map(float, sys.argv[1:])\n{text}")
    return "--command", f"{sys.executable} -S {Path('solve.py').resolve()} {{a}} {{b}}"


def test_a_condition_that_names_no_output_can_still_be_tried(run):
    assert "y" in run("run", *solver(), *NORMALS, "--fails-when", "crashed", "--try").out


def test_from_the_shell_to_a_design_value_and_its_report(run):
    asked = "--input", "wall=9..15", "--fails-when", "y > wall", "--parameter", "wall"
    told = run("run", *solver(), *STUDY, *asked, "--target", "0.1%")
    assert "stopped by the criterion" in told.err
    assert run("estimate", "runs.csv").out.startswith(told.out)
    report = json.loads(run("estimate", "runs.csv", "--json", "--plot", "curve.svg").out)
    (found,), (curve,) = report["estimates"], report["curves"]
    assert found["interval"][0] < 9 + ndtri(0.999) < found["interval"][1] == found["safe"]
    assert report["tolerance"]["met"]
    for row in curve["table"]:
        assert row["interval"][0] <= ndtr(9 - row["value"]) <= row["interval"][1]
    assert "target, 0.001" in Path("curve.svg").read_text()
    run("report", "runs.csv", "--unit", "wall=m")
    assert "1 in 1,000, is met at wall = 12.0" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("inputs", "truth"),
    [
        (["--input", "a=0..1", "--input", "b=0..1", "--constraint", "a + b < 1"], 0.9),
        (["--input", "a, b, c = Dirichlet(1, 1, 1)"], 0.9),
        ([*NORMALS, "--correlation", "a,b=0.5"], ndtri(0.99)),
    ],
)
def test_the_other_inputs_may_be_tied(run, inputs, truth):
    asked = "--input", "d=0..3", "--fails-when", "y > d", "--parameter", "d", "--target", 0.01
    run("run", *solver("print('y =', a)"), *STUDY[:4], *inputs, *asked, "--tolerance", 0.2)
    report = json.loads(run("estimate", "runs.csv", "--json").out)
    lower, upper = report["estimates"][0]["interval"]
    assert 0.95 * truth < lower < truth < upper < 1.05 * truth
    assert report["tolerance"]["met"]


@pytest.mark.parametrize(
    ("words", "is_aimed"),
    [
        (["--of", "y", "--quantile", 0.001, "--tolerance", "2%"], True),
        (["--of", "y", "--quantile", 0.999, "--tolerance", 0.1, "--absolute"], True),
        (["--of", "y", "--quantile", 0.999, "--quantile", 0.5, "--tolerance", "2%"], False),
        (["--of", "y", "--quantile", 0.95, "--tolerance", "2%"], False),
        (["--of", "y", "--quantile", 0.999], False),
        (["--of", "T", "--quantile", 0.999, "--tolerance", "2%"], False),
    ],
)
def test_only_one_far_quantile_of_one_output_is_aimed_at(run, words, is_aimed):
    text = "for k in 'y', 'T_0', 'T_1': print(k, '=', 9 + 0.6 * a + 0.8 * b)"
    told = run("run", *solver(text), *STUDY, *words, "--max-runs", 70 if is_aimed else 30)
    assert ("aimed ok" in Path("runs.csv").read_text()) == is_aimed == ("mean" not in told.out)
    if is_aimed:
        (found,) = json.loads(run("estimate", "runs.csv", "--json").out)["estimates"]
        assert found["interval"][0] < 9 + ndtri(words[3]) < found["interval"][1]
        assert found["met"]
        run("report", "runs.csv")
        assert "quantile of y is" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "asked", [["--quantile", 0.999], ["--above", 0, "--parameter", "d", "--target", 1e-3]]
)
def test_aiming_by_hand_until_the_tolerance_is_met(run, asked):
    words = ["--of", "y", *NORMALS, "--input", "d=0..5", *asked]
    plan = run("new", *words[2:8], "--size", 20, "--seed", 0).out
    Path("runs.csv").write_text("a,b,d,y,aimed\n")
    for _ in range(8):
        with Path("runs.csv").open("a") as sink:
            for cells in (line.split(",") for line in plan.splitlines()[1:]):
                x = [*map(float, cells[:3])]
                print(
                    *x, plane(x) - x[2] * (len(asked) > 2), "".join(cells[3:]), sep=",", file=sink
                )
        report = json.loads(run("estimate", "runs.csv", *words, "--tolerance", 0.1, "--json").out)
        if report["tolerance"]["met"]:
            break
        plan = run("aim", "runs.csv", *words, "--add", 10).out
    lower, upper = report["estimates"][-1]["interval"]
    assert report["events"][0]["confirmation"]["confirmed"]
    assert lower < ndtri(0.999) < upper


@pytest.mark.parametrize(
    ("declared", "more", "words"),
    [
        ("0..5", ["--target", 1.5], "between 0 and 1"),
        ("0..5", ["--target", -1e-3], "between 0 and 1"),
        ("0..5", ["--parameter", "e"], "none of the inputs"),
        ("0..5", ["--correlation", "a,d=0.5"], "correlated with a"),
        ("0..5", ["--constraint", "a < d"], "constraint"),
        ("0..5", ["--tolerance", 1, "--absolute"], "--absolute"),
        ("3", [], "a constant"),
        ("Normal(3, 1)", [], "unbounded"),
        ("choice low, high", [], "a category"),
        ("choice 1, 2, 3, 4", [], "a category"),
    ],
)
def test_a_bad_line_gets_one_line_and_no_run(capsys, run, declared, more, words):
    from ot_elhs._cli.main import main

    asked = "--input", f"d={declared}", "--fails-when", "y > 12", "--parameter", "d", *more
    assert main([*map(str, ["run", *solver(), *STUDY, *asked])])
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == ["solve.py"]
