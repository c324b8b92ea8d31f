"""The first half of a build: from a corpus's files to the aligned training data."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import torch
from torch import Tensor

from hybridtts.alignment.analysis import Recording, analyse, choose_layout
from hybridtts.alignment.forced import (
    Aligned,
    adopt_boundaries,
    align_by_labels,
    align_by_text,
    refine,
    transcribe,
    with_short_ends,
)
from hybridtts.alignment.references import Aligner
from hybridtts.building.inputs import Inputs, read_inputs
from hybridtts.building.parent import Parent
from hybridtts.building.recipe import Recipe
from hybridtts.building.starting import choose_parent, unlearnt_validation
from hybridtts.corpus import Utterance
from hybridtts.corpus.recordings import Findings
from hybridtts.models.dataset import AlignedCorpus, AlignedUtterance, Dimensions, evenly_spread
from hybridtts.models.hmm.embedded import CELL_BYTES, trellis_cells
from hybridtts.models.hmm.flat_start import Monophones, train_monophones
from hybridtts.models.hmm.training import Checkpoints, TrainingLog, log_nothing, train_hsmm
from hybridtts.models.observations import Scale
from hybridtts.models.trained import TrainedModel
from hybridtts.models.trees.model import TreeModel, TreePredictor
from hybridtts.runtime import cache
from hybridtts.runtime.batching import map_batches
from hybridtts.runtime.devices import CPU, resolve_device
from hybridtts.runtime.fingerprint import source_digest
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.storage import digest
from hybridtts.text import FeatureQuestions, Questions, Script
from hybridtts.vocoders import Layout
from hybridtts.vocoders.features import NATURAL_STREAMS

Result = TypeVar("Result")

# The statistics of every state take a quarter of a gigabyte for each hour that is learnt from.
_ALIGNER_SECONDS = 2 * 3600.0


@dataclass(frozen=True)
class Alignment:
    """The training utterances, their scripts and takes, and what aligned them."""

    inputs: Inputs
    parent: Parent | None
    layout: Layout
    corpus: AlignedCorpus
    scripts: list[Script]
    takes: list[Utterance]
    questions: Questions
    monophones: Monophones | None


@dataclass(frozen=True)
class _FlatStart:
    monophones: Monophones
    history: list[float]


def read_and_align(path: str | os.PathLike[str], recipe: Recipe, log: TrainingLog) -> Alignment:
    inputs = read_inputs(path, recipe)
    parent = choose_parent(recipe)
    layout, recordings = analyse_recordings(inputs, recipe)
    return align(inputs, recordings, layout, recipe, log, parent)


def align_corpus(path: str | os.PathLike[str], recipe: Recipe | None = None) -> AlignedCorpus:
    """A corpus as a build with this recipe gives it to an acoustic model, and its test split too.

    The test split is aligned by the finished models, so it has no say in them or in the
    standardisation. Recordings that cannot be used are left out, with a warning.
    """
    recipe = recipe or Recipe()
    alignment = read_and_align(path, recipe, log_nothing)
    inputs, corpus, questions = alignment.inputs, alignment.corpus, alignment.questions
    trees = TrainedModel("trees", TreePredictor(corpus.tied_states), corpus.dimensions)
    parts = alignment.layout, recipe.vocoder, questions, inputs.front_end, alignment.monophones
    aligner = Aligner(*parts, trees, resolve_device(recipe.device, len(inputs.test)))
    references = aligner.align(inputs.test, recipe.corpus, inputs.findings)
    test = [item.aligned.with_contexts(item.states.linguistic) for item in references]
    inputs.findings.warn()
    names = frozenset(item.name for item in test)
    return replace(corpus, utterances=[*corpus.utterances, *test], test_names=names)


def analyse_recordings(inputs: Inputs, recipe: Recipe) -> tuple[Layout, list[Recording]]:
    usable, channel = inputs.training, recipe.corpus.channel
    inputs.findings.require_some(usable, inputs.corpus.root)
    vocoder = recipe.vocoder.on(resolve_device(recipe.device))
    files = [item.audio for item in usable]
    layout = choose_layout(files, recipe.analysis, channel, vocoder.device)
    return layout, analyse(usable, vocoder, layout, channel, inputs.findings)


def align(
    inputs: Inputs,
    recordings: Sequence[Recording],
    layout: Layout,
    recipe: Recipe,
    log: TrainingLog,
    parent: Parent | None,
) -> Alignment:
    """A flat start or the labels, and then context-dependent hidden semi-Markov models."""
    rough, monophones = _first_alignment(inputs, recordings, layout, recipe, log, parent)
    rough = [with_short_ends(item, layout.frame_shift_s) for item in rough]
    scripts = [item.script for item in rough]
    questions = inputs.questions or FeatureQuestions.for_scripts(scripts)
    if parent is not None and isinstance(questions, FeatureQuestions):
        questions = parent.questions.joined(questions)
    utterances = [
        item.with_contexts(torch.from_numpy(questions.answer(item.script))) for item in rough
    ]
    features = [item.features for item in utterances]
    modelled = [name for name in features[0].streams if name not in NATURAL_STREAMS]
    scales = dict(zip(modelled, thread_map(partial(Scale.of, features), modelled), strict=True))
    dimensions = Dimensions(
        questions.names, recipe.model.states, scales, layout.frame_shift_s, layout, recipe.language
    )
    corpus = _aligned_in_context(utterances, dimensions, recipe, log)
    takes = [item.recording.utterance for item in rough]
    validation = unlearnt_validation(takes, parent, recipe.corpus.channel)
    if validation == frozenset():
        inputs.findings.remarks.append(
            "the starter voice has learnt every recording, so none can be held out to try the "
            "units on; start=null builds from nothing"
        )
    corpus = replace(corpus, validation_names=validation)
    return Alignment(inputs, parent, layout, corpus, scripts, takes, questions, monophones)


def _aligned_in_context(
    utterances: Sequence[AlignedUtterance], dimensions: Dimensions, recipe: Recipe, log: TrainingLog
) -> AlignedCorpus:
    """Trees that will speak learn from every utterance. Those that only align need a sample."""
    seconds = math.inf if isinstance(recipe.acoustic, TreeModel) else _ALIGNER_SECONDS
    numbers = evenly_spread(utterances, seconds / dimensions.frame_shift_s)
    sample, settings = [utterances[n] for n in numbers], replace(recipe.model, network_width=0)
    checkpoints = _checkpoints(source_digest(train_hsmm), settings, dimensions.layout, *sample)
    device = resolve_device(recipe.device)
    stage = train_hsmm(sample, dimensions, settings, checkpoints, log, device)
    trees = TrainedModel("trees", TreePredictor(stage.tied), dimensions)

    def ends_of(batch: list[int]) -> list[Tensor]:
        items = [utterances[n] for n in batch]
        return refine(items, trees.predict_each(items, CPU), dimensions, device)

    ends = dict(zip(numbers, stage.ends.split([len(item.ends) for item in sample]), strict=True))
    others = [n for n in range(len(utterances)) if n not in ends]
    sizes = [trellis_cells(len(utterances[n].ends), len(utterances[n].features)) for n in others]
    found = map_batches(ends_of, others, sizes, device, CELL_BYTES, label="Alignment")
    ends.update(zip(others, found, strict=True))
    aligned = [replace(item, ends=ends[n]) for n, item in enumerate(utterances)]
    return AlignedCorpus(aligned, dimensions, tied_states=stage.tied)


def _first_alignment(
    inputs: Inputs,
    recordings: Sequence[Recording],
    layout: Layout,
    recipe: Recipe,
    log: TrainingLog,
    parent: Parent | None,
) -> tuple[list[Aligned], Monophones | None]:
    corpus, findings = inputs.corpus, inputs.findings
    states, device = recipe.model.states, resolve_device(recipe.device)
    if inputs.front_end is None:
        aligned = align_by_labels(recordings, recipe.corpus, layout, states, findings)
        findings.require_some(aligned, corpus.root)
        return aligned, None

    transcribed = transcribe(recordings, inputs.sentences, layout, states, findings)
    findings.require_some(transcribed, corpus.root)
    cepstra, scripts = [item.cepstra for item in transcribed], [item.script for item in transcribed]
    given = states, layout.frame_shift_s, parent.monophones if parent else None
    key = source_digest(train_monophones), given, [script.phones for script in scripts], *cepstra
    start = _checkpoints(*key)(
        "flat_start",
        _FlatStart,
        lambda: _FlatStart(*train_monophones(cepstra, scripts, *given, device)),
    )
    log("flat_start", start.history)
    aligned = align_by_text(transcribed, start.monophones, layout, findings, device)
    findings.require_some(aligned, corpus.root)
    if recipe.corpus.labels is not None:
        unlabelled = Findings()
        labelled = align_by_labels(recordings, recipe.corpus, layout, states, unlabelled)
        unlabelled.require_some(labelled, Path(recipe.corpus.labels))
        findings.notes |= {
            k: f"aligned by its text; {why}" for k, why in unlabelled.skipped.items()
        }
        aligned = adopt_boundaries(aligned, labelled)
    return aligned, start.monophones


def _checkpoints(*inputs: object) -> Checkpoints:
    folder = cache.entry_path("training", thread_map(digest, inputs))

    def remember(stage: str, kind: type[Result], compute: Callable[[], Result]) -> Result:
        return cache.remember(folder / stage, kind, compute)

    return remember
