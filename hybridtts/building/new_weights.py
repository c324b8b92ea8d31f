"""A built voice with other weights in its network."""

from collections.abc import Mapping
from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtts.building.calibration import calibrate, matched_as_before
from hybridtts.building.statistics import carried_over
from hybridtts.errors import require
from hybridtts.models import AcousticModel
from hybridtts.models.network.model import NETWORK_PREFIX
from hybridtts.runtime.devices import CPU
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.vocoders import Vocoder
from hybridtts.voicefile.stored_voice import Calibration, StoredVoice


def with_weights(
    voice: StoredVoice, old: Synthesiser, network: nn.Module, plug_in: AcousticModel | None
) -> StoredVoice:
    """All that the build measured of the old weights is measured again, without the corpus."""
    tensors = voice.acoustic.tensors | _stored_weights(network, voice.acoustic.tensors)
    if all(tensors[name].equal(before) for name, before in voice.acoustic.tensors.items()):
        return voice
    voice = replace(
        voice, acoustic=replace(voice.acoustic, tensors=tensors), calibration=Calibration()
    )
    new = voice.synthesiser(old.name, plug_in)
    before, after = (list(own.units.calibration_set().values()) for own in (old, new))
    statistics = carried_over(voice.statistics, new.model, before, after)
    new, vocoder = replace(new, statistics=statistics), Vocoder.named(voice.vocoder)
    calibration = calibrate(new, vocoder, CPU)
    statistics = matched_as_before(old, new, vocoder)
    return replace(voice, statistics=statistics, calibration=calibration)


def _stored_weights(network: nn.Module, stored: Mapping[str, Tensor]) -> dict[str, Tensor]:
    require(isinstance(network, nn.Module), "give the module that Voice.network returned")
    given = {NETWORK_PREFIX + name: weight for name, weight in network.state_dict().items()}
    shapes = {name: own.shape for name, own in stored.items() if name.startswith(NETWORK_PREFIX)}
    misfits = shapes.keys() ^ given.keys() or {k for k in shapes if shapes[k] != given[k].shape}
    require(
        not misfits,
        f"the network's layers are not this voice's, at "
        f"{min(misfits, default='').removeprefix(NETWORK_PREFIX)}; other layers need an acoustic "
        "model of their own",
    )
    weights = {name: own.detach().to(CPU, torch.half, copy=True) for name, own in given.items()}
    for name, own in weights.items():
        require(
            bool(own.isfinite().all()),
            f"the network's {name.removeprefix(NETWORK_PREFIX)} is NaN or too large to store, so "
            "its training diverged",
        )
    return weights
