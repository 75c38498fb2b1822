"""The tallest cusp round each of many places, from one short profile across the feed at each."""

from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Bools, Columns, Floats, Ints, Records
from kinematics.support.rows import dots, units
from twin.roughness.face import read_marks
from twin.roughness.outlines import pass_changes, runs_of
from twin.roughness.places import SurfacePlaces
from twin.roughness.ripples import ridges_of, sharpest_shallow
from twin.roughness.topography import Heights, Topography, ZoneFrames, centred
from twin.sweep.cull import LANES

# A profile goes this many mm beyond the cusps that it is for, to see their neighbours.
BEYOND = 0.6
# One that cannot tell what its few creases are is taken again, so many mm long and with so many points.
_FEW_CREASES, _LONG, _LONG_POINTS = 5, 14.0, 128
_POINTS_PER_PASS, _MOST_POINTS = 3.5, 768
_AT_ONCE = 2048
# A pass lies on the place's face where it slopes by less than this (37°).
_STEEPEST = 0.75
# Passes with this share of the greatest feed are as fast.
_AS_FAST = 0.9
# Passes lie side by side if their directions have this cosine (15°). So few marks between others are no roughness.
_SIDE_BY_SIDE, FEW_STROKES = 0.966, 2
# Uncut stock that is narrower than this many mm is more likely a missed pass than a wall.
_WIDEST_RIB = 0.6


@dataclass(frozen=True, eq=False)
class Cusps(Columns):
    """What was seen across the feed at each place. Heights and widths are in mm."""

    crest: Floats  # (n, 3) of the tallest cusp, or else the surface at the place; NaN if there is none
    normal: Floats  # (n, 3) of the form there
    segment: Ints  # beside that crest
    edge: Floats  # these three are the same of the sharpest ridge that is no cusp; NaN if there is none
    edge_normal: Floats
    edge_segment: Ints
    height: Floats
    rib: Floats  # (n, 3) the foot of a narrow strip of uncut stock between two passes of one operation, or NaN
    width: Floats
    usual: Floats  # the height of most of the cusps near the place
    fastest: Ints  # the segment with the most feed for each turn, of those that leave surface within reach
    fastest_at: Floats  # (n, 3) a point of that surface
    is_mixed: Bools  # slower passes lie beside that one, and may take its marks away
    marks: Ints  # on the place's face
    is_unsure: Bools
    sharpest: Floats  # the angle of the sharpest shallow ridge that is no cusp, and may be one of a ripple's
    creases: Ints
    passes: Ints  # how often the profile goes from one to another


@dataclass(frozen=True, eq=False)
class ContactPoints(Columns):
    """Points of the surface that particular segments leave."""

    at: Floats
    normal: Floats
    segment: Ints
    label: Ints


def scan_cusps(surface: Topography, places: SurfacePlaces, reach: float, wanted: Bools) -> tuple[Cusps, ContactPoints]:
    """The cusps within `reach` of each place, and a point of each `wanted` segment that the profiles meet."""
    scanner, batches, points = _CuspScanner(surface, reach, wanted), [], LANES
    for first in range(0, max(len(places), 1), _AT_ONCE):
        batch = scanner.refined(places[first : first + _AT_ONCE], points)
        # Neighbouring places are mostly cut alike, so the next batch starts with the points that most of these needed.
        points = _points_for(int(np.median(batch.passes))) if len(batch) else points
        batches.append(batch)
    return Cusps.join(batches), ContactPoints.join(scanner.contacts)


def _points_for(passes: int) -> int:
    return int(min(max(-(-passes * _POINTS_PER_PASS // LANES), 1) * LANES, _MOST_POINTS))


class _CuspScanner:
    def __init__(self, surface: Topography, reach: float, wanted: Bools) -> None:
        self._surface, self._reach, self._wanted = surface, reach, wanted
        self.contacts: list[ContactPoints] = []

    def refined(self, places: SurfacePlaces, points: int) -> Cusps:
        """Scan the places, again with more points where passes are fine, and again further where they are few."""
        length = 2 * (self._reach + BEYOND)
        cusps = self._scan(places, length, points)
        while points < _MOST_POINTS and len(rows := np.flatnonzero(cusps.passes * _POINTS_PER_PASS > points)):
            points = min(2 * points, _MOST_POINTS)
            _put(cusps, rows, self._scan(places[rows], length, points))
        rows = np.flatnonzero(cusps.is_unsure & (cusps.creases < _FEW_CREASES))
        if len(rows):
            # A place on the side of a high cusp leans, and a long profile must lie along the form.
            normal = np.where((cusps.height[rows] > 0)[:, None], cusps.normal[rows], cusps.edge_normal[rows])
            has_crease = (cusps.height[rows] > 0) | np.isfinite(cusps.edge[rows, 0])
            level = replace(places[rows], normal=np.where(has_crease[:, None], normal, places.normal[rows]))
            long = self._scan(level, _LONG, _LONG_POINTS)
            resolved = (long.passes * _POINTS_PER_PASS <= _LONG_POINTS) & (long.creases >= cusps.creases[rows])
            _put(cusps, rows[resolved], long[resolved])
        return cusps

    def _scan(self, places: SurfacePlaces, length: float, points: int) -> Cusps:
        surface, every, step = self._surface, np.arange(len(places)), length / points
        frames = ZoneFrames.at(places.at, places.normal, surface.feed_direction(places.segment, places.at))
        u, v = np.zeros((len(places), 1)), centred(points, step)[None]
        found = surface.lines(frames, every, u, v, flutes=False)
        labels = surface.labels(frames, every, u, v, found)
        marks = read_marks(found.height, runs_of(found, step), labels, places.label, step, self._reach)
        seen, ridges = marks.found, ridges_of(found.height, step, marks.mark_after)
        ways = seen["crest_way"][:, None], seen["edge_way"][:, None]
        normal, edge_normal = (units(np.cos(way) * frames.normal - np.sin(way) * frames.across) for way in ways)

        own = (labels == places.label[:, None]) & (np.abs(v) < self._reach) & _is_level(found, step)
        row, point = np.nonzero(own & _is_middle_of_run(found.pass_id, own))
        segment = found.segment[row, point]
        at = frames.points(row, u[row, 0], v[0, point], found.height[row, point])
        self.contacts.append(ContactPoints(at, frames.normal[row], segment, places.label[row])[self._wanted[segment]])
        order, is_mixed, middle = _by_speed(surface.feed_per_turn(segment), v[0, point], row, len(places))
        fastest, fastest_at = places.segment.copy(), places.at.copy()
        # Slower passes on both sides leave least of the marks' height there, so the middle of the fast ones counts.
        at = at + ((middle[row] - v[0, point]) * is_mixed[row])[:, None] * frames.across[row]
        fastest[row[order]], fastest_at[row[order]] = segment[order], at[order]

        beside = found.segment[every, seen["crest_point"]]
        return Cusps(
            crest=frames.points(every, u[:, 0], seen["crest_x"], seen["crest_z"]),
            normal=normal,
            segment=np.where(np.isfinite(seen["crest_z"]), beside, places.segment),
            edge=frames.points(every, u[:, 0], seen["edge_x"], seen["edge_z"]),
            edge_normal=edge_normal,
            edge_segment=found.segment[every, seen["edge_point"]],
            height=np.where(_strokes_meet(surface, places, found, seen), 0.0, seen["height"]),
            rib=_raw_rib(surface, frames, found, labels, step),
            width=seen["width"].copy(),
            usual=seen["usual"].copy(),
            fastest=fastest,
            fastest_at=fastest_at,
            is_mixed=is_mixed,
            marks=seen["marks"].copy(),
            is_unsure=seen["is_unsure"].copy(),
            sharpest=sharpest_shallow(found.height, ridges, step, self._reach),
            creases=seen["creases"].copy(),
            passes=pass_changes(found),
        )


def _strokes_meet(surface: Topography, places: SurfacePlaces, found: Heights, seen: Records) -> Bools:
    """Whether each tallest mark is one of very few, between passes that run into each other, as in a letter."""
    every = np.arange(len(places))
    ways = [
        units(surface.feed_direction(found.segment[every, seen[side]], places.at))
        for side in ("crest_point", "beyond_crest")
    ]
    return np.asarray((seen["marks"] <= FEW_STROKES) & (np.abs(dots(*ways)) < _SIDE_BY_SIDE))


def _raw_rib(surface: Topography, frames: ZoneFrames, found: Heights, labels: Ints, step: float) -> Floats:
    """A point of a short gap in each profile that has stock in it, between parallel passes of one operation."""
    is_gap, ribs = np.isnan(found.height), np.full((len(labels), 3), np.nan)
    row, point = np.nonzero(is_gap[:, 1:] != is_gap[:, :-1])
    opens = np.flatnonzero(is_gap[row[:-1], point[:-1] + 1] & (row[:-1] == row[1:]))
    row, before, after = row[opens], point[opens], point[opens + 1] + 1
    z = found.height[row, before], found.height[row, after]
    is_short = ((after - before - 1) * step < _WIDEST_RIB) & (np.abs(z[0] - z[1]) < _WIDEST_RIB)
    v = ((before + after) / 2 - (labels.shape[1] - 1) / 2) * step
    at = frames.points(row, 0 * v, v, (z[0] + z[1]) / 2)
    rows = np.flatnonzero(is_short & (labels[row, before] == labels[row, after]))
    ways = (units(surface.feed_direction(found.segment[row[rows], side[rows]], at[rows])) for side in (before, after))
    rows = rows[(np.abs(dots(*ways)) > _SIDE_BY_SIDE) & surface.is_material(at[rows])]
    ribs[row[rows]] = at[rows]
    return ribs


def _by_speed(per_turn: Floats, v: Floats, row: Ints, count: int) -> tuple[Ints, Bools, Floats]:
    """An order of passes in which the middle one of each row's fastest is last; whether it has others; that middle."""
    most = np.zeros(count)
    np.maximum.at(most, row, per_turn)
    is_fast = per_turn >= _AS_FAST * most[row]
    middle = np.bincount(row, v * is_fast, count) / np.maximum(np.bincount(row, is_fast, count), 1)
    order = np.argsort(np.where(is_fast, -np.abs(v - middle[row]).round(3), -np.inf), kind="stable")
    return order, np.bincount(row, ~is_fast, count) > 0, middle


def _is_level(found: Heights, step: float) -> Bools:
    gentle = np.abs(np.diff(found.height, axis=1)) < _STEEPEST * step
    return np.pad(gentle[:, 1:] & gentle[:, :-1], ((0, 0), (1, 1)))


def _is_middle_of_run(pass_id: Ints, own: Bools) -> Bools:
    """Marks the middle of each run of points that are `own`, and of one pass. The first point of a row is not `own`."""
    keys = np.where(own, pass_id, -2).ravel()
    starts = np.flatnonzero(np.diff(keys, prepend=-3))
    middle = np.zeros(len(keys), bool)
    middle[(starts + np.append(starts[1:], len(keys))[: len(starts)]) // 2] = True
    return middle.reshape(own.shape)


def _put(cusps: Cusps, rows: Ints, better: Cusps) -> None:
    for name, column in vars(better).items():
        getattr(cusps, name)[rows] = column
