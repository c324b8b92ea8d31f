"""The part of the page that builds a voice, and follows the build."""

import time
from collections.abc import Iterator
from html import escape
from typing import Any

import gradio as gr

from hybridtts.reporting.explorer.builder import Builder, Status
from hybridtts.reporting.explorer.results import html_block, message

_NO_UNITS = (
    "This voice holds no natural units, so the ratio and the inventory do nothing. "
    "Build one that does, and all four sliders work."
)
_POLL_S = 0.5
_EVENT: dict[str, Any] = {"show_progress": "hidden", "api_visibility": "private"}
_EVENT["concurrency_limit"] = None  # every open page follows the one build


def build_panel(page: gr.Blocks, builder: Builder, may_build: bool) -> gr.State:
    """Returns the path of the page's voice, which changes as the page loads and after a build."""
    voice = gr.State()
    panel = gr.Accordion("Build a hybrid voice", open=False, visible=may_build, elem_id="build")
    with panel:
        advice = html_block("")
        with gr.Row(elem_id="sources"):
            arctic = gr.Button("Download 5 minutes of CMU ARCTIC, and build", variant="primary")
            folder = gr.Textbox(
                label="Or a folder of recordings with their transcripts",
                placeholder="~/recordings",
                max_lines=1,
                scale=3,
                min_width=260,
            )
            language = gr.Textbox("en-us", label="Language", max_lines=1, scale=0, min_width=90)
            own = gr.Button("Build from the folder")
    news = html_block("", "build-status")

    def follow(shown: str | None) -> Iterator[dict[Any, Any]]:
        while True:
            status, explorer = builder.status, builder.explorer
            idle = status.step is None
            changes: dict[Any, Any] = {news: _described(status)}
            changes |= {button: gr.update(interactive=idle) for button in (arctic, own)}
            if shown != (shown := explorer.path or ""):
                changes[voice], changes[panel] = shown, gr.update(open=not explorer.has_units)
                changes[advice] = "" if explorer.has_units else message([_NO_UNITS])
            yield changes
            if idle:
                return
            time.sleep(_POLL_S)

    outputs = [voice, panel, advice, news, arctic, own]
    page.load(follow, voice, outputs, **_EVENT)
    if may_build:
        for started in (
            arctic.click(lambda: builder.start(None), **_EVENT),
            gr.on(
                [own.click, folder.submit],
                lambda name, code: builder.start(name or "", code or ""),
                [folder, language],
                **_EVENT,
            ),
        ):
            started.then(follow, voice, outputs, **_EVENT)
    return voice


def _described(status: Status) -> str:
    if step := status.step:
        minutes, seconds = divmod(int(time.monotonic() - status.started), 60)
        counted = f", {step.done} of {step.total}" if step.total else ""
        value = f'value="{step.done}" max="{step.total}"' if step.total else ""
        return (
            f'<p class="building"><progress aria-label="The build" {value}></progress>'
            f"<span>{minutes}:{seconds:02d}</span><span>{escape(step.label)}{counted}</span></p>"
        )
    if status.path is None:
        return message([status.error] if status.error else [], "error")
    lines = "".join(f"<li>{escape(line)}</li>" for line in status.report)
    return (
        f'<details class="built"><summary role="status">The voice is built, and kept in '
        f"<code>{escape(str(status.path))}</code></summary><ul>{lines}</ul></details>"
    )
