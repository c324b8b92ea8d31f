"""The recorded waveform of an inventory's phones, compressed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import torch
from torch import Tensor

from hybridtts.audio.opus import decode_opus, encode_opus
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Layout

# Kept on each side of a phone, for a cross-fade and for a shift of half a pitch period.
MARGIN_S = 0.01
_KBPS_FOR_EACH_ROOT_KHZ = 18.0  # 72 kbit/s at 16 kHz; friction takes more bits than vowels
# Blocks grow with the inventory: a cut then loses little, and headers cost little.
_BLOCK_SECONDS, _BLOCK_SHARE = (0.2, 4.0), 0.04
_CODED_PEAK = 0.5
_TAPER_S, _LEAST_LEVEL = 0.004, 1e-4


@dataclass(frozen=True)
class Waveforms:
    """Blocks of Ogg Opus, each holding a run of the inventory's phones with their margins.

    Attributes:
        content: every block's bytes.
        blocks: (blocks, 2), the byte and the phone that follow each block.
        spans: (U, 2), where each phone's samples start and end in its block.
        gains: (blocks,), what restores each block's level.
        levels: (U,), what restores each phone's level.
    """

    content: Tensor
    blocks: Tensor
    spans: Tensor
    gains: Tensor
    levels: Tensor | None = None

    @classmethod
    def of(cls, clips: Sequence[np.ndarray], kinds: Sequence[int], rate: int) -> "Waveforms":
        """From each phone's samples.

        The codec spreads its noise over whole frames. So a phone lies beside others of its kind,
        at their level, and with no step between them.
        """
        levels = torch.tensor([max(float(clip.std()), _LEAST_LEVEL) for clip in clips]).half()
        runs = _runs([len(clip) / rate for clip in clips])
        spans = torch.zeros(len(clips), 2, dtype=torch.int32)

        def encode(run: range) -> tuple[bytes, float]:
            order = sorted(run, key=kinds.__getitem__)
            edges = torch.tensor([0, *(len(clips[row]) for row in order)]).cumsum(0)
            spans[order] = edges.unfold(0, 2, 1).int()
            samples = np.concatenate([_tapered(clips[n], rate) / float(levels[n]) for n in order])
            gain = max(float(np.abs(samples).max()), 1e-9) / _CODED_PEAK
            return encode_opus(samples / gain, rate, kbps_at(rate)), gain

        coded, gains = zip(*thread_map(encode, runs, "Compressing units"), strict=True)
        sizes = torch.tensor([len(block) for block in coded]).cumsum(0)
        blocks = torch.stack([sizes, torch.tensor([run.stop for run in runs])], 1)
        content = torch.frombuffer(bytearray().join(coded), dtype=torch.uint8)
        return cls(content, blocks, spans, torch.tensor(gains), levels)

    @property
    def phone_bytes(self) -> Tensor:
        """(U,), what each phone adds to the voice file. A block's first phone pays for it all."""
        edges = torch.cat([self.blocks.new_zeros(1, 2), self.blocks])
        fixed = self.blocks[0].nbytes + self.gains.element_size()
        level = 0 if self.levels is None else self.levels.element_size()
        sizes = torch.full((len(self.spans),), self.spans[0].nbytes + level)
        return sizes.index_add_(0, edges[:-1, 1], edges[:, 0].diff() + fixed)

    def first(self, phones: int) -> "Waveforms | None":
        """Of the first `phones` only."""
        if phones == 0:
            return None
        count = self._block_of(phones - 1) + 1
        content = self.content[: self.blocks[count - 1, 0]]
        blocks, spans, gains = self.blocks[:count], self.spans[:phones], self.gains[:count]
        levels = None if self.levels is None else self.levels[:phones]
        return Waveforms(content, blocks, spans, gains, levels)

    def clip(self, row: int) -> np.ndarray:
        """A phone's samples, margins included."""
        start, end = self.spans.numpy()[row]
        samples = self._decoded(self._block_of(row))[start:end]
        return samples if self.levels is None else samples * float(self.levels[row])

    def _block_of(self, row: int) -> int:
        return int(self.blocks.numpy()[:, 1].searchsorted(row, "right"))

    @cached_property
    def _decoded(self) -> Callable[[int], np.ndarray]:
        """Decodes a block when it is first needed, so that one sentence waits for few."""
        content, edges, gains = self.content.numpy(), [0, *self.blocks[:, 0].tolist()], self.gains

        @cache
        def decode(block: int) -> np.ndarray:
            coded = content[edges[block] : edges[block + 1]].tobytes()
            return decode_opus(coded) * float(gains[block])

        return decode


def kbps_at(sample_rate: int) -> float:
    return _KBPS_FOR_EACH_ROOT_KHZ * (sample_rate / 1000) ** 0.5


def clip_span(first_frame: int, end_frame: int, layout: Layout) -> tuple[int, int]:
    """The samples of a recording that are kept for these frames, each centred on its time."""
    hop, margin = layout.sample_rate * layout.frame_shift_s, round(MARGIN_S * layout.sample_rate)
    return round((first_frame - 0.5) * hop) - margin, round((end_frame - 0.5) * hop) + margin


def _tapered(clip: np.ndarray, rate: int) -> np.ndarray:
    """Faded over the outer part of each margin."""
    from_edge = np.minimum(np.arange(len(clip)), np.arange(len(clip))[::-1]) / (_TAPER_S * rate)
    return clip * np.sin(np.pi / 2 * from_edge.clip(max=1)) ** 2


def _runs(seconds: Sequence[float]) -> list[range]:
    runs, first, total, before = [], 0, 0.0, 0.0
    for end, length in enumerate(seconds, 1):
        total += length
        if total - before >= np.clip(_BLOCK_SHARE * before, *_BLOCK_SECONDS) or end == len(seconds):
            runs.append(range(first, end))
            first, before = end, total
    return runs
