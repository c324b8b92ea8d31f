import torch

from hybridtts.models import Scale
from hybridtts.models.trees.regressor import Network, Regressor


def test_a_network_learns_an_interaction_and_ignores_unimportant_rows():
    random = torch.Generator().manual_seed(0)
    inputs = torch.rand(2000, 6, generator=random) > 0.5
    truth = (inputs[:, :1] ^ inputs[:, 1:2]).float()
    spoilt = torch.rand(2000, 1, generator=random) > 0.7

    def fitted(seed):
        torch.manual_seed(seed)
        network = Network(6, 32, 1)
        network.fit(inputs, truth.masked_fill(spoilt, 50), (~spoilt).float(), 60)
        return Regressor.of(network, {"xor": Scale(torch.zeros(1), torch.ones(1))})(inputs)["xor"]

    assert (fitted(1) - truth).abs().mean() < 0.1
    assert torch.equal(fitted(1), fitted(1))
    assert not torch.equal(fitted(2), fitted(1))
