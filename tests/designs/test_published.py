"""Real designs, when they lie beside the checkout."""

import pytest

import ot_elhs
from benchmarks.problems.published import load


@pytest.mark.parametrize(("name", "added"), [("Quijote", 2000), ("Quijote", 700), ("CAMELS", 1000)])
def test_expansion(published, name, added):
    runs, distribution = load(published, name)
    design = ot_elhs.ExpandedLHSExperiment(runs, distribution, added, iterations=999).generate()
    grade = ot_elhs.computeGrade(design, distribution)
    assert grade == ot_elhs.predictGrades(runs, distribution, [added])[0] == 1


@pytest.mark.parametrize(
    ("name", "size", "kept"),
    [
        ("emuPK", 1100, 652),
        ("emuPK", 1300, 722),
        ("emuPK", 1500, 803),
        ("emuPK", 2000, 1000),
        ("Quijote", 1800, 1420),
        ("Dakota", 20, 9),
    ],
)
def test_reuse(published, name, size, kept):
    experiment = ot_elhs.LHSFromSampleExperiment(*load(published, name), size, spaceFilling=None)
    experiment.generate()
    result = experiment.getResult()
    assert (len(result.getKeptIndices()), result.isProvenOptimal()) == (kept, True)
