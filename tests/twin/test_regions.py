"""The keys of a job that say what is judged: regions, scope, standard and limits."""

import math

import numpy as np
import pytest

import twin
from tests.shared import optional_package, shared
from twin.model.job import Region
from twin.model.result import Limits

PROGRAM = """\
G21 G90 G17
(OPERATION: Rough Pocket)
T1 M6
S5000 M3
G0 X0 Y0 Z5
G1 Z-2 F300
X30
G0 Z5
(OPERATION: Lettering)
T7 M6
G0 X0 Y5 Z5
G1 Z-0.1
X30
G0 Z5
(OPERATION: Lettering)
G0 X0 Y8
G1 Z-0.1
X30
M30
"""
HEAD = 'program = "part.nc"\nmachine = "3-axis"\ntools.1 = { shape = "flat", diameter = 6 }\n'
HEAD += 'tools.7 = { shape = "ball", diameter = 1 }\n'
TRIANGLE = "v 0 0 0\nv 9 0 0\nv 0 9 0\nf 1 2 3\n"
LEFT_OUT = '[[regions]]\nname = "a"\nignore = true\n'  # lines 5 to 7


def load(folder, more, **options):
    (folder / "part.nc").write_text(PROGRAM)
    (folder / "part.obj").write_text(TRIANGLE)
    (folder / "job.toml").write_text(HEAD + more)
    return twin.load_job(folder / "job.toml", **options)


def test_regions_name_tools_and_operations_as_the_user_knows_them(tmp_path):
    more = """
    [[regions]]
    name = "letters"
    tools = [7, "T1"]
    operations = ["LETTERING"]
    ignore = true
    [[regions]]
    name = "seal"
    box = [[9, 0, 0], [1, 2, -3]]
    operations = [1]
    tolerance = { ra_um = 0.8 }
    """
    assert load(tmp_path, more).regions == (
        Region("letters", tools=(1, 7), operations=(1, 2), ignore=True),
        Region("seal", ((1, 0, -3), (9, 2, 0)), operations=(0,), limits=Limits(ra_um=0.8)),
    )


def test_a_region_finds_a_tool_that_has_only_a_name(tmp_path):
    program = 'BEGIN PGM A MM\nTOOL CALL "Engraver" Z S5000\nL X0 Y0 Z5 FMAX M3\nL Z-1 F200\nL X9\nEND PGM A MM\n'
    (tmp_path / "a.h").write_text(program)
    head = 'program = "a.h"\ntools.engraver = { shape = "ball", diameter = 1 }\n' + LEFT_OUT
    (tmp_path / "job.toml").write_text(head + 'tools = ["engraver"]')
    job = twin.load_job(tmp_path / "job.toml")
    assert job.regions[0].tools == tuple(job.tools)
    (tmp_path / "job.toml").write_text(head + 'tools = ["engraber"]')
    with pytest.raises(twin.InputError, match=r"(?i)did you mean 'engraver'"):
        twin.load_job(tmp_path / "job.toml")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (LEFT_OUT, r":5: regions: 'a' does not say where it is; give it a box"),
        (LEFT_OUT + "tools = []", r":8: regions.tools: is empty"),
        (LEFT_OUT + "tools = [1.5]", r":8: regions.tools: should hold whole numbers, or names"),
        (LEFT_OUT + "tools = 7", r":8: regions.tools: should be a list"),
        (LEFT_OUT + "box = [[0, 0, 0], [5, 5, 0]]", r":8: regions.box: the two corners must differ"),
        (LEFT_OUT + "tools = [1]\ntolerance = { ra_um = 1 }", r":9: .*delete either this or ignore"),
        ('[[regions]]\nname = "a"\ntools = [1]', r":5: regions: 'a' changes nothing; give it ignore = true"),
        ('[[regions]]\nname = "a"\ntools = [1]\ntolerance = {}', r":5: regions: 'a' changes nothing"),
        (2 * (LEFT_OUT + "tools = [1]\n"), r":10: regions.name: there is already a region named 'a'"),
        (LEFT_OUT + "tools = [2]", r":8: regions.tools: the program has no tool 2\. It has 1, 7"),
        (LEFT_OUT + 'operations = ["letering"]', r":8: .*did you mean 'Lettering'\? It has 1 'Rough Pocket', 2 "),
        (LEFT_OUT + "operations = [0]", r":8: .*no operation 0\."),
        (LEFT_OUT + "operations = [4]", r":8: .*no operation 4\."),
        (LEFT_OUT + "faces = [1]", r":8: regions.faces: only a STEP model has numbered faces"),
        ('design = "part.obj"\n' + LEFT_OUT + "faces = [1]", r":9: regions.faces: only a STEP model"),
        ('[design]\nfile = "part.obj"\nscope = "done"', r":7: design.scope: should be 'finished' or 'partial'"),
        ('[roughness]\nstandard = "din"', r":6: roughness.standard: should be 'iso-4288' or 'iso-21920'"),
        ("[stock]\nassumed = true", r":6: stock.assumed: needs a box"),
    ],
)
def test_faults_name_the_line_and_the_way_out(tmp_path, more, message):
    with pytest.raises(twin.InputError, match=r"job\.toml" + message):
        load(tmp_path, more)


def test_scope_and_standard(tmp_path):
    plain = load(tmp_path, 'design = "part.obj"')
    assert (plain.target.scope, plain.standard) == (None, "iso-4288")
    assert not plain.target.design.samples(5).model_face.any()
    more = '[design]\nfile = "other.obj"\nscope = "partial"\n[roughness]\nstandard = "ISO-21920"'
    job = load(tmp_path, more, design=tmp_path / "part.obj")
    assert (job.target.scope, job.standard) == ("partial", "iso-21920")


def test_limits_as_options_go_over_the_job_files(tmp_path):
    job = load(tmp_path, "[tolerance]\nra_um = 3\nrz_um = 12", ra=0.8, deviation=20)
    assert job.limits == job.tool_limits[7] == Limits(ra_um=0.8, rz_um=12, deviation_um=20)


@pytest.mark.parametrize("name", ["ra", "rz", "deviation"])
@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf])
def test_what_is_no_limit_is_refused(tmp_path, name, value):
    with pytest.raises(twin.InputError, match=f"--{name} .*: a limit must be a number above 0, in µm"):
        load(tmp_path, "", **{name: value})


def test_a_step_models_faces_are_numbered(tmp_path):
    optional_package("cascadio")
    design = f"design = '{shared('programs/fanuc/nist_plate.step.gz')}'\n"
    job = load(tmp_path, design + LEFT_OUT + "faces = [272, 1]")
    assert job.regions[0].faces == (1, 272)  # the file has 272 ADVANCED_FACE entities
    points = job.target.design.samples(50_000)
    assert np.array_equal(points.piece, points.model_face)
    underside = (points.normal[:, 2] < -0.999) & (np.abs(points.at[:, 2]) < 1e-6)
    assert underside.mean() > 0.2
    assert np.array_equal(
        np.isin(points.model_face, points.model_face[underside]), underside
    )  # no face leaves the plane
    # The first face in the file is one half of the wall of the 4 mm hole about (107.5, 51.16).
    first = points.at[points.model_face == 1]
    assert len(first) > 10
    assert np.hypot(first[:, 0] - 107.5, first[:, 1] - 51.16) == pytest.approx(2, abs=2e-3)
    with pytest.raises(twin.InputError, match=r":9: .*no face 273; its faces are 1 to 272"):
        load(tmp_path, design + LEFT_OUT + "faces = [273]")
