"""Profiles of the surface that the tools' bodies leave: the passes' outlines, without flute marks."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kinematics.support.arrays import Floats, Ints, Record
from twin.roughness.face import INTERLEAVED, ProfileMarks, read_marks
from twin.roughness.form import FormCurve, form_of
from twin.roughness.ripples import DEGREE, HIGHER, find_ripples, ridges_of
from twin.roughness.topography import ACROSS, ALONG, Heights, Topography, ZoneFrames, centred
from twin.sweep.cull import LANES

# A pass needs about this many points for its valley and its creases to be found.
_POINTS_PER_PASS = 10
_MOST_POINTS = 8192
# A ridge within one pass counts from this many radians (2°).
_NOTCH = 0.035
# A chord under this share of a profile's highest is none, so that the form does not turn on a path's last digits.
_SLIGHT_CHORD = 0.05
# A face's own marks can explain a ripple only if the face holds this share of it. A ripple has at least so many.
_MOSTLY, _RIPPLE_MARKS = 0.8, 4


def as_uv(direction: int, x: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The places in a frame of parallel profiles in one direction, at `offsets` in the other."""
    x, offsets = np.atleast_2d(x), offsets[:, None]
    return (x, offsets) if direction == ALONG else (offsets, x)


def pass_changes(found: Heights) -> Ints:
    """How often each profile goes from one pass to another."""
    return np.asarray(np.count_nonzero(np.diff(found.pass_id, axis=1), axis=1))


def runs_of(found: Heights, step: float) -> Ints:
    """A number that changes with the pass, and at each ridge that a notch in a tool's own outline leaves."""
    slope = np.arctan(np.diff(found.height, axis=1) / step)
    turn = np.pad(slope[:, :-2] - slope[:, 2:], ((0, 0), (1, 1)))  # over each interval; positive on a ridge
    beside = np.pad(turn, ((0, 0), (2, 2)))
    changes = np.diff(found.pass_id, axis=1) != 0
    near = np.pad(changes, ((0, 0), (2, 2)))
    is_ridge = (turn > _NOTCH + np.maximum(np.maximum(beside[:, :-4], beside[:, 4:]), 0.0)) & (turn >= beside[:, 1:-3])
    is_ridge &= (turn > beside[:, 3:-1]) & ~(near[:, :-4] | near[:, 1:-3] | near[:, 3:-1] | near[:, 4:])
    return np.pad(np.cumsum(changes | is_ridge, axis=1), ((0, 0), (1, 0)))


@dataclass(frozen=True, eq=False)
class PassOutlines:
    """Parallel profiles of the tools' bodies in one frame, with their faces and marks."""

    surface: Topography
    frame: ZoneFrames
    direction: int
    x: Floats  # (rows, n)
    found: Heights
    marks: ProfileMarks
    labels: Ints
    is_ripple: bool = False  # their faces are a ripple, whose form is the cubic that it swings about

    def extent(self, row: int) -> tuple[float, float]:
        """Where a profile's face begins and ends. It is infinite where the profile ends first."""
        first, last = self.marks.spans[row]
        if last <= first:
            return 0.0, 0.0
        if self.is_ripple:
            return float(self.x[row, first]), float(self.x[row, last - 1])
        # The last mark's tail may stop short of the profile's end, though the face does not.
        step = self.x[row, 1] - self.x[row, 0]
        slack = round(self.marks.found["spacing"][row] / step) + 1
        on_surface = np.isfinite(self.found.height[row])
        goes_back = first < slack and on_surface[:slack].all()
        goes_on = last > len(on_surface) - slack and on_surface[-slack:].all()
        return -np.inf if goes_back else float(self.x[row, first]), np.inf if goes_on else float(self.x[row, last - 1])

    def ripple(self, least: float) -> Record | None:
        """The RIPPLE in the first profile's middle, if it is over `least` mm and the face's marks do not explain it."""
        step, z = float(self.x[0, 1] - self.x[0, 0]), self.found.height
        ridges = ridges_of(z, step, self.marks.mark_after)
        ripple = find_ripples(z, ridges, self.labels, self.found.segment, step)[0]
        first, last = max(self.marks.spans[0, 0], ripple["first"]), min(self.marks.spans[0, 1], ripple["last"])
        if last - first > _MOSTLY * (ripple["last"] - ripple["first"]):
            known = (
                self.marks.mark_after[0, first:last]
                if self.direction == ACROSS
                else self._chords(0, slice(first, last))[0]
            )
            least = max(least, HIGHER * float(known.max()))
        return ripple if ripple["height"] > least else None

    def over_ripple(self, extent: tuple[float, float], period: float) -> "PassOutlines":
        """The profiles, with all of `extent` as their face."""
        found = self.marks.found.copy()
        found["first"], found["last"] = ((self.x < end).sum(axis=1) for end in extent)
        found["spacing"], found["marks"] = period, _RIPPLE_MARKS
        return replace(self, marks=replace(self.marks, found=found), is_ripple=True)

    def form(self, row: int, cell: float) -> FormCurve | None:
        """The form of a profile's face; see `form_of`."""
        on_face = slice(*self.marks.spans[row])
        x, z = self.x[row, on_face], self.found.height[row, on_face]
        if self.is_ripple:
            known = np.isfinite(z)
            return FormCurve(x, np.polyval(np.polyfit(x[known], z[known], DEGREE), x)) if known.sum() > DEGREE else None
        if self.direction == ACROSS:
            return form_of(x, z, self.marks.mark_after[row, on_face], np.zeros(len(x), bool), cell)
        heights, move = self._chords(row, on_face)
        heights = np.where(heights > _SLIGHT_CHORD * heights.max(), heights, 0.0)
        return form_of(x, z, heights * (np.diff(move, append=move[-1]) != 0), heights == 0, cell)

    def _chords(self, row: int, points: slice) -> tuple[Floats, Ints]:
        """The height of the chord that each of some points lies on, or 0, and its move."""
        segment, rows = np.unique(self.found.segment[row, points], return_inverse=True)
        at, normal = (np.repeat(each, len(segment), axis=0) for each in (self.frame.origin, self.frame.normal))
        return self.surface.chord_heights(segment, at, normal)[rows], self.surface.segments.move[segment][rows]


def outline(
    surface: Topography, frame: ZoneFrames, direction: int, middles: Floats, offsets: Floats, length: float, points: int
) -> PassOutlines:
    """Profiles of `length` about `middles`, at `offsets` in the other direction. Fine passes get more `points`."""
    which = np.zeros(len(offsets), np.int64)
    while True:
        x = middles[:, None] + centred(points, length / (points - 1))
        u, v = as_uv(direction, x, offsets)
        found = surface.lines(frame, which, u, v, flutes=False)
        changes = int(pass_changes(found).max()) * (direction == ACROSS)
        if changes * _POINTS_PER_PASS <= 1.5 * points or points >= _MOST_POINTS:
            break
        points = min(-(-changes * _POINTS_PER_PASS * 3 // 2 // LANES) * LANES, _MOST_POINTS)
    labels = surface.labels(frame, which, u, v, found)
    step = length / (points - 1)
    # Cusps are measured across the feed. A profile along it that strays over some takes them as part of the form.
    runs = runs_of(found, step) if direction == ACROSS else np.zeros_like(found.pass_id)
    wide = labels if direction == ACROSS else _without_narrow(labels.copy(), round(INTERLEAVED / step))
    marks = read_marks(found.height, runs, wide, -1, step, 0.0, -middles)
    return PassOutlines(surface, frame, direction, x, found, marks, labels)


def _without_narrow(labels: Ints, least: int) -> Ints:
    """The labels of profiles, with each stretch of under `least` points given that of the stretch before it."""
    for row in labels:
        starts = np.flatnonzero(np.diff(row)) + 1
        for first, stop in pairwise(starts.tolist()):
            if stop - first < least:
                row[first:stop] = row[first - 1]
    return labels
