"""Whatever befalls a study's files, it ends as one that nobody has touched."""

import contextlib
import io
import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import journals
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ot_elhs._cli.main import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the solver is a shell script")
BATCH, SIZE = 4, 16
# Like a scheduler, it signals the solver and the study's whole group, before anything is solved.
AMBUSH = """if [ -f "$ORDER" ] && read number signal group < "$ORDER"; then
  case $PWD in *run-*$number) rm "$ORDER"; kill -s $signal -- -$group $$;; esac
fi
"""


def command(*words):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        assert main([*words]) == 0, err.getvalue()
    return out.getvalue(), err.getvalue()


def answer(name):
    out, err = command("estimate", "j.csv", "--of", name, "--json")
    return json.loads(out)["estimates"], err


class Life(RuleBasedStateMachine):
    def __init__(self, root, truth):
        super().__init__()
        self.root, self.truth = Path(tempfile.mkdtemp(dir=root)), truth
        os.environ.update(CALLS=str(self.root / "calls"), ORDER=str(self.root / "order"))
        (self.root / "0").mkdir()
        os.chdir(self.root / "0")
        Path("solve.sh").write_text(AMBUSH + journals.SOLVER)
        self.size, self.done, self.buffer, self.of = 0, 0, None, "stress"
        self.resume()

    def go_on(self, size):
        command(*journals.words(size, of=self.of))
        self.size = self.done = size

    @precondition(lambda self: self.size < SIZE)
    @rule()
    def resume(self):
        self.go_on(self.size + BATCH)

    @precondition(lambda self: self.done == self.size < SIZE)
    @rule(place=st.integers(0, BATCH - 1), name=st.sampled_from(["TERM", "HUP", "KILL"]))
    def kill(self, place, name):
        if not (child := os.fork()):
            try:
                os.setsid()
                Path(os.environ["ORDER"]).write_text(
                    f"{self.size + place:05} {name} {os.getpid()}\n"
                )
                signal.signal(signal.SIGHUP, signal.SIG_DFL)
                self.go_on(self.size + BATCH)
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        assert not Path(os.environ["ORDER"]).exists()
        self.done = None

    @rule(number=st.integers(1, SIZE), part=st.sampled_from(["", "stdout.txt"]))
    def clean(self, number, part):
        if number < self.size and (path := Path(f"j-runs/run-{number:05}", part)).exists():
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    @rule(
        digits=st.sampled_from([15, 10, 4]),
        separator=st.sampled_from(",;"),
        encoding=st.sampled_from(["utf-8", "utf-8-sig"]),
    )
    def save_as_a_spreadsheet(self, digits, separator, encoding):
        journals.save(journals.rows(), "j.csv", digits, separator, encoding)

    @precondition(lambda self: "weight" not in journals.rows()[0])
    @rule(place=st.sampled_from([0, 5, 6, 99]))
    def add_a_column(self, place):
        table = journals.rows()
        for row, cell in zip(table, ["weight", "7", *[""] * len(table)], strict=False):
            row.insert(place, cell)
        journals.save(table)

    @rule()
    def sort_one_column(self):
        header, *table = journals.rows()
        j = header.index("stress")
        for row, cell in zip(table, sorted(row[j] for row in table), strict=True):
            row[j] = cell
        journals.save([header, *table], separator=";" if "," in "".join(table[0][:6]) else ",")

    @rule()
    def open_in_an_editor(self):
        self.buffer = Path("j.csv").read_bytes()

    @precondition(lambda self: self.buffer)
    @rule()
    def save_from_the_editor(self):
        Path("j.csv").write_bytes(self.buffer)

    @rule()
    def move(self):
        old = Path.cwd()
        os.chdir(shutil.copytree(old, old.with_name(f"{int(old.name) + 1}"), symlinks=True))
        shutil.rmtree(old)

    @precondition(lambda self: self.done)
    @rule(name=st.sampled_from(["stress", "mass"]))
    def ask_again(self, name):
        self.of = name
        self.go_on(self.size)

    @invariant()
    def nothing_is_solved_twice(self):
        assert {*journals.calls(self.root / "calls").values()} == {1}

    @precondition(lambda self: self.done)
    @invariant()
    def the_answer_is_the_undisturbed_one(self):
        assert answer("stress")[0] == self.truth[self.size, "stress"]
        if self.of == "mass":
            found, told = answer("mass")
            assert found == self.truth[self.size, "mass"] or "had no log" in told

    def teardown(self):
        self.go_on(SIZE)
        self.nothing_is_solved_twice()
        self.the_answer_is_the_undisturbed_one()
        for name in ("a", "b", "status", "stress"):
            assert journals.column(name) == self.truth[name]


def test_no_finished_run_is_lost_or_solved_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("CALLS", "ORDER"):
        monkeypatch.setenv(name, str(tmp_path / name))
    Path("solve.sh").write_text(journals.SOLVER)
    truth = {}
    for size in range(BATCH, SIZE + 1, BATCH):
        command(*journals.words(size, "--of", "mass"))
        truth |= {(size, name): answer(name)[0] for name in ("stress", "mass")}
    truth |= {name: journals.column(name) for name in ("a", "b", "status", "stress")}
    assert "failed" in truth["status"].values()
    limits = settings(
        max_examples=int(os.getenv("LIVES", "25")), stateful_step_count=12, phases=[Phase.generate]
    )
    run_state_machine_as_test(lambda: Life(tmp_path, truth), settings=limits)
