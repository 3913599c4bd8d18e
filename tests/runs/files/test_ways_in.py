"""Runs get the same checks and the same answers, by whichever way they reach a question."""

import os
import pickle
import re
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from answers import assert_holds
from shell import declare

import ot_elhs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the solvers are shell scripts")
SQUARE = declare(a="0..1", b="0..1")
NORMAL = declare(a="Normal(0, 1)", b="Normal(0, 1)")


def solver(formula):
    Path("solve.awk").write_text(f'BEGIN {{ printf "y = %.15g\\n", {formula} }}')
    command = f"awk -v a={{a}} -v b={{b}} -f '{Path('solve.awk').resolve()}'"
    return "--command", command, "--journal", "j.csv", "--of", "y"


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ([], ["--constraint", "a + b < 1"], "the constraint a + b < 1 is not met"),
        ([], ["--constraint", "a + b < 1.9"], "a tighter constraint"),
        (["--constraint", "a + b < 1"], [], "a looser constraint"),
        ([], ["--correlation", "a,b=0.3"], "another correlation"),
        (["--correlation", "a,b=0.3"], [], "another correlation"),
    ],
)
def test_a_journal_does_not_go_on_under_other_ties(run, first, second, words):
    run("run", *SQUARE, *solver("a"), *first, "--max-runs", 8)
    before = Path("j.csv").read_text()
    assert words in run("run", *SQUARE, *solver("a"), *second, "--max-runs", 9, status=1).err
    assert Path("j.csv").read_text() == before
    if "another" in words or "looser" in words:
        assert words in run("estimate", "j.csv", *SQUARE, *second, "--of", "y").err


def test_the_same_ties_may_be_spelt_otherwise(run):
    for size, ties in ((1, ("a + b < 1", "a,b=0.5")), (2, ("b < 1-a", "B, A = .50"))):
        words = "--constraint", ties[0], "--correlation", ties[1], "--max-runs", size
        assert f"{size} runs" in run("run", *SQUARE, *solver("a"), *words).err


@pytest.mark.parametrize(
    "question", [["--quantile", 0.9], ["--above", 5, "--tolerance", "10%"]], ids=["sample", "event"]
)
def test_run_and_estimate_give_the_same_numbers(run, question):
    words = *solver("a + b + sin(2 * a)"), "--max-runs", 40, "--jobs", 3, "--seed", 5
    answer = run("run", *NORMAL, *words, *question).out.splitlines()
    again = run("estimate", "j.csv", "--of", "y", *question)
    assert set(answer) <= set(again.out.splitlines())
    assert "dropped" not in again.err
    header, *lines = Path("j.csv").read_text().splitlines(keepends=True)
    Path("j.csv").write_text("".join([header, *lines[::-1]]))  # Runs may end in any order.
    assert run("estimate", "j.csv", "--of", "y", *question).out == again.out
    stored = ot_elhs.loadStudy("j.csv")
    if "--above" in question:
        assert str(stored.getReliabilityAnalysis(">", 5).computeProbability()) == answer[0]
    else:
        assert str(stored.getAnalysis().computeMean()) == answer[0]


def test_a_marker_is_told_by_every_command_even_if_only_aimed_runs_have_it(run):
    event = "--below", 0
    words = *solver("(a > 2.6 ? -999 : 3.2 - a)"), "--max-runs", 30, "--tolerance", "10%"
    assert "y is -999 in" in run("run", *NORMAL, *words, *event).err
    assert not re.search(r",ok,.*,-999", Path("j.csv").read_text())
    for command in (["aim", "--add", 1], ["estimate"]):
        assert "y is -999 in" in run(*command, "j.csv", "--of", "y", *event).err


def test_a_series_is_named_as_it_was_for_the_study(run):
    words = "--command", "echo '{\"T\": [1, {t}, 3]}'", "--journal", "j.csv", "--max-runs", 20
    answer = run("run", *declare(t="0..1"), *words, "--of", "T").out
    assert answer == run("estimate", "j.csv", "--of", "T").out


def test_a_mean_near_zero_points_to_an_absolute_tolerance(run):
    words = *solver("a + sin(40 * b)"), "--max-runs", 40, "--tolerance", "1%"
    assert "--absolute" in run("run", *NORMAL, *words).err
    told = run("estimate", "j.csv", "--of", "y", "--tolerance", "1%").out
    assert "--absolute" in told
    assert "roughly" not in told


def test_given_runs_are_a_sample_only_if_they_look_like_one():
    def study(x):
        options = {"inputSample": x, "outputSample": 3.5 - x[:, 0], "maximumRuns": 0}
        return ot_elhs.SequentialReliabilityAlgorithm(
            sum, 10, distribution=ot.Normal(2), failsWhen="y0 < 0", **options
        ).getResult()

    design = np.array(ot.LHSExperiment(ot.Normal(2), 20).generate())
    aimed = np.array(ot.Normal([3.5, 0], [0.1, 1]).getSample(30))
    assert not len(study(np.array(ot.Normal(2).getSample(30))).getAimedIndices())
    assert list(study(np.vstack([design, aimed])).getAimedIndices()) == [*range(20, 50)]
    assert_holds(study(np.vstack([design, aimed])).getOutputAnalysis().computeMean(), 3.5, 0.01)
    with pytest.raises(ValueError, match="no sample of the distribution"):
        study(np.vstack([aimed, design])).getOutputAnalysis()


@pytest.mark.parametrize("names", [None, ["load", "gap"]])
def test_an_event_is_wired_by_position_as_in_openturns(names, recwarn):
    inputs = ot.Normal([0, 3], [1, 1])
    function = ot.PythonFunction(2, 1, lambda x: [x[0] - x[1]])
    if names:
        inputs.setDescription(names)
        function.setInputDescription(names)
    output = ot.CompositeRandomVector(function, ot.RandomVector(inputs.getMarginal([1, 0])))
    study = ot_elhs.SequentialReliabilityAlgorithm(
        ot.ThresholdEvent(output, ot.Less(), 0), 10, maximumRuns=30, seed=0
    )
    study.run()
    assert_holds(study.getResult().getProbability(), ot.Normal().computeCDF(-3 / 2**0.5), 0.01)
    assert any("by position" in str(told.message) for told in recwarn) == bool(names)


def test_default_names_do_not_rewire_a_model():
    inputs = ot.Normal([0, 3], [1, 1]).getMarginal([1, 0])
    model = ot.PythonFunction(2, 1, lambda x: [x[0]])
    (study := ot_elhs.SequentialLHSAlgorithm(model, inputs, 20, maximumRuns=20)).run()
    assert_holds(study.getResult().getAnalysis().computeMean(), 3, 0.01)


def test_a_constrained_journal_gives_the_same_numbers_in_python(run):
    words = *SQUARE, "--constraint", "a + b < 1", *solver("a * b"), "--max-runs", 20
    answer = run("run", *words).out.splitlines()[0]
    stored = pickle.loads(pickle.dumps(ot_elhs.loadStudy("j.csv")))
    analysis = pickle.loads(pickle.dumps(stored.getAnalysis()))
    assert str(analysis.computeMean()) == answer
    assert_holds(analysis.computeMean(), 1 / 12)
    assert np.array(stored.getDistribution()).sum(axis=1).max() < 1


def test_a_journal_does_not_go_on_under_another_copula(tmp_path):
    def resume(copula, size):
        inputs = ot.JointDistribution([ot.Uniform(0, 1)] * 2, copula)
        options = {"latin": "marginals", "journal": tmp_path / "j.csv", "maximumRuns": size}
        ot_elhs.SequentialLHSAlgorithm(sum, inputs, 4, **options).run()

    resume(ot.ClaytonCopula(2), 4)
    resume(ot.ClaytonCopula(2), 6)
    for other in (ot.GumbelCopula(2), ot.ClaytonCopula(4), ot.IndependentCopula(2)):
        with pytest.raises(ValueError, match=r"another copula.*ClaytonCopula\(2\)"):
            resume(other, 8)
