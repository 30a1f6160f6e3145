"""ANDES as an outside simulator: its linearisation, and its nonlinear time-domain run."""

import importlib
import sys

import control
import numpy as np
from scipy import linalg

import fsa
from fsa.devices.blocks import FREQUENCY_FILTER

AT_REST = 1e-4  # the residual up to which ANDES calls its own initialisation a success
NUDGE = 1e-6


class Andes:
    """Loads cases into ANDES, and keeps the code that it generates in `folder`.

    Left alone, ANDES generates code for all its models on first use, in the home folder that parallel test
    workers share. This generates only what a case needs.
    """

    def __init__(self, folder):
        self.folder = folder
        self.generated = set()

    def open(self, case, dyr=None, toggle=None):
        """The case, set up but not solved. `toggle` is one more timed event."""
        andes = importlib.import_module("andes")
        options = {"no_output": True, "default_config": True, "pycode_path": str(self.folder)}
        system = andes.load(str(case), addfile=dyr and str(dyr), setup=False, no_undill=True, **options)
        if toggle:
            system.add("Toggle", toggle)
        for name, model in system.models.items():
            # Stabilisers add their BusFreq meters later, during the set-up.
            if (model.n or name == "BusFreq") and name not in self.generated:
                model.prepare(quick=True, pycode_path=str(self.folder))
                self.generated.add(name)
        (self.folder / "__init__.py").write_text(f"from . import {', '.join(sorted(self.generated))}\n")
        _forget_generated_code()
        system.undill(autogen_stale=False)
        _forget_generated_code()
        system.setup()
        return system

    def load(self, raw, dyr, aligned=False):
        """The case at its operating point, with its stored events switched off.

        ANDES holds each generator's setpoint, even where the file has the unit at its reactive limit. If
        `aligned`, it keeps to the file's voltages as fsa does, and filters bus frequency in the same way.
        """
        system = self.open(raw, dyr)
        system.Toggle.u.v[:] = 0
        if aligned:
            system.BusFreq.Tf.v[:], system.BusFreq.Tw.v[:] = 0, FREQUENCY_FILTER
            system.PV.v0.v[:] = system.Bus.get("v0", system.PV.bus.v)
        assert system.PFlow.run()
        system.TDS.config.no_tqdm = 1
        system.TDS.init()
        return system


def _forget_generated_code():
    """ANDES prefers a `pycode` package that is already imported to the folder that it is given."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "pycode"]:
        del sys.modules[name]
    importlib.invalidate_caches()


def _machines(system):
    """The machine models in use, and each machine's name as fsa gives it."""
    kinds = [kind for kind in (system.GENCLS, system.GENROU) if kind.n]
    buses = [bus for kind in kinds for bus in kind.bus.v]
    ids = [unit for kind in kinds for unit in system.StaticGen.get("subidx", kind.gen.v)]
    places = zip(buses, ids, strict=True)
    return kinds, [str(bus) if buses.count(bus) == 1 else f"{bus}:{int(unit)}" for bus, unit in places]


def linearised(system):
    """ANDES's state matrix, as a model from power at each machine's shaft to its speed."""
    a = np.array(system.EIG.calc_As())
    kinds, names = _machines(system)
    states = list(system.EIG.x_name)
    speeds = [states.index(system.dae.x_name[address]) for kind in kinds for address in kind.omega.a]
    inertia = np.concatenate([kind.M.v for kind in kinds])
    c = np.eye(len(a))[speeds]
    plant = control.ss(a, c.T / inertia, c, 0)
    return fsa.state_space_model(plant, system.config.freq, names=names, inputs=names, inertia=inertia)


def eigenvalues(system):
    """Those of the pencil of ANDES's equations, differentiated here.

    ANDES's own Jacobian holds some signals constant, such as a static exciter's supply. Its reduction to a
    state matrix goes wrong where time constants are zero.
    """
    dae = system.dae
    rest = np.concatenate([dae.x, dae.y])

    def residuals(values):
        dae.x[:], dae.y[:] = values[: dae.n], values[dae.n :]
        system.vars_to_models()
        system.TDS.fg_update(system.exist.pflow_tds)
        return np.concatenate([dae.f, dae.g])

    assert np.abs(residuals(rest)).max() < AT_REST
    slopes = np.transpose(
        [residuals(rest + move) - residuals(rest - move) for move in NUDGE * np.eye(len(rest))]
    )
    idle = ~slopes.any(axis=1) & (np.arange(len(rest)) >= dae.n)  # equations that a switch has turned off
    slopes = slopes / (2 * NUDGE) + np.diag(idle)
    found = linalg.eigvals(slopes, np.diag(np.concatenate([dae.Tf, np.zeros(dae.m)])))
    return found[np.isfinite(found)]


def speeds_in_time(system, step, until, dt, tolerance=1e-9):
    """Times, speed deviations and the machines' names, with the shaft powers stepped by name."""
    kinds, names = _machines(system)
    steps = np.split([step[name] for name in names], np.cumsum([kind.n for kind in kinds])[:-1])
    for kind, change in zip(kinds, steps, strict=True):
        kind.tm0.v[:] += change
        system.dae.y[kind.tm.a] += change
        system.dae.f[kind.omega.a] += change  # or the trapezoidal rule would see a ramp over its first step
    system.TDS.config.tf, system.TDS.config.tstep, system.TDS.config.tol = until, dt, tolerance
    assert system.TDS.run()
    speeds = system.dae.ts.x[:, np.concatenate([kind.omega.a for kind in kinds])]
    return system.dae.ts.t, speeds - 1.0, names


def nadir_in_time(system, worst, until, dt):
    """The deepest dip, its machine and its time, in a nonlinear run under u0*."""
    step = dict(zip(worst.inputs, worst.disturbance, strict=True))
    times, speeds, names = speeds_in_time(system, step, until, dt)
    sample, machine = np.unravel_index(speeds.argmin(), speeds.shape)
    return -speeds[sample, machine], names[machine], times[sample]
