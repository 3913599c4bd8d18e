"""The published designs, and the distributions that their authors give."""

import numpy as np
import openturns as ot


def _uniform(*bounds):
    return [ot.Uniform(*pair) for pair in bounds]


_DESIGNS = {
    "Quijote": (
        "quijote_lh.txt",
        {},
        _uniform((0.1, 0.5), (0.03, 0.07), (0.5, 0.9), (0.8, 1.2), (0.6, 1.0)),
    ),
    "CAMELS": (
        "camels_tng_lh.txt",
        {"usecols": range(1, 7)},
        _uniform((0.1, 0.5), (0.6, 1.0))
        + [ot.LogUniform(-np.log(k), np.log(k)) for k in (4, 4, 2, 2)],
    ),
    "emuPK": (
        "emupk_r_maximin.csv",
        {"usecols": range(1, 6), "delimiter": ","},
        _uniform((0, 1)) * 5,
    ),
    "Dakota": ("dakota_rosenbrock_grid.dat", {"usecols": (3, 2)}, _uniform((-2, 2)) * 2),
}


def load(folder, name):
    """Return the runs and their distribution."""
    file, options, marginals = _DESIGNS[name]
    return np.loadtxt(folder / file, skiprows=1, **options), ot.JointDistribution(marginals)
