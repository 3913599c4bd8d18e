"""The process as a member of an output's model."""

from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from answers import analyse, assert_holds
from scipy import special

import ot_elhs
from ot_elhs._surrogates.kriging.censored_process import CensoredProcess
from ot_elhs._surrogates.kriging.process import Process
from ot_elhs._surrogates.plateaus import Plateaus

INPUTS = ot.JointDistribution([ot.Normal(), ot.Uniform(0, 1), ot.LogNormal(0, 1)])


def bumpy(a, b, c):
    return np.sin(2 * a) + np.abs(b - 0.3) + np.sqrt(c)


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize("copies", [1, 3])
def test_errors_in_closed_form_are_those_of_fitting_again_without_each_group(rng, copies):
    x = np.array(INPUTS.getSample(45)).repeat(copies, axis=0)
    y = bumpy(*x.T) + 0.05 * rng.normal(size=len(x))
    data = ot_elhs.OutputAnalysis(x, y, INPUTS, seed=0)._data
    fitter, y = data.fitter, data.scaled(0)[0]
    regression, folds = replace(fitter.process(y).regression, freedom=0.0), fitter.folds
    rows, runs = np.arange(len(y)), regression.process.runs
    process = Process(regression, rows, fitter.coordinates, fitter.features, folds, y, Plateaus())
    for group in range(5):
        out = folds.tested[folds.groups == group]
        assert len(out) == copies
        rest = CensoredProcess(regression.process.kernel, runs.take(np.delete(rows, out)))
        missed = y[out] - process.warp.back(rest.mean(runs.points[:, out]))
        assert process.errors[folds.groups == group] == pytest.approx(
            regression.leak * missed, abs=1e-6
        )


def test_the_inner_fit_is_that_of_the_runs_less_the_outermost():
    data = analyse(INPUTS, bumpy, 60)._data
    process, points = data.fitter.process(data.scaled(0)[0]), data.quadrature.probes
    whole = process.regression.process
    inner = np.argsort(np.square(whole.kernel.scaled(whole.runs.points)).sum(axis=0))[:-6]
    again = CensoredProcess(whole.kernel, whole.runs.take(inner)).mean(process.coordinates(points))
    assert process.predict_inner(points) == pytest.approx(process.warp.back(again), abs=1e-5)


def test_fewer_runs_than_inputs_do_not_pass_for_an_exact_fit():
    weights = np.arange(1, 31) ** -0.5 / 2
    inputs = ot.JointDistribution([ot.Uniform(0, 1)] * 30)
    analysis = analyse(inputs, lambda *x: np.exp(weights @ x), 24)
    assert analysis.getQ2()[0] < 0.9
    assert_holds(analysis.computeMean(), np.prod(np.expm1(weights) / weights))


def test_a_process_follows_what_polynomials_cannot():
    analysis = analyse(ot.Normal(0, 4), lambda x: 5 + x + np.cos(x))
    edge = 4 * special.ndtri(0.95)
    assert_holds(analysis.computeProbability(">", 5 + edge + np.cos(edge)), 0.05, 0.02)
    assert_holds(analysis.computeMean(), 5 + np.exp(-8), 0.2)


def test_a_small_probability_gets_the_cheap_points_that_it_needs():
    analysis = analyse(ot.Normal(4), lambda *x: sum(x) / 2, 400)
    assert_holds(analysis.computeProbability(">", special.ndtri(0.99)), 0.01, 0.0003)
