"""Every experiment in the hands of OpenTURNS' C++ algorithms."""

import warnings

import naive
import numpy as np
import openturns as ot
import pytest
from contract import (
    EXPERIMENTS,
    LATIN,
    SIZE,
    WITH_RUNS,
    inputs,
    over,
    standard,
)

import ot_elhs

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def event_of(model, distribution, threshold):
    output = ot.CompositeRandomVector(model, ot.RandomVector(distribution))
    return ot.ThresholdEvent(output, ot.Greater(), threshold)


def simulate(experiment, block, outer, distribution=None):
    """Return the estimate of P(first input > 5), and the points at which the model ran."""
    distribution = distribution or getattr(experiment, "getImportanceDistribution", inputs)()
    seen = []
    model = ot.PythonFunction(
        distribution.getDimension(), 1, lambda x: seen.append(tuple(x)) or [x[0]]
    )
    algorithm = ot.ProbabilitySimulationAlgorithm(event_of(model, distribution, 5.0), experiment)
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(outer)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), seen


def rows(sample):
    return sorted(map(tuple, np.array(sample).tolist()))


@over(EXPERIMENTS)
def test_wrappers_give_one_whole_design(make):
    experiment, twin = standard(make, seed=0), standard(make, seed=0)
    wrapper = ot.WeightedExperiment(experiment)
    for _ in range(2):
        design, weights = wrapper.generateWithWeights()
        assert design == twin.generate() == experiment.getResult().getDesign()
        assert sum(weights) == pytest.approx(1)
    assert list(design.getDescription()) == ["load", "gap", "wind"]
    assert ot.Experiment(experiment).generate() == twin.generate()
    model = ot.SymbolicFunction(["a", "b", "c"], ["a*b+c"])
    mean = model(twin.generate()).computeMean()[0]
    assert ot.ExperimentIntegration(experiment).integrate(model)[0] == pytest.approx(mean)


@over(EXPERIMENTS)
@pytest.mark.parametrize("block", [1, 4, 32, 64])
def test_a_simulation_runs_on_our_designs(make, block):
    experiment, twin = standard(make, seed=0), standard(make, seed=0)
    simulate(experiment, 5, 1)  # Its unused rows must not reach the next algorithm.
    twin.generate()
    size = experiment.getSize()
    estimate, seen = simulate(experiment, block, 2 * size // block)
    assert rows(seen[:size]) == rows(twin.generate())
    assert rows(seen[size:]) == rows(twin.generate())
    assert estimate == pytest.approx(np.mean([point[0] > 5 for point in seen]))


@over(LATIN)
def test_a_simulation_is_warned_of_a_second_design_with_shared_runs(make):
    for outer in (SIZE, SIZE + 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            simulate(standard(make), 1, outer)
        warned = any("not independent" in str(warning.message) for warning in caught)
        assert warned == (outer > SIZE and make in WITH_RUNS.values())


@over(EXPERIMENTS)
def test_algorithms_that_would_misread_the_points_raise(make):
    experiment = standard(make)
    model = ot.SymbolicFunction(["a", "b", "c"], ["a*b+c"])
    with pytest.raises(TypeError, match="independent copula"):
        ot.SobolIndicesExperiment(experiment).generate()
    for name in ("Saltelli", "Jansen", "Martinez", "MauntzKucherenko"):
        with pytest.raises(TypeError, match="independent copula"):
            getattr(ot, f"{name}SensitivityAlgorithm")(experiment, model)
    subset = ot.SubsetSampling(event_of(model, inputs(), 20.0))
    with pytest.raises(TypeError, match="uniform weights"):
        subset.setInitialExperiment(experiment)


def test_a_wrapper_that_a_simulation_left_half_used_is_loud():
    wrapper = ot.WeightedExperiment(standard(LATIN["boslhs"]))
    simulate(wrapper, 1, 5)
    with pytest.raises(Exception, match="used part of this design"):
        wrapper.generate()


def test_a_simulation_that_stops_early_does_not_see_sorted_runs_first():
    runs = np.sort(naive.lhs(400, 1, np.random.default_rng(0)), axis=0) * 10
    experiment = ot_elhs.ExpandedLHSExperiment(runs, ot.Uniform(0, 10), 0)
    assert simulate(experiment, 1, 150, ot.Uniform(0, 10))[0] == pytest.approx(0.5, abs=0.1)


def test_a_density_that_underflows_gives_right_weights_or_an_error():
    wide = ot.JointDistribution([ot.Uniform(0, 1e9)] * 40)
    experiment = ot_elhs.BOSLHSExperiment(wide, 128)
    assert sum(ot.WeightedExperiment(experiment).generateWithWeights()[1]) == pytest.approx(1)
    with pytest.raises(Exception, match="density is 0"):
        simulate(experiment, 8, 2, wide)
