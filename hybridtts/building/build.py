"""Building a voice from what was read: analyse, align, train, stock the inventory, calibrate."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, replace

import torch
from torch import Tensor

from hybridtts.building.aligning import Alignment, align, analyse_recordings
from hybridtts.building.database import build_unit_database
from hybridtts.building.parent import Parent
from hybridtts.building.recipe import Inputs, Recipe
from hybridtts.corpus import read_audio
from hybridtts.errors import require, warn
from hybridtts.models import AlignedCorpus, TrainingRun
from hybridtts.models.hmm.training import Training, TrainingLog
from hybridtts.models.structure import Structure
from hybridtts.models.trained import StoredModel, TrainedModel, name_of
from hybridtts.runtime import cache
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.fingerprint import fingerprint
from hybridtts.selection import Hybrid
from hybridtts.synthesis.generators.enhancement import fit_enhancement, fit_shortfall
from hybridtts.synthesis.generators.global_variance import fit_global_variance
from hybridtts.synthesis.generators.lifters import fit_lifters
from hybridtts.synthesis.generators.segmentwise import Segmentwise
from hybridtts.synthesis.generators.transform import fit_inter_harmonic
from hybridtts.synthesis.parts import Calibration, CalibrationSentence
from hybridtts.synthesis.segments import fit_permitted_jump
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.text import find_suffixes
from hybridtts.vocoders import Layout
from hybridtts.voicefile.stored_voice import Contents, Provenance

_CALIBRATION_SENTENCES = 60


def build_contents(
    inputs: Inputs, recipe: Recipe, parent: Parent | None, log: TrainingLog
) -> Contents:
    layout, recordings = analyse_recordings(inputs, recipe)
    alignment = align(inputs, recordings, layout, recipe, log, parent)
    corpus = alignment.corpus

    stored = train(corpus, recipe, parent, log)
    model = TrainedModel.open(stored, corpus.dimensions, recipe.acoustic)

    calibration_set = choose_calibration_set(alignment)
    database = build_unit_database(
        corpus.utterances,
        [find_suffixes(script) for script in alignment.scripts],
        model,
        layout,
        [sentence.utterance for sentence in calibration_set],
        recipe.inventory,
        lambda n: read_audio(alignment.files[n], layout.sample_rate, recipe.corpus.channel).samples,
        resolve_device(recipe.device),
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
        provenance=_provenance(inputs, corpus, recipe, parent),
    )
    synthesiser = Synthesiser(contents, model, alignment.questions, str(inputs.corpus.root))
    return replace(contents, calibration=calibrate(synthesiser))


def train(
    corpus: AlignedCorpus, recipe: Recipe, parent: Parent | None, log: TrainingLog
) -> StoredModel:
    """The acoustic model's tensors, from the cache if this very code has made them before."""
    acoustic, name = recipe.acoustic, name_of(recipe.acoustic)
    if name != "trees" and recipe.model.network_width != Training.network_width:
        warn("model.network_width has no effect: it needs acoustic=trees")
    start = (parent.tensors, parent.dimensions) if parent else None
    device, seed = resolve_device(recipe.device), recipe.seed
    method = fingerprint(acoustic), recipe.model, seed, device.type, start
    folder = cache.entry_path("training", *method, corpus.tied_states, *corpus.utterances)
    checkpoint = folder / "progress"
    with suppress(OSError):  # a build goes on without the cache
        folder.mkdir(parents=True, exist_ok=True)
    run = TrainingRun(recipe.model, log, seed, device, checkpoint, start)

    def fit() -> dict[str, Tensor]:
        with torch.random.fork_rng([device] if device.type == "cuda" else []), torch.enable_grad():
            torch.manual_seed(seed)
            tensors = deepcopy(acoustic).fit(corpus, run)
        valid = isinstance(tensors, Mapping) and all(map(torch.is_tensor, tensors.values()))
        require(valid, f"the acoustic model {name} must return a dictionary of tensors from fit")
        return {key: tensor.detach().cpu() for key, tensor in tensors.items()}

    tensors = cache.remember(folder / "acoustic", dict[str, Tensor], fit)
    with suppress(OSError):
        checkpoint.unlink()
    return StoredModel(name, corpus.dimensions.states, corpus.dimensions.scales, tensors)


def choose_calibration_set(alignment: Alignment) -> list[CalibrationSentence]:
    utterances = alignment.corpus.utterances
    numbers = range(0, len(utterances), max(3, len(utterances) // _CALIBRATION_SENTENCES))
    return [
        CalibrationSentence.of(n, utterances[n], Structure.of(alignment.scripts[n]))
        for n in numbers
    ]


def fit_statistics(corpus: AlignedCorpus, model: TrainedModel, layout: Layout) -> NaturalStatistics:
    utterances, shortfall = corpus.utterances, fit_shortfall(corpus.utterances, model)
    return NaturalStatistics(
        fit_global_variance(utterances, model.scales),
        fit_enhancement(utterances, model, shortfall),
        fit_inter_harmonic(utterances, model.scales["spectrum"]),
        fit_permitted_jump(utterances, layout),
        fit_lifters(utterances, model, layout),
        shortfall,
    )


def calibrate(synthesiser: Synthesiser) -> Calibration:
    """For the default methods, so that speaking with them starts at once."""
    hybrid, descent, source = Hybrid(), Segmentwise(), synthesiser.source
    curves = {}
    if len(source.index.inventory):
        curves[hybrid.calibration_key(source)] = hybrid.calibrate(source)
    lambda0 = descent.calibrate(synthesiser.generator_inputs)
    return Calibration(curves, {descent.calibration_key: lambda0})


def _provenance(
    inputs: Inputs, corpus: AlignedCorpus, recipe: Recipe, parent: Parent | None
) -> Provenance:
    utterances, credit = corpus.utterances, recipe.credit
    if parent is not None and parent.credit:
        credit = f"{credit} Started from a voice with this credit: {parent.credit}".strip()
    return Provenance(
        corpus=inputs.corpus.root.resolve().name,
        credit=credit,
        utterances=len(utterances),
        seconds=sum(len(item.features) for item in utterances) * corpus.dimensions.frame_shift_s,
        test_split=[item.name for item in inputs.test],
        skipped=dict(sorted(inputs.findings.skipped.items())),
        notes=inputs.findings.notes,
        phone_counts=dict(Counter(p for item in utterances for p in item.phones).most_common()),
        leaves={name: tied.trees.leaf_count for name, tied in corpus.tied_states.items()},
        settings={"model": asdict(recipe.model), "seed": recipe.seed},
        started_from=parent.name if parent else None,
    )
