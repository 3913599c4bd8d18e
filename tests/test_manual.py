"""The manual shows real output, which may differ a little on another processor or release."""

import doctest
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import pytest

import ot_elhs
from ot_elhs._solvers.log_reader import read_answer

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.rst")]
    if ">>>" in page.read_text("utf-8")
]
NUMBER = re.compile(r"(± )?(?<![\w.])(-?\d+(?:\.\d+)?e[-+]\d+|-?\d+\.\d+)")


def is_alike(shown, found):
    """Words and counts must be equal, other numbers near, and half-widths within a factor of 3."""

    def is_near(one, other):
        a, b = float(one[2]), float(other[2])
        if one[1]:
            return a / 3 <= b <= 3 * a
        return math.isclose(
            a, b, rel_tol=0.1, abs_tol=0.02 * bool(re.fullmatch(r"0\.\d{3}", one[2]))
        )

    is_same_text = NUMBER.sub("#", shown).split() == NUMBER.sub("#", found).split()
    return is_same_text and all(map(is_near, NUMBER.finditer(shown), NUMBER.finditer(found)))


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return is_alike(want, got)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ("mean: 42.6 ± 0.5 (40 runs), 1.05e-06", True),
        ("mean: 52.5 ± 0.3 (40 runs), 1.0e-06", False),
        ("mean: 42.5 ± 0.03 (40 runs), 1.0e-06", False),
        ("mean: 42.5 ± 0.3 (41 runs), 1.0e-06", False),
        ("mean: 42.5 ± 0.3 (40 runs), 2.0e-06", False),
        ("mode: 42.5 ± 0.3 (40 runs), 1.0e-06", False),
    ],
)
def test_the_checker(found, expected):
    assert is_alike("mean: 42.5 ± 0.3 (40 runs), 1.0e-06", found) == expected


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_a_page_shows_what_python_prints(page):
    test = doctest.DocTestParser().get_doctest(page.read_text("utf-8"), {}, page.name, str(page), 0)
    failed, tried = doctest.DocTestRunner(Checker()).run(test)
    assert tried
    assert not failed


@pytest.mark.skipif(not shutil.which("awk"), reason="the page's stand-in solver needs awk")
def test_the_study_from_the_shell_shows_what_it_prints(run):
    page = (ROOT / "docs" / "shell_study.rst").read_text("utf-8").replace("\\\n", "")
    inputs, solver = re.findall(r"code-block:: (?:text|sh)\n\n((?:   .*\n)+)", page)
    Path("inputs.txt").write_text(inputs)
    Path("solve.sh").write_text(solver)
    steps = re.findall(r"   \$ (.*)\n((?:(?:   [^$].*)?\n)*)", page)
    for line, shown in steps:
        if not line.startswith("ot-elhs"):
            subprocess.run(line, shell=True, check=True)
        else:
            found = run(*line.split()[1:]).out
            assert is_alike(shown, found), found
    assert sum("mean of stress" in shown for _, shown in steps) == 2


def test_the_solver_of_the_manual_gives_what_the_page_shows(run, monkeypatch):
    page = (ROOT / "docs" / "solver.rst").read_text("utf-8").replace("\\\n", "")
    line, shown = re.search(r"   \$ ot-elhs (.*)\n((?:   .*\n)*)", page).groups()
    shutil.copytree(ROOT / "docs" / "solver", ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    told = run(*shlex.split(line))
    found = f"{told.err.splitlines()[-1]}\n{told.out}"
    assert is_alike(shown, found), found


def test_the_first_command_of_the_readme_prints_what_it_shows(run):
    line, shown = re.findall(r"```\w+\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[:2]
    steps = [step.split()[1:] for step in line.split(" && ")[2:]]
    found, lines = "".join(run(*words).out for words in steps).splitlines(), shown.splitlines()
    # Another processor may pair the new values otherwise.
    assert [re.sub(r"\d+(\.\d+)?", "#", x) for x in found[:4]] == [
        re.sub(r"\d+(\.\d+)?", "#", x) for x in lines[:4]
    ]
    assert is_alike("\n".join(lines[4:]), "\n".join(found[4:]))


def test_the_guide_for_contributors_names_files_and_definitions_that_exist():
    guide = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    paths = re.findall(r"`([\w/]+\.pyi?)`", guide)
    assert len(paths) > 30
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "ot_elhs" / p).exists())] == []
    for name, path in re.findall(r"`(\w+)`\s\(`([\w/]+\.py)`\)", guide):
        source = (ROOT / "ot_elhs" / path).read_text("utf-8")
        assert re.search(rf"^(class|def) {name}\b", source, re.MULTILINE), name


def test_each_sample_of_an_output_is_read_as_the_page_says(tmp_path):
    page = (ROOT / "docs" / "outputs.rst").read_text("utf-8")
    parts = re.split(r"\.\. code-block:: text\n\n((?:   .*\n)+)", page)
    for prose, sample in zip(parts[::2], parts[1::2], strict=False):
        (tmp_path / "log").write_text(textwrap.dedent(sample))
        patterns = re.findall(r"--read '(.*?)'", prose)
        with warnings.catch_warnings(action="ignore"):
            model = ot_elhs.ExternalModel(
                ["cat", tmp_path / "log"],
                ["a"],
                outputNames=["stress"],
                patterns=patterns,
                folder=tmp_path,
            )
        assert model([0]) == {"stress": 250}, sample
    assert len(parts[1::2]) == 9


def test_each_spoilt_line_of_that_page_is_refused():
    table = re.search(
        r"The last line.*?\n\n", (ROOT / "docs" / "outputs.rst").read_text("utf-8"), re.S
    )
    lines = re.findall(r"^``(.*?)``", table[0], re.MULTILINE)
    assert len(lines) == 6
    for line in lines:
        with pytest.raises(LookupError):
            read_answer(f"stress = 1\n{line}\n", ["stress"], {})
