"""`twin check` with limits set, in turns with the last release, which is taken from this clone's history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks import programs
from benchmarks.timing import REPEATS, TWIN, twin_check
from benchmarks.whole_jobs import IMPELLER

RELEASE = "6e3c1b7"
CHECKOUT = Path(__file__).resolve().parents[1]


def released(folder):
    """The command that runs the release, with the packages that are installed here."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); from tui.cli import main; main()"
    return [sys.executable, "-P", "-c", start]


def with_limits(path, program, ra_um):
    """Write a job that has only a program and its limits, as the release takes no limits as options."""
    path.write_text(f"program = '{program}'\n[tolerance]\nra_um = {ra_um}\ndeviation_um = 20\n")
    return path


def compare(name, old, arguments):
    """Print the best time of each, after a run to compile, and the greatest memory."""
    runs = [[twin_check(*arguments, repeats=1, twin=twin) for twin in (old, [TWIN])] for _ in range(REPEATS + 1)][1:]
    (then_s, then_mb), (now_s, now_mb) = (
        (min(run[0] for run in own), max(run[1] for run in own)) for own in zip(*runs, strict=True)
    )
    print(
        f"  {name}: {now_s:.1f} s beside {then_s:.1f}, {now_s / then_s:.2f} of it; {now_mb:.0f} MB beside {then_mb:.0f}"
    )


def main():
    """Time the common job, the demo as the release writes it, and the impeller."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        old = released(folder / "release")
        program, *options = programs.common(folder / "common.nc")
        compare("common job", old, [with_limits(folder / "common.toml", program, 1.6), *options])
        subprocess.run([*old, "demo", "--out", folder / "demo"], check=True, capture_output=True)
        compare("demo", old, [folder / "demo/job.toml"])
        if IMPELLER.exists():
            job = with_limits(folder / "impeller.toml", IMPELLER, 3.2)
            compare("impeller", old, [job, "--machine", "linuxcnc-xyzac", "--tool", "ball:6"])
        else:
            print("  impeller: left out, as ../shared is not here")
