"""Which of a sweep's cases are simulated."""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from fsa.errors import InputError
from fsa.model.quantities import QUANTITIES, quantity_named
from fsa.study.assessment import Assessment
from fsa.study.clock import Progress
from fsa.study.limits import limits
from fsa.study.result import StudyResult
from fsa.sweeps.jobs import Job
from fsa.sweeps.results import SweepRow

CONFIRMED = 3
MOST_FURTHER = 20  # cases run on the nonlinear model beyond those; their runs are not saved for a resume
_ROUNDING = 1e-9


def confirm_worst(job: Job, rows: Sequence[SweepRow], announce: Progress) -> dict[str, StudyResult]:
    """Simulate the cases with the largest nadir, and the worst case of each other quantity."""
    wanted = job.study.scenario.sweep.confirm
    answered = sorted((row for row in rows if row.status == "ok"), key=lambda row: -(row.nadir_pu or 0.0))
    chosen = answered[: CONFIRMED if wanted is None else wanted]
    for quantity in QUANTITIES if chosen else ():
        top = max(answered, key=lambda row: getattr(row, quantity.key_hz) or 0.0)
        if top not in chosen and getattr(top, quantity.key_hz) and quantity.switch_key:
            chosen.append(top)
    results: dict[str, StudyResult] = {}
    for row in chosen:
        announce("confirming the worst", len(results), len(chosen))
        run = _searched_again(job, row)
        run.find_headroom(confirm=True)
        run.confirm()
        run.try_nonlinear()
        results[row.outage] = run.result(job.origin)
    return results


def try_the_secure(
    job: Job, rows: Sequence[SweepRow], worst: dict[str, StudyResult], announce: Progress
) -> dict[str, StudyResult]:
    """Run the secure cases on the nonlinear model, nearest to a limit first, until one stays secure."""
    results: dict[str, StudyResult] = {}
    if not any(result.nonlinear_runs for result in worst.values()):
        return results
    secure = sorted((row for row in rows if row.verdict == "secure"), key=lambda row: -_usage(job, row))
    for row in secure:
        if row.outage not in worst:
            if len(results) == MOST_FURTHER:
                break
            announce("simulating the secure cases", len(results), len(results) + 1)
            run = _searched_again(job, row)
            run.find_headroom(confirm=False)
            run.try_nonlinear()
            results[row.outage] = run.result(job.origin)
        if (worst | results)[row.outage].verdict == "secure":
            break
    return results


def same_nadir(one: SweepRow, other: SweepRow) -> bool:
    """Two true brackets of one number overlap."""
    least_bound = min(row.upper_bound_pu or 0.0 for row in (one, other))
    return max(row.nadir_pu or 0.0 for row in (one, other)) <= least_bound * (1 + _ROUNDING)


def _usage(job: Job, row: SweepRow) -> float:
    """The largest share of a limit of its own that a case takes up."""
    own = limits(job.scenario(row.outage).limits).items()
    return max(getattr(row, quantity_named(name).key_hz) / limit.value for name, limit in own)


def _searched_again(job: Job, row: SweepRow) -> Assessment:
    with threadpool_limits(1):
        run = job.searched(row.outage)
    if not same_nadir(row, job.row_of(row.outage, run.result(job.origin))):
        raise InputError(
            f"The saved nadir of {row.outage} is {row.nadir_pu:.9g}, but it is {run.nadir.value:.9g} now. "
            "Remove the folder's rows/ and sweep again."
        )
    return run
