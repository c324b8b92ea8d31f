"""Train the recogniser that checks transcripts, in about five minutes of one core.

Its weights are from the first 400 utterances of slt, 600 of bdl, 300 of Kathleen and 150 of
festvox-ru; 50 sentences by each of Piper's norman, kristin and john (make_starter_corpora.py); and
110 by each of Flite's awb, rms and kal16. So few speakers suffice only because each excerpt gets
another vocal tract, pace, room and noise.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from safetensors.torch import save_file
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from torch import Tensor
from torch.nn.functional import cross_entropy

from hybridtts.alignment.recogniser import (
    CLASSES,
    SOUNDS,
    WEIGHTS,
    Recogniser,
    best_classes,
    classes_of,
)
from hybridtts.alignment.segmentation.phone_scores import fit_gaussians, from_monophones
from hybridtts.alignment.track import Track, band_powers
from hybridtts.corpus import read_corpus
from hybridtts.text import PAUSE, FrontEnd, Script
from hybridtts.voicefile.file import STARTER_VOICE, read_voice

_RATE = 16_000  # every higher rate has the same bands
_ROWS, _ROW_FRAMES, _LEARNING_RATE = 8, 256, 4e-3
_GAUSSIAN_PASSES = 3
chance = np.random.default_rng(0)


@dataclass
class Take:
    """Band powers, the classes of the text in order, and the class of each frame."""

    power: np.ndarray
    chain: np.ndarray
    classes: np.ndarray

    @property
    def track(self) -> Track:
        return Track.of_bands(torch.tensor(self.power), _RATE)

    def align(self, scores: Tensor) -> None:
        self.classes = best_classes(scores.numpy(), self.chain).astype(np.int64)


def read_takes(path: str, language: str, count: str) -> list[Take]:
    front_end, takes = FrontEnd(language), []
    for item in read_corpus(path).utterances[: int(count)]:
        script = Script.with_optional_pauses(front_end.analyse(item.text.replace("+", "")))
        chain = np.array([n for phone in script.phones for n in classes_of(phone)], np.int32)
        takes.append(Take(band_powers(item.audio, None).numpy(), chain, chain))
    return takes


def align_speaker(takes: list[Take]) -> None:
    """By the starter voice's models, and then by models of this speaker."""
    tracks, parent = [take.track for take in takes], read_voice(STARTER_VOICE)[0].monophones
    assert parent is not None
    observed = [track.observed(torch.arange(len(track))) for track in tracks]
    speech = torch.cat([rows[~track.quiet] for rows, track in zip(observed, tracks, strict=True)])
    counts = torch.tensor([0.0] + [1.0] * len(SOUNDS))
    models = from_monophones(parent, [PAUSE, *SOUNDS], counts, speech)
    for _ in range(1 + _GAUSSIAN_PASSES):
        for take, track, rows in zip(takes, tracks, observed, strict=True):
            scores = 0.3 * models.log_likelihoods(rows)[:, -CLASSES:]
            scores[:, 0] += 2 * torch.from_numpy(track.quiet) - 1
            take.align(scores)
        classes = torch.from_numpy(np.concatenate([take.classes for take in takes]))
        models = fit_gaussians(torch.cat(observed), classes, CLASSES)


def curve(size: int, smoothness: float) -> np.ndarray:
    """Smooth noise, of about unit size."""
    return np.asarray(gaussian_filter1d(chance.normal(size=size), smoothness) * 2 * smoothness**0.5)


def disguised(take: Take) -> tuple[Tensor, Tensor]:
    """An excerpt's cepstra and classes, as if from another speaker in another room."""
    frames, bands = take.power.shape
    at = np.arange(0, frames, np.exp(chance.uniform(-0.3, 0.3))).astype(int)
    length = int(chance.choice([60, 120, 250, 400]))
    at = at[chance.integers(max(1, len(at) - length)) :][:length]
    level, classes = np.log(take.power[at] + 1e-10), take.classes[at]
    band = np.arange(bands)
    shift = chance.uniform(-1.8, 1.8) * np.minimum(1, (band + 2) / 10) + 0.5 * curve(bands, 4)
    weights = np.maximum(0, 1 - np.abs((band + shift).clip(0, bands - 1) - band[:, None]))
    # Sounds, and stretches of time, each get a colour and a level of their own.
    colours = gaussian_filter1d(chance.normal(size=(1 + len(SOUNDS), bands)), 2)[(classes + 2) // 3]
    level = level @ weights + lfilter([0.4], [1, -0.6], colours, 0) * chance.uniform(0, 1.6)
    power = np.exp(level + 0.5 * curve(len(at), 12)[:, None])
    if chance.random() < 0.4:
        decay = np.exp(-0.138 / chance.uniform(0.15, 0.8))
        echo = lfilter([0, 1 - decay], [1, -decay], power, 0) * chance.gamma(3, 1 / 3, power.shape)
        power += echo * 10 ** chance.uniform(-1.5, 0)
    spectrum = take.power.mean(0) ** chance.random() * np.exp(curve(bands, 3))
    spectrum *= take.power.sum(1).mean() / spectrum.sum()
    noise = np.full(len(at), 10 ** chance.uniform(-5.5, -1))
    pauses = np.flatnonzero(classes == 0)
    if len(pauses) and chance.random() < 0.4:  # a click or a breath
        start = chance.choice(pauses)
        noise[pauses[pauses >= start][: chance.choice([2, 5, 30])]] += 10 ** chance.uniform(-3, -1)
    steadiness = 2 + band / 3
    power += noise[:, None] * spectrum * chance.gamma(steadiness, size=power.shape) / steadiness
    if chance.random() < 0.15:  # a narrow band, as it was recorded or resampled
        edge = chance.integers(23, bands)
        power[:, edge:] = power[:, edge - 1 : edge] if chance.random() < 0.5 else 1
    track = Track.of_bands(torch.from_numpy(power).float(), _RATE)
    return track.cepstra, torch.from_numpy(classes)


def batches(speakers: list[list[Take]]) -> Iterator[tuple[Tensor, Tensor]]:
    sizes = np.array([sum(len(take.power) for take in takes) for takes in speakers]) ** 0.5
    while True:
        excerpts = list[tuple[Tensor, Tensor]]()
        while sum(len(classes) for _, classes in excerpts) < _ROWS * _ROW_FRAMES:
            takes = speakers[chance.choice(len(speakers), p=sizes / sizes.sum())]
            excerpts.append(disguised(takes[chance.integers(len(takes))]))
        cepstra, classes = (
            torch.cat(rows)[: _ROWS * _ROW_FRAMES] for rows in zip(*excerpts, strict=True)
        )
        yield cepstra.view(_ROWS, _ROW_FRAMES, -1), classes


def train(speakers: list[list[Take]], steps: int) -> Recogniser:
    """Twice on the way, the network aligns the speakers again, so that their states agree."""
    network = Recogniser()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    counts = torch.ones(CLASSES)
    for step, (cepstra, classes) in zip(range(1, steps + 1), batches(speakers), strict=False):
        counts = 0.998 * counts + classes.bincount(minlength=CLASSES) + 0.01
        network.log_prior.copy_((counts / counts.sum()).log())
        loss = cross_entropy((network(cepstra) + network.log_prior).flatten(0, 1), classes)
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(step / 100, 1.01 - step / steps)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        if step in (steps // 5, steps // 2):
            with torch.no_grad():
                for take in (take for takes in speakers for take in takes):
                    take.align(network(take.track.cepstra))
        if step % 500 == 0:
            print(f"step {step}: loss {loss.item():.2f}", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+", metavar="FOLDER:LANGUAGE:UTTERANCES")
    parser.add_argument("--steps", type=int, default=6000)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    speakers = [read_takes(*corpus.rsplit(":", 2)) for corpus in arguments.corpora]
    for takes in speakers:
        align_speaker(takes)
    save_file(train(speakers, arguments.steps).half().state_dict(), WEIGHTS)


if __name__ == "__main__":
    main()
