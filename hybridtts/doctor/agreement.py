"""Each stage of the pipeline on a device, beside the same stage on the CPU."""

import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hybridtts.building.recorded_units import with_waveforms
from hybridtts.doctor.kernel_checks import Comparison
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.glottal import LF, fit_lf
from hybridtts.models import AlignedCorpus, TrainingRun
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.hmm.training import Training, log_nothing
from hybridtts.models.network.loss import error_and_misfit
from hybridtts.models.network.model import SequencePredictor
from hybridtts.models.network.trainer import Trainer
from hybridtts.models.observations import WINDOWS
from hybridtts.models.states import StateSequence
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.environment import kernels_off
from hybridtts.runtime.kernels import form_on
from hybridtts.runtime.transfers import moved
from hybridtts.selection import Hybrid, Statistical
from hybridtts.selection.inventory.units import DEFAULT_MB, Inventory
from hybridtts.selection.search.lattice import Search, Shortlist
from hybridtts.selection.search.unit_worth import SOUNDS, UnitWorth
from hybridtts.synthesis import Timeline
from hybridtts.vocoders import Features, Mrcc
from hybridtts.vocoders.features import FeatureBatch
from hybridtts.voice import Generator, GlobalVariance, Mlpg, Plan, Segmentwise, Synthesis, Voice
from hybridtts.voicefile.file import STARTER_VOICE, read_voice

# Of the RMS difference over the RMS value. Sound float32 arithmetic stays far under it.
TOLERANCE = 2e-3
_CYCLES_A_SENTENCE = 50
_LEVEL_SAMPLES = 4000

Stage = Callable[[torch.device], list[Tensor]]


def check_stages(device: torch.device, sentences: int) -> dict[str, Comparison]:
    stages = _Stages(sentences).by_name()
    return {name: partial(_compare, stage, device) for name, stage in stages.items()}


def _compare(stage: Stage, device: torch.device) -> tuple[bool, dict[str, str]]:
    """A card runs what it always does. On the CPU itself, the PyTorch forms stand in for one."""
    is_cpu = device.type == "cpu"
    # Beside a card, Triton's kernels are compiled, and so cannot take the CPU's tensors.
    with kernels_off() if not is_cpu and form_on(CPU) == "triton" else nullcontext():
        expected, cpu_ms = _timed(stage, CPU)
    with kernels_off() if is_cpu else nullcontext():
        found, device_ms = _timed(stage, device)
    difference = float((found - expected).norm() / expected.norm())
    return difference <= TOLERANCE, {
        "Difference": f"{difference:.1e}",
        "CPU, ms": f"{cpu_ms:.0f}",
        f"{'PyTorch forms' if is_cpu else device}, ms": f"{device_ms:.0f}",
    }


def _timed(stage: Stage, device: torch.device) -> tuple[Tensor, float]:
    """The second run, since the first loads kernels. Fetching the result waits for the device."""
    for _ in range(2):
        started = time.perf_counter()
        result = torch.cat([part.detach().cpu().double().ravel() for part in stage(device)])
    return result, 1000 * (time.perf_counter() - started)


class _Stages:
    """The starter voice's stages. Each takes its input from the CPU, so a fault shows only once."""

    def __init__(self, sentences: int) -> None:
        self._texts = practice_sentences()[:sentences]
        self._settings = Synthesis(Statistical(), device="cpu")
        self._candidates: Shortlist | None = None
        self._voice = Voice.load()
        self._stored = read_voice(STARTER_VOICE)[0]
        self._synthesiser = self._stored.synthesiser("the starter voice")

    def by_name(self) -> dict[str, Stage]:
        return {
            "LF fit": self._lf_fit,
            "Analysis": self._analysis,
            "Alignment": self._alignment,
            "Network: gradients": self._gradients,
            "Network: optimiser and checkpoint": self._training,
            "Network: prediction": self._prediction,
            "Selection's costs": self._costs,
            "Generation: mlpg": partial(self._generation, Mlpg()),
            "Generation: gv": partial(self._generation, GlobalVariance()),
            "Generation: segmentwise": partial(self._generation, Segmentwise()),
            "Post-filter": self._post_filter,
            "Vocoder": self._vocoder,
            "Hybrid with recorded phase": partial(self._hybrid, False),
            "Hybrid with spliced units": partial(self._hybrid, True),
        }

    def _lf_fit(self, device: torch.device) -> list[Tensor]:
        share = torch.linspace(0, 1, _CYCLES_A_SENTENCE * len(self._texts)).double()
        lengths = (64 + 136 * share.flip(0)).long()
        true, time = LF.from_rd(lengths.double(), 0.5 + 2 * share), torch.arange(200)
        fitted = fit_lf(true.waveform(true.te[:, None] + time).to(device), lengths, 1)
        return [fitted.oq, fitted.rk, fitted.rq]

    def _analysis(self, device: torch.device) -> list[Tensor]:
        found = Mrcc().on(device).analyze_batch(self._waveforms, self._voice.layout)
        return [item[name] for item in found for name in ("energy", "spectrum", "pitch")]

    def _alignment(self, device: torch.device) -> list[Tensor]:
        assert self._stored.monophones is not None
        layout, models = self._voice.layout, self._stored.monophones
        width = models.gaussians.mean.shape[1] // WINDOWS
        pairs = zip(self._generated, self._states, strict=True)
        given = [(layout.mel_cepstra(x, width), s.script) for x, s in pairs if s.script]
        return [found.ends for found in models.align(given, layout.frame_shift_s, device)]

    def _training(self, device: torch.device) -> list[Tensor]:
        """An epoch with dropout, and another from its checkpoint. The rate is too low to matter."""
        corpus = AlignedCorpus(self._utterances[:2], self._voice.dimensions)
        with tempfile.TemporaryDirectory() as folder:
            kept, start = Path(folder, "progress"), (dict[str, Tensor](), corpus.dimensions)
            run = TrainingRun(Training(), log_nothing, 0, device, kept, start)
            for epochs in (1, 2):
                weights = Trainer(self._network(), corpus, run, epochs, 1e-6, 0.1).train()
        return list(weights.values())

    def _hybrid(self, waveform: bool, device: torch.device) -> list[Tensor]:
        settings = Synthesis(Hybrid(epsilon=12), device="cpu", waveform=waveform)
        plans = self._voice_with_units.plan(self._states, settings)
        there = [replace(plan, settings=replace(settings, device=str(device))) for plan in plans]
        # A join's lag may fall on either side of a tie, so only the levels are compared.
        spoken = (torch.from_numpy(item.waveform) for item in self._voice_with_units.speak(there))
        return [samples.unfold(0, _LEVEL_SAMPLES, _LEVEL_SAMPLES).std(1) for samples in spoken]

    def _gradients(self, device: torch.device) -> list[Tensor]:
        network = self._network().to(device)
        corpus = AlignedCorpus(self._utterances, self._voice.dimensions)
        batch = corpus.collate([corpus[n] for n in range(len(corpus))])
        batch = {key: rows.to(device) for key, rows in batch.items() if key != "name"}
        loss, misfit = error_and_misfit(network, batch)
        return list(torch.autograd.grad(loss + misfit, list(network.parameters())))

    def _prediction(self, device: torch.device) -> list[Tensor]:
        slower = [line.durations + 1 for line in self._timelines]
        predicted = self._synthesiser.model.retimed(self._states, slower, device)
        return [states.streams["spectrum"].mean for states in predicted]

    def _costs(self, device: torch.device) -> list[Tensor]:
        index = replace(self._synthesiser.units.index, inventory=self._inventory, device=device)
        # Near ties may fall either way, so the joins are measured on one set of candidates.
        shortlist, numbers = index.shortlist(self._states, Search()), range(len(self._states))
        self._candidates = self._candidates or shortlist
        lattice = index.lattice(moved(self._candidates, device), numbers)
        by_phone = shortlist.target.unflatten(0, (-1, index.inventory.states)).sum(1)
        return [by_phone, lattice.distance.mean(2)]

    def _generation(self, method: Generator, device: torch.device) -> list[Tensor]:
        settings = replace(self._settings, generation=method, device=str(device))
        plans = [replace(plan, settings=settings) for plan in self._plans]
        return [item["spectrum"] for item in self._voice.generate(plans)]

    def _post_filter(self, device: torch.device) -> list[Tensor]:
        batch, voice = FeatureBatch.of(self._generated, device), self._voice
        apply = self._settings.postfilter.filter_features
        return [apply(batch, self._timelines, voice.layout, voice.statistics)["spectrum"]]

    def _vocoder(self, device: torch.device) -> list[Tensor]:
        batch = FeatureBatch.of(self._generated, device)
        return [*map(torch.from_numpy, Mrcc().synthesize_batch(batch, self._voice.layout, 0))]

    def _network(self) -> Any:
        """A copy that can be trained."""
        predictor = self._synthesiser.model.predictor
        assert isinstance(predictor, SequencePredictor)
        return deepcopy(predictor.network).requires_grad_()

    @cached_property
    def _states(self) -> list[StateSequence]:
        return self._voice.predict(" ".join(self._texts), self._settings)

    @cached_property
    def _plans(self) -> list[Plan]:
        return self._voice.plan(self._states, self._settings)

    @cached_property
    def _timelines(self) -> list[Timeline]:
        return self._voice.lay_out(self._plans)

    @cached_property
    def _generated(self) -> list[Features]:
        return self._voice.generate(self._plans)

    @cached_property
    def _utterances(self) -> list[AlignedUtterance]:
        """The voice's own speech stands in for recordings."""
        analysed = Mrcc().analyze_batch(self._waveforms, self._voice.layout)
        return [
            AlignedUtterance(
                str(number),
                features.frames(slice(len(line))),
                line.states.phones,
                line.states.linguistic,
                line.durations.cumsum(0),
            )
            for number, (line, features) in enumerate(zip(self._timelines, analysed, strict=True))
        ]

    @cached_property
    def _waveforms(self) -> list[np.ndarray]:
        return [Mrcc().synthesize(item, self._voice.layout) for item in self._generated]

    @cached_property
    def _voice_with_units(self) -> Voice:
        given = self._utterances, self._voice.layout, self._waveforms.__getitem__
        inventory = with_waveforms(self._inventory, DEFAULT_MB[True], *given, may_outline=False)
        worth = UnitWorth(helped=list(SOUNDS), matching=1.0)
        return Voice(replace(self._stored, inventory=inventory, unit_worth=worth))

    @cached_property
    def _inventory(self) -> Inventory:
        leaves = (states.leaves.view(len(states.phones), -1) for states in self._states)
        return Inventory.of(self._utterances, torch.cat(list(leaves)))
