import chaospy
import naive
import numpy as np
import openturns as ot
import pytest

import ot_elhs
from ot_elhs._designs import openturns_engines
from ot_elhs.chaospy import optimal_samples, register_rules

PEERS = {"c2": ot.SpaceFillingC2, "phip": ot.SpaceFillingPhiP, "mindist": ot.SpaceFillingMinDist}


def optimal(size, dimension, name, **options):
    return optimal_samples(size, dimension, criterion=name, **options).T


@pytest.mark.parametrize(("name", "size"), [("c2", 100), ("phip", 30), ("mindist", 30)])
def test_fitted_profile_beats_the_defaults_at_equal_moves(name, size):
    peer = ot.SimulatedAnnealingLHS(ot.LHSExperiment(naive.cube(5), size, True), PEERS[name]())
    moves = ot.GeometricProfile().getIMax()
    ours = [naive.loss(optimal(size, 5, name, iterations=moves, seed=s), name) for s in range(8)]
    assert np.mean(ours) < np.mean([naive.loss(peer.generate(), name) for _ in range(8)])


@pytest.mark.parametrize("engine", ["openturns", "montecarlo", "native"])
@pytest.mark.parametrize("name", PEERS)
def test_every_engine_improves_a_centred_design(engine, name, rng):
    design = optimal(12, 3, name, engine=engine, random_shift=False, iterations=500, seed=0)
    assert (np.sort(design.T) == (np.arange(12) + 0.5) / 12).all()
    plain = [naive.loss(naive.lhs(12, 3, rng, centred=True), name) for _ in range(200)]
    assert naive.loss(design, name) < np.quantile(plain, 0.05)


@pytest.mark.parametrize("engine", ["openturns", "montecarlo"])
def test_what_an_engine_lacks_names_the_one_that_has_it(engine):
    with pytest.raises(ValueError, match='engine="native" has it'):
        optimal(10, 2, "wraparound", engine=engine)
    with pytest.raises(ValueError, match='engine="native" takes 50,000'):
        optimal(50_000, 2, "c2", engine=engine)


@pytest.mark.parametrize("engine", ["openturns", "montecarlo"])
def test_long_work_in_another_process_gives_the_same_design_and_can_be_stopped(engine, monkeypatch):
    here, reports = optimal(12, 3, "phip", engine=engine, iterations=200, seed=0), []
    monkeypatch.setattr(openturns_engines, "_LONG_TERMS", 0)
    apart = optimal(12, 3, "phip", engine=engine, iterations=200, seed=0, progress=reports.append)
    assert (apart == here).all()
    assert len(reports) > 4

    def interrupt(percent):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimal(4, 2, "c2", engine=engine, iterations=10**9, progress=interrupt)


def test_one_point_takes_no_move_and_accessors_agree():
    experiment = ot_elhs.OptimalBaseExperiment(naive.cube(3), 1, iterations=10**12)
    experiment.setRandomShift(False)
    experiment.setEngine("montecarlo")
    assert (experiment.getRandomShift(), experiment.getEngine()) == (False, "montecarlo")
    assert list(experiment.generate()[0]) == [0.5] * 3
    assert experiment.getResult().getIterations() == 0


def test_distance_search_finds_the_proven_optimum_in_two_dimensions():
    design = optimal(20, 2, "mindist", engine="native", random_shift=False, seed=0)
    assert (20 * naive.loss(design, "mindist")) ** 2 == pytest.approx(18)


def test_a_large_design_starts_far_better_than_a_random_one(rng):
    design = optimal(3000, 4, "c2", engine="native", iterations=10, seed=0)
    assert naive.grade(design) == 1
    assert naive.loss(design, "c2") < 0.3 * naive.loss(naive.lhs(3000, 4, rng), "c2")


@pytest.mark.parametrize(("dimension", "factor"), [(3, 10), (5, 2)])
def test_a_large_design_is_spread_out_at_default_effort(dimension, factor, rng):
    design = optimal(5000, dimension, "mindist", engine="native", seed=0)
    assert naive.grade(design) == 1
    assert naive.loss(design, "mindist") < factor * naive.loss(
        naive.lhs(5000, dimension, rng), "mindist"
    )


@pytest.mark.parametrize("rule", ["boslhs", "optimal_lhs"])
def test_registered_rules_follow_chaospy_seeds(rule):
    register_rules()
    distribution = chaospy.J(chaospy.Normal(), chaospy.Uniform(2, 3))
    samples = distribution.sample(16, rule=rule, seed=1)
    assert naive.grade(distribution.fwd(samples).T) == 1
    assert (samples == distribution.sample(16, rule=rule, seed=1)).all()
    assert (samples != distribution.sample(16, rule=rule, seed=2)).any()
