"""Natural units as they were recorded, laid over the vocoder's speech on its device."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding, pad

from hybridtts.dsp.bases import LinearBasis
from hybridtts.dsp.filters import filtered_by_frame, zero_padded
from hybridtts.runtime.constants import constant, kept_on_device
from hybridtts.synthesis.stretches import Stretches
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders import Features, Layout

# How far a stretch may move to get in step. The rest of its margin is for the cross-fade.
_SLACK_S = 0.006
# Of two equally good shifts, the shorter wins: this much correlation for the longest.
_SHIFT_COST = 0.1
_SINC_LOBES, _SINC_PHASES = 8, 256


def splice(vocoded: Tensor, lines: TimelineBatch, layout: Layout) -> Tensor:
    """The vocoder's (B, N) samples with each stretch of one recording in place of its copy.

    A voiced stretch is first shifted to put its glottal pulses in step with its copy, which is
    in step with the model's speech, and with any recorded stretch that it follows.
    """
    if not lines.spliced.any():
        return vocoded
    found, voiced, bend = Stretches.of(lines, layout), lines.natural.voiced, lines.matching
    hop, slack = layout.hop, round(_SLACK_S * layout.sample_rate)
    recorded = torch.from_numpy(found.samples).to(vocoded.device)
    if bend is not None and found.voiced:
        recorded = _repitched(recorded, found, bend.bend["pitch"], hop)

    # The utterances lie end to end on one track, with room for a stretch to overhang each.
    reach, room = found.margin - slack, found.margin + round(hop)
    track = pad(vocoded, (room, room))
    places = found.row * track.shape[1] + room + found.start - reach
    lengths = np.diff(found.edges) - 2 * slack
    lags = _lags(recorded, found, track.ravel(), places, lengths, voiced, slack)
    layers = _overlaid(recorded, found, lags, places, lengths, reach, track.numel())
    natural, share, power = layers.view(3, *track.shape)[..., room:-room]
    if bend is not None:
        natural = _refiltered(natural, bend.bend, lines, layout)
    # Two unrelated noises dip in power where they cross, unless they are turned up there.
    rest = 1 - share
    dip = _by_sample((~voiced).float(), hop, vocoded.shape[1]) * (1 - power - rest.square())
    return natural.addcmul(rest, vocoded) * (1 - dip).rsqrt()


def _repitched(samples: Tensor, found: Stretches, log_factor: Tensor, hop: float) -> Tensor:
    """Voiced stretches read faster or slower by each frame's (B, T, 1) factor.

    A few percent moves no formant audibly.
    """
    count, margin, device = found.voiced, found.margin, samples.device
    edges, frames = found.edges[: count + 1], found.row * log_factor.shape[1] + found.first
    columns = edges[:-1], edges[1:] - 1, frames[:count], (found.end - found.first - 1)[:count]
    table, stretch = _table(device, *columns), _runs(np.diff(edges), device)
    low, high, first, last = table.index_select(1, stretch)
    clock = torch.arange(len(stretch), device=device)
    frame = ((clock - low - margin) / hop - 0.5).clamp_(min=0).minimum(last)
    before, factors = frame.long(), log_factor.ravel()
    after = (before + 1).minimum(last)
    by_sample = factors.take(first + before).lerp_(factors.take(first + after), frame.frac_())
    drift = by_sample.expm1_().cumsum(0, dtype=torch.float64)
    middle = (drift[table[0] + margin] + drift[table[1] + 1 - margin]) / 2
    source = drift.sub_(middle.take(stretch)).mul_(_SINC_PHASES).round_().long()
    source = (source + clock * _SINC_PHASES).clamp_(low * _SINC_PHASES, high * _SINC_PHASES)

    # With silence between the stretches, none is heard in the next one's margin.
    gaps = _SINC_LOBES * (stretch + 1)
    apart = samples.new_zeros(len(clock) + _SINC_LOBES * (count + 1))
    apart.index_copy_(0, clock + gaps, samples[: len(clock)])
    starts = source // _SINC_PHASES + gaps + (1 - _SINC_LOBES)
    around = apart.unfold(0, 2 * _SINC_LOBES, 1).index_select(0, starts)
    taps = embedding(source & (_SINC_PHASES - 1), _lanczos(samples))
    return torch.cat([around.mul_(taps).sum(1), samples[len(clock) :]])


def _lags(
    recorded: Tensor,
    found: Stretches,
    track: Tensor,
    places: np.ndarray,
    lengths: np.ndarray,
    voiced: Tensor,
    slack: int,
) -> Tensor:
    """(P,), from 0 to twice the `slack`: the sample of each stretch that goes to its place."""
    count, device = found.voiced, recorded.device
    lags = torch.full((len(places),), slack, device=device)
    if count == 0:
        return lags
    starts, overlap = found.edges[:count], 2 * (found.margin - slack)
    table = _table(device, starts, places[:count], lengths[:count])
    score = _correlations(recorded, table[0], track, table[1], lengths[:count], slack)
    score -= _SHIFT_COST * torch.linspace(-1, 1, 2 * slack + 1, device=device).abs()
    lags[:count] = score.argmax(1)

    # A stretch that follows another must wait for that one's lag.
    follows = (np.diff(found.row[:count]) == 0) & (found.first[1:count] == found.end[: count - 1])
    number = np.arange(count)
    depth = number - np.maximum.accumulate(np.where(np.append(False, follows), 0, number))
    for turn in range(1, depth.max() + 1):
        due = np.flatnonzero(depth == turn)
        own, frame = _table(device, due, found.row[due] * voiced.shape[1] + found.first[due])
        tails = table[0, own - 1] + lags[own - 1] + table[2, own - 1] - overlap
        sizes = np.full(len(due), overlap)
        in_step = _correlations(recorded, table[0, own], recorded, tails, sizes, slack)
        counts = voiced.take(frame - 1) & voiced.take(frame)
        lags[own] = (score[own] + in_step * counts[:, None]).argmax(1)
    return lags


def _correlations(
    recorded: Tensor, starts: Tensor, guides: Tensor, at: Tensor, lengths: np.ndarray, slack: int
) -> Tensor:
    """(P, 2 · slack + 1): each guide's normalised correlation with its recording, at each lag.

    The guides are cut into blocks of one size, so that a long one pads no other.
    """
    size, device = 1 << (4 * slack).bit_length(), recorded.device
    step = size - 2 * slack
    counts = -(-lengths // step)
    owner = np.arange(len(lengths)).repeat(counts)
    offsets = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner]) * step
    which, offset, left = _table(device, owner, offsets, (lengths[owner] - offsets).clip(max=step))
    time = torch.arange(size, device=device)
    inside, heard = (time < left[:, None] + more for more in (0, 2 * slack))
    guide = guides.take(((at[which] + offset)[:, None] + time) * inside) * inside
    signal = recorded.take(((starts[which] + offset)[:, None] + time) * heard) * heard
    products = torch.fft.irfft(torch.fft.rfft(signal) * torch.fft.rfft(guide).conj())
    energy = pad(signal.square().cumsum(1, dtype=torch.float64), (1, 0))
    lags = time[: 2 * slack + 1]
    powers = (energy.gather(1, left[:, None] + lags) - energy[:, : len(lags)]).float()
    blocks = torch.cat([products[:, : len(lags)], powers, guide.square().sum(1, True)], 1)
    sums = torch.segment_reduce(blocks, "sum", lengths=_table(device, counts)[0], unsafe=True)
    product, power, guide_power = sums.split(len(lags), 1)
    return product * (power * guide_power + 1e-20).rsqrt()


def _overlaid(
    recorded: Tensor,
    found: Stretches,
    lags: Tensor,
    places: np.ndarray,
    lengths: np.ndarray,
    reach: int,
    size: int,
) -> Tensor:
    """(3, size): the stretches faded in and out, and the sums of the fades and of their squares."""
    device, firsts = recorded.device, lengths.cumsum() - lengths
    table = _table(device, firsts, lengths, places, found.edges[:-1])
    table[3] += lags
    first, length, place, source = table.index_select(1, _runs(lengths, device))
    elapsed = torch.arange(len(first), device=device) - first
    rise = _rise(recorded, reach)
    window = rise.take(elapsed.clamp(max=2 * reach))
    window -= rise.take((elapsed - length + 2 * reach).clamp_(min=0))
    layers, at = recorded.new_zeros(3, size), place + elapsed
    samples = recorded.take(source + elapsed) * window
    for layer, values in zip(layers, (samples, window, window.square()), strict=True):
        layer.scatter_add_(0, at, values)
    return layers


def _refiltered(samples: Tensor, bend: Features, lines: TimelineBatch, layout: Layout) -> Tensor:
    """Through each frame's change of level and envelope."""
    hop, step = layout.hop, layout.short_fft_step
    size = layout.fft_size // step
    log_gain = bend["energy"].expand(-1, -1, size // 2 + 1)
    if isinstance(basis := layout.spectral_basis, LinearBasis):
        log_gain = log_gain + bend["spectrum"] @ constant(samples, basis.functions)[1:, ::step]
    filters = log_gain.exp() * lines.sources.inside[..., None]
    ends = torch.tensor([*map(layout.samples, lines.sources.lengths)], device=samples.device)
    signal = pad(zero_padded(samples, ends), (size // 2, 2 * size))
    return filtered_by_frame(signal, filters, hop)[:, : samples.shape[1]]


def _by_sample(by_frame: Tensor, hop: float, samples: int) -> Tensor:
    """(B, T) values joined by straight lines, as (B, samples)."""
    frame = torch.arange(samples, dtype=torch.float64, device=by_frame.device) / hop
    before, held = frame.long().expand(len(by_frame), -1), pad(by_frame, (0, 1), "replicate")
    return held.gather(1, before).lerp_(held[:, 1:].gather(1, before), frame.frac_().float())


def _table(device: torch.device, *columns: np.ndarray) -> Tensor:
    """Whole numbers of the host's, in one copy."""
    return torch.from_numpy(np.stack(columns).astype(np.int64, copy=False)).to(device)


def _runs(lengths: np.ndarray, device: torch.device) -> Tensor:
    """For each item of runs that lie end to end, the number of its run."""
    return torch.repeat_interleave(_table(device, lengths)[0], output_size=int(lengths.sum()))


@kept_on_device
def _lanczos(like: Tensor) -> Tensor:
    taps = torch.arange(1 - _SINC_LOBES, _SINC_LOBES + 1).double()
    taps = taps - torch.arange(_SINC_PHASES)[:, None] / _SINC_PHASES
    return (taps.sinc() * (taps / _SINC_LOBES).sinc()).to(like)


@kept_on_device
def _rise(like: Tensor, reach: int) -> Tensor:
    return ((1 + (torch.linspace(-1, 1, 2 * reach + 1) * torch.pi / 2).sin()) / 2).to(like)
