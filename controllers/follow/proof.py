"""Whether the motion bears out a guess at the work offset.

The guesses mostly differ by a tool's length, so a rapid on its way down passes through the cut of a wrong one.
One position cannot tell them apart, and nor can a straight descent.
"""

from typing import NamedTuple

import numpy as np

from controllers.follow.fixes import Fixes
from controllers.follow.route import Route
from controllers.follow.search import positions_of
from controllers.follow.tracking import GATE, new_tracker, track
from kinematics.arrays import Bools, Floats
from kinematics.chain import AXES
from kinematics.vectors import Vec

_SIDEWAYS = 3 * GATE  # a rapid that crosses the route has left it by then
_CUT = 2 * GATE  # of feed moves; a rapid that ends on one seems to follow it for less
_WAIT_S = 30.0


class Lead(NamedTuple):
    """The `probe` may be at `place`, if the part is moved by `shift`."""

    probe: Fixes
    place: float
    shift: Vec


def bears_out(route: Route, lead: Lead, fixes: Fixes) -> bool | None:
    """`fixes` are those from the lead's probe on. None means that they do not tell yet."""
    waited = fixes.t[-1] - fixes.t[0] > _WAIT_S
    seen = positions_of(route, fixes[fixes.t - fixes.t[0] <= _WAIT_S], lead.shift)
    places, offsets = np.empty(len(seen.t)), np.empty((len(seen.t), AXES))
    followed = track(route.knots, new_tracker(lead.place, seen.t[0]), seen, GATE, places, offsets)
    if followed and _has_turned(seen.axes[:followed]).any():
        return True
    if followed < len(places):
        return False
    return _cut_length(route, places) >= _CUT if waited else None


def _has_turned(axes: Floats) -> Bools:
    """By each position, whether the machine has gone sideways, or down and up again."""
    heights, lowest = axes[:, 2], np.minimum.accumulate(axes[:, 2])
    sideways = np.linalg.norm(np.delete(axes - axes[0], 2, axis=1), axis=1) >= _SIDEWAYS
    return np.asarray(sideways | ((heights[0] > lowest) & (heights - lowest >= GATE)))


def _cut_length(route: Route, places: Floats) -> float:
    steps = np.diff(route.value_at(route.distance, places))
    return float(steps[route.knots.feeds[np.ceil(places[:-1]).astype(int)]].sum())
