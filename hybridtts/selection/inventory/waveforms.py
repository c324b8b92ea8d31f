"""The recorded waveform of an inventory's phones, compressed."""

import mmap
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from hybridtts.audio.opus import decode_opus, encode_opus
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders import Layout

# Kept on each side of a phone, for a cross-fade and for a shift of half a pitch period.
MARGIN_S = 0.015
# 32 to 72 kbit/s at 16 kHz.
_KBPS_FOR_EACH_ROOT_KHZ = (8.0, 18.0)
_CODED_PEAK = 0.5


@dataclass(frozen=True)
class Stretch:
    """Neighbouring phones of one recording, and the (phones, 2) `spans` of their `samples`."""

    samples: np.ndarray
    spans: Tensor


@dataclass(frozen=True)
class Waveforms:
    """Blocks of Ogg Opus, each holding a run of the inventory's phones with their margins.

    Attributes:
        content: every block's bytes.
        blocks: (blocks, 2), the byte and the phone that follow each block.
        spans: (U, 2), where each phone's samples start and end in its block.
        gains: (blocks,), what restores each block's level.
        levels: (U,), what restores each phone's level, in format 2.
        header: the bytes that every block starts with, which are kept once.
        margin_s: how much is kept on each side of a phone.
    """

    content: Tensor
    blocks: Tensor
    spans: Tensor
    gains: Tensor
    levels: Tensor | None = None
    header: Tensor = field(default_factory=lambda: _tensor(b""))
    margin_s: float = 0.01

    @classmethod
    def of(cls, stretches: Sequence[Stretch], rate: int, kbps: float) -> "Waveforms":
        """A block for each stretch, so that a sentence decodes little more than it uses."""

        def encode(stretch: Stretch) -> tuple[bytes, bytes, float]:
            gain = max(float(np.abs(stretch.samples).max()), 1e-9) / _CODED_PEAK
            return *encode_opus(stretch.samples / gain, rate, kbps), gain

        headers, coded, gains = zip(*thread_map(encode, stretches, "Coding units"), strict=True)
        sizes = [(len(block), len(own.spans)) for block, own in zip(coded, stretches, strict=True)]
        blocks, spans = torch.tensor(sizes).cumsum(0), torch.cat([s.spans for s in stretches]).int()
        content, header = _tensor(b"".join(coded)), _tensor(headers[0])
        return cls(content, blocks, spans, torch.tensor(gains), header=header, margin_s=MARGIN_S)

    @property
    def phone_bytes(self) -> Tensor:
        """(U,), what each phone adds to the voice file. A block's first phone pays for it all."""
        edges = torch.cat([self.blocks.new_zeros(1, 2), self.blocks])
        fixed = self.blocks[0].nbytes + self.gains.element_size()
        level = 0 if self.levels is None else self.levels.element_size()
        sizes = torch.full((len(self.spans),), self.spans[0].nbytes + level)
        sizes[0] += len(self.header)
        return sizes.index_add_(0, edges[:-1, 1], edges[:, 0].diff() + fixed)

    def first(self, phones: int) -> "Waveforms | None":
        """Of the first `phones` only."""
        if phones == 0:
            return None
        count = self._block_of(phones - 1) + 1
        content = self.content[: self.blocks[count - 1, 0]]
        blocks, spans, gains = self.blocks[:count], self.spans[:phones], self.gains[:count]
        levels = None if self.levels is None else self.levels[:phones]
        cut = replace(self, content=content, blocks=blocks, spans=spans, gains=gains, levels=levels)
        vars(cut)["_decoded"] = self._decoded  # its blocks keep their numbers
        return cut

    def clip(self, row: int) -> np.ndarray:
        """A phone's samples, margins included."""
        start, end = self._spans[row]
        samples = self._decoded(self._block_of(row))[start:end]
        return samples if self.levels is None else samples * float(self.levels[row])

    @contextmanager
    def decoding(self, rows: Sequence[int]) -> Iterator[None]:
        """Other threads decode these phones' blocks while this one does the block's work."""
        with ThreadPoolExecutor(torch.get_num_threads()) as pool:
            pool.map(self._decoded, set(map(self._block_of, rows)))
            yield

    def _block_of(self, row: int) -> int:
        return bisect_right(self._block_ends, row)

    @cached_property
    def _spans(self) -> np.ndarray:
        return self.spans.numpy()

    @cached_property
    def _block_ends(self) -> list[int]:
        return self.blocks[:, 1].tolist()

    @cached_property
    def _decoded(self) -> Callable[[int], np.ndarray]:
        """Decodes a block when it is first needed, so that one sentence waits for few.

        The samples lie in memory that forked processes share, so one decodes it for them all.
        """
        content, gains = self.content.numpy(), self.gains.tolist()
        edges = [0, *self.blocks[:, 0].tolist()]
        header, firsts = self.header.numpy().tobytes(), [0, *self._block_ends[:-1]]
        lengths = np.maximum.reduceat(self._spans[:, 1], firsts)
        ends = np.append(0, lengths.cumsum(dtype=np.int64))
        samples = np.frombuffer(mmap.mmap(-1, 4 * int(ends[-1])), np.float32)
        is_decoded = np.frombuffer(mmap.mmap(-1, len(lengths)), np.bool_)

        def decode(block: int) -> np.ndarray:
            own = samples[ends[block] : ends[block + 1]]
            if not is_decoded[block]:
                coded = content[edges[block] : edges[block + 1]].tobytes()
                found = decode_opus(header + coded)[: len(own)]
                own[: len(found)], is_decoded[block] = found * gains[block], True
            return own

        return decode


def kbps_range(sample_rate: int) -> tuple[float, float]:
    """The lowest bit rate at which a unit is worth keeping, and the highest that adds anything."""
    lowest, highest = (kbps * (sample_rate / 1000) ** 0.5 for kbps in _KBPS_FOR_EACH_ROOT_KHZ)
    return lowest, highest


def clip_span(first_frame: int, end_frame: int, layout: Layout) -> tuple[int, int]:
    """The samples of a recording that are kept for these frames, each centred on its time."""
    hop, margin = layout.sample_rate * layout.frame_shift_s, round(MARGIN_S * layout.sample_rate)
    return round((first_frame - 0.5) * hop) - margin, round((end_frame - 0.5) * hop) + margin


def _tensor(content: bytes) -> Tensor:
    return torch.from_numpy(np.frombuffer(content, np.uint8).copy())
