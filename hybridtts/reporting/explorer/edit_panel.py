"""The part of the page that changes the words of a recording."""

import tempfile
from html import escape
from pathlib import Path

import gradio as gr

from hybridtts.corpus import audio_info
from hybridtts.editing import edit_recording
from hybridtts.errors import HybridTTSError, require
from hybridtts.reporting.explorer.builder import Builder, typed_path
from hybridtts.reporting.explorer.results import html_block, message
from hybridtts.synthesis.display.html import data_url, player

_LONGEST_S = 40


def edit_panel(builder: Builder) -> None:
    with gr.Accordion("Edit a recording", open=False, elem_id="edit"):
        file = gr.Textbox(
            label="An audio file of a speaker who agrees to it",
            placeholder="~/take.wav",
            max_lines=1,
        )
        with gr.Row():
            old, new = gr.Textbox(label="What it says"), gr.Textbox(label="What it is to say")
        button, result = gr.Button("Edit", variant="primary"), html_block("", "edited")

    def edited(name: str, text: str, new_text: str) -> str:
        try:
            return _edited(builder, name or "", text or "", new_text or "")
        except HybridTTSError as error:
            return message([str(error)], "error")

    button.click(
        edited, [file, old, new], result, show_progress="minimal", api_visibility="private"
    )


def _edited(builder: Builder, name: str, text: str, new_text: str) -> str:
    require(bool(name.strip()), "name an audio file")
    path, explorer = typed_path(name), builder.explorer
    require(path.is_file(), f"{path}: no such file")
    require(
        audio_info(path).seconds <= _LONGEST_S,
        f"{path}: the page takes {_LONGEST_S} s; `hybridtts edit` takes any length",
    )
    with tempfile.TemporaryDirectory() as scratch:
        output, voice = Path(scratch, "edited.wav"), explorer.voice if explorer.path else None
        edit = edit_recording(path, text, new_text, output, voice)
        require(bool(edit.spans), "the two texts are spoken the same; change a word")
        url = data_url(output.read_bytes(), "audio/wav")
    spans = ", ".join(f"{span.new_start:.2f} to {span.new_end:.2f} s" for span in edit.spans)
    about = f"New from {spans}; {edit.untouched_share:.0%} of the samples are untouched."
    if edit.adapted_on_s is not None:
        about += (
            f" The starter voice had only {edit.adapted_on_s:.0f} s of this speaker to learn from."
        )
    return (
        f'<div class="sound">{player(url, True)}<a download="edited.wav" href="{url}">Save</a>'
        f'<span class="about">{escape(about)}</span></div>'
    )
