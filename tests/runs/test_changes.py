"""A journal's own distribution, and questions about another."""

import json
import pickle
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pytest
from answers import assert_holds, ends
from scipy import special
from shell import declare

import ot_elhs
from ot_elhs._runs.changes import describe_changes, nearest_weights
from ot_elhs._runs.journal.chaospy_text import read_chaospy
from ot_elhs._spaces.hosts.domains import any_space

pytestmark = pytest.mark.usefixtures("run")


def named(*marginals, copula=None):
    inputs = ot.JointDistribution(marginals, *([copula] if copula else []))
    inputs.setDescription(list("abc"[: len(marginals)]))
    return inputs


def sample_of(**columns):
    sample = ot.Sample(np.transpose([*columns.values()]))
    sample.setDescription([*columns])
    return sample


def study(model, inputs, size=40):
    options = {"maximumRuns": size, "journal": "j.csv", "seed": 0}
    (
        found := ot_elhs.SequentialLHSAlgorithm(lambda x: {"y": model(*x)}, inputs, size, **options)
    ).run()
    return found.getResult()


def first(run, *words):
    return json.loads(run("estimate", *words, "--json").out)["estimates"][0]


@pytest.mark.parametrize(
    "inputs",
    [
        named(ot.Uniform(0, 1), ot.Uniform(0, 1), copula=ot.ClaytonCopula(1)),
        named(ot.TruncatedDistribution(ot.Normal(0.2, 1), 0, 1), ot.Uniform(0, 1)),
        chaospy.MvNormal([1, 2], [[1, 0.5], [0.5, 1]]),
        chaospy.J(chaospy.TruncNormal(0, 1, 0.2, 1), chaospy.Uniform(0, 1)),
        ot.Sample(np.random.default_rng(0).random((300, 2)) ** 2),
    ],
    ids=["Clayton", "truncated", "chaospy", "chaospy truncated", "pool"],
)
def test_a_journal_of_python_brings_its_distribution(run, inputs):
    live = study(np.multiply, inputs).getOutputAnalysis().computeMean()
    assert first(run, "j.csv")["interval"] == pytest.approx(ends(live), rel=1e-9)
    for result in (ot_elhs.loadStudy("j.csv"), ot_elhs.loadRuns("j.csv")):
        assert str(result.getOutputAnalysis().computeMean()) == str(live)
    assert len(run("expand", "j.csv", "--add", 3).out.splitlines()) == 4


def test_a_journal_that_remembers_nothing_is_not_taken_for_the_unit_square(run):
    study(np.multiply, named(ot.Beta(2, 5, 0, 1), ot.Uniform(0, 1)))
    Path("j.csv.study").unlink()
    assert "does not remember" in run("estimate", "j.csv", "--of", "y", status=2).err
    assert "biased" in run("estimate", "j.csv", "--of", "y", *declare(a="0..1", b="0..1")).err


@pytest.mark.parametrize("text", ["__import__('os')", "Normal(open('x'))", "J(*[1])", "E(1)", "("])
def test_the_text_of_a_distribution_is_never_run(text):
    with pytest.raises(ValueError, match=r"distribution|malformed"):
        read_chaospy(text)


@pytest.mark.parametrize("end", [3.02, 3.2, 4])
def test_beyond_the_runs_the_interval_widens_or_opens(run, end):
    study(lambda a, b: a**2 + b + 40 * max(a - 3, 0), named(ot.Uniform(1, 3), ot.Uniform(0, 1)))
    found = first(run, "j.csv", *declare(a=f"1..{end}"))
    true = (end**3 - 1) / 3 / (end - 1) + 0.5 + 20 * (end - 3) ** 2 / (end - 1)
    lower, upper = found["interval"]
    assert lower < true < upper if end < 3.05 else lower is upper is None
    assert "a is higher than it could be drawn" in found["notes"][-1]
    estimates = json.loads(
        run("estimate", "j.csv", *declare(a=f"1..{end}"), "--above", 10, "--json").out
    )
    assert estimates["estimates"][-1]["interval"][1] > 0.9 * (end - 3.01) / (end - 1)


def smooth(a, b):
    return np.exp(a / 2) + np.sin(b)


@pytest.mark.parametrize("kind", ["density", "constant", "pool", "part"])
def test_a_narrow_posterior_gets_a_narrow_interval(rng, kind):
    study(smooth, named(ot.Normal(), ot.Normal()), 60)
    a, b = rng.normal(1, 0.1, 4000), rng.normal(size=4000)
    new, true = {
        "density": (named(ot.Normal(1, 0.1), ot.Normal()), np.exp(0.5 + 0.01 / 8)),
        "constant": (named(ot.Dirac(1), ot.Normal()), np.exp(0.5)),
        "pool": (sample_of(b=b, a=a), smooth(a, b).mean()),
        "part": (sample_of(a=a), np.exp(a / 2).mean()),
    }[kind]
    result = ot_elhs.loadStudy("j.csv", new)
    for own in (result, pickle.loads(pickle.dumps(result))):
        analysis = pickle.loads(pickle.dumps(own.getOutputAnalysis()))
        assert_holds(analysis.computeMean(), true, 0.05)
    assert analysis.getEffectiveSize() < 30


def test_a_pool_of_some_inputs_from_the_shell(run, rng):
    study(smooth, named(ot.Normal(), ot.Normal()), 60)
    np.savetxt("pool.csv", a := rng.normal(1, 0.1, 500), header="a", comments="")
    lower, upper = first(run, "j.csv", "--pool", "pool.csv")["interval"]
    assert upper - 0.1 < lower < np.exp(a / 2).mean() < upper


def test_a_pool_cannot_part_inputs_that_depend_on_one_another(rng):
    study(np.add, named(ot.Normal(), ot.Normal(), copula=ot.FrankCopula(5)))
    with pytest.raises(ValueError, match="a, b depend on one another"):
        ot_elhs.loadStudy("j.csv", sample_of(a=rng.random(50)))


def test_a_constraint_or_a_correlation_may_change(run):
    study(np.multiply, named(ot.Uniform(0, 1), ot.Uniform(0, 1)), 60)
    for words, true in (("--constraint", "a + b < 1"), 1 / 12), (("--correlation", "a,b=0.6"), 0.3):
        lower, upper = first(run, "j.csv", *words)["interval"]
        assert upper - 0.01 < lower < true < upper


def test_aimed_runs_serve_another_distribution_and_more_can_be_aimed(run):
    options = {"distribution": named(ot.Normal(), ot.Normal()), "journal": "j.csv", "seed": 0}
    ot_elhs.SequentialReliabilityAlgorithm(sum, 10, failsWhen="y0 > 5", **options).run()
    words = ["j.csv", *declare(a="Normal(0.5, 1)")]
    (event,) = json.loads(run("estimate", *words, "--json").out)["events"]
    assert event["probability"]["value"] == pytest.approx(special.ndtr(-4.5 / 2**0.5), rel=0.1)
    assert not event["confirmation"]["confirmed"]
    assert "another distribution" in event["notes"][-1]
    assert len(run("aim", *words, "--add", 4).out.splitlines()) == 5
    refusal = run(
        "run",
        "--journal",
        *words,
        *declare(b="Normal(0, 1)"),
        "--command",
        "echo {a} {b}",
        "--max-runs",
        99,
        status=1,
    )
    assert "another distribution" in refusal.err


def test_a_journal_beside_runs_of_unknown_origin_is_not_weighted(run):
    study(np.add, named(ot.Uniform(0, 1), ot.Uniform(0, 1)))
    Path("more.csv").write_text("a,b,y\n1.05,0.5,1.55\n")
    told = run("estimate", "j.csv", "more.csv", "--of", "y", *declare(a="0..1.1", b="0..1"))
    assert "another distribution of a than j.csv was drawn" in told.err


def test_nearest_weights_are_the_shares_of_a_pool_by_brute_force(rng):
    old, x = any_space(ot.Uniform(0, 1)), (np.arange(50)[None] + 0.5) / 50
    pool = rng.beta(2, 3, (1, 2**14))
    counts = np.bincount(np.abs(pool.T - x).argmin(axis=1), minlength=50)
    assert nearest_weights(old, any_space(ot.Sample(pool.T)), x) == pytest.approx(counts, abs=2)


def test_one_distribution_in_other_words_is_no_change():
    matrix = ot.CorrelationMatrix([[1, 0.5], [0.5, 1]])
    one = any_space(ot.Normal([0, 0], [1, 2], matrix))
    same = named(ot.Normal(), ot.Normal(0, 2), copula=ot.NormalCopula(matrix))
    assert describe_changes(one, any_space(same)) == []
    other = any_space(named(ot.Normal(), ot.Normal(0, 2.001)))
    assert describe_changes(one, other) == ["another distribution of X1", "another correlation"]


@pytest.mark.parametrize("size", [64, 256, 1000])
def test_a_pool_of_some_inputs_is_independent_of_the_others(rng, size):
    study(np.multiply, named(ot.Uniform(0, 1), ot.Uniform(0, 1)))
    a = rng.random(size)
    analysis = ot_elhs.loadStudy("j.csv", sample_of(a=a)).getOutputAnalysis()
    assert_holds(analysis.computeMean(), a.mean() / 2, 2e-4)
    indices, variance = analysis.computeSobolIndices(), np.mean(a**2) / 3 - a.mean() ** 2 / 4
    true = np.array([a.var() / 4, a.mean() ** 2 / 12]) / variance
    assert indices.getFirstOrderIndices() == pytest.approx(true, abs=0.04)
    assert "dependent" not in str(indices)


def test_a_small_change_of_a_discrete_input_counts():
    study(np.add, named(ot.Poisson(3), ot.Uniform(0, 1)), 60)
    result = ot_elhs.loadStudy("j.csv", named(ot.Poisson(3.05), ot.Uniform(0, 1)))
    assert_holds(result.getOutputAnalysis().computeMean(), 3.55, 0.01)


ADD = """sh -c 'awk "BEGIN {{ print \\"y =\\", $0 + $1 }}"' {a} {b}"""


def write_pool(name, **columns):
    header = ",".join(columns)
    np.savetxt(name, np.transpose([*columns.values()]), delimiter=",", header=header, comments="")
    return sample_of(**columns)


def test_a_journal_of_a_pool_is_asked_about_another_in_one_way(run, rng):
    a, b = rng.random((2, 1000))
    write_pool("old.csv", a=a, b=b)
    run("run", "--pool", "old.csv", "--command", ADD, "--journal", "j.csv", "--max-runs", 30)
    for stretch, is_open in (0.5, False), (1.2, True):
        pool = write_pool("new.csv", a=a * stretch, b=b)
        found = first(run, "j.csv", "--pool", "new.csv")
        assert (found["interval"] == [None, None]) == is_open
        assert found["value"] == pytest.approx(np.mean(a * stretch + b), abs=1e-3)
        for load in ot_elhs.loadStudy, ot_elhs.loadRuns:
            assert (
                load("j.csv", pool).getOutputAnalysis().computeMean().getNotes() == found["notes"]
            )
    write_pool("part.csv", a=a)
    assert "depend on one another" in run("estimate", "j.csv", "--pool", "part.csv", status=2).err


def test_a_whole_pool_is_not_cut_by_the_constraint_of_a_journal(run, rng):
    words = *declare(a="0..1", b="0..1"), "--constraint", "a < b + 0.9", "--command", ADD
    run("run", *words, "--journal", "j.csv", "--max-runs", 30)
    a, b = np.hstack([rng.random((2, 99)) * 0.8, [[1], [0]]])
    write_pool("new.csv", a=a, b=b)
    assert first(run, "j.csv", "--pool", "new.csv")["value"] == pytest.approx(np.mean(a + b), 1e-4)


def test_a_correlation_revises_a_normal_copula_and_no_other(run):
    tied = ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
    study(np.multiply, named(ot.Uniform(0, 1), ot.Uniform(0, 1), copula=tied))
    assert first(run, "j.csv", "--correlation", "a,b=0")["value"] == pytest.approx(0.25, abs=1e-3)
    Path("j.csv").unlink()
    study(np.multiply, named(ot.Uniform(0, 1), ot.Uniform(0, 1), copula=ot.ClaytonCopula(1)))
    assert "declare all" in run("estimate", "j.csv", "--correlation", "a,b=0", status=2).err


@pytest.mark.parametrize(
    ("lines", "true"), [(["a = 0.2..0.7"], 0.2449340668), (["constraint a < 0.5"], 0.1144798004)]
)
def test_points_that_stand_for_new_inputs_are_not_taken_for_a_pool(lines, true):
    study(np.multiply, named(ot.Uniform(0, 1), ot.Uniform(0, 1), copula=ot.ClaytonCopula(1)))
    result = ot_elhs.loadRuns("j.csv", lines)
    assert_holds(pickle.loads(pickle.dumps(result)).getOutputAnalysis().computeMean(), true, 1e-3)
    with pytest.raises(ValueError, match="A chaos needs"):
        result.getOutputAnalysis().getChaosResult()


def test_a_level_may_be_dropped(run):
    solver = """sh -c 'echo y = $(printf $1 | wc -c)$0' {a:.6f} {m}"""
    inputs = declare(a="0..1", m="choice steel, wood, tin")
    run("run", *inputs, "--command", solver, "--journal", "j.csv", "--max-runs", 45)
    found = first(run, "j.csv", *declare(m="choice tin, steel"))
    assert found["value"] == pytest.approx(40.5, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_runs_that_only_lie_near_a_narrow_distribution_are_not_counted(seed):
    old, new = (ot.JointDistribution([ot.Uniform(*ends)] * 4) for ends in ((0, 1), (0.46, 0.54)))
    x = np.random.default_rng(seed).random((60, 4))
    y = np.square(x - 0.5).sum(axis=1) + 0.01 * np.sin(40 * x[:, 0] * x[:, 1])
    analysis = ot_elhs.OutputAnalysis(x, y, new, drawnFrom=old, seed=0)
    assert ends(analysis.computeProbability(">", 0.02))[0] < 0.01  # It is never above 0.0164.


def test_other_changes_go_with_a_pool_of_some_inputs(run, rng):
    study(lambda a, b, c: a + b + c, named(*[ot.Uniform(0, 1)] * 3))
    a, b = rng.random((2, 500))
    write_pool("p.csv", a=a, b=b)
    words = "j.csv", "--pool", "p.csv", "--constraint", "a + b < 1", *declare(c="0..0.5")
    assert first(run, *words)["value"] == pytest.approx((a + b)[a + b < 1].mean() + 0.25, 1e-3)
    assert "another distribution of a, b and c" in run("estimate", *words).err


def test_a_constraint_that_still_applies_is_named(run):
    words = *declare(a="0..1", b="0..1"), "--constraint", "a < b", "--command", ADD
    run("run", *words, "--journal", "j.csv", "--max-runs", 20)
    assert "a < b still applies" in run("estimate", "j.csv", "--constraint", "a < b + 1").err
