"""The page's layout, and what each control sets off."""

import math
import sys
from dataclasses import fields
from html import escape
from pathlib import Path
from typing import Any

import gradio as gr

from hybridtts.errors import HybridTTSError
from hybridtts.reporting.explorer.build_panel import build_panel
from hybridtts.reporting.explorer.builder import Builder
from hybridtts.reporting.explorer.controls import GROUPS, MAX_TEXT_CHARS, Controls, Explorer
from hybridtts.reporting.explorer.edit_panel import edit_panel
from hybridtts.reporting.explorer.results import Result, html_block, message
from hybridtts.reporting.explorer.span_panel import SpanPanel

_LABELS = {
    "generation": "Generator",
    "selection": "Selector",
    "postfilter": "Post-filter",
    "vocoder": "Vocoder",
}
# Of the voice's own λ0. Its variance is twice the natural one at about 1.5.
_LAMBDA0_REACH = 1.6
_SHELL = "cmd.exe" if sys.platform == "win32" else "a shell"
_QUIET: dict[str, Any] = {"show_progress": "hidden", "api_visibility": "private"}
_QUIET["preprocess"] = False  # which would raise an error for a number that is still being typed
# Of several changes that wait, the last is enough. Sound never waits for a picture.
_SPEAKING: dict[str, Any] = _QUIET | {"concurrency_id": "sound", "trigger_mode": "always_last"}
_DRAWING: dict[str, Any] = _SPEAKING | {"concurrency_id": "pictures"}


def build_page(builder: Builder, may_build: bool) -> gr.Blocks:
    def title(path: str) -> str:
        return f"<h1>hybridtts <small>{escape(Path(path).name or 'the starter voice')}</small></h1>"

    with gr.Blocks(title="hybridtts", analytics_enabled=False, fill_width=True) as page:
        heading, current, kept = html_block(""), gr.State(), gr.State()
        voice = build_panel(page, builder, may_build)
        if may_build:  # both read this machine's files
            edit_panel(builder)
        voice.change(title, voice, heading, show_progress="hidden", api_visibility="private")

        # Each voice has its own methods and ranges. The text and A outlast it.
        @gr.render(current, [voice.change], show_progress="hidden")
        def _(last: Result | None) -> None:
            explorer = builder.explorer
            text = explorer.opening.text
            if last and last.heard.language == explorer.voice.language:
                text = last.heard.text
            _listening(page, explorer, text, current, kept)

    return page


def _listening(
    page: gr.Blocks, explorer: Explorer, text: str, current: gr.State, kept: gr.State
) -> None:
    def speak(*values: Any) -> tuple[Any, ...]:
        controls, unchanged = Controls(*values), [gr.skip()] * (5 + len(sliders))
        if not all(_is_finished(getattr(controls, key), item) for key, item in sliders.items()):
            return gr.skip(), *unchanged
        try:
            usable = [gr.update(interactive=on) for on in explorer.takes(controls).values()]
            heard = explorer.hear(controls)
        except HybridTTSError as error:
            return message([str(error)], "error"), *unchanged
        result = Result(heard)
        return message(heard.notes), *show(result), *spans.listed(result), *usable

    def show(result: Result) -> tuple[Any, ...]:
        return result, result.sound("B", True), result.heard.command

    def draw(result: Result | None, coefficient: int) -> Any:
        is_ready = _is_finished(coefficient, shown)
        return result.pictures(int(coefficient)) if result and is_ready else gr.skip()

    def keep(result: Result | None, coefficient: int) -> tuple[Any, ...]:
        return result, result.sound("A") if result else "", draw(result, coefficient)

    with gr.Row():
        with gr.Column(scale=0, min_width=310, elem_id="controls"):
            inputs = _controls(explorer, text)
            last = explorer.voice.dimensions.scales["spectrum"].centre.numel()
            shown = _slider(
                "Coefficient to draw", 1, last, min(12, last), 1, "Higher is finer detail."
            )
        with gr.Column(min_width=310):
            notes = html_block("", "notes")
            sound, pictures = html_block("", "sound-b"), html_block("", "pictures-b")
            spans = SpanPanel()
            with gr.Row(elem_id="actions"):
                command = gr.Textbox(
                    label=f"The same from {_SHELL}",
                    placeholder="No command swaps a span.",
                    interactive=False,
                    buttons=["copy"],
                    max_lines=8,
                    elem_id="command",
                    scale=5,
                )
                keeping = gr.Button("Keep as A", min_width=130, scale=0)
            kept_sound, kept_pictures = html_block("", "sound-a"), html_block("", "pictures-a")

    sliders = {key: inputs[key] for key in explorer.takes(explorer.opening)}
    changes = [page.load, inputs["text"].submit, *(inputs[group].input for group in GROUPS)]
    gr.on(
        [*changes, *(slider.change for slider in sliders.values())],
        speak,
        [inputs[item.name] for item in fields(Controls)],
        [notes, current, sound, command, spans.chosen, spans.sound, *sliders.values()],
        **_SPEAKING,
    ).then(draw, [current, shown], pictures, **_DRAWING)
    swapped = spans.listen(current, show, [current, sound, command], **_SPEAKING)
    swapped.then(draw, [current, shown], pictures, **_DRAWING)
    shown.change(draw, [current, shown], pictures, **_DRAWING)
    shown.change(draw, [kept, shown], kept_pictures, **_DRAWING)
    page.load(keep, [kept, shown], [kept, kept_sound, kept_pictures], **_DRAWING)
    keeping.click(keep, [current, shown], [kept, kept_sound, kept_pictures], **_DRAWING)


def _controls(explorer: Explorer, text: str) -> dict[str, Any]:
    usual = explorer.opening
    limit = f"Up to {MAX_TEXT_CHARS} characters. Enter speaks."
    box = gr.Textbox(text, label="Text", info=limit, max_lines=5, submit_btn=True, interactive=True)
    inputs: dict[str, Any] = {"text": box}
    lowest, largest = min(math.floor(_LAMBDA0_REACH * usual.lambda0), -1), usual.size_mb or 1
    sliders = {
        "lambda0": ("λ0", lowest, 0, 0.01, "Lower is livelier. Until it is moved, it follows θ."),
        "theta": ("θ", 0.5, 0.99, 0.01, "How slowly λ fades."),
        "ratio": ("Hybridism ratio", 0, 1, 0.01, "The model's share."),
        "size_mb": ("Inventory, MB", 0, largest, explorer.size_step, "Of natural units."),
    }
    for key, (label, low, high, step, meaning) in sliders.items():
        inputs[key] = _slider(label, low, high, getattr(usual, key), step, meaning)
    with gr.Row():
        for group in GROUPS:
            names, chosen = list(explorer.methods[group]), getattr(usual, group)
            inputs[group] = gr.Dropdown(
                names,
                value=chosen,
                label=_LABELS[group],
                min_width=250 if group == GROUPS[0] else 130,
                filterable=False,
                interactive=True,
            )
    return inputs


def _slider(label: str, low: float, high: float, value: float, step: float, info: str) -> gr.Slider:
    return gr.Slider(low, high, value, step=step, label=label, info=info, interactive=True)


def _is_finished(number: float | None, slider: gr.Slider) -> bool:
    """A box sends its number at each key: nothing, and then 0, on the way to 0.9."""
    return number is not None and slider.minimum <= number <= slider.maximum
