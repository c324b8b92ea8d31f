"""Building a voice: read, analyse, align, train, stock the inventory, calibrate."""

import os
from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, replace

import torch
from torch import Tensor

from hybridtts.building.aligning import Alignment, align, analyse_recordings, checkpoints_for
from hybridtts.building.contents import Contents, Provenance
from hybridtts.building.recipe import Inputs, Recipe
from hybridtts.errors import require
from hybridtts.fingerprint import fingerprint
from hybridtts.models import AlignedCorpus, TrainingRun
from hybridtts.models.structure import Structure
from hybridtts.models.trained import StoredModel, TrainedModel, name_of
from hybridtts.models.training import TrainingLog
from hybridtts.selection import Hybrid
from hybridtts.selection.database import build_unit_database
from hybridtts.synthesis.global_variance import fit_global_variance
from hybridtts.synthesis.lifters import fit_lifters
from hybridtts.synthesis.parts import Calibration, CalibrationSentence
from hybridtts.synthesis.segments import fit_permitted_jump
from hybridtts.synthesis.segmentwise import Segmentwise, fit_enhancement
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.synthesis.transform import fit_inter_harmonic
from hybridtts.text import find_suffixes
from hybridtts.vocoders import Layout

_CALIBRATION_SENTENCES = 60


def build_contents(path: str | os.PathLike[str], recipe: Recipe, log: TrainingLog) -> Contents:
    inputs = Inputs.read(path, recipe)
    layout, recordings = analyse_recordings(inputs, recipe)
    alignment = align(inputs, recordings, layout, recipe, log)
    corpus = alignment.corpus

    stored = train(corpus, recipe, log)
    model = TrainedModel.open(stored, corpus.dimensions, recipe.acoustic)

    calibration_set = choose_calibration_set(alignment)
    database = build_unit_database(
        corpus.utterances,
        [find_suffixes(script) for script in alignment.scripts],
        model,
        layout,
        [sentence.utterance for sentence in calibration_set],
        recipe.inventory,
    )
    contents = Contents(
        vocoder=recipe.vocoder.name,
        layout=layout,
        statistics=fit_statistics(corpus, model, layout),
        inventory=database.inventory,
        suffixes=database.suffixes,
        weights=database.weights,
        calibration_set=calibration_set,
        calibration=Calibration(),
        language=recipe.language if inputs.front_end else None,
        lexicon=inputs.lexicon,
        questions=alignment.questions.to_json(),
        monophones=alignment.monophones,
        acoustic=stored,
        provenance=_provenance(inputs, corpus, recipe),
    )
    synthesiser = Synthesiser(contents, model, alignment.questions, str(path))
    return replace(contents, calibration=calibrate(synthesiser))


def train(corpus: AlignedCorpus, recipe: Recipe, log: TrainingLog) -> StoredModel:
    """The acoustic model's tensors, from the cache if this very code has made them before."""
    acoustic, name = recipe.acoustic, name_of(recipe.acoustic)
    method = fingerprint(acoustic), recipe.model, recipe.seed
    checkpoints = checkpoints_for(*method, corpus.tied_states, *corpus.utterances)

    def fit() -> dict[str, Tensor]:
        with torch.random.fork_rng(), torch.enable_grad():
            torch.manual_seed(recipe.seed)
            tensors = deepcopy(acoustic).fit(corpus, TrainingRun(recipe.model, log))
        valid = isinstance(tensors, Mapping) and all(map(torch.is_tensor, tensors.values()))
        require(valid, f"the acoustic model {name} must return a dictionary of tensors from fit")
        return {key: tensor.detach().cpu() for key, tensor in tensors.items()}

    tensors = checkpoints("acoustic", dict[str, Tensor], fit)
    return StoredModel(name, corpus.dimensions.states, corpus.dimensions.scales, tensors)


def choose_calibration_set(alignment: Alignment) -> list[CalibrationSentence]:
    utterances = alignment.corpus.utterances
    numbers = range(0, len(utterances), max(3, len(utterances) // _CALIBRATION_SENTENCES))
    return [
        CalibrationSentence.of(n, utterances[n], Structure.of(alignment.scripts[n]))
        for n in numbers
    ]


def fit_statistics(corpus: AlignedCorpus, model: TrainedModel, layout: Layout) -> NaturalStatistics:
    utterances = corpus.utterances
    return NaturalStatistics(
        fit_global_variance(utterances, model.scales),
        fit_enhancement(utterances, model),
        fit_inter_harmonic(utterances, model.scales["spectrum"]),
        fit_permitted_jump(utterances, layout),
        fit_lifters(utterances, model, layout),
    )


def calibrate(synthesiser: Synthesiser) -> Calibration:
    """For the default methods, so that speaking with them starts at once."""
    hybrid, descent, source = Hybrid(), Segmentwise(), synthesiser.source
    curves = {}
    if len(source.index.inventory):
        curves[hybrid.calibration_key(source)] = hybrid.calibrate(source)
    lambda0 = descent.calibrate(synthesiser.generator_inputs)
    return Calibration(curves, {descent.calibration_key: lambda0})


def _provenance(inputs: Inputs, corpus: AlignedCorpus, recipe: Recipe) -> Provenance:
    utterances = corpus.utterances
    return Provenance(
        corpus=inputs.corpus.root.resolve().name,
        credit=recipe.credit,
        utterances=len(utterances),
        seconds=sum(len(item.features) for item in utterances) * corpus.dimensions.frame_shift_s,
        test_split=[item.name for item in inputs.test],
        skipped=dict(sorted(inputs.findings.skipped.items())),
        notes=inputs.findings.notes,
        phone_counts=dict(Counter(p for item in utterances for p in item.phones).most_common()),
        leaves={name: tied.trees.leaf_count for name, tied in corpus.tied_states.items()},
        settings={"model": asdict(recipe.model), "seed": recipe.seed},
    )
