import doctest
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ot_elhs
import ot_elhs.chaospy

PACKAGE = Path(ot_elhs.__file__).parent


def test_import_is_light_and_silent():
    code = """
import logging, sys, warnings, numpy, openturns
def state():
    return list(warnings.filters), list(logging.root.handlers), numpy.random.get_state()[1].sum()
before = state()
from ot_elhs import *
assert state() == before
assert not {"chaospy", "numba", "matplotlib", "scipy", "pyarrow"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "ot_elhs", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(tmp_path.rglob("__init__.py")):
        blocked = package.with_name("__pycache__")
        blocked.touch()  # A file in the folder's place stops even a superuser.
    places = {name: str(blocked / "x") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    code = (
        "import ot_elhs, openturns as ot; print(ot_elhs.__file__);"
        "print(len(ot_elhs.ExpandedLHSExperiment([.1, .1], ot.Uniform(0, 1), 3).generate()))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | places, text=True
    )
    assert output.splitlines() == [str(tmp_path / "ot_elhs" / "__init__.py"), "5"]


@pytest.mark.parametrize("module", [ot_elhs, ot_elhs.chaospy])
def test_public_names_have_an_example(module):
    assert [name for name in module.__all__ if ">>>" not in getattr(module, name).__doc__] == []


@pytest.mark.parametrize("name", [name for name in ot_elhs.__all__ if name[0].isupper()])
def test_the_examples_of_public_classes_run(name):
    # Doctest passes over a class whose __module__ is not its file's.
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(getattr(ot_elhs, name), module=False, globs={}):
        runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        ("--help", "numpy openturns"),
        ("expand --add many", "numpy openturns"),
        ("expand --example --add 7 --all", "pandas matplotlib chaospy scipy.stats"),
    ],
)
def test_the_command_loads_only_what_it_needs(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ot_elhs", *words.split()]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "ot_elhs._cli.main" in loaded
    assert not loaded & set(unwanted.split())
