"""A deck is filled or refused, and never half."""

import os
import sys
import warnings
from pathlib import Path

import pytest
from journals import column

from ot_elhs import DesignWarning, ExternalModel

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the stand-in solvers are shell scripts"),
    pytest.mark.usefixtures("run"),
]


@pytest.mark.parametrize("files", [{"templates": ["my case/deck.inp"]}, {"case": "my case"}])
@pytest.mark.parametrize(
    "path", ["{}/my case/deck.inp", "my case/deck.inp", "../../my case/deck.inp", "{}/link"]
)
@pytest.mark.parametrize("form", ["word", "option", "shell", "stem"])
def test_a_template_is_found_however_its_path_is_written(files, path, form):
    Path("my case").mkdir()
    Path("my case/deck.inp").write_text("y = {a}\n")
    Path("link").symlink_to("my case/deck.inp")
    path = path.format(Path.cwd())
    command = {
        "word": ["cat", path],
        "option": ["sh", "-c", 'cat "${0#*=}"', f"--deck={path}"],
        "shell": ["sh", "-c", f"cat < '{path}'"],
        "stem": ["sh", "-c", 'cat "$0".inp', path.replace("link", "my case/deck.inp")[:-4]],
    }
    assert ExternalModel(command[form], ["a"], **files)([2.5]) == {"y": 2.5}


def test_the_case_itself_is_the_runs_folder_and_a_deck_named_as_it_is_not():
    Path("beam").mkdir()
    Path("beam/beam.inp").write_text("y = {a}\n")
    for words in (["cd $0; cat beam.inp", f"{Path.cwd()}/beam"], ["cat $0.inp", "beam"]):
        assert ExternalModel(["sh", "-c", *words], ["a"], case="beam")([2]) == {"y": 2}


def test_a_file_that_names_an_unfilled_one_is_refused_or_told_of():
    Path("part").write_text("y = {a}\n")
    Path("solve.sh").write_text(f"cat {Path.cwd()}/part\n")
    for templates in (["part"], ["part", "solve.sh"]):
        with pytest.raises(ValueError, match=r"the template before it is filled in\. Write part"):
            ExternalModel("sh solve.sh", ["a"], templates=templates)
    with pytest.warns(DesignWarning, match="part, whose {a} will reach the solver unfilled"):
        ExternalModel("sh solve.sh {a}", ["a"])


@pytest.mark.parametrize(
    "command",
    [
        [sys.executable, "-c", "print({x}**2)"],
        [sys.executable, "-c", "print(0-{x:.3f} ** 2 + 18)"],
        ["awk", "BEGIN { print {x}^2 }"],
    ],
)
def test_a_negative_number_keeps_its_meaning_under_a_power(command):
    assert ExternalModel(command, ["x"])([-3]) == {"y0": 9}


def test_two_minus_signs_are_warned_of(run):
    words = ["run", "--try", "--command", "echo y = 1 from 5-{x}", "--input"]
    assert "Write ({x})" in run(*words, "x=-1..3").err
    assert "Write (" not in run(*words, "x=1..3").err


@pytest.mark.parametrize(
    ("code", "value"),
    [
        ('a = 2 * {a}\nprint(f"y = {a}")', 3),
        ("def show(a):\n    print(f'''y = {a:.3f} {2 * a}'''[:9])\nshow({a:.2e} * 2)", 3),
        ('print("y = {a}".format(a=2 * {a}))', 3),
        ('# it\'s\nprint(f"y = {a}")', 1.5),
        ('def f(a): "{a}".format(a=a)\nprint(f"y = {a}", end="")\nprint(" ", "of {a}"[:0])', 1.5),
        ('text = "y = {a}"\nprint(text.format(a=2 * {a}))', 3),
        ('a = float("{a}")\nprint("y =", a)', 1.5),
    ],
)
def test_a_script_in_a_case_keeps_its_own_braces(code, value):
    Path("case").mkdir()
    Path("case/solve.py").write_text(code)
    with warnings.catch_warnings(action="error"):
        for command in ([sys.executable, "solve.py"], [sys.executable, "-c", code]):
            assert ExternalModel(command, ["a"], case="case")([1.5]) == {"y": value}


@pytest.mark.parametrize(
    ("name", "text"),
    [("s.m", "x = c{a}; f = 'out@'; y = 1e@;"), ("s.jl", "Vector{a}(@)"), ("s.rb", '"#{a}" @')],
)
def test_other_languages_keep_theirs(name, text):
    Path(name).write_text(text.replace("@", "{a}"))
    ExternalModel("echo y = 1", ["a"], templates=[name])([7])
    assert next(Path("runs").glob(f"*/{name}")).read_text() == text.replace("@", "7")


def test_a_level_keeps_its_leading_zeros(run):
    solver = ["sh -c 'echo $0 $1 > got; echo y = $0' {naca} {naca:d}", "--journal", "j.csv"]
    for name in ("y", "*"):
        run(
            "run",
            "--input",
            "naca=choice 0012, 0015",
            "--max-runs",
            2,
            "--of",
            name,
            "--command",
            *solver,
        )
    assert {path.read_text() for path in Path().glob("j-runs/*/got")} == {"0012 12\n", "0015 15\n"}
    assert column("y") == column("naca")


def test_a_level_may_be_a_word_of_the_results_line(run):
    solver = ["--command", "echo fine mesh: y = 1 for {m}", "--journal", "j.csv"]
    assert (
        "(0 crashed)"
        in run("run", "--input", "m=choice coarse, fine", "--max-runs", 4, *solver).err
    )


def test_a_script_that_names_the_case_is_told_of_and_a_copy_from_it_is_left_alone():
    Path("case").mkdir()
    Path("case/deck").write_text("y = {a}\n")
    Path("case/mesh").write_text("")
    command = ["sh", "-c", f"cp {Path.cwd()}/case/mesh mesh && cat deck"]
    assert ExternalModel(command, ["a"], case="case")([2]) == {"y": 2}
    Path("case/solve.sh").write_text(f"D={Path.cwd()}/case; cat $D/deck")
    with pytest.warns(DesignWarning, match="whose decks are unfilled"):
        ExternalModel("sh solve.sh", ["a"], case="case")
