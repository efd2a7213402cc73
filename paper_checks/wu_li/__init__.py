"""Wu and Li's discrete-time model. Importing the parts, in order, fills the ledger."""

from . import part1_ruin, part2_example, part3_discount
from .setting import paper

__all__ = ["paper", "part1_ruin", "part2_example", "part3_discount"]
