"""Each cause is planted alone. The advice is then put into the program, and the job run again."""

import threading

import numpy as np
import pytest

from tests.twin.jobs import HEAD, check, named, write_job, zone_table
from tests.waiting import wait_until
from twin.job.loading import load_job
from twin.runtime.dry_run import Session

LEAN = np.radians(25)
STOCK = "box = [[-3, -4, -2], [3, 4, 0.3]]\nresolution = 0.1"
BALL = 'shape = "ball"\ndiameter = 6'


def raster(ys, feed=600, chord=5.0, radius=np.inf):
    """A leaning ball's zig-zag over a plane, or a cylinder that curves along the feed."""
    lines = [HEAD.format(rpm=10000) + f"G0 X-5 Y{ys[0]} Z4 A{-np.degrees(LEAN):g} C0", f"G1 F{feed}"]
    for row, y in enumerate(ys):
        for x in np.linspace(-5, 5, round(10 / chord) + 1)[:: -1 if row % 2 else 1]:
            lines.append(f"X{x:.5f} Y{y - 3 * np.sin(LEAN):.5f} Z{3 - 3 * np.cos(LEAN) - x * x / (2 * radius):.6f}")
    return "\n".join([*lines, "G0 Z5", "M30", ""])


def cut(folder, ra_um, stepover=0.1, tool=BALL, more="", **shape):
    more = f"[tolerance]\nra_um = {ra_um}\n{zone_table((0, 0, 0), 2.5)}{more}"
    return check(folder, raster(np.arange(-4.5, 4.5, stepover), **shape), stock=STOCK, tool=tool, more=more)


def failing(result):
    assert result.verdict == "fail"
    return next(zone for zone in result.zones if zone.advice)


def share(zone, cause):
    return next(each for each in zone.shares if each.cause == cause)


def test_feed_marks(tmp_path):
    zone = failing(before := cut(tmp_path, 0.4, feed=6000))
    assert zone.cause == "feed marks"
    assert share(zone, "feed marks").ra_um == pytest.approx(1000 * 0.0321 * 0.3**2 / 3, rel=0.1)
    after = cut(tmp_path, 0.4, feed=zone.advice.feed_mm_min)
    assert after.verdict == "pass"
    assert zone.advice.ra_um == pytest.approx(named(after).along.ra_um, rel=0.05)
    assert zone.advice.time_s == pytest.approx(after.cycle_time_s - before.cycle_time_s, rel=0.35)


def test_run_out(tmp_path):
    zone = failing(cut(tmp_path, 0.4, feed=3000, tool=f"{BALL}\nrunout_um = [0, 20]"))
    assert zone.cause == "run-out"
    allowed = float(zone.advice.text.partition("within ")[2].split()[0])
    assert cut(tmp_path, 0.4, feed=3000, tool=f"{BALL}\nrunout_um = [0, {allowed}]").verdict == "pass"


def test_chords(tmp_path):
    zone = failing(cut(tmp_path, 0.4, chord=1.0, radius=25))
    assert zone.cause == "chords"
    chord = float(zone.advice.text.partition("points ")[2].split()[0])
    assert cut(tmp_path, 0.4, chord=chord, radius=25).verdict == "pass"


def test_servo_lag_is_the_cause_of_a_deviation(tmp_path):
    servos = "".join(f"[axes.{name}]\nposition_gain = 30\n" for name in "XYZ")
    (tmp_path / "mill.toml").write_text(f'table = ["Y", "X"]\nhead = ["Z"]\nwork_origin = [0, 0, -300]\n{servos}')

    def ring(feed):
        program = HEAD.format(rpm=20000) + f"G0 X10 Y0 Z5\nG1 Z-6 F{feed}\nG3 I-10\nG1 Z5\nM30\n"
        more = f"[tolerance]\ndeviation_um = 20\n{zone_table((-13, 0, -2.5))}"
        stock = "box = [[-15, -4, -5], [-10, 4, 0]]\nresolution = 0.1"
        return check(
            tmp_path, program, machine="mill.toml", tool='shape = "flat"\ndiameter = 6', stock=stock, more=more
        )

    zone = named(result := ring(2400))
    off = [each for each in result.findings if each.kind == "leftover"]
    assert [(each.severity, each.size.face) for each in off] == [("error", "programmed surface")]
    assert np.hypot(*off[0].at[:2]) == pytest.approx(13 - off[0].size.deviation_um / 1000, abs=0.002)
    assert zone.cause == "control"
    assert share(zone, "control").deviation_um == pytest.approx(1000 * 10 * (1 - 1 / np.hypot(1, 40 / 300)), rel=0.02)
    assert ring(zone.advice.feed_mm_min).verdict == "pass"


def test_time_that_could_be_saved_and_a_measured_ra(tmp_path):
    before = cut(tmp_path, 0.8, stepover=0.15, more="measured_ra_um = 1.1\n")
    advice = next(zone.advice for zone in before.zones if zone.advice)
    after = cut(tmp_path, 0.8, stepover=advice.stepover_mm, more=f"measured_ra_um = {1.3 * advice.ra_um}\n")
    assert (advice.kind, after.verdict) == ("saving", "pass")
    assert advice.time_s == pytest.approx(after.cycle_time_s - before.cycle_time_s, rel=0.1)
    assert named(before).measured_ra_um == 1.1
    assert "deflection, wear or chatter" in named(before).notes[-1]
    assert not any("chatter" in note for note in named(after).notes)


def test_a_bad_region_late_in_the_program_is_foretold_with_a_remedy_that_passes(tmp_path):
    def job(late_stepover):
        ys = np.concatenate([np.arange(-9.5, 0, 0.2), np.arange(0, 4, late_stepover), np.arange(4, 6.5, 0.2)])
        stock = "box = [[-3, -9, -2], [3, 6, 0.3]]\nresolution = 0.1"
        return load_job(write_job(tmp_path, raster(ys), stock=stock, more="[tolerance]\nra_um = 1.6\n"))

    session = Session(job(0.5), speed=0.1, live=True)
    thread = threading.Thread(target=session.run)
    thread.start()
    wait_until(lambda: session.snapshot.forecast or not thread.is_alive(), 600)
    seen, session.speed = session.snapshot, np.inf
    thread.join()

    first_bad, last_bad = 7 + 3 * 48, 7 + 3 * 57
    warning = seen.forecast.warnings[0]
    assert seen.motion.line < first_bad - 20
    assert abs(warning.line - first_bad) < 15
    assert warning.in_s + seen.motion.t == pytest.approx(2 + 48 * 1.03, abs=6)
    assert (warning.cause, warning.text.endswith("limit 1.6")) == ("stepover", True)
    advice = failing(session.snapshot.result).advice
    assert abs(advice.last_line - last_bad) < 15
    assert Session(job(advice.stepover_mm)).run().verdict == "pass"
