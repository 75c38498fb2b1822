"""Rows of shallow ridges are roughness, whatever has made them. Lettering, steps and smooth waves are not."""

import math

import numpy as np
import pytest

from tests.twin.jobs import named, zone_table
from tests.twin.verdict.parts import (
    BALL,
    RA_OF_ARCS,
    SLOW,
    along_x,
    assert_figures_agree,
    cusp_um,
    flat,
    judged,
    load,
    of_kind,
    operation,
    program,
)
from twin import check

LIMIT = "[tolerance]\nra_um = 1.6\n"
PLATE, WALL = [[0, 0, -4], [6, 12, 0.3]], [[0, 0, -3], [14, 4, 0]]


def advice_of(result):
    return " ".join(zone.advice.text for zone in result.zones if zone.advice)


def assert_too_rough(result, ra, rel=0.07):
    assert result.verdict == "fail"
    assert result.roughness_map.max_ra_um == pytest.approx(ra, rel=rel)
    assert_figures_agree(result)


def grooved(folder, places, depth, *, lettering=False):
    """A ball cuts grooves in a faced plate: before the face mill, or after it."""
    facing = operation(along_x([6], -9, 15), name="Finish", tool=2)
    grooves = operation(along_x(places, -4, 10, -depth), name="Rough")
    text = program(facing, grooves) if lettering else program(grooves, facing)
    return judged(folder, text, stock=PLATE, more=f"[tools.2]\n{flat(16)}{LIMIT}")


@pytest.mark.parametrize(("apart", "depth"), [(1.2, 0.015), pytest.param(2.5, 0.15, marks=SLOW)])
def test_grooves_that_the_finish_does_not_clean_up(tmp_path, apart, depth):
    y = np.linspace(-apart / 2, apart / 2, 2001)
    heights = 1000 * np.minimum(3 - np.sqrt(9 - y**2) - depth, 0)
    result = grooved(tmp_path, np.arange(0.4, 12, apart), depth)
    assert_too_rough(result, np.abs(heights - heights.mean()).mean())
    assert "'Rough' leaves grooves" in advice_of(result)


def test_the_same_grooves_cut_into_the_finished_face_are_lettering(tmp_path):
    assert grooved(tmp_path, np.arange(0.4, 12, 2.5), 0.15, lettering=True).verdict == "pass"


@pytest.mark.parametrize(("step", "verdict"), [(0.8, "fail"), pytest.param(0.4, "pass", marks=SLOW)])
def test_the_wall_of_a_trochoidal_slot(tmp_path, step, verdict):
    """A tool of 6 mm on loops of 4 mm leaves arcs of radius 5."""
    loops = "".join(f"G1 X{x:.3f}\nG2 J2\n" for x in np.arange(-2, 16, step))
    text = program(operation([[(-5, -6, -4)]]).removesuffix("G0 Z5\n") + loops + "G0 Z5\n")
    result = judged(tmp_path, text, tool=flat(6), stock=WALL, more=LIMIT)
    assert result.verdict == verdict
    assert result.roughness_map.max_ra_um == pytest.approx(RA_OF_ARCS * cusp_um(step, 5), rel=0.1)
    assert ("scallops" in advice_of(result)) == (verdict == "fail")


@pytest.mark.parametrize("facets", [60, pytest.param(30, marks=SLOW)])
def test_a_boss_that_is_posted_as_coarse_chords(tmp_path, facets):
    angles = np.arange(facets // 2 + 1) * math.tau / facets
    stroke = [(13 * math.cos(angle), 13 * math.sin(angle), -3) for angle in angles]
    result = judged(tmp_path, program(operation([stroke])), tool=flat(6), stock=[[-7, 6, -2], [7, 10.5, 0]], more=LIMIT)
    apothem = 13 * math.cos(math.pi / facets) - 3
    assert_too_rough(result, RA_OF_ARCS * 1000 * apothem * (1 / math.cos(math.pi / facets) - 1), rel=0.12)


def along_wall(folder, xs, ys):
    stroke = [(x, y - 2, -4) for x, y in zip(xs, ys, strict=True)]
    return judged(folder, program(operation([stroke], feed=300)), tool=flat(6), stock=WALL, more=LIMIT)


def test_a_path_that_zigzags(tmp_path):
    """The Ra of a triangular wave is a quarter of its height."""
    result = along_wall(tmp_path, np.arange(-4, 19.0), 0.02 * (np.arange(23) % 2))
    assert_too_rough(result, 20 / 4)
    assert "go in and out" in advice_of(result)


def test_a_smooth_wave_of_the_same_size_is_form(tmp_path):
    xs = np.arange(-4, 19.0, 0.05)
    assert along_wall(tmp_path, xs, 0.01 * np.sin(math.pi * xs)).verdict == "pass"


def stairs(tread, rise):
    return program(operation(along_x([(y + 3, -rise * k) for k, y in enumerate(np.arange(-1, 14, tread))], -4, 10)))


def test_wide_stairs_are_a_sawtooth_and_a_zone_on_a_tread_sees_them(tmp_path):
    job = load(
        tmp_path, stairs(2.5, 0.04), tool=flat(6), stock=PLATE, more=LIMIT + zone_table((3, 5.2, -0.08), '"auto"')
    )
    assert_too_rough(check(job, ideal=True), 40 / 4, rel=0.12)
    assert named(check(job, ideal=True, zones="named")).across.ra_um == pytest.approx(40 / 4, rel=0.12)


def test_terraces_are_faces_of_their_own(tmp_path):
    assert judged(tmp_path, stairs(2.5, 0.5), tool=flat(6), stock=PLATE, more=LIMIT).verdict == "pass"


def test_a_retract_is_not_blamed_for_the_wall_that_it_touches(tmp_path):
    text = program(operation(along_x(np.arange(0, 12.1, 0.8), -6, -3, -2)))
    result = judged(tmp_path, text, tool=flat(10), stock=[[0, 0, -4], [6, 12, 0]], more=LIMIT)
    assert_too_rough(result, RA_OF_ARCS * cusp_um(0.8, 5))
    assert "step" in advice_of(result)
    assert "rapid" not in advice_of(result)


@SLOW
def test_every_separate_patch_is_settled_however_many_fail(tmp_path):
    """Each of nine pads lacks a pass. Its ridge is 6.7 µm high, and the others 1.7."""
    places = np.delete(np.arange(0, 1.7, 0.2), 4)
    strokes = [stroke for pad in range(9) for stroke in along_x(places, 10 * pad, 10 * pad + 2, -0.2)]
    more = "[tolerance]\nrz_um = 4\n"
    result = judged(tmp_path, program(operation(strokes)), tool=BALL, stock=[[-3, -3, -2], [85, 5, 0]], more=more)
    assert sum(finding.count for finding in of_kind(result, "roughness")) == 9


@pytest.mark.parametrize(("facets", "verdict"), [(24, "fail"), pytest.param(6, "pass", marks=SLOW)])
def test_a_bore_of_coarse_chords_is_rough_and_a_hexagon_is_not(tmp_path, facets, verdict):
    """The tool rounds every corner, so the wall has no sharp ridge: only 24 waves, 3 (1 - cos 7.5°) = 26 µm high."""
    stroke = [(3 * math.cos(angle), 3 * math.sin(angle), -2) for angle in np.linspace(0, math.tau, facets + 1)]
    stock = [[-9, -9, -1.5], [9, 9, 0]]
    assert judged(tmp_path, program(operation([stroke])), tool=flat(10), stock=stock, more=LIMIT).verdict == verdict
