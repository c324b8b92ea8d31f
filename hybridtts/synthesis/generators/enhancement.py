"""How much of the spectrum's natural variation an acoustic model lacks."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.parallel import thread_map

# Where the model explains little, a larger gain only magnifies its errors.
_GAINS = (1.02, 4.0)
_MOST_UTTERANCES = 200


def fit_spread_gain(utterances: Sequence[AlignedUtterance], model: TrainedModel) -> Tensor | None:
    """(D,) gains that give the model's spectra their natural spread, if it asks for them."""
    first = model.predict(utterances[0].phones, utterances[0].linguistic)
    if not first.oversmoothing.by_coefficient:
        return None

    def spectra(item: AlignedUtterance) -> tuple[Tensor, Tensor]:
        natural = model.scales["spectrum"].standardise(item.features["spectrum"])
        states = model.predict(item.phones, item.linguistic)
        means = states.frames["spectrum"].mean[:, : natural.shape[1]]
        speech = states.speech.repeat_interleave(states.frame_durations)
        return natural[item.speech], means[speech]

    sample = utterances[:: len(utterances) // _MOST_UTTERANCES + 1]
    natural, modelled = map(torch.cat, zip(*thread_map(spectra, sample), strict=True))
    return (natural.std(0) / modelled.std(0).clamp(min=1e-6)).clamp(*_GAINS)


def fit_enhancement(
    utterances: Sequence[AlignedUtterance], model: TrainedModel, spread_gain: Tensor | None
) -> float:
    """γ0 of Tiomkin's eq. 5.14: the spectrum's natural squared norm over that of the states' means.

    With a `spread_gain`, the means times those gains stand for the natural spectrum.
    """

    def measure(item: AlignedUtterance) -> Tensor:
        means = model.predict(item.phones, item.linguistic).static_mean("spectrum")
        means = means.repeat_interleave(item.durations, 0)
        natural = model.scales["spectrum"].standardise(item.features["spectrum"])
        both = torch.stack([natural if spread_gain is None else means * spread_gain, means])
        return both[:, item.speech].square().sum((1, 2))

    step = 1 if spread_gain is None else len(utterances) // _MOST_UTTERANCES + 1
    natural, modelled = torch.stack(thread_map(measure, utterances[::step])).sum(0).tolist()
    return natural / max(modelled, 1e-6 * natural, 1e-12)
