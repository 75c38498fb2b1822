"""Has the twin judge a pair of parts, and sets its verdicts beside the truth."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

import twin
from validation.planted.job_files import write_job
from validation.planted.pairs import PlantedPair, draw_pair

Mark = Literal["right", "false pass", "false fail", "wrong place", "unknown", "error"]
# A zone that holds a fault may have its middle this far from it: half the travel of a stylus at a cut-off of 2.5 mm.
_NEAR = 7.5


@dataclass(frozen=True)
class TrialOutcome:
    """How the twin did on one part."""

    surface: str
    fault: str
    mark: Mark
    seconds: float
    account: str  # one line, with the truth and the twin's reasons


def run_seed(seed: int, keep: Path | None = None) -> list[TrialOutcome]:
    """Check a seed's faulty part and its clean twin. Their files stay in `keep`, if it is given."""
    pair = draw_pair(seed)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (keep or Path(scratch)) / str(seed)
        return [_trial(pair, faulty, folder) for faulty in (True, False)]


def mark_of(pair: PlantedPair, faulty: bool, result: twin.Result) -> Mark:
    """Whether a result is right. A fail must point at the fault, with an error or with a zone that fails."""
    if result.verdict == "unknown":
        return "unknown"
    if result.verdict == "pass":
        return "false pass" if faulty else "right"
    if not faulty:
        return "false fail"
    blamed = [finding.at for finding in result.findings if finding.severity == "error" and finding.at]
    blamed += [zone.at for zone in result.zones if zone.verdict == "fail"]
    places = pair.setup.placed(pair.flaw.places)
    distance = min((float(np.linalg.norm(places - at, axis=1).min()) for at in blamed), default=np.inf)
    return "right" if distance <= pair.flaw.reach + _NEAR else "wrong place"


def _trial(pair: PlantedPair, faulty: bool, folder: Path) -> TrialOutcome:
    name = "faulty" if faulty else "clean"
    path = write_job(pair, faulty, folder / name)
    started = time.perf_counter()
    mark: Mark
    try:
        result = twin.check(twin.load_job(path), ideal=pair.flaw.ideal)
        mark, reasons = mark_of(pair, faulty, result), " ".join(result.reasons)
    except Exception as error:  # one part that the twin cannot check must not end a long run
        mark, reasons = "error", f"{type(error).__name__}: {error}"
    account = f"seed {pair.seed} {name}: {mark}. {_truth(pair, faulty)} The twin: {' '.join(reasons.split())}"
    return TrialOutcome(pair.surface, pair.fault, mark, time.perf_counter() - started, account)


def _truth(pair: PlantedPair, faulty: bool) -> str:
    figures, bound = (pair.faulty, "≥") if faulty else (pair.clean, "≤")
    against = [
        f"{key} {bound} {figures[key]:.3g} against {limit:.3g}"
        for key, limit in pair.limits_in_force().items()
        if figures[key]
    ]
    x, y, z = pair.setup.placed(pair.flaw.middle)
    fault = f"{pair.fault} at ({x:z.1f}, {y:z.1f}, {z:z.1f})" if faulty else f"no {pair.fault}"
    motion = ", --ideal" if pair.flaw.ideal else ""
    return f"{pair.surface}, {pair.part.length:.0f} mm, {fault}{motion}; {', '.join(against)}."
