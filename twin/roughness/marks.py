"""The marks among a profile's creases, and how high they stand.

They are its cusps and the risers of its stairs. A high ridge between just two passes is none.
"""

import math

from kinematics.support.arrays import Floats, Ints, Records
from kinematics.support.jit import helper, inline
from twin.roughness.creases import DEEPEST_GROOVE, GROOVE_CREASES, STEP, find_creases

# In mm. Ridges or risers that are further apart, or higher, are features of the part even where they repeat.
LONGEST, TALLEST = 6.0, 0.3
# The treads of a stair are marks if they are shorter than this many mm, or if it is low and even.
_LONGEST_TREAD = 2.0
# Treads, risers or creases are even if they agree within this factor.
_EVEN = 1.25
# Two creases lean as a sawtooth's do from this share of their angle. Those of an arc do not lean at all.
_LEANS = 0.04
# A run that turns back by less than this share of its creases is a facet, or nearly one.
_NEARLY_FLAT = 0.6
# A mark with straight sides that meet at a right angle is this many times as high as two parabolas would be.
_MOST_POINTED = 2.6


@inline
def _is_stair(crease: Records, k: int, count: int) -> bool:
    """Whether crease k is one of three like risers in a row."""
    jump = crease[k]["jump"]
    for first in range(max(k - 2, 1), min(k, count - 2) + 1):
        alike = abs(jump) > STEP
        for j in range(first, first + 3):
            alike = alike and 0.3 < crease[j]["jump"] / jump < 3.0
        one, other = crease[first]["run_length"], crease[first + 1]["run_length"]
        is_low_and_even = abs(jump) < TALLEST and max(one, other) < min(_EVEN * min(one, other), LONGEST)
        if alike and (is_low_and_even or max(one, other) < _LONGEST_TREAD):
            return True
    return False


@inline
def _is_short_stair(crease: Records, k: int, count: int, points: int) -> bool:
    """Whether crease k is one of two low, like risers whose three treads are a whole face, on a profile of `points`."""
    for first in range(max(k - 1, 1), min(k, count - 1) + 1):
        one, other, tread = crease[first]["jump"], crease[first + 1]["jump"], crease[first]["run_length"]
        alike = STEP < abs(one) < TALLEST and 1.0 / _EVEN < other / one < _EVEN and tread < LONGEST
        has_ends = crease[first - 1]["left"] > 0 and crease[first + 2]["right"] < points - 1
        outer = max(crease[first - 1]["run_length"], crease[first + 1]["run_length"])
        if alike and has_ends and outer < _EVEN * tread:
            return True
    return False


@inline
def _is_sawtooth(crease: Records, k: int) -> bool:
    """Whether the run after crease k is a tread with a rounded riser, as a bull nose leaves on a wall with draft.

    The form is nearly straight. The two creases are alike, and lean the same way from the line between their crests.
    """
    one, other = crease[k], crease[k + 1]
    if not (one["is_mark"] and other["is_mark"] and one["angle"] > 0.0) or one["run_is_corner"]:
        return False
    lean = 0.5 * (one["way"] + other["way"]) - math.atan2(other["z"] - one["z"], other["x"] - one["x"])
    is_alike = 1.0 / _EVEN < other["angle"] / one["angle"] < _EVEN
    is_straight = _NEARLY_FLAT < one["run_turn"] / one["angle"] < 1.0 / _NEARLY_FLAT
    return bool(is_alike and is_straight and abs(lean) > _LEANS * one["angle"])


@inline
def _sawtooth_height(z: Floats, step: float, crease: Records, k: int) -> float:
    """How far the run after crease k lies under the line between its crests, less the share that is the form's turn."""
    one, other = crease[k], crease[k + 1]
    rise, deepest = (other["z"] - one["z"]) / (other["x"] - one["x"]), 0.0
    for i in range(one["right"], other["left"] + 1):
        deepest = max(deepest, one["z"] + rise * (i * step - one["x"]) - z[i])
    return float(deepest / math.hypot(1.0, rise) * 0.5 * (one["angle"] + other["angle"]) / one["run_turn"])


@helper
def _flank(z: Floats, step: float, crease: Records, k: int, side: int) -> tuple[float, float, bool]:
    """The height and width of one side of mark k, and whether all of that side was seen.

    The height is taken over the tangent that runs in the crease's direction, and scaled by the tool's curvature over
    the difference between that and the form's. For facets that fails, and two parabolas that meet at α after a width
    w stand α w / 4 high. Two creases share the run between them as their angles do.
    """
    mark, other, run = crease[k], crease[k + side], crease[k - (side < 0)]
    rise, deepest, reach = math.tan(mark["way"]), 0.0, 0.0
    near, far = (mark["right"], other["left"]) if side > 0 else (mark["left"], other["right"])
    for i in range(near, far + side, side):
        depth = mark["z"] + rise * (i * step - mark["x"]) - z[i]
        if depth > deepest:
            deepest, reach = depth, abs(i * step - mark["x"])
    deepest *= math.cos(mark["way"])
    if not other["is_mark"] or run["run_is_corner"] or other["angle"] <= 0.0:
        width = min(reach / math.cos(mark["way"]), run["run_length"])
        is_hollow = run["run_turn"] > 0.4 * mark["angle"]
        height = deepest if is_hollow else 0.125 * mark["angle"] * width
        return height, width, is_hollow and width < 0.9 * run["run_length"]
    both = mark["angle"] + other["angle"]
    width, turned_back = run["run_length"] * mark["angle"] / both, 2.0 * run["run_turn"] / both
    parabolas = 0.25 * mark["angle"] * width
    is_resolved = reach > 2.0 * step
    is_round = turned_back > _NEARLY_FLAT and is_resolved
    return (min(deepest * turned_back, _MOST_POINTED * parabolas) if is_round else parabolas), width, True


@inline
def _groove_depth(crease: Records, k: int, count: int) -> float:
    """As much of the shift at crease k as one of the next few creases takes back."""
    shift, back = crease[k]["shift"], 0.0
    for j in range(max(k - GROOVE_CREASES, 1), min(k + GROOVE_CREASES, count) + 1):
        back = max(back, -crease[j]["shift"] * math.copysign(1.0, shift))
    return float(min(abs(shift), 1.5 * back))


@helper
def _measure_mark(z: Floats, step: float, crease: Records, k: int, count: int) -> None:
    mark = crease[k]
    if abs(mark["jump"]) > STEP:
        mark["width"] = tread = min(crease[k - 1]["run_length"], mark["run_length"])
        mark["height"] = abs(mark["jump"]) * math.sqrt(max(1.0 - (mark["jump"] / tread) ** 2, 0.25))
        return
    for run in (k - 1, k):
        if _is_sawtooth(crease, run):
            mark["height"], mark["width"] = _sawtooth_height(z, step, crease, run), crease[run]["run_length"]
            mark["is_whole"] = True
            return
    # A mark is as high as its lower side. One that ends with the profile may go deeper than was seen.
    left, left_width, left_is_whole = _flank(z, step, crease, k, -1)
    right, right_width, right_is_whole = _flank(z, step, crease, k, 1)
    takes_left = left < right if left_is_whole == right_is_whole else left_is_whole
    height, width = (left, left_width) if takes_left else (right, right_width)
    mark["is_whole"] = left_is_whole or right_is_whole
    mark["height"] = max(height, 0.5 * height + _groove_depth(crease, k, count))
    mark["width"] = min(left_width + right_width, 3.0 * width) if left_is_whole and right_is_whole else 2.0 * width


@helper
def read_creases(
    z: Floats, run: Ints, label: Ints, first: int, last: int, step: float, slopes: Floats, crease: Records
) -> int:
    """As `find_creases`, and then tell all the marks, with their heights and widths."""
    count = find_creases(z, run, label, first, last, step, slopes, crease)
    for k in range(1, count + 1):
        crease[k]["is_mark"] |= _is_stair(crease, k, count) or _is_short_stair(crease, k, count, len(z))
    for k in range(1, count + 1):
        if crease[k]["is_mark"]:
            _measure_mark(z, step, crease, k, count)
    for k in range(1, count + 1):
        # Two holes or grooves meet in a high ridge that has no other beside it, if the profile is long enough to tell.
        is_alone = not crease[k - 1]["is_mark"] and not crease[k + 1]["is_mark"]
        crease[k]["is_lone"] = crease[k]["is_mark"] and crease[k]["height"] > DEEPEST_GROOVE and is_alone
        if crease[k]["is_lone"] and (k > 1 or first > 0) and (k < count or last < len(z)):
            crease[k]["is_mark"] = False
    return count
