"""How low a cutting edge gets on a ray (Álvarez et al. 2018, Materials 11, 1301, Eq. 13-33).

An edge lies on the tool's outline, at the angle φ + z tan(helix) / R - Ω t about the axis. The paper steps
points of the edge through time. Here each ray solves for the instants at which the edge crosses it: the ray
enters the tool's body at some angle about the axis, and the edge cuts there when it has that same angle. The
body's depth on the ray is convex in time, so only the crossings just before and just after its deepest count.
"""

import math
from typing import NamedTuple

from kinematics.support.arrays import Record, Records
from kinematics.support.jit import helper, inline
from kinematics.support.vectors import Vec, along, dot, norm
from twin.sweep.distance import SOLVED, distance
from twin.sweep.sweep import Ray

# All edges meet on the axis: a ray that enters within this many mm of it is cut whatever their angle.
ON_AXIS = 1e-4
# A segment is searched this many radians of rotation past its ends, so that no crossing falls between two segments.
OVERRUN = 0.02
# A crossing is solved to this many radians.
CROSSED = 2e-4


class TurningEdge(NamedTuple):
    """A cutting edge during one segment. All its values are in radians."""

    angle: float  # at z = 0 and t = 0
    twist: float  # what that gains for each mm of z
    spin: float  # and from t = 0 to t = 1
    pitch: float  # to the next edge like it
    dish: float  # a right angle leaves the corner's whole circle: a round insert, or a grain


class _Instant(NamedTuple):
    """How an edge and a ray stand at one time."""

    t: float
    lead: float  # of the edge on the point where the ray enters the body, in radians
    s: float  # that point, along the ray


@inline
def _from_edge(elements: Records, solid: Record, dish: float, q: Vec) -> tuple[float, Vec]:
    """`distance`, from a solid whose end is hollow inside its first corner."""
    r = math.sqrt(q[0] * q[0] + q[1] * q[1] + 1e-30)
    corner = elements[solid["first"]]
    out_r, out_z = r - corner["centre_r"], q[2] - corner["centre_z"]
    if dish == 0.0 or out_r >= 0.0:
        return distance(elements, solid, q)
    angle = min(math.atan2(-out_r, -out_z), dish if dish < math.pi / 2 else math.pi)
    normal_r, normal_z = -math.sin(angle), -math.cos(angle)
    value = normal_r * out_r + normal_z * out_z - corner["radius"]
    return value, (q[0] / r * normal_r, q[1] / r * normal_r, normal_z)


@inline
def stays_under_dish(elements: Records, solid: Record, edge: TurningEdge, ray: Ray, low: float, high: float) -> bool:
    """Whether low..high of a ray stays in the hollow of a dished end throughout a segment, so that no edge cuts it.

    The space under the cone that the edges lie on is convex, so it is enough that the four corners in (s, t) are in it.
    """
    if not (0.0 < edge.dish < math.pi / 2 and edge.spin != 0.0):
        return False
    corner, sine, cosine = elements[solid["first"]], math.sin(edge.dish), math.cos(edge.dish)
    for s in (high, low):
        for t in (0.0, 1.0):
            q = along(along(ray.origin, ray.direction, s), along(ray.drift, ray.swing, s), t)
            inwards = corner["centre_r"] - math.sqrt(q[0] * q[0] + q[1] * q[1])
            if sine * inwards + cosine * (corner["centre_z"] - q[2]) <= corner["radius"]:
                return False
    return True


@helper
def _entry(elements: Records, solid: Record, dish: float, ray: Ray, t: float, s: float) -> tuple[float, Vec]:
    """Where the ray enters the body at time t, by Newton's method from `s` below it; infinite if it misses."""
    o, d = along(ray.origin, ray.drift, t), along(ray.direction, ray.swing, t)
    for _ in range(40):
        q = along(o, d, s)
        value, normal = _from_edge(elements, solid, dish, q)
        rise = dot(normal, d)
        if rise > -1e-3:
            return (s if value < SOLVED else math.inf), q
        s -= value / rise
        if value < 10 * SOLVED:
            return s, along(o, d, s)
    return math.inf, o


@inline
def _angle(y: float, x: float) -> float:
    """atan2. Most angles are small, and Gregory's series is then quicker, and within 2e-10."""
    if abs(y) >= 0.1 * x:
        return math.atan2(y, x)
    square = (y / x) ** 2
    return y / x * (1.0 - square * (1.0 / 3.0 - square * (0.2 - square / 7.0)))


@inline
def _turn(edge: TurningEdge, a: Vec, b: Vec, dt: float) -> float:
    """How much the edge gains on the entry point while that goes from `a` to `b`."""
    moved = _angle(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])
    return edge.twist * (b[2] - a[2]) + edge.spin * dt - moved


@inline
def _crossing(
    elements: Records, solid: Record, edge: TurningEdge, ray: Ray, low: float, q: Vec, a: _Instant, b: _Instant
) -> float:
    """The entry at the crossing between `a` and `b`, whose leads differ in sign.

    `q` is the entry point at `a`. The method is false position.
    """
    first, s = a, b.s
    for _ in range(12):
        t = a.t + (b.t - a.t) * a.lead / (a.lead - b.lead)
        s, point = _entry(elements, solid, edge.dish, ray, t, low)
        lead = first.lead + _turn(edge, q, point, t - first.t)
        if abs(lead) < CROSSED or s == math.inf:
            break
        if lead * a.lead > 0.0:
            a = _Instant(t, lead, s)
        else:
            b = _Instant(t, lead, s)
    return s


@helper
def _next_cut(
    elements: Records,
    solid: Record,
    edge: TurningEdge,
    ray: Ray,
    low: float,
    t: float,
    s: float,
    q: Vec,
    lead: float,
    way: float,
    best: float,
) -> float:
    """The lower of `best` and the entry at the first crossing after t (`way` 1) or before it (-1).

    Each step aims just past the crossing. Near the axis the entry point's own angle changes fast, so a step
    there is held to a quarter of its distance from the axis.
    """
    pitch = edge.pitch
    limit = 0.5 + way * (0.5 + min(OVERRUN / abs(edge.spin), 1.0))
    longest = math.inf
    for _ in range(100):
        square = q[0] * q[0] + q[1] * q[1]
        dq = along(ray.drift, ray.swing, s)
        if square < ON_AXIS**2:
            return min(s, best)
        rate = way * (edge.spin + edge.twist * dq[2] - (q[0] * dq[1] - q[1] * dq[0]) / square)
        step = ((pitch - lead if rate > 0.0 else lead) * 1.01 + CROSSED) / abs(rate)
        step = min(step, 0.25 * math.sqrt(square / (dq[0] * dq[0] + dq[1] * dq[1] + 1e-30)), way * (limit - t), longest)
        if step * abs(edge.spin) < CROSSED / 10:
            break
        later, point = _entry(elements, solid, edge.dish, ray, t + way * step, low)
        if later == math.inf:
            longest = 0.5 * step
            continue
        ahead = lead + _turn(edge, q, point, way * step)
        if ahead <= 0.0 or ahead >= pitch:
            crossed = pitch if ahead >= pitch else 0.0
            a, b = _Instant(t, lead - crossed, s), _Instant(t + way * step, ahead - crossed, later)
            return min(_crossing(elements, solid, edge, ray, low, q, a, b), best)
        if later >= best and later >= s:
            break
        t, s, q, lead = t + way * step, later, point, ahead
    return best


@inline
def _most_gained(edge: TurningEdge, ray: Ray, q: Vec, low: float, high: float) -> float:
    """The most that an edge can gain or lose in a segment on any point of low..high, from where it is beside `q`.

    A point that moves by d at the distance r from the axis turns about it by no more than asin(d / r), and that is
    under 1.12 d / r up to 0.7.
    """
    span = 1.0 + min(OVERRUN / abs(edge.spin), 1.0)
    moved = span * (norm(ray.drift) + norm(ray.swing) * max(abs(low), abs(high))) + high - low
    sine = moved / math.sqrt(q[0] * q[0] + q[1] * q[1] + 1e-30)
    return span * abs(edge.spin) + abs(edge.twist) * moved + 1.12 * sine if sine < 0.7 else math.inf


@helper
def _around(elements: Records, solid: Record, edge: TurningEdge, ray: Ray, low: float, t: float, best: float) -> float:
    s, q = _entry(elements, solid, edge.dish, ray, t, low)
    if s == math.inf:
        return best
    lead = edge.angle + edge.twist * q[2] + edge.spin * t - math.atan2(q[1], q[0])
    lead -= edge.pitch * math.floor(lead / edge.pitch)
    if s <= best and min(lead, edge.pitch - lead) > _most_gained(edge, ray, q, low, best):
        return best
    sooner = 1.0 if (lead > 0.5 * edge.pitch) == (edge.spin > 0.0) else -1.0
    for way in (sooner, -sooner):
        best = _next_cut(elements, solid, edge, ray, low, t, s, q, lead, way, best)
    return best


@inline
def lowest_cut(
    elements: Records, solid: Record, edge: TurningEdge, ray: Ray, low: float, t: float, best: float
) -> float:
    """The lower of `best` and the edge's cuts during a segment, whose body reaches down to `low` at time t."""
    best = _around(elements, solid, edge, ray, low, t, best)
    if edge.dish > 0.0:
        # The corner of a hollow end runs in a ring, which passes over the ray twice.
        q, dq = along(ray.origin, ray.direction, low), along(ray.drift, ray.swing, low)
        speed, towards = dq[0] * dq[0] + dq[1] * dq[1] + 1e-30, q[0] * dq[0] + q[1] * dq[1]
        ring = elements[solid["first"]]["centre_r"] - ON_AXIS
        inside = towards * towards - speed * (q[0] * q[0] + q[1] * q[1] - ring**2)
        for way in (-1.0, 1.0):
            if inside > 0.0:
                over = min(max((way * math.sqrt(inside) - towards) / speed, 0.0), 1.0)
                best = _around(elements, solid, edge, ray, low, over, best)
    return best
