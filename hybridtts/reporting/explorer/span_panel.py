"""The part of the page on which a natural span is heard alone, or swapped."""

from collections.abc import Callable
from contextlib import suppress
from html import escape
from typing import Any

import gradio as gr

from hybridtts.errors import HybridTTSError
from hybridtts.reporting.explorer.results import Result, html_block, message
from hybridtts.reporting.explorer.spans import Span
from hybridtts.synthesis.display.html import player, wav_url


class SpanPanel:
    """A list of the spans, its two buttons, and a player."""

    def __init__(self) -> None:
        with gr.Row(elem_id="spans"):
            self.chosen = gr.Dropdown(
                label="Natural span", filterable=False, interactive=True, scale=3
            )
            self._alone, self._next = gr.Button("Hear it alone"), gr.Button("Next candidate")
        self.sound = html_block("", "sound-span")

    def listed(self, result: Result, number: int = 0) -> tuple[Any, str]:
        """New values for `chosen` and `sound`."""
        spans = result.heard.spoken.spans
        names = [(f"{s.start:.2f} to {s.end:.2f} s: {s.phones}", n) for n, s in enumerate(spans)]
        return gr.update(choices=names, value=number if spans else None), ""

    def listen(
        self,
        current: gr.State,
        show: Callable[[Result], tuple[Any, ...]],
        shown: list[Any],
        **event: Any,
    ) -> Any:
        """`show` gives the values of `shown` for a result. Returns the event of a swap."""

        def alone(result: Result | None, number: int | None) -> str:
            try:
                return _alone(*_chosen(result, number))
            except HybridTTSError as error:
                return message([str(error)], "error")

        def swap(result: Result | None, number: int | None) -> tuple[Any, ...]:
            try:
                result, span = _chosen(result, number)
                result = Result(result.heard.swapped(span))
            except HybridTTSError as error:
                return gr.skip(), message([str(error)], "error"), *[gr.skip()] * len(shown)
            places = [(own.sentence, own.states.stop) for own in result.heard.spoken.spans]
            number = next(
                n for n, at in enumerate(places) if at > (span.sentence, span.states.start)
            )
            return *self.listed(result, number), *show(result)

        self._alone.click(alone, [current, self.chosen], self.sound, **event)
        return self._next.click(
            swap, [current, self.chosen], [self.chosen, self.sound, *shown], **event
        )


def _chosen(result: Result | None, number: int | None) -> tuple[Result, Span]:
    spans = result.heard.spoken.spans if result else []
    if result is None or number not in range(len(spans)):
        raise HybridTTSError("choose a natural span; speech from the model alone has none")
    return result, spans[number or 0]


def _alone(result: Result, span: Span) -> str:
    speech, spoken, about = result.heard.speech, result.heard.spoken, ""
    first, end = (round(seconds * speech.sample_rate) for seconds in (span.start, span.end))
    number = spoken.speeches[span.sentence].segments[span.states.start].unit
    with suppress(HybridTTSError):  # an older voice has no origins
        origin = spoken.voice.unit(number or 0).origin
        about = f", from {origin.start:.2f} s of {origin.file}"
    sound = player(wav_url(speech.waveform[first:end], speech.sample_rate), True)
    return (
        f'<div class="sound">{sound}<span class="about">Unit {number}{escape(about)}</span></div>'
    )
