import numpy as np
import pandas as pd
import pytest
from shared_material import shared_path

from chordcast.evaluation import scores
from chordcast.evaluation.naive2 import naive2
from chordcast.evaluation.ranks import rank_margin, ranks, worse_than_best

M4_SEASONS = {"yearly": 1, "quarterly": 4, "weekly": 1, "hourly": 24}


def series_of(path):
    table = pd.read_parquet(path)
    ids, starts = np.unique(table["unique_id"].to_numpy(str), return_index=True)
    order = np.argsort(starts)
    return dict(zip(ids[order], np.split(table.iloc[:, -1].to_numpy(float), starts[order][1:]), strict=True))


@pytest.mark.parametrize("frequency", M4_SEASONS)
def test_naive2_reproduces_the_official_forecasts_and_scores(frequency):
    season = M4_SEASONS[frequency]
    train, test = (series_of(shared_path(f"data/m4_{frequency}_{part}.parquet")) for part in ("train", "test"))
    official = series_of(shared_path("data/m4_naive2.parquet"))
    actual = np.array([test[name] for name in train])
    ours = np.array([naive2(y, season, actual.shape[1]) for y in train.values()])
    assert np.isclose(ours, [official[name] for name in train], rtol=1e-5, atol=0).all(axis=1).mean() >= 0.999

    published = pd.read_csv(shared_path("data/m4_official_results.csv"))
    row = published.query("method == 'Naive2' and group == @frequency.title()").set_index("metric")["value"]
    scales = [scores.naive_scale(y, season) for y in train.values()]
    assert round(scores.smape(actual, ours).mean(), 3) == round(row["sMAPE"], 3)
    assert round(scores.mase(actual, ours, scales).mean(), 3) == round(row["MASE"], 3)


def test_msis_is_the_width_plus_the_penalised_misses():
    actual, lower, upper = np.array([5.0, 0.0, 12.0]), np.full(3, 2.0), np.full(3, 10.0)
    np.testing.assert_allclose(scores.msis(actual, lower, upper, 95, 2.0), [4, 44, 44])


def test_crps_of_a_normal_distribution_matches_its_closed_form():
    from scipy.stats import norm

    percentiles = norm.ppf(scores.CRPS_PROBABILITIES)[:, None]
    exact = 0.7 * (2 * norm.cdf(0.7) - 1) + 2 * norm.pdf(0.7) - 1 / np.sqrt(np.pi)
    assert scores.crps(np.array([0.7]), percentiles)[0] == pytest.approx(exact, rel=0.005)


def test_a_zero_denominator_gives_a_missing_score():
    zeros = np.zeros(2)
    assert np.isnan(scores.naive_scale(np.full(9, 3.0), 4))
    assert np.isnan(scores.mase(zeros, zeros + 1, 0.0)).all()
    assert np.isnan(scores.smape(zeros, zeros)).all()
    assert np.isnan(scores.skill(1.0, 0.0))


def test_tied_methods_share_their_mean_rank():
    np.testing.assert_array_equal(ranks(np.array([[3.0, 1.0, 1.0, 2.0]])), [[4, 1.5, 1.5, 3]])


def test_the_rank_test_separates_a_worse_method_but_not_equal_ones():
    errors = np.random.default_rng(0).normal(size=(300, 4)) + [0, 0, 0, 1]
    margin = rank_margin(4, 300)
    assert 2 * margin == pytest.approx(2.569 * np.sqrt(4 * 5 / 6 / 300), rel=1e-3)  # Nemenyi's critical difference
    assert worse_than_best(ranks(errors).mean(axis=0), margin).tolist() == [False, False, False, True]
