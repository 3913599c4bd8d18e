import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import chaospy
import models
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest

import ot_elhs
from ot_elhs._cli.main import main
from ot_elhs._runtime.lock import _windows_lock
from ot_elhs._studies.execution import dispatcher

SPAWN = multiprocessing.get_context("spawn")


def study(model=models.plane, distribution=None, batch=10, **options):
    options = {"maximumRuns": 30, "seed": 0} | options
    algorithm = ot_elhs.SequentialLHSAlgorithm(
        model, distribution or naive.cube(2), batch, **options
    )
    algorithm.run()
    return algorithm.getResult()


def counted(calls, model=models.plane):
    return lambda x: calls.append(tuple(x)) or model(x)


def points(result):
    return list(map(tuple, np.array(result.getInputSample())))


def test_each_point_runs_once_up_to_the_budget():
    calls = []
    result = study(counted(calls), maximumRuns=25)
    assert calls == points(result)
    assert (list(result.getSizeHistory()), result.getStopReason()) == ([10, 20, 25], "runs")
    outputs = np.array(result.getOutputSample())[:, 0]
    assert list(outputs) == [models.plane(x) for x in calls]
    assert np.ravel(result.getMeanHistory()) == pytest.approx(
        [outputs[:n].mean() for n in (10, 20, 25)]
    )
    assert naive.grade(calls[:20]) == 1
    assert result.getGrade() == naive.grade(calls)


def test_a_study_starts_from_given_runs(tmp_path, rng):
    old, calls = naive.lhs(10, 2, rng), []
    options = {"inputSample": old, "outputSample": old @ [1, 2], "journal": tmp_path / "j.csv"}
    result = study(counted(calls), maximumRuns=20, **options)
    assert points(result) == [*map(tuple, old), *calls]
    assert points(study(pytest.fail, maximumRuns=20, **options)) == points(result)
    with pytest.raises(ValueError, match="does not start with inputSample"):
        study(**options | {"inputSample": old[::-1]})


@pytest.mark.parametrize("model", [models.plane, ot.SymbolicFunction(["a", "b"], ["a + 2*b"])])
def test_a_process_pool_gives_the_serial_study(model):
    with ProcessPoolExecutor(2, SPAWN) as pool:
        result = study(model, executor=pool)
    assert points(result) == points(study())
    assert np.array(result.getOutputSample()) == pytest.approx(np.array(study().getOutputSample()))


def test_a_dask_cluster_runs_the_points_in_its_workers(tmp_path):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
        ) as cluster,
        Client(cluster) as client,
    ):
        holder, held = client.get_executor(), []
        submit = client.submit
        client.submit = lambda *words, **options: held.append(submit(*words, **options)) or held[-1]
        workers = set(client.run(os.getpid).values())
        result = study(
            models.plane_and_process, executor=client.get_executor(), journal=tmp_path / "j"
        )
        for value in (1, 2):  # Equal submissions must not be answered from a cache.
            (tmp_path / "input").write_text(str(value))
            again = study(partial(models.read, tmp_path / "input"), executor=holder, maximumRuns=2)
            assert np.ravel(again.getOutputSample()).tolist() == [value] * 2
    outputs = np.array(result.getOutputSample())
    assert set(outputs[:, 1]) <= workers - {os.getpid()}
    assert list(outputs[:, 0]) == [models.plane(x) for x in points(study())]


def test_a_lost_worker_is_not_recorded_as_the_models_failure(tmp_path):
    journal = tmp_path / "journal.csv"
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(BrokenProcessPool):
        study(models.deadly, executor=pool, journal=journal)
    assert points(study(journal=journal)) == points(study())


def test_failures_are_recorded_reported_and_not_repeated(tmp_path, capsys):
    journal, calls = tmp_path / "journal.csv", []
    for _ in range(2):
        with pytest.warns(ot_elhs.DesignWarning, match="4 of 20 runs crashed"):
            result = study(counted(calls, models.fragile), journal=journal, maximumRuns=20)
    assert (len(calls), len(points(result)), len(result.getFailedInputSample())) == (20, 16, 4)
    messages = {'RuntimeError: =diverged, "badly"', "the model returned [NaN]"}
    assert set(result.getFailureMessages()) == messages
    table = pd.read_csv(journal)
    assert list(table) == ["run", "batch", "status", "X0", "X1", "y0", "check", "message"]
    assert list(table.y0.isna()) == list(table.status == "failed")
    assert main(["check", str(journal), "--input", "X0=0..1", "--input", "X1=0..1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["size"], report["grade"]) == (16, result.getGrade())
    words = ["rebuild", str(journal), "--input", "X0=0..1", "--input", "X1=0..1", "--size", "20"]
    assert main(words) == 0
    assert "16 kept, 4 new" in capsys.readouterr().err


def test_a_model_that_always_fails_does_not_burn_the_budget():
    with pytest.warns(ot_elhs.DesignWarning, match="ZeroDivisionError"):
        result = study(lambda x: 1 / 0, maximumRuns=1000)
    assert (result.getStopReason(), len(result.getFailureMessages())) == ("failures", 10)
    assert ("Latin" in str(result), result.getGrade()) == (False, 0)


def test_the_time_limit_keeps_started_runs_and_the_batch_resumes(tmp_path, monkeypatch):
    journal, calls, whole = tmp_path / "journal.csv", [], points(study(batch=30))
    clock = SimpleNamespace(time=lambda: 0.1 * len(calls), monotonic=time.monotonic)
    for module in ("study", "loop", "execution.evaluation"):
        monkeypatch.setattr(f"ot_elhs._studies.{module}.time", clock)
    with ThreadPoolExecutor(2) as pool:
        result = study(
            counted(calls, models.plane), batch=30, timeLimit=1.0, executor=pool, journal=journal
        )
    assert result.getStopReason() == "time"
    assert sorted(calls) == sorted(points(result))
    assert 10 <= len(calls) <= 11
    assert points(study(batch=30, journal=journal, seed=99)) == whole


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_is_heard_while_runs_are_under_way(monkeypatch):
    waiting, release, ended = threading.Event(), threading.Event(), []
    hear = dispatcher.hear_ctrl_c
    monkeypatch.setattr(dispatcher, "hear_ctrl_c", lambda: hear() or (is_main() and waiting.set()))

    def is_main():
        return threading.current_thread() is threading.main_thread()

    def model(x):
        waiting.wait()  # Until the study is waiting, and no longer inside OpenTURNS.
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        ended.append(release.wait())

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            study(model, executor=pool)
        release.set()
    signal.signal(signal.SIGINT, previous)
    assert ended == [True]


@pytest.mark.skipif(ot.__version__.startswith("1.26"), reason="it hides what a function raised")
def test_ctrl_c_inside_an_openturns_function_is_no_failed_run(tmp_path):
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(ot.PythonFunction(2, 1, interrupted), journal=tmp_path / "j.csv")
    assert points(study(journal=tmp_path / "j.csv")) == points(study())


KILLED = """
import os, signal, sys
import openturns as ot, ot_elhs
def model(x):
    model.calls += 1
    if model.calls == 15:
        os.kill(os.getpid(), signal.SIGKILL)
    return x[0] + 2 * x[1]
model.calls = 0
cube = ot.JointDistribution([ot.Uniform(0, 1)] * 2)
ot_elhs.SequentialLHSAlgorithm(model, cube, 10, maximumRuns=30, journal=sys.argv[1], seed=0).run()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="no SIGKILL on this platform")
def test_a_killed_study_resumes_with_nothing_lost(tmp_path):
    journal, calls = tmp_path / "journal.csv", []
    assert subprocess.run([sys.executable, "-c", KILLED, journal]).returncode == -signal.SIGKILL
    result, whole = study(counted(calls), journal=journal), study()
    assert calls == points(whole)[14:]
    assert result.getOutputSample() == whole.getOutputSample()
    assert list(pd.read_csv(journal).run) == list(range(30))


@pytest.mark.skipif(sys.platform == "win32", reason="Journals are not locked on Windows.")
def test_a_second_process_is_kept_away_from_a_running_study(tmp_path):
    journal, refusals = tmp_path / "j.csv", []
    script = (
        "import openturns as ot, ot_elhs; ot_elhs.SequentialLHSAlgorithm(sum, "
        f"ot.JointDistribution([ot.Uniform(0, 1)] * 2), 2, maximumRuns=4, journal={str(journal)!r}"
        ").run()"
    )

    def intruded(x):
        other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        refusals.append("Another process is running the study" in other.stderr)
        return models.plane(x)

    study(intruded, maximumRuns=1, journal=journal)
    assert refusals == [True]
    assert len(pd.read_csv(journal)) == 1
    subprocess.run([sys.executable, "-c", script], check=True)
    assert len(pd.read_csv(journal)) == 4
    assert sorted(os.listdir(tmp_path)) == ["j.csv", "j.csv.copy", "j.csv.study"]


def test_a_cut_at_any_byte_repeats_only_unrecorded_runs(tmp_path):
    journal, plan = tmp_path / "j.csv", tmp_path / "j.csv.plan"
    plans = []

    def model(x):
        plans.append(plan.read_bytes())
        return models.plane(x)

    options = {"batch": 3, "maximumRuns": 3, "journal": journal, "spaceFilling": None}
    whole, data = points(study(model, **options)), journal.read_bytes()
    for length in range(len(data)):
        journal.write_bytes(data[:length])
        Path(f"{journal}.copy").write_bytes(data[: data.rfind(b"\n", 0, length) + 1])
        plan.write_bytes(plans[0])
        calls, recorded = [], data[: length + 1].count(b"\n") - 1  # A line is whole before its end.
        study(counted(calls), **options, seed=99 if b"\n" in data[:length] else 0)
        assert calls == whole[max(recorded, 0) :]
        assert journal.read_bytes() == data


def test_other_journals_are_refused_and_left_alone(tmp_path):
    journal = tmp_path / "journal.csv"
    study(journal=journal)
    data = journal.read_bytes()
    renamed = naive.cube(2)
    renamed.setDescription(["a", "b"])
    wider = ot.JointDistribution([ot.Uniform(0, 1), ot.Uniform(0, 1.001)])
    for distribution in (renamed, naive.cube(3), naive.cube(1), wider):
        with pytest.raises(ValueError, match=r"not a journal of|another distribution|damaged"):
            study(distribution=distribution, journal=journal)
    with pytest.raises(ValueError, match="another number of outputs"):
        study(ot.SymbolicFunction(["a", "b"], ["a", "b"]), journal=journal)
    assert journal.read_bytes() == data
    for content, words in (
        (b"my notes", "not a journal"),
        (data.replace(b",ok,", b",", 1), "line 2"),
    ):
        journal.write_bytes(content)
        with pytest.raises(ValueError, match=words):
            study(journal=journal)
        assert journal.read_bytes() == content


def test_a_stored_journal_of_format_1_resumes(tmp_path):
    for path in (Path(__file__).parents[1] / "data").glob("journal_1.csv*"):
        shutil.copy(path, tmp_path)
    journal, calls = tmp_path / "journal_1.csv", []
    plan = np.loadtxt(f"{journal}.plan", delimiter=",", skiprows=1, usecols=(3, 4))
    distribution = ot.JointDistribution([ot.Uniform(0, 1), ot.Normal(5, 0.5)])
    with pytest.warns(ot_elhs.DesignWarning, match="2 of 10 runs crashed"):
        result = study(
            counted(calls, models.fragile), distribution, journal=journal, maximumRuns=10
        )
    assert calls == list(map(tuple, plan[7:]))
    assert np.ravel(result.getOutputSample()).tolist() == [models.plane(x) for x in points(result)]


def test_stable_mean_stops_near_the_true_mean():
    criterion = ot_elhs.StableMeanCriterion(0.005)
    result = study(lambda x: np.exp(x[0] * x[1]), batch=20, criterion=criterion, maximumRuns=2000)
    assert result.getStopReason() == "criterion"
    assert result.getMeanHistory()[-1, 0] == pytest.approx(1.3179021514544, rel=0.005)
    earlier = study(lambda x: np.exp(x[0] * x[1]), batch=20, maximumRuns=len(points(result)) - 20)
    assert not criterion(earlier)


def test_chaos_q2_is_honest_on_new_points_and_is_not_met_by_noise(rng):
    model = ot.SymbolicFunction(["a", "b"], ["sin(5*a) * exp(b)"])
    criterion = ot_elhs.ChaosQ2Criterion(0.999, degree=7)
    result = study(model, criterion=criterion, maximumRuns=300)
    assert result.getStopReason() == "criterion"
    fresh = rng.random((2000, 2))
    errors = np.array(criterion.buildChaos(result).getMetaModel()(fresh) - model(fresh))
    assert np.mean(errors**2) / np.var(np.array(model(fresh))) < 0.003
    assert criterion.computeQ2(study(lambda x: rng.normal())) < 0.3


def test_chaos_q2_has_one_fitter_for_both_libraries_and_keeps_to_a_degree():
    def model(x):
        return x[0] ** 3 - x[0] * x[1] ** 2

    scores = []
    for inputs in ot.Normal(2), chaospy.Iid(chaospy.Normal(), 2):
        result = study(model, inputs, batch=40, maximumRuns=40)
        criteria = (ot_elhs.ChaosQ2Criterion(degree=degree) for degree in (None, 3, 2))
        scores.append([criterion.computeQ2(result) for criterion in criteria])
    assert np.array(scores)[:, :2] == pytest.approx(1)
    assert np.array(scores)[:, 2].max() < 0.5  # The linear term has a third of the variance.


def test_bad_arguments_and_progress():
    for options, error in (
        ({"maximumRuns": None}, ValueError),
        ({"batch": 0}, ValueError),
        ({"executor": "pool"}, TypeError),
        ({"inputSample": [[0, 0]]}, ValueError),
        ({"model": ot.SymbolicFunction(["a"], ["a"])}, ValueError),
    ):
        with pytest.raises(error):
            study(**options)
    algorithm, reports = ot_elhs.SequentialLHSAlgorithm(sum, naive.cube(2), 2, maximumRuns=4), []
    algorithm.setProgressCallback(reports.append)
    algorithm.run()
    assert reports == [25, 50, 75, 100, 100]


def test_stable_mean_waits_for_an_event_that_it_has_not_seen():
    options = {"criterion": ot_elhs.StableMeanCriterion(), "maximumRuns": 80, "spaceFilling": None}
    for model in (lambda x: float(x[0] > 0.9999), lambda x: (x[1], float(x[0] > 0.9999))):
        assert study(model, **options).getStopReason() == "runs"
    assert study(lambda x: (x[1], 9.81), **options).getStopReason() == "criterion"


def test_a_second_thread_is_kept_away(tmp_path):
    def intruded(x):
        with ThreadPoolExecutor(1) as pool:
            refusals.append(str(pool.submit(study, journal=tmp_path / "j").exception()))
        return 1.0

    refusals = []
    study(intruded, maximumRuns=2, journal=tmp_path / "j")
    assert [text[:14] for text in refusals] == ["Another thread"] * 2


def test_the_lock_for_windows_admits_one_holder(tmp_path):
    with _windows_lock(tmp_path / "a") as first, _windows_lock(tmp_path / "a") as second:
        assert (first, second) == (True, False)


THREADED = """
import signal, openturns as ot, ot_elhs, time
from concurrent.futures import ThreadPoolExecutor
signal.signal(signal.SIGINT, signal.default_int_handler)
model = ot.PythonFunction(1, 1, lambda x: time.sleep(0.02) or x)
with ThreadPoolExecutor(4) as pool:
    study = ot_elhs.SequentialLHSAlgorithm(model, ot.Normal(), 16, maximumRuns=16, executor=pool)
    study.run()  # It is kept: in OpenTURNS 1.26, deleting any object installs the handler again.
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("heard")
"""


def test_ctrl_c_is_pythons_again_after_a_study_on_threads():
    assert subprocess.check_output([sys.executable, "-c", THREADED], text=True) == "heard\n"
