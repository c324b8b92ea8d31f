from dataclasses import replace

import pytest
import torch

from hybridtts.selection import Hybrid, Statistical
from hybridtts.synthesis.equaliser import equalised, fit_equaliser
from hybridtts.vocoders import Analysis, Features
from hybridtts.vocoders.features import FeatureBatch
from hybridtts.voice import PostFilter, Synthesis

LAYOUT = Analysis().layout(16000, (100.0, 300.0))
FRAMES = 4000
VOICED = torch.arange(FRAMES) >= FRAMES // 2
EVERY = torch.ones(FRAMES, dtype=torch.bool)
TEXT = "She sells six shells."


def flat(energy, voiced=VOICED):
    return Features({"energy": energy[:, None], "spectrum": torch.zeros(FRAMES, 39)}, voiced)


def test_the_gain_is_what_a_mean_of_logs_loses():
    """The RMS of a log-normal amplitude is exp(σ²) times its geometric mean."""
    noise = torch.special.ndtri((torch.arange(FRAMES // 2) + 0.5) / (FRAMES // 2)).repeat(2)
    natural, mean = flat(noise * torch.where(VOICED, 0.3, 0.6)), flat(torch.zeros(FRAMES))
    gains = fit_equaliser(([mean], [EVERY]), ([natural], [EVERY]), LAYOUT)
    assert gains[:, 0].tolist() == pytest.approx([0.36, 0.09], abs=0.01)
    assert gains[:, 1:].abs().max() < 1e-4


def test_it_undoes_a_filter_and_leaves_pauses_alone():
    plain, tilted = flat(torch.zeros(FRAMES)), flat(torch.zeros(FRAMES))
    tilted["spectrum"][VOICED, 0] = 0.5
    gains = fit_equaliser(([tilted], [EVERY]), ([plain], [EVERY]), LAYOUT)
    speech = torch.arange(FRAMES) < 3000
    heard = equalised(tilted, gains, speech, torch.ones(1), LAYOUT)["spectrum"][:, 0]
    assert heard[[1000, 2500, 3500]].tolist() == pytest.approx([0, 0, 0.5], abs=1e-4)


def test_a_kind_of_frame_that_is_never_heard_gets_no_gain():
    quiet, loud = (flat(torch.full((FRAMES,), level), EVERY) for level in (0.0, 1.0))
    gains = fit_equaliser(([quiet], [EVERY]), ([loud], [EVERY]), LAYOUT)
    assert gains[:, 0].tolist() == pytest.approx([0, 1], abs=1e-4)


def test_natural_frames_are_not_equalised(voice):
    plans = voice.plan(TEXT, Synthesis(Hybrid(ratio=0.5)))
    lines, batch = voice.lay_out(plans), FeatureBatch.of(voice.generate(plans), torch.device("cpu"))
    statistics = voice._stored.statistics
    heard = PostFilter(modulation=0).filter_features(batch, lines, voice.layout, statistics)
    changed, natural = (
        (heard["energy"] != batch["energy"])[0, :, 0],
        lines[0].from_units("spectrum"),
    )
    assert natural.any() and not changed[natural].any()
    assert changed[lines[0].speech & ~natural].float().mean() > 0.9


def test_new_weights_keep_the_long_term_level(voice):
    network = voice.network()
    with torch.no_grad():
        network.means["energy"].bias -= 0.3
    settings = Synthesis(Statistical())
    plain = replace(settings, postfilter=PostFilter(equalise=False))
    voices = voice, voice.with_network(network)
    before, after = (own.say(TEXT, plain).waveform.std() for own in voices)
    assert after < 0.8 * before
    before, after = (own.say(TEXT, settings).waveform.std() for own in voices)
    assert after == pytest.approx(before, rel=0.05)


def test_a_voice_of_trees_has_neither_an_equaliser_nor_a_melody(tree_voice):
    statistics = tree_voice._stored.statistics
    assert statistics.equaliser is statistics.melody_gain is None
