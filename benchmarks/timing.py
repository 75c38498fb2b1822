"""Timing that the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

REPEATS = 5
SHARED = Path(__file__).resolve().parents[2] / "shared"
TWIN = Path(sys.executable).with_name("twin")


def best_of(function, prepare=lambda: None):
    """The shortest of a few runs of `function(prepare())`, in seconds, after one to warm up."""
    runs = []
    for _ in range(REPEATS + 1):
        prepared = prepare()
        started = time.perf_counter()
        function(prepared)
        runs.append(time.perf_counter() - started)
    return min(runs[1:])


def twin_check(*arguments, repeats=2, twin=(TWIN,)):
    """`twin check --json` as a whole process: its seconds, its peak memory in MB, and its result."""
    command = [*twin, "check", *map(str, arguments), "--json"]
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            result = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
        runs.append((time.perf_counter() - started, usage.ru_maxrss / 1024))
    return *min(runs), result
