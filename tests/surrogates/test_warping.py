import numpy as np
import pytest

from ot_elhs._surrogates.warping import Warp, other_warps, plain_warps


def every_warp(y, thresholds):
    others = [w.take(row) for w in other_warps(y, thresholds) for row in range(len(w.scale))]
    return [*plain_warps(y, thresholds), *others, Warp("power", y.min() - 1, 0.4)]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_warp_rises_with_the_slope_that_it_claims(rng, sign):
    y = sign * rng.lognormal(size=30)
    for warp in every_warp(y, np.array([2.0 * sign])):
        own = y[y != warp.pivot]  # A bend has no one slope.
        slopes = (warp(own + 1e-7) - warp(own - 1e-7)) / 2e-7
        assert np.log(slopes).sum() == pytest.approx(warp.log_slope(own), abs=1e-4)
        assert warp.held_near(y).back(warp(y)) == pytest.approx(y)


def test_many_warps_at_once_are_each_of_them(rng):
    y = rng.lognormal(size=12)
    for warps in other_warps(y, y[:0]):
        each = [warps.take(row) for row in range(len(warps.scale))]
        assert warps(y) == pytest.approx(np.array([warp(y) for warp in each]))
        assert warps.log_slope(y) == pytest.approx([warp.log_slope(y) for warp in each])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wild_value_is_mapped_back_to_a_tame_one_and_the_order_is_kept(rng, sign):
    y, mapped = sign * rng.uniform(1, 3, 30), np.linspace(-1000, 1000, 4001)
    for warp in every_warp(y, y[:0]):
        if warp.kind in ("log", "asinh"):
            back = warp.held_near(y).back(mapped)
            assert (np.diff(back) >= 0).all()
            assert np.abs(back).max() < 100


def test_a_logarithm_grows_freely_only_as_far_as_its_errors_allow(rng):
    y = np.exp(rng.uniform(0, 10, 30))
    warp = plain_warps(y, y)[1].held_near(y)
    far = warp(1000 * y.max(keepdims=True))
    assert warp.as_trusted(y, 1e-9 * y).back(far) == pytest.approx(1000 * y.max())
    assert 10 < warp.as_trusted(y, np.full(30, 0.01 * y.std())).back(far) / y.max() < 50
