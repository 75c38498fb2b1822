"""The deviation of every end of the stock, kept up to date as it is cut."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinematics.arrays import Bools, Columns, Floats, Ints
from twin.deviation.programmed import ProgrammedSurface
from twin.surface.dexels import UNCUT
from twin.surface.stock import Ends, Stock


@dataclass(frozen=True, eq=False)
class Readings(Columns):
    """Points of the surface, with what is known of each."""

    at: Floats  # (n, 3)
    normal: Floats  # (n, 3)
    piece: Ints  # UNCUT on the blank
    deviation_um: Floats  # NaN where it is not judged
    unfinished: Bools

    @property
    def final(self) -> Bools:
        return np.not_equal(self.piece, UNCUT) & ~self.unfinished


class Gauge:
    """Measures each end once, when it is first read after it has moved."""

    def __init__(self, stock: Stock, programmed: ProgrammedSurface) -> None:
        self._stock, self._programmed = stock, programmed
        self._deviation, self._awaits = np.empty(0, np.float32), np.empty(0, np.int32)

    def at_points(self, points: Floats, next_move: int) -> tuple[Floats, Bools]:
        """Deviation in µm at points of the cut surface, and whether a move from `next_move` on will cut them."""
        deviation, awaits = self._programmed.measure(points, 1.0)
        return deviation * 1000, awaits >= next_move

    def read(self, next_move: int, stride: int = 1) -> Readings:
        """The surface on every `stride`-th ray, while moves from `next_move` on are still to be cut."""
        return self._update(next_move, stride)[1]

    def keep_up(self, stride: int) -> Ends:
        """Measure the cut ends that have moved, and return them."""
        self._deviation, self._awaits = self._grown(self._deviation), self._grown(self._awaits)
        moved = self._stock.take_changed(stride)
        moved = moved[moved.owner != UNCUT]
        deviation, self._awaits[moved.index] = self._programmed.measure(
            moved.at, min(12 * stride * float(self._stock.grid.step.max()), 4.0)
        )
        self._deviation[moved.index] = deviation * 1000
        return moved

    def _update(self, next_move: int, stride: int) -> tuple[Ends, Readings]:
        """All the ends, and their readings against the program."""
        self.keep_up(stride)
        ends = self._stock.ends(stride=stride)
        cut = ends.owner != UNCUT
        unfinished = cut & (self._awaits[ends.index] >= next_move)
        judged = np.where(cut & ~unfinished, self._deviation[ends.index], np.nan)
        return ends, Readings(ends.at, ends.normal, ends.owner, judged, unfinished)

    def _grown(self, for_each_end: NDArray[Any]) -> NDArray[Any]:
        more = self._stock.slots - len(for_each_end)
        return np.pad(for_each_end, (0, more)) if more else for_each_end
