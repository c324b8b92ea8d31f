"""Building a voice: analyse, align, cluster, rank, calibrate."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TypeVar

from hybridtts import cache
from hybridtts.models.flat_start import Monophones, train_monophones
from hybridtts.models.structure import Structure
from hybridtts.models.training import Checkpoints, train
from hybridtts.selection import Hybrid
from hybridtts.selection.stock import take_stock
from hybridtts.text import FeatureQuestions, find_suffixes
from hybridtts.vocoders import Layout
from hybridtts.voice.alignment import (
    Aligned,
    adopt_boundaries,
    align_by_labels,
    align_by_text,
    transcribe,
)
from hybridtts.voice.contents import Contents, Provenance, Rehearsal
from hybridtts.voice.dynamics import learn_dynamics
from hybridtts.voice.generators import Segmentwise
from hybridtts.voice.recipe import Inputs, Recipe
from hybridtts.voice.recordings import Findings, Recording, analyse, check_lengths, choose_layout
from hybridtts.voice.synthesis import Synthesiser

Result = TypeVar("Result")
# Called with a stage's name and the log likelihood per frame after each of its passes.
TrainingLog = Callable[[str, list[float]], None]

_REHEARSALS = 60


@dataclass(frozen=True)
class _FlatStart:
    monophones: Monophones
    history: list[float]


def build_contents(
    path: str | os.PathLike[str], recipe: Recipe, log: TrainingLog | None = None
) -> Contents:
    log = log or (lambda stage, history: None)
    inputs = Inputs.read(path, recipe)
    corpus, findings = inputs.corpus, inputs.findings
    training, test = corpus.split(recipe.corpus.test_count)

    usable = check_lengths(training, findings)
    findings.require_some(usable, corpus.root)
    layout = choose_layout([item.audio for item in usable], recipe.analysis, recipe.corpus.channel)
    recordings = analyse(usable, recipe.vocoder, layout, recipe.corpus.channel, findings)

    aligned, monophones = _first_alignment(inputs, recordings, layout, recipe, log)
    questions = inputs.questions or FeatureQuestions.for_scripts(item.script for item in aligned)
    examples = [item.example(questions) for item in aligned]
    checkpoints = _checkpoints(replace(recipe.model, network_width=0), layout, *examples)
    model, examples = train(
        examples, recipe.model, layout.frame_shift_s, checkpoints, log, recipe.seed
    )

    rehearsed = range(0, len(examples), max(3, len(examples) // _REHEARSALS))
    suffixes = [find_suffixes(item.script) for item in aligned]
    stock = take_stock(examples, suffixes, model, layout, rehearsed, recipe.inventory)
    contents = Contents(
        language=recipe.language if inputs.front_end else None,
        lexicon=inputs.lexicon,
        questions=questions.to_json(),
        vocoder=recipe.vocoder.name,
        layout=layout,
        monophones=monophones,
        model=model,
        dynamics=learn_dynamics(examples, model, layout),
        inventory=stock.inventory,
        suffixes=stock.suffixes,
        weights=stock.weights,
        rehearsal=[
            Rehearsal.of(n, examples[n], Structure.of(aligned[n].script)) for n in rehearsed
        ],
        curves={},
        calibrated={},
        provenance=Provenance(
            corpus=corpus.root.resolve().name,
            credit=recipe.credit,
            utterances=len(examples),
            seconds=sum(len(item.features) for item in examples) * layout.frame_shift_s,
            test_split=[item.name for item in test],
            skipped=dict(sorted(findings.skipped.items())),
            notes=findings.notes,
            phone_counts=dict(Counter(p for item in examples for p in item.phones).most_common()),
            settings={"model": asdict(recipe.model), "seed": recipe.seed},
        ),
    )
    _calibrate_defaults(contents)
    return contents


def _first_alignment(
    inputs: Inputs,
    recordings: Sequence[Recording],
    layout: Layout,
    recipe: Recipe,
    log: TrainingLog,
) -> tuple[list[Aligned], Monophones | None]:
    corpus, front_end, findings = inputs.corpus, inputs.front_end, inputs.findings
    states = recipe.model.states
    if front_end is None:
        aligned = align_by_labels(recordings, recipe.corpus, layout, states, findings)
        findings.require_some(aligned, corpus.root)
        return aligned, None

    transcribed = transcribe(recordings, front_end, layout, states, findings)
    findings.require_some(transcribed, corpus.root)
    cepstra, scripts = [item.cepstra for item in transcribed], [item.script for item in transcribed]
    start = _checkpoints(states, layout, [script.phones for script in scripts], *cepstra)(
        "flat_start",
        _FlatStart,
        lambda: _FlatStart(*train_monophones(cepstra, scripts, states, layout.frame_shift_s)),
    )
    log("flat_start", start.history)
    aligned = align_by_text(transcribed, start.monophones, layout, findings)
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
    folder = cache.entry_path("training", *inputs)

    def remember(stage: str, kind: type[Result], compute: Callable[[], Result]) -> Result:
        return cache.remember(folder / stage, kind, compute)

    return remember


def _calibrate_defaults(contents: Contents) -> None:
    """Fills `curves` and `calibrated`, so that speaking with the defaults starts at once."""
    synthesiser = Synthesiser(contents, contents.provenance.corpus)
    Hybrid().permitted_distance(synthesiser.source)
    Segmentwise().first_lambda(synthesiser.guidance)
