"""Witness runs: how they are drawn, what they tell, and how they are known again."""

import functools
import pickle
from dataclasses import replace
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import assert_holds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import ot_elhs
from ot_elhs._estimates.estimator import Estimator
from ot_elhs._estimates.probability import Probability
from ot_elhs._estimates.reliability import confirmation
from ot_elhs._estimates.reliability.marks import find_rounds, mark_of
from ot_elhs._estimates.reliability.witnesses import Distances, _strata
from ot_elhs._runs.files.declaring import read_declared
from ot_elhs._runs.files.loading import load_runs
from ot_elhs._runs.files.options import FileOptions
from ot_elhs._runs.marks import later_mark
from ot_elhs.chaospy import analyse_event

LIMIT, TRUTH = 3.0, special.ndtr(-3.0)


def plane(x):
    return np.array(x) @ [0.6, 0.8]


def analyse(x, y, condition="y0 > 3", **options):
    options.setdefault("distribution", ot.Normal(2))
    return ot_elhs.ReliabilityAnalysis(x, y, failsWhen=condition, seed=0, **options)


@functools.cache
def ready():
    """Return runs of a plane, the analysis that claims 10% from them, and its witness runs."""
    x = np.random.default_rng(0).normal(size=(20, 2))
    while not (analysis := analyse(x, plane(x)))._assessment.is_ready(0.1):
        x = np.vstack([x, analysis.proposePoints(10)])
    return x, analysis, np.array(analysis.proposePoints(10))


def witnessed(model=plane, condition="y0 > 3", **options):
    x, analysis, new = ready()
    y = np.r_[plane(x), model(new)]
    return analyse(np.vstack([x, new]), y, condition, previous=analysis, **options)


def test_they_lie_on_both_sides_near_the_limit_and_all_along_it():
    new = ready()[2]
    shares = special.ndtr(-plane(new)) / TRUTH
    assert np.count_nonzero(shares < 1) == 5
    assert 0.01 < np.abs(np.log(shares)).min() < np.abs(np.log(shares)).max() < 0.2
    along = np.sort(special.ndtr(new @ [0.8, -0.6]))
    assert along == pytest.approx(np.arange(0.05, 1, 0.1), abs=0.1)


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(1, 12), st.integers(1, 4))
def test_strata_share_out_the_points_and_the_probability(seed, count, dimension):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.2, 1, 2000)
    parts = _strata(rng.normal(size=(dimension, 2000)), weights, np.arange(2000), count)
    assert sorted(np.concatenate(parts)) == [*range(2000)]
    shares = [weights[part].sum() / weights.sum() for part in parts]
    assert shares == pytest.approx([1 / count] * count, abs=0.003)


def test_a_distance_is_about_the_logarithm_of_the_probability_beyond():
    assessment = ready()[1]._assessment
    posterior = assessment.posterior()
    distances = Distances(posterior.formula, posterior).of_sample
    near = np.abs(distances) < 0.3
    logs = np.log(special.ndtr(-plane(posterior.points.values.T)[near]) / TRUTH)
    assert distances[near] == pytest.approx(logs, rel=0.15, abs=0.005)


def test_the_probability_of_each_shift_and_scatter_against_a_closed_form():
    found = witnessed()._assessment.rounds[0]
    unit, table = found._found.units[0] * plane(ready()[0]).std(), found.probabilities()
    for row in (30, 60, 75, 90):
        for column in (0, 10, 14):
            shift, scatter = confirmation._SHIFTS[row], confirmation._SCATTERS[column]
            truth = special.ndtr((shift * unit - LIMIT) / np.hypot(1, scatter * unit))
            assert table[row, column] == pytest.approx(truth, rel=0.04)


def test_a_narrow_interval_is_not_confirmed_until_they_have_been_run():
    before, after = ready()[1], witnessed()
    assert (before.isProvisional(), before.isConfirmed(), after.isConfirmed()) == (0, 0, 1)
    assert "Not confirmed yet: that takes 10 witness runs" in before.getSummary()
    assert "by 10 witness runs" in after.getSummary()
    assert_holds(after.computeProbability(), TRUTH, 0.1 * TRUTH)
    assert pickle.loads(pickle.dumps(after)).getSummary() == after.getSummary()


@pytest.mark.parametrize("shift", [-0.3, -0.06, -0.015, 0.015, 0.06, 0.3])
@pytest.mark.parametrize("slope", [0.05, 1, 20])
def test_they_find_the_limit_whatever_the_output_does_beyond_it(shift, slope):
    def model(x):
        excess = plane(x) + shift - LIMIT
        return LIMIT + np.where(excess > 0, slope * excess, excess)

    assessment = witnessed(model)._assessment
    lower, upper = confirmation.pool(assessment.rounds, TRUTH, assessment.posterior().error, 0.95)
    truth = special.ndtr(shift - LIMIT) / TRUTH
    if abs(shift) < 0.02:
        assert lower <= truth <= upper
    else:  # All the runs are on one side, so they leave the other end far out.
        assert min(lower, 1) <= truth <= max(upper, 1)
        assert upper / lower > 2


def test_they_confirm_only_the_question_that_they_were_drawn_for():
    assert witnessed(condition="3.0 < y0 or crashed").isConfirmed()
    assert not witnessed(condition="y0 > 2.9").isConfirmed()
    assert not witnessed(distribution=ot.Normal([0, 0], [1.05, 1])).isConfirmed()
    tied = ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.05], [0.05, 1]]))
    assert not witnessed(distribution=tied).isConfirmed()


def test_they_are_known_when_rounded_or_shuffled_and_only_through_previous():
    x, analysis, new = ready()
    both = np.vstack([x, new[::-1].round(3)])
    assert analyse(both, plane(both), previous=pickle.loads(pickle.dumps(analysis))).isConfirmed()
    assert not analyse(both, plane(both)).isConfirmed()
    assert not analyse(both[:-1], plane(both[:-1]), previous=analysis).isConfirmed()
    with pytest.raises(ValueError, match="must start with"):
        analyse(both[::-1], plane(both[::-1]), previous=analysis)
    with pytest.raises(TypeError, match="previous must be"):
        analyse(both, plane(both), previous=x)


def test_a_point_counts_once_however_often_it_is_run():
    x, analysis, new = ready()
    both = np.vstack([x, *[new[:2]] * 5])
    assert "this event has 2." in analyse(both, plane(both), previous=analysis).getSummary()


def test_a_mark_tells_distributions_apart_but_not_the_order_of_the_inputs(run):
    def mark(*lines):
        x = np.random.default_rng(0).normal(size=(20, 2)) * 0.1 + 1000
        pd.DataFrame(x, columns=["a", "b"]).assign(c=0, y=x[:, 0]).to_csv("x.csv", index=False)
        Path("inputs.txt").write_text("\n".join(lines))
        options = FileOptions([Path("x.csv")], inputs=Path("inputs.txt"))
        runs = load_runs(options, read_declared(options), 0, is_averaged=True).runs
        estimator = Estimator(replace(runs, results=x[:, :1].T, names=["y"]), 0.95, 0)
        return mark_of(Probability(estimator, "y > 1000.3").assessment.system)

    a, b, c = "a = Normal(1000, 0.1)", "b = Normal(1000, 0.2)", "c = Bernoulli(0.01)"
    limit = "constraint a < 1000.3 or b > 1000"
    assert mark(a, b, c, limit) == mark(c, b, a, limit)
    others = [(a.replace("1000", "1000.02"), b, c), (a, b, "c = Bernoulli(0.02)"), (a, b, c, limit)]
    others += [(a, b, c, limit.replace(">", "<")), (a, b, c)]
    assert len({mark(*lines) for lines in others}) == len(others)


def test_runs_that_were_aimed_later_predict_no_witness_in_any_order():
    system = witnessed()._assessment.system
    size, mark = system.runs.size - 10, witnessed()._assessment.marks[-1]
    marks = [later_mark([mark] * 60)] * 5 + [""] * (size - 5) + [mark] * 10
    ((rows, before),) = find_rounds(system, marks)
    assert (rows.tolist(), before.tolist()) == ([*range(size, size + 10)], [*range(5, size)])


def test_small_batches_add_up_in_chaospy():
    inputs, x, analysis = chaospy.Iid(chaospy.Normal(), 2), ready()[0].T, None
    for _ in range(6):
        analysis = analyse_event(x, plane(x.T), inputs, ">", LIMIT, previous=analysis, seed=0)
        if analysis.isConfirmed():
            break
        x = np.hstack([x, np.array(analysis.proposePoints(3)).T])
    assert "by 12 witness runs" in analysis.getSummary()
    assert_holds(analysis.computeProbability(), TRUTH, 0.1 * TRUTH)


def test_a_wavy_output_is_not_taken_for_noise():
    inputs = ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3)
    a, b, c = (x := np.array(ot.LHSExperiment(inputs, 150).generate())).T
    y = np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2
    assessment = analyse(x, y, "y0 > 9", distribution=inputs)._assessment
    assert assessment.system.responses["y0"].latent.process.left_out()[0].std() < 0.15
    _, lower, upper = assessment.posterior().bounds
    assert 0.04 < lower < 0.0559 < upper < 0.09
