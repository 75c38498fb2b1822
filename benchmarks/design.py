"""A design of a million triangles, beside the same surface in a tenth of them."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import REPEATS, twin_check
from twin.job.loading import load_job
from twin.pipeline import run_pipeline, source_for
from twin.pipeline.analyses import SHAPE_ONLY

SIDE, RADIUS, STEPOVER = 50.0, 3.0, 0.25
JOB = f"""program = "part.nc"
machine = "3-axis"
design = "part.stl"
stock = {{ box = [[0, 0, -10], [{SIDE}, {SIDE}, 0]], resolution = 0.1 }}
tools.1 = {{ shape = "ball", diameter = {2 * RADIUS} }}
tolerance.deviation_um = 10
"""


def waves(x, y):
    """Points of z = 2 sin(x/6) cos(y/8) - 3, and its normals."""
    normal = np.stack([-np.cos(x / 6) * np.cos(y / 8) / 3, np.sin(x / 6) * np.sin(y / 8) / 4, np.ones_like(x)], -1)
    points = np.stack([x, y, 2 * np.sin(x / 6) * np.cos(y / 8) - 3], -1)
    return points, normal / np.linalg.norm(normal, axis=-1, keepdims=True)


def write_job(folder, triangles):
    """Write a job that finishes the waves, with a design of about that many triangles; returns its path."""
    import trimesh

    count = round((triangles / 2) ** 0.5) + 1
    vertices = waves(*np.meshgrid(*[np.linspace(0, SIDE, count)] * 2))[0].reshape(-1, 3)
    first = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
    faces = (first + np.array([0, 1, count + 1, 0, count + 1, count])).reshape(-1, 3)
    trimesh.Trimesh(vertices, faces, process=False).export(folder / "part.stl")
    points, normals = waves(*np.meshgrid(*[np.arange(-2, SIDE + 2, STEPOVER)] * 2))
    tips = points + RADIUS * (normals - [0, 0, 1])
    tips[1::2] = tips[1::2, ::-1].copy()
    moves = [f"X{x:.4f} Y{y:.4f} Z{z:.4f}" for x, y, z in tips.reshape(-1, 3)]
    (folder / "part.nc").write_text("\n".join(["G21 T1 M6", "S10000 M3", "G0 X-9 Y-9 Z9", "G1 F2000", *moves, "M30"]))
    (folder / "job.toml").write_text(JOB)
    return folder / "job.toml"


def comparison_s(job):
    """The seconds that it takes from the cut stock to the findings."""
    pipeline = run_pipeline(job, source_for(job.program, "programmed"), SHAPE_ONLY)
    started = time.perf_counter()
    pipeline.conclude()
    return time.perf_counter() - started


def main(sizes=(100_000, 1_000_000)):
    """Print the times of reading, comparing and the whole check, for each size of design."""
    times = []
    for triangles in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = write_job(Path(folder), triangles)
            seconds, megabytes, result = twin_check(path, "--ideal")
            started = time.perf_counter()
            job = load_job(path)
            loading = time.perf_counter() - started
            times.append(min(comparison_s(job) for _ in range(REPEATS)))
        found = result["deviation"]
        print(
            f"  {triangles:,} triangles: read and indexed in {loading:.1f} s, compared in {times[-1]:.2f} s; "
            f"twin check {seconds:.1f} s, {megabytes:.0f} MB; {found['min_um']:+.1f} to {found['max_um']:+.1f} µm"
        )
    print(f"  ten times the triangles: {times[1] / times[0]:.2f} times the comparison time")
