"""Operations as lists of moves, and the G-code that they are posted as."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats

# Rapids cross this far above the stock.
CLEARANCE = 3.0
# Of a tool whose table gives none.
TOOL_LENGTH = 50.0


class FeedMove(NamedTuple):
    """A straight or circular move of the tool's tip."""

    tip: Floats
    feed_per_tooth: float
    rotaries: tuple[float, float] = (0.0, 0.0)  # A and C
    centre: Floats | None = None  # of an arc about z
    clockwise: bool = False


# The moves from one plunge to the next retract. The first is the plunge.
Stroke = list[FeedMove]


@dataclass(frozen=True, eq=False)
class PlannedCut:
    """One operation, with a tool of its own."""

    name: str
    tool: dict[str, float | str]  # its table in the job file
    rpm: int
    strokes: list[Stroke]
    ignored: bool = False  # whether the job leaves its surface out


@dataclass(frozen=True, eq=False)
class PartSetup:
    """How the part lies on the table: turned about z, with `origin` at the work offset."""

    origin: Floats
    turn_deg: float

    def turned(self, vectors: Floats) -> Floats:
        """Directions (..., 3) in the job's frame."""
        cos, sin = math.cos(math.radians(self.turn_deg)), math.sin(math.radians(self.turn_deg))
        return np.asarray(vectors @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))

    def placed(self, points: Floats) -> Floats:
        """Points (..., 3) in the job's frame."""
        return self.turned(points - self.origin)


def tool_axes(rotaries: Floats) -> Floats:
    """The tool's axis in the part's frame, for (..., 2) angles A and C of a trunnion: Rz(C) Rx(A) z."""
    a, c = np.radians(rotaries[..., 0]), np.radians(rotaries[..., 1])
    return np.stack([np.sin(c) * np.sin(a), -np.cos(c) * np.sin(a), np.cos(a)], axis=-1)


def rotaries_for(axes: Floats) -> Floats:
    """The angles A and C that give (n, 3) tool axes, with A positive."""
    return np.column_stack([np.degrees(np.arccos(axes[:, 2])), np.degrees(np.arctan2(axes[:, 0], -axes[:, 1]))])


@dataclass(frozen=True, eq=False)
class PartPost:
    """Writes a part's G-code."""

    setup: PartSetup
    stock_top: float
    five_axis: bool
    blend: float  # how far the control may cut a corner

    def text(self, cuttings: Sequence[PlannedCut]) -> str:
        """The program, with the tools numbered from 1 in order."""
        lines = ["G21 G90 G17 G94 G54", f"G64 P{self.blend:.5f}"]
        for number, cutting in enumerate(cuttings, 1):
            length_offset = "G43.4" if self.five_axis else "G43"
            lines += [f"({cutting.name})", f"T{number} M6", f"S{cutting.rpm} M3", f"{length_offset} H{number}"]
            for stroke in cutting.strokes:
                lines += self._stroke(stroke, cutting.rpm * float(cutting.tool["flutes"]))
        return "\n".join([*lines, "M5", "M30", ""])

    def _stroke(self, stroke: Stroke, teeth_per_minute: float) -> Iterator[str]:
        yield f"G0 {self._words(self._above(stroke[0]))}"
        feed_mm_min, before = 0.0, stroke[0]
        for move in stroke:
            line = f"G1 {self._words(move)}"
            if move.centre is not None:
                i, j, _ = self.setup.turned(move.centre - before.tip)
                line = f"G{2 if move.clockwise else 3} {self._words(move)} I{i:z.5f} J{j:z.5f}"
            if move.feed_per_tooth * teeth_per_minute != feed_mm_min:
                feed_mm_min = move.feed_per_tooth * teeth_per_minute
                line += f" F{feed_mm_min:.1f}"
            yield line
            before = move
        yield f"G0 {self._words(self._above(stroke[-1]))}"

    def _above(self, move: FeedMove) -> FeedMove:
        """The place clear of the stock from which the tool reaches the move's end along its own axis."""
        axis = tool_axes(np.array(move.rotaries))
        return move._replace(tip=move.tip + axis * (self.stock_top + CLEARANCE - move.tip[2]) / axis[2])

    def _words(self, move: FeedMove) -> str:
        x, y, z = self.setup.placed(move.tip)
        words = f"X{x:z.5f} Y{y:z.5f} Z{z:z.5f}"
        if self.five_axis:
            words += f" A{move.rotaries[0]:z.5f} C{move.rotaries[1] + self.setup.turn_deg:z.5f}"
        return words
