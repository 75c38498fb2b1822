"""Points that miss the design, gathered into gouges and patches of material left."""

import itertools
from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Columns, Floats, Ints
from kinematics.support.rows import components
from twin.toolpath.segments import MAX_LENGTH

# Depths within this many µm of each other are one depth.
_SAME_UM = 0.05
# Half of a cell's 26 neighbours; the other half find it in their turn.
_NEIGHBOURS = [way for way in itertools.product((-1, 0, 1), repeat=3) if way > (0, 0, 0)]


@dataclass(frozen=True, eq=False)
class DeviationPoints(Columns):
    """Points of the finished surface, each measured against the design."""

    origin: Floats  # (n, 3) where it was found
    at: Floats  # (n, 3) the deepest place near that
    normal: Floats
    deviation_um: Floats
    segment: Ints
    face: Ints
    error_um: Floats
    area: Floats  # 0 for a point between the stock's rays
    limit_um: Floats  # infinite where the job sets none
    marks_um: Floats  # how far the flutes' marks stand above it


def cells_of(points: Floats, size: float, layer: Ints) -> tuple[Ints, Ints]:
    """A number for each point's cell, and how the number changes along x, y and z. Layers share no cell."""
    cell = np.floor(points / size).astype(np.int64)
    cell -= cell.min(axis=0) - 1
    strides = np.cumprod([1, *(cell.max(axis=0) + 2)])
    return cell @ strides[:3] + layer.astype(np.int64) * strides[3], strides[:3]


def connected(at: Floats, layer: Ints, size: float, joined: tuple[Ints, Ints] | None = None) -> Ints:
    """A patch's number for each point. Those of one layer are joined if their cells touch, as are the rows `joined`."""
    if not len(at):
        return np.empty(0, np.int64)
    keys, strides = cells_of(at, size, layer)
    keys, cell = np.unique(keys, return_inverse=True)
    first, second = ([cell[rows]] for rows in joined) if joined else ([], [])
    for way in _NEIGHBOURS:
        wanted = keys + strides @ way
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        first.append(np.flatnonzero(keys[place] == wanted))
        second.append(place[first[-1]])
    return components(len(keys), np.concatenate(first), np.concatenate(second))[cell]


def gather(spots: DeviationPoints, spacing: float) -> Ints:
    """A patch's number for each spot. Spots of one face are joined if their cells, two rays wide, touch."""
    # Spots between the rays lie far apart along the path, so the path joins them.
    between = np.flatnonzero(spots.area == 0)
    between = between[np.lexsort((spots.segment[between], spots.face[between]))]
    follows = (np.diff(spots.segment[between]) <= 1) & (np.diff(spots.face[between]) == 0)
    follows &= np.linalg.norm(np.diff(spots.origin[between], axis=0), axis=1) < 2 * MAX_LENGTH
    return connected(spots.origin, spots.face, 2 * spacing, (between[:-1][follows], between[1:][follows]))


def worst_row(spots: DeviationPoints, depths_um: Floats, lines: Ints) -> int:
    """The worst spot. Of many that are as bad, it is one in the middle of those of the line that has most."""
    tied = np.flatnonzero(depths_um >= depths_um.max() - _SAME_UM)
    line, counts = np.unique(lines[spots.segment[tied]], return_counts=True)
    tied = tied[lines[spots.segment[tied]] == line[np.argmax(counts)]]
    off = spots.at[tied] - spots.at[tied].mean(axis=0)
    return int(tied[np.argmin((off * off).sum(axis=1))])
