"""The keywords of each call, with their types, for editors."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from chordcast.data.options import ReadOptions
from chordcast.pipeline.options import declarations
from chordcast.pool.protocol import Member

if TYPE_CHECKING:
    from chordcast.learners.model import Model

Call = TypeVar("Call", bound=Callable[..., Any])

Table: TypeAlias = Any  # a frame of pandas, Polars or Arrow, or a path or URL
Names: TypeAlias = str | Iterable[str]
Numbers: TypeAlias = float | str | Iterable[float]
Members: TypeAlias = str | Member | Iterable[str | Member]
SavedModel: TypeAlias = "Model | str | os.PathLike[str] | None"


# From the declarations, by scripts/declared.py
class Reading(TypedDict, total=False):
    freq: Any
    season_length: Numbers | None
    id_col: Names | None
    time_col: Names | None
    value_col: str | None
    shape: Literal["long", "columns", "rows", "grid"] | None
    table: str | None
    query: str | None
    sheet: str | int | None
    missing: Literal["interpolate", "zero", "zero-to-end", "error"] | None
    aggregate: Literal["sum", "mean", "last"] | None
    decimal: Literal["point", "comma"] | None
    date_format: str | None
    timezone: str | None
    encoding: str | None
    separator: str | None
    na_values: str | float | Iterable[str | float] | None


class Drivers(Reading, total=False):
    covariates: Names | None
    future: Table
    static: Names | None
    past_covariates: Names | None
    related: str | None
    in_stock: str | None
    origin: str | int | date | None


class FeatureKeywords(Drivers, total=False):
    chunk_size: int | None


class ReferenceKeywords(Drivers, total=False):
    level: Numbers | None
    holidays: str | None
    exclude: str | Iterable[str | tuple[Any, Any]] | None
    hierarchy: str | None
    pool: Members | None
    seed: int | None
    chunk_size: int | None
    events: Table


class TrainKeywords(Drivers, total=False):
    method: Members | None
    level: Numbers | None
    holidays: str | None
    exclude: str | Iterable[str | tuple[Any, Any]] | None
    hierarchy: str | None
    preset: Literal["fast", "balanced", "best"] | None
    repair: Literal["auto", "none"] | None
    pool: Members | None
    settings: str | Mapping[str, Any] | None
    seed: int | None
    chunk_size: int | None
    events: Table
    lifecycle: Table


class ForecastKeywords(Drivers, total=False):
    method: Members | None
    level: Numbers | None
    holidays: str | None
    floor: float | str | None
    cap: float | str | None
    allow_negative: bool | None
    exclude: str | Iterable[str | tuple[Any, Any]] | None
    hierarchy: str | None
    reconcile: Literal["auto", "bottom-up", "top-down", "ols", "wls", "mint", "none"] | None
    point: Literal["mean", "median"] | None
    quantiles: Numbers | None
    paths: int | None
    innovations: Literal["normal", "bootstrap"] | None
    keep_paths: bool | None
    service_level: Numbers | None
    total_quantiles: Numbers | None
    max_quantiles: Numbers | None
    exceed: Numbers | None
    roll_up: Names | None
    price: str | None
    preset: Literal["fast", "balanced", "best"] | None
    repair: Literal["auto", "none"] | None
    pool: Members | None
    settings: str | Mapping[str, Any] | None
    seed: int | None
    chunk_size: int | None
    model: SavedModel
    events: Table
    lifecycle: Table
    overrides: Table


class BacktestKeywords(Drivers, total=False):
    method: Members | None
    level: Numbers | None
    holidays: str | None
    floor: float | str | None
    cap: float | str | None
    allow_negative: bool | None
    exclude: str | Iterable[str | tuple[Any, Any]] | None
    hierarchy: str | None
    reconcile: Literal["auto", "bottom-up", "top-down", "ols", "wls", "mint", "none"] | None
    point: Literal["mean", "median"] | None
    quantiles: Numbers | None
    paths: int | None
    innovations: Literal["normal", "bootstrap"] | None
    preset: Literal["fast", "balanced", "best"] | None
    repair: Literal["auto", "none"] | None
    pool: Members | None
    settings: str | Mapping[str, Any] | None
    seed: int | None
    windows: int | None
    step: int | None
    by: str | None
    lag: int | None
    mase_season: int | None
    chunk_size: int | None
    events: Table
    lifecycle: Table


class OrderKeywords(Drivers, total=False):
    method: Members | None
    level: Numbers | None
    holidays: str | None
    floor: float | str | None
    cap: float | str | None
    allow_negative: bool | None
    exclude: str | Iterable[str | tuple[Any, Any]] | None
    hierarchy: str | None
    reconcile: Literal["auto", "bottom-up", "top-down", "ols", "wls", "mint", "none"] | None
    point: Literal["mean", "median"] | None
    quantiles: Numbers | None
    paths: int | None
    innovations: Literal["normal", "bootstrap"] | None
    keep_paths: bool | None
    service_level: float | None
    total_quantiles: Numbers | None
    max_quantiles: Numbers | None
    exceed: Numbers | None
    roll_up: Names | None
    price: str | None
    preset: Literal["fast", "balanced", "best"] | None
    repair: Literal["auto", "none"] | None
    pool: Members | None
    settings: str | Mapping[str, Any] | None
    seed: int | None
    backorders: bool | None
    replay: int | None
    chunk_size: int | None
    model: SavedModel
    events: Table
    lifecycle: Table
    overrides: Table
    items: Table
    open_orders: Table
    on_hand: float | None
    lead_time: int | None
    review_period: int | None
    fill_rate: float | None
    holding_cost: float | None
    shortage_cost: float | None
    pack: float | None
    minimum: float | None


# End of what scripts/declared.py writes
class ReviewKeywords(Reading, total=False):
    compare: Table
    history: Table
    hierarchy: str | None
    scenario: str | None
    by: str | None
    lag: int | None
    forecasts_table: str | None
    forecasts_query: str | None


# For those that no option declares.
_OTHER_HELP = {
    "workers": "Processes to share the work, or -1 for one a core. The numbers are the same. Default: this one alone.",
    "progress": "Whether to show progress. Default: in a terminal or a notebook.",
    "idempotency_key": "Repeating the request with this key returns the first job.",
    "method": "auto (the default), another method, or a pool member. A backtest takes several.",
    "keep_paths": "Keep every sample path, as `result.paths`.",
    "compare": "A forecast of your own to score beside these: a table in any layout, or a column of the forecasts.",
    "history": "The forecast's input, if the actuals hold only later values. A Result brings its own.",
    "scenario": "The scenario that came true, if the forecasts have several.",
    "forecasts_table": "The table that holds the forecasts, when they are given as a database URL.",
    "forecasts_query": "Or a query that gives them.",
}


def help_texts(kind: str = "forecast") -> dict[str, str]:
    declared = {name: each.help for own in ("backtest", kind) for name, each in declarations(own).items()}
    return declared | {each.name: each.metadata["help"] for each in fields(ReadOptions)} | _OTHER_HELP


def spelled_out(call: Call) -> Call:
    """Lists the keywords of `**options: Unpack[...]` in the signature and docstring, where a notebook looks."""
    signature = inspect.signature(call)
    *named, rest = signature.parameters.values()
    keywords, texts = (
        get_args(rest.annotation)[0].__annotations__,
        help_texts("order" if call.__name__ == "order" else "forecast"),
    )
    # Those that are most a call's own come first, and those for reading last.
    names = sorted(keywords, key=lambda name: name in FeatureKeywords.__annotations__)
    more = [inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=keywords[name]) for name in names]
    call.__signature__ = signature.replace(parameters=[*named, *more])  # type: ignore[attr-defined]
    listed = [each.name for each in (*named, *more) if each.kind == each.KEYWORD_ONLY]
    lines = (textwrap.fill(f"{name}: {texts.get(name, '')}", 110, subsequent_indent="    ") for name in listed)
    head, returns, tail = (inspect.getdoc(call) or "").partition("\nReturns\n")
    call.__doc__ = "\n".join(
        [head, "Keywords", "--------", "For each, None means the default.", "", *lines, returns + tail]
    )
    return call
