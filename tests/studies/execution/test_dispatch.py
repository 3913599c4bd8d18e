import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import chaospy
import models
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest

import ot_elhs

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")


def started(model=models.plane, distribution=None, batch=10, **options):
    options = {"maximumRuns": 40, "seed": 0} | options
    study = ot_elhs.SequentialLHSAlgorithm(model, distribution or naive.cube(2), batch, **options)
    study.run()
    return study


def study(*arguments, **options):
    return started(*arguments, **options).getResult()


@pytest.mark.parametrize("kind", ["serial", "processes", "dask"])
def test_an_outage_stops_the_study_and_its_failures_are_retried(kind, tmp_path):
    with ExitStack() as stack:
        executor = None
        if kind == "processes":
            executor = stack.enter_context(
                ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
            )
        elif kind == "dask":
            from distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=4,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=str(tmp_path),
            )
            executor = stack.enter_context(Client(stack.enter_context(cluster))).get_executor()
        options = {"batch": 50, "maximumRuns": 200, "executor": executor, "journal": tmp_path / "j"}
        with pytest.warns(ot_elhs.DesignWarning, match="10 crashes in a row.*licence.*retryFailed"):
            assert study(partial(models.outage, tmp_path), **options).getStopReason() == "failures"
        assert 40 <= (calls := (tmp_path / "calls").stat().st_size) <= 50
        (tmp_path / "mended").touch()
        result = study(partial(models.outage, tmp_path), retryFailed=True, **options)
    assert (tmp_path / "calls").stat().st_size == calls + 170
    assert result.getInputSample() == study(batch=50, maximumRuns=200).getInputSample()
    assert pd.read_csv(tmp_path / "j").status.tolist() == ["ok"] * 200


def test_points_that_always_fail_do_not_block_a_retry(tmp_path):
    study(models.fragile, maximumRuns=100, journal=tmp_path / "j")
    result = study(models.fragile, maximumRuns=120, journal=tmp_path / "j", retryFailed=True)
    assert (result.getStopReason(), len(result.getFailureMessages())) == ("runs", 24)
    assert len(study(lambda x: 1 / 0, maximumFailures=None).getFailureMessages()) == 40


def test_quick_failures_beside_slow_successes_are_no_outage():
    failures, all_failed = [], threading.Event()

    def model(x):
        if x[0] < 0.3:
            failures.append(x)
            return 1 / 0 if len(failures) < 18 else all_failed.set()
        return float(all_failed.wait())

    with ThreadPoolExecutor(60) as pool:
        assert study(model, batch=60, maximumRuns=60, executor=pool).getStopReason() == "runs"


@pytest.mark.parametrize("resumed", [False, True])
def test_one_short_first_output_fails_alone(resumed, tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        return x[:1] if len(calls) == 1 else x

    for budget in (2, 40)[not resumed :]:
        result = study(model, batch=2, maximumRuns=budget, journal=tmp_path / "j")
    assert (len(calls), len(result.getFailureMessages())) == (40, 1)
    assert np.array(result.getOutputSample()).tolist() == np.array(calls[1:]).tolist()
    assert pd.read_csv(tmp_path / "j").y1.count() == 39


def test_a_straggler_holds_up_nothing_and_changes_no_point():
    first, last = np.array(study().getInputSample())[[0, -1]]
    reached = threading.Event()

    def model(x):
        if (x == last).all():
            reached.set()
        return float(reached.wait()) if (x == first).all() else 1.0

    with ThreadPoolExecutor(2) as pool:
        result = study(model, executor=pool)
    assert (result.getInputSample(), result.getOutputSample()[0, 0]) == (
        study().getInputSample(),
        1,
    )


def test_a_criterion_sees_whole_batches_in_turn_when_runs_are_submitted_ahead(tmp_path):
    seen, calls, ahead = [], [], threading.Event()

    def criterion(result):
        seen.append(len(result.getInputSample()))
        return seen[-1] >= 20

    def model(x):
        calls.append(x)
        if len(calls) > 20:
            ahead.set()
        return float(x is not calls[0] or ahead.wait())

    with ThreadPoolExecutor(5) as pool:
        options = {"executor": pool, "criterion": criterion, "journal": tmp_path / "j"}
        algorithm = started(model, submitAhead=True, **options)
    assert seen == [10, 20]
    assert algorithm.getResult().getInputSample() == study(maximumRuns=20).getInputSample()
    everything = algorithm.getResult(everything=True).getInputSample()
    assert len(everything) == len(calls) == len(pd.read_csv(tmp_path / "j")) > 20


def test_doubling_in_chaospy_with_a_bar(capsys):
    domain = chaospy.J(chaospy.Normal(), chaospy.Uniform(0, 2))
    algorithm = started(distribution=domain, batch=5, growth=2, progressBar=True)
    result = pickle.loads(pickle.dumps(algorithm)).getResult()
    assert list(result.getSizeHistory()) == [5, 10, 20, 40]
    assert naive.grade(domain.fwd(np.array(result.getInputSample()).T).T) == result.getGrade() == 1
    assert result.getAnalysis().computeMean().getValue() == pytest.approx(2)
    assert "40/40" in capsys.readouterr().err


def test_each_distinct_point_runs_once():
    inputs, calls = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Bernoulli(0.5)]), []
    with ThreadPoolExecutor(3) as pool:
        result = study(
            lambda x: calls.append(x) or models.plane(x), inputs, distinct=True, executor=pool
        )
    assert len(calls) == 6
    assert np.ravel(result.getOutputSample()).tolist() == [
        *map(models.plane, result.getInputSample())
    ]
    assert len(result.getInputSample()) == 40


def test_a_function_gets_its_inputs_by_name():
    inputs = ot.JointDistribution([ot.Uniform(0, 1), ot.Uniform(10, 11)])
    inputs.setDescription(["low", "high"])
    result = study(ot.SymbolicFunction(["high", "low"], ["high - low"]), inputs)
    assert result.getOutputSample().getMin()[0] > 9


def test_precision_stops_with_the_truth_inside_its_interval():
    result = study(
        lambda x: np.exp(x[0] * x[1]), criterion=ot_elhs.PrecisionCriterion(1e-3), maximumRuns=200
    )
    mean = result.getAnalysis().computeMean()
    assert result.getStopReason() == "criterion"
    assert abs(mean.getValue() - 1.3179021514544) < mean.getHalfWidth() < 1.32e-3
    assert result.drawConvergence().getYTitle() == "mean of y0"
    rare = ot_elhs.PrecisionCriterion(
        0.5, statistic=lambda analysis: analysis.computeProbability(">", 9)
    )
    for model, criterion in (
        (models.plane, rare),
        (lambda x: 0.0, ot_elhs.PrecisionCriterion(0.1)),
    ):
        assert study(model, criterion=criterion).getStopReason() == "runs"


def test_chaos_q2_takes_constant_and_discrete_inputs():
    inputs = ot.JointDistribution([ot.Dirac(2), ot.Bernoulli(0.5), ot.Normal()])
    criterion = ot_elhs.ChaosQ2Criterion()
    result = study(np.prod, inputs, criterion=criterion)
    assert result.getStopReason() == "criterion"
    assert criterion.buildChaos(result).getMetaModel()([2, 1, 0.7])[0] == pytest.approx(1.4)


def test_names_that_match_in_part_and_are_out_of_place_are_refused():
    inputs = naive.cube(3)
    inputs.setDescription(["load", "length", "width"])
    with pytest.raises(ValueError, match="Input 0 of the model is 'length', which is variable 1"):
        study(ot.SymbolicFunction(["length", "load", "w"], ["load"]), inputs)


def test_a_dictionary_names_the_outputs_after_unnamed_ones(tmp_path):
    def model(x):
        return dict([("low", 1), ("high", 2)][:: 1 if next(calls) % 2 == 0 else -1])

    calls = iter(range(99))
    given = {"inputSample": [[0.5, 0.5]], "outputSample": [[1, 2]], "journal": tmp_path / "j"}
    for size in (5, 10):
        outputs = study(model, maximumRuns=size, **given).getOutputSample()
        assert list(outputs.getDescription()) == ["low", "high"]
        assert np.array(outputs).tolist() == [[1, 2]] * size


@pytest.mark.parametrize(
    "answer",
    [np.ma.masked, np.ma.masked_less([1, 2], 2), {"a": np.ma.masked}, np.array([1j])],
    ids=str,
)
def test_a_masked_or_complex_answer_is_a_failure(answer):
    assert len(study(lambda x: answer, maximumRuns=2).getFailureMessages()) == 2
