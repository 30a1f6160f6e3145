"""From case files, through the power flow and the reduction, to a model."""

from fsa.grid.grid import Grid
from fsa.grid.load import load_grid, load_model
from fsa.grid.sources import resolve
from fsa.grid.summary import GridSummary, UnitSummary

__all__ = ["Grid", "GridSummary", "UnitSummary", "load_grid", "load_model", "resolve"]
