"""A gear as a design: the smooth surfaces of one gap, turned to each gap that is cut."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from kinematics.errors import InputError
from kinematics.support.arrays import Floats, Ints
from kinematics.support.settings import Settings, first_fault
from kinematics.support.text import read_text
from twin.designs.flank import Flank, gap_angle, turned
from twin.designs.spline_surface import SplineSurface, facing_surfaces
from twin.model.design import ClosestPoints, DesignFace

if TYPE_CHECKING:
    from scipy.spatial import KDTree

SUFFIX = ".gear"
# A point is past a surface's rim if its closest point is on the rim, and more than this many mm to one side of it.
_PAST_RIM = 2e-3

_Grid = Annotated[list[Annotated[list[tuple[float, float, float]], Field(min_length=2)]], Field(min_length=2)]


class _FlankTable(Settings):
    name: str = Field(min_length=1, max_length=40)
    points: _Grid
    roll_mm: list[float] | None = None


class _GearFile(Settings):
    format: Literal[1]
    teeth: int = Field(ge=1, le=1000)
    gaps: list[int] = Field(min_length=1)
    flanks: tuple[_FlankTable, _FlankTable]
    root: list[_Grid] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(len({len(row) for row in grid}) > 1 for grid in (*self.root, *(flank.points for flank in self.flanks))):
            raise ValueError("every row of a grid must have the same number of points")
        if any(flank.roll_mm and len(flank.roll_mm) != len(flank.points) for flank in self.flanks):
            raise ValueError("roll_mm needs one value for each row of points")
        if len(set(self.gaps)) < len(self.gaps) or not all(1 <= gap <= self.teeth for gap in self.gaps):
            raise ValueError(f"gaps must be different numbers from 1 to {self.teeth}")
        return self


@dataclass(frozen=True, eq=False)
class GearDesign:
    """The flanks and the root of a gear, in the gaps that are cut."""

    teeth: int
    gaps: tuple[int, ...]
    flanks: tuple[Flank, Flank]
    root: tuple[Floats, ...]

    @cached_property
    def surfaces(self) -> tuple[SplineSurface, ...]:
        """The first gap's flanks, then its root, whose rows run on into the second flank's."""
        first, second = facing_surfaces(self.flanks[0].points, self.flanks[1].points)
        return first, second, *(SplineSurface(grid, second.side) for grid in self.root)

    @property
    def faces(self) -> tuple[DesignFace, ...]:
        """The two flanks of each gap in turn, and then the root, which is not judged."""
        flanks = (DesignFace(f"gap {gap} {flank.name}") for gap in self.gaps for flank in self.flanks)
        return *flanks, DesignFace("root", judged=False)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The low and the high corner of the box round all the gaps."""
        points = np.vstack([surface.points.reshape(-1, 3) for surface in self.surfaces])
        every = np.vstack([turned(points, gap_angle(gap, self.teeth)) for gap in self.gaps])
        return every.min(axis=0), every.max(axis=0)

    @cached_property
    def _areas(self) -> list[Floats]:
        """The areas of each surface's cells."""
        grids = (surface.points for surface in self.surfaces)
        return [np.linalg.norm(np.cross(p[1:, 1:] - p[:-1, :-1], p[1:, :-1] - p[:-1, 1:]), axis=2) / 2 for p in grids]

    @property
    def area_mm2(self) -> float:
        """The area of the flanks and the roots of all the gaps."""
        return len(self.gaps) * sum(float(areas.sum()) for areas in self._areas)

    def facing(self, outward: Callable[[Floats], Floats]) -> "GearDesign":
        """The design itself, whose normals already point into the gaps."""
        return self

    @cached_property
    def _middle_of_gap(self) -> tuple["KDTree", Floats]:
        """Points in the middle of the first gap, by their radius and height, and their angles."""
        from scipy.spatial import KDTree

        first, second = (surface.grid(6, 48)[0].reshape(-1, 3) for surface in self.surfaces[:2])
        x, y, z = ((first + second) / 2).T
        return KDTree(np.column_stack([np.hypot(x, y), z])), np.arctan2(y, x)

    def _gap_of(self, points: Floats) -> Ints:
        """The gap whose middle is nearest. A spiral gap's angle depends on the radius and the height."""
        middles, angles = self._middle_of_gap
        nearest = middles.query(np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]]), eps=0.1)[1]
        angle = np.arctan2(points[:, 1], points[:, 0]) - angles[nearest]
        return np.asarray(np.rint(angle / math.tau * self.teeth).astype(int) % self.teeth + 1)

    def _closest(
        self, at: Floats, normal: Floats, distance: Floats, surface: Ints, gap: Ints, past: Ints
    ) -> ClosestPoints:
        slot = np.full(self.teeth + 1, -1)
        slot[list(self.gaps)] = np.arange(len(self.gaps))
        angle, never = math.tau * (gap - 1) / self.teeth, np.zeros(len(at), bool)
        face = np.where((surface < 2) & (slot[gap] >= 0), 2 * slot[gap] + surface, 2 * len(self.gaps))
        beyond = (past > 0) | (slot[gap] < 0)
        at, normal, error = turned(at, angle), turned(normal, angle), np.zeros(len(at))
        return ClosestPoints(at, normal, distance, face, error, never, never, beyond, gap.copy(), np.zeros_like(gap))

    def nearest(self, points: Floats) -> ClosestPoints:
        """The closest point to each of `points` in the gap that it lies in; beyond the rim if that gap is not cut."""
        gap = self._gap_of(points)
        local = turned(points, -math.tau * (gap - 1) / self.teeth)
        at, normal = np.zeros((2, len(points), 3))
        least, which, past = np.full(len(points), np.inf), np.zeros(len(points), int), np.zeros(len(points), int)
        for index, surface in enumerate(self.surfaces):
            closest, normals, places = surface.nearest(local)
            distance = np.linalg.norm(local - closest, axis=1)
            aside = np.linalg.norm(np.cross(local - closest, normals), axis=1) > _PAST_RIM + 0.02 * distance
            nearer = distance < least
            at[nearer], normal[nearer] = closest[nearer], normals[nearer]
            least[nearer], which[nearer] = distance[nearer], index
            past[nearer] = (aside & ((places <= 0) | (places >= 1)).any(axis=1))[nearer]
        return self._closest(at, normal, np.einsum("ij,ij->i", local - at, normal), which, gap, past)

    def hit(self, points: Floats, ways: Floats) -> ClosestPoints:
        """Where rays from `points` along `ways` meet the design; `at` and `distance` are NaN for a miss.

        It is Newton's method on the distance, which finds a surface that the ray meets squarely and soon.
        """
        closest, reach = self.nearest(points), np.zeros(len(points))
        rows = np.arange(len(points))
        for _ in range(8):
            rate = np.einsum("ij,ij->i", ways[rows], closest.normal[rows])
            going = (np.abs(rate) > 0.2) & (np.abs(closest.distance[rows]) > 1e-6)
            rows = rows[going]
            reach[rows] -= closest.distance[rows] / rate[going]
            rows = rows[reach[rows] >= 0]
            if not len(rows):
                break
            for name, column in vars(self.nearest(points[rows] + reach[rows, None] * ways[rows])).items():
                getattr(closest, name)[rows] = column
        met = (np.abs(closest.distance) <= 1e-6) & ~closest.beyond_rim & (reach >= 0)
        closest.at[~met] = np.nan
        closest.distance[:] = np.einsum("ij,ij->i", points - closest.at, closest.normal)
        return closest

    def samples(self, count: int) -> ClosestPoints:
        """About `count` points that each stand for the same area, and are the same at every call."""
        random, found = np.random.default_rng(0), []
        for index, (surface, areas) in enumerate(zip(self.surfaces, self._areas, strict=True)):
            size = round(count * len(self.gaps) * float(areas.sum()) / self.area_mm2)
            cells = np.searchsorted(np.cumsum(areas), (np.arange(size) + 0.5) / max(size, 1) * areas.sum())
            places = (np.column_stack(np.unravel_index(cells, areas.shape)) + random.random((size, 2))) / surface.last
            at, normal = surface.at(places[:, 0], places[:, 1])
            gap, none = random.choice(self.gaps, size), np.zeros(size, int)
            found.append(self._closest(at, normal, np.zeros(size), none + index, gap, none))
        return ClosestPoints.join(found)

    def landmarks(self) -> ClosestPoints:
        """None: no flank is small."""
        return self.samples(1)[:0]

    def edges(self, apart: float) -> ClosestPoints:
        """None: flanks and roots are smooth."""
        return self.landmarks()

    def as_text(self) -> str:
        """The design as the JSON of a .gear file."""
        flanks = [
            {"name": flank.name, "points": _rounded(flank.points)}
            | ({} if flank.roll_mm is None else {"roll_mm": _rounded(flank.roll_mm)})
            for flank in self.flanks
        ]
        table = {
            "format": 1,
            "teeth": self.teeth,
            "gaps": self.gaps,
            "flanks": flanks,
            "root": [*map(_rounded, self.root)],
        }
        return json.dumps(table, separators=(",", ":")) + "\n"


def _rounded(values: Floats) -> Sequence[object]:
    return list((np.round(values, 8) + 0.0).tolist())


def read_gear(path: Path) -> GearDesign:
    """The design in a .gear file. One that is not valid raises `InputError`."""
    try:
        file = _GearFile.model_validate(json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except RecursionError:
        raise InputError("not valid JSON: the brackets are nested too deeply", path) from None
    except ValidationError as error:
        keys, cause = first_fault(error)
        raise InputError(": ".join(filter(None, [".".join(map(str, keys)), cause])), path) from None
    first, second = (
        Flank(flank.name, np.array(flank.points), np.array(flank.roll_mm) if flank.roll_mm else None)
        for flank in file.flanks
    )
    return GearDesign(file.teeth, tuple(file.gaps), (first, second), tuple(map(np.array, file.root)))
