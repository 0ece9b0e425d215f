"""The members by name. Nothing here imports a model library before a member is fitted."""

import dataclasses
import functools
import importlib
import json
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

from chordcast.arrays import Json, Seasons, main_season
from chordcast.errors import OptionError
from chordcast.pool.protocol import Member

ENTRY_POINT_GROUP = "chordcast.members"

FFORMA_POOL = ("naive", "snaive", "rw_drift", "theta", "arima", "ets", "tbats", "stlm_ar", "nnetar")


class _Entry(NamedTuple):
    path: str
    """`module:Class` under chordcast.pool."""
    plain_ms: float
    """The rough cost for 100 points without a season."""
    seasonal_ms: float
    """The same with a season of 12."""


_BUILT_IN = {
    "naive": _Entry("random_walks:Naive", 0.03, 0.03),
    "snaive": _Entry("random_walks:SeasonalNaive", 0.03, 0.03),
    "rw_drift": _Entry("random_walks:Drift", 0.04, 0.04),
    "theta": _Entry("theta:Theta", 0.1, 0.2),
    "ets": _Entry("ets:Ets", 1.2, 4),
    "arima": _Entry("arima:Arima", 1.5, 6),
    "tbats": _Entry("tbats:Tbats", 1.5, 6),
    "nnetar": _Entry("nnetar:Nnetar", 1.5, 5),
    "stlm_ar": _Entry("decomposed:StlmAr", 0.1, 0.2),
    "mstl_ets": _Entry("decomposed:MstlEts", 1.2, 1.3),
    "mstl_arima": _Entry("decomposed:MstlArima", 1.5, 1.6),
    "white_noise": _Entry("white_noise:WhiteNoise", 0.04, 0.04),
    "moving_average": _Entry("moving_average:MovingAverage", 0.05, 0.05),
    "dotm": _Entry("statsforecast:Dotm", 3, 4),
    "ces": _Entry("statsforecast:Ces", 60, 100),
    "croston": _Entry("statsforecast:Croston", 0.3, 0.3),
    "imapa": _Entry("statsforecast:Imapa", 2, 2),
    "slow_seller": _Entry("slow_seller:SlowSeller", 0.2, 0.2),
    "network": _Entry("learned.members:GlobalNetwork", 1.5, 2),
    "xgboost": _Entry("learned.members:GlobalTrees", 1, 1.5),
    "deep": _Entry("deep.member:Deep", 1.5, 1.5),
    "chronos": _Entry("chronos:Chronos", 6, 6),
    "sf_ets": _Entry("statsforecast:SfEts", 8, 120),
    "sf_arima": _Entry("statsforecast:SfArima", 150, 1200),
    "sf_tbats": _Entry("statsforecast:SfTbats", 2000, 2500),
}
_UNKNOWN_MEMBER = _Entry("", 50, 50)
_LONGEST_WINDOW = 2000


def member_names() -> tuple[str, ...]:
    """The built-in members, then those that installed packages provide."""
    return (*_BUILT_IN, *(name for name in _installed() if name not in _BUILT_IN))


def resolve_member(spec: str | Json | Member) -> Member:
    """The member for a name, for what `member_spec` returned, or the member itself."""
    if isinstance(spec, str):
        return _configure(spec, {})
    if isinstance(spec, dict):
        name, settings = spec.get("member"), spec.get("settings", {})
        if not isinstance(name, str) or not isinstance(settings, dict) or set(spec) - {"member", "settings"}:
            raise OptionError(
                f'A configured member looks like {{"member": "arima", "settings": {{"d": 1}}}}, but got {spec!r}.'
            )
        return _configure(name, settings)
    if isinstance(spec, type):
        raise OptionError(f"A pool holds members, not their classes. Write {spec.__name__}() for {spec.__name__}.")
    if not isinstance(spec, Member):
        raise OptionError(f"A member is a name, or an object with `name` and `forecast`, but got {spec!r}.")
    return spec


def member_spec(member: Member) -> str | Json:
    """What a job or model file holds for a member: a registered name and settings, never code."""
    name = _registered_name(type(member))
    settings = _changed_settings(member)
    try:
        settings = json.loads(json.dumps(settings, allow_nan=False, default=_plain_number))
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"The settings of member {member.name!r} can't be written as JSON ({error}). "
            "Use finite numbers, text, booleans, None and tuples of them."
        ) from error
    return {"member": name, "settings": settings} if settings else name


def estimated_cost(member: Member, length: int, seasons: Seasons) -> float:
    """Seconds of one core for one series, good to a factor of a few. It serves to cut chunks."""
    entry = _BUILT_IN.get(built_in_name(type(member)) or "", _UNKNOWN_MEMBER)
    season_share = min(main_season(seasons) - 1, 23) * len(seasons) / 11
    per_hundred = entry.plain_ms + (entry.seasonal_ms - entry.plain_ms) * season_share
    return per_hundred * (0.3 + 0.007 * min(length, _LONGEST_WINDOW)) / 1000


@functools.cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda p: p.name)}


def _member_class(name: str) -> Any:
    if name in _BUILT_IN:
        module, _, attribute = _BUILT_IN[name].path.partition(":")
        return getattr(importlib.import_module(f"chordcast.pool.{module}"), attribute)
    if name not in _installed():
        raise OptionError(
            f"There is no pool member {name!r}. Choose from {', '.join(member_names())}, "
            f"or install the package that provides it under the entry point group {ENTRY_POINT_GROUP}."
        )
    try:
        return _installed()[name].load()
    except Exception as error:
        raise OptionError(
            f"Member {name!r} can't be loaded from {_installed()[name].value} ({error}). Reinstall its package."
        ) from error


def _configure(name: str, settings: Json) -> Member:
    member_class = _member_class(name)
    try:
        member = member_class(**{key: _tuples_for_lists(value) for key, value in settings.items()})
    except TypeError as error:
        fields = dataclasses.fields(member_class) if dataclasses.is_dataclass(member_class) else ()
        known = ", ".join(field.name for field in fields) or "none"
        raise OptionError(f"Member {name!r} can't take {settings!r} ({error}). Its settings are: {known}.") from error
    if not isinstance(member, Member):
        raise OptionError(
            f"The entry point {name!r} must name a class with `name` and `forecast`, but gave {member!r}."
        )
    return member


def _tuples_for_lists(value: object) -> object:
    return tuple(_tuples_for_lists(item) for item in value) if isinstance(value, list) else value


def _plain_number(value: Any) -> object:
    if getattr(value, "ndim", None) == 0:
        return value.item()
    raise TypeError(f"it holds a {type(value).__name__}")


@functools.cache
def built_in_name(member_class: type) -> str | None:
    for name, entry in _BUILT_IN.items():
        if entry.path.endswith(f":{member_class.__name__}") and _member_class(name) is member_class:
            return name
    return None


def _registered_name(member_class: type) -> str:
    if name := built_in_name(member_class):
        return name
    for name, point in _installed().items():
        if point.attr == member_class.__qualname__ and _member_class(name) is member_class:
            return name
    raise OptionError(
        f"No installed entry point provides the member class {member_class.__qualname__}, so workers and model files "
        f'can\'t name it. Add `NAME = "your_module:{member_class.__qualname__}"` under '
        f'[project.entry-points."{ENTRY_POINT_GROUP}"] in your package, and install it here and on every worker.'
    )


def _changed_settings(member: Member) -> Json:
    if dataclasses.is_dataclass(member):
        values = ((field, getattr(member, field.name)) for field in dataclasses.fields(member) if field.init)
        return {f.name: value for f, value in values if type(value) is not type(f.default) or value != f.default}
    if getattr(member, "__dict__", None):
        raise OptionError(f"Member {member.name!r} has settings that can't be listed. Make its class a dataclass.")
    return {}
