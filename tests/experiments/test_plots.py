import numpy as np
import openturns as ot
import pytest

import ot_elhs


@pytest.fixture
def result():
    experiment = ot_elhs.ExpandedLHSExperiment(
        ot.LHSExperiment(ot.Normal(10), 20), ot.Normal(10), 7
    )
    experiment.generate()
    return experiment.getResult()


def test_variables_are_chosen_by_name_and_have_their_marginals(result):
    layout, design = result.drawDesign(["x9", 2]), np.array(result.getDesign())
    assert (
        np.array(layout.getGraph(1, 0).getDrawable(0).getData()).tolist()
        == design[:20, [9, 2]].tolist()
    )
    heights = np.array(layout.getGraph(0, 0).getDrawable(0).getData())[1:-1:2, 1]
    assert heights.tolist() == np.histogram(design[:, 9], len(heights))[0].tolist()
    assert result.drawStrata("X7", "X3").getYTitle() == "X3 (probability)"
    with pytest.raises(ValueError, match="They are X0"):
        result.drawStrata("load")


def test_variables_that_are_left_out_are_reported(result):
    with pytest.warns(ot_elhs.DesignWarning, match="first 4 of the 10"):
        assert result.drawDesign().getNbRows() == 4
