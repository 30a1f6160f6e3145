"""A rectifier's regulation curve FEX(IN), with IN = load / source and load = KC IFD.

Its three modes of commutation are those of IEEE Std 421.5, whose 0.577, 0.433 and 1.732 are written here as
the roots that they round. The curve is then continuous, and has an exact inverse.
"""

import math

import numpy as np

from fsa.devices.blocks import Signal, maximum

_ROOT3 = math.sqrt(3)
_END_OF_FIRST_MODE = _ROOT3 / 4
_END_OF_SECOND_MODE = 3 / 4


def rectified(source: Signal, load: Signal) -> Signal:
    """source × FEX(load / source)."""
    light = source - maximum(load, 0.0) / _ROOT3
    in_first_mode = load.real <= _END_OF_FIRST_MODE * source.real
    medium = np.sqrt(maximum(0.75 * source * source - load * load, 0.0))
    heavy = maximum(_ROOT3 * (source - load), 0.0)
    return np.where(
        in_first_mode, light, np.where(load.real < _END_OF_SECOND_MODE * source.real, medium, heavy)
    )


def source_for(output: Signal, load: Signal) -> Signal:
    """The source voltage that gives this output."""
    light = output + np.maximum(load, 0.0) / _ROOT3
    medium = np.hypot(output, load) / math.sqrt(0.75)
    heavy = output / _ROOT3 + load
    return np.select(
        [load <= _END_OF_FIRST_MODE * light, load < _END_OF_SECOND_MODE * medium], [light, medium], heavy
    )
