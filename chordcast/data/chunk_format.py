"""A collection as bytes: an Arrow stream with one row a series.

Format 2 adds optional columns to format 1: `observed`, `skip`, `attributes`, `past` and `future`.
Format 3 adds `estimates` and `delays`.
"""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import IntArray
from chordcast.data.calendar import Calendar
from chordcast.errors import DataError

FORMAT_VERSION = 3


def packed_collection(collection: Any) -> bytes:
    """Of a `Collection`, which imports this module."""
    header: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "seasons": collection.seasons,
        "calendar": collection.calendar.to_json(),
        "id_type": collection.id_type,
        "horizon": collection.horizon,
    }
    columns = {
        "id": pa.array(collection.ids, pa.string()),
        "y": _lists(collection.offsets, np.asarray(collection.values, dtype=np.float64)),
        "position": collection.positions,
        "start": collection.starts,
        "phase": collection.phases,
    }
    if collection.observed is not None:
        columns["observed"] = _lists(collection.offsets, collection.observed)
    if collection.estimates is not None:
        columns["estimates"] = _lists(collection.offsets, collection.estimates)
    if collection.skips is not None:
        columns["skip"] = collection.skips
    if collection.delays is not None:
        columns["delays"] = _lists(np.arange(len(collection) + 1), collection.delays)
    if collection.attribute_rows is not None:
        columns["attributes"] = pa.array(collection.attribute_rows, pa.list_(pa.string()))
    if (past := collection.past_covariates) is not None:
        columns["past"], header["past"] = _lists(collection.offsets, past), past.shape
    if (future := collection.future_covariates) is not None:
        columns["future"], header["future"] = _lists(collection.future_offsets, future), future.shape
    table = pa.table(columns, metadata={"chordcast": json.dumps(header)})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def unpacked_fields(stored: bytes) -> dict[str, Any]:
    """The arguments of `Collection`."""
    table = pa.ipc.open_stream(stored).read_all()
    header = json.loads(table.schema.metadata[b"chordcast"])
    if header["version"] > FORMAT_VERSION:
        raise DataError(f"These series were stored in format {header['version']}. Upgrade chordcast to read them.")
    has = set(table.column_names)
    return {
        "ids": table["id"].to_pylist(),
        "values": _flat(table["y"]),
        "lengths": table["y"].combine_chunks().value_lengths().to_numpy(),
        "positions": table["position"].to_numpy(),
        "starts": table["start"].to_numpy(),
        "phases": table["phase"].to_numpy(),
        "seasons": tuple(header["seasons"]),
        "calendar": Calendar.from_json(header["calendar"]),
        "id_type": header["id_type"],
        "horizon": header.get("horizon", 0),
        "observed": _flat(table["observed"]) if "observed" in has else None,
        "estimates": _flat(table["estimates"]) if "estimates" in has else None,
        "skips": table["skip"].to_numpy() if "skip" in has else None,
        "delays": _flat(table["delays"]).reshape(len(table), -1) if "delays" in has and len(table) else None,
        "attribute_rows": list(map(tuple, table["attributes"].to_pylist())) if "attributes" in has else None,
        "past_covariates": _flat(table["past"]).reshape(header["past"]) if "past" in has else None,
        "future_covariates": _flat(table["future"]).reshape(header["future"]) if "future" in has else None,
    }


def _lists(offsets: IntArray, block: np.ndarray) -> pa.Array:
    return pa.LargeListArray.from_arrays(offsets * int(np.prod(block.shape[1:])), pa.array(block.ravel()))


def _flat(column: pa.ChunkedArray) -> np.ndarray:
    return column.combine_chunks().flatten().to_numpy(zero_copy_only=False)
