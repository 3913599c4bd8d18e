"""The parts of the analysis of a rare event, and outputs as real solvers give them."""

import numpy as np
import openturns as ot
import pytest
from answers import assert_holds, holds
from hypothesis import given, settings
from hypothesis import strategies as st
from marginals import Listed
from scipy import special

import ot_elhs
from ot_elhs._declarations.logic import Gate, join
from ot_elhs._estimates.events import TESTS
from ot_elhs._estimates.reliability.margins import Below, Latent, chance_of
from ot_elhs._estimates.reliability.points import NormalSpace
from ot_elhs._estimates.reliability.posterior import priority_sample, stretched
from ot_elhs._runs.printing import Rounding
from ot_elhs._spaces.hosts.domains import any_space

pytestmark = pytest.mark.filterwarnings("ignore:.*runs crashed")
TAIL = special.ndtr
POINT = NormalSpace(any_space(ot.Normal(1)), 0).at(np.zeros((1, 1)))
LATENTS = [Latent(lambda points: points.scores[0], POINT) for _ in range(3)]
FORMULAS = st.recursive(
    st.builds(Below, st.sampled_from(LATENTS), st.sampled_from([-1.0, 0.0, 0.5]), st.booleans()),
    lambda inner: st.builds(join, st.booleans(), st.lists(inner, min_size=2, max_size=3)),
    max_leaves=8,
)


@settings(max_examples=50)
@given(FORMULAS)
def test_the_chance_of_a_formula_is_the_sum_over_its_cells(formula):
    def naive(part, values):
        if isinstance(part, Gate):
            return (any if part.is_any else all)(naive(inner, values) for inner in part.parts)
        return (values[LATENTS.index(part.latent)] < part.cut) != part.is_negated

    inside, shares = np.array([-2, -0.5, 0.2, 1]), np.diff(TAIL([-np.inf, -1, 0, 0.5, np.inf]))
    cells = map(list, np.ndindex(4, 4, 4))
    expected = sum(shares[cell].prod() for cell in cells if naive(formula, inside[cell]))
    assert chance_of(formula, POINT, dict.fromkeys(LATENTS, (0, 1))) == pytest.approx(expected)


def test_a_priority_sample_stands_for_all_the_rows(rng):
    odds, values = rng.lognormal(size=200) * (np.arange(200) > 9), rng.random(200)
    samples = (priority_sample(odds, 30, rng) for _ in range(2000))
    total = np.mean([values[rows] @ counts for rows, counts in samples])
    assert total == pytest.approx(values[10:].sum(), rel=0.02)


@pytest.mark.parametrize(
    ("bounds", "wider"),
    [
        ((1e-4, 1e-6, 4e-4), (1e-4, 1e-7, 8e-4)),
        ((0.25, 0.25, 1.0), (0.25, 0.25, 1)),
        ((1e-250, 0.0, 1e-3), (1e-250, 0, 1)),
        ((4e-322, 0.0, 1e-3), (4e-322, 0, 1)),
        ((0.0, 0.0, 1e-3), (0, 0, 1e-3)),
    ],
)
def test_an_interval_is_widened_in_logarithms_however_small_its_value(bounds, wider):
    assert stretched(bounds, 1.5) == pytest.approx(wider, abs=0, rel=1e-12)


@given(
    st.sampled_from([".3g", ".2f", ".0f", ".1e"]),
    st.sampled_from([-4.08, 4.08, 4.085, 10, 12, 99.5]),
    st.sampled_from(["<", "<="]),
)
def test_a_border_parts_the_values_as_their_printed_digits_do(form, threshold, symbol):
    exact = threshold + np.random.default_rng(0).normal(size=400) * np.geomspace(1e-3, 3, 400)
    printed = np.array([float(format(value, form)) for value in exact])
    border = Rounding.find(printed, [threshold]).border(threshold, is_included=symbol == "<=")
    assert np.array_equal(exact < border, TESTS[symbol](printed, threshold))


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1]


def study(model, condition, inputs=2, **options):
    inputs = ot.Normal(inputs) if isinstance(inputs, int) else inputs
    options = {"seed": 0, "maximumRuns": 200} | options
    algorithm = ot_elhs.SequentialReliabilityAlgorithm(
        model, 10, distribution=inputs, failsWhen=condition, **options
    )
    algorithm.run()
    return algorithm.getResult()


NOISE = np.random.default_rng(0)
SOLVERS = {
    "plateau": (lambda x: max(0, plane(x) - 2), "y0 > 0", TAIL(-2)),
    "contact": (lambda x: max(0, np.exp(plane(x) / 3) - 3) ** 1.5, "y0 > 0", TAIL(-3 * np.log(3))),
    "rail": (lambda x: min(plane(x), 3.2), "y0 >= 3.2", TAIL(-3.2)),
    "early penalty": (
        lambda x: 200 if plane(x) > 3.5 else 20 * np.exp(0.3 * plane(x)),
        "y0 > 60",
        TAIL(-3.5),
    ),
    "penalty": (lambda x: -1000 if plane(x) > 3.5 else 3.5 - plane(x), "y0 < 0", TAIL(-3.5)),
    "pass or fail": (lambda x: plane(x) > 3, "y0 > 0.5", TAIL(-3)),
    "two digits": (lambda x: round(plane(x), 1), "y0 > 3.5", TAIL(-3.55)),
    "a fixed step": (lambda x: np.ceil(plane(x) * 7) / 7, "y0 > 3.5", TAIL(-24 / 7)),
    "dead band": (lambda x: plane(x) - np.clip(plane(x), -2.2, 2.2), "y0 > 0", TAIL(-2.2)),
    "beside a dead band": (lambda x: plane(x) - np.clip(plane(x), -2, 2), "y0 > 0.01", TAIL(-2.01)),
    "shelf": (lambda x: plane(x) - np.clip(plane(x), 2, 2.6), "y0 >= 0", TAIL(-2)),
    "uneven steps": (lambda x: round(np.exp(plane(x) // 0.6 / 3), 3), "y0 > 2.718", TAIL(-2.4)),
    "noise": (lambda x: plane(x) + 0.05 * NOISE.normal(), "y0 > 3.5", TAIL(-3.5 / 1.0025**0.5)),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_what_a_solver_does_to_its_output(name):
    model, condition, truth = SOLVERS[name]
    result = study(model, condition)
    assert result.getStopReason() == "criterion"
    assert_holds(result.getProbability(), truth, 0.11 * truth)


def test_crashes_that_are_no_part_of_the_event_are_told_with_their_probability():
    result = study(lambda x: np.nan if x[0] < -3 else 4 - plane(x), "y0 < 0")
    assert_holds(estimate := result.getProbability(), TAIL(-4), 4e-6)
    (note,) = estimate.getNotes()
    lower, upper = map(float, note.partition("(between ")[2].partition(")")[0].split(" and "))
    assert lower < TAIL(-3) < upper < 30 * lower
    assert "times that of the event" in note


def test_the_least_of_unlike_margins_is_named_and_stops_no_study_on_one_of_them():
    def least(x):
        return min(30 * (3.5 - x[0]), 0.005 * (3.8 - x[1]))

    result = study(least, "y0 < 0", 6, seed=5, maximumRuns=60)
    assert result.getStopReason() == "runs"
    assert holds(result.getProbability(), TAIL(-3.5) + TAIL(-3.8))
    assert "give them apart" in str(result)


def test_a_run_that_was_not_foreseen_makes_the_answer_provisional():
    result = study(plane, "y0 > 3.5")
    x, y = np.array(result.getInputSample()), np.array(result.getOutputSample())
    assert not ot_elhs.ReliabilityAnalysis(x, y, ot.Normal(2), ">", 3.5, seed=0).isProvisional()
    x, y = np.vstack([x, [[2.5, 2]]]), np.vstack([y, [[3.6]]])
    found = ot_elhs.ReliabilityAnalysis(x, y, ot.Normal(2), ">", 3.5, seed=0).computeProbability()
    assert "1 of the latest 10 runs contradicts" in str(found)


@pytest.mark.parametrize("share", [0.002, 1e-4])
def test_a_rare_level_between_two_others_is_run(share):
    grade = Listed([[0.0], [1.0], [2.0]], [0.6, share, 0.4 - share])
    inputs = ot.JointDistribution([grade, ot.Normal()])
    result = study(lambda x: x[1] + 4 * (x[0] == 1), "y0 > 4", inputs)
    truth = share / 2 + TAIL(-4)
    assert_holds(result.getProbability(), truth, 0.11 * truth)
    assert result.getAnalysis().getDesignPoint()[0] == 1


@pytest.mark.parametrize("seed", [1, 3])
def test_a_rare_level_at_which_the_output_is_far_steeper(seed):
    def model(x):
        return max(1.2, x[1] + x[2] + 200 * x[0] * (x[2] - 0.5))

    inputs = ot.JointDistribution([ot.Bernoulli(0.005), ot.Uniform(0, 1), ot.Uniform(0, 1)])
    truth = 0.995 * 0.07**2 / 2 + 0.005 * (1 - (101.93 - 0.5) / 201)
    result = study(model, "y0 > 1.93", inputs, seed=seed)
    assert_holds(result.getProbability(), truth, 0.11 * truth)


def test_runs_aimed_at_the_centre_do_not_make_the_design_look_like_outliers():
    result = study(lambda x: x @ x, "y0 < 0.02", 3, tolerance=0.001, maximumRuns=120)
    assert_holds(result.getProbability(), truth := special.chdtr(3, 0.02), 0.1 * truth)
    assert not result.getProbability().getNotes()


def test_noise_that_two_outputs_share_is_one_noise(rng):
    result = study(lambda x: [x[0] + 0.5 * rng.normal()] * 2, "y0 > 2 and y1 > 2", maximumRuns=80)
    assert_holds(result.getProbability(), truth := TAIL(-2 / 1.25**0.5), 0.8 * truth)


@pytest.mark.parametrize("used", [0, 1])
def test_an_idle_input_that_a_block_ties_to_another_has_no_importance(used):
    pair = ot.JointDistribution(
        [ot.LogNormal(0, 0.5)] * 2, ot.NormalCopula(ot.CorrelationMatrix([[1, 0.8], [0.8, 1]]))
    )
    inputs = ot.BlockIndependentDistribution([pair, ot.Normal()])
    x = np.array(inputs.getSample(60))
    analysis = ot_elhs.ReliabilityAnalysis(
        x, 2 * np.log(x[:, used]) + x[:, 2] / 2, inputs, ">", 3, seed=0
    )
    expected = [0.8 * (used == 0), 0.8 * (used == 1), 0.2]
    assert list(analysis.getImportanceFactors()) == pytest.approx(expected, abs=0.05)


def test_an_idle_input_gains_no_importance_from_its_correlation():
    inputs = ot.Normal([0, 0], [1, 1], ot.CorrelationMatrix([[1, 0.9], [0.9, 1]]))
    analysis = study(lambda x: x[1], "y0 > 3", inputs).getAnalysis()
    assert list(analysis.getImportanceFactors()) == pytest.approx([0, 1], abs=0.02)
    assert list(analysis.getDesignPoint()) == pytest.approx([2.7, 3], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_beyond_a_rail_is_not_counted(seed):
    result = study(lambda x: np.clip(plane(x), -3.5, 3.5), "y0 >= 3.5 or y0 < -3.5", seed=seed)
    assert_holds(result.getProbability(), TAIL(-3.5), 3e-5)


@pytest.mark.parametrize("dimension", [2, 6, 20])
def test_exploration_enters_nearly_every_half_space_that_is_as_likely(dimension, rng):
    x = np.array(study(lambda x: x[0], "y0 > 3.5", dimension).getInputSample())
    directions = rng.normal(size=(dimension, 2000))
    reaches = (x @ directions).max(axis=0) / np.linalg.norm(directions, axis=0)
    assert np.mean(reaches < 3.5) < 0.02


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_a_marker_far_from_tiny_outputs_leaves_their_logarithm_exact(rng):
    x = rng.normal(size=(60, 2))
    y = np.where(x[:, 1] < -1.2, -9999, 1e-6 * np.exp(x[:, 0] + np.sin(x[:, 1]) / 100))
    analysis = ot_elhs.ReliabilityAnalysis(
        x, y, ot.Normal(2), failsWhen="y0 > 2e-5 or X0 > 9", seed=0
    )
    assert analysis.computeProbability().getValue() == pytest.approx(
        0.885 * TAIL(-np.log(20)), rel=0.15
    )
