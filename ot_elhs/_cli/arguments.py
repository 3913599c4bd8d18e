"""The arguments of each command. No library is imported, so that help comes at once."""

import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from .._core.kinds import NAMES
from .._declarations.conditions import names_in
from .._declarations.constraints import Constraint
from .._declarations.grammar import UsageError, parse_correlation, parse_declaration

_SPECS = """\
SPEC is a range (0.1..0.5), a log-uniform range (log 0.25..4), equally likely integers (int 1..5),
a constant (9.81), levels (choice coarse, fine; choice steel:0.7, glass:0.3), a distribution by its
moments or percentiles (LogNormal(mean=30, cov=10%), Normal(p10=4, p90=6), PERT(1, 2, 6)), or one
of OpenTURNS with its own parameters (Normal(5, 0.5)).
Fractions that sum to one are declared together: 'sand, silt, clay = Dirichlet(1, 1, 1)'.
A journal remembers its declarations and its question. In another file with no declarations, the
numeric columns other than row labels are taken as 0..1."""
_MANY: dict[str, Any] = {"action": "append", "default": []}


def _step(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be finite and not negative")
    return float(text)


def _finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError("must be finite")
    return float(text)


def _number(text: str) -> float:
    return _finite(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def _positive(text: str) -> float:
    if (value := _number(text)) <= 0:
        raise argparse.ArgumentTypeError("must be above zero")
    return value


def _share(text: str) -> float:
    if _positive(text) >= 1:
        raise argparse.ArgumentTypeError("must be between 0 and 1, such as 0.95 or 95%")
    return _positive(text)


def _unit(text: str) -> tuple[str, str]:
    name, _, unit = map(str.strip, text.rpartition("="))
    if not (name and unit):
        raise argparse.ArgumentTypeError("must name an output or an input, as in stress=MPa")
    return name, unit


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inputs").add_argument
    add("--input", **_MANY, metavar="NAME=SPEC", help="one input; repeat it")
    add("--inputs", type=Path, metavar="FILE", help="a file with one declaration to a line")
    add("--correlation", **_MANY, metavar="A,B=R", help="a rank correlation, or keep; repeat it")
    add("--constraint", **_MANY, metavar="TEST", help="such as 'x + y < 1'; repeat it")
    add("--pool", type=Path, metavar="FILE", help="candidates, which stand for the inputs")
    add("--weights", metavar="COLUMN", help="the column of the pool that weighs its rows")
    add("--example", action="store_true", help="use the built-in study of a beam")
    add("--encoding", metavar="NAME", help="the code page of files that are not Unicode")


def _add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="finished runs; several are one sample"
    )
    add = parser.add_argument_group("reading").add_argument
    add("--require", **_MANY, metavar="COLUMN", help="leave out rows that lack it; repeat it")
    add("--drop-missing", action="store_true", help="leave out rows with a missing input")
    told = "the step to which values were rounded; 0 if exact (default: from the digits)"
    add("--resolution", type=_step, metavar="STEP", help=told)
    add("--discard-outside", action="store_true", help="leave out rows out of range")
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook")


def _add_drawing(parser: argparse.ArgumentParser, criterion: str, *, has_old: bool) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="write here, not to standard output")
    if has_old:
        add("--all", action="store_true", help="write the kept rows too, with their other columns")
    add("--round", action="store_true", help="write as few digits as keep the points in place")
    add("--seed", type=int, help="repeat a design (default: a new seed, which is reported)")
    add("--criterion", choices=[*NAMES, "none"], help=f"space filling (default: {criterion})")
    add("--iterations", type=int, metavar="N", help="moves to propose (default: from the size)")


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("outputs").add_argument
    told = "an output, a series as in 'T_*', or an expression as in 'capacity - demand'; repeat it"
    add("--of", **_MANY, metavar="COLUMN", help=told)
    add("--outputs", **_MANY, type=Path, metavar="FILE", help="a file of the outputs alone")
    add("--failed-value", **_MANY, metavar="X", help="what marks a crashed run, such as -999")
    add("--replicates", action="store_true", help="use every run of a point that was run again")
    add("--level", type=_share, metavar="P", help="the confidence level (0.95)")
    add("--seed", type=int, help="of the random numbers (0)")


def _add_events(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("events").add_argument
    add("--above", **_MANY, type=_finite, metavar="X", help="the probability of more than X")
    add("--below", **_MANY, type=_finite, metavar="X", help="the probability of less than X")
    told = "such as 'gain < 3.98 or fc < 9900 or crashed'; if repeated, any one is enough"
    add("--fails-when", **_MANY, metavar="TEST", help=told)
    told = "an input that is chosen, not random: give the probability against it"
    add("--parameter", metavar="INPUT", help=told)
    add("--target", type=_number, metavar="P", help="give the value at which the probability is P")
    told = "with no target, follow the curve down to P (0.001)"
    add("--least-probability", type=_number, metavar="P", help=told)


def _add_questions(parser: argparse.ArgumentParser) -> None:
    _add_events(parser)
    add = parser.add_argument_group("estimates").add_argument
    add("--quantile", **_MANY, type=_share, metavar="P", help="a quantile, such as 0.95")
    add("--tolerance", type=_positive, metavar="T", help="the half-width wanted: 0.01 or 1%%")
    add("--absolute", action="store_true", help="T is in the estimate's units, and not a share")


def _add_groups(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--group", **_MANY, metavar="NAME=A,B", help="inputs that share one index; repeat it"
    )


def parse_groups(texts: Sequence[str]) -> dict[str, list[str]]:
    """Read the texts of ``--group``."""
    groups = {}
    for text in texts:
        name, _, members = (part.strip() for part in text.partition("="))
        if not (name and members) or name in groups:
            raise UsageError(
                f"--group {text!r}: give it a name of its own and inputs, as in loads=a,b."
            )
        groups[name] = [member.strip() for member in members.split(",")]
    return groups


def _add_drawn_from(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--drawn-from", type=Path, metavar="FILE", help="the declarations when the runs were drawn"
    )


def _add_answers(parser: argparse.ArgumentParser, plot: str) -> None:
    _add_drawn_from(parser)
    add = parser.add_argument_group("answers").add_argument
    add("--json", action="store_true", help="write the report as JSON")
    add("--plot", type=Path, dest="output", metavar="FILE", help=plot)


def _count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _add_solver(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the solver").add_argument
    told = "as in 'solver deck.inp {load}'"
    add("--command", dest="solver", required=True, metavar="WORDS", help=told)
    add("--template", **_MANY, type=Path, metavar="FILE", help="a file to fill in; repeat it")
    add("--case", type=Path, metavar="FOLDER", help="a tree of files, filled in for each run")
    add("--then", **_MANY, metavar="WORDS", help="a further step, such as a post-processor")
    add("--timeout", type=_positive, metavar="SECONDS", help="after which one run is ended")
    add("--folder", type=Path, metavar="DIR", help="for the runs' folders (default: JOURNAL-runs)")
    add("--dry-run", action="store_true", help="prepare one folder, and show what would be run")
    add("--try", action="store_true", dest="is_try", help="make one run, and show its outputs")
    add = parser.add_argument_group("its results").add_argument
    add("--results", metavar="FILE", help="the file that it writes (default: standard output)")
    add("--read", **_MANY, metavar="PATTERN", help="as in 'Max stress: {stress} MPa'; repeat it")
    add("--expect", **_MANY, metavar="TEXT", help="a good run prints this; repeat it")
    add("--reject", **_MANY, metavar="TEXT", help="a run that prints this has crashed; repeat it")
    add("--exit-code", **_MANY, type=int, metavar="N", help="of a good run (0); repeat it")
    add = parser.add_argument_group("the study").add_argument
    add("--journal", type=Path, metavar="FILE", help="of the runs; it is resumed")
    add("--max-runs", type=_count, metavar="N", help="the budget, old runs included")
    add("--batch", type=_count, metavar="N", help="runs at a time (default: 20, and then more)")
    add("--jobs", type=_count, default=1, metavar="N", help="runs at once on this machine (1)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--retry-failed", action="store_true", help="first run the crashed points again")
    add("--max-failures", type=_count, default=10, metavar="N", help="in a row, which stop it (10)")


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = argparse.ArgumentParser(
        prog="ot-elhs",
        description="Grow Latin hypercubes, run a solver on them, and answer with error bars.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    group = parser.add_subparsers(dest="command", required=True)
    found = {}
    for name, purpose in (
        ("expand", "add points to finished runs, keeping all of them"),
        ("rebuild", "make a strict Latin hypercube that keeps the most runs"),
        ("new", "start a design"),
        ("check", "report on finished runs"),
        ("estimate", "give statistics of an output, with confidence intervals"),
        ("sensitivity", "tell which inputs matter, by Sobol' indices from the same runs"),
        ("aim", "choose the next runs for a rare event, a far quantile or a design value"),
        ("predict", "give the outputs at new inputs, with intervals, from a surrogate of the runs"),
        ("run", "run your solver, batch by batch, until the answer is known well enough"),
        ("report", "write one HTML file of the conclusions, the estimates and the plots"),
    ):
        # A shortened flag would stop working as soon as another began with the same letters.
        found[name] = group.add_parser(
            name, help=purpose, description=purpose, epilog=_SPECS, allow_abbrev=False
        )
        found[name].set_defaults(command=name)
        _add_inputs(found[name])
        if name != "new":
            _add_files(found[name])
    expand, rebuild, new, check, estimate, sensitivity, aim, predict, run, report = found.values()
    expand.add_argument("--add", type=int, required=True, metavar="M", help="points to add")
    for sized in (rebuild, new):
        sized.add_argument("--size", type=int, required=True, metavar="N", help="points in all")
    told = "for choosing the rows (10)"
    rebuild.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS", help=told)
    new.add_argument("--method", choices=["boslhs", "optimal"], default="optimal", help="(optimal)")
    _add_drawing(expand, "smooth", has_old=True)
    _add_drawing(rebuild, "smooth", has_old=True)
    _add_drawing(new, "smooth for optimal, none for boslhs", has_old=False)
    check.add_argument("--json", action="store_true", help="write the report as JSON")
    check.add_argument("--plot", type=Path, dest="output", metavar="FILE", help="draw the strata")
    _add_outputs(estimate)
    _add_questions(estimate)
    _add_answers(estimate, "draw each against the runs, or a series' band")
    _add_outputs(sensitivity)
    _add_groups(sensitivity)
    told = "the half-width wanted of every index, such as 0.05"
    sensitivity.add_argument("--tolerance", type=_positive, metavar="T", help=told)
    _add_answers(sensitivity, "draw the indices")
    _add_outputs(aim)
    _add_drawn_from(aim)
    _add_questions(aim)
    aim.add_argument("--add", type=int, required=True, metavar="M", help="points to aim")
    aim.add_argument("-o", "--output", type=Path, metavar="FILE", help="write here")
    _add_outputs(predict)
    add = predict.add_argument_group("predictions").add_argument
    add("--at", type=Path, required=True, metavar="FILE", help="the points; with outputs, a check")
    add("-o", "--output", type=Path, metavar="FILE", help="write here, not to standard output")
    add("--plot", type=Path, metavar="FILE", help="draw predicted against true, in a validation")
    _add_solver(run)
    _add_outputs(run)
    _add_questions(run)
    run.add_argument(
        "--sensitivity", action="store_true", help="give Sobol' indices, and have T apply to them"
    )
    _add_groups(run)
    _add_outputs(report)
    _add_questions(report)
    _add_groups(report)
    _add_drawn_from(report)
    add = report.add_argument_group("the page").add_argument
    page = Path("report.html")
    add("-o", "--output", type=Path, default=page, metavar="FILE", help=f"write here ({page})")
    add("--title", metavar="TEXT", help="its heading")
    add("--unit", **_MANY, type=_unit, metavar="NAME=UNIT", help="as in stress=MPa; repeat it")
    for command in found.values():  # Or else -1e3 would pass for an option.
        command._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")
    return parser, found


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands, from which the manual lists their options."""
    return _parsers()[0]


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Read the words, or exit with help or an error."""
    parser, subparsers = _parsers()
    if words and words[0] in subparsers:  # Files may then come before, between or after options.
        return subparsers[words[0]].parse_intermixed_args(
            words[1:], argparse.Namespace(words=words)
        )
    return parser.parse_args(words)


def check(arguments: argparse.Namespace) -> None:
    """Find the faults that need no library and no file."""
    for name in ("add", "size", "seed", "iterations"):
        if (count := getattr(arguments, name, None) or 0) < 0:
            raise UsageError(f"--{name} must be at least 0, not {count}.")
    if not 0 < getattr(arguments, "time_limit", 1) < math.inf:
        raise UsageError("--time-limit must be finite and above zero.")
    for name in ("target", "least_probability"):
        if (value := getattr(arguments, name, None)) is not None and not 0 < value < 1:
            raise UsageError(f"--{name.replace('_', '-')} must be between 0 and 1, not {value:g}.")
    readers = {
        "input": parse_declaration,
        "correlation": parse_correlation,
        "constraint": Constraint,
    }
    for kind, read in readers.items():
        for text in getattr(arguments, kind):
            try:
                read(text)
            except ValueError as error:
                raise UsageError(f"--{kind} {text!r}: {error}") from None
    if arguments.weights and not arguments.pool:
        raise UsageError("--weights names a column of the --pool.")
    for text in (tests := getattr(arguments, "fails_when", [])):
        try:
            names_in(text)
        except ValueError as error:
            raise UsageError(f"--fails-when {text!r}: {error}") from None
    has_record = any(Path(f"{path}.study").is_file() for path in getattr(arguments, "files", ()))
    is_remembered = has_record and not getattr(arguments, "of", True)
    if condition := " or ".join(tests):  # Nothing binds more loosely than "or".
        arguments.fails_when = condition
        if arguments.above or arguments.below:
            raise UsageError("Write --above and --below into the condition of --fails-when.")
        if getattr(arguments, "quantile", ()) and not arguments.of:
            raise UsageError("Name the output of --quantile with --of COLUMN.")
    if arguments.command == "aim":
        count = len(arguments.above + arguments.below + arguments.quantile) + bool(condition)
        if count > 1 or not (count or is_remembered):
            raise UsageError(
                "Name one event, with --above X, --below X or --fails-when TEST, or a --quantile."
            )
    parse_groups(getattr(arguments, "group", ()))
    if arguments.command == "run":
        is_study = not (arguments.is_try or arguments.dry_run)
        if is_study and not (arguments.journal and arguments.max_runs):
            raise UsageError("A study needs --journal FILE and --max-runs N. For one run, --try.")
        if arguments.files and not (arguments.of or condition):
            raise UsageError("Name the output of the runs in FILE with --of COLUMN.")
        arguments.of = arguments.of or (["deflection"] if arguments.example else [])
    elif not (getattr(arguments, "of", True) or condition or is_remembered):
        if not arguments.example:
            raise UsageError("Name the output with --of COLUMN.")
        arguments.of = ["deflection"]
    if arguments.command == "new" or (arguments.command == "run" and not arguments.files):
        is_declared = arguments.example or arguments.inputs or arguments.input or arguments.pool
        if not (is_declared or getattr(arguments, "journal", None)):
            raise UsageError("Declare the inputs with --input 'NAME=SPEC' or --inputs FILE.")
    elif not (arguments.example or arguments.files):
        raise UsageError("Give a FILE of finished runs, or try --example.")
