"""Which fault can be planted on which surface, and the planting."""

from collections.abc import Callable
from typing import Any

from validation.planted import ball_faults, facing, grooves, holes, wall
from validation.planted.chance import Chance
from validation.planted.holes import ThroughHole
from validation.planted.parts import SURFACES, DrawnPart
from validation.planted.truth import Flaw

# These lie on a faced plane, or on the terrace beside another surface.
ON_FACING = ("rib", "missing hole", "small hole")
# These change the marks that passes leave. Either roughness or deviation may tell them, so they come twice as often.
OF_PASSES = ("missing pass", "wide stepover", "fast stretch")
# A wall is one pass high, so it has no stepover.
KINDS = tuple(
    (surface, fault)
    for fault in (*OF_PASSES, "scratch", "wrong tool", *ON_FACING, *OF_PASSES)
    for surface in SURFACES
    if not (fault == "wide stepover" and surface.endswith("wall"))
)

_Planters = dict[str, Callable[[Chance, Any], Flaw]]
_ON_BALL: _Planters = {
    "missing pass": ball_faults.missing_pass,
    "wide stepover": ball_faults.wide_stepover,
    "fast stretch": ball_faults.fast_stretch,
    "wrong tool": ball_faults.wrong_tool,
}
_ON_WALL: _Planters = {
    "missing pass": wall.missing_pass,
    "fast stretch": wall.fast_stretch,
    "scratch": wall.scratch,
    "wrong tool": wall.wrong_tool,
}
_ON_FACED: _Planters = {
    "missing pass": facing.missing_pass,
    "wide stepover": facing.wide_stepover,
    "fast stretch": facing.fast_stretch,
    "wrong tool": facing.wrong_tool,
    "rib": facing.rib,
}


def roughens(surface: str, fault: str) -> bool:
    """Whether the roughness of such a fault is known, and not its deviation alone."""
    if surface == "faced plane" or surface.endswith("wall"):
        return fault == "fast stretch"
    return fault in (*OF_PASSES, "wrong tool")


def plant(chance: Chance, part: DrawnPart, fault: str, clean_um: float) -> tuple[Flaw, list[ThroughHole]]:
    """The fault on a part that deviates by `clean_um` without it, and the holes that the design needs for it."""
    if part.wall and fault not in ON_FACING:
        return _ON_WALL[fault](chance, part.wall), []
    if part.ball and fault == "scratch":
        return grooves.scratch(chance, part.ball.frame.face, clean_um), []
    if part.ball and fault not in ON_FACING:
        return _ON_BALL[fault](chance, part.ball), []
    assert part.facing is not None
    face = part.facing.frame.face
    if fault == "scratch":
        return grooves.scratch(chance, face, clean_um), []
    if fault in _ON_FACED:
        return _ON_FACED[fault](chance, part.facing), []
    hole = holes.draw_hole(chance, face, part.bottom, 1)
    return holes.missing_hole(hole) if fault == "missing hole" else holes.small_hole(chance, hole, clean_um), [hole]
