"""What all kinds share, on a made-up gear whose flanks are planes or cylinders and so have exact answers."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from kinematics.errors import InputError
from kinematics.post.locations import RAPID, Locations
from kinematics.support.output_files import write_folder
from twin.designs.flank import Flank, turned
from twin.designs.gear import GearDesign, read_gear
from twin.designs.spline_surface import SplineSurface
from twin.gears.body import gear_mesh, roughed_gap
from twin.gears.plan import GapCut, GearBlank, GearPlan
from twin.gears.writing import Posting, gear_files
from twin.job.loading import load_job
from twin.runtime.dry_run import Session

TEETH, ROOT, TIP, HALF, WIDTH = 8, 30.0, 38.0, 4.0, 12.0


def grid(x, y, z):
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1).astype(float)


def splined_shaft(error=0.0):
    """Slots with parallel sides. One pass of an upright end mill's side finishes each, leaning by `error` mm."""
    x, z = np.linspace(ROOT, TIP, 9)[:, None], np.linspace(0, WIDTH, 7)
    flanks = Flank("right", grid(x + 2, -HALF, z)), Flank("left", grid(x + 2, HALF, z))
    root = (grid(ROOT - 2 + 4 * np.linspace(-1, 1, 9)[:, None] ** 2, np.linspace(-HALF, HALF, 9)[:, None], z),)
    path = [
        (46, 2 - HALF, -1),
        (31.9, 2 - HALF, -1),
        (31.9, HALF - 2, -1),
        (39.9, HALF - 2 - error, -1),
        (46, HALF - 2 - error, -1),
    ]
    ends = Locations.through(path[0], (0, 0, 1), RAPID), Locations.through((50, 0, -1), (0, 0, 1), RAPID)
    locations = Locations.join([ends[0], Locations.through(path[1:], (0, 0, 1), 100), ends[1]])
    cut = GapCut("finish", {"shape": "flat", "diameter": 4.0}, 10000, locations)
    blank = GearBlank(roughed_gap(flanks, root, 0.2), ((20, 0), (20, WIDTH)))
    return GearPlan("A (splined) shaft", TEETH, flanks, root, blank, (cut,), "trunnion-ac", {"deviation_um": 10.0})


def test_a_sheet_is_exact_between_its_nodes():
    angle, z = np.linspace(0, 1, 33)[:, None], np.linspace(0, 20, 9)
    sheet = SplineSurface(grid(25 * np.cos(angle + z / 50), 25 * np.sin(angle + z / 50), z))
    random = np.random.default_rng(0)
    turn, radius = random.uniform(0.45, 0.95, 500), random.uniform(24.5, 26, 500)
    points = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), random.uniform(1, 19, 500)])
    feet, normals, _ = sheet.nearest(points)
    assert np.einsum("ij,ij->i", points - feet, normals) == pytest.approx(radius - 25, abs=2e-5)


@pytest.mark.kernel
def test_the_design_knows_its_gaps_faces_and_rims(tmp_path):
    plan = splined_shaft()
    (tmp_path / "a.gear").write_text(GearDesign(TEETH, (1, 3), plan.flanks, plan.root).as_text())
    design = read_gear(tmp_path / "a.gear")
    points = np.array([(36, HALF - 0.1, 5), (36, -HALF - 0.2, 5), (28.3, 0, 5), (41, HALF, 5)])
    feet = design.nearest(turned(points, math.pi / 2))
    assert feet.distance[:3] == pytest.approx([0.1, -0.2, 0.3])
    assert [design.faces[face].name for face in feet.face[:3]] == ["gap 3 left", "gap 3 right", "root"]
    assert feet.beyond_rim.tolist() == [False, False, False, True]
    assert design.nearest(turned(points, math.pi / 4)).beyond_rim.all()
    met = design.hit(points[[0, 0]], np.array([(0.6, 0.8, 0), (0, -1, 0.0)]))
    assert met.at[0] == pytest.approx((36.075, HALF, 5))
    assert np.isnan(met.distance[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format"),
        ({"gaps": [9]}, "from 1 to 8"),
        ({"root": [[[[0, 0, 0]]]]}, "too few"),
        ({"teth": 1}, "'teeth'"),
    ],
)
def test_a_faulty_gear_file(tmp_path, change, message):
    plan = splined_shaft()
    table = json.loads(GearDesign(TEETH, (1,), plan.flanks, plan.root).as_text())
    (tmp_path / "a.gear").write_text(json.dumps(table | change))
    with pytest.raises(InputError, match=rf"a\.gear: .*{message}"):
        read_gear(tmp_path / "a.gear")


def test_the_body_is_closed_and_has_its_sections_volume():
    blank = splined_shaft().blank
    mesh = gear_mesh(blank, TEETH)
    body = trimesh.Trimesh(mesh.vertices, mesh.triangles)
    x, y = np.vstack([blank.gap[:, 0, :2], blank.gap[:1, 0, :2]]).T
    slot = abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / 2
    radius, half = np.hypot(x[0], y[0]), math.atan2(abs(y[0]), x[0])
    assert body.is_watertight
    assert body.volume / WIDTH == pytest.approx(
        math.pi * radius**2 - TEETH * (slot + radius**2 * (2 * half - math.sin(2 * half)) / 2), rel=2e-4
    )


@pytest.mark.parametrize(("machine", "tip_control"), [(None, True), ("head-b-table-c", False)])
def test_an_error_in_the_path_shows_on_its_own_flank_and_trace(tmp_path, machine, tip_control):
    write_folder(tmp_path, gear_files(splined_shaft(error=0.02), Posting(machine, 2, tip_control, stl=True)))
    job = load_job(tmp_path / "job.toml")
    assert [zone.name for zone in job.zones[4:6]] == ["gap 1 right 5", "gap 1 left 1"]
    result = Session(replace(job, zones=job.zones[2:3]), ideal=True).run()
    faces = {face.name: face for face in result.design.faces}
    assert (faces["gap 2 right"].min_um, faces["gap 2 right"].max_um) == pytest.approx((0, 0), abs=0.1)
    assert faces["gap 2 left"].max_um == pytest.approx(20, abs=0.6)
    assert (faces["root"].judged, faces["root"].max_um > 100) == (False, True)
    misses = {(finding.kind, finding.size.face) for finding in result.findings if finding.size}
    # The end mill's corner reaches into this shaft's root.
    assert misses == {("leftover", "gap 1 left"), ("leftover", "gap 2 left"), ("gouge", "root")}
    assert result.verdict == "fail"
    right, left = result.flanks[2:]
    assert (right.gap, right.flank, right.profile.total_um, right.lead.total_um) == (
        2,
        "right",
        pytest.approx(0, abs=0.1),
        pytest.approx(0, abs=0.1),
    )
    assert (left.profile.total_um, left.profile.slope_um, left.profile.form_um) == pytest.approx((19, 20, 0), abs=0.1)
    assert trimesh.load(tmp_path / "design.stl").is_watertight
    assert (tmp_path / "gear.apt").read_text().count("GOTO/") > 14


def test_more_gaps_than_the_gear_has():
    with pytest.raises(InputError, match="has 8 gaps"):
        gear_files(splined_shaft(), Posting(gaps=9))
