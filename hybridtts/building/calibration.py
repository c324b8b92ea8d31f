"""What is measured on a finished voice, by having it speak its calibration sentences."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.dsp.bases import LinearBasis
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.state_batch import StateBatch
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import single_threaded
from hybridtts.selection import Hybrid, Statistical
from hybridtts.synthesis.equaliser import fit_equaliser
from hybridtts.synthesis.generators.segmentwise import Segmentwise
from hybridtts.synthesis.prosody.melody import fit_melody_gain, modelled_range, usual_range
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.vocoders import Features, Vocoder
from hybridtts.voicefile.stored_voice import Calibration


def calibrate(synthesiser: Synthesiser, vocoder: Vocoder, device: torch.device) -> Calibration:
    """λ0, and the ε for each `selection.ratio`, so that speaking with them starts at once."""
    settings = Synthesis(vocoder=vocoder, device=str(device))
    for modified in (False, True) if len(synthesiser.units.inventory) else ():
        Hybrid().curve(synthesiser.unit_source(settings, modified))
    there = replace(synthesiser, units=synthesiser.unit_source(settings))
    Segmentwise().first_lambda(there.generator_inputs)
    return Calibration(dict(synthesiser.units.curves), dict(synthesiser.calibrated))


def matched_to_speaker(
    synthesiser: Synthesiser,
    recordings: Sequence[AlignedUtterance],
    vocoder: Vocoder,
    device: torch.device,
) -> NaturalStatistics:
    """A network's statistics, with the melody and spectrum of the calibration set's recordings."""
    statistics, layout = synthesiser.statistics, synthesiser.layout
    if statistics.spread_gain is None:
        return statistics
    scale, natural = synthesiser.model.scales["pitch"], [item.features for item in recordings]
    pitches = (x.features["pitch"][x.speech & x.features.voiced] for x in recordings)
    wanted = usual_range(list(map(scale.standardise, pitches)))
    gain = fit_melody_gain(_states(synthesiser), wanted, layout.frame_shift_s)
    if not isinstance(layout.spectral_basis, LinearBasis):
        return replace(statistics, melody_gain=gain)
    modelled, _ = _spoken(synthesiser, vocoder, device, [item.durations for item in recordings])
    # Loud creak that the tracker calls unvoiced would outweigh every true consonant.
    pairs = zip(recordings, modelled, strict=True)
    agreed = [item.speech & (item.features.voiced == own.voiced) for item, own in pairs]
    with single_threaded():  # its sums would depend on the number of cores
        equaliser = fit_equaliser((modelled, agreed), (natural, agreed), layout)
    return replace(statistics, melody_gain=gain, equaliser=equaliser)


def matched_as_before(old: Synthesiser, new: Synthesiser, vocoder: Vocoder) -> NaturalStatistics:
    """A new network's statistics, with the melody's range and the spectrum that the old one had."""
    gain, equaliser = old.statistics.melody_gain, old.statistics.equaliser
    if gain is not None:
        shift_s = new.layout.frame_shift_s
        gain = fit_melody_gain(_states(new), modelled_range(_states(old), gain, shift_s), shift_s)
    if equaliser is not None:
        given, wanted = (_spoken(own, vocoder, CPU) for own in (new, old))
        with single_threaded():
            equaliser = equaliser + fit_equaliser(given, wanted, new.layout)
    return replace(new.statistics, melody_gain=gain, equaliser=equaliser)


def _states(synthesiser: Synthesiser) -> StateBatch:
    return StateBatch([*synthesiser.units.calibration_set().values()], CPU)


def _spoken(
    synthesiser: Synthesiser,
    vocoder: Vocoder,
    device: torch.device,
    durations: Sequence[Tensor] | None = None,
) -> tuple[list[Features], list[Tensor]]:
    """The calibration set by the model alone, and which of its frames are speech."""
    settings = Synthesis(Statistical(), vocoder=vocoder, device=str(device))
    plans = synthesiser.plan(_states(synthesiser).utterances, settings, durations)
    speech = [plan.states.speech.repeat_interleave(plan.durations) for plan in plans]
    return synthesiser.generate(plans), speech
