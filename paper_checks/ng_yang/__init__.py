"""Ng and Yang (2005), with two discussions. Importing the parts, in order, fills the ledger."""

from . import part1_bounds, part2_phase_type, part3_example, part4_martingale, part5_lin_liu
from .setting import paper

__all__ = [
    "paper",
    "part1_bounds",
    "part2_phase_type",
    "part3_example",
    "part4_martingale",
    "part5_lin_liu",
]
