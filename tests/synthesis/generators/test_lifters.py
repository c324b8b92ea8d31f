import pytest
import torch

from hybridtts.selection import Statistical
from hybridtts.synthesis.generators.lifters import Lifters
from hybridtts.voice import Lifter, Mlpg


def test_the_fit_recovers_one_exponential_and_two():
    k = torch.arange(1.0, 31)
    ratio = torch.stack([1.02**k, 1.05 ** k.clamp(max=12) * 0.99 ** (k - 12).clamp(min=0)])
    lifters = Lifters.fit(ratio)
    assert float(lifters.slope[0].exp()) == pytest.approx(1.02)
    assert lifters.knee[1] == 12
    torch.testing.assert_close(lifters.gains(torch.arange(2), 30, 2), ratio, atol=1e-3, rtol=0)
    torch.testing.assert_close(lifters.gains(torch.arange(1), 30, 1), ratio[:1])


@pytest.mark.parametrize("pieces", [1, 2])
def test_liftering_raises_the_high_quefrencies_most(tree_voice, pieces):
    voice = tree_voice
    plain, sharp = (
        voice.say("Old habits die hard.", selection=Statistical(), generation=generation)
        for generation in (Mlpg(), Lifter(pieces))
    )
    gain = sharp.features["spectrum"].norm(dim=0) / plain.features["spectrum"].norm(dim=0)
    assert 1 < gain[:5].mean() < gain[-10:].mean()
    # The gain depends on how smooth the model is; where it must end up is the recordings' level.
    inventory = voice.inventory
    natural = inventory.features(inventory.frame_numbers(torch.arange(len(inventory))))
    ours, theirs = (item["spectrum"].square().mean(0).sqrt() for item in (sharp.features, natural))
    assert float((ours / theirs)[-10:].mean()) == pytest.approx(1, abs=0.15)
