"""The meta-learners by name, and the rules for their settings."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from chordcast.arrays import Json, Seasons, main_season
from chordcast.errors import OptionError
from chordcast.learners.protocol import Learner, Setting
from chordcast.pool.protocol import Member
from chordcast.pool.registry import built_in_name

LEARNERS = {
    "auto": "chordcast.learners.auto.learner:Auto",
    "fforma": "chordcast.learners.fforma.learner:Fforma",
    "fforms": "chordcast.learners.fforms.learner:Fforms",
    "fformpp": "chordcast.learners.fformpp.learner:Fformpp",
    "fuma": "chordcast.learners.fuma.learner:Fuma",
}
ENGINES = {
    "auto/1": "chordcast.learners.auto.first_format:FirstFormatAuto",
    "auto/dense": "chordcast.learners.auto.dense.learner:DenseAuto",
}
"""Further classes that serve a method, by `Learner.engine`. A model file records which it holds."""

_COARSE = re.compile(r".*(yearly|quarterly|monthly)|\d+M|([3-9]|\d\d+)W|(1[5-9]|[2-9]\d|\d{3,})D")
_COARSE_SEASONS = (1, 2, 3, 4, 6, 12, 13)  # where periods are only counted


def learner_class(name: str, engine: str = "") -> type[Learner]:
    module, attribute = (ENGINES[engine] if engine else LEARNERS[name]).split(":")
    found: type[Learner] = getattr(import_module(module), attribute)
    return found


def first_format_engine(name: str) -> str:
    """What runs a model or job of format 1."""
    return "auto/1" if name == "auto" else ""


def engine_for(name: str, seasons: Seasons, freq: str | None, pool: Sequence[Member]) -> str:
    """What a new job trains on a collection. A `pool` that names neither deep model keeps to its own members."""
    kinds = {built_in_name(type(member)) for member in pool}
    if name != "auto" or (pool and not {"deep", "chronos"} & kinds):
        return ""
    is_dense = main_season(seasons) not in _COARSE_SEASONS if freq is None else not _COARSE.fullmatch(freq)
    return "auto/dense" if is_dense or "deep" in kinds else ""


def complete_settings(learner: type[Learner], given: Json) -> Json:
    """Every setting of this learner: the given value, checked, or its default. Other keys are left out."""
    return {
        key: _checked(learner.name, key, setting, given[key]) if key in given else setting.default
        for key, setting in learner.declared_settings.items()
    }


def _checked(learner: str, key: str, setting: Setting, value: Any) -> Any:
    if setting.choices:
        if value not in setting.choices:
            raise OptionError(f"{learner}'s setting {key} must be one of {', '.join(setting.choices)}; got {value!r}.")
        return value
    if isinstance(setting.default, bool):
        if str(value).lower() not in ("true", "false"):
            raise OptionError(f"{learner}'s setting {key} must be true or false; got {value!r}.")
        return str(value).lower() == "true"
    try:
        number = type(setting.default)(str(value))
    except ValueError:
        number = -1
    if not number >= 0:
        noun = "a whole number" if isinstance(setting.default, int) else "a number"
        raise OptionError(f"{learner}'s setting {key} must be {noun} of at least 0; got {value!r}.")
    return number
