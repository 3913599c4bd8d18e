"""Far quantiles, design values and curves by aimed runs, beside brute force and other methods.

To replay one study:

    python -m benchmarks.studies.design_values PROBLEM|random QUESTION SEED
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of

from ..problems.design_peers import inverse_form, lognormal_curve, subset_root
from ..problems.design_problems import IN_VIEW, PROBLEMS, SET_ASIDE
from ..problems.design_truths import TAILS, true_probability, true_quantiles
from ..problems.regimes import ChosenStudy
from ..tools import goal, spread, timed
from .stops import space_of

SEEDS, BUDGET, BATCH = range(400, 405), 200, 10
RANDOM = {"99.9%": 100, "design value": 80, "curve": 24}  # Studies, from this seed on:
FIRST_RANDOM = 400_000
QUESTIONS = ["99.9%", "99.99%", "design value", "curve"]
SLACK, LEAST = 0.04, 1e-3  # A stop is wrong if its probability misses by more than this share.
GOALS = {
    "quantiles": (0.85, 80, 0.95),
    "design value": (0.85, 100, 0.95),
    "curve": (0.8, 150, 0.93),
}


class Trial(NamedTuple):
    """`held` is the share of its intervals that hold, and `error` the worst, in its tolerance."""

    has_stopped: bool
    runs: int
    held: float
    is_wrong: bool
    error: float


def arguments_of(name, question):
    problem = PROBLEMS[name]
    if question in QUESTIONS[:2]:
        tail, truth = TAILS[place := QUESTIONS.index(question)], true_quantiles(name)
        found = {"quantile": 1 - tail if problem.side > 0 else tail, "tolerance": 0.02}
        if (tenth := truth["deviation"] / 10) > 0.02 * abs(truth["quantiles"][place][0]):
            found |= {"tolerance": tenth, "relative": False}
        return found | {"distribution": problem.distribution(has_parameter=False)}
    found = {"distribution": problem.distribution(has_parameter=True)}
    found |= {"failsWhen": problem.condition, "parameter": "d"}
    return found if question == "curve" else found | {"target": problem.target}


def study_of(name, question, seed, **options):
    options = {"maximumRuns": BUDGET, "seed": seed} | arguments_of(name, question) | options
    return ot_elhs.SequentialReliabilityAlgorithm(PROBLEMS[name].model(seed), BATCH, **options)


def _misses(bounds, truth):
    """Return the share by which an interval misses, beyond twice the error of the truth."""
    (_, lower, upper), (value, error) = bounds, truth
    return max(0, lower - value - 2 * error, value - upper - 2 * error) / (abs(value) + 1e-300)


def _judge_quantile(result, name, question):
    truth, asked = (
        true_quantiles(name)["quantiles"][QUESTIONS.index(question)],
        arguments_of(name, question),
    )
    bounds = bounds_of(result.getQuantile())
    allowed = asked["tolerance"] * (abs(truth[0]) if asked.get("relative", True) else 1)
    missed = _misses(bounds, truth) * abs(truth[0]) / allowed
    return missed == 0, missed > SLACK / 0.1, abs(bounds[0] - truth[0]) / allowed


def _judge_design_value(result, name, question):
    """An interval holds if the truth passes the target between its ends, at every crossing."""
    problem, found = PROBLEMS[name], result.getAnalysis()._subject.assessment.crossings.found
    if len(found) != 1 + (problem.kind == "two crossings"):
        return False, True, np.inf
    missed, errors = [], []
    for value, *ends, is_falling in found:
        risky, safe = np.clip(ends, *problem.ends)[:: 1 if is_falling else -1]
        risky -= (problem.scale == "whole") * (1 if is_falling else -1)
        missed.append(_misses((0, problem.target, 1), true_probability(name, risky)))
        missed.append(_misses((0, 0, problem.target), true_probability(name, safe)))
        goal = result.getProbability().getValue() if problem.scale == "whole" else problem.target
        errors.append(abs(true_probability(name, value)[0] / goal - 1) / 0.1)
    return not any(missed), max(missed) > SLACK, max(errors)


def _judge_curve(result, name, question):
    curve = result.getCurve()
    truths = np.array([true_probability(name, d) for d in curve.getParameterValues()])
    bounds = np.transpose([curve.getValues(), curve.getLowerBound(), curve.getUpperBound()])
    missed = np.array([*map(_misses, bounds, truths)])
    is_wanted = (truths[:, 0] >= LEAST) & (truths[:, 0] <= 0.5)
    errors = np.abs(bounds[is_wanted, 0] / truths[is_wanted, 0] - 1) / 0.2
    return np.mean(missed[is_wanted] == 0), missed.max() > 2 * SLACK, errors.max(initial=0)


def _trial(result, held, is_wrong, error):
    runs = len(result.getInputSample()) + len(result.getFailureMessages())
    has_stopped = result.getStopReason() in ("criterion", "outside")
    return Trial(has_stopped, runs, float(held), bool(is_wrong and has_stopped), float(error))


def trial_of(name, question, seed):
    (study := study_of(name, question, seed)).run()
    result = study.getResult()
    judge = {"design value": _judge_design_value, "curve": _judge_curve}.get(
        question, _judge_quantile
    )
    return _trial(result, *judge(result, name, question))


def _random_misses(drawn, result, question):
    """Return by how much each claim misses, and the worst error in tolerances."""
    if question == "curve":
        curve = result.getCurve()
        truths = np.array([*map(drawn.probability_at, curve.getParameterValues())])
        bounds = np.transpose([curve.getValues(), curve.getLowerBound(), curve.getUpperBound()])
        missed, rows = np.array([*map(_misses, bounds, truths)]) / 2, truths[:, 0] >= LEAST
        errors = np.abs(bounds[rows, 0] / truths[rows, 0] - 1) / 0.2
        return missed[rows | (missed > 0)], errors.max(initial=0)
    if question == "design value":
        answer, target, truth = result.getParameter(), drawn.share, drawn.probability_at
        safe = [[*x.getLowerBound(), *x.getUpperBound()] for x in answer.getSafeRanges()]
        value, lower, _ = bounds_of(answer)
        missed = [_misses((0, 0, target), truth(d)) for ends in safe for d in ends]
        missed += [_misses((0, target, 1), truth(lower))] if np.isfinite(lower) else []
        return [max(missed, default=0)], abs(truth(value)[0] / target - 1) / 0.1 * (value == value)
    (_, lower, upper), tail = bounds_of(result.getQuantile()), TAILS[0]
    below, above = np.nextafter(lower - 1e-12 * abs(lower), -np.inf), upper + 1e-12 * abs(upper)
    missed = _misses((0, tail, 1), drawn.probability_at(0, below))
    return [max(missed, _misses((0, 0, tail), drawn.probability_at(0, above)))], np.nan


def random_trial(question, seed):
    """Return that of an output which changes regime near the limit."""
    drawn = ChosenStudy(seed)
    options = {"operator": ">", "threshold": drawn.threshold, "parameter": "d"}
    options["distribution"] = space_of(drawn, "d = {}..{}".format(*drawn.ENDS))
    if question == "design value":
        options["target"] = drawn.share
    elif question != "curve":
        options = {"quantile": 1 - TAILS[0], "distribution": space_of(drawn), "relative": False}
        options["tolerance"] = max(
            drawn.deviation().mean() / 10, abs(drawn.threshold - drawn.unit * drawn.offset) / 50
        )
    count = len(drawn.inputs)
    study = ot_elhs.SequentialReliabilityAlgorithm(
        lambda x: drawn.solve_at(x[:count, None], [*x[count:], 0][0])[0],
        BATCH,
        maximumRuns=BUDGET,
        seed=seed,
        **options,
    )
    study.run()
    result = study.getResult()
    missed, error = _random_misses(drawn, result, question)
    return _trial(result, np.mean(np.equal(missed, 0)), max(missed) > SLACK, error)


def random_table(report):
    rows = []
    for question, count in RANDOM.items():
        seeds = range(FIRST_RANDOM, FIRST_RANDOM + count)
        trials = spread(random_trial, [(question, seed) for seed in seeds])
        stops = [trial for trial in trials if trial.has_stopped]
        wrong = [seed for seed, trial in zip(seeds, trials, strict=True) if trial.is_wrong]
        print(f"Wrong stops, {question}:", *wrong)
        held, runs = np.mean([x.held for x in stops]), np.median([x.runs for x in trials])
        is_met = len(wrong) <= max(1, 0.01 * len(stops))
        rows.append(
            [
                question,
                count,
                len(stops),
                f"{runs:.0f}",
                f"{held:.1%}",
                len(wrong),
                goal("1%", is_met),
            ]
        )
    header = ["question", "studies", "stopped", "median runs", "intervals that hold", "wrong stops"]
    report.table("Random outputs that change regime", [*header, "goal"], rows)


def _cell(trials):
    return f"{sum(t.has_stopped for t in trials)}: {np.median([t.runs for t in trials]):.0f}"


def _summary(trials, kind):
    stops = [trial for trial in trials if trial.has_stopped]
    share, runs = len(stops) / len(trials), np.median([trial.runs for trial in trials])
    held, wanted = np.mean([stop.held for stop in stops]), GOALS[kind]
    is_met = share >= wanted[0] and runs <= wanted[1] and held >= wanted[2]
    return [
        *(len(trials), f"{share:.0%}", f"{runs:.0f}", f"{held:.1%}"),
        *(sum(stop.is_wrong for stop in stops), f"{max(stop.error for stop in stops):.2f}"),
        goal("{:.0%}, {}, {:.0%}".format(*wanted), is_met),
    ]


def our_tables(report, found):
    rows = [
        [f"{name}{f' ({p.solver})' * bool(p.solver)}: {p.kind}", len(p.inputs), f"{p.target:.0e}"]
        + [_cell(found[name, question]) for question in QUESTIONS]
        for name, p in PROBLEMS.items()
    ]
    title = f"Of {len(SEEDS)} studies, those that stopped: the median of the runs"
    report.table(title, ["problem", "inputs", "target", *QUESTIONS], rows)
    groups = {"in view": IN_VIEW, "set aside": SET_ASIDE, "all": PROBLEMS}
    asked = {"quantiles": QUESTIONS[:2], "design value": QUESTIONS[2:3], "curve": QUESTIONS[3:]}
    rows = [
        [kind, group, *_summary([t for n in names for q in own for t in found[n, q]], kind)]
        for kind, own in asked.items()
        for group, names in groups.items()
    ]
    header = ["question", "problems", "studies", "stopped", "median runs", "intervals that hold"]
    report.table("In all", [*header, "wrong stops", "worst error, in tolerances", "goal"], rows)


def _of_peer(method, name, seed):
    runs, value = method(PROBLEMS[name], seed)
    return runs, abs(
        true_probability(name, value)[0] / PROBLEMS[name].target - 1
    ) if runs else np.nan


def _of_lognormal(name, size, seed):
    values = np.linspace(*PROBLEMS[name].ends, 13).round(
        0 if PROBLEMS[name].scale == "whole" else 9
    )
    truths = np.array([true_probability(name, d)[0] for d in values])
    is_wanted = (truths >= LEAST) & (truths <= 0.5)
    found = lognormal_curve(PROBLEMS[name], size, seed)(values[is_wanted])
    return size, np.abs(found / truths[is_wanted] - 1).max()


def _peer_cell(pairs):
    runs, error = np.median(pairs, axis=0)
    return (
        "fails"
        if np.isnan(error)
        else f"{runs:,.0f} ({error:.0%})"
        if error < 10
        else f"{runs:,.0f} (far off)"
    )


def peer_table(report, found):
    """A real solver would take hours under subset sampling, and a root search needs one root."""
    names = [
        n for n, p in PROBLEMS.items() if not p.solver and p.scale != "whole" and n != "damper"
    ]
    rows = []
    for name in names:
        ours = {q: [(t.runs, t.error) for t in found[name, q]] for q in QUESTIONS[2:]}
        size = int(np.median([runs for runs, _ in ours["curve"]]))
        rows.append(
            [
                name,
                _peer_cell(np.multiply(ours["design value"], [1, 0.1])),
                _peer_cell(spread(_of_peer, [(subset_root, name, seed) for seed in SEEDS])),
                _peer_cell([_of_peer(inverse_form, name, 0)]),
                _peer_cell(np.multiply(ours["curve"], [1, 0.2])),
                _peer_cell(spread(_of_lognormal, [(name, size, seed) for seed in SEEDS])),
            ]
        )
    header = ["problem", "value: ot_elhs", "subset sampling", "FORM", "curve: ot_elhs", "lognormal"]
    report.table("Median runs (and error of the probability; of a curve, the worst)", header, rows)


def planning_seconds(question):
    """Time a batch from cold runs, with every fit, for the problem that has the most inputs."""
    (study := study_of("girder", question, 0, tolerance=1e-4)).run()
    result, asked = study.getResult(), arguments_of("girder", question)
    runs = result.getInputSample(), result.getOutputSample(), asked.pop("distribution")
    wanted = {key: asked.pop(key) for key in ("tolerance", "relative") if key in asked}
    return min(
        timed(ot_elhs.ReliabilityAnalysis(*runs, **asked, seed=0).proposePoints, BATCH, **wanted)[1]
        for _ in range(3)
    )


def run(report):
    tasks = [*itertools.product(PROBLEMS, QUESTIONS, SEEDS)]
    found = {task[:2]: [] for task in tasks}
    for task, trial in zip(tasks, spread(trial_of, tasks), strict=True):
        found[task[:2]].append(trial)
        if trial.is_wrong:
            print("Wrong stop:", *task)
    our_tables(report, found)
    random_table(report)
    peer_table(report, found)
    seconds = [*map(planning_seconds, QUESTIONS[1:])]
    report.table(
        f"Seconds to plan a batch at {BUDGET} runs of 10 random inputs",
        ["quantile", *QUESTIONS[2:], "goal"],
        [[*(f"{each:.1f}" for each in seconds), goal("3", max(seconds) <= 3)]],
    )


if __name__ == "__main__":
    replayed = sys.argv[2], int(sys.argv[3])
    print(random_trial(*replayed) if sys.argv[1] == "random" else trial_of(sys.argv[1], *replayed))
