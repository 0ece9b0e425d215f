"""A PostgreSQL, a MariaDB and an S3-compatible server of the tests' own, on the loopback address."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

PASSWORD = "s3cret-Horse"


def postgres_programs():
    """Debian puts only the client on the PATH."""
    beside_client = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) if shutil.which("psql") else []
    found = [*filter(None, [shutil.which("initdb")]), *beside_client]
    return Path(found[-1]).resolve().parent if found else None


@contextmanager
def closed_port():
    """A port that is held, so that nothing else can answer on it, but not listened on."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextmanager
def postgres(programs):
    """Gives the URL, without a database's name, of a user `planner` who needs PASSWORD."""
    with tempfile.TemporaryDirectory(prefix="chordcast-postgres-") as name:
        folder, owner = Path(name), {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
        (folder / "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, "nobody")
        settings = "--username planner --auth scram-sha-256 --pwfile password --encoding UTF8 --no-locale --no-sync"
        subprocess.run(
            [programs / "initdb", "data", *settings.split()], cwd=folder, check=True, capture_output=True, **owner
        )
        with closed_port() as port:
            pass
        settings = f"-D data -p {port} -h 127.0.0.1 -k {folder} -c fsync=off -c timezone=UTC"
        with (folder / "log").open("w") as log:
            server = subprocess.Popen([programs / "postgres", *settings.split()], cwd=folder, stderr=log, **owner)
        try:
            while "ready to accept connections" not in (folder / "log").read_text():
                assert server.poll() is None, (folder / "log").read_text()
                time.sleep(0.05)
            yield f"postgresql://planner:{PASSWORD}@127.0.0.1:{port}"
        finally:
            server.send_signal(signal.SIGQUIT)
            server.wait()


@contextmanager
def mariadb():
    """Gives the URL of a database `shop`. The server's own character set is an old one, as many still have."""
    with tempfile.TemporaryDirectory(prefix="chordcast-mariadb-") as name:
        folder = Path(name)
        settings = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        settings += ["--user=root"] * (os.geteuid() == 0)
        subprocess.run(["mariadb-install-db", *settings, "--skip-test-db"], check=True, capture_output=True)
        (folder / "start.sql").write_text(
            f"create user planner@'127.0.0.1' identified by '{PASSWORD}';\ngrant all on *.* to planner@'127.0.0.1';\n"
            "create database shop character set latin1;\n"
        )
        with closed_port() as port:
            pass
        settings += [f"--port={port}", "--bind-address=127.0.0.1", "--skip-name-resolve", f"--socket={folder}/socket"]
        program = shutil.which("mariadbd", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        with (folder / "log").open("w") as log:
            server = subprocess.Popen([program, *settings, f"--init-file={folder}/start.sql"], stderr=log)
        try:
            while "ready for connections" not in (folder / "log").read_text():
                assert server.poll() is None, (folder / "log").read_text()
                time.sleep(0.05)
            yield f"mariadb://planner:{PASSWORD}@127.0.0.1:{port}/shop"
        finally:
            server.kill()
            server.wait()


def sql(url, statement, *parameters):
    """The rows, if it gives any."""
    if url.startswith("sqlite"):
        import sqlite3

        connection = sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None)
        statement = statement.replace("%s", "?") if parameters else statement
    elif url.startswith("duckdb"):
        import duckdb

        connection = duckdb.connect(url.removeprefix("duckdb:///"))
        statement = statement.replace("%s", "?") if parameters else statement
    elif url.startswith("mariadb"):
        import pymysql

        at = {"host": "127.0.0.1", "port": urlsplit(url).port, "database": "shop", "sql_mode": "ANSI_QUOTES"}
        with pymysql.connect(user="planner", password=PASSWORD, autocommit=True, **at) as own, own.cursor() as cursor:
            cursor.execute(statement, parameters or None)
            return list(cursor.fetchall())
    else:
        import psycopg

        connection = psycopg.connect(url, autocommit=True)
    try:
        cursor = connection.execute(statement, *[parameters] * bool(parameters))
        return cursor.fetchall() if cursor.description else None
    finally:
        connection.close()


@contextmanager
def object_store():
    """Gives the environment that sends every client to it, and stops any search for credentials elsewhere."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    try:
        yield {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "planner",
            "AWS_SECRET_ACCESS_KEY": PASSWORD,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_MAX_ATTEMPTS": "1",
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }
    finally:
        server.stop()
