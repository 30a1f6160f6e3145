"""One small grid, written in each format."""

import numpy as np
import pytest

import fsa

# number, type, voltage, load in MW and Mvar, shunt in Mvar
BUSES = [
    (10, 3, 1.04, 0, 0, 0),
    (20, 2, 1.02, 0, 0, 0),
    (35, 2, 1.01, 20, 5, 0),
    (40, 1, 1, 150, 40, 15),
    (57, 1, 1, 90, 30, 0),
]
# from, to, r, x, b
LINES = [
    (10, 40, 0.01, 0.08, 0.04),
    (20, 40, 0.02, 0.12, 0.02),
    (20, 57, 0.01, 0.1, 0.03),
    (40, 57, 0.03, 0.2, 0.01),
    (40, 57, 0.03, 0.25, 0.01),
]
TRANSFORMER = (35, 57, 0.002, 0.06, 1.03)  # from, to, r, x, tap
# bus, id, MW, MVA, H, D, x'd
UNITS = [
    (10, "1", 80, 200, 5, 2, 0.3),
    (20, "1", 70, 150, 4, 1.5, 0.25),
    (20, "2", 50, 80, 3, 1, 0.2),
    (35, "1", 60, 120, 6, 2.5, 0.28),
]
VOLTAGE = {bus[0]: bus[2] for bus in BUSES}

TABLE = "bus,id,H,mva,damping,reactance\n" + "".join(
    f"{b},{i},{h},{s},{d},{x}\n" for b, i, _, s, h, d, x in UNITS
)
DYR = "".join(f"{b} 'GENCLS' {i} {h:.1f} {d:.1f} /\n" for b, i, _, _, h, d, _ in UNITS)


def genrou(bus, unit_id, h, d, reactance):
    return f"{bus} 'GENROU' {unit_id} 8 .03 .4 .05\n {h} {d} 1.8 1.7 {reactance}\n .55 .15 .1 0 0 /\n"


def _matrix(name, rows):
    return f"{name} = [\n" + "".join("\t" + "\t".join(map(str, row)) + ";\n" for row in rows) + "];\n"


def matpower(buses=BUSES, lines=LINES, units=UNITS):
    start, end, r, x, tap = TRANSFORMER
    branches = [(*line, 0, 0, 0, 0, 0, 1, -360, 360) for line in lines] + [
        (start, end, r, x, 0, 0, 0, 0, tap, 0, 1, -360, 360)
    ]
    return (
        "function mpc = small\n% A five-bus grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        + _matrix(
            "mpc.bus", [(n, kind, p, q, 0, b, 1, 1, 0, 230, 1, 1.1, 0.9) for n, kind, _, p, q, b in buses]
        )
        + _matrix("mpc.gen", [(b, p, 0, 99, -99, VOLTAGE.get(b, 1), s, 1, s, 0) for b, _, p, s, *_ in units])
        + _matrix("mpc.branch", branches)
    )


def pst():
    output = {bus: sum(unit[2] for unit in UNITS if unit[0] == bus) for bus in VOLTAGE}
    rating = {bus: sum(unit[3] for unit in UNITS if unit[0] == bus) for bus in VOLTAGE}
    start, end, r, x, tap = TRANSFORMER
    machines = [
        (at, b, s, 0, 0, 0, x, *[0] * 8, h, d, 0, b, 0, 0, p / output[b], s / rating[b])
        for at, (b, _, p, s, h, d, x) in enumerate(UNITS, 1)
    ]
    return (
        "% A five-bus grid\ndisp('five buses; 100% made up')\n"
        + _matrix(
            "bus",
            [
                (n, v, 0, output[n] / 100, 0, p / 100, q / 100, 0, b / 100, 4 - k)
                for n, k, v, p, q, b in BUSES
            ],
        )
        + _matrix("line", [(*line, 0, 0) for line in LINES] + [(start, end, r, x, 0, tap, 0)])
        + _matrix("mac_con", machines)
    )


def raw(revision=33, comments=True, **extra):
    """Keywords add records to a section, such as load="40,'2',1,1,1,10,0"."""
    rates = ",".join("0" * (12 if revision >= 34 else 3))
    name = "'line'," * (revision >= 34)
    start, end, r, x, tap = TRANSFORMER
    sections = {
        "bus": [
            f"{n},'BUS {n}, A/B',230.0,{k},"
            + (f"0.0,{b:.1f},1,1,{v:.5f},0.0,1" if revision == 30 else f"1,1,1,{v:.5f},0.0")
            for n, k, v, _, _, b in BUSES
        ],
        "load": [f"{n},'1 ',1,1,1,{p:.3f},{q:.3f},0.0,0.0,0.0,0.0,1" for n, _, _, p, q, _ in BUSES if p],
        "fixed_shunt": [f"{n},'1 ',1,0.0,{b:.3f}" for n, *_, b in BUSES if b],
        "generator": [
            f"{b},'{i} ',{p:.3f},0.0,99.0,-99.0,{VOLTAGE[b]},0,{'0,' * (revision >= 35)}"
            f"{s:.1f},0.0,{x},0.0,0.0,1.0,1,100.0"
            for b, i, p, s, _, _, x in UNITS
        ],
        "branch": [
            f"{i},{j},'{1 + (x == 0.25)} ',{r},{x},{b},{name}{rates},0.0,0.0,0.0,0.0,1"
            for i, j, r, x, b in LINES
        ],
        "system_switching_device": [],
        "transformer": [
            f"{start},{end},0,'1 ',1,1,1,0.0,0.0,2,'T',1",
            f"{r},{x},100.0",
            f"{tap},0.0,0.0,{rates},0,0",
            "1.0,0.0",
        ],
    }
    rest = [
        "area",
        "two_terminal_dc",
        "vsc_dc",
        "impedance_correction",
        "multi_terminal_dc",
        "multi_section_line",
    ]
    rest += ["zone", "inter_area_transfer", "owner", "facts"]
    rest.insert(3 if revision == 30 else len(rest), "switched_shunt")
    sections |= {section: [] for section in rest}
    if revision < 34:
        del sections["system_switching_device"]
    if revision == 30:
        del sections["fixed_shunt"]
    lines = [
        "0, 100.00 / PSS/E-30.3" if revision == 30 else f"0, 100.00, {revision}, 0, 1, 60.00 / made up",
        "Five buses",
        "",
    ]
    if revision >= 35:
        lines += [
            "GENERAL, THRSHZ=0.0001",
            'RATING, 1, "RATE1", "first"',
            "0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA",
            "@! I, NAME",
        ]
    for at, (section, records) in enumerate(sections.items()):
        if at:
            lines.append(f"0 / BEGIN {section.upper().replace('_', ' ')} DATA" if comments else "0")
        lines += [*records, *extra.pop(section, "").splitlines()]
    assert not extra
    return "\n".join([*lines, "0", "Q", ""])


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


def said(model):
    return "\n".join(model.assumptions + model.warnings)


def assert_same(model, expected, rtol=1e-7):
    assert model.nodes == expected.nodes
    np.testing.assert_allclose(model.coupling, expected.coupling, rtol=rtol)
    np.testing.assert_allclose(model.inertia, expected.inertia, rtol=1e-12)
    np.testing.assert_allclose(model.damping, expected.damping, rtol=1e-12)
    for s in (0, 1j):
        np.testing.assert_allclose(governor_response(model, s), governor_response(expected, s), rtol=1e-12)


def governor_response(model, s):
    return [
        sum(np.polyval(g.numerator, s) / np.polyval(g.denominator, s) for g in unit.governors)
        for unit in model.units
    ]


def refused(*parts, kind=fsa.InputError):
    """Expects an error whose message holds every part."""
    return pytest.raises(kind, check=lambda error: all(part in str(error) for part in parts))
