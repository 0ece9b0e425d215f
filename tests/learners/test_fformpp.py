import numpy as np
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_reference, mixed_series
from scipy.stats import multivariate_normal
from threadpoolctl import threadpool_limits

import chordcast
from chordcast.errors import OptionError
from chordcast.learners.fformpp.diagnostics import diagnose
from chordcast.learners.fformpp.posterior import Conditional, Design
from chordcast.learners.fformpp.sampler import sample_surface
from chordcast.learners.fformpp.surface import Basis
from chordcast.learners.training import train_model
from chordcast.pool.fits import PoolFits

WIDE_POOL = ("naive", "rw_drift", "theta", "white_noise", "ets", "arima")


def known_surface(x):
    """Two correlated responses with a bump, a kink and an interaction, none of them near a starting knot."""
    bump = 3 * np.exp(-((x[:, 0] - 1) ** 2 + (x[:, 1] + 0.8) ** 2) / 0.8)
    return np.column_stack([bump + np.abs(x[:, 2] - 1.1), 0.7 * bump - 0.5 * x[:, 2] + 0.4 * x[:, 0] * x[:, 1]])


def explained_variance(seed, move_knots):
    random = np.random.default_rng(seed)
    x, fresh = random.uniform(-1.7, 1.7, (2, 800, 3))
    y = known_surface(x) + random.multivariate_normal([0, 0], [[0.09, 0.05], [0.05, 0.09]], len(x))
    with threadpool_limits(1):
        surface, diagnostics = sample_surface(x, y, Basis(3, 2, 6), 400, seed, move_knots)
    truth = known_surface(fresh)
    return 1 - ((surface.predict(fresh) - truth) ** 2).mean(axis=0) / truth.var(axis=0), diagnostics


@pytest.mark.parametrize("seed", [0, 1])
def test_the_sampler_recovers_a_known_surface_and_moving_knots_beat_fixed_ones(seed):
    (moving, diagnostics), (fixed, _) = explained_variance(seed, True), explained_variance(seed, False)
    assert (moving >= 0.9).all() and (moving > fixed).all()
    assert 0.2 < diagnostics.knot_acceptance < 0.9


def small_problem(log_shrinkage):
    random, basis = np.random.default_rng(0), Basis(2, 1, 2)
    x, y = random.normal(size=(2, 25, 2))
    precision = np.array([[2.0, -0.8], [-0.8, 1.5]])
    return lambda knots: Conditional(Design(basis, x, y - y.mean(axis=0), knots), precision, np.array(log_shrinkage))


def test_the_evidence_is_the_gaussian_density_of_the_responses():
    state_at = small_problem([[0.0, -1], [0.5, -2], [1, 0.3]])

    def density(state):
        noise, design = np.linalg.inv(state.precision), state.design
        scales = np.exp(state.log_shrinkage / 2)[design.basis.part_of_column]
        prior = (np.kron(np.outer(s, s) * noise, np.outer(c, c)) for s, c in zip(scales, design.matrix.T, strict=True))
        return multivariate_normal(cov=np.kron(noise, np.eye(25)) + sum(prior)).logpdf(design.y.T.ravel())

    first, second = map(state_at, np.random.default_rng(1).normal(size=(2, 6)))
    assert first.log_evidence - second.log_evidence == pytest.approx(density(first) - density(second))


def test_the_gradient_in_the_knots_agrees_with_finite_differences():
    state_at, knots = small_problem([[0.0, 0], [-1, -1], [1, 1]]), np.random.default_rng(1).normal(size=6)
    slopes = [(state_at(knots + h).log_evidence - state_at(knots - h).log_evidence) / 2e-6 for h in 1e-6 * np.eye(6)]
    np.testing.assert_allclose(state_at(knots).gradient(), slopes, rtol=1e-4)


def test_a_drifting_chain_is_reported_and_a_settled_one_passes():
    noise, rates = np.random.default_rng(0).normal(size=(200, 30)), np.full((200, 2), 0.5)
    assert diagnose(noise, rates).converged and diagnose(noise, rates).effective_draws > 120
    assert "hasn't converged" in diagnose(noise.cumsum(axis=0), rates).describe()
    assert "R-hat" in mixed_model("fformpp").notes[0]


@pytest.fixture(scope="module")
def wide_model():
    return chordcast.train(
        mixed_collection(200, 1), HORIZON, method="fformpp", pool=WIDE_POOL, settings={"iterations": 60}
    )


@pytest.mark.parametrize(("combine", "count"), [("median", 4), ("best", 1)])
def test_only_the_members_predicted_to_do_best_are_fitted(wide_model, combine, count):
    model = wide_model.with_settings({"combine": combine})
    for name, y in mixed_series(10, seed=9).items():
        fits = PoolFits(name, y, (), HORIZON, 0)
        combined = model.combine(fits)
        combined.quantiles(np.array([0.1, 0.9]))
        predicted = model.learner.scores(model.read_features(y)[0][None])[0]
        assert (
            set(fits.fitted) == set(combined.weights) == {WIDE_POOL[index] for index in np.argsort(predicted)[:count]}
        )
        np.testing.assert_array_equal(combined.mean, np.median([fits[name].mean for name in fits.fitted], axis=0))


def test_a_member_that_fails_gives_way_to_the_next_best():
    model, y = mixed_model("fformpp").with_settings({"combine": "best"}), mixed_series(2, seed=9)["growth-1"]
    fits = PoolFits("a", y, (), HORIZON, 0)
    (best,) = model.combine(fits).weights
    fits.failures[best] = "it diverged"
    assert len(model.combine(fits).weights.keys() - {best}) == 1


def test_features_that_are_all_missing_leave_the_members_average_errors():
    reference = mixed_reference().take(np.arange(100))
    reference.features[:] = np.nan
    model = train_model(reference, "fformpp", POOL, {"iterations": 40})
    assert any("constant or missing" in note for note in model.notes)
    typical = np.exp(np.log(reference.mase()).mean(axis=0))
    np.testing.assert_allclose(model.learner.scores(model.sample_features[:1])[0], typical, rtol=1e-6)


def test_a_setting_out_of_range_is_named():
    with pytest.raises(OptionError, match="iterations must be from 20"):
        train_model(mixed_reference(), "fformpp", POOL, {"iterations": 3})
