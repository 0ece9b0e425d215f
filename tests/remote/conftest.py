import os
import shutil
import subprocess
import sys
import uuid

import pytest
from private_stores import PASSWORD, mariadb, object_store, postgres, postgres_programs, sql
from shared_material import lacking


@pytest.fixture(scope="session")
def server():
    with postgres(postgres_programs() or lacking("needs PostgreSQL's initdb")) as url:
        yield url


@pytest.fixture
def postgres_url(server):
    """An empty database."""
    url = f"{server}/postgres"
    sql(url, "drop schema if exists public, shop cascade; create schema public")
    return url


@pytest.fixture(scope="session")
def mariadb_server():
    if not shutil.which("mariadb-install-db"):
        lacking("needs MariaDB's server")
    with mariadb() as url:
        yield url


@pytest.fixture
def mariadb_url(mariadb_server):
    for (table,) in sql(mariadb_server, "show tables"):
        sql(mariadb_server, 'drop table "{}"'.format(table.replace('"', '""')))
    return mariadb_server


@pytest.fixture(params=["postgres", "sqlite", "mariadb", "duckdb"])
def url(request, tmp_path):
    if request.param in ("sqlite", "duckdb"):
        return f"{request.param}:///{tmp_path}/shop.db"
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture(scope="session")
def store_environment():
    with object_store() as environment:
        yield environment


@pytest.fixture
def bucket(store_environment, monkeypatch):
    """A new bucket's URL, and a client of its store."""
    import s3fs

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in store_environment.items():
        monkeypatch.setenv(name, value)
    client = s3fs.S3FileSystem(
        endpoint_url=store_environment["AWS_ENDPOINT_URL"], skip_instance_cache=True, use_listings_cache=False
    )
    client.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}", client


@pytest.fixture
def run(tmp_path):
    """Runs the command, and checks that it says nothing of the password."""

    def command(*words, code=0):
        environment = {name: value for name, value in os.environ.items() if name != "CHORDCAST_BROKER"}
        done = subprocess.run(
            [sys.executable, "-m", "chordcast", *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        assert PASSWORD not in done.stdout + done.stderr
        return done

    return command
