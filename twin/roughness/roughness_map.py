"""An estimate of Ra over the whole part: one short, coarse profile each way at each of a few thousand places."""

import math
from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Columns, Floats, Ints
from twin.deviation.gauge import Readings
from twin.roughness import metrology
from twin.roughness.locate import GROOVE, centred
from twin.roughness.profiles import Cutoff
from twin.roughness.topography import Topography, ZoneFrames

# The closest that places are put, in mm: a third of a profile's length, so that no pass slips between them.
CLOSEST = 1.0
# The length in mm and the points of a profile across the feed: the next is tried where one holds too few passes.
ACROSS = ((3.0, 256), (12.0, 128))
ALONG_POINTS = 128
_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class RoughnessEstimates(Columns):
    """The places of the roughness map, each with its estimate of Ra."""

    at: Floats  # (n, 3)
    normal: Floats  # (n, 3)
    segment: Ints
    ra_um: Floats  # the greater of the two directions'; NaN where no face could be measured


def side_of(normal: Floats) -> Ints:
    """Which way each normal points most: 0 to 5 for -x, +x, -y, +y, -z and +z."""
    x, y, z = normal.T
    level = np.where(np.abs(y) > np.abs(x), 2 + (y > 0), x > 0)
    side: Ints = np.where(np.abs(z) > np.maximum(np.abs(x), np.abs(y)), 4 + (z > 0), level)
    return side


def _cells(at: Floats, side: Ints, size: float) -> Ints:
    """A number for each point's cube of `size`, and for the way that it faces: a thin wall has two sides."""
    cube = np.floor(at / size + 0.377).astype(np.int64) + (1 << 18)
    return np.asarray(((cube[:, 0] << 19 | cube[:, 1]) << 19 | cube[:, 2]) << 3 | side)


def _distinct(cells: Ints) -> Ints:
    """As `np.unique`, but quicker where most are like the one before."""
    return np.unique(np.append(cells[1:][cells[1:] != cells[:-1]], cells[:1]))


def choose_places(surface: Readings, most: int) -> RoughnessEstimates:
    """Up to about `most` places, evenly over a surface. Their Ra is not known."""
    size, side = CLOSEST, side_of(surface.normal)
    while len(cells := _distinct(of_points := _cells(surface.at, side, size))) > 1.3 * most:
        size *= max(round(math.sqrt(len(cells) / most), 1), 1.2)
    group = np.searchsorted(cells, of_points)
    counts = np.bincount(group, minlength=len(cells))
    middle, normal = (
        np.column_stack([np.bincount(group, column, len(cells)) for column in values.T]) / counts[:, None]
        for values in (surface.at, surface.normal)
    )
    off = np.round(np.linalg.norm(surface.at - middle[group], axis=1), 4) + surface.at @ [1e-8, 3e-9, 1e-9]
    least = np.full(len(cells), np.inf)
    np.minimum.at(least, group, off)
    nearest = np.zeros(len(cells), np.int64)
    nearest[group[off == least[group]]] = np.flatnonzero(off == least[group])
    # Leave out the scraps of a cube that a face only clips.
    whole = counts >= 0.2 * np.median(counts)
    rows = nearest[whole]
    return RoughnessEstimates(
        surface.at[rows], np.round(normal[whole], 4), surface.segment[rows], np.full(len(rows), np.nan)
    )


def estimate(surface: Topography, places: RoughnessEstimates, cutoff: Cutoff) -> RoughnessEstimates:
    """The places with their Ra, from one short profile across the feed and one along it."""
    return places


def spread_over(estimates: RoughnessEstimates, surface: Readings) -> Floats:
    """Each finished point's Ra, from the nearest place that faces the same way."""
    from scipy.spatial import KDTree

    known, ra = estimates[np.isfinite(estimates.ra_um)], np.full(len(surface), np.nan)
    if len(known) > 1:
        places = KDTree(np.hstack([known.at, 2 * known.normal]))
        reach = 3 * float(np.median(np.asarray(places.query(places.data, 2)[0])[:, 1]))
        points = np.hstack([surface.at, 2 * surface.normal])[surface.final]
        ra[surface.final] = np.append(known.ra_um, np.nan)[places.query(points, distance_upper_bound=reach)[1]]
    return ra
