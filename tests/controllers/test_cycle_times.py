"""The `linuxcnc` style beside LinuxCNC's own servo times."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from controllers.sim import Simulator
from kinematics.machine_file import load_machine
from kinematics.reader import Setup, read_program
from tests.shared import shared

OURS = Path(__file__).with_name("cycle_programs")
RECORDED = [
    "arcs_g64p01",
    "surf_g61",
    "surf_g64p01",
    "surf_g64p01_q0",
    "boat_xyzbc_part",
    "impeller_f20",
    "impeller_head",
]


def as_recorded(kind):
    """The built-in LinuxCNC machines, with the table at machine zero."""
    machine = load_machine("linuxcnc-xyzbc" if kind == "xyzbc" else "linuxcnc-xyzac")
    axes = [replace(axis, pivot=tuple(np.subtract(axis.pivot, machine.work_origin))) for axis in machine.axes]
    machine = replace(machine, axes=tuple(axes), work_origin=(0.0, 0.0, 0.0))
    return replace(machine, axes=machine.axes[:3], table=()) if kind == "xyz" else machine


def compare(table, folder, name):
    with table.open() as file:
        row = next(row for row in csv.DictReader(file) if Path(row["program"]).stem == name)
    setup = Setup(None, {"G54": (0.0, 0.0, 0.0)}, tool_lengths={1: 50.0}, default_length=0.0)
    seconds = Simulator(read_program(folder / f"{name}.ngc", as_recorded(row["machine"]), setup)).total_s
    assert seconds == pytest.approx(float(row["servo_s"]), rel=0.05 if row["machine"] == "xyz" else 0.15)


@pytest.mark.parametrize("name", RECORDED)
def test_reference_runs(name):
    compare(shared("linuxcnc/cycle_times.csv"), shared("linuxcnc/programs"), name)


@pytest.mark.parametrize("name", sorted(path.stem for path in OURS.glob("*.ngc")))
def test_our_own_runs(name):
    compare(OURS / "times.csv", OURS, name)
