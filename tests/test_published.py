"""Real designs, when they lie beside the checkout."""

import numpy as np
import openturns as ot
import pytest

import ot_elhs

QUIJOTE = [(0.1, 0.5), (0.03, 0.07), (0.5, 0.9), (0.8, 1.2), (0.6, 1.0)]


def load(folder, name):
    def box(bounds):
        return [ot.Uniform(*pair) for pair in bounds]

    logs = [ot.LogUniform(-np.log(top), np.log(top)) for top in (4, 4, 2, 2)]
    marginals, options = {
        "quijote_lh.txt": (box(QUIJOTE), {}),
        "camels_tng_lh.txt": (box([(0.1, 0.5), (0.6, 1.0)]) + logs, {"usecols": range(1, 7)}),
        "emupk_r_maximin.csv": (box([(0, 1)] * 5), {"usecols": range(1, 6), "delimiter": ","}),
        "dakota_rosenbrock_grid.dat": (box([(-2, 2)] * 2), {"usecols": (3, 2)}),
    }[name]
    return np.loadtxt(folder / name, skiprows=1, **options), ot.JointDistribution(marginals)


@pytest.mark.parametrize(
    ("name", "added", "strict"),
    [
        ("quijote_lh.txt", 2000, True),
        ("quijote_lh.txt", 700, None),
        ("camels_tng_lh.txt", 1000, True),
    ],
)
def test_expansion(published, name, added, strict):
    runs, distribution = load(published, name)
    design = ot_elhs.ExpandedLHSExperiment(runs, distribution, added, iterations=999).generate()
    grade = ot_elhs.computeGrade(design, distribution)
    assert grade == ot_elhs.predictGrades(runs, distribution, [added])[0]
    assert grade == 1 or not strict


@pytest.mark.parametrize(
    ("name", "size", "kept"),
    [
        ("emupk_r_maximin.csv", 1100, 652),
        ("emupk_r_maximin.csv", 1300, 722),
        ("emupk_r_maximin.csv", 1500, 803),
        ("emupk_r_maximin.csv", 2000, 1000),
        ("quijote_lh.txt", 1800, 1420),
        ("dakota_rosenbrock_grid.dat", 20, 9),
    ],
)
def test_reuse(published, name, size, kept):
    experiment = ot_elhs.LHSFromSampleExperiment(*load(published, name), size, spaceFilling=None)
    experiment.generate()
    result = experiment.getResult()
    assert (len(result.getKeptIndices()), result.isProvenOptimal()) == (kept, True)
