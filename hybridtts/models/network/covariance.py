"""A wide band's spectrum, set up so that restoring its variance restores its covariance.

Generators restore the variance of each coefficient by itself. Over a wide band, neighbouring
cepstra move together, and those gains then overdo some shapes of the spectrum and starve others.
"""

from functools import reduce

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.dataset import AlignedCorpus, evenly_spread
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.runtime.parallel import single_threaded, thread_map

# Narrower voices gained nothing by it.
_WIDE_FROM_HZ = 32_000
_SAMPLE_SECONDS = 1200.0
_CHANGES = (0.5, 2.0)  # of any one shape


@torch.no_grad()
def match_covariance(network: SequenceNetwork, corpus: AlignedCorpus) -> None:
    """Fold that correction into the last layer of a network on the CPU, if its band is wide."""
    dimensions, head = corpus.dimensions, network.means["spectrum"].state_dict()
    layout, scale = dimensions.layout, dimensions.scales["spectrum"]
    if layout is None or layout.sample_rate < _WIDE_FROM_HZ or layout.basis != "mcep":
        return

    def moments(index: int) -> Tensor:
        item, batch = corpus.utterances[index], corpus.collate([corpus[index]])
        predicted = dimensions.restored(network(batch).mean[0])["spectrum"]
        rows = torch.stack([predicted, item.features["spectrum"]])[:, item.speech]
        rows = pad(rows.double(), (0, 1), value=1)
        return rows.mT @ rows

    sample = evenly_spread(corpus.utterances, _SAMPLE_SECONDS / dimensions.frame_shift_s)
    sums = reduce(torch.add, thread_map(moments, sample))
    means = sums[:, -1:, :-1] / sums[:, -1:, -1:]
    modelled, natural = sums[:, :-1, :-1] / sums[:, -1:, -1:] - means.mT @ means
    with single_threaded():  # its sums would depend on the number of cores
        gains = (natural.diagonal().clamp(min=1e-12) / modelled.diagonal().clamp(min=1e-12)).sqrt()
        change = transport(modelled * gains * gains[:, None], natural)
        sizes = gains * scale.spread
        change, centre = (
            (change * sizes / sizes[:, None]).float(),
            scale.standardise(means[0, 0]).float(),
        )
        head["weight"].copy_(change @ head["weight"])
        head["bias"].copy_(change @ (head["bias"] - centre) + centre)


def transport(given: Tensor, wanted: Tensor) -> Tensor:
    """The linear map that turns one covariance into another and moves its points least."""
    root, inverse = _power(given, 0.5), _power(given, -0.5)
    values, vectors = torch.linalg.eigh(inverse @ _power(root @ wanted @ root, 0.5) @ inverse)
    return (vectors * values.clamp(*_CHANGES)) @ vectors.T


def _power(matrix: Tensor, exponent: float) -> Tensor:
    values, vectors = torch.linalg.eigh(matrix)
    return (vectors * values.clamp(min=1e-8) ** exponent) @ vectors.T
