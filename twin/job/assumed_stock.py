"""The stock and its resolution, where a job does not give them."""

import math
from collections.abc import Mapping

import numpy as np

from kinematics.chain import forward
from kinematics.errors import InputError
from kinematics.moves import FEED, Program
from kinematics.path import path_of, positions
from kinematics.support.arrays import Floats
from twin.model.blank import Blank, Box
from twin.tools.outline import polyline
from twin.tools.tool import Tool

# The default resolution is the first of these (times a power of ten) that needs no more rays than USUAL_RAYS.
_STEPS = (0.05, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4)
USUAL_RAYS = 500_000
# About 2.5 GB.
MOST_RAYS = 30_000_000
# A move is a plunge or a retract if it runs within 10° of the tool's axis.
_PLUNGE = math.cos(math.radians(10))
# A tool within 1° of the z axis is upright.
_UPRIGHT = math.cos(math.radians(1))
# A feed goes down if it falls by more than this many mm, which is above the rounding of a program's numbers.
_DESCENT = 0.005


def _extent(program: Program) -> tuple[Floats, Floats, float]:
    """The corners of a box round the tip during the cutting moves, and its greatest z in those that go sideways."""
    moves, path = program.moves, path_of(program)
    cutting = np.flatnonzero((moves.kind == FEED) & moves.cuts)
    curved = cutting[
        (moves.arc["sweep_rad"][cutting] != 0) | (np.abs(np.diff(path.axes[:, 3:], axis=0))[cutting].max(axis=1) > 2)
    ]
    move = np.concatenate([cutting, cutting, np.repeat(curved, 16)])
    fraction = np.concatenate([np.zeros(len(cutting)), np.ones(len(cutting)), np.tile(np.arange(16) / 16, len(curved))])
    tips, axes = forward(program.machine.chain, program.origin, positions(path, move, fraction), moves.length[move])
    way = tips[len(cutting) : 2 * len(cutting)] - tips[: len(cutting)]
    sideways = np.zeros(len(moves), bool)
    sideways[cutting] = np.abs(np.einsum("ij,ij->i", way, axes[: len(cutting)])) < _PLUNGE * np.linalg.norm(way, axis=1)
    sideways[curved] = True
    top = tips[sideways[move], 2].max(initial=-math.inf)
    return tips.min(axis=0, initial=math.inf), tips.max(axis=0, initial=-math.inf), top


def _feed_height(program: Program, tools: Mapping[int, Tool]) -> float:
    """The z at which the first downward feed of an upright operation starts; minus infinity if there is none.

    A programmer changes from rapid to feed where the stock may begin. That says nothing of the top if the tool tilts,
    and a tool cannot be meant to plunge by more than its flutes.
    """
    if not program.operations:  # measured moves are all feeds, so they do not show where feeding starts
        return -math.inf
    tilted = np.zeros(len(program.operations), bool)
    heights: dict[int, float] = {}
    for _, part in program.stretches():
        moves = part.moves
        cutting = np.flatnonzero((moves.kind == FEED) & moves.cuts)
        starts = np.vstack([part.start, moves.axes[:-1]])[cutting]
        first, first_axis = forward(part.machine.chain, part.origin, starts, moves.length[cutting])
        last, last_axis = forward(part.machine.chain, part.origin, moves.axes[cutting], moves.length[cutting])
        operation = moves.operation[cutting]
        tilted[operation[np.minimum(first_axis[:, 2], last_axis[:, 2]) < _UPRIGHT]] = True
        down = np.flatnonzero(last[:, 2] < first[:, 2] - _DESCENT)
        for row in down[np.unique(operation[down], return_index=True)[1]].tolist():
            tool = tools.get(int(moves.tool[cutting[row]]))
            reach = last[row, 2] + (tool.flute_length if tool else math.inf)
            heights.setdefault(int(operation[row]), float(min(first[row, 2], reach)))
    return next((height for operation, height in heights.items() if not tilted[operation]), -math.inf)


def derive_box(program: Program, tools: Mapping[int, Tool]) -> Box:
    """A box round the cutting moves, with a wall at the sides, a floor below, and a little to cut on top.

    The top reaches up to where the program starts to feed down. Other plunges, and retracts, have an end in the air,
    so they set the top only in a program that has nothing else.
    """
    lows, highs, tops = zip(*(_extent(part) for _, part in program.stretches()), strict=True)
    radius = max(float(polyline(tool.cutter, 0.01)[:, 0].max()) for tool in tools.values())
    low, high = np.min(lows, axis=0) - [radius + 1, radius + 1, min(radius, 5) + 1], np.max(highs, axis=0)
    high[:2] += radius + 1
    high[2] = max(tops) + min(radius / 3, 1) if max(tops) > -math.inf else high[2]
    low, high = np.floor(low * 10) / 10, np.ceil(high * 10) / 10
    # This is rounded down, so that the rapid which ends there stays clear of the stock.
    high[2] = max(high[2], np.floor(round(_feed_height(program, tools) * 10, 6)) / 10)
    return Box(tuple(low.tolist()), tuple(high.tolist()))


def resolution_for(blank: Blank, asked: float | None) -> float:
    """The spacing of the stock's rays: the one that is asked for if it fits, or else the twin's own choice."""
    low, high = blank.bounds
    area = float(((high - low) * np.roll(high - low, 1)).sum())
    if asked is None:
        steps: list[float] = [step * 10**power for power in range(9) for step in _STEPS]
        return next(step for step in steps if area / step**2 <= USUAL_RAYS)
    if area / asked**2 > MOST_RAYS:
        raise InputError(
            f"a resolution of {asked:g} mm needs {area / asked**2:,.0f} rays in this stock, "
            f"and the limit is {MOST_RAYS:,}; "
            f"use {math.ceil(1000 * math.sqrt(area / MOST_RAYS)) / 1000:g} or more. Roughness does not depend on it"
        )
    return asked
