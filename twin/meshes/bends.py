"""What the angles between triangles tell of the surface that they were made from."""

import math

import numpy as np

from kinematics.support.arrays import Floats, Ints
from kinematics.support.rows import components, dots
from twin.meshes.mesh import Mesh

# An edge that bends by more than this is an edge of the part: a decagon is a circle, and an octagon is not.
SHARP_RAD = math.radians(37)
# Neighbouring facets of one curved face differ in width, and in bend, by no more than this factor.
_ALIKE = 4.0
# Triangles of one plane bend by less than this, which allows for the rounding of a file's numbers.
_COPLANAR_RAD = math.radians(0.02)
# Normals face the same way if they round to the same multiples of one over this, which is within about 15°.
_WAYS = 4


def bends_rad(mesh: Mesh, mate: Ints, normals: Floats) -> Floats:
    """The angle at each edge (n, 3) between outward `normals`: positive if convex, and 0 with no neighbour."""
    bends = np.zeros((len(normals), 3))
    for k in range(3):
        other = mate[k::3] // 3
        angle = 2 * np.arcsin(np.minimum(np.linalg.norm(normals - normals[other], axis=1) / 2, 1.0))
        convex = dots(mesh.corner(k + 2) - mesh.corner(k), normals[other]) < 0
        real = (other >= 0) & (mesh.areas > 0) & (mesh.areas[other] > 0)
        bends[:, k] = np.where(real, np.where(convex, angle, -angle), 0.0)
    return bends


def chord_errors(mesh: Mesh, mate: Ints, bends: Floats) -> Floats:
    """An estimate of how far each triangle lies from the smooth surface through its corners, in mm.

    A chord of width w that turns by θ to the next lies wθ/8 from its arc; a triangle's three edges add up.
    An edge counts only if the surface bends the same way again at the opposite corner, and the next facet is
    not much narrower. So a shallow crease between planes has no error, and nor has a plane beside a fillet.
    """
    lengths = np.column_stack([np.linalg.norm(mesh.corner(k + 1) - mesh.corner(k), axis=1) for k in range(3)])
    widths = 2 * mesh.areas[:, None] / lengths
    alike = widths <= _ALIKE * widths.ravel()[mate].reshape(-1, 3)
    errors = np.zeros(len(widths))
    for sign in (1, -1):
        gentle = np.where(np.abs(bends) < SHARP_RAD, np.maximum(sign * bends, 0.0), 0.0)
        at_vertex = np.zeros(len(mesh.vertices))
        np.maximum.at(at_vertex, mesh.triangles.ravel(), np.maximum(gentle, np.roll(gentle, 1, axis=1)).ravel())
        opposite = at_vertex[np.roll(mesh.triangles, 1, axis=1)]
        # The first facet of a fillet turns only half as far from the plane as it does to the second.
        turn = np.where(alike & (opposite * _ALIKE >= gentle), np.clip(opposite, gentle, 2 * gentle), 0.0)
        errors = np.maximum(errors, (widths * turn).sum(axis=1) / 8)
    # The last facet of a curved face has no further bend to go by, so its two triangles take their neighbours' error.
    smooth = alike & (mate.reshape(-1, 3) >= 0) & (np.abs(bends) < SHARP_RAD)
    for _ in range(2):
        beside = np.where(smooth, errors[mate // 3].reshape(-1, 3), 0.0).max(axis=1)
        errors = np.where(errors * _ALIKE < beside, beside, errors)
    return errors


def smooth_pieces(mate: Ints, bends: Floats, normals: Floats) -> Ints:
    """A number for each triangle that it shares with those that join it smoothly and face about the same way.

    A plane is one piece. A fillet is several, so the faces that it blends are not taken for one.
    """
    own, other = np.flatnonzero(mate >= 0) // 3, mate[mate >= 0] // 3
    bend, way = np.abs(bends.ravel()[mate >= 0]), np.rint(normals * _WAYS).astype(np.int8)
    joined = (bend < _COPLANAR_RAD) | ((bend < SHARP_RAD) & (way[own] == way[other]).all(axis=1))
    return components(len(normals), own[joined], other[joined])
