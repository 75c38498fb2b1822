"""The command, run as users run it."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

from kinematics.machine_file import builtin_machines
from tui import cli

TWIN = [sys.executable, "-c", "from tui.cli import main; main()"]
SLOT = "G21 G90\nS8000 M3\nG0 X2 Y5 Z5\nG1 Z-1 F600\nX18\nG0 Z5\nM30\n"
SETUP = ("--machine", "3-axis", "--tool", "ball:6", "--stock", "box:0,0,-5,20,10,0")


@pytest.fixture
def twin(monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["twin", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capfd.readouterr()

    return run


@pytest.fixture
def slot(tmp_path):
    path = tmp_path / "slot [b].nc"
    path.write_text(SLOT)
    return path


def test_help_loads_no_numerical_library():
    done = subprocess.run([sys.executable, "-X", "importtime", *TWIN[1:], "--help"], capture_output=True, text=True)
    assert all(command in done.stdout for command in ("demo", "run", "check", "roughness", "poses", "machines"))
    assert not re.search(r"\| +(numpy|numba|scipy|textual|asyncua|pydantic)\b", done.stderr)


def test_version_and_machines(twin):
    assert re.fullmatch(r"cnc-twin \d+\.\d+\S*\n", twin("--version")[1])
    assert [line.split()[0] for line in twin("machines")[1].splitlines()] == builtin_machines()


def test_poses_need_no_tool(twin, slot):
    status, out, _ = twin("poses", slot, "--machine", "3-axis")
    assert status == 0
    assert out.startswith("line,motion,x,y,z,i,j,k,axis_x")
    assert "\n5,feed,18.000000,5.000000,-1.000000,0.000000,0.000000,1.000000," in out


@pytest.mark.parametrize("command", [("check",), ("run",), ("run", "--headless", "--speed", "max")])
def test_the_summary(twin, slot, command):
    status, out, _ = twin(*command, slot, *SETUP)
    assert status == 0
    assert re.match(r" ✓ PASS  slot \[b\]", out)
    assert all(word in out for word in ("Cycle time", "Deviation", "Zones", "Findings", "Assumptions"))


@pytest.mark.parametrize(("options", "basis"), [((), "simulated"), (("--ideal",), "programmed")])
def test_json_stands_alone_on_standard_output(twin, slot, options, basis):
    status, out, _ = twin("check", slot, *SETUP, "--json", *options)
    result = json.loads(out)
    assert (status, result["verdict"], result["basis"]) == (0, "pass", basis)


def test_limits_are_options_of_a_check_and_of_a_started_job(twin, slot):
    limits = "--ra", "1.6", "--rz", "10", "--deviation", "20"
    expected = {"ra_um": 1.6, "rz_um": 10, "deviation_um": 20}
    assert json.loads(twin("check", slot, "--json", *SETUP, *limits)[1])["limits"] == expected
    assert twin("init", slot, *SETUP[:4], *limits)[0] == 0
    assert json.loads(twin("check", slot.with_name("job.toml"), "--json")[1])["limits"] == expected


def test_a_limit_goes_over_the_job_that_a_recording_holds(twin):
    recording = Path(__file__).parents[1] / "compatibility/6e3c1b7/recording.twin"
    assert json.loads(twin("replay", recording, "--json", "--rz", "77")[1])["limits"]["rz_um"] == 77


def test_a_failing_part_exits_with_1(twin, slot):
    slot.write_text(SLOT.replace("\nX18", "\nG0 X18"))
    status, out, _ = twin("check", slot, *SETUP)
    assert status == 1
    assert "✗ FAIL" in out
    assert re.search(r"error +line 5", out)


@pytest.mark.parametrize(
    ("program", "options", "message"),
    [
        (SLOT.replace("X18", "G999 X18"), SETUP, r"slot \[b\]\.nc:5: .*G999"),
        (SLOT, (), "--tool"),
        (SLOT, (*SETUP, "--speed", "0"), "--speed"),
        (SLOT, (*SETUP, "--ra", "nan"), "--ra nan: a limit must be a number above 0"),
        (SLOT, (*SETUP, "--serve", "port"), "cannot serve"),
        (None, SETUP, r"slot \[b\]\.nc: "),
    ],
)
def test_unusable_input_gets_one_line_and_exits_with_2(twin, slot, program, options, message):
    slot.write_text(program) if program else slot.unlink()
    status, out, err = twin("run", slot, "--json", *options)
    assert (status, out) == (2, "")
    assert re.match(f"twin: .*{message}", err.splitlines()[-1])


def test_a_fault_of_our_own_is_neither_a_traceback_nor_a_failing_part(twin, slot, monkeypatch):
    monkeypatch.setattr("twin.runtime.dry_run.Session.run", lambda _: 1 / 0)
    status, out, err = twin("check", slot, *SETUP)
    assert (status, out) == (3, "")
    assert re.search(r"twin: internal error in test_cli.py:\d+: ZeroDivisionError", err)


def test_the_demo_passes_limits_that_it_sets(twin, tmp_path):
    assert twin("demo", "--out", tmp_path)[:2] == (0, f"{tmp_path / 'job.toml'}\n")
    status, out, _ = twin("demo", "--json")
    result = json.loads(out)
    assert (status, result["verdict"]) == (0, "pass")
    assert [finding["kind"] for finding in result["findings"]] == ["not-cut"]  # the root
    assert min(result["limits"]["deviation_um"], result["limits"]["ra_um"]) > 0
    # Its passes are spaced for cusps of 10 µm at the heel, which is an Ra of 2.57, and converge towards the toe.
    assert result["zones"]
    assert all(1.0 < zone["across"]["ra_um"] < 2.57 * 1.05 for zone in result["zones"])


def test_ctrl_c_leaves_a_whole_result(slot):
    command = [*TWIN, "run", slot, *SETUP, "--json", "--speed", "0.01", "--serve", "0"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as process:
        assert any("opc.tcp://127.0.0.1:" in line for line in process.stderr)
        assert any("% running" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    result = json.loads(out)
    assert (process.returncode, result["verdict"], result["finished"]) == (3, "unknown", False)
    assert "Traceback" not in err


@pytest.mark.parametrize("command", [("poses",), ("check", *SETUP), ("check", *SETUP, "--json")])
def test_a_closed_pipe_is_quiet(slot, command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*TWIN, *command, slot], stdout=writer, stderr=PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert "pipe" not in done.stderr.lower()


def test_exports_leave_the_json_alone(twin, slot, tmp_path):
    wanted = ("--export", tmp_path / "a.stl", "--export", tmp_path / "a.ply", "--export-zones", tmp_path / "new/zones")
    status, out, err = twin("check", slot, *SETUP, "--json", *wanted)
    assert (status, json.loads(out)["verdict"], err.count("Wrote ")) == (0, "pass", 3)
    assert (tmp_path / "a.ply").read_bytes().startswith(b"ply\n")
    assert (tmp_path / "a.stl").stat().st_size % 50 == 34
    assert len((tmp_path / "new/zones/zones.csv").read_text().splitlines()) == 1 + len(json.loads(out)["zones"])


@pytest.mark.parametrize(
    ("option", "name", "cause"),
    [
        ("--export", "part.step", "must end in .stl or .ply"),
        ("--export", "absent/part.stl", "folder does not exist"),
        ("--export", "folder.stl", "is a folder"),
        ("--export", "link.stl", "is an input"),
        ("--export", "x" * 300 + ".stl", "cannot be written"),
        ("--export-zones", "job.toml/zones", "is not a folder"),
    ],
    ids=range(6),
)
def test_a_bad_export_is_refused_before_the_run(twin, slot, tmp_path, option, name, cause):
    (tmp_path / "job.toml").write_text(f'program = "{slot.name}"')
    (tmp_path / "folder.stl").mkdir()
    (tmp_path / "link.stl").symlink_to(slot)
    status, out, err = twin("check", tmp_path / "job.toml", *SETUP, option, tmp_path / name)
    assert (status, out, slot.read_text()) == (2, "", SLOT)
    assert cause in err
