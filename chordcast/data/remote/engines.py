"""Connecting to a database through SQLAlchemy."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from chordcast.data.remote.addresses import password_in, reason, shown, url_text
from chordcast.errors import DataError, OptionError

_CONNECT_SECONDS = 10
_EXTRAS = {"postgres": "postgres", "postgresql": "postgres", "mysql": "mysql", "mariadb": "mysql", "duckdb": "duckdb"}
_OUR_DRIVERS = ("postgresql+psycopg", "mysql+pymysql", "mariadb+pymysql", "duckdb")
_EXAMPLES = "postgresql://user@host/name or sqlite:///sales.db"


def missing_extra(what: str, extra: str) -> OptionError:
    return OptionError(f"{what} needs the extra '{extra}'. In chordcast's folder, run: pip install '.[{extra}]'")


def _extra(address: Any) -> str:
    return _EXTRAS.get(url_text(address).lower().partition(":")[0].partition("+")[0], "sql")


@contextmanager
def connected(address: Any, creates: bool = False) -> Iterator[Any]:
    """A connection, which rolls back whatever isn't committed. `creates` is whether it may write, or make a file."""
    is_postgres = _extra(address) == "postgres"
    try:
        import sqlalchemy as sa
    except ImportError:
        raise missing_extra(f"The database {shown(address)}", _extra(address)) from None
    engine = address if isinstance(address, sa.Engine) else _engine(address, creates)
    try:
        connection = engine.connect()
    except (sa.exc.SQLAlchemyError, OSError, TypeError, ValueError) as error:
        password = " A password may be in PGPASSWORD or ~/.pgpass." * is_postgres
        raise DataError(
            f"Can't connect to {shown(address)} with {engine.driver}: {reason(error, address)}. "
            f"Check the URL, and that the database is running.{password}"
        ) from None
    try:
        yield connection
    finally:
        with suppress(sa.exc.SQLAlchemyError):  # If it was lost, the error on its way out says so.
            connection.close()


def _engine(address: Any, creates: bool) -> Any:
    import sqlalchemy as sa

    if isinstance(address, str) and "@" in password_in(address):
        raise OptionError(f"The password for {shown(address)} has an @. Write it as %40.")
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise OptionError(f"{shown(address)} isn't a database's URL. Write it as {_EXAMPLES}.") from None
    arguments: dict[str, Any] = {}
    if url.drivername in ("postgres", "postgresql"):
        has_only_older = not importlib.util.find_spec("psycopg") and importlib.util.find_spec("psycopg2")
        url = url.set(drivername="postgresql+psycopg2" if has_only_older else "postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg"):
        # Keep-alives turn a network that has gone silent into an error, within about two minutes.
        usual = {"connect_timeout": _CONNECT_SECONDS, "keepalives_idle": 60, "keepalives_interval": 10}
        arguments = {name: value for name, value in usual.items() if name not in url.query}
    if url.drivername in ("mysql", "mariadb") and not importlib.util.find_spec("MySQLdb"):
        url = url.set(drivername=f"{url.drivername}+pymysql")
    if url.drivername.endswith("+pymysql") and "read_default_file" not in url.query:
        arguments = {"read_default_file": "~/.my.cnf"}  # which may hold the password
    if url.drivername == "duckdb" and not creates:
        arguments = {"read_only": True}
    if url.drivername.startswith(("sqlite", "duckdb")) and "uri" not in url.query:
        if not url.database or url.database == ":memory:":
            raise OptionError(f"{shown(address)} names no file. Write it as sqlite:///sales.db.")
        if not creates and not Path(url.database).is_file():
            raise DataError(f"The database {url.database} doesn't exist. An absolute path follows four slashes.")
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=arguments)
    except (ImportError, sa.exc.ArgumentError, TypeError, ValueError) as error:
        if url.drivername in _OUR_DRIVERS and isinstance(error, ImportError | sa.exc.NoSuchModuleError):
            raise missing_extra(f"The database {shown(address)} ({url.drivername})", _extra(address)) from None
        if isinstance(error, ImportError):
            package = {"MySQLdb": "mysqlclient"}.get(error.name or "", error.name)
            raise OptionError(f"{shown(address)} needs the driver {package}. Install it with pip.") from None
        raise OptionError(
            f"{shown(address)} is of no known kind. Install SQLAlchemy's dialect for it, or give a URL such as "
            f"{_EXAMPLES}, or s3://bucket/key."
        ) from None


def driver_errors(connection: Any) -> tuple[type[Exception], ...]:
    import sqlalchemy as sa

    return sa.exc.SQLAlchemyError, connection.dialect.loaded_dbapi.Error


def schema_and_name(connection: Any, table: str) -> tuple[str | None, str]:
    """sales.daily is the table daily in the schema sales, if there is such a schema."""
    import sqlalchemy as sa

    schema, dot, name = table.partition(".")
    # DuckDB puts the database's name before each schema's.
    known = {each.rpartition(".")[2] for each in sa.inspect(connection).get_schema_names()} if dot and name else ()
    return (schema, name) if schema in known else (None, table)
