"""The rules that every entry point follows."""

import copy
import os
import pickle
import signal
import subprocess
import sys
import threading

import chaospy
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from contract import (
    ANY_SIZE,
    EXPERIMENTS,
    LATIN,
    OF_A_DISTRIBUTION,
    SAMPLERS,
    SIZE,
    WITH_RUNS,
    inputs,
    over,
    runs_of,
    standard,
)
from openturns.viewer import View

import ot_elhs

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def global_states():
    state = ot.RandomGenerator.GetState()
    return list(state.getBuffer()), state.getIndex(), pickle.dumps(np.random.get_state())


@over(EXPERIMENTS)
def test_shape_names_and_weights(make):
    experiment = standard(make)
    with pytest.raises(RuntimeError, match="generate"):
        experiment.getResult()
    design, weights = experiment.generateWithWeights()
    assert isinstance(design, ot.Sample)
    assert (design.getSize(), experiment.getSize()) == (len(weights), len(weights))
    assert list(design.getDescription()) == ["load", "gap", "wind"]
    assert list(weights) == [1 / len(design)] * len(design)
    assert experiment.hasUniformWeights()
    assert experiment.isRandom()
    assert experiment.getDistribution() == inputs() or make is EXPERIMENTS["pool"]
    assert design == experiment.getResult().getDesign()
    assert str(experiment).startswith(f"{experiment.getClassName()}(size={len(design)}, ")
    assert "strict Latin hypercube (grade" in str(experiment.getResult())
    assert design != experiment.generate()


@over(LATIN)
def test_design_is_latin_and_the_result_is_true(make):
    experiment = standard(make)
    design, result = experiment.generate(), experiment.getResult()
    unit = np.hstack([inputs().getMarginal(j).computeCDF(design[:, j]) for j in range(3)])
    assert naive.grade(unit) == result.getGrade() == 1
    assert np.array(result.getUnitDesign()) == pytest.approx(unit, abs=1e-12)
    ours = [result.getWrapAround(), result.getC2(), result.getPhiP(), -result.getMinDist()]
    ours.append(result.getSmooth())
    names = ("wraparound", "c2", "phip", "mindist", "smooth")
    assert ours == pytest.approx([naive.loss(unit, name) for name in names], rel=1e-9)


@over(LATIN)
def test_dependent_inputs_are_latin_in_the_independent_space(make):
    distribution = ot.JointDistribution([ot.Normal(), ot.Exponential()], ot.ClaytonCopula(2))
    runs = ot.LHSExperiment(distribution, 16).generate()
    design = make(runs, distribution, SIZE).generate()
    assert naive.grade(ot.DistributionTransformation(distribution, naive.cube(2))(design)) == 1


@over(LATIN)
def test_discrete_and_constant_inputs(make):
    distribution = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Dirac(7.5), *[ot.Normal()] * 2])
    design = np.array(make(runs_of(distribution), distribution, SIZE).generate())
    assert [list(design[:, 0]).count(level) for level in (0, 1, 2)] == [8, 16, 8]
    assert set(design[:, 1]) == {7.5}
    assert ot_elhs.computeGrade(design, distribution) == 1


@over(EXPERIMENTS)
def test_outputs_merge_in_the_order_of_the_design(make):
    model = ot.SymbolicFunction(["a", "b", "c"], ["a+b*c", "a"])
    experiment = standard(make)
    design, result = experiment.generate(), experiment.getResult()
    given = experiment._settings.get("sample", np.empty((0, 3)))
    old = model(given.tolist()) if len(given) else []
    assert result.mergeOutputs(old, model(result.getNewPoints())) == model(design)
    with pytest.raises(ValueError, match="getNewPoints"):
        result.mergeOutputs(old, model(result.getNewPoints())[1:])


@over(WITH_RUNS | {"pool": EXPERIMENTS["pool"]})
def test_finished_runs_are_sacred(make):
    runs = runs_of(inputs())
    runs[3, 0], runs[5, 1], runs[7, 1] = 1e3, -1.0, 3.0  # A far tail, and both bounds.
    given = runs.copy()
    experiment = make(given, inputs(), SIZE)
    assert given.tobytes() == runs.tobytes()
    given[:] = 0
    design, result = np.array(experiment.generate()), experiment.getResult()
    kept = list(result.getKeptIndices())
    assert kept == sorted(kept)
    assert design[: len(kept)].tobytes() == runs[kept].tobytes()
    assert (design[len(kept) :] == np.array(result.getNewPoints())).all()
    assert sorted(kept + list(result.getDiscardedIndices())) == list(range(16))


@over(WITH_RUNS | {"pool": EXPERIMENTS["pool"]})
def test_named_columns_are_matched(make):
    runs = runs_of(inputs())
    frame = pd.DataFrame(runs, columns=["load", "gap", "wind"]).assign(name="run")
    sample = ot.Sample(runs[:, ::-1].copy())
    sample.setDescription(["wind", "gap", "load"])
    for given in (frame[["name", "wind", "load", "gap"]], sample):
        assert np.array(make(given, inputs(), SIZE).generate())[:16].tolist() == runs.tolist()
    with pytest.raises(ValueError, match="'gap', which is variable 1"):
        make(pd.DataFrame(runs, columns=["gap", "lod", "wind"]), inputs(), SIZE)


@over(WITH_RUNS)
def test_default_names_out_of_place_are_refused_unless_they_count_from_one(make):
    runs = runs_of(ot.Normal(3))
    design = make(pd.DataFrame(runs, columns=["X1", "X2", "X3"]), ot.Normal(3), SIZE).generate()
    assert np.array(design)[:16].tolist() == runs.tolist()
    for labels in (["X1", "X0", "wind"], ["X2", "X1", "X3"], ["X3", "X2", "X1"]):
        with pytest.raises(ValueError, match="which is variable"):
            make(pd.DataFrame(runs, columns=labels), ot.Normal(3), SIZE)


@over(WITH_RUNS)
def test_an_experiment_in_place_of_the_sample_is_drawn_once(make):
    class Sized(ot.SimulatedAnnealingLHS):
        def __len__(self):
            return 16

    before = global_states()
    experiment = make(Sized(ot.LHSExperiment(inputs(), 16, True)), inputs(), SIZE, seed=1)
    first, second = experiment.generate(), experiment.generate()
    assert global_states() == before
    read_back = getattr(experiment, "getInitialSample", None) or experiment.getOriginalSample
    assert first[:16] == second[:16] == read_back()


@over(WITH_RUNS)
@pytest.mark.parametrize(
    ("value", "words"), [(np.nan, "NaN"), (np.inf, "inf"), (3 + 1e-9, "outside the support")]
)
def test_a_bad_value_is_named(make, value, words):
    runs = runs_of(inputs())
    runs[4, 1] = value
    with pytest.raises(ValueError, match=rf"Row 4, variable 1 \(gap\).*{words}") as caught:
        make(runs, inputs(), SIZE)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@over(WITH_RUNS | {"pool": EXPERIMENTS["pool"]})
def test_a_bad_shape_is_refused(make):
    runs = runs_of(inputs())
    with pytest.raises(ValueError, match="transposed"):
        make(runs.T, inputs(), SIZE)
    for bad in (runs[:, :2], runs[0], runs[None]):
        with pytest.raises(ValueError, match="shape"):
            make(bad, inputs(), SIZE)
    for bad in ("runs.csv", [[1, 2, 3], [4]], runs + 1j):
        with pytest.raises(TypeError, match="real numbers"):
            make(bad, inputs(), SIZE)


@over(EXPERIMENTS)
def test_bad_arguments_are_refused_before_any_work(make):
    runs = runs_of(inputs())
    for size, error in ((-100, ValueError), (32.5, TypeError), (2**40, ValueError)):
        with pytest.raises(error, match=r"at least|integer|limit"):
            make(runs, inputs(), size)
    for seed, error in ((-1, ValueError), (1.5, TypeError)):
        with pytest.raises(error, match="seed"):
            standard(make, seed=seed)


@over(OF_A_DISTRIBUTION)
def test_a_distribution_of_chaospy_is_refused(make):
    with pytest.raises(TypeError, match="OpenTURNS distribution"):
        make(runs_of(inputs()), chaospy.Normal(), SIZE)


@over(LATIN)
def test_criteria_by_name_and_by_object(make):
    def design(criterion):
        return standard(make, spaceFilling=criterion, iterations=300, seed=0).generate()

    assert design(ot.SpaceFillingC2()) == design("c2") != design(None)
    assert design(ot.SpaceFilling(ot.SpaceFillingPhiP())) == design("phip")
    assert design(ot.SpaceFillingMinDist()) == design("mindist")
    experiment = standard(make, spaceFilling=ot.SpaceFillingPhiP(2), iterations=300)
    experiment.generate()
    result = experiment.getResult()
    assert result.getPhiP() == pytest.approx(naive.loss(result.getUnitDesign(), "phip", 2))
    with pytest.raises(ValueError, match="'wraparound', 'c2'"):
        design("maximin")


@over(ANY_SIZE)
@pytest.mark.parametrize(("dimension", "old", "size"), [(1, 3, 6), (2, 0, 1), (2, 0, 0), (2, 1, 1)])
def test_small_cases(make, dimension, old, size, rng):
    experiment = make(naive.lhs(old, dimension, rng), naive.cube(dimension), size)
    design, result = experiment.generate(), experiment.getResult()
    assert (design.getSize(), design.getDimension()) == (size, dimension)
    assert result.isLatin()
    assert str(result).startswith(f"{size} points")
    assert result.drawStrata().getTitle().startswith(f"{size} strata")
    assert result.drawDesign().getNbRows() == dimension
    assert result.drawHistory().getXTitle() == "moves"


@over(EXPERIMENTS)
def test_seeds_of_experiments(make):
    before = global_states()
    private = standard(make, seed=0).generate()
    assert private == standard(make, seed=np.random.default_rng(0)).generate()
    assert private != standard(make, seed=1).generate()
    assert global_states() == before
    designs = []
    for seed in (4, 4, 5):
        ot.RandomGenerator.SetSeed(seed)
        designs.append(standard(make).generate())
    assert designs[0] == designs[1] != designs[2]
    assert global_states()[2] == before[2]


@over(SAMPLERS)
def test_seeds_and_shapes_of_samplers(make):
    domain = chaospy.J(chaospy.Normal(1, 2), chaospy.Gamma(2), chaospy.Uniform(0, 4))
    runs = domain.inv(naive.lhs(16, 3, np.random.default_rng(1)).T)
    before, reports = global_states(), []
    private = make(runs, domain, seed=0, progress=reports.append)
    assert (private == make(runs, domain, seed=np.random.default_rng(0))).all()
    assert global_states() == before
    assert private.shape == (3, 32)
    assert naive.grade(domain.fwd(private).T) == 1
    assert reports == sorted(reports)
    assert reports[-1] == 100
    designs = []
    for seed in (4, 4, 5):
        np.random.seed(seed)
        designs.append(make(runs, domain).tolist())
    assert designs[0] == designs[1] != designs[2]
    assert global_states()[:2] == before[:2]


@over(LATIN)
def test_the_number_of_threads_changes_nothing(make, monkeypatch):
    designs = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        effort = (
            {}
            if make in (ANY_SIZE["openturns"], ANY_SIZE["montecarlo"])
            else {"iterations": 200_000}
        )
        designs.append(standard(make, spaceFilling="c2", seed=3, **effort).generate())
    assert designs[0] == designs[1]


@over(LATIN)
def test_setters_agree_with_the_design_and_a_refused_one_changes_nothing(make):
    experiment = standard(make)
    experiment.setSize(64)
    experiment.setSpaceFilling("phip")
    experiment.setIterations(77)
    experiment.setSeed(9)
    wider = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(-1, 7), ot.Gumbel(1, 2)])
    experiment.setDistribution(wider)
    with pytest.raises(ValueError, match="at least"):
        experiment.setSize(-1)
    assert (experiment.getSize(), experiment.getSpaceFilling()) == (64, "phip")
    assert (experiment.getIterations(), experiment.getSeed()) == (77, 9)
    twin = make(runs_of(inputs()), wider, 64, spaceFilling="phip", iterations=77, seed=9)
    assert experiment.generate() == twin.generate()
    assert experiment.getResult().getIterations() == 77
    assert ot.WeightedExperiment(experiment).generate() == twin.generate()


@over(EXPERIMENTS)
def test_copies_go_on_alike_and_apart(make):
    experiment = standard(make, seed=2)
    first = experiment.generate()
    ot.WeightedExperiment(experiment)
    twins = [pickle.loads(pickle.dumps(experiment)), copy.deepcopy(experiment)]
    second = experiment.generate()
    for twin in twins:
        assert twin.getResult().getDesign() == first
        assert twin.generate() == second


def test_experiments_are_read_back_in_another_process():
    experiments = [standard(make, seed=2) for make in EXPERIMENTS.values()]
    code = (
        "import pickle, sys; experiments = pickle.load(sys.stdin.buffer);"
        "pickle.dump([e.generate() for e in experiments], sys.stdout.buffer)"
    )
    answer = subprocess.run(
        [sys.executable, "-c", code],
        input=pickle.dumps(experiments),
        capture_output=True,
        check=True,
        env=os.environ | {"NUMBA_NUM_THREADS": "1"},
    )
    assert pickle.loads(answer.stdout) == [experiment.generate() for experiment in experiments]


@over(EXPERIMENTS)
def test_progress_rises_to_100_and_can_interrupt(make):
    experiment, reports = standard(make), []
    experiment.setProgressCallback(reports.append)
    experiment.generate()
    assert reports == sorted(reports)
    assert reports[-1] == 100

    def interrupt(percent):
        raise KeyboardInterrupt

    experiment.setProgressCallback(interrupt)
    with pytest.raises(KeyboardInterrupt):
        experiment.generate()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["expanded", "from_sample", "openturns", "native", "boslhs"])
def test_a_real_ctrl_c_raises_keyboard_interrupt(name):
    experiment, sent = standard(LATIN[name], spaceFilling="c2", iterations=10**8), []
    timer = threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    experiment.setProgressCallback(lambda percent: sent or sent.append(timer.start()))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        experiment.generate()
    signal.signal(signal.SIGINT, previous)


@over(EXPERIMENTS)
def test_plots_render(make):
    experiment = standard(make)
    experiment.generate()
    result = experiment.getResult()
    for graph in (result.drawStrata(), result.drawDesign(), result.drawHistory()):
        view = View(graph)
        assert any(axes.has_data() for axes in view.getFigure().axes)
        view.close()
