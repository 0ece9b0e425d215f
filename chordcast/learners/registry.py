"""The meta-learners by name, and the rules for their settings."""

from importlib import import_module
from typing import Any

from chordcast.arrays import Json
from chordcast.errors import OptionError
from chordcast.learners.protocol import Learner, Setting

LEARNERS = {
    "auto": "chordcast.learners.auto.learner:Auto",
    "fforma": "chordcast.learners.fforma.learner:Fforma",
    "fforms": "chordcast.learners.fforms.learner:Fforms",
    "fformpp": "chordcast.learners.fformpp.learner:Fformpp",
    "fuma": "chordcast.learners.fuma.learner:Fuma",
}
ENGINES = {
    "auto/1": "chordcast.legacy.coarse.first_format:FirstFormatAuto",
    "auto/2": "chordcast.legacy.coarse.learner:CoarseAuto",
    "auto/dense": "chordcast.legacy.dense.learner:DenseAuto",
    "auto/3": LEARNERS["auto"],
}
"""Every class that has served `auto`, by `Learner.engine`. A model file records which it holds."""


def learner_class(name: str, engine: str = "") -> type[Learner]:
    module, attribute = (ENGINES[engine] if engine else LEARNERS[name]).split(":")
    found: type[Learner] = getattr(import_module(module), attribute)
    return found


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
