"""The validation report's "What would help most"."""

import numpy as np

from fsa.model.checks import Array
from fsa.model.models import rotors_of
from fsa.report.document import Document
from fsa.report.phrases import number, sentence
from fsa.study.result import StudyResult

_BEST = 3
_NOTICEABLE = 1e-9  # of the worst case, for the whole grid's inertia again; a smaller slope is rounding


def add_slopes(document: Document, result: StudyResult) -> None:
    machines = rotors_of(result.model)
    if not result.sensitivities or machines.swing is None:
        return
    base, f0, total = machines.base_mva, machines.f0, np.abs(machines.swing.inertia).sum()
    # What 100 MW s and 10 MW/Hz are, in seconds of m and in p.u. of d.
    steps = {"inertia": (200 / base, "100 MW s"), "damping": (10 * f0 / base, "10 MW/Hz")} if base else {}
    steps = steps or {"inertia": (1.0, "1 s"), "damping": (1.0, "1 p.u.")}

    def best(slopes: Array, size: float, value: float, unit: str) -> str:
        helping = [at for at in np.argsort(slopes)[:_BEST] if -slopes[at] * total > _NOTICEABLE * value]
        if helping and np.ptp(slopes) <= 0.01 * -slopes.min() and slopes.size > 1:
            return f"{number(-slopes.min() * size * f0, 2)} {unit}, about alike at every machine"
        places = (machines.where(machines.nodes[at]) for at in helping)
        gains = (number(-slopes[at] * size * f0, 2) for at in helping)
        return "; ".join(f"{gain} {unit} at {where}" for gain, where in zip(gains, places, strict=True))

    rows = []
    for name, slopes in result.sensitivities.items():
        finding = getattr(result, name)
        for kind, (size, words) in steps.items():
            found = best(getattr(slopes, kind), size, finding.value, finding.unit)
            rows.append(
                (sentence(finding.title)[:-1], f"{words} of {kind}", found or "nothing, at any machine")
            )
    document.heading("What would help most")
    document.table([("", "l"), ("Each", "l"), ("Lowers it by", "L1")], rows)
    doubts = [text for slopes in result.sensitivities.values() for text in slopes.warnings]
    remark = (
        "These are slopes of the linear model, so they hold for small additions, until another peak becomes "
        "the worst. “fsa remedy” finds a whole plan."
    )
    document.note(" ".join([remark, *doubts]))
