"""Whole studies drawn at random from ingredients, with their truth by brute force.

The truth uses SciPy alone. Each input is a function of a standard normal score, so that tails can
be sampled more widely and weighted back.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

INPUTS = ["bounded", "skewed", "heavy tails", "wide in scale", "discrete", "rare level", "constant"]
TIES = ["correlation", "constraint"]
MODELS = ["additive", "product", "ratio", "ridge", "kink", "jump", "rare state", "decay"]
SOLVERS = ["noise", "rounding", "cap", "floor", "markers", "random crashes", "crashes in a region"]
DESIGNS = ["our design", "plain LHS", "Monte Carlo", "aimed runs"]
REPLICATES, POINTS = 8, 2**13
_SCORES = np.linspace(-8, 8, 3201)
_BOUNDED = "0..1", "1.5..2.5", "Beta", "Triangular", "log "
_ROOM = 1.3  # The constraint is that two uniform inputs add up to less.


@dataclass
class Input:
    """`value` maps a score to the input, and `effect` maps the input to what the model takes."""

    spec: str
    value: object
    effect: object
    is_heavy: bool = False
    words: list | None = None


def _continuous(spec, law, *, is_heavy=False):
    table = np.where(_SCORES < 0, law.ppf(special.ndtr(_SCORES)), law.isf(special.ndtr(-_SCORES)))
    mean, deviation = law.mean(), law.std()
    return Input(
        spec, lambda z: np.interp(z, _SCORES, table), lambda x: (x - mean) / deviation, is_heavy
    )


def _levels(spec, weights, effects, words=None):
    cuts, effects = special.ndtri(np.cumsum(weights)[:-1]), effects - weights @ effects
    effects = effects / (weights @ effects**2) ** 0.5
    return Input(
        spec,
        lambda z: np.searchsorted(cuts, z) * 1.0,
        lambda x: effects[x.astype(int)],
        words=words,
    )


def _discrete(rng):
    count = int(rng.choice([2, 3, 5, 8, 15, 30, 60]))
    if rng.random() < 0.4:
        return _levels(f"int 0..{count - 1}", np.full(count, 1 / count), np.arange(count))
    words = [f"level{k}" for k in range(count)]
    spec = f"choice {', '.join(words)}"
    return _levels(spec, np.full(count, 1 / count), rng.normal(size=count), words)


def _rare_level(rng):
    share = float(rng.choice([0.005, 0.01, 0.03]))
    return _levels(f"Bernoulli({share})", np.array([1 - share, share]), np.arange(2))


def draw_input(kind, rng):
    if kind in ("discrete", "rare level"):
        return (_discrete if kind == "discrete" else _rare_level)(rng)
    if kind == "constant":
        return Input("9.81", lambda z: 9.81 + 0 * z, lambda x: 0 * x)
    choices = {
        "normal": [("Normal(5, 0.5)", stats.norm(5, 0.5))],
        "uniform": [("0..1", stats.uniform())],
        "bounded": [
            ("1.5..2.5", stats.uniform(1.5)),
            ("Beta(2, 5, 0, 10)", stats.beta(2, 5, 0, 10)),
            ("Triangular(0, 1, 4)", stats.triang(0.25, 0, 4)),
        ],
        "skewed": [
            ("LogNormal(1, 0.4)", stats.lognorm(0.4, scale=np.e)),
            ("Gumbel(2, 10)", stats.gumbel_r(10, 2)),
            ("Gamma(4, 20)", stats.gamma(4, scale=0.05)),
            ("Exponential(2)", stats.expon(scale=0.5)),
            ("WeibullMin(3, 1.6)", stats.weibull_min(1.6, scale=3)),
        ],
        "heavy tails": [
            ("LogNormal(0, 1)", stats.lognorm(1)),
            ("LogNormal(0, 2)", stats.lognorm(2)),
            ("Pareto(1, 3, 0)", stats.pareto(3)),
            ("Student(3.5, 0, 1)", stats.t(3.5)),
        ],
        "wide in scale": [
            ("Normal(2e11, 1e10)", stats.norm(2e11, 1e10)),
            ("log 1e-9..1e-5", stats.loguniform(1e-9, 1e-5)),
        ],
    }[kind]
    return _continuous(*choices[rng.integers(len(choices))], is_heavy=kind == "heavy tails")


def _tame(t):
    """Return what may be squared or multiplied whatever the tail, and keep a finite variance."""
    return np.arcsinh(t / 3) * 3


def draw_model(kind, count, rng):
    """Return a function of `count` rows of effects."""
    w = rng.choice([-1, 1], count) * rng.uniform(0.4, 1, count) * 0.8 ** np.arange(count)
    w /= np.linalg.norm(w)
    forms = [np.copy, np.copy, np.sin, lambda t: _tame(t) ** 2 / 2, lambda t: np.exp(_tame(t) / 2)]
    forms = [forms[k] for k in rng.integers(len(forms) - (rng.random() < 0.5), size=count)]
    forms[0] = forms[0] if rng.random() < 0.3 else np.copy
    edge, size = rng.uniform(-0.5, 1.3), rng.uniform(1, 4)
    ridge = [np.tanh, np.sin, lambda s: np.exp(_tame(s) / 2)][rng.integers(3)]
    return {
        "additive": lambda t: w @ [form(row) for form, row in zip(forms, t, strict=True)],
        "product": lambda t: 4 * np.prod(1 + 0.4 * w[:, None] * t, axis=0),
        "ratio": lambda t: (4 + t[0]) / np.hypot(1, 1.5 + 0.7 * w[1:] @ t[1:]),
        "ridge": lambda t: ridge(w @ t),
        "kink": lambda t: np.maximum(w @ t, edge - size * w[-1] * t[-1]),
        "jump": lambda t: w @ t + size * (t[1] > edge),
        "rare state": lambda t: w[1:] @ t[1:] + size / 2 * np.maximum(t[0], 0) * t[-1],
        "decay": lambda t: (3 + t[0]) * np.exp(w[2:] @ _tame(t[2:]) / 2 - size / 4 * t[1]),
    }[kind]


class Study:
    """The inputs, the model and the solver of one seed. The first `active` inputs matter."""

    def __init__(self, seed):
        self.seed, self.rng = seed, (rng := np.random.default_rng([29, seed]))
        dimension = int(
            rng.choice([2, 3, 4, 6, 8, 12, 20, 40], p=np.r_[2, 3, 3, 3, 3, 2, 1, 1] / 18)
        )
        self.active = min(dimension, int(rng.choice([2, 3, 4, 6, 8])))
        self.size = int(rng.choice([30, 50, 100, 200, 500], p=[0.2, 0.25, 0.25, 0.22, 0.08]))
        self.kind, self.design = rng.choice(MODELS), rng.choice(DESIGNS, p=[0.3, 0.3, 0.25, 0.15])
        self.solver = rng.choice(SOLVERS) if rng.random() < 0.6 else "clean solver"
        self.tie = rng.choice(TIES) if rng.random() < 0.3 else None
        special_kinds = rng.choice(INPUTS, 2, replace=False)
        kinds = rng.choice([*special_kinds, "normal"], dimension).astype(object)
        kinds[0] = "rare level" if self.kind == "rare state" else special_kinds[0]
        kinds[1] = "skewed" if self.kind == "decay" else kinds[1]
        for j in {0, 1, self.active - 1}:  # Something must vary.
            kinds[j] = "bounded" if kinds[j] == "constant" else kinds[j]
        if "constant" in special_kinds and dimension > 3:
            kinds[2 if self.active != 3 else -1] = "constant"
        for j in np.flatnonzero(np.isin(kinds, ["discrete", "rare level"]))[3:]:
            kinds[j] = "normal"
        self.pair, self.strength = [dimension - 2, dimension - 1], rng.choice([-0.6, 0.5, 0.8])
        if dimension > 3 and rng.random() < 0.5:
            self.pair = [1, 2]
        if self.tie:
            kinds[self.pair] = "uniform" if self.tie == "constraint" else ["normal", "skewed"]
        self.inputs = [draw_input(kind, rng) for kind in kinds]
        self.formula = draw_model(self.kind, self.active, rng)
        self.offset, self.unit = rng.choice([0, 3, 100]), 10.0 ** rng.choice([-6, 0, 0, 8])
        self.trouble = rng.random()
        self.ingredients = [
            *(kind for kind in INPUTS if kind in kinds),
            *map(str, filter(None, [self.tie, self.kind, self.solver, self.design])),
            "up to 8 inputs" if dimension <= 8 else "12 to 40 inputs",
            "30 or 50 runs" if self.size <= 50 else "100 to 500 runs",
        ]

    @property
    def is_clean(self):
        """Whether nothing deserves a warning: every level can be expected to have several runs."""
        levels = max(len(each.words or ()) for each in self.inputs)
        has_gaps = "rare level" in self.ingredients or self.size < 8 * levels
        return self.solver in ("clean solver", "noise", "rounding") and not has_gaps

    @property
    def declarations(self):
        lines = [f"x{j} = {each.spec}" for j, each in enumerate(self.inputs)]
        a, b = (f"x{j}" for j in self.pair)
        rank = 6 / np.pi * np.arcsin(self.strength / 2)
        ties = {"correlation": f"{a},{b} = {rank:.15f}", "constraint": f"{a} + {b} < {_ROOM}"}
        return [*lines, f"{self.tie} {ties[self.tie]}"] if self.tie else lines

    def _given(self, other, free):
        """Return one score of the tied pair from the other, and from a score that is free."""
        if self.tie == "correlation":
            return self.strength * other + (1 - self.strength**2) ** 0.5 * free
        return special.ndtri(special.ndtr(free) * np.minimum(1, _ROOM - special.ndtr(other)))

    def tied(self, z):
        """Return the inputs' own scores, from independent ones."""
        z, (a, b) = z.copy(), self.pair
        if self.tie == "constraint":
            grid = np.linspace(0, 1, 2001)
            mass = grid - np.maximum(0, grid - _ROOM + 1) ** 2 / 2
            z[a] = special.ndtri(np.interp(special.ndtr(z[a]), mass / mass[-1], grid))
        if self.tie:
            z[b] = self._given(z[a], z[b])
        return z

    def values(self, scores):
        return np.array([each.value(z) for each, z in zip(self.inputs, scores, strict=False)])

    def _exact(self, x):
        effects = [
            each.effect(row) for each, row in zip(self.inputs[: self.active], x, strict=False)
        ]
        return self.formula(np.array(effects))

    @cached_property
    def _usual(self):
        z = np.random.default_rng(0).normal(size=(len(self.inputs), 4000))
        y = self._exact(self.values(self.tied(z)))
        floor, cap = np.quantile(y, [0.05 + 0.7 * self.trouble, 0.75 + 0.24 * self.trouble])
        floor, cap = min(floor, y[y < y.max()].max()), max(cap, y[y > y.min()].min())
        return floor, cap, np.ptp(np.quantile(y, [0.1, 0.9])) or 1.0

    def outputs(self, x, noise):
        """Return what the solver gives where it does not crash."""
        return self._printed(self._exact(x), noise)

    def _printed(self, y, noise):
        floor, cap, spread = self._usual
        if self.solver == "noise":
            y = y + spread * (0.01 + 0.15 * self.trouble) * noise
        if self.solver == "rounding":
            step = 10 ** np.floor(np.log10(spread / 4))
            y = np.round(y / step) * step
        if self.solver == "cap":
            y = np.minimum(y, cap)
        if self.solver == "floor":
            y = np.maximum(y, floor)
        return self.unit * (self.offset + y)

    def solve(self, x, shift=0):
        """Run the solver, with its crashes and the markers that it writes for some."""
        y, rng = self._printed(self._exact(x) + shift, self.rng.normal(size=x.shape[1])), self.rng
        if self.solver == "crashes in a region":
            return np.where(self.inputs[1].effect(x[1]) > 1.2 + 0.6 * self.trouble, np.nan, y)
        is_lost = rng.random(len(y)) < 0.01 + 0.08 * self.trouble
        if self.solver == "markers":
            return np.where(is_lost, rng.choice([-999.0, -9999.0][: 1 + self.seed % 2], len(y)), y)
        return np.where(is_lost & (self.solver == "random crashes"), np.nan, y)

    @cached_property
    def _samples(self):
        """Return two samples of free scores, the last of which is the noise, and their weights."""
        used = [j for j in range(len(self.inputs)) if j < self.active or j in self.pair]
        unit = np.hstack(
            [
                qmc.Sobol(2 * len(used) + 2, rng=replicate).random(POINTS).T
                for replicate in range(REPLICATES)
            ]
        )
        z = np.zeros((2, len(self.inputs) + 1, unit.shape[1]))
        z[:, [*used, -1]] = special.ndtri(unit.clip(1e-12, 1 - 1e-12)).reshape(2, len(used) + 1, -1)
        is_heavy = np.array([each.is_heavy for each in self.inputs] + [False])
        is_heavy[self.active :] = False
        # One heavy input at a time is sampled widely, in turn: a mixture, whose weights stay small.
        heavy, weights = np.flatnonzero(is_heavy), np.ones(unit.shape[1])
        if len(heavy):
            turns = np.arange(unit.shape[1]) % POINTS * (2 * len(heavy) + 1) // POINTS
            for turn, (side, j) in enumerate(np.ndindex(2, len(heavy))):
                z[side, heavy[j], turns == turn] *= 3
            odds = np.exp(z[:, heavy] ** 2 * 4 / 9).sum(axis=(0, 1)) / 3
            shares = np.bincount(turns) / len(turns)
            weights = 1 / (shares[-1] + shares[0] * odds)
        return z[0], z[1], weights

    def _at(self, scores, noise):
        return self.outputs(self.values(scores[: self.active]), noise) / self.unit - self.offset

    @cached_property
    def _outputs(self):
        a, _, weights = self._samples
        return self._at(self.tied(a[:-1]), a[-1]), weights

    def _means(self, values):
        weights = self._outputs[1].reshape(REPLICATES, -1)
        return (weights * values.reshape(weights.shape)).sum(axis=1) / weights.sum(axis=1)

    def mean(self):
        """Return the truth from each replicate, as do the methods that follow."""
        return self.unit * (self.offset + self._means(self._outputs[0]))

    def _variances(self):
        y = self._outputs[0]
        return self._means((y - self._means(y).mean()) ** 2)

    def deviation(self):
        return self.unit * self._variances() ** 0.5

    def quantile(self, share):
        pairs = zip(*(part.reshape(REPLICATES, -1) for part in self._outputs), strict=True)
        found = [np.quantile(y, share, weights=w, method="inverted_cdf") for y, w in pairs]
        return self.unit * (self.offset + np.array(found))

    def above(self, threshold):
        return self._means(self.unit * (self.offset + self._outputs[0]) > threshold)

    def indices(self):
        """Return the first-order and the total indices, in the shape (2, inputs, replicates)."""
        (a, b, _), y, found = self._samples, self._outputs[0], []
        tied_a, tied_b = self.tied(a[:-1]), self.tied(b[:-1])
        for j in range(len(self.inputs)):
            is_tied = self.tie and j in self.pair
            if j >= self.active and not (is_tied and min(self.pair) < self.active):
                found.append(np.zeros((2, REPLICATES)))
                continue
            kept, redrawn = tied_b.copy(), tied_a.copy()
            kept[j], redrawn[j] = tied_a[j], tied_b[j]
            if is_tied:
                other = sum(self.pair) - j
                kept[other] = self._given(tied_a[j], b[other])
                redrawn[j] = self._given(tied_a[other], b[j])
            gaps = y - self._at(kept, b[-1]), y - self._at(redrawn, a[-1])
            rest, total = (self._means(gap**2) / 2 / self._variances() for gap in gaps)
            found.append([1 - rest, total])
        return np.transpose(found, (1, 0, 2))

    def rare_event(self, share):
        """Return a threshold that about some share of the runs exceeds, and the true share."""
        rng, found = np.random.default_rng(0), []
        for _ in range(REPLICATES):
            z = np.zeros((len(self.inputs), 2**17))
            used = sorted({*range(self.active), *self.pair})
            z[used] = rng.normal(size=(len(used), z.shape[1]))
            found.append(
                self.outputs(self.values(self.tied(z)[: self.active]), rng.normal(size=z.shape[1]))
            )
        threshold = float(np.quantile(found, 1 - share, method="lower"))
        if not (np.array(found) > threshold).any():  # The output is capped.
            threshold = float(np.max(found, initial=-np.inf, where=np.array(found) < threshold))
        return threshold, (np.array(found) > threshold).mean(axis=1)

    def parameter(self, *, is_bounded):
        """Return the place of a continuous input that matters and can be chosen alone, if any."""
        for j, each in enumerate(self.inputs[: self.active]):
            is_free = not (self.tie and j in self.pair)
            kinds = _BOUNDED if is_bounded else (*_BOUNDED, "Normal", "LogNormal", "Gumbel")
            if is_free and each.spec.startswith(kinds):
                return j
        return None

    def drawn(self, size, held=None):
        """Return the outputs of each replicate, perhaps with one input held at a value."""
        rng = np.random.default_rng(1)
        z, used = np.zeros((len(self.inputs), size * REPLICATES)), {*range(self.active), *self.pair}
        z[sorted(used)] = rng.normal(size=(len(used), z.shape[1]))
        x = self.values(self.tied(z)[: self.active])
        if held:
            x[held[0]] = held[1]
        return self.outputs(x, rng.normal(size=x.shape[1])).reshape(REPLICATES, size)
