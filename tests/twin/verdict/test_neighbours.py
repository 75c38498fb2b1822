"""Faults that lie beside the usual ones: on a seam, at the part's edge, between crossing passes, or with a raw top."""

import numpy as np
import pytest

from tests.twin.jobs import HEAD, check

STOCK = "box = [[0, 0, -5], [12, 12, 0]]\nresolution = 0.2"
LIMITS = "[tolerance]\nra_um = 1.6\nrz_um = 6"
FINE = np.arange(-1, 13.1, 0.2)


def raster(name, places, *, z=-0.3, way="X"):
    """One operation of a ball's zig-zag along `way`."""
    step = "Y" if way == "X" else "X"
    lines = [f"({name})", f"G0 {way}-4 {step}{places[0]:.3f} Z5 A0 C0", f"G1 Z{z} F1000"]
    for number, place in enumerate(places):
        lines += [f"{step}{place:.3f}", f"{way}{-4 if number % 2 else 16}"]
    return "\n".join([*lines, "G0 Z5", ""])


def judged(folder, *operations, more=LIMITS, **job):
    return check(
        folder, HEAD.format(rpm=10000) + "".join(operations) + "M30\n", stock=STOCK, more=more, ideal=True, **job
    )


def test_two_operations_that_meet_pass(tmp_path):
    assert judged(tmp_path, raster("LEFT", FINE[FINE < 6]), raster("RIGHT", FINE[FINE >= 6])).verdict == "pass"


def test_a_ridge_on_the_seam_of_two_operations_fails(tmp_path):
    result = judged(tmp_path, raster("LEFT", FINE[FINE < 5]), raster("RIGHT", FINE[FINE > 6.9]))
    assert (result.verdict, len(result.operations)) == ("fail", 2)
    assert result.roughness_map.max_at[1] == pytest.approx(5.9, abs=0.5)


def test_two_coarse_operations_that_cross_fail(tmp_path):
    coarse = np.arange(-1.0, 14.0)
    result = judged(tmp_path, raster("ALONG", coarse), raster("ACROSS", coarse, way="Y"))
    assert result.verdict == "fail"
    assert 1.6 < result.roughness_map.max_ra_um < 0.2566 * 1000 / 24 * 1.05


def test_a_ridge_at_the_parts_edge_fails_and_the_advice_names_the_gap(tmp_path):
    result = judged(tmp_path, raster("FACE", FINE[(FINE < 10.7) | (FINE > 12.5)]))
    assert result.verdict == "fail"
    assert any("Keep the stepover of 0.2 mm" in zone.advice.text for zone in result.zones if zone.advice)


def test_a_narrow_rib_of_uncut_stock_is_no_pass(tmp_path):
    """A ball that is 0.05 deep cuts 0.545 to each side, so passes 1.4 apart leave 0.31 uncut."""
    result = judged(tmp_path, raster("FACE", FINE[(FINE < 5.3) | (FINE > 6.5)], z=-0.05))
    assert result.verdict == "unknown"
    assert "narrow rib" in result.reasons[0]


def test_ridges_between_the_flats_of_a_bull_nose_fail(tmp_path):
    """Its flat is 4 wide, so passes 4.6 apart leave ridges of 1 - √(1 - 0.3²) mm."""
    tool = 'shape = "bull"\ndiameter = 6\ncorner_radius = 1\ndish_deg = 0'
    assert judged(tmp_path, raster("FLOOR", np.arange(-1, 14, 4.6)), tool=tool).verdict == "fail"
    assert judged(tmp_path, raster("FLOOR", np.arange(-1, 16, 3.9)), tool=tool).verdict == "pass"


def test_a_box_that_ends_on_a_face_holds_its_cusps(tmp_path):
    region = '[[regions]]\nname = "seal"\nbox = [[2, 2, -5], [10, 10, -0.3]]\ntolerance = { ra_um = 0.3 }'
    assert judged(tmp_path, raster("FACE", FINE), more=region).verdict == "fail"


@pytest.mark.parametrize(
    "table", ["box = [[20, 0, 0], [30, 5, 5]]\ntolerance = { ra_um = 1 }", "tools = [1]\nignore = true"]
)
def test_regions_that_leave_nothing_to_judge_are_no_pass(tmp_path, table):
    assert judged(tmp_path, raster("FACE", FINE), more=f'[[regions]]\nname = "r"\n{table}').verdict == "unknown"
