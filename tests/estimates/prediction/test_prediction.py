"""Predictions, and the surrogate as a function of OpenTURNS and a polynomial of chaospy."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from answers import analyse
from hypothesis import given
from hypothesis import strategies as st
from marginals import Listed
from shell import declare

import ot_elhs
from ot_elhs._surrogates.calibration import conformal_quantile
from ot_elhs.chaospy import analyse_outputs, fit_chaos

QUIET = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
NOISE = np.random.default_rng(0)


def holds(prediction, truths):
    return (prediction.getLowerBound() <= truths) & (truths <= prediction.getUpperBound())


@given(st.integers(19, 300), st.sampled_from([0.5, 0.8, 0.9, 0.95]))
def test_the_conformal_quantile_is_the_least_score_that_covers_a_new_one(size, level):
    scores = np.random.default_rng(size).permutation(size) + 1.0
    naive = min(rank for rank in range(1, size + 1) if rank / (size + 1) >= level - 1e-12)
    assert conformal_quantile(scores[None], level) == naive
    assert conformal_quantile(scores[None], 0.999) > size


MODELS = {
    "noise that grows": (ot.Normal(2), lambda a, b: a + NOISE.normal(0, 0.1 * np.exp(b / 2))),
    "kink": (ot.Normal(3), lambda a, b, c: np.maximum(a + b, 1) + np.sin(c)),
    "category": (
        ot.JointDistribution([Listed(np.arange(8.0)[:, None]), ot.LogNormal()]),
        lambda k, x: np.sin(k * k) + np.sqrt(x) + NOISE.normal(0, 0.01, len(x)),
    ),
    "dependent": (
        ot.JointDistribution([ot.Normal(2e11, 1e10), ot.Gamma(2, 1)], ot.ClaytonCopula(3)),
        lambda e, x: np.tanh(x - 2) / e,
    ),
}


@QUIET
@pytest.mark.parametrize("name", MODELS)
def test_intervals_hold_new_runs_and_are_not_idly_wide(name):
    inputs, model = MODELS[name]
    x = np.array(inputs.getSample(2000))
    prediction, truths = analyse(inputs, model, 150).computePrediction(x), model(*x.T)
    error = np.sqrt(np.mean((prediction.getValues() - truths) ** 2))
    assert holds(prediction, truths).mean() > 0.92
    assert np.median(prediction.getUpperBound() - prediction.getValues()) < 2.5 * error
    assert prediction.isExtrapolated().mean() < 0.06


def test_an_interval_is_wider_where_runs_are_sparse():
    prediction = analyse(ot.Normal(2), lambda a, b: np.sin(2 * a) * np.tanh(b)).computePrediction(
        [[0.2, 0.2], [1.7, 1.5]]
    )
    near, far = prediction.getUpperBound() - prediction.getLowerBound()
    assert far > 3 * near


def test_points_that_the_runs_do_not_cover_are_flagged_with_one_warning():
    copula = ot.NormalCopula(ot.CorrelationMatrix([[1, 0.95, 0], [0.95, 1, 0], [0, 0, 1]]))
    inputs = ot.JointDistribution([ot.Normal(), ot.Normal(), ot.Uniform(0, 1)], copula)
    analysis = analyse(inputs, lambda a, b, c: a + b + c)
    points = [[1, 1, 0.5], [15, 15, 0.5], [1.5, -1.5, 0.5], [0, 0, 1.01], [0, 0, 1]]
    with pytest.warns(ot_elhs.DesignWarning, match=r"3 are outside .*\(rows 1, 2, 3\)") as told:
        flags = analysis.computePrediction(points).isExtrapolated()
    assert (flags.tolist(), len(told)) == ([False, True, True, True, False], 1)


@QUIET
def test_a_region_where_runs_crash_and_a_level_that_none_has_are_flagged():
    inputs = ot.JointDistribution([ot.Uniform(0, 1), ot.Uniform(0, 1), ot.Bernoulli(1e-6)])
    analysis = analyse(
        inputs, lambda a, b, c: np.where(abs(a - 0.5) < 0.06, np.nan, b), failed="exclude"
    )
    with pytest.warns(ot_elhs.DesignWarning, match="1 is outside .* and 1 is where runs crash"):
        prediction = analysis.computePrediction([[0.1, 0.5, 0], [0.5, 0.5, 0], [0.1, 0.5, 1]])
    assert prediction.isExtrapolated().tolist() == [False, True, True]


def test_names_are_matched_and_small_cases_work():
    inputs = ot.Normal(2)
    inputs.setDescription(["load", "gap"])
    analysis = analyse(inputs, lambda a, b: pd.DataFrame({"y": a + 10 * b, "still": 0 * a + 7}))
    for points in (
        pd.DataFrame({"GAP": [0.1], "load": [0.2]}),
        {"gap": 0.1, "load": 0.2},
        [0.2, 0.1],
    ):
        assert analysis.computePrediction(points, "y").getValues() == pytest.approx([1.2])
    assert analysis.computePrediction([[0, 0]], None).getValues()[0] == pytest.approx([0, 7])
    assert analysis.computePrediction([]).getValues().shape == (0,)
    assert analysis.getMetaModel()([0.2, 0.1]) == pytest.approx([1.2, 7])
    with pytest.raises(ValueError, match="at least 10"):
        analyse(inputs, lambda a, b: a, 5).computePrediction([0, 0])


@QUIET
def test_a_series_is_predicted_as_a_whole():
    def model(a, b):
        return np.exp(-np.outer(2 + a / 3, np.linspace(0, 2, 300))) * (3 + np.abs(b[:, None]))

    x, analysis = np.array(ot.Normal(2).getSample(300)), analyse(ot.Normal(2), model)
    prediction = analysis.computePrediction(x, None)
    assert holds(prediction, model(*x.T)).mean() > 0.92
    assert np.array(analysis.getMetaModel()(x)) == pytest.approx(prediction.getValues())
    assert analysis.computePrediction(x, 7).getValues() == pytest.approx(
        prediction.getValues()[:, 7]
    )


def test_aimed_runs_improve_the_fit_and_survive_a_pickle():
    study = ot_elhs.SequentialReliabilityAlgorithm(
        lambda x: x[0] + 0.5 * max(x[0] - 2.5, 0) ** 2,
        10,
        distribution=ot.Normal(2),
        failsWhen="y0 > 4",
        maximumRuns=40,
        seed=0,
    )
    study.run()
    analysis = pickle.loads(pickle.dumps(study.getResult().getOutputAnalysis()))
    assert analysis.computePrediction([3.5, 0]).getValues() == pytest.approx([4], abs=0.02)


@pytest.mark.parametrize("low", [0.1, 0.001])
def test_a_skewed_input_is_predicted_up_to_its_bounds(low):
    inputs = ot.JointDistribution([ot.Normal(5, 0.5), ot.LogUniform(np.log(low), np.log(10))])
    a, k = (x := np.array(ot.LHSExperiment(inputs, 60).generate())).T
    analysis = ot_elhs.OutputAnalysis(x, a * (5 + np.log(k)), inputs)
    truths = 5 * (5 + np.log([low, 10]))
    prediction = analysis.computePrediction([[5, low], [5, 10]])
    assert prediction.getValues() == pytest.approx(truths, abs=1.5)
    assert analysis.getMetaModel()([5, 10])[0] == pytest.approx(prediction.getValues()[1])
    slopes = [analysis.getMetaModel().gradient([5, k])[1, 0] for k in (10, 9.9999)]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.02)


@QUIET
def test_a_grid_gives_intervals_of_the_size_of_its_outputs():
    x = np.reshape(np.meshgrid(*[np.linspace(0, 1, 5)] * 3), (3, -1))
    y, cube = (
        np.sin(5 * x[0]) + x[1] * np.exp(2 * x[2]),
        ot.JointDistribution([ot.Uniform(0, 1)] * 3),
    )
    prediction = ot_elhs.OutputAnalysis(x.T, y, cube).computePrediction([0.4, 0.4, 0.4])
    assert holds(prediction, np.sin(2) + 0.4 * np.exp(0.8))
    assert prediction.getUpperBound() - prediction.getValues() < y.std()


def test_the_names_of_the_runs_serve_if_the_distribution_has_none(rng):
    runs = pd.DataFrame(rng.normal(size=(30, 2)), columns=["a", "b"])
    analysis = pickle.loads(pickle.dumps(ot_elhs.OutputAnalysis(runs, runs.a, ot.Normal(2))))
    frame = pd.DataFrame({"b": [0.1, 0.2], "a": [0.9, 0.8]})
    for points in (frame, [row for _, row in frame.iterrows()], frame.to_dict("records")):
        assert analysis.computePrediction(points).getValues() == pytest.approx([0.9, 0.8])


def test_a_square_of_points_is_ambiguous_after_chaospy(rng):
    analysis = analyse_outputs(x := rng.random((2, 30)), x[0], 2)
    with pytest.warns(ot_elhs.DesignWarning, match="Each row is taken for a point"):
        analysis.computePrediction(x[:, :2])


@pytest.mark.parametrize("first", [chaospy.StudentT(5), chaospy.Binomial(10, 0.3)])
def test_a_polynomial_is_given_where_chaospy_lacks_moments(first):
    x = (domain := chaospy.J(first, chaospy.Uniform(0, 1))).sample(40, rule="latin_hypercube")
    assert fit_chaos(x, x[0] + x[1], domain)(2, 0.5) == pytest.approx(2.5)


def beam():
    inputs = ot.JointDistribution([ot.Normal(2e11, 1e10), ot.LogNormal(-14, 1), ot.Uniform(1, 3)])
    inputs.setDescription(["E", "leak", "L"])
    formulas = ["2e11 / E * L^2 + 1e6 * leak", "abs(L - 2) + log(leak) / 5"]
    model = ot.SymbolicFunction(inputs.getDescription(), formulas)
    x = ot.LHSExperiment(inputs, 120).generate()
    return model, inputs, ot_elhs.OutputAnalysis(x, model(x), inputs, seed=0)


@QUIET
def test_the_metamodel_is_the_predictor_with_a_gradient_and_serves_openturns(tmp_path):
    model, inputs, analysis = beam()
    function, x, point = analysis.getMetaModel(), inputs.getSample(200), [2.05e11, 4e-7, 2.5]
    assert np.array(function(x)) == pytest.approx(analysis.computePrediction(x, None).getValues())
    assert list(function.getDescription()) == ["E", "leak", "L", "y0", "y1"]
    gradients = (np.array(f.gradient(point))[:, 0] for f in (function, model))
    assert np.divide(*gradients) == pytest.approx(1, rel=0.02)
    assert ot.MetaModelValidation(model(x), function(x)).computeR2Score()[0] > 0.999

    def form(limit):
        output = ot.CompositeRandomVector(limit.getMarginal(0), ot.RandomVector(inputs))
        (search := ot.AbdoRackwitz()).setStartingPoint(point)
        (algorithm := ot.FORM(search, ot.ThresholdEvent(output, ot.Greater(), 11))).run()
        return algorithm.getResult().getHasoferReliabilityIndex()

    assert form(function) == pytest.approx(form(model), rel=0.01)
    (tmp_path / "f").write_bytes(pickle.dumps(function))
    script = (
        "import pickle, ot_elhs._surrogates.fitter as fitter; del fitter.Fitter.__init__;"
        f"print(*pickle.load(open('f', 'rb'))({point}))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert [*map(float, printed.split())] == pytest.approx(function(point))


@pytest.mark.parametrize("version", [1, 2, 3, "3_series"])
def test_a_stored_metamodel_opens(version):
    path = Path(__file__).parents[2] / "data" / f"metamodel_{version}.pickle.xz"
    function, prediction, points = pickle.loads(lzma.decompress(path.read_bytes()))
    assert np.array(ot.Function(function)(points)) == pytest.approx(prediction.getValues())


@pytest.mark.parametrize(
    ("first", "formula"),
    [
        (chaospy.Normal(2e11, 1e10), lambda a, b: 2e11 / a * b**2),
        (chaospy.Normal(1000, 1), lambda a, b: (a - 1000) ** 2 + b),
        (chaospy.LogNormal(0, 0.8), lambda a, b: a * b),
        (chaospy.Triangle(1e-9, 2e-9, 5e-9), lambda a, b: np.sin(a * 1e9) + b / 3),
        (chaospy.DiscreteUniform(1, 4), lambda a, b: 1 / a + b / 3),
    ],
)
def test_chaospy_gets_the_moments_and_the_indices_of_the_polynomial_right(first, formula):
    domain = chaospy.J(first, chaospy.Uniform(1, 2))
    x, (a, b) = domain.sample(80, rule="latin_hypercube"), domain.sample(2**16, rule="sobol")
    polynomial, y = fit_chaos(x, formula(*x), domain), formula(a, b)
    assert polynomial(a[:99], b[:99]) == pytest.approx(y[:99], abs=0.02 * y.std())
    assert chaospy.E(polynomial, domain) == pytest.approx(y.mean(), abs=0.01 * y.std())
    assert chaospy.Std(polynomial, domain) == pytest.approx(y.std(), rel=0.02)
    total = np.mean((y - formula(a, NOISE.permutation(b))) ** 2) / 2 / y.var()
    assert chaospy.Sens_t(polynomial, domain)[1] == pytest.approx(total, abs=0.01)


def test_a_polynomial_that_falls_short_says_so_and_outputs_keep_their_shape():
    domain = chaospy.J(chaospy.Normal(1e7, 1), chaospy.Uniform(0, 1))
    x = domain.sample(60, rule="latin_hypercube")
    with pytest.warns(ot_elhs.DesignWarning, match="y1 has a Q2 of about 0.[0-4].*has 1"):
        found = fit_chaos(x, np.column_stack([x[1], (x[0] - 1e7) ** 2, 0 * x[0] + 3]), domain)
    assert found(1e7, 0.25)[[0, 2]] == pytest.approx([0.25, 3])


def test_the_command_predicts_and_validates(run, rng):
    words = [
        *declare(a="0..1", b="0..1", mesh="choice coarse, fine"),
        "--constraint",
        "a + b < 1.5",
    ]
    table = pd.DataFrame(rng.random((400, 2)), columns=["a", "b"]).query("a + b < 1.5")
    table["mesh"] = rng.choice(["coarse", "fine"], len(table))
    table["y"] = np.abs(table.a - 0.5) + table.b + (table.mesh == "fine")
    table[:80].to_csv("runs.csv", index=False)
    table[80:].to_csv("test.csv", index=False)
    Path("at.csv").write_text("id;Mesh;b;a\nfirst;fine;0,25;0,1\nsecond;coarse;0,8;0,8\n")
    words = "predict", "runs.csv", *words, "--of", "y"
    assert "at.csv, line 3" in run(*words, "--at", "at.csv", "-o", "out.csv").err
    found = pd.read_csv("out.csv")
    assert list(found)[4:] == ["y_predicted", "y_lower", "y_upper", "extrapolated"]
    assert [*found.id, *found.extrapolated] == ["first", "second", "no", "yes"]
    assert found.y_lower[0] < 1.65 < found.y_upper[0] < 1.7
    told = run(*words, "--at", "test.csv", "-o", "out.csv", "--plot", "p.png").out
    found = pd.read_csv("out.csv")
    assert f"error {np.sqrt(np.mean((found.y - found.y_predicted) ** 2)):.3g}, Q2 " in told
    assert f"hold {found.y.between(found.y_lower, found.y_upper).mean():.1%}" in told
    assert Path("p.png").stat().st_size
    assert "flatters" in run(*words, "--at", "runs.csv").err
    assert "never replaced" in run(*words, "--at", "at.csv", "-o", "at.csv", status=1).err
