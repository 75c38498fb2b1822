"""Smooth surfaces through grids of points, and the nearest point on them.

A quintic spline through the grid gives the slopes at its nodes, and bicubic Hermite patches join those. The
parameters (a, b) count the grid's rows and columns.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinematics.support.arrays import Floats, Records
from kinematics.support.jit import helper, inline, kernel
from kinematics.support.threads import in_slices
from kinematics.support.vectors import Vec, along, as_vec, clamp, cross, dot, load, norm, store, sub, unit

# The search starts from the nearest of about this many nodes in each direction.
_STARTS = 8
_START = np.dtype([("at", "f8", 3), ("a", "f8"), ("b", "f8")], align=True)


@inline
def _hermite(t: float) -> tuple[tuple[float, float, float, float], tuple[float, float, float, float]]:
    """The weights of the first value, the first slope, the second value and the second slope, and their rates."""
    u = 1.0 - t
    weights = u * u * (1.0 + 2.0 * t), t * u * u, t * t * (1.0 + 2.0 * u), -t * t * u
    return weights, (-6.0 * t * u, u * (u - 2.0 * t), 6.0 * t * u, t * (t - 2.0 * u))


@helper
def _evaluate(nodes: Floats, a: float, b: float) -> tuple[Vec, Vec, Vec]:
    """The point, and its rates with a and with b. `nodes` (2m, 2n, 3) has each value followed by its slope."""
    i, j = min(int(a), nodes.shape[0] // 2 - 2), min(int(b), nodes.shape[1] // 2 - 2)
    (in_a, rate_a), (in_b, rate_b) = _hermite(a - i), _hermite(b - j)
    point = with_a = with_b = (0.0, 0.0, 0.0)
    for k in range(4):
        row = rate = (0.0, 0.0, 0.0)
        for m in range(4):
            node = nodes[2 * i + k, 2 * j + m, 0], nodes[2 * i + k, 2 * j + m, 1], nodes[2 * i + k, 2 * j + m, 2]
            row, rate = along(row, node, in_b[m]), along(rate, node, rate_b[m])
        point, with_a, with_b = along(point, row, in_a[k]), along(with_a, row, rate_a[k]), along(with_b, rate, in_a[k])
    return point, with_a, with_b


@kernel
def _at(nodes: Floats, places: Floats, points: Floats, normals: Floats) -> None:
    for row in range(len(places)):
        point, with_a, with_b = _evaluate(nodes, places[row, 0], places[row, 1])
        store(points, row, 0, point)
        store(normals, row, 0, cross(with_a, with_b))


@kernel
def _project(nodes: Floats, starts: Records, points: Floats, closest: Floats, normals: Floats, places: Floats) -> None:
    """Find closest points, by Gauss-Newton from the nearest start. At a rim it goes on along the rim."""
    last_a, last_b = nodes.shape[0] // 2 - 1.0, nodes.shape[1] // 2 - 1.0
    for row in range(len(points)):
        target = load(points, row, 0)
        least, a, b = math.inf, 0.0, 0.0
        for k in range(len(starts)):
            off = sub(as_vec(starts[k]["at"]), target)
            if dot(off, off) < least:
                least, a, b = dot(off, off), starts[k]["a"], starts[k]["b"]
        least, last_good_a, last_good_b = math.inf, a, b
        for _ in range(40):
            point, with_a, with_b = _evaluate(nodes, a, b)
            # Further behind a hollow than its radius, a whole step overshoots, and is halved.
            if norm(sub(target, point)) > least:
                a, b = 0.5 * (a + last_good_a), 0.5 * (b + last_good_b)
                continue
            least, last_good_a, last_good_b = norm(sub(target, point)), a, b
            off, aa, ab, bb = sub(target, point), dot(with_a, with_a), dot(with_a, with_b), dot(with_b, with_b)
            pull_a, pull_b = dot(off, with_a), dot(off, with_b)
            free_a = a + (pull_a * bb - pull_b * ab) / (aa * bb - ab * ab + 1e-30)
            next_a = clamp(clamp(free_a, a - last_a / 4, a + last_a / 4), 0.0, last_a)
            next_b = clamp(b + (pull_b - ab * (next_a - a)) / (bb + 1e-30), 0.0, last_b)
            if next_b == 0.0 or next_b == last_b:
                next_a = a + (pull_a - ab * (next_b - b)) / (aa + 1e-30)
                next_a = clamp(clamp(next_a, a - last_a / 4, a + last_a / 4), 0.0, last_a)
            # A closest point that is off by e along the surface changes the distance only by e² times the curvature.
            moved = norm(along(along((0.0, 0.0, 0.0), with_a, next_a - a), with_b, next_b - b))
            if moved < 1e-4 + 0.01 * norm(off):
                break
            a, b = next_a, next_b
        store(closest, row, 0, point)
        store(normals, row, 0, unit(cross(with_a, with_b)))
        places[row, 0], places[row, 1] = a, b


@dataclass(frozen=True, eq=False)
class SplineSurface:
    """The smooth surface through a grid of points, with one side as its outside."""

    points: Floats  # (m, n, 3)
    side: float = 1.0  # 1 if the normal is ∂/∂a × ∂/∂b, or else -1

    @cached_property
    def _nodes(self) -> Floats:
        from scipy.interpolate import make_interp_spline

        nodes = self.points
        for axis, count in enumerate(self.points.shape[:2]):
            index = np.arange(count)
            slopes = make_interp_spline(index, nodes, k=min(5, count - 1), axis=axis).derivative()(index)
            nodes = np.stack([nodes, slopes], axis=axis + 1).reshape(*nodes.shape[:axis], -1, *nodes.shape[axis + 1 :])
        return np.ascontiguousarray(nodes)

    @cached_property
    def _starts(self) -> Records:
        a, b = np.meshgrid(*(np.unique(np.linspace(0, last, _STARTS).round().astype(int)) for last in self.last))
        starts = np.empty(a.size, _START)
        starts["at"], starts["a"], starts["b"] = self.points[a, b].reshape(-1, 3), a.ravel(), b.ravel()
        return starts

    @property
    def last(self) -> Floats:
        """The greatest a and b."""
        return np.array([count - 1.0 for count in self.points.shape[:2]])

    def at(self, up: Floats | float, along_face: Floats | float) -> tuple[Floats, Floats]:
        """Points and unit normals at shares (0 to 1) of the rows and of the columns, which are broadcast."""
        shares = np.stack(np.broadcast_arrays(up, along_face), axis=-1)
        points, normals = np.empty((2, shares.size // 2, 3))
        _at(self._nodes, np.clip(shares.reshape(-1, 2), 0, 1) * self.last, points, normals)
        normals = self.side * normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        return points.reshape(*shares.shape[:-1], 3), normals.reshape(*shares.shape[:-1], 3)

    def grid(self, rows: int, columns: int) -> tuple[Floats, Floats]:
        """Points and unit normals (rows, columns, 3) at even steps from rim to rim."""
        return self.at(np.linspace(0, 1, rows)[:, None], np.linspace(0, 1, columns))

    def nearest(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The closest point to each, the unit normal there, and its place (n, 2) as shares of the rows and columns."""
        points, nodes, starts = np.ascontiguousarray(points, float), self._nodes, self._starts
        closest, normals = np.empty((2, len(points), 3))
        places = np.empty((len(points), 2))

        def work(rows: slice) -> None:
            _project(nodes, starts, points[rows], closest[rows], normals[rows], places[rows])

        in_slices(work, len(points), 16384)
        return closest, self.side * normals, places / self.last


def facing_surfaces(first: Floats, second: Floats) -> tuple[SplineSurface, SplineSurface]:
    """Two flanks' grids as surfaces whose normals point into the gap between them."""
    surfaces = []
    for own, other in ((first, second), (second, first)):
        middle, normal = SplineSurface(own).at(0.5, 0.5)
        surfaces.append(SplineSurface(own, float(np.sign((SplineSurface(other).at(0.5, 0.5)[0] - middle) @ normal))))
    return surfaces[0], surfaces[1]
