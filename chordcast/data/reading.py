"""The one way in: anything that a user may hand over becomes a validated Source."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from chordcast.data.bundled import PREFIX, load_bundled
from chordcast.data.collection import Collection
from chordcast.data.frequency import default_seasons, frequency_name, parse_frequency
from chordcast.data.options import ReadOptions
from chordcast.data.source import Source, SourceInfo
from chordcast.errors import DataError


def read_source(data: Any, options: ReadOptions | None = None, withhold: int = 0) -> Source:
    options = options or ReadOptions()
    if isinstance(data, Source):
        return Source(data.info, data.batches)
    dataset, freq = None, None
    if isinstance(data, str) and data.startswith(PREFIX):
        dataset = data.removeprefix(PREFIX)
        collection, freq = load_bundled(data)[0], dataset.split("-")[1].replace("other", "") or None
    else:
        collection = data if isinstance(data, Collection) else _clean_long(data, options)
    if options.season_length is not None:
        collection = replace(collection, seasons=options.season_length)
    info = SourceInfo(
        data if isinstance(data, str) else "the table",
        len(collection),
        len(collection.values),
        int(collection.lengths.max()),
        freq or frequency_name(collection.calendar),
        collection.seasons,
        (),
        dataset,
    )
    return Source(info, lambda: [collection])


def _clean_long(data: Any, options: ReadOptions) -> Collection:
    import pandas as pd

    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if not isinstance(data, pd.DataFrame):
        try:
            is_parquet = str(data).endswith(".parquet")
            data = (
                pd.read_parquet(data)
                if is_parquet
                else pd.read_csv(sys.stdin if data == "-" else data, dtype={"unique_id": str})
            )
        except OSError as error:
            raise DataError(str(error)) from None
    frame = data.dropna().assign(unique_id=lambda rows: rows.get("unique_id", "y"))
    codes, ids = pd.factorize(frame["unique_id"])
    counted = frame["ds"].dtype.kind == "i"
    stamps = (
        (frame["ds"] if counted else pd.to_datetime(frame["ds"]).astype("datetime64[us]")).to_numpy().astype(np.int64)
    )
    order = np.lexsort((stamps, codes))
    lengths = np.bincount(codes)
    collection = Collection.from_arrays(list(ids), np.split(frame["y"].to_numpy(float)[order], np.cumsum(lengths)[:-1]))
    firsts = stamps[order][collection.offsets[:-1]]
    if counted:
        return replace(
            collection,
            starts=firsts,
            seasons=default_seasons(parse_frequency(options.freq).calendar) if options.freq else (),
        )
    frequency = parse_frequency(options.freq or pd.infer_freq(np.unique(stamps)[:10].astype("datetime64[us]")))
    return replace(
        collection,
        starts=frequency.period_of(firsts),
        phases=np.full(len(ids), frequency.phase),
        calendar=frequency.calendar,
        seasons=default_seasons(frequency.calendar),
    )
