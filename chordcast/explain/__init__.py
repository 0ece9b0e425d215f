"""Why a forecast is what it is: explanations as DataFrames, their plots, and the HTML report."""

from chordcast.explain.clusters import weight_clusters
from chordcast.explain.dependence import ice_curves, partial_dependence
from chordcast.explain.insides import partial_effects, threshold_path, vote_matrix
from chordcast.explain.interaction import interactions
from chordcast.explain.plots.backtests import plot_coverage, plot_errors, plot_ranks
from chordcast.explain.plots.curves import plot_dependence, plot_ice, plot_partial_effects, plot_threshold_path
from chordcast.explain.plots.forecasts import plot_forecast, plot_members, plot_paths
from chordcast.explain.plots.models import (
    plot_clusters,
    plot_explanation,
    plot_importance,
    plot_instance_space,
    plot_interactions,
    plot_votes,
)
from chordcast.explain.ranking import importance
from chordcast.explain.report.page import write_report
from chordcast.explain.series import Explanation, explain_series
from chordcast.explain.space import instance_space

__all__ = [
    "Explanation",
    "explain_series",
    "ice_curves",
    "importance",
    "instance_space",
    "interactions",
    "partial_dependence",
    "partial_effects",
    "plot_clusters",
    "plot_coverage",
    "plot_dependence",
    "plot_errors",
    "plot_explanation",
    "plot_forecast",
    "plot_ice",
    "plot_importance",
    "plot_instance_space",
    "plot_interactions",
    "plot_members",
    "plot_partial_effects",
    "plot_paths",
    "plot_ranks",
    "plot_threshold_path",
    "plot_votes",
    "threshold_path",
    "vote_matrix",
    "weight_clusters",
    "write_report",
]
