"""Seeded mutations of every kind of file: the outcome is a finite model or an InputError."""

import random
import re

import numpy as np
import pytest

import fsa
from tests.grid import files
from tests.grid.test_dyr import GOVERNORS
from tests.grid.test_raw import HVDC, VSC

PIECES = [
    *"'\"/,;:[](){}%=*^-.\n\t 0~#",
    "...",
    "nan",
    "Inf",
    "1e400",
    "1e-320",
    "1e300",
    "-1",
    "0",
    "9" * 30,
    "é",
    "\0",
    "end",
    "Q",
    "²",
]
THREE_WINDING = (
    "10,40,57,'1',2,3,2,900,0.01,2,'',1\n900,0.3,100,0,0.5,100,0,0.4,100,1,0\n230,230,0\n230,0,0\n230,0,0"
)
SAMPLES = {
    "case.raw": files.raw(two_terminal_dc=HVDC, vsc_dc=VSC, transformer=THREE_WINDING),
    "old.raw": files.raw(30),
    "case.m": files.matpower() + "k = 2;\nif k > 1\n mpc.bus(:,3:4) = mpc.bus(:,[3 4]) / k;\nend\n",
    "pst.m": files.pst()
    + "tg_con = [1 2 1 0.5*25 1 0.1 0.5 0.2 1.25 5];\nexc_con = [0 1 2];\nibus_con = [0 0 0 1];",
    "case.dyr": files.genrou(10, 1, 5, 2, 0.3)
    + files.DYR.partition("\n")[2]
    + "\n".join(GOVERNORS[name][0] for name in ("TGOV1", "IEEEG1", "HYGOV")),
    "units.csv": "bus;id;name;H;mva;damping;governor;r;t;model;numerator;denominator\n"
    "10;1;a;5,5;200;2;first-order;0,05;3\n"
    "20;;b;4;150;1\n35;1;c;;120;;;;;transfer-function;1;8 20\n",
    "laplacian.csv": ",a,b,c\na,3,-1,-2\nb,-1,1.5,-0.5\nc,-2,-0.5,2.5\n",
}


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = rng.choice([list(text), re.split(r"([\s,;]+)", text), text.splitlines(keepends=True)]) or [""]
        at = rng.randrange(len(parts))
        parts[at] = rng.choice(
            ["", parts[at] * 2, rng.choice(parts), rng.choice(PIECES), rng.choice(PIECES) + parts[at]]
        )
        text = "".join(parts[: at + 1] if rng.random() < 0.03 else parts)
    return text


def load(name, text, write):
    path = write(name, text)
    if name == "case.dyr":
        return fsa.load_model(write("base.raw", files.raw()), dyr=path)
    if name == "units.csv":
        return fsa.load_model(write("base.m", files.matpower()), units=path)
    return fsa.load_model(path, uniform_h=4, at="all")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutations_end_in_a_model_or_a_clear_error(write, name):
    load(name, SAMPLES[name], write)
    rng, refusals, draws = random.Random(name), 0, 200
    for _ in range(draws):
        try:
            model = load(name, mutated(SAMPLES[name], rng), write)
        except fsa.InputError:
            refusals += 1
        else:
            assert np.isfinite(model.coupling).all()
            assert np.isfinite(model.inertia).all()
    assert 0 < refusals < draws
