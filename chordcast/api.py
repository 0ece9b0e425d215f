"""The jobs as functions that return their outcome. `Client` runs the same jobs on a fleet.

`data` is a DataFrame, a file's path or a name such as "dataset:m3-monthly". Options have the names of the
command line's flags; docs/reference.md lists them.
"""

import logging
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, Unpack

from chordcast import keywords
from chordcast.errors import OptionError
from chordcast.keywords import Table, spelled_out
from chordcast.learners.model import Model
from chordcast.pipeline.local import MemoryOutput, run
from chordcast.pipeline.results import Backtest, Result, outcome_of
from chordcast.pipeline.submission import prepare
from chordcast.progress import Bar, Step, is_watched, progress_bar
from chordcast.reference.reference_set import ReferenceSet
from chordcast.workers.threads import process_count

if TYPE_CHECKING:
    import pandas as pd

    from chordcast.reviewing.review import Review

logger = logging.getLogger(__name__)

_NO_BAR = Bar(lambda step: None, logger.warning)


@spelled_out
def forecast(
    data: Table,
    horizon: int,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.ForecastKeywords],
) -> Result:
    """Forecast every series, with intervals.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of series in any layout that docs/data.md describes, or a name such as "dataset:m3-monthly".
    horizon : int
        Steps to forecast.

    Returns
    -------
    Result
        Its `forecasts` has a row for each series and step. `problems` and `notes` say what needs a look.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> len(chordcast.forecast(sales, 6).forecasts)
    18
    """
    return _run("forecast", data, workers, progress, horizon=horizon, **options)


@spelled_out
def order(
    data: Table,
    horizon: int | None = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.OrderKeywords],
) -> Result:
    """Say how much of each item to order today, for a service level, a fill rate or the least cost.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of sales in any layout that docs/data.md describes.
    horizon : int, optional
        Steps to forecast. By default, as many as the lead times need.

    Returns
    -------
    Result
        As from `forecast`, and with `orders`. docs/orders.md describes its columns.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> len(chordcast.order(sales, on_hand=20, lead_time=1, service_level=95).orders)
    3
    """
    return _run("order", data, workers, progress, horizon=horizon, **options)


@spelled_out
def train(
    data: Table,
    horizon: int | None = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.TrainKeywords],
) -> Model:
    """Learn from a collection once, to forecast from it many times.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of series in any layout that docs/data.md describes, or a name such as "dataset:m3-monthly".
        Or a reference set.
    horizon : int, optional
        The most steps that it will forecast. A reference set has its own.

    Returns
    -------
    Model
        Pass it as `model` to `forecast`, or `save` it.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> model = chordcast.train(sales, 6)
    >>> len(chordcast.forecast(sales, 3, model=model).forecasts)
    9
    """
    return _run("train", data, workers, progress, horizon=horizon, **options)


@spelled_out
def backtest(
    data: Table,
    horizon: int,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.BacktestKeywords],
) -> Backtest:
    """Forecast from past origins with each `method` and with seasonal naive, and score them.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of series in any layout that docs/data.md describes, or a name such as "dataset:m3-monthly".
    horizon : int
        Steps to forecast.

    Returns
    -------
    Backtest
        Its `summary` ranks the methods.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> sorted(chordcast.backtest(sales, 6, method="theta").summary["method"])
    ['snaive', 'theta']
    """
    return _run("backtest", data, workers, progress, horizon=horizon, **options)


@spelled_out
def compute_features(
    data: Table,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.FeatureKeywords],
) -> "pd.DataFrame":
    """Describe each series by the 42 features of FFORMA.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of series in any layout that docs/data.md describes, or a name such as "dataset:m3-monthly".

    Returns
    -------
    DataFrame
        `unique_id` and the features, which are missing where undefined.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> chordcast.compute_features(sales).shape
    (3, 43)
    """
    return _run("features", data, workers, progress, **options)


@spelled_out
def build_reference(
    data: Table,
    horizon: int,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Unpack[keywords.ReferenceKeywords],
) -> ReferenceSet:
    """Compute features and the pool's holdout forecasts once, for any number of learners to train on.

    Parameters
    ----------
    data : DataFrame, path or URL
        A table of series in any layout that docs/data.md describes, or a name such as "dataset:m3-monthly".
    horizon : int
        Steps to forecast.

    Returns
    -------
    ReferenceSet
        Pass it to `train`, or `save` it.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> chordcast.build_reference(sales, 6, pool="naive,theta").pool
    ('naive', 'theta')
    """
    return _run("reference", data, workers, progress, horizon=horizon, **options)


@spelled_out
def review(forecasts: Table, actuals: Table, **options: Unpack[keywords.ReviewKeywords]) -> "Review":
    """Score forecasts against what happened.

    Parameters
    ----------
    forecasts : Result, DataFrame or path
        What `forecast` gave, or a list with one for each night.
    actuals : DataFrame, path or URL
        The same series with later values, and best with their history too. The options for reading describe it.

    Returns
    -------
    Review
        Its `findings` are sentences, and its tables hold the scores and the anomalies.

    Examples
    --------
    >>> import chordcast
    >>> sales = chordcast.generate(3, "monthly", length=48)
    >>> result = chordcast.forecast(sales.groupby("unique_id").head(42), 6, method="theta")
    >>> len(chordcast.review(result, sales).by_series)
    3
    """
    from chordcast.reviewing.reviewer import make_review

    return make_review(forecasts, actuals, **options)


def _run(kind: str, data: Table, workers: int | None, progress: bool | None, /, **options: Any) -> Any:
    processes = 1 if workers is None else process_count(workers)
    if progress not in (None, True, False):
        raise OptionError(f"progress must be True, False, or None for a bar where one is watched; got {progress!r}.")
    with progress_bar() if (is_watched() if progress is None else progress) else nullcontext(_NO_BAR) as bar:
        bar.show(Step("reading", "", 0.0))
        if processes > 1:
            return outcome_of(_on_workers(kind, data, processes, bar, options))
        with prepare(kind, data, **options) as submission:
            return outcome_of(run(submission, bar.show))


def _on_workers(kind: str, data: Table, processes: int, bar: Bar, options: dict[str, Any]) -> MemoryOutput:
    """They are programs of their own, and so never import the caller's script."""
    from chordcast.client import PrivateClient
    from chordcast.job import show_progress

    with PrivateClient(workers=processes, announce=bar.say) as client:
        show_progress(job := client.submit(kind, data, **options), bar)
        return MemoryOutput.copy_of(job.output())
