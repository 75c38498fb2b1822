"""Form removal, the Gaussian filter and roughness parameters. Heights may hold NaN, which is left out."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from kinematics.support.arrays import Floats
from twin.model.result import Limits, Roughness

# The ISO 4288 table: the cut-offs, and the RSm (mm) or Ra (µm) up to which each but the last is used.
CUTOFFS = (0.08, 0.25, 0.8, 2.5, 8.0)
_RSM_UP_TO = (0.04, 0.13, 0.4, 1.3)
_RA_UP_TO = (0.02, 0.1, 2.0, 10.0)
# A spacing right on a boundary, such as a stepover of 0.4, must not be tipped over it by the last digit.
_ON_BOUNDARY = 0.995
# ISO 21920-3 takes the cut-off from the drawing's limit: by the same Ra, or by this Rz. With no limit it is 0.8 mm.
_RZ_UP_TO = (0.16, 0.8, 16.0, 80.0)
_DEFAULT_CUTOFF = 0.8
SECTIONS = 5
# No cell is shorter than this many mm.
_SHORTEST_CELL = 0.1
# Of the form. At 4, a radius of 5 mm leaves enough behind to raise an unfiltered Rz by 6%.
_DEGREE = 6
# ISO 16610-21: with this constant, a sine as long as the cut-off keeps half its height.
_ALPHA = math.sqrt(math.log(2) / math.pi)
# A peak or valley of less than this share of Rz is not an element of the profile (ISO 4287).
_DISCRIMINATION = 0.1
# Nor is one that is narrower than this share of the sampling length (ISO 4287), unless most of the others are as fine.
_NARROWEST, _AS_FINE = 0.01, 0.25
# Below this many µm a profile is flat: what is left is the solver's own tolerance.
FLAT_UM = 0.01
# Elements whose widths vary by less than this share of their mean make a periodic profile.
_REGULAR = 0.25


def cutoff_for(rsm_mm: float | None, ra_um: float) -> float:
    """The table's cut-off for a periodic profile, or for another if `rsm_mm` is None."""
    return CUTOFFS[bisect_left(_RA_UP_TO, ra_um) if rsm_mm is None else bisect_left(_RSM_UP_TO, rsm_mm * _ON_BOUNDARY)]


def cutoffs_for_spacings(rsm_mm: Floats) -> Floats:
    """`cutoff_for` many periodic profiles."""
    return np.array(CUTOFFS)[np.searchsorted(_RSM_UP_TO, rsm_mm * _ON_BOUNDARY)]


def cutoffs_for_limits(limits: Limits) -> tuple[float, float]:
    """The cut-offs of ISO 21920 for Ra and for Rz. One that has no limit takes the other's."""
    for_ra = CUTOFFS[bisect_left(_RA_UP_TO, limits.ra_um)] if limits.ra_um else None
    for_rz = CUTOFFS[bisect_left(_RZ_UP_TO, limits.rz_um)] if limits.rz_um else None
    return for_ra or for_rz or _DEFAULT_CUTOFF, for_rz or for_ra or _DEFAULT_CUTOFF


def running_mean(z: Floats, width: int, axis: int) -> Floats:
    """Means of `width` neighbours along an axis; NaN where one of them is."""
    z = np.moveaxis(z, axis, 0)
    sums = np.zeros((2, len(z) + 1, *z.shape[1:]))
    np.cumsum(np.nan_to_num(z), axis=0, out=sums[0, 1:])
    np.cumsum(np.isnan(z), axis=0, out=sums[1, 1:])
    total, missing = sums[:, width:] - sums[:, :-width]
    return np.moveaxis(np.where(missing > 0, np.nan, total / width), 0, axis)


def cell_size(period: float) -> float:
    """The least whole number of periods that is long enough to fit a form to; `period` is 0 where there is none."""
    return period * math.ceil(max(_SHORTEST_CELL / period - 0.2, 1.0)) if period > 0 else _SHORTEST_CELL


@lru_cache(maxsize=32)
def _legendre(count: int, degree: int) -> tuple[Floats, Floats, Floats]:
    """Legendre's polynomials at `count` points from -1 to 1, their slopes, and their sums up to each point."""
    basis = legendre.legvander(np.linspace(-1, 1, count), degree)
    rates = basis[:, :degree] @ legendre.legder(np.eye(degree + 1)) if degree else np.zeros((count, 1))
    return basis, rates, np.vstack([np.zeros(degree + 1), np.cumsum(basis, axis=0)])


def remove_form(z: Floats, steps: Sequence[float], cells: Sequence[float]) -> Floats:
    """Heights (m, n) above their own form, along the form's normal."""
    form, tilt = fit_form(z, steps, cells)
    residual: Floats = (z - form) / np.sqrt(1 + tilt)
    return residual


def fit_form(z: Floats, steps: Sequence[float], cells: Sequence[float]) -> tuple[Floats, Floats]:
    """The form of heights (m, n), and the square of its slope.

    The form is a polynomial whose degree is lower in a direction with few cells. It is fitted to the means over
    one cell, a whole number of periods long, so that it takes none of the roughness with it.
    """
    smooth, bases, fitted, slopes = z, [], [], []
    for axis, (count, step, cell) in enumerate(zip(z.shape, steps, cells, strict=True)):
        width = max(round(cell / step), 1) if count * step >= 2 * cell else 1
        degree = min(max(2 * int(count * step / cell / 3), 2), _DEGREE, count - 1)
        basis, rates, sums = _legendre(count, degree)
        bases.append(basis)
        slopes.append(rates * (2 / (max(count - 1, 1) * step)))
        every = max((count - width) // (48 if min(z.shape) > 1 else 400), 1)
        fitted.append((sums[width::every] - sums[: count - width + 1 : every]) / width)
        if count > 1:
            smooth = np.take(running_mean(smooth, width, axis), np.arange(0, count - width + 1, every), axis)
    terms = np.add.outer(np.arange(bases[0].shape[1]), np.arange(bases[1].shape[1])) <= _DEGREE
    known = np.isfinite(smooth)
    if not known.any():
        return np.full(z.shape, np.nan), np.zeros(z.shape)
    weights = np.zeros(terms.shape)
    design = np.einsum("ia,jb->ijab", *fitted)[known][:, terms]
    # Legendre's polynomials are so nearly orthogonal that the normal equations lose nothing, and they are far quicker.
    weights[terms] = np.linalg.lstsq(design.T @ design, smooth[known] @ design)[0]
    tilt = (slopes[0] @ weights @ bases[1].T) ** 2 + (bases[0] @ weights @ slopes[1].T) ** 2
    return bases[0] @ weights @ bases[1].T, tilt


def _gaussian(z: Floats, step: float, cutoff: float, axis: int) -> Floats:
    count = z.shape[axis]
    size = 1 << math.ceil(math.log2(count + min(cutoff / step, 4 * count) + 1))
    x = np.minimum(np.arange(size), size - np.arange(size)) * step
    response = np.fft.rfft(np.exp(-math.pi * (x / (_ALPHA * cutoff)) ** 2)).real
    spectrum = np.fft.rfft(np.moveaxis(z, axis, -1), size) * response
    return np.moveaxis(np.fft.irfft(spectrum, size)[..., :count], -1, axis)


def high_pass(z: Floats, steps: Sequence[float], cutoff: float) -> Floats:
    """`z` less its Gaussian mean line (ISO 16610-21) or surface (-61), along its last len(steps) axes.

    Beside an end or a gap, the weights that are left are scaled up to sum to one.
    """
    known = np.isfinite(z)
    both = np.stack([np.where(known, z, 0.0), known])
    for axis, step in enumerate(steps, -len(steps)):
        both = _gaussian(both, step, cutoff, axis)
    roughness: Floats = z - both[0] / np.maximum(both[1], 1e-9)
    return roughness


def element_widths(z: Floats, least: float, narrowest: float) -> Floats:
    """The widths, in points, of a profile's elements: each a peak and a valley that reach past ±`least`.

    A spike of less than `narrowest` points is neither.
    """
    runs = np.diff(np.flatnonzero(np.diff(z > 0)), prepend=-1, append=len(z) - 1)
    wide = runs >= min(narrowest, _AS_FINE * runs.mean())
    wide[[0, -1]] = True  # the profile's ends have cut these short
    beyond = np.flatnonzero((np.abs(z) > least) & np.repeat(wide, runs))
    rises = beyond[1:][(z[beyond[1:]] > 0) & (z[beyond[:-1]] < 0)]
    upward = np.flatnonzero((z[:-1] <= 0) & (z[1:] > 0))
    before = upward[np.searchsorted(upward, rises) - 1]
    return np.diff(before + z[before] / (z[before] - z[before + 1]))


def parameters(z_um: Floats, step: float, sections: int) -> tuple[Roughness, bool]:
    """The parameters of a roughness profile that is `sections` sampling lengths long, and whether it is periodic."""
    z = z_um - z_um.mean()
    rz = float(np.mean([np.ptp(section) for section in np.array_split(z, sections)]))
    narrowest = _NARROWEST * len(z) / sections
    widths = element_widths(z, _DISCRIMINATION * rz, narrowest) * step if rz > FLAT_UM else np.empty(0)
    rsm = float(widths.mean()) if len(widths) else None
    found = Roughness(float(np.abs(z).mean()), float(z.std()), rz, float(np.ptp(z)), rsm, None, len(z) * step)
    return found, len(widths) > 0 and bool(widths.std() < _REGULAR * widths.mean())
