"""Input past each limit, as the arguments of a command, the files that it names, and what must be said."""

import gzip

START = "G17 G90\nS8000 M3\nG0 X2 Y5 Z5\nG1 Z-1 F600\n"
KLARTEXT = "BEGIN PGM A MM\nTOOL CALL 1 Z S900\nL X0 Y0 Z0 F100 M3\n"
SETUP = ["--machine", "3-axis", "--tool", "ball:6", "--stock", "box:0,0,-5,20,10,0"]
STAMP = "2024-03-01T10:00:00Z"
ENTITIES = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><MTConnectDevices>&b;'
PLY = "ply\nformat ascii 1.0\nelement vertex 3\nelement face 900000000\nend_header\n"
SLUGGISH = 'table = ["X"]\nhead = ["Y", "Z"]\naxes.X.max_acceleration = 1e-300\n'
NEVER = "never will"


def program(text, cause, *options, name="a.nc"):
    return ["check", name, *SETUP, *options], {name: text}, cause


def job(text, cause, **files):
    head = 'program = "a.nc"\ntools.1 = { shape = "ball", diameter = 6 }\n'
    return ["check", "job.toml"], {"job.toml": head + text, "a.nc": START + "X9\n", **files}, cause


def log(text, cause, *options, **files):
    return ["replay", "a.log", "--json", *options], {"a.log": text, **files}, cause


def bomb(megabytes):
    return gzip.compress(b"\n" * (1 << 20)) * megabytes


CASES = {
    "a jump to itself": program(START + "N1 X1\nX2\nGOTO1\n", NEVER),
    "a loop that is always true": program(START + "#1=0\nWHILE[1]DO1\n#1=#1+1\nX[SIN[#1]]\nEND1\n", NEVER),
    "a counter that is not counted": program(START + "#1=0\no1 while [#1 lt 9]\nG91 X1\no1 endwhile\n", NEVER),
    "an inner loop in an endless one": program(
        START + "DO1\n#1=0\nWHILE[#1LT3]DO2\n#1=#1+1\nX#1\nEND2\nEND1\n", NEVER, "--dialect", "fanuc"
    ),
    "a counter that is set to itself": program(START + "#1=0\nWHILE[#1LT3]DO1\n#1=#1\nY#5001\nEND1\n", NEVER),
    "a huge parameter": program(KLARTEXT + "CYCL DEF 200 Q" + "9" * 5000 + "=1\nCYCL CALL\n", "a.nc:"),
    "a Sinumerik loop": program(START + "R1=0\nLOOP\nR1=R1+1\nX=SIN(R1)\nENDLOOP\n", NEVER, name="a.mpf"),
    "a Klartext loop": program(KLARTEXT + "Q1=0\nLBL 1\nQ1=Q1+1\nL IX+1\nFN 9: IF +0 EQU +0 GOTO LBL 1\n", NEVER),
    "a counter that runs off": program(START + "#1=0\nWHILE[#1LT9]DO1\n#1=#1-20\nZ#1\nEND1\n", "run off by 20 m"),
    "a billion calls": program(START + "M98 P2 L999999999\nM30\nO2\nX1\nM99\n", "limit of 1,000,000 times"),
    "a billion holes": program(START + "G81 X1 Z-2 R1 L999999999\n", "limit of 10,000 times"),
    "a subprogram that calls itself": program("O1\n" + START + "M98 P1\nM99\n", "nested more than 32 deep"),
    "a file that calls itself": program(START + "AA\nM17\n", "nested more than 32 deep", name="aa.mpf"),
    "a label that calls itself": program(KLARTEXT + "LBL 1\nCALL LBL 1\n", "nested more than 32 deep"),
    "deep brackets": program(START + "X" + "[" * 2000, "nested more than 100 deep"),
    "endless pecks": program(START + "G83 X1 Z-9999 R1 Q0.000001\n", "10,000 pecks"),
    "NaN": program(START + "XNaN\n", "a.nc:5: X is not followed by a number"),
    "1e308": program(START + "X1" + "0" * 308, "a.nc:5: the number after X is too large"),
    "1e308 by formula": program(START + "X[10**308]\n", "a.nc:5: the number after X is too large"),
    "1e99 in CL data": program("GOTO/0,0,0\nGOTO/1E99,0,0\n", "a.nc:2: a number is too large"),
    "a huge M code": program(START + "M" + "9" * 400, "too large", name="a.mpf"),
    "a huge angle": program(KLARTEXT + "CYCL DEF 10.1 ROT" + "9" * 400, "too large"),
    "a negative dwell": program("CYCLE/DRILL,FEDTO,5,DWELL,-1\nGOTO/0,0,0\n", "cannot be negative"),
    "zero feed": program(START + "X9 F0\n", "a.nc:5: a feed move needs a feed above zero"),
    "a feed that takes years": program(START + "X9 F0.000001\n", "a.nc:5: the program would run for"),
    "a dwell of years": program(START + "G4 P99999999.\n", "a.nc:5: the program would run for", "--ideal"),
    "a move of 900 km": program(START + "G0 X900000000\n", "a.nc:5: X goes to 900,000 m"),
    "a helix of 300 km": program(START + "G2 X2 I5000 P10000 F99999999\n", "a.nc:5: the arc is 314 km long"),
    "a binary file": program(bytes(range(256)) * 99, "binary"),
    "an empty file": program("", "no moves"),
    "a long line": program(START + "(" * 10_001, "a.nc:5: the line is longer than the limit"),
    "too many lines": program(bomb(20), "more lines than the limit"),
    "a fine grid": program(START + "X9\n", "the limit is 30,000,000", "--resolution", "0.001"),
    "too many triangles": job('design = "m.ply"', "the limit is 5,000,000", **{"m.ply": PLY}),
    "NaN in a job": job("stock.resolution = nan", "job.toml:3: stock.resolution: should be a finite number"),
    "1e308 in a job": job("offsets.G54 = [1e308, 0, 0]", "job.toml:3: offsets.G54"),
    "a machine that never gets going": job('machine = "m.toml"', "too small", **{"m.toml": SLUGGISH}),
    "a zero in a name": job('machine = "m\\u0000.toml"', "zero character"),
    "a bomb as a machine file": job('machine = "m.toml"', "limit of 4 MB", **{"m.toml": bomb(5)}),
    "a bomb as a tool list": job('tool_table = "t"', "limit of 4 MB", t=bomb(5)),
    "1e308 in a log": log("t_s,X\n0,1\n1,1e308\n", "a.log:3: X is too large"),
    "NaN in an adapter's log": log(f"{STAMP}|Xabs|NaN\n", "a.log:1: Xabs must be a number"),
    "XML entities": log(f"{STAMP}|Xabs|1\n", "entities", "--devices", "d", d=ENTITIES),
}


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
