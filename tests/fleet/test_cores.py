"""The default number of processes follows a CPU quota, wherever in the tree of control groups it is set."""

import os

import pytest

from chordcast.workers.threads import usable_cores

V2 = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "35 26 0:30 {} /sys/fs/cgroup/cpu,cpuacct rw,nosuid - cgroup cgroup rw,cpu,cpuacct"
UNIT = "system.slice/chordcast.service"


def first_version(folder, quota):
    return {f"cpu,cpuacct/{folder}/cpu.cfs_quota_us": quota, f"cpu,cpuacct/{folder}/cpu.cfs_period_us": 100000}


MACHINES = {
    "a container": ("0::/", V2, {"cpu.max": "250000 100000"}, 3),
    "a unit": (f"0::/{UNIT}", V2, {f"{UNIT}/cpu.max": "400000 100000"}, 4),
    "a slice": (f"0::/{UNIT}", V2, {f"{UNIT}/cpu.max": "max 100000", "system.slice/cpu.max": "50000 100000"}, 1),
    "a v1 container": ("4:cpu,cpuacct:/docker/a1\n0::/", V1.format("/docker/a1"), first_version(".", 200000), 2),
    "a v1 unit": (f"5:cpuset:/\n4:cpu,cpuacct:/{UNIT}", V1.format("/"), first_version(UNIT, 600000), 6),
    "no v1 quota": ("4:cpu,cpuacct:/", V1.format("/"), first_version(".", -1), 16),
    "a quota above the cores": ("0::/", V2, {"cpu.max": "6400000 100000"}, 16),
    "no control groups": ("", "", {}, 16),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_quota_counts(tmp_path, monkeypatch, machine):
    groups, mount, limits, expected = MACHINES[machine]
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": f"24 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mount}"}
    for name, text in (files | {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert usable_cores(tmp_path) == expected
