"""What a control makes of a program before it plans: waits for the tool and the spindle, and rapids axis by axis."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controllers.motion import per_axis
from kinematics.arrays import Floats, Ints
from kinematics.chain import AXES
from kinematics.moves import DWELL, RAPID, Moves, Program

# A leg of a rapid that is shorter than this many seconds is joined to the next.
_BRIEFEST_LEG_S = 1e-3
# The axes that go on do not stop for one that arrives, so the bend between two legs may be cut by this many mm.
_LEG_BLEND = 50.0


class Sequence(NamedTuple):
    program: Program  # as it runs
    source: Ints  # for each of its moves, the row of the program as it was read


def sequence_of(program: Program) -> Sequence:
    machine, moves = program.machine, program.moves
    source: Ints = np.arange(len(moves), dtype=np.int32)
    rpm = np.abs(moves.spindle_rpm)
    moves = replace(moves, spindle_rpm=np.sign(moves.spindle_rpm) * np.clip(rpm, *machine.spindle.limits_rpm))
    if machine.control.rapids == "by-axis":
        moves, source = _with_legs(moves, source, program.start, per_axis([a.max_velocity for a in machine.axes]))
    if machine.control.tool_change_s or math.isfinite(machine.spindle.acceleration):
        moves, source = _with_waits(moves, source, program)
    return Sequence(replace(program, moves=moves), source)


def _with_legs(moves: Moves, source: Ints, start: Floats, velocity: Floats) -> tuple[Moves, Ints]:
    """Each axis of a rapid runs at its own full speed, so the path bends wherever one arrives."""
    starts = np.vstack([start, moves.axes[:-1]])
    seconds = np.abs(moves.axes - starts) / velocity
    arrivals = np.sort(seconds, axis=1)
    ends = (np.diff(arrivals, axis=1, append=np.inf) > _BRIEFEST_LEG_S) & (arrivals > _BRIEFEST_LEG_S)
    ends &= ((moves.kind == RAPID) & ~moves.tip_control & (moves.arc[:, 6] == 0))[:, None]
    ends[:, -1] = True
    row, leg = np.nonzero(ends)
    share = np.minimum(arrivals[row, leg, None] / np.maximum(seconds[row], 1e-30), 1.0)
    inner, legs = leg < AXES - 1, moves[row]
    axes = np.where(inner[:, None], starts[row] + share * (legs.axes - starts[row]), legs.axes)
    return replace(legs, axes=axes, blend=np.where(inner, _LEG_BLEND, legs.blend)), source[row]


def _with_waits(moves: Moves, source: Ints, program: Program) -> tuple[Moves, Ints]:
    """Before a move that has another tool or spindle speed, the machine stands until it has them."""
    machine, changes = program.machine, np.diff(moves.tool, prepend=0) != 0
    before = np.concatenate([[0.0], moves.spindle_rpm[:-1]])
    rpm = np.where(changes, np.abs(before) + np.abs(moves.spindle_rpm), np.abs(moves.spindle_rpm - before))
    seconds = changes * machine.control.tool_change_s + rpm / machine.spindle.acceleration
    row = np.repeat(np.arange(len(moves)), 1 + (seconds > 0))
    waits, moves = np.diff(row, append=-1) == 0, moves[row]
    moves.axes[waits] = np.vstack([program.start, moves.axes[:-1]])[waits]
    moves.kind[waits], moves.duration[waits], moves.arc[waits] = DWELL, seconds[row[waits]], 0.0
    moves.cuts[waits] = False
    return moves, source[row]
