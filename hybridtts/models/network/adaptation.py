"""Adapting another voice's network to a new speaker: what comes before and after the training."""

import math
from functools import reduce

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import LinearBasis, warp
from hybridtts.dsp.filters import sample_rows
from hybridtts.models.dataset import AlignedCorpus, Dimensions, evenly_spread
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.runtime.parallel import single_threaded, thread_map
from hybridtts.vocoders import Layout
from hybridtts.vocoders.features import is_voiced_only

_ENVELOPE = ("energy", "spectrum")
# All-pass coefficients. From a woman's formants to a man's is about 0.1.
_WARPS = [step / 50 for step in range(-10, 11)]
_MOST_UTTERANCES = 40
# A column that the parent says little about is not blown up to the speaker's whole spread.
_LEAST_SHARE_OF_SPREAD = 0.7
_REFIT_SECONDS, _RIDGE, _PAUSE_WEIGHT = 1200.0, 0.1, 0.1


@torch.no_grad()
def match_vocal_tract(
    network: SequenceNetwork, parent: SequenceNetwork, theirs: Dimensions, corpus: AlignedCorpus
) -> float:
    """Make `network` say the envelopes of `parent`, on the frequency axis that fits the corpus.

    The two differ only in their outputs. Warping the axis is linear in the coefficients, so it
    folds into the last layer, and it also carries a parent over to another sample rate.

    Returns:
        The warp, which is positive where the speaker's formants are lower than the parent's.
    """
    ours = corpus.dimensions

    def envelopes(index: int) -> tuple[Tensor, Tensor]:
        item, batch = corpus.utterances[index], corpus.collate([corpus[index]])
        phones = parent.encode(batch["linguistic"], torch.ones_like(batch["speech"]))
        means = parent.decode(phones, batch["durations"]).mean[0, item.speech]
        by_stream = dict(zip(parent.means, means.split([*theirs.widths.values()], 1), strict=True))
        natural = [ours.scales[name].standardise(item.features[name]) for name in _ENVELOPE]
        return torch.cat([by_stream[k] for k in _ENVELOPE], 1), torch.cat(natural, 1)[item.speech]

    sample = range(0, len(corpus), math.ceil(len(corpus) / _MOST_UTTERANCES))
    predicted, natural = map(torch.cat, zip(*thread_map(envelopes, sample), strict=True))

    def misfit(alpha: float) -> float:
        error = natural - predicted @ _envelope_map(theirs, ours, alpha)
        return float(error.var(0) @ _spread(ours))

    misfits = thread_map(misfit, _WARPS)
    best = _WARPS[misfits.index(min(misfits))]
    heads = [parent.means[name].state_dict() for name in _ENVELOPE]
    with single_threaded():  # its sums would depend on the number of cores
        matrix = _envelope_map(theirs, ours, best)
        weight = matrix.T @ torch.cat([head["weight"] for head in heads])
        bias = torch.cat([head["bias"] for head in heads]) @ matrix
        bias += (natural - predicted @ matrix).mean(0)
    for name, rows in zip(_ENVELOPE, (slice(1), slice(1, None)), strict=True):
        network.means[name].load_state_dict({"weight": weight[rows], "bias": bias[rows]})
    return best


@torch.no_grad()
def refit_outputs(network: SequenceNetwork, corpus: AlignedCorpus) -> None:
    """Give a network on the CPU the speaker's own sounds and pace, whatever its layers below.

    The last layers are linear, so ridge regression takes out the errors that they can.
    """
    sample = evenly_spread(corpus.utterances, _REFIT_SECONDS / corpus.dimensions.frame_shift_s)

    def sums(index: int) -> tuple[Tensor, Tensor, Tensor]:
        item, batch = corpus.utterances[index], corpus.collate([corpus[index]])
        phones = network.encode(batch["linguistic"], torch.ones_like(batch["speech"]))
        durations, count = batch["durations"], len(item.features)
        rows = network.frame_rows(phones, durations, count)
        predicted = network.frames_of(rows, batch["lengths"][:, None], count)
        errors = (batch["streams"] - predicted.mean)[0].double()
        rows = pad(rows[0].repeat_interleave(network.stride, 0)[:count], (0, 1), value=1).double()
        weighted = rows.T * torch.where(item.speech, 1, _PAUSE_WEIGHT)
        frames = torch.stack([durations, network.durations(phones)[0].exp()])[:, batch["speech"]]
        return weighted @ rows, weighted @ errors, frames.sum((1, 2))

    gram, products, (recorded, predicted) = (
        reduce(torch.add, each) for each in zip(*thread_map(sums, sample), strict=True)
    )
    gram.diagonal()[:-1] += _RIDGE * gram.diagonal()[:-1].mean()
    with single_threaded():
        change = torch.linalg.solve(gram, products).float()
    widths = corpus.dimensions.widths
    for name, own in zip(widths, change.split([*widths.values()], 1), strict=True):
        if not is_voiced_only(name):  # elsewhere such a stream is only bridged
            head = network.means[name].state_dict()
            head["weight"] += own[:-1].T
            head["bias"] += own[-1]
    network.duration.bias.add_((recorded / predicted).log().nan_to_num(0, 0, 0))


def parent_share(theirs: Dimensions, corpus: AlignedCorpus, parent_minutes: float) -> float:
    """How far the layers over phones go back towards the parent's, as a prior counts against data.

    A few minutes teach the speaker's sound, but blur the contexts that they hardly hold. The parent
    of another language knows nothing of those, so it has no share.
    """
    ours = corpus.dimensions
    if not (parent_minutes and same_language(theirs.language, ours.language)):
        return 0.0
    minutes = sum(len(item.features) for item in corpus.utterances) * ours.frame_shift_s / 60
    return parent_minutes / (parent_minutes + minutes)


def same_language(*languages: str | None) -> bool:
    """Whatever the dialect."""
    return len({(language or "").lower().partition("-")[0] for language in languages}) == 1


def can_be_warped(*layouts: Layout | None) -> bool:
    return all(layout and isinstance(layout.spectral_basis, LinearBasis) for layout in layouts)


def _envelope_map(theirs: Dimensions, ours: Dimensions, alpha: float) -> Tensor:
    """From their standardised level and shape to ours. Above their band, its edge is held."""
    assert theirs.layout and ours.layout
    source, target = theirs.layout.spectral_basis, ours.layout.spectral_basis
    assert isinstance(source, LinearBasis) and isinstance(target, LinearBasis)
    omega = (2 * math.pi * ours.layout.bin_hz / theirs.layout.sample_rate).clamp(max=math.pi)
    bins = warp(omega, alpha) / math.pi * (source.functions.shape[1] - 1)
    functions = sample_rows(source.functions.T, bins).T
    matrix = _spread(theirs)[:, None] * (functions @ target.projection).float()
    return matrix / matrix.norm(dim=0).maximum(_LEAST_SHARE_OF_SPREAD * _spread(ours))


def _spread(dimensions: Dimensions) -> Tensor:
    return torch.cat([dimensions.scales[name].spread for name in _ENVELOPE])
