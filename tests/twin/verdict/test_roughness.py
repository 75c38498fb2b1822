"""Roughness of the whole part: one figure in map and zones, either standard, never the form, and advice that holds."""

import math

import numpy as np
import pytest

from tests.twin.jobs import named, zone_table
from tests.twin.shapes import box
from tests.twin.verdict.parts import (
    RA_OF_ARCS,
    along_x,
    assert_figures_agree,
    cusp_um,
    filtered_ra,
    flat,
    judged,
    operation,
    program,
    ras,
)


def test_the_maps_greatest_ra_is_that_of_a_zone_on_the_roughest_patch(tmp_path):
    places = [*np.arange(0, 11.9, 0.2), *np.arange(12, 18.1, 0.4)]
    text = program(operation(along_x(places, -1, 7)))
    result = judged(tmp_path, text, stock=[[0, 0, -2], [6, 18, 0.2]], more="[tolerance]\nra_um = 0.8")
    mapped = result.roughness_map
    assert result.verdict == "fail"
    assert mapped.max_ra_um == pytest.approx(filtered_ra(0.4, 3, 0.8), rel=0.03)
    assert mapped.median_ra_um == pytest.approx(RA_OF_ARCS * cusp_um(0.2), rel=0.05)
    assert mapped.max_at[1] > 12
    assert (mapped.max_ra_um, mapped.max_at) in [(zone.across.ra_um, zone.at) for zone in result.zones]
    assert_figures_agree(result)


@pytest.mark.parametrize(
    ("standard", "limit", "cutoff", "ra", "verdict"),
    [
        ("", 1.6, 2.5, 1.57, "pass"),
        ('standard = "iso-21920"', 1.6, 0.8, 0.96, "pass"),
        ('standard = "iso-4288"', 1.2, 2.5, 1.57, "fail"),
        ('standard = "iso-21920"', 3.2, 2.5, 1.57, "pass"),
    ],
)
def test_the_marks_set_the_cutoff_in_iso_4288_and_the_limit_in_iso_21920(
    tmp_path, standard, limit, cutoff, ra, verdict
):
    assert filtered_ra(0.7, 10, cutoff) == pytest.approx(ra, abs=0.01)
    text = program(operation(along_x(np.arange(0, 17, 0.7), -1, 7)))
    more = f"[tolerance]\nra_um = {limit}\n[roughness]\n{standard}"
    result = judged(tmp_path, text, tool='shape = "ball"\ndiameter = 20', stock=[[0, 0, -2], [6, 16.8, 0.1]], more=more)
    assert result.verdict == verdict
    assert result.roughness_map.max_ra_um == pytest.approx(ra, abs=0.02)
    assert {zone.across.cutoff_mm for zone in result.zones} == {cutoff}


@pytest.mark.parametrize("cutoff", ['"auto"', 2.5])
@pytest.mark.parametrize("arc", ["G2 X8 Y-5 I0 J-8", "G3 X4 Y7 I0 J4"], ids=["convex", "concave"])
def test_a_line_that_runs_into_an_arc_is_form(tmp_path, arc, cutoff):
    """The wall has only the marks of 0.03 mm a tooth, whose Ra is about 0.01 µm."""
    text = program(operation(along_x([3], -14, 0, -4)).removesuffix("G0 Z5\n") + f"{arc}\nG0 Z5\n")
    more = "[tolerance]\nra_um = 0.1\n" + zone_table((0, 0, -1.5), cutoff)
    result = judged(tmp_path, text, tool=flat(6), stock=[[-10, -4, -3], [6, 2, 0]], more=more)
    assert result.verdict == "pass"
    assert named(result).along.ra_um == pytest.approx(RA_OF_ARCS * cusp_um(0.03), abs=0.007)
    assert max(ras(result)) < 0.025


@pytest.mark.parametrize("cutoff", ['"auto"', 2.5])
@pytest.mark.parametrize("radius", [6.0, -4.0], ids=["concave", "convex"])
def test_a_plane_that_runs_into_a_fillet_across_the_feed_is_form(tmp_path, radius, cutoff):
    """The fillet begins at Y0. Its passes are spaced so that their cusps are as high as those on the plane."""
    turn = 0.25 / math.sqrt(1 - 3 / radius) / abs(radius)
    on_fillet = [(abs(radius - 3) * math.sin(a), (radius - 3) * (1 - math.cos(a))) for a in np.arange(0, 1.1, turn)]
    text = program(operation(along_x([*np.arange(-6.25, -0.1, 0.25), *on_fillet], -1, 7), feed=300))
    ra = RA_OF_ARCS * cusp_um(0.25)
    more = f"[tolerance]\nra_um = {1.25 * ra}\n" + zone_table((3, 0, 0), cutoff)
    result = judged(tmp_path, text, stock=[[0, -6, -3], [6, 3, 1.5]], more=more)
    assert result.verdict == "pass"
    assert named(result).across.ra_um == pytest.approx(ra, rel=0.1)
    assert result.roughness_map.max_ra_um == pytest.approx(ra, rel=0.1)


def over_a_slope(stepover):
    """A raster over a plane and a convex fillet of radius 12, whose cusps grow as it steepens to 42°."""
    places = [(y, math.sqrt(15**2 - max(y, 0) ** 2) - 15) for y in np.arange(-5, 11, stepover)]
    return program(operation(along_x(places, -1, 5), feed=300))


@pytest.mark.parametrize("limits", ["ra_um = 0.8", "rz_um = 4"])
def test_advice_from_the_mildest_place_holds_over_the_whole_patch(tmp_path, limits):
    job = {"stock": [[0, -5, -5], [4, 8, 0.2]], "more": f"[tolerance]\n{limits}\n" + zone_table((2, -2.5, 0), '"auto"')}
    before = judged(tmp_path, over_a_slope(0.4), **job)
    assert named(before).verdict == "fail"
    stepovers = {zone.advice.stepover_mm for zone in before.zones if zone.advice}
    assert named(before).advice.stepover_mm in stepovers
    for stepover in stepovers:
        assert judged(tmp_path, over_a_slope(stepover), **job).verdict == "pass"


def floor(folder, stepover, limits, z=0.0):
    text = program(operation(along_x(np.arange(0, 8 + stepover, stepover), -1, 7, z), feed=300))
    design = box((0, 0, -2), (6, 8, 0))
    return judged(folder, text, stock=[[0, 0, -2], [6, 8, 0.2]], design=design, more=f"[tolerance]\n{limits}")


@pytest.mark.parametrize(("limit", "z"), [(4, 0.0), (8, 0.004)])
def test_a_saving_keeps_the_crests_within_the_deviation_limit(tmp_path, limit, z):
    """Ra alone would allow a stepover of 0.54, but the crests have only 4 µm, which is a stepover of 0.31."""
    limits = f"ra_um = 3.2\ndeviation_um = {limit}"
    before = floor(tmp_path, 0.2, limits, z)
    [saving] = [zone.advice for zone in before.zones if zone.advice]
    assert (before.verdict, saving.kind) == ("pass", "saving")
    assert cusp_um(0.2) < cusp_um(saving.stepover_mm) <= 4
    assert floor(tmp_path, saving.stepover_mm, limits, z).verdict == "pass"


@pytest.mark.parametrize("margin", [0.0, 0.2])
def test_a_remedy_names_all_the_lines_that_need_it(tmp_path, margin):
    """Only the passes in the advice's lines are made again. The first and the last lie on the rim, or beyond it."""
    places = np.arange(13) * 0.5
    job = {"stock": [[0, margin, -2], [6, 6 - margin, 0.2]], "design": box((0, margin, -2), (6, 6 - margin, 0))}
    job["more"] = "[tolerance]\nra_um = 1.6\ndeviation_um = 5"

    def zigzag(places):
        stroke = [(x, y, 0) for row, y in enumerate(places) for x in ((7, -1) if row % 2 else (-1, 7))]
        return program(operation([stroke], feed=300))

    advice = next(zone.advice for zone in judged(tmp_path, zigzag(places), **job).zones if zone.advice)
    lines = 7 + 2 * np.arange(len(places))
    is_named = (lines >= advice.first_line) & (lines <= advice.last_line)
    low, high = places[is_named][[0, -1]]
    again = np.union1d(places[~is_named], [*np.arange(low, high, advice.stepover_mm), high])
    assert judged(tmp_path, zigzag(again), **job).verdict == "pass"
