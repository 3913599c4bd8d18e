import ast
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
    blocked = tmp_path / "ot_elhs" / "_core" / "__pycache__"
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


@pytest.mark.parametrize(
    ("layer", "banned"),
    [
        ("_core", {"openturns", "chaospy", "_spaces", "_designs", "_experiments", "_studies"}),
        ("_spaces", {"_designs", "_experiments", "_studies", "_cli"}),
        ("_designs", {"_experiments", "_studies", "_cli"}),
        ("_experiments", {"_studies", "_cli"}),
    ],
)
def test_imports_point_down(layer, banned):
    imported = set()
    for path in (PACKAGE / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    assert "numpy" in imported
    assert not imported & banned


@pytest.mark.parametrize("module", [ot_elhs, ot_elhs.chaospy])
def test_public_names_have_an_example(module):
    assert [name for name in module.__all__ if ">>>" not in getattr(module, name).__doc__] == []
