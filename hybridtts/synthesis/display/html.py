"""Players, pictures and tables as HTML that needs no file or script."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
import soundfile


def data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def wav_url(waveform: np.ndarray, sample_rate: int) -> str:
    soundfile.write(content := io.BytesIO(), waveform, sample_rate, "PCM_16", format="WAV")
    return data_url(content.getvalue(), "audio/wav")


def player(url: str, autoplay: bool = False) -> str:
    return f'<audio controls{" autoplay" * autoplay} src="{url}"></audio>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>"
