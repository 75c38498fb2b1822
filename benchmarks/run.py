"""Every benchmark, each beside its peer in the same run: `python -m benchmarks.run [NAME...]`."""

import sys
from importlib import import_module

NAMES = ("reading", "simulator", "removal", "zone", "design", "whole_jobs", "scale", "watching", "dashboard", "start")

if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}")
        import_module(f"benchmarks.{name}").main()
