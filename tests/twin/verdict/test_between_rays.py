"""Faults that are narrower than the stock's grid are found, with their full height."""

import math

import pytest

from tests.twin.jobs import zone_table
from tests.twin.shapes import box
from tests.twin.verdict.parts import (
    BALL,
    along_x,
    assert_figures_agree,
    cusp_um,
    flat,
    judged,
    of_kind,
    operation,
    program,
    stock_with_rays,
)

PLATE = box((0, 0, -4), (20, 20, 0))


def on_plate(folder, text, resolution, more="", tool=None):
    stock, more = stock_with_rays((0, 0, -4), (20, 20, 0.5), resolution), more + "[tolerance]\ndeviation_um = 20\n"
    return judged(folder, text, tool=tool or flat(12), stock=stock, design=PLATE, more=more)


@pytest.mark.parametrize("resolution", [1.0, 2.0])
@pytest.mark.parametrize(("x", "y"), [(10.0, 10.0), (8.87, 11.21)])
def test_a_post_between_flat_passes(tmp_path, x, y, resolution):
    """Two passes along X and two along Y leave a post of 0.3 by 0.3 mm."""
    strokes = along_x([y - 6.15, y + 6.15], -7, 27) + [[(at, -7, 0), (at, 27, 0)] for at in (x - 6.15, x + 6.15)]
    result = on_plate(tmp_path, program(operation(strokes)), resolution)
    assert result.verdict == "fail"
    assert result.deviation.max_um == pytest.approx(500, abs=1)
    assert of_kind(result, "leftover")[0].at[:2] == pytest.approx((x, y), abs=0.16)


@pytest.mark.parametrize("resolution", [1.0, 2.0])
@pytest.mark.parametrize("ends", [((3, 10), (17, 10)), ((8.2, 7.9), (9.4, 8.3))], ids=["long", "short"])
def test_a_scribed_line(tmp_path, ends, resolution):
    """It is 0.1 deep and 0.12 wide."""
    text = program(operation(along_x([5, 15], -7, 27)), operation([[(*end, -0.1) for end in ends]], tool=2))
    result = on_plate(tmp_path, text, resolution, '[tools.2]\nshape = "cone"\ndiameter = 6\ntaper_deg = 30\n')
    assert result.verdict == "fail"
    assert result.deviation.min_um == pytest.approx(-100, abs=0.5)
    assert {finding.tool for finding in of_kind(result, "gouge")} == {2}


def test_the_plate_passes_without_a_fault(tmp_path):
    result = on_plate(tmp_path, program(operation(along_x([5, 15], -7, 27))), 2.0)
    assert result.verdict == "pass"
    assert (result.deviation.min_um, result.deviation.max_um) == pytest.approx((0, 0), abs=0.05)


def ball_raster(folder, resolution, *, missing=None, z=0.0):
    text = program(operation(along_x([0.3 * k for k in range(-1, 22) if k != missing], -1, 7, z), feed=200))
    stock, more = stock_with_rays((0, 0, -2), (6, 6, 0.2), resolution), "[tolerance]\ndeviation_um = 10\n"
    return judged(folder, text, tool=BALL, stock=stock, design=box((0, 0, -2), (6, 6, 0)), more=more)


@pytest.mark.parametrize("resolution", [0.1, 0.3, 1.5])
@pytest.mark.parametrize(("missing", "verdict"), [(None, "pass"), (11, "fail")], ids=["even", "missing-pass"])
def test_a_crests_height_does_not_depend_on_the_grid(tmp_path, resolution, missing, verdict):
    result = ball_raster(tmp_path, resolution, missing=missing)
    assert result.verdict == verdict
    assert result.deviation.max_um == pytest.approx(cusp_um(0.6 if missing else 0.3), abs=0.1)
    assert_figures_agree(result)


@pytest.mark.parametrize("valley_um", [-1, 0])
def test_a_valleys_depth_does_not_depend_on_the_grid(tmp_path, valley_um):
    """The rays are as far apart as the passes, so that they all miss the valleys."""
    assert ball_raster(tmp_path, 0.3, z=valley_um / 1000).deviation.min_um == pytest.approx(valley_um, abs=0.05)


# In climb milling, a tooth's path is curved by this radius: (R - f / 2π)² / R, with a feed f of 1.2 mm a turn.
FEED_MARK_UM = cusp_um(0.6, (3 - 1.2 / math.tau) ** 2 / 3)


@pytest.fixture(scope="module", params=["design", "program"])
def marked_wall(request, tmp_path_factory):
    """A wall that two straight flutes have cut at 0.6 mm a tooth."""
    text = program(operation(along_x([13], -4, 24, -5), feed=1200, rpm=1000))
    design = box((0, 0, -4), (20, 10, 0)) if request.param == "design" else None
    more = "[tolerance]\ndeviation_um = 10\n" + zone_table((10, 10, -2))
    tool, stock = flat(6) + "helix_deg = 0", [[0, 0, -4], [20, 10.5, 0]]
    return judged(tmp_path_factory.mktemp("wall"), text, tool=tool, stock=stock, design=design, more=more)


def test_the_flutes_marks_fail_a_wall_and_no_zone_lies_outside_the_headline(marked_wall):
    assert marked_wall.verdict == "fail"
    assert marked_wall.zones[0].along.rt_um == pytest.approx(FEED_MARK_UM, rel=0.01)
    assert_figures_agree(marked_wall)


def test_the_headline_has_the_full_height_of_the_flutes_marks(marked_wall):
    assert marked_wall.deviation.max_um == pytest.approx(FEED_MARK_UM, rel=0.03)


def test_a_zones_mean_lies_a_third_of_the_way_up_its_marks(marked_wall):
    assert marked_wall.zones[0].deviation_um == pytest.approx(FEED_MARK_UM / 3, rel=0.05)


def after_facing(folder, tool, lines, *, design=True):
    """The plate on rays 2 mm apart, and then these lines with a second tool."""
    text = program(operation(along_x([5, 15], -7, 27)), f"T2 M6\nS10000 M3\nG43 H2\nG0 Z5\n{lines}\nG0 Z5\n")
    more = f"[tools.2]\n{tool}\n"
    if design:
        return on_plate(folder, text, 2.0, more)
    return judged(folder, text, tool=flat(12), stock=stock_with_rays((0, 0, -4), (20, 20, 0.5), 2.0), more=more)


@pytest.mark.parametrize("shape", ["drill", "ball", "flat"])
def test_a_thin_hole_right_through_the_design(tmp_path, shape):
    """The middle of its wall is half the plate's thickness from the design. Points are 0.5 apart down the hole."""
    result = after_facing(tmp_path, f'shape = "{shape}"\ndiameter = 0.4', "G0 X10 Y10\nG1 Z-6 F100")
    assert result.verdict == "fail"
    assert result.deviation.min_um == pytest.approx(-2000, abs=250)
    assert {finding.tool for finding in of_kind(result, "gouge")} == {2}


# A tool of 6 mm that plunges beside the plate's corner, or passes it with its tip under the plate.
PLUNGE, PASS = "G0 X-2 Y-2\n{} Z-6 F300", "G0 X-10 Y6\nG0 Z-6\n{} X6 Y-10 F300"
CLIPS = pytest.mark.parametrize("lines", [PLUNGE, PASS], ids=["plunge", "pass"])


@CLIPS
def test_a_corner_that_a_tools_side_clips(tmp_path, lines):
    result = after_facing(tmp_path, flat(6), lines.format("G1"))
    assert result.verdict == "fail"
    assert result.deviation.min_um == pytest.approx(-1000 * (3 - math.hypot(2, 2)), abs=0.5)
    assert {finding.tool for finding in of_kind(result, "gouge")} == {2}


@CLIPS
@pytest.mark.parametrize(("diameter", "kinds"), [(6, ["rapid-in-stock"]), (5.65, [])])
def test_a_rapid_that_clips_a_corner_is_an_error(tmp_path, lines, diameter, kinds):
    result = after_facing(tmp_path, flat(diameter), lines.format("G0"), design=False)
    assert [finding.kind for finding in result.findings if finding.severity == "error"] == kinds


@pytest.mark.parametrize(
    ("lines", "kinds"),
    [("G0 Z-1", ["rapid-in-stock"]), ("M5\nG1 Z-1 F100", ["spindle-stopped"]), ("G1 Z-1 F100\nG0 Z1\nG0 Z-1", [])],
    ids=["rapid", "stopped", "back into its hole"],
)
def test_a_thin_drill_that_meets_material_as_it_should_not(tmp_path, lines, kinds):
    result = after_facing(tmp_path, 'shape = "drill"\ndiameter = 0.5', f"G0 X10 Y10\n{lines}", design=False)
    assert [finding.kind for finding in result.findings if finding.severity == "error"] == kinds


def test_a_scratch_gives_the_face_beside_it_none_of_its_marks(tmp_path):
    result = after_facing(tmp_path, 'shape = "cone"\ndiameter = 6\ntaper_deg = 30', "G0 X3 Y9.7\nG1 Z-0.06 F600\nX17")
    assert result.deviation.min_um == pytest.approx(-60, abs=0.5)
    assert not of_kind(result, "leftover")
