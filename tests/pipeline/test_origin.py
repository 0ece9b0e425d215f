import numpy as np
import pandas as pd
import pytest
from sales import sales_table

import chordcast

WHOLE = sales_table(3)
RAGGED = WHOLE[(WHOLE.unique_id != "item-1") | (WHOLE.ds < "2022-08")]


def test_without_an_origin_a_note_counts_the_series_that_end_early():
    result = chordcast.forecast(RAGGED, 3, method="naive")
    assert result.forecasts.groupby("unique_id").ds.min().dt.strftime("%Y-%m").tolist() == [
        "2023-01",
        "2022-08",
        "2023-01",
    ]
    assert any(note.startswith("1 series ends before") and "--origin latest" in note for note in result.notes)


@pytest.mark.parametrize("method", ["naive", "ets", "auto"])
def test_the_latest_origin_gives_all_the_same_periods_with_wider_intervals_across_a_gap(method):
    own, shared = (chordcast.forecast(RAGGED, 3, method=method, origin=origin).forecasts for origin in (None, "latest"))
    assert shared.ds.tolist() == [*pd.date_range("2023-01", periods=3, freq="MS")] * 3
    widening = (shared["forecast-hi-95"] - shared["forecast-lo-95"]) / (own["forecast-hi-95"] - own["forecast-lo-95"])
    assert widening[shared.unique_id == "item-1"].min() > 1.1


@pytest.mark.parametrize("origin", ["2022-06", "2022-06-15", pd.Timestamp("2022-06-01")])
def test_a_dated_origin_ignores_later_rows(origin):
    spoiled = WHOLE.assign(y=np.where(WHOLE.ds > "2022-06", 1e9, WHOLE.y))
    result = chordcast.forecast(spoiled, 3, method="theta", origin=origin)
    pd.testing.assert_frame_equal(
        result.forecasts, chordcast.forecast(WHOLE[WHOLE.ds <= "2022-06"], 3, method="theta").forecasts
    )
    assert any("Ignored 18 later values" in note for note in result.notes)


@pytest.mark.parametrize(
    ("origin", "cutoffs"), [("latest", ["2022-04", "2022-08"]), ("2022-09", ["2022-01", "2022-05"])]
)
def test_a_backtests_series_share_their_cutoffs_and_only_real_values_are_scored(origin, cutoffs):
    rows = chordcast.backtest(RAGGED, 4, windows=2, method="naive", origin=origin).forecasts
    assert sorted(set(rows.cutoff.dt.strftime("%Y-%m"))) == cutoffs
    early = rows[rows.unique_id == "item-1"]
    assert len(early) and (early.y.isna() == (early.ds >= "2022-08")).all()
