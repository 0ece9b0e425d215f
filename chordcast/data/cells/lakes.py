"""Delta and Iceberg tables, through their own libraries. Their Parquet files hold deleted rows too."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from chordcast.data.remote.engines import missing_extra
from chordcast.errors import DataError

_MARKS = {"Delta": "_delta_log", "Iceberg": "metadata/*.metadata.json*", "Hudi": ".hoodie"}


def lake_format(path: Path) -> str | None:
    if path.name.endswith(".metadata.json"):
        return "Iceberg"
    return next((kind for kind, mark in _MARKS.items() if path.is_dir() and any(path.glob(mark))), None)


def lake_batches(path: Path, kind: str, name: str, notes: list[str]) -> Iterator[pa.RecordBatch]:
    """Of the latest version. The first is empty, and has the columns."""
    if kind == "Hudi":
        raise DataError(f"{name} is a Hudi table, which can't be read. Export its rows as Parquet.")
    try:
        stream, version = (_delta if kind == "Delta" else _iceberg)(path)
        notes.append(f"Read {version} of the {kind} table.")
        reader = pa.RecordBatchReader.from_stream(stream)
        yield pa.RecordBatch.from_pylist([], reader.schema)
        yield from reader
    except ImportError:
        raise missing_extra(f"The {kind} table {name}", kind.lower()) from None
    except Exception as error:  # Their errors have no common root.
        cause = " ".join(str(error).split())[:200]
        raise DataError(
            f"The {kind} table {name} can't be read ({cause}). Copy it whole, or export its rows."
        ) from None


def _delta(path: Path) -> tuple[Any, str]:
    from deltalake import DeltaTable, QueryBuilder

    table = DeltaTable(path)
    # Unlike its Arrow data set, a query follows deletion vectors and renamed columns.
    return QueryBuilder().register("t", table).execute("select * from t"), f"version {table.version()}"


def _iceberg(path: Path) -> tuple[Any, str]:
    from pyiceberg.table import StaticTable

    if path.is_dir():
        hint = path / "metadata" / "version-hint.text"
        versions = {file: int(re.findall(r"\d+", f"{file.name} 0")[0]) for file in path.glob(_MARKS["Iceberg"])}
        wanted = int(text) if hint.exists() and (text := hint.read_text().strip()).isdigit() else max(versions.values())
        path, *rivals = (file for file, version in versions.items() if version == wanted)
        if rivals:
            raise ValueError(f"only its catalogue knows whether {path.name} or {rivals[0].name} holds; give that file")
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    table = StaticTable.from_metadata(str(path.absolute()), {"s3.endpoint": endpoint} if endpoint else {})
    return table.scan().to_arrow_batch_reader(), path.name
