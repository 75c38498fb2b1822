"""A wall with a little draft that is cut in levels is a sawtooth, whatever the corner of the tool."""

import math

import numpy as np
import pytest

from tests.twin.verdict.parts import SLOW, along_x, flat, judged, operation, program

LIMIT = "[tolerance]\nra_um = 3.2\n"


def wall(folder, corner, step_down, height, draft_deg):
    depths = step_down * np.arange(1, round(height / step_down) + 1)
    places = [(-4 - depth * math.tan(math.radians(draft_deg)), -depth) for depth in depths]
    tool = f'shape = "bull"\ndiameter = 10\ncorner_radius = {corner}\ndish_deg = 0\n' if corner else flat(10)
    stock = [[0, -1, -height - 2], [6, 3, 0]]
    return judged(folder, program(operation(along_x(places, -7, 13))), tool=tool, stock=stock, more=LIMIT)


def true_ra(corner, step_down, draft_deg):
    """Of the envelope of the tool's outlines, each a straight side and a quarter circle, over one period."""
    depth, levels = np.linspace(0, step_down, 4000, endpoint=False), step_down * np.arange(-2, 12)[:, None]
    into_corner = depth - (levels - corner)
    back = corner - np.sqrt(np.maximum(corner**2 - np.maximum(into_corner, 0) ** 2, 0))
    slope = math.tan(math.radians(draft_deg))
    left = np.where(into_corner <= corner, levels * slope + back, np.inf).min(axis=0) - depth * slope
    return 1000 * np.abs(left - left.mean()).mean() * math.cos(math.radians(draft_deg))


@pytest.mark.parametrize(
    ("corner", "step_down", "height", "draft_deg"),
    [
        (0, 2, 6, 3),
        (0.5, 2, 8, 3),
        pytest.param(0, 4, 16, 1, marks=SLOW),
        pytest.param(1, 0.4, 4, 10, marks=SLOW),
        pytest.param(2, 3, 12, 2, marks=SLOW),
    ],
)
def test_its_ra_is_the_sawtooths_and_the_advice_passes(tmp_path, corner, step_down, height, draft_deg):
    result = wall(tmp_path, corner, step_down, height, draft_deg)
    assert result.verdict == "fail"
    assert result.roughness_map.max_ra_um == pytest.approx(true_ra(corner, step_down, draft_deg), rel=0.12)
    finer = next(zone.advice for zone in result.zones if zone.advice).stepover_mm
    assert true_ra(corner, finer, draft_deg) < 3.2
    assert wall(tmp_path, corner, finer, height, draft_deg).verdict == "pass"


@pytest.mark.parametrize(("corner", "step_down", "height", "draft_deg"), [(1, 0.33, 4, 5), (0.5, 0.19, 4, 20)])
def test_a_fine_one_passes_with_its_true_ra(tmp_path, corner, step_down, height, draft_deg):
    """The first is partly arc and partly straight. The second has a bound that reads too high at its foot."""
    result = wall(tmp_path, corner, step_down, height, draft_deg)
    assert result.verdict == "pass", result.reasons
    assert result.roughness_map.max_ra_um == pytest.approx(true_ra(corner, step_down, draft_deg), rel=0.05)
