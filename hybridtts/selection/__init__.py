"""Natural units: the inventory, their costs, and the paths that choose among them."""

from hybridtts.selection.choice import Choice, Selector, UnitSource
from hybridtts.selection.inventory.units import InventorySettings
from hybridtts.selection.search.costs import Weights
from hybridtts.selection.search.paths import MODEL
from hybridtts.selection.selectors import Hybrid, Multiform, Statistical, Units
from hybridtts.selection.suffixes.selector import Suffixes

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
