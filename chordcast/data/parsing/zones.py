"""Time zones. Days follow the zone's clock, and stay at midnight; hours are instants, so none is lost or doubled."""

import zoneinfo
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, Calendar, local_times
from chordcast.data.spellings.written_times import NO_OFFSET, Times

# Tried first among the zones that fit a column's offsets.
_COMMON_ZONES = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York America/Chicago America/Denver America/Los_Angeles "
    "Australia/Sydney Australia/Adelaide Pacific/Auckland America/Sao_Paulo America/Halifax America/Anchorage"
)


@dataclass(frozen=True)
class Clock:
    """Turns times as they were written into the calendar's stamps."""

    zone: str | None = None
    wall_clock: bool = True
    written_as_instants: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def has_repeated_hours(self) -> bool:
        return bool(self.zone and not self.wall_clock and not self.written_as_instants)

    def for_other(self, sample: Times, declared: str | None) -> "Clock":
        """For another table, whose times must come out as this one's do. `declared` is its column's own zone."""
        has_offsets = sample.offsets is not None and bool(np.all(sample.offsets != NO_OFFSET))
        return Clock(self.zone or declared, self.wall_clock, bool(declared) or has_offsets)

    def stamps(self, times: Times) -> tuple[IntArray, BoolArray]:
        """The stamps, and which times can't be placed: without the others' offset, or in an hour that was skipped."""
        stamps = np.where(times.valid, times.stamps, 0)
        is_instant = np.full(len(stamps), self.written_as_instants and times.offsets is None)
        if times.offsets is not None:
            is_instant = times.offsets != NO_OFFSET
        if times.after_midnight is not None:
            after = times.after_midnight
            if self.zone is None or self.wall_clock:
                return stamps, after >= DAY
            return instants(stamps - after, self.zone) + after, is_instant & False
        if self.zone is None:
            return stamps + np.where(is_instant, 0 if times.offsets is None else times.offsets, 0), is_instant & False
        if self.wall_clock:
            return np.where(is_instant, local_times(stamps, self.zone), stamps), is_instant & False
        if is_instant.all():
            return stamps, ~is_instant
        placed = instants(stamps, self.zone)
        return np.where(is_instant, stamps, placed), ~is_instant & (local_times(placed, self.zone) != stamps)


def instants(stamps: IntArray, zone: str, ambiguous: str = "earliest") -> IntArray:
    times = pc.assume_timezone(pa.array(stamps, pa.timestamp("us")), zone, ambiguous=ambiguous, nonexistent="latest")
    return times.cast(pa.int64()).to_numpy()


def choose_clock(sample: Times, declared: str | None, given: str | None, named: Calendar | None) -> Clock:
    """`declared` is a timestamp column's own zone, `given` is --timezone, and `named` is --freq's calendar."""
    stamps = sample.stamps[sample.valid]
    offsets = np.full(len(stamps), NO_OFFSET) if sample.offsets is None else sample.offsets[sample.valid]
    has_offset = offsets != NO_OFFSET
    zone, notes = given or declared, list[str]()
    if zone is None and has_offset.any():
        zone, notes = _zone_of_offsets(stamps[has_offset], offsets[has_offset])
    if zone is None or len(stamps) == 0:
        return Clock(notes=notes)
    moments = stamps if declared else np.where(has_offset, stamps, instants(stamps, zone))
    if not given and zone in ("UTC", "Etc/UTC", "+00:00") and len(times := np.unique(moments % DAY)) <= 2:
        zone, notes = _zone_of_midnights(moments, times)
    wall_clock = _follows_the_clock(np.unique(moments), zone, named)
    return Clock(zone, wall_clock, bool(declared) or bool(has_offset.all()), notes)


def _zone_of_midnights(moments: IntArray, times: IntArray) -> tuple[str, list[str]]:
    """A database gives local midnights in UTC. Their hour then moves just when some zone's clocks do."""
    offsets = (11 * HOUR - moments) % DAY - 11 * HOUR
    zone = _zone_of_offsets(moments, offsets)[0] if np.ptp(offsets) == HOUR else None
    if zone:
        return zone, [f"The times are midnights in {zone}, so forecasts follow its clock. --timezone names another."]
    is_doubtful = len(times) == 1 and times[0] and times[0] % (15 * MINUTE) == 0 and len(moments) > 1
    return "UTC", ["If these times in UTC are local midnights, give their --timezone."] * bool(is_doubtful)


def _zone_of_offsets(stamps: IntArray, offsets: IntArray) -> tuple[str | None, list[str]]:
    if np.all(offsets == offsets[0]):
        minutes = abs(int(offsets[0])) // MINUTE
        return f"{'-' if offsets[0] < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}" if minutes else "UTC", []
    probes = np.unique(np.linspace(0, len(stamps) - 1, 20).astype(int))
    for zone in [*_COMMON_ZONES.split(), *sorted(zoneinfo.available_timezones())]:
        try:
            if all(
                np.array_equal(local_times(stamps[part], zone) - stamps[part], offsets[part])
                for part in (probes, slice(None))
            ):
                return zone, [
                    f"The times' offsets fit {zone}, so forecasts follow its clock. --timezone names another."
                ]
        except pa.ArrowInvalid:
            continue
    if np.all((stamps + offsets) % DAY == 0):
        return None, ["The dates' offsets fit no one time zone, and were left out."]
    return "UTC", ["The times' offsets fit no one time zone, so forecasts are in UTC. --timezone names another."]


def _follows_the_clock(moments: IntArray, zone: str, named: Calendar | None) -> bool:
    if named is not None and (named.kind != "fixed" or not HOUR < named.step < DAY):
        return named.kind != "fixed" or named.step >= DAY
    on_the_clock, in_utc = (len(np.unique(stamps % DAY)) for stamps in (local_times(moments, zone), moments))
    if on_the_clock == 1:
        return True
    if moments[-1] - moments[0] < 3 * DAY:
        return False
    round_the_clock = on_the_clock * np.median(np.diff(moments)) > 0.9 * DAY
    return bool(on_the_clock < in_utc) if round_the_clock else on_the_clock <= in_utc
