import numpy as np
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_reference

import chordcast
from chordcast.learners.fforma.boosting import expected_loss, gradient_and_hessian
from chordcast.learners.fforma.intervals import fit_coefficients


def test_the_gradient_agrees_with_finite_differences_and_the_hessian_is_a_bound():
    random = np.random.default_rng(0)
    margins, losses = random.normal(size=(50, 5)), random.exponential(size=(50, 5))
    gradient, hessian = gradient_and_hessian(margins, losses)
    for member, nudge in enumerate(np.eye(5) * 1e-4):
        above, here, below = (expected_loss(margins + sign * nudge, losses) for sign in (1, 0, -1))
        np.testing.assert_allclose(gradient[:, member], (above - below) / 2e-4, atol=1e-8)
        assert (hessian[:, member] > 0).all()
        costlier = gradient[:, member] > 0
        assert (hessian[:, member] >= (above - 2 * here + below) / 1e-8 - 1e-6)[costlier].all()


def test_weights_follow_the_feature_that_decides_the_best_member():
    weights = chordcast.forecast(mixed_collection(60, seed=2), HORIZON, model=mixed_model("fforma")).weights
    growth = weights["unique_id"].str.startswith("growth")
    assert weights.loc[growth, "rw_drift"].mean() > 0.8 and weights.loc[~growth, "rw_drift"].mean() < 0.1


def test_the_heaviest_member_alone_can_be_chosen_when_applying():
    table, model = mixed_collection(6, seed=2), mixed_model("fforma")
    blended, best = (
        chordcast.forecast(table, HORIZON, model=model, settings=settings).weights.set_index("unique_id")
        for settings in (None, "combine=best")
    )
    assert (best.max(axis=1) == 1).all() and (best.idxmax(axis=1) == blended.idxmax(axis=1)).all()


def test_interval_coefficients_find_the_radius_that_tells_the_errors_size():
    random = np.random.default_rng(0)
    spreads = random.lognormal(size=(20000, 3, 1))
    coefficients = fit_coefficients(np.abs(2 * spreads[:, 1] * random.normal(size=(20000, 1))), spreads, (80, 95))
    np.testing.assert_allclose(coefficients[:, :, 0], [[0, 2, 0]] * 2, atol=0.1)


@pytest.mark.parametrize("level", [60, 95])
def test_intervals_cover_about_their_level_on_fresh_series(level):
    fresh = mixed_collection(300, seed=3)
    forecasts = chordcast.forecast(
        fresh.without_last(HORIZON), HORIZON, model=mixed_model("fforma"), level=level
    ).forecasts
    rows = forecasts.merge(fresh.to_table().to_pandas())
    assert rows["y"].between(rows[f"forecast-lo-{level}"], rows[f"forecast-hi-{level}"]).mean() == pytest.approx(
        level / 100, abs=0.05
    )


def test_tuning_reports_what_it_chose():
    model = chordcast.train(mixed_reference(), method="fforma", pool=POOL, settings={"tune": 3})
    assert "Tuning chose rounds" in model.notes[-1]
