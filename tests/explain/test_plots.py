import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_series
from planted_models import DECIDER, PARTNER, planted_model

import chordcast
from chordcast import explain
from chordcast.data.collection import Collection
from chordcast.errors import OptionError

AWKWARD = r'$\frac{$ <b>"Чай"</b> $x_1$'


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def result():
    table = Collection.from_arrays(["tea-green", AWKWARD], list(mixed_series(2, seed=1).values()), freq="yearly")
    return chordcast.forecast(table, HORIZON, model=mixed_model("fforma"), keep_paths=True, paths=50)


@pytest.fixture(scope="module")
def backtest():
    return chordcast.backtest(mixed_collection(20, seed=1), HORIZON, method=POOL[:3], windows=2)


def rendered(ax):
    svg = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return svg.getvalue()


def test_the_fan_shows_the_forecast_and_its_bounds(result, ax):
    assert explain.plot_forecast(result, "tea-green", history=10, ax=ax) is ax
    rows = result.forecasts.query("unique_id == 'tea-green'")
    history, forecast = ax.lines
    assert len(history.get_ydata()) == 10
    np.testing.assert_array_equal(forecast.get_ydata(), rows["forecast"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == rows["forecast-hi-95"].max()


def test_members_and_paths_are_those_of_the_job(result, ax):
    explain.plot_paths(result, "tea-green", count=3, ax=ax)
    kept = result.paths.query("unique_id == 'tea-green' and path == 2")["value"]
    np.testing.assert_array_equal(ax.lines[2].get_ydata(), kept)
    ax.clear()
    explain.plot_members(result, "tea-green", ax=ax)
    weights = result.weights.iloc[0, 1:].astype(float).sort_values(ascending=False)
    np.testing.assert_allclose(weights @ np.array([line.get_ydata() for line in ax.lines[2:]]), ax.lines[1].get_ydata())


@pytest.mark.parametrize("plot", [explain.plot_forecast, explain.plot_members, explain.plot_paths])
def test_an_id_with_dollars_and_markup_is_drawn_as_text(result, ax, plot):
    assert '$\\frac{$ &lt;b&gt;"Чай"&lt;/b&gt; $x_1$' in rendered(plot(result, AWKWARD, ax=ax))


def test_an_unknown_id_suggests_near_matches(result):
    with pytest.raises(OptionError, match="no series 'Tea-gren'. Did you mean 'tea-green'"):
        explain.plot_forecast(result, "Tea-gren")
    with pytest.raises(OptionError, match="There are 2 series"):
        explain.explain_series(result)


def test_a_frames_integer_id_finds_its_series(ax):
    table = pd.DataFrame({"unique_id": 7, "ds": pd.date_range("2020", periods=9, freq="h", tz="Asia/Tokyo"), "y": 1.0})
    assert explain.plot_forecast(chordcast.forecast(table, 1, method="naive"), 7, ax=ax).get_title() == "7"


def test_errors_by_step_are_the_backtests_means(backtest, ax):
    explain.plot_errors(backtest, "smape", ax=ax)
    best = backtest.step_scores[backtest.step_scores["method"] == backtest.summary["method"][0]]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), best.groupby("step")["smape"].mean())


PLOTS = {
    "coverage": (lambda r, b, ax: explain.plot_coverage(b, ax=ax), "95% interval"),
    "ranks": (lambda r, b, ax: explain.plot_ranks(b, ax=ax), "as good as the best"),
    "explanation": (lambda r, b, ax: explain.plot_explanation(explain.explain_series(r, AWKWARD), ax=ax), "in favour"),
    "importance": (lambda r, b, ax: explain.plot_importance(explain.importance(r, sample=20), ax=ax), "impurity"),
    "curves": (lambda r, b, ax: explain.plot_dependence(explain.partial_dependence(r, "spike"), ax=ax), "rw_drift"),
    "surface": (
        lambda r, b, ax: explain.plot_dependence(explain.partial_dependence(r, DECIDER, PARTNER, 9), "theta", ax=ax),
        "weight of theta",
    ),
    "ice": (lambda r, b, ax: explain.plot_ice(explain.ice_curves(r, "trend"), "naive", ax=ax), "weight of naive"),
    "h2": (lambda r, b, ax: explain.plot_interactions(explain.interactions(r, sample=20), ax=ax), "all others"),
    "clusters": (lambda r, b, ax: explain.plot_clusters(explain.weight_clusters(r), ax=ax), "50% of series"),
    "space": (lambda r, b, ax: explain.plot_instance_space(explain.instance_space(r), ax=ax), "training series"),
    "votes": (lambda r, b, ax: explain.plot_votes(explain.vote_matrix(planted_model("fforms")), ax=ax), "out-of-bag"),
    "effects": (
        lambda r, b, ax: explain.plot_partial_effects(explain.partial_effects(planted_model("fuma")), ax=ax),
        DECIDER,
    ),
    "path": (
        lambda r, b, ax: explain.plot_threshold_path(explain.threshold_path(planted_model("fuma")), ax=ax),
        "MSIS at 95%",
    ),
}


@pytest.mark.parametrize("name", PLOTS)
def test_each_table_has_a_labelled_plot_on_the_given_axes(result, backtest, ax, name):
    draw, words = PLOTS[name]
    assert draw(result, backtest, ax) is ax
    assert words in rendered(ax)


def test_an_explanation_is_escaped_in_a_notebook(result):
    assert '<b>"' not in explain.explain_series(result, AWKWARD)._repr_html_()
