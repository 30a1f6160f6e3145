"""Writing a study's model for other programs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.model.models import Model
from fsa.model.variables import variables_of
from fsa.readers.model_file import SUFFIXES, encode, is_own
from fsa.study.events import direction
from fsa.study.files import require_not_input, write_atomically
from fsa.study.problem import model_of, open_study


def export(input: str, path: Path, **options: Any) -> tuple[Model, dict[str, Any]]:
    """Write the input's model, and return it with the variables of the file."""
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"A model file's name must end in .mat or .npz, but this is {path}.")
    study = open_study(input, **options)
    require_not_input(path, study.files)
    _require_own(path)
    model = model_of(study)
    if (way := direction(study.scenario.disturbance)) and model.limiters is not None:
        one_way = (
            f"The model is for a {way} alone, as the scenario's steps are. A governor that rests at a limit "
            "may not answer a step of the other sign."
        )
        model = replace(model, warnings=(*model.warnings, one_way))
    variables = variables_of(model)
    variables["assumptions"] = [*study.assumptions, *variables["assumptions"]]
    content = encode(variables, suffix)
    _require_own(path)  # building the model may have taken minutes
    write_atomically(path, content, study.files)
    return model, variables


def _require_own(path: Path) -> None:
    if os.path.lexists(path) and not is_own(path):
        raise InputError(f"{path} exists and is not as fsa wrote it, so it is kept. Name another with -o.")
