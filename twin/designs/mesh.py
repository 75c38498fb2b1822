"""A mesh as a design."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import along_each, dots, least_of_each, units
from twin.meshes.bends import SHARP_RAD, bends_rad, chord_errors, smooth_pieces
from twin.meshes.mesh import Mesh
from twin.meshes.nearest import MeshPoints, nearest
from twin.meshes.rays import first_hits
from twin.meshes.shells import RIM, find_shells
from twin.meshes.tree import build_tree
from twin.model.design import ClosestPoints, Design, DesignFace

# A point no more than this many mm past a rim is still over the mesh, so hairline cracks do no harm.
_ON_RIM = 1e-4
# A triangle of less than this many mm² has no normal to go by.
_SPECK = 1e-4
# Places at which the open shells ask which side is outside, besides one on each shell.
_VOTES = 4000
_MOST_ON_EDGES = 100_000
# Steps of the R2 sequence (Roberts, 2018), which spreads points evenly over a square.
_SPREAD = np.array([0.7548776662466927, 0.5698402909980532])


class _MarkedEdges(NamedTuple):
    """Some of a mesh's edges, with their ends."""

    edges: Bools  # (n, 3) for each edge of each triangle
    corners: Bools  # (n, 3) and for each corner

    @staticmethod
    def of(mesh: Mesh, edges: Bools) -> "_MarkedEdges":
        ends = np.zeros(len(mesh.vertices), bool)
        ends[mesh.triangles[edges | np.roll(edges, 1, axis=1)]] = True
        return _MarkedEdges(edges, ends[mesh.triangles])

    def hold(self, points: MeshPoints) -> Bools:
        """Whether they hold each of some points that are on an edge or at a corner."""
        triangle = points.triangle
        return np.where(points.edge >= 0, self.edges[triangle, points.edge], self.corners[triangle, points.corner])


class MeshDesign:
    """A design that is a mesh, closed or open.

    A point is on the side that the angle-weighted normal at its closest point says (Bærentzen and Aanæs, 2005).
    """

    faces: tuple[DesignFace, ...] = (DesignFace("design"),)

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh = mesh.without_repeats()
        self._tree = build_tree(mesh)
        self._shells = shells = find_shells(mesh, self._tree)
        self.bounds, self.area_mm2 = mesh.bounds, float(mesh.areas.sum())
        self._turn_to(shells.side)
        bends = bends_rad(mesh, shells.mate, self._normals)
        self._errors = chord_errors(mesh, shells.mate, bends)
        numbers = mesh.model_faces
        self._pieces = smooth_pieces(shells.mate, bends, self._normals) if numbers is None else numbers
        self._rim = _MarkedEdges.of(mesh, shells.mate.reshape(-1, 3) == RIM)
        self._sharp = _MarkedEdges.of(mesh, (np.abs(bends) >= SHARP_RAD) | (shells.mate.reshape(-1, 3) < 0))
        # Each convex edge is listed once, as a triangle's number times three and the edge's.
        self._ridges = np.flatnonzero((bends.ravel() >= SHARP_RAD) & (shells.mate > np.arange(len(shells.mate))))

    def _turn_to(self, side: Floats) -> None:
        mesh = self._mesh
        self._normals = mesh.normals * side[:, None]
        self._vertex_normals = np.zeros_like(mesh.vertices)
        for k in range(3):
            corner = mesh.corner(k)
            angle = np.arctan2(2 * mesh.areas, dots(mesh.corner(k + 1) - corner, mesh.corner(k + 2) - corner))
            for c in range(3):
                weights = angle * self._normals[:, c]
                self._vertex_normals[:, c] += np.bincount(mesh.triangles[:, k], weights, len(mesh.vertices))

    def facing(self, outward: Callable[[Floats], Floats]) -> Design:
        """The design with each open shell turned to agree, over most of its area, with the `outward` normals."""
        shells, areas = self._shells, self._mesh.areas
        is_open = ~shells.closed[shells.shell]
        if not (areas * is_open).any():
            return self
        triangle, at = self._spread(areas * is_open, _VOTES)
        unasked = np.flatnonzero(is_open & ~np.isin(shells.shell, shells.shell[triangle]))
        unasked = unasked[np.unique(shells.shell[unasked], return_index=True)[1]]
        triangle = np.concatenate([triangle, unasked])
        at = np.concatenate([at, self._mesh.vertices[self._mesh.triangles[unasked]].mean(axis=1)])
        agrees = shells.side[triangle] * dots(outward(at), self._mesh.normals[triangle])
        votes = np.bincount(shells.shell[triangle], agrees, len(shells.closed))
        turned = copy.copy(self)
        turned._turn_to(shells.side * np.where(votes < 0, -1.0, 1.0)[shells.shell])
        return turned

    def nearest(self, points: Floats) -> ClosestPoints:
        """The mesh's closest point to each of `points`, with the signed distance."""
        found = nearest(self._tree, points)
        off = points - found.at
        closest = self._closest(found.at, found.triangle, dots(off, self._normals[found.triangle]))
        # Only at an edge or a corner is the way to the point not along the triangle's own normal.
        rows = np.flatnonzero((found.edge >= 0) | (found.corner >= 0))
        off, found = off[rows], found[rows]
        mate = self._shells.mate.reshape(-1, 3)[found.triangle, found.edge]
        of_edge = closest.normal[rows] + self._normals[mate // 3] * (mate >= 0)[:, None]
        of_corner = self._vertex_normals[self._mesh.triangles[found.triangle, found.corner]]
        side = np.where(dots(off, np.where((found.edge >= 0)[:, None], of_edge, of_corner)) < 0, -1.0, 1.0)
        length = np.linalg.norm(off, axis=1)
        aside = length**2 - closest.distance[rows] ** 2
        closest.beyond_rim[rows] = self._rim.hold(found) & (aside > _ON_RIM**2)
        closest.on_edge[rows] = self._sharp.hold(found)
        closest.distance[rows] = side * length
        apart = length > _ON_RIM
        closest.normal[rows[apart]] = units(off[apart]) * side[apart, None]
        return closest

    def hit(self, points: Floats, ways: Floats) -> ClosestPoints:
        """Where rays from `points` along `ways` first meet the mesh; `at` and `distance` are NaN for a miss."""
        length, triangle = first_hits(self._tree, points, ways)
        at = points + ways * np.where(np.isfinite(length), length, np.nan)[:, None]
        return self._closest(at, triangle, dots(points - at, self._normals[triangle]))

    def samples(self, count: int) -> ClosestPoints:
        """Points spread over the mesh that each stand for the same area, and are the same at every call."""
        triangle, at = self._spread(self._mesh.areas, count)
        return self._closest(at, triangle, np.zeros(count))

    def landmarks(self) -> ClosestPoints:
        """The middle of the largest triangle of each piece."""
        triangle = least_of_each(-self._mesh.areas, self._pieces)
        triangle = triangle[self._mesh.areas[triangle] > _SPECK]
        at = self._mesh.vertices[self._mesh.triangles[triangle]].mean(axis=1)
        return self._closest(at, triangle, np.zeros(len(at)))

    def edges(self, apart: float) -> ClosestPoints:
        """Points on the sharp convex edges, both ends included. They are further apart if there would be too many."""
        triangle, corner = np.divmod(self._ridges, 3)
        start, end = (self._mesh.vertices[self._mesh.triangles[triangle, k % 3]] for k in (corner, corner + 1))
        lengths = np.linalg.norm(end - start, axis=1)
        counts = np.ceil(lengths / max(apart, lengths.sum() / _MOST_ON_EDGES)).astype(np.int64) + 1
        edge, share = along_each(counts)
        found = self._closest(start[edge] + share[:, None] * (end - start)[edge], triangle[edge], np.zeros(len(edge)))
        other = self._shells.mate[self._ridges[edge]] // 3
        normal, error = units(found.normal + self._normals[other]), np.maximum(found.error, self._errors[other])
        return replace(found, normal=normal, error=error, on_edge=np.ones(len(edge), bool))

    def _closest(self, at: Floats, triangle: Ints, distance: Floats) -> ClosestPoints:
        closed = self._shells.closed[self._shells.shell[triangle]]
        on_edge, beyond_rim = np.zeros((2, len(at)), bool)
        face = np.zeros(len(at), np.int16)
        piece, numbers = self._pieces[triangle], self._mesh.model_faces
        model_face = np.zeros(len(at), np.int32) if numbers is None else numbers[triangle]
        normal, error = self._normals[triangle], self._errors[triangle]
        return ClosestPoints(at, normal, distance, face, error, closed, on_edge, beyond_rim, piece, model_face)

    def _spread(self, areas: Floats, count: int) -> tuple[Ints, Floats]:
        """Points that each stand for the same share of `areas`, with their triangles."""
        total = np.cumsum(areas)
        triangle = np.searchsorted(total, (np.arange(count) + 0.5) * total[-1] / count)
        shares = (0.5 + np.arange(count)[:, None] * _SPREAD) % 1
        shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
        a, b, c = self._mesh.vertices[self._mesh.triangles[triangle]].transpose(1, 0, 2)
        return triangle, a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a)
