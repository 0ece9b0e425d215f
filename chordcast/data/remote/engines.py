"""Connecting to a database through SQLAlchemy."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from chordcast.data.remote.addresses import password_in, reason, shown, url_text
from chordcast.errors import DataError, OptionError

_CONNECT_SECONDS = 10
_EXAMPLES = "postgresql://user@host/name or sqlite:///sales.db"


def _missing(what: str, extra: str) -> OptionError:
    return OptionError(f"{what} needs the extra '{extra}'. In chordcast's folder, run: pip install '.[{extra}]'")


@contextmanager
def connected(address: Any, creates: bool = False) -> Iterator[Any]:
    """A connection, which rolls back whatever isn't committed. `creates` is whether an SQLite file may be new."""
    is_postgres = url_text(address).lower().startswith("postgres")
    try:
        import sqlalchemy as sa
    except ImportError:
        raise _missing(f"The database {shown(address)}", "postgres" if is_postgres else "sql") from None
    engine = address if isinstance(address, sa.Engine) else _engine(address, creates)
    try:
        connection = engine.connect()
    except (sa.exc.SQLAlchemyError, OSError, TypeError, ValueError) as error:
        password = " A password may be in PGPASSWORD or ~/.pgpass." * is_postgres
        raise DataError(
            f"Can't connect to {shown(address)}: {reason(error, address)}. "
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
    arguments = {}
    if url.drivername in ("postgres", "postgresql"):
        has_only_older = not importlib.util.find_spec("psycopg") and importlib.util.find_spec("psycopg2")
        url = url.set(drivername="postgresql+psycopg2" if has_only_older else "postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg"):
        # Keep-alives turn a network that has gone silent into an error, within about two minutes.
        usual = {"connect_timeout": _CONNECT_SECONDS, "keepalives_idle": 60, "keepalives_interval": 10}
        arguments = {name: value for name, value in usual.items() if name not in url.query}
    if url.drivername.startswith("sqlite") and "uri" not in url.query:
        if not url.database or url.database == ":memory:":
            raise OptionError(f"{shown(address)} names no file. Write it as sqlite:///sales.db.")
        if not creates and not Path(url.database).is_file():
            raise DataError(f"The database {url.database} doesn't exist. An absolute path follows sqlite:////.")
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=arguments)
    except ImportError as error:
        if url.drivername == "postgresql+psycopg":
            raise _missing(f"The database {shown(address)}", "postgres") from None
        raise OptionError(f"{shown(address)} needs the driver {error.name}. Install it with pip.") from None
    except (sa.exc.ArgumentError, TypeError, ValueError):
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
    return (schema, name) if dot and name and schema in sa.inspect(connection).get_schema_names() else (None, table)
