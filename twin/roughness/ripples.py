"""Ripples: rows of shallow ridges that are marks because they repeat, though each alone would be an edge of the face.

Such are the grooves of a roughing tool that the finish has not cleaned up, the scallops of a trochoidal slot, coarse
chords, a path that zigzags, and the stairs on a wall with a little draft. A stretch of a profile is a ripple if it

- swings up and down about a cubic at least three and a half times, with no more than `LONGEST` from one to the next;
- has sharp ridges that are no cusps, and that account for its height. Smooth waves are form;
- is even, unless it is low and one operation has cut all of it;
- was not cut into a face that was finished before, as lettering is.
"""

import math
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints, Record, Records
from kinematics.support.jit import helper, inline, kernel
from twin.roughness.creases import DEEPEST_GROOVE
from twin.roughness.marks import LONGEST, TALLEST

# A path whose numbers are rounded to 0.001 mm zigzags by that much, so a ripple must be over this many mm.
LOWEST = 0.0015
# A ripple counts if it is this many times as high as the marks that are known at its place.
HIGHER = 1.5
# A profile is steep where it rises by more than this for each mm (37°).
STEEP = 0.75
# A swing goes from this share of the height below the top to as much above the bottom, and a ripple has so many.
_SWING, _FEWEST_SWINGS = 0.3, 7
# Its longest period is at most this many times its shortest, if it is even and if it need not be.
_EVEN, _UNEVEN = 1.25, 4.0
# Ridges of angle θ that are p apart stand θ p / 8 high between arcs, and twice that between straight lines. They must
# account for this share of the height, and there must be this many.
_ACCOUNTS_FOR, _FEWEST_RIDGES = 0.3, 3
# Each stretch that is tried is this share of the last, down to so many points.
_SHORTER, _FEWEST_POINTS = 0.8, 16
# Of the polynomial that is its form.
DEGREE = 3

# The ripple at a profile's own place. Lengths are in mm, and all is 0 where there is none.
RIPPLE = np.dtype([("first", "i8"), ("last", "i8"), ("period", "f8"), ("height", "f8"), ("ra", "f8")], align=True)


class _RidgedProfiles(NamedTuple):
    """Profiles as the kernel takes them; see `find_ripples`."""

    z: Floats
    ridge: Floats
    label: Ints
    segment: Ints


class _RippleScratch(NamedTuple):
    residual: Floats
    polynomials: Floats  # (2, n) the last two of the recurrence
    swings: Ints  # the point at which each ends


def ridges_of(z: Floats, step: float, mark_after: Floats) -> Floats:
    """The angle in radians of the ridge at each point of profiles (rows, n), beyond what they turn on both sides of it.

    It is 0 at the ridges that are known as marks, which have a height in `mark_after`.
    """
    slope = np.arctan(np.diff(z, axis=1) / step)
    turn = np.nan_to_num(np.pad(slope[:, :-2] - slope[:, 2:], ((0, 0), (1, 2))))
    beside = np.pad(turn, ((0, 0), (2, 2)), "edge")
    is_mark = np.pad(mark_after > 0, ((0, 0), (1, 1)))
    is_known = is_mark[:, :-2] | is_mark[:, 1:-1] | is_mark[:, 2:]
    return np.where(is_known, 0.0, np.maximum(np.minimum(turn, turn - np.maximum(beside[:, :-4], beside[:, 4:])), 0.0))


def sharpest_shallow(z: Floats, ridge: Floats, step: float, reach: float) -> Floats:
    """The angle of each profile's sharpest ridge within `reach` of its middle, of those that a ripple could have."""
    is_gentle = np.abs(np.diff(z, axis=1)) < STEEP * step
    is_shallow = is_gentle[:, :-4] & is_gentle[:, 4:] & (np.abs(z[:, 4:-1] - z[:, 1:-4]) < TALLEST)
    is_near = np.abs(np.arange(2, z.shape[1] - 3) - z.shape[1] / 2) * step < reach
    return np.asarray((ridge[:, 2:-3] * (is_shallow & is_near)).max(axis=1, initial=0.0))


def could_ripple(angle: Floats, least: Floats | float) -> Bools:
    """Whether a row of ridges of each angle could be over `least` mm high. With straight sides they stand θ p / 4."""
    return np.asarray(angle * LONGEST / 4 > least)


@inline
def _goes_on(z: Floats, label: Ints, step: float, i: int, side: int) -> bool:
    """Whether a ripple could go on from point i to the next on one side. A riser is steep for one interval only."""
    if not 0 <= i + side < len(z) or label[i + side] < 0 or not abs(z[i + side] - z[i]) < TALLEST:
        return False
    is_steep = abs(z[i + side] - z[i]) > STEEP * step
    return not is_steep or (0 <= i + 2 * side < len(z) and abs(z[i + 2 * side] - z[i + side]) < STEEP * step)


@helper
def _remove_cubic(z: Floats, first: int, count: int, scratch: _RippleScratch) -> None:
    """Fill in the residual of `count` points, by Gram's polynomials, which are orthogonal on evenly spaced points."""
    residual, before, now = scratch.residual, scratch.polynomials[0], scratch.polynomials[1]
    for i in range(count):
        residual[i], before[i], now[i] = z[first + i], 0.0, 1.0
    for k in range(DEGREE + 1):
        product = square = 0.0
        for i in range(count):
            product, square = product + residual[i] * now[i], square + now[i] * now[i]
        beta = k * k * (count * count - k * k) / (4.0 * (4 * k * k - 1))
        for i in range(count):
            residual[i] -= product / square * now[i]
            before[i], now[i] = now[i], (i - 0.5 * (count - 1)) * now[i] - beta * before[i]


@inline
def _side_of(height: float, low: float, high: float) -> int:
    """1 near the top of a ripple, -1 near its bottom, and 0 between."""
    return int(height > high - _SWING * (high - low)) - int(height < low + _SWING * (high - low))


@helper
def _find_swings(residual: Floats, count: int, swings: Ints) -> tuple[int, float, float]:
    """Fill in `swings`, and return their number and the residual's least and greatest."""
    low, high = math.inf, -math.inf
    for i in range(count):
        low, high = min(low, residual[i]), max(high, residual[i])
    found, side = 0, 0
    for i in range(count):
        now = _side_of(residual[i], low, high)
        if now and now == -side:
            swings[found] = i
            found += 1
        side = now if now else side
    return found, low, high


@inline
def _periods(swings: Ints, count: int) -> tuple[int, int]:
    """The fewest and the most points from one swing to the next that goes the same way."""
    least, most = swings[2] - swings[0], swings[2] - swings[0]
    for k in range(3, count):
        least, most = min(least, swings[k] - swings[k - 2]), max(most, swings[k] - swings[k - 2])
    return int(least), int(most)


@inline
def _sharp_ridges(ridge: Floats, first: int, last: int, least: float) -> int:
    """How many ridges of more than `least` radians there are among some points."""
    count = 0
    for i in range(max(first, 1), last):
        count += int(ridge[i] > least and ridge[i - 1] <= least)
    return count


@inline
def _is_cut_in(segment: Ints, first: int, residual: Floats, swings: Ints, count: int) -> bool:
    """Whether most tops have some surface that was cut before the bottom of any valley. There are `count` swings."""
    first_valley = 1 << 62
    for k in range(count - 1):
        lowest = swings[k]
        for i in range(swings[k], swings[k + 1]):
            lowest = i if residual[i] < residual[lowest] else lowest
        if residual[swings[k]] < residual[swings[k + 1]]:
            first_valley = min(first_valley, segment[first + lowest])
    tops = older = 0
    for k in range(count - 1):
        if residual[swings[k]] > residual[swings[k + 1]]:
            is_older = False
            for i in range(swings[k], swings[k + 1]):
                is_older |= segment[first + i] < first_valley
            tops, older = tops + 1, older + int(is_older)
    return 2 * older > tops


@inline
def _range_of(values: Floats, start: int, stop: int) -> float:
    low, high = math.inf, -math.inf
    for i in range(start, stop):
        low, high = min(low, values[i]), max(high, values[i])
    return high - low


@inline
def _mean_size(values: Floats, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += abs(values[i])
    return total / (stop - start)


@helper
def _try_stretch(
    rows: _RidgedProfiles,
    row: int,
    first: int,
    count: int,
    home: int,
    step: float,
    scratch: _RippleScratch,
    out: Record,
) -> bool:
    """Fill in `out` if `count` points from `first` hold a ripple that reaches the point `home`."""
    residual, swings, z, label = scratch.residual, scratch.swings, rows.z[row], rows.label[row]
    _remove_cubic(z, first, count, scratch)
    found, low, high = _find_swings(residual, count, swings)
    if found < _FEWEST_SWINGS or high - low > TALLEST or not swings[0] <= home - first <= swings[found - 1]:
        return False
    least, most = _periods(swings, found)
    period = 2.0 * (swings[found - 1] - swings[0]) / (found - 1)
    start, stop = first + max(swings[0] - int(period / 2), 0), first + min(swings[found - 1] + int(period / 2), count)
    is_mixed = is_steep = False
    for i in range(start + 1, stop):
        is_mixed |= label[i] != label[i - 1]
        is_steep |= abs(z[i] - z[i - 1]) > STEEP * step
    is_plain = not is_mixed and high - low <= DEEPEST_GROOVE
    if most * step > LONGEST or most - 1 > (_UNEVEN if is_plain else _EVEN) * (least + 1) or (is_mixed and is_steep):
        return False
    if (
        _sharp_ridges(rows.ridge[row], start, stop, 8.0 * _ACCOUNTS_FOR * (high - low) / (period * step))
        < _FEWEST_RIDGES
    ):
        return False
    if not is_plain and _is_cut_in(rows.segment[row], first, residual, swings, found):
        return False
    out["first"], out["last"], out["period"] = start, stop, period * step
    # The stretch's ends may run into a corner that the cubic misses, so its outer swings do not count.
    out["height"] = _range_of(residual, swings[1], swings[found - 2] + 1)
    out["ra"] = _mean_size(residual, start - first, stop - first)
    return True


@kernel
def _find(rows: _RidgedProfiles, step: float, scratch: _RippleScratch, out: Records) -> None:
    for row in range(len(out)):
        z, label, home = rows.z[row], rows.label[row], rows.z.shape[1] // 2
        low = high = home
        while _goes_on(z, label, step, low, -1):
            low -= 1
        while _goes_on(z, label, step, high, 1):
            high += 1
        # The longest stretch comes first, round the profile's own place and then mostly to either side of it.
        count, is_found = high + 1 - low, False
        while count >= _FEWEST_POINTS and not is_found:
            for before in (count // 2, count // 6, count - count // 6):
                first = min(max(home - before, low), high + 1 - count)
                is_found = is_found or _try_stretch(rows, row, first, count, home, step, scratch, out[row])
            count = int(_SHORTER * count)


def find_ripples(z: Floats, ridge: Floats, label: Ints, segment: Ints, step: float) -> Records:
    """The RIPPLE in the middle of each profile (rows, n) of the tools' bodies, whose points are `step` apart.

    `ridge` is as `ridges_of` gives it. `label` is the same for the points of one operation, and negative where the job
    leaves the surface out.
    """
    found, points = np.zeros(len(z), RIPPLE), z.shape[1]
    scratch = _RippleScratch(np.empty(points), np.empty((2, points)), np.empty(points, np.int64))
    rows = _RidgedProfiles._make(np.ascontiguousarray(column) for column in (z, ridge, label, segment))
    _find(rows, step, scratch, found)
    return found
