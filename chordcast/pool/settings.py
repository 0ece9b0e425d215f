"""Checks of a member's settings, made when it is created so that a mistake doesn't fail on every series."""

from numbers import Integral, Real
from typing import Any

from chordcast.errors import OptionError


def check_whole(member: Any, setting: str, lowest: int, highest: int, optional: bool = False) -> None:
    _check_range(member, setting, Integral, "a whole number", lowest, highest, optional)


def check_number(member: Any, setting: str, lowest: float, highest: float) -> None:
    _check_range(member, setting, Real, "a number", lowest, highest, optional=False)


def check_choice(member: Any, setting: str, choices: tuple[object, ...]) -> None:
    if getattr(member, setting) not in choices:
        raise _refusal(member, setting, "one of " + ", ".join(map(repr, choices)))


def _check_range(
    member: Any, setting: str, kind: Any, noun: str, lowest: float, highest: float, optional: bool
) -> None:
    value = getattr(member, setting)
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, kind) or not lowest <= value <= highest:
        raise _refusal(member, setting, f"{noun} from {lowest} to {highest}" + (", or None" if optional else ""))


def _refusal(member: Any, setting: str, rule: str) -> OptionError:
    return OptionError(f"`{setting}` of member {member.name!r} must be {rule}, but got {getattr(member, setting)!r}.")
