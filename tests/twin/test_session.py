import math
import threading

import numpy as np
import pytest

from controllers.sim import Simulator
from tests.twin.jobs import HEAD, check, check_named_zones, passes, raster, write_job, zone_table
from tests.twin.test_stock import FIVE_AXIS
from tests.waiting import wait_until
from twin.advice import full_analyses
from twin.job.loading import load_job
from twin.pipeline import Pipeline
from twin.runtime.dry_run import Session

BOX = [(-8, -8, -8), (8, 8, 2)]


def flat(value, key=""):
    if isinstance(value, dict):
        return {k: v for name, item in value.items() for k, v in flat(item, f"{key}.{name}").items()}
    return flat(dict(enumerate(value)), key) if isinstance(value, list) else {key: value}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    tips = raster(stepover=0.4, half=5)
    program = passes(tips, away=(0, 0, 3), feed=3000).replace("M30\n", "") + FIVE_AXIS.split("H1\n")[1].replace(
        "X-9 Y-3 Z1", "Z9\nG0 X-9 Y-3 Z1"
    )
    stock = "box = [[-8, -8, -8], [8, 8, 1]]\nresolution = 0.2"
    return load_job(write_job(tmp_path_factory.mktemp("job"), program, stock=stock))


def predict(job, seconds, batch):
    source, pipeline = Simulator(job.program), Pipeline(job, "simulated", full_analyses(), batch=batch)
    while not source.done:
        pipeline.add(source.read(seconds), last=source.done)
    result = flat(pipeline.conclude().as_json())
    ends = pipeline.stock.ends()
    return result, ends[np.lexsort((*np.round(ends.at, 3).T, ends.family))]


@pytest.fixture(scope="module")
def usual(job):
    return predict(job, 60, 30_000)


def test_keeping_up_leaves_no_end_with_an_old_deviation(job):
    source, (eager, late) = (
        Simulator(job.program),
        (Pipeline(job, "simulated", full_analyses(), batch=10**6) for _ in range(2)),
    )
    while not source.done:
        samples = source.read(0.04)
        for pipeline in (eager, late):
            pipeline.add(samples, last=source.done)
        eager.keep_up()
    found, expected = (
        each[np.lexsort(np.round(each.at, 3).T)] for each in (eager.inspector.surface(), late.inspector.surface())
    )
    assert np.nanmax(np.abs(expected.deviation_um)) > 0.5
    assert found.deviation_um == pytest.approx(expected.deviation_um, abs=0.02, nan_ok=True)


@pytest.mark.parametrize(("seconds", "batch", "threads"), [(0.013, 1, "2"), (1.7, 50, "1"), (1e9, 10**6, "5")])
def test_the_result_does_not_depend_on_batches_or_threads(job, usual, monkeypatch, seconds, batch, threads):
    expected, expected_ends = usual
    monkeypatch.setenv("TWIN_THREADS", threads)
    result, ends = predict(job, seconds, batch)
    assert result == pytest.approx(expected, abs=2e-3)
    assert len(ends) == len(expected_ends)
    assert np.abs(ends.at - expected_ends.at).max() < 1e-5


def test_a_live_run_at_any_speed_gives_the_result_of_a_check(job):
    expected = flat(Session(job).run().as_json())
    for speed in (math.inf, 25.0):
        assert flat(Session(job, speed=speed, live=True).run().as_json()) == pytest.approx(expected, abs=2e-3)


def test_a_run_can_be_watched_paused_and_stopped(job):
    session, results = Session(job, speed=2.0, live=True), []
    worker = threading.Thread(target=lambda: results.append(session.run()))
    worker.start()
    try:
        wait_until(lambda: session.snapshot.result.removed_mm3 > 0)
        session.paused = True
        wait_until(lambda: session.snapshot.state == "paused")
        held = session.snapshot.motion
        for _ in range(3):  # it is published again at each tick
            wait_until(lambda before=session.snapshot: session.snapshot is not before)
        assert session.snapshot.motion == held
        assert held.feed_mm_min == 0
        assert (session.snapshot.picture.points.line > 0).any()
    finally:
        session.stop()
        worker.join()
    assert (results[0].verdict, results[0].finished, session.snapshot.state) == ("unknown", False, "stopped")
    assert results[0].cycle_time_s == held.t


def test_a_rounded_corner_is_deviation_from_the_program(tmp_path):
    """A path that passes a right angle P short of it leaves P in the corner of the slot."""
    program = HEAD.format(rpm=9000) + "G64 P0.05\nG0 X-12 Y0 Z-2 A0 C0\nG1 X0 F6000\nY-12\n"
    tool = 'shape = "flat"\ndiameter = 6\ndish_deg = 0'
    job = {"tool": tool, "stock": "box = [[-5, -5, -3], [5, 5, 0]]\nresolution = 0.02"}
    result = check_named_zones(tmp_path, program, more="[tolerance]\ndeviation_um = 10", **job)
    assert result.deviation.max_um == pytest.approx(50, abs=0.1)
    assert result.deviation.max_line in (7, 8)
    assert result.verdict == "fail"
    exact = check(tmp_path, program.replace("G64 P0.05", "G61"), more="[tolerance]\ndeviation_um = 10", **job)
    per_tooth = 6000 / 9000 / 2
    feed_marks_um = 1000 * per_tooth**2 / (8 * (3 - 2 * per_tooth / math.pi))  # on the side that is milled down
    assert (exact.verdict, exact.deviation.min_um) == ("pass", 0)
    assert exact.deviation.max_um == pytest.approx(feed_marks_um, rel=0.05)


def test_run_out_cuts_oversize(tmp_path):
    program = passes([np.array([(-12, 0, -2), (12, 0, -2)])], away=(0, 0, 9))
    result = check_named_zones(tmp_path, program, tool='shape = "flat"\ndiameter = 6\nrunout_um = [7, -7]', stock=BOX)
    assert result.deviation.min_um == pytest.approx(-7, abs=0.02)


def test_a_tool_that_misses_the_stock_is_no_pass(tmp_path):
    result = check(
        tmp_path, passes(raster(half=1), away=(0, 0, 9)), stock=[(50, 50, 0), (60, 60, 9)], more=zone_table((0, 0, 0))
    )
    assert (result.verdict, result.removed_mm3, result.deviation.max_um) == ("unknown", 0, None)
    assert result.zones[0].across.ra_um is None
