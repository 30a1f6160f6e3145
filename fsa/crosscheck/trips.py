"""A trip's figures against those of a second integration, by another method and at a tighter tolerance."""

from fsa.crosscheck.checks import Check
from fsa.crosscheck.claim import compare
from fsa.devices.system import System
from fsa.model.quantities import QUANTITIES
from fsa.model.trip import shed_mw
from fsa.simulation.integration import BDF
from fsa.simulation.trips import TripRun, follow_trip

# A simulated figure counts as known to this share of itself, which the second integration tests.
ACCURACY = 0.01
_LEAST_HZ = 1e-3  # a smaller figure is judged against this one


def check_trip(first: TripRun, system: System, monitor: tuple[str, ...] | None) -> tuple[Check, ...]:
    """`system` is a fresh copy of the equations that gave `first`."""
    second = follow_trip(system, first.horizon, first.window, monitor, method=BDF)
    f0, runs = first.curves.f0, (first, second)

    def both(values: list[str]) -> str:
        return "; ".join(f"{run.curves.engine}: {text}" for run, text in zip(runs, values, strict=True)) + "."

    outcomes = [f"{'lost after' if run.synchronism else 'holds for'} {run.reached:.3g} s" for run in runs]
    alike = bool(first.synchronism) == bool(second.synchronism)
    alike &= bool(first.synchronism) or second.reached >= first.reached
    checks = [compare("synchronism", not alike, both(outcomes), tolerance=0.0)]
    if first.synchronism or not alike:  # the figures then depend on the step at which each run stopped
        return tuple(checks)
    for quantity in QUANTITIES:
        values = [run.extremes[quantity.name].value * f0 for run in runs]
        size = max(first.nadir.value * f0 if quantity.steady else values[0], _LEAST_HZ)
        note = both([f"{value:.5g} {quantity.unit}" for value in values])
        checks.append(compare(quantity.title, abs(values[0] - values[1]) / size, note, ACCURACY))
    if any(shed := [shed_mw(run.actions) for run in runs]):
        note = both([f"{value:,.1f} MW" for value in shed])
        checks.append(compare("load shed", abs(shed[0] - shed[1]) / max(shed), note, ACCURACY))
    return tuple(checks)
