"""Snapshots with known contents, and a dashboard to show them in."""

import asyncio
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

import numpy as np

from kinematics.machine_file import load_machine
from tui.dashboard.app import Dashboard
from tui.dashboard.run import Run
from twin.result import Deviation, Finding, Limits, Result, Roughness, Zone
from twin.snapshot import Motion, Picture, Snapshot, SurfacePoints, Trace

LIMITS = Limits(deviation_um=10, ra_um=1.6)
BLANK = Result("unknown", (), "simulated", False, 0.0, 0.0, Deviation("program"), (), (), LIMITS, ())
STARTING = Snapshot("starting", 0.0, None, None, None, BLANK, {})


def ball(radius=10.0, spacing=0.5):
    """A ball as three grids of rays see it: each keeps the points whose normal is nearest its own axis."""
    u, v = (grid.ravel() for grid in np.meshgrid(*2 * [np.arange(-radius + spacing / 2, radius, spacing)]))
    w = np.sqrt(np.maximum(radius**2 - u**2 - v**2, 0))
    face = np.column_stack([u, v, w])[w >= np.maximum(abs(u), abs(v))]
    at = np.vstack([np.roll(face * (1, 1, side), axis, axis=1) for axis in range(3) for side in (1, -1)])
    points = SurfacePoints(at, at / radius, np.ones(len(at), int), np.zeros(len(at)), np.zeros(len(at), bool))
    return Picture(points, spacing, ((-radius,) * 3, (radius,) * 3))


def running():
    def zone(name, at, ra, verdict):
        across = Roughness(ra_um=ra, rz_um=4 * ra, rsm_mm=0.3)
        normal = tuple(c / 10 for c in at)
        return Zone(name, at, normal, 7, 2, True, verdict, -0.4, across, Roughness(ra_um=0.03), limits=LIMITS)

    zones = (zone("crown", (0, 0, 10), 0.96, "pass"), zone("flank", (0, -8, 6), 1.25, "pass"))
    result = replace(
        BLANK,
        cycle_time_s=75.0,
        removed_mm3=812.4,
        deviation=Deviation("program", -0.4, 88, 3.8, 412),
        zones=zones,
        findings=(Finding("spindle", "warning", 17, "no speed"),),
        assumptions=("The stock is a guess.",),
    )
    axes = {"X": 1.5, "Y": -22.25, "Z": -312.125, "A": 30.0, "C": -1234.5}
    motion = Motion(75.0, axes, (6.0, 0.0, 8.0), (0.6, 0.0, 0.8), 412, False, 1180.0, 1200.0, 9000.0, 2)
    cusps = Trace(0.005, (np.arange(800) * 0.005 % 0.3 - 0.15) ** 2 / 6 * 1000 - 1.25)
    return Snapshot("running", 0.42, 754.0, motion, ball(), result, {"crown": cusps, "flank": cusps})


@dataclass
class Scene:
    """Stands in for a session."""

    snapshot: Snapshot
    name: str = "ball.nc"
    lines: list[str] = field(default_factory=lambda: [f"N{n} G1 X{n}." for n in range(1, 1001)])
    speed: float = 1.0
    paused: bool = False
    outcome: Future = field(default_factory=Future)

    def play(self, script, size=(120, 40)):
        """Call `await script(press)`. `await press(*keys)` gives the screen as it then stands."""
        machine = load_machine("trunnion-ac")
        run = Run(self.name, "simulated", machine, self.name, self.lines, lambda: self.snapshot, self.outcome, self)
        self.app = Dashboard(run)

        async def session():
            async with self.app.run_test(size=size) as self.pilot:
                return await script(self._press)

        return asyncio.run(session())

    def screen(self, *keys, size=(120, 40)):
        return self.play(lambda press: press(*keys), size)

    async def _press(self, *keys):
        await self.pilot.press(*keys)
        self.app.screen_stack[0].poll()
        await self.pilot.pause()
        while self.app.workers:
            await self.app.workers.wait_for_complete()
            await self.pilot.pause()
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())
