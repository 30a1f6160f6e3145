"""A grid so small and stiff that it follows one swing equation, for closed forms.

Two alike machines of 500 MVA feed 600 MW over lossless lines. Together they have m = 100 s and, with D = 10,
d = 100 p.u. on 100 MVA.
"""

INERTIA, DAMPING, F0 = 100.0, 100.0, 60.0
_RAW = """0, 100.0, 33, 0, 0, 60.0
Two machines

1,'A',230,3,1,1,1,1.0,0.0
2,'B',230,2,1,1,1,1.0,0.0
3,'LOAD',230,1,1,1,1,1.0,0.0
4,'SPUR',230,1,1,1,1,1.0,0.0
0 / END OF BUS DATA
3,'1',1,1,1,580,0,0,0,0,0,1,1
4,'1',1,1,1,20,0,0,0,0,0,1,1
0 / END OF LOAD DATA
0 / END OF FIXED SHUNT DATA
1,'1',{first},0,999,-999,1,0,500,0,0.01,0,0,1,1,100,500,0,1,1
2,'1',{second},0,999,-999,1,0,500,0,0.01,0,0,1,1,100,500,0,1,1
0 / END OF GENERATOR DATA
1,3,'1',0,0.002,0,0,0,0,0,0,0,0,1,1,0,1,1
1,3,'2',0,{weak},0,0,0,0,0,0,0,0,1,1,0,1,1
2,3,'1',0,0.002,0,0,0,0,0,0,0,0,1,1,0,1,1
3,4,'1',0,0.002,0,0,0,0,0,0,0,0,1,1,0,1,1
0 / END OF BRANCH DATA
0 / END OF TRANSFORMER DATA
Q
"""


def write_plant(folder, governor="", second=300, weak=1.0, damping=10):
    """The keywords of a study of it. `governor` is a DYR record's model and values, for both machines."""
    (folder / "plant.raw").write_text(_RAW.format(first=600 - second, second=second, weak=weak))
    records = [f"'GENCLS' 1 5 {damping}", *filter(None, [governor])]
    (folder / "plant.dyr").write_text("".join(f"{bus} {record} /\n" for bus in (1, 2) for record in records))
    return folder / "plant.raw", {"dyr": folder / "plant.dyr", "oscillation_damping": 20}
