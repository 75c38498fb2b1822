"""The flats that straight moves leave on a curve, from the tool path alone."""

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import dots, units
from twin.roughness.creases import FACET
from twin.roughness.marks import TALLEST
from twin.toolpath.segments import Segments

# A longer move than this many mm leaves a face of its own.
_LONGEST = 8.0
# The chords of one curve differ in length by no more than this factor.
_ALIKE = 5.0
# Moves that turn by more than facets do, up to this many radians (32°), are chords if they agree within this factor.
_COARSEST, _EVEN = 0.55, 1.25
# A move and the two on each side of it have this many ends.
_ENDS = np.arange(-2, 4)


def _is_coarse_arc(lengths: Floats, turns: Floats) -> Bools:
    """Whether five moves (5, n) and their turns (4, n) are so even, and so low, that they stand for an arc."""
    turns = np.abs(turns)
    is_even = (lengths.max(axis=0) < _EVEN * lengths.min(axis=0)) & (turns.max(axis=0) < _EVEN * turns.min(axis=0))
    return np.asarray(is_even & (turns[1] < _COARSEST) & (lengths[2] * turns[1] / 8 < TALLEST))


class ChordFinder:
    """Finds the moves that are chords: one of three or more in a row that turn a little, and the same way."""

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self._firsts = np.flatnonzero(np.diff(segments.move, prepend=-1, append=-1))

    def heights(self, segment: Ints, level: Floats, normal: Floats) -> Floats:
        """How far, in mm along `normal`, each segment's move is from the curve; 0 where it is no chord.

        The path is that of the point at `level` on the tool's axis. A chord of length c that turns by θ to the next
        lies c θ / 8 from its arc, less what the move itself curves.
        """
        move = np.searchsorted(self._firsts, segment, side="right") - 1
        firsts = self._firsts[np.clip(move[:, None] + _ENDS, 0, len(self._firsts) - 1)]
        ends = np.stack([self._point(column, level) for column in firsts.T])
        lengths = np.linalg.norm(np.diff(ends, axis=0), axis=2)
        ways = np.stack([units(step) for step in np.diff(ends, axis=0)])
        turns = np.stack([dots(turn, normal) for turn in np.diff(ways, axis=0)])
        alike = (lengths[:-1] < _ALIKE * lengths[1:]) & (lengths[1:] < _ALIKE * lengths[:-1])
        gentle = alike & (turns * turns[1] > 0) & ((np.abs(turns) < FACET) | _is_coarse_arc(lengths, turns))
        is_chord = gentle[1] & gentle[2] & (gentle[0] | gentle[3]) & (lengths[2] < _LONGEST)
        turn = np.minimum(np.abs(turns[1:3]).mean(axis=0), 2 * np.abs(turns[1:3]).min(axis=0))
        middle = self._point((firsts[:, 2] + firsts[:, 3]) // 2, level) - ends[2]
        curved = np.abs(dots(middle - dots(middle, ways[2])[:, None] * ways[2], normal))
        return np.where(is_chord, np.maximum(lengths[2] * turn / 8 - curved, 0.0), 0.0)

    def _point(self, segment: Ints, level: Floats) -> Floats:
        """The point at `level` as each segment starts; the one after the last starts where that ends."""
        last = len(self._segments) - 1
        poses = np.where(
            (segment > last)[:, None], self._segments.end[last], self._segments.start[np.minimum(segment, last)]
        )
        return poses[:, :3] + level[:, None] * poses[:, 3:]
