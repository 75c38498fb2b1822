"""Writes one of a pair's parts as a user would: a job file, G-code and meshes."""

from pathlib import Path
from typing import Any

import tomlkit

from validation.planted.pairs import PlantedPair
from validation.planted.program import PartPost
from validation.planted.solid import write_stl


def write_job(pair: PlantedPair, faulty: bool, folder: Path) -> Path:
    """Write the faulty part or the clean one into a folder, and return its job file."""
    folder.mkdir(parents=True, exist_ok=True)
    part, operations = pair.part, pair.operations(faulty)
    five_axis = part.ball is not None and part.ball.lean_rad is not None
    (folder / "part.nc").write_text(PartPost(pair.setup, part.top, five_axis, pair.tolerance).text(operations))
    job: dict[str, Any] = {"program": "part.nc", "machine": "trunnion-ac" if five_axis else "3-axis"}
    if pair.designed:
        write_stl(folder / "design.stl", pair.setup.placed(part.design(pair.holes, pair.tolerance)))
        job["design"] = {"file": "design.stl", "scope": "finished"}
    job["stock"] = _stock(pair, folder)
    job["tools"] = {str(number): cutting.tool for number, cutting in enumerate(operations, 1)}
    if pair.limits:
        job["tolerance"] = pair.limits
    if pair.flaw.cutoff:
        job["roughness"] = {"cutoff_mm": pair.flaw.cutoff}
    if ignored := [number for number, cutting in enumerate(operations, 1) if cutting.ignored]:
        job["regions"] = [{"name": "lettering", "tools": ignored, "ignore": True}]
    (folder / "job.toml").write_text(tomlkit.dumps(job))
    return folder / "job.toml"


def _stock(pair: PlantedPair, folder: Path) -> dict[str, Any]:
    """The stock's table: a box if it lies square to the table, and otherwise a mesh, which is written too."""
    triangles = pair.setup.placed(pair.part.stock())
    if pair.setup.turn_deg % 90:
        write_stl(folder / "stock.stl", triangles)
        return {"mesh": "stock.stl"}
    return {"box": [triangles.min(axis=(0, 1)).round(6).tolist(), triangles.max(axis=(0, 1)).round(6).tolist()]}
