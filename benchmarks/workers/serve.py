"""Runs one peer in its own process: python serve.py PEER, then one JSON request per line.

A peer module has prepare(rho, courant, **options), for a periodic grid with n + 1 Courant numbers
along each axis. It returns advance(steps), which takes an even number of steps and returns a view
of the density. Every request starts from the first density: a long run would decay to subnormal
numbers, which slow some peers several times.
"""

import importlib
import json
import os
import sys
import time

import numpy as np


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a peer prints must not pass for a reply.
    peer = importlib.import_module(f"with_{sys.argv[1]}")
    for line in sys.stdin:
        request = json.loads(line)
        start = time.perf_counter()
        if "case" in request:
            rho, *courant = np.load(request["case"]).values()
            advance = peer.prepare(rho.copy(), courant, **request["options"])
        result = advance(request["steps"])
        elapsed = time.perf_counter() - start
        if "result" in request:
            np.save(request["result"], result)
        if ((result != 0) & (abs(result) < np.finfo(float).tiny)).any():
            sys.exit("the density has become subnormal, so the time is unfair: take fewer steps")
        result[...] = rho
        print(elapsed, file=replies)


if __name__ == "__main__":
    main()
