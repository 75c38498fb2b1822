"""The stretch of the program that a remedy has to change."""

import numpy as np

from kinematics.support.arrays import Bools, Ints
from twin.advice.trial import Trials
from twin.deviation.patches import connected
from twin.model.result import Point
from twin.roughness.roughness_map import RoughnessEstimates
from twin.roughness.settling import PASSED

# Places that are this many mm apart are one patch. Those of the map are up to 2 mm apart.
_JOINED = 3.0


def moves_to_change(trials: Trials, estimates: RoughnessEstimates | None) -> Ints:
    """The first and the last move that a remedy must change.

    They span the zone's nearest passes, and go on for as long as the map does not pass.
    """
    own = int(trials.own.move[0])
    passes = sorted((int(trials.near.move[each.segment]) for each in trials.passes), key=lambda move: abs(move - own))
    first, last = min([own, *passes[:3]]), max([own, *passes[:3]])
    if estimates is None:
        return np.array([first, last])
    segments, operation = trials.scene.segments, trials.scene.job.program.moves.operation
    is_own = (segments.tool == trials.zone.tool) & (operation[segments.move] == operation[own]) & ~segments.rapid
    known, cutting = estimates[is_own[estimates.segment]], segments.move[is_own]
    known = known[np.argsort(trials.scene.segments.move[known.segment], kind="stable")]
    moves = trials.scene.segments.move[known.segment]
    # Good places for as long as a pass or two end the stretch; a single one does not.
    width = max(int(np.count_nonzero((moves >= first) & (moves <= last))), 3)
    beyond = last - first
    runs = _runs_near(known.state != PASSED, int(np.searchsorted(moves, own)), width)
    for run in [*runs, *_patch_at(known, trials.zone.at)]:
        # A pass that owns no place, as along the rim, lies within the span of the zone's own passes from one that does.
        first = min(first, max(moves[run[0]] - beyond, cutting[0]))
        last = max(last, min(moves[run[-1]] + beyond, cutting[-1]))
    return np.array([first, last])


def _patch_at(known: RoughnessEstimates, at: Point) -> list[Ints]:
    """The rows of the patch that does not pass at a place, if there is one. The same lines may cut good surface too."""
    rows = np.flatnonzero(known.state != PASSED)
    apart = np.linalg.norm(known.at[rows] - at, axis=1)
    if apart.min(initial=np.inf) > _JOINED:
        return []
    patch = connected(known.at[rows], np.zeros(len(rows), np.int64), _JOINED)
    return [rows[patch == patch[np.argmin(apart)]]]


def _runs_near(marked: Bools, row: int, width: int) -> list[Ints]:
    """The runs of marked rows, with gaps of up to `width`, that come within `width` of `row`."""
    rows = np.flatnonzero(marked)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > width) + 1) if len(rows) else []
    return [run for run in runs if run[0] - width <= row <= run[-1] + width]
