"""The form of a profile, from the passes' own envelope.

Where passes leave no marks, the surface that the tools' bodies leave is the form, however its curvature changes.
Where they leave cusps or chords, the form runs through the marks' valleys.
"""

from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from twin.roughness import metrology

_SMOOTH = -1  # the hollow of a point that is on none
# A polynomial will do as the form if the valleys stray from it by less than this share of the marks' height.
_CLOSE_ENOUGH = 0.3
# A form will not do if a hollow is deeper than its marks by this share of the highest.
_STRAYS = 0.3
# A mark that is this many times as high as most is a ridge, under which the form is fitted this many times more.
_STANDS_OUT, _REFITS = 2.0, 5
# Beside a ridge, what is under this share of its height is as good as level.
_OF_RIDGE = 0.05


class FormCurve(NamedTuple):
    """Points of a smooth curve, in the order of x."""

    x: Floats
    z: Floats

    def at(self, x: Floats) -> Floats:
        """The curve at x, by the cubic through the four nearest knots (Lagrange), and level beyond the ends."""
        order = min(len(self.x), 4)
        x = np.clip(x, self.x[0], self.x[-1])
        first = np.clip(np.searchsorted(self.x, x) - 2, 0, len(self.x) - order)
        places, total = [self.x[first + k] for k in range(order)], np.zeros(len(x))
        for k, place in enumerate(places):
            term = self.z[first + k]
            for other in places[:k] + places[k + 1 :]:
                term = term * (x - other) / (place - other)
            total += term
        return total


def form_of(x: Floats, z: Floats, crests: Floats, is_smooth: Bools, cell: float) -> FormCurve | None:
    """The form of a face's profile (x, z) of the tools' bodies, or None if a polynomial describes it as well.

    `crests` has the height of each mark at the last point before it, and 0 elsewhere. Points that are `is_smooth` lie
    between no marks. `cell` is a whole number of the marks' periods.
    """
    if is_smooth.all() or not crests.any():
        return FormCurve(x, z)
    hollow = np.where(is_smooth, _SMOOTH, np.append(0, np.cumsum(crests[:-1] > 0)))
    starts = np.flatnonzero((np.diff(hollow, prepend=_SMOOTH) != 0) | is_smooth)
    heights = crests[crests > 0]
    usual = float(np.median(heights)) if len(heights) > 2 else _OF_RIDGE * float(heights.min())
    has_ridge = heights.max() > _STANDS_OUT * usual
    form = metrology.fit_form(z[None], (1.0, x[1] - x[0]), (1.0, cell))[0][0]
    # A ridge would draw the form up, the more so near an end of the face. So it is cut off, and the form fitted again.
    for _ in range(_REFITS if has_ridge else 0):
        form = metrology.fit_form(np.minimum(z, form + usual)[None], (1.0, x[1] - x[0]), (1.0, cell))[0][0]
    valleys = _valleys(x, z - form, hollow, starts)
    is_level = (
        np.ptp(valleys.z) < _CLOSE_ENOUGH * max(usual, _OF_RIDGE * heights.max()) if len(valleys.x) > 1 else has_ridge
    )
    if is_level and _is_true_to(z - form, crests, starts):
        return FormCurve(x, form) if has_ridge else None
    # A valley's lowest point is a little aside while the form is still wrong, so they are found twice.
    for _ in range(2):
        if len(valleys.x) > 1:
            form = form + valleys.at(x)
            ends, valleys = valleys.x[[0, -1]], _valleys(x, z - form, hollow, starts)
        else:
            return FormCurve(x, z - _arcs(x, z, crests))
    between = (x >= ends[0]) & (x <= ends[1])
    if 2 * between.sum() > len(x) and _is_true_to(np.where(between, z - form, 0.0), crests, starts):
        return FormCurve(x[between], form[between])
    return FormCurve(x, z - _arcs(x, z, crests))


def _is_true_to(over_form: Floats, crests: Floats, starts: Ints) -> bool:
    """Whether no hollow is much deeper than the marks on its two sides are high, as it is where a form strays."""
    depths = np.maximum.reduceat(over_form, starts) - np.minimum.reduceat(over_form, starts)
    after = np.maximum.reduceat(crests, starts)
    return bool((depths < np.maximum(after, np.append(0.0, after[:-1])) + _STRAYS * crests.max()).all())


def _arcs(x: Floats, z: Floats, crests: Floats) -> Floats:
    """The marks alone, as parabolas of their own heights. They stand in where the form turns within a single pass.

    Two parabolas of height h that meet at an angle α are 4 h / α wide each, unless the next mark is nearer.
    """
    rows, step = np.flatnonzero(crests), x[1] - x[0]
    places, heights, rises = x[rows] + step / 2, crests[rows], np.pad(np.diff(z), (1, 2), "edge") / step
    widest = 4 * heights / np.maximum(rises[rows] - rises[rows + 2], 1e-9)
    shares = np.diff(places) * np.sqrt(heights[:-1]) / (np.sqrt(heights[:-1]) + np.sqrt(heights[1:]))
    after = np.append(shares, shares[-1:] if len(shares) else x[-1] - x[0])
    before = np.append(after[0], np.diff(places) - shares)
    arcs = np.zeros(len(x))
    for mark, widths in ((np.searchsorted(places, x) - 1, after), (np.searchsorted(places, x), before)):
        known = (mark >= 0) & (mark < len(rows))
        mark = mark[known]
        left = np.maximum(1 - np.abs(x[known] - places[mark]) / np.minimum(widths, widest)[mark], 0.0)
        arcs[known] += heights[mark] * left**2
    return arcs


def _valleys(x: Floats, z: Floats, hollow: Ints, starts: Ints) -> FormCurve:
    """The lowest point of each hollow, and every smooth point. A valley that is out of line is brought into it."""
    lowest = z == np.repeat(np.minimum.reduceat(z, starts), np.diff(starts, append=len(z)))
    rows = np.flatnonzero(lowest)[np.searchsorted(np.flatnonzero(lowest), starts)]
    rows = rows[((rows > 0) & (rows < len(z) - 1)) | (hollow[rows] == _SMOOTH)]
    # Chords on a hollow have their valleys at their ends, so two may find the same one.
    twice = (np.diff(rows) < len(z) / len(starts) / 4) & (hollow[rows[1:]] != _SMOOTH) & (hollow[rows[:-1]] != _SMOOTH)
    rows = np.delete(rows, np.flatnonzero(twice) + (z[rows[1:]] > z[rows[:-1]])[twice])
    if len(rows) < 5:
        return FormCurve(x[rows], z[rows])
    # This median leaves a steady rise or fall as it is, but not one deeper pass, nor a zig that lies under its zag.
    padded = np.pad(z[rows], 2, "edge")
    before, after = (padded[:-4] + padded[1:-3]) / 2, (padded[3:-1] + padded[4:]) / 2
    in_line = np.clip(z[rows], np.minimum(before, after), np.maximum(before, after))
    return FormCurve(x[rows], np.where(hollow[rows] == _SMOOTH, z[rows], in_line))
