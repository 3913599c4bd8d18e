"""Run the chosen benchmarks, and print their tables."""

import argparse
import importlib
import warnings
from pathlib import Path

import ot_elhs

from .tools import Report

FOLDERS = {
    "designs": "expansion optimal records reuse boslhs accuracy "
    "tails estimators simulation dependence checks pictures",
    "answers": "intervals series surrogates predictions troubles sensitivity search factors "
    "release command",
    "studies": "reliability events stops design_values studies solvers",
}
MODULES = {
    name: f"benchmarks.{folder}.{name}"
    for folder, names in FOLDERS.items()
    for name in names.split()
}
NAMES = [*MODULES]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {NAMES}; by default all")
    parser.add_argument("--write", action="store_true", help="also replace the figures in the docs")
    parser.add_argument(
        "--published",
        type=Path,
        default=Path(__file__).parents[2] / "shared",
        help="a folder with records.csv and data/; without it those tables are left out",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    warnings.simplefilter("ignore", ot_elhs.DesignWarning)
    for name in arguments.names or NAMES:
        report = Report(name, arguments.published, arguments.write)
        importlib.import_module(MODULES[name]).run(report)
        report.close()


if __name__ == "__main__":
    main()
