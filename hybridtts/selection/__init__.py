"""Natural units: the inventory, their costs, and the paths that choose among them."""

from hybridtts.selection.costs import Weights
from hybridtts.selection.inventory import InventorySettings
from hybridtts.selection.paths import MODEL
from hybridtts.selection.selectors import Hybrid, Selector, Statistical, Units

__all__ = ["MODEL", "Hybrid", "InventorySettings", "Selector", "Statistical", "Units", "Weights"]
