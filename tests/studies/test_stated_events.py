"""Each event of OpenTURNS is read as its limits, and holds just where OpenTURNS says."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from answers import assert_holds
from scipy import special

import ot_elhs

TAIL, CALLS = special.ndtr, []


def solver(x):
    CALLS.append(1)
    return [x[0] + 0.1 * x[1], 100 * x[1]]


X = ot.RandomVector(ot.Normal(2))
Y = ot.CompositeRandomVector(ot.PythonFunction(2, 2, solver), X)
FIRST = ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b"], ["a"]), X)
BOX = ot.Interval([-1, -50], [0.5, 1e2])
CORNER = ot.Interval([0, 0], [9, 30], [True, False], [False, True])
SLOPE = ot.LevelSet(ot.SymbolicFunction(["u", "v"], ["u - v / 100"]), ot.Greater(), 0.3)
DISC = ot.LevelSet(ot.SymbolicFunction(["u", "v"], ["u^2 + (v / 100)^2"]), ot.LessOrEqual(), 1)
BOXED = ot.LevelSet(SLOPE)
BOXED.setLowerBound([0, -100])
BOXED.setUpperBound([1, 100])
HIGH = ot.ThresholdEvent(Y.getMarginal(0), ot.Greater(), 0.5)
LOW = ot.ThresholdEvent(Y.getMarginal(1), ot.Less(), 20)
WINDOW = ot.ThresholdEvent(Y.getMarginal(0), ot.Interval(-0.5, 1))
EVENTS = {  # Each with its number of limits.
    "interval": (WINDOW, 2),
    "box": (ot.ThresholdEvent(Y, BOX), 4),
    "open box": (ot.ThresholdEvent(Y, CORNER), 2),
    "domain, box": (ot.DomainEvent(Y, BOX), 4),
    "domain, open box": (ot.DomainEvent(Y, CORNER), 2),
    "domain of the inputs": (ot.DomainEvent(X, BOX), 4),
    "level set": (ot.DomainEvent(Y, DISC), 1),
    "level set in a box": (ot.DomainEvent(Y, BOXED), 5),
    "level sets joined": (ot.DomainEvent(Y, DISC.join(SLOPE)), 2),
    "level sets intersected": (ot.DomainEvent(Y, DISC.intersect(SLOPE)), 2),
    "union of domains": (ot.DomainEvent(Y, ot.DomainUnion([CORNER, DISC])), 3),
    "intersection of domains": (ot.DomainEvent(Y, ot.DomainIntersection([BOX, SLOPE])), 5),
    "complement": (ot.DomainEvent(Y, ot.DomainComplement(BOX)), 4),
    "difference": (ot.DomainEvent(Y, ot.DomainDifference(DISC, CORNER)), 3),
    "join": (HIGH.join(LOW), 2),
    "intersect": (HIGH.intersect(LOW), 2),
    "nested": (ot.UnionEvent([ot.IntersectionEvent([WINDOW, LOW]), ot.DomainEvent(Y, SLOPE)]), 4),
}


def study_of(event, **options):
    study = ot_elhs.SequentialReliabilityAlgorithm(event, 10, seed=0, **options)
    study.run()
    return study


@pytest.mark.parametrize("name", EVENTS)
def test_the_runs_in_the_event_are_those_that_openturns_finds(name):
    (event, limits), _ = EVENTS[name], CALLS.clear()
    result = study_of(event, maximumRuns=20).getResult()
    assert len(CALLS) == 20 * (name != "domain of the inputs")
    theirs = np.ravel(event.getFrozenSample(result.getInputSample()))
    assert 0 < theirs.sum() < 20
    assert np.array_equal(result.getAnalysis()._assessment.system.is_met, theirs)
    assert len(result.getAnalysis().getLimitNames()) == limits


def test_a_narrow_band_of_frequencies():
    inputs = ot.JointDistribution([ot.LogNormal(np.log(1.45e5), 0.08), ot.LogNormal(0, 0.05)])
    model = ot.SymbolicFunction(["k", "m"], ["sqrt(k / m) / (2 * pi_)"])
    output = ot.CompositeRandomVector(model, ot.RandomVector(inputs))
    result = study_of(ot.ThresholdEvent(output, ot.Interval(52, 53))).getResult()
    scores = np.log((2 * np.pi * np.array([52, 53])) ** 2 / 1.45e5) / np.hypot(0.08, 0.05)
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), np.ptp(TAIL(scores)), 1.7e-4)


@pytest.mark.parametrize(
    "event",
    [
        ot.DomainEvent(Y, ot.MeshDomain(ot.IntervalMesher([2, 2]).build(BOX))),
        ot.DomainEvent(Y, ot.DomainDisjunctiveUnion([BOX, DISC])),
        ot.DomainEvent(Y, ot.Interval([0, 0], [1, 1], [False] * 2, [False] * 2)),
        ot.ProcessEvent(ot.WhiteNoise(ot.Normal(), ot.RegularGrid(0, 1, 3)), ot.Interval(1)),
        Y,
    ],
)
def test_any_other_is_refused_with_the_remedy(event):
    with pytest.raises((TypeError, ValueError), match="or give the model"):
        ot_elhs.SequentialReliabilityAlgorithm(event, 10)


def test_bounds_that_openturns_has_rounded_are_told():
    with pytest.warns(ot_elhs.DesignWarning, match="six digits"):
        study_of(ot.ThresholdEvent(FIRST, ot.Interval(1000.123, 1000.456)), maximumRuns=0)


class Locked:
    def __deepcopy__(self, _):
        return self

    def __reduce__(self):
        raise TypeError("It holds a licence.")

    def __call__(self, x):
        return [x[0], x[1]]


def test_a_joined_event_whose_solver_cannot_be_saved_is_one_margin_and_says_so():
    output = ot.CompositeRandomVector(ot.PythonFunction(2, 2, Locked()), X)
    first, second = (ot.ThresholdEvent(output.getMarginal(j), ot.Less(), -3) for j in (0, 1))
    with pytest.warns(ot_elhs.DesignWarning, match="Use ot.UnionEvent"):
        study = study_of(first.join(second), maximumRuns=10)
    assert study.getResult().getOutputSample().getDimension() == 1


def test_given_runs_may_have_the_solvers_outputs_or_the_events_margin(tmp_path):
    event, x = ot.ThresholdEvent(FIRST, ot.Interval(2, 4)), ot.Normal(2).getSample(60)
    options = {"inputSample": x, "journal": tmp_path / "runs.csv"}
    for _ in range(2):
        study = study_of(event, outputSample=FIRST.getFunction()(x), **options)
        assert_holds(study.getResult().getProbability(), TAIL(-2) - TAIL(-4), 2.3e-3)
    with pytest.warns(ot_elhs.DesignWarning, match="the event's own function"):
        study = study_of(event, inputSample=x, outputSample=event.getFunction()(x))
    assert_holds(study.getResult().getProbability(), TAIL(-2) - TAIL(-4), 2.3e-3)


def test_a_journal_of_outputs_that_could_be_margins_remembers_that_they_are_not(tmp_path):
    event = ot.ThresholdEvent(FIRST, ot.Interval(-9, 9))
    for size in (10, 20):
        result = study_of(event, maximumRuns=size, journal=tmp_path / "runs.csv").getResult()
    assert np.array_equal(result.getOutputSample(), result.getInputSample()[:, 0])


def test_a_journal_and_pickles_from_before_witness_runs_go_on(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "events_4.zip", tmp_path)
    with pytest.warns(ot_elhs.DesignWarning, match="the event's own function"):
        study = study_of(
            ot.ThresholdEvent(FIRST, ot.Interval(2, 4)), journal=tmp_path / "window.csv"
        )
    assert_holds(study.getResult().getProbability(), TAIL(-2) - TAIL(-4), 2.3e-3)
    study, result, analysis = pickle.loads((tmp_path / "either.pickle").read_bytes())
    assert (len(result.getInputSample()), analysis.isConfirmed()) == (30, False)
    study.run()
    assert study.getResult().getAnalysis().isConfirmed()
    assert_holds(study.getResult().getProbability(), 1 - TAIL(3) ** 2, 2.7e-4)


def test_a_composed_function_keeps_the_name_of_its_output():
    limits = []
    for formula, name in (("a", "y1"), ("10 * b", "y0")):
        same, part = (ot.SymbolicFunction(["a", "b"], f) for f in (["a", "b"], [formula]))
        (function := ot.ComposedFunction(part, same)).setOutputDescription([name])
        output = ot.CompositeRandomVector(function, FIRST.getAntecedent())
        limits.append(ot.ThresholdEvent(output, ot.Greater(), 3))
    result = study_of(ot.UnionEvent(limits), maximumRuns=10).getResult()
    assert list(result.getOutputSample().getDescription()) == ["y1", "y0"]


def test_a_formula_that_only_looks_like_a_margin_stays_whole():
    output = ot.CompositeRandomVector(ot.SymbolicFunction(["x"], ["x-(3-0.5)"]), FIRST)
    result = study_of(ot.ThresholdEvent(output, ot.Greater(), 0), maximumRuns=10).getResult()
    x, y = np.array(result.getInputSample()), np.ravel(result.getOutputSample())
    assert y == pytest.approx(x[:, 0] - 2.5)


def test_a_domain_warns_of_a_journal_that_may_hold_margins(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "events_4.zip", tmp_path)
    event = ot.DomainEvent(FIRST, ot.Interval(2, 4))
    with pytest.warns(ot_elhs.DesignWarning, match="taken as the solver's"):
        study_of(event, journal=tmp_path / "window.csv", maximumRuns=30)


def test_given_runs_of_a_domain_have_the_vectors_outputs_and_then_its_level_sets():
    x = ot.Normal(2).getSample(30)
    y, low = Y.getFunction()(x), ot.Interval([0, 0], [0, 20], [False, False], [False, True])
    for event in (ot.ThresholdEvent(Y, low), ot.DomainEvent(Y, ot.DomainUnion([low, BOX]))):
        result = study_of(event, inputSample=x, outputSample=y, maximumRuns=30).getResult()
        found = result.getAnalysis()._assessment.system.is_met
        assert np.array_equal(found, np.ravel(event.getFrozenSample(x)))
    level = ot.LevelSet(ot.SymbolicFunction(["u"], ["u^2"]), ot.Greater(), 9)
    event, y = ot.DomainEvent(FIRST, level), FIRST.getFunction()(x)
    with pytest.raises(ValueError, match="each level set's function"):
        study_of(event, inputSample=x, outputSample=y)
    y.stack(level.getFunction()(y))
    result = study_of(event, inputSample=x, outputSample=y).getResult()
    assert_holds(result.getProbability(), 2 * TAIL(-3), 2.7e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("far", [1e15, 1e30])
def test_a_huge_number_may_stand_for_an_open_end(far):
    result = study_of(ot.ThresholdEvent(FIRST, ot.Interval(3, far))).getResult()
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), TAIL(-3), 1.4e-4)


class Counted(Locked):
    saves = 0

    def __reduce__(self):
        Counted.saves += 1
        return super().__reduce__()

    def __call__(self, x):
        return solver(x)


@pytest.mark.parametrize(
    "state",
    [
        lambda y: ot.ThresholdEvent(y.getMarginal(0), ot.Greater(), 2),
        lambda y: ot.ThresholdEvent(y.getMarginal(0), ot.Interval(2, 3)),
        lambda y: ot.ThresholdEvent(y, BOX),
        lambda y: ot.DomainEvent(y, ot.DomainUnion([CORNER, DISC])),
    ],
)
def test_the_solver_of_one_vector_is_never_saved_and_makes_each_run_once(state):
    """A solver may hold gigabytes, or something that cannot be saved."""
    event = state(ot.CompositeRandomVector(ot.PythonFunction(2, 2, Counted()), X))
    Counted.saves, _ = 0, CALLS.clear()
    study_of(event, maximumRuns=10)
    assert (len(CALLS), Counted.saves) == (10, 0)


def test_copies_of_a_solver_that_cannot_be_saved_are_told():
    output = ot.CompositeRandomVector(ot.PythonFunction(2, 2, Locked()), X)
    limits = [ot.ThresholdEvent(output.getMarginal(j), ot.Less(), -3) for j in (0, 1)]
    with pytest.warns(ot_elhs.DesignWarning, match="cannot be compared"):
        study_of(ot.UnionEvent(limits), maximumRuns=0)
