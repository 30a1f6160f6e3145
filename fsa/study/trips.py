"""A real trip against a scenario's limits."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fsa.model.quantities import NADIR, ROCOF, quantity_named
from fsa.model.trip import LOAD_SHEDDING, Trip, shed_mw
from fsa.scenario.schema import Scenario
from fsa.study.findings import CheckRow, Verdict, bracket_verdict, overall
from fsa.study.limits import limits
from fsa.study.verdict import Objection
from fsa.wording import frequency, place

if TYPE_CHECKING:
    from fsa.devices.system import System
    from fsa.simulation.trips import TripRun

# In seconds: primary response is over by the first. A run that leaves the verdict open goes on to the second.
HORIZON, LONGEST_HORIZON = 30.0, 120.0


@dataclass(frozen=True, eq=False, kw_only=True)
class TripResult:
    """One trip, simulated.

    Attributes:
        limits: by the name of their quantity, and in its unit.
        thresholds: in Hz, those of the relays, by the name of their scheme.
        objections: why it is not secure.
        remarks: what else needs attention.
        checks: against the second integration, where that was made.
        in_the_set: it is the real event that the worst step of `lose_generators` stands for.
    """

    label: str
    run: "TripRun"
    detailed: bool
    limits: Mapping[str, float]
    thresholds: Mapping[str, float]
    objections: tuple[Objection, ...]
    remarks: tuple[str, ...]
    checks: tuple[CheckRow, ...] = ()
    in_the_set: bool = False
    bus_names: Mapping[int, str] = field(default_factory=dict)

    def where(self, peak: Any) -> str:
        """The place of one of the run's extremes, in words."""
        return place(peak.node, peak.bus, self.bus_names)

    @property
    def confirmed(self) -> bool | None:
        return all(row.passed for row in self.checks) if self.checks else None

    @property
    def verdict(self) -> Verdict:
        unconfirmed: Verdict = "undecided" if self.confirmed is False else "secure"
        return overall([unconfirmed, *(objection.verdict for objection in self.objections)])

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(objection.reason for objection in self.objections)

    @property
    def shed_mw(self) -> float:
        return shed_mw(self.run.actions)

    def value_hz(self, quantity: str) -> float:
        return self.run.extremes[quantity].value * self.run.curves.f0

    @property
    def nadir_in_words(self) -> str:
        """As in "59.674 Hz (a dip of 0.326 Hz)"."""
        nadir = self.run.nadir
        return frequency(self.value_hz(NADIR.name), nadir.direction, self.run.curves.f0)


@dataclass(frozen=True, eq=False)
class TripQuestion:
    """What is asked of every trip on one grid. `equations(trip=...)` gives the system that a trip leaves."""

    equations: Callable[..., "System"]
    scenario: Scenario
    monitor: tuple[str, ...] | None
    detailed: bool
    bus_names: Mapping[int, str]

    def answer(self, label: str, trip: Trip, confirm: bool = False) -> TripResult:
        """With `confirm` it is integrated twice, and has all that a report draws."""
        given = self.scenario.search.horizon
        result = self._judged(label, trip, given or HORIZON, confirm)
        if given is None and result.verdict == "undecided" and not result.run.has_settled:
            result = self._judged(label, trip, LONGEST_HORIZON, confirm)
        if not confirm:
            return result
        from fsa.crosscheck.trips import check_trip

        checks = check_trip(result.run, self.equations(trip=trip), self.monitor)
        return replace(result, checks=tuple(CheckRow(quantity=label, **vars(check)) for check in checks))

    def method(self) -> list[str]:
        """The assumptions behind every trip's figures."""
        search = self.scenario.search
        length = f"{search.horizon or HORIZON:g} s"
        length += f", or {LONGEST_HORIZON:g} s where that leaves its verdict open" * (search.horizon is None)
        return [
            "A trip is simulated on the nonlinear equations, with limits and dead bands. The elements open "
            "at once and without a fault, and a unit's inertia, governor and voltage support go with it. No "
            "other protection acts, unless the scenario gives it.",
            f"Each trip is followed for {length}. Its settled deviation is the mean over the last tenth of "
            f"that time, and its RoCoF the mean over {self._window:g} s.",
        ]

    @property
    def _window(self) -> float:
        return self.scenario.search.rocof_window or ROCOF.default_window or 0.0

    def _judged(self, label: str, trip: Trip, horizon: float, drawn: bool) -> TripResult:
        from fsa.simulation.trips import follow_trip

        system = self.equations(trip=trip)
        run = follow_trip(system, horizon, self._window, self.monitor, with_response=drawn)
        held_to = {name: limit.value for name, limit in limits(self.scenario.limits).items()}
        relays, f0 = system.circuit.instruments.relays, run.curves.f0
        remarks = [*run.notes, *(str(each) for each in run.actions if each.kind == LOAD_SHEDDING)]
        objections = list(_objections(run, held_to))
        if _still_growing(run):
            growing = f"The deviation is still growing after {horizon:g} s"
            if self.scenario.search.horizon is None and NADIR.name in held_to:
                objections.append(Objection("undecided", f"{growing}.", NADIR.name))
            else:
                remarks.append(f"{growing}, so a longer run would show a worse one.")
        return TripResult(
            label=label,
            run=run,
            detailed=self.detailed,
            limits=held_to,
            thresholds=dict(zip(relays.scheme.tolist(), (f0 * (1 + relays.threshold)).tolist(), strict=True)),
            objections=tuple(objections),
            remarks=tuple(remarks),
            bus_names=self.bus_names,
        )


def _still_growing(run: "TripRun") -> bool:
    return not (run.synchronism or run.has_settled) and run.nadir.time > 2 / 3 * run.horizon


def _objections(run: "TripRun", held_to: Mapping[str, float]) -> Iterator[Objection]:
    from fsa.crosscheck.trips import ACCURACY

    if run.synchronism:
        yield Objection("insecure", f"{run.synchronism} The figures cover the run until then.")
        return
    if run.reached < run.horizon:
        yield Objection("undecided", f"The solver could follow the run for {run.reached:.3g} s only.")
    f0 = run.curves.f0
    for name, limit in held_to.items():
        quantity, value = quantity_named(name), run.extremes[name].value * f0
        moving = quantity.steady and not run.has_settled
        doubt = ACCURACY * value + moving * run.spread * f0
        verdict = bracket_verdict(value - doubt, value + doubt, limit)
        figure = f"The {quantity.title} of {value:.4g} {quantity.unit}"
        if verdict == "insecure":
            yield Objection(verdict, f"{figure} breaks the limit of {limit:g} {quantity.unit}.", name)
        elif verdict == "undecided":
            cause = f"is still moving after {run.reached:.3g} s" if moving else "is a simulated figure"
            yield Objection(
                verdict, f"{figure} {cause}, and too close to its limit of {limit:g} to tell.", name
            )
