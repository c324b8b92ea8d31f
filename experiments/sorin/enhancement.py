"""§3 and §4: over-smoothed model spectra, their lifters, and multi-form speech."""

from dataclasses import dataclass

import torch
from torch import Tensor

from experiments.drawing import as_rows, compare, lines
from experiments.registry import Result, figure
from experiments.study import PLAIN, TREES, Study
from hybridtts.reporting import plots
from hybridtts.selection import Multiform, Statistical
from hybridtts.synthesis.lifters import Lifters, model_cepstra, norm_ratio
from hybridtts.text.phones import features
from hybridtts.voice import Generator, GlobalVariance, Lifter, Mlpg, Synthesis
from hybridtts.voice.voice import synthesiser_of

_SPECTRA = 20


@dataclass(frozen=True)
class _State:
    """The middle state of a vowel that the test split uses most, with its cepstra there."""

    leaf: Tensor
    raw: Tensor
    model: Tensor
    lifters: Lifters

    @classmethod
    def of(cls, study: Study) -> "_State":
        synthesiser, references = (
            synthesiser_of(study.voice(TREES)),
            study.held_out(TREES).references,
        )
        count, middles = synthesiser.model.states_per_phone, []
        for item in references:
            vowels = torch.tensor(["vowel" in features(phone) for phone in item.states.phones])
            middles.append(item.states.leaves[count // 2 :: count][vowels])
        leaf = torch.cat(middles).mode().values
        raw = [
            item.features["spectrum"][item.states.leaves.repeat_interleave(item.durations) == leaf]
            for item in references
        ]
        generated = (model_cepstra(synthesiser.model, item.states) for item in references)
        model = [cepstra[leaves == leaf] for leaves, cepstra in generated]
        assert synthesiser.parts.statistics.lifters is not None
        return cls(
            leaf[None], torch.cat(raw), torch.cat(model), synthesiser.parts.statistics.lifters
        )

    def gain(self, pieces: int) -> Tensor:
        return self.lifters.gains(self.leaf, self.raw.shape[1], pieces)[0]


@figure("sorin-2")
def spectra_of_a_state(study: Study) -> Result:
    """Natural, model and enhanced model spectra of one state."""
    state, layout = _State.of(study), study.voice(TREES).layout
    groups = {"natural": state.raw, "model": state.model, "enhanced": state.model * state.gain(1)}
    plot, (axes,) = plots.panels(size=(8, 3.8))
    rows = []
    for (name, cepstra), colour in zip(groups.items(), ("0.7", *plots.COLOURS), strict=False):
        shown = cepstra[:: len(cepstra) // _SPECTRA + 1]
        decibels = 8.686 * layout.spectral_basis.decode(torch.zeros(len(shown), 1), shown)
        drawn = axes.plot(layout.bin_hz, decibels.T, color=colour, linewidth=0.5)
        drawn[0].set_label(name)
        curves = {f"frame_{n}": decibels[n % len(shown)] for n in range(_SPECTRA)}
        rows += as_rows({"Hz": layout.bin_hz, **curves}, spectra=name)
    axes.set(xlabel="Hz", ylabel="dB about the level")
    plots.legend_below(plot, axes)
    return Result(plot, rows)


@figure("sorin-3")
def ratio_and_lifters(study: Study) -> Result:
    """That state's norm ratio on the test sentences, and the lifters learnt in training."""
    state, model = _State.of(study), synthesiser_of(study.voice(TREES)).model
    ratio = norm_ratio(model, [item.states for item in study.held_out(TREES).references])[
        state.leaf
    ][0]
    curves = {"norm ratio": ratio, "exponential": state.gain(1), "two pieces": state.gain(2)}
    return lines("quefrency", range(1, len(ratio) + 1), "gain", curves, marker=".")


@figure("sorin-4")
def enhancement_scores(study: Study) -> Result:
    """All-model speech with and without enhancement (predicted MOS)."""
    methods: dict[str, Generator] = {
        "not enhanced": Mlpg(),
        "exponential lifter": Lifter(pieces=1),
        "two-piece lifter": Lifter(pieces=2),
        "global variance": GlobalVariance(),
    }
    systems = {
        name: Synthesis(Statistical(), method, postfilter=PLAIN) for name, method in methods.items()
    }
    return compare(study, study.voice(TREES), systems)


@figure("sorin-multiform")
def model_template_ratio(study: Study) -> Result:
    """Multi-form speech at several model-template ratios (predicted MOS)."""
    systems = {
        f"{ratio:.0%} model": Synthesis(Multiform(ratio=ratio), Lifter(), postfilter=PLAIN)
        for ratio in study.grid((0.0, 0.2, 0.4, 0.7))
    }
    return compare(study, study.voice(TREES), systems)
