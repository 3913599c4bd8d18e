import itertools
from functools import reduce
from operator import xor

import naive
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import ot_elhs
from ot_elhs._core.boslhs import binning, doubling, orientations
from ot_elhs._core.boslhs.exchange_kernels import pair_energy
from ot_elhs._core.criteria import Criterion
from ot_elhs._core.kinds import NAMES
from ot_elhs.chaospy import boslhs_samples

EQUATION_15 = [[1, -3, -5, 7], [3, 1, -7, -5], [7, -5, 3, -1], [5, 7, 1, 3]]
EQUATION_6 = [
    [1, -3, -5, 7, -9, 11, 13, -15],
    [3, 1, -7, -5, -11, -9, 15, 13],
    [7, -5, 3, -1, -15, 13, -11, 9],
    [5, 7, 1, 3, -13, -15, -9, -11],
    [15, -13, -11, 9, 7, -5, -3, 1],
    [13, 15, -9, -11, 5, 7, -1, -3],
    [9, -11, 13, -15, 1, -3, 5, -7],
    [11, 9, 15, 13, 3, 1, 7, 5],
]


def basis_with_ones(width, count):
    words = orientations.nested_basis(width, tuple(range(width)), count)
    return np.vstack([np.ones(width, np.uint8), words])


def assert_boslhs(unit):
    half = len(unit) // 2
    assert naive.grade(unit) == 1
    assert np.abs(unit[:half] + unit[half:] - 1).max() < 1e-15
    assert naive.is_binning_optimal(unit, 2)


@pytest.mark.parametrize("axes", [EQUATION_15, EQUATION_6])
def test_initial_designs_of_the_thesis(axes):
    assert doubling.orthogonal_design(len(axes)).tolist() == axes + (-np.array(axes)).tolist()


def test_standard_array_for_four_dimensions():
    words = ["".join(map(str, w)) for w in orientations.span(basis_with_ones(4, 3)).T]
    assert set(words[:8]) == {"0000", "0101", "0011", "0110", "1111", "1010", "1100", "1001"}
    assert set(words[8:]) == {"1000", "1101", "1011", "1110", "0111", "0010", "0100", "0001"}


@pytest.mark.parametrize(("width", "leaders"), [(16, 6), (32, 20)])
def test_first_orientations_are_distinct_and_four_apart(width, leaders):
    # The 2^leaders orientations together are the linear code that these words span. They are
    # distinct if the words are independent, and four apart if no word of weight 1 to 3 is in it.
    count = width.bit_length() - 1 + leaders
    echelon = []

    def remainder(word):
        return reduce(lambda rest, pivot: min(rest, rest ^ pivot), echelon, word)

    for row in basis_with_ones(width, count):
        echelon.append(remainder(int("".join(map(str, row)), 2)))
    assert len(echelon) == count + 1
    assert all(echelon)
    for weight in (1, 2, 3):
        for bits in itertools.combinations([1 << bit for bit in range(width)], weight):
            assert remainder(reduce(xor, bits))


@pytest.mark.parametrize(
    ("width", "rank", "distance"),
    [(16, 5, 8), (16, 7, 6), (32, 11, 12), (32, 16, 8), (64, 16, 24), (256, 13, 120)],
)
def test_nested_codes_have_the_distances_of_the_extended_bch_codes(width, rank, distance):
    weights = orientations.span(basis_with_ones(width, rank - 1)).sum(axis=0)
    assert weights[1:].min() == distance


def test_octants_of_2048_by_32_are_twelve_apart():
    assert round(pdist(boslhs_samples(2048, 32, seed=0).T > 0.5, "hamming").min() * 32) == 12


@pytest.mark.parametrize("dimension", [1, 2, 4, 8, 16, 32, 64, 256, 3, 5, 6, 7, 9, 12, 20, 100])
def test_designs_are_latin_symmetric_and_binning_optimal(dimension):
    smallest = 2 * doubling.built_width(dimension)
    for step in range(8 if dimension < 10 else 3):
        unit = boslhs_samples(smallest << step, dimension, random_shift=step % 2, seed=step).T
        assert_boslhs(unit)
        assert ot_elhs.isBinningOptimal(unit, naive.cube(dimension))


@pytest.mark.parametrize(("dimension", "size", "thesis"), [(4, 256, 0.0169), (8, 512, 0.0434)])
def test_discrepancy_matches_the_thesis_and_exchanges_lower_it(dimension, size, thesis):
    def c2(**options):
        return naive.loss(boslhs_samples(size, dimension, random_shift=False, **options).T, "c2")

    assert np.mean([c2(seed=seed) for seed in range(20)]) == pytest.approx(thesis, rel=0.04)
    assert c2(criterion="c2", seed=0) < 0.8 * thesis


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dimension", [3, 4, 9])
def test_exchanges_keep_the_properties(name, dimension):
    unit = boslhs_samples(128, dimension, criterion=name, iterations=5000, seed=0).T
    assert_boslhs(unit)
    plain = [naive.loss(boslhs_samples(128, dimension, seed=seed).T, name) for seed in range(10)]
    assert naive.loss(unit, name) < np.mean(plain)


@pytest.mark.parametrize("name", ["smooth", "wraparound", "c2", "phip"])
def test_exchange_energy_tracks_the_whole_criterion(name, rng):
    half, energies, totals = rng.random((3, 10)) - 0.5, [], []
    for _ in range(2):
        half[:, [2, 7]] *= rng.choice([-1, 1], (3, 2))
        x = np.hstack([half, -half])
        energies.append(pair_energy(x, 2, 7, Criterion(name).kind, 1.0, 4.0, np.empty(20)))
        loss = naive.loss(x.T + 0.5, name, 4)
        totals.append(loss**4 if name == "phip" else 200 * loss**2)
    assert totals[0] != pytest.approx(totals[1])
    assert 2 * (energies[1] - energies[0]) == pytest.approx(totals[1] - totals[0])


@pytest.mark.parametrize("dimension", [2, 3, 70])
def test_z_order_interleaves_bits_with_the_first_coordinate_lowest(dimension):
    index = naive.strata_of(boslhs_samples(256, dimension, seed=0), 256)
    keys = [
        sum(
            (int(k) >> bit & 1) << bit * dimension + j
            for j, k in enumerate(row)
            for bit in range(8)
        )
        for row in index.T
    ]
    assert binning.z_order(index, 256).tolist() == sorted(range(256), key=keys.__getitem__)


@given(st.integers(1, 12), st.integers(1, 3), st.sampled_from([2, 3, 5]), st.integers(0, 9999))
def test_binning_test_equals_its_definition(size, dimension, base, seed):
    unit = naive.lhs(size, dimension, np.random.default_rng(seed))
    verdict = ot_elhs.isBinningOptimal(unit, naive.cube(dimension), base)
    assert verdict == naive.is_binning_optimal(unit, base)


def test_binning_test_on_known_cases(rng):
    assert not ot_elhs.isBinningOptimal(naive.lhs(256, 4, rng), naive.cube(4))
    grid = (np.array(list(itertools.product(range(9), repeat=2))) + 0.5) / 9
    assert ot_elhs.isBinningOptimal(grid, naive.cube(2), base=3)
    for differing in (0, 199):  # One bit out of 200 tells the two points apart.
        pair = np.full((2, 200), 0.2)
        assert not ot_elhs.isBinningOptimal(pair, naive.cube(200))
        pair[1, differing] = 0.7
        assert ot_elhs.isBinningOptimal(pair, naive.cube(200))
    with pytest.raises(ValueError, match="prime"):
        ot_elhs.isBinningOptimal(grid, naive.cube(2), base=9)


def test_sizes_are_never_rounded_and_the_result_names_the_properties():
    with pytest.raises(ValueError, match=r"64 and 128.*expand a BOSLHS of 64 by 36"):
        boslhs_samples(100, 4)
    with pytest.raises(ValueError, match=r"at least 16 points.*expand"):
        boslhs_samples(8, 5)
    experiment = ot_elhs.BOSLHSExperiment(ot.Normal(5), 16)
    experiment.generate()
    assert "symmetric and binning optimal (5 of the 8 columns" in str(experiment.getResult())


def test_seeds_give_different_sets_at_the_smallest_size():
    designs = [boslhs_samples(16, 8, random_shift=False, seed=seed).T for seed in range(10)]
    assert len({frozenset(map(tuple, design)) for design in designs}) == 10
