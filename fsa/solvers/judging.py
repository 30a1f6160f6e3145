"""Judging claims with both engines.

A node, a time or a disturbance is right if the worst case can be reached there or with it. A tie is
therefore no error, whichever side of it a solver takes.
"""

import math
from pathlib import Path
from typing import Any

from fsa.crosscheck.claim import compare
from fsa.errors import InputError
from fsa.modal.analysis import RTOL as SEARCH_RTOL
from fsa.model.results import Extremum
from fsa.model.sets import Box, DisturbanceSet
from fsa.simulation.support import distance_outside
from fsa.solvers.claims import Claim, read_claims
from fsa.solvers.gap import checked_rtol, gap_in_words, relative_error
from fsa.solvers.rulings import Judgement, Point, Ruling
from fsa.study.assessment import Assessment
from fsa.study.clock import Clock, Progress
from fsa.study.findings import CheckRow, Provenance
from fsa.study.limits import DEFAULT_NOTE
from fsa.study.problem import Study, open_study, pose, varied
from fsa.study.provenance import provenance
from fsa.wording import listing, moment

_BRACKET_SHARE = 0.01  # of the tolerance, so that the bracket's own width decides next to nothing


def judge(
    input: str, path: Path, rtol: float | None = None, progress: Progress | None = None, **options: Any
) -> Judgement:
    """Hold each claim in the file at `path` against the input's certified and simulated worst case."""
    tolerance = checked_rtol(rtol)
    claims, warnings = read_claims(path)
    study = open_study(input, rtol=min(SEARCH_RTOL, _BRACKET_SHARE * tolerance), **options)
    origin = provenance("", study.scenario, [*study.files, path], brief=False)
    rulings: dict[int, Ruling] = {}
    # One question at a time, since each holds a decomposition of its model.
    for question in dict.fromkeys(tuple(claim.options.items()) for claim in claims):
        own = {at: claim for at, claim in enumerate(claims) if tuple(claim.options.items()) == question}
        referee = _Referee(_study_of(study, next(iter(own.values()))), origin, tolerance, progress)
        rulings |= {at: referee.rule(claim) for at, claim in own.items()}
    references = dict.fromkeys(ruling.reference for ruling in rulings.values())
    assumptions = [f"No rtol was given, so a claim must be right to {tolerance:g}."] * (rtol is None)
    assumptions.append("A claimed nadir counts by its magnitude.")
    assumptions += [text for each in references for text in each.assumptions if text != DEFAULT_NOTE]
    warnings += [text for each in references for text in each.warnings]
    return Judgement(
        title=study.title,
        rtol=tolerance,
        rulings=tuple(rulings[at] for at in range(len(claims))),
        assumptions=tuple(dict.fromkeys(assumptions)),
        warnings=tuple(dict.fromkeys(warnings)),
        provenance=origin,
    )


def _study_of(study: Study, claim: Claim) -> Study:
    try:
        return varied(study, claim.options) if claim.options else study
    except InputError as error:
        raise claim.entry.error(str(error)) from None


class _Referee:
    """Knows the answer to one question."""

    def __init__(self, study: Study, origin: Provenance, rtol: float, progress: Progress | None) -> None:
        self.rtol, self.run = rtol, Assessment(pose(study), Clock(progress))
        self.run.search()
        self.run.confirm()
        self.reference, self.worst = self.run.result(origin), self.run.nadir.worst
        self.model, self.steps = self.reference.model, self.reference.disturbances

    def rule(self, claim: Claim) -> Ruling:
        nodes, step, time = claim.nodes(self.model), claim.step(self.model), claim.time
        checks: list[CheckRow] = []
        points = [self._size(key, size) for key, size in claim.sizes.items()]
        if nodes is not None:
            points.append(self._reaches("node", "Over the whole set", self.steps, nodes, None, checks))
        if time is not None:
            points.append(self._reaches("time", "Over the whole set", self.steps, nodes, time, checks))
        if step is not None:
            outside = max(distance_outside(self.steps, step), 0.0)
            where = f"{100 * outside:.3g}% outside" if outside > self.rtol else "in"
            points.append(Point("disturbance", outside, outside <= self.rtol, f"It lies {where} the set."))
            only = Box(step, step) if step.any() else None
            points.append(self._reaches("disturbance", "Under it", only, nodes, time, checks))
        return Ruling(claim, self.reference, tuple(points), tuple(checks))

    def _size(self, key: str, size: float) -> Point:
        unit, scale = ("p.u.", 1.0) if key == "nadir_pu" else ("Hz", self.model.f0)
        ends = (self.worst.nadir * scale, self.worst.upper_bound * scale)
        errors = [relative_error(size, end) for end in ends]
        note = f"{size:.6g} {unit} is {gap_in_words(errors[0])}. The worst case is {ends[0]:.6g} {unit}"
        passed = max(map(abs, errors)) <= self.rtol
        if not passed and min(map(abs, errors)) <= self.rtol:
            note += f", but could be as much as {ends[1]:.6g} {unit}"
        return Point("nadir", errors[0], passed, note.removesuffix(".") + ".")

    def _reaches(
        self,
        name: str,
        lead: str,
        steps: DisturbanceSet | None,
        nodes: tuple[str, ...] | None,
        time: float | None,
        checks: list[CheckRow],
    ) -> Point:
        """Whether these steps give the worst case at these nodes and this time. It adds to `checks`."""
        watched = self.worst.monitor or self.model.nodes
        if nodes is not None and not (nodes := tuple(node for node in nodes if node in watched)):
            return Point(name, -1.0, False, f"The question is about {listing(watched)} only.")
        if time is not None and time > self.worst.horizon:
            return Point(name, -1.0, False, f"The question ends at {self.worst.horizon:g} s.")
        value, place = 0.0, "the frequency"
        if steps is not None and time != 0:
            value, peak = self._largest(steps, nodes or self.worst.monitor, time)
            checks.append(self._simulated(name, value, peak))
            place = self.model.where(peak.node)
        error = relative_error(value, self.worst.nadir)
        when = "" if time is None else " in the steady state" if time == math.inf else f" at {moment(time)}"
        short = (
            "which is the worst case" if error >= -self.rtol else f"{-100 * error:.3g}% short of the worst"
        )
        note = f"{lead}, {place} reaches {value:.6g} p.u.{when}, {short}."
        return Point(name, error, error >= -self.rtol, note)

    def _largest(
        self, steps: DisturbanceSet, nodes: tuple[str, ...] | None, time: float | None
    ) -> tuple[float, Extremum]:
        analysis = self.run.analysis
        if time == math.inf:
            settled = analysis.worst_settled(steps, monitor=nodes)
            return settled.settled, settled
        if time is not None:
            sample = analysis.algorithm1(steps, time, 1, monitor=nodes)
            return sample.nadir, sample
        peak = analysis.worst_nadir(steps, self.worst.rtol, monitor=nodes, horizon=self.worst.horizon)
        return peak.nadir, peak

    def _simulated(self, name: str, value: float, peak: Extremum) -> CheckRow:
        simulated = self.run.checker.deviation(peak)
        error = abs(simulated - value) / (max(self.worst.nadir, value) or 1.0)
        note = f"Simulation gives {simulated:.9g} p.u., and the modes {value:.9g}."
        return CheckRow(quantity="claim", **vars(compare(name, error, note)))
