"""Exported zones, read and measured by surfalize."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from tests.twin.export.test_part import cut
from tests.twin.jobs import passes, raster, zone_table
from twin.export.zones import write_zones
from twin.roughness import metrology
from twin.roughness.zone_meter import MeasuredZone

surfalize = pytest.importorskip("surfalize")
pytestmark = pytest.mark.filterwarnings("ignore:The surface has different pixel size")


@pytest.fixture(scope="module", params=['"auto"', '"none"'])
def measured(request, tmp_path_factory):
    axis = np.array([0, -0.5, 0.75**0.5])
    program = passes(raster(axis=axis, half=8), away=20 * axis, feed=600, rpm=4000, rotaries="A30 C0")
    stock = "box = [[-7, -7, -2], [7, 7, 0.5]]\nresolution = 0.25"
    _, pipeline = cut(tmp_path_factory.mktemp("job"), program, stock=stock, more=zone_table((0, 0, 0), request.param))
    return pipeline.inspector.zones.measured[0]


def test_surfalize_agrees_on_our_x3p(tmp_path, measured):
    write_zones(tmp_path, [measured])
    zone, patch, surface = measured.zone, measured.survey.patch, surfalize.Surface.load(tmp_path / "here.x3p")
    assert (surface.Sa(), surface.Sq()) == pytest.approx((zone.sa_um, zone.sq_um), rel=0.01)
    assert (surface.step_x, surface.step_y) == pytest.approx([1000 * (x[1] - x[0]) for x in (patch.u, patch.v)])
    across = [surfalize.Profile(column, surface.step_y).Ra() for column in surface.data.T]
    assert np.mean(across) == pytest.approx(zone.across.ra_um, rel=0.01)
    assert "Predicted" in surface.metadata["Comment"]


def test_surfalize_agrees_on_our_csv(tmp_path, measured):
    write_zones(tmp_path, [measured])
    y, z = np.loadtxt(tmp_path / "here.across.csv", delimiter=",", skiprows=1).T
    profile, ours = surfalize.Profile(z, 1000 * y[-1] / (len(y) - 1)), measured.zone.across
    assert (profile.Ra(), profile.Rq(), profile.Rz()) == pytest.approx((ours.ra_um, ours.rq_um, ours.rz_um), rel=0.01)
    area = np.genfromtxt(tmp_path / "here.csv", delimiter=",", names=True)
    assert area["height_um"] == pytest.approx(surfalize.Surface.load(tmp_path / "here.x3p").data.ravel(), abs=1e-6)
    assert area["x_mm"][1] > 0 == area["y_mm"][1]


def test_points_off_the_face_stay_unknown(tmp_path, measured):
    heights = measured.survey.patch.height_um.copy()
    heights[0, 1] = np.nan
    survey = replace(measured.survey, patch=replace(measured.survey.patch, height_um=heights))
    write_zones(tmp_path, [replace(measured, survey=survey)])
    assert np.argwhere(np.isnan(surfalize.Surface.load(tmp_path / "here.x3p").data)).tolist() == [[1, 0]]
    assert (tmp_path / "here.csv").read_text().splitlines()[1 + len(heights)].endswith(",")


@pytest.mark.parametrize("shape", [(1600,), (400, 500)])
def test_our_gaussian_filter_is_surfalizes(shape):
    """Away from the ends, which the two treat differently."""
    z = np.random.default_rng(1).normal(size=shape).cumsum(axis=-1)
    theirs = surfalize.Profile(z, 5.0) if z.ndim == 1 else surfalize.Surface(z, 4.0, 5.0)
    inner = (slice(80, -80),) * z.ndim
    expected = theirs.filter("highpass", 250.0).data[inner]
    assert metrology.high_pass(z, (0.005, 0.004)[: z.ndim], 0.25)[inner] == pytest.approx(expected, abs=0.002)


def test_formulas_and_escape_codes_stay_text(tmp_path, measured):
    texts = ["=1+1", " +1", "\t-1", "\x1b[31m@A1", "\r=1+1", 'a";=1+1']
    write_zones(tmp_path, [MeasuredZone(replace(measured.zone, name=text, notes=(text,))) for text in texts])
    with (tmp_path / "zones.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    safe = ["'=1+1", "' +1", "' -1", " [31m@A1", "' =1+1", 'a";=1+1']
    assert [row["name"] for row in rows] == [row["notes"] for row in rows] == safe


def test_names_are_safe_as_files_and_in_a_spreadsheet(tmp_path, measured):
    names = ["../up", "=SUM(A1)", "Wall", "wall", "zones", "NUL", "", 'a"\nb', "Fläche" * 60, "log"]
    folder, small = tmp_path / "out", replace(measured.survey, patch=None)
    folder.mkdir()
    (folder / "log.csv").write_text("mine")
    zones = [MeasuredZone(replace(measured.zone, name=name), small) for name in names]
    assert write_zones(folder, [*zones, MeasuredZone(measured.zone)], [folder / "log.csv"]) == len(names)
    with (folder / "zones.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    stems = ["up", "SUM-A1", "Wall", "wall-2", "zones-2", "NUL-2", "zone", "a-b", ("Fläche" * 9)[:50], "log-2"]
    assert [row["file"] for row in rows] == [*stems, ""]
    assert all((folder / f"{stem}.across.csv").exists() for stem in stems)
    assert [rows[1]["name"], rows[7]["name"]] == ["'=SUM(A1)", 'a" b']
    assert float(rows[0]["across_ra_um"]) == pytest.approx(measured.zone.across.ra_um, abs=1e-4)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert (folder / "log.csv").read_text() == "mine"
