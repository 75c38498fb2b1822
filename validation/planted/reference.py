"""A slow and obvious stylus: a profile made from the tool's circles, the Gaussian filter, Ra and Rz."""

import math
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats

SAMPLING_LENGTHS = 5
# The stylus travels half a cut-off further at each end, for the filter to run in.
TRAVEL_CUTOFFS = SAMPLING_LENGTHS + 1
_POINTS_PER_CUTOFF = 1000
# ISO 4288, for a periodic profile: the greatest RSm of each cut-off, in mm.
_CUTOFF_BY_RSM = ((0.04, 0.08), (0.13, 0.25), (0.4, 0.8), (1.3, 2.5), (math.inf, 8.0))
# The same for any other profile, by its greatest Ra in µm.
_CUTOFF_BY_RA = ((0.02, 0.08), (0.1, 0.25), (2.0, 0.8), (10.0, 2.5), (math.inf, 8.0))


class StylusReading(NamedTuple):
    """What one trace reads."""

    ra_um: float
    rz_um: float


def periodic_cutoff(rsm: float) -> float:
    """The cut-off for marks that are `rsm` apart."""
    return next(cutoff for greatest, cutoff in _CUTOFF_BY_RSM if rsm <= greatest)


def aperiodic_cutoff(ra_um: float) -> float:
    """The cut-off for a profile with no period."""
    return next(cutoff for greatest, cutoff in _CUTOFF_BY_RA if ra_um <= greatest)


def stations(middle: float, cutoff: float) -> Floats:
    """The places that a stylus reads, over five sampling lengths and the run-in."""
    count = TRAVEL_CUTOFFS * _POINTS_PER_CUTOFF
    return middle + (np.arange(count) - count / 2) * cutoff / _POINTS_PER_CUTOFF


def under_spheres(points: Floats, normals: Floats, centres: Floats, radius: float) -> Floats:
    """How far along its normal each point is from the first sphere that the normal meets. All are (n, 2) or (n, 3)."""
    heights = np.full(len(points), np.inf)
    for centre in centres:
        towards = centre - points
        along = (towards * normals).sum(axis=1)
        half_chord_squared = radius**2 - (towards**2).sum(axis=1) + along**2
        met = half_chord_squared >= 0
        heights[met] = np.minimum(heights[met], along[met] - np.sqrt(half_chord_squared[met]))
    return heights


def under_circles(places: Floats, touches: Floats, radius: float) -> Floats:
    """The heights at `places` on a straight line that circles touch at `touches`."""
    touches = touches[(touches > places.min() - radius) & (touches < places.max() + radius)]
    points = np.column_stack([places, np.zeros(len(places))])
    centres = np.column_stack([touches, np.full(len(touches), radius)])
    return under_spheres(points, np.array([[0.0, 1.0]]), centres, radius)


def read(heights: Floats) -> StylusReading:
    """Ra and Rz of the heights in mm at `stations`.

    The mean line is that of ISO 16610-21, with the weights exp(−π (x / αλc)²) and α = √(ln 2 / π), out to ±λc/2.
    Rz is the mean of the five sampling lengths' heights, as in ISO 4287.
    """
    half = _POINTS_PER_CUTOFF // 2
    alpha = math.sqrt(math.log(2) / math.pi)
    weights = np.exp(-math.pi * (np.arange(-half, half + 1) / (alpha * _POINTS_PER_CUTOFF)) ** 2)
    mean_line = np.convolve(heights, weights / weights.sum(), mode="valid")
    roughness_um = 1000 * (heights[half:-half] - mean_line)
    lengths = roughness_um.reshape(SAMPLING_LENGTHS, -1)
    return StylusReading(float(np.abs(roughness_um).mean()), float(np.ptp(lengths, axis=1).mean()))
