"""The faults of a ball's passes."""

import math
from collections.abc import Sequence

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted import reference
from validation.planted.ball import LEAST_ALLOWANCE, BallFinish, BallPass
from validation.planted.chance import Chance
from validation.planted.program import TOOL_LENGTH
from validation.planted.truth import ARCS_RA, Figures, Flaw, StylusTrack, Unsuitable, feed_marks

# The middle of a fault keeps this far from the face's edges.
_EDGE = 2.0
# An up-milling flute leaves lower marks than f²/8r, and a down-milling one higher. A zig-zag has both, and so have the
# two sides of an upright ball, but a stylus need not lie where they are highest. This share is counted on.
_FEED_MARK_SHARE = 0.8


def missing_pass(chance: Chance, finish: BallFinish) -> Flaw:
    """One to three neighbouring passes are left out, over a stretch or altogether."""
    count = chance.choice([1, 1, 2, 3])
    first, stretch = _site(chance, finish, count + 1, (count + 1) * finish.stepover)
    return _respaced(chance, finish, finish.passes[first : first + count + 2], stretch, [])


def wide_stepover(chance: Chance, finish: BallFinish) -> Flaw:
    """A patch is cut in fewer passes, evenly spaced."""
    widening = chance.uniform(1.45, 2.2)
    gaps = max(4, round(_breadth(chance, finish) / finish.stepover))
    first, stretch = _site(chance, finish, gaps, widening * finish.stepover)
    among = finish.passes[first : first + gaps + 1]
    instead = np.linspace(among[0].b, among[-1].b, max(2, int(gaps / widening)) + 1)[1:-1]
    return _respaced(chance, finish, among, stretch, list(instead))


def fast_stretch(chance: Chance, finish: BallFinish) -> Flaw:
    """Some passes run at a higher feed over a stretch.

    The feed per tooth is at most twice the stepover. Up to that, a pass cannot cut the crests on its neighbour's
    middle line, so the truth does not turn on the spindle's phase.
    """
    gaps = max(3, round(_breadth(chance, finish) / finish.stepover))
    fast = finish.stepover * chance.uniform(1.6, 2.0)
    first, stretch = _site(chance, finish, gaps, 3 * fast)
    passes = list(finish.passes)
    among = passes[first : first + gaps + 1]
    passes[first : first + gaps + 1] = [each._replace(fast=(*stretch, fast)) for each in among]
    start, end = finish.along(among[gaps // 2].b)
    touches = feed_marks(start, end + fast, stretch, finish.feed_per_tooth, fast)
    share = _FEED_MARK_SHARE / (1 + finish.curving)

    def heights(places: Floats) -> Floats:
        return share * reference.under_circles(places, touches, finish.radius)

    reading, cutoff = StylusTrack(heights, sum(stretch) / 2, start, end, (finish.feed_per_tooth, fast)).measure(chance)
    crest_um = 1000 * share * fast**2 / (8 * finish.radius)
    places, reach = finish.frame.patch(stretch, (among[0].b, among[-1].b))
    return Flaw(Figures(crest_um, *reading, crest_um), places, reach, (finish.cutting(passes),), cutoff, ideal=True)


def wrong_tool(chance: Chance, finish: BallFinish) -> Flaw:
    """The ball is of another length than the control believes, or it is smaller than the passes were spaced for."""
    middle = finish.passes[len(finish.passes) // 2].b
    start, end = finish.along(middle)
    place = finish.frame.places((start + end) / 2, middle)
    point, normal = finish.frame.face.at(place)
    if chance.happens(0.5):
        error_um = min(150.0, chance.excess() * finish.figures().deviation_um)
        length = TOOL_LENGTH + chance.choice([-1, 1]) * error_um / 1000 / float(normal[0] @ finish.axes(place)[0])
        return Flaw(Figures(error_um, 0, 0, error_um), point, math.inf, (finish.cutting(true_length=length),))
    radius = finish.radius / chance.choice([2, 2.5, 3, 4])
    cusp_um = 1000 * finish.stepover**2 / (8 * radius) * (1 - finish.curving)
    if 2 * finish.stepover > radius or end - start < 2 * _EDGE:
        raise Unsuitable
    # ISO 4288's cut-off is at least 1.9 times the marks' spacing, where the filter passes 92% of them.
    figures = Figures(cusp_um, 0.9 * ARCS_RA * cusp_um, 0.9 * cusp_um)
    return Flaw(figures, point, math.inf, (finish.cutting(diameter=2 * radius),))


def _breadth(chance: Chance, finish: BallFinish) -> float:
    """How far a patch reaches across the passes."""
    return chance.spread(2.0, 0.6 * (finish.passes[-1].b - finish.passes[0].b))


def _site(chance: Chance, finish: BallFinish, gaps: int, least: float) -> tuple[int, tuple[float, float]]:
    """The first of `gaps` + 1 neighbouring passes, and a stretch over which they are all on the face."""
    if len(finish.passes) < gaps + 3:
        raise Unsuitable
    first = chance.randrange(1, len(finish.passes) - gaps - 1)
    outer = [finish.along(finish.passes[number].b, 0.5) for number in (first, first + gaps)]
    start, end = max(each[0] for each in outer), min(each[1] for each in outer)
    least = max(2.0, least)
    if end - start < max(least, 2 * _EDGE):
        raise Unsuitable
    return first, (start, end) if chance.happens(0.2) else chance.stretch(start, end, least)


def _respaced(
    chance: Chance, finish: BallFinish, among: Sequence[BallPass], stretch: tuple[float, float], instead: list[float]
) -> Flaw:
    """Over the stretch, the passes between the first and the last of `among` give way to passes at `instead`."""
    lifted, middle = among[1:-1], sum(stretch) / 2
    kept = [each for each in finish.passes if each not in lifted]
    passes = list(kept)
    for each in lifted:
        ends = [each._replace(end=stretch[0]), each._replace(start=stretch[1])]
        passes += [end for end in ends if end.start < end.end]
    passes = sorted(passes + [BallPass(b, *stretch) for b in instead], key=lambda each: each.b)
    spaced = [each.b for each in kept] + instead
    patch = among[0].b, among[-1].b

    def heights(places: Floats) -> Floats:
        return finish.heights_across(middle, places, spaced)

    crest_um = 1000 * float(heights(np.linspace(*patch, 4001)).max())
    # The ends of the lifted passes must not reach the crest in the middle of the stretch, and nor may the raw stock.
    gap = (patch[1] - patch[0]) / (len(instead) + 1)
    if stretch[1] - stretch[0] < 1.3 * gap or crest_um > 1000 * LEAST_ALLOWANCE:
        raise Unsuitable
    track = StylusTrack(heights, sum(patch) / 2, *finish.across(middle), (finish.stepover, gap))
    reading, cutoff = track.measure(chance)
    return Flaw(Figures(crest_um, *reading), *finish.frame.patch(stretch, patch), (finish.cutting(passes),), cutoff)
