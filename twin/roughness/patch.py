"""A face's areal roughness, from a grid of heights."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinematics.support.arrays import Floats
from twin.roughness import metrology
from twin.roughness.form import FormCurve
from twin.roughness.locate import ACROSS, ALONG, SCANS, ZoneFace, centred, outlines_round, window
from twin.roughness.outlines import PassOutlines
from twin.roughness.profiles import Profile, is_flat
from twin.roughness.topography import Topography, ZoneFrames

POINTS = 256
_FLAT_POINTS = 64  # in a direction that has no marks
# The highest grid points, round which the true peak is looked for.
PEAKS = 8
# The face's ends are looked for on this many lines each way.
_LINES = 9
# A form that is no polynomial is followed up to this slope.
_GENTLE = 0.2
# It need not be, if it is within this share of the marks' height of one.
_SLIGHT = 0.05
# Points kept to stand for the patch.
SAMPLE = 2048


@dataclass(frozen=True, eq=False)
class Patch:
    """Heights over the form, filtered, at (u[i], v[j]) of the zone's frame."""

    u: Floats
    v: Floats
    height_um: Floats  # NaN off the face
    cutoff_mm: float | None
    sa_um: float
    sq_um: float
    sz_um: float
    points: Floats  # (n, 3) a sample of it, in the part frame
    offset_um: float  # of that sample's mean from the mean surface, as it holds no whole number of marks


def measure_patch(
    surface: Topography, face: ZoneFace, profiles: tuple[Profile, Profile], fineness: int
) -> Patch | None:
    """Measure a square of five cut-offs, by the longer of the profiles', or as much of it as is on the face.

    None says that a profile could not be measured, or that too little of the square is on the face.
    """
    found = [profile.roughness for profile in profiles]
    if any(roughness.rt_um is None for roughness in found):
        return None
    cutoff = max((roughness.cutoff_mm for roughness in found if roughness.cutoff_mm), default=None)
    side = (metrology.SECTIONS + 1) * cutoff if cutoff else max(roughness.length_mm or 0.0 for roughness in found)
    counts = [(_FLAT_POINTS if is_flat(profile) else POINTS) * fineness for profile in profiles]
    axes = [_axis(surface, face, way, profiles[way], side, counts[way]) for way in (ALONG, ACROSS)]
    steps = [float(axis[1] - axis[0]) for axis in axes]
    raw = surface.patch(face.frame, *axes)
    height = _over_form(surface, raw, face, axes, max(roughness.rt_um or 0.0 for roughness in found))
    if cutoff:
        height = metrology.high_pass(height, steps, cutoff)
        run_ins = [round(cutoff / 2 / step) * (n * step >= 2 * cutoff) for n, step in zip(counts, steps, strict=True)]
        rows, columns = (slice(run_in, n - run_in) for n, run_in in zip(counts, run_ins, strict=True))
        height, raw, axes = height[rows, columns], raw[rows, columns], [axes[0][rows], axes[1][columns]]
    (i, j), (u, v) = np.nonzero(np.isfinite(height)), axes
    if len(i) < height.size // 20:
        return None
    level = float(height[i, j].mean())
    height = height - level
    known, sample = height[i, j], np.sort(np.random.default_rng(0).permutation(len(i))[:SAMPLE])
    sz = _highest(surface, face.frame, u, v, raw, height) - float(known.min())
    points = face.frame.points(0, u[i[sample]], v[j[sample]], raw[i[sample], j[sample]])
    return Patch(
        u,
        v,
        height,
        cutoff,
        float(np.abs(known).mean()),
        float(known.std()),
        sz,
        points,
        level + float(known[sample].mean()),
    )


def _axis(surface: Topography, face: ZoneFace, direction: int, profile: Profile, side: float, count: int) -> Floats:
    """The grid in one direction. It stays where the face has been seen, and out of step with its marks."""
    low, high = face.extents[direction]
    extent = max(low, min(profile.extent[0], -SCANS[0] / 2)), min(high, max(profile.extent[1], SCANS[0] / 2))
    step, period = min(side, extent[1] - extent[0]) / count, face.periods[direction]
    if direction == ALONG:
        period /= max(len(surface.tools[int(surface.segments.tool[face.segment])].flutes), 1)
    if period > 4 * step:
        golden = (3 - math.sqrt(5)) / 2
        step = period / (math.floor(period / step - golden) + golden)
    return centred(count, step) + window(extent, count * step)


def _over_form(surface: Topography, raw: Floats, face: ZoneFace, axes: list[Floats], rt_um: float) -> Floats:
    """Heights in µm over the form, with all that is not on the face left out."""
    z, steps = raw.copy(), [float(axis[1] - axis[0]) for axis in axes]
    cells, slant = [metrology.cell_size(period) for period in face.periods], np.ones(raw.shape)
    if not face.periods[ACROSS]:
        # With no cusps, the tool's body leaves the form, but for any chords, which are put back below.
        body = surface.patch(face.frame, *axes, flutes=False)
        z -= body
        slant /= np.sqrt(1 + np.sum(np.square(np.gradient(body, *steps)), axis=0))
    for direction, lines, slants in ((ALONG, z.T, slant.T), (ACROSS, z, slant)):
        x, others = axes[direction], axes[1 - direction]
        offsets = np.linspace(others[0], others[-1], _LINES)
        found = outlines_round(surface, face, direction, np.full(_LINES, x.mean()), offsets, float(np.ptp(x)))
        ends = np.pad([found.extent(row) for row in range(_LINES)], ((1, 1), (0, 0)), "edge")
        ends = np.clip(np.median(sliding_window_view(ends, 3, axis=0), axis=-1), x[0], x[-1])
        low, high = (np.interp(others, offsets, column)[:, None] for column in ends.T)
        lines[(x < low) | (x > high)] = np.nan
        middle = _LINES // 2
        if np.diff(found.marks.spans[middle])[0] < 4:
            continue
        form = found.form(middle, cells[direction])
        if face.periods[ACROSS]:
            # A line along the feed that strays over cusps has those in its form, and the other lines do not.
            strays = direction == ALONG and len(np.unique(found.found.pass_id[middle].clip(0))) > 2
            _follow_form(lines, slants, x, form, cells[direction], rt_um * (1.0 if strays else _SLIGHT))
        elif direction == ALONG:
            lines += _chords(found, middle, form, x)
    # A corner of the patch can lie wholly on another face, where no line through it meets an edge.
    for _ in range(3):
        height = metrology.remove_form(z, steps, cells) * 1000 * slant
        elsewhere = np.abs(np.nan_to_num(height)) > 5 + 4 * rt_um
        if not elsewhere.any():
            break
        z[elsewhere] = height[elsewhere] = np.nan
    return height


def _follow_form(
    lines: Floats, slants: Floats, x: Floats, form: FormCurve | None, cell: float, least_um: float
) -> None:
    """Take from parallel lines what a polynomial cannot follow of their form, if that is `least_um` or more."""
    if form is None:
        return
    below, step = np.where((x < form.x[0] - 1e-9) | (x > form.x[-1] + 1e-9), np.nan, form.at(x)), x[1] - x[0]
    polynomial, tilt = metrology.fit_form(below[None], (1.0, step), (1.0, cell))
    rest = below - polynomial[0]
    if np.isfinite(rest).any() and 1000 * (np.nanmax(rest) - np.nanmin(rest)) > least_um:
        # Where the form is steep, the marks of one line are no longer those of the next, so that is left out.
        slope = np.gradient(below, step)
        lines -= np.where(np.abs(slope) < _GENTLE, rest, np.nan)
        slants *= np.sqrt((1 + tilt[0]) / (1 + np.nan_to_num(slope) ** 2))


def _chords(found: PassOutlines, row: int, form: FormCurve | None, x: Floats) -> Floats:
    """How far a profile of the tool's body stands over its form, at x."""
    on_face = slice(*found.marks.spans[row])
    places, z = found.x[row, on_face], found.found.height[row, on_face]
    below = form.at(places) if form else metrology.fit_form(z[None], (1.0, places[1] - places[0]), (1.0, 0.1))[0][0]
    return np.interp(x, places, z - below)


def _highest(surface: Topography, frame: ZoneFrames, u: Floats, v: Floats, raw: Floats, height_um: Floats) -> float:
    """The patch's highest point. Peaks are sharp and fall between grid points, so the best few are scanned finely."""
    taken = raw * 1000 - height_um
    slope_u, slope_v = np.array(np.gradient(taken, u, v))
    bend_u, bend_v = np.gradient(slope_u, u, axis=0), np.gradient(slope_v, v, axis=1)
    inner = np.where(np.isfinite(bend_u + bend_v + taken), height_um, -np.inf)[1:-1, 1:-1]
    i, j = (index + 1 for index in np.unravel_index(np.argsort(inner, axis=None)[-PEAKS:], inner.shape))
    du, dv = (offsets.ravel() for offsets in np.meshgrid(*(centred(16, (x[1] - x[0]) / 12) for x in (u, v))))
    fine = surface.lines(frame, np.zeros(PEAKS, np.int64), u[i, None] + du, v[j, None] + dv).height * 1000
    fine -= taken[i, j, None] + slope_u[i, j, None] * du + slope_v[i, j, None] * dv
    fine -= (bend_u[i, j, None] * du**2 + bend_v[i, j, None] * dv**2) / 2
    return float(np.nanmax(np.append(fine, np.nanmax(height_um))))
