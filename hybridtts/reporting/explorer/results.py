"""A result as the page shows it. Audio and pictures are inside the HTML, so no file is served."""

from dataclasses import dataclass
from functools import cached_property
from html import escape

import gradio as gr
from matplotlib.figure import Figure

from hybridtts.reporting.explorer.controls import Heard
from hybridtts.synthesis.display.html import data_url, player, wav_url
from hybridtts.synthesis.display.picture import Picture
from hybridtts.synthesis.display.plots import png
from hybridtts.synthesis.speech import picture_of

_DPI = 130


@dataclass(frozen=True)
class Result:
    heard: Heard

    def __deepcopy__(self, memo: object) -> "Result":
        return self

    def sound(self, name: str, autoplay: bool = False) -> str:
        speech = self.heard.speech
        url, said = wav_url(speech.waveform, speech.sample_rate), speech.words
        summary = f"{1 - speech.model_share:.0%} natural, {speech.seconds:.1f} s"
        settings = " ".join(self.heard.overrides) or "default settings"
        return (
            f'<div class="sound"><span class="name">{name}</span>{player(url, autoplay)}'
            f'<a download="speech-{name}.wav" href="{url}">Save</a>'
            f'<span class="about" title="{escape("".join(word.written for word in said))}">'
            f"{summary}<br><code>{escape(settings)}</code></span></div>"
        )

    def pictures(self, coefficient: int) -> str:
        # A may be of an earlier voice, with fewer coefficients.
        coefficient = min(coefficient, self.heard.speech.features["spectrum"].shape[1])
        in_time = _image(self._picture.in_time(coefficient), "Spectrogram, F0 and a coefficient")
        return f'<div class="pictures"><div class="time">{in_time}</div>{self._descent}</div>'

    @cached_property
    def _picture(self) -> Picture:
        return picture_of(self.heard.speech)

    @cached_property
    def _descent(self) -> str:
        return _image(self._picture.descent(), "The norm and λ through the descent")


def message(lines: list[str], kind: str = "note") -> str:
    role = "alert" if kind == "error" else "status"
    return "".join(f'<p class="{kind}" role="{role}">{escape(line)}</p>' for line in lines)


def html_block(content: str, name: str | None = None) -> gr.HTML:
    return gr.HTML(content, elem_id=name, padding=False, apply_default_css=False)


def _image(figure: Figure, description: str) -> str:
    url, inches = data_url(png(figure, _DPI), "image/png"), figure.get_figwidth()
    return f'<img alt="{description}" style="--inches: {inches:.2f}" src="{url}">'
