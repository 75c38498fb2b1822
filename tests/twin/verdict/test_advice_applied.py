"""Advice for everyday cuts whose zone is a poor guide to the rest."""

import math

import numpy as np
import pytest

from tests.twin.verdict.parts import BALL, SLOW, along_x, flat, judged, operation, program


def advice_in(result):
    return next((zone.advice for zone in result.zones if zone.advice), None)


def test_an_end_mill_is_offered_no_stepover_that_leaves_strips(tmp_path):
    text = program(operation(along_x(np.arange(-2, 24, 5.0), -7, 15, -0.3)))
    result = judged(tmp_path, text, tool=flat(8, 1), stock=[[0, 0, -2], [8, 20, 0]], more="[tolerance]\nra_um = 3.2\n")
    assert (result.verdict, advice_in(result)) == ("pass", None)


def dome(folder, stepover):
    """A ball of radius 3 runs in circles over a sphere of radius 20."""
    lines = ["T1 M6", "S10000 M3", "G43 H1", "G0 X0 Y0 Z5", "G1 Z0 F600"]
    for angle in np.arange(stepover / 20, 0.5, stepover / 20):
        radius = 23 * math.sin(angle)
        lines += [f"G1 X{radius:.4f} Y0 Z{23 * (math.cos(angle) - 1):.4f}", f"G2 I{-radius:.4f}"]
    text = program("\n".join([*lines, "G0 Z5\n"]))
    return judged(folder, text, tool=BALL, stock=[[-6, -6, -5], [6, 6, 0.1]], more="[tolerance]\nra_um = 1.6\n")


@SLOW
def test_the_pole_of_a_dome_gets_a_stepover_that_passes(tmp_path):
    advice = advice_in(dome(tmp_path, 0.45))
    assert advice.kind == "remedy"
    assert dome(tmp_path, advice.stepover_mm).verdict == "pass"


def test_rounded_inches_do_not_make_scallops_a_raster(tmp_path):
    """The passes are 0.005 inch apart on a fillet of 0.2. Near its top, their four decimals hide that."""
    lines = ["G20", "T1 M6", "S10000 M3", "G43 H1", "G0 X-.2 Y0 Z.5", "G1 Z0 F30"]
    for k, angle in enumerate(np.linspace(0, math.pi / 2, 64)):
        lines += [f"Y{0.325 * math.sin(angle):.4f} Z{0.325 * (math.cos(angle) - 1):.4f}", f"X{-0.2 if k % 2 else 0.5}"]
    text, ball = program("\n".join([*lines, "G0 Z.5\n"])), 'shape = "ball"\ndiameter = 6.35'
    result = judged(tmp_path, text, tool=ball, stock=[[0, -3, -5], [8, 5.08, 0]], more="[tolerance]\nra_um = 0.8\n")
    assert "measured on the surface" in advice_in(result).text


def test_the_ra_that_is_promised_is_not_that_of_a_lucky_spot(tmp_path):
    """Corners of radius r leave f² / 31.2 r at a feed of f a tooth, or a quarter where the back cut falls between."""
    tool = 'shape = "bull"\ndiameter = 40\ncorner_radius = 0.8\nflutes = 4\ndish_deg = 90'
    text = program(operation(along_x([10], -25, 55, -0.5), feed=2400, rpm=2000))
    result = judged(tmp_path, text, tool=tool, stock=[[0, 0, -3], [30, 20, 0]], more="[tolerance]\nra_um = 1.6\n")
    advice = advice_in(result)
    assert advice.ra_um == pytest.approx(1000 * (advice.feed_mm_min / 8000) ** 2 / (31.2 * 0.8), rel=0.15)
