"""What a build measures of the training speech and of the model, for speaking."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.generation.frames import gather_states, state_of_frame
from hybridtts.generation.gv import variance_over
from hybridtts.models.dataset import AlignedCorpus, AlignedUtterance
from hybridtts.models.observations import Scale
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence, spoken
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.batching import map_batches, padded
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.flat_corpus import each_batch
from hybridtts.runtime.parallel import single_threaded
from hybridtts.synthesis import NaturalStatistics
from hybridtts.synthesis.generators.lifters import Lifters, norm_ratio
from hybridtts.synthesis.segments import jumps_into
from hybridtts.synthesis.statistics import GvStatistics
from hybridtts.text import PAUSE
from hybridtts.vocoders import Layout
from hybridtts.vocoders.features import is_voiced_only

# Where the model explains little, a larger gain only magnifies its errors.
_GAINS = (1.02, 4.0)
_MOST_UTTERANCES = 200
_CPU_UTTERANCES = 16  # that are held at once
_FRAME_BYTES = 20_000
_LIFTER_SENTENCES = 400
_NATURAL_JUMP_QUANTILE = 0.99


def fit_statistics(
    corpus: AlignedCorpus, model: TrainedModel, layout: Layout, device: torch.device
) -> NaturalStatistics:
    utterances = corpus.utterances
    enhancement, spread_gain = fit_enhancement(utterances, model, device)
    return NaturalStatistics(
        fit_global_variance(utterances, model.scales, device),
        enhancement,
        fit_inter_harmonic(utterances, model.scales["spectrum"], device),
        fit_permitted_jump(utterances, layout),
        fit_lifters(utterances, model, layout, device),
        spread_gain,
    )


def carried_over(
    statistics: NaturalStatistics,
    model: TrainedModel,
    before: Sequence[StateSequence],
    after: Sequence[StateSequence],
) -> NaturalStatistics:
    """The statistics of a voice whose model has changed, from the same sentences by both.

    Those that compare the model with natural speech move by as much as the model has.
    """
    batches = (StateBatch(own, CPU) for own in (before, after))
    old, new = (_model_moments(own, own.by_state(lambda x: x.frame_durations)) for own in batches)
    old_means, new_means = (squares / count for _, (count, _, squares) in (old, new))
    change, gain, lifters = old_means.sum() / new_means.sum(), None, None
    if (old_gain := statistics.spread_gain) is not None:
        gain = (old_gain * _spread(old[0]) / _spread(new[0]).clamp(min=1e-6)).clamp(*_GAINS)
        change *= (new_means * gain**2).sum() / (old_means * old_gain**2).sum()
    if statistics.lifters is not None:
        lifters = statistics.lifters.times(norm_ratio(model, after) / norm_ratio(model, before))
    enhancement = statistics.enhancement * float(change.nan_to_num(1.0, posinf=1.0))
    return replace(statistics, enhancement=enhancement, spread_gain=gain, lifters=lifters)


def fit_global_variance(
    utterances: Sequence[AlignedUtterance], scales: dict[str, Scale], device: torch.device
) -> dict[str, GvStatistics]:
    """Each stream's, with pauses left out."""

    def measure(items: list[AlignedUtterance]) -> list[Tensor]:
        speech, variances = padded((item.speech for item in items), device), []
        voiced = speech & padded((item.features.voiced for item in items), device)
        for name, scale in scales.items():
            rows = scale.standardise(padded((item.features[name] for item in items), device))
            counted = voiced if is_voiced_only(name) else speech
            variances.append(variance_over(rows, counted))
        return list(torch.cat(variances, 1).cpu())

    found = torch.stack(map_batches(measure, utterances, _frames(utterances), device, _FRAME_BYTES))
    each = zip(scales, found.split([len(s.centre) for s in scales.values()], 1), strict=True)
    return {name: GvStatistics(rows.mean(0), rows.var(0, correction=0)) for name, rows in each}


def fit_enhancement(
    utterances: Sequence[AlignedUtterance], model: TrainedModel, device: torch.device
) -> tuple[float, Tensor | None]:
    """How much of the spectrum's natural variation the model lacks.

    Returns:
        γ0 of Tiomkin's eq. 5.14, the spectrum's natural squared norm over the states' means'.
        Then the (D,) gains that give the model's spectra their natural spread, if it asks for them.
        The means times those gains then stand for the natural spectrum in γ0.
    """

    first = model.predict(utterances[0].phones, utterances[0].linguistic)
    by_coefficient, scale = first.oversmoothing.by_coefficient, model.scales["spectrum"]
    sample = utterances[:: len(utterances) // _MOST_UTTERANCES + 1 if by_coefficient else 1]

    def measure(members: list[int]) -> Tensor:
        """Outside pauses: the natural frames, the model's frames, and its states' means."""
        items = [sample[n] for n in members]
        natural = scale.standardise(padded((item.features["spectrum"] for item in items), device))
        recorded = _moments(natural, padded((item.speech for item in items), device))
        states = StateBatch(model.predict_each(items, device), device)
        modelled = _model_moments(states, padded((item.durations for item in items), device))
        return torch.stack([recorded, *modelled], 1).cpu()

    found = each_batch(measure, _frames(sample), device, _FRAME_BYTES)
    moments = reduce(torch.add, found)
    gain, (natural, _, of_means) = None, moments[2]
    if by_coefficient:
        spread = _spread(moments)
        gain = (spread[0] / spread[1].clamp(min=1e-6)).clamp(*_GAINS)
        natural = of_means * gain**2
    wanted, modelled = float(natural.sum()), float(of_means.sum())
    return wanted / max(modelled, 1e-6 * wanted, 1e-12), gain


def fit_inter_harmonic(
    utterances: Sequence[AlignedUtterance], scale: Scale, device: torch.device
) -> dict[str, Tensor]:
    """Each phone's mean inter-harmonic amplitudes (§4.1). Pauses get none."""

    def measure(items: list[AlignedUtterance]) -> Sequence[Tensor]:
        frames = scale.standardise(torch.cat([x.features["spectrum"] for x in items]).to(device))
        lengths = torch.cat([x.durations.view(len(x.phones), -1).sum(1) for x in items])
        starts = lengths.cumsum(0) - lengths
        lengths *= torch.cat([spoken(x.phones) for x in items])
        rows = (starts[:, None] + torch.arange(max(1, int(lengths.max())))).clamp(
            max=len(frames) - 1
        )
        found = generation.inter_harmonic_amplitudes(frames[rows.to(device)], lengths).cpu()
        return found.split([len(x.phones) for x in items])

    rows = torch.cat(map_batches(measure, utterances, _frames(utterances), device, _FRAME_BYTES))
    phones = np.array([phone for item in utterances for phone in item.phones])
    means = {name: rows[phones == name].mean(0) for name in sorted(set(phones.tolist()))}
    return means | {PAUSE: torch.zeros(rows.shape[1])}


def fit_permitted_jump(utterances: Sequence[AlignedUtterance], layout: Layout) -> float:
    """The spectral step in dB that natural speech exceeds at 1% of its state boundaries."""
    each = (jumps_into(x.features["spectrum"][None], x.ends[None, :-1], layout) for x in utterances)
    jumps = torch.cat([row for (row,) in each])
    return float(jumps.sort().values[int(_NATURAL_JUMP_QUANTILE * (len(jumps) - 1))])


def fit_lifters(
    utterances: Sequence[AlignedUtterance],
    model: TrainedModel,
    layout: Layout,
    device: torch.device,
) -> Lifters | None:
    """`None` unless the spectrum is a cepstrum and the model has contexts."""
    if layout.basis != "mcep" or not model.contexts:
        return None
    sample = utterances[:: len(utterances) // _LIFTER_SENTENCES + 1]
    # The frames' Gaussians are large.
    size = _CPU_UTTERANCES if device.type == "cpu" else len(sample)
    groups = (sample[start : start + size] for start in range(0, len(sample), size))
    predicted = (states for group in groups for states in model.predict_each(group, device))
    ratio = norm_ratio(model, predicted, device)
    with single_threaded():  # its sums would depend on the number of cores
        return Lifters.fit(ratio)


def _frames(utterances: Sequence[AlignedUtterance]) -> list[int]:
    return [len(item.features) for item in utterances]


def _model_moments(states: StateBatch, durations: Tensor) -> tuple[Tensor, Tensor]:
    """Of the spectrum outside pauses: the frames, and the means of states that last `durations`."""
    means = states.static_mean("spectrum")
    frames = states.frames["spectrum"].mean[..., : means.shape[2]]
    state, inside = state_of_frame(states.by_state(lambda x: x.frame_durations), frames.shape[1])
    is_speech = gather_states(states.speech, state) & inside
    return _moments(frames, is_speech), _moments(means, durations * states.speech)


def _spread(moments: Tensor) -> Tensor:
    count, total, squares = moments
    return ((squares - total**2 / count) / (count - 1)).clamp(min=0).sqrt().float()


def _moments(rows: Tensor, weights: Tensor) -> Tensor:
    """(3, D): the count, sum and sum of squares of (B, R, D) rows with these (B, R) weights."""
    rows, weights = rows.double().flatten(0, 1), weights.double().ravel()
    return torch.stack([weights.sum().expand(rows.shape[1]), weights @ rows, weights @ rows**2])
