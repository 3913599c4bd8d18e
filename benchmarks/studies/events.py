"""Events as real studies have them, beside OpenTURNS' SystemFORM and subset sampling."""

import ast
import itertools
import re
import tracemalloc

import numpy as np
import openturns as ot

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of

from ..problems.event_models import SET_ASIDE, TUNED
from ..tools import goal, spread, timed
from .reliability import cell

EVENTS = TUNED | SET_ASIDE
SEEDS, BUDGET = range(100, 110), 200
SYSTEMS = [name for name, event in EVENTS.items() if event.is_smooth_system]
# Those whose limits are all smooth, and whose inputs are continuous: FORM's search is then right.
SMOOTH = [n for n in SYSTEMS if "fins" not in n] + ["truss, deflection", "column of 28 segments"]


def truth_of(name):
    return EVENTS[name].truth()


def run_study(name, seed):
    event, rng = EVENTS[name], np.random.default_rng(seed)
    study = ot_elhs.SequentialReliabilityAlgorithm(
        lambda x: event.outputs(x[:, None], rng)[:, 0],
        10,
        distribution=event.distribution,
        failsWhen=event.condition,
        maximumRuns=BUDGET,
        seed=seed,
    )
    study.run()
    return study.getResult()


def ours(name, seed, truth):
    """Return whether it stopped, its runs, whether it holds or is provisional, and its error."""
    result = run_study(name, seed)
    value, lower, upper = bounds_of(result.getProbability())
    return (
        result.getStopReason() == "criterion",
        len(result.getInputSample()) + len(result.getFailureMessages()),
        lower <= truth <= upper,
        result.getAnalysis().isProvisional(),
        abs(value / truth - 1),
    )


def limit_event(name, limit, inputs, seen):
    """Return one limit as OpenTURNS' event. The points at which it is run are added to `seen`."""
    event, (left, symbol, right) = EVENTS[name], limit.split()

    def margin(x):
        seen.update(map(bytes, x := np.array(x)))
        values = {f"X{j}": row for j, row in enumerate(x.T)}
        values |= {f"y{j}": row for j, row in enumerate(event.outputs(x.T, None))}
        return (values[left] - (values[right] if right in values else float(right)))[:, None]

    scale = np.std(margin(event.distribution.getSample(100)))  # The search wants a unit scale.
    seen.clear()
    function = ot.PythonFunction(len(event.inputs), 1, func_sample=lambda x: margin(x) / scale)
    steps = event.distribution.getStandardDeviation() * 1e-5
    function.setGradient(ot.CenteredFiniteDifferenceGradient(steps, function.getEvaluation()))
    operator = ot.Less() if "<" in symbol else ot.Greater()
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), operator, 0)


def logic_of(name):
    """Return the tree of a condition, with a window that is left written as two limits."""
    text = re.sub(r"not (\S+) < (\S+) < (\S+)", r"\2 < \1 or \2 > \3", EVENTS[name].condition)
    return ast.parse(text, mode="eval").body


def search(name):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(EVENTS[name].distribution.getMean())
    return solver


def system_form(name, truth):
    """A point that several limits share counts as one run."""
    inputs, seen = ot.RandomVector(EVENTS[name].distribution), set()

    def build(node):
        if isinstance(node, ast.Compare):
            return limit_event(name, ast.unparse(node), inputs, seen)
        kind = ot.UnionEvent if isinstance(node.op, ast.Or) else ot.IntersectionEvent
        return kind([*map(build, node.values)])

    try:
        algorithm = ot.SystemFORM(search(name), build(logic_of(name)))
        algorithm.run()
    except (RuntimeError, TypeError):
        return np.nan, np.nan
    return len(seen), abs(algorithm.getResult().getEventProbability() / truth - 1)


def subset(name, seed, truth):
    """It needs one margin, so it gets that of the system, with each limit on a like scale."""
    event, calls = EVENTS[name], []
    ot.RandomGenerator.SetSeed(seed)
    inputs = ot.RandomVector(event.distribution)

    def build(node):
        if isinstance(node, ast.Compare):
            function = limit_event(name, ast.unparse(node), inputs, set()).getFunction()
            sign = 1 if isinstance(node.ops[0], ast.Lt) else -1
            return lambda x: sign * np.array(function(x))
        parts, join = [*map(build, node.values)], np.min if isinstance(node.op, ast.Or) else np.max
        return lambda x: join([part(x) for part in parts], axis=0)

    margin = build(logic_of(name))
    function = ot.PythonFunction(
        len(event.inputs), 1, func_sample=lambda x: calls.append(len(x)) or margin(np.array(x))
    )
    algorithm = ot.SubsetSampling(
        ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Less(), 0)
    )
    algorithm.setMaximumOuterSampling(10)
    algorithm.setBlockSize(1000)
    algorithm.run()
    return sum(calls), abs(algorithm.getResult().getProbabilityEstimate() / truth - 1)


def design_points(name):
    """Return the gaps to FORM's points, for each limit that holds a tenth of the probability."""
    analysis, distribution = run_study(name, SEEDS[0]).getAnalysis(), EVENTS[name].distribution
    whole, gaps = analysis.computeProbability().getValue(), []
    to_scores = distribution.getIsoProbabilisticTransformation()
    for limit in analysis.getLimitNames():
        if analysis.computeProbability(limit).getValue() >= whole / 10:
            event = limit_event(name, limit, ot.RandomVector(distribution), set())
            form = ot.FORM(search(name), event)
            form.run()
            theirs = np.array(form.getResult().getPhysicalSpaceDesignPoint())
            point = np.array(analysis.getDesignPoint(limit))
            sizes = np.maximum(np.abs(theirs), distribution.getStandardDeviation())
            scores = to_scores(point), to_scores(theirs)
            gaps.append(
                [
                    np.max(np.abs(point - theirs) / sizes),
                    abs(scores[0].norm() / scores[1].norm() - 1),
                    (scores[0] - scores[1]).norm() / scores[1].norm(),
                ]
            )
    return gaps


def speed(report):
    rng, rows = np.random.default_rng(0), []
    for size, limits, seconds_allowed in ((200, 1, 2), (200, 10, 10), (1000, 1, np.inf)):
        x = rng.normal(size=(size, 10)) * rng.uniform(1, 1.6, (size, 1))
        y = (4 - x + 0.3 * np.sin(x.sum(axis=1, keepdims=True) - x))[:, :limits]
        condition = " or ".join(f"y{j} < 0" for j in range(limits))

        def plan(x=x, y=y, condition=condition):
            analysis = ot_elhs.ReliabilityAnalysis(x, y, ot.Normal(10), failsWhen=condition, seed=0)
            return analysis.proposePoints(10)

        tracemalloc.start()
        plan()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        seconds = timed(plan)[1]
        rows.append([size, limits, seconds, peak, goal("2 s, 10 s", seconds <= seconds_allowed)])
    header = ["runs", "limits", "seconds", "megabytes", "goal"]
    report.table("Planning a batch from nothing, with 10 inputs", header, rows)


def summary_row(title, trials):
    trials = np.concatenate(trials)
    stopped, runs, held, provisional, _ = trials.T
    is_stopped, rest = stopped > 0, np.maximum(held, provisional)[stopped == 0]
    most = 70 if "smooth" in title else 100
    is_met = stopped.mean() >= 0.8 and np.median(runs) <= most and held[is_stopped].mean() >= 0.93
    return [
        title,
        len(trials),
        f"{stopped.mean():.0%}",
        f"{np.median(runs):.0f}",
        f"{held[is_stopped].mean():.1%}",
        f"{rest.sum():.0f} of {len(rest)}",
        goal(f"80%, {most}, 93%, all", is_met and rest.all()),
    ]


def run(report):
    truths = dict(zip(EVENTS, spread(truth_of, [[name] for name in EVENTS]), strict=True))
    tasks = [(name, seed, truths[name]) for name, seed in itertools.product(EVENTS, SEEDS)]
    found = dict(zip(EVENTS, np.reshape(spread(ours, tasks), (len(EVENTS), -1, 5)), strict=True))
    for title, group in (("in view while the method was made", TUNED), ("set aside", SET_ASIDE)):
        rows = []
        for name, event in group.items():
            stopped, runs, held, _, errors = found[name].T
            count, right = stopped.sum(), (stopped * held).sum()
            about = name, event.kind, len(event.inputs), f"{truths[name]:.1e}"
            cost, verdict = (
                cell(*np.median([runs, errors], axis=1)),
                goal("80%", right >= 0.8 * count),
            )
            rows.append([*about, f"{count:.0f}", f"{right:.0f}", cost, verdict])
        header = ["event", "kind", "inputs", "probability", "stopped", "and held", "runs (error)"]
        report.table(f"Of {len(SEEDS)} studies of each event {title}", [*header, "goal"], rows)
    groups = {"all": EVENTS, "in view": TUNED, "set aside": SET_ASIDE, "smooth systems": SYSTEMS}
    header = ["events", "studies", "stopped", "median runs", "coverage when stopped"]
    report.table(
        "All the studies",
        [*header, "holds or provisional when not", "goal"],
        [summary_row(title, [found[name] for name in names]) for title, names in groups.items()],
    )
    forms = spread(system_form, [(name, truths[name]) for name in SYSTEMS])
    subsets = spread(subset, [(n, seed, truths[n]) for n in SYSTEMS for seed in range(3)])
    subsets = np.median(np.reshape(subsets, (len(SYSTEMS), -1, 2)), axis=1)
    report.table(
        "Systems of smooth limits: median runs (and error)",
        ["event", "ot_elhs", "SystemFORM", "subset sampling"],
        [
            [name, cell(*np.median(found[name][:, [1, 4]], axis=0)), cell(*form), cell(*sampled)]
            for name, form, sampled in zip(SYSTEMS, forms, subsets, strict=True)
        ],
    )
    rows = []
    for name, gaps in zip(SMOOTH, spread(design_points, [[name] for name in SMOOTH]), strict=True):
        worst = np.max(gaps, axis=0)
        rows.append([name, len(gaps), *map("{:.1%}".format, worst), goal("2%", worst[0] <= 0.02)])
    header = ["event", "limits", "any input's value", "reliability index", "all the scores", "goal"]
    report.table("The largest gap between a limit's design point and FORM's", header, rows)
    speed(report)
