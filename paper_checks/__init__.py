"""Five papers, checked equation by equation on symruin's public interface.

Each module or sub-package named in `NAMES` has a `paper`, which is a `ledger.Paper`. Importing
one only lists its entries; the work is done when an entry is run.
"""

from importlib import import_module

from .ledger import Paper

NAMES = ("ren", "li_garrido", "ng_yang", "wu_li", "xu_tang")


def load(name: str) -> Paper:
    paper: Paper = import_module(f"{__name__}.{name}").paper
    return paper
