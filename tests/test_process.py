"""Signals, forks, thread limits and imports: things that need a process of their own."""

import os
import subprocess
import sys

import pytest

from upwind import _core

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
threaded = pytest.mark.skipif(not _core.has_openmp(), reason="a serial build")

SETUP = """
import os, signal, threading, time
import numpy as np, upwind as uw
grid = uw.Grid((400, 400))
rho0 = np.random.default_rng(0).random(grid.shape)
u = uw.Velocity.steady(lambda x, y: (np.sin(2 * np.pi * y), 0.5)).scaled(np.cos)
"""


def output_of(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@posix
def test_an_interrupted_solver_resumes_to_the_same_result():
    code = """
signal.signal(signal.SIGINT, signal.default_int_handler)
solver, straight = (uw.Solver(grid, rho0, u, dt=1e-3) for _ in range(2))
for delay in (0.2, 0.013, 0.05):
    try:
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        solver.advance(10**9)
    except KeyboardInterrupt:
        pass
solver.advance(10)
straight.advance(solver.steps)
print(solver.steps > 10, solver.t == straight.t, np.array_equal(solver.rho, straight.rho))
"""
    assert output_of(SETUP + code) == "True True True"


@posix
def test_a_child_forked_after_a_threaded_run_works():
    code = """
import multiprocessing
def run(_):
    return uw.solve(grid, rho0, u, t_end=0.1, threads=2).rho.tobytes()
first = run(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(run, range(2)) == [first] * 2)
"""
    assert output_of(SETUP + code) == "True"


@threaded
def test_thread_limits_are_honoured():
    code = """
import threadpoolctl
def patches():
    return np.prod(uw.Solver(uw.Grid((2000, 2000)), lambda x, y: x, u)._engine.plan.patches)
with threadpoolctl.threadpool_limits(1):
    limited = patches()
print(limited, patches())
"""
    assert output_of(SETUP + code, OMP_NUM_THREADS="3") == "1 3"


def test_import_is_light():
    code = "import sys, upwind; print({'matplotlib', 'scipy'} & set(sys.modules))"
    assert output_of(code) == "set()"


@posix
def test_a_distance_can_be_interrupted():
    code = """
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    uw.w1_distance(grid, np.sort(rho0), np.sort(rho0).T, rtol=1e-9, max_nodes=10**6)
except KeyboardInterrupt:
    print("stopped")
"""
    assert output_of(SETUP + code) == "stopped"
