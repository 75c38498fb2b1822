"""Which places meet their roughness limits: by their bounds where those are clear, and otherwise by exact zones.

A zone settles more than its own place. Ra and Rz grow by no more than the marks that are added, so a place whose marks
are lower than those of a zone that passes, or not enough higher to matter, passes too; and likewise for a failure. That
holds all over one tool's cut if the zone lies on even marks, and otherwise only near it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import least_of_each
from kinematics.support.threads import side_by_side
from twin.deviation.patches import connected
from twin.model.limits import roughness_checks
from twin.model.result import Limits
from twin.roughness.bounds import RA_OF_ARCS, MarkBounds, is_regular, transmission
from twin.roughness.picking import spread
from twin.roughness.survey import Survey
from twin.roughness.topography import ACROSS

OPEN, PASSED, FAILED, TOO_SMALL, BESIDE_FAILURE = range(5)
# A bound is this many times the sum of a place's marks, for the shapes that they may have and the filter's overshoot.
_MARGIN = 1.15
# A zone lies on even marks if its Rz is this share of its Rt, and that this share of the marks that it was cut for.
_EVEN, _SEEN = 0.75, 0.7
# One whose Rt is under this share of those marks says nothing of them.
_LOST = 0.3
# It refutes a lone one only if its profile runs through that among at least this many other marks.
_ROW = 3
# Any other speaks for the places within this many mm, and further by the share of its limit that it has to spare.
_NEAR, _NEAR_IF_SMOOTH = 0.75, 4.0
# Places within this share of the worst are as bad, and the zone goes where most of those lie within this many mm.
_AS_BAD, _CROWD = 0.93, 3.0
# Marks may read too high, as on a rim. So what they are lower than those of a zone that fails counts this many times.
_WARY = 1.5
# Once a zone has shown that a cut fails, its even marks fail without one if they use this many times their limit.
# A lone mark must use five times its limit, as it stands in only one of a profile's five sampling lengths.
_PLAINLY, _PLAINLY_ALONE = 1.5, 5.0
# This many zones go to places that adjoin a failure. They only move the rim of a patch that is reported anyway.
_ZONES_BESIDE_FAILURE = 3
# A sketch is clear of a limit if it is this many times under it, or over it.
_CLEAR = 1.3
# So many patches are sketched side by side. It is not the number of threads, on which no result may depend.
_SKETCHED_AT_ONCE = 8
# At most this many zones look for the greatest Ra among places that are settled. Nor can these.
_ZONES_FOR_HEADLINE = 5
# That search ends when no place promises this many times the greatest so far.
CLEARLY_ROUGHER = 1.08
# A lone cusp promises only this share of the Ra that a row of them has.
_LONE = 0.5

Measure = Callable[[int, Floats, bool], Survey | None]


@dataclass(frozen=True, eq=False)
class FilteredMarks:
    """The cusps, the chords or ripples, and the feed marks (n, 3) of some places after the filter, in µm."""

    ra: Floats
    height: Floats

    @staticmethod
    def of(bounds: MarkBounds, ra_cutoff: Floats, rz_cutoff: Floats) -> "FilteredMarks":
        """The marks of some bounds, with the cut-offs in mm that their cusps would be measured with."""
        cusp_ra = RA_OF_ARCS * bounds.cusp_um * transmission(bounds.width, ra_cutoff)[0]
        cusp = bounds.cusp_um * transmission(bounds.width, rz_cutoff)[1]
        chord = np.maximum(bounds.chord_um, bounds.ripple_um)
        return FilteredMarks(
            np.column_stack([cusp_ra, RA_OF_ARCS * chord, bounds.feed_ra_um]),
            np.column_stack([cusp, chord, bounds.feed_um]),
        )

    @property
    def likely_ra(self) -> Floats:
        """The Ra in the rougher direction, if the marks went on like this."""
        return np.maximum(self.ra[:, 0], np.hypot(self.ra[:, 1], self.ra[:, 2]))


def ra_of(survey: Survey) -> float:
    """A zone's Ra in its rougher direction."""
    return max(profile.roughness.ra_um or 0.0 for profile in (survey.across, survey.along))


def rt_of(survey: Survey | None) -> float:
    """A zone's greater Rt, or 0 if it could not be measured."""
    return max(profile.roughness.rt_um or 0.0 for profile in (survey.across, survey.along)) if survey else 0.0


def _is_among_marks(survey: Survey, at: Floats) -> Bools:
    """Whether each point lies well within a zone's profile across the feed, and that has a row of marks."""
    (low, high), period = survey.across.extent, survey.face.periods[ACROSS]
    v = (at - survey.frame.origin[0]) @ survey.frame.across[0]
    return np.asarray((0 < _ROW * period < high - low) & (v > low + period / 4) & (v < high - period / 4))


class Settlement:
    """The places that one tool leaves under one set of limits, while they are being settled.

    `measure` cuts a zone at a point near a row of the bounds, exactly or as a sketch. `move` is beside each place.
    """

    def __init__(self, bounds: MarkBounds, marks: FilteredMarks, move: Ints, limits: Limits, measure: Measure) -> None:
        self._bounds, self._marks, self._move, self._limits, self._measure = bounds, marks, move, limits, measure
        # The share of each limit (places, limits, marks) that each kind of mark uses.
        self._usage = np.stack([marks.ra / (limits.ra_um or math.inf), marks.height / (limits.rz_um or math.inf)], 1)
        along = np.hypot(self._usage[:, :, 1], self._usage[:, :, 2])
        self._likely = np.maximum(self._usage[:, :, 0], along).max(axis=1)
        self._visited = np.zeros(len(bounds), bool)
        self.state = np.where(_MARGIN * self._usage.sum(axis=2).max(axis=1) < 1, PASSED, OPEN)
        self.ra_um = marks.likely_ra
        self.surveys: list[tuple[int, Survey]] = []

    def settle(self, apart: float) -> None:
        """Cut zones, worst place first, until every patch has passed or failed. Its places are `apart` mm apart."""
        patch, is_open = np.full(len(self.state), -1), self.state == OPEN
        patch[is_open] = connected(self._bounds.at[is_open], self._bounds.label[is_open], 1.5 * apart)
        while (wanted := (self.state == OPEN) & ~np.isin(patch, patch[self.state == FAILED])).any():
            if not (self.state == FAILED).any():
                self._settle_worst(wanted)
                continue
            rows = np.flatnonzero(wanted)
            self._sketch(rows[least_of_each(-self._likely[rows].round(3), patch[rows])][:_SKETCHED_AT_ONCE])
        for _ in range(_ZONES_BESIDE_FAILURE):
            # A zone on even marks speaks for many places, such as the good rest of a face that has one bad ridge.
            even = (self.state == OPEN) & is_regular(self._bounds)
            if (wanted := even if even.any() else self.state == OPEN).any():
                self._settle_worst(wanted)
        if (self.state == FAILED).any():
            self._cut_in_middle_of_failure()
        self.state[self.state == OPEN] = BESIDE_FAILURE

    def glance(self) -> None:
        """Cut a zone at the worst place alone, as there is time for during a run."""
        if (self.state == OPEN).any():
            self._settle_worst(self.state == OPEN)

    def _settle_worst(self, wanted: Bools) -> None:
        row = self._in_crowd(np.where(wanted, self._likely, -1.0))
        if (self.state == FAILED).any():
            self._sketch(np.array([row]))
        else:
            self._cut_zone(row)
        if (self.state == FAILED).any():
            is_plain = self._likely > np.where(is_regular(self._bounds), _PLAINLY, _PLAINLY_ALONE)
            self.state[(self.state == OPEN) & is_plain] = FAILED

    def _sketch(self, rows: Ints) -> None:
        """Settle some places by sketches, which will do in a cut that fails. One near a limit gets a zone."""
        sketches = side_by_side(lambda row: self._measure(row, self._bounds.at[row], False), rows.tolist())
        for row, found in zip(rows.tolist(), sketches, strict=True):
            if self.state[row] != OPEN:
                continue
            if found and 1 / _CLEAR < self._used(found).max() < _CLEAR:
                self._cut_zone(row)
            else:
                self._take_in(row, found, is_own=True)

    def find_roughest(self, known_um: float, most: int | None) -> float:
        """Cut zones where Ra may be clearly above the greatest that is known, and return the greatest."""
        for _ in range(most or _ZONES_FOR_HEADLINE):
            known_um = max([known_um, *(ra_of(survey) for _, survey in self.surveys)])
            promised = np.where(self._visited, -1.0, self.ra_um * np.where(is_regular(self._bounds), 1.0, _LONE))
            if promised.max() <= CLEARLY_ROUGHER * known_um + (0.0 if known_um else -1e-9):
                break
            self._cut_zone(self._in_crowd(promised))
        return max([known_um, *(ra_of(survey) for _, survey in self.surveys)])

    def ra_within(self, greatest_um: float) -> Floats:
        """Each place's Ra. It is no more than the greatest of any zone, and no more than its limit if it passes."""
        limit = np.where(self.state == PASSED, self._limits.ra_um or math.inf, math.inf)
        return np.minimum(np.minimum(self.ra_um, greatest_um), limit)

    def _cut_in_middle_of_failure(self) -> None:
        """A small fault is thinned out least by a zone in its very middle, so the worst one gets that too."""
        row, worst = max(self.surveys, key=lambda entry: self._used(entry[1]).max())
        at = self._bounds.at
        near = np.flatnonzero((self.state == FAILED) & (np.linalg.norm(at - at[row], axis=1) < 2 * _CROWD))
        if near.tolist() != [row] and not self._is_even(row, worst):
            middle = np.average(at[near], axis=0, weights=self._likely[near] + 1e-9)
            self._cut_zone(int(near[np.argmin(np.linalg.norm(at[near] - middle, axis=1))]), middle)

    def _in_crowd(self, badness: Floats) -> int:
        """Of the places that are about as bad as the worst, the one with most of the others round it."""
        rows = np.flatnonzero(badness >= _AS_BAD * badness.max())
        at = self._bounds.at
        tried, others = rows[spread(at[rows], 96)], rows[spread(at[rows], 1500)]
        squares = ((at[tried, None] - at[others]) ** 2).sum(axis=2)
        crowd = (np.exp(-squares / _CROWD**2) * badness[others]).sum(axis=1)
        return int(tried[np.argmax(np.round(crowd * badness[tried] ** 4 / (badness.max() + 1e-12) ** 5, 3))])

    def _cut_zone(self, row: int, at: Floats | None = None) -> None:
        survey = self._measure(row, self._bounds.at[row] if at is None else at, True)
        if survey and not self._is_blind(row, survey):
            self.surveys.append((row, survey))
        self._visited |= self._take_in(row, survey, is_own=at is None)

    def _take_in(self, row: int, survey: Survey | None, *, is_own: bool) -> Bools:
        """Settle the places that a zone speaks for, which `is_own` to a row or only near it. Returns those like it."""
        bounds = self._bounds
        apart = np.linalg.norm(bounds.at - bounds.at[row], axis=1)
        same_face = (bounds.label == bounds.label[row]) & (bounds.normal @ bounds.normal[row] > 0.8)
        if survey is None or self._is_blind(row, survey):
            # A face that is too small for a stylus has no Ra. It is in doubt only if its marks alone break a limit.
            near = same_face & (apart < _NEAR)
            near[row] = True
            settled = near & (self.state == OPEN)
            in_doubt = self._likely > np.where(is_regular(bounds), _MARGIN, _MARGIN / _LONE)
            if survey is not None:
                # A lone mark may read too high, as at the foot of a wall. A finer profile through its crest refutes it.
                in_doubt &= is_regular(bounds) | ~_is_among_marks(survey, bounds.at)
            self.state[settled] = np.where(in_doubt[settled], TOO_SMALL, PASSED)
            return np.asarray(near)
        used = self._used(survey)
        near = same_face & (apart < _NEAR + _NEAR_IF_SMOOTH * min(abs(1 - used.max()), 1.0))
        if self._is_even(row, survey):
            speaks_for = np.ones(len(bounds), bool)
        else:
            speaks_for = near | (same_face & (self._move == self._move[row]) & (bounds.cusp_um[row] > 0))
        more = _MARGIN * (self._usage - self._usage[row])
        passes = speaks_for & ((used + np.maximum(more, 0).sum(axis=2)).max(axis=1) <= 1)
        fails = speaks_for & ((used + _WARY * np.minimum(more, 0).sum(axis=2)).max(axis=1) > 1)
        fails &= near | is_regular(bounds) | (self._move == self._move[row])
        self.state[(self.state == OPEN) & passes] = PASSED
        self.state[(self.state == OPEN) & fails] = FAILED
        if used.max() > 1 or is_own:
            self.state[row] = FAILED if used.max() > 1 else PASSED

        likely = self._marks.likely_ra
        alike = speaks_for & ~self._visited & (np.abs(likely - likely[row]) <= 0.25 * likely[row])
        alike[row] = True
        self.ra_um = np.where(alike, ra_of(survey) * (likely + 1e-9) / (likely[row] + 1e-9), self.ra_um)
        return np.asarray(alike | (same_face & (apart < _CROWD) & (likely <= likely[row])))

    def _used(self, survey: Survey) -> Floats:
        """The shares of the Ra limit and of the Rz limit that a zone uses."""
        checks = roughness_checks((survey.across.roughness, survey.along.roughness), self._limits)
        usage = {check.parameter: check.usage or 0.0 for check in checks}
        return np.array([usage.get("Ra", 0.0), usage.get("Rz", 0.0)])

    def _is_blind(self, row: int, survey: Survey) -> bool:
        """Whether a zone has lost the cusps or chords that it was cut for, as where its face ends short of them."""
        return bool(rt_of(survey) < _LOST * self._marks.height[row, :2].max()) and self._used(survey).max() <= 1

    def _is_even(self, row: int, survey: Survey) -> bool:
        """Whether a zone lies wholly on marks like those of its place."""
        cusp, chord, feed = self._marks.height[row].tolist()
        profile = (survey.across if cusp >= max(chord, feed) else survey.along).roughness
        rz, rt = profile.rz_um or 0.0, profile.rt_um or 0.0
        ra_is_full = ra_of(survey) >= _SEEN * self._marks.likely_ra[row]
        return rz >= _EVEN * rt and rt >= _SEEN * max(cusp, chord, feed) and ra_is_full
