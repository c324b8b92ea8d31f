"""Compare the generation methods on real speech, with models made straight from phone labels.

The corpus needs wav/ and labels/mono/ (HTS format). States split each phone evenly and are pooled
by phone, so the models are cruder than a voice's. They are scored on their own training data.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pyworld
import soundfile
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hybridtts import generation
from hybridtts.vocoders import Analysis

FRAME_SECONDS = 0.005
LABEL_SECONDS = 1e-7
FEATURES = ("mel-cepstra", "triangular")
MEL_CEPSTRA, TRIANGLES = Analysis(coefficients=40), Analysis(basis="triangular", coefficients=32)
F0_RANGE_HZ = (71.0, 800.0)  # WORLD's defaults
# A state seen for fewer frames than this takes the corpus's variance.
FEW_FRAMES = 8


@dataclass
class Recording:
    log_amplitude: Tensor
    sample_rate: int
    phones: list[str]
    ends: Tensor


@dataclass
class Speech:
    """Natural features (B, T, D) and everything the methods need to imitate them."""

    natural: Tensor
    mean: Tensor
    variance: Tensor
    durations: Tensor
    inter_harmonic: Tensor
    states_per_phone: int

    @property
    def lengths(self) -> Tensor:
        return self.durations.sum(1)

    @property
    def inside(self) -> Tensor:
        return torch.arange(self.natural.shape[1]) < self.lengths.unsqueeze(1)


def analyse(audio: Path) -> Recording:
    samples, rate = soundfile.read(audio)
    f0, times = pyworld.dio(samples, rate, frame_period=1000 * FRAME_SECONDS)
    fft_size = MEL_CEPSTRA.layout(rate, F0_RANGE_HZ).fft_size
    power = torch.from_numpy(pyworld.cheaptrick(samples, f0, times, rate, fft_size=fft_size))
    labels = audio.parents[1] / "labels" / "mono" / f"{audio.stem}.lab"
    _, ends, phones = zip(*map(str.split, labels.read_text().splitlines()), strict=True)
    seconds = torch.tensor([int(end) * LABEL_SECONDS for end in ends])
    return Recording(power.log() / 2, rate, list(phones), seconds)


def read_corpus(corpus: Path, utterances: int) -> list[Recording]:
    return [analyse(audio) for audio in sorted((corpus / "wav").iterdir())[:utterances]]


def fit_models(recordings: list[Recording], features: str) -> Speech:
    """40 mel-cepstra at 5 ms with 5 states, or 32 triangular coefficients at 10 ms with 3."""
    analysis, hop, states = (MEL_CEPSTRA, 1, 5) if features == "mel-cepstra" else (TRIANGLES, 2, 3)
    layout = analysis.layout(recordings[0].sample_rate, F0_RANGE_HZ)

    naturals, durations = [], []
    state_frames, phone_levels = defaultdict(list), defaultdict(list)
    for recording in recordings:
        shape = layout.envelope_streams(recording.log_amplitude[::hop])["spectrum"]
        ends = (recording.ends / (hop * FRAME_SECONDS)).round().long().clamp_max(len(shape))
        lengths = ends.diff(prepend=ends.new_zeros(1))
        naturals.append(shape[: ends[-1]])
        durations.append((lengths.unsqueeze(1) * torch.arange(states + 1) // states).diff().ravel())
        observed = generation.append_deltas(naturals[-1].unsqueeze(0))[0]
        for k, frames in enumerate(observed.split(durations[-1].tolist())):
            state_frames[recording.phones[k // states], k % states].append(frames)
        segments = pad_sequence(list(naturals[-1].split(lengths.tolist())), batch_first=True)
        levels = generation.inter_harmonic_amplitudes(segments, lengths)
        for phone, level in zip(recording.phones, levels, strict=True):
            phone_levels[phone].append(level)

    pooled = {state: torch.cat(frames) for state, frames in state_frames.items()}
    everything = torch.cat(list(pooled.values()))
    gaussians = {
        state: torch.stack([rows.mean(0), (rows if len(rows) >= FEW_FRAMES else everything).var(0)])
        for state, rows in pooled.items()
    }
    by_phone = {
        phone: torch.cat([gaussians[phone, k].unsqueeze(0) for k in range(states)])
        for phone in phone_levels
    }
    models = [torch.cat([by_phone[phone] for phone in each.phones]) for each in recordings]
    mean, variance = pad_sequence(models, batch_first=True).unbind(2)
    learnt = {phone: torch.stack(levels).mean(0) for phone, levels in phone_levels.items()}
    inter_harmonic = [torch.stack([learnt[phone] for phone in each.phones]) for each in recordings]
    return Speech(
        pad_sequence(naturals, batch_first=True),
        mean,
        variance,
        pad_sequence(durations, batch_first=True),
        pad_sequence(inter_harmonic, batch_first=True),
        states,
    )


def generate_all(speech: Speech) -> dict[str, Tensor]:
    states = mean, variance, durations = speech.mean, speech.variance, speech.durations
    framewise = (
        generation.expand_states(mean, durations),
        generation.expand_states(variance, durations),
    )
    natural = speech.natural[speech.inside]
    centre = natural.mean(0)
    norm = generation.model_norm(mean, durations, centre=centre)
    target = norm * (natural - centre).square().sum() / norm.sum()
    gv = generation.global_variance(speech.natural, speech.lengths)
    smooth = generation.mlpg(*framewise, speech.lengths)
    return {
        "mlpg": smooth,
        "gv": generation.gv_generate(*framewise, gv.mean(0), gv.var(0), speech.lengths),
        **{
            f"segmentwise, {step}": generation.segmentwise(*states, centre=centre, step=step)
            for step in generation.STEP_RULES
        },
        "segmentwise, bound, from mlpg": generation.segmentwise(
            *states, centre=centre, initial=smooth
        ),
        "segmentwise_to_norm": generation.segmentwise_to_norm(*states, target, centre=centre),
        **{
            name: generation.transform_generate(
                *states,
                speech.inter_harmonic,
                states_per_phone=speech.states_per_phone,
                match_level=match,
            )
            for name, match in (("transform", True), ("transform, printed level", False))
        },
    }


def score(speech: Speech, trajectory: Tensor) -> dict[str, float]:
    """Variance and movement relative to natural, and RMS error in natural deviations."""
    natural, deviation = speech.natural, speech.natural[speech.inside].std(0)

    def variance(features: Tensor) -> Tensor:
        return generation.global_variance(features, speech.lengths).mean(0)

    def movement(features: Tensor) -> Tensor:
        return features.diff(dim=1).norm(dim=2)[speech.inside[:, 1:]].mean()

    ratio = variance(trajectory) / variance(natural)
    return {
        "variance": ratio.mean().item(),
        "lowest": ratio.min().item(),
        "highest": ratio.max().item(),
        "movement": (movement(trajectory) / movement(natural)).item(),
        "error": ((trajectory - natural) / deviation)[speech.inside].square().mean().sqrt().item(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--utterances", type=int, default=30)
    arguments = parser.parse_args()
    recordings = read_corpus(arguments.corpus, arguments.utterances)
    for features in FEATURES:
        speech = fit_models(recordings, features)
        print(f"| {features} | Variance (range over dimensions) | Movement | Error |")
        print("| --- | ---: | ---: | ---: |")
        row = (
            "| {} | {variance:.2f} ({lowest:.2f} to {highest:.2f}) | {movement:.2f} | {error:.2f} |"
        )
        for name, trajectory in generate_all(speech).items():
            print(row.format(name, **score(speech, trajectory)))
        print()


if __name__ == "__main__":
    main()
