"""Amounts, changes and periods as a planner would say them."""

import math
from collections.abc import Sequence

from chordcast.series import Series

_WORDS_BY_DAYS = {1 / 24: "hour", 1.0: "day", 7.0: "week", 30.44: "month", 91.3: "quarter", 365.24: "year"}


def amount(value: float, signed: bool = False) -> str:
    """To about three digits."""
    size, sign = abs(value), "+" * signed
    if size and not 1e-3 <= size < 1e15:
        return f"{value:{sign}.3g}"
    decimals = max(2 - math.floor(math.log10(size)), 0) if size else 0
    text = f"{value + 0:{sign},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def change(now: float, before: float) -> str:
    """Such as "12% more", to be followed by "than"."""
    if before > 0 and 0 <= now < 5 * before:
        return f"{abs(now / before - 1):.0%} {'more' if now > before else 'less'}"
    return f"{amount(abs(now - before))} {'more' if now > before else 'less'}"


def period_word(series: Series) -> str:
    if series.times is None or len(series.times) < 2:
        return "period"
    days = float(min(abs(series.times[1:] - series.times[:-1])[-20:].tolist()).total_seconds()) / 86400
    return next((word for length, word in _WORDS_BY_DAYS.items() if abs(days / length - 1) < 0.1), "period")


def joined(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
