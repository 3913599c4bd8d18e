"""A slice of the search for silently wrong answers."""

import pytest

from benchmarks.answers import search
from benchmarks.problems.random_studies import Study
from benchmarks.studies import stops
from ot_elhs._estimates.statistics import one_output

SEEDS = 15, 16, 23, 24, 29, 33  # Small studies, which between them have many of the ingredients.


@pytest.mark.parametrize("seed", SEEDS)
def test_a_study_drawn_at_random_is_right_or_loud(seed):
    for trial in search.trials_of(seed):
        assert not trial.is_listed, trial
        alarms = not any("provisional" in text for text in trial.warnings) and trial.warnings
        assert not (trial.is_clean and alarms and trial.question != "rare event"), trial


def test_the_search_notices_an_answer_that_is_wrong(monkeypatch):
    seed = next(seed for seed in SEEDS if Study(seed).is_clean)
    monkeypatch.setattr(one_output.Statistics, "_choose", lambda *_: ((0.0, 0.0, 0.0), "classical"))
    assert "quantile" in [trial.question for trial in search.trials_of(seed) if trial.badness]


def test_the_search_counts_a_wrong_stop_apart_from_a_miss():
    ending = stops.random_ending(71)
    assert (ending.has_stopped, ending.misses, ending.is_wrong) == (True, False, False)
    near, far = (ending._replace(lower=0.8, upper=upper) for upper in (0.97, 0.95))
    assert stops.cells_of([ending, near, far, far._replace(has_stopped=False)])[3:5] == [1, 1]
