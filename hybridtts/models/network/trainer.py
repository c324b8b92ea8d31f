"""Training the sequence network: seeded, resumable, and stopped on held-out utterances."""

import math
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.optim.swa_utils import get_ema_multi_avg_fn

from hybridtts.errors import require
from hybridtts.models.acoustic import TrainingRun
from hybridtts.models.dataset import AlignedCorpus
from hybridtts.models.network.layers import Dropout, SequenceNetwork, no_dropout
from hybridtts.models.network.loss import column_weights, error_and_misfit
from hybridtts.runtime import cache
from hybridtts.runtime.devices import CPU, split_until_it_fits
from hybridtts.runtime.flat_corpus import FlatCorpus, each_batch
from hybridtts.runtime.parallel import progress, thread_pool
from hybridtts.runtime.transfers import moved

# A batch is this many shards, a thread each. Their number is fixed so that the result is.
_SHARDS = 2
_SHARD_SECONDS = 6.0
# A GPU is idle on a CPU's batch. Its own is so many times larger, if an epoch keeps enough steps.
_MOST_GPU_GROWTH = 4
_LENGTH_JITTER = 0.1
_FEWEST_STEPS_AN_EPOCH = 50
_WARM_UP_SHARE, _LAST_RATE_SHARE = 0.04, 0.05
_WEIGHT_DECAY = 0.4
_PATIENCE = 3
_FRAME_BYTES_BY_WIDTH = 64  # of validation, for each of the decoder's channels


@dataclass
class _Progress:
    """All that a killed training needs to go on from the end of an epoch."""

    weights: dict[str, Tensor]
    averaged: dict[str, Tensor]
    best: dict[str, Tensor]
    optimiser: list[dict[str, Tensor]] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    validation_losses: list[float] = field(default_factory=list)

    @property
    def epochs_since_best(self) -> int:
        history = self.validation_losses
        return history[::-1].index(min(history)) if history else 0


class _Batch(NamedTuple):
    """The numbers of some utterances, on the host and on the device."""

    members: list[int]
    numbers: Tensor

    def shard(self, first: int, step: int) -> "_Batch":
        return _Batch(self.members[first::step], self.numbers[first::step])


def seeded_dropout(share: float, random: torch.Generator) -> Dropout:
    """`nn.Dropout` would draw from one generator, which threads reach in no fixed order."""

    def dropout(rows: Tensor) -> Tensor:
        kept = torch.empty_like(rows).uniform_(generator=random).ge_(share)
        return rows * kept.div_(1 - share)

    return dropout


class Trainer:
    """AdamW on a falling rate. What is validated and kept is a moving average of the weights."""

    def __init__(
        self,
        network: SequenceNetwork,
        corpus: AlignedCorpus,
        run: TrainingRun,
        epochs: int,
        learning_rate: float,
        dropout: float,
    ) -> None:
        self.averaged = deepcopy(network).requires_grad_(False).to(run.device)
        self.network, self.run = network.to(run.device), run
        self.epochs, self.learning_rate, self.dropout = epochs, learning_rate, dropout
        self.corpus, self.validation = corpus.split("train"), corpus.split("validation")
        self.optimiser = torch.optim.AdamW(
            network.parameters(), betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, fused=True
        )
        self.lengths = torch.tensor([float(len(u.features)) for u in self.corpus.utterances])
        seconds = float(self.lengths.mean()) * corpus.dimensions.frame_shift_s
        self.batch_size = _SHARDS * max(1, round(_SHARD_SECONDS / seconds))
        if run.device.type != "cpu":
            room = len(self.corpus) // (self.batch_size * _FEWEST_STEPS_AN_EPOCH)
            growth = min(max(room, 1), _MOST_GPU_GROWTH)
            self.batch_size *= growth
            self.learning_rate *= math.sqrt(growth)
        self._training_rows, self._validation_rows = (
            FlatCorpus(partial(_rows, split), len(split), run.device)
            for split in (self.corpus, self.validation)
        )
        self._columns = column_weights(corpus.dimensions).to(run.device)
        batches = math.ceil(len(self.corpus) / self.batch_size)
        # From nothing, a small corpus needs more steps than one pass over it gives.
        self.passes = 1 if run.start else math.ceil(_FEWEST_STEPS_AN_EPOCH / batches)
        self.steps_an_epoch = self.passes * batches

    def train(self) -> dict[str, Tensor]:
        """The averaged weights of the epoch that was best on the validation split, on the CPU."""
        state = self._resumed()
        for epoch in progress(range(len(state.losses), self.epochs), "Network"):
            if state.epochs_since_best >= _PATIENCE:
                break
            with thread_pool() as pool:
                # One thread drives a device.
                each = pool.map if self.run.device.type == "cpu" else map
                state.losses.append(self._epoch(epoch, each))
            require(
                math.isfinite(state.losses[-1]),
                f"training diverged; lower acoustic.learning_rate from {self.learning_rate:g}",
            )
            if len(self.validation):
                state.validation_losses.append(self._validation_loss())
            state.weights, state.averaged = self.network.state_dict(), self.averaged.state_dict()
            state.optimiser = list(self.optimiser.state_dict()["state"].values())
            state = moved(state, CPU)
            if state.epochs_since_best == 0:
                state.best = deepcopy(state.averaged)
            if self.run.checkpoint is not None:
                cache.store(self.run.checkpoint, state)
            self.run.log("network_loss", state.losses)
            self.run.log("network_validation_loss", state.validation_losses)
        return state.best

    def _resumed(self) -> _Progress:
        path, weights = self.run.checkpoint, self.network.state_dict()
        state = None if path is None else cache.recall(path, _Progress)
        if state is None:
            return _Progress(weights, weights, weights)
        self.network.load_state_dict(state.weights)
        self.averaged.load_state_dict(state.averaged)
        moments = {"state": dict(enumerate(state.optimiser))}
        self.optimiser.load_state_dict(self.optimiser.state_dict() | moments)
        return state

    def _epoch(self, epoch: int, each: Callable[..., Iterator[Any]]) -> float:
        random = torch.Generator().manual_seed(self.run.seed + (epoch << 32))
        total, parameters = torch.zeros((), device=self.run.device), list(self.network.parameters())
        for step, batch in enumerate(self._batches(random), epoch * self.steps_an_epoch):
            least = min(len(batch.members), _SHARDS if self.run.device.type == "cpu" else 1)
            seeds = torch.randint(2**31, (least,), generator=random).tolist()
            work = partial(self._batch_gradients, batch, seeds, each)
            most_parts = len(batch.members) // least
            loss, gradients = split_until_it_fits(work, most_parts, self.run.device)
            total += loss
            with torch.no_grad():
                for parameter, gradient in zip(parameters, gradients, strict=True):
                    parameter.grad = gradient.contiguous()
                self._update(step)
        return float(total) / self.steps_an_epoch

    def _update(self, step: int) -> None:
        done = (step + 1) / (self.epochs * self.steps_an_epoch)
        share = min(done / _WARM_UP_SHARE, 1 - (1 - _LAST_RATE_SHARE) * done)
        self.optimiser.param_groups[0]["lr"] = share * self.learning_rate
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
        self.optimiser.step()
        memory = min(self.steps_an_epoch, 1 + step / 4)
        move_average = get_ema_multi_avg_fn(decay=1 - 1 / memory)
        move_average([*self.averaged.parameters()], [*self.network.parameters()], step)

    def _batches(self, random: torch.Generator) -> Iterator[_Batch]:
        """Utterances of about one length, so that little is padding."""
        for _ in range(self.passes):
            jitter = 1 + _LENGTH_JITTER * torch.rand(len(self.lengths), generator=random)
            order = (self.lengths * jitter).argsort()
            here, there = (own.split(self.batch_size) for own in (order, order.to(self.run.device)))
            for n in torch.randperm(len(here), generator=random).tolist():
                yield _Batch(here[n].tolist(), there[n])

    def _batch_gradients(
        self, batch: _Batch, seeds: list[int], each: Callable[..., Iterator[Any]], parts: int
    ) -> tuple[Tensor, list[Tensor]]:
        """The mean over shards: one for each seed at once, and `parts` times that in turn."""
        count, results = parts * len(seeds), list[tuple[Tensor, ...]]()
        for part in range(parts):
            shards = [batch.shard(part * len(seeds) + n, count) for n in range(len(seeds))]
            results += each(self._gradients, shards, [seed + part for seed in seeds])
        loss, *gradients = (
            sum(others, first).div_(count) if others else first
            for first, *others in zip(*results, strict=True)
        )
        return loss, gradients

    @torch.enable_grad()
    def _gradients(self, shard: _Batch, seed: int) -> tuple[Tensor, ...]:
        """The loss, and then each parameter's gradient."""
        batch = self._training_rows.batch(*shard)
        dropout = seeded_dropout(self.dropout, torch.Generator(self.run.device).manual_seed(seed))
        loss, misfit = error_and_misfit(self.network, batch, dropout, self._columns)
        return loss.detach(), *torch.autograd.grad(loss + misfit, list(self.network.parameters()))

    def _validation_loss(self) -> float:
        """The mean of the utterances' own losses."""

        def loss(members: list[int]) -> Tensor:
            given = self.averaged, self._validation_rows.batch(members)
            return error_and_misfit(*given, no_dropout, self._columns, True)[0]

        frames = [len(item.features) for item in self.validation.utterances]
        size = _FRAME_BYTES_BY_WIDTH * self.averaged.position.out_features
        losses = each_batch(loss, frames, self.run.device, size)
        return float(torch.stack(losses).double().sum()) / len(frames)


def _rows(corpus: AlignedCorpus, number: int) -> dict[str, Tensor]:
    """An item's tensors. Its linguistic features stay bool, which takes a quarter of the room."""
    tensors = {key: rows for key, rows in corpus[number].items() if key != "name"}
    return tensors | {"linguistic": corpus.utterances[number].linguistic}
