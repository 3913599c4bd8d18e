"""Marginals of many kinds, for property tests."""

import numpy as np
import openturns as ot
from hypothesis import strategies as st

Listed = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined


@st.composite
def levels(draw):
    rng, count = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(2, 40))
    gaps = np.exp(draw(st.sampled_from([0, 1, 4])) * rng.normal(size=count))
    values = np.cumsum(gaps * draw(st.sampled_from([1.0, 2.0])) ** np.arange(count))
    return Listed(values[:, None], rng.dirichlet(np.full(count, draw(st.sampled_from([2, 50])))))


SHAPES = st.floats(0.6, 6)
MARGINALS = st.one_of(
    levels(),
    st.builds(ot.Beta, SHAPES, SHAPES, st.just(1.0), st.floats(2, 1e4)),
    st.builds(ot.Triangular, st.just(0.0), st.floats(0.1, 4), st.just(5.0)),
    st.builds(ot.Normal, st.floats(-9, 9), SHAPES),
    st.builds(ot.Gamma, st.floats(4, 30), SHAPES),
    st.builds(ot.Poisson, SHAPES),
    st.builds(lambda gap: ot.Mixture([ot.Uniform(0, 1), ot.Uniform(1 + gap, 9)], [1, 2]), SHAPES),
)
