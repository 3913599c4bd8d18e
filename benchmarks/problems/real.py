"""A real simulator, and formulas that polynomials fit poorly."""

import tempfile
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from .models import UNIT, Model, box, log_normal, normal

REFERENCE_RUNS = 2**13


@cache
def _gas():
    import cantera

    return cantera.Solution("h2o2.yaml")


def hydrogen_reactor(temperature, pressure, ratio, branching, recombination):
    """Return a reactor of hydrogen and air at constant pressure, and the network that steps it."""
    import cantera

    gas = _gas()
    gas.TP = temperature, pressure * cantera.one_atm
    gas.set_equivalence_ratio(ratio, "H2", "O2:1, N2:3.76")
    for number, equation in enumerate(gas.reaction_equations()):
        if equation.startswith("H + O2"):
            gas.set_multiplier(branching if "O + OH" in equation else recombination, number)
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    return reactor, cantera.ReactorNet([reactor])


def ignition_delay(temperature, pressure, ratio, branching, recombination):
    """Return the milliseconds in which hydrogen and air heat up by 400 K at constant pressure."""
    reactor, network = hydrogen_reactor(temperature, pressure, ratio, branching, recombination)
    network.rtol, before = 1e-6, (temperature, 0.0)
    while True:
        time = network.step()
        if temperature + 400 < reactor.T:
            return 1e3 * np.interp(temperature + 400, (before[0], reactor.T), (before[1], time))
        before = reactor.T, time


class Simulator(Model):
    """Its reference runs take a while, so they are kept in the temporary folder."""

    @cached_property
    def outputs(self):
        path = Path(tempfile.gettempdir(), f"ot_elhs_{self.name.replace(' ', '_')}.npy")
        if not path.exists():
            np.save(path, self(qmc.Sobol(self.dimension, bits=50, rng=0).random(REFERENCE_RUNS)))
        return np.load(path)


def franke(a, b):
    a, b = 9 * a, 9 * b
    return (
        0.75 * np.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4)
        + 0.75 * np.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10)
        + 0.5 * np.exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4)
        - 0.2 * np.exp(-((a - 4) ** 2) - (b - 7) ** 2)
    )


def four_branches(a, b):
    bend, along = 3 + 0.1 * (a - b) ** 2, (a + b) / 2**0.5
    return np.min([bend - along, bend + along, a - b + 7 / 2**0.5, b - a + 7 / 2**0.5], axis=0)


def oscillator(damping, frequency, start, time=4.0):
    return start * np.exp(-damping * frequency * time) * np.cos(frequency * time)


def damped_series(unit, times):
    """Return a response that rises from 0, and overshoots, for each of some points of 8 inputs."""
    gain, rate, pace = 1 + unit[:, :4].mean(axis=1), 1 + unit[:, 4] * unit[:, 5], 2 + unit[:, 6]
    swing = np.exp(-np.outer(rate, times)) * np.cos(np.outer(pace, times))
    return gain[:, None] * (1 - swing) + 0.1 * np.outer(unit[:, 7], times)


IGNITION = Simulator(
    "ignition",
    "real",
    [*box((950, 1, 0.5), (1200, 4, 2)), log_normal(0.15), log_normal(0.15)],
    np.vectorize(ignition_delay),
)
AWKWARD_MODELS = {
    model.name: model
    for model in (
        IGNITION,
        Model("wavy line", "awkward", [normal(0, 4)], lambda x: 5 + x + np.cos(x)),
        Model("Franke", "awkward", UNIT * 2, franke),
        Model("four branches", "awkward", [normal(0, 1)] * 2, four_branches),
        Model("oscillator", "awkward", box((0.02, 1, 0.5), (0.2, 4, 1.5)), oscillator),
    )
}
