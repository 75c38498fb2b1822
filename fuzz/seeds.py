"""Good input for each parser, to be damaged."""

import json

GRBL = [
    "Grbl 1.1h ['$' for help]\n>$$\n$13=0\nok\n>G21 G1 X1 F100\nok\n"
    "<Run|MPos:1.000,2.000,-3.000|FS:500,8000|WCO:1.000,0.000,0.000>\n"
    "<Hold:0|WPos:0.500,2.000,-3.000|Bf:15,128|Ln:99|F:0|Ov:100,100,100|A:SF>\n>M30\nok\n",
    "GrblHAL 1.1f ['$' or '$HELP' for help]\n[AXS:5:XYZAC]\n>$13=1\nok\n>N5 G0 X1 (a)\nerror:20\n"
    "<Idle|MPos:0.1000,0.2000,0.3000,10.000,20.000|FS:0,0,0|T:3|SD:12.5,/part.nc|Ov:120,50,90|A:C>\n"
    "ALARM:1\n<Alarm:1|MPos:0.1000,0.2000,0.3000,10.000,20.000|Pn:XZ>\n>\x18\n[MSG:Reset to continue]\n",
    "<Jog|WPos:1.000,2.000,3.000,4.000|WCO:0.000,1.000,0.000,0.000>\n>$C\nok\n<Check|MPos:1.000,2.000,3.000,4.000>\n"
    ">%\nok\n>G1 X2\nok\n<Door:1|MPos:1.000,2.000,3.000,4.000|Ln:7|FS:10.5,0>\n",
]

TRANSCRIPTS = [
    "\n".join(
        json.dumps({"t": number / 10, "dir": "tx" if line[0] == ">" else "rx", "data": line.lstrip(">") + "\r\n"})
        for number, line in enumerate(text.splitlines())
    )
    for text in GRBL
]

SHDR = [
    "2024-03-01T10:00:00.000Z|avail|AVAILABLE|execution|ACTIVE|mode|AUTOMATIC|program|O1|estop|ARMED\n"
    "2024-03-01T10:00:00.100Z|Xabs|1.5|Yabs|2|Zabs|-3|Adeg|10|Cdeg|359\n* PONG 10000\n"
    "2024-03-01T10:00:00.200Z|Xabs|1.6|line|12|Tool_number|3|Srpm|8000|Fovr|100|Sovr|90|Cdeg|1\n"
    "2024-03-01T10:00:00.300Z|system|FAULT|17|2|HIGH|Spindle \\| hot\n"
    "2024-03-01T10:00:00.400Z|system|NORMAL||||\n2024-03-01T10:00:01.500Z|Xabs|UNAVAILABLE|linelabel|N20\n",
    '2024-03-01 10:00:00,5|mill:X1actm|0.12345|mill:Y1actm|"2"|mill:Z1actm|3|mill:execution|FEED_HOLD\n'
    "2024-03-01T10:00:01+01:00|@ASSET@|T1|CuttingTool|--multiline--A\n<Tool/>\n--multiline--A\n"
    "2024-03-01T10:00:02Z@100|mill:X1actm|0.2|mill:Bpos|5\n2024-03-01T10:00:01.9Z|mill:Z1actm|1|mill:line|7\n"
    "2024-03-01T09:00:00Z|mill:X1actm|4|mill:avail|UNAVAILABLE\n2024-03-01T09:00:01Z|mill:X1actm|5\n",
]

CSV = [
    "t_s,axis_x,axis_y,axis_z,axis_a,axis_c,line\n0,0,0,5,0,0,1\n0.1,1.5,0,5,0,10,2\n0.2,2.5,1,4,1,20,3\n",
    "Mill 3\n\nTime [ms];X (in);Y;Z;Feed;Spindle;Tool;Block\n0;0,5;1;2;100;8000;1;10\n;;;;;;;\n10;0,6;n/a;2;0;0;2;20\n",
    'time\tX\tY\tB\tnote\ns\tmm\tmm\trad\t-\n1\t2\t3\t0.1\t"a b"\n# pause\n2\t2\t3\t0.2\tc\n2\t3\t3\t0.2\td\n',
    "timestamp|mpos_x|mpos_z|rpm\n2024-03-01T10:00:00Z|1|2|300\n2024-03-01T10:00:01Z|2|2|300\n",
    "# t joint_0 joint_1 joint_2 current_vel motion_line\n0.001 1 2 3 0.5 4\n0.002 1 2 3.1 0.5 4\n0.003 1",
]
