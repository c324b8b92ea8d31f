"""What a build measures of the training speech and of the finished voice, for speaking."""

from hybridtts.models import AlignedCorpus
from hybridtts.models.trained import TrainedModel
from hybridtts.selection import Hybrid
from hybridtts.synthesis import NaturalStatistics, Segmentwise, Synthesis
from hybridtts.synthesis.generators.enhancement import fit_enhancement, fit_spread_gain
from hybridtts.synthesis.generators.global_variance import fit_global_variance
from hybridtts.synthesis.generators.lifters import fit_lifters
from hybridtts.synthesis.generators.transform import fit_inter_harmonic
from hybridtts.synthesis.segments import fit_permitted_jump
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.vocoders import Layout, Vocoder
from hybridtts.voicefile.stored_voice import Calibration


def fit_statistics(corpus: AlignedCorpus, model: TrainedModel, layout: Layout) -> NaturalStatistics:
    utterances, spread_gain = corpus.utterances, fit_spread_gain(corpus.utterances, model)
    return NaturalStatistics(
        fit_global_variance(utterances, model.scales),
        fit_enhancement(utterances, model, spread_gain),
        fit_inter_harmonic(utterances, model.scales["spectrum"]),
        fit_permitted_jump(utterances, layout),
        fit_lifters(utterances, model, layout),
        spread_gain,
    )


def calibrate(synthesiser: Synthesiser, vocoder: Vocoder) -> Calibration:
    """λ0, and the ε for each `selection.ratio`, so that speaking with them starts at once."""
    hybrid, descent, settings = Hybrid(), Segmentwise(), Synthesis(vocoder=vocoder, device="cpu")
    for modified in (False, True) if len(synthesiser.units.inventory) else ():
        hybrid.curve(synthesiser.unit_source(settings, modified))
    descent.first_lambda(synthesiser.generator_inputs)
    return Calibration(dict(synthesiser.units.curves), dict(synthesiser.calibrated))
