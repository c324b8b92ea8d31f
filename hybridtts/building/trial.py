"""A trial of a voice's recorded units against its model, on sentences that neither has learnt.

A model predicts an average, so it is always the nearer to what was said. A unit has the texture
that a vocoder loses. It is worth taking in a kind of sound where it is nearly as accurate.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.bases import DB_PER_NEPER
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.state_batch import StateBatch
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Lattice, Search
from hybridtts.selection.search.paths import unit_path
from hybridtts.selection.search.unit_worth import SOUNDS, UnitWorth, sounds_of

# The most that a unit's error may be over the model's. The vocoder renders voicing and silence
# well, so there a unit must be the more accurate.
_NOISY = ("closure", "release", "friction")
_BREAK_EVEN = dict.fromkeys(SOUNDS, 1.0) | dict.fromkeys(_NOISY, 1.28)
# With few states to go by, the ratio is drawn towards this, as if so many states had shown it.
_PRIOR_RATIO, _PRIOR_STATES = 1.35, 10
# A ratio's standard error is about this, over the root of the number of its states.
_RATIO_SPREAD = 0.5


def try_units(index: UnitIndex, held_out: Mapping[int, AlignedUtterance]) -> UnitWorth:
    """The index's `worth`, with what these training utterances show. They are by number."""
    if not held_out:
        return index.worth
    sounds, errors = _errors(index, held_out)
    ratios, states = {}, {}
    for number, sound in enumerate(SOUNDS):
        rows = errors[sounds == number]
        unit, model = (rows.sum(0) + 1e-9).sqrt().tolist()
        ratio = np.average([unit / model, _PRIOR_RATIO], weights=[len(rows), _PRIOR_STATES])
        ratios[sound], states[sound] = round(float(ratio), 3), len(rows) + _PRIOR_STATES
    return replace(index.worth, helped=_helped(ratios, states), error_ratios=ratios)


def _helped(ratios: Mapping[str, float], states: Mapping[str, int]) -> list[str]:
    """The noisy sounds differ mostly by chance, so if one passes, another must clearly fail."""
    limits = dict(_BREAK_EVEN)
    if any(ratios[sound] < limits[sound] for sound in _NOISY):
        for sound in _NOISY:
            limits[sound] += 2 * _RATIO_SPREAD / math.sqrt(states[sound])
    return [sound for sound in SOUNDS if ratios[sound] < limits[sound]]


def _errors(index: UnitIndex, held_out: Mapping[int, AlignedUtterance]) -> tuple[Tensor, Tensor]:
    """Each state's kind of sound, and the (K, 2) squared errors in dB of its unit and its model."""
    model, inventory, search = index.model, index.inventory, Search()
    predicted = model.predict_each(list(held_out.values()), index.device)

    def units_and_sounds(states: StateBatch, lattice: Lattice) -> list[Tensor]:
        units = unit_path(lattice, index.weights(search)["join"])
        return states.split(torch.stack([units, sounds_of(states)], 2))

    found = index.search(predicted, units_and_sounds, search, avoid=list(held_out))

    def points(spectrum: Tensor, energy: Tensor) -> Tensor:
        return torch.cat([index.layout.spectral_points(spectrum), DB_PER_NEPER * energy], 1)

    errors, names = [], ("spectrum", "energy")
    for item, states, rows in zip(held_out.values(), predicted, found, strict=True):
        recorded = inventory.features(inventory.frame_numbers(rows[:, 0], item.durations))
        spoken, chosen = (
            points(*(torch.segment_reduce(rows[k], "mean", lengths=item.durations) for k in names))
            for rows in (item.features, recorded)
        )
        modelled = points(*(model.scales[k].restore(states.static_mean(k)) for k in names))
        errors.append((torch.stack([chosen, modelled], 1) - spoken[:, None]).square().sum(2))
    return torch.cat(found)[:, 1], torch.cat(errors)
