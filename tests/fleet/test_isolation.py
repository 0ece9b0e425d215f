"""A series that takes its process down is named in `problems`, and the others don't notice."""

import pandas as pd
import pytest
from queue_support import PATIENCE, sales
from shops import assert_adds_up
from troublesome_members import HANGS, SEGFAULTS, SEGFAULTS_LATER

import chordcast


@pytest.fixture(scope="module")
def private():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHORDCAST_SERIES_LIMIT_SECONDS", "4")
        with chordcast.Client(workers=2) as client:
            yield client


def assert_others_unaffected(result, data, guilty):
    calm = chordcast.forecast(data[~data.unique_id.isin(guilty)], 3, method="troublesome")
    others = result.forecasts[~result.forecasts.unique_id.isin(guilty)].reset_index(drop=True)
    pd.testing.assert_frame_equal(others, calm.forecasts, check_exact=True)


@pytest.mark.parametrize(("mark", "reason"), [(SEGFAULTS, "crashed its process"), (HANGS, "ran out of time")])
def test_a_member_that_crashes_or_hangs_is_named_and_gets_a_stand_in(private, mark, reason):
    data = sales(30, marks={11: mark})
    result = private.forecast(data, 3, method="troublesome", chunk_size=20).result(PATIENCE)
    [problem] = result.problems.itertuples()
    assert (problem.unique_id, problem.kind, problem.member) == ("s11", "member_failed", "troublesome")
    assert reason in problem.message
    assert len(result.forecasts) == 90
    assert_others_unaffected(result, data, ["s11"])


def test_series_that_crash_outside_any_fit_are_left_without_a_forecast(private):
    data = sales(30, marks={0: SEGFAULTS_LATER, 19: SEGFAULTS_LATER})
    job = private.forecast(data, 3, method="troublesome", chunk_size=20)
    result = job.result(PATIENCE)
    assert result.problems[["unique_id", "kind"]].values.tolist() == [["s0", "no_forecast"], ["s19", "no_forecast"]]
    assert len(result.forecasts) == 84
    assert job.status().problems == 2
    assert_others_unaffected(result, data, ["s0", "s19"])


def test_a_series_that_crashes_stays_in_its_totals(private):
    job = private.forecast(sales(6, marks={2: SEGFAULTS_LATER}), 3, method="troublesome", hierarchy="unique_id")
    result = job.result(PATIENCE)
    assert result.problems[["unique_id", "kind"]].values.tolist() == [["s2", "stand_in"]]
    assert len(result.forecasts) == 21
    assert_adds_up(result.forecasts, "forecast", ["unique_id_key"])


def test_a_member_convicted_on_a_holdout_is_not_given_that_series_again(private):
    job = private.forecast(sales(100, 30, marks={5: SEGFAULTS}), 3, method="fforma", pool="naive,troublesome")
    problems = job.result(PATIENCE).problems.query("kind != 'outside_training_range'")
    assert problems[["unique_id", "member"]].values.tolist() == [["s5", "troublesome"]]
    assert job.status().retries == 2
