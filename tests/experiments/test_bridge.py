import pickle

import openturns as ot
import pytest

import ot_elhs
from ot_elhs import BOSLHSExperiment

ONE = ot.SymbolicFunction(["x"], ["1 + x"])
SHIFTED = ot.Normal([5, 5], [1, 1])
EVENT = ot.ThresholdEvent(
    ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b"], ["a + b"]), ot.RandomVector(SHIFTED)),
    ot.Greater(),
    11,
)


def estimate(event, experiment):
    algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
    algorithm.setBlockSize(512)
    algorithm.setMaximumOuterSampling(1)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def test_weights_survive_a_pickle_and_a_study(tmp_path):
    integration = ot.ExperimentIntegration(BOSLHSExperiment(ot.Normal(), 64))
    assert pickle.loads(pickle.dumps(integration)).integrate(ONE)[0] == pytest.approx(1)
    saved, loaded, wrapper = (
        *(ot.Study(str(tmp_path / "s.xml")) for _ in "12"),
        ot.WeightedExperiment(),
    )
    saved.add("design", ot.WeightedExperiment(BOSLHSExperiment(ot.Normal(), 64)))
    saved.save()
    loaded.load()
    loaded.fillObject("design", wrapper)
    assert sum(wrapper.generateWithWeights()[1]) == pytest.approx(1)


def test_a_tensor_product_integrates_but_is_refused_by_a_simulation():
    product = ot.TensorProductExperiment([BOSLHSExperiment(ot.Normal(5, 1), 32)] * 2)
    assert sum(product.generateWithWeights()[1]) == pytest.approx(1)
    with pytest.raises(Exception, match="tensor product"):
        estimate(EVENT, product)


def test_a_simulation_gets_the_distribution_of_its_event():
    for event in (EVENT, ot.StandardEvent(EVENT)):
        assert estimate(event, BOSLHSExperiment(SHIFTED, 512)) == pytest.approx(0.24, abs=0.025)
    same = ot.JointDistribution([ot.Normal(5, 1)] * 2)
    expanded = ot_elhs.ExpandedLHSExperiment(same.getSample(12), same, 500, iterations=100)
    assert estimate(EVENT, expanded) == pytest.approx(0.24, abs=0.04)
    with pytest.raises(Exception, match="StandardEvent"):
        estimate(ot.StandardEvent(EVENT), expanded)


@pytest.mark.parametrize("name", ["c2", "phip", "mindist"])
def test_a_simulation_is_warned_of_a_criterion_that_biases_tails(name):
    with pytest.warns(ot_elhs.DesignWarning, match="bias a probability"):
        estimate(EVENT, BOSLHSExperiment(SHIFTED, 512, spaceFilling=name, iterations=9))


def test_inherited_setters_work_or_raise():
    experiment = BOSLHSExperiment(ot.Normal(), 8)
    with pytest.raises(TypeError, match="no levels"):
        experiment.setLevels([1.0])
    wrapper = ot.WeightedExperiment(experiment)
    wrapper.setSize(16)
    assert sum(wrapper.generateWithWeights()[1]) == pytest.approx(1)
    wrapper.setDistribution(ot.Uniform())
    with pytest.raises(Exception, match="cannot be changed"):
        wrapper.generate()
