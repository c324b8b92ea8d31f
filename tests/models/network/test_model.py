from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.building import align_corpus
from hybridtts.models import AlignedCorpus, SequenceModel, TrainingRun, TreeModel
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.network import trainer as sequence_training
from hybridtts.models.network.adaptation import match_vocal_tract, parent_share, refit_outputs
from hybridtts.models.network.covariance import match_covariance, transport
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.models.network.loss import error_and_misfit
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.runtime.parallel import single_threaded, using_threads
from hybridtts.selection import InventorySettings
from hybridtts.vocoders import Analysis, Features
from hybridtts.voice import Recipe, Training

TINY = SequenceModel(phone_width=16, frame_width=16, epochs=3)
QUICK = Recipe(
    model=Training(rounds=1, passes=1),
    inventory=InventorySettings(0),
    acoustic=SequenceModel(epochs=1),
)


@pytest.fixture(scope="module")
def aligned(corpus):
    whole = align_corpus(corpus, QUICK)
    return replace(whole, utterances=whole.utterances[:20])


@pytest.fixture(autouse=True)
def short_epochs(monkeypatch):
    monkeypatch.setattr(sequence_training, "_FEWEST_STEPS_AN_EPOCH", 5)


def fitted(aligned, model=TINY, **run):
    torch.manual_seed(0)
    return model.fit(aligned, TrainingRun(**run))


def same(first, second):
    return all(torch.equal(first[name], second[name]) for name in first)


def test_training_lowers_the_loss_and_repeats_on_any_number_of_cores(aligned):
    curves = {}
    with single_threaded():
        alone = fitted(aligned, log=curves.__setitem__)
    with using_threads(3):
        assert same(alone, fitted(aligned))
    assert not same(alone, fitted(aligned, seed=1))
    for name in ("network_loss", "network_validation_loss"):
        assert curves[name][-1] < curves[name][0]


def test_a_killed_training_resumes_where_it_was(aligned, tmp_path):
    def kill(name, history):
        if len(history) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fitted(aligned, log=kill, checkpoint=tmp_path / "progress")
    epochs = []
    resumed = fitted(
        aligned, log=lambda _, h: epochs.append(len(h)), checkpoint=tmp_path / "progress"
    )
    assert set(epochs) == {3}
    assert same(resumed, fitted(aligned))


def test_training_stops_on_the_validation_split_and_keeps_its_best(aligned, monkeypatch):
    losses, seen = iter([3.0, 2.0, 2.5, 2.6, 2.7, 1.0]), []

    def scripted(trainer):
        seen.append(trainer.averaged.embed.weight.half())
        return next(losses)

    monkeypatch.setattr(sequence_training.Trainer, "_validation_loss", scripted)
    tensors = fitted(aligned, replace(TINY, epochs=20))
    assert len(seen) == 5
    assert torch.equal(tensors["network/embed.weight"], seen[1])


@torch.no_grad()
def test_an_utterance_does_not_depend_on_its_batch_mates(aligned):
    network = SequenceNetwork(aligned.dimensions, 16, 16)

    def means(items):
        batch = aligned.collate(items)
        phones = network.encode(batch["linguistic"], batch["durations"][..., 0] > 0)
        return network.decode(phones, batch["durations"]).mean[0, : batch["lengths"][0] - 1]

    items = sorted((aligned[n] for n in range(4)), key=lambda item: len(item["voiced"]))
    torch.testing.assert_close(means(items), means(items[:1]))


@torch.no_grad()
def test_a_parents_inputs_are_matched_by_name(aligned):
    dimensions, item = aligned.dimensions, aligned[0]["linguistic"][None]
    questions = ("new", *dimensions.questions[::-1])
    parent = SequenceNetwork(dimensions, 16, 16)
    child = SequenceNetwork(replace(dimensions, questions=questions), 16, 16)
    child.start_from(parent.state_dict(), list(dimensions.questions), list(questions))
    reordered, inside = torch.cat([item[..., :1], item.flip(2)], 2), torch.ones(item.shape[:2])
    torch.testing.assert_close(child.encode(reordered, inside), parent.encode(item, inside))


@pytest.mark.parametrize(("alpha", "rate"), [(0.1, 16000), (-0.06, 16000), (0.1, 24000)])
def test_a_known_warp_of_the_parents_formants_is_found(alpha, rate):
    voice = Voice.load()
    model, speaker = voice._synthesiser.model, Analysis().layout(rate)
    (states,) = voice.predict("She had your dark suit.")
    frames = {name: own.mean.chunk(3, 1)[0] for name, own in states.frames.items()}
    streams = {name: scale.restore(frames[name]) for name, scale in model.scales.items()}
    voiced = torch.ones(len(streams["pitch"]), dtype=torch.bool)
    # The all-pass's phase, from its transfer function.
    z = np.exp(2j * np.pi * np.minimum(speaker.bin_hz.numpy(), 8000) / 16000)
    hz = np.abs(np.angle((z - alpha) / (1 - alpha * z))) / (2 * np.pi) * 16000
    envelopes = voice.layout.log_amplitude(Features(streams, voiced))
    warped = np.array([np.interp(hz, voice.layout.bin_hz, row) for row in envelopes])
    features = Features(streams | speaker.envelope_streams(torch.tensor(warped).float()), voiced)

    ends = states.frame_durations.cumsum(0)
    scales = {name: Scale.of([features], name) for name in streams}
    ours = replace(model.dimensions, scales=scales, layout=speaker)
    corpus = AlignedCorpus(
        [AlignedUtterance("", features, states.phones, states.linguistic, ends)], ours
    )
    network, parent = SequenceNetwork(ours, 160, 160), model.predictor.network
    network.start_from(parent.state_dict(), list(ours.questions), list(ours.questions))
    batch = corpus.collate([corpus[0]])
    before = error_and_misfit(network, batch)[0]
    assert match_vocal_tract(network, parent, model.dimensions, corpus) == pytest.approx(alpha)
    assert error_and_misfit(network, batch)[0] < 0.7 * before


def test_refitting_takes_out_a_wrong_timbre_and_pace_and_leaves_the_pitch(aligned):
    torch.manual_seed(0)
    network = SequenceNetwork(aligned.dimensions, 32, 32).requires_grad_(False)
    network.means["spectrum"].bias += 3
    network.duration.bias += 1
    before = deepcopy(network)
    refit_outputs(network, aligned)
    batch = aligned.collate([aligned[n] for n in range(len(aligned))])
    speech = padded([item.speech for item in aligned.utterances], torch.device("cpu"))
    widths = aligned.dimensions.widths
    errors = ((own(batch).mean - batch["streams"])[speech] for own in (before, network))
    old, new = (dict(zip(widths, x.split([*widths.values()], 1), strict=True)) for x in errors)
    assert new["spectrum"].mean(0).abs().max() < 0.1 and torch.equal(new["pitch"], old["pitch"])
    # The mean alone leaves a variance of about 1, and random weights add to that.
    assert new["spectrum"].var(0).mean() < 1 < old["spectrum"].var(0).mean()
    phones = network.encode(batch["linguistic"], batch["durations"][..., 0] > 0)
    frames = network.durations(phones)[0].exp()[batch["speech"]].sum()
    assert float(frames) == pytest.approx(int(batch["durations"][batch["speech"]].sum()), rel=1e-3)


def test_the_transport_gives_the_wanted_covariance_by_a_symmetric_map():
    chance = torch.Generator().manual_seed(0)
    given, wanted = (torch.randn(6, 30, generator=chance).double().cov() for _ in range(2))
    change = transport(given, wanted)
    torch.testing.assert_close(change @ given @ change.T, wanted)
    torch.testing.assert_close(change, change.T)


@pytest.mark.parametrize(("rate", "changes"), [(16_000, False), (48_000, True)])
def test_a_wide_bands_coefficients_come_to_move_together_as_natural_ones_do(rate, changes, aligned):
    torch.manual_seed(0)
    layout = replace(aligned.dimensions.layout, sample_rate=rate)
    corpus = replace(aligned, dimensions=replace(aligned.dimensions, layout=layout))
    network = SequenceNetwork(corpus.dimensions, 64, 64).requires_grad_(False)
    batch = corpus.collate([corpus[n] for n in range(len(corpus))])
    speech = padded([item.speech for item in corpus.utterances], torch.device("cpu"))

    def misfit():
        both = (
            corpus.dimensions.restored(x[speech]) for x in (network(batch).mean, batch["streams"])
        )
        return torch.sub(*(streams["spectrum"].T.corrcoef() for streams in both)).norm()

    before = misfit()
    match_covariance(network, corpus)
    assert misfit() < 0.7 * before if changes else misfit() == before


def test_the_parent_counts_as_minutes_of_its_own_language(aligned):
    minutes = sum(len(item.features) for item in aligned.utterances) * 0.005 / 60
    british, german = (replace(aligned.dimensions, language=own) for own in ("en-gb", "de"))
    assert parent_share(british, aligned, 3 * minutes) == pytest.approx(0.75)
    assert parent_share(german, aligned, 3 * minutes) == parent_share(british, aligned, 0) == 0


def test_a_small_corpus_starts_from_the_starter_voice_and_says_so(small, cli, tmp_path):
    def build(*more):
        quick = "acoustic.epochs=2", "model.rounds=1", "inventory.size_mb=0"
        printed = cli("build", small, "-o", f"{len(more)}.voice", *quick, *more).out
        events = EventAccumulator(str(tmp_path / f"{len(more)}.voice.build")).Reload()
        losses = events.Scalars("training/network_validation_loss")
        assert [event.step for event in losses] == [0, 1]
        return printed, losses[-1].value

    (started, low), (fresh, high) = build(), build("start=null")
    assert "Started from the starter voice" in started
    assert "Started" not in fresh
    assert low < 0.5 * high
    assert "CMU ARCTIC" in Voice.load("0.voice").info()["credit"]
    assert "Started from 1.voice" in build("--from", "1.voice")[0]
    assert "overwrite" in cli("build", small, "-o", "1.voice", "--from", "1.voice", status=2).err


@pytest.mark.slow
def test_another_language_starts_from_nothing_unless_told(small):
    def parent(**changes):
        return Voice.build(small, replace(QUICK, **changes)).info()["started_from"]

    assert parent(language="letters") is None
    assert parent(language="letters", start="starter") == "the starter voice"
    assert parent(language="en-gb") == "the starter voice"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": Training(states=3)}, "its model.states is 5, not 3"),
        ({"acoustic": TINY}, "its acoustic.phone_width is 160, not 16"),
        ({"acoustic": TreeModel()}, "its acoustic is sequence, not trees"),
        ({"start": "gone.voice"}, "gone.voice: cannot read"),
    ],
)
def test_a_parent_that_does_not_fit_is_refused_with_the_cause(small, changes, cause):
    with pytest.raises(HybridTTSError, match=cause):
        Voice.build(small, Recipe(**{"start": "starter"} | changes))


def test_a_setting_of_the_trees_is_not_ignored_silently(small):
    with pytest.warns(HybridTTSWarning, match="needs acoustic=trees"):
        Voice.build(small, replace(QUICK, model=replace(QUICK.model, network_width=0)))
