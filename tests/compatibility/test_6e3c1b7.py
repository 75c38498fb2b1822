"""What users stored with release 6e3c1b7 still opens, and what they wrote against it still works."""

import json
import re
import runpy
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.compatibility.corrections import comparable, corrected, corrected_calculation
from tests.compatibility.interface import commands_of, nodes_at
from tui.cli.app import app
from twin.job import load_job
from twin.model.result_schema import ResultJson
from twin.opcua import PoseFeed, serve
from twin.session import Session

RELEASE = Path(__file__).with_name("6e3c1b7")
# Sentences are for people, and may be put better. All else must be as it was, or be in `corrections`.
PROSE = {"reasons", "message", "text", "notes", "assumptions"}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "elsewhere"))


def stored(name):
    return json.loads((RELEASE / name).read_text(encoding="utf-8"))


def printed(command):
    done = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def differences(old, new, key=""):
    """Where `new` has lost or changed something of `old`. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name not in new:
                yield f"{key}.{name} is lost"
            elif name in PROSE and type(value) is type(new[name]):
                continue
            else:
                yield from differences(value, new[name], f"{key}.{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{key}[{index}]")
    elif new != (pytest.approx(old, rel=1e-3, abs=2e-3) if isinstance(old, float) else old):
        yield f"{key} was {old!r:.60}, and is {new!r:.60}"


def test_the_comparison_sees_what_is_lost_or_changed():
    old = {"a": [{"b": 1.0, "c": None}], "text": "x", "d": "y"}
    assert list(differences(old, old | {"e": 1, "text": "z"})) == []
    assert list(differences(old, {"a": [{"b": 1.01}], "d": "z"})) == [
        ".a[0].b was 1.0, and is 1.01",
        ".a[0].c is lost",
        ".text is lost",
        ".d was 'y', and is 'z'",
    ]


def uncorrected_differences(result, new):
    return list(differences(corrected(result, stored(result), new), comparable(new)))


@pytest.mark.parametrize(("command", "result"), [("check job.toml", "result.json"), ("check gear.toml", "gear.json")])
def test_a_job_its_machine_and_a_gear_give_the_same_result(command, result):
    assert uncorrected_differences(result, printed(command)) == []


def test_the_calculator_gives_the_same_result():
    command = "roughness --tool ball:6 --stepover 0.3 --feed 2400 --rpm 8000 --tilt 20 --ra 1.6"
    assert list(differences(corrected_calculation(stored("roughness.json")), printed(command))) == []


def test_a_recording_replays_the_same_from_the_job_that_it_holds():
    for file in Path().iterdir():
        if file.suffix != ".twin":
            file.unlink() if file.is_file() else shutil.rmtree(file)
    assert uncorrected_differences("recording.json", printed("replay recording.twin")) == []


def test_a_script_gives_the_same_values(capsys):
    runpy.run_path("api_script.py")
    assert list(differences(stored("api_script.json"), json.loads(capsys.readouterr().out))) == []


def test_the_result_has_every_key_as_an_attribute():
    def missing(old, new, key=""):
        if isinstance(old, dict):
            for name, value in old.items():
                yield from missing(value, getattr(new, name), f"{key}.{name}") if hasattr(new, name) else [key + name]
        elif isinstance(old, list) and old:
            yield from missing(old[0], new[0], key)

    for job, result in (("job.toml", "result.json"), ("gear.toml", "gear.json")):
        assert list(missing(stored(result), Session(load_job(job)).run())) == ["format"]


@pytest.mark.parametrize("result", ["result.json", "gear.json", "recording.json"])
def test_a_stored_result_fits_the_schema_whole(result):
    assert list(differences(stored(result), ResultJson.model_validate(stored(result)).model_dump())) == []


def test_no_command_option_or_argument_is_lost():
    commands = commands_of(app)
    for name, old in stored("commands.json").items():
        assert set(commands[name]["options"]) >= set(old["options"]), name
        assert commands[name]["arguments"][: len(old["arguments"])] == old["arguments"], name


def test_no_opc_ua_node_is_lost():
    job = load_job("job.toml")
    session = Session(job, live=True)
    session.run()
    with serve("0", job.program, lambda: session.snapshot, poses=PoseFeed()) as url:
        nodes = nodes_at(url)
    assert set((RELEASE / "nodes.txt").read_text(encoding="utf-8").splitlines()) - set(nodes) == set()


def test_the_files_hold_no_path_of_the_machine_that_made_them():
    contents = [file.read_bytes() for file in RELEASE.iterdir() if file.is_file()]
    with closing(sqlite3.connect("recording.twin")) as database:
        contents += [zlib.decompress(content) for (content,) in database.execute("SELECT content FROM files")]
    for content in contents:
        assert not re.search(rb"/(home|root|tmp|work|Users|var)/|[A-Z]:\\\\?Users", content)
