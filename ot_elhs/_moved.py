"""The addresses at which released pickles name classes that have since moved."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# An old module, with its present one and the classes that a pickle may name.
MOVED = {
    "_estimates.chaos": (
        "_estimates.prediction.openturns_chaos",
        "_Foreign _Result _Transformation",
    ),
    "_studies.journal": ("_runs.journal.journal", "Journal Run"),
    "_studies.sobol": ("_experiments.sobol", "ExpandedSobolExperiment SobolDesignResult"),
}


def _find(module: str, names: str, name: str) -> Any:
    if name not in names.split():
        raise AttributeError(name)
    return getattr(import_module(f"ot_elhs.{module}"), name)


for _old, _place in MOVED.items():
    _alias = sys.modules.setdefault(f"ot_elhs.{_old}", ModuleType(f"ot_elhs.{_old}"))
    vars(_alias)["__getattr__"] = partial(_find, *_place)
