"""`hybridtts build`."""

import argparse
from dataclasses import replace
from typing import Any

from hybridtts.building.starting import parent_file
from hybridtts.cli.config import settings_for
from hybridtts.cli.schema import field_names
from hybridtts.corpus.recordings import by_cause
from hybridtts.reporting.board import Board, set_logs_aside
from hybridtts.runtime.files import check_writable, spare_inputs
from hybridtts.selection import Statistical
from hybridtts.voice import Recipe, Synthesis, Voice

_RARE_PHONE = 10


def run(arguments: argparse.Namespace) -> None:
    settings, output = settings_for(arguments, field_names(Recipe)), arguments.output
    recipe = settings.recipe
    if arguments.start is not None:
        recipe = replace(recipe, start=str(arguments.start))
    spare_inputs([output], filter(None, [parent_file(recipe)]))
    check_writable(output)
    folder = output.with_name(f"{output.name}.build")
    set_logs_aside(folder)
    voice = Voice.build(arguments.corpus, recipe, log=Board(folder).training)
    voice.save(output)
    # A training sentence needs no front end, which a voice built from labels lacks.
    synthesis = Synthesis(Statistical(), vocoder=recipe.vocoder)
    sentences = list(voice.unit_source(synthesis).calibration_set().values())[:1]
    voice.speak(voice.plan(sentences, synthesis))[0].save(folder / "sample.wav")
    print(coverage_report(voice.info()))
    print(f"Voice: {output}\nTest synthesis and TensorBoard log: {folder}")


def start_report(info: dict[str, Any]) -> str:
    return f"Started from {info['started_from']}; start=null builds from nothing."


def coverage_report(info: dict[str, Any]) -> str:
    counts = info["phone_counts"]
    rare = [f"{phone} ({count})" for phone, count in counts.items() if count < _RARE_PHONE]
    leaves = ", ".join(f"{name} {count}" for name, count in info["leaves"].items())
    lines = [f"Left out {names}: {why}" for names, why in by_cause(info["skipped"])]
    lines += [f"Note on {names}: {note}" for names, note in by_cause(info["notes"])]
    lines += [f"Note: {remark}" for remark in info["remarks"]]
    lines += [start_report(info)] if info["started_from"] else []
    lines += [
        f"Trained on {info['utterances']} utterances ({info['seconds'] / 60:.1f} min); "
        f"{len(info['test_split'])} held out for testing, {len(info['skipped'])} left out.",
        f"Coverage: {len(counts)} phones; seen under {_RARE_PHONE} times: "
        f"{', '.join(rare) or 'none'}.",
        f"Pitch range {info['f0_floor_hz']:g} to {info['f0_ceiling_hz']:g} Hz. "
        f"Acoustic model: {info['acoustic']}. Leaves: {leaves}.",
        f"Footprint {info['footprint_mb']:.1f} MB, of which {info['inventory_mb']:.1f} MB is "
        f"{info['units']} natural units.",
    ]
    if (sounds := info["units_help_in"]) is not None:
        lines.append(
            f"On held-out sentences, recorded units were worth taking for: {', '.join(sounds)}."
            if sounds
            else "On held-out sentences, recorded units did not help, so few are taken by default."
        )
    return "\n".join(lines)
