import itertools

import naive
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from packings import packing_of

from ot_elhs._core.reuse.beliefs import random_beliefs
from ot_elhs._core.reuse.beliefs_kernels import pass_messages
from ot_elhs._core.reuse.local_search import LocalSearch
from ot_elhs._core.reuse.packing_kernels import take_in_order


@settings(max_examples=40)
@given(st.integers(1, 7), st.integers(1, 3), st.integers(1, 6), st.integers(0, 999))
def test_messages_equal_their_naive_twin(rows, dimension, size, seed):
    rng = np.random.default_rng(seed)
    first = rng.integers(size, size=(dimension, rows))
    last = np.minimum(first + rng.choice([0, 0, 1, 2], first.shape), size - 1)
    state, feedback = random_beliefs(packing_of(first, last, size), rng), np.linspace(0, 0.3, 10)
    state.claims[:], state.weights[:] = 0, 3
    pass_messages(state, feedback)
    places = [
        [[(v, k) for k in range(first[v, row], last[v, row] + 1)] for v in range(dimension)]
        for row in range(rows)
    ]
    np.testing.assert_allclose(state.odds, naive.belief_odds(places, {}, 3, feedback), rtol=1e-8)


def test_odds_are_exact_where_clashes_form_a_tree(rng):
    strata = np.array([[0, 0, 0], [0, 1, 1], [0, 2, 2], [1, 1, 3], [2, 3, 3], [3, 4, 0], [3, 5, 4]])
    state = random_beliefs(packing_of(strata.T, strata.T, 6), rng)
    state.weights[:] = 5
    pass_messages(state, np.zeros(20))
    subsets = np.array(list(itertools.product([False, True], repeat=7)))
    fits = [len(naive.first_fit(strata, np.flatnonzero(rows))) == rows.sum() for rows in subsets]
    weights = 5.0 ** subsets.sum(axis=1) * fits
    np.testing.assert_allclose(state.odds, (weights @ subsets) / (weights @ ~subsets))


@given(st.integers(1, 60), st.integers(1, 5), st.integers(1, 40), st.integers(0, 999))
def test_taking_rows_in_order_equals_its_naive_twin(rows, dimension, size, seed):
    rng = np.random.default_rng(seed)
    strata, order = rng.integers(size, size=(rows, dimension)), rng.permutation(rows)
    state = LocalSearch(packing_of(strata.T, strata.T, size), rng)._bare
    take_in_order(state, order)
    assert np.flatnonzero(state.seat[:, 0] >= 0).tolist() == naive.first_fit(strata, order)


def test_the_ranking_keeps_more_than_annealing_alone_and_every_mandatory_row(rng):
    size, rows = 2000, 10_000
    first = rng.integers(size, size=(5, rows))
    first[:, :20] = np.arange(0, 200, 10)
    last = np.minimum(first + (rng.random(first.shape) < 0.05), size - 1)
    problem = packing_of(first, last, size, np.arange(rows) < 20)
    ranked, alone = LocalSearch(problem, rng), LocalSearch(problem, rng)
    alone._rankings = None
    for _ in range(20):
        ranked.advance()
        alone.advance()
    assert ranked.best.sum() > 1.005 * alone.best.sum()
    assert ranked.best[:20].all()
    assert problem.take(ranked.best).bound() == ranked.best.sum()
