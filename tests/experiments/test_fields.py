import numpy as np
import openturns as ot
import pytest

import ot_elhs

MESH = ot.RegularGrid(0.0, 0.5, 4)


def series(x):
    return np.outer(np.arange(4), [x[0], -x[0]])


def fields(points, mesh=MESH, names=("a", "b"), order=slice(None)):
    found = ot.ProcessSample(mesh, 0, 2)
    for x in points:
        values = ot.Sample(series(x)[:, order].copy())
        values.setDescription(list(names[order]))
        found.add(values)
    return found


def test_merged_outputs_keep_their_shape_and_their_mesh():
    old = [[-1.0], [1.0]]
    experiment = ot_elhs.ExpandedLHSExperiment(old, ot.Normal(), 2)
    design, result = experiment.generate(), experiment.getResult()
    new, wanted = result.getNewPoints(), np.array([series(x) for x in design])
    assert (result.mergeOutputs(wanted[:2], wanted[2:]) == wanted).all()
    merged = result.mergeOutputs(fields(old), fields(new, order=slice(None, None, -1)))
    assert np.array([merged[i] for i in range(4)]).tolist() == wanted.tolist()
    assert merged.getTimeGrid() == MESH
    with pytest.raises(ValueError, match="different meshes"):
        result.mergeOutputs(fields(old), fields(new, ot.RegularGrid(0.0, 1.0, 4)))
    with pytest.raises(ValueError, match="has shape"):
        result.mergeOutputs(wanted[:2], wanted[2:].transpose(0, 2, 1))


@pytest.mark.parametrize("step", [1.0, 0.5])
def test_a_study_keeps_the_shape_through_its_journal(step, tmp_path):
    model = series if step == 1 else ot.PythonPointToFieldFunction(1, MESH, 2, series)
    for own in (model, pytest.fail):
        study = ot_elhs.SequentialLHSAlgorithm(
            own, ot.Normal(), 3, maximumRuns=6, journal=tmp_path / "j"
        )
        study.run()
        result = study.getResult()
        assert result.getOutputArray().tolist() == [
            series(x).tolist() for x in result.getInputSample()
        ]
        assert result.getOutputProcessSample().getTimeGrid().getStep() == step
        assert result.getOutputSample().getDimension() == 8
