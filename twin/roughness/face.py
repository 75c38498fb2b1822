"""Which part of a profile lies on one face, and the marks on it.

A face ends at an edge (see `creases`), at uncut stock, and where another operation's surface begins, unless the two
operations' passes take turns. Beyond its last mark it goes on only as far as a further mark would reach.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats, Ints, Record, Records
from kinematics.support.jit import helper, inline, kernel
from kinematics.support.threads import in_slices
from kinematics.support.vectors import clamp
from twin.roughness.creases import CORNER, CREASE, FACET, STEP
from twin.roughness.marks import read_creases

# A face is followed until it has turned this many radians (37°) from the profile's own direction.
STEEPEST = 0.6435
# Another operation's surface is part of a face if it is narrower than this many mm.
INTERLEAVED = 2.5
_ROWS_AT_ONCE = 2048

# What is found on a profile. Places are in mm from its middle.
_FOUND = np.dtype(
    [
        ("first", "i8"),  # the first point, and the end, of the face that is nearest the middle
        ("last", "i8"),
        ("marks", "i8"),  # how many that face has
        ("spacing", "f8"),  # their usual width and height near the middle, or 0
        ("usual", "f8"),
        ("is_unsure", "?"),  # a crease near the middle may be a wider mark than the profile has room for
        ("creases", "i8"),  # on the whole profile
        ("height", "f8"),  # of the tallest mark within reach of the middle, or 0
        ("width", "f8"),
        ("crest_x", "f8"),  # that mark's crest, or else the point nearest the middle; NaN if there is no surface
        ("crest_z", "f8"),
        ("crest_way", "f8"),  # the form's direction there
        ("crest_point", "i8"),  # the last before it, and the first after it
        ("beyond_crest", "i8"),
        ("edge_x", "f8"),  # the same of the sharpest ridge within reach that is no mark; NaN if there is none
        ("edge_z", "f8"),
        ("edge_way", "f8"),
        ("edge_point", "i8"),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class ProfileMarks:
    """The faces and marks of some profiles."""

    found: Records  # of _FOUND, a row for each
    mark_after: Floats  # (rows, n) the height of the mark whose crest lies between a point and the next, or 0

    @property
    def spans(self) -> Ints:
        """For each profile, the first point and the end of the face that is nearest its middle."""
        return np.column_stack([self.found["first"], self.found["last"]])


class _OutlineRows(NamedTuple):
    """Profiles as the kernel takes them; see `read_marks`."""

    z: Floats
    run: Ints
    label: Ints
    own: Ints
    step: Floats
    home: Floats


@inline
def _on_surface(z: Floats, home: int) -> tuple[int, int, int]:
    """The unbroken run of heights that is nearest the point `home`, and its point that is."""
    count = len(z)
    middle = -1
    for k in range(2 * count):
        i = home + (k + 1) // 2 * (1 - 2 * (k % 2))
        if 0 <= i < count and not math.isnan(z[i]):
            middle = i
            break
    first, last = middle, middle + 1
    while first > 0 and not math.isnan(z[first - 1]):
        first -= 1
    while 0 < last < count and not math.isnan(z[last]):
        last += 1
    return max(first, 0), last, middle


@helper
def _end_at_other_operations(crease: Records, count: int, label: Ints, own: int) -> None:
    """Make edges of the creases that lie on a wide stretch of another operation than `own`. A seam stays as it is."""
    first = 0
    for last in range(1, count + 2):
        if last <= count and label[crease[last]["left"]] == label[crease[last]["right"]]:
            continue
        is_narrow = first > 0 and last <= count and crease[last]["x"] - crease[first]["x"] < INTERLEAVED
        if label[crease[first]["right"]] != own and not is_narrow:
            for k in range(first + 1, last):
                crease[k]["is_mark"] = False
        first = last


@inline
def _is_kink(slopes: Floats, i: int, low: int, high: int) -> bool:
    """Whether the profile turns by a corner at point i, beyond what it turns just before and after."""
    if i - 1 < low or i + 1 >= high:
        return False
    here = abs(slopes[i + 1] - slopes[i - 1])
    before = abs(slopes[i - 1] - slopes[i - 2]) if i - 2 >= low else 0.0
    after = abs(slopes[i + 2] - slopes[i + 1]) if i + 2 < high else 0.0
    return bool(max(here, abs(slopes[i] - slopes[i - 1])) - 2.0 * min(before, after) > CORNER)


@helper
def _smooth_end(slopes: Floats, start: int, low: int, high: int, side: int) -> int:
    """The last point from `start` towards one end of the run low..high, before a corner or too steep a slope."""
    i, end = start, high if side > 0 else low
    while i != end and abs(slopes[i - (side < 0)]) < STEEPEST and not _is_kink(slopes, i + side, low, high):
        i += side
    return i


@helper
def _tail_end(slopes: Floats, step: float, crease: Records, k: int, side: int) -> int:
    """The last point beyond mark k that is on its face: halfway up to where a further mark's crest would be."""
    mark, run = crease[k], crease[k - (side < 0)]
    i, end = (mark["right"], crease[k + 1]["left"]) if side > 0 else (mark["left"], crease[k - 1]["right"])
    is_facet = run["run_turn"] < 0.25 * mark["angle"] or mark["angle"] <= 0.0
    while i != end and side * (slopes[i - (side < 0)] - mark["way"]) < 0.25 * abs(mark["angle"]) + 1e-9:
        if is_facet and abs(i * step - mark["x"]) > 0.5 * mark["width"] * math.cos(mark["way"]):
            break
        i += side
    return int(i)


@inline
def _goes_on(crease: Records, k: int, side: int) -> bool:
    """Whether the face goes on from mark k to the next on one side."""
    other = crease[k + side]
    return bool(other["is_mark"] and not crease[k - (side < 0)]["run_is_corner"] and abs(other["way"]) < STEEPEST)


@helper
def _face(slopes: Floats, step: float, crease: Records, count: int, middle: int) -> tuple[int, int, int, int]:
    """The first and the last point of the face at the point `middle`, and its first and last mark (none: 1 and 0)."""
    run = 0
    while run < count and crease[run + 1]["left"] < middle:
        run += 1
    low, high = crease[run]["right"], crease[run + 1]["left"]
    middle = min(max(middle, low), high)
    k = 0
    if crease[run]["is_mark"] and _goes_on(crease, run, 1):
        k = run
    if not k and crease[run]["is_mark"]:
        low = _tail_end(slopes, step, crease, run, 1)
        k = run if middle <= low else 0
    if not k and crease[run + 1]["is_mark"]:
        high = _tail_end(slopes, step, crease, run + 1, -1)
        k = run + 1 if middle >= high else 0
    if not k:
        return _smooth_end(slopes, middle, low, high, -1), _smooth_end(slopes, middle, low, high, 1), 1, 0
    first = last = k
    while _goes_on(crease, first, -1):
        first -= 1
    while _goes_on(crease, last, 1):
        last += 1
    return _tail_end(slopes, step, crease, first, -1), _tail_end(slopes, step, crease, last, 1), first, last


@helper
def _usual(crease: Records, first: int, last: int, middle_x: float, sorting: Floats) -> tuple[float, float]:
    """The width and height of the usual mark among the seven of first..last that are nearest the middle."""
    nearest = first
    while nearest < last and crease[nearest]["x"] < middle_x:
        nearest += 1
    low = min(max(nearest - 3, first), max(last - 6, first))
    high = min(low + 6, last)
    for count in range(high - low + 1):
        place = count
        while place and sorting[place - 1] > crease[low + count]["width"]:
            sorting[place] = sorting[place - 1]
            place -= 1
        sorting[place] = crease[low + count]["width"]
    typical, width, height, alike = sorting[(high - low) // 2], 0.0, 0.0, 0
    for k in range(low, high + 1):
        if abs(crease[k]["width"] - typical) <= 0.2 * typical:
            width, height, alike = width + crease[k]["width"], height + crease[k]["height"], alike + 1
    return width / max(alike, 1), height / max(alike, 1)


@helper
def _note_sharpest_edge(
    z: Floats, step: float, crease: Records, count: int, middle_x: float, reach: float, found: Record
) -> None:
    sharpest = 0.0
    for k in range(1, count + 1):
        edge = crease[k]
        if not edge["is_mark"] and abs(edge["x"] - middle_x) < reach and edge["angle"] > sharpest:
            sharpest, point = edge["angle"], edge["left"]
            # Where the sides are steep or do not meet, only a point of the profile itself is sure to be on the surface.
            is_gentle = edge["angle"] < STEEPEST and abs(edge["jump"]) < STEP and edge["right"] == point + 1
            found["edge_x"] = (edge["x"] if is_gentle else point * step) - middle_x
            found["edge_z"], found["edge_way"], found["edge_point"] = (
                edge["z"] if is_gentle else z[point],
                edge["way"],
                point,
            )


@kernel
def _read(rows: _OutlineRows, reach: float, slopes: Floats, crease: Records, out: Records, mark_after: Floats) -> None:
    z, run, label, own, steps, homes = rows
    for row in range(len(z)):
        found, step = out[row], steps[row]
        middle_x = clamp(0.5 * (z.shape[1] - 1) * step + homes[row], 0.0, (z.shape[1] - 1) * step)
        first, last, middle = _on_surface(z[row], int(middle_x / step + 0.5))
        found["edge_x"] = found["edge_z"] = math.nan
        if last - first < 3:
            found["crest_x"] = found["crest_z"] = math.nan
            continue
        count = read_creases(z[row], run[row], label[row], first, last, step, slopes, crease)
        _end_at_other_operations(crease, count, label[row], own[row] if own[row] >= 0 else label[row, middle])
        low, high, first_mark, last_mark = _face(slopes, step, crease, count, middle)
        found["first"], found["last"], found["marks"], found["creases"] = (
            low,
            high + 1,
            last_mark - first_mark + 1,
            count,
        )
        found["crest_x"], found["crest_z"], found["crest_point"] = middle * step - middle_x, z[row, middle], middle
        found["crest_way"] = slopes[min(middle, last - 2)]
        for k in range(1, count + 1):
            mark = crease[k]
            mark_after[row, mark["left"]] = max(mark["height"], 1e-9) * mark["is_mark"]
            is_near = abs(mark["x"] - middle_x) < max(reach, 0.6 * mark["width"])
            may_be_mark = mark["is_mark"] or 0.0 < mark["angle"] < FACET or abs(mark["jump"]) > STEP
            found["is_unsure"] |= is_near and may_be_mark and not mark["is_whole"] and (k <= 2 or k >= count - 1)
            found["is_unsure"] |= is_near and mark["is_lone"]
            if mark["is_mark"] and is_near and mark["height"] > found["height"] and abs(mark["way"]) < 1.5 * STEEPEST:
                found["height"], found["width"], found["crest_point"] = mark["height"], mark["width"], mark["left"]
                found["beyond_crest"] = mark["right"]
                found["crest_x"], found["crest_z"], found["crest_way"] = mark["x"] - middle_x, mark["z"], mark["way"]
        _note_sharpest_edge(z[row], step, crease, count, middle_x, reach, found)
        if first_mark <= last_mark:
            found["spacing"], found["usual"] = _usual(crease, first_mark, last_mark, middle_x, slopes)


def read_marks(
    z: Floats, run: Ints, label: Ints, own: Ints | int, step: Floats | float, reach: float, home: Floats | float = 0.0
) -> ProfileMarks:
    """The faces and marks of profiles (rows, n) of the tools' bodies, whose points are `step` apart.

    `run` is the same for the points of one pass, and `label` for those of one operation. `own` is the label that each
    profile is about, or -1 for that of its middle. Its tallest mark is looked for within `reach` of the middle, and
    `home` moves that middle by so many mm.
    """
    marks = ProfileMarks(np.zeros(len(z), _FOUND), np.zeros(z.shape))
    given = z, run, label, np.full(len(z), own, np.int64), np.full(len(z), step, float), np.full(len(z), home, float)

    def work(rows: slice) -> None:
        slopes, creases = np.empty(z.shape[1]), np.empty(z.shape[1] // 2 + 3, CREASE)
        some = _OutlineRows._make(column[rows] for column in given)
        _read(some, reach, slopes, creases, marks.found[rows], marks.mark_after[rows])

    in_slices(work, len(z), _ROWS_AT_ONCE)
    return marks
