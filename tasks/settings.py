"""The queue's adjustable numbers. Each is read from the environment variable CHORDCAST_ + its name in capitals."""

import math
import os
from dataclasses import dataclass, fields

from chordcast.errors import OptionError


@dataclass(frozen=True)
class Settings:
    """All in seconds. The lease and the stall are each process's own; the submitter's others are stored with a job."""

    lease_seconds: float = 20.0
    series_limit_seconds: float = 60.0
    training_limit_seconds: float = 6 * 3600.0
    retention_seconds: float = 7 * 24 * 3600.0
    stall_seconds: float = 30.0

    @classmethod
    def from_environment(cls) -> "Settings":
        variables = {field.name: f"CHORDCAST_{field.name.upper()}" for field in fields(cls)}
        return cls(**{name: _seconds(variable) for name, variable in variables.items() if os.environ.get(variable)})

    @property
    def tick_seconds(self) -> float:
        """How often a lease is renewed, and the reconciler looks."""
        return self.lease_seconds / 8


def _seconds(variable: str) -> float:
    try:
        seconds = float(os.environ[variable])
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 1e9:
        raise OptionError(f"{variable} must be a positive number of seconds, up to 1e9; got {os.environ[variable]!r}.")
    return seconds
