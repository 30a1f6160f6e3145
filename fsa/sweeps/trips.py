"""A sweep of real trips: one nonlinear run for each row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

from threadpoolctl import threadpool_limits

from fsa.errors import InputError
from fsa.grid import Grid
from fsa.grid.outages import named_trips
from fsa.grid.settings import STEP_AT_A_BUS, Settings
from fsa.model.quantities import QUANTITIES
from fsa.model.trip import Trip
from fsa.study.clock import Progress
from fsa.study.findings import Provenance
from fsa.study.limits import DEFAULT_NOTE, limits
from fsa.study.problem import Study, monitored
from fsa.study.record import trip_record
from fsa.study.trips import TripQuestion, TripResult
from fsa.sweeps.jobs import BASE, failed_row
from fsa.sweeps.results import COLUMNS, SweepResult, SweepRow
from fsa.sweeps.simulated import CONFIRMED
from fsa.wording import counted, listing

_SAME_RUN = 1e-3  # relative; another machine's rounding can change the solver's steps


@dataclass(frozen=True, kw_only=True)
class TripRow(SweepRow):
    """One trip. Its figures are simulated, so it has no upper bound and no tolerable size.

    Attributes:
        status: "unstable" where synchronism is lost. The figures then cover the run until that time.
        frequency_hz: the frequency at the nadir.
        lost_mw: the generation, less the load, that the trip disconnects.
        coi_hz: the centre of inertia's nadir, unless the grid splits.
        islands: how many have a machine.
        has_settled: the frequencies had come to rest by the end of the run.
    """

    synchronism_lost: bool | None = None
    frequency_hz: float | None = None
    lost_mw: float | None = None
    coi_hz: float | None = None
    islands: int | None = None
    shed_mw: float | None = None
    has_settled: bool | None = None


TRIP_COLUMNS = (*COLUMNS, *(each.name for each in fields(TripRow)[len(COLUMNS) + 1 :]), "horizon_s")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TripSweep(SweepResult):
    """One nonlinear run per trip. `base` is the grid at rest, and `worst` is empty.

    Attributes:
        trips: the worst few by label, worst first, each integrated twice.
        measured: whose frequency the rows give, in words.
    """

    columns: ClassVar = TRIP_COLUMNS
    trips: Mapping[str, TripResult] = field(default_factory=dict)
    measured: str
    f0: float

    @property
    def ranked(self) -> tuple[SweepRow, ...]:
        """The rows that have figures: those that lose synchronism, and then the others by falling nadir."""
        return _ranked(self.rows)

    @property
    def confirmed(self) -> bool | None:
        return all(result.confirmed for result in self.trips.values()) if self.trips else None

    @property
    def headline(self) -> str:
        headline = super().headline.replace(" case", " trip")
        if len(self.rows) == 1:
            headline = headline.replace(" in every trip", "").replace(" in 1 of 1 trip", "")
        shedding = sum(bool(getattr(row, "shed_mw", None)) for row in self.rows)
        return headline + f", with load shed{f' in {shedding:,}' * (len(self.rows) > 1)}" * bool(shedding)

    @property
    def _judged(self) -> tuple[SweepRow, ...]:
        return self.rows

    def record(self) -> dict[str, Any]:
        trips = {label: trip_record(result) for label, result in self.trips.items()}
        checks = {label: own.pop("checks") for label, own in trips.items()}
        return super().record() | {"checks": checks, "f0_hz": self.f0, "simulated": True, "trips": trips}


@dataclass(frozen=True, eq=False)
class TripJob:
    """All that a worker needs to compute any row. Each worker builds the grid's equations once."""

    study: Study
    origin: Provenance
    trips: dict[str, Trip]
    monitor: tuple[str, ...] | None
    common_notes: tuple[str, ...]

    @cached_property
    def question(self) -> TripQuestion:
        grid = _grid(self.study)
        return TripQuestion(
            grid.equations().system, self.study.scenario, self.monitor, grid.is_detailed, grid.case.bus_names
        )

    def row(self, label: str) -> SweepRow:
        try:
            return self.row_of(self.question.answer(label, self.trips[label]))
        except Exception as error:
            return TripRow(**vars(failed_row(label, error)))

    def row_of(self, result: TripResult) -> TripRow:
        run, f0 = result.run, result.run.curves.f0
        known = [each for each in QUANTITIES if not (each.steady and run.synchronism)]
        values: dict[str, Any] = {each.key_hz: result.value_hz(each.name) for each in known}
        remarks = [text for text in result.remarks if text not in self.common_notes]
        remarks += [text for text in map(str, run.actions) if text not in remarks]
        return TripRow(
            outage=result.label,
            status="unstable" if run.synchronism else "ok",
            nadir_pu=run.nadir.value,
            node=run.nadir.node,
            bus=run.nadir.bus,
            time_s=run.nadir.time,
            direction=run.nadir.direction,
            verdict=result.verdict,
            confirmed=result.confirmed,
            message=" ".join([*result.reasons, *remarks]),
            horizon_s=run.horizon,
            synchronism_lost=bool(run.synchronism),
            frequency_hz=run.nadir.frequency(f0),
            lost_mw=run.lost_mw,
            coi_hz=None if run.centre is None else run.centre.value * f0,
            islands=run.islands,
            shed_mw=result.shed_mw,
            has_settled=run.has_settled,
            **values,
        )


@dataclass(frozen=True, eq=False)
class TripPlan:
    """A sweep of trips before its rows are computed."""

    job: TripJob
    subject: str
    settings: Settings
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def labels(self) -> list[str]:
        return list(self.job.trips)


def plan_trips(study: Study, origin: Provenance) -> TripPlan:
    """Every label is checked now, and the grid brought to rest, so that a slip is not found after hours."""
    wanted = study.scenario.sweep.trips or []
    equations, notes = _grid(study).described_equations()
    trips = named_trips(equations.case, equations.flow.power.real, wanted)
    at_rest = equations.system().circuit
    monitor = monitored(study, at_rest.instruments.outputs)
    assumptions = [*study.assumptions, *notes.assumptions, *notes.ignored, *at_rest.notes]
    assumptions = [text for text in assumptions if not text.startswith(STEP_AT_A_BUS)]
    if monitor is not None:
        assumptions.append(f"Monitored: {listing(monitor)}. Other nodes may fare worse.")
    if any(limit.source == "default" for limit in limits(study.scenario.limits).values()):
        assumptions.append(DEFAULT_NOTE)
    if ignored := [name for name in study.scenario.disturbance.given() if name != "at"]:
        assumptions.append(f"A trip is no step, so the disturbance set ({listing(ignored)}) plays no part.")
    warnings = [*study.warnings, *notes.warnings]
    if [name.casefold() for name in wanted] == ["largest"]:
        warnings.append("The largest loss need not be the worst one. --trips generators tries every unit.")
    kinds = {"generators": "generator trips", "lines": "line trips", "plants": "plant trips"}
    subject = kinds.get(" ".join(wanted).casefold(), "trips")
    job = TripJob(study, origin, trips, monitor, at_rest.notes)
    return TripPlan(job, subject, equations.settings, tuple(assumptions), tuple(warnings))


def conclude_trips(plan: TripPlan, rows: list[SweepRow], notes: list[str], announce: Progress) -> TripSweep:
    """Integrate the worst rows a second time, and describe the sweep."""
    job, study = plan.job, plan.job.study
    chosen = _worst(rows, study.scenario.sweep.confirm)
    results: dict[str, TripResult] = {}
    for row in chosen:
        announce("confirming the worst", len(results), len(chosen))
        with threadpool_limits(1):
            results[row.outage] = result = job.question.answer(
                row.outage, job.trips[row.outage], confirm=True
            )
        now = result.run.nadir.value
        if row.status == "ok" and not math.isclose(now, row.nadir_pu or 0.0, rel_tol=_SAME_RUN, abs_tol=1e-9):
            raise InputError(
                f"The saved nadir of {row.outage} is {row.nadir_pu:.9g}, but it is {now:.9g} now. "
                "Remove the folder's rows/ and sweep again."
            )
    rows = [
        replace(row, confirmed=own.confirmed, verdict=own.verdict)
        if (own := results.get(row.outage))
        else row
        for row in rows
    ]
    return TripSweep(
        name=study.source.name,
        title=study.title,
        description=study.scenario.description or "",
        question=f"The trip of {listing(plan.labels, 3)}" + ", each in turn" * (len(rows) > 1),
        subject=plan.subject,
        measured=plan.settings.measured,
        f0=plan.settings.f0,
        parameter=None,
        values=(),
        base=TripRow(outage=BASE, status="ok", nadir_pu=0.0, nadir_hz=0.0, verdict="secure"),
        rows=tuple(rows),
        worst={},
        trips=results,
        bus_names=study.bus_names,
        limits={name: limit.value for name, limit in limits(study.scenario.limits).items()},
        assumptions=tuple(dict.fromkeys([*job.question.method(), *plan.assumptions, *notes])),
        warnings=tuple(dict.fromkeys([*_gaps(rows), *plan.warnings])),
        provenance=job.origin,
        reasons=tuple(f"{label}: {text}" for label, own in results.items() for text in own.reasons),
    )


def _grid(study: Study) -> Grid:
    if not isinstance(study.subject, Grid):
        raise InputError("A sweep of trips needs the case file itself, and not a finished model.")
    return study.subject


def _ranked(rows: Sequence[SweepRow]) -> tuple[SweepRow, ...]:
    answered = (row for row in rows if row.nadir_pu is not None)
    return tuple(sorted(answered, key=lambda row: (row.status == "ok", -(row.nadir_pu or 0.0))))


def _worst(rows: Sequence[SweepRow], wanted: int | None) -> list[SweepRow]:
    """The highest in rank, and the worst of each quantity among those that keep synchronism."""
    ranked = _ranked(rows)
    chosen, in_step = (
        ranked[: CONFIRMED if wanted is None else wanted],
        [r for r in ranked if r.status == "ok"],
    )
    for quantity in QUANTITIES if chosen and in_step else ():
        chosen += (max(in_step, key=lambda row: getattr(row, quantity.key_hz)),)
    return [row for row in ranked if row in chosen]


def _gaps(rows: Sequence[SweepRow]) -> list[str]:
    """A warning for each kind of row that needs a closer look."""
    kinds = {
        "There is no answer for": [row for row in rows if row.nadir_pu is None],
        "The grid splits into islands, of which the row gives the worst, after": [
            row for row in rows if (getattr(row, "islands", None) or 1) > 1
        ],
        "Load is shed after": [row for row in rows if getattr(row, "shed_mw", None)],
        "The deviation is still growing at the end of the run after": [
            row for row in rows if "still growing" in row.message
        ],
    }
    return [
        f"{words} {len(found):,} of {counted(len(rows), 'trip')}: {listing((r.outage for r in found), 4)}. "
        "The table's message column says more."
        for words, found in kinds.items()
        if found
    ]
