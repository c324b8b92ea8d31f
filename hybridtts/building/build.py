"""Building a voice: read, analyse, align, train, stock the inventory, calibrate."""

import os
from collections import Counter
from collections.abc import Mapping, Set
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hybridtts.building.aligning import Alignment, read_and_align
from hybridtts.building.calibration import calibrate, matched_to_speaker
from hybridtts.building.database import build_unit_database
from hybridtts.building.inputs import Inputs
from hybridtts.building.parent import Parent
from hybridtts.building.recipe import Recipe
from hybridtts.building.statistics import fit_statistics
from hybridtts.corpus import Utterance, read_audio
from hybridtts.errors import require, warn
from hybridtts.models import AlignedCorpus, TrainingRun
from hybridtts.models.dataset import evenly_spread
from hybridtts.models.hmm.training import Training, TrainingLog
from hybridtts.models.states import Structure
from hybridtts.models.trained import StoredModel, TrainedModel, name_of
from hybridtts.runtime import cache
from hybridtts.runtime.devices import resolve_device, seeded
from hybridtts.runtime.fingerprint import fingerprint
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.storage import digest
from hybridtts.selection.inventory.units import DEFAULT_MB, InventorySettings
from hybridtts.text import find_suffixes
from hybridtts.voicefile.stored_voice import (
    Calibration,
    CalibrationSentence,
    Provenance,
    StoredVoice,
)

_CALIBRATION_SENTENCES = 60
# About twice what an inventory of the default size holds. Ranking takes 0.4 GB for each hour.
_POOL_SECONDS = 2 * 3600.0


def build_voice(path: str | os.PathLike[str], recipe: Recipe, log: TrainingLog) -> StoredVoice:
    alignment = read_and_align(path, recipe, log)
    acoustic = train(alignment.corpus, recipe, alignment.parent, log)
    return assemble(alignment, acoustic, recipe)


def assemble(alignment: Alignment, stored: StoredModel, recipe: Recipe) -> StoredVoice:
    """A trained model with its units, statistics and calibration."""
    inputs, parent = alignment.inputs, alignment.parent
    corpus, layout = alignment.corpus, alignment.layout
    model = TrainedModel.open(stored, corpus.dimensions, recipe.acoustic)
    device = resolve_device(recipe.device)

    def samples_of(number: int) -> np.ndarray:
        first_frame, rate = pool.corpus.utterances[number].first_frame, layout.sample_rate
        samples = read_audio(pool.takes[number].audio, rate, recipe.corpus.channel).samples
        return samples[round(first_frame * layout.frame_shift_s * rate) :]

    held_out = {item.name for item in corpus.split("validation").utterances}
    pool = unit_pool(alignment, recipe.inventory, held_out)
    calibration_set = choose_calibration_set(pool)
    database = build_unit_database(
        pool.corpus.utterances,
        [find_suffixes(script) for script in pool.scripts],
        model,
        layout,
        [sentence.utterance for sentence in calibration_set],
        recipe.inventory,
        samples_of,
        [_named_in(inputs.corpus.root, take) for take in pool.takes],
        device,
        may_outline=recipe.vocoder.allows_splicing and layout.basis != "lsf",
        held_out=held_out,
        set_apart=inputs.findings.set_apart,
    )
    voice = StoredVoice(
        vocoder=recipe.vocoder.name,
        layout=layout,
        statistics=fit_statistics(corpus, model, layout, device),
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
        unit_worth=database.worth,
        provenance=_provenance(inputs, corpus, recipe, parent),
    )
    synthesiser = voice.synthesiser(str(inputs.corpus.root), recipe.acoustic)
    calibration = calibrate(synthesiser, recipe.vocoder, device)
    recordings = [pool.corpus.utterances[sentence.utterance] for sentence in calibration_set]
    statistics = matched_to_speaker(synthesiser, recordings, recipe.vocoder, device)
    return replace(voice, statistics=statistics, calibration=calibration)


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
    data = thread_map(digest, [corpus.tied_states, *corpus.utterances])
    held_out = [item.name for item in corpus.split("validation").utterances]
    folder = cache.entry_path("training", *method, data, held_out)
    checkpoint = folder / "progress"
    with suppress(OSError):  # a build goes on without the cache
        folder.mkdir(parents=True, exist_ok=True)
    run = TrainingRun(recipe.model, log, seed, device, checkpoint, start)

    def fit() -> dict[str, Tensor]:
        with seeded(seed, device), torch.enable_grad():
            tensors = deepcopy(acoustic).fit(corpus, run)
        valid = isinstance(tensors, Mapping) and all(map(torch.is_tensor, tensors.values()))
        require(valid, f"the acoustic model {name} must return a dictionary of tensors from fit")
        return {key: tensor.detach().cpu() for key, tensor in tensors.items()}

    tensors = cache.remember(folder / "acoustic", dict[str, Tensor], fit)
    with suppress(OSError):
        checkpoint.unlink()
    return StoredModel(name, corpus.dimensions.states, corpus.dimensions.scales, tensors)


def unit_pool(alignment: Alignment, settings: InventorySettings, held_out: Set[str]) -> Alignment:
    """The utterances whose phones compete for the inventory: those `held_out` and a sample."""
    if settings.suffixes_only or not settings.waveform:
        return alignment
    utterances = alignment.corpus.utterances
    seconds = _POOL_SECONDS * max(1, (settings.size_mb or 0) / DEFAULT_MB[True])
    sample = set(evenly_spread(utterances, seconds / alignment.layout.frame_shift_s))
    numbers = [n for n, item in enumerate(utterances) if n in sample or item.name in held_out]
    return replace(
        alignment,
        corpus=replace(alignment.corpus, utterances=[utterances[n] for n in numbers]),
        scripts=[alignment.scripts[n] for n in numbers],
        takes=[alignment.takes[n] for n in numbers],
    )


def choose_calibration_set(alignment: Alignment) -> list[CalibrationSentence]:
    utterances = alignment.corpus.utterances
    numbers = range(0, len(utterances), max(3, len(utterances) // _CALIBRATION_SENTENCES))
    return [
        CalibrationSentence.of(n, utterances[n], Structure.of(alignment.scripts[n]))
        for n in numbers
    ]


def _named_in(root: Path, take: Utterance) -> tuple[str, float]:
    """A take's file and start. A voice is shared, so it names no folder outside its corpus."""
    file, start_s = take.original
    file, root = (Path(os.path.abspath(path)) for path in (file, root))  # noqa: PTH100 (keeps links)
    return file.relative_to(root).as_posix() if file.is_relative_to(root) else file.name, start_s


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
        test_signatures=inputs.test_signatures,
        skipped=dict(sorted(inputs.findings.skipped.items())),
        notes=dict(sorted(inputs.findings.notes.items())),
        remarks=inputs.findings.remarks,
        phone_counts=dict(Counter(p for item in utterances for p in item.phones).most_common()),
        leaves={name: tied.trees.leaf_count for name, tied in corpus.tied_states.items()},
        settings={"model": asdict(recipe.model), "seed": recipe.seed},
        started_from=parent.name if parent else None,
    )
