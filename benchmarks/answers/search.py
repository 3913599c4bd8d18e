"""A search for silently wrong answers, over studies that are drawn at random.

Each study goes through the command, as a user's files would. A trial is one question of one study.
It is bad if its interval misses the truth and nothing specific warns of that. To replay one:

    python -m benchmarks.answers.search SEED
"""

import contextlib
import csv
import io
import json
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special
from scipy.stats import qmc

from ot_elhs._cli.console import heard_warnings
from ot_elhs._cli.main import main

from ..problems.random_studies import DESIGNS, INPUTS, MODELS, REPLICATES, SOLVERS, TIES, Study
from ..tools import goal, spread

SEEDS = range(380_000, 380_600)
QUESTIONS = ["mean", "deviation", "quantile", "far quantile", "probability", "Sobol' indices"]
QUESTIONS += ["prediction", "rare event", "aimed quantile", "design value", "curve"]
_GENERAL = ("The inputs are dependent", "no sign that this depends", "Too few runs meet")
_TOO_FEW = ("has met the event.", "have met the event.")  # Of a sample, they say the same.
_ANSWERS = ("To be safe", "range that was run", "is followed down", "the target")  # No warnings.
_FRESH, _DRAWN = 300, 2**15
_TAIL, _TARGET = 2e-3, 0.01
_RARE_SHARE, _BATCHES = 0.25, 6  # Of the studies, that also aim at a rare event; and how long.
_FURTHER = 0.12  # Of the others: those that ask each of the last three questions.


@dataclass
class Trial:
    seed: int
    question: str
    ingredients: list
    is_clean: bool
    missed: float  # The share of its intervals that miss.
    warnings: list
    text: str

    @property
    def badness(self):
        return 0.0 if self.warnings else self.missed

    @property
    def is_listed(self):
        """Whether it is worth replaying. One prediction, or point, in twenty may miss."""
        return self.badness > 0.1 * (self.question in ("prediction", "curve"))


def command(*words):
    """Return what the command prints; if it refuses, the reason as a warning."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        status = main([*map(str, words)])
    return json.dumps({"warnings": err.getvalue().splitlines()[-1:]}) if status else out.getvalue()


def misses(interval, truths):
    """The truth is itself a mean of replicates, and a miss must exceed its error."""
    truth, slack = np.mean(truths), 3 * np.std(truths, ddof=1) / REPLICATES**0.5
    slack += 1e-9 * abs(truth)
    lower, upper = (-np.inf if interval[0] is None else interval[0]), interval[1]
    return bool(truth + slack < lower or (upper is not None and truth - slack > upper))


def specific(sentences, general=(*_GENERAL, *_TOO_FEW)):
    """Return the warnings and the notes that tell of more than is usual."""
    return [sentence for sentence in sentences if not any(words in sentence for words in general)]


class Files:
    """The declarations and the runs of a study, in a folder."""

    def __init__(self, study, folder):
        self.study, self.runs = study, Path(folder, "runs.csv")
        Path(folder, "inputs.txt").write_text("\n".join(study.declarations))
        self.inputs = "--inputs", Path(folder, "inputs.txt")
        self.runs.write_text(",".join(f"x{j}" for j in range(len(study.inputs))) + ",y,aimed\n")

    def read(self, text):
        rows = [*csv.reader(io.StringIO(text))][1:]
        columns = zip(self.study.inputs, zip(*rows, strict=True), strict=False)
        return np.array(
            [[*map(e.words.index if e.words else float, cells)] for e, cells in columns]
        )

    def write(self, path, x, outputs, mark=""):
        with path.open("a") as sink:
            for point, y in zip(x.T.tolist(), outputs.tolist(), strict=True):
                pairs = zip(self.study.inputs, point, strict=True)
                cells = [each.words[int(value)] if each.words else value for each, value in pairs]
                print(*cells, y, mark, sep=",", file=sink)

    def add(self, x, mark=""):
        self.write(self.runs, x, self.study.solve(x), mark)

    def fresh(self):
        """Return points that were not run, and their outputs."""
        study, rng = self.study, np.random.default_rng([30, self.study.seed])
        x = study.values(study.tied(rng.normal(size=(len(study.inputs), _FRESH))))
        return x, study.outputs(x, rng.normal(size=_FRESH))

    def predict(self):
        """Return the share of fresh runs that are missed though not flagged, and any warnings."""
        (path := self.runs.with_name("at.csv")).write_text(
            self.runs.read_text().partition("\n")[0] + "\n"
        )
        self.write(path, *self.fresh())
        text = command("predict", self.runs, *self.inputs, "--of", "y", "--at", path)
        warnings = [told for told in heard_warnings() if "flagged as extrapolated" not in told]
        if not (rows := [*csv.DictReader(io.StringIO(text))]):
            return 0.0, json.loads(text)["warnings"]
        missed = [
            not float(row["y_lower"]) <= float(row["y"]) <= float(row["y_upper"])
            for row in rows
            if row["extrapolated"] == "no"
        ]
        return float(np.mean(missed or [0])), warnings

    def start(self):
        study, dimension = self.study, len(self.study.inputs)
        if study.design in ("our design", "aimed runs"):
            words = "--size", study.size, "--seed", study.seed, "--iterations", 20_000
            words = words[:4] if study.tie == "constraint" else words
            return self.add(self.read(command("new", *self.inputs, *words)))
        unit = study.rng.random((study.size, dimension))
        if study.design == "plain LHS":
            unit = qmc.LatinHypercube(dimension, rng=study.seed).random(study.size)
        return self.add(study.values(study.tied(special.ndtri(unit.T))))

    def aim(self, *event):
        plan = command("aim", self.runs, *self.inputs, "--of", "y", *event, "--add", 10)
        if plan.count("\n") > 1:
            self.add(self.read(plan), plan.strip().rpartition(",")[2])

    def ask(self, name, *words):
        return json.loads(command(name, self.runs, *self.inputs, "--of", "y", "--json", *words))


def _aimed_quantile(files, question):
    """Return the report, the notes, the intervals and the truths, as does the next function."""
    for _ in range(_BATCHES):
        files.aim("--quantile", 1 - _TAIL)
    report = files.ask("estimate", "--quantile", 1 - _TAIL)
    entry = report.get("estimates", [{"notes": [], "interval": [None, None]}])[-1]
    truths = np.quantile(files.study.drawn(4 * _DRAWN), 1 - _TAIL, axis=1, method="inverted_cdf")
    return report, entry["notes"], [entry["interval"]], [truths]


def _against(files, question):
    """Take one of the inputs as the parameter. Runs are aimed if it is bounded."""
    study, has_target = files.study, question == "design value"
    bounded = study.parameter(is_bounded=True)
    if (j := study.parameter(is_bounded=False) if bounded is None else bounded) is None:
        return None
    threshold = study.rare_event(_TARGET)[0]
    words = "--above", repr(threshold), "--parameter", f"x{j}", *["--target", _TARGET] * has_target
    for _ in range(0 if bounded is None else _BATCHES):
        files.aim(*words)
    report = files.ask("estimate", *words)
    if not (curves := report.get("curves")):
        return report, [], [], []
    claims = [(row["value"], row["interval"]) for row in curves[0]["table"]]
    if has_target:  # The safe values meet it, and the other end of each interval does not.
        safe = [end for ends in report["estimates"][0]["safe_ranges"] for end in ends]
        risky = {end for x in curves[0]["crossings"] for end in x["interval"]} - {*safe, None}
        claims = [(end, [0, _TARGET]) for end in safe] + [(end, [_TARGET, 1]) for end in risky]
    truths = [(study.drawn(_DRAWN, (j, value)) > threshold).mean(axis=1) for value, _ in claims]
    # A probability that no replicate has met is too small for them to judge a lower end.
    intervals = [[a * t.any(), b] for (_, (a, b)), t in zip(claims, truths, strict=True)]
    return report, curves[0]["notes"], intervals, truths


def trials_of(seed):
    """Return the trials of one study."""
    study, found = Study(seed), []

    def judge(question, report, notes, intervals, truths):
        general = (*_GENERAL, *(_ANSWERS if question in QUESTIONS[-4:] else _TOO_FEW))
        told = specific([*report["warnings"], *notes], general)
        pairs = [*zip(intervals, truths, strict=False)]
        missed = [misses(*pair) for pair in pairs]
        shown = [f"{np.mean(t):.6g} in {i}" for (i, t), m in zip(pairs, missed, strict=True) if m]
        share = float(np.mean(missed or [0]))
        if question == "design value":
            share = float(any(missed))
        if question == "Sobol' indices":  # Idle inputs are easy, and must not dilute the misses.
            share = min(1.0, sum(missed) / (2 * study.active))
        found.append(
            Trial(seed, question, study.ingredients, study.is_clean, share, told, "; ".join(shown))
        )

    def judge_entry(question, report, place, truths):
        entries = report.get("estimates", [])[place:][:1]
        notes = [note for entry in entries for note in entry["notes"]]
        judge(question, report, notes, [entry["interval"] for entry in entries], [truths])

    with tempfile.TemporaryDirectory() as folder:
        (files := Files(study, folder)).start()
        share, tail = study.rng.choice([0.05, 0.5, 0.9, 0.95]), study.rng.choice([0.03, 0.1, 0.3])
        threshold = f"{study.quantile(1 - tail).mean():.9g}"
        if study.design == "aimed runs":
            files.aim("--above", threshold)
        far = study.rng.choice([0.001, 0.99, 0.999])
        report = files.ask("estimate", "--above", threshold, "--quantile", share, "--quantile", far)
        truths = (
            study.mean(),
            study.deviation(),
            study.above(float(threshold)),
            study.quantile(share),
            study.quantile(far),
        )
        asked = "mean", "deviation", "probability", "quantile", "far quantile"
        for place, question in enumerate(asked):
            judge_entry(question, report, place, truths[place])
        report = files.ask("sensitivity")
        (entry,) = report.get("outputs", [{"indices": [], "notes": []}])
        intervals = [row[f"{k}_interval"] for k in ("first", "total") for row in entry["indices"]]
        truths = study.indices().reshape(-1, REPLICATES)
        judge("Sobol' indices", report, entry["notes"], intervals, truths)
        found.append(
            Trial(seed, "prediction", study.ingredients, study.is_clean, *files.predict(), "")
        )
        if study.rng.random() < _RARE_SHARE and study.size <= 100:
            threshold, truths = study.rare_event(2e-3)
            for _ in range(_BATCHES):
                files.aim("--above", repr(threshold))
            report = files.ask("estimate", "--fails-when", f"y > {threshold!r}")
            judge_entry("rare event", report, 2, truths)
        elif (place := int(study.rng.random() / _FURTHER)) < 3 and study.size <= 100:
            question = QUESTIONS[place - 3]
            if asked := (_against if place else _aimed_quantile)(files, question):
                judge(question, *asked)
    return found


def run(report):
    trials = [trial for found in spread(trials_of, [[seed] for seed in SEEDS]) for trial in found]
    tabulate(report, trials)


def tabulate(report, trials):
    cells = defaultdict(list)
    for trial in trials:
        for ingredient in [*trial.ingredients, "all"]:
            cells[ingredient, trial.question].append(trial.badness)
    sizes = ["up to 8 inputs", "12 to 40 inputs", "30 or 50 runs", "100 to 500 runs"]
    rows = []
    for name in [*INPUTS, *TIES, *MODELS, "clean solver", *SOLVERS, *DESIGNS, *sizes, "all"]:
        rates = [np.mean(cells[name, question] or [0]) for question in QUESTIONS]
        rows.append(
            [
                name,
                len(cells[name, "mean"]),
                *map("{:.1%}".format, rates),
                goal("5%", max(rates) <= 0.05),
            ]
        )
    header = ["ingredient", "studies", *QUESTIONS, "goal"]
    report.table("Intervals that miss with nothing to warn of it", header, rows)
    clean = [trial for trial in trials if trial.is_clean and trial.question in QUESTIONS[:-4]]
    bad, warned = np.mean([t.badness for t in trials]), np.mean([bool(t.warnings) for t in clean])
    report.table(
        "All the trials",
        ["trials", "bad", "clean trials", "of those, warned of", "goal"],
        [
            [
                len(trials),
                f"{bad:.1%}",
                len(clean),
                f"{warned:.1%}",
                goal("1%, 3%", bad <= 0.01 and warned <= 0.03),
            ]
        ],
    )
    for question in QUESTIONS:
        own = [trial for trial in trials if trial.question == question]
        print(
            f"Bad seeds, {question} ({sum(not t.warnings for t in own)} of {len(own)} unwarned):",
            *(t.seed for t in trials if t.question == question and t.is_listed),
        )


if __name__ == "__main__":
    print(*Study(int(sys.argv[1])).declarations, sep="\n")
    for replayed in trials_of(int(sys.argv[1])):
        print(replayed)
