import math
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import twin
from twin.model.result import Finding
from validation.planted import reference
from validation.planted.faults import KINDS
from validation.planted.job_files import write_job
from validation.planted.pairs import draw_pair
from validation.planted.parts import SURFACES
from validation.planted.trial import mark_of, run_seed

# Between them they have every surface and every fault.
QUICK_SEEDS = (3, 6, 11, 12, 21, 31, 53, 56, 58, 71)


@pytest.mark.parametrize(("spacing", "radius"), [(0.16, 3.0), (0.08, 1.0)])
def test_the_stylus_reads_a_row_of_arcs_as_the_closed_form_does(spacing, radius):
    heights = reference.under_circles(reference.stations(0.0, 0.8), np.arange(-50, 50) * spacing, radius)
    height_um = 1000 * spacing**2 / (8 * radius)
    assert reference.read(heights) == pytest.approx((0.2566 * height_um, height_um), rel=0.01)


def test_the_filter_passes_half_of_a_wave_as_long_as_the_cut_off():
    heights = 0.001 * np.sin(math.tau * reference.stations(0.0, 2.5) / 2.5)
    # The weights end half a cut-off out, which drops 0.8% of them. That can move the mean line by twice as much of the
    # wave, and half of the wave is left to measure.
    assert reference.read(heights) == pytest.approx((1 / math.pi, 1.0), rel=0.03)


@pytest.mark.parametrize("curvature", [1 / 12, -1 / 12])
def test_cusps_on_a_cylinder_are_as_high_as_the_closed_form(curvature):
    def normals(distances):
        return np.column_stack([np.sin(distances * curvature), np.cos(distances * curvature)])

    places, touches = normals(np.linspace(0, 0.3, 301)), normals(np.array([0.0, 0.3]))
    heights = reference.under_spheres(places / curvature, places, touches * (1 / curvature + 3), 3.0)
    assert heights.max() == pytest.approx(0.3**2 / 8 * (1 / 3 + curvature), rel=0.01)


def test_the_quick_seeds_span_the_kinds():
    pairs = [draw_pair(seed) for seed in QUICK_SEEDS]
    assert {pair.surface for pair in pairs} == set(SURFACES)
    assert {pair.fault for pair in pairs} == {fault for _, fault in KINDS}


def test_a_seed_always_gives_the_same_files(tmp_path):
    first, second = (write_job(draw_pair(21), True, tmp_path / name).parent for name in "ab")
    for name in ("job.toml", "part.nc", "design.stl"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


@pytest.mark.parametrize("seed", [21, 53, 56])
def test_a_design_is_a_closed_solid_with_its_holes(seed, tmp_path):
    pair = draw_pair(seed)
    design = trimesh.load_mesh(write_job(pair, False, tmp_path).with_name("design.stl"))
    assert design.is_volume
    assert design.euler_number == 2 - 2 * len(pair.holes)


def test_a_fail_is_right_only_if_it_points_at_the_fault():
    pair = draw_pair(21)
    place = pair.setup.placed(pair.flaw.middle)

    def failing_at(at):
        findings = (Finding("leftover", "error", None, "", tuple(at)),)
        return replace(twin.Result.pending("simulated"), verdict="fail", findings=findings)

    assert mark_of(pair, True, failing_at(place)) == "right"
    assert mark_of(pair, True, failing_at(place + 30)) == "wrong place"
    assert mark_of(pair, False, failing_at(place)) == "false fail"
    assert mark_of(pair, True, replace(failing_at(place), verdict="pass")) == "false pass"


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_the_faulty_part_fails_and_its_clean_twin_passes(seed):
    faulty, clean = run_seed(seed)
    assert faulty.mark == "right", faulty.account
    assert clean.mark == "right", clean.account
