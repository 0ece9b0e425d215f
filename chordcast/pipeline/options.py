"""What a job is asked to do. Each field is a Python keyword, and most are command-line flags of the same name."""

import difflib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Self

from chordcast.arrays import Json
from chordcast.errors import OptionError
from chordcast.learners.registry import LEARNERS
from chordcast.pool.protocol import Member
from chordcast.pool.registry import member_names, member_spec, resolve_member

POOL_METHODS = ("mean", "median", "ensemble", "combination")
PRESETS = ("fast", "balanced", "best")
INNOVATIONS = ("normal", "bootstrap")
MAX_HORIZON = 10_000
MAX_PATH_POINTS = 10_000_000
_PROBABILITY_LISTS = ("quantiles", "total_quantiles", "max_quantiles")


@dataclass(frozen=True)
class Options:
    """Checked on creation. A list may be given as one value, any iterable, or comma-separated text."""

    horizon: int = 1
    method: tuple[str, ...] = ()
    pool: tuple[Member, ...] = ()
    level: tuple[float, ...] = (80, 95)
    quantiles: tuple[float, ...] = ()
    preset: str | None = None
    settings: Json = field(default_factory=dict)
    seed: int = 0
    allow_negative: bool = False
    paths: int = 1000
    innovations: str = "normal"
    keep_paths: bool = False
    total_quantiles: tuple[float, ...] = ()
    max_quantiles: tuple[float, ...] = ()
    exceed: tuple[float, ...] = ()
    service_level: tuple[float, ...] = ()
    windows: int = 1
    step: int | None = None
    mase_season: int | None = None
    chunk_size: int | None = None

    def __post_init__(self) -> None:
        cleaned: Json = {name: _numbers(name, getattr(self, name), _probability) for name in _PROBABILITY_LISTS}
        cleaned |= {name: _numbers(name, getattr(self, name), _percentage) for name in ("level", "service_level")}
        cleaned["exceed"] = _numbers("exceed", self.exceed, lambda name, value: None)
        for name, least in (("horizon", 1), ("paths", 2), ("windows", 1), ("seed", 0)):
            cleaned[name] = _whole(name, getattr(self, name), least)
        for name in ("step", "mase_season", "chunk_size"):
            cleaned[name] = None if getattr(self, name) is None else _whole(name, getattr(self, name), 1)
        cleaned["pool"], cleaned["method"] = _pool_and_methods(self.pool, self.method)
        cleaned["settings"] = _settings(self.settings)
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        self._check_choices_and_limits()

    def _check_choices_and_limits(self) -> None:
        for name, choices in (("preset", (*PRESETS, None)), ("innovations", INNOVATIONS)):
            if (value := getattr(self, name)) not in choices:
                raise OptionError(f"{name} must be one of {', '.join(filter(None, choices))}; got {value!r}.")
        if self.horizon > MAX_HORIZON:
            raise OptionError(
                f"horizon must be at most {MAX_HORIZON:,}; got {self.horizon:,}. Use a coarser --freq with --aggregate."
            )
        if self.paths * self.horizon > MAX_PATH_POINTS:
            raise OptionError(
                f"paths times horizon must be at most {MAX_PATH_POINTS:,}; got {self.paths:,} x {self.horizon:,}. "
                f"Use --paths {MAX_PATH_POINTS // self.horizon} or fewer."
            )

    @property
    def asks_questions(self) -> bool:
        return bool(self.total_quantiles or self.max_quantiles or self.exceed or self.service_level)

    @property
    def learner_settings(self) -> Json:
        return self.settings | ({"preset": self.preset} if self.preset else {})

    def to_json(self) -> Json:
        """Raises OptionError for a member that workers couldn't load."""
        plain = {option.name: getattr(self, option.name) for option in fields(self)}
        return plain | {"pool": [member_spec(member) for member in self.pool]}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(**stored)


def label(number: float) -> str:
    """A level or probability as it appears in a column's name: 80, 97.5, 0.1."""
    return f"{number:.12g}"


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    single = isinstance(value, dict) or not hasattr(value, "__iter__")
    return [value] if single else list(value)


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or float(value) % 1 != 0 or float(value) < least:
        raise OptionError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(math.floor(value))


def _numbers(name: str, value: Any, check: Callable[[str, float], None]) -> tuple[float, ...]:
    numbers = set()
    for item in _listed(value):
        try:
            number = float(item)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise OptionError(f"{name} must be numbers separated by commas; got {item!r}.")
        check(name, number)
        numbers.add(round(number, 10) if name != "exceed" else number)
    return tuple(sorted(numbers))


def _probability(name: str, value: float) -> None:
    if not 0 < round(value, 10) < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise OptionError(f"{name} must lie between 0 and 1, both excluded; got {value:g}.{hint}")


def _percentage(name: str, value: float) -> None:
    if 0 < value < 1:
        raise OptionError(f"{name} is a percentage; got {value:g}. For {100 * value:g}%, write {100 * value:g}.")
    if not 0 < round(value, 9) < 100:
        raise OptionError(f"{name} must be a percentage between 0 and 100, both excluded; got {value:g}.")


def _settings(value: Any) -> Json:
    if isinstance(value, dict):
        return {str(key): item.item() if hasattr(item, "item") else item for key, item in value.items()}
    pairs = [str(item).partition("=") for item in _listed(value)]
    if wrong := [key for key, equals, _ in pairs if not equals]:
        raise OptionError(f"settings are written KEY=VALUE, such as combine=best; got {wrong[0]!r}.")
    return {key.strip(): text.strip() for key, _, text in pairs}


def _pool_and_methods(pool: Any, method: Any) -> tuple[tuple[Member, ...], tuple[str, ...]]:
    """A configured member given as a method joins the pool, which is where methods look members up."""
    members = [resolve_member(spec) for spec in _listed(pool)]
    methods = []
    for item in _listed(method):
        if not isinstance(item, str) and (item := resolve_member(item)) not in members:
            members.append(item)
        methods.append(item if isinstance(item, str) else item.name)
    names = [member.name for member in members]
    for name in names:
        if names.count(name) > 1 or name in (*LEARNERS, *POOL_METHODS, "unique_id", "ds", "y"):
            raise OptionError(f"The pool's names must differ from each other and from the methods'; rename {name!r}.")
    known = list(dict.fromkeys([*LEARNERS, *POOL_METHODS, *member_names(), *names]))
    for name in methods:
        if name not in known:
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name.lower(), known, 1))
            raise OptionError(f"There is no method {name!r}.{hint} Choose from {', '.join(known)}.")
    return tuple(members), tuple(dict.fromkeys(methods))
