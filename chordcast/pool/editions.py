"""A model of format 1 keeps its numbers, so its members are fitted without the corrections made since."""

from contextvars import ContextVar

is_corrected: ContextVar[bool] = ContextVar("is_corrected", default=True)
"""Set by `PoolFits` around each fit."""
