"""Parquet files, and folders of them, partitioned or not."""

import json
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from chordcast.data.raw_table import CELLS_PER_BLOCK, Block, RawTable, plain_column
from chordcast.errors import DataError

_PANDAS_INDEX = "__index_level_0__"


def open_parquet(path: Path, name: str) -> RawTable:
    files = _files_in(path, name) if path.is_dir() else [path]
    schema = _open(files[0], name).schema_arrow
    stored = [field.name for field in schema if field.name != _PANDAS_INDEX or not pa.types.is_integer(field.type)]
    names = list(dict.fromkeys([*stored, *_partitions(path, files[0])]))
    shown = ["" if column == _PANDAS_INDEX else column.strip() for column in names]
    return RawTable(shown, _merged(_batches(path, files, names, name)), typed=True)


def _files_in(folder: Path, name: str) -> list[Path]:
    def is_data(file: Path) -> bool:
        is_hidden = any(part.startswith((".", "_")) for part in file.relative_to(folder).parts)
        return file.is_file() and not is_hidden and file.suffix.lower() in (".parquet", ".pq", ".parq", "")

    files = sorted(filter(is_data, folder.rglob("*")))
    if not files:
        raise DataError(f"{name} is a folder with no Parquet file in it. Give one file, or a folder of Parquet files.")
    return files


def _partitions(root: Path, file: Path) -> dict[str, str | None]:
    """Read from the path as text, so that sku=0042 keeps its zeros."""
    pairs = [part.split("=", 1) for part in file.relative_to(root).parts[:-1] if "=" in part]
    return {unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for key, value in pairs}


def _open(file: Path, name: str) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(file, name, error) from None


def _damaged(file: Path, name: str, error: Exception) -> DataError:
    where = name if name.endswith(file.name) or not Path(name).is_dir() else str(file)
    return DataError(f"{where} is truncated, damaged or not Parquet ({str(error)[:100].strip()}). Export it again.")


def _batches(root: Path, files: list[Path], names: list[str], name: str) -> Iterator[list[pa.Array]]:
    for file in files:
        partitions = _partitions(root, file)
        with _open(file, name) as reader:
            if absent := set(names) - set(reader.schema_arrow.names) - set(partitions):
                raise DataError(f"{file} lacks the column {min(absent)!r} of {files[0]}. Keep one table in a folder.")
            try:
                for batch in reader.iter_batches(max(CELLS_PER_BLOCK // max(len(names), 1), 100), use_threads=False):
                    stored = {field.name: _column(field, batch[place]) for place, field in enumerate(batch.schema)}
                    constant = {
                        key: pa.repeat(pa.scalar(text, pa.string()), len(batch)) for key, text in partitions.items()
                    }
                    yield [(constant | stored)[column] for column in names]
            except (pa.ArrowException, OSError) as error:
                raise _damaged(file, name, error) from None


def _column(field: pa.Field, column: pa.Array) -> pa.Array:
    """pandas stores periods as bare ordinals, which would pass for a count."""
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        freq, column = field.type.freq, column.storage
    elif metadata.get(b"ARROW:extension:name") == b"pandas.period":
        freq = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    else:
        return plain_column(column)
    import pandas as pd

    ordinals = column.fill_null(np.iinfo(np.int64).min).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(ordinals, freq=freq).to_timestamp())


def _merged(batches: Iterator[list[pa.Array]]) -> Iterator[Block]:
    """Small files joined into blocks, so that the first block shows more than one partition."""
    waiting: list[list[pa.Array]] = []
    next_row = rows = 1
    for columns in batches:
        is_full = (rows - next_row) * len(columns) >= CELLS_PER_BLOCK // 2
        if waiting and (is_full or [column.type for column in columns] != [column.type for column in waiting[0]]):
            yield Block([pa.concat_arrays(parts) for parts in zip(*waiting, strict=True)], np.arange(next_row, rows))
            waiting, next_row = [], rows
        waiting.append(columns)
        rows += len(columns[0]) if columns else 0
    if waiting:
        yield Block([pa.concat_arrays(parts) for parts in zip(*waiting, strict=True)], np.arange(next_row, rows))
