"""State means and durations predicted from the whole context, to refine the trees' leaves.

A leaf knows only the questions on its path. Two small networks see every linguistic
feature, and their prediction is blended with the leaf's mean. None of the papers does this.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate

import torch
from torch import Tensor

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.observations import DURATION, WINDOWS, Scale, observe_streams
from hybridtts.models.states import spoken
from hybridtts.models.trees.regressor import Network, Regressor
from hybridtts.runtime.parallel import progress, thread_map

LENGTH, VOICING = "length", "voicing"
_PROSODY = ("pitch", DURATION, LENGTH)
_SHARED = ("energy", VOICING)
_LARGEST_SHARE = 0.8
_PHONES_FOR_HALF_SHARE = 2000
# A state's frames are too alike for a long state to count for much more than a short one.
_MOST_FRAMES = 6
_DYNAMIC_IMPORTANCE = 0.3
_PAUSE_IMPORTANCE = 0.2
_LENGTH_IMPORTANCE = 4.0


@dataclass(frozen=True)
class LeafNetworks:
    """The networks, and their `share` of the blend, which is less for a small corpus."""

    regressors: dict[str, Regressor]
    share: Tensor

    @classmethod
    def fit(
        cls, corpus: Sequence[AlignedUtterance], scales: dict[str, Scale], width: int
    ) -> "LeafNetworks":
        linguistic = torch.cat([item.linguistic for item in corpus])
        names = list(_measure(corpus[0], scales))
        groups = [[name for name in names if name not in _PROSODY], [*_PROSODY, *_SHARED]]
        spectral, prosodic = _tabulate(corpus, scales, groups)
        # Prosody is noisier than the spectrum, and overfits a network as large or as long trained.
        narrower = math.ceil(0.75 * width)
        jobs = {"spectral": (spectral, width, 12), "prosodic": (prosodic, narrower, 8)}
        regressors = {}
        for name, (table, hidden_width, epochs) in progress(jobs.items(), "Networks"):
            network = Network(linguistic.shape[1], hidden_width, table.values.shape[1])
            network.fit(linguistic, table.values, table.importance, epochs)
            regressors[name] = Regressor.of(network, table.scales)
        share = _LARGEST_SHARE * len(linguistic) / (len(linguistic) + _PHONES_FOR_HALF_SHARE)
        return cls(regressors, torch.tensor(share))

    def __call__(self, linguistic: Tensor) -> dict[str, Tensor]:
        """A row for each phone: its states' means by stream, their `VOICING` and `DURATION`."""
        outputs = [predict(linguistic) for predict in self.regressors.values()]
        names = dict.fromkeys(name for output in outputs for name in output)
        rows = {k: torch.stack([out[k] for out in outputs if k in out]).mean(0) for k in names}
        durations = rows[DURATION].clamp(min=1)
        durations *= rows.pop(LENGTH) / durations.sum(1, keepdim=True)
        return rows | {DURATION: durations.clamp(min=1), VOICING: rows[VOICING].clamp(0, 1)}


def _measure(item: AlignedUtterance, scales: dict[str, Scale]) -> dict[str, tuple[Tensor, Tensor]]:
    """Each quantity's values and their importance, a row for each phone."""
    frames = item.durations.view(len(item.phones), -1).float()
    speech = spoken(item.phones).float()[:, None]
    heeded = speech.clamp(min=_PAUSE_IMPORTANCE)
    measured = {
        DURATION: (frames, speech.expand_as(frames)),
        LENGTH: (frames.sum(1, keepdim=True), _LENGTH_IMPORTANCE * speech),
    }
    for name, rows in observe_streams(item.features, scales).items():
        sums = torch.segment_reduce(rows, "sum", lengths=item.durations)
        present = sums[:, 1 : 1 + WINDOWS, None]
        means = sums[:, 1 + WINDOWS :].chunk(2, 1)[0].unflatten(1, (WINDOWS, -1))
        means = means / present.clamp(min=1)
        importance = present.clamp(max=_MOST_FRAMES) / _MOST_FRAMES
        importance[:, 1:] *= _DYNAMIC_IMPORTANCE
        importance = importance.expand_as(means) * min(1, 2 / math.sqrt(means.shape[2]))
        importance = heeded * importance.reshape(len(frames), -1)
        measured[name] = (means.reshape(len(frames), -1).half(), importance.half())
        if name == "pitch":
            importance = heeded * frames.clamp(max=_MOST_FRAMES) / _MOST_FRAMES
            measured[VOICING] = (present[:, 0].view_as(frames) / frames, importance)
    return measured


@dataclass(frozen=True)
class _Table:
    """One network's standardised targets and their importance, (phones, O) in half precision."""

    scales: dict[str, Scale]
    values: Tensor
    importance: Tensor


def _tabulate(
    corpus: Sequence[AlignedUtterance], scales: dict[str, Scale], groups: Sequence[Sequence[str]]
) -> list[_Table]:
    """A table for each group of quantities. Measuring twice saves holding the corpus twice."""
    standard = _target_scales(corpus, scales)
    offsets = [0, *accumulate(len(item.linguistic) for item in corpus)]
    tables = []
    for names in groups:
        width = sum(len(standard[name].centre) for name in names)
        values, importance = torch.empty(2, offsets[-1], width, dtype=torch.half)
        tables.append(_Table({name: standard[name] for name in names}, values, importance))

    def fill(index: int) -> None:
        measured, rows = _measure(corpus[index], scales), slice(*offsets[index : index + 2])
        for table in tables:
            columns = [s.standardise(measured[name][0].float()) for name, s in table.scales.items()]
            table.values[rows] = torch.cat(columns, 1)
            table.importance[rows] = torch.cat([measured[name][1] for name in table.scales], 1)

    thread_map(fill, range(len(corpus)))
    return tables


def _target_scales(
    corpus: Sequence[AlignedUtterance], scales: dict[str, Scale]
) -> dict[str, Scale]:
    def moments(item: AlignedUtterance) -> dict[str, Tensor]:
        return {
            name: torch.stack([(weight.double() * rows.double() ** n).sum(0) for n in range(3)])
            for name, (rows, weight) in _measure(item, scales).items()
        }

    each, standard = thread_map(moments, corpus), {}
    for name in each[0]:
        total, first, second = reduce(torch.add, (sums[name] for sums in each))
        centre, mean_square = first / total.clamp(min=1e-6), second / total.clamp(min=1e-6)
        spread = (mean_square - centre**2).clamp(min=1e-4).sqrt()
        standard[name] = Scale(centre.float(), spread.float())
    return standard
