"""Rows into a database's table, in one transaction that replaces the rows of their origin."""

import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from chordcast.data.faults import counted, listed
from chordcast.data.raw_table import as_text
from chordcast.data.remote.addresses import reason, shown
from chordcast.data.remote.engines import connected, driver_errors, schema_and_name
from chordcast.data.spool import Scratch, packed, unpacked
from chordcast.errors import DataError

ORIGIN = "origin"
_ROWS_AT_ONCE = 20_000
_MYSQL = ("mysql", "mariadb")
# Whatever the server's defaults, a table needs transactions and all of Unicode.
_MYSQL_TABLE: dict[str, Any] = {
    f"{name}_{key}": value for name in _MYSQL for key, value in (("engine", "InnoDB"), ("charset", "utf8mb4"))
}
# The types of column that hold each of ours without loss.
_HOLDERS = {str: (str,), int: (int, float, Decimal, str), float: (float, Decimal), date: (date, datetime, str)}


@contextmanager
def _writing(address: str, table: str) -> Iterator[Any]:
    with connected(address, creates=True) as connection:
        try:
            yield connection
        except driver_errors(connection) as error:
            raise DataError(
                f"Writing to {table!r} in {shown(address)} failed: {reason(error, address)}. "
                "The table is as it was. Mend that, and run it again."
            ) from None


def check_table(address: str, table: str) -> None:
    """Before any work is done: that the database answers, and that the table, if it exists, is one of results."""
    with _writing(address, table) as connection:
        theirs = _existing(connection, *schema_and_name(connection, table))
    if theirs and ORIGIN not in theirs:
        raise _other_columns(address, table, f"no column {ORIGIN!r}, but {listed(list(theirs))}")


def write_database(tables: Iterable[pa.Table], address: str, table: str, origin: pa.Array) -> list[str]:
    """`origin` holds one time. A reader sees that origin's former rows or all the new ones, never a mixture."""
    import sqlalchemy as sa

    with closing(Scratch()) as scratch:
        # Every row has a say in the columns' types, so all are seen before any is written.
        schemas, are_days = [], _are_days(origin)
        for part in tables:
            schemas.append(part.schema)
            are_days = are_days and all(map(_are_days, part.columns))
            for batch in part.to_batches(_ROWS_AT_ONCE):
                scratch.put("rows", packed(batch))
        if not schemas:
            return []
        given = pa.unify_schemas(schemas, promote_options="permissive")
        names = _distinct_names(given.names)
        with _writing(address, table) as connection:
            kinds = [_stored_type(kind, are_days, connection.dialect.name) for kind in (*given.types, origin.type)]
            schema, when = pa.schema(zip([*names, ORIGIN], kinds, strict=True)), _stored(origin, kinds[-1])[0]
            _take_turn(connection, table)
            target = _target(connection, address, table, schema)
            former = sa.select(sa.func.count()).where(is_ours := target.columns[len(names)] == when.as_py())
            replaced = connection.execute(former).scalar()  # Not every driver counts the rows that it deletes.
            connection.execute(sa.delete(target).where(is_ours))
            batches = (
                pa.record_batch([*map(_stored, batch.columns, kinds), pa.repeat(when, len(batch))], schema)
                for batch in map(unpacked, scratch.drain("rows"))
            )
            load = _append if connection.dialect.name == "duckdb" else _insert
            (_copy if connection.dialect.driver == "psycopg" else load)(connection, target, batches)
            try:
                connection.commit()
            except driver_errors(connection) as error:
                raise DataError(
                    f"{shown(address)} didn't confirm the write to {table!r}: {reason(error, address)}. "
                    "It has all of the rows or none. Run it again, which leaves one copy."
                ) from None
    renamed = [(ours, stored) for ours, stored in zip(given.names, names, strict=True) if ours != stored]
    notes = [f"The column {ours!r} is {stored!r} in the database, where its name is taken." for ours, stored in renamed]
    return notes + [f"Replaced the {counted(replaced, 'row')} of origin {when}."] * (replaced > 0)


def _distinct_names(names: list[str]) -> list[str]:
    """Many databases ignore case. Our own names are in lower case, so of two that clash they keep theirs."""
    found, taken = list(names), {ORIGIN}
    for place in sorted(range(len(names)), key=lambda place: names[place] != names[place].lower()):
        while found[place].lower() in taken:
            found[place] += "_key"
        taken.add(found[place].lower())
    return found


def _take_turn(connection: Any, table: str) -> None:
    """Two runs at once would each delete nothing, and each insert a copy."""
    import sqlalchemy as sa

    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # which also takes CREATE TABLE into the transaction
    elif connection.dialect.name == "postgresql":
        key = zlib.crc32(schema_and_name(connection, table)[1].encode())
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.cast(key, sa.BigInteger))))
    elif connection.dialect.name in _MYSQL:
        connection.execute(sa.select(sa.func.get_lock(f"chordcast-{zlib.crc32(table.encode())}", 86_400)))


def _are_days(column: pa.Array | pa.ChunkedArray) -> bool:
    if not pa.types.is_timestamp(column.type):
        return True
    return not column.type.tz and pc.all(pc.equal(pc.floor_temporal(column, unit="day"), column), min_count=0).as_py()


def _stored_type(kind: pa.DataType, are_days: bool, dialect: str) -> pa.DataType:
    """Times that are all midnights become dates. A database that has no zones or durations gets those as text."""
    if dialect in ("sqlite", *_MYSQL) and (pa.types.is_duration(kind) or getattr(kind, "tz", None)):
        return pa.string()
    if pa.types.is_timestamp(kind):
        return pa.date32() if are_days else pa.timestamp("us", kind.tz)
    return pa.string() if pa.types.is_dictionary(kind) or pa.types.is_null(kind) else kind


def _stored(column: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    return as_text(column, local=True) if pa.types.is_string(kind) else column.cast(kind)


def _sql_type(kind: pa.DataType) -> Any:
    import sqlalchemy as sa
    from sqlalchemy.dialects import mysql

    if pa.types.is_timestamp(kind):
        return sa.DateTime(timezone=kind.tz is not None).with_variant(mysql.DATETIME(fsp=6), *_MYSQL)
    kinds = (
        (pa.types.is_date, sa.Date),
        (pa.types.is_duration, sa.Interval),
        (pa.types.is_integer, sa.BigInteger),
        (pa.types.is_floating, sa.Double),
        (pa.types.is_boolean, sa.Boolean),
    )
    return next((sql for is_one, sql in kinds if is_one(kind)), sa.Text)()


def _existing(connection: Any, schema: str | None, name: str) -> dict[str, Any]:
    import sqlalchemy as sa

    inspector = sa.inspect(connection)
    columns = inspector.get_columns(name, schema) if inspector.has_table(name, schema) else []
    return {column["name"]: column for column in columns}


def _target(connection: Any, address: str, table: str, ours: pa.Schema) -> Any:
    """The table, made if it is new. An existing one may have more columns only where it fills them itself."""
    import sqlalchemy as sa

    schema, name = schema_and_name(connection, table)
    # DuckDB needs no index, and MySQL can't have one of text.
    is_indexed = connection.dialect.name != "duckdb" and not pa.types.is_string(ours.field(ORIGIN).type)
    columns = [
        sa.Column(field.name, _sql_type(field.type), key=f"c{place}", index=field.name == ORIGIN and is_indexed)
        for place, field in enumerate(ours)
    ]
    target = sa.Table(name, sa.MetaData(), *columns, schema=schema, **_MYSQL_TABLE)
    if not (theirs := _existing(connection, schema, name)):
        target.create(connection)
        return target
    if absent := [label for label in ours.names if label not in theirs]:
        raise _other_columns(address, table, f"no column {listed(absent)}")
    unfilled = [
        label for label, one in theirs.items() if not (one["default"] or one.get("identity") or one.get("computed"))
    ]
    if spare := [label for label in unfilled if label not in ours.names]:
        raise _other_columns(address, table, f"the column {listed(spare)}, which these results lack")
    for column in columns:
        if not _holds(kind := theirs[column.name]["type"], column.type):
            raise _other_columns(address, table, f"{column.name!r} as {kind}, where these results need {column.type}")
    return target


def _holds(theirs: Any, ours: Any) -> bool:
    try:
        kind = theirs.python_type
    except NotImplementedError:
        return True
    if kind is datetime and ours.python_type is datetime:
        return bool(theirs.timezone == ours.timezone)
    known = (str, int, float, Decimal, date, datetime, timedelta, bool)
    return kind not in known or kind in _HOLDERS.get(ours.python_type, (ours.python_type, str))


def _other_columns(address: str, table: str, fault: str) -> DataError:
    return DataError(
        f"The table {table!r} in {shown(address)} has other columns: it has {fault}. It is as it was. "
        "Give another --output-table, or alter this one."
    )


def _insert(connection: Any, target: Any, batches: Iterable[pa.RecordBatch]) -> None:
    for batch in (batch for batch in batches if len(batch)):
        connection.execute(target.insert(), batch.rename_columns(target.columns.keys()).to_pylist())


def _append(connection: Any, target: Any, batches: Iterable[pa.RecordBatch]) -> None:
    """DuckDB takes Arrow as it is, and is very slow at single rows."""
    table = connection.dialect.identifier_preparer.format_table(target)
    for batch in batches:
        connection.connection.register("chordcast_rows", pa.Table.from_batches([batch]))
        connection.exec_driver_sql(f"INSERT INTO {table} BY NAME SELECT * FROM chordcast_rows")


def _copy(connection: Any, target: Any, batches: Iterable[pa.RecordBatch]) -> None:
    """PostgreSQL's COPY, which is many times as fast as INSERT."""
    from psycopg import sql

    names = sql.SQL(", ").join(sql.Identifier(column.name) for column in target.columns)
    table = sql.Identifier(*filter(None, (target.schema, target.name)))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(table, names)
    with connection.connection.cursor() as cursor, cursor.copy(statement) as stream:
        for batch in batches:
            columns = [as_text(one) if pa.types.is_duration(one.type) else one for one in batch.columns]
            lines = io.BytesIO()
            arrow_csv.write_csv(
                pa.record_batch(columns, batch.schema.names), lines, arrow_csv.WriteOptions(include_header=False)
            )
            stream.write(lines.getvalue().decode())
