import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ot_elhs
from ot_elhs.chaospy import expand_samples

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


@given(
    st.sampled_from(["lhs", "centred", "random", "clustered", "edges"]),
    st.integers(1, 40),
    st.lists(st.integers(0, 40), min_size=1, max_size=3),
    st.sampled_from(["balanced", "random"]),
    st.integers(0, 2**32),
)
def test_repeated_expansion_reaches_the_predicted_grade(kind, size, batches, voids, seed):
    rng, cube = np.random.default_rng(seed), naive.cube(3)
    unit = {
        "lhs": naive.lhs(size, 3, rng),
        "centred": naive.lhs(size, 3, rng, centred=True),
        "random": rng.random((size, 3)),
        "clustered": rng.random((size, 3)) ** 8,
        "edges": rng.integers(0, 5, (size, 3)) / 4,
    }[kind]
    for added in batches:
        predicted = ot_elhs.predictGrades(unit, cube, [added])[0]
        experiment = ot_elhs.ExpandedLHSExperiment(
            unit, cube, added, voids=voids, iterations=50, seed=rng
        )
        design, result = np.array(experiment.generate()), experiment.getResult()
        assert (design[: len(unit)] == unit).all()
        assert result.getGrade() == predicted == ot_elhs.computeGrade(design, cube)
        assert kind == "centred" or naive.grade(design) == predicted
        assert result.isLatin() == (predicted == 1) == ("not a strict" not in str(result))
        unit = design


def test_balanced_voids_are_nearly_as_accurate_as_a_fresh_design(rng):
    def error(draw):
        return np.sqrt(np.mean([(draw().mean() - 0.5) ** 2 for _ in range(200)]))

    def expanded(voids):
        old = naive.lhs(100, 4, rng).T
        return expand_samples(old, 4, 30, criterion=None, voids=voids, seed=rng)

    balanced = error(lambda: expanded("balanced"))
    assert balanced < error(lambda: expanded("random")) / 10
    assert balanced < 2 * error(lambda: naive.lhs(130, 4, rng))


def test_the_default_criterion_leaves_tails_unbiased_where_c2_does_not(rng):
    def tail(criterion):
        old = naive.lhs(50, 8, rng).T
        design = expand_samples(old, 8, 50, criterion=criterion, iterations=20_000, seed=rng)
        return np.mean((stats.norm.ppf(design) ** 2).sum(axis=0) > stats.chi2.ppf(0.9, 8))

    assert np.mean([tail("wraparound") for _ in range(200)]) == pytest.approx(0.1, rel=0.06)
    assert np.mean([tail("c2") for _ in range(50)]) < 0.085


def test_chaospy_warns_of_a_design_that_is_not_strict():
    with pytest.warns(ot_elhs.DesignWarning, match=r"not a strict .*grade 0\.6667"):
        expand_samples([[0.4, 0.6]], 1, 1)


def test_a_grade_just_under_one_is_not_shown_as_one():
    unit = (np.arange(100_000) + 0.5) / 100_000
    unit[0] = unit[1]
    experiment = ot_elhs.ExpandedLHSExperiment(unit, ot.Uniform(0, 1), 0)
    experiment.generate()
    assert "grade 0.99999" in str(experiment.getResult())


def test_threads_change_nothing_in_a_large_expansion(rng, monkeypatch):
    old, designs = naive.lhs(60_000, 4, rng).T, []
    for threads in ("1", "4"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        designs.append(expand_samples(old, 4, 7000, iterations=100, seed=0))
    assert (designs[0] == designs[1]).all()
    assert naive.grade(designs[0].T) == ot_elhs.predictGrades(old.T, naive.cube(4), [7000])[0]


def test_own_accessors_and_one_of_ours_as_the_base():
    base = ot_elhs.BOSLHSExperiment(ot.Normal(2), 8, seed=0)
    experiment = ot_elhs.ExpandedLHSExperiment(base, ot.Normal(2), 3)
    assert experiment.getInitialSample() == base.getResult().getDesign()
    experiment.setAddedSize(5)
    experiment.setVoids("random")
    experiment.setInitialSample([[0.0, 0.0]])
    assert (experiment.getAddedSize(), experiment.getVoids()) == (5, "random")
    assert experiment.generate().getSize() == experiment.getSize() == 6


def test_history_falls_to_the_final_criterion_and_strata_plot_counts_flaws(rng):
    experiment = ot_elhs.ExpandedLHSExperiment(rng.random((30, 2)), naive.cube(2), 20, seed=0)
    experiment.setSpaceFilling("wraparound")
    design, result = experiment.generate(), experiment.getResult()
    moves, values = np.array(result.drawHistory().getDrawable(0).getData()).T
    assert (moves[0], moves[-1]) == (0, result.getIterations())
    assert np.diff(values).max() <= 1e-12
    assert values[0] > values[-1] == result.getWrapAround()
    voids = [50 - len(set(column)) for column in naive.strata_of(design, 50).T]
    legend = f"voids (empty strata):\n{voids[0]} in X0, {voids[1]} in X1"
    assert legend in result.drawStrata().getLegends()
