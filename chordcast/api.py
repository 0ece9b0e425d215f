"""The jobs as functions that run in this process, with no server. `Client` runs the same jobs on workers.

`data` is a DataFrame, a file's path or a name such as "dataset:m3-monthly". Options have the names of the
command line's flags; docs/reference.md lists them.
"""

from typing import TYPE_CHECKING, Any

from chordcast.learners.model import Model
from chordcast.pipeline.local import run
from chordcast.pipeline.results import Backtest, Result, outcome_of
from chordcast.pipeline.submission import prepare
from chordcast.reference.reference_set import ReferenceSet

if TYPE_CHECKING:
    import pandas as pd


def forecast(data: Any, horizon: int, **options: Any) -> Result:
    """Forecast every series `horizon` steps ahead, with intervals."""
    return _run("forecast", data, horizon=horizon, **options)


def train(data: Any, horizon: int | None = None, **options: Any) -> Model:
    """Train a meta-learner on the last `horizon` points of each series, or on a reference set."""
    return _run("train", data, horizon=horizon, **options)


def backtest(data: Any, horizon: int, **options: Any) -> Backtest:
    """Forecast from past origins with each `method` and with seasonal naive, and score them."""
    return _run("backtest", data, horizon=horizon, **options)


def compute_features(data: Any, **options: Any) -> "pd.DataFrame":
    """One row a series: `unique_id` and the 42 features, missing where undefined."""
    return _run("features", data, **options)


def build_reference(data: Any, horizon: int, **options: Any) -> ReferenceSet:
    """Compute features and the pool's holdout forecasts once, for any number of learners to train on."""
    return _run("reference", data, horizon=horizon, **options)


def _run(kind: str, data: Any, **options: Any) -> Any:
    with prepare(kind, data, **options) as submission:
        return outcome_of(run(submission))
