"""Good programs that use most of each dialect, to be damaged. Lines are separated by " / "."""

_ISO = "G21 G90 G17 / (T1 D=6 CR=1 BULL) / T1 M6 / S8000 M3 / G54 G43 H1 / G0 X0. Y0. Z5. / G1 Z1. F500. / {} / M30"
_COMMON = (
    "G2 X10. Y0. I5. J0. / G3 X0. R5. Z0. / G18 G2 X4. I2. K0. P2 / G17 G4 P1.5 / G91 G28 Z0. / G90 G53 G0 Z0.",
    "G41 D1 X10. / Y10. / G3 X0. R5. / G1 Y2. / G40 X-5. / G42 D1 Y-5. / X9. / G40 Y-9.",
    "G98 G81 X1. Z-2. R1. / X2. / G83 Z-5. R1. Q1. / G91 X1. L3 / G90 G99 G73 Z-3. R1. Q1. / G84 Z-2. R1. / G80",
    "G93 X5. A10. C20. F20. / G95 X6. F0.1 / G94 G20 G64 X1. F9. / G61 G52 X1. / G92 X0. / G10 L2 P2 X1. / G55 X1.",
)
_FANUC = (
    "G43.4 H1 / X5. A20. C30. / C200. / G49 / G43.5 H1 / X6. I0. J0.5 K0.8 / G49 / G54.1 P2 / G0 X1.",
    "G68.2 X1. Y2. Z0. I10. J20. K0. / G53.1 / G0 X1. Y1. Z1. / G69 / G68 X0. Y0. R30. / G1 X2. / G69",
    "#1=0 / WHILE[#1LT3]DO1 / #1=#1+1 / X[SIN[#1]*2] Y#5001 / END1 / IF[#1EQ3]GOTO9 / X9. / N9 IF[#1GT1]THEN#2=SQRT[4]",
    "M98 P7 L2 / G65 P8 A1. X2. / M30 / O7 / G91 X1. / G90 M99 / O8 / X[#1+#24] Y[ATAN[1]/[2]] / #[100+1]=FIX[2] / M99",
)
_HAAS = (
    "G234 H1 / X5. A20. C30. / G49 / G254 / X1. / G255 / G154 P3 / G187 P1 E0.01 / G83 Z-5. R1. I2. J0.5 K1. / G80",
    "M97 P10 L2 / M30 / N10 X3. / M99",
)
_LINUXCNC = (
    "o1 sub / X#1 / o1 endsub [2] / #<n>=0 / o2 while [#<n> lt 3] / o1 call [#<n>**2] / #<n>=[#<n>+1] / o2 endwhile",
    "o3 repeat [2] / G91 X1 / o3 endrepeat / o4 if [#5420 gt 1] / Y1 / o4 else / Y2 / o4 endif / o5 do / o5 while [0]",
    "G5 X5 Y5 I1 J0 P-1 Q0 / G5.1 X9 Y0 I1 J1 / G1 @5 ^30 / G33.1 Z-2 K1 / G64 P0.01 G1 X1 / M428 / X2 A10 / M429",
    "G10 L20 P1 Y0 / G10 L2 P1 X1 R30 / G28.1 / G41.1 D2 X9 / Y9 / G40 X0 / G90.1 G2 X2 I1 J9 / G92.1 / G28",
)
_SINUMERIK = 'G710 G90 G17 G54 / T="BALL_D6" / M6 / S8000 M3 D1 / G0 X0 Y0 Z5 / G1 Z1 F500 / {} / M30'
_SIEMENS = (
    "G2 X10 Y0 I5 J0 TURN=1 / G3 X0 CR=5 / CIP X4 Y0 I1=2 J1=2 / G2 X8 AR=90 / G111 X0 Y0 / G1 AP=30 RP=5 / G4 F1",
    "TRAORI / X5 A20 C=DC(30) / ORIVECT / X=IC(1) A3=0 B3=0.5 C3=0.8 / C=ACP(10) / TRAFOOF / SUPA G0 Z0 D0 / G75 Z0",
    'CYCLE800(1,"T",0,57,0,0,0,10,20,0,0,0,0,-1) / X1 / CYCLE800() / TRANS X1 / AROT Z30 / AMIRROR X0 / X2 / ROT RPL=9',
    "CYCLE81(5,0,1,-3) / MCALL CYCLE83(5,0,1,-6,,-2,,0.5,0,0,1,1) / X2 / HOLES1(0,0,30,1,2,3) / HOLES2(0,0,5,0,90,4)"
    " / MCALL / CYCLE84(5,0,1,-3,,0,3,,1,0,300,300) / CYCLE85(5,0,1,-3,,1,100,200) / CYCLE82(5,0,1,-3,,0.5)",
    "DEF REAL LEN=2, TAB[2]=(1,2) / DEF INT NN / R1=0 / WHILE R1<3 / R1=R1+1 / X=SIN(R1)*LEN / ENDWHILE"
    " / FOR NN=0 TO 1 / Y=TAB[NN] / ENDFOR / IF R1==3 GOTOF LAST / X9 / LAST: X2 / REPEAT LAST P=2",
    'WORKPIECE(,"",,"BOX",112,0,-10,-80,0,0,50,50) / CYCLE832(0.01,1,1) / G641 ADIS=0.1 / G41 X10 / Y10 / G40 X0'
    " / G95 X1 F0.1 / G4 S2 / G93 X2 F10 / G94 G505 X3 F100 CTOL=0.1",
)
_KLARTEXT = (
    "BEGIN PGM P MM / BLK FORM 0.1 Z X+0 Y+0 Z-10 / BLK FORM 0.2 X+50 Y+50 Z+0 / TOOL DEF 1 L+0 R+1"
    " / TOOL CALL 1 Z S8000 DR+0.1 / L X+0 Y+0 Z+5 R0 FMAX M3 / L Z+1 F500 / {} / END PGM P MM"
)
_HEIDENHAIN = (
    "CC X+5 Y+0 / C X+10 Y+0 DR- / CR X+0 Y+0 R+5 DR+ / LP PR+5 PA+30 / CP IPA+720 IZ-1 DR+ / L IX+1,5 RL / L Y+19"
    " / L X+0 R0 / L Z+0 FMAX M91 / M140 MB 10",
    "M128 / L X+5 A+20 C+30 M126 / LN X+6 Y+0 Z+1 NX0 NY0.5 NZ0.8 / M129"
    " / FUNCTION TCPM F TCP AXIS SPAT PATHCTRL VECTOR / L X+1 A+10 B+5 C+0 / FUNCTION RESET TCPM / M94",
    "PLANE SPATIAL SPA+10 SPB+20 SPC+0 TURN MB MAX FMAX SEQ- / L X+1 / PLANE RELATIV SPA+5 MOVE DIST10 F500"
    " / PLANE VECTOR BX1 BY0 BZ0 NX0 NY0.5 NZ0.8 STAY / L A+Q120 C+Q122 / PLANE RESET STAY",
    "CYCL DEF 7.0 DATUM / CYCL DEF 7.1 X+1 / CYCL DEF 8.0 MIRROR / CYCL DEF 8.1 X / CYCL DEF 10.0 ROTATION"
    " / CYCL DEF 10.1 ROT+30 / CYCL DEF 19.0 PLANE / CYCL DEF 19.1 A+10 / CYCL DEF 9.0 DWELL / CYCL DEF 9.1 DWELL 1"
    " / CYCL DEF 32.0 TOLERANCE / CYCL DEF 32.1 T0.01 / CYCL DEF 247 PRESET Q339=1 / L X+1",
    "CYCL DEF 200 DRILLING ~ / Q200=2 Q201=-5 Q206=100 ~ / Q202=2 Q210=0 Q203=+0 Q204=5 Q211=0.5 / CYCL CALL"
    " / L X+2 M99 / CYCL DEF 207 TAP Q200=2 Q201=-5 Q239=1 Q203=0 Q204=5 / L X+3 M89 / L X+4 M99"
    " / CYCL DEF 240 CENTRE Q200=2 Q343=0 Q201=-1 Q344=-2 Q206=100 Q211=0 Q203=0 Q204=5 / CYCL CALL POS X+1 Y+1 Z+0",
    "FN 0: Q1 = 0 / LBL 1 / Q1 = Q1 + SQRT 4 / L X+Q1 / FN 12: IF +Q1 LT +5 GOTO LBL 1 / LBL 2 / L IY+1"
    " / CALL LBL 2 REP 2 / CALL LBL 3 / M30 / LBL 3 / L Z+2 / LBL 0",
)
_CL = (
    "PARTNO/P / UNITS/MM / CUTTER/6,3,0,3,0,0,30 / LOAD/TOOL,1 / SPINDL/8000,RPM,CLW / RAPID / GOTO/0,0,5"
    " / FEDRAT/500,MMPM / GOTO/0,0,1 / {} / FINI"
)
_APT = (
    "GOTO/5,0,1,0,0.5,0.8 / GOTO/6,1,$ / 1,0.5,0,0.8 / DELAY/1 / FEDRAT/IPR,0.01 / GOTO/7,1,1 / GOHOME / FROM/0,0,9",
    "CIRCLE/5,0,1,0,0,1,5 / GOTO/10,0,1 / CUTCOM/LEFT / INSERT/Stock Size X50 Y50 Z10 / TLDATA/MILL,6,1,50,0,0",
    "CYCLE/DEEP,FEDTO,5,STEP,2,MMPM,100,RAPTO,1,RTRCTO,5,DWELL,1 / GOTO/1,1,0 / CYCLE/TAP,FEDTO,3,MMPR,1,RAPTO,1"
    " / GOTO/2,1,0 / CYCLE/OFF",
    "MSYS/0,0,0,1,0,0,0,1,0 / GOTO/1,0,0 / MSYS/1,2,3,1,0,0,0,0.8,0.6 / GOTO/1,1,0"
    " / CSYS/1,0,0,0,0,0.8,-0.6,0,0,0.6,0.8,0 / GOTO/2,2,2 / TOOL PATH/A,TOOL,BALL_6 / GOTO/3,2,2",
)


def _within(frame, bodies):
    return [frame.format(body).replace(" / ", "\n") + "\n" for body in bodies]


BY_DIALECT = {
    "fanuc": _within(f"% / O1 / {_ISO} / %", _COMMON + _FANUC),
    "haas": _within(_ISO, _COMMON + _HAAS),
    "linuxcnc": _within(_ISO, _COMMON + _LINUXCNC),
    "grbl": _within(f"$H / {_ISO}", _COMMON),
    "siemens": _within(_SINUMERIK, _SIEMENS),
    "heidenhain": _within(_KLARTEXT, _HEIDENHAIN),
    "apt": _within(_CL, _APT),
}


def _run(*forms):
    """Enough lines of plain motion to be read together."""
    return " / ".join(forms[k % len(forms)].format(k=k, x=0.5 * k, j=0.02 * k) for k in range(1, 17))


_SIEMENS_RUN = _run("N{k} X{x} Y-{x} ; a", "G0 X={x} A{k} C=-{k}", "n{k} g1 z+.{k} f{k}00", "")
_VECTOR_RUN = _run("X{x} A3=0 B3={j:.2f} C3=1", "Y{x} C3=2.", "Z{x}")
_KLARTEXT_RUN = _run("{k} L X+{x} Y-{k},5 ; a", "L Z+{x} FMAX", "{k} l a+{k} c-{k} f{k}00")
_APT_RUN = _run("GOTO/{x},1.,-.5", "goto /{x}, {k}, 0, 0, {j:.2f}, 1")
LONG_RUNS = {
    "siemens": _within(
        _SINUMERIK,
        (
            f"G70 G91 / {_SIEMENS_RUN} / G90 / REPEAT N4 N8 / X1",
            f"GOTOF N8 / {_SIEMENS_RUN} / MCALL CYCLE81(50,0,1,-3) / {_SIEMENS_RUN}",
            f"TRAORI / {_VECTOR_RUN} / ORIVECT / {_VECTOR_RUN}",
        ),
    ),
    "heidenhain": _within(
        _KLARTEXT,
        (
            f"L C+400 / M94 / LBL 1 / {_KLARTEXT_RUN} / CALL LBL 1 REP 1 / L X+1",
            f"M128 / {_KLARTEXT_RUN} / FUNCTION TCPM AXIS SPAT / {_KLARTEXT_RUN}",
        ),
    ),
    "apt": _within(
        _CL, (f"RAPID / {_APT_RUN} / GOTO/1,1,1", f"CYCLE/DRILL,FEDTO,2 / {_APT_RUN} / CYCLE/OFF / {_APT_RUN}")
    ),
}
for _dialect, _texts in LONG_RUNS.items():
    BY_DIALECT[_dialect] += _texts
