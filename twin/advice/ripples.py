"""What to say of marks that drawing a zone's passes again cannot stand for, so that no trial can check a remedy."""

from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Ints
from twin.advice.passes import Pass
from twin.advice.trial import Trials
from twin.checks.listing import operation_name
from twin.model.result import Advice
from twin.roughness.locate import ACROSS, ALONG, centred, scan
from twin.roughness.metrology import remove_form
from twin.roughness.topography import Edges, Topography

# The marks are looked at with this many points, up to this many periods to each side.
_POINTS, _PERIODS = 512, 4
# Their valleys and their tops are this share of the points each.
_EXTREME = 0.15
# A pass makes a ripple by itself if it runs on along the face for this many periods.
_RUNS_ON = 2.5
# A path follows a curve if its turns add up to this share of their sizes.
_ONE_WAY = 0.5


class _MarkedProfile(NamedTuple):
    """A profile through a zone's marks. Segments are rows of `Trials.near`."""

    segment: Ints
    valleys: Ints
    tops: Ints
    words: str  # how far apart and how deep the marks are


def ripple_advice(trials: Trials) -> Advice | None:
    """Where a zone's marks come from, and what would help. None if trials can find the remedy."""
    zone, near = trials.zone, trials.near
    direction = ACROSS if (zone.across.ra_um or 0.0) >= (zone.along.ra_um or 0.0) else ALONG
    operation, ripple = trials.scene.job.program.moves.operation[near.move], trials.face.ripples[direction]
    period = ripple or (trials.face.periods[ACROSS] if direction == ACROSS and np.ptp(operation) else 0.0)
    if not period or (profile := _profile(trials, direction, period)) is None:
        return None
    deep, shallow = (int(np.bincount(operation[rows]).argmax()) for rows in (profile.valleys, profile.tops))
    if deep < shallow:
        names = [operation_name(trials.scene.job.program, number) for number in (deep, shallow)]
        text = f"'{names[0]}' leaves grooves {profile.words} that '{names[1]}' does not clean up."
        return _advice(trials, profile.valleys, f"{text} Leave more stock there, or finish that much deeper.")
    if not ripple:
        return None
    steps = np.diff(near.move[profile.segment])
    if np.ptp(operation[profile.segment]) or (direction == ACROSS and steps.min() < 0 < steps.max()):
        text = f"two cuts together leave marks {profile.words}."
        return _advice(trials, profile.segment, f"{text} Make the later one finer, and let it clean up the other.")
    return _along_the_feed(trials, profile, ripple) if direction == ALONG else None


def _along_the_feed(trials: Trials, profile: _MarkedProfile, period: float) -> Advice | None:
    own = min(trials.passes, key=lambda each: abs(each.segment - trials.face.segment), default=None)
    if own is None or not _runs_on(own, period):
        text = f"the tool comes up to this face again and again, and leaves scallops {profile.words}."
        return _advice(trials, profile.segment, f"{text} Finish it with a pass along it, or make that step smaller.")
    turns = np.diff(own.poses[own.vertices, :3], 2, axis=0) @ trials.face.frame.normal[0]
    if abs(turns.sum()) >= _ONE_WAY * np.abs(turns).sum():
        return None
    text = f"the programmed points go in and out, and leave marks {profile.words}."
    return _advice(trials, profile.segment, f"{text} Post the path with a finer tolerance, or with smoothing.")


def _runs_on(own: Pass, period: float) -> bool:
    """Whether a pass has programmed points about as far apart as the marks, and enough of them."""
    return bool((own.chord_mm or 0.0) > period / _PERIODS and np.ptp(own.u) > _RUNS_ON * period)


def _profile(trials: Trials, direction: int, period: float) -> _MarkedProfile | None:
    face, job, unit = trials.face, trials.scene.job, trials.unit
    low, high = np.clip(face.extents[direction], -_PERIODS * period, _PERIODS * period).tolist()
    x = centred(_POINTS, (high - low) / _POINTS) + (low + high) / 2
    found = scan(Topography(trials.near, Edges(job.tools), job.blank), face.frame, direction, x, np.zeros(1))
    height = remove_form(found.height, (1.0, float(x[1] - x[0])), (1.0, period))[0]
    segment, height = found.segment[0, np.isfinite(height)], height[np.isfinite(height)]
    if not len(segment):
        return None
    order, count = np.argsort(height), max(int(_EXTREME * len(height)), 1)
    rt_um = (trials.zone.across if direction == ACROSS else trials.zone.along).rt_um
    words = f"about {unit.number(float(f'{period:.2g}'))} {unit.name} apart and {rt_um:.0f} µm deep"
    return _MarkedProfile(segment, segment[order[:count]], segment[order[-count:]], words)


def _advice(trials: Trials, segments: Ints, text: str) -> Advice:
    first, last = int(trials.near.line[segments].min()), int(trials.near.line[segments].max())
    return Advice("none", f"Here, in lines {first} to {last}, {text}", first_line=first, last_line=last)
