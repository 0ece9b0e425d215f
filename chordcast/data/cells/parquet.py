"""Parquet files, and folders of them, partitioned or not."""

import json
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from chordcast.data.cells.frames import open_frame
from chordcast.data.cells.lakes import lake_batches, lake_format
from chordcast.data.faults import listed
from chordcast.data.raw_table import CELLS_PER_BLOCK, Block, RawTable, plain_column
from chordcast.data.spellings.column_names import TIME_NAMES, rank
from chordcast.errors import DataError

_PANDAS_INDEX = "__index_level_0__"


def open_parquet(path: Path, name: str) -> RawTable:
    notes: list[str] = []
    if kind := lake_format(path):
        batches = lake_batches(path, kind, name, notes)
        names = next(batches).schema.names
        return RawTable(names, _merged(list(map(plain_column, each.columns)) for each in batches), True, notes=notes)
    files = _files_in(path, name, notes) if path.is_dir() else [path]
    schema = _open(files[0], name).schema_arrow
    if len(files) == 1 and path.is_file() and _has_telling_range(schema):
        return open_frame(pq.read_table(path).to_pandas())
    stored = [field.name for field in schema if field.name != _PANDAS_INDEX or not pa.types.is_integer(field.type)]
    names = list(dict.fromkeys([*stored, *_partitions(path, files[0])]))
    shown = ["" if column == _PANDAS_INDEX else column.strip() for column in names]
    return RawTable(shown, _merged(_batches(path, files, names, name, notes)), typed=True, notes=notes)


def _has_telling_range(schema: pa.Schema) -> bool:
    """pandas stores an index such as range(2000, 2020) in no column. It matters where nothing else is the time."""
    index = next(iter((schema.pandas_metadata or {}).get("index_columns", ())), None)
    has_time = any(pa.types.is_temporal(field.type) or rank(field.name, TIME_NAMES) is not None for field in schema)
    are_numbers = all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in schema.types)
    return index is not None and not has_time and (are_numbers or (isinstance(index, dict) and bool(index["name"])))


def _files_in(folder: Path, name: str, notes: list[str]) -> list[Path]:
    """Those that are Parquet, by their name or their first bytes. A note names the others."""
    paths = sorted(folder.rglob("*"))
    for other in (*folder.absolute().parents[:4], *filter(Path.is_dir, paths)):
        if kind := lake_format(other):
            raise DataError(f"{name} holds files of the {kind} table {other}, deleted ones too. Give that folder.")
    files, others = list[Path](), list[str]()
    for file in filter(Path.is_file, paths):
        is_hidden = any(part.startswith((".", "_")) for part in file.relative_to(folder).parts)
        with file.open("rb") as stream:
            is_parquet = file.suffix.lower() in (".parquet", ".pq", ".parq") or stream.read(4) == b"PAR1"
        files.append(file) if is_parquet and not is_hidden else others.append(str(file.relative_to(folder)))
    if not files:
        held = f", but {listed(others, 4)}" * bool(others)
        raise DataError(f"{name} is a folder with no Parquet file in it{held}. Give one file, or a folder of Parquet.")
    others.sort(key=lambda other: other.startswith((".", "_")))
    notes += [f"Skipped what is hidden or isn't Parquet in the folder: {listed(others)}."] * bool(others)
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


def _batches(root: Path, files: list[Path], names: list[str], name: str, notes: list[str]) -> Iterator[list[pa.Array]]:
    told: set[str] = set()
    for file in files:
        partitions = _partitions(root, file)
        with _open(file, name) as reader:
            if absent := set(names) - set(reader.schema_arrow.names) - set(partitions):
                raise DataError(f"{file} lacks the column {min(absent)!r} of {files[0]}. Keep one table in a folder.")
            if spare := set(reader.schema_arrow.names) - {*names, _PANDAS_INDEX} - told:
                notes.append(f"Ignored {listed(sorted(spare))} in {file.name}, which {files[0].name} lacks.")
                told |= spare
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
