"""How much natural speech moves, measured at build time for the methods that restore it."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hybridtts.generation import global_variance, inter_harmonic_amplitudes
from hybridtts.models.acoustic import AcousticModel
from hybridtts.models.embedded import Example
from hybridtts.parallel import thread_map
from hybridtts.text import PAUSE
from hybridtts.vocoders.features import VOICED_STREAMS
from hybridtts.vocoders.layout import Layout
from hybridtts.voice.lifters import Lifters, norm_ratio

_NATURAL_JUMP_QUANTILE = 0.99
_LIFTER_SENTENCES = 400


@dataclass(frozen=True)
class Spread:
    """The mean and variance, each (D,), of a standardised stream's global variance."""

    mean: Tensor
    variance: Tensor


@dataclass(frozen=True)
class Dynamics:
    """Statistics of the training speech, pauses left out.

    Attributes:
        global_variance: of each stream.
        enhancement: γ0 of Tiomkin's eq. 5.14, the spectrum's natural squared norm over that of
            the models' means.
        inter_harmonic: each phone's mean inter-harmonic amplitudes (§4.1).
        permitted_jump_db: the spectral step that natural speech exceeds at 1% of its state
            boundaries. A larger one counts as a discontinuity.
        lifters: `None` unless the spectrum is a cepstrum.
    """

    global_variance: dict[str, Spread]
    enhancement: float
    inter_harmonic: dict[str, Tensor]
    permitted_jump_db: float
    lifters: Lifters | None


def learn_dynamics(examples: Sequence[Example], model: AcousticModel, layout: Layout) -> Dynamics:
    states = model.states_per_phone

    def measure(example: Example) -> tuple[dict[str, Tensor], Tensor, Tensor, Tensor]:
        predicted = model.predict(example.phones, example.answers)
        speech = predicted.speech.repeat_interleave(example.durations)
        streams = {
            name: scale.standardise(example.features[name]) for name, scale in model.scales.items()
        }
        voiced = speech & example.features.voiced
        variances = {
            name: global_variance(
                rows[None], speech=(voiced if name in VOICED_STREAMS else speech)[None]
            )
            for name, rows in streams.items()
        }
        means = predicted.static_mean("spectrum").repeat_interleave(example.durations, 0)
        norms = torch.stack([streams["spectrum"], means])[:, speech].square().sum((1, 2))
        lengths = example.durations.view(-1, states).sum(1)
        segments = pad_sequence(list(streams["spectrum"].split(lengths.tolist())), batch_first=True)
        jumps = boundary_jumps(example.features["spectrum"], example.ends, layout)
        return variances, norms, inter_harmonic_amplitudes(segments, lengths), jumps

    variances, norms, amplitudes, jumps = zip(*thread_map(measure, examples), strict=True)
    spreads = {name: torch.cat([item[name] for item in variances]) for name in model.scales}
    natural_norm, model_norm = torch.stack(norms).sum(0).tolist()
    every_jump = torch.cat(jumps).sort().values
    lifters = None
    if layout.basis == "mcep":
        sample = examples[:: len(examples) // _LIFTER_SENTENCES + 1]
        spoken = [model.predict(item.phones, item.answers) for item in sample]
        lifters = Lifters.fit(norm_ratio(model, spoken))
    return Dynamics(
        {name: Spread(rows.mean(0), rows.var(0, correction=0)) for name, rows in spreads.items()},
        natural_norm / max(model_norm, 1e-6 * natural_norm, 1e-12),
        _by_phone([phone for item in examples for phone in item.phones], torch.cat(amplitudes)),
        float(every_jump[int(_NATURAL_JUMP_QUANTILE * (len(every_jump) - 1))]),
        lifters,
    )


def boundary_jumps(spectrum: Tensor, ends: Tensor, layout: Layout) -> Tensor:
    """The spectral distance in dB across each of the K - 1 boundaries between states."""
    after, before = (layout.spectral_points(spectrum[ends[:-1] - back]) for back in (0, 1))
    return (after - before).norm(dim=1)


def _by_phone(phones: list[str], rows: Tensor) -> dict[str, Tensor]:
    means = {
        name: rows[torch.tensor([phone == name for phone in phones])].mean(0)
        for name in sorted(set(phones))
    }
    return means | {PAUSE: torch.zeros(rows.shape[1])}
