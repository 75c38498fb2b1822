"""Pitch deviation, against gaps that are indexed wrongly by known angles."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from controllers.sim import Simulator
from tests.shared import shared
from twin.checks.gear_pitch import pitch_of
from twin.designs.flank import gap_angle, turned
from twin.designs.gear import GearDesign
from twin.gears.cylindrical.helical import helical_plan
from twin.gears.cylindrical.involute import Gear
from twin.gears.cylindrical.spur import spur_plan
from twin.gears.double_flank.compare import one_gap
from twin.gears.writing import Posting
from twin.job.loading import load_job
from twin.model.result import GearResult
from twin.pipeline import TOOL_PATH_ONLY, run_pipeline
from twin.roughness.topography import Edges, Topography
from twin.toolpath.segments import Segments

SPUR, HELICAL = Gear(3, 24, 20, 10), Gear(3, 24, 20, 10, 25.0)


@cache
def first_gap(gear, passes=12):
    plan = helical_plan(gear) if gear is HELICAL else spur_plan(gear, passes, "equal-roll", "end-mill")
    job = one_gap(plan, Posting())
    return plan, job, run_pipeline(job, Simulator(job.program), TOOL_PATH_ONLY).segments


def measuring_radius(plan):
    rows = plan.flanks[0].points[:, 0]
    return np.interp(0.5, np.linspace(0, 1, len(rows)), np.hypot(rows[:, 0], rows[:, 1]))


def pitch(gear, errors_um, passes=None, listed=()):
    """Each gap in `errors_um` is the first one again, turned that far too much along the measuring circle."""
    cuts = []
    for order, (gap, error_um) in enumerate(errors_um.items()):
        plan, job, segments = first_gap(gear, (passes or {}).get(gap, 12))
        angle = gap_angle(gap, gear.teeth) + error_um / 1000 / measuring_radius(plan)
        start, end = (turned(poses.reshape(-1, 2, 3), angle).reshape(-1, 6) for poses in (segments.start, segments.end))
        cuts.append(replace(segments, start=start, end=end, t=segments.t + 1000 * math.pi * order))
    design = GearDesign(gear.teeth, (*errors_um, *listed), plan.flanks, plan.root)
    return pitch_of(Topography(Segments.join(cuts), Edges(job.tools), None), design)


@pytest.mark.parametrize("gear", [SPUR, HELICAL])
def test_single_pitch_is_the_greatest_step_and_total_pitch_the_range(gear):
    found = pitch(gear, {1: 0.0, 2: 4.0, 3: 11.0, 4: 9.0, 9: -6.0})
    assert (found.single_pitch_um, found.total_pitch_um) == pytest.approx((7.0, 17.0), abs=0.1)


def test_the_last_gap_is_the_first_ones_neighbour():
    assert pitch(SPUR, {1: 0.0, 24: -5.0}).single_pitch_um == pytest.approx(5.0, abs=0.05)


def test_what_the_cut_gaps_cannot_tell_is_not_known():
    assert pitch(SPUR, {1: 3.0}) == GearResult(None, None)
    assert pitch(SPUR, {1: 3.0}, listed=(13,)) == GearResult(None, None)
    assert pitch(SPUR, {1: 0.0, 3: 5.0}) == GearResult(None, pytest.approx(5.0, abs=0.05))


def test_facets_count_by_their_mean_and_not_by_where_the_circle_meets_them():
    """At mid profile, 12 passes leave a crest and 13 touch. A facet's mean is a third of its crest, r θ Δθ² / 8."""
    rolls = SPUR.tip_roll - SPUR.form_roll
    crests_um = [1000 * SPUR.base_radius * (SPUR.form_roll + rolls / 2) * (rolls / n) ** 2 / 8 for n in (11, 12)]
    along_the_circle = measuring_radius(first_gap(SPUR)[0]) / SPUR.base_radius
    found = pitch(SPUR, {1: 0.0, 2: 0.0}, passes={2: 13}).single_pitch_um
    assert found < crests_um[0] / 10
    assert found == pytest.approx((crests_um[0] - crests_um[1]) / 3 * along_the_circle, abs=0.05)


def test_a_gap_that_is_indexed_nine_micrometres_off():
    job = load_job(shared("cases/verdict/spur-gear/pitch-error.toml"))
    segments = run_pipeline(job, Simulator(job.program), TOOL_PATH_ONLY).segments
    found = pitch_of(Topography(segments, Edges(job.tools), job.blank), job.target.design)
    # C is 0.014324° off, which is 9 µm on the reference circle. The program's coordinates are rounded by 0.05 µm.
    wanted_um = 1000 * math.radians(0.014324) * measuring_radius(job.target.design)
    assert (found.single_pitch_um, found.total_pitch_um) == pytest.approx((wanted_um, wanted_um), abs=0.05)
    assert round(found.single_pitch_um) == 9
