"""§3 and §4: over-smoothed model spectra, their lifters, and multi-form speech."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from experiments.charts import Chart, Panel, curves, lines
from experiments.comparisons import compare, likenesses, side_by_side
from experiments.registry import figure
from experiments.scores import Scores
from experiments.spectra import decibels, envelopes
from experiments.study import Study, paper
from hybridtts.generation import mlpg
from hybridtts.models import StateSequence
from hybridtts.selection import Multiform, Statistical
from hybridtts.synthesis import Lifters
from hybridtts.voice import Mlpg, Voice

_SPECTRA = 20
_RECIPE, _SPEAKING = paper("sorin").recipe, paper("sorin").synthesis
_ALL_MODEL = replace(_SPEAKING, selection=Statistical())
# The paper says only that its baseline is an enhanced, mel-warped, LPC-based cepstrum.
_BASELINE = paper("sorin", "vocoder=mel_lpc", "generation=gv", "selection=none")
_COMPARED = {
    "lifters": (_RECIPE, _ALL_MODEL),
    "enhanced LPC baseline": (_BASELINE.recipe, _BASELINE.synthesis),
}


@dataclass(frozen=True)
class _State:
    """The middle state of a vowel that the test split uses most, with its cepstra there."""

    leaf: Tensor
    raw: Tensor
    model: Tensor
    lifters: Lifters

    @classmethod
    def of(cls, study: Study) -> "_State":
        voice, references = study.voice(_RECIPE), study.held_out(_RECIPE)
        count, middles = voice.dimensions.states, []
        for item in references:
            vowels = item.states.linguistic[:, voice.dimensions.questions.index("C:vowel")]
            middles.append(item.states.leaves[count // 2 :: count][vowels])
        leaf = torch.cat(middles).mode().values
        raw = [
            item.features["spectrum"][item.states.leaves.repeat_interleave(item.durations) == leaf]
            for item in references
        ]
        model = [_model_cepstra(voice, item.states, leaf) for item in references]
        assert voice.statistics.lifters is not None
        return cls(leaf[None], torch.cat(raw), torch.cat(model), voice.statistics.lifters)

    def gain(self, pieces: int) -> Tensor:
        return self.lifters.gains(self.leaf, self.raw.shape[1], pieces)[0]


def _model_cepstra(voice: Voice, states: StateSequence, leaf: Tensor) -> Tensor:
    """The frame-wise cepstra of one leaf's frames, at the model's durations."""
    frames = states.frames["spectrum"]
    cepstra = mlpg(frames.mean[None], frames.variance[None])[0]
    in_leaf = states.leaves.repeat_interleave(states.frame_durations) == leaf
    return voice.dimensions.scales["spectrum"].restore(cepstra)[in_leaf]


@figure("sorin-2")
def spectra_of_a_state(study: Study) -> Chart:
    """Natural, model and enhanced model spectra of one state."""
    state, layout = _State.of(study), study.voice(_RECIPE).layout
    groups = {"natural": state.raw, "model": state.model, "enhanced": state.model * state.gain(1)}
    spectra = []
    for name, cepstra in groups.items():
        for envelope in envelopes(layout, cepstra[:: len(cepstra) // _SPECTRA + 1]):
            spectra += curves(layout.bin_hz, {name: decibels(envelope.exp())}, "faint")
    return Chart([Panel("Frequency (Hz)", "About the level (dB)", spectra)], wide=True)


@figure("sorin-3")
def ratio_and_lifters(study: Study) -> Chart:
    """That state's norm ratio on the test sentences, and the lifters learnt in training."""
    state, states = _State.of(study), [item.states for item in study.held_out(_RECIPE)]
    ratio = study.voice(_RECIPE).norm_ratio(states)[state.leaf][0]
    gains = {"norm ratio": ratio, "exponential": state.gain(1), "two pieces": state.gain(2)}
    return lines("Quefrency", range(1, len(ratio) + 1), "Gain", gains)


@figure("sorin-3-all")
def ratio_of_every_state(study: Study) -> Chart:
    """The norm ratio of all the states that the test sentences reach: its median and quartiles."""
    ratio = _ratios_reached(study)
    shares = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
    quantiles = {name: ratio.quantile(share, 0) for name, share in shares.items()}
    return lines("Quefrency", range(1, ratio.shape[1] + 1), "Norm ratio", quantiles)


@figure("sorin-3-halves", side_by_side("norm_ratio"))
def ratio_by_halves(study: Study) -> Scores:
    """Each of those states' norm ratio in the lower and the upper half of the quefrencies."""
    halves = zip(
        ("lower half", "upper half"), _ratios_reached(study).tensor_split(2, 1), strict=True
    )
    return {name: [{"norm_ratio": r} for r in own.mean(1).tolist()] for name, own in halves}


def _ratios_reached(study: Study) -> Tensor:
    states = [item.states for item in study.held_out(_RECIPE)]
    reached = torch.cat([own.leaves[own.speech] for own in states]).unique()
    return study.voice(_RECIPE).norm_ratio(states)[reached]


@figure("sorin-4")
def enhancement_scores(study: Study) -> Scores:
    """All-model speech with and without the lifters, and the baseline."""
    systems = _COMPARED | {"not enhanced": (_RECIPE, replace(_ALL_MODEL, generation=Mlpg()))}
    return {
        f"{speaker}: {name}": own.score(own.voice(recipe), settings)
        for speaker, own in study.speakers.items()
        for name, (recipe, settings) in systems.items()
    }


@figure("sorin-5", side_by_side("likeness"))
def similarity(study: Study) -> Scores:
    """The likeness of all-model speech to the recordings, with their durations. Needs wav2vec2."""
    return likenesses(study, _COMPARED)


@figure("sorin-multiform")
def model_template_ratio(study: Study) -> Scores:
    """Multi-form speech at several model-template ratios."""
    systems = {
        f"{ratio:.0%} model": replace(_SPEAKING, selection=Multiform(ratio=ratio))
        for ratio in study.grid((0.0, 0.4, 1.0))
    }
    return compare(study, study.voice(_RECIPE), systems)
