import numpy as np
import pytest
from scipy import stats

from ot_elhs._spaces.ranks import correlate_ranks, rank_correlations, untied_ranks


def test_spearmans_matrix_is_scipys_and_a_constant_has_none(rng):
    points = rng.integers(6, size=(3, 40)) * 1.0
    found = rank_correlations(np.vstack([points, np.ones(40)]))
    assert found[:3, :3] == pytest.approx(stats.spearmanr(points.T).statistic)
    assert found[3].tolist() == [0, 0, 0, 1]


def test_ties_are_broken_apart_in_each_variable(rng):
    points = np.tile(np.arange(400) == 7, (2, 1)) * 1.0
    assert rank_correlations(points)[0, 1] == pytest.approx(1)
    ranks = untied_ranks(points, np.arange(2))
    assert abs(correlate_ranks(ranks)[0, 1]) < 0.15
    assert (np.sort(ranks) == np.arange(400) - 199.5).all()
    assert ranks.argmax(axis=1).tolist() == [7, 7]
