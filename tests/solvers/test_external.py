import json
import multiprocessing
import os
import pickle
import shlex
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import models
import naive
import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shell import declare

import ot_elhs
from ot_elhs._solvers.templates import Placeholders

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the stand-in solvers are shell scripts"),
    pytest.mark.filterwarnings("ignore:.*runs crashed"),
    pytest.mark.usefixtures("run"),
]
SQUARE = declare(a="0..1", b="0..1")
SUM = """awk 'BEGIN { printf "step 1 of 1\\ny = %.17g\\n", {a} + 2 * {b} }'\n"""
STUDY = ["run", *SQUARE, "--command", "sh deck", "--template", "deck", "--journal", "j.csv"]


def study(model, **options):
    options = {"maximumRuns": 20, "seed": 0, "journal": "j"} | options
    algorithm = ot_elhs.SequentialLHSAlgorithm(model, naive.cube(2), 10, **options)
    algorithm.run()
    return algorithm.getResult()


def is_gone(number):
    try:
        return psutil.Process(int(number)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@given(st.floats(-1e308, 1e308))
def test_a_number_fits_20_characters_and_other_braces_stay(value):
    text = Placeholders(["a"]).fill("{a} {b} ${a} {a: 1} {{a}}", {"a": value})
    first, rest = text.split(" ", 1)
    assert rest == f"{{b}} ${{a}} {{a: 1}} {{{first}}}"
    assert len(first) <= 20
    assert float(first) == pytest.approx(value, rel=1e-12 * (len(repr(value)) > 20), abs=0)


def test_fixed_columns_are_kept_or_the_run_fails():
    marks, values = Placeholders(["a", "n", "m"]), {"a": 1234.5, "n": 3.0, "m": "x"}
    assert marks.fill("{a:10.3e}|{n:3d}|{m:>2}|{a:7}", values) == " 1.234e+03|  3| x| 1234.5"
    with pytest.raises(ValueError, match="too wide"):
        marks.fill("{a:5.2f}", values)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo y = 1; echo no licence >&2; exit 3", r"exit status 3 \(no licence\)"),
        ("kill -SEGV $$", "killed by signal 11"),
        ("echo z = 1", "no output named y"),
        ("echo y = 1; echo y = NaN", "y is not a finite number"),
    ],
)
def test_a_failure_names_its_cause_and_its_folder(script, cause):
    model = ot_elhs.ExternalModel(["sh", "-c", script, "{a}"], ["a"], outputNames=["y"])
    with pytest.raises(RuntimeError, match=f"{cause}.*; see .*runs/run-"):
        pickle.loads(pickle.dumps(model))([1])


def test_any_level_reaches_the_solver_as_it_is(run):
    levels = ["a; touch b", "$(x)", "{load}", "-rf", "it's"]
    Path("solve.sh").write_text('printf %s "$1" > got; echo y = $#\n')
    words = declare(m="choice " + ", ".join(f'"{own}"' for own in levels), load="0..1")
    run("run", *words, "--command", "sh solve.sh {m} {load}", "--journal", "j.csv", "--max-runs", 5)
    assert sorted(path.read_text() for path in Path().glob("j-runs/*/got")) == sorted(levels)
    assert pd.read_csv("j.csv").y.tolist() == [2] * 5
    assert json.loads(run("check", "j.csv", *words, "--json").out)["grade"] == 1


def test_from_a_deck_to_a_mean_and_again_after_a_change(run):
    Path("deck").write_text(SUM)
    words = [*STUDY, "--constraint", "a + b < 1", "--max-runs", 100, "--of", "y", "--jobs", 2]
    assert shlex.split(run(*words, "--dry-run").out)[2:] == ["sh", "deck"]
    assert not Path("j.csv").exists()
    out, err = run(*words, "--tolerance", "1%")
    assert float(out.split()[3]) == pytest.approx(1, abs=1e-3)
    assert "20 runs (0 crashed)" in err
    Path("deck").write_text(SUM + "# mended\n")
    out, err = run(*words, "--tolerance", 0.2, "--sensitivity")
    assert "Sobol' indices of y" in out
    assert "the template deck changed" in err
    assert len(list(Path("j-runs").glob("run-*"))) == 20


def test_old_runs_a_rare_event_and_a_series(run, rng):
    Path("deck").write_text(SUM + "printf 't,T\\n0,{a}\\n1,{b}\\n' > out.csv\n")
    old = pd.DataFrame(naive.lhs(20, 2, rng), columns=["a", "b"])
    old.assign(y=old.a + 2 * old.b).to_csv("old.csv", index=False)
    out = run(
        *STUDY, "old.csv", "--max-runs", 99, "--of", "y", "--above", 2.99, "--tolerance", "10%"
    ).out
    assert float(out.split()[3]) == pytest.approx(0.01**2 / 4, rel=0.1)
    assert not Path("j-runs/run-00019").exists()
    Path("j.csv").unlink()
    assert "mean of T_1: 0.5" in run(*STUDY, "--max-runs", 20, "--results", "out.csv").out


def test_what_cannot_work_is_said_before_any_run(run):
    words = ["run", *SQUARE, "--journal", "j.csv", "--max-runs", 5, "--command"]
    err = run(*words, "no-such-solver {a}", status=1).err
    assert "was not found" in err
    assert "Neither the command nor a template has {b}" in err
    assert "No shell" in run(*words, "echo {a} {b} > out", status=1).err
    assert "own folder" in run(*words, "echo {a} {b}", "--results", "../out", status=1).err
    with pytest.raises(ValueError, match="cannot be started"):
        study(ot_elhs.ExternalModel("no-such-solver {a} {b}", ["a", "b"]))
    assert len(pd.read_csv("j")) == 0


def test_a_result_of_an_earlier_attempt_is_never_read(run):
    Path("deck").write_text("echo y = {a} > out; exit 1 # {b}")
    run(*STUDY, "--max-runs", 2, "--results", "out", status=1)
    Path("deck").write_text("true {a} {b}")
    run(*STUDY, "--max-runs", 2, "--results", "out", "--retry-failed", status=1)
    assert pd.read_csv("j.csv").message.str.contains("wrote no out; see .*-2").all()


def test_a_time_limit_ends_a_run_with_its_children(tmp_path):
    script = f"setsid sleep 999 & echo $! > {tmp_path}/pid; wait # {{a}}"
    with pytest.raises(RuntimeError, match="time limit"):
        ot_elhs.ExternalModel(["sh", "-c", script], ["a"], timeLimit=0.3)([0])
    assert not Path("pid").exists() or is_gone(Path("pid").read_text() or 2**30)
    (message,) = study(
        lambda x: threading.Event().wait(), maximumRuns=1, runTimeLimit=0.1
    ).getFailureMessages()
    assert "time limit" in message
    result = study(models.plane, runTimeLimit=1e6, journal=None)
    assert np.ravel(result.getOutputSample()).tolist() == [
        *map(models.plane, result.getInputSample())
    ]


def test_a_thread_that_hangs_is_left_behind():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool, pytest.warns(ot_elhs.DesignWarning, match="left running"):
        result = study(lambda x: release.wait(), maximumRuns=2, runTimeLimit=0.05, executor=pool)
    release.set()
    assert len(result.getFailureMessages()) == 2


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_command_resumes_to_the_same_design(sent, run, tmp_path):
    os.mkfifo("started")
    hang = f"case $PWD in *00013) echo $$ > {tmp_path}/started; exec sleep 999;; esac\n"
    Path("deck").write_text(hang + SUM)
    words = [*map(str, STUDY), "--max-runs", "30", "--jobs", "2"]
    code = "import signal as s, runpy; s.signal(2, s.default_int_handler)\n"
    code += "runpy.run_module('ot_elhs', run_name='__main__')"
    with subprocess.Popen(
        [sys.executable, "-c", code, *words], stderr=subprocess.DEVNULL
    ) as process:
        solver = Path("started").read_text()
        process.send_signal(sent)
    assert (process.returncode, is_gone(solver)) == (
        (130, True) if sent == signal.SIGINT else (-9, False)
    )
    before = pd.read_csv("j.csv").run
    run(*words)
    if sent == signal.SIGKILL:
        os.kill(int(solver), signal.SIGKILL)
    assert not any(Path(f"j-runs/run-{number:05}-2").exists() for number in before)
    Path("deck").write_text(SUM)
    run(*words, "--journal", "whole.csv")
    assert sorted(Path("j.csv").read_text().split()) == sorted(
        Path("whole.csv").read_text().split()
    )


def test_a_point_that_kills_its_worker_is_named_and_then_recorded():
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn) as pool,
        pytest.raises(BrokenProcessPool, match=r"run \d+ at \[0\.9"),
    ):
        study(models.deadly, executor=pool)
    with ProcessPoolExecutor(1, spawn) as pool:
        result = study(models.deadly, executor=pool)
    assert np.array(result.getFailedInputSample())[:, 0].round(1).min() >= 0.9
    assert result.getFailureMessages() == ["the point ended its worker twice: exit status 1"] * 2
    assert not Path("j.suspects").exists()


def test_an_exit_or_a_text_about_ctrl_c_is_one_failed_run():
    def model(x):
        if x[0] < 0.05:
            raise RuntimeError("KeyboardInterrupt was seen in the log")
        return sys.exit(4) if x[0] > 0.95 else 1.0

    assert sorted(study(model).getFailureMessages()) == [
        "RuntimeError: KeyboardInterrupt was seen in the log",
        "the point ended its worker twice: sys.exit(4)",
    ]


def test_finished_runs_are_kept_when_futures_cannot_be_cancelled():
    class Stubborn(Future):
        def cancel(self):
            raise NotImplementedError

    class Interrupted(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            if len(futures) == 3:
                for future, outcome in futures[1:]:
                    future.set_result(outcome)
                raise KeyboardInterrupt
            futures.append((Stubborn(), function(*arguments)))
            return futures[-1][0]

    futures = []
    with pytest.raises(KeyboardInterrupt):
        study(models.plane, executor=Interrupted(4))
    assert len(pd.read_csv("j")) == 2
