"""The labels by which lines and generators are taken out."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.trip import Trip
from fsa.readers.case import Case, Generator, subset
from fsa.wording import alternatives, listing, quoted, suggestion

_BRANCH = re.compile(r"(?:(line|transformer)\s*)?(\d+(?:-\d+){1,2})(?::(.+))?", re.IGNORECASE)
_PLANT = re.compile(r"plant\s*(\d{1,18})", re.IGNORECASE)


def generator_label(unit: Generator) -> str:
    return f"generator {unit.key}"


def outage_labels(case: Case, kind: str) -> tuple[str, ...]:
    """The labels of all "lines", transformers included, or of all "generators"."""
    if case.laplacian is not None:
        raise InputError(
            "A ready Laplacian has no lines or power flow, so no outages. Give a power-flow case."
        )
    if kind == "lines":
        return tuple(dict.fromkeys(case.branches.label.tolist()))
    if kind == "generators":
        return tuple(map(generator_label, case.generators))
    raise InputError(f'outages must be "lines" or "generators", not {quoted(kind)}.')


def full_label(case: Case, given: object) -> str:
    """The one label that a short form fits: "5-6", "generator 7" or a unit's name."""
    text = str(given).strip()
    if (case.branches.label == text).any():
        return text
    generators, units = outage_labels(case, "generators"), case.generators
    if text in generators:
        return text
    place = text.upper().removeprefix("GENERATOR").strip()
    found = [generator_label(unit) for unit in units if unit.name == text]
    if not found and (wanted := _BRANCH.fullmatch(text)):
        found = [label for label in outage_labels(case, "lines") if _same_branch(wanted, label)]
    found = found or [generator_label(unit) for unit in units if place in (unit.key, str(unit.bus))]
    if len(found) > 1:
        raise InputError(f"The outage {quoted(text)} could be {listing(map(repr, found))}. Choose one.")
    if not found:
        hint = suggestion(text, outage_labels(case, "lines") + generators, 4)
        raise InputError(f"Nothing in service is called {quoted(text)}. {hint}")
    return found[0]


def full_labels(case: Case, given: tuple[str, ...]) -> tuple[str, ...]:
    """The elements of a trip. "plant 7" stands for every generator at bus 7."""
    labels = []
    for text in given:
        plant = _PLANT.fullmatch(text)
        members = [generator_label(unit) for unit in case.generators if plant and unit.bus == int(plant[1])]
        labels += members or [full_label(case, text)]
    return tuple(dict.fromkeys(labels))


def named_trips(case: Case, output: Array, wanted: Sequence[str]) -> dict[str, Trip]:
    """Each trip by its full label. An entry is a word for a kind of trip, or labels joined by "+".

    Args:
        output: each generator's, to find the largest.
    """
    groups = {
        "generators": outage_labels(case, "generators"),
        "lines": outage_labels(case, "lines"),
        "plants": tuple(dict.fromkeys(f"plant {unit.bus}" for unit in case.generators)),
        "largest": (generator_label(case.generators[int(output.argmax())]),),
    }
    trips: list[Trip] = []
    for entry in wanted:
        trips += map(Trip, groups[entry.casefold()]) if entry.casefold() in groups else [_trip(case, entry)]
    if not trips:
        raise InputError(f"There is nothing to trip. Give {alternatives([*groups, 'a list of labels'])}.")
    return {str(trip): trip for trip in trips}


def _trip(case: Case, entry: str) -> Trip:
    """A plant keeps its own label. A unit's name or a circuit may hold a "+" itself."""

    def label(text: str) -> str:
        members, plant = full_labels(case, (text,)), _PLANT.fullmatch(text)
        return f"plant {int(plant[1])}" if plant else members[0]

    with suppress(InputError):
        return Trip(label(entry.strip()))
    return Trip([label(part.strip()) for part in entry.split("+")])


def without(case: Case, label: str) -> Case:
    """The case without the element of this full label."""
    if label.startswith("generator "):
        return replace(case, generators=tuple(u for u in case.generators if generator_label(u) != label))
    return replace(case, branches=subset(case.branches, case.branches.label != label))


def _same_branch(wanted: re.Match[str], label: str) -> bool:
    kind, _, rest = label.partition(" ")
    ends, _, circuit = rest.partition(":")
    return (
        sorted(wanted[2].split("-")) == sorted(ends.split("-"))
        and (wanted[1] or kind).lower() == kind
        and (wanted[3] or circuit).upper() == circuit
    )
