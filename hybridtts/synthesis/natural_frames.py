"""The chosen units' frames, each unit stretched to the frames that its state has."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hybridtts.runtime.batching import padded
from hybridtts.selection import MODEL, Choice, Inventory
from hybridtts.synthesis.sources import Sources
from hybridtts.vocoders.features import NATURAL_STREAMS, FeatureBatch, Features


def natural_frames(
    choices: Sequence[Choice], sources: Sources, model_voiced: Tensor, inventory: Inventory
) -> tuple[FeatureBatch, Tensor]:
    """The units' frames, with zeros and the (B, T) `model_voiced` in model segments.

    With them comes the (B, T, 1) pitch of the units that gave the prosody.
    """
    voiced, device = model_voiced.gather(1, sources.time), model_voiced.device

    def laid(role: str) -> Features:
        return _laid(sources.units(role), sources, voiced, inventory)

    natural = laid("prosody")
    if whole := [n for n, choice in enumerate(choices) if _has_whole_phones(choice)]:
        _stretch_whole_phones(natural, torch.tensor(whole, device=device), sources, inventory)
    streams, recorded_pitch = natural.streams, natural["pitch"]

    def replace_where(chosen: list[bool], role: str, names: Sequence[str]) -> None:
        if any(chosen):
            rows, others = torch.tensor(chosen, device=device)[:, None, None], laid(role)
            streams.update({name: others[name].where(rows, streams[name]) for name in names})

    if any(choice.borrows_prosody for choice in choices):
        streams["spectrum"] *= sources.by_frame(sources.units("spectrum") != MODEL)[..., None]
    replace_where([choice.pitch_units is not None for choice in choices], "pitch", ["pitch"])
    if phases := [name for name in NATURAL_STREAMS if name in streams]:
        alone = [c.phase_units is not None and not c.borrows_prosody for c in choices]
        replace_where(alone, "phase", phases)
        streams["splice"] = sources.after_joins("phase").float()[..., None]
    if any(choice.gain is not None for choice in choices):
        gains = (torch.zeros(len(c.units)) if c.gain is None else c.gain for c in choices)
        streams["energy"] += sources.by_frame(padded(gains, device))[..., None]
    batch = FeatureBatch(streams, natural.voiced, sources.lengths)
    return batch.replicate_padding() if whole or phases else batch, recorded_pitch


def recorded_pace(choices: Sequence[Choice], sources: Sources, inventory: Inventory) -> Tensor:
    """(B, T), how many of a unit's recorded frames each frame uses; 1 in model segments."""
    units, laid = sources.units("spectrum"), sources.durations.clamp(min=1)
    if len(inventory) == 0:
        return sources.inside.float()
    recorded = inventory.durations.ravel()[units].where(units != MODEL, laid)
    by_phone = [frames.unflatten(1, (-1, inventory.states)).sum(2) for frames in (recorded, laid)]
    even = (by_phone[0] / by_phone[1]).repeat_interleave(inventory.states, 1)
    whole = [choice.whole_phones and bool((choice.units != MODEL).all()) for choice in choices]
    rows = torch.tensor(whole, device=units.device)[:, None]
    return sources.by_frame(even.where(rows, recorded / laid))


def _laid(units: Tensor, sources: Sources, model_voiced: Tensor, inventory: Inventory) -> Features:
    if len(inventory) == 0:
        widths = {name: len(quantiser.low) for name, quantiser in inventory.quantisers.items()}
        zeros = model_voiced.new_zeros(*model_voiced.shape, sum(widths.values()), dtype=torch.float)
        streams = zip(widths, zeros.split(list(widths.values()), 2), strict=True)
        return Features(dict(streams), model_voiced)
    natural, numbers = sources.by_frame(units != MODEL), units.clamp(min=0)
    first, end = inventory.starts[numbers], inventory.starts[numbers + 1]
    first, recorded, laid = map(sources.by_frame, (first, end - first, sources.durations))
    frames = inventory.features(first + (2 * sources.elapsed + 1) * recorded // (2 * laid))
    share = natural[..., None].float()
    return Features(
        {name: rows * share for name, rows in frames.streams.items()},
        frames.voiced.where(natural, model_voiced),
    )


def _stretch_whole_phones(
    natural: Features, rows: Tensor, sources: Sources, inventory: Inventory
) -> None:
    """In these utterances, each phone is read at an even pace, and not state by state."""
    size = inventory.states
    durations = sources.durations[rows].unflatten(1, (-1, size)).sum(2)
    phones = sources.units("prosody")[rows, ::size].clamp(min=0) // size
    stretched = inventory.stretched_phones(phones.ravel(), durations.ravel())
    at = torch.zeros_like(sources.inside).index_fill_(0, rows, True) & sources.inside
    natural.voiced.masked_scatter_(at, stretched.voiced)
    for name, frames in natural.streams.items():
        frames.masked_scatter_(at[..., None], stretched[name])


def _has_whole_phones(choice: Choice) -> bool:
    return choice.whole_phones and bool((choice.prosody_units != MODEL).all())
