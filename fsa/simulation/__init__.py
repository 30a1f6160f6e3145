"""Engine 2: simulation of the full coupled equations, with no use of the modes."""

from fsa.simulation.run import simulate
from fsa.simulation.trajectory import Trajectory

__all__ = ["Trajectory", "simulate"]
