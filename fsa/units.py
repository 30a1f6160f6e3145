"""Unit models for `fsa.unit_model`. docs/units.md has their block diagrams."""

from fsa.model.governors import first_order, gast, hygov, ieeeg1, ieesgo, pst_governor, tgov1
from fsa.model.units import droop_inverter, swing, transfer_function, virtual_machine

__all__ = [
    "droop_inverter",
    "first_order",
    "gast",
    "hygov",
    "ieeeg1",
    "ieesgo",
    "pst_governor",
    "swing",
    "tgov1",
    "transfer_function",
    "virtual_machine",
]
