import pytest
import torch

from hybridtts.selection.inventory.quantiser import Quantiser


@pytest.fixture(scope="module")
def pair(voice):
    return voice.inventory, voice.inventory.outlined(voice.layout.frame_shift_s)


def test_each_byte_of_a_vector_quantiser_comes_near_the_rate_distortion_bound():
    rows = torch.randn(20_000, 8, generator=torch.Generator().manual_seed(0))
    for count in (1, 2):
        coder = Quantiser.of([rows]).with_codebooks(rows[:15_000], count)
        error = (coder.decode(coder.encode(rows[15_000:])) - rows[15_000:]).square().mean()
        assert 4.0**-count < error < 1.8 * 4.0**-count


def test_an_outline_is_small_and_near_the_features(pair, voice):
    whole, outline = pair
    assert sum(c.nbytes for c in outline.codes.values()) < whole.codes["spectrum"].nbytes / 7
    exact, coarse = (item.features(slice(None)) for item in pair)
    error = voice.layout.spectral_points(exact["spectrum"] - coarse["spectrum"]).norm(dim=1)
    assert error.mean() < 2.5
    assert (exact.voiced != coarse.voiced).float().mean() < 0.03
    edges = whole.starts[:: whole.states]
    for frames in (edges[:-1], edges[1:] - 1):
        assert torch.equal(exact["pitch"][frames], coarse["pitch"][frames])


def test_a_subset_of_an_outline_has_the_same_frames(pair):
    outline = pair[1]
    rows = torch.randperm(len(outline), generator=torch.Generator().manual_seed(0))[:50]
    expected = outline.features(outline.frame_numbers(outline.units_of(rows).ravel()))
    found = outline.subset(rows).features(slice(None))
    torch.testing.assert_close(found.streams, expected.streams)
