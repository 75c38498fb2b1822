"""What a setup cannot reach is no fault of it, and a limit holds for its face however far off the cut is."""

import math

import numpy as np
import pytest
import trimesh

from tests.twin.shapes import box, prism, strip
from tests.twin.verdict.parts import along_x, flat, judged, of_kind, operation, program

LIMIT = "[tolerance]\ndeviation_um = 20\n"
STOCK = [[0, 0, -8], [20, 13, 0.5]]
# Each has its side at Y10 and its top at Z0. The first is not to be had from above.
CHAMFERED_BELOW = prism([(0, -5), (9.5, -5), (10, -4.5), (10, 0), (0, 0)], 0, 20)
CHAMFERED_ABOVE = prism([(0, -5), (10, -5), (10, -0.5), (9.5, 0), (0, 0)], 0, 20)


def faced_and_sided(folder, design, keys=""):
    text = program(operation(along_x([5], -9, 29) + along_x([18], -9, 29, -5.5)))
    return judged(folder, text, tool=flat(16), stock=STOCK, design=design, keys=keys, more=LIMIT)


@pytest.mark.parametrize(
    ("keys", "verdict"), [("", "pass"), ('scope = "partial"', "pass"), ('scope = "finished"', "fail")]
)
def test_a_chamfer_on_the_underside_is_left_for_a_later_setup(tmp_path, keys, verdict):
    result = faced_and_sided(tmp_path, CHAMFERED_BELOW, keys)
    assert result.verdict == verdict
    assert not of_kind(result, "leftover")


def test_the_same_chamfer_on_top_is_material_left(tmp_path):
    result = faced_and_sided(tmp_path, CHAMFERED_ABOVE)
    assert result.verdict == "fail"
    assert result.deviation.max_um == pytest.approx(500 / math.sqrt(2), rel=0.03)


@pytest.mark.parametrize(("limit", "verdict"), [(500, "pass"), (200, "fail")])
def test_a_tools_limit_holds_at_the_foot_of_its_wall(tmp_path, limit, verdict):
    """The floor of a rebate is 0.3 high, so the lowest 0.3 mm of its wall is never cut."""
    design = prism([(0, -5), (10, -5), (10, -3), (6, -3), (6, 0), (0, 0)], 0, 20)
    text = program(operation(along_x([5], -9, 29)), operation(along_x([9], -4, 24, -2.7), tool=2))
    more = f"[tools.2]\n{flat(6)}tolerance = {{ deviation_um = {limit} }}\n{LIMIT}"
    stock, keys = [[0, 0, -5], [20, 10, 0.5]], 'scope = "finished"'
    assert judged(tmp_path, text, tool=flat(16), stock=stock, design=design, keys=keys, more=more).verdict == verdict


@pytest.mark.parametrize(("z", "verdict"), [(-0.01, "pass"), (-0.05, "fail"), (-0.25, "fail"), (0.25, "fail")])
def test_a_cut_that_has_left_a_regions_box_keeps_its_limit(tmp_path, z, verdict):
    region = '[[regions]]\nname = "pad"\nbox = [[-1, -1, -0.02], [21, 11, 0.02]]\ntolerance = { deviation_um = 20 }'
    text, more = program(operation(along_x([5], -9, 29, z))), f"[tolerance]\ndeviation_um = 400\n{region}"
    design, stock = box((0, 0, -5), (20, 10, 0)), [[0, 0, -5], [20, 10, 0.5]]
    assert judged(tmp_path, text, tool=flat(16), stock=stock, design=design, more=more).verdict == verdict


@pytest.mark.parametrize(
    ("keys", "verdict", "key"), [("", "pass", "ignored"), ('scope = "finished"', "unknown", "unjudged")]
)
def test_a_sheet_beyond_the_stock_is_not_counted_as_passed(tmp_path, keys, verdict, key):
    text, sheet = program(operation(along_x([5], -9, 29))), strip([(0, 0), (10, 0)], 0, 20)
    result = judged(
        tmp_path, text, tool=flat(16), stock=[[0, 0, -5], [12, 10, 0.5]], design=sheet, keys=keys, more=LIMIT
    )
    assert result.verdict == verdict
    assert (result.coverage.passed_mm2, getattr(result.coverage, f"{key}_mm2")) == pytest.approx((120, 80), rel=0.03)


def test_the_floor_beside_a_coarse_facet_is_allowed_that_facets_error(tmp_path):
    """A true boss of 10 mm stands 38 µm off the middle of each of its model's 25 facets."""
    outline = [(0, -5), (8, -5), (8, -3), (5, -3), (5, 0), (0, 0)]
    design = trimesh.creation.revolve(np.array(outline, float), sections=25)
    text = program(operation(along_x([0], -9, 9)), "G0 X14 Y0\nG1 Z-3\nX10\nG2 I-10\nG1 X14\nG0 Z5\n")
    stock = "cylinder = { diameter = 16, bottom = -5, top = 0.5 }"
    result = judged(tmp_path, text, tool=flat(10), stock=stock, design=design, keys='scope = "finished"', more=LIMIT)
    assert result.verdict == "unknown"
    assert not [finding for finding in result.findings if finding.severity == "error"]


def test_a_rib_that_is_milled_away_is_a_gouge_of_its_height_and_its_area(tmp_path):
    design = prism([(5, -5), (10, -5), (10, 0), (5.1, 0), (5.1, 3), (4.9, 3), (4.9, 0), (0, 0), (0, -5)], 0, 20)
    result = judged(
        tmp_path,
        program(operation(along_x([5], -9, 29))),
        tool=flat(16),
        stock=[[0, 0, -5], [20, 10, 3.5]],
        design=design,
    )
    assert result.deviation.min_um == pytest.approx(-3000, abs=0.5)
    assert result.coverage.failed_mm2 == pytest.approx(2 * 20 * 3, rel=0.1)
