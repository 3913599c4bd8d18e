"""Runs that are ended from outside, and logs that are not whole when their command ends."""

import os
import shutil
import signal
from pathlib import Path

import journals
import pytest
from journals import column, words

from ot_elhs import ExternalModel
from ot_elhs._runtime.processes import CalledOffError, Watch
from ot_elhs._solvers.model import build_program

pytestmark = [
    pytest.mark.skipif(not shutil.which("bash") or os.name != "posix", reason="they need bash"),
    pytest.mark.usefixtures("run"),
]


def script(text):
    return ExternalModel(["bash", "-c", text, "{a}"], ["a"], outputNames=["y"])


@pytest.mark.parametrize("end", ["kill $$", "exit 143", "exit 1", "exit 0"])
def test_a_run_that_ends_with_its_study_has_no_outcome(end):
    program = build_program(script(f"echo y = 1; touch ../../halt; {end}"))
    with pytest.raises(CalledOffError):
        program.run([0], "run", Watch(1e9, Path("halt").absolute()))
    assert not Path("runs/run/.ended.json").exists()


@pytest.mark.parametrize(
    "sweep",
    [
        "kill $$",
        # Every child of the study is signalled, and the solver ends well with an early value.
        """trap '' TERM; for child in $(cat /proc/$PPID/task/*/children); do
        if grep -qx cat /proc/$child/comm; then kill $child
        until grep -q zombie /proc/$child/status; do :; done; fi; done; echo stress = 9; exit""",
    ],
)
def test_a_signal_that_reaches_the_study_later_still_leaves_no_outcome(run, monkeypatch, sweep):
    if "/proc" in sweep and not Path(f"/proc/self/task/{os.getpid()}/children").exists():
        pytest.skip("the system does not list a process's children")

    def nap(seconds):
        if not naps:
            naps.append(seconds)
            os.kill(os.getpid(), signal.SIGTERM)

    naps = []
    monkeypatch.setenv("CALLS", "calls")
    Path("solve.sh").write_text(f"case $PWD in *00002) {sweep};; esac; echo stress = $1")
    with monkeypatch.context() as patch:
        patch.setattr("ot_elhs._solvers.program.GOOD_WAIT", 0)
        patch.setattr("ot_elhs._solvers.signals._LONGEST_WAIT", 1e9)
        patch.setattr("ot_elhs._solvers.signals.sleep", nap)
        run(*words(4), status=130)
    assert [*column("status").values()] == ["ok"] * 2
    run(*words(4))
    assert column("stress") == column("a")


def test_only_the_last_runs_that_a_signal_ended_are_made_again(run, monkeypatch):
    monkeypatch.setattr("ot_elhs._solvers.signals._LONGEST_WAIT", 0)
    Path("solve.sh").write_text("case $PWD in *0000[13]) kill $$;; esac; echo stress = $1")
    for _ in range(2):
        run(*words(4))
    assert [*journals.column("status").values()] == ["ok", "failed", "ok", "ok"]


@pytest.mark.parametrize("helper", ["", "sleep 999 &"])
@pytest.mark.parametrize("log", ["tee log", "sleep 0.4; cat", "sed s/x/y/ | tee log"])
def test_a_log_that_passes_through_a_filter_is_read_to_its_end(log, helper):
    text = f"echo y = 1; exec > >({log}); {helper} seq 5000; echo y = $0"
    assert script(text)([250]) == {"y": 250}


def test_a_filter_that_never_ends_is_a_crash_and_a_solver_left_running_is_told_of(run, monkeypatch):
    monkeypatch.setattr("ot_elhs._solvers.leftovers._SILENCE", 0.5)
    with pytest.raises(RuntimeError, match="may not be whole"):
        script("echo y = 1; exec > >(sleep 999); echo y = 2")([0])
    command = "sh -c 'echo y = {a}; sleep 999 &'"
    assert "still ran" in run("run", "--input", "a=0..1", "--try", "--command", command).err


@pytest.mark.parametrize(
    "text",
    [
        "trap '' XFSZ; ulimit -f 8; for k in $(seq 9999); do echo y = $k; done 2> /dev/null; true",
        "echo y = 1; echo 'write error: No space left on device' >&2",
    ],
)
def test_a_log_that_could_not_be_written_whole_is_no_result(text):
    with pytest.raises(RuntimeError, match=r"full disk|could not be written whole"):
        script(text)([0])


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_a_solver_that_only_a_later_run_leaves_running_is_a_crash(run):
    Path("solve.sh").write_text("echo stress = 1; case $PWD in *2) sleep 999 & esac")
    for name in ("stress", "*"):
        run(*words(4, "--reject", name.upper(), of=name))
        assert "while sleep still ran" in column("message")[2]


def test_a_helper_that_has_only_inherited_a_pipe_is_no_filter(monkeypatch):
    monkeypatch.setattr("ot_elhs._solvers.leftovers._IDLE", 0.3)
    assert script("true | { sleep 999 <&0 & }; echo y = $0")([2]) == {"y": 2}
