"""Values that a solver writes in the place of a result."""

import numpy as np
import openturns as ot
import pytest

import ot_elhs
from ot_elhs._runs.markers import describe_markers

RESULTS = {
    "narrow": lambda rng, size: rng.normal(250, 10, size),
    "broad": lambda rng, size: rng.uniform(200, 400, size),
    "saturated": lambda rng, size: rng.normal(980, 100, size).clip(None, 999),
    "large": lambda rng, size: rng.normal(3e8, 5e7, size),
    "signed": lambda rng, size: rng.normal(0, 5000, size),
    "heavy": lambda rng, size: rng.lognormal(0, 2, size),
    "three digits": lambda rng, size: rng.normal(2.5, 0.3, size).round(2),
    "single": lambda rng, size: rng.lognormal(0, 2, size).astype(np.float32).astype(float),
    "counts": lambda rng, size: rng.negative_binomial(1, 0.003, size) * 1.0,
    "plateau": lambda rng, size: rng.normal(size=size).clip(0),
    "capped": lambda rng, size: rng.normal(size=size).clip(-1, 1),
}


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        *((kind, [-999]) for kind in ("narrow", "large", "signed", "heavy", "three digits")),
        ("narrow", [-9999, -999]),
        ("narrow", [-999, 1e30]),
        ("narrow", [0]),
        ("single", [float(np.float32(1e20))]),
        ("heavy", [-1]),
        ("broad", [0]),
        ("narrow", [np.finfo(float).max]),
    ],
)
def test_a_code_is_found_even_in_one_run(kind, codes, rng):
    y = np.r_[RESULTS[kind](rng, 60), codes]
    (told,) = describe_markers(["y"], [y])
    assert f"y is {' or '.join(f'{code:.12g}' for code in codes)} in {len(codes)} run" in told


@pytest.mark.parametrize("kind", RESULTS)
def test_results_are_seldom_taken_for_codes(kind, rng):
    told = [describe_markers(["y"], [RESULTS[kind](rng, size)]) for size in [20, 100] * 50]
    assert sum(map(len, told)) <= 2


def test_every_way_in_looks_for_them():
    def model(x):
        return -999.0 if x[0] > 1.2 else 3.5 - x[1]

    inputs = ot.Normal(2)
    sample = ot_elhs.SequentialLHSAlgorithm(model, inputs, 20, maximumRuns=20, seed=0)
    aimed = ot_elhs.SequentialReliabilityAlgorithm(
        model, 10, distribution=inputs, failsWhen="y0 < 0", maximumRuns=20, seed=0
    )
    for step in (sample.run, aimed.run):
        with pytest.warns(ot_elhs.DesignWarning, match="y0 is -999 in"):
            step()
    x, y = sample.getResult().getInputSample(), sample.getResult().getOutputSample()
    for step in (
        sample.getResult().getAnalysis,
        aimed.getResult().getAnalysis,
        lambda: ot_elhs.ReliabilityAnalysis(x, y, inputs, "<", 0),
    ):
        with pytest.warns(ot_elhs.DesignWarning, match="y0 is -999 in"):
            step()
