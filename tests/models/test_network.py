import torch

from hybridtts.models.network import Network


def test_a_network_learns_an_interaction_and_ignores_unimportant_rows():
    random = torch.Generator().manual_seed(0)
    inputs = torch.rand(2000, 6, generator=random) > 0.5
    truth = (inputs[:, :1] ^ inputs[:, 1:2]).float()
    spoilt = torch.rand(2000, 1, generator=random) > 0.7
    arguments = inputs, truth.masked_fill(spoilt, 50), (~spoilt).float(), 32, 60
    network = Network.fit(*arguments, seed=1)
    assert (network(inputs) - truth).abs().mean() < 0.1
    assert torch.equal(Network.fit(*arguments, seed=1)(inputs), network(inputs))
    assert not torch.equal(Network.fit(*arguments, seed=2)(inputs), network(inputs))
