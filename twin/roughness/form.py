"""The form of a profile, from the passes' own envelope.

Where passes leave no marks, the surface that the tools' bodies leave is the form, however its curvature changes.
Where they leave cusps or chords, the form runs through the marks' valleys.
"""

from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats, Ints
from twin.roughness import metrology

SMOOTH = -1  # the hollow of a point that is on none
# A polynomial will do as the form if the valleys stray from it by less than this share of the marks' height.
_CLOSE_ENOUGH = 0.3
# A cusp's height is known to well within this factor from its own two sides.
_TOO_HIGH = 1.25


class Knots(NamedTuple):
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


def form_of(x: Floats, z: Floats, hollow: Ints, cell: float, crests: Floats | None = None) -> Knots | None:
    """The form of a face's profile (x, z) of the tools' bodies, or None if a polynomial describes it as well.

    `hollow` is the same for the points between two crests, and SMOOTH where there are no marks. `cell` is a whole
    number of the marks' periods. `crests` has the height of each cusp at its last point, and 0 elsewhere.
    """
    if (hollow == SMOOTH).all():
        return Knots(x, z)
    form = metrology.fit_form(z[None], (1.0, x[1] - x[0]), (1.0, cell))[0][0]
    starts = np.flatnonzero((np.diff(hollow, prepend=SMOOTH) != 0) | (hollow == SMOOTH))
    valleys = _valleys(x, z - form, hollow, starts)
    depths = (np.maximum.reduceat(z - form, starts) - np.minimum.reduceat(z - form, starts))[hollow[starts] != SMOOTH]
    if len(valleys.x) < 2 or np.ptp(valleys.z) < _CLOSE_ENOUGH * np.median(depths):
        return None
    # A valley's lowest point is a little aside while the form is still wrong, so they are found twice.
    form = form + valleys.at(x)
    valleys = _valleys(x, z - form, hollow, starts)
    if len(valleys.x) < 2:
        return None
    valleys = valleys if crests is None else _up_to_crests(valleys, x, z - form, crests)
    between = (x >= valleys.x[0]) & (x <= valleys.x[-1])
    return Knots(x[between], (form + valleys.at(x))[between]) if 2 * between.sum() > len(x) else None


def _up_to_crests(valleys: Knots, x: Floats, z: Floats, crests: Floats) -> Knots:
    """The valleys, with a knot under each cusp that would stand higher than it is: the form turns within its passes."""
    rows = np.flatnonzero(crests)
    rows = rows[z[rows] - valleys.at(x[rows]) > _TOO_HIGH * crests[rows]]
    rows = rows[np.abs(x[rows, None] - valleys.x).min(axis=1, initial=np.inf) > 2 * (x[1] - x[0])]
    order = np.argsort(np.append(valleys.x, x[rows]))
    return Knots(np.append(valleys.x, x[rows])[order], np.append(valleys.z, z[rows] - crests[rows])[order])


def _valleys(x: Floats, z: Floats, hollow: Ints, starts: Ints) -> Knots:
    """The lowest point of each hollow, and every smooth point. A valley that is out of line is brought into it."""
    lowest = z == np.repeat(np.minimum.reduceat(z, starts), np.diff(starts, append=len(z)))
    rows = np.flatnonzero(lowest)[np.searchsorted(np.flatnonzero(lowest), starts)]
    rows = rows[((rows > 0) & (rows < len(z) - 1)) | (hollow[rows] == SMOOTH)]
    # Chords on a hollow have their valleys at their ends, so two may find the same one.
    twice = (np.diff(rows) < len(z) / len(starts) / 4) & (hollow[rows[1:]] != SMOOTH) & (hollow[rows[:-1]] != SMOOTH)
    rows = np.delete(rows, np.flatnonzero(twice) + (z[rows[1:]] > z[rows[:-1]])[twice])
    if len(rows) < 5:
        return Knots(x[rows], z[rows])
    # This median leaves a steady rise or fall as it is, but not one deeper pass, nor a zig that lies under its zag.
    padded = np.pad(z[rows], 2, "edge")
    before, after = (padded[:-4] + padded[1:-3]) / 2, (padded[3:-1] + padded[4:]) / 2
    in_line = np.clip(z[rows], np.minimum(before, after), np.maximum(before, after))
    return Knots(x[rows], np.where(hollow[rows] == SMOOTH, z[rows], in_line))
