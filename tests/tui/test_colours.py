"""The colour scales as dichromats see them (Machado et al. 2009), in CAM02-UCS."""

import numpy as np
import pytest
from colorspacious import cspace_convert
from matplotlib.colors import to_rgba_array

from tui.dashboard import palette
from twin.display import colour_scales

# Distances: one that is seen side by side, and one that is seen at a glance. Black to white is 100.
NOTICED, PLAIN = 3, 10

pytestmark = pytest.mark.parametrize("kind", ["protanomaly", "deuteranomaly", "tritanomaly"])
deviation, roughness = (
    scale(np.zeros(1), [1.0]) for scale in (colour_scales.deviation_scale, colour_scales.roughness_scale)
)


def seen(colours, kind):
    """Rows of lightness and two coordinates of hue."""
    eye = {"name": "sRGB1+CVD", "cvd_type": kind, "severity": 100}
    rgb = cspace_convert(to_rgba_array(colours)[:, :3], eye, "sRGB1")
    return cspace_convert(rgb.clip(0, 1), "sRGB1", "CAM02-UCS")


def apart(some, others):
    return np.linalg.norm(some[:, None] - others, axis=2)


def test_no_gouge_looks_like_material_left(kind):
    colours = (deviation.under, *deviation.steps, deviation.over)
    steps, middle = seen(colours, kind), len(colours) // 2
    assert apart(steps[:middle], steps[middle + 1 :]).min() > PLAIN
    assert apart(steps, steps)[np.triu_indices(len(steps), 1)].min() > NOTICED


def test_rougher_is_lighter_and_too_rough_stands_out(kind):
    steps = seen(roughness.steps, kind)
    assert np.diff(steps[:, 0]).min() > NOTICED
    assert apart(steps, seen([roughness.over], kind)).min() > PLAIN


@pytest.mark.parametrize("ground", [palette.BACKGROUND, "#ffffff", colour_scales.UNCUT])
def test_every_colour_stands_out_from_the_terminal_the_page_and_uncut_stock(ground, kind):
    colours = (deviation.under, *deviation.steps, deviation.over, *roughness.steps, roughness.over)
    assert apart(seen(colours, kind), seen([ground], kind)).min() > NOTICED


def test_the_standings_stay_apart(kind):
    colours = seen([*colour_scales.STANDINGS.values(), palette.BACKGROUND, "#ffffff"], kind)
    assert apart(colours, colours)[np.triu_indices(len(colours), 1)].min() > NOTICED
    assert apart(colours[:4], colours[:4])[np.triu_indices(4, 1)].min() > PLAIN
    assert apart(colours[:4], seen([colour_scales.UNCUT], kind)).min() > NOTICED
