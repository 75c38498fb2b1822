"""`read_marks` on seeded profiles that are made of circles, against the closed form of a cusp's height."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from twin.roughness.face import read_marks

SEEDS = range(200)
PASSES = 12  # on each side of the middle


@dataclass(frozen=True)
class Raster:
    """A ball's passes over a plane that may lean, seen from their end."""

    radius: float
    stepover: float
    lean: float
    step: float  # between the profile's points
    shift: float  # of the passes from the profile's middle

    @staticmethod
    def of(random):
        radius = random.uniform(1, 8)
        stepover = math.sqrt(8 * radius * random.uniform(0.001, 0.012))
        step, shift = stepover / random.uniform(16, 60), stepover * random.uniform(-0.5, 0.5)
        return Raster(radius, stepover, random.uniform(-0.15, 0.15), step, shift)

    @property
    def cusp(self):
        return cusp_height(self.radius, self.stepover)

    @property
    def places(self):
        return np.arange(-PASSES, PASSES + 1) * self.stepover

    @property
    def x(self):
        count = int((PASSES - 3) * self.stepover / self.step)
        return np.arange(-count, count + 1) * self.step

    def read(self, along, up, *, labels=None, reach=1.0):
        """The marks under balls whose centres are moved by (along, up) from that of the middle pass."""
        cos, sin = math.cos(self.lean), math.sin(self.lean)
        up = up + self.radius + 0 * along
        centre_x, centre_z = self.shift + cos * along - sin * up, sin * along + cos * up
        squares = self.radius**2 - (self.x[:, None] - centre_x) ** 2
        heights = np.where(squares > 0, centre_z - np.sqrt(np.abs(squares)), np.inf)
        run = heights.argmin(axis=1)
        label = np.zeros_like(run) if labels is None else labels.astype(np.int64)[run]
        marks = read_marks(heights.min(axis=1)[None], run[None], label[None], 0, self.step, reach * self.stepover)
        between = self.x[:-1] + self.step / 2
        is_mark = marks.mark_after[0, :-1] > 0
        first, end = marks.spans[0]
        return Reading(marks.found[0], between[is_mark], marks.mark_after[0, :-1][is_mark], self.x[[first, end - 1]])


@dataclass(frozen=True)
class Reading:
    found: np.void
    places: np.ndarray  # of the marks
    heights: np.ndarray
    face: np.ndarray  # its two ends


def cusp_height(radius, apart, form=math.inf):
    """Between two balls whose centres are `apart`, on a form of that radius. A hollow's radius is negative."""
    drop = math.sqrt(radius**2 - apart**2 / 4)
    if math.isinf(form):
        return radius - drop
    return math.copysign(math.sqrt((form + radius) ** 2 - apart**2 / 4), form) - drop - form


def rasters():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        yield f"seed {seed}", Raster.of(random), random


def test_on_a_plane_every_cusp_is_a_mark_of_its_height_and_width():
    for seed, raster, _ in rasters():
        seen = raster.read(raster.places, 0.0)
        assert seen.found["height"] == pytest.approx(raster.cusp, rel=0.02), seed
        assert seen.found["usual"] == pytest.approx(raster.cusp, rel=0.02), seed
        assert seen.found["spacing"] == pytest.approx(raster.stepover, rel=0.02), seed
        assert seen.heights[1:-1] == pytest.approx(raster.cusp, rel=0.02), seed
        assert np.diff(seen.places) == pytest.approx(raster.stepover * math.cos(raster.lean), abs=raster.step), seed
        assert seen.found["marks"] == len(seen.places) >= 2 * (PASSES - 4), seed


@pytest.mark.parametrize("side", [1, -1], ids=["convex", "concave"])
def test_the_forms_curvature_changes_a_cusp_as_the_closed_form_says(side):
    for seed, raster, random in rasters():
        form = side * max(raster.radius * random.uniform(2, 10), 20 * raster.stepover)
        angles, centres = raster.places / form, form + raster.radius
        seen = raster.read(centres * np.sin(angles), centres * (np.cos(angles) - 1))
        cusp = cusp_height(raster.radius, 2 * centres * math.sin(raster.stepover / form / 2), form)
        assert seen.found["height"] == pytest.approx(cusp, rel=0.03), seed
        assert seen.heights[1:-1] == pytest.approx(cusp, rel=0.03), seed
        assert seen.found["spacing"] == pytest.approx(raster.stepover, rel=0.03), seed
        assert seen.found["marks"] >= 2 * (PASSES - 4), seed


@pytest.mark.parametrize("missing", [1, 2])
def test_missing_passes_leave_one_tall_mark_on_the_same_face(missing):
    for seed, raster, _ in rasters():
        seen = raster.read(np.delete(raster.places, PASSES + np.arange(missing)), 0.0, reach=2.0)
        ridge = cusp_height(raster.radius, (missing + 1) * raster.stepover)
        assert seen.found["height"] == pytest.approx(ridge, rel=0.03), seed
        assert seen.found["usual"] == pytest.approx(raster.cusp, rel=0.03), seed
        assert (seen.heights > 1.1 * raster.cusp).sum() == 1, seed
        assert seen.found["marks"] == len(seen.places), seed


@pytest.mark.parametrize("side", [1, -1], ids=["up", "down"])
def test_a_step_is_no_mark_and_ends_the_face(side):
    for seed, raster, random in rasters():
        rise = side * raster.cusp * random.uniform(6, 14)
        edge = 3.5 * raster.stepover
        seen = raster.read(raster.places, np.where(raster.places > edge, rise, 0.0))
        assert seen.found["usual"] == pytest.approx(raster.cusp, rel=0.05), seed
        assert seen.heights.max() < 1.1 * raster.cusp, seed
        # The lower ball's side climbs the step.
        assert seen.face[1] < raster.shift + edge + math.sqrt(2 * raster.radius * max(rise, 0)), seed
        assert seen.face[0] < -(PASSES - 5) * raster.stepover, seed


@pytest.mark.parametrize("side", [1, -1], ids=["inside", "outside"])
def test_a_corner_is_no_mark_and_ends_the_face(side):
    """The ball's centre turns the corner at the fourth pass from the middle."""
    for seed, raster, random in rasters():
        turn, corner = side * random.uniform(0.25, 0.45), 4 * raster.stepover
        beyond = np.maximum(raster.places - corner, 0)
        if side > 0:
            along, up, end = raster.places - beyond * (1 - math.cos(turn)), beyond * math.sin(turn), corner
        else:
            # Each face's last pass touches it at the sharp edge, and no pass rolls round that.
            rolled = raster.radius * np.array([-math.sin(turn), math.cos(turn) - 1])
            second = np.arange(PASSES) * raster.stepover
            first = raster.places[raster.places <= corner + 1e-9]
            along = np.append(first, corner + rolled[0] + second * math.cos(turn))
            up, end = np.append(0 * first, rolled[1] + second * math.sin(turn)), corner
        seen = raster.read(along, up)
        assert seen.found["height"] == pytest.approx(raster.cusp, rel=0.03), seed
        assert seen.heights.max() < 1.1 * raster.cusp, seed
        assert raster.shift + end - 2 * raster.stepover < seen.face[1] < raster.shift + end + raster.stepover, seed


def test_a_face_ends_where_another_operations_first_pass_does():
    for seed, raster, _ in rasters():
        edge = 2.5 * raster.stepover
        seen = raster.read(raster.places, 0.0, labels=raster.places > edge)
        border = raster.shift + edge * math.cos(raster.lean)
        # The seam is the face's last mark, and the face goes on over that mark's further side.
        assert seen.places.max() == pytest.approx(border, abs=2 * raster.step), seed
        assert border < seen.face[1] < border + raster.stepover, seed
        assert seen.found["height"] == pytest.approx(raster.cusp, rel=0.03), seed
