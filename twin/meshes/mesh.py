"""Triangles that share their corners."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinematics.support.arrays import Floats, Ints

# Corners that round to the same multiple of this many mm are one vertex.
_WELD = 1e-5
# Odd multipliers that mix three integers into one key. Two of a million rows share a key once in 10⁷ meshes.
_MIX = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of triangles. Edge k of a triangle runs from its corner k to the next. The winding means nothing."""

    vertices: Floats  # (v, 3)
    triangles: Ints  # (n, 3)
    model_faces: Ints | None = None  # (n,) the number, from 1, of each triangle's face in a STEP model

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The low and the high corner of the box round the vertices."""
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def corner(self, k: int) -> Floats:
        """The place (n, 3) of every triangle's corner k, which counts on round the triangle."""
        return self.vertices[self.triangles[:, k % 3]]

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        first = self.corner(0)
        span = np.cross(self.corner(1) - first, self.corner(2) - first)
        length = np.linalg.norm(span, axis=1)
        return span / np.maximum(length, 1e-300)[:, None], length / 2

    @property
    def normals(self) -> Floats:
        """Each triangle's unit normal by its winding; zero for one with no area."""
        return self._spans[0]

    @property
    def areas(self) -> Floats:
        """Each triangle's area in mm²."""
        return self._spans[1]

    def edge_keys(self) -> Ints:
        """A number for each edge of each triangle (3n,), the same wherever it joins the same two vertices."""
        start, end = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        return np.minimum(start, end).astype(np.int64) * len(self.vertices) + np.maximum(start, end)

    def without_repeats(self) -> "Mesh":
        """The mesh with only the first of any triangles that have the same corners; itself if none do."""
        first = np.unique(_keys(np.sort(self.triangles, axis=1)), return_index=True)[1]
        if len(first) == len(self.triangles):
            return self
        kept = np.sort(first)
        return Mesh(self.vertices, self.triangles[kept], None if self.model_faces is None else self.model_faces[kept])


def welded(vertices: Floats, triangles: Ints, model_faces: Ints | None = None) -> Mesh:
    """A mesh in which corners at one place are one vertex.

    Unused vertices, and triangles that lose a corner, are dropped.
    """
    _, first, number = np.unique(_keys(np.rint(vertices / _WELD)), return_index=True, return_inverse=True)
    triangles = number[triangles]
    whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    triangles = triangles[whole]
    used = np.zeros(len(first), bool)
    used[triangles] = True
    renumbered = (np.cumsum(used) - 1)[triangles].astype(np.int32)
    return Mesh(vertices[first[used]], renumbered, None if model_faces is None else model_faces[whole])


def _keys(rows: Floats | Ints) -> Ints:
    key = np.zeros(len(rows), np.uint64)
    for column, mix in zip(rows.T, _MIX, strict=True):
        key = (key ^ column.astype(np.int64).view(np.uint64)) * mix
        key ^= key >> np.uint64(32)
    return key
