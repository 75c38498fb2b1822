"""A closed mesh of a part, made from the triangles of its upper side."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial import Delaunay

from kinematics.support.arrays import Floats

Corner = tuple[float, float, float]
# Twice the area, in mm², under which a triangle seen from above is a line.
_NO_AREA = 1e-10


def grid_triangles(grid: Floats) -> Floats:
    """The (n, 3, 3) triangles of a (columns, rows, 3) grid, facing up if columns go along x and rows along y."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.concatenate([np.stack(corners, axis=2).reshape(-1, 3, 3) for corners in ((a, b, c), (a, c, d))])


def pierced_triangles(border: Floats, rims: Sequence[Floats]) -> Floats:
    """The triangles, facing up, of a level convex face with round holes. Border and rims are (n, 3) points."""
    points = np.concatenate([border, *rims])
    hole = np.concatenate([np.full(len(ring), number) for number, ring in enumerate([border, *rims])])
    corners = Delaunay(points[:, :2] - points[:, :2].mean(axis=0)).simplices
    in_hole = (hole[corners] == hole[corners[:, :1]]).all(axis=1) & (hole[corners[:, 0]] > 0)
    triangles = points[corners[~in_hole]]
    return np.asarray(triangles[_plan_areas(triangles) > _NO_AREA])


def closed(upper: Floats, bottom: float) -> Floats:
    """The solid under triangles that face up or sideways: they, their shadow at z = `bottom`, and upright sides."""
    underside = upper[_plan_areas(upper) > _NO_AREA][:, ::-1].copy()
    underside[:, :, 2] = bottom
    return np.concatenate([upper, underside, np.array(list(_sides(upper, bottom)))])


def write_stl(path: Path, triangles: Floats) -> None:
    """Write (n, 3, 3) triangles as a binary STL."""
    faces = np.arange(3 * len(triangles)).reshape(-1, 3)
    trimesh.Trimesh(triangles.reshape(-1, 3), faces, process=False).export(path)


def _plan_areas(triangles: Floats) -> Floats:
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def _sides(upper: Floats, bottom: float) -> Iterator[tuple[Corner, Corner, Corner]]:
    """The triangles under each free edge. At a step, they meet every corner that lies on their upright edges."""
    triangles = [[(x, y, z) for x, y, z in triangle] for triangle in upper.tolist()]
    edges = {edge for a, b, c in triangles for edge in ((a, b), (b, c), (c, a))}
    free = sorted((start, end) for start, end in edges if (end, start) not in edges)
    levels: dict[tuple[float, float], set[float]] = defaultdict(lambda: {bottom})
    for start, _ in free:
        levels[start[:2]].add(start[2])

    def column(top: Corner) -> list[Corner]:
        return [(top[0], top[1], z) for z in sorted(levels[top[:2]], reverse=True) if z <= top[2]]

    for start, end in free:
        if start[:2] != end[:2]:
            yield from ((high, low, column(end)[-1]) for high, low in pairwise(column(start)))
            yield from ((low, high, start) for high, low in pairwise(column(end)))
