from dataclasses import replace

import numpy as np
import pytest

from controllers.ideal import IdealSource
from kinematics.errors import InputError
from tests.twin.jobs import check, passes, raster, words, write_job
from tests.twin.shapes import box, flipped, prism, strip
from twin.advice import full_analyses
from twin.job.loading import Options, load_job
from twin.model.design import ClosestPoints, DesignFace, Target
from twin.pipeline import Pipeline
from twin.runtime.dry_run import Session

BALL, FLAT = 'shape = "ball"\ndiameter = 6', 'shape = "flat"\ndiameter = 6'
UP = (0, 0, 12)
PLATE = box((-5, -5, -5), (5, 5, 0))


def stock_of(low=(-5, -5, -5), high=(5, 5, 0.5), resolution=0.2):
    return f"box = {[list(low), list(high)]}\nresolution = {resolution}"


def run(folder, body, program, *, limit=5, design="", stock=None, tool=BALL, ideal=True):
    flipped(body).export(folder / "part.stl")
    more = f'[design]\nfile = "part.stl"\n{design}\n' + (f"[tolerance]\ndeviation_um = {limit}" if limit else "")
    return check(folder, program, stock=stock or stock_of(), tool=tool, more=more, ideal=ideal)


def found(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]


def line_of(program, point):
    return next(n for n, text in enumerate(program.split("\n"), 1) if text == words(point))


def facing(z=0.0):
    return [np.array([[-9, y, z], [9, y, z]]) for y in (-4, 0, 4)]


def slope(normal):
    """A ball's passes over the plane through the origin, a solid behind that plane, and stock 0.3 over it."""
    normal = np.array(normal, float)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([(1, 0, 0), np.cross(normal, (1, 0, 0)), normal])
    bodies = (box((-4, -3, -3), (4, 3, top)).apply_transform(frame) for top in (0, 0.3))
    return raster(normal=normal, stepover=0.2, half=5)[8:-8], *bodies


@pytest.mark.parametrize("ideal", [True, False])
@pytest.mark.parametrize(
    ("normal", "tool"),
    [
        ((0, 0, 1), BALL),
        ((0, 1, 0), BALL),
        ((0, 0.96, -0.28), 'shape = "lollipop"\ndiameter = 6\nshank_diameter = 1'),
    ],
    ids=["floor", "wall", "undercut"],
)
def test_a_planted_gouge_is_found_with_its_line_and_a_correct_program_has_none(tmp_path, normal, tool, ideal):
    lines, body, blank = slope(normal)
    blank.export(tmp_path / "blank.stl")
    job = {"stock": 'mesh = "blank.stl"\nresolution = 0.2', "tool": tool, "ideal": ideal}
    away = 5 * np.array(normal)
    good = run(tmp_path, body, passes(lines, away=away), **job)
    assert (good.verdict, good.deviation.against) == ("pass", "design"), good.reasons
    assert good.deviation.min_um > -0.1
    assert good.design.compared_mm2 == pytest.approx(48, rel=0.06)

    lines[19] = lines[19] - 0.01 * np.array(normal)
    program = passes(lines, away=away)
    result = run(tmp_path, body, program, **job)
    (gouge,) = found(result, "gouge")
    assert (result.verdict, gouge.severity) == ("fail", "error")
    assert gouge.size.deviation_um == result.deviation.min_um == pytest.approx(-10, abs=0.1)
    assert gouge.line == result.deviation.min_line == line_of(program, lines[19][1])
    assert np.dot(gouge.at, normal) == pytest.approx(-0.01, abs=1e-4)
    assert gouge.size.extent_mm[0] == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("resolution", [0.1, 1.0])
def test_a_dip_between_the_rays_has_its_depth_and_the_line_that_names_it(tmp_path, resolution):
    lines, dip = raster(stepover=0.2), np.array([0.03, 0, -0.01])
    lines[35] = np.array([lines[35][0], [-0.3, 0, 0], dip, [0.3, 0, 0], lines[35][1]])
    program = passes(lines, away=UP)
    (gouge,) = found(run(tmp_path, PLATE, program, stock=stock_of(resolution=resolution)), "gouge")
    assert (gouge.size.deviation_um, gouge.line) == (pytest.approx(-10, abs=0.05), line_of(program, dip))
    assert (gouge.size.area_mm2 is None) == (resolution == 1)


def test_a_later_pass_that_repeats_a_gouge_is_not_blamed(tmp_path):
    groove = np.array([[-9, 0, -0.01], [9, 0, -0.01]])
    program = passes([*raster(stepover=0.2), groove, groove[::-1]], away=UP)
    assert run(tmp_path, PLATE, program).deviation.min_line == line_of(program, groove[1])


@pytest.mark.parametrize("body", [PLATE, strip([(-5, 0), (0, 0), (5, 0)], -5, 5)], ids=["closed", "open"])
@pytest.mark.parametrize("z", [-4, -0.02, 0.02, 1.5])
def test_sign_and_size_from_deep_gouges_to_thick_leftover(tmp_path, body, z):
    result = run(tmp_path, body, passes(facing(z), away=UP), tool=FLAT, stock=stock_of((-6, -6, -5), (6, 6, 2)))
    (miss,) = found(result, "gouge") + found(result, "leftover")
    assert (miss.kind, miss.size.deviation_um) == ("gouge" if z < 0 else "leftover", pytest.approx(1000 * z, abs=0.05))
    assert result.verdict == "fail"
    if abs(z) < 1:
        assert miss.size.area_mm2 == pytest.approx(100, rel=0.02)
        assert result.design.beyond_rim_mm2 + result.design.off_design_mm2 == pytest.approx(44, rel=0.05)
        assert (result.design.beyond_rim_mm2 > 0) == (body is not PLATE)


def test_a_gouge_past_the_middle_of_a_thin_wall(tmp_path):
    lines = [np.array([[-9, y, -4], [9, y, -4]]) for y in (3.1 - 0.15, -3.1)]
    stock = stock_of((-5, -1, -3), (5, 1, 0))
    result = run(tmp_path, box((-5, -0.1, -3), (5, 0.1, 0)), passes(lines, away=UP), tool=FLAT, stock=stock)
    feed_marks_um = 1000 * 0.05**2 / (8 * 3)
    assert (result.deviation.min_um, result.deviation.max_um) == pytest.approx((-150, feed_marks_um), abs=0.05)


def test_the_ledge_under_a_gouged_wall_is_no_deeper_than_the_gouge(tmp_path):
    program = passes([np.array([[-9, 7.8, -2.999], [9, 7.8, -2.999]])], away=UP)
    result = run(tmp_path, box((-5, -5, -3), (5, 5, 0)), program, tool=FLAT, stock=stock_of(high=(5, 6, 0)))
    assert result.deviation.min_um == pytest.approx(-200, abs=0.05)


def test_the_far_side_of_a_part_is_no_gouge_in_an_open_design(tmp_path):
    lines = [np.array([[-9, y, -4], [9, y, -4]]) for y in (3.5, -3.5)]
    sheet, stock = strip([(0.5, -3), (0.5, -1), (0.5, 0)], -5, 5), stock_of((-5, -1, -3), (5, 1, 0))
    result = run(tmp_path, sheet, passes(lines, away=UP), tool=FLAT, stock=stock)
    assert result.verdict == "pass"
    assert (result.design.compared_mm2, result.design.off_design_mm2) == pytest.approx((30, 30))


def test_scrap_round_a_contour_and_faces_that_are_not_cut_are_counted_apart(tmp_path):
    contour = np.array([[-8, -8, -3], [8, -8, -3], [8, 8, -3], [-8, 8, -3], [-8, -8, -3]])
    stock = stock_of((-13, -13, -5), (13, 13, 0.5))
    job = {"tool": FLAT, "stock": stock, "design": 'scope = "partial"'}
    result = run(tmp_path, box((-5, -5, -3), (5, 5, 0)), passes([contour], away=UP), **job)
    assert result.verdict == "pass"
    flute_marks_um = 1000 * 0.05**2 / (8 * 3)
    assert (result.deviation.min_um, result.deviation.max_um) == pytest.approx((0, flute_marks_um), abs=0.05)
    assert result.design.compared_mm2 == pytest.approx(120, rel=0.05)
    assert (result.design.uncut_mm2, result.design.under_stock_mm2) == pytest.approx((200, 200), rel=0.02)
    assert {finding.kind for finding in result.findings} == {"not-cut", "off-design"}


def test_a_narrow_slot_that_is_too_shallow(tmp_path):
    body = prism([(0, -5), (5, -5), (5, -2), (1, -2), (1, -4), (-1, -4), (-1, -2), (-5, -2), (-5, -5)], -5, 5)
    body.faces = body.faces[:18]
    program = passes([np.array([[-9, 0, -2.5], [9, 0, -2.5]])], away=UP)
    result = run(tmp_path, body, program, tool='shape = "flat"\ndiameter = 2', stock=stock_of(high=(5, 5, -2)))
    (miss,) = found(result, "leftover")
    assert (miss.size.deviation_um, miss.size.area_mm2) == pytest.approx((1500, 20), rel=0.01)


def test_stock_for_another_operation_is_said_and_not_judged(tmp_path):
    job = {"tool": FLAT, "stock": stock_of(high=(5, 5, 4))}
    result = run(tmp_path, PLATE, passes(facing(3), away=UP), **job)
    assert (result.verdict, result.deviation.max_um) == ("unknown", None)
    assert "up to 3.00 mm" in found(result, "stock-remains")[0].message
    assert run(tmp_path, PLATE, passes(facing(3), away=UP), design="reach = 5", **job).deviation.max_um == 3000


@pytest.mark.parametrize(("allowance", "z"), [(0.3, 0.3), (0.3, 0.29), (-0.05, -0.05)])
def test_deviation_is_from_the_allowance(tmp_path, allowance, z):
    job = {"design": f"allowance = {allowance}", "tool": FLAT, "stock": stock_of((-6, -6, -5), (6, 6, 1))}
    deviation = run(tmp_path, PLATE, passes(facing(z), away=UP), **job).deviation
    assert deviation.min_um == pytest.approx(1000 * (z - allowance), abs=0.05)
    assert deviation.max_um < 1


def test_without_a_limit_a_gouge_is_a_warning(tmp_path):
    result = run(tmp_path, PLATE, passes(facing(-0.01), away=UP), tool=FLAT, limit=None)
    assert (result.verdict, found(result, "gouge")[0].severity) == ("pass", "warning")
    assert result.as_json()["findings"][0]["size"]["deviation_um"] == -10


@pytest.mark.parametrize(("facets", "sunk", "verdict"), [(8, 0, "unknown"), (8, 0.05, "fail"), (100, 0, "pass")])
def test_a_miss_within_the_error_of_a_coarse_mesh_is_unknown(tmp_path, facets, sunk, verdict):
    def arc(radius, count, z):
        return [(radius * np.sin(a), z - radius * np.cos(a)) for a in np.linspace(-0.5, 0.5, count + 1)]

    lines = [np.array([[-9, y, z], [9, y, z]]) for y, z in arc(7, 70, 7 - sunk)]
    stock = stock_of((-5, -4, -2), (5, 4, 1.5), 0.1)
    result = run(tmp_path, strip(arc(10, facets, 10), -5, 5), passes(lines, away=UP), stock=stock)
    sagitta_um = 1e4 * (1 - np.cos(0.5 / facets))
    assert (result.verdict, bool(found(result, "coarse-mesh"))) == (verdict, facets == 8)
    assert result.design.mesh_error_um == pytest.approx(sagitta_um, rel=0.05)
    assert result.deviation.min_um == pytest.approx(-sagitta_um - 1000 * sunk, abs=1)


@pytest.mark.parametrize(
    ("scale", "design", "verdict", "advice"),
    [
        (1 / 25.4, "", "unknown", '25.4 times too small: give it units = "inch".'),
        (1 / 1000, "", "unknown", 'units = "m"'),
        (1, 'units = "inch"', "unknown", "25.4 times too large"),
        (1, "move = [40, 0, 0]", "unknown", "move = [0, 0, 0]"),
        (1, "move = [0.5, -0.2, 0.1]", "fail", "move = [0, 0, 0]"),
    ],
)
def test_a_design_that_does_not_line_up_is_said_with_its_remedy(tmp_path, scale, design, verdict, advice):
    contour = np.array([[-8, -8, -5], [8, -8, -5], [8, 8, -5], [-8, 8, -5], [-8, -8, -5]])
    program, stock = passes([*facing(), contour], away=UP), stock_of((-6, -6, -5), (6, 6, 0.5))
    result = run(tmp_path, PLATE.copy().apply_scale(scale), program, tool=FLAT, stock=stock, design=design)
    assert result.verdict == verdict
    assert advice in found(result, "design-misplaced")[0].message


def test_a_design_that_is_turned(tmp_path):
    contour = np.array([[-8, -6, -5], [8, -6, -5], [8, 6, -5], [-8, 6, -5], [-8, -6, -5]])
    program, stock = passes([*facing(), contour], away=UP), stock_of((-6, -4, -5), (6, 4, 0.5))
    result = run(tmp_path, box((0, 0, 0), (6, 10, 5)), program, tool=FLAT, stock=stock)
    assert "rotate_deg = [0, 0, 90] and move = [5, -3, -5]" in found(result, "design-misplaced")[0].message


def test_roughing_is_not_judged_while_finishing_is_to_come(tmp_path):
    PLATE.export(tmp_path / "part.stl")
    program = passes([*facing(0.2), *facing()], away=UP)
    path = write_job(tmp_path, program, tool=FLAT, stock=stock_of(), more="[tolerance]\ndeviation_um = 5")
    job = load_job(path, Options(design=str(tmp_path / "part.stl")))
    source, pipeline = IdealSource(job.program), Pipeline(job, "programmed", full_analyses(), batch=1)
    while not source.done:
        pipeline.add(source.read(1.0), last=source.done)
        result = pipeline.preview()[1]
        assert (result.verdict, result.findings) == ("unknown", ())
    assert pipeline.conclude().verdict == "pass"


class Halves:
    """The plane z = 0 with no mesh: a flank where y is positive, and a root elsewhere."""

    faces = (DesignFace("root", judged=False), DesignFace("flank"))
    bounds, area_mm2 = (np.array([-5.0, -5, 0]), np.array([5.0, 5, 0])), 100.0

    def facing(self, outward):
        return self

    def nearest(self, points):
        no, up = np.zeros(len(points), bool), np.tile([0.0, 0, 1], (len(points), 1))
        face = (points[:, 1] > 1e-9).astype(int)
        return ClosestPoints(points * [1, 1, 0], up, points[:, 2], face, 0.0 * no, ~no, no, no, 0 * face, 0 * face)

    def hit(self, points, ways):
        return self.nearest(points * np.nan)

    def samples(self, count):
        return self.nearest(np.random.default_rng(0).uniform(*self.bounds, (count, 3)))

    def landmarks(self):
        return self.samples(0)

    def edges(self, apart):
        return self.samples(0)


@pytest.mark.parametrize(("z", "verdict"), [(0.1, "pass"), (-0.1, "fail")])
def test_stock_may_stay_on_a_root_but_a_gouge_there_fails(tmp_path, z, verdict):
    program = passes([np.array([[-9, y, z], [9, y, z]]) for y, z in ((3, 0), (-3.5, z), (-3, z))], away=UP)
    job = load_job(write_job(tmp_path, program, tool=FLAT, stock=stock_of(), more="[tolerance]\ndeviation_um = 5"))
    result = Session(replace(job, target=Target(Halves())), ideal=True).run()
    assert result.verdict == verdict, result.reasons
    assert [(face.name, face.min_um) for face in result.design.faces] == [("root", 1000 * z), ("flank", 0)]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"more": '[design]\nfile = "none.stl"'}, r"none\.stl: there is no such file"),
        ({"more": '[design]\nfile = "a.stl"\nunits = "feet"'}, r"job\.toml:10: design\.units"),
        ({"more": "[design]\nallowance = 1"}, r"design\.file: this key is required"),
        ({"stock": stock_of() + '\nmesh = "a.stl"'}, "give one of box, cylinder and mesh"),
        ({"stock": stock_of() + "\nmove = [1, 0, 0]"}, r":6: stock\.move: is only for a mesh"),
    ],
)
def test_faults_in_the_tables(tmp_path, job, message):
    with pytest.raises(InputError, match=message):
        load_job(write_job(tmp_path, passes(facing(), away=UP), **job))
