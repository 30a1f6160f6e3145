"""The runs that PSS/E recorded for PowerSimulationsDynamics.jl (BSD-3), and the same runs in fsa.

`python -m validation.psse_runs FOLDER` prints the table of docs/accuracy.md from the folder `psse-runs`.
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import fsa
from fsa.grid import load_grid
from fsa.simulation.devices import DeviceRun

EVENT = 1.0  # seconds into each record
EVERY = 5  # of PSS/E's samples, which are 5 ms apart


@dataclass(frozen=True)
class Run:
    """`columns` gives, by its number from 1, what each column of the record holds and where."""

    record: str
    dyr: str
    columns: dict[int, tuple[str, str]]
    raw: str = "ThreeBusMulti.raw"
    trip: str = "line 101-102"
    options: dict = field(default_factory=dict)


ANGLE, VOLTAGE = ("angle", "102:1"), ("bus voltage", "102")
FIELD = ("field_voltage", "102:1")
LOAD = {2: VOLTAGE, 3: ("bus angle", "102"), 4: ("bus voltage", "103"), 5: ("bus angle", "103")}
TVC = {column: ("bus voltage", str(column - 1)) for column in (3, 4, 5)}
TVC |= {6: ("speed", "2:1")}
RENA = {3: ("bus voltage", "103")}
MULTIGEN = {5: ("speed", "101:1"), 10: ("speed", "102:EG"), 8: ("power", "102:EG")}
MULTIGEN |= {47 + 2 * at: ("bus voltage", str(101 + at)) for at in range(4)}


def _machine(folder, case=""):
    return Run(f"{folder}/TEST_{folder}{case}.csv", f"ThreeBus_{folder}{case}.dyr", {2: ANGLE})


def _inverter(case):
    record, dyr = f"RENA/TEST_RENA_NOFREQ_{case}.csv", f"ThreeBus_REN_A_NOFREQFLAG_with_{case}.dyr"
    return Run(record, dyr, RENA, "ThreeBusRenewable.raw", "line 101-103")


def _load(kind):
    options = {"load_shares": {kind: 1.0}}
    return Run(f"LOAD/constant{kind}.csv", "ThreeBus_GENROU.dyr", LOAD, options=options)


RUNS = {
    "GENROU": _machine("GENROU"),
    "GENROU, no saturation": _machine("GENROU", "_NO_SAT"),
    "GENROU, high saturation": _machine("GENROU", "_HIGH_SAT"),
    "GENROE": _machine("GENROE"),
    "GENROE, high saturation": _machine("GENROE", "_HIGH_SAT"),
    "GENSAL": _machine("GENSAL"),
    "GENSAE": _machine("GENSAE"),
    "ESAC1A": Run("AC1A/TEST_ESAC1A.csv", "ThreeBus_ESAC1A.dyr", {2: ANGLE, 3: VOLTAGE}),
    "ESAC1A, saturation": Run("AC1A/TEST_ESAC1A_SAT.csv", "ThreeBus_ESAC1A_SAT.dyr", {2: ANGLE, 3: VOLTAGE}),
    "EXAC1": Run("EXAC1/results_PSSe.csv", "TVC_System.dyr", TVC, "TVC_System_32.raw", "line 1-4:1"),
    "EXST1": Run(
        "EXST1/results_PSSe.csv",
        "TVC_System.dyr",
        TVC | {7: ("field_voltage", "2:1")},
        "TVC_System_32.raw",
        "line 1-4:1",
    ),
    "SEXS": Run("SEXS/SEXS_RESULTS.csv", "ThreeBus_SEXS.dyr", {2: VOLTAGE, 7: FIELD}),
    "SEXS, TE = 0": Run("SEXS/SEXS_RESULTS_NoTE.csv", "ThreeBus_SEXS_noTE.dyr", {2: VOLTAGE, 7: FIELD}),
    "IEEEST": Run("IEEEST/IEEEST_SEXS_RESULTS_NOFILT.csv", "ThreeBus_IEEEST.dyr", {2: FIELD, 3: VOLTAGE}),
    "IEEEST, filter": Run(
        "IEEEST/IEEEST_SEXS_RESULTS_FILT.csv", "ThreeBus_IEEEST_with_filter.dyr", {2: FIELD, 3: VOLTAGE}
    ),
    "TGOV1": Run("TGOV1/TEST_TGOV1.csv", "ThreeBus_TGOV1.dyr", {2: ANGLE}),
    "GAST": Run("GAST/GAST_TEST.csv", "ThreeBus_GAST.dyr", {2: ANGLE}),
    "HYGOV": Run(
        "HYGOV/HYGOV_RESULTS.csv", "ThreeBus_HYGOV.dyr", {2: VOLTAGE, 3: ANGLE, 4: ("speed", "102:1")}
    ),
    "constant-current loads": _load("current"),
    "constant-power loads": _load("power"),
    "REGCA1, REECB1, REPCA1": _inverter("REF_FLAG"),
    "the same, QFLAG = 1": _inverter("REF_FLAG_Q_FLAG"),
    "MultiGen": Run(
        "MultiGen/gen_trip_results.csv",
        "../../psse/FourBus_multigen.dyr",
        MULTIGEN,
        "../../psse/FourBusMulti.raw",
        "generator 102:SW",
    ),
}


def compare(folder, run):
    """Times after the event, and for each signal PSS/E's values and fsa's. The first are those at rest."""
    record = folder / run.record
    rows = np.genfromtxt(record, delimiter=",", encoding="utf-8-sig")
    rows = rows[np.isfinite(rows[:, 0])]
    rows = np.vstack([rows[0], rows[rows[:, 0] > EVENT + 1e-3][::EVERY]])
    times = np.maximum(rows[:, 0] - EVENT, 0.0)

    grid = load_grid(record.parent / run.raw, dyr=record.parent / run.dyr, dynamics="detailed", **run.options)
    equations = grid.equations()
    before, after = equations.system(), equations.system(trip=fsa.Trip(run.trip))
    states = [before.rest]
    for piece in DeviceRun(after, times[-1], stop_at_slip=False):
        due = times[(piece.start < times) & (times <= piece.end)]
        states += list(after.rest + piece.states(due).T) if due.size else []
    readings = [
        _read(grid.case, after if at else before, state, run.columns.values())
        for at, state in enumerate(states)
    ]
    return times, {
        signal: (rows[:, column - 1], ours)
        for (column, signal), ours in zip(run.columns.items(), np.transpose(readings), strict=True)
    }


def _read(case, system, state, signals):
    point, wiring, found = system.evaluate(state), system.wiring, []
    for name, place in signals:
        if name.startswith("bus "):
            voltage = system.voltages(point)[case.buses.position[int(place)]]
            found.append(abs(voltage) if name == "bus voltage" else np.degrees(np.angle(voltage)))
            continue
        [site] = [at for at, each in enumerate(wiring.sites) if each.name == f"generator {place}"]
        if name == "angle":
            found += [np.degrees(state[at]) for at in system.rotors if wiring.states[at][0] == site]
        else:
            scale = wiring.sites[site].mva / case.base_mva if name == "power" else 1.0
            found.append(scale * point.signals[wiring.slots[site, name]])
    return found


def error(theirs, ours):
    """The largest difference, as a share of the swing between the record's highest and lowest value."""
    return np.abs(ours - theirs).max() / np.ptp(theirs)


if __name__ == "__main__":
    for title, each in RUNS.items():
        errors = {signal: error(*pair) for signal, pair in compare(Path(sys.argv[1]), each)[1].items()}
        (name, place), worst = max(errors.items(), key=lambda entry: entry[1])
        print(f"| {title} | {len(errors)} | {name.replace('_', ' ')} at {place} | {worst:.2%} |")
