import os
from pathlib import Path

import pytest
from queue_support import SHORT_LEASE, Gate

import chordcast
from chordcast.pool import registry
from scripts.benchmarks.fleet import Fleet

TESTS = Path(__file__).parents[1]


@pytest.fixture(scope="module", autouse=True)
def environment(tmp_path_factory):
    """Short leases, no broker of the developer's own, and the troublesome member installed here and in children."""
    site = tmp_path_factory.mktemp("site")
    package = site / "troublesome-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: troublesome\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[chordcast.members]\ntroublesome = troublesome_members:Troublesome\n")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CHORDCAST_")]:
            patch.delenv(name)
        for name, value in SHORT_LEASE.items():
            patch.setenv(name, value)
        patch.setenv("PYTHONPATH", os.pathsep.join(map(str, (site, TESTS, TESTS.parent))), prepend=os.pathsep)
        patch.syspath_prepend(site)
        registry._installed.cache_clear()
        yield
    registry._installed.cache_clear()


@pytest.fixture
def fleet():
    """A Redis with no workers."""
    with Fleet() as fleet:
        yield fleet


@pytest.fixture
def client(fleet):
    with chordcast.Client(fleet.url) as client:
        yield client


@pytest.fixture(scope="module")
def working():
    """A Redis with one worker of one process, and a client."""
    with Fleet() as fleet, chordcast.Client(fleet.url) as client:
        fleet.start_worker()
        yield fleet, client


@pytest.fixture
def gate(tmp_path):
    yield (gate := Gate(tmp_path))
    gate.open()
