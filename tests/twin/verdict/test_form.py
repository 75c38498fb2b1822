"""The form under a profile's marks."""

import numpy as np
import pytest

from twin.roughness.form import form_of


def test_the_form_has_no_step_where_chords_give_way_to_a_smooth_path():
    """Two chords of 1.5 mm on a radius of 140 stand c² / 8R = 2 µm over it at their ends. An arc follows them."""
    x = np.linspace(-2.5, 2.5, 256)
    nearest = np.where(x < -0.95, -1.7, -0.2)
    marks = 0.002 * np.maximum(1 - np.abs(x - nearest) / 0.75, 0) ** 2
    crests = np.zeros(len(x))
    crests[np.searchsorted(x, [-1.7, -0.2]) - 1] = 0.002
    arc = -(x**2) / 280 + 0.02 * np.maximum(x - 1, 0) ** 2
    form = form_of(x, arc + marks, crests, x > -0.2, 0.22)
    assert form.at(x) == pytest.approx(arc, abs=0.0003)
