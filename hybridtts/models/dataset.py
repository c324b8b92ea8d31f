"""The aligned corpus, as a PyTorch dataset."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence
from torch.utils.data import Dataset

from hybridtts.errors import require_choice
from hybridtts.generation.frames import count_frames, gather_states, masked, state_of_frame
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.observations import WINDOWS, Scale
from hybridtts.models.states import spoken
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.vocoders.features import Features, is_voiced_only
from hybridtts.vocoders.layout import Layout

SPLITS = ("train", "validation", "test")
_VALIDATION_EVERY = 12
_MOST_VALIDATION = 30


@dataclass(frozen=True)
class AlignedUtterance:
    """A recording with its phones.

    Attributes:
        linguistic: (N, Q) bool, each phone's answers to the context questions.
        ends: (N × states,), the frame after each state's last.
        labelled: the phone boundaries come from a label file.
        first_frame: where in the audio file the features start, if long silence was cut.
    """

    name: str
    features: Features
    phones: tuple[str, ...]
    linguistic: Tensor
    ends: Tensor
    labelled: bool = False
    first_frame: int = 0

    @property
    def durations(self) -> Tensor:
        return self.ends.diff(prepend=self.ends.new_zeros(1))

    @property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        frames = self.durations.view(len(self.phones), -1).sum(1)
        return spoken(self.phones).repeat_interleave(frames)


@dataclass(frozen=True)
class Dimensions:
    """What a voice's acoustic model reads and predicts.

    Attributes:
        questions: the name of each of the Q linguistic features.
        states: S, the states in a phone.
        scales: the standardisation of each stream. Side by side, the streams have D columns.
        layout: what the streams mean.
        language: of the phones; `None` if they came from label files.
    """

    questions: tuple[str, ...]
    states: int
    scales: dict[str, Scale]
    frame_shift_s: float
    layout: Layout | None = None
    language: str | None = None

    @property
    def widths(self) -> dict[str, int]:
        """The columns of each stream, in order."""
        return {name: len(scale.centre) for name, scale in self.scales.items()}

    @property
    def width(self) -> int:
        """D."""
        return sum(self.widths.values())

    def restored(self, rows: Tensor) -> dict[str, Tensor]:
        """(..., D) standardised streams side by side, as each stream in its own units."""
        parts = zip(self.scales.items(), rows.split(list(self.widths.values()), -1), strict=True)
        return {name: scale.restore(own) for (name, scale), own in parts}

    def gaussians(self, mean: Tensor, variance: Tensor, voicing: Tensor) -> dict[str, Gaussians]:
        """Each stream's distributions, from the streams side by side.

        Args:
            mean: (R, 3·D) as [static | delta | delta-delta], a row for each state or frame.
            variance: the same shape, or (3·D,).
            voicing: (R,), the probability that each row is voiced.
        """
        means, variances = (
            rows.unflatten(-1, (WINDOWS, -1)).split(list(self.widths.values()), -1)
            for rows in (mean, variance.expand_as(mean))
        )
        voiced = voicing[..., None].expand(*voicing.shape, WINDOWS)
        weights = [voiced if is_voiced_only(k) else torch.ones_like(voiced) for k in self.scales]
        streams = zip(self.scales, weights, means, variances, strict=True)
        return {name: Gaussians(w, m.flatten(-2), v.flatten(-2)) for name, w, m, v in streams}


@dataclass(frozen=True)
class AlignedCorpus(Dataset[dict[str, Any]]):
    """Utterances of N phones and T frames, aligned state by state.

    An item is a dictionary:

        name        the recording's
        linguistic  (N, Q) float, 0 or 1
        speech      (N,) bool, false for pauses
        durations   (N, S) frames
        streams     (T, D) standardised, side by side; pitch is bridged where unvoiced
        voiced      (T,) bool
        waveform    (samples,) of those frames, if there are `waveforms`

    Attributes:
        test_names: the utterances that nothing was trained on. A build's corpus holds none.
        tied_states: the decision trees of the models that made the alignment, by stream.
        validation_names: in place of the usual validation split, if the voice that a build starts
            from has learnt some of that.
        waveforms: reads the recording of a name, at the layout's rate.
    """

    utterances: Sequence[AlignedUtterance] = field(repr=False)
    dimensions: Dimensions = field(repr=False)
    test_names: frozenset[str] = frozenset()
    tied_states: dict[str, TiedStates] = field(default_factory=dict, repr=False)
    validation_names: frozenset[str] | None = None
    waveforms: Callable[[str], np.ndarray] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.utterances)

    def __getitem__(self, index: int) -> dict[str, Any]:
        item, scales = self.utterances[index], self.dimensions.scales
        streams = [scale.standardise(item.features[name]) for name, scale in scales.items()]
        found = {
            "name": item.name,
            "linguistic": item.linguistic.float(),
            "speech": spoken(item.phones),
            "durations": item.durations.view(len(item.phones), -1),
            "streams": torch.cat(streams, 1),
            "voiced": item.features.voiced,
        }
        if self.waveforms is not None and (layout := self.dimensions.layout) is not None:
            samples = torch.from_numpy(
                self.waveforms(item.name)[layout.samples(item.first_frame) :]
            )
            found["waveform"] = pad(
                samples.float(), (0, layout.samples(len(item.features)) - len(samples))
            )
        return found

    def split(self, name: str) -> "AlignedCorpus":
        """`train`, `test`, or `validation`: every twelfth other utterance, and at most thirty."""
        require_choice("the split", name, SPLITS)
        every_name = [item.name for item in self.utterances]
        names = set(split_names(every_name, self.test_names, self.validation_names)[name])
        return replace(self, utterances=[item for item in self.utterances if item.name in names])

    @staticmethod
    def collate(items: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """Items padded with zeros into a batch, with (B,) `phone_counts` and frame `lengths`."""
        tensors = (key for key in items[0] if key != "name")
        return {
            "name": [item["name"] for item in items],
            **{k: pad_sequence([item[k] for item in items], batch_first=True) for k in tensors},
            "phone_counts": torch.tensor([len(item["durations"]) for item in items]),
            "lengths": torch.tensor([len(item["voiced"]) for item in items]),
        }


def evenly_spread(utterances: Sequence[AlignedUtterance], most_frames: float) -> list[int]:
    """The numbers of utterances from all through a corpus, of about `most_frames` together."""
    share = min(1.0, most_frames / sum(len(item.features) for item in utterances))
    count = math.ceil(share * len(utterances))
    return [n * len(utterances) // count for n in range(count)]


def split_names(
    names: Sequence[str],
    test_names: Collection[str],
    validation_names: Collection[str] | None = None,
) -> dict[str, list[str]]:
    others = [name for name in names if name not in test_names]
    if validation_names is None:
        every = max(_VALIDATION_EVERY, len(others) // _MOST_VALIDATION + 1)
        validation_names = others[every // 2 :: every]
    train = [name for name in others if name not in validation_names]
    validation = [name for name in others if name in validation_names]
    test = [name for name in names if name in test_names]
    return dict(zip(SPLITS, (train, validation, test), strict=True))


def frame_positions(durations: Tensor, frames: int | None = None) -> Tensor:
    """What tells the frames of one phone apart.

    Args:
        durations: (B, N, S) frames, 0 for padding.
        frames: T. Without it, the longest utterance's is read back from the device.

    Returns:
        (B, T, 4), how far each frame is through its state and through its phone, from -1 to 1,
        and the log of the frames in each. Zero in the padding.
    """
    frames = frames or count_frames(durations.flatten(1), None, {})
    state, inside = state_of_frame(durations.flatten(1), frames)
    by_state, by_phone = durations.flatten(1).float(), durations.sum(2, keepdim=True).float()
    of_phone = [rows.expand_as(durations).flatten(1) for rows in (by_phone.cumsum(1), by_phone)]
    table = torch.stack([by_state.cumsum(1), of_phone[0], by_state, of_phone[1]], 2)
    end, length = gather_states(table, state).chunk(2, 2)
    middles = torch.arange(frames, device=durations.device)[:, None] + 0.5
    return masked(torch.cat([2 * (middles - (end - length)) / length - 1, length.log()], 2), inside)
