"""Checks the parts of a range of seeds, and counts the wrong verdicts."""

import argparse
import multiprocessing
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import get_args

from validation.planted.trial import Mark, TrialOutcome, run_seed


def seed_range(text: str) -> range:
    """The seeds from A up to but without B, given as A:B, or a single one."""
    first, colon, end = text.partition(":")
    seeds = range(int(first), int(end) if colon else int(first) + 1)
    if not seeds:
        raise argparse.ArgumentTypeError(f"{text} holds no seed: give A:B with A less than B")
    return seeds


def outcomes(seeds: range, jobs: int, keep: Path | None) -> Iterator[TrialOutcome]:
    """Each part's outcome, in order, from `jobs` processes of one thread each."""
    os.environ["TWIN_THREADS"] = "1"
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        for pair in pool.map(partial(run_seed, keep=keep), seeds):
            yield from pair


def counts(found: Sequence[TrialOutcome], heading: str, group: Callable[[TrialOutcome], str]) -> str:
    """A table of the marks in each group, with the mean time for a part."""
    marks = get_args(Mark)
    lines = [f"{heading:<14}" + "".join(f"{title:>13}" for title in (*marks, "mean time"))]
    for name in sorted({group(outcome) for outcome in found}):
        members = [outcome for outcome in found if group(outcome) == name]
        count = Counter(outcome.mark for outcome in members)
        seconds = sum(outcome.seconds for outcome in members) / len(members)
        lines.append(f"{name:<14}" + "".join(f"{count[mark]:>13}" for mark in marks) + f"{seconds:>11.1f} s")
    return "\n".join(lines)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the seeds, and print what was not right. Returns 1 if any verdict was wrong; `unknown` is only counted."""
    parser = argparse.ArgumentParser(prog="python -m validation.planted", description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(500), metavar="A:B", help="0:500 if absent")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="how many processes to use")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the jobs, as DIR/SEED/faulty and clean")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    found = []
    for outcome in outcomes(options.seeds, options.jobs, options.keep):
        found.append(outcome)
        if outcome.mark != "right":
            print(outcome.account, flush=True)
    print("", counts(found, "Fault", lambda outcome: outcome.fault), sep="\n")
    print("", counts(found, "Surface", lambda outcome: outcome.surface), sep="\n")
    print("", counts(found, "", lambda _: "All parts"), sep="\n")
    return int(any(outcome.mark not in ("right", "unknown") for outcome in found))


if __name__ == "__main__":
    sys.exit(main())
