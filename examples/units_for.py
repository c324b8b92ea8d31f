"""A selector from outside the package: units for some phones, and the model for the rest."""

from dataclasses import dataclass

import torch

from hybridtts.selection import Choice, priced_path


@dataclass(frozen=True)
class UnitsFor:
    phones: tuple[str, ...] = ("s", "z", "ʃ", "f")

    def select(self, utterances, source):
        return source.search(utterances, self.choose)

    def choose(self, states, lattice):
        wanted = torch.tensor([phone in self.phones for phone in states.phones])
        # What the model costs in each state: far more than any unit, or far less.
        price = torch.where(wanted, 1e4, -1e4).repeat_interleave(states.states_per_phone)
        return Choice(priced_path(lattice, join_weight=1.0, price=price))
