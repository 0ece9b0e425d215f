"""A database's table, or a query's rows, streamed from a cursor on the server."""

from collections.abc import Generator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.data.faults import listed
from chordcast.data.raw_table import Block, RawTable, column_from_cells, plain_column
from chordcast.data.remote.addresses import reason
from chordcast.data.remote.engines import connected, driver_errors, schema_and_name
from chordcast.data.spool import Scratch
from chordcast.errors import DataError, OptionError

CELLS_A_BATCH = 600_000
_READ_ONLY = dict.fromkeys(("postgresql", "mysql", "mariadb"), "SET TRANSACTION READ ONLY")
_READ_ONLY["sqlite"] = "PRAGMA query_only = ON"
_NATIVE = (str, int, float, bool, date, datetime, timedelta)


def open_database(address: Any, name: str, table: str | None, query: str | None, scratch: Scratch) -> RawTable:
    raw = RawTable([], iter(()), typed=True)
    blocks = _blocks(address, name, table, query, raw)
    scratch.on_close(blocks.close)
    next(blocks)  # which runs the query, and names the columns
    raw.blocks = blocks
    return raw


def _blocks(
    address: Any, name: str, table: str | None, query: str | None, raw: RawTable
) -> Generator[Block, None, None]:
    with connected(address) as connection:
        count = 0
        try:
            # An Engine of the caller's keeps its connections, so SQLite's lasting switch is left alone there.
            dialect = connection.dialect.name
            if dialect in _READ_ONLY and (dialect != "sqlite" or connection.engine is not address):
                connection.exec_driver_sql(_READ_ONLY[dialect])
            with _result(connection, name, table, query) as result:
                raw.names = [str(label).strip() for label in result.keys()]  # noqa: SIM118
                yield Block([], np.zeros(0, dtype=np.int64))
                for rows in result.partitions(max(CELLS_A_BATCH // max(len(raw.names), 3), 100)):
                    columns = [_column([row[place] for row in rows]) for place in range(len(raw.names))]
                    yield Block(list(map(plain_column, columns)), np.arange(count, count + len(rows)) + 1)
                    count += len(rows)
        except driver_errors(connection) as error:
            if connection.invalidated:
                raise DataError(
                    f"The connection to {name} was lost after {count:,} rows: {reason(error, address)}. Run it again."
                ) from None
            what = "--query" if query else "--table"
            raise DataError(f"Reading {name} failed: {reason(error, address)}. Check {what}.") from None


def _result(connection: Any, name: str, table: str | None, query: str | None) -> Any:
    import sqlalchemy as sa

    streaming = {"stream_results": True, "no_parameters": bool(query)}
    if query:
        return connection.exec_driver_sql(query.strip().rstrip("; \n"), execution_options=streaming)
    schema, own = schema_and_name(connection, table or "")
    inspector = sa.inspect(connection)
    if not table or not inspector.has_table(own, schema):
        tables = listed(sorted([*inspector.get_table_names(schema), *inspector.get_view_names(schema)]), 12)
        fault = f"{name} has no table {table!r}." if table else f"{name} is a database."
        raise OptionError(f"{fault} Give --query, or --table with one of its tables{f': {tables}' * bool(tables)}.")
    everything = sa.select(sa.text("*")).select_from(sa.table(own, schema=schema))
    return connection.execute(everything, execution_options=streaming)


def _column(cells: Sequence[Any]) -> pa.Array:
    first = next((cell for cell in cells if cell is not None), None)
    if isinstance(first, _NATIVE):
        try:
            return pa.array(cells)
        except (pa.ArrowException, OverflowError):
            pass  # SQLite lets a column mix its types.
    if isinstance(first, Decimal) and all(cell is None or cell.as_tuple().exponent == 0 for cell in cells):
        cells = [None if cell is None else int(cell) for cell in cells]
    return column_from_cells(cells)
