"""Formulas and solvers that no factor of an interval was tuned on, but for the pond."""

import numpy as np

from .models import UNIT, Model, box, log_normal, normal, uniform
from .real import Simulator
from .solver_models import SOLVER_EVENTS


def friedman(a, b, c, d, e):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def branin(a, b):
    bend = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return bend**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def currin(a, b):
    ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return (1 - np.exp(-1 / (2 * b + 1e-12))) * ratio


def robot_arm(*x):
    angles = np.cumsum(x[:3], axis=0)
    return np.hypot((x[3:] * np.cos(angles)).sum(axis=0), (x[3:] * np.sin(angles)).sum(axis=0))


def cantilever(modulus, sideways, downwards):
    return 4e6 / (modulus * 8) * np.hypot(downwards / 4, sideways / 16)


def short_column(strength, moment, force):
    strength = 148 * strength
    return 1 - 4 * moment / (5 * 15**2 * strength) - (force / (5 * 15 * strength)) ** 2


def spill(mass, diffusion, place, delay):
    def plume(distance, time):
        return mass / np.sqrt(diffusion * time) * np.exp(-(distance**2) / (4 * diffusion * time))

    return plume(1.5, 40) + plume(1.5 - place, 40 - delay)


def dette(*x):
    sums = np.cumsum(x[2:], axis=0)[1:]
    curved = 4 * (x[0] - 2 + 8 * x[1] - 8 * x[1] ** 2) ** 2 + (3 - 4 * x[1]) ** 2
    return curved + 16 * np.sqrt(x[2] + 1) * (2 * x[2] - 1) ** 2 + np.arange(4, 9) @ np.log1p(sums)


def _weighted(x, total):
    weights = 0.75 ** np.arange(len(x))
    return total * weights / weights.sum() @ np.array(x)


def weaker_member(load, first, second, lever):
    return np.maximum(load / first, 0.9 * load * lever / second)


def capped_damage(depth, value, wall):
    return value * np.clip(depth - wall, 0, 1.5) ** 0.7


FORMULAS = {
    model.name: model
    for model in (
        Model("Friedman", "smooth", UNIT * 5, friedman),
        Model("Branin", "smooth", box((-5, 0), (10, 15)), branin),
        Model("Currin", "smooth", UNIT * 2, currin),
        Model("robot arm", "smooth", [uniform(0, 2)] * 3 + UNIT * 3, robot_arm),
        Model(
            "cantilever",
            "smooth",
            [normal(2.9e7, 1.45e6), normal(500, 100), normal(1000, 100)],
            cantilever,
        ),
        Model(
            "short column",
            "smooth",
            [log_normal(0.3), normal(2e3, 400), normal(5e3, 1e3)],
            short_column,
        ),
        Model("spill", "smooth", box((7, 0.02, 0.01, 30.01), (13, 0.12, 3, 30.295)), spill),
        Model("Dette", "smooth", UNIT * 8, dette),
        Model("corner peak", "smooth", UNIT * 6, lambda *x: (1 + _weighted(x, 1.2)) ** -7),
        Model(
            "Gaussian",
            "smooth",
            UNIT * 5,
            lambda *x: np.exp(-_weighted((np.array(x) - 0.4) ** 2, 12)),
        ),
        Model("cosine", "smooth", UNIT * 12, lambda *x: np.cos(1 + _weighted(x, 6))),
        Model(
            "saturation",
            "smooth",
            [log_normal(0.6), log_normal(0.4), uniform(1, 2)],
            lambda s, k, v: v * s / (k + s),
        ),
        Model(
            "weaker member",
            "rough",
            [log_normal(0.2), *box((0.8, 0.8, 0.8), (1.2, 1.2, 1.4))],
            weaker_member,
        ),
        Model(
            "capped damage",
            "rough",
            [log_normal(0.5), uniform(1, 2), uniform(0.4, 0.9)],
            capped_damage,
        ),
    )
}
SOLVERS = {
    name: Simulator(
        name,
        "real",
        [(marginal, law.ppf) for marginal, law in event.inputs],
        np.vectorize(event.function),
    )
    for name, event in SOLVER_EVENTS.items()
    if name in ("pond", "regulator", "bracket", "igniter")
}
