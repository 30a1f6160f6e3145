"""One assessment: the certified findings, and their confirmation by simulation."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fsa.errors import NoFiniteAnswerError
from fsa.modal import Analysis, proportional_approximation
from fsa.modal.analysis import RTOL, Monitor
from fsa.modal.sensitivity import sensitivities_of
from fsa.modal.slopes import Slopes
from fsa.model.models import COI, rotors_of
from fsa.model.plausibility import doubts
from fsa.model.quantities import NADIR, QUANTITIES, Quantity
from fsa.model.results import Certified, Direction, Mode, NodeRanking, Sensitivities, TabulatedNadir
from fsa.readers.case import Notes
from fsa.study.clock import Clock, Progress
from fsa.study.findings import Approximation, CheckRow, Finding, Provenance
from fsa.study.headroom import Headroom, find_headroom
from fsa.study.limits import DEFAULT_NOTE, judge, limits
from fsa.study.nonlinear import NonlinearEvidence, run_nonlinear, run_trips, scenario_trips
from fsa.study.problem import Input, Problem, open_study, pose
from fsa.study.provenance import provenance, python_call
from fsa.study.result import StudyResult
from fsa.study.trips import TripResult
from fsa.wording import listing

if TYPE_CHECKING:
    from fsa.crosscheck import Checker

TABLE_DT, TABLE_STEPS = 0.01, 100  # the paper's grid
_MODES_SHOWN = 6
_TABLE_PRODUCTS = 2 * 10**10  # the most work for a table that nobody asked for: a few seconds


def assess(input: Input, *, progress: Progress | None = None, **options: Any) -> StudyResult:
    """The certified worst case, by the modal engine alone.

    All but the nadir is computed only where an option asks for it or a limit needs it.

    Args:
        input: a bundled scenario's name, a scenario file, a case file, or a model.
        progress: called with (stage, done, total).
        options: any scenario key, such as `rho=1` or `dyr="grid.dyr"`, or a ready set as `disturbances=`.
    """
    return _run(input, options, python_call("assess", input, options), False, progress)


def validate(
    input: Input,
    *,
    baseline: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> StudyResult:
    """Every finding that applies, each confirmed by simulation. `fsa.report.write_report` typesets it.

    Args:
        baseline: an earlier result.json. `result.baseline` then says what moved.
        input, progress, options: as in `assess`.
    """
    from fsa.study.baseline import compare, read_baseline

    earlier = None if baseline is None else read_baseline(Path(baseline))
    command = python_call("validate", input, options | {"baseline": baseline})
    result = _run(input, options, command, True, progress)
    return result if earlier is None else replace(result, baseline=compare(result, *earlier))


def _run(
    input: Input, options: Mapping[str, Any], command: str, full: bool, progress: Progress | None
) -> StudyResult:
    clock = Clock(progress)
    with clock.stage("reading"):
        study = open_study(input, **options)
        origin = provenance(command, study.scenario, study.files, brief=not full)
    with clock.stage("building the model"):
        problem = pose(study)
    if full:
        scenario_trips(problem)  # a slip in a label must not wait for the whole cross-check
    run = Assessment(problem, clock, everything=full)
    run.search()
    run.explain()
    run.find_headroom(confirm=full)
    if full:
        run.find_slopes()
        run.confirm()
        run.try_nonlinear()
        run.try_trips()
    return run.result(origin)


class Assessment:
    """The steps of one assessment, and what they have found. They share one decomposition of the model.

    Args:
        everything: compute each extra unless the scenario turns it off, and not only if it asks.
    """

    def __init__(self, problem: Problem, clock: Clock, *, everything: bool = False) -> None:
        self.problem, self.clock, self.everything = problem, clock, everything
        self.settings = problem.scenario.search
        self.limits = limits(problem.scenario.limits)
        self.findings: dict[str, Finding[Any]] = {}
        self.by_node: NodeRanking | None = None
        self.by_node_check: tuple[CheckRow, ...] = ()
        self.table: TabulatedNadir | None = None
        self.modes: tuple[Mode, ...] = ()
        self.approximation: Approximation | None = None
        self.nonlinear = NonlinearEvidence()
        self.headroom: Headroom | None = None
        self.sensitivities: dict[str, Sensitivities] = {}
        self.trips: list[TripResult] = []
        self.notes: list[str] = []
        self.further_warnings: list[str] = []
        with clock.stage("finding the modes"):
            self.analysis = Analysis(problem.model, clock.progress, nadir_only=self._nadir_only())

    @property
    def nadir(self) -> Finding[Any]:
        return self.findings[NADIR.name]

    @cached_property
    def checker(self) -> "Checker":
        from fsa.crosscheck import Checker

        return Checker(self.problem.model, self.analysis)

    def search(self) -> None:
        """The nadir, and the other quantities that have a limit or are wanted."""
        for quantity in QUANTITIES:
            switch = getattr(self.settings, quantity.switch_key) if quantity.switch_key else True
            window = getattr(self.settings, quantity.window_key) if quantity.window_key else None
            required = switch or quantity.name in self.limits
            if not (required or self._wanted(switch, window)):
                continue
            try:
                self._find(quantity.name, quantity, self.problem.monitor, window=window)
            except NoFiniteAnswerError:
                if required or not quantity.steady:
                    raise
                self.notes.append(f"The frequency never settles, so there is no {quantity.title}.")
            if quantity.windowed and window is None:
                mean = f"the mean over {quantity.default_window:g} s"
                self.notes.append(f"No window was given, so {quantity.title} is {mean}.")

    def explain(self) -> None:
        """The findings that no limit depends on."""
        steps, monitor, settings = self.problem.disturbances, self.problem.monitor, self.settings
        worst = self.nadir.worst
        if not steps.symmetric:
            other: Direction = "rise" if worst.direction == "dip" else "dip"
            self.findings[worst.direction] = Finding(name=worst.direction, worst=worst)
            self._find(other, NADIR, monitor, direction=other)
        if self._wanted(settings.coi):
            self._find("coi", NADIR, COI)
        if self._wanted(settings.by_node):
            with self.clock.stage("every node's worst case"):
                self.by_node = self.analysis.worst_by_node(steps, monitor=monitor, horizon=settings.horizon)
        if self._wanted(None, settings.table_dt or settings.table_steps):
            with self.clock.stage("Algorithm 1"):
                self.table = self._tabulate()
        if self.everything:
            with self.clock.stage("the modes behind the worst case"):
                self.modes = self.analysis.modes(worst, _MODES_SHOWN)
                self.approximation = self._approximate()

    def find_headroom(self, confirm: bool) -> None:
        """Where the linear model ends. Unless it is asked for, that matters only to a verdict of "secure"."""
        margins = [finding.margin for finding in self.findings.values() if finding.margin]
        relied_on = all(margin.verdict == "secure" and margin.source != "default" for margin in margins)
        if self._wanted(self.settings.headroom, relied_on or None):
            problem, horizon = self.problem, self.nadir.worst.horizon
            with self.clock.stage("finding the first limit"):
                self.headroom, notes = find_headroom(problem.model, problem.disturbances, horizon, confirm)
            self._note(notes)

    def find_slopes(self) -> None:
        """What would help most, for the nadir and for whatever else has a limit."""
        if rotors_of(self.problem.model).swing is None:
            return
        with self.clock.stage("finding what would help most"):
            slopes, steps = Slopes(self.analysis), self.problem.disturbances
            self.sensitivities = {
                name: sensitivities_of(self.analysis, slopes, steps, finding.worst)
                for name, finding in self.findings.items()
                if finding.value and (finding.margin or finding is self.nadir)
            }

    def confirm(self) -> None:
        """Cross-check every finding by simulation."""
        steps, settings = self.problem.disturbances, self.problem.scenario.check
        with self.clock.stage("simulating"):
            checker = self.checker
            for name, finding in self.findings.items():
                # The dip or the rise is the nadir itself, whose check comes first.
                check = self.nadir.check if finding.worst is self.nadir.worst else None
                check = check or checker.cross_check(
                    steps,
                    finding.worst,
                    seed=settings.seed or 0,
                    draws=settings.draws if name == NADIR.name else 0,
                    progress=self.clock.about(finding.title),
                )
                self.findings[name] = replace(finding, check=check)
                self.notes += check.replaced
            if self.by_node is not None:
                ranking = checker.check_ranking(steps, self.by_node, progress=self.clock.about("every node"))
                self.by_node_check = tuple(CheckRow(quantity="by_node", **vars(c)) for c in ranking.checks)
                self.notes += ranking.replaced

    def try_nonlinear(self) -> None:
        """Apply the worst steps to the nonlinear equations, where a grid is behind the model."""
        with self.clock.stage("simulating the nonlinear grid"):
            past_limits = self.headroom is not None and self.headroom.exceeded
            findings = list(self.findings.values())
            self.nonlinear = run_nonlinear(self.problem, self.checker, findings, past_limits)

    def try_trips(self) -> None:
        """Simulate the real trips that stand beside the set."""
        with self.clock.stage("simulating the nonlinear grid"):
            self.trips, notes = run_trips(self.problem, self.nadir.worst, self.nonlinear.twin)
        self._note(notes)

    def result(self, origin: Provenance) -> StudyResult:
        problem, nonlinear = self.problem, self.nonlinear
        result = StudyResult(
            name=problem.study.source.name,
            title=problem.study.title,
            description=problem.scenario.description or "",
            question=problem.events.question,
            model=problem.model,
            disturbances=problem.disturbances,
            **self.findings,  # type: ignore[arg-type]  # each has a field of its name
            by_node=self.by_node,
            by_node_check=self.by_node_check,
            table=self.table,
            modes=self.modes,
            approximation=self.approximation,
            nonlinear=nonlinear.own.finding if nonlinear.own else None,
            detailed=nonlinear.detailed.finding if nonlinear.detailed else None,
            further_runs=tuple(nonlinear.further),
            nonlinear_warnings=tuple(nonlinear.warnings),
            headroom=self.headroom,
            sensitivities=self.sensitivities,
            trips=tuple(self.trips),
            assumptions=tuple(dict.fromkeys(self._assumptions())),
            warnings=(),
            provenance=origin,
            seconds=self.clock.seconds,
        )
        return replace(result, warnings=tuple(dict.fromkeys([*result.reasons, *self._warnings()])))

    def _note(self, notes: Notes) -> None:
        self.notes += notes.assumptions
        self.further_warnings += notes.warnings

    def _searches(self) -> list[Certified]:
        return [*(f.worst for f in self.findings.values()), *(self.by_node.nodes if self.by_node else ())]

    def _assumptions(self) -> list[str]:
        problem, horizon = self.problem, self.nadir.worst.horizon
        notes = [*problem.study.assumptions, *problem.events.assumptions, *problem.model.assumptions]
        notes += [note for worst in self._searches() for note in worst.assumptions]
        if any(limit.source == "default" for limit in self.limits.values()):
            notes.append(DEFAULT_NOTE)
        if problem.monitor is not None:
            notes.append(f"Monitored: {listing(problem.monitor)}. Other nodes may fare worse.")
        if horizon < math.inf:
            notes.append(f"The verdict holds for the first {horizon:g} s only.")
        return notes + self.notes

    def _warnings(self) -> list[str]:
        model = self.problem.model
        # A senseless question makes every finding doubtful. Saying so once is enough, and it is said first.
        repeats = {text for finding in self.findings.values() for text in doubts(model, finding.worst)}
        limited = [doubts(model, f.worst) for f in self.findings.values() if f.margin or f is self.nadir]
        warnings = [*next(filter(None, limited), ()), *self.nonlinear.warnings, *self.problem.study.warnings]
        if self.headroom is not None and self.headroom.exceeded:
            warnings.insert(0, self.headroom.warning)
        if self.problem.scenario.check.trip and not self.trips:
            warnings.append("The scenario's trip is not part of this verdict. `fsa validate` simulates it.")
        warnings += [*self.further_warnings, *self.problem.events.warnings, *model.warnings]
        warnings += [text for worst in self._searches() for text in worst.warnings if text not in repeats]
        return warnings + [
            f"The limit on the {finding.title} lies inside the tightest bracket, so security is not shown."
            for finding in self.findings.values()
            if finding.margin is not None and finding.margin.linear_verdict == "undecided"
        ]

    def _nadir_only(self) -> bool:
        """Nothing is asked that needs the modes."""
        asked = {name for name, value in self.settings.given().items() if value is not False}
        plain = asked <= {"monitor", "horizon", "rtol", "headroom"} and set(self.limits) == {NADIR.name}
        return plain and self.problem.disturbances.symmetric and not self.everything

    def _wanted(self, switch: bool | None, setting: object = None) -> bool:
        return (self.everything or setting is not None) if switch is None else switch

    def _find(
        self,
        name: str,
        quantity: Quantity,
        monitor: Monitor,
        *,
        window: float | None = None,
        direction: Direction = "both",
    ) -> None:
        steps, horizon = self.problem.disturbances, self.settings.horizon

        def search(rtol: float) -> Certified:
            return self.analysis.worst(
                quantity, steps, rtol, window=window, monitor=monitor, horizon=horizon, direction=direction
            )

        rtol, limit = self.settings.rtol or RTOL, self.limits.get(name)
        with self.clock.stage("searching"):
            self.findings[name] = judge(name, search, rtol, limit, steps, self.problem.model.base_mva)

    def _tabulate(self) -> TabulatedNadir:
        dt, steps = self.settings.table_dt or TABLE_DT, self.settings.table_steps or TABLE_STEPS
        horizon = self.nadir.worst.horizon
        if dt * steps > horizon:
            dt = min(dt, horizon)
            steps = int(horizon / dt * (1 + 1e-12))
            self.notes.append(f"Algorithm 1's table stops at the horizon, after {steps} steps.")
        model, monitor = self.problem.model, self.problem.monitor
        affordable = max(_TABLE_PRODUCTS // (steps * len(model.nodes) * len(model.inputs)), 1)
        asked = self.settings.table_dt or self.settings.table_steps
        if not asked and affordable < len(monitor or model.nodes):
            ranked = (self.nadir.worst, *(self.by_node.nodes if self.by_node else ()))
            monitor = tuple(dict.fromkeys(worst.node for worst in ranked))[:affordable]
            self.notes.append(
                f"At this size, Algorithm 1's table covers the {len(monitor)} worst nodes only. "
                "Set table_steps to have all of them."
            )
        return self.analysis.algorithm1(self.problem.disturbances, dt, steps, monitor=monitor)

    def _approximate(self) -> Approximation | None:
        problem, stand_in = self.problem, proportional_approximation(self.problem.model)
        if stand_in is None or self.nadir.value == 0:
            return None
        try:
            worst = Analysis(stand_in).worst_nadir(
                problem.disturbances, monitor=problem.monitor, horizon=self.settings.horizon
            )
        except NoFiniteAnswerError:
            self.notes.append("The paper's proportional approximation has no finite answer here.")
            return None
        return Approximation(worst=worst, error=worst.nadir / self.nadir.value - 1)
