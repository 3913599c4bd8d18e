"""What is handed to OpenTURNS is what was fitted and scored."""

import pickle
import warnings

import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from answers import analyse
from hypothesis import given, settings
from marginals import MARGINALS, Listed

import ot_elhs


def totals(result):
    indices = ot.FunctionalChaosSobolIndices(result)
    return [indices.getSobolTotalIndex(j) for j in range(result.getDistribution().getDimension())]


@pytest.mark.filterwarnings("error::ot_elhs.DesignWarning")
def test_a_logarithm_is_handed_over_as_a_chaos_of_the_output():
    slopes = np.array([1, 0.7, 0.5, 0.3])
    result = analyse(ot.Normal(4), lambda *x: np.exp(slopes @ x), 60).getChaosResult()
    truth = (1 - np.exp(-(slopes**2))) / (1 - np.exp(-slopes @ slopes))
    assert totals(result) == pytest.approx(truth, abs=0.03)


def test_a_chaos_that_cannot_follow_its_surrogate_gives_its_own_score():
    analysis = analyse(ot.Normal(8), lambda *x: np.exp(sum(x)), 60)
    with pytest.warns(ot_elhs.DesignWarning, match="has a Q2 of about .* not the 1 of"):
        analysis.getChaosResult()


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@settings(max_examples=20)
@given(MARGINALS)
def test_the_metamodel_is_the_fit(marginal):
    ot.RandomGenerator.SetSeed(0)
    inputs = ot.JointDistribution([marginal, ot.Uniform(-1, 1)])
    middle, spread = marginal.getMean()[0], marginal.getStandardDeviation()[0]
    analysis = analyse(inputs, lambda a, b: ((a - middle) / spread) ** 2 * b + b - 0.5)
    data, x = analysis._data, np.array(inputs.getSample(50))
    fit = data.surrogate(0).predict(data.basis.features(x.T)) * data.scaled(0)[1]
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        handed = np.ravel(analysis.getChaosResult().getMetaModel()(x))
    if data.surrogate(0).is_polynomial and data.surrogate(0).polynomial.basis is data.basis:
        assert handed == pytest.approx(fit, abs=1e-7 * np.ptp(fit))
    else:  # It is fitted anew, and says if that loses much.
        is_loud = any("has a Q2 of about" in str(warning.message) for warning in told)
        assert is_loud or np.std(handed - fit) < 0.15 * fit.std()


def test_levels_over_five_decades():
    inputs = ot.JointDistribution([Listed(10.0 ** np.arange(6)[:, None]), ot.Uniform(0, 1)])
    result = analyse(inputs, lambda n, x: np.log10(n) + x - 1).getChaosResult()
    result = pickle.loads(pickle.dumps(result))
    assert result.getMetaModel()([10, 0.25])[0] == pytest.approx(0.25)
    assert result.getConditionalExpectation([0]).getMetaModel()([100])[0] == pytest.approx(1.5)


def test_a_high_degree_among_many_inputs():
    inputs = ot.JointDistribution([ot.Uniform(-1, 1)] * 100)
    result = analyse(inputs, lambda *x: np.sin(8 * x[7]), 150).getChaosResult()
    x = np.array(inputs.getSample(20))
    assert np.ravel(result.getMetaModel()(x)) == pytest.approx(np.sin(8 * x[:, 7]), abs=0.01)
    assert ot.FunctionalChaosSobolIndices(result).getSobolIndex(7) == pytest.approx(1, abs=1e-4)


def test_every_method_agrees_with_openturns_own_chaos():
    inputs = ot.JointDistribution([ot.Uniform(0, 1), ot.Normal(1, 2), ot.Triangular(0, 1, 3)])
    model = ot.SymbolicFunction(["a", "b", "c"], ["a + b * c - c^2", "a * b"])
    x, fresh = inputs.getSample(120), inputs.getSample(9)
    algorithm = ot.FunctionalChaosAlgorithm(x, model(x), inputs)
    algorithm.run()
    ours = ot_elhs.OutputAnalysis(x, model(x), inputs).getChaosResult()
    pair = fresh.getMarginal([0, 2])
    for read in (
        lambda r: r.getMetaModel()(fresh),
        lambda r: r.getMetaModel().gradient(fresh[0]),
        lambda r: r.getComposedMetaModel()(r.getTransformation()(fresh)),
        lambda r: r.getInverseTransformation()(r.getTransformation()(fresh)),
        lambda r: r.getMarginal(1).getMetaModel()(fresh),
        lambda r: r.getMarginal(0).getConditionalExpectation([0, 2]).getMetaModel()(pair),
        lambda r: totals(r.getConditionalExpectation([0, 2])),
        lambda r: r.getSampleResiduals(),
        lambda r: r.getOutputSample(),
        lambda r: ot.FunctionalChaosRandomVector(r).getCovariance(),
        lambda r: ot.FunctionalChaosRandomVector(r).getMean(),
        totals,
    ):
        assert np.array(read(ours)) == pytest.approx(
            np.array(read(algorithm.getResult())), abs=1e-4
        )
    plain = ot.FunctionalChaosResult(ours).getConditionalExpectation([0, 2]).getMetaModel()
    assert np.array(plain(pair)) == pytest.approx(
        np.array(ours.getConditionalExpectation([0, 2]).getMetaModel()(pair)), abs=0.01
    )


def test_validation_may_not_reuse_the_runs_that_chose_the_terms(rng):
    result = analyse(naive.cube(3), lambda *x: rng.normal(size=100)).getChaosResult()
    assert result.involvesModelSelection()
    with pytest.raises(TypeError):
        ot.FunctionalChaosValidation(result)


def test_a_chaos_of_chaospys_inputs_knows_their_mean():
    inputs = chaospy.J(chaospy.Normal(5, 1), chaospy.Uniform(1, 3))
    x = inputs.sample(20, seed=0).T
    result = ot_elhs.OutputAnalysis(x, x.sum(axis=1), inputs).getChaosResult()
    assert list(result.getDistribution().getMean()) == pytest.approx([5, 2])
