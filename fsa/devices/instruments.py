"""What a nonlinear run watches, and the relays that act on what they see."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsa.devices.groups import Index
from fsa.model.checks import Array


@dataclass(frozen=True, eq=False)
class Relays:
    """Under-frequency relays, one entry each.

    Attributes:
        scheme: the name of its stage of load shedding, or of the reserve that it calls.
        bus: its position in the case.
        threshold: as a deviation in p.u., which is negative.
        share: of its bus's load, that it sheds. It is 0 for a relay that calls a reserve.
        power_mw: the load that it sheds.
    """

    scheme: NDArray[np.str_]
    bus: Index
    threshold: Array
    delay: Array
    share: Array
    power_mw: Array


@dataclass(frozen=True, eq=False)
class Instruments:
    """The same for every event on one grid.

    Attributes:
        rotors, coi_weights: the name of each node of machines, and its weight in the centre of inertia.
        outputs, output_buses: the name and the bus of each frequency that is watched: a rotor's or a bus's.
        measured: the positions of the buses that are watched. There are none for rotors.
        lag: of the meters at those buses, and at the relays'.
    """

    f0: float
    base_mva: float
    rotors: tuple[str, ...]
    coi_weights: Array
    outputs: tuple[str, ...]
    output_buses: tuple[int, ...]
    measured: Index
    lag: float
    relays: Relays
