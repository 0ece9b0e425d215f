"""Arrow tables to and from arrays and bytes."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from chordcast.arrays import FloatArray

Tables: TypeAlias = dict[str, pa.Table]


def concat_tables(parts: Iterable[Tables]) -> Tables:
    """Join the outputs for consecutive pieces of a chunk into the chunk's output."""
    by_name: dict[str, list[pa.Table]] = {}
    for part in parts:
        for name, table in part.items():
            by_name.setdefault(name, []).append(table)
    return {name: pa.concat_tables(tables) for name, tables in by_name.items()}


def with_numbers(table: pa.Table, names: Sequence[str], rows: ArrayLike) -> pa.Table:
    """Append columns from rows, or blocks of rows, whose last axis follows `names`."""
    block = np.reshape(np.asarray(rows, dtype=float), (len(table), len(names)))
    added = [pa.array(column, from_pandas=True) for column in np.ascontiguousarray(block.T)]
    return pa.Table.from_arrays([*table.columns, *added], [*table.column_names, *names], metadata=table.schema.metadata)


def table_to_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(
        sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    ) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def table_from_bytes(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


def block_column(block: np.ndarray) -> pa.Array:
    """An array of any shape as a column with one flat list a row."""
    return pa.FixedSizeListArray.from_arrays(pa.array(block.ravel()), int(np.prod(block.shape[1:])))


def column_block(column: pa.ChunkedArray, *shape: int) -> FloatArray:
    """Undo `block_column`, given the shape of one row."""
    flat = [chunk.flatten().to_numpy(zero_copy_only=False) for chunk in column.chunks]
    return (np.concatenate(flat) if flat else np.zeros(0)).reshape(len(column), *shape)
