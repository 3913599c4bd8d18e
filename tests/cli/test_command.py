import os
import subprocess
import sys

import naive
import numpy as np
import openturns as ot
import pytest
from shell import declare, report, table

import ot_elhs
from ot_elhs._cli.asking import EXAMPLE
from ot_elhs._declarations.inputs import parse_input
from ot_elhs._runtime.files import replacing


def test_new_rows_are_exactly_those_of_the_library(run, rng):
    old = naive.lhs(12, 3, rng)
    np.savetxt("runs.txt", old)
    out, err = run("expand", "runs.txt", "--add", 5, "--seed", 0, "--criterion", "c2")
    experiment = ot_elhs.ExpandedLHSExperiment(old, naive.cube(3), 5, spaceFilling="c2", seed=0)
    assert table(out)[0] == ["X0", "X1", "X2"]
    assert np.array(table(out)[1:], float).tolist() == np.array(experiment.generate())[12:].tolist()
    assert err.endswith(f"0..1: X0, X1, X2\n{experiment.getResult()}; seed 0\n")


def test_the_reported_seed_repeats_the_design(run):
    first = run("expand", "--example", "--add", 4)
    assert run("expand", "--example", "--add", 4, "--seed", first.err.split()[-1]) == first


@pytest.mark.parametrize("added", [1, 37, 200])
def test_check_gives_the_grade_that_expand_reported(run, rng, added):
    np.savetxt("old.csv", naive.lhs(200, 3, rng), "%.3f", ",", header="a,b,c", comments="")
    assert report(run, "old.csv")["strict"]
    words = ("expand", "old.csv", "--add", added, "--seed", 1, "--iterations", 100)
    summary = run(*words, "-o", "new.csv").err
    run(*words, "--all", "-o", "all.csv")
    both = report(run, "old.csv", "new.csv")
    assert f"(grade {both['grade']:.4f}".replace("1.0000", "1)") in summary
    assert report(run, "all.csv")["grade"] == both["grade"]


def test_all_keeps_old_cells_and_makes_no_formula(run, tmp_path):
    (tmp_path / "a.csv").write_text("name;x;y\n=1+1;0,100;-2,50\n007;0,900;@cmd\n")
    (tmp_path / "b.csv").write_text("X,note\n0.5,-a\n")
    rows = table(run("expand", "a.csv", "--input", "x=0..1", "b.csv", "--add", 1, "--all").out)
    assert rows[:4] == [
        ["name", "x", "y", "note"],
        ["'=1+1", "0.100", "-2.50", ""],
        ["007", "0.900", "'@cmd", ""],
        ["", "0.5", "", "'-a"],
    ]
    assert [bool(cell) for cell in rows[4]] == [False, True, False, False]
    run("new", "--size", 4, "--input", "@x=0..1", "-o", "c.csv")
    assert (tmp_path / "c.csv").read_text().startswith("'@x\n")
    assert report(run, "c.csv", "--input", "@x=0..1")["strict"]


@pytest.mark.parametrize("method", ["boslhs", "optimal"])
def test_new_follows_each_kind_of_declaration(run, method):
    inputs = declare(a="-1..3", b="log 0.25..4", n="int 1..4", c="9.81", d="Normal(5, 0.5)")
    rows = table(run("new", "--size", 16, "--method", method, *inputs).out)[1:]
    a, b, _, _, d = np.array(rows, float).T
    normal = np.ravel(ot.Normal(5, 0.5).computeCDF(d[:, None].tolist()))
    assert naive.grade(np.c_[(a + 1) / 4, np.log(4 * b) / np.log(16), normal]) == 1
    assert sorted(row[2] for row in rows) == sorted("1234" * 4)
    assert {row[3] for row in rows} == {"9.81"}


def test_rebuild_keeps_labels_with_their_rows(run, tmp_path):
    (tmp_path / "a.csv").write_text("id,x\nfar,7.25\nlow,0.11\nlost,NA\nhigh,0.92\n")
    words = ("rebuild", "a.csv", "--size", 3, "--input", "x=0..1", "--all", "--drop-missing")
    assert "a.csv, line 2, column 2 (x): 7.25 is outside" in run(*words, status=1).err
    out, err = run(*words, "--discard-outside")
    assert table(out)[1:3] == [["low", "0.11"], ["high", "0.92"]]
    assert "2 kept, 1 new, 1 discarded" in err


def test_check_reports_and_points_out_misfits(run, rng, tmp_path):
    unit = naive.lhs(100, 3, rng)
    np.savetxt("a.txt", np.c_[0.5 * 4 ** unit[:, 0], unit[:, 1:]], header="a b c")
    found = report(run, "a.txt", *declare(a="0.5..2", b="0..2", c="0..1"), "--plot", "p.png")
    a, b, c = found["variables"]
    assert "log 0.5..2" in a["misfit"]
    assert "only run from" in b["misfit"]
    assert (c["misfit"], c["grade"], b["grade"]) == (None, 1, 0.5)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "does not fit" in run("expand", "a.txt", "--add", 1, *declare(b="0..2")).err
    right = declare(a="log 0.5..2", b="0..1", c="0..1")
    found = report(run, "a.txt", *right)
    assert found["criteria"]["c2"] == pytest.approx(naive.loss(unit, "c2"))
    best = found["best_sizes"][1]
    assert best["add"] == ot_elhs.findBestAddedSize(unit, naive.cube(3), 11, 25)
    assert "warning" not in run("check", "a.txt", *right).out


def test_coarse_rounding_is_pointed_out(run, rng):
    np.savetxt("a.txt", rng.random((50, 2)), "%.1f")
    assert "--resolution 0" in run("check", "a.txt").err
    exact = report(run, "a.txt", "--resolution", 0)
    assert exact["size"] == len(np.unique(np.loadtxt("a.txt"), axis=0))
    assert exact["grade"] <= 11 / exact["size"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("expand runs.csv --add 1 -o runs.csv", "never replaced"),
        ("expand runs.csv --add 1 -o link.csv", "never replaced"),
        ("expand runs.csv --add 1 --inputs in.txt -o in.txt", "never replaced"),
        ("check runs.csv --plot runs.csv", "never replaced"),
        ("expand runs.csv --add 1 -o no/such.csv", "folder is missing"),
        ("expand runs.csv runs.csv --add 1", "given twice"),
        ("expand absent.csv --add 1", "absent.csv: No such file"),
        ("expand runs.csv --add -1", "at least 0"),
        ("expand runs.csv --add 99999999999", "past the limit"),
        ("expand --add 1", "Give a FILE"),
        ("new --size 8", "Declare the inputs"),
        ("new --size 100 --method boslhs --input x=0..1", "64 and 128"),
        ("check runs.csv --inputs in.txt", "in.txt, line 2: cannot read"),
        ("check runs.csv --input x=0..1 --input x=0..2", "declared twice"),
        ("check runs.csv --plot p.xyz", "not supported"),
    ],
)
def test_faults_leave_files_alone(run, tmp_path, words, message):
    (tmp_path / "runs.csv").write_text("x\n0.25\n0.75\n")
    (tmp_path / "in.txt").write_text("# inputs\nx = 0 to 1\n")
    os.link("runs.csv", "link.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    is_usage = message in ("at least 0", "Give a FILE", "Declare the inputs", "declared twice")
    out, err = run(*words.split(), status=2 if is_usage else 1)
    assert (out, message in err) == ("", True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "spec",
    [
        *("1..0", "log 0..1", "int 1.5..3", "0...5", "a..b", "0..1e999", ""),
        *(
            "Normal(0, -1)",
            "Normal(3)",
            "Normal(0, 2*3)",
            "Normal(mu=0)",
            "Nomal(0, 1)",
            "Normal(0,",
        ),
        *("Sample(1, 1)", "Normal(0, len([1]))", "open('made', 'w')", "Geometric(1e-9)"),
    ],
)
def test_a_bad_spec_is_refused_and_never_evaluated(run, spec, tmp_path):
    assert "--input" in run("new", "--size", 2, "--input", f"x={spec}", status=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spec", "median"),
    [
        ("Binomial(4, 0.5)", 2),
        ("ot.Uniform(-3, 1e0)", -1),
        ("TruncatedDistribution(Normal(0.5, 2), 0, 1)", 0.5),
        ("UserDefined([[1], [2.5], [4]])", 2.5),
        ("LOG 1e-2 .. 1e2", 1),
        ("-.5..0.5", 0),
    ],
)
def test_specs(spec, median):
    assert parse_input(f"x={spec}").mapping.values(np.array([[0.5]])) == pytest.approx(median)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def write():
        with replacing(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_a_bar_and_ctrl_c_ends_cleanly():
    import pty
    import signal
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    words = ["expand", "--example", "--add", "300", "--iterations", "2000000000"]
    with subprocess.Popen(
        [sys.executable, "-m", "ot_elhs", *words],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%|" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    os.close(screen)


def test_the_example_is_strict(run):
    assert report(run, EXAMPLE / "runs.csv", "--inputs", EXAMPLE / "inputs.txt")["strict"]


def test_published_files_need_no_editing(run, published):
    ranges = {"Omega_m": "0.1..0.5", "sigma_8": "0.6..1.0"}
    quijote = declare(**ranges, Omega_b="0.03..0.07", h="0.5..0.9", n_s="0.8..1.2")
    feedback = {"A_SN1": "0.25..4", "A_AGN1": "0.25..4", "A_SN2": "0.5..2", "A_AGN2": "0.5..2"}
    camels = declare(**ranges, **{name: f"log {spec}" for name, spec in feedback.items()})
    for name, inputs, size, kept in (
        ("quijote_lh.txt", quijote, 1800, 1420),
        ("camels_tng_lh.txt", camels, 2000, 1000),
        ("emupk_r_maximin.csv", [], 1100, 652),
        ("dakota_rosenbrock_grid.dat", declare(x1="-2..2", x2="-2..2"), 20, 9),
    ):
        err = run("rebuild", published / name, *inputs, "--size", size, "--criterion", "none").err
        assert f"({kept} kept" in err
    linear = report(run, published / "camels_tng_lh.txt", *declare(**ranges, **feedback))
    assert [v["name"] for v in linear["variables"] if v["misfit"]] == list(feedback)


def test_round_keeps_the_digits_that_an_input_needs(run):
    words = "new", *declare(a="1..2", b="1000..1000.01", c="log 1e-9..1"), "--size", 20, "--seed", 0
    exact, short = (
        np.array([line.split(",") for line in run(*words, *more).out.splitlines()[1:]])
        for more in ([], ["--round"])
    )
    assert max(map(len, short[:, 0])) == 5
    moved = np.abs(short.astype(float) - exact.astype(float))
    assert (
        moved < 0.05 / 20 * np.column_stack([[1] * 20, [0.01] * 20, 21 * exact[:, 2].astype(float)])
    ).all()
    assert "across a constraint" in run(*words, "--round", "--constraint", "a < 1.9", status=2).err
