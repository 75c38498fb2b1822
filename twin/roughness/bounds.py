"""How high the marks can be at each place of the surface: cusps between passes, chords and feed marks."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kinematics.moves import Moves
from kinematics.support.arrays import Bools, Columns, Floats, Ints, Records
from kinematics.support.rows import dots, units
from twin.deviation.gauge import CutPoints
from twin.roughness.cusps import BEYOND, ContactPoints, Cusps, scan_cusps
from twin.roughness.feed_marks import CutPlaces, FeedMarks, feed_marks
from twin.roughness.places import SurfacePlaces, cube_keys
from twin.roughness.ripple_search import RipplePlaces, ripples_at, unevenness_along
from twin.roughness.ripples import HIGHER, LOWEST, could_ripple
from twin.roughness.topography import ACROSS, ALONG, Topography
from twin.toolpath.segments import Segments

# The Ra of a row of parabolic arcs, as a share of their height: 4 / (9 √3).
RA_OF_ARCS = 0.2566
# A pass breaks off where it turns by more than the angle with this cosine (20°), or its feed changes by this factor.
_TURNS_OFF, _FEED_CHANGES = 0.94, 1.3
# The surface is looked at this many mm beyond each such break, where a ball's end no longer covers what it leaves.
_BEYOND_BREAK = 0.5
# What is longer than this many cubes is sure to have a place on it.
_SHORT = 1.7
# A ripple can reach a limit only from this many times a slight height. One of this many µm is looked for in any case.
_RIPPLES_MATTER, _RIPPLES_ALWAYS_UM = 3.0, 6.0


@dataclass(frozen=True, eq=False)
class MarkBounds(Columns):
    """The marks round each place. Heights are in µm, and unfiltered."""

    at: Floats  # (n, 3) where they are tallest
    normal: Floats  # (n, 3)
    segment: Ints
    label: Ints
    area: Floats
    leading: Ints  # the segment whose feed the cusps were looked for across
    crest: Floats  # (n, 3) the highest point that the tools' bodies leave; NaN if none was found
    crest_normal: Floats
    crest_segment: Ints
    edge: Floats  # the top of a ridge that is no cusp, and may be material left; NaN if there is none
    edge_normal: Floats
    edge_segment: Ints
    rib: Floats  # see `Cusps`
    cusp_um: Floats  # the tallest
    usual_um: Floats  # most of the cusps
    width: Floats  # of the tallest, in mm
    chord_um: Floats
    ripple_um: Floats  # along the feed, where that is higher than the chords
    feed_um: Floats  # these three are the columns of `FeedMarks`
    feed_peak_um: Floats
    feed_ra_um: Floats
    fastest: Ints  # the segment that the feed marks are of, and a point of its surface
    fastest_at: Floats
    is_mixed: Bools  # slower passes lie beside it

    def cut_places(self) -> CutPlaces:
        """Where and how the feed marks are made."""
        return CutPlaces(self.fastest_at, self.normal, self.fastest, self.width, self.is_mixed, self.area)

    def ridges(self) -> tuple[Ints, CutPoints]:
        """The highest points between passes, and their rows."""
        crests = np.flatnonzero(((self.cusp_um > 0) | (self.area == 0)) & np.isfinite(self.crest[:, 0]))
        edges = np.flatnonzero(np.isfinite(self.edge[:, 0]))
        of_crests = CutPoints(self.crest, self.crest_normal, self.crest_segment)[crests]
        of_edges = CutPoints(self.edge, self.edge_normal, self.edge_segment)[edges]
        return np.append(crests, edges), CutPoints.join([of_crests, of_edges])

    def feed_of(self, row: int) -> int:
        """The segment whose feed a zone at a place should lie along, so that it sees the marks that were found."""
        return int((self.leading if self.cusp_um[row] >= self.feed_um[row] else self.fastest)[row])

    def with_feed_marks(self, marks: FeedMarks) -> "MarkBounds":
        """The bounds with other feed marks. Each place moves to those if they are its tallest marks."""
        is_cusp = (self.cusp_um >= marks.height_um) & (self.cusp_um > 0)
        return replace(
            self,
            at=np.where(is_cusp[:, None], self.crest, self.fastest_at),
            segment=np.where(is_cusp, self.crest_segment, self.fastest),
            feed_um=marks.height_um,
            feed_peak_um=marks.peak_um,
            feed_ra_um=marks.ra_um,
        )


def bound_marks(
    surface: Topography, places: SurfacePlaces, reach: float, moves: Moves | None, slight_um: float
) -> MarkBounds:
    """The marks within `reach` of each place.

    Feed marks under `slight_um` are measured only roughly. With the program's `moves`, rows are added for places just
    beyond where a pass breaks off or speeds up. What is shorter than the places are apart begins at such a break.
    """
    short = _SHORT * reach
    ahead, behind = _breaks(surface.segments, moves, short) if moves else np.full((2, len(surface.segments)), np.inf)
    cusps, contacts = scan_cusps(surface, places, reach, np.minimum(ahead, behind) < short)
    if len(contacts):
        more = _beyond_breaks(surface, contacts, ahead, behind, short)
        places = SurfacePlaces.join([places, more])
        cusps = Cusps.join([cusps, scan_cusps(surface, more, _BEYOND_BREAK, np.zeros(len(ahead), bool))[0]])
    none = np.zeros(len(places))
    bounds = MarkBounds(
        at=places.at,
        normal=np.where(cusps.height[:, None] > 0, cusps.normal, units(places.normal)),
        segment=places.segment,
        label=places.label,
        area=places.area,
        leading=places.segment,
        crest=cusps.crest,
        crest_normal=cusps.normal,
        crest_segment=cusps.segment,
        edge=cusps.edge,
        edge_normal=cusps.edge_normal,
        edge_segment=cusps.edge_segment,
        rib=cusps.rib,
        cusp_um=1000 * cusps.height,
        usual_um=1000 * cusps.usual * (cusps.marks > 2),
        width=cusps.width,
        chord_um=1000 * surface.chord_heights(cusps.fastest, cusps.fastest_at, units(places.normal)),
        ripple_um=none,
        feed_um=none,
        feed_peak_um=none,
        feed_ra_um=none,
        fastest=cusps.fastest,
        fastest_at=cusps.fastest_at,
        is_mixed=cusps.is_mixed,
    )
    bounds = _with_ripples(surface, bounds, cusps.sharpest, reach, slight_um)
    return bounds.with_feed_marks(feed_marks(surface, bounds.cut_places(), slight_um))


def _with_ripples(
    surface: Topography, bounds: MarkBounds, sharpest: Floats, reach: float, slight_um: float
) -> MarkBounds:
    """The bounds with their ripples. One across the feed takes the place of the cusps."""
    least_um = min(max(_RIPPLES_MATTER * slight_um, 1000 * LOWEST), _RIPPLES_ALWAYS_UM)
    length, known_um = 2 * (reach + BEYOND), np.maximum(HIGHER * bounds.cusp_um, least_um)
    across = RipplePlaces(bounds.at, bounds.normal, bounds.leading, bounds.label, known_um / 1000)
    sign = sharpest * (could_ripple(sharpest, across.least) & np.isfinite(bounds.crest[:, 0]))
    found = ripples_at(surface, across, sign, ACROSS, length)
    rows = np.flatnonzero(found["height"])
    bounds.cusp_um[rows] = bounds.usual_um[rows] = _as_arcs_um(found[rows])
    bounds.width[rows] = found["period"][rows]

    known_um = np.maximum(HIGHER * np.maximum(bounds.cusp_um, bounds.chord_um), least_um)
    along = RipplePlaces(bounds.fastest_at, bounds.normal, bounds.fastest, bounds.label, known_um / 1000)
    found = ripples_at(surface, along, unevenness_along(surface, along, length), ALONG, length)
    return replace(bounds, ripple_um=_as_arcs_um(found))


def _as_arcs_um(ripples: Records) -> Floats:
    """The height of the arcs that are at least as rough as each ripple."""
    return np.asarray(1000 * np.maximum(ripples["height"], ripples["ra"] / RA_OF_ARCS))


def peaks_on_crests(surface: Topography, bounds: MarkBounds, slight_um: float) -> Floats:
    """How far the feed marks stand, in µm, above the highest of the bodies' surface round each place.

    On a cusp's crest they may be lower than in its valley, as they are where a ball stands upright.
    """
    peaks, rows = bounds.feed_peak_um.copy(), np.flatnonzero((bounds.cusp_um > 0) & ~bounds.is_mixed)
    own, none = bounds[rows], np.zeros(len(rows))
    on_crests = feed_marks(
        surface, CutPlaces(own.crest, own.crest_normal, own.crest_segment, none, own.is_mixed, own.area), slight_um
    )
    peaks[rows] = np.maximum(on_crests.peak_um, own.feed_peak_um - own.cusp_um)
    return peaks


def _breaks(segments: Segments, moves: Moves, short: float) -> tuple[Floats, Floats]:
    """How far the tip goes from each segment's end to the next break, and from the last one to the segment's start."""
    firsts = np.flatnonzero(np.diff(segments.move, prepend=-1, append=-1))
    ways = units(segments.end_tip[firsts[1:] - 1] - segments.start_tip[firsts[:-1]])
    feed = moves.feed_mm_min[segments.move[firsts[:-1]]]
    speeds_up, slows_down = feed[1:] > _FEED_CHANGES * feed[:-1], feed[:-1] > _FEED_CHANGES * feed[1:]
    # An arc's chord turns from that of its neighbours though the path does not, so the segments must turn too.
    joints = firsts[1:-1]
    before, after = (units(segments.end_tip[rows] - segments.start_tip[rows]) for rows in (joints - 1, joints))
    is_smooth = (dots(ways[:-1], ways[1:]) > _TURNS_OFF) | (dots(before, after) > 1 - 1e-4)
    travel = np.append(0.0, np.cumsum(np.linalg.norm(segments.end_tip - segments.start_tip, axis=1)))
    # Only what is short can lie between two places: a detour that turns off and back, or a burst of speed.
    turns, faster, slower = (travel[joints[marked]] for marked in (~is_smooth, speeds_up, slows_down))
    is_short = np.diff(turns) < short
    bursts = faster[np.append(slower, np.inf)[np.searchsorted(slower, faster)] - faster < short]
    breaks = np.unique(np.concatenate([[-np.inf, np.inf], turns[1:][is_short], turns[:-1][is_short], bursts]))
    following = np.searchsorted(breaks, (travel[:-1] + travel[1:]) / 2)
    return breaks[following] - travel[1:], travel[:-1] - breaks[following - 1]


def _beyond_breaks(
    surface: Topography, contacts: ContactPoints, ahead: Floats, behind: Floats, short: float
) -> SurfacePlaces:
    """Each contact carried on along its pass, to just beyond the break before it and the one after it."""
    segments, found = surface.segments[contacts.segment], []
    way = units(segments.end_tip - segments.start_tip)
    for sign, end, distance in ((1, segments.end_tip, ahead), (-1, segments.start_tip, behind)):
        to_break = distance[contacts.segment] + np.maximum(sign * dots(end - contacts.at, way), 0.0)
        near = to_break < short
        at = contacts.at[near] + (sign * (to_break[near] + _BEYOND_BREAK))[:, None] * way[near]
        some = contacts[near]
        found.append(SurfacePlaces(at, some.normal, some.segment, some.label, np.zeros(len(some))))
    places = SurfacePlaces.join(found)
    places = places[surface.is_in_blank(places.at - 0.01 * places.normal)]
    return places[np.unique(cube_keys(places.at, places.normal, places.label, _BEYOND_BREAK), return_index=True)[1]]


@cache
def _transmissions() -> tuple[Floats, Floats, Floats]:
    """Widths of arcs as multiples of the cut-off, and the shares of their Ra and height that the filter keeps.

    A row of parabolas has the Fourier series Σ 4 cos(2πnx) / (πn)², and the Gaussian filter of ISO 16610-21 keeps
    1 - 0.5^(nλc/s)² of each term.
    """
    widths, n, x = np.geomspace(0.2, 50, 40), np.arange(1, 200), np.linspace(0, 0.5, 200)
    kept = 1 - 0.5 ** ((n / widths[:, None]) ** 2)
    profiles = (kept * 4 / (math.pi * n) ** 2) @ np.cos(math.tau * n[:, None] * x)
    return widths, np.minimum(np.abs(profiles).mean(axis=1) / RA_OF_ARCS, 1.0), np.ptp(profiles, axis=1)


def transmission(width: Floats, cutoff: Floats) -> tuple[Floats, Floats]:
    """The shares of their Ra, and of their height, that cusps of these widths keep after these cut-offs."""
    widths, of_ra, of_height = _transmissions()
    return np.interp(width / cutoff, widths, of_ra), np.interp(width / cutoff, widths, of_height)


def is_regular(bounds: MarkBounds) -> Bools:
    """Whether each place's tallest cusp is like those round it, and so would not be thinned out in a longer profile."""
    return bounds.usual_um >= 0.8 * bounds.cusp_um
