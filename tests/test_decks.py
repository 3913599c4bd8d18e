"""The examples with real solvers, against brute force.

Each model has an exact formula, which is held to the solver's runs and then sampled by the million.
"""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ot_elhs

EXAMPLES = Path(__file__).parents[1] / "examples"
SIZE = 4_000_000


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def follow(run, name):
    """Run an example's command. Return the values that it prints, those shown, and its runs."""
    shutil.copytree(
        EXAMPLES / name, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("runs*")
    )
    line, _, shown = Path("study.txt").read_text("utf-8").replace("\\\n", "").partition("\n")
    told = run(*shlex.split(line)[2:])
    assert "stopped by the criterion" in told.err
    values = (re.findall(r"^\S.*: ([\d.e-]+)", text, re.MULTILINE) for text in (told.out, shown))
    return *([*map(float, found[:3])] for found in values), pd.read_csv("runs.csv")


def lognormal(mean, cov, rng):
    variance = np.log1p(cov**2)
    return rng.lognormal(np.log(mean) - variance / 2, variance**0.5, SIZE)


def amplifier(R1, C1, Rf, Rg, GBW):
    """Return the gain, and the frequency at which two poles take half of the power."""
    feedback = Rg / (Rf + Rg) + 1e-5
    one, other = (2 * np.pi * R1 * C1) ** 2, (GBW * feedback) ** -2
    return 1 / feedback, np.sqrt(2 / (one + other + np.sqrt((one + other) ** 2 + 4 * one * other)))


@needs("ngspice")
def test_the_yield_of_the_amplifier(run, rng):
    found, shown, runs = follow(run, "amplifier")
    exact = amplifier(runs.R1, runs.C1, runs.Rf, runs.Rg, runs.GBW)
    assert np.array(exact) == pytest.approx(np.array([runs.gain, runs.fc]), rel=1e-4)
    parts = [(1500, 0.01), (10e-9, 0.07), (30300, 0.01), (10000, 0.01)]
    drawn = [rng.normal(mean, mean * share / 3, SIZE) for mean, share in parts]
    gain, fc = amplifier(*drawn, lognormal(1e6, 0.2, rng))
    truth = np.mean((gain <= 3.98) | (gain >= 4.08) | (fc < 9900))
    assert [found[0], shown[0]] == pytest.approx([truth] * 2, rel=0.1)
    stored = ot_elhs.loadStudy("runs.csv")
    assert (
        list(stored.getAimedIndices()) == np.flatnonzero(runs.status == "aimed ok").tolist() != []
    )
    slow = stored.getReliabilityAnalysis(failsWhen="fc < 9900").computeProbability().getValue()
    assert slow == pytest.approx(np.mean(fc < 9900), rel=0.1)


@needs("ccx")
def test_the_deflection_of_the_beam(run, rng):
    found, shown, runs = follow(run, "beam")

    def loads(E, rho, pressure, shock):
        return np.column_stack([pressure * 20 / E, rho * shock * 200 / E])

    known = loads(runs.E, runs.rho, runs.pressure, runs.shock)
    compliances = np.linalg.lstsq(known, runs.deflection)[0]
    assert known @ compliances == pytest.approx(runs.deflection.to_numpy(), rel=1e-5)
    assert compliances == pytest.approx(200**4 / (8 * 20 * 10**3 / 12), rel=0.04)  # Beam theory.
    scale = 0.015 * 6**0.5 / np.pi
    pressure = rng.gumbel(0.1 - np.euler_gamma * scale, scale, SIZE)
    shock = stats.beta(1 + 12 / 13, 1 + 40 / 13, 2e5, 13e5).rvs(SIZE, rng)
    drawn = loads(lognormal(210000, 0.05, rng), rng.normal(7.8e-9, 7.8e-11, SIZE), pressure, shock)
    deflections = drawn @ compliances
    truth = [deflections.mean(), deflections.std(), np.quantile(deflections, 0.99)]
    assert found + shown == pytest.approx(truth * 2, rel=0.01)


@needs("ngspice")
def test_the_size_of_the_capacitor(run, rng):
    found, shown, runs = follow(run, "holdup")
    left = (runs.supply**2 + 4700 * runs.load) * np.exp(
        -2 * runs.outage / (4700 * runs.C * runs.aging)
    )
    is_up = runs.vend > 10
    assert (left - 4700 * runs.load)[is_up].tolist() == pytest.approx(
        runs.vend[is_up] ** 2, rel=0.01
    )
    aging, supply, load = (rng.normal(*x, SIZE // 10) for x in [(0.9, 0.05), (48, 1), (40, 3)])
    longest = 4700 * aging / 2 * np.log((supply**2 + 4700 * load) / (18**2 + 4700 * load))
    outage = stats.lognorm(np.log1p(0.25**2) ** 0.5, scale=0.02 / np.hypot(1, 0.25))
    truths = [outage.sf(size * longest).mean() for size in (found[0], shown[0])]
    assert truths == pytest.approx([1e-4] * 2, rel=0.1)
