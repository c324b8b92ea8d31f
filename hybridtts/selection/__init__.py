"""Natural units: the inventory, their costs, and the paths that choose among them."""

from hybridtts.selection.choice import Choice, Selector, UnitSource
from hybridtts.selection.costs import Weights
from hybridtts.selection.inventory import InventorySettings
from hybridtts.selection.paths import MODEL
from hybridtts.selection.selectors import Hybrid, Multiform, Statistical, Units
from hybridtts.selection.suffixes import Suffixes

__all__ = [
    "MODEL",
    "Choice",
    "Hybrid",
    "InventorySettings",
    "Multiform",
    "Selector",
    "Statistical",
    "Suffixes",
    "UnitSource",
    "Units",
    "Weights",
]
