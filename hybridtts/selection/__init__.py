"""Natural units: the inventory, their costs, and the paths that choose among them."""

from hybridtts.selection.choice import Choice, Selector, UnitSource
from hybridtts.selection.inventory.units import Inventory, InventorySettings
from hybridtts.selection.search.calibration import Curve
from hybridtts.selection.search.costs import Weights
from hybridtts.selection.search.lattice import Lattice, Search
from hybridtts.selection.search.paths import MODEL, priced_path, unit_path
from hybridtts.selection.selectors import Hybrid, Multiform, Statistical, Units
from hybridtts.selection.suffixes.selector import Suffixes

__all__ = [
    "MODEL",
    "Choice",
    "Curve",
    "Hybrid",
    "Inventory",
    "InventorySettings",
    "Lattice",
    "Multiform",
    "Search",
    "Selector",
    "Statistical",
    "Suffixes",
    "UnitSource",
    "Units",
    "Weights",
    "priced_path",
    "unit_path",
]
