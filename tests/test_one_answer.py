"""Every question, through every way in, gives the same numbers and the same notes."""

import csv
import html
import io
import json
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import cached_property

import numpy as np
import openturns as ot
import pandas as pd
import pytest

import ot_elhs
from ot_elhs._cli.main import main
from ot_elhs._estimates.estimate import bounds_of, write_bounds
from ot_elhs._estimates.sensitivity.result import bounds_of_indices
from ot_elhs.chaospy import analyse_event, analyse_outputs

STEPS = [f"T_{k}" for k in range(10)]
POINTS = [[0.2, 0.5], [-1.0, 0.9]]
FAR = 0.998
SYSTEM = "y > 4 or T_9 < 0.4"
DRAWN = ["--input", "a=Normal(0, 1)", "--input", "b=0..1"]
CHANGED = ["--input", "a=Normal(0.3, 0.6)", "--input", "b=0..0.8"]
CASES = ["sampled", "aimed", "crashes", "changed"]


def inputs(*marginals):
    distribution = ot.JointDistribution(marginals)
    distribution.setDescription(["a", "b"])
    return distribution


def model(x):
    a, b = x
    series = {name: np.exp(-k * (a + 2) / 40) + b for k, name in enumerate(STEPS)}
    return {"y": a + np.exp(b) * np.sqrt(1 + b * a**2 / 9)} | series


def crashing(x):
    return np.nan if x[1] > 0.8 else model(x)


class Case:
    """A live study, its journal, and the same runs as arrays and as a plain file."""

    def __init__(self, name, folder):
        self.name, self.folder, self.journal = name, folder, folder / "runs.csv"
        self.drawn = self.asked = inputs(ot.Normal(0, 1), ot.Uniform(0, 1))
        self.threshold = 5.2 if name == "aimed" else 2.5
        options = {"maximumRuns": 40, "journal": self.journal, "seed": 0}
        if name == "aimed":  # A tolerance out of reach leaves no witness runs, which arrays lack.
            options |= {"distribution": self.drawn, "failsWhen": "y > 5.2", "tolerance": 1e-4}
            self.study = ot_elhs.SequentialReliabilityAlgorithm(model, 10, **options)
        else:
            solver = crashing if name == "crashes" else model
            self.study = ot_elhs.SequentialLHSAlgorithm(solver, self.drawn, 40, **options)
        self.study.run()
        table = pd.read_csv(self.journal, dtype=str)
        self.is_aimed = table["status"].str.startswith("aimed").to_numpy()
        self.x, self.y = table[["a", "b"]].map(float), table[["y", *STEPS]].map(float)
        marks = np.where(self.is_aimed, "yes", "")
        pd.concat([self.x, self.y], axis=1).assign(aimed=marks).to_csv(self.file, index=False)
        pd.DataFrame(POINTS, columns=["a", "b"]).to_csv(folder / "at.csv", index=False)
        (folder / "drawn.txt").write_text("\n".join(DRAWN[1::2]))
        if name == "changed":
            self.asked = inputs(ot.Normal(0.3, 0.6), ot.Uniform(0, 0.8))
        self._ways = {}

    @property
    def file(self):
        return self.folder / "plain.csv"

    @property
    def drawn_from(self):
        return self.drawn if self.name == "changed" else None

    def way(self, name):
        if name not in self._ways:
            self._ways[name] = WAYS[name](self)
        return self._ways[name]


def numbers_of(answer):
    if isinstance(answer, ot_elhs.Estimate):
        return [bounds_of(answer)], answer.getNotes()
    if isinstance(answer, ot_elhs.SobolIndices):
        return bounds_of_indices(answer).reshape(-1, 3), answer.getNotes()
    rows = np.transpose([answer.getValues(), answer.getLowerBound(), answer.getUpperBound()])
    if isinstance(answer, ot_elhs.Band | ot_elhs.Curve):
        return rows, answer.getNotes()
    return rows, answer.isExtrapolated().tolist()


class InPython:
    """`analyse` gives the OutputAnalysis of some outputs, and `event` a ReliabilityAnalysis."""

    def __init__(self, case, analyse, event):
        self.case, self.analyse, self.event = case, analyse, event

    @cached_property
    def analysis(self):
        return self.analyse(["y"])

    def answer(self, question):
        limit = self.case.threshold
        return {
            "mean": lambda: self.analysis.computeMean("y"),
            "deviation": lambda: self.analysis.computeStandardDeviation("y"),
            "quantile": lambda: self.analysis.computeQuantile(0.9, "y"),
            "probability": lambda: self.analysis.computeProbability(">", limit, "y"),
            "condition": lambda: self.event(f"y > {limit}").computeProbability(),
            "system": lambda: self.event(SYSTEM).computeProbability(),
            "far quantile": lambda: self.analysis.computeQuantile(FAR, "y"),
            "curve": lambda: self.event(f"y > {limit}").computeCurve("b"),
            "design value": lambda: self.event(f"y > {limit}").computeParameter("a", 0.2),
            "indices": lambda: self.analysis.computeSobolIndices("y"),
            "band": lambda: self.analyse(STEPS).computeMeanBand(),
            "deviation band": lambda: self.analyse(STEPS).computeStandardDeviationBand(),
            "prediction": lambda: self.analysis.computePrediction(POINTS, "y"),
        }[question]()

    def __call__(self, question):
        return numbers_of(self.answer(question))


def arrays(case):
    def analyse(names):
        x, y = case.x[~case.is_aimed], case.y[~case.is_aimed][names]
        options = {"failed": "exclude", "drawnFrom": case.drawn_from, "seed": 0}
        return ot_elhs.OutputAnalysis(x, y, case.asked, **options)

    def event(text):
        return ot_elhs.ReliabilityAnalysis(
            case.x, case.y, case.asked, failsWhen=text, drawnFrom=case.drawn_from, seed=0
        )

    return InPython(case, analyse, event)


def in_chaospy(case):
    x = case.x.to_numpy().T

    def analyse(names):
        options = {"failed": "exclude", "drawn_from": case.drawn_from, "seed": 0}
        y = case.y[~case.is_aimed][names]
        return analyse_outputs(x[:, ~case.is_aimed], y, case.asked, **options)

    def event(text):
        return analyse_event(
            x, case.y, case.asked, fails_when=text, drawn_from=case.drawn_from, seed=0
        )

    return InPython(case, analyse, event)


def of_results(case, load):
    return InPython(
        case,
        lambda names: load(names).getOutputAnalysis(),
        lambda text: load(["y", *STEPS]).getReliabilityAnalysis(failsWhen=text),
    )


def loaded_runs(case):
    def load(names):
        options = {"outputs": names, "drawnFrom": case.drawn_from}
        return ot_elhs.loadRuns(case.file, case.asked, **options)

    return of_results(case, load)


def loaded_study(case):
    given = [case.asked] if case.drawn_from else []
    return of_results(case, lambda names: ot_elhs.loadStudy(case.journal, *given))


def command(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([*map(str, words)])
    if status:
        raise ValueError(err.getvalue().partition("ot-elhs: error: ")[2].strip())
    return out.getvalue()


def words_of(question, case):
    return {
        "quantile": ["--of", "y", "--quantile", 0.9],
        "probability": ["--of", "y", "--above", case.threshold],
        "condition": ["--fails-when", f"y > {case.threshold}"],
        "far quantile": ["--of", "y", "--quantile", FAR],
        "curve": ["--fails-when", f"y > {case.threshold}", "--parameter", "b"],
        "design value": [
            "--of",
            "y",
            "--above",
            case.threshold,
            "--parameter",
            "a",
            "--target",
            0.2,
        ],
        "system": ["--fails-when", SYSTEM],
        "band": ["--of", "T"],
        "deviation band": ["--of", "T"],
    }.get(question, ["--of", "y"])


def by_command(case, *source):
    def answer(question):
        words = [*source, *words_of(question, case)]
        if question == "prediction":
            text = command("predict", *words, "--at", case.folder / "at.csv")
            rows = [*csv.reader(io.StringIO(text))][1:]
            return [[*map(float, row[2:5])] for row in rows], [row[5] == "yes" for row in rows]
        if question == "indices":
            (found,) = json.loads(command("sensitivity", *words, "--json"))["outputs"]
            kinds, each = ("first", "total"), found["indices"]
            return [[e[k], *e[f"{k}_interval"]] for k in kinds for e in each], found["notes"]
        if question == "curve":
            (found,) = json.loads(command("estimate", *words, "--json"))["curves"]
            return [[row["probability"], *row["interval"]] for row in found["table"]], found[
                "notes"
            ]
        kinds = {
            "band": "mean",
            "far quantile": "quantile",
            "design value": "parameter",
        } | dict.fromkeys(["deviation", "deviation band"], "standard deviation")
        kind = "probability" if "--fails-when" in words else kinds.get(question, question)
        key = "deviation_bands" if question == "deviation band" else "estimates"
        entries = json.loads(command("estimate", *words, "--json"))[key]
        entries = [entry for entry in entries if entry["statistic"] == kind]
        return [[entry["value"], *entry["interval"]] for entry in entries], entries[0]["notes"]

    return answer


def plain_file(case):
    changed = [*CHANGED, "--drawn-from", case.folder / "drawn.txt"]
    return by_command(case, case.file, *(changed if case.drawn_from else DRAWN))


def journal_words(case):
    return [case.journal, *(CHANGED if case.drawn_from else [])]


WAYS = {
    "arrays": arrays,
    "chaospy": in_chaospy,
    "file": plain_file,
    "loadRuns": loaded_runs,
    "journal": lambda case: by_command(case, *journal_words(case)),
    "loadStudy": loaded_study,
    "live": lambda case: of_results(case, lambda names: case.study.getResult()),
}
QUESTIONS = [
    *("mean", "deviation", "quantile", "probability", "condition", "system"),
    *("indices", "band", "deviation band", "prediction", "far quantile", "curve", "design value"),
]


def can_ask(way, question, case):
    """Tell whether a way in has the words for a question."""
    if way in ("arrays", "chaospy") and case == "aimed":  # An OutputAnalysis is given a sample.
        return question not in ("probability", "prediction", "quantile", "far quantile")
    if way in ("live", "loadStudy") and "band" in question:  # Their band is of y too.
        return False
    if way == "file" and question == "prediction" and case == "changed":
        return False  # A prediction needs no --drawn-from.
    return not (way == "live" and case == "changed")


def outcome(way, question):
    try:
        numbers, notes = way(question)
    except ValueError as error:
        return np.empty((0, 3)), [str(error)]
    return np.where(np.isfinite(numbers := np.array(numbers, float)), numbers, np.nan), notes


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    with warnings.catch_warnings(action="ignore", category=ot_elhs.DesignWarning):
        yield Case(request.param, tmp_path_factory.mktemp(request.param))


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize("question", QUESTIONS)
def test_every_way_in_gives_one_answer(case, question):
    same = "probability" if question == "condition" else question
    numbers, notes = outcome(case.way("journal"), same)
    is_refused = (case.name, question) == ("crashes", "indices")  # Alike, by every way in.
    differing = set() if len(numbers) or is_refused else {"journal"}
    for name in (name for name in WAYS if can_ask(name, question, case.name)):
        own, own_notes = outcome(case.way(name), question)
        slack = 1e-3 * np.nan_to_num(np.ptp(numbers, axis=1, keepdims=True)) + 1e-12
        is_close = own.shape == numbers.shape and np.allclose(own, numbers, 1e-9, slack, True)
        if not is_close or own_notes != notes:
            differing.add(name)
    assert not differing


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize(
    "question",
    ["quantile", "probability", "system", "band", "far quantile", "curve", "design value"],
)
def test_the_report_shows_the_same(case, question):
    page, words = case.folder / f"{question}.html", words_of(question, case)
    command("report", *journal_words(case), *words, "-o", page)
    text = html.unescape(page.read_text()).replace("<span>", "").replace("</span>", "")
    shown = [question, "mean", "deviation"] if question == "quantile" else [question]
    for numbers, notes in map(case.way("journal"), shown):
        if None not in numbers[-1] and (numbers[-1][1] > 0 or question == "design value"):
            assert write_bounds(*numbers[-1]) in text
        assert [note for note in notes if note not in text and "crashed," not in note] == []
    if question == "quantile" and case.name != "crashes":
        assert "{:.3f} ({:.3f} to {:.3f})".format(*case.way("journal")("indices")[0][0]) in text
