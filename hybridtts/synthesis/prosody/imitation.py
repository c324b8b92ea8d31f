"""Speech with the prosody of a natural recording (Hamza, Rashwan and Afify, §4)."""

from collections.abc import Sequence
from dataclasses import replace

import torch

from hybridtts.alignment.references import Reference
from hybridtts.models.observations import Scale
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.synthesis.speech import Speech
from hybridtts.synthesis.synthesiser import Synthesis, Synthesiser


def speak_like(
    synthesiser: Synthesiser, references: Sequence[Reference], settings: Synthesis
) -> list[Speech]:
    """Units are chosen for each recording's prosody, and then given it exactly."""
    prosody, scales = settings.prosody, synthesiser.model.scales
    log_rms = synthesiser.parts.layout.log_rms
    targets = [prosodic_targets(item, scales) for item in references]
    durations = [whole_frames(item.durations / prosody.rate) for item in references]
    timelines = synthesiser.select(targets, settings, durations)
    generated = synthesiser.generate(timelines, settings)
    for item, line, features in zip(references, timelines, generated, strict=True):
        state = torch.arange(len(line.durations)).repeat_interleave(line.durations)
        frames_left = line.durations.cumsum(0)[state] - torch.arange(len(state)) - 0.5
        back = frames_left / line.durations[state] * item.durations[state]
        recorded = item.features.frames((item.aligned.ends[state] - back).long())
        line.repitch(features, recorded["pitch"] + prosody.log_f0_shift)
        # The voice keeps its own level, and its own silence.
        louder = (log_rms(recorded) - log_rms(features))[line.speech]
        features["energy"][line.speech] += louder - louder.mean()
    # The modulation post-filter would distort the recording's own contour.
    exact = replace(settings, prosody=replace(prosody, articulation=0))
    return synthesiser.render(timelines, generated, exact)


def prosodic_targets(reference: Reference, scales: dict[str, Scale]) -> StateSequence:
    """The predicted states, with the recording's durations and its pitch and energy as means."""
    states, streams = reference.states, dict(reference.states.streams)
    for name in ("pitch", "energy"):
        standard = scales[name].standardise(reference.features[name])
        own = torch.segment_reduce(standard, "mean", lengths=reference.durations)
        if name == "energy":
            own -= (own - states.static_mean(name))[states.speech].mean()
        streams[name] = replace(streams[name], mean=torch.cat([own, streams[name].mean[:, 1:]], 1))
    return replace(states, streams=streams).lasting(reference.durations)
