"""The creases of a profile: which are cusps, and which are edges of the face.

The profile is that of the tools' bodies, without flute marks, and each of its points knows its pass. So it is a row of
*runs*, each the outline of one pass, which meet in creases. The direction halfway between a crease's two sides is
that from one pass to the next, and so follows the form, however far apart the passes are.

- A crease is a cusp if the runs beside it turn back by as much as it turns, or if it is one of a row of facets.
- It is an edge if nothing turns back, if the form turns there alone, or if the surface beyond lies higher or lower.
- A shallow groove of the same operation, after which the surface goes on as before, is a mark.
"""

import math

import numpy as np

from kinematics.support.arrays import Floats, Ints, Records
from kinematics.support.jit import helper, inline

# A turn of the form by more than this many radians (5°) at one place is an edge.
CORNER = 0.087
# Facets meet at no more than this many radians (10°); the sides of a polygon that turns by more are faces.
FACET = 2 * CORNER
# A shift of more than this many mm, and of more than twice the marks' height, is a step.
STEP = 0.002
# A groove that is deeper than this many mm is a feature of the part.
DEEPEST_GROOVE = 0.1
# Two passes that meet with less than this change of rise, in mm for each point, leave no crease.
_FAINT = 5e-6
# Nor do two that meet at under this share of the angle of a crease beside them, and of a corner.
_MINOR = 0.1
# A groove's second side is no more than this many creases from its first.
GROOVE_CREASES = 3
# The form turns at one place alone if it is this many times as curved there as on both sides.
_ALONE = 2.5
# From one cusp to the next, the form may turn this many times as far as it did before.
_TURNS_ON = 1.5
# A crease is lopsided if its direction is off the form's by this share of its angle. With one level side it is a half.
_LOPSIDED = 0.2
# A facet that is not one of a whole row is a mark only if it is narrower than this many mm.
_WIDEST_FACET = 3.0

# A crease, with the run that follows it. Row 0 stands for the profile's start, and the last row for its end.
CREASE = np.dtype(
    [
        ("left", "i8"),  # the last point before it, and the first after it
        ("right", "i8"),
        ("x", "f8"),  # its crest, in mm from the profile's first point
        ("z", "f8"),
        ("angle", "f8"),  # by which it turns, in radians; positive for a ridge
        ("way", "f8"),  # the direction halfway between its sides
        ("jump", "f8"),  # in mm, where its sides do not meet
        ("shift", "f8"),  # in mm, of the surface beyond it from the form
        ("is_cusp", "?"),  # by its shape; it may still be a step
        ("is_mark", "?"),
        ("is_lopsided", "?"),  # one side is far steeper than the other, as at the rim of an engraving
        ("is_lone", "?"),  # a high ridge with no mark beside it
        ("is_whole", "?"),  # a mark of which at least one side was seen down to its valley
        ("height", "f8"),  # of a mark, over the form
        ("width", "f8"),  # and from valley to valley
        ("run_length", "f8"),
        ("run_turn", "f8"),  # positive where it is hollow
        ("run_is_bent", "?"),  # the form turns over it by more than a groove between its creases could
        ("run_is_corner", "?"),
    ],
    align=True,
)


@inline
def _side(slopes: Floats, near: int, far: int, is_long: bool) -> tuple[float, float]:
    """A run's direction in its last interval, `near`, and what that gains from one interval to the next."""
    return slopes[near], (slopes[near] - slopes[far] if is_long else 0.0)


@inline
def _measure_crease(z: Floats, slopes: Floats, step: float, crease: Records, k: int, before: int, after: int) -> None:
    """Fill in row k from the runs beside it, which reach to the points `before` and `after`."""
    left, right = crease[k]["left"], crease[k]["right"]
    span = right - left
    a, gain_a = _side(slopes, left - 1, max(left - 2, 0), left - before >= 2)
    b, gain_b = _side(slopes, right, min(right + 1, len(slopes) - 1), after - right >= 2)
    rise_a, rise_b = math.tan(a + 0.5 * gain_a * (1 + span)), math.tan(b + 0.5 * gain_b * (1 + span))
    rise = (z[right] - z[left]) / (span * step)
    met = min(max(rise, min(rise_a, rise_b)), max(rise_a, rise_b))
    share = (met - rise_b) / (rise_a - rise_b) if abs(rise_a - rise_b) > 1e-12 else 0.5
    at_a, at_b = a + gain_a * (0.5 + share * span), b + gain_b * (0.5 + (1.0 - share) * span)
    crease[k]["x"] = (left + share * span) * step
    crease[k]["z"] = z[left] + share * span * step * math.tan(a + 0.5 * gain_a * (1.0 + share * span))
    crease[k]["angle"], crease[k]["way"] = at_a - at_b, 0.5 * (at_a + at_b)
    crease[k]["jump"] = (rise - met) * span * step


@helper
def _find(
    z: Floats, slopes: Floats, run: Ints, label: Ints, first: int, last: int, step: float, crease: Records
) -> int:
    """List the creases between the points first and last - 1, and return their number. Slivers join their crease."""
    count = 0
    for i in range(first + 1, last - 2):
        if run[i] == run[i + 1] and label[i] == label[i + 1]:
            continue
        if count and i <= crease[count]["right"]:
            crease[count]["right"] = i + 1
        else:
            count += 1
            crease[count]["left"], crease[count]["right"] = i, i + 1
    crease[0]["right"], crease[count + 1]["left"] = first, last - 1
    for k in range(1, count + 1):
        _measure_crease(z, slopes, step, crease, k, crease[k - 1]["right"], crease[k + 1]["left"])
    kept = 0
    for k in range(1, count + 1):
        beside = max(crease[kept]["angle"] * (kept > 0), crease[min(k + 1, count)]["angle"])
        is_faint = crease[k]["angle"] * step <= _FAINT or crease[k]["angle"] < min(_MINOR * beside, _MINOR * CORNER)
        shows = not is_faint or crease[k]["angle"] < -CORNER or abs(crease[k]["jump"]) > STEP
        if shows or label[crease[k]["left"]] != label[crease[k]["right"]]:
            kept += 1
            crease[kept] = crease[k]
    for k, point in ((0, first), (kept + 1, last - 1)):
        end = crease[k]
        end["left"] = end["right"] = point
        end["x"], end["z"], end["way"] = point * step, z[point], slopes[min(point, last - 2)]
        end["angle"] = end["jump"] = 0.0
    for k in range(kept + 2):
        row = crease[k]
        row["is_cusp"] = row["is_mark"] = row["is_lone"] = row["is_whole"] = False
        row["run_is_bent"] = row["run_is_corner"] = False
        row["height"] = row["width"] = row["shift"] = row["run_length"] = row["run_turn"] = 0.0
    for k in range(kept + 1):
        a, b = crease[k], crease[k + 1]
        a["run_length"] = math.hypot(b["x"] - a["x"], b["z"] - a["z"]) + 1e-9
        a["run_turn"] = b["way"] + 0.5 * b["angle"] - a["way"] + 0.5 * a["angle"]
    return kept


@inline
def _tool_curvature(crease: Records, k: int) -> float:
    """Of the run after crease k."""
    return float(max(crease[k]["run_turn"], 0.0) / crease[k]["run_length"])


@inline
def _form_curvature(crease: Records, k: int, count: int) -> float:
    """Over the run after crease k; NaN unless that has a crease at both ends."""
    if not 1 <= k < count:
        return math.nan
    return float((crease[k + 1]["way"] - crease[k]["way"]) / crease[k]["run_length"])


@inline
def _crease_density(crease: Records, k: int, count: int) -> float:
    """How much the creases turn for each mm of the run after crease k; infinite unless it has two."""
    if not 1 <= k < count:
        return math.inf
    return float(0.5 * (crease[k]["angle"] + crease[k + 1]["angle"]) / crease[k]["run_length"])


@inline
def _is_alone(curvature: float, before: float, after: float) -> bool:
    """Whether the form's curvature stands out from that on both sides, or on the one side that is known."""
    if math.isnan(before) and math.isnan(after):
        return False
    return not (_ALONE * abs(before) > abs(curvature) or _ALONE * abs(after) > abs(curvature))


@inline
def _has_twin(crease: Records, k: int, count: int, side: int) -> bool:
    """Whether one narrow pass leads from crease k to another like it, as on a flank or a radius that has only a few."""
    own, other, run = crease[k], crease[k + side], crease[k - (side < 0)]
    if not (1 <= k + side <= count and 0.33 < other["angle"] / own["angle"] < 3.0):
        return False
    is_facet = max(own["angle"], other["angle"]) < FACET and abs(run["run_turn"]) < 0.5 * other["angle"]
    is_hollow = min(crease[k - 1]["run_turn"], own["run_turn"]) > 0.1 * own["angle"] and abs(other["jump"]) <= STEP
    return bool(run["run_length"] < _WIDEST_FACET and (is_facet or is_hollow))


@helper
def _is_cusp(crease: Records, k: int, count: int) -> bool:
    """Whether crease k turns no more than the runs beside it make up for."""
    angle, length = crease[k]["angle"], crease[k - 1]["run_length"] + crease[k]["run_length"]
    if angle <= 0.0 or abs(crease[k]["jump"]) > STEP:
        return False
    if 1 < k < count:
        turn = crease[k + 1]["way"] - crease[k - 1]["way"]
        before, after = _form_curvature(crease, k - 2, count), _form_curvature(crease, k + 1, count)
        if turn < -CORNER and _is_alone(turn / length, before, after):
            return False
    curvature = min(_tool_curvature(crease, k - 1), _tool_curvature(crease, k))
    # A run that the surface's end cuts short would have gone on as the other does.
    length = max(length, 2.0 * crease[k - 1]["run_length"] * (k == count), 2.0 * crease[k]["run_length"] * (k == 1))
    least_turn = min(crease[k - 1]["run_turn"], crease[k]["run_turn"])
    if angle <= 1.3 * curvature * length or angle <= 2.5 * least_turn:
        return True
    length = crease[k - 1]["run_length"] + crease[k]["run_length"]
    density = min(_crease_density(crease, k - 2, count), _crease_density(crease, k + 1, count))
    if _has_twin(crease, k, count, -1) or _has_twin(crease, k, count, 1):
        return True
    is_like_the_others = 0.15 * density * length <= angle <= 1.3 * density * length
    return bool(is_like_the_others and (angle < FACET or least_turn > 0.1 * angle))


@inline
def _goes_on_to(crease: Records, k: int, count: int, side: int) -> bool:
    """Whether there is another cusp on one side of crease k, and the form turns no sharp corner on the way."""
    return bool(1 <= k + side <= count and crease[k + side]["is_cusp"] and not crease[k - (side < 0)]["run_is_bent"])


@inline
def _ways_beside(crease: Records, k: int, count: int, side: int) -> tuple[float, float]:
    """The form's direction by the cusps on one side of crease k: their mean, and what it comes to if it turns on.

    Both are NaN with no cusp there, and the second is with only one.
    """
    if not _goes_on_to(crease, k, count, side):
        return math.nan, math.nan
    near = crease[k + side]
    if not _goes_on_to(crease, k + side, count, side):
        return float(near["way"]), math.nan
    far = crease[k + 2 * side]
    turn = (near["way"] - far["way"]) * (crease[k]["x"] - near["x"]) / (near["x"] - far["x"])
    return float(0.5 * (near["way"] + far["way"])), float(near["way"] + _TURNS_ON * turn)


@helper
def _shift(crease: Records, k: int, count: int) -> float:
    """How far the pass beyond crease k lies off the form. A direction among those that its neighbours give is on it."""
    before, onwards = _ways_beside(crease, k, count, -1)
    after, backwards = _ways_beside(crease, k, count, 1)
    low, high, known = math.inf, -math.inf, 0
    for way in (before, onwards, after, backwards):
        if not math.isnan(way):
            low, high, known = min(low, way), max(high, way), known + 1
    off = crease[k]["way"] - min(max(crease[k]["way"], low), high) if known else 0.0
    crease[k]["is_lopsided"] = abs(off) > _LOPSIDED * crease[k]["angle"]
    if known < 2:
        return 0.0
    curvature = max(_tool_curvature(crease, k - 1), _tool_curvature(crease, k))
    length = crease[k - 1]["run_length"] + crease[k]["run_length"]
    apart = min(crease[k]["angle"] / curvature, length) if curvature > 0.0 else 0.5 * length
    return float(off * max(apart, 0.0))


@inline
def _usual_height(crease: Records, k: int, count: int) -> float:
    """Roughly how high the cusps round crease k are: arcs s apart that meet at an angle α have cusps s α / 8 high."""
    least = second = math.inf
    for j in range(max(k - 2, 1), min(k + 2, count) + 1):
        height = abs(crease[j]["angle"]) * 0.5 * (crease[j - 1]["run_length"] + crease[j]["run_length"]) / 8.0
        least, second = min(least, height), min(second, max(least, height))
    return second if second < math.inf else least


@helper
def _is_step(crease: Records, label: Ints, k: int, count: int) -> bool:
    """Whether the surface lies higher or lower beyond crease k, and not only for the width of a shallow groove."""
    shift, least = crease[k]["shift"], max(STEP, 2.0 * _usual_height(crease, k, count))
    left, right = crease[k]["left"], crease[k]["right"]
    if label[left] != label[right]:
        meets_left_out = min(label[left], label[right]) < 0
        return bool(abs(shift) > least or crease[k]["is_lopsided"] or right > left + 1 or meets_left_out)
    if abs(shift) <= least or abs(shift) > DEEPEST_GROOVE:
        return bool(abs(shift) > least)
    for side in (-1, 1):
        total = shift
        for j in range(k + side, min(max(k + side * (GROOVE_CREASES + 1), 0), count + 1), side):
            total += crease[j]["shift"]
            if abs(total) < 0.4 * abs(shift):
                return False
    return True


@helper
def _find_shifts(crease: Records, label: Ints, count: int) -> None:
    """Fill in every crease's shift. A seam that proves to be a step says nothing of the form beside it."""
    for _ in range(2):
        for k in range(1, count + 1):
            crease[k]["shift"] = _shift(crease, k, count)
        is_settled = True
        for k in range(1, count + 1):
            is_seam = label[crease[k]["left"]] != label[crease[k]["right"]]
            if is_seam and crease[k]["is_cusp"] and _is_step(crease, label, k, count):
                crease[k]["is_cusp"] = is_settled = False
        if is_settled:
            return


@helper
def find_creases(
    z: Floats, run: Ints, label: Ints, first: int, last: int, step: float, slopes: Floats, crease: Records
) -> int:
    """Fill `crease` for the points first to last - 1, and `slopes` with their directions. Returns how many there are.

    `run` is the same for the points of one pass, and `label` for those of one operation. Surface that is left out
    has a negative label, and no face goes on into it.
    """
    for i in range(first, last - 1):
        slopes[i] = math.atan((z[i + 1] - z[i]) / step)
    count = _find(z, slopes, run, label, first, last, step, crease)
    for k in range(1, count + 1):
        crease[k]["is_cusp"] = _is_cusp(crease, k, count)
        turn = crease[k + 1]["way"] - crease[k]["way"]
        crease[k]["run_is_bent"] = abs(turn) > CORNER + crease[k]["angle"] + crease[k + 1]["angle"]
    _find_shifts(crease, label, count)
    for k in range(1, count + 1):
        crease[k]["is_mark"] = crease[k]["is_cusp"] and not _is_step(crease, label, k, count)
    for k in range(1, count):
        before, after = _form_curvature(crease, k - 1, count), _form_curvature(crease, k + 1, count)
        turn = crease[k + 1]["way"] - crease[k]["way"]
        is_groove = crease[k]["shift"] < -STEP and crease[k + 1]["shift"] > STEP
        is_alone = count == 2 or _is_alone(turn / crease[k]["run_length"], before, after)
        crease[k]["run_is_corner"] = turn > CORNER and is_alone and not is_groove
    return count
