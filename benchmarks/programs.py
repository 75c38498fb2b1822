"""Programs of any length for the benchmarks."""

import numpy as np

from benchmarks import common_job

HEAD = "G21 G90 G94\nT1 M6\nS10000 M3\nG43.4 H1\n"


def common(path, points=201):
    """Write the common job at F1000, and return the options that go with it."""
    first, *rest = (f"X{x:.4f} Y{y:.4f} Z{z:.4f}" for x, y, z in common_job.tips(points))
    path.write_text("\n".join(["G21 S10000 M3", f"G0 {first}", "G1 F1000", *rest, "M30"]))
    stock = "box:" + ",".join(str(x) for corner in common_job.STOCK for x in corner)
    return [path, "--machine", "3-axis", "--tool", "ball:6", "--stock", stock]


def waves(path, side, chord=0.25, stepover=0.25, feed=1000, five_axes=True):
    """Write a zig-zag over the common job's waves on a square of any `side`; return its options and its blocks."""
    x, rows = np.linspace(0, side, round(side / chord) + 1), np.linspace(0, side, round(side / stepover) + 1)
    with path.open("w") as file:
        file.write(f"{HEAD}G0 X0 Y0 Z9 A15 C0\nG1 F{feed}\n")
        for row, y in enumerate(rows):
            xs = x[:: -1 if row % 2 else 1]
            columns = [xs, np.full(len(x), y), 2 * np.sin(xs / 8) * np.cos(y / 8)]
            columns += [15 + 5 * np.sin(xs / 20), 10 * np.cos(xs / 25 + y / 30)] * five_axes
            np.savetxt(file, np.column_stack(columns), " ".join(f"{name}%.4f" for name in "XYZAC"[: len(columns)]))
        file.write("G0 Z9\nM30\n")
    return [path, "--machine", "trunnion-ac", "--tool", "ball:6", "--stock", f"box:0,0,-5,{side},{side},3"], len(
        x
    ) * len(rows)
