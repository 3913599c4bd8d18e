import chaospy
import naive
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import ot_elhs
from ot_elhs import chaospy as samplers

pytestmark = pytest.mark.filterwarnings("error::ot_elhs.DesignWarning")
CLAYTON = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(3))
LATIN = {"latin": "marginals", "seed": 0}


def start(distribution=CLAYTON, size=64):
    return ot_elhs.OptimalBaseExperiment(
        distribution, size, spaceFilling="smooth", **LATIN
    ).generate()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ot_elhs.ExpandedLHSExperiment(start(), CLAYTON, 64, **LATIN),
        lambda: ot_elhs.LHSFromSampleExperiment(CLAYTON.getSample(60), CLAYTON, 128, **LATIN),
        lambda: ot_elhs.OptimalBaseExperiment(CLAYTON, 128, iterations=200, **LATIN),
        lambda: ot_elhs.BOSLHSExperiment(CLAYTON, 128, **LATIN),
    ],
)
def test_marginals_are_latin_and_the_copula_is_kept(make):
    experiment = make()
    u = np.array(experiment.generate())
    assert naive.grade(u) == ot_elhs.computeGrade(u, CLAYTON, latin="marginals") == 1
    assert (experiment.getLatin(), ot_elhs.computeGrade(u, CLAYTON) < 1) == ("marginals", True)
    assert stats.kendalltau(*u.T).statistic == pytest.approx(0.6, abs=0.05)
    assert np.sum(u.max(axis=1) < 0.1) >= 8 >= np.sum(u.min(axis=1) > 0.9)


def test_a_study_in_tiny_batches_keeps_the_dependence():
    study = ot_elhs.SequentialLHSAlgorithm(sum, CLAYTON, 2, maximumRuns=100, **LATIN)
    study.run()
    u = np.array(study.getResult().getInputSample())
    assert stats.kendalltau(*u.T).statistic == pytest.approx(0.6, abs=0.07)
    assert study.getResult().getGrade() == naive.grade(u)


def test_discrete_inputs_may_be_dependent():
    inputs = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Uniform(0, 1)], ot.ClaytonCopula(3))
    with pytest.raises(ValueError, match='latin="marginals"'):
        ot_elhs.BOSLHSExperiment(inputs, 8)
    x = np.array(ot_elhs.ExpandedLHSExperiment(start(inputs, 100), inputs, 100, **LATIN).generate())
    assert np.bincount(x[:, 0].astype(int)).tolist() == [50, 100, 50]
    truth = stats.spearmanr(np.array(inputs.getSample(20_000))).statistic
    assert stats.spearmanr(x).statistic == pytest.approx(truth, abs=0.03)


@pytest.mark.parametrize(
    ("domain", "second"),
    [
        (chaospy.MvNormal([0, 1], [[1, 1.6], [1.6, 4]]), stats.norm(1, 2)),
        (
            chaospy.Nataf(chaospy.J(chaospy.Normal(), chaospy.Exponential()), [[1, 0.8], [0.8, 1]]),
            stats.expon(),
        ),
    ],
)
def test_in_chaospy(domain, second):
    x = samplers.expand_samples(samplers.boslhs_samples(64, domain, **LATIN), domain, 64, **LATIN)
    assert naive.grade(np.c_[stats.norm.cdf(x[0]), second.cdf(x[1])]) == 1
    assert samplers.compute_grade(x, domain, latin="marginals") == 1
    assert stats.spearmanr(*x).statistic == pytest.approx(0.786, abs=0.04)


def test_what_cannot_be_done_is_refused():
    a = chaospy.Uniform()
    with pytest.raises(ValueError, match="needs the marginals"):
        samplers.boslhs_samples(8, chaospy.J(a, chaospy.Uniform(a, 2)), **LATIN)
    with pytest.raises(ValueError, match="only by a copula"):
        ot_elhs.BOSLHSExperiment(ot.Multinomial(5, [0.3, 0.4]), 8, **LATIN)
    with pytest.raises(ValueError, match="latin must be"):
        ot_elhs.BOSLHSExperiment(CLAYTON, 8, latin="both")


def test_runs_without_the_declared_dependence_are_reported(rng):
    with pytest.warns(ot_elhs.DesignWarning, match="rank correlation"):
        ot_elhs.ExpandedLHSExperiment(naive.lhs(200, 2, rng), CLAYTON, 1, **LATIN)


def test_salibs_order_is_recognised_with_the_way_to_convert_it(rng):
    a, b = rng.random((2, 6, 3))
    rows = np.stack([a, *(np.where(own, b, a) for own in np.eye(3, dtype=bool)), b], axis=1)
    design = rows.reshape(-1, 3)
    with pytest.raises(ValueError, match=r"SALib.*reshape\(-1, 5\)\[:, \[0, 4, 1, 2, 3\]\]"):
        ot_elhs.ExpandedSobolExperiment(design, naive.cube(3), 2)
    order = np.arange(30).reshape(-1, 5)[:, [0, 4, 1, 2, 3]].T.ravel()
    assert ot_elhs.ExpandedSobolExperiment(design[order], naive.cube(3), 2).getSize() == 40
