import pytest

from kinematics.errors import InputError
from tests.twin.jobs import HEAD, write_job
from twin.job.loading import Options, load_job, load_program
from twin.model.blank import Box, Cylinder

PROGRAM = HEAD.format(rpm=5000) + "G0 X0 Y0 Z20 A0 C0\nG1 Z-2 F300\nX30\nY10\nZ20\n"


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "part.nc").write_text(PROGRAM)
    return tmp_path / "part.nc"


def test_stock_is_derived_from_the_cutting_moves_and_said_so(bare):
    job = load_job(bare, Options(tools=("ball:6",)))
    assert job.blank == Box((-4, -4, -6), (34, 14, 20))
    assert job.blank_assumed
    assert any("--stock box:-4,-4,-6,34,14,20" in note for note in job.assumptions)
    assert any("2 flutes" in note for note in job.assumptions)


def test_a_missing_tool_names_the_option_and_the_line(bare):
    with pytest.raises(InputError, match=r"part\.nc:6: tool 1 cuts here.*--tool ball:6"):
        load_job(bare)
    assert len(load_program(bare).moves) == 5


def test_options_override_the_job_file(tmp_path):
    path = write_job(tmp_path, PROGRAM, stock="box = [[0, 0, -5], [9, 9, 0]]\nresolution = 0.3")
    job = load_job(path, Options(tools=("1=bull:10,1,flutes=3,runout_um=0/2/4",), stock="cylinder:80,-10,0"))
    assert (job.blank, job.resolution) == (Cylinder(80, -10, 0), 0.3)
    assert [flute.radial for flute in job.tools[1].flutes] == [0, 0.002, 0.004]


def test_a_tools_limits_go_over_the_jobs(tmp_path):
    tool = 'shape = "ball"\ndiameter = 6\ntolerance = { ra_um = 3 }'
    job = load_job(write_job(tmp_path, PROGRAM, tool=tool, more="[tolerance]\nra_um = 1\nrz_um = 8"))
    assert (job.tool_limits[1].ra_um, job.tool_limits[1].rz_um, job.limits.ra_um) == (3, 8, 1)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"tool": 'shape = "ball"\ndiamter = 6'}, r"job\.toml:7: .*did you mean 'diameter'"),
        ({"tool": 'shape = "bull"\ndiameter = 6'}, r"job\.toml:5: .*corner_radius: a bull tool needs this key"),
        ({"tool": 'shape = "bull"\ndiameter = 6\ncorner_radius = 4'}, "more than half the diameter"),
        ({"tool": 'shape = "ball"\ndiameter = 6\ntaper_deg = 4'}, r":8: .*a ball tool has no such size"),
        ({"tool": 'shape = "ball"\ndiameter = 6\nrunout_um = [1]'}, r":8: .*one value for each of the 2 flutes"),
        ({"tool": 'shape = "ball"\ndiameter = nan'}, r":7: .*diameter"),
        ({"tool": 'shape = "profile"\npoints = [[0, 0], [3, 2], [2, 1]]'}, "turns downwards"),
        ({"stock": "box = [[0, 0, 0], [5, 5, 0]]"}, r":4: .*corners must differ"),
        ({"stock": "box = [[0, 0, 0], [500, 500, 90]]\nresolution = 0.01"}, "the limit is 30,000,000"),
        ({"more": '[roughness]\ncutoff_mm = "off"'}, r':9: .*"auto", "none" or a length'),
        ({"more": "[offsets]\nG45 = [0, 0, 0]"}, r":9: .*not a work offset"),
    ],
)
def test_faults_in_a_job_file(tmp_path, job, message):
    with pytest.raises(InputError, match=message):
        load_job(write_job(tmp_path, PROGRAM, **job))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (Options(tools=("bal:6",)), "did you mean 'ball'"),
        (Options(tools=("ball",)), "diameter: a ball tool needs this key"),
        (Options(tools=("ball:6,2",)), "a ball tool takes diameter"),
        (Options(tools=("ball:-6",)), "--tool ball:-6: diameter"),
        (Options(tools=("ball:6",), stock="box:1,2,3"), "write box:X0"),
        (Options(tools=("ball:6",), resolution=0), "--resolution"),
        (Options(tools=("ball:6",), dialect="okuma"), "--dialect"),
    ],
)
def test_faults_in_options(bare, options, message):
    with pytest.raises(InputError, match=message):
        load_job(bare, options)
