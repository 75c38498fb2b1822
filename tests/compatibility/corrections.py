"""The figures in the results of 6e3c1b7 that were wrong, each with its reason and what is right.

A figure that is not named here must be as it was stored.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np
import pytest

# The Ra and Rq of a row of shallow arcs, as shares of their height. Their mean lies a third of the way up.
RA, RQ = 4 / (9 * math.sqrt(3)), 2 / math.sqrt(45)


@dataclass(frozen=True, eq=False)
class Between:
    """Equal to any number of the same type from `low` to `high`."""

    low: float
    high: float

    def __eq__(self, other):
        return type(other) is type(self.low) and self.low <= other <= self.high


def near(value, share):
    return pytest.approx(float(value), rel=share)


def comparable(result):
    """A result with its zones by name, and the first finding of each kind and face by those."""
    findings = {}
    for finding in result["findings"]:
        findings.setdefault(finding["kind"] + (f" on {finding['size']['face']}" if finding["size"] else ""), finding)
    return result | {"zones": {zone["name"]: zone for zone in result["zones"]}, "findings": findings}


def corrected(name, old, new):
    """The stored result of that name as `comparable` gives it, with its wrong figures put right."""
    expected = comparable(copy.deepcopy(old))
    # Which of the worst zones are listed is not promised. Their keys are those of every other zone.
    expected["zones"] = {name: zone for name, zone in expected["zones"].items() if not name.startswith("worst ")}
    figures = (_of_gear if name == "gear.json" else _of_floor)(old, comparable(new))
    for path, value in [*figures, *_of_map(new)]:
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = expected
        for key in parents:
            holder = holder[key]
        assert last in holder, f"{path} was never stored"
        holder[last] = value
    return expected


def corrected_calculation(old):
    """The calculator's area has its form from the passes' outlines. Its marks are the sum of those of its profiles."""
    across, along = old["across"], old["along"]
    sq, sz = math.hypot(across["rq_um"], along["rq_um"]), across["rt_um"] + along["rt_um"]
    return old | {"sq_um": near(sq, 0.005), "sz_um": near(sz, 0.005)}


def _of_map(new):
    """The map's greatest Ra was an estimate, and is now that of the roughest zone."""
    roughest = max(new["zones"], key=lambda zone: zone["across"]["ra_um"])
    yield "roughness_map.max_ra_um", roughest["across"]["ra_um"]
    yield "roughness_map.max_line", roughest["line"]
    yield "roughness_map.max_at", roughest["at"]
    # The passes are even, so the median is just under that.
    yield "roughness_map.median_ra_um", Between(0.98 * roughest["across"]["ra_um"], roughest["across"]["ra_um"])


def _ball_cusp_um(stepover):
    return 1000 * (3 - math.sqrt(9 - stepover**2 / 4))


def _of_floor(old, new):
    """A 6 mm ball's passes, 0.5 apart, in lines 12 to 36."""
    cusp, marks, lowest = _ball_cusp_um(0.5), old["zones"][0]["along"]["rt_um"], old["deviation"]["min_um"]

    # The greatest deviation was that of a ray. It is a crest's, with the flutes' marks, and all crests are alike.
    crest, line = Between(lowest + cusp, lowest + cusp + marks), Between(12, 36)
    yield "deviation.max_um", crest
    yield "deviation.max_line", line
    yield "design.faces.0.max_um", crest

    # The twelve crests had a finding each. They are one, which has all their area and lies on the worst.
    leftover, crests = "findings.leftover on design", [f for f in old["findings"] if f["kind"] == "leftover"]
    yield f"{leftover}.line", line
    yield f"{leftover}.at", [Between(-3.0, 3.0), Between(-2.8, 2.8), Between(-0.372, -0.370)]
    yield f"{leftover}.size.deviation_um", crest
    yield f"{leftover}.size.area_mm2", sum(finding["size"]["area_mm2"] for finding in crests)
    yield f"{leftover}.size.extent_mm", [Between(5.9, 6.0), Between(5.5, 5.7), Between(0.0, 0.005)]
    yield f"{leftover}.size.last_line", 36

    # The map's places are the cubes of 1 mm that hold the floor, which is 6 mm square.
    yield "roughness_map.points", Between(36, 49)

    for zone in old["zones"]:
        path, advice = f"zones.{zone['name']}", zone["advice"]
        # A zone's face and form come from the passes' outlines, so it covers a slightly different piece of them.
        yield f"{path}.deviation_um", pytest.approx(zone["deviation_um"], abs=0.2)
        yield f"{path}.sa_um", near(RA * cusp, 0.01)
        yield f"{path}.sq_um", near(RQ * cusp, 0.01)
        yield f"{path}.sz_um", near(cusp + marks, 0.01)
        yield f"{path}.shares.0.deviation_um", near(cusp / 3, 0.02)
        yield f"{path}.shares.1.deviation_um", pytest.approx(zone["shares"][1]["deviation_um"], abs=0.01)

        # Advice is checked on the whole patch, whose crests must be within 5 µm and whose Ra within 1.6.
        stepover = new["zones"][zone["name"]]["advice"]["stepover_mm"]
        yield f"{path}.advice.stepover_mm", Between(0.3, 0.38)
        yield f"{path}.advice.ra_um", near(RA * _ball_cusp_um(stepover), 0.03)
        seconds = advice["time_s"] * (0.5 / stepover - 1) / (0.5 / advice["stepover_mm"] - 1)
        # Its lines now hold the passes along the rim too, which makes 17 where there were 13.
        yield f"{path}.advice.first_line", 8
        yield f"{path}.advice.last_line", 40
        yield f"{path}.advice.time_s", near(seconds * 17 / 13, 0.1)


def _facet_crests_um():
    """How far the flank's six tangents meet above the involute, from the tip to the root.

    The involute's tangent at the roll angle u lies r u from the gear's axis, and turns as the C axis does.
    """
    base = 20 * math.cos(math.radians(20))
    turned = np.radians([128.51154, 123.71137, 118.49145, 112.64890, 105.69884, 94.56190])
    rolls = math.sqrt((22 / base) ** 2 - 1) + turned - turned[0]
    crests = []
    for pair in np.column_stack([rolls[:-1], rolls[1:]]):
        corner = np.linalg.solve(np.column_stack([np.sin(pair), -np.cos(pair)]), base * pair)
        u = np.linspace(*pair, 2001)
        crests.append(1000 * float((corner[0] * np.sin(u) - corner[1] * np.cos(u) - base * u).max()))
    return crests


def _of_gear(old, new):
    """Six tangent passes on each flank of one gap. The zone lies on the facets in the middle."""
    crests = _facet_crests_um()
    facet, path = sum(crests[1:4]) / 3, "zones.gap 1 left 3"

    # The greatest deviation was that of a ray. It is that of the crest nearest the root, on either flank.
    crest = pytest.approx(max(crests), abs=0.1)
    yield "deviation.max_um", crest
    yield "deviation.max_line", Between(50, 52) if new["deviation"]["max_line"] > 40 else Between(28, 30)
    yield "design.faces.0.max_um", crest
    yield "design.faces.1.max_um", crest
    # The map's places are cubes of 1 mm, of which two flanks of 4 × 4 mm fill at least 32.
    yield "roughness_map.points", Between(32, 62)
    # The design has more samples, so the one in the middle of those under stock is another.
    at = next(finding["at"] for finding in old["findings"] if finding["kind"] == "not-cut")
    yield "findings.not-cut.at", pytest.approx(at, abs=0.1)

    # The zone had slid 0.3 mm along the flank. It lies where the job puts it, and has the normal of that facet.
    yield f"{path}.at", pytest.approx([19.636, -1.4405, 12.0], abs=0.005)
    yield f"{path}.normal", pytest.approx([math.sin(math.radians(22)), math.cos(math.radians(22)), 0.0], abs=0.015)

    # Its profile ran on past the flank, and that form counted as roughness. Only the facets do.
    yield f"{path}.across.length_mm", Between(2.0, 2.5)
    yield f"{path}.across.rsm_mm", Between(0.65, 0.85)
    for key, share in {"ra_um": RA, "rq_um": RQ, "rz_um": 1, "rt_um": 1}.items():
        yield f"{path}.across.{key}", near(share * facet, 0.05)
    for key, share in {"sa_um": RA, "sq_um": RQ, "sz_um": 1}.items():
        yield f"{path}.{key}", near(share * facet, 0.05)
    yield f"{path}.deviation_um", near(old["zones"][0]["deviation_um"], 0.01)

    # So the stepover is the cause of nearly all of it, and a wider one than was advised will do.
    yield f"{path}.cause", "stepover"
    yield f"{path}.shares.0.ra_um", near(RA * facet, 0.05)
    yield f"{path}.shares.0.deviation_um", near(facet / 3, 0.05)
    apart, stepover = 0.78, new["zones"]["gap 1 left 3"]["advice"]["stepover_mm"]
    yield f"{path}.advice.stepover_mm", Between(0.5, apart * math.sqrt(1.6 / (RA * max(crests))))
    yield f"{path}.advice.ra_um", near(RA * facet * (stepover / apart) ** 2, 0.1)
    seconds = old["zones"][0]["advice"]["time_s"] * (apart / stepover - 1) / (0.67 / 0.27 - 1)
    # Its lines now hold the last pass too, which makes 12 where there were 11.
    yield f"{path}.advice.last_line", 52
    yield f"{path}.advice.time_s", near(seconds * 12 / 11, 0.05)
