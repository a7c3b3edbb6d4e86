"""The first signal stops a run where that is safe, and the second ends it anywhere."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from test_process import output_of
from upwind._base import signals

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

ENDLESS = """
grid.shape = [64]
initial.expression = "x"
velocity.expression = [1]
time.end = 1e9
output.snapshots = 2
"""


@contextlib.contextmanager
def started(folder, *arguments, **environment):
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, path):
    deadline = time.monotonic() + 120
    while not path.exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def signal_until_it_ends(process, number):
    """Under load, two signals may be delivered as one."""
    for _ in range(100):
        process.send_signal(number)
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=0.5)
    pytest.fail("the process ignores signals")


def test_sigusr1_writes_a_checkpoint(tmp_path):
    (tmp_path / "case.toml").write_text(ENDLESS + "output.checkpoint_seconds = 0.01")
    with started(tmp_path, "-m", "upwind", "run", "case.toml") as process:
        wait_for(process, tmp_path / "results" / "checkpoint.npz")
        process.send_signal(signal.SIGUSR1)
        assert "--resume" in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + signal.SIGUSR1


@pytest.mark.sanitize
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGUSR1"])
def test_a_second_signal_ends_a_process_that_is_stuck_outside_python(name, tmp_path):
    code = """
import collections, itertools
from upwind._base import signals
with signals.deferred():
    open("stuck", "w").close()
    collections.deque(itertools.repeat(0), 0)  # An endless loop in C that keeps the GIL.
"""
    with started(tmp_path, "-c", code) as process:
        wait_for(process, tmp_path / "stuck")
        signal_until_it_ends(process, signal.Signals[name])
    assert process.returncode == 128 + signal.Signals[name]


def test_one_signal_that_arrives_twice_is_put_off_and_not_lost():
    code = """
import signal, time
from upwind._base import signals
signal.signal(signal.SIGTERM, lambda *_: print("late"))
for _ in range(2):
    with signals.deferred():
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        print(signals.pending())
    time.sleep(0.4)  # The next run starts to count afresh.
"""
    assert output_of(code).split() == ["15", "late"] * 2


def test_the_users_own_sigusr1_handler_stays():
    calls = []
    earlier = signal.signal(signal.SIGUSR1, lambda number, _: calls.append(number))
    try:
        with signals.deferred():
            signal.raise_signal(signal.SIGUSR1)
            assert (calls, signals.pending()) == ([signal.SIGUSR1], 0)
    finally:
        signal.signal(signal.SIGUSR1, earlier)


def test_a_handler_that_python_does_not_know_of_stays():
    code = """
import faulthandler, signal, sys
from upwind._base import signals
faulthandler.register(signal.SIGUSR1, sys.stdout)
with signals.deferred():
    signal.raise_signal(signal.SIGUSR1)
signal.raise_signal(signal.SIGUSR1)
"""
    assert output_of(code).count("most recent call first") == 2
