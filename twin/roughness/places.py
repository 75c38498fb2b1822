"""The finished surface divided into small cubes, with a place in each at which its marks are looked at."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Columns, Floats, Ints
from kinematics.support.rows import dots, upright_to
from twin.deviation.gauge import Readings

# A cube's side in mm: a quarter of the usual evaluation length, and up to twice that on a large part.
FINEST, _COARSE = 1.0, 2.0
# The cubes are the finest while there are no more than about this many, and coarser still beyond this many.
_USUAL_CUBES, _MOST_CUBES = 8000, 80_000
# A cube with under this share of a side's area is a scrap. It joins a place within this many sides, whose normal has
# this cosine (20°) to its own, and which lies within this many mm of its plane.
_SCRAP, _NEAR, _SAME_WAY, _LEVEL = 0.3, 0.8, 0.94, 0.2
# A place lies within this share of a side round its cube's middle. It is moved by the R3 sequence (Roberts, 2018).
_ASIDE, _SCATTER = 0.6, np.array([0.8191725134, 0.6710436067, 0.5497004779])
NO_CUBE = -1
_MIX = np.int64(0x2545F4914F6CDD1D)


@dataclass(frozen=True, eq=False)
class SurfacePlaces(Columns):
    """Places on the surface, each with the area that it stands for."""

    at: Floats  # (n, 3)
    normal: Floats  # (n, 3)
    segment: Ints
    label: Ints  # of its operation and region
    area: Floats


def side_of(normal: Floats) -> Ints:
    """Which way each normal points most: 0 to 5 for -x, +x, -y, +y, -z and +z."""
    x, y, z = normal.T
    level = np.where(np.abs(y) > np.abs(x), 2 + (y > 0), x > 0)
    side: Ints = np.where(np.abs(z) > np.maximum(np.abs(x), np.abs(y)), 4 + (z > 0), level)
    return side


def cube_keys(at: Floats, normal: Floats, label: Ints, size: float) -> Ints:
    """A number for each point's cube, its label and the way that it faces: a thin wall has two sides."""
    cube = np.floor(at / size + 0.377).astype(np.int64) + (1 << 18)
    keys = ((cube[:, 0] << 19 | cube[:, 1]) << 19 | cube[:, 2]) << 3 | side_of(normal)
    return np.asarray(keys ^ (label.astype(np.int64) * _MIX))


def cube_size(area_mm2: float, most: int | None = None) -> float:
    """The cubes' side for so much surface: that for judging it, or else one that gives about `most` places."""
    size = max(round(math.sqrt(area_mm2 / (most or _USUAL_CUBES)), 1), FINEST)
    return size if most else max(min(size, _COARSE), round(math.sqrt(area_mm2 / _MOST_CUBES), 1))


@dataclass(frozen=True, eq=False)
class Cubes:
    """The cubes that some points of the surface lie in."""

    size: float
    keys: Ints  # sorted
    place: Ints  # of each key

    @property
    def count(self) -> int:
        """How many places there are."""
        return int(self.place.max(initial=-1)) + 1

    def holding(self, at: Floats, normal: Floats, label: Ints) -> Ints:
        """The place of each point's cube, or NO_CUBE."""
        keys = cube_keys(at, normal, label, self.size)
        if not len(self.keys):
            return np.full(len(keys), NO_CUBE)
        rows = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[rows] == keys, self.place[rows], NO_CUBE)


def divide(surface: Readings, label: Ints, size: float, spacing: float) -> tuple[Cubes, SurfacePlaces]:
    """The cubes of a surface whose points are `spacing` apart, and in each a point near its middle."""
    points = _filled_in(SurfacePlaces(surface.at, surface.normal, surface.segment, label, surface.area), size, spacing)
    of_points = cube_keys(points.at, points.normal, points.label, size)
    keys = np.unique(np.append(of_points[1:][of_points[1:] != of_points[:-1]], of_points[:1]))
    cube = np.searchsorted(keys, of_points)
    counts = np.bincount(cube, minlength=len(keys))
    middle = np.column_stack([np.bincount(cube, column, len(keys)) for column in points.at.T]) / counts[:, None]
    # Places at the very middles would lie in step with marks that are a whole number of cubes apart.
    middle += _ASIDE * size * (((keys % 1_000_003)[:, None] * _SCATTER) % 1 - 0.5)
    off = np.round(np.linalg.norm(points.at - middle[cube], axis=1), 4) + points.at @ [1e-8, 3e-9, 1e-9]
    least = np.full(len(keys), np.inf)
    np.minimum.at(least, cube, off)
    nearest = np.zeros(len(keys), np.int64)
    nearest[cube[off == least[cube]]] = np.flatnonzero(off == least[cube])
    area = np.bincount(cube, points.area, len(keys)).astype(float)
    # The last digits of the stock's points depend on the batches in which it was cut, and the result must not.
    own = points[nearest]
    places = replace(own, at=own.at.round(4), normal=own.normal.round(3), area=area)
    return _without_scraps(Cubes(size, keys, np.arange(len(keys))), places)


def _without_scraps(cubes: Cubes, places: SurfacePlaces) -> tuple[Cubes, SurfacePlaces]:
    """A cube that a face only clips takes the place of the next one on that face, if it is near enough."""
    host, is_scrap = cubes.place.copy(), places.area < _SCRAP * cubes.size**2
    for way in np.vstack([np.eye(3), -np.eye(3)]) * cubes.size / 2:
        rows = np.flatnonzero(is_scrap & (host == cubes.place))
        scraps = places[rows]
        other = cubes.holding(scraps.at + way, scraps.normal, scraps.label)
        off = places.at[other] - scraps.at
        is_near = np.linalg.norm(off, axis=1) < _NEAR * cubes.size
        is_level = (dots(places.normal[other], scraps.normal) > _SAME_WAY) & (np.abs(dots(off, scraps.normal)) < _LEVEL)
        taken = (other != NO_CUBE) & ~is_scrap[other] & is_near & is_level
        host[rows[taken]] = other[taken]
    kept, place = np.unique(host, return_inverse=True)
    return replace(cubes, place=place), replace(places[kept], area=np.bincount(place, places.area).astype(float))


def _filled_in(points: SurfacePlaces, size: float, spacing: float) -> SurfacePlaces:
    """The points, with more round each in its tangent plane if they are too far apart to lie in every cube."""
    count = math.ceil(spacing / size - 1e-6)
    if count <= 1:
        return points
    first = upright_to(points.normal)
    second = np.cross(points.normal, first)
    steps = (np.arange(count + 1) - (count + 1) // 2) * spacing / count
    return SurfacePlaces.join(
        [
            SurfacePlaces(points.at + u * first + v * second, points.normal, points.segment, points.label, area)
            for u in steps.tolist()
            for v in steps.tolist()
            for area in [points.area / len(steps) ** 2]
        ]
    )
