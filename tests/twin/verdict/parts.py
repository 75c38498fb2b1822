"""Small three-axis parts, and the closed forms of their marks."""

import math

import numpy as np
import pytest

import twin
from tests.twin.jobs import write_job

# The Ra of a row of shallow arcs, as a share of their height.
RA_OF_ARCS = 4 / (9 * math.sqrt(3))
# Left out of the default set, and run by .ci/run.
SLOW = pytest.mark.validation
BALL = 'shape = "ball"\ndiameter = 6'


def flat(diameter, dish_deg=0):
    """An end mill with two flutes. With None, its dish is not stated."""
    dish = "" if dish_deg is None else f"dish_deg = {dish_deg}\n"
    return f'shape = "flat"\ndiameter = {diameter}\nflutes = 2\n{dish}'


def cusp_um(stepover, radius=3.0):
    return 1000 * (radius - math.sqrt(radius**2 - stepover**2 / 4))


def filtered_ra(stepover, radius, cutoff):
    """Of a row of arcs, by its Fourier series and the Gaussian filter's transmission."""
    x = (np.arange(4096) / 4096 - 0.5) * stepover
    waves = np.fft.rfft(1000 * (radius - np.sqrt(radius**2 - x**2)))
    waves *= 1 - 0.5 ** ((cutoff * np.arange(len(waves)) / stepover) ** 2)
    return np.abs(np.fft.irfft(waves)).mean()


def operation(strokes, *, tool=1, name=None, feed=600, rpm=10000):
    """G-code that plunges to the first point of each stroke, feeds through the others, and lifts."""
    text = [f"(OPERATION: {name})"] if name else []
    text += [f"T{tool} M6", f"S{rpm} M3", f"G43 H{tool}"]
    for stroke in strokes:
        text.append(f"G0 X{stroke[0][0]:.6f} Y{stroke[0][1]:.6f} Z5")
        text += [f"G1 X{x:.6f} Y{y:.6f} Z{z:.6f} F{feed}" for x, y, z in stroke]
        text.append("G0 Z5")
    return "\n".join(text) + "\n"


def along_x(places, start, end, z=0.0):
    """A stroke at each of these y, or at each (y, z)."""
    return [[(x, *(place if np.ndim(place) else (place, z))) for x in (start, end)] for place in places]


def program(*operations):
    return "G21 G90 G17 G94\n" + "".join(operations) + "M30\n"


def load(folder, text, *, design=None, keys="", more="", **job):
    """`design` is a mesh, and `keys` are further keys of its table."""
    if design is not None:
        design.export(folder / "design.stl")
        more += f'\n[design]\nfile = "design.stl"\n{keys}\n'
    return twin.load_job(write_job(folder, text, more=more, machine="3-axis", **job))


def judged(folder, text, **job):
    return twin.check(load(folder, text, **job), ideal=True)


def stock_with_rays(low, high, resolution):
    return f"box = {[list(low), list(high)]}\nresolution = {resolution}"


def of_kind(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]


def ras(result):
    """Every Ra that a zone has, in either direction."""
    found = [profile.ra_um for zone in result.zones for profile in (zone.across, zone.along)]
    return [ra for ra in found if ra is not None]


def assert_figures_agree(result):
    """The headline, the map, the zones and the coverage are one result."""
    low, high, mapped = result.deviation.min_um, result.deviation.max_um, result.roughness_map
    for zone in result.zones:
        assert zone.deviation_um is None or low - 0.02 <= zone.deviation_um <= high + 0.02, zone.name
    assert mapped.max_ra_um == max(ras(result), default=None)
    if result.verdict == "pass":
        assert (result.coverage.failed_mm2, result.coverage.unjudged_mm2) == (0, 0)
        assert result.coverage.passed_mm2 > 0
