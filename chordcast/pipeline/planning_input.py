"""How a planner's options change the way that an input is read, and what they are refused with."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions, WithBounds
from chordcast.errors import OptionError
from chordcast.pipeline import option_checks
from chordcast.pipeline.options import Options
from chordcast.pipeline.planned import WINDOWS_ARTIFACT, prices_of
from chordcast.pipeline.stage import JobSpec
from chordcast.planning.classes import ABC
from chordcast.planning.rollups import MONTHS, Windows
from chordcast.series import UnusableSeries
from chordcast.tables import block_column, table_to_bytes


def with_columns(reading: ReadOptions, options: Options) -> WithBounds:
    """With those that `--floor`, `--cap`, `--price` and `--by` name, unless they are read already."""
    static = option_checks.names(reading.static)
    named = {
        name.casefold()
        for each in (static, reading.covariates, reading.past_covariates)
        for name in option_checks.names(each)
    }
    price = None if (options.price or "").casefold() in named else options.price
    if options.by and options.by.casefold() not in (ABC, *map(str.casefold, static)):
        reading = replace(reading, static=(*static, options.by))
    return WithBounds(**vars(reading), floor=options.floor, cap=options.cap, price=price)


def check_overrides(options: Options) -> None:
    if options.hierarchy and (options.reconcile == "none" or options.point == "median"):
        other = "--reconcile none" if options.reconcile == "none" else "--point median"
        raise OptionError(f"--overrides needs levels that add up, which those of {other} don't. Leave that out.")


def with_roll_ups(spec: JobSpec, batches: Iterable[Collection]) -> tuple[JobSpec, dict[str, bytes]]:
    """With notes, and for a hierarchy the windows that all its series share."""
    options, notes, unpriced = spec.options, list(spec.notes), list[str]()
    if not (options.roll_up or options.price):
        return spec, {}
    for place, batch in enumerate(batches):
        if not place:
            first = batch
        for index, name in enumerate(batch.ids) if options.price else ():
            try:
                unpriced += [name] * bool(np.isnan(prices_of(spec, batch, index, 0)[-1]))
            except UnusableSeries as error:
                raise OptionError(f"--price {options.price}, series {name!r}: {error}") from None
    if unpriced:
        notes.append(
            f"{len(unpriced):,} series, such as {unpriced[0]!r}, have no price. They add nothing to any value."
        )
    if not options.roll_up:
        return replace(spec, notes=tuple(notes)), {}
    if first.local_times(0) is None:
        raise OptionError("--roll-up needs dates, and this input numbers its periods. Give it a column of dates.")
    if first.calendar.kind == "months" and first.calendar.step > MONTHS[options.roll_up[0]]:
        raise OptionError(f"--roll-up {options.roll_up[0]} is shorter than the input's periods. Choose a longer one.")
    windows = Windows.of(first, 0, options.horizon, options.roll_up)
    if (windows.ahead % 1).any():
        notes.append(
            "In roll-ups, a period starts on its date, and one that straddles two months is split by its days."
        )
    if (short := windows.covered < 1).any():
        kinds = " and ".join(dict.fromkeys(np.array(windows.kinds)[short]))
        notes.append(f"The horizon ends within its last {kinds}, so that roll-up is partial: see `covered`.")
    shared = {WINDOWS_ARTIFACT: table_to_bytes(pa.table({"ahead": block_column(windows.ahead)}))}
    return replace(spec, notes=tuple(notes)), shared if options.hierarchy else {}
