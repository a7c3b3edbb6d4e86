"""The memory guard, on mock /proc and /sys trees."""

import ctypes
import math
import sys
from types import SimpleNamespace

import pytest

import upwind as uw
from upwind._base import machine
from upwind._base.machine import memory

V1, V2 = "memory.limit_in_bytes", "memory.max"
UNLIMITED_V1 = 2**63 - 4096


def mount(top, place, kind, options="rw"):
    return f"36 32 0:33 {top} {place} rw,relatime shared:9 - {kind} cgroup {options}\n"


TREES = {
    "version 2, limited above the task": {
        "proc/self/cgroup": "0::/slurm/job_7/step_0/task_1",
        "proc/self/mountinfo": mount("/", "/", "ext4") + mount("/", "/sys/fs/cgroup", "cgroup2"),
        f"sys/fs/cgroup/slurm/{V2}": 9000,
        f"sys/fs/cgroup/slurm/job_7/{V2}": 4000,
        f"sys/fs/cgroup/slurm/job_7/step_0/task_1/{V2}": "max",
        f"sys/fs/cgroup/slurm/job_8/{V2}": 1,
    },
    "version 1 beside 2, mounted elsewhere": {
        "proc/self/cgroup": "5:cpuset:/other\n4:cpu,memory:/slurm/job:7\n0::/",
        "proc/self/mountinfo": mount("/", "/cgroup/both", "cgroup", "rw,cpu,memory")
        + mount("/", "/cgroup/unified", "cgroup2"),
        f"cgroup/both/{V1}": UNLIMITED_V1,
        f"cgroup/both/slurm/job:7/{V1}": 4000,
        f"cgroup/both/other/{V1}": 1,
    },
    "a group within a container": {
        "proc/self/cgroup": "4:memory:/docker/abc/job",
        "proc/self/mountinfo": mount("/docker/abc", "/sys/fs/cgroup/memory", "cgroup", "memory"),
        f"sys/fs/cgroup/memory/{V1}": 9000,
        f"sys/fs/cgroup/memory/job/{V1}": 4000,
    },
    "no list of mounts": {"proc/self/cgroup": "0::/job", f"sys/fs/cgroup/job/{V2}": 4000},
    "no /proc": {f"sys/fs/cgroup/{V2}": 4000},
}


@pytest.mark.skipif(sys.platform == "win32", reason="a colon in a folder's name")
@pytest.mark.parametrize("tree", TREES)
def test_the_jobs_own_limit_is_found(tree, tmp_path):
    assert memory.cgroup_limit(tmp_path) == math.inf
    for name, content in TREES[tree].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert memory.cgroup_limit(tmp_path) == 4000


def test_a_run_beyond_the_jobs_limit_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "cgroup_limit", lambda: 10**8)
    monkeypatch.setattr(machine, "total_memory", machine.total_memory.__wrapped__)
    with pytest.raises(MemoryError, match=r"this job is limited to 0\.1 GB"):
        uw.Solver(uw.Grid((4000, 4000)), lambda x, y: x, uw.Velocity.constant((1, 1)))


def test_windows_is_asked_for_its_memory(monkeypatch):
    def fill(status):
        """The structure has 64 bytes. It starts with that number, and the total is at byte 8."""
        words = ctypes.cast(status, ctypes.POINTER(ctypes.c_uint64))
        accepted = words[0] == 64
        words[1] = 5 << 32
        return accepted

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    assert memory.physical_memory() == 5 << 32
